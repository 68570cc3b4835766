"""municipalities.csv, and how its rows join the contracts that name them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from netzbill.contracts import Contract, Day, Municipality, MunicipalityKey
from netzbill.legal_time import DAY, FIRST_DAY
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Prices
from netzbill.prices.national import ConcessionLimits
from netzbill.problems import Problem
from netzbill_workspace import cells, tables
from netzbill_workspace.tables import Row

FILE = "municipalities.csv"
_KEPT = Phrase("Correct the row; until then the municipality's locations keep the contracts they had.")


class _Entry(Municipality):
    municipality: MunicipalityKey
    start: Day = FIRST_DAY


COLUMNS = tuple(_Entry.model_fields)
_READERS: dict[str, Callable[[str], Any]] = {
    **{column: cells.small_number for column in COLUMNS if column.endswith("_ct_per_kwh")},
    "municipality": cells.municipality,
    "start": cells.day,
    "inhabitants": cells.whole_number,
}


@dataclass
class Municipalities:
    limits: ConcessionLimits
    exists: bool = False
    terms: dict[str, dict[date, Municipality]] = field(default_factory=dict)
    """By key, then by the day from which they hold."""
    refused: set[str | None] = field(default_factory=set)
    """None stands for a row whose key cannot be read, and which may be anyone's."""

    def is_in_doubt(self, contract: Contract) -> bool:
        return contract.municipality is not None and not self.refused.isdisjoint((None, contract.municipality))

    def lacks(self, contract: Contract) -> bool:
        return self.exists and contract.municipality is not None and contract.municipality not in self.terms

    def joined(self, contract: Contract) -> list[Contract]:
        """The contract with its municipality's terms, cut where they change. Raises ValueError if they do not fit."""
        by_start = self.terms.get(contract.municipality or "")
        if not by_start:
            return [contract]
        if contract.start < min(by_start):
            raise ValueError(
                Phrase(
                    "{file} has no row of {municipality} for the days before {start}",
                    file=FILE,
                    municipality=contract.municipality,
                    start=min(by_start),
                )
            )
        starts = [contract.start, *(day for day in sorted(by_start) if contract.start < day <= contract.last_day)]
        ends = [*(day - DAY for day in starts[1:]), contract.end]
        rows = []
        for start, end in zip(starts, ends, strict=True):
            terms = by_start[max(day for day in by_start if day <= start)]
            self._check_size(contract, terms)
            rows.append(contract.but(start=start, end=end, municipality_terms=terms))
        return rows

    def _check_size(self, contract: Contract, terms: Municipality) -> None:
        stated = filter(None, (contract.inhabitants, terms.inhabitants))
        if len({bisect_left(self.limits.inhabitants_up_to, count) for count in stated}) > 1:
            raise ValueError(
                Phrase(
                    "inhabitants is {stated}, but {file} gives {listed}, which pay another concession fee; leave the "
                    "contract's cell empty",
                    stated=contract.inhabitants,
                    file=FILE,
                    listed=terms.inhabitants,
                )
            )


def _maxima_ct(entry: _Entry, law: ConcessionLimits) -> dict[str, Decimal]:
    size = bisect_left(law.inhabitants_up_to, entry.inhabitants) if entry.inhabitants else -1
    return {
        "tariff_ct_per_kwh": law.electricity_tariff[size],
        "off_peak_ct_per_kwh": law.electricity_off_peak,
        "special_ct_per_kwh": law.electricity_special,
        "gas_tariff_ct_per_kwh": law.gas_tariff[size],
        "gas_cooking_ct_per_kwh": law.gas_cooking[size],
        "gas_special_ct_per_kwh": law.gas_special,
    }


def _findings(row: Row, entry: _Entry, law: ConcessionLimits) -> Iterator[Problem]:
    for column, maximum_ct in _maxima_ct(entry, law).items():
        rate_ct = getattr(entry, column)
        if rate_ct and rate_ct > maximum_ct:
            yield row.problem(
                Phrase(
                    "{column} {rate_ct} is above the legal maximum of {maximum_ct} (§2 KAV)",
                    column=column,
                    rate_ct=rate_ct,
                    maximum_ct=maximum_ct,
                ),
                _KEPT,
            )
        elif rate_ct and rate_ct < maximum_ct / 20:
            cause = Phrase(
                "{column} {rate_ct} is very low; it looks like € where ct is meant", column=column, rate_ct=rate_ct
            )
            yield Problem(cause, Phrase("Compare it with the concession agreement."), row.file, row.line, warning=True)


def _key(row: Row) -> str | None:
    try:
        return cells.municipality(row.cells.get("municipality", ""))
    except ValueError:
        return None


def read(workspace: Path, prices: Prices, problems: list[Problem]) -> Municipalities:
    path, limits = workspace / FILE, prices.rates[FIRST_DAY.year].concession
    table = Municipalities(limits, exists=tables.exists(path))
    for row in tables.read(path, ("municipality",), COLUMNS, problems) if table.exists else ():
        entry = row.build(_Entry.model_validate, _READERS)
        if isinstance(entry, list):
            found = [row.problem(problem.cause, _KEPT) for problem in entry]
        else:
            found = list(_findings(row, entry, limits))
            terms = Municipality(**{name: getattr(entry, name) for name in Municipality.model_fields})
            if table.terms.setdefault(entry.municipality, {}).setdefault(entry.start, terms) != terms:
                remedy = Phrase("Keep one of the rows, or give the later one a start.")
                found.append(
                    row.problem(
                        Phrase(
                            "municipality {municipality} stands twice, and differently", municipality=entry.municipality
                        ),
                        remedy,
                    )
                )
        problems += found
        if any(not problem.warning for problem in found):
            table.refused.add(_key(row))
    return table
