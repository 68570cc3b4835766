"""Price sheets and national rates: those that ship with netzbill, and a workspace's own in sheets/."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from netzbill import prices
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Prices
from netzbill.prices.national import National
from netzbill.prices.sheet import Sheet
from netzbill.problems import Problem, Unusable
from netzbill_workspace import file_names
from netzbill_workspace.toml_file import TomlFile


@dataclass
class PriceFile:
    file: TomlFile
    content: Sheet | National
    shipped: bool = False


def read_file(path: Path, name: str, shipped: bool = False) -> PriceFile:
    file = TomlFile(path, name, is_sheet=True)
    if not file.text.strip():
        raise Unusable([Problem(Phrase("the file is empty"), Phrase("Write it again."), name)])
    return PriceFile(file, file.validate(National) if "kind" in file.data else file.validate(Sheet), shipped)


@cache
def shipped_files() -> tuple[PriceFile, ...]:
    folder = Path(prices.__file__).with_name("data")
    return tuple(read_file(path, path.name, shipped=True) for path in sorted(folder.glob("*.toml")))


def is_hidden(name: str) -> bool:
    """Of a file or a folder."""
    return name.startswith((".", "~$", "__MACOSX"))


def is_left_behind(file_name: str) -> bool:
    """By an editor, a file manager or an unfinished transfer."""
    name = file_name.lower()
    endings = ("~", ".tmp", ".part", ".partial", ".filepart", ".crdownload", ".bak")
    return name in ("thumbs.db", "desktop.ini", "readme.txt", "readme.md") or name.endswith(endings)


def visible_files(folder: Path) -> list[Path]:
    """In the order of their paths; without what editors and file managers leave behind."""
    return sorted(
        path
        for path in folder.rglob("*")
        if not any(map(is_hidden, path.relative_to(folder).parts))
        and not is_left_behind(path.name)
        and not path.is_dir()
    )


def files_in(folder: Path) -> list[Path]:
    """The visible files of a workspace's folder, in whichever letter case its name is written."""
    return [path for spelling in file_names.spellings(folder) for path in visible_files(spelling)]


def is_price_file(path: Path) -> bool:
    return path.name.lower().endswith((".toml", ".toml.txt"))  # Notepad adds .txt unasked.


def own_names(prices: Prices) -> set[str]:
    """What the sheets call their tariffs, metering items and services."""
    sheets = [sheet for editions in prices.editions.values() for sheet in editions]
    return {name for sheet in sheets for name in (*sheet.slp, *sheet.meters, *sheet.services)}


def _own_files(workspace: Path) -> dict[str, Path]:
    """By name. The operator's printed sheet may well lie here too."""
    paths = [path for path in files_in(workspace / "sheets") if is_price_file(path)]
    return {path.relative_to(workspace).as_posix(): path for path in paths}


def _is_empty(path: Path) -> bool:
    """As a shell leaves the target of `>`, before the command runs or after it has failed."""
    try:
        return path.stat().st_size < 16 and not path.read_bytes().strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")
    except OSError:
        return False


def empty_files(workspace: Path) -> list[Problem]:
    return [
        Problem(
            Phrase("the file is empty, and is left out"), Phrase("Write it again, or remove it."), name, warning=True
        )
        for name, path in _own_files(workspace).items()
        if _is_empty(path)
    ]


def _edition(sheet: Sheet) -> tuple[object, ...]:
    return sheet.name, sheet.valid_from, sheet.status


def _disputed_rates(own: list[PriceFile]) -> Iterator[Problem]:
    """Which of two files wins must not depend on their names."""
    first: dict[tuple[str, object], tuple[object, str]] = {}
    for entry in own:
        for table in ("levies", "vat_percent", "base_rate_percent") if isinstance(entry.content, National) else ():
            for key, rate in getattr(entry.content, table).items():
                known, name = first.setdefault((table, key), (rate, entry.file.name))
                if known != rate:
                    yield entry.file.problem(
                        [table, str(key)],
                        Phrase("{name} gives other {table} for {key}", name=name, table=table, key=key),
                        Phrase("Remove one."),
                    )


def read_all(workspace: Path | None) -> list[PriceFile]:
    """A workspace's edition replaces the shipped one of the same name, start and status."""
    if workspace and not workspace.is_dir():
        raise Unusable([Problem(Phrase("There is no folder {folder}", folder=workspace), Phrase("Name a workspace."))])
    own: list[PriceFile] = []
    problems: list[Problem] = []
    editions: dict[tuple[object, ...], str] = {}
    for name, path in _own_files(workspace).items() if workspace else ():
        if _is_empty(path):
            continue
        try:
            entry = read_file(path, name)
        except Unusable as unusable:
            problems += unusable.problems
            continue
        if any(entry.content == other.content for other in own):
            continue  # A copy that is yet to be edited.
        own.append(entry)
        if isinstance(entry.content, Sheet) and (twin := editions.setdefault(_edition(entry.content), name)) != name:
            cause = Phrase("{twin} has the same name, valid_from and status", twin=twin)
            problems.append(
                entry.file.problem(["valid_from"], cause, Phrase("Remove one, or change its dates or status."))
            )
    problems += _disputed_rates(own)
    if problems:
        raise Unusable(problems)
    dated = {edition[0] for edition in editions}
    return [
        entry
        for entry in shipped_files()
        if not isinstance(sheet := entry.content, Sheet)
        # A sample holds for any year, and must not fill in for a year that the user's editions lack.
        or (_edition(sheet) not in editions and not (sheet.status == "sample" and sheet.name in dated))
    ] + own


def editions_named(prices: Prices, name: str) -> list[Sheet]:
    if name.lower() not in prices.editions:
        remedy = Phrase("The sheets are {names}; --workspace adds your own.", names=", ".join(sorted(prices.editions)))
        raise Unusable([Problem(Phrase("There is no sheet {name}", name=name), remedy)])
    return prices.editions[name.lower()]


def prices_of(files: list[PriceFile]) -> Prices:
    national = National()
    for entry in files:
        if isinstance(entry.content, National):
            national = national.amended_by(entry.content)
    return Prices(sheets=tuple(entry.content for entry in files if isinstance(entry.content, Sheet)), national=national)
