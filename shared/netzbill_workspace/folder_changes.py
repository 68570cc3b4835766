"""Finds what may have changed under a folder, at a cost that does not grow with the files that lie there."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from netzbill_workspace.sheet_files import is_hidden, is_left_behind

CHECKED_IN_TURN = 1000
"""How many files, and how many folders, one look checks without a sign of change."""
_CLOCK_STEP_S = 2
"""Of the coarsest file systems. A second change within this time may leave a folder's times as they were."""


@dataclass
class _Listing:
    stamp: tuple[int, ...] = ()
    stamp_seen_s: float = 0
    inodes: dict[str, int] = field(default_factory=dict)
    """Of the files, by name. A file that is replaced by renaming has another."""


def _entries(folder: Path) -> tuple[dict[str, int], set[str]]:
    """The files and folders that `visible_files` takes in."""
    inodes, folders = {}, set()
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_hidden(entry.name):
                continue
            if entry.is_dir(follow_symlinks=False):
                folders.add(entry.name)
            elif not is_left_behind(entry.name) and not (entry.is_symlink() and Path(entry).is_dir()):
                inodes[entry.name] = entry.inode()
    return inodes, folders


class FolderChanges:
    """A folder is listed only when its times have changed. They do not show a file that is overwritten in place,
    so the files also come up in turn.
    """

    def __init__(self, root: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._root, self._clock = root, clock
        self._listings: dict[Path, _Listing] = {}
        self._unsettled: set[Path] = set()
        """Folders that were listed just after a change, and will be listed once more."""
        self._folders_in_turn: Iterator[Path] = iter(())
        self._files_in_turn: Iterator[Path] = iter(())

    def suspects(self) -> set[Path]:
        """Files that have come, gone or been replaced since the last look, and those whose turn it is."""
        folders = list(islice(self._folders_in_turn, CHECKED_IN_TURN))
        if len(folders) < CHECKED_IN_TURN:
            self._folders_in_turn = iter(list(self._listings))
        files = {path for folder in {self._root, *self._unsettled, *folders} for path in self._changes_in(folder)}

        in_turn = list(islice(self._files_in_turn, CHECKED_IN_TURN))
        if len(in_turn) < CHECKED_IN_TURN:
            self._files_in_turn = self._all_files()
        return files.union(in_turn)

    def _all_files(self) -> Iterator[Path]:
        for folder, listing in list(self._listings.items()):
            for name in listing.inodes:  # A new listing replaces this dictionary, and never changes it.
                yield folder / name

    def _changes_in(self, folder: Path) -> Iterator[Path]:
        listing, now_s = self._listings.setdefault(folder, _Listing()), self._clock()
        try:
            stat = folder.stat()
            stamp = stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns
            if stamp != listing.stamp:
                listing.stamp, listing.stamp_seen_s = stamp, now_s
            elif folder not in self._unsettled or now_s - listing.stamp_seen_s < _CLOCK_STEP_S:
                return
            inodes, folders = _entries(folder)
        except (FileNotFoundError, NotADirectoryError):
            self._unsettled.discard(folder)
            yield from (folder / name for name in self._listings.pop(folder).inodes)
            return
        except OSError:  # Unreadable for now. It is listed when its turn comes again.
            listing.stamp = ()
            return
        if now_s - listing.stamp_seen_s < _CLOCK_STEP_S:
            self._unsettled.add(folder)
        else:
            self._unsettled.discard(folder)
        changed, listing.inodes = inodes.items() ^ listing.inodes.items(), inodes
        yield from (folder / name for name, _inode in changed)
        for name in folders:
            if folder / name not in self._listings:
                yield from self._changes_in(folder / name)
