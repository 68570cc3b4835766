"""Where an uploaded file goes in a workspace, and how it gets there. What it replaces is kept."""

import glob
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from netzbill import legal_time
from netzbill.phrases import Phrase
from netzbill.prices.sheet import NAME_PATTERN, NATIONAL
from netzbill.problems import Problem, Question, Refusal
from netzbill.text import decode
from netzbill_operations.office.file_kinds import MESSAGE, METER, PRICE_LIST, SHEET, TABLES
from netzbill_operations.office.uploads import Choices, Upload
from netzbill_workspace import file_names, sheet_files
from netzbill_workspace.folder import SETTINGS, Workspace, configuration_files, load
from netzbill_workspace.sheet_import.importing import Imported, sheet_from

KEPT = "_replaced"
"""Billing reads no folder whose name starts like this."""
_WORKBOOK = b"PK\x03\x04"


@dataclass(frozen=True)
class Placement:
    name: str
    choices: Choices
    source: Path
    target: Path
    """Within the workspace."""
    warnings: tuple[Problem, ...] = ()

    def replaces(self, folder: Path) -> list[Path]:
        """The files that give way to it. A table has one name in several spellings."""
        if self.choices.kind in (*TABLES, SETTINGS):
            return file_names.spellings(folder / self.choices.kind)
        return [path for path in [folder / self.target] if os.path.lexists(path)]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:8]


def _with_digest(source: Path) -> str:
    stem, dot, endings = source.name.partition(".")
    return f"{stem} ({_digest(source)}){dot}{endings}"


def _imported(source: Path, choices: Choices, folder: Path) -> tuple[str, Imported]:
    name, year = str(choices.answers.get("name", "")).lower(), str(choices.answers.get("year", ""))
    if not re.fullmatch(NAME_PATTERN, name) or name == NATIONAL or not re.fullmatch(r"20\d\d", year):
        remedy = Phrase("Give the name that contracts will call it, in letters, digits and hyphens, and its year.")
        cause = Phrase("the price list needs a name and a year")
        raise Refusal(cause, remedy, source.name, asks=(Question("name"), Question("year")))
    national = sheet_files.prices_of(sheet_files.read_all(folder)).national
    return f"{name}-{year}.toml", sheet_from(source, name, int(year), national)


def placement(upload: Upload, name: str, choices: Choices, folder: Path) -> Placement:
    """Raises Refusal."""
    source = upload.path_of(name)

    def within(subfolder: str, *names: str) -> Placement:
        return Placement(name, choices, source, Path(file_names.find(folder / subfolder).name, *names))

    if choices.kind == METER:
        # Answers hold for one file. The next export of the same name may be another location's.
        is_apart = choices.answers and not choices.is_known
        return within("readings", choices.below, _with_digest(source) if is_apart else name)
    if choices.kind == MESSAGE:
        placed = within("inbox", name)
        is_another = placed.replaces(folder) and _digest(folder / placed.target) != _digest(source)
        return within("inbox", _with_digest(source)) if is_another else placed
    if choices.kind == SHEET:
        return within("sheets", name if sheet_files.is_price_file(source) else f"{name}.toml")
    if choices.kind == PRICE_LIST:
        sheet_name, imported = _imported(source, choices, folder)
        (made := upload.folder / sheet_name).write_text(imported.text, encoding="utf-8")
        return replace(within("sheets", sheet_name), source=made, warnings=tuple(imported.warnings))
    with source.open("rb") as file:
        is_workbook = choices.kind in TABLES and file.read(len(_WORKBOOK)) == _WORKBOOK
    return Placement(
        name, choices, source, Path(choices.kind).with_suffix(".xlsx") if is_workbook else Path(choices.kind)
    )


def placements(upload: Upload, folder: Path) -> list[Placement]:
    """Raises Refusal."""
    found = [placement(upload, name, choices, folder) for name, choices in upload.files.items()]
    first: dict[str, str] = {}
    for one in found:
        place = one.choices.kind if one.choices.kind in TABLES else one.target.as_posix().lower()
        if first.setdefault(place, one.name) != one.name:
            cause = Phrase(
                "{first} and {second} would both become {place}", first=first[place], second=one.name, place=place
            )
            raise Refusal(cause, Phrase("Remove one of them from the upload."))
    return found


def set_aside(folder: Path, path: Path) -> None:
    kept = (
        folder
        / KEPT
        / f"{legal_time.now().astimezone(legal_time.BERLIN):%Y-%m-%d %H.%M.%S.%f}"
        / path.relative_to(folder)
    )
    kept.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(path, kept)


def _put(folder: Path, source: Path, target: Path, replaced: list[Path]) -> None:
    """No run sees half a file."""
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{target.name}.part")
    with source.open("rb") as original, unfinished.open("wb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())
    for path in replaced:
        set_aside(folder, path)
    unfinished.replace(target)


def _as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_as_toml(key)} = {_as_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _source_tables(placed: list[Placement]) -> Iterator[str]:
    for one in placed:
        if one.choices.kind == METER and one.choices.answers:
            settings = {"files": glob.escape(one.target.as_posix().partition("/")[2]), **one.choices.answers}
            yield "\n[[source]]\n" + "".join(f"{name} = {_as_toml(value)}\n" for name, value in settings.items())


def _write_answers(folder: Path, placed: list[Placement]) -> None:
    if tables := "".join(_source_tables(placed)):
        path = file_names.find(folder / SETTINGS)
        text = decode(path.read_bytes()).replace("\r\n", "\n")
        with TemporaryDirectory() as scratch:
            (amended := Path(scratch, SETTINGS)).write_text(f"{text.rstrip()}\n{tables}", encoding="utf-8")
            _put(folder, amended, path, [path])


def install(folder: Path, placed: list[Placement], only_configuration: bool = False) -> None:
    """The answers go ahead of the meter files, so that no run reads a file without them."""
    data = [one for one in placed if one.choices.kind in (METER, MESSAGE)]
    for one in (one for one in placed if one not in data):
        _put(folder, one.source, folder / one.target, one.replaces(folder))
    _write_answers(folder, placed)
    for one in () if only_configuration else data:
        _put(folder, one.source, folder / one.target, one.replaces(folder))


def as_if_installed(folder: Path, placed: list[Placement]) -> Workspace:
    """Loads a copy of the configuration, and leaves the workspace as it is. Raises Unusable."""
    with TemporaryDirectory() as scratch:
        for path in configuration_files(folder):
            if path.resolve().is_relative_to(folder.resolve()) or path.is_symlink():
                (copy := scratch / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        install(Path(scratch), placed, only_configuration=True)
        workspace = load(Path(scratch))
    stand_ins = {folder / one.target: one.source for one in placed if one.choices.kind == METER}
    return replace(workspace, folder=folder, stand_ins=stand_ins)
