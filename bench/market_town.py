"""A town's first year on the market's process: month by month, through `netzbill bill` as a whole process."""

import sqlite3
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from bench import console_town, data, households
from bench.embedded import Run, timed
from bench.report import figure, require
from bench.suppliers import INSTALMENT, INVOICE, NOTES, TERMS, Suppliers
from tools.samples.workspaces import BERLIN, WorkspaceFiles, intervals, malo

HOUSEHOLDS_PER_PROFILE = 100
_MOVED_CLOCK = Path(__file__).with_name("moved_clock.py")


class Cost(NamedTuple):
    seconds: float
    cpu_s: float
    peak_mb: float
    ledger_bytes: int
    """By how much it has grown."""
    outbox_bytes: int

    def __str__(self) -> str:
        sizes = f"ledger +{self.ledger_bytes / 1e6:,.1f} MB; outbox {self.outbox_bytes / 1e6:,.1f} MB"
        return f"{self.seconds:.1f} s ({self.cpu_s:.1f} of CPU); {self.peak_mb:.0f} MB at most; {sizes}"


def _total(costs: Sequence[Cost]) -> Cost:
    seconds, cpu_s, peak_mb, ledger_bytes, outbox_bytes = zip(*costs, strict=True)
    return Cost(sum(seconds), sum(cpu_s), max(peak_mb), sum(ledger_bytes), sum(outbox_bytes))


class Town:
    """All are under contract for 2025. The load profiles have the first location numbers."""

    def __init__(self, folder: Path, size: int) -> None:
        self._workspace, self._ledger = WorkspaceFiles(folder), folder / "ledger.sqlite"
        self._suppliers = Suppliers(folder)
        self._profiles = range(max(size // HOUSEHOLDS_PER_PROFILE, 1))
        self._households = [households.household(len(self._profiles) + n) for n in range(size)]
        rows = [{"location": malo(n), "band": "high", "meters": "rlm-ms", "end": "2025-12-31"} for n in self._profiles]
        rows += [household.row for household in self._households]
        self._workspace.contracts(*(row | {"supplier": console_town.supplier_of(n)} for n, row in enumerate(rows)))
        self._workspace.table("suppliers.csv", console_town.supplier_rows(first_on_edifact=0))

    @property
    def documents(self) -> int:
        """How many the suppliers have received."""
        return self._suppliers.use_cases[INSTALMENT] + self._suppliers.use_cases[INVOICE]

    def run(self, at: datetime) -> Run:
        return timed(sys.executable, _MOVED_CLOCK, at.isoformat(), "bill", self._workspace.folder)

    def _sizes(self) -> tuple[int, int]:
        return self._ledger.stat().st_size if self._ledger.exists() else 0, self._suppliers.received_bytes

    def bill(self, day: date) -> Cost:
        """In the morning; the suppliers answer in the evening."""
        morning, before = datetime(day.year, day.month, day.day, 6, tzinfo=BERLIN), self._sizes()
        run = self.run(morning)
        self._suppliers.answer(morning + timedelta(hours=14))
        ledger_bytes, outbox_bytes = (new - old for new, old in zip(self._sizes(), before, strict=True))
        return Cost(run.seconds, run.cpu_s, run.peak_mb, ledger_bytes, outbox_bytes)

    def month(self, first: date) -> Cost:
        """One run sends the instalments and last month's delivery notes, and the next the invoices."""
        if first.month == 1:
            self._workspace.delivery(households.readings(self._households, [first.year]))
        if (last := first - timedelta(days=1)).year == 2025:
            end, count = (len(intervals(str(day), str(last))) for day in ("2025-01-01", last.replace(day=1)))
            data.write_table(self._workspace.folder / "readings" / f"{last}.csv", self._profiles, end - count, end)
        tuesday = first + timedelta(days=7 + (1 - first.weekday()) % 7)
        return _total([self.bill(tuesday), self.bill(tuesday + timedelta(days=1))])

    def check(self) -> None:
        """What the suppliers have received, and that the ledger knows it as paid."""
        bills, use_cases = self._suppliers.bills, self._suppliers.use_cases
        for one in self._households:
            expected = [(INSTALMENT if type == "instalment" else INVOICE, *eur) for type, *eur in one.documents()]
            require(bills[one.location] == expected, f"{one.location} has {bills[one.location]}, not {expected}")
        for n in self._profiles:
            own, net_eur = bills[malo(n)], data.net_on_edifact_eur(data.profile_wh(n), 365)
            billed_eur = sum(bill.net_eur for bill in own)
            require((len(own), billed_eur) == (12, net_eur), f"{malo(n)} has {own}, not {net_eur} in twelve")
        invoices = len(self._households) + 12 * len(self._profiles)
        require(sum(use_cases[note] for note in NOTES) == invoices, "the number of delivery notes")
        require(use_cases[TERMS] >= len(self._households) + len(self._profiles), "the number of billing terms")
        with closing(sqlite3.connect(self._ledger)) as ledger:
            query = "SELECT state, count(*) FROM documents LEFT JOIN market_messages USING (number) GROUP BY 1"
            states = dict(ledger.execute(query))
        require(states == {"accepted": invoices + 12 * len(self._households)}, f"the documents are {states}")


def measure(folder: Path, size: int) -> dict[str, Cost]:
    town = Town(folder, size)
    figure(f"A town of {size:,} households, month by month", "")
    months = []
    for first in (date(2025 + month // 12, month % 12 + 1, 1) for month in range(13)):
        documents_before, started_s = town.documents, time.perf_counter()
        months.append(cost := town.month(first))
        documents, others_s = town.documents - documents_before, time.perf_counter() - started_s - cost.seconds
        each = f"{documents:,} documents, {1000 * cost.cpu_s / documents:.2f} ms of CPU each"
        figure(f"  {first:%Y-%m}", f"{cost}; {each}; readings and suppliers {others_s:.1f} s")
    last_payments = town.bill(date(2026, 1, 20))
    figure("  their payments", str(last_payments))
    idle = town.bill(date(2026, 1, 21))
    require(idle.outbox_bytes == 0, "a day with nothing new has sent something")
    town.check()
    return {
        "its first year": _total([*months, last_payments]),
        "an ordinary month, December": months[11],
        "the yearly invoices, January": months[12],
        "a day with nothing new": idle,
    }


def first_year(scratch: Path, size: int = 50_000) -> None:
    tenth, whole = measure(scratch / "tenth", size // 10), measure(scratch / "whole", size)
    for count, costs in ((size // 10, tenth), (size, whole)):
        figure(f"A town of {count:,} households", f"load profiles: {max(count // HOUSEHOLDS_PER_PROFILE, 1)}")
        for name, cost in costs.items():
            figure(f"  {name}", str(cost))
    figure("The town against its tenth", "")
    for name, cost in whole.items():
        ratio, cpu_ratio = cost.seconds / tenth[name].seconds, cost.cpu_s / tenth[name].cpu_s
        figure(f"  {name}", f"{ratio:.1f} × ({cpu_ratio:.1f} × by CPU)", "≤ 12 ×", ratio <= 12)
    peak_mb = max(cost.peak_mb for cost in whole.values())
    figure("The town's largest bill", f"{peak_mb:.0f} MB", "< 1 GB", peak_mb < 1000)
