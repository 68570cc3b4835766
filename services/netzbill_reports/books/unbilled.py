"""What the days of a year that no invoice covers yet will come to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.events import Terms
from netzbill.legal_time import days
from netzbill.lines import total_eur
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.quantities import billed_kwh, parts_of
from netzbill.storage.schema import locations, periods
from netzbill.usage import MONTH, MonthUsage, Period, RegisterUsage, Stretch
from netzbill_intake import cases, market_rules
from netzbill_intake.calendar import Month, profile_months
from netzbill_intake.cases import Case
from netzbill_intake.outcomes import Stop
from netzbill_intake.profiles import measuring
from netzbill_intake.registers import forecast
from netzbill_intake.store import period_store
from netzbill_reports import invoices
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

    def _measured_months(self, location: str, billed_keys: Collection[str]) -> dict[str, MonthUsage]:
        """Of this year and the one before, in order. A billed month that is now in doubt counts as it was billed."""
        announced = {
            one.period.key: one.usage
            for year in (self.year - 1, self.year)
            for one in period_store.announced_in_year(self.connection, location, year)
        }
        months = {key: usage for key, usage in announced.items() if isinstance(usage, MonthUsage)}
        if any(key.startswith(f"{MONTH}{self.year}") and key not in months for key in billed_keys):
            wanted = invoices.Filter(location, start=date(self.year, 1, 1), subject="network", in_force=True)
            for document in invoices.find(self.connection, wanted):
                measured = invoices.inputs(self.connection, document).measured
                if isinstance(measured.usage, MonthUsage):
                    months.setdefault(measured.period.key, measured.usage)
        return dict(sorted(months.items()))

    def _estimated(self, month: Month, pace: Stretch, before: MonthUsage | None) -> MonthUsage:
        own = tuple(_month_like(pace, month, self.catalog))
        usage = MonthUsage(
            kind="month",
            stretches=measuring.extended(before.stretches if before else (), own),
            own=own,
            closes_year=month.closes_year,
            hands_over=month.hands_over,
        )
        return market_rules.month_under(usage.supplier in self.catalog.parties.on_edifact, usage, before)

    def _net_eur(self, usage: MonthUsage, so_far: Sequence[MonthUsage]) -> Decimal:
        """As its invoice will be: the year to date less the month before, unless it stands alone."""
        if usage.stands_alone or not so_far:
            return quoting.of_usages([usage], self.library).net_eur
        to_date, before = (quoting.of_usages(usages, self.library) for usages in ([*so_far, usage], so_far))
        return to_date.net_eur - before.net_eur

    def _why_unmeasured(self, location: str, period: Period) -> str:
        query = select(periods.c.stop).where(periods.c.location == location, periods.c.period == period.key)
        stop = self.connection.scalar(query)
        return Stop.model_validate_json(stop).message if stop else Phrase("No earlier month has been measured")

    def of_profile(self, location: str, terms: Terms, billed: Sequence[Period]) -> Iterator[Unbilled | NotEstimated]:
        billed_keys, take_over = {period.key for period in billed}, self.catalog.policy.start or date.min
        measured = self._measured_months(location, billed_keys)
        so_far: list[MonthUsage] = []
        for month in profile_months(terms.contracts, date(self.year, 1, 1)):
            period = month.period
            if period.start.year > self.year:
                return
            so_far = [] if month.opens_year else so_far
            if so_far and period.end <= so_far[-1].own[-1].end:  # The figures of opening.csv span several months.
                continue
            is_open = period.key not in billed_keys and period.end >= take_over
            earlier = [one.own[-1] for one in measured.values() if one.own[-1].end < period.start]
            if period.key in measured:
                usage = measured[period.key]
            elif earlier:
                usage = self._estimated(month, earlier[-1], so_far[-1] if so_far else None)
            elif is_open:
                yield NotEstimated(location, period.start, self._why_unmeasured(location, period))
                return
            else:
                continue
            if is_open:
                kwh, net_eur = self._kwh(usage.own), self._net_eur(usage, so_far)
                is_estimated = period.key not in measured
                yield Unbilled(location, usage.supplier, period.start, period.end, kwh, net_eur, is_estimated)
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
