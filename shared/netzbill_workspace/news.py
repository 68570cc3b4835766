"""Whether a workspace has input that is yet to be taken in, as far as a quick look can tell."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from netzbill_workspace import file_names
from netzbill_workspace.folder import configuration_files

_LOOKED_AT = 5000
"""A file that comes or goes changes its folder. Only one that is overwritten in place can hide among more."""


def _entries(folders: list[Path]) -> Iterator[Path]:
    """Each folder before the files of any."""
    yield from folders
    files: list[Path] = []
    while folders:
        try:
            with os.scandir(folders.pop()) as entries:
                for entry in islice(entries, _LOOKED_AT):
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(Path(entry))
                        yield Path(entry)
                    elif len(files) < _LOOKED_AT:
                        files.append(Path(entry))
        except OSError:
            continue
    yield from files


def _changed_s(path: Path) -> float:
    """A copy may keep its original's time of modification, and Windows gives its creation as the time of change."""
    try:
        stat = path.stat()
    except OSError:
        return 0
    return max(stat.st_ctime, stat.st_mtime) if os.name == "nt" else stat.st_ctime


def has_come_since(folder: Path, instant_s: float) -> bool:
    folders = [path for name in ("readings", "inbox", "sheets") for path in file_names.spellings(folder / name)]
    paths = chain(configuration_files(folder), islice(_entries(folders), _LOOKED_AT))
    return any(_changed_s(path) > instant_s for path in paths)
