"""Each period's settlement in SQL. Answers that do not yet make an invoice are kept here, so none is lost."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from netzbill.events import LinesPriced, Objection, UsageMeasured
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.schema import settlements
from netzbill_aggregator.settling import Settlement


@cache
def _answers() -> TypeAdapter[dict[str, LinesPriced]]:
    return TypeAdapter(dict[str, LinesPriced])


def load(connection: Connection, locations: Collection[str]) -> dict[str, dict[str, Settlement]]:
    found: dict[str, dict[str, Settlement]] = defaultdict(dict)
    for row in rows_in(connection, select(settlements), settlements.c.location, locations):
        found[row.location][row.period] = Settlement(
            revision=row.revision,
            state=row.state,
            objection=Objection(cause=row.cause, remedy=row.remedy) if row.cause else None,
            measured=UsageMeasured.model_validate_json(row.measured) if row.measured else None,
            answers=_answers().validate_json(row.answers) if row.answers else {},
            numbers=json.loads(row.numbers) if row.numbers else {},
        )
    return found


def save(connection: Connection, by_location: Mapping[str, Mapping[str, Settlement]]) -> None:
    rows = [
        (
            location,
            period,
            entry.revision,
            entry.state,
            entry.objection.cause if entry.objection else None,
            entry.objection.remedy if entry.objection else None,
            entry.measured.compact_json() if entry.measured else None,
            _answers().dump_json(entry.answers, exclude_defaults=True).decode() if entry.answers else None,
            json.dumps(entry.numbers) if entry.numbers else None,
        )
        for location, entries in by_location.items()
        for period, entry in entries.items()
        if entry.changed
    ]
    upsert(connection, settlements, rows)
