"""How documents and open periods read in a terminal."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.text import for_shell
from netzbill_cli import suggestions
from netzbill_cli.output import counted, say
from netzbill_reports import status
from netzbill_reports.status import PeriodStatus, State

_SHOWN: dict[State, int] = {"waiting": 5, "held": 8}
"""So that a run's summary fits a screen."""
DOCUMENT_HEADER = ("Number", "Type", "Location", "From", "To", "Net €", "VAT €", "Gross €", "Remark")


def _document_row(document: Document) -> tuple[object, ...]:
    remarks = [
        document.subject if document.subject not in ("network", "instalment") else None,
        f"cancels {document.cancels}" if document.cancels else None,
        f"replaces {document.replaces}" if document.replaces else None,
    ]
    head = (document.number, document.type, document.location, document.period_start, document.period_end)
    return (*head, document.net, document.vat, document.gross, ", ".join(filter(None, remarks)))


def document_rows(documents: Iterable[Document]) -> Iterator[tuple[object, ...]]:
    """What a document sets off has a row of its own, so that each column can be summed."""
    for document in documents:
        yield _document_row(document)
        if document.set_offs:
            amounts = (-document.set_off_net, -document.set_off_vat, document.due - document.gross)
            yield None, "set off", None, None, None, *amounts, counted(len(document.set_offs), "instalment")


def period_lines(entry: PeriodStatus, intervals: bool = False) -> Iterator[str]:
    yield f"  {entry.location}  {entry.period_start} to {entry.period_end}  {entry.cause}: {entry.message}."
    if draft := entry.draft:
        cancelling = f", cancels {', '.join(draft.cancels)}" if draft.cancels else ""
        yield f"      Draft: {draft.net:,f} € net{cancelling}; difference {draft.difference:+,f} €"
    if intervals:
        for one in entry.intervals:
            yield f"      {one.channel}  {one.start:%F %R%z} to {one.end:%F %R%z}"
    if not entry.remedy.startswith("Nothing"):
        yield f"      {suggestions.completed(entry.remedy, entry.location, entry.period_start)}"


@dataclass
class OpenPeriods:
    """The first few that wait or are held, and how many there are of each cause."""

    shown: dict[State, list[PeriodStatus]]
    by_cause: dict[State, Counter[str]]

    @classmethod
    def of(cls, connection: Connection) -> "OpenPeriods":
        by_cause: dict[State, Counter[str]] = {state: Counter() for state in _SHOWN}
        for (state, cause), count in status.counts(connection, quick=True).items():
            by_cause[state][cause] = count
        shown = {
            state: list(status.listing(connection, (state,), limit=limit, quick=True)) if by_cause[state] else []
            for state, limit in _SHOWN.items()
        }
        return cls(shown, by_cause)

    @property
    def held_count(self) -> int:
        return self.by_cause["held"].total()

    def tell(self, folder: Path) -> None:
        for state, entries in self.shown.items():
            count = self.by_cause[state].total()
            if entries:
                say(f"{state.capitalize()}: {counted(count, 'period')}")
                say("\n".join(line for entry in entries for line in period_lines(entry)))
            if count > len(entries):
                causes = ", ".join(f"{number:,} {cause}" for cause, number in self.by_cause[state].most_common())
                say(f"  and {count - len(entries):,} more; `netzbill status {for_shell(folder)}` lists them all.")
                say(f"  By cause: {causes}.")


_DELETED = {
    "documents": "document",
    "registers": "register reading",
    "blocks": "load profile block",
    "messages": "market message",
    "periods": "period",
    "contracts": "contract row",
    "orders": "order",
    "decisions": "clerk's decision",
    "dead_letters": "dead letter",
}


def deleted(counts: Counter[str], kept_from: date) -> str:
    """What a deletion has taken, to follow the verb."""
    parts = [counted(counts[key], noun) for key, noun in _DELETED.items() if counts[key]]
    where = f", at {counted(counts['locations'], 'location')}" if counts["locations"] else ""
    return f"{', '.join(parts) or 'nothing'} of the years before {kept_from.year}{where}"
