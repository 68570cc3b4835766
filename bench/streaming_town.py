"""A town on the market's process, billed by all eight workers, for their peak memory.

To keep it short, every contract covers only January 2025, and `documents` writes BO4E: PDFs would take an hour.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from bench import console_town, data, households
from bench.market_town import HOUSEHOLDS_PER_PROFILE
from bench.report import figure, require
from bench.streaming import JANUARY, cpu_s, peak_mb
from bench.suppliers import INSTALMENT, INVOICE, NOTES, TERMS, Bill, Suppliers
from netzbill.runtime import topics
from tools.observing import scalar, wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import BERLIN, WorkspaceFiles, eur, malo
from tools.stack import SERVERS, WORKERS, Stack

_STARTS_AT = datetime(2025, 2, 11, 6, tzinfo=BERLIN)
_LOOK_EVERY_S, _GIVE_UP_AFTER_S = 1.5, 7200
_UNSENT = "SELECT count(*) FROM market_messages WHERE state IN ('queued', 'bundled')"
_PAID = "SELECT count(*) FROM documents JOIN market_messages USING (number) WHERE state = 'accepted'"


def _january_kwh(one: households.Household) -> int:
    return one.kwh // 12


def _with_vat(use_case: str, net_eur: Decimal, paid_eur: Decimal = Decimal(0)) -> Bill:
    return Bill(use_case, net_eur, net_eur + eur(net_eur, "0.19") - paid_eur)


def _bill_of_a_profile(number: int) -> Bill:
    return _with_vat(INVOICE, data.net_on_edifact_eur(data.profile_wh(number, JANUARY), 31))


def _bills_of(one: households.Household) -> list[Bill]:
    """The instalment, and the invoice that sets it off: Lehrte's standard tariff, with the levies of 2025."""
    instalment = _with_vat(INSTALMENT, Decimal(one.instalment_eur))
    net_eur = sum(data.by_day_price_eur(1, price, 31) for price in households.PER_YEAR_EUR)
    net_eur += sum(eur(_january_kwh(one), price) for price in households.PER_KWH_EUR)
    return [instalment, _with_vat(INVOICE, net_eur, instalment.due_eur)]


class Town:
    """The load profiles have the first location numbers."""

    def __init__(self, scratch: Path, size: int) -> None:
        self.stack = Stack(scratch / "state", {"NETZBILL_DOCUMENT_FORMATS": "bo4e", "NETZBILL_SESSION_TIMEOUT_S": "30"})
        self._workspace = WorkspaceFiles(scratch / "workspace")
        (market := Path(self.stack.env["NETZBILL_MARKET_DIR"])).mkdir()
        self._suppliers = Suppliers(market)
        self._shift = _STARTS_AT - datetime.now(BERLIN)
        self.profiles = range(max(size // HOUSEHOLDS_PER_PROFILE, 1))
        self._households = [households.household(len(self.profiles) + n) for n in range(size)]

    def _now(self) -> datetime:
        return datetime.now(BERLIN) + self._shift

    def _netzbill(self) -> list[str]:
        return [sys.executable, str(Path(__file__).with_name("moved_clock.py")), self._now().isoformat()]

    def start(self) -> None:
        self.stack.up(SERVERS)
        for name in WORKERS:
            self.stack.start(name, self._netzbill())
        wait_until(lambda: self._pause() or all(map(self.stack.is_ready, WORKERS)), "the workers", 240)

    def _publish(self) -> None:
        command = [*self._netzbill(), "publish", str(self._workspace.folder)]
        subprocess.run(command, env=os.environ | self.stack.env, check=True, capture_output=True)

    def _write_readings(self, day: str, is_at_the_end: bool) -> None:
        rows = (
            f"{one.location},1-1:1.8.0,{day},{one.first_state_kwh + is_at_the_end * _january_kwh(one)}\n"
            for one in self._households
        )
        self._workspace.write(f"readings/{day}.csv", "location,obis,read_at,value\n" + "".join(rows))

    def _pause(self) -> None:
        """Asking more often would take time from the workers."""
        time.sleep(_LOOK_EVERY_S)
        for name in WORKERS:
            require(bool(self.stack.process(name).pid), f"{name} has ended. {self.stack.process(name).last_words()}")

    def _answer_until_paid(self, documents: int) -> None:
        """The suppliers answer only when all is sent, so that their files reach the inbox at once."""

        def is_paid() -> bool:
            wait_until_quiet(self.stack, topics.READ_BY, _GIVE_UP_AFTER_S, self._pause)
            if scalar(self.stack, _UNSENT):
                return False
            self._suppliers.answer(self._now())
            return scalar(self.stack, _PAID) >= documents

        wait_until(is_paid, f"{documents} documents to be paid", _GIVE_UP_AFTER_S)
        wait_until_quiet(self.stack, topics.READ_BY, _GIVE_UP_AFTER_S, self._pause)

    def _check(self, documents_each: int) -> None:
        """What the suppliers have received, what the ledger holds, and what `documents` has written."""
        expected = {one.location: _bills_of(one)[:documents_each] for one in self._households}
        for n in self.profiles:
            expected[malo(n)] = [_bill_of_a_profile(n)]
        received, use_cases = self._suppliers.bills, self._suppliers.use_cases
        for location, bills in expected.items():
            require(received[location] == bills, f"{location} has {received[location]}, not {bills}")
        documents = sum(map(len, expected.values()))
        require(sum(use_cases[note] for note in NOTES) == documents - len(self._households), "the delivery notes")
        require(use_cases[TERMS] >= len(expected), "the number of billing terms")
        require(scalar(self.stack, "SELECT count(*) FROM documents") == documents, "the number of documents")
        files = Path(self.stack.env["NETZBILL_DOCUMENTS_DIR"]).glob("*.json")
        require(sum(1 for _ in files) == documents, "the number of documents' files")

    def first_month(self) -> None:
        """Price sheets, billing terms, the households' instalments, and the load profiles' notes and invoices."""
        rows = [{"location": malo(n), "band": "high", "meters": "rlm-ms"} for n in self.profiles]
        rows += [one.row for one in self._households]
        self._workspace.contracts(
            *(row | {"supplier": console_town.supplier_of(n), "end": "2025-01-31"} for n, row in enumerate(rows))
        )
        self._workspace.table("suppliers.csv", console_town.supplier_rows(first_on_edifact=0))
        data.write_table(self._workspace.folder / "readings" / "profiles.csv", self.profiles, end=JANUARY)
        self._write_readings("2025-01-01", is_at_the_end=False)
        self._publish()
        self._answer_until_paid(len(rows))
        self._check(documents_each=1)

    def final_invoices(self) -> None:
        """All households are read at once, and get a delivery note and an invoice."""
        self._write_readings("2025-02-01", is_at_the_end=True)
        self._publish()
        self._answer_until_paid(len(self.profiles) + 2 * len(self._households))
        self._check(documents_each=2)


@contextmanager
def _measured(stack: Stack, name: str) -> Iterator[None]:
    """Each peak is that since the worker's start."""
    before_s, start_s = cpu_s(stack), time.perf_counter()
    yield
    figure(f"  {name}", f"{time.perf_counter() - start_s:.0f} s")
    used_s = {process: after_s - before_s[process] for process, after_s in cpu_s(stack).items()}
    for worker in WORKERS:
        mb = peak_mb(stack, worker)
        figure(f"    {worker}", f"{mb:.0f} MB; {used_s.pop(worker):.0f} s of CPU", "< 300 MB", mb < 300)
    figure("    other CPU seconds", ", ".join(f"{process} {seconds:.0f}" for process, seconds in used_s.items()))


def workers(scratch: Path, size: int = 50_000, with_final_invoices: bool = False) -> None:
    town = Town(scratch, size)
    figure(f"Workers on {size:,} households", f"load profiles: {len(town.profiles)}; documents as BO4E")
    try:
        town.start()
        with _measured(town.stack, "the first month, until all is paid"):
            town.first_month()
        if with_final_invoices:
            with _measured(town.stack, "the final invoices, until all are paid"):
                town.final_invoices()
    finally:
        town.stack.down()
