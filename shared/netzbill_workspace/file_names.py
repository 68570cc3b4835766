"""Finds a workspace's files and folders in any letter case, and a table as CSV or XLSX."""

from functools import lru_cache
from pathlib import Path

from netzbill.phrases import Phrase, joined
from netzbill.problems import Problem, Unusable

# Notepad adds .txt unasked, and Excel's "Unicode text" has it in place of .csv.
_ENDINGS = {".csv": (".csv", ".xlsx", ".csv.txt", ".txt"), ".toml": (".toml", ".toml.txt")}


def entries(folder: Path) -> list[Path]:
    """Empty if the folder cannot be listed."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


@lru_cache(maxsize=256)
def _names_for(usual_name: str) -> frozenset[str]:
    usual = Path(usual_name.lower())
    return frozenset(usual.stem + ending for ending in _ENDINGS.get(usual.suffix, (usual.suffix,)))


def stands_for(name: str, usual_name: str) -> bool:
    return name.lower() in _names_for(usual_name)


def spellings(path: Path) -> list[Path]:
    """All that stand for the path: Orders.CSV and orders.xlsx for orders.csv, Readings for readings."""
    return [entry for entry in entries(path.parent) if stands_for(entry.name, path.name)]


def find(path: Path) -> Path:
    """The one file that stands for the path, or else the path itself. Raises Unusable if there are several."""
    first, *others = spellings(path) or [path]
    if others:
        names = joined(Phrase(" and "), (other.name for other in (first, *others)))
        remedy = Phrase("Keep one of them, and move the rest out of the workspace.")
        raise Unusable(
            [Problem(Phrase("{names} stand for the same file, and only one can count", names=names), remedy)]
        )
    return first
