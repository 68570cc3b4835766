"""All that billing needs besides contracts and readings: sheets, national rates, parties and policy."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from netzbill.accounts import Accounts
from netzbill.contracts import Day
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY
from netzbill.model import Model, Number
from netzbill.parties import Logo, Parties
from netzbill.phrases import Phrase
from netzbill.prices.national import National, YearRates
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced


def _as_written_in_germany(value: object) -> object:
    """Takes "31.12.2025" for a date too. A number is none: pydantic would read it as seconds since 1970."""
    if isinstance(value, int | float):
        raise ValueError(Phrase("{value} is no date such as 2025-12-31", value=value))
    if isinstance(value, str) and (match := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", value)):
        return date(int(match[3]), int(match[2]), int(match[1]))
    return value


class Policy(Model):
    """The [billing] table of netzbill.toml."""

    grace_hours: Annotated[Number, Field(ge=0, le=24 * 366)] | None = None
    spike_factor: Annotated[int, Field(ge=2)] = 10
    spike_floor_kw: Annotated[int, Field(ge=0)] = 200
    use_factor: Annotated[int, Field(ge=2)] = 10
    use_floor_kwh: Annotated[int, Field(ge=0)] = 30_000
    use_limit_kwh: Annotated[int, Field(ge=0)] = 100_000
    gas_use_floor_kwh: Annotated[int, Field(ge=0)] = 100_000
    gas_use_limit_kwh: Annotated[int, Field(ge=0)] = 1_500_000
    approve: Literal["none", "unusual", "all"] = "none"
    closed_until: Annotated[Day, BeforeValidator(_as_written_in_germany)] | None = None
    start: Annotated[Day, BeforeValidator(_as_written_in_germany)] | None = None
    reading_window_days: Annotated[int, Field(ge=0, le=120)] = 28
    correction_eur: Annotated[Number, Field(ge=0)] = Decimal(500)
    correction_documents: Annotated[int, Field(ge=1)] = 6
    correction_locations: Annotated[int, Field(ge=1)] = 10
    retention_years: Annotated[int, Field(ge=0, le=100, strict=True)] | None = None

    @property
    def limits(self) -> dict[str, object]:
        """The settings that decide which readings are plausible, or near enough."""
        return {name: value for name, value in self if name.startswith(("spike_", "use_", "gas_use_", "reading_"))}


_SPANS_KEPT = 4096


class Prices(Model):
    sheets: tuple[Sheet, ...]
    national: National

    @cached_property
    def editions(self) -> dict[str, list[Sheet]]:
        """By name, the one that wins a day first: a firm before a provisional one, then the later start."""
        by_name: dict[str, list[Sheet]] = {}
        rank = {"final": 3, "provisional": 2, "assumed": 1, "sample": 0}
        for sheet in sorted(self.sheets, key=lambda sheet: (rank[sheet.status], sheet.first_day), reverse=True):
            by_name.setdefault(sheet.name, []).append(sheet)
        return by_name

    @cached_property
    def rates(self) -> dict[int, YearRates]:
        return _RatesByYear(self.national)

    def in_force(self, name: str, day: date) -> Sheet | None:
        for sheet in self.editions.get(name, ()):
            if sheet.first_day <= day <= sheet.last_day:
                return sheet
        return None

    @cached_property
    def _spans(self) -> dict[tuple[str, date, date], Sequence[tuple[date, date, Sheet]]]:
        return {}

    def sheet_on(self, name: str, day: date) -> Sheet:
        sheet = self.in_force(name, day)
        if sheet is None:
            raise NotPriced(
                Phrase("No edition of the sheet {name} is valid on {day}", name=name, day=day),
                Phrase(
                    "Add that year's edition to sheets/; `netzbill sheets show {name} --toml` "
                    "prints one to start from.",
                    name=name,
                ),
            )
        for hidden in self.editions[name]:
            if sheet.first_day.year < hidden.first_day.year and hidden.first_day <= day <= hidden.last_day:
                raise NotPriced(
                    Phrase(
                        "The {sheet_status} edition of the sheet {name} from {sheet_first_day} runs until "
                        "{last_day}, and hides the {hidden_status} one from {hidden_first_day}",
                        sheet_status=sheet.status,
                        name=name,
                        sheet_first_day=sheet.first_day,
                        last_day=sheet.last_day,
                        hidden_status=hidden.status,
                        hidden_first_day=hidden.first_day,
                    ),
                    Phrase("Give the earlier edition its true valid_until, or remove the later one."),
                )
        return sheet

    def editions_over(self, name: str, start: date, end: date) -> Sequence[tuple[date, date, Sheet]]:
        """The span cut wherever another edition takes over. Most locations ask for the same months."""
        known, key = self._spans, (name, start, end)
        if key not in known:
            if len(known) >= _SPANS_KEPT:
                known.clear()
            known[key] = self._cut(name, start, end)
        return known[key]

    def _cut(self, name: str, start: date, end: date) -> Sequence[tuple[date, date, Sheet]]:
        spans: list[tuple[date, date, Sheet]] = []
        while start <= end:
            sheet = self.sheet_on(name, start)
            last = min(end, sheet.last_day)
            for better in self.editions[name]:
                if better is sheet:
                    break
                if start < better.first_day <= last:
                    last = better.first_day - DAY
            self.sheet_on(name, last)  # A later year's edition may lie hidden behind the span's end.
            spans.append((start, last, sheet))
            start = last + DAY
        return spans


class _RatesByYear(dict[int, YearRates]):
    def __init__(self, national: National) -> None:
        self._national = national

    def __missing__(self, year: int) -> YearRates:
        return self.setdefault(year, self._national.of_year(year))


class Catalog(Model):
    prices: Prices
    parties: Parties
    policy: Policy
    profiles: dict[str, dict[str, Number]] = Field(default_factory=dict)
    """The operator's own daily weights."""
    logo: Logo | None = None
    datev: Accounts | None = None

    def after(self, earlier: "Catalog") -> "Catalog":
        """This catalog, plus the sheets, suppliers and profiles that it no longer names but old contracts may."""
        kept = tuple(sheet for sheet in earlier.prices.sheets if sheet.name not in self.prices.editions)
        sheets = sorted(self.prices.sheets + kept, key=lambda sheet: sheet.name)
        suppliers = dict(sorted((earlier.parties.suppliers | self.parties.suppliers).items()))
        return self.but(
            prices=Prices(sheets=tuple(sheets), national=self.prices.national),
            parties=Parties(operator=self.parties.operator, suppliers=suppliers),
            profiles=dict(sorted((earlier.profiles | self.profiles).items())),
            logo=self.logo,
        )

    def _days_weighted_otherwise(self, earlier: "Catalog") -> Iterator[date]:
        for name, weights in self.profiles.items():
            for key, _ in weights.items() ^ earlier.profiles.get(name, {}).items():
                yield date.fromisoformat(key) if len(key) > len("12-31") else FIRST_DAY

    def first_day_changed(self, earlier: "Catalog") -> dict[str | None, date]:
        """By sheet name, the first day that is priced otherwise than before; under None, for every sheet."""
        changed: dict[str | None, date] = {}
        for name, editions in self.prices.editions.items():
            both = {sheet.fingerprint: sheet for sheet in editions + earlier.prices.editions.get(name, [])}
            same = {s.fingerprint for s in editions} & {s.fingerprint for s in earlier.prices.editions.get(name, [])}
            if starts := [sheet.first_day for key, sheet in both.items() if key not in same]:
                changed[name] = min(starts)
        if self.prices.national != earlier.prices.national:
            years = range(FIRST_DAY.year, LAST_DAY.year + 1)
            year = next((y for y in years if self.prices.rates[y] != earlier.prices.rates[y]), LAST_DAY.year)
            # If only the base rate has changed, this revisits no month but every order.
            changed[None] = date(year, 1, 1)
        if reweighted := list(self._days_weighted_otherwise(earlier)):
            changed[None] = min(changed.get(None, LAST_DAY), *reweighted)
        switched = self.parties.on_edifact ^ earlier.parties.on_edifact
        has_other_limits = (self.policy.limits, self.policy.start) != (earlier.policy.limits, earlier.policy.start)
        if has_other_limits or switched & earlier.parties.suppliers.keys():
            changed[None] = FIRST_DAY
        elif self.policy != earlier.policy or self.parties.suppliers.keys() != earlier.parties.suppliers.keys():
            # A review always takes in the periods that wait or are held for want of configuration.
            changed.setdefault(None, LAST_DAY)
        return changed
