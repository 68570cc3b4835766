"""Names what lies in a workspace and is not read, so that no clerk believes it billed."""

import os
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.text import folded
from netzbill_workspace import file_names, german, wording
from netzbill_workspace.sheet_files import files_in, is_hidden, is_left_behind, is_price_file

FOLDERS = ("readings", "sheets", "inbox", "outbox")
USERS_FILE = "console.users"
_SHOWN = 20
_LOOKED_AT = 20
"""How many files of an unknown folder tell whether it holds input."""
_INPUT = (".csv", ".xlsx", ".xls", ".txt", ".edi", ".mscons", ".gz", ".zip", ".toml")
_SET_ASIDE = Phrase("If it is not meant to be read, move it away or start its name with _.")


def _is_no_input(name: str) -> bool:
    is_ledger = ".sqlite" in name.lower()
    return name.startswith("_") or name == USERS_FILE or is_ledger or is_hidden(name) or is_left_behind(name)


def _holds_input(folder: Path) -> bool:
    """A folder of exported PDFs does not."""
    try:
        with os.scandir(folder) as entries:
            return any(entry.is_dir() or entry.name.lower().endswith(_INPUT) for entry in islice(entries, _LOOKED_AT))
    except OSError:
        return False


def _remedy(path: Path, known: Collection[str]) -> str:
    by_stem = {name.partition(".")[0]: name for name in known}
    stem = folded(path.name.partition(".")[0])
    stem = german.FILE_NAMES.get(stem, stem)
    meant = next((other for other in by_stem if other in stem), None) or wording.resembling(stem, list(by_stem))
    if meant is None:
        return Phrase("Meter files belong in readings/. {set_aside}", set_aside=_SET_ASIDE)
    forms = Phrase("{meant}.csv or {meant}.xlsx", meant=meant) if by_stem[meant].endswith(".csv") else by_stem[meant]
    return Phrase("To have it read, save it as {forms}. {set_aside}", forms=forms, set_aside=_SET_ASIDE)


def _unread(workspace: Path, files: Collection[str]) -> Iterator[tuple[Path, str]]:
    """Each with its remedy."""
    for path in file_names.entries(workspace):
        if _is_no_input(path.name) or any(file_names.stands_for(path.name, name) for name in (*files, *FOLDERS)):
            continue
        if not path.is_dir():
            yield path, _remedy(path, files)
        elif _holds_input(path):
            yield path, _remedy(path, FOLDERS)
    for path in files_in(workspace / "sheets"):
        # The operator's printed sheet may well lie here too.
        if not (is_price_file(path) or _is_no_input(path.name) or path.suffix.lower() == ".pdf"):
            yield path, Phrase("A sheet file's name ends in .toml. {set_aside}", set_aside=_SET_ASIDE)


def warnings(workspace: Path, files: Collection[str]) -> list[Problem]:
    """`files` are the usual names of those that are read."""
    found = [
        Problem(Phrase("netzbill does not read this"), remedy, path.relative_to(workspace).as_posix(), warning=True)
        for path, remedy in _unread(workspace, files)
    ]
    if len(found) <= _SHOWN:
        return found
    rest = Phrase("Nor does it read {count:,} more, from {file} on", count=len(found) - _SHOWN, file=found[_SHOWN].file)
    return [*found[:_SHOWN], Problem(rest, "", warning=True)]
