import argparse
import os
import platform
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bench
from bench import bounded, embedded, folders, households, in_memory, market_town, streaming, streaming_town

PARTS: dict[str, Callable[[Path], None]] = {
    "bill": embedded.bill,
    "pricing": in_memory.pricing,
    "mscons": in_memory.mscons,
    "households": households.year,
    "growth": embedded.growth,
    "folders": folders.crowded,
    "tenth-year": bounded.tenth_year,
    "intake": streaming.intake,
    "latency": streaming.latency,
    "month-end": streaming.month_end,
    "console": embedded.console_on_a_town,
}
ON_REQUEST = {
    "single-values": bounded.single_values,
    "month-end-100000": streaming.large_month_end,
    "town": market_town.first_year,
    "town-workers": streaming_town.workers,
    "town-workers-invoices": partial(streaming_town.workers, with_final_invoices=True),
    "console-year": embedded.console_on_a_year,
}

parser = argparse.ArgumentParser(description=bench.__doc__)
parser.add_argument("parts", nargs="*", help=f"Default: {' '.join(PARTS)}. Only when named: {' '.join(ON_REQUEST)}.")
parser.add_argument("--households", type=int, metavar="COUNT", help="For households (default 4000) and towns (50000).")
arguments = parser.parse_args()
names = arguments.parts or list(PARTS)
if arguments.households:
    PARTS["households"] = partial(households.year, count=arguments.households)
    for name in ("town", "town-workers", "town-workers-invoices"):
        ON_REQUEST[name] = partial(ON_REQUEST[name], size=arguments.households)
if unknown := set(names) - PARTS.keys() - ON_REQUEST.keys():
    parser.error(f"there is no part {min(unknown)}")
for name in [name for name in os.environ if name.startswith("NETZBILL_")]:
    del os.environ[name]

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in names:
    with tempfile.TemporaryDirectory(prefix="netzbill-bench-") as scratch:
        (PARTS | ON_REQUEST)[name](Path(scratch))
