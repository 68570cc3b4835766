"""How documents and open periods read in a terminal."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.text import for_shell
from netzbill_cli import suggestions
from netzbill_cli.output import counted, say
from netzbill_reports import status
from netzbill_reports.status import PeriodStatus

DOCUMENT_HEADER = ("Number", "Type", "Location", "From", "To", "Net €", "VAT €", "Gross €", "Remark")


def document_row(document: Document) -> tuple[object, ...]:
    remarks = [
        document.subject if document.subject not in ("network", "instalment") else None,
        f"cancels {document.cancels}" if document.cancels else None,
        f"replaces {document.replaces}" if document.replaces else None,
    ]
    head = (document.number, document.type, document.location, document.period_start, document.period_end)
    return (*head, document.net, document.vat, document.gross, ", ".join(filter(None, remarks)))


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
    """The first few that wait or are held, and how many there are."""

    held: list[PeriodStatus]
    waiting: list[PeriodStatus]
    held_count: int
    waiting_count: int

    @classmethod
    def of(cls, connection: Connection, limit: int) -> "OpenPeriods":
        counts = status.counts(connection, quick=True)
        held, waiting = (sum(n for (state, _), n in counts.items() if state == one) for one in ("held", "waiting"))
        return cls(
            list(status.listing(connection, ("held",), limit=limit, quick=True)) if held else [],
            list(status.listing(connection, ("waiting",), limit=limit, quick=True)) if waiting else [],
            held,
            waiting,
        )

    def tell(self, folder: Path) -> None:
        for label, entries, count in (
            ("Waiting", self.waiting, self.waiting_count),
            ("Held", self.held, self.held_count),
        ):
            if entries:
                say(f"{label}: {counted(count, 'period')}")
                say("\n".join(line for entry in entries for line in period_lines(entry)))
            if count > len(entries):
                say(f"  and {count - len(entries):,} more; `netzbill status {for_shell(folder)}` lists them all.")
