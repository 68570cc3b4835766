"""What the days of a year that no invoice covers yet will come to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.events import Terms
from netzbill.legal_time import days
from netzbill.lines import total_eur
from netzbill.money import ZERO_EUR
from netzbill.prices.catalog import Catalog
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.quantities import billed_kwh, parts_of
from netzbill.storage.schema import locations
from netzbill.usage import MonthUsage, Period, RegisterUsage, Stretch
from netzbill_intake import cases
from netzbill_intake.calendar import Month, profile_months
from netzbill_intake.cases import Case
from netzbill_intake.outcomes import Stop
from netzbill_intake.registers import forecast
from netzbill_intake.store import period_store
from netzbill_reports.quotes import quoting

_LOCATIONS_AT_ONCE = 200


class Unbilled(NamedTuple):
    location: str
    supplier: str
    start: date
    end: date
    kwh: Decimal
    net_eur: Decimal
    is_estimated: bool


class NotEstimated(NamedTuple):
    location: str
    start: date
    cause: str


def _month_like(pace: Stretch, month: Month, catalog: Catalog) -> Iterator[Stretch]:
    """With the same use a day and the same peaks as a measured month."""
    for first, last, row in month.rows:
        for start, end, sheet in catalog.prices.editions_over(row.sheet, first, last):
            share = Fraction(days(start, end), days(pace.start, pace.end))
            yield pace.but(
                start=start,
                end=end,
                contract=row,
                sheet=sheet.fingerprint,
                rates=catalog.prices.rates[start.year].fingerprint,
                energy_wh=round(pace.energy_wh * share),
                window_wh={window: round(wh * share) for window, wh in pace.window_wh.items() if window != "reserve"},
                monthly_peaks_w={start.month: pace.peak.power_w} if pace.peak else {},
                reserve_minutes=0,
            )


@dataclass
class _Estimator:
    connection: Connection
    catalog: Catalog
    library: Library
    year: int

    def _kwh(self, stretches: Sequence[Stretch]) -> Decimal:
        return billed_kwh(parts_of([one for one in stretches if one.start.year == self.year], self.library))

    def of_registers(self, case: Case) -> Iterator[Unbilled | NotEstimated]:
        facts, first_day = case.facts, date(self.year, 1, 1)
        billed = {period.key for period in facts.billed}
        for outcome in forecast.up_to(facts, case.scope.context_since, date(self.year, 12, 31)):
            period, usage = outcome.period, outcome.result
            is_last = isinstance(usage, Stop) and usage.cause == "readings"
            if period.key in billed or facts.is_elsewhere(period) or outcome.effect != "stops":
                continue
            if period.end < first_day and not is_last:
                continue
            start = max(period.start, first_day)
            if isinstance(usage, Stop):
                yield NotEstimated(facts.location, start, usage.message)
            elif isinstance(usage, RegisterUsage):
                self.library.add(*(self.catalog.prices.rates[one.start.year] for one in usage.stretches))
                lines = quoting.of_usages([usage], self.library).lines
                net_eur = total_eur(line for line in lines if line.end.year == self.year)
                kwh = self._kwh(usage.stretches)
                yield Unbilled(facts.location, usage.supplier, start, period.end, kwh, net_eur, usage.is_estimated)

    def of_profile(self, location: str, terms: Terms, billed: Sequence[Period]) -> Iterator[Unbilled | NotEstimated]:
        """Each month is priced as the year to date less the month before, as its invoice will be."""
        announced = [
            one
            for year in (self.year - 1, self.year)
            for one in period_store.announced_in_year(self.connection, location, year)
        ]
        measured = {one.period.key: one.usage for one in announced if isinstance(one.usage, MonthUsage)}
        billed_keys, take_over = {period.key for period in billed}, self.catalog.policy.start or date.min
        so_far: list[MonthUsage] = []
        for month in profile_months(terms.contracts, date(self.year, 1, 1)):
            period = month.period
            if period.start.year > self.year:
                return
            so_far = [] if month.opens_year else so_far
            if (usage := measured.get(period.key)) is None:
                earlier = [one.own[-1] for one in measured.values() if one.own[-1].end < period.start]
                if not earlier:
                    yield NotEstimated(location, period.start, "No earlier month has been measured")
                    return
                own = tuple(_month_like(earlier[-1], month, self.catalog))
                to_date = (*(so_far[-1].stretches if so_far else ()), *own)
                usage = MonthUsage(
                    kind="month", stretches=to_date, own=own, closes_year=month.closes_year, hands_over=month.hands_over
                )
            if period.key not in billed_keys and period.end >= take_over:
                before_eur = quoting.of_usages(so_far, self.library).net_eur if so_far else ZERO_EUR
                net_eur = quoting.of_usages([*so_far, usage], self.library).net_eur - before_eur
                is_estimated = period.key not in measured
                yield Unbilled(
                    location, usage.supplier, period.start, period.end, self._kwh(usage.own), net_eur, is_estimated
                )
            so_far.append(usage)


def _priced(location: str, year: int, found: Iterator[Unbilled | NotEstimated]) -> Iterator[Unbilled | NotEstimated]:
    try:
        yield from found
    except NotPriced as refusal:
        yield NotEstimated(location, date(year, 1, 1), refusal.problem.cause)


def of_year(
    connection: Connection, catalog: Catalog, library: Library, year: int, now: datetime
) -> Iterator[Unbilled | NotEstimated]:
    library.add(*catalog.prices.sheets, catalog.prices.rates[year])
    estimator, first_day, after = _Estimator(connection, catalog, library, year), date(year, 1, 1), ""
    query = select(locations.c.location, locations.c.terms).where(locations.c.terms.is_not(None))
    query = query.order_by(locations.c.location).limit(_LOCATIONS_AT_ONCE)
    while page := connection.execute(query.where(locations.c.location > after)).all():
        after = page[-1].location
        terms = {row.location: Terms.model_validate_json(row.terms) for row in page}
        in_year = {
            name: [row for row in one.contracts if row.start.year <= year <= row.last_day.year]
            for name, one in terms.items()
        }
        by_register = [name for name, rows in in_year.items() if not all(row.has_profile for row in rows)]
        for case in cases.load_registers(connection, by_register, catalog, now, first_day):
            yield from _priced(case.facts.location, year, estimator.of_registers(case))
        by_profile = [name for name, rows in in_year.items() if any(row.has_profile for row in rows)]
        billed = period_store.billed(connection, by_profile, first_day)
        for name in by_profile:
            yield from _priced(name, year, estimator.of_profile(name, terms[name], billed.get(name, ())))
