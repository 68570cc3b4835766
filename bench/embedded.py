"""`netzbill bill` as a whole process."""

import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from bench import console, data, town
from bench.report import figure, require
from tools.samples.workspaces import intervals, malo

NETZBILL = str(Path(sys.executable).with_name("netzbill"))
_POLARS = """
import sys, polars as pl
sums = pl.scan_csv(sys.argv[1]).group_by("location", {month}).agg(pl.col("value").sum()).collect()
assert len(sums) == 1200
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


def _fresh_bill(folder: Path) -> Run:
    for path in folder.glob("ledger.sqlite*"):
        path.unlink()
    return timed(NETZBILL, "bill", folder)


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


def bill(scratch: Path) -> None:
    folder = _year(scratch / "100", 100)
    peers = [
        (sys.executable, "-c", _POLARS.format(month=month), folder / "readings" / "year.csv")
        for month in (_BY_TIME, _BY_TEXT)
    ]
    rounds = [[_fresh_bill(folder).seconds, *(timed(*peer).seconds for peer in peers)] for _ in range(5)]
    _check_years(folder, 100)
    own_s, by_time_s, by_text_s = map(statistics.median, zip(*rounds, strict=True))
    ratio = own_s / by_time_s
    figure(
        "bill, 100 location-years", f"{own_s:.2f} s; polars {by_time_s:.2f} s; {ratio:.2f} ×", "≤ 2.5 ×", ratio <= 2.5
    )
    figure("  polars without reading the times", f"{by_text_s:.2f} s; {own_s / by_text_s:.2f} ×")
    figure("Stored per location-year, SQLite", f"{(folder / 'ledger.sqlite').stat().st_size / 100_000:.0f} kB")
    help_s = statistics.median(timed(NETZBILL, "--help").seconds for _ in range(5))
    figure("netzbill --help", f"{help_s:.2f} s", "≤ 0.3 s", help_s <= 0.3)


def growth(scratch: Path) -> None:
    small, large = _year(scratch / "100", 100), _year(scratch / "1000", 1000)
    small_s = statistics.median(_fresh_bill(small).seconds for _ in range(3))
    first, second = _fresh_bill(large), timed(NETZBILL, "bill", large)
    _check_years(large, 1000)
    ratio, share = first.seconds / small_s, second.seconds / first.seconds
    figure("bill, 1,000 location-years", f"{first.seconds:.1f} s; {ratio:.1f} × the time of 100", "≤ 11 ×", ratio <= 11)
    figure("  its peak memory", f"{first.peak_mb:.0f} MB", "< 1 GB", first.peak_mb < 1000)
    figure(
        "  a second run with nothing new", f"{second.seconds:.2f} s; {share:.1%} of the first", "< 10 %", share < 0.1
    )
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
    folder = town.build(scratch / "town")
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger:
        issued = dict(ledger.execute("SELECT type, count(*) FROM documents GROUP BY 1"))
    # A fifth is not read, and a fiftieth is held.
    require(
        issued == {"instalment": 2 * town.HOUSEHOLDS, "invoice": town.HOUSEHOLDS * 39 // 50}, "the town's documents"
    )
    console_pages(f"{town.HOUSEHOLDS:,} households", folder)
