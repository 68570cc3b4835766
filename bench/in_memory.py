"""Pricing and parsing without storage, beside PySAM and pydifact."""

import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from pydifact.segmentcollection import Interchange
from PySAM import Utilityrate5

from bench import data
from bench.report import Ratio, figure, require
from netzbill.contracts import Contract
from netzbill.documents import Document
from netzbill.events import RunningState, Terms
from netzbill.legal_time import day_start_s
from netzbill.memory import collect_seldom
from netzbill.prices.catalog import Catalog
from netzbill.prices.library import Library
from netzbill.readings import ReadingsReceived
from netzbill_aggregator.issuing import Issuer
from netzbill_aggregator.settling import Account
from netzbill_charges.handler import Charges, StateKey
from netzbill_intake import planning, revisions
from netzbill_intake.deliveries import Block
from netzbill_intake.facts import Facts
from netzbill_intake.scope import EVERYTHING
from netzbill_intake.selection import Selection
from netzbill_levies.handler import levies
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from netzbill_metering.handler import metering
from netzbill_reactive.handler import reactive
from netzbill_workspace.folder import load
from tools.released import COMMIT, Release
from tools.samples import writers
from tools.samples.workspaces import BERLIN, SUPPLIER, malo

_YEAR_S = day_start_s(date(2025, 1, 1)), day_start_s(date(2026, 1, 1))
_NOW = datetime(2026, 6, 1, tzinfo=UTC)
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_ROUNDS, _MSCONS_ROUNDS = 5, 7
# The release's packages had other names, so it is driven through its own benchmark. Each prints a pass's seconds.
_RELEASED_PRICING = """
import sys, time, numpy as np
from bench import data, in_memory

in_memory.collect_seldom()
bill, profiles = in_memory._biller("annual"), list(np.load(sys.argv[1]))
assert all(sum(invoice.net for invoice in bill(one)) == data.net_to_date_eur(one, 12) for one in profiles)
print(len(profiles) / in_memory._per_second(bill, profiles))
"""
_RELEASED_MSCONS = """
import sys
from bench.in_memory import *
from bench.in_memory import _per_second

def read(file):
    now = datetime.now(UTC)
    events = read_events(file, name=file.name, seen_at=now, options=SourceOptions(), is_gas=lambda _: False)
    assert sum(int(e.values_wh.sum()) for e in events if isinstance(e, ReadingsReceived)) == int(sys.argv[2])

collect_seldom()
read(Path(sys.argv[1]))
print(1 / _per_second(read, [Path(sys.argv[1])] * 5))
"""


class _NoStates:
    def load(self, keys: Sequence[StateKey]) -> dict[StateKey, RunningState]:
        return {}

    def save(self, states: Mapping[StateKey, RunningState]) -> None:
        pass


def _biller(system: str, catalog: Catalog) -> Callable[[data.Values], list[Document]]:
    """All that the services do but store: judge, measure, price, take back, tax and number."""
    library = Library()
    library.add(catalog.parties, catalog.prices.rates[2025], *catalog.prices.sheets)
    handlers = [Charges(_NoStates(), library).handle, *(one(library).handle for one in (metering, levies, reactive))]
    row = {"location": malo(0), "supplier": SUPPLIER, "sheet": "lehrte", "start": "2025-01-01", "end": "2025-12-31"}
    row |= {"metering": "rlm", "level": "MS", "band": "high", "meters": ["rlm-ms"], "system": system}
    contract = Contract.model_validate(row)

    def bill(values_wh: data.Values) -> list[Document]:
        year = Block(id=1, delivered_us=0, received_us=0, start_s=_YEAR_S[0], end_s=_YEAR_S[1], values_wh=values_wh)
        # Each year has a contract of its own, so that nothing worked out for one location serves the next.
        terms = Terms.model_construct(contracts=(contract.but(),))
        facts = Facts(contract.location, terms, catalog, _NOW, readings=Selection({"1.29.0": [year]}))
        usage = revisions.revise(facts, planning.plan(facts, EVERYTHING, {}), {}, EVERYTHING, 0).events
        account = Account({}, Issuer(library, catalog.parties, _NOW, 0), {}.__getitem__, {}.__getitem__)
        for event in usage + [answer for handle in handlers for answer in handle(usage)]:
            account.note(event)
        account.draft()
        account.settle(catalog.policy)
        return list(account.issuer.issued.values())

    return bill


def _pysam() -> Any:
    """Lehrte's monthly system at MS, and nothing else."""
    model, always = Utilityrate5.new(), [[1] * 24] * 12
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0.0] * data.QUARTER_HOURS, "degradation": [0]})
    model.ElectricityRates.assign(
        {
            "ur_metering_option": 0,
            "ur_ec_sched_weekday": always,
            "ur_ec_sched_weekend": always,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.0078, 0]],
            "ur_dc_enable": 1,
            "ur_dc_sched_weekday": always,
            "ur_dc_sched_weekend": always,
            "ur_dc_tou_mat": [[1, 1, 1e38, 0]],
            "ur_dc_flat_mat": [[month, 1, 1e38, 12.80] for month in range(12)],
        }
    )
    return model


def _per_second(work: Callable[[Any], object], items: Sequence[Any]) -> float:
    start_s = time.perf_counter()
    for item in items:
        work(item)
    return len(items) / (time.perf_counter() - start_s)


def _release(scratch: Path) -> Release:
    return Release(scratch / "release", also=("bench", "tests", "tools"))


def _released_s(release: Release, script: str, *arguments: object) -> float:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | release.env
    return float(
        subprocess.run(command, cwd=release.folder, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


def pricing(scratch: Path) -> None:
    collect_seldom()
    profiles = [data.profile_wh(location) for location in range(100)]
    for values_wh in profiles:
        # PySAM knows no clock change, so in summer its months end an hour late. Nothing is used in that hour.
        for end in np.cumsum(_DAYS) * 96:
            values_wh[end - 4 : end] = 0
    loads_kw = [(values_wh / 250).tolist() for values_wh in profiles]
    catalog = load(data.workspace(scratch / "prices", [0]).folder).catalog
    annual, monthly, model = _biller("annual", catalog), _biller("monthly", catalog), _pysam()

    def peer(load_kw: list[float]) -> tuple[float, ...]:
        model.Load.load = load_kw
        model.execute(0)
        return model.Outputs.year1_monthly_utility_bill_w_sys

    for values_wh, load_kw in zip(profiles, loads_kw, strict=True):
        require(
            sum(invoice.net for invoice in annual(values_wh)) == data.net_to_date_eur(values_wh, 12), "a year's net"
        )
        for invoice, theirs_eur in zip(monthly(values_wh), peer(load_kw), strict=True):
            ours_eur = sum(line.amount for line in invoice.lines if line.kind in ("capacity", "energy"))
            require(
                abs(ours_eur - Decimal(theirs_eur)) <= Decimal("0.0101"), "PySAM differs by more than two roundings"
            )
    release = _release(scratch)
    np.save(saved := scratch / "profiles.npy", profiles)
    # The machine's speed changes within seconds, so the two take turns after every twenty years.
    turns = [slice(first, first + 20) for first in range(0, len(profiles), 20)]
    pairs: list[tuple[float, float]] = []
    released_rates: list[float] = []
    for _ in range(_ROUNDS):
        pairs += [(_per_second(annual, profiles[turn]), _per_second(peer, loads_kw[turn])) for turn in turns]
        released_rates.append(len(profiles) / _released_s(release, _RELEASED_PRICING, saved))
    own, theirs, released = map(statistics.median, (*zip(*pairs, strict=True), released_rates))
    ratio = Ratio(pairs)
    text = f"{own:.0f} location-years/s; PySAM {theirs:.0f}; {ratio}"
    figure("A year in memory to twelve invoices", text, "≥ 3 ×", ratio.median >= 3)
    figure(f"  {COMMIT}", f"{released:.0f} location-years/s; {released / theirs:.1f} ×")


def _mscons_rates(path: Path, profiles: list[writers.Profile], release: Release) -> list[tuple[float, ...]]:
    """For each round the values a second, of this version, pydifact and the release."""
    path.write_bytes(writers.mscons(profiles))
    count, total_wh = sum(len(one.values_wh) for one in profiles), sum(int(np.sum(one.values_wh)) for one in profiles)

    def own(file: Path) -> None:
        events = read_events(
            file, name=file.name, seen_at=datetime.now(UTC), options=SourceOptions(), is_gas=lambda _: False
        )
        require(sum(int(e.values_wh.sum()) for e in events if isinstance(e, ReadingsReceived)) == total_wh, "MSCONS")

    def peer(file: Path) -> None:
        with warnings.catch_warnings(action="ignore"):
            segments = Interchange.from_str(file.read_text("latin-1")).segments
        require(sum(Decimal(s.elements[0][1]) for s in segments if s.tag == "QTY") * 1000 == total_wh, "pydifact")

    own(path)
    rounds: list[tuple[float, ...]] = []
    for _ in range(_MSCONS_ROUNDS):
        # pydifact takes seconds, within which the machine's speed changes. So this version runs before and after it.
        before, theirs, after = (
            _per_second(own, [path] * 10),
            _per_second(peer, [path]),
            _per_second(own, [path] * 10),
        )
        released = 1 / _released_s(release, _RELEASED_MSCONS, path, total_wh)
        rounds.append((count * statistics.harmonic_mean((before, after)), count * theirs, count * released))
    return rounds


def mscons(scratch: Path) -> None:
    collect_seldom()
    start, release = datetime(2025, 1, 1, tzinfo=BERLIN), _release(scratch)
    for name, locations, count, target in (("a month", 20, 2976, 30), ("a day", 620, 96, 50)):
        profiles = [writers.Profile(malo(n), start, data.profile_wh(n, count)) for n in range(locations)]
        rounds = _mscons_rates(scratch / "profiles.edi", profiles, release)
        own, theirs, released = map(statistics.median, zip(*rounds, strict=True))
        ratio = Ratio((ours, peers) for ours, peers, _ in rounds)
        text = f"{own:,.0f} values/s; pydifact {theirs:,.0f}; {ratio}"
        figure(f"MSCONS, {name} per message", text, f"≥ {target} ×", ratio.median >= target)
        figure(f"  {COMMIT}", f"{released:,.0f} values/s; {Ratio((old, peers) for _, peers, old in rounds)}")
