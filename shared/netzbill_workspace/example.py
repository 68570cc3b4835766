"""Writes a workspace to start from. Its load profiles are generated, and their file names say so."""

import gzip
import random
from collections.abc import Callable, Iterator
from datetime import date, datetime
from pathlib import Path

from netzbill.legal_time import day_start_s, local
from netzbill.money import kilo
from netzbill.problems import Problem, Unusable
from netzbill_workspace.file_names import spellings

_README = """The readings in this folder are generated examples, not measurements.
Put your own meter files here: MSCONS, CSV, XLSX or XLS, also in subfolders, gzip or zip.
"""
_REGISTERS = """location,obis,read_at,value
52000000035,1-1:1.8.0,2024-01-01T00:00:00+01:00,18250
52000000035,1-1:1.8.0,2025-01-01T00:00:00+01:00,21750
"""


def _factory_wh(at: datetime) -> int:
    working = at.weekday() < 5 and 6 <= at.hour < 22
    return (95_000 + 2_000 * min(at.month, 7) if working else 30_000) - 15_000 * (at.hour == 12)


def _office_wh(at: datetime) -> int:
    working = at.weekday() < 5 and 7 <= at.hour < 18
    return 7_500 + 300 * abs(at.month - 7) if working else 900


def _profile(location: str, year: int, shape_wh: Callable[[datetime], int]) -> Iterator[str]:
    noise = random.Random(location)
    yield "location,obis,start,value\n"
    for instant_s in range(day_start_s(date(year, 1, 1)), day_start_s(date(year + 1, 1, 1)), 900):
        at = local(instant_s)
        energy_wh = shape_wh(at) * (880 + sum(noise.randrange(80) for _ in range(3))) // 1000
        yield f"{location},1-1:1.29.0,{at.isoformat()},{kilo(energy_wh)}\n"


def write(folder: Path) -> None:
    templates = sorted(Path(__file__).with_name("template").iterdir())
    if taken := [name for name in (*(path.name for path in templates), "readings") if spellings(folder / name)]:
        raise Unusable([Problem(f"{folder} already holds {taken[0]}", "Name a new folder; nothing was written.")])
    readings = folder / "readings"
    readings.mkdir(parents=True)
    (folder / "sheets").mkdir(exist_ok=True)
    for path in templates:
        (folder / path.name).write_bytes(path.read_bytes())
    (readings / "README.txt").write_text(_README, encoding="utf-8")
    (readings / "52000000035-generated.csv").write_text(_REGISTERS, encoding="utf-8")
    for location, year, shape_wh in (("52000000019", 2024, _factory_wh), ("52000000027", 2025, _office_wh)):
        content = "".join(_profile(location, year, shape_wh)).encode()
        (readings / f"{location}-generated.csv.gz").write_bytes(gzip.compress(content, 6, mtime=0))
