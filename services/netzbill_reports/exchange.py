"""What one run has sent to suppliers and heard from them, in a few lines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from sqlalchemy import Connection

from netzbill.correspondence import Answered, Dossier, MarketRecorded, Sent
from netzbill.derived import Event
from netzbill.phrases import Phrase, counted, joined, translatable
from netzbill.storage import market_record
from netzbill_reports import market_wording

_SHOWN = 20
_VERDICTS = {
    "accepted": translatable("{count:,} accepted"),
    "rejected": translatable("{count:,} rejected"),
    "received": translatable("{count:,} received"),
    "not_received": translatable("{count:,} not received"),
}


def _first_few(lines: Iterable[str], count: int) -> Iterator[str]:
    yield from islice(lines, _SHOWN)
    if count > _SHOWN:
        yield "  " + Phrase("and {count:,} more; `netzbill open-items` lists them all.", count=count - _SHOWN)


@dataclass
class Tally:
    """Counts the facts as they come, since a town's would not fit into memory."""

    connection: Connection
    _verdicts: Counter[str] = field(default_factory=Counter)
    _refused: set[str] = field(default_factory=set)
    _sent: int = 0
    _references: set[str] = field(default_factory=set)
    _e_invoices: set[str] = field(default_factory=set)

    def add(self, events: Sequence[Event]) -> None:
        facts = [event for event in events if isinstance(event, MarketRecorded)]
        for fact in facts:
            if isinstance(fact.what, Answered):
                self._verdicts[fact.what.verdict] += 1
                if fact.what.verdict in ("rejected", "not_received"):
                    self._refused.add(fact.number)
        sent = {fact.number for fact in facts if isinstance(fact.what, Sent)}
        self._sent += len(sent)
        for row in market_record.search_rows(self.connection, sent):
            if row.kind == "e_invoice":
                self._e_invoices.add(row.number)
            elif row.reference:
                self._references.add(row.reference)

    def _dossiers(self, numbers: Iterable[str]) -> Iterator[Dossier]:
        return (market_record.load(self.connection, [number])[number] for number in sorted(numbers))

    def _heard(self) -> Iterator[str]:
        if count := self._verdicts.total():
            verdicts = joined(", ", (Phrase(_VERDICTS[key], count=n) for key, n in self._verdicts.items()))
            yield counted(
                "Read {count:,} answer: {verdicts}.", "Read {count:,} answers: {verdicts}.", count, verdicts=verdicts
            )
        refused = market_record.search_rows(self.connection, self._refused)
        standing = [row.number for row in refused if row.state != "accepted"]
        lines = (f"  {one.number}: " + market_wording.refusal(one) + "." for one in self._dossiers(standing))
        yield from _first_few(lines, len(standing))

    def summary(self, dry_run: bool = False) -> Iterator[str]:
        yield from self._heard()
        if self._sent:
            yield Phrase(
                translatable("Would write {messages} in {files} to outbox/.")
                if dry_run
                else translatable("Wrote {messages} in {files} to outbox/."),
                messages=counted("{count:,} message", "{count:,} messages", self._sent),
                files=counted("{count:,} file", "{count:,} files", len(self._references) + len(self._e_invoices)),
            )
            yield from _first_few(map(_why_an_e_invoice, self._dossiers(self._e_invoices)), len(self._e_invoices))


def _why_an_e_invoice(dossier: Dossier) -> str:
    cause = market_wording.without_full_stop(dossier.message.cause)
    return "  " + Phrase("{number} is an e-invoice: {cause}.", number=dossier.number, cause=cause)


def summary(connection: Connection, events: Sequence[Event]) -> Iterator[str]:
    tally = Tally(connection)
    tally.add(events)
    return tally.summary()
