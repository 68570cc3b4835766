"""`netzbill bill` as a whole process."""

import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from bench import console, console_town, data
from bench.report import Ratio, figure, require
from tools.released import COMMIT, Release
from tools.samples.workspaces import intervals, malo

NETZBILL = str(Path(sys.executable).with_name("netzbill"))
_POLARS = """
import sys, polars as pl
sums = pl.scan_csv(sys.argv[1]).group_by("location", {month}).agg(pl.col("value").sum()).collect()
assert len(sums) == 12 * int(sys.argv[2])
"""
_BY_TIME = 'pl.col("start").str.to_datetime("%Y-%m-%dT%H:%M:%S%z", time_zone="Europe/Berlin").dt.month()'
_BY_TEXT = 'pl.col("start").str.slice(0, 7)'


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    cpu_s: float


def timed(*command: object) -> Run:
    # A child of this large process would inherit its peak memory, so a small one stands in between.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - start, used.ru_maxrss / 1024, used.ru_utime + used.ru_stime)"
    )
    output = subprocess.run([sys.executable, "-c", measure, *map(str, command)], check=True, stdout=subprocess.PIPE)
    return Run(*map(float, output.stdout.split()))


def _fresh_bill(folder: Path, program: Sequence[str] = (NETZBILL,)) -> Run:
    for path in folder.glob("ledger.sqlite*"):
        path.unlink()
    return timed(*program, "bill", folder)


def _check_years(folder: Path, locations: int) -> None:
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger:
        billed = ledger.execute(
            "SELECT location, count(*), sum(net_ct) FROM documents GROUP BY 1 ORDER BY 1"
        ).fetchall()
    expected = [(malo(n), 12, data.net_to_date_eur(data.profile_wh(n), 12) * 100) for n in range(locations)]
    require(billed == expected, "the invoices do not add up to the years priced at once")


def _year(folder: Path, locations: int) -> Path:
    data.workspace(folder, range(locations))
    data.write_table(folder / "readings" / "year.csv", range(locations))
    os.sync()
    return folder


def _polars(folder: Path, locations: int, month: str) -> Run:
    return timed(sys.executable, "-c", _POLARS.format(month=month), folder / "readings" / "year.csv", locations)


def _beside_polars(folder: Path, locations: int, rounds: int, release: Release, target: float) -> tuple[float, float]:
    """Each round starts the release, this version and polars once. Gives this version's seconds and peak MB."""
    released = ["env", *(f"{name}={value}" for name, value in release.env.items()), *release.command]
    runs: list[list[Run]] = []
    for _ in range(rounds):
        runs.append([])
        for program in (released, [NETZBILL]):
            runs[-1].append(_fresh_bill(folder, program))
            _check_years(folder, locations)
        runs[-1].append(_polars(folder, locations, _BY_TIME))
    released_s, own_s, polars_s = (statistics.median(run.seconds for run in own) for own in zip(*runs, strict=True))
    ratio = Ratio((own.seconds, polars.seconds) for _, own, polars in runs)
    text = f"{own_s:.2f} s; polars {polars_s:.2f} s; {ratio}"
    figure(f"bill, {locations:,} location-years", text, f"≤ {target} ×", ratio.median <= target)
    figure(f"  {COMMIT}", f"{released_s:.2f} s; {Ratio((old.seconds, polars.seconds) for old, _, polars in runs)}")
    return own_s, max(own.peak_mb for _, own, _ in runs)


def bill(scratch: Path) -> None:
    folder = _year(scratch / "100", 100)
    own_s, _ = _beside_polars(folder, 100, 5, Release(scratch / "release"), 2.5)
    by_text_s = statistics.median(_polars(folder, 100, _BY_TEXT).seconds for _ in range(3))
    figure("  polars without reading the times", f"{by_text_s:.2f} s; {own_s / by_text_s:.2f} ×")
    figure("Stored per location-year, SQLite", f"{(folder / 'ledger.sqlite').stat().st_size / 100_000:.0f} kB")
    help_s = statistics.median(timed(NETZBILL, "--help").seconds for _ in range(5))
    figure("netzbill --help", f"{help_s:.2f} s", "≤ 0.3 s", help_s <= 0.3)


def growth(scratch: Path) -> None:
    small, large = _year(scratch / "100", 100), _year(scratch / "1000", 1000)
    small_s = statistics.median(_fresh_bill(small).seconds for _ in range(3))
    large_s, peak_mb = _beside_polars(large, 1000, 5, Release(scratch / "release"), 1.4)
    second_s = timed(NETZBILL, "bill", large).seconds
    ratio, share = large_s / small_s, second_s / large_s
    figure("  against 100 location-years", f"{ratio:.1f} ×", "≤ 11 ×", ratio <= 11)
    figure("  its peak memory", f"{peak_mb:.0f} MB", "< 1 GB", peak_mb < 1000)
    figure("  a second run with nothing new", f"{second_s:.2f} s; {share:.1%} of the first", "< 10 %", share < 0.1)
    shutil.rmtree(large)

    folder = data.workspace(scratch / "months", range(1000)).folder
    january, december = len(intervals("2025-01-01", "2025-01-31")), len(intervals("2025-01-01", "2025-11-30"))
    seconds = []
    for first_value, end in ((0, january), (january, december), (december, data.QUARTER_HOURS)):
        data.write_table(folder / "readings" / f"{first_value:05}.csv", range(1000), first_value, end)
        os.sync()
        seconds.append(timed(NETZBILL, "bill", folder).seconds)
    _check_years(folder, 1000)
    ratio = seconds[2] / seconds[0]
    figure(
        "December against January, 1,000 locations",
        f"{seconds[2]:.2f} s, {seconds[0]:.2f} s; {ratio:.2f} ×",
        "≤ 2 ×",
        ratio <= 2,
    )


def console_pages(name: str, ledger: str | Path) -> None:
    pages = sorted(console.measure(ledger).items(), key=lambda entry: -entry[1].elapsed_ms)
    text = "; ".join(f"{page} {cost.elapsed_ms:.0f} ms ({cost.cpu_ms:.0f} of CPU)" for page, cost in pages[:3])
    figure(f"Console, {name}", text, "≤ 300 ms", pages[0][1].elapsed_ms <= 300)


def console_on_a_year(scratch: Path) -> None:
    """10,000 locations with twelve invoices each, billed in slices so that no file is huge."""
    folder = data.workspace(scratch / "console", range(10_000)).folder
    for first in range(0, 10_000, 1000):
        data.write_table(folder / "readings" / "slice.csv", range(first, first + 1000))
        timed(NETZBILL, "bill", folder)
    _check_years(folder, 10_000)
    console_pages("SQLite, 120,000 invoices", folder)


def console_on_a_town(scratch: Path) -> None:
    folder = console_town.build(scratch / "town")
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger:
        issued = dict(ledger.execute("SELECT type, count(*) FROM documents GROUP BY 1"))
    # A fifth is not read, a fiftieth is held, and a twentieth waits for its suppliers' answers.
    require(
        issued == {"instalment": 2 * console_town.HOUSEHOLDS, "invoice": console_town.HOUSEHOLDS * 73 // 100},
        "the town's documents",
    )
    console_pages(f"{console_town.HOUSEHOLDS:,} households", folder)
