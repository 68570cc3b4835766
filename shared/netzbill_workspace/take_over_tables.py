"""opening.csv and instalments.csv. A location with a bad row in either keeps what it had."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from netzbill import ids
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.take_over import Opening, PaidInstalment
from netzbill_workspace import cells, tables
from netzbill_workspace.tables import Record, Row

_KEPT = Phrase("Correct the row; until then the location keeps the contracts it had.")


@dataclass
class HandOver:
    openings: dict[str, Opening] = field(default_factory=dict)
    paid: dict[str, list[PaidInstalment]] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)


def _location(cell: str) -> str:
    return ids.market_location(cells.identifier(cell))


def _records(
    path: Path,
    kind: type[Record],
    required: tuple[str, ...],
    named: Collection[str],
    result: HandOver,
    problems: list[Problem],
) -> Iterator[tuple[Row, str, Record]]:
    def build(values: dict[str, Any]) -> Record:
        if values.pop("location", None) not in named:
            raise ValueError(Phrase("the location has no row in contracts.csv"))
        return kind.model_validate(values)

    if not tables.exists(path):
        return
    for row in tables.read(path, ("location", *required), ("location", *kind.model_fields), problems):
        readers: dict[str, Callable[[str], Any]] = {"location": _location, "month": cells.month, "issued_on": cells.day}
        readers |= dict.fromkeys(("kwh", "peak_kw", "net"), partial(cells.number, decimal_mark=row.decimal_mark))
        record = row.build(build, readers | {"high_months": cells.whole_number, "number": ids.undamaged})
        location = row.cells.get("location", "")
        with suppress(ValueError):
            location = _location(location)
        if isinstance(record, list):
            problems += [row.problem(problem.cause, _KEPT) for problem in record]
            result.refused.add(location)
        else:
            yield row, location, record


def read(workspace: Path, named: Collection[str], problems: list[Problem]) -> HandOver:
    """`named` are the locations of contracts.csv."""
    result = HandOver()
    for row, location, opening in _records(
        workspace / "opening.csv", Opening, ("kwh", "peak_kw"), named, result, problems
    ):
        if result.openings.setdefault(location, opening) != opening:
            problems.append(row.problem(Phrase("{location} stands twice, and differently", location=location), _KEPT))
            result.refused.add(location)
    required = ("number", "month", "net")
    for row, location, paid in _records(
        workspace / "instalments.csv", PaidInstalment, required, named, result, problems
    ):
        earlier = result.paid.setdefault(location, [])
        if paid in earlier:
            continue
        if any(other.month == paid.month for other in earlier):
            problems.append(
                row.problem(
                    Phrase("{location} has two instalments for {month:%Y-%m}", location=location, month=paid.month),
                    _KEPT,
                )
            )
            result.refused.add(location)
        earlier.append(paid)
    return result
