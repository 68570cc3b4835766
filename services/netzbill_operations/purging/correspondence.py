"""A location's old market messages. They go with the days that they are about, and are kept as long as documents."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, select

from netzbill.correspondence import UNSENT, Answered, Bundled, Dossier
from netzbill.legal_time import LAST_DAY, day_of
from netzbill.retention import Span
from netzbill.storage import guards, market_record, schema
from netzbill.storage.bulk import delete_in

_table = schema.market_messages.c


@dataclass
class OldMessages:
    kept_from: date
    dossiers: dict[str, Dossier]
    first_days: Mapping[str, date]
    """Of the old documents, by number."""

    @classmethod
    def load(
        cls, connection: Connection, location: str, kept_from: date, first_days: Mapping[str, date]
    ) -> "OldMessages":
        may_be_old = (_table.last_day < kept_from) | _table.kind.in_(("terms", "dispute"))
        numbers = connection.scalars(select(_table.number).where(_table.location == location, may_be_old))
        return cls(kept_from, market_record.load(connection, {*numbers, *first_days}), first_days)

    def _day(self, dossier: Dossier) -> date:
        """By which it belongs before or after a cut. A dispute goes with its invoice."""
        about = dossier.message.cites if dossier.message.kind == "dispute" else dossier.number
        return self.first_days.get(about or "", dossier.message.last_day)

    def _is_past(self, dossier: Dossier) -> bool:
        return day_of(dossier.entries[-1].at) < self.kept_from and dossier.state not in UNSENT

    def spans(self) -> Iterator[Span]:
        for number, dossier in self.dossiers.items():
            if not self._is_past(dossier):
                evidence = f"message {number}, last on {day_of(dossier.entries[-1].at)}"
                yield Span.kept_from(self._day(dossier), "exchanged_later", evidence)

    def before(self, first_day: date, suppliers: Collection[str]) -> list[Dossier]:
        """Billing terms have no last day. They go when their supplier is none of those that are left."""
        return [
            dossier
            for dossier in self.dossiers.values()
            if self._day(dossier) < first_day
            or (self._day(dossier) == LAST_DAY and dossier.message.supplier not in suppliers and self._is_past(dossier))
        ]


def files_of(dossiers: Collection[Dossier]) -> set[str]:
    """In which they went and their answers came, as paths below the market's folder."""
    sent = {f"outbox/{fact.file}" for dossier in dossiers for fact in dossier.facts(Bundled)}
    return sent | {fact.file for dossier in dossiers for fact in dossier.facts(Answered) if fact.file}


def delete(connection: Connection, dossiers: Collection[Dossier]) -> int:
    """The caller holds the ledger's lock."""
    if not (numbers := [dossier.number for dossier in dossiers]):
        return 0
    with guards.lifted(connection, schema.market_record):
        delete_in(connection, schema.market_record.c.number, numbers)
    return delete_in(connection, _table.number, numbers)
