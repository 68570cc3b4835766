"""Where an uploaded file goes in a workspace, and how it gets there. What it replaces is kept."""

import glob
import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from netzbill import legal_time
from netzbill.phrases import Phrase
from netzbill.prices.sheet import NAME_PATTERN, NATIONAL, Sheet
from netzbill.problems import Problem, Question, Refusal, Unusable
from netzbill.text import decode
from netzbill_operations.office.file_kinds import MESSAGE, METER, PRICE_LIST, SHEET, TABLES, without_copy_number
from netzbill_operations.office.uploads import Choices, Upload
from netzbill_workspace import file_names, sheet_files
from netzbill_workspace.folder import ANSWERS, Workspace, configuration_files, load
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
    replaces: tuple[Path, ...]
    """The files that give way to it, likewise."""
    rival: str = ""
    """The refused or unread file of its name."""
    warnings: tuple[Problem, ...] = ()


IsDoneWith = Callable[[str], bool]
"""Whether the file of this name has been read, and nothing in it refused."""


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:8]


def with_digest(source: Path) -> str:
    """A name that no other content has."""
    stem, dot, endings = source.name.partition(".")
    mark = f" ({_digest(source)})"
    return f"{stem.removesuffix(mark)}{mark}{dot}{endings}"


def _imported(source: Path, choices: Choices, folder: Path) -> tuple[str, Imported]:
    name, year = str(choices.answers.get("name", "")).lower(), str(choices.answers.get("year", ""))
    if not re.fullmatch(NAME_PATTERN, name) or name == NATIONAL or not re.fullmatch(r"20\d\d", year):
        remedy = Phrase("Give the name that contracts will call it, in letters, digits and hyphens, and its year.")
        cause = Phrase("the price list needs a name and a year")
        raise Refusal(cause, remedy, source.name, asks=(Question("name"), Question("year")))
    national = sheet_files.prices_of(sheet_files.read_all(folder)).national
    return f"{name}-{year}.toml", sheet_from(source, name, int(year), national)


def _edition(path: Path) -> object:
    with suppress(Unusable):
        if isinstance(content := sheet_files.read_file(path, path.name).content, Sheet):
            return content.name, content.valid_from, content.status
    return None


def _sheet_target(sheets: Path, source: Path) -> Path:
    """An edition replaces the file that has it, whatever either is called."""
    if edition := _edition(source):
        for path in filter(sheet_files.is_price_file, sheet_files.files_in(sheets)):
            if _edition(path) == edition:
                return path
    name = without_copy_number(source.name) + ("" if sheet_files.is_price_file(source) else ".toml")
    has_another_edition = edition and _edition(sheets / name) if (sheets / name).exists() else False
    return sheets / (with_digest(source).removesuffix(".toml") + ".toml" if has_another_edition else name)


def placement(upload: Upload, name: str, choices: Choices, folder: Path, is_done_with: IsDoneWith) -> Placement:
    """Raises Refusal."""
    source = upload.path_of(name)

    def at(target: Path, *also_replaced: Path) -> Placement:
        replaced = [
            path.relative_to(folder) for path in dict.fromkeys((target, *also_replaced)) if os.path.lexists(path)
        ]
        return Placement(name, choices, source, target.relative_to(folder), tuple(replaced))

    if choices.kind in (METER, MESSAGE):
        namesake = file_names.find(folder / ("readings" if choices.kind == METER else "inbox")) / choices.below / name
        apart = namesake.with_name(with_digest(source))
        is_another = namesake.is_file() and _digest(namesake) != _digest(source)
        if choices.kind == MESSAGE:
            return at(apart if is_another else namesake)
        its_name = namesake.relative_to(folder).as_posix()
        rival = its_name if is_another and not is_done_with(its_name) else ""
        if rival and not choices.mends:
            return replace(at(apart), rival=rival)
        # Answers hold for one file. The next export of the same name may be another location's.
        gives_way = [namesake] if rival or not is_another else []
        return replace(at(apart if choices.answers else namesake, *gives_way), rival=rival)
    warnings: list[Problem] = []
    if choices.kind == PRICE_LIST:
        sheet_name, (text, warnings) = _imported(source, choices, folder)
        (source := upload.folder / sheet_name).write_text(text, encoding="utf-8")
    if choices.kind in (SHEET, PRICE_LIST):
        return replace(at(_sheet_target(file_names.find(folder / "sheets"), source)), warnings=tuple(warnings))
    with source.open("rb") as file:
        is_workbook = choices.kind in TABLES and file.read(len(_WORKBOOK)) == _WORKBOOK
    usual = folder / choices.kind
    return at(usual.with_suffix(".xlsx") if is_workbook else usual, *file_names.spellings(usual))


def placements(upload: Upload, folder: Path, is_done_with: IsDoneWith) -> list[Placement]:
    """Raises Refusal."""
    found = [placement(upload, name, choices, folder, is_done_with) for name, choices in upload.files.items()]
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
    now = legal_time.now().astimezone(legal_time.BERLIN)
    kept = folder / KEPT / f"{now:%Y-%m-%d %H.%M.%S.%f}" / path.relative_to(folder)
    kept.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(path, kept)


def _put(folder: Path, source: Path, name: Path, replaced: Iterable[Path]) -> None:
    """No run sees half a file."""
    target = folder / name
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{target.name}.part")
    with source.open("rb") as original, unfinished.open("wb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())
    for path in replaced:
        set_aside(folder, folder / path)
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
        path = file_names.find(folder / ANSWERS)
        text = decode(path.read_bytes()) if path.exists() else "# Answers that clerks have given in the console.\n"
        with TemporaryDirectory() as scratch:
            (amended := Path(scratch, ANSWERS)).write_bytes((text + tables).encode())
            _put(folder, amended, Path(path.name), ())


def install(folder: Path, placed: list[Placement], only_configuration: bool = False) -> None:
    """The answers go ahead of the meter files, so that no run reads a file without them."""
    data = [one for one in placed if one.choices.kind in (METER, MESSAGE)]
    for one in (one for one in placed if one not in data):
        _put(folder, one.source, one.target, one.replaces)
    _write_answers(folder, placed)
    for one in () if only_configuration else data:
        _put(folder, one.source, one.target, one.replaces)


def as_if_installed(folder: Path, placed: list[Placement]) -> Workspace:
    """Loads a copy of the configuration, and leaves the workspace as it is. Raises Unusable."""
    with TemporaryDirectory() as scratch:
        for path in configuration_files(folder):
            if path.resolve().is_relative_to(folder.resolve()) or path.is_symlink():
                (copy := scratch / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        install(Path(scratch), placed, only_configuration=True)
        workspace = load(Path(scratch))
    meter_files = [one for one in placed if one.choices.kind == METER]
    stand_ins: dict[Path, Path | None] = {folder / gone: None for one in meter_files for gone in one.replaces}
    stand_ins |= {folder / one.target: one.source for one in meter_files}
    return replace(workspace, folder=folder, stand_ins=stand_ins)
