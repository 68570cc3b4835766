"""Rules that can be combined, and a way to bill a combination in memory."""

import random
import tomllib
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from pydantic import ValidationError

from netzbill.contracts import Contract, ReserveUse
from netzbill.events import CatalogPublished, ContractsPublished, Terms
from netzbill.prices.catalog import Policy, Prices
from netzbill.prices.sheet import Sheet
from netzbill.readings import Delivery, ReadingsReceived, RegisterRead
from netzbill.storage.database import Database
from netzbill_operations.pipeline import Pipeline
from netzbill_reports import invoices, status
from netzbill_reports.explaining.explanation import explain
from netzbill_reports.verify import verify
from tests.support import histories, own_sheets
from tests.support.histories import midnight, moment
from tools.samples.workspaces import LOCATION, SUPPLIER

DAY = timedelta(days=1)
FIRST, NEW_PRICES, LAST = date(2025, 9, 1), date(2025, 10, 21), date(2025, 12, 31)
DAYS = [FIRST + n * DAY for n in range((LAST - FIRST).days + 1)]
MODULE_1_EUR_PER_YEAR = Decimal("121.08")

_LOW_VOLTAGE = """
[annual.NS]
low = { eur_per_kw = 18.45, ct_per_kwh = 6.01 }
high = { eur_per_kw = 101.33, ct_per_kwh = 2.69 }
[monthly]
NS = { eur_per_kw = 16.89, ct_per_kwh = 2.69 }
MS = { eur_per_kw = 9.05, ct_per_kwh = 1.44 }
[reserve]
band_at_limit = "higher"
beyond = "ordinary"
eur_per_kw = { NS = [50.53, 60.63, 70.74], MS = [36.37, 43.64, 50.92] }
[atypical.NS]
threshold_percent = 20
high_load = { windows = ["Dec-Feb Mon-Fri 17:00-19:00"] }
[high_tariff]
rlm = { windows = ["Mon-Fri 06:00-22:00"] }
slp = { windows = ["Mon-Fri 06:00-22:00"] }
[overrun]
surcharge_percent = 50
[singular]
cable = { text = "Kabel", unit = "m", eur_per_year = 1.37 }
[slp.joint]
text = "Gemeinsame Messung"
ct_per_kwh = 7.18
heating_ct_per_kwh = 2.11
heating_percent = 75
[[meters.smart]]
text = "Messsystem"
bands = [{ up_to_kwh = 500000, eur_per_year = 100.84 }, { eur_per_year = 232.77 }]
[[meters.smart]]
text = "Abschlag"
eur_per_year = -36
"""


@dataclass(frozen=True)
class Rule:
    name: str
    contract: dict = field(default_factory=dict)
    sheet: dict = field(default_factory=dict)
    mean_kw: float | None = None
    """The load at which the rule bites."""
    may_start_late: bool = False
    only_with: tuple[str, ...] = ()
    """For a rule that touches few others: those with which it is tried."""


_SPLITTING = ("own capacity", "new prices")
RULES = [
    Rule("low band", {"band": "low"}),
    Rule("high band", {"band": "high"}),
    Rule("monthly system", {"system": "monthly"}, may_start_late=True),
    Rule("losses", {"level": "MS", "metered_at": "NS", "loss_percent": 2}),
    Rule("reserve", {"reserve_kw": 40}, may_start_late=True),
    Rule("intensive", {"agreement": "intensive"}, mean_kw=5000, may_start_late=True),
    Rule("atypical", {"agreement": "atypical"}, mean_kw=900, may_start_late=True),
    Rule("singular", {"singular_fee": 1234}, may_start_late=True),
    Rule("module 1", {"tariff": "module-1"}, mean_kw=0.2, may_start_late=True),
    Rule("module 3", {"tariff": "module-3", "metering": "slp"}, mean_kw=0.2),
    Rule("discount", {"municipal_discount": 10}, may_start_late=True),
    Rule("relief", {"relief_percent": 15, "relief_above_kwh": 700_000}, mean_kw=600, may_start_late=True),
    Rule("group C", {"levy_group": "C"}, mean_kw=600, may_start_late=True),
    Rule("off-peak", {"off_peak": True}, mean_kw=12),
    Rule("registers", {"metering": "slp"}),
    Rule("gas steps", {"level": None}, {"gas": "step"}, mean_kw=900),
    Rule("gas zones", {"level": None}, {"gas": "zone"}, mean_kw=2000),
    Rule("own capacity", sheet={"capacity_per_supplier": True}),
    Rule("twelfths", sheet={"time_share": "twelfths"}),
    Rule("whole kW", sheet={"round_peak_up": True}),
    Rule("storage", {"storage_percent": 15}, may_start_late=True, only_with=("atypical", *_SPLITTING)),
    Rule("overrun", {"agreed_kw": 70}, only_with=("monthly system", "discount", *_SPLITTING)),
    Rule(
        "equipment",
        {"singular_equipment": [{"item": "cable", "units": 350}], "meters": ("smart",)},
        only_with=("discount", "module 1"),
    ),
    Rule(
        "joint meter",
        {"tariff": "joint", "metering": "slp", "concession": "heating", "levy_exemption": "storage"},
        only_with=("discount", "new prices"),
    ),
    Rule(
        "day prices",
        sheet={"day_price_decimals": 8, "time_share": "days"},
        only_with=("monthly system", "reserve", "module 1", *_SPLITTING),
    ),
    Rule("new prices", sheet={"new_prices": True}),
]


@cache
def _catalog(gas=None, new_prices=False, **rules):
    def edition(first, last, **prices):
        text = own_sheets.POWER.format(first=first, last=last, **prices) + _LOW_VOLTAGE
        fields = tomllib.loads(text, parse_float=Decimal)
        fields["annual"]["NS"]["high"] = fields["annual"]["MS"]["high"]
        if gas:
            fields = {key: fields[key] for key in ("name", "title", "valid_from", "valid_until", "rules", "meters")}
            fields |= {"commodity": "gas"} | tomllib.loads(own_sheets.GAS[gas], parse_float=Decimal)
        return Sheet.model_validate(fields | {"rules": fields["rules"] | rules})

    sheets = [edition(FIRST, NEW_PRICES - DAY if new_prices else LAST, capacity="120.00", energy="1.00", slp="7.18")]
    if new_prices:
        sheets.append(edition(NEW_PRICES, LAST, capacity="132.00", energy="1.10", slp="8.00"))
    shipped = histories.catalog()
    prices = Prices(sheets=tuple(sheets), national=shipped.prices.national)
    # The loads are those of large customers, also where registers count them.
    policy = Policy(spike_factor=9999, use_factor=9999, use_limit_kwh=10**9, gas_use_limit_kwh=10**9)
    return shipped.but(prices=prices, policy=policy)


class Case:
    """Two rules at one location, with a load and days of change that its name seeds."""

    def __init__(self, first, second, late=None):
        self.rules, self.late = (first, second), late
        self.name = f"{first.name} + {second.name}" + (f", {late.name} late" if late else "")
        self.sheet = first.sheet | second.sheet
        self.terms = {"metering": "rlm", "level": "NS"} | first.contract | second.contract
        dice = random.Random(self.name)
        # Under the monthly system a part month has a peak of its own, so only there suppliers change with the month.
        days = [day for day in DAYS[1:] if day.day == 1 or not self.has("monthly system")]
        self.late_from, *cuts = dice.sample(days, 3)
        self.cuts = sorted(cuts)
        self._seed = dice.getrandbits(32)

    def __repr__(self):
        return self.name

    def has(self, *names):
        return any(rule.name in names for rule in self.rules)

    @property
    def is_read(self):
        """From registers, not from a load profile."""
        return self.has("registers", "joint meter")

    @property
    def is_gas(self):
        return "gas" in self.sheet

    @property
    def is_possible(self):
        first, second = self.rules
        if any(rule.only_with and not self.has(*rule.only_with) for rule in self.rules):
            return False
        if first.contract.keys() & second.contract.keys() or first.sheet.keys() & second.sheet.keys():
            return False
        if (self.has("losses") and self.has("module 1", "module 3")) or (
            self.has("gas zones") and self.has("registers")
        ):
            return False  # The sheet has no such price.
        try:
            self.rows()
        except ValidationError:
            return False
        return True

    def rows(self, *changes):
        """The contract, cut at the case's days if each part's own fields are given."""
        later = dict(zip([FIRST, *self.cuts], changes, strict=True)) if changes else {FIRST: {}}
        rows = []
        for start, until in pairwise(sorted({*later, self.late_from if self.late else FIRST, LAST + DAY})):
            fields = {"location": LOCATION, "supplier": SUPPLIER, "sheet": "own", "metering": "rlm", "level": "NS"}
            fields |= {"inhabitants": 20000, "meters": ("rlm-ms",)}
            for rule in self.rules:
                fields |= rule.contract if rule is not self.late or start >= self.late_from else {}
            fields |= later[max(day for day in later if day <= start)]
            if self.is_gas and fields["metering"] == "slp":
                fields |= {"z_number": 1, "calorific_value": 10}
            rows.append(Contract(**fields, start=start, end=until - DAY))
        return rows

    def _index(self, day):
        per_day = timedelta(hours=1) if self.is_gas else timedelta(minutes=15)
        return (self._start_of(day) - self._start_of(FIRST)) // per_day

    def _start_of(self, day):
        noon = midnight(day + DAY) - timedelta(hours=12)
        return noon - timedelta(hours=6) if self.is_gas else midnight(day)

    @cache  # noqa: B019
    def values_wh(self):
        """A load that varies from week to week."""
        dice, count = np.random.default_rng(self._seed), self._index(LAST + DAY)
        mean_kw = next((rule.mean_kw for rule in self.rules if rule.mean_kw), 60)
        mean_wh = mean_kw * (1000 if self.is_gas else 250)
        spread = 0.03 if self.has("intensive") else 0.9
        weekly = np.repeat(dice.uniform(1 - spread, 1 + spread, 18), count // 18 + 1)[:count]
        values = weekly * dice.uniform(1 - spread / 3, 1 + spread / 3, count) * mean_wh
        if self.has("module 1", "module 3"):
            values[: self._index(self.cuts[0])] *= 0.1  # Too little for the whole reduction.
        if self.has("atypical") or (spread > 0.5 and dice.random() < 0.4):
            values[dice.integers(count // 2)] = 4.5 * values.mean()  # Before December's high-load windows.
        return values.astype(np.int64)

    def kwh(self, first, last):
        return Decimal(int(self.values_wh()[self._index(first) : self._index(last + DAY)].sum())) / 1000

    def readings(self, rows, read_on):
        """Events in the order of their days. Registers are read where they begin and end, and on these days too."""
        events, delivery = [], Delivery(delivered_at=moment(2))
        profiled = {day for row in rows if row.has_profile for day in DAYS if row.start <= day <= row.end}
        edges = {day for day in DAYS[1:] if (day in profiled) != (day - DAY in profiled)} | {FIRST, LAST + DAY}
        bounds = sorted(edges | {*read_on} | {day for day in DAYS if day.day == 1})
        for start, until in pairwise(bounds):
            if start in profiled:
                values_wh = self.values_wh()[self._index(start) : self._index(until)]
                obis = "99.33.17" if self.is_gas else "1.29.0"
                events.append(
                    ReadingsReceived(
                        location=LOCATION,
                        obis=obis,
                        start=self._start_of(start),
                        values_wh=values_wh,
                        delivery=delivery,
                    )
                )
                continue
            for day in sorted({start, until} & (edges | {*read_on})):
                obis, value = (
                    ("3.0.0", self.kwh(FIRST, day - DAY) / 10) if self.is_gas else ("1.8.0", self.kwh(FIRST, day - DAY))
                )
                events.append(
                    RegisterRead(location=LOCATION, obis=obis, read_at=midnight(day), value=value, delivery=delivery)
                )
        return events

    def bill(self, rows, read_on=(), shuffled=False, audited=False):
        """The invoices in force. `shuffled` bills after each delivery; `audited` verifies and explains."""
        use = ReserveUse(start=midnight(date(2025, 12, 2)), end=midnight(date(2025, 12, 12)))
        terms = Terms(contracts=tuple(rows), reserve_uses=(use,) if self.has("reserve") else ())
        known = [
            CatalogPublished(published_at=moment(0), catalog=_catalog(**self.sheet)),
            ContractsPublished(location=LOCATION, published_at=moment(1), terms=terms),
        ]
        readings = self.readings(rows, read_on)
        steps = [known + readings]
        if shuffled:
            steps = [known, *([event] for event in random.Random(self._seed).sample(readings, len(readings)))]
        with Database(histories.fresh_engine()).writing() as connection:
            pipeline = Pipeline(connection, histories.clock)
            for events in steps:
                pipeline.intake.accept(connection, events)
                list(pipeline.settle_due())
            assert [entry.message for entry in status.listing(connection)] == []
            ledger = list(invoices.find(connection))
            cancelled = {document.cancels for document in ledger}
            in_force = [one for one in ledger if one.type == "invoice" and one.number not in cancelled]
            if audited:
                assert verify(connection).findings == []
                for invoice in in_force:
                    assert all(len(line.steps) > 1 for line in explain(connection, invoice.number).lines)
        return sorted(in_force, key=lambda invoice: invoice.period_start)


def cases():
    """Every pair that a contract can have; once more for each of its rules that may begin in mid-year."""
    found = [
        Case(first, second, late)
        for first, second in combinations(RULES, 2)
        for late in (None, *(rule for rule in (first, second) if rule.may_start_late))
    ]
    return [case for case in found if case.is_possible]
