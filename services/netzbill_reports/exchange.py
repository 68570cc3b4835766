"""What one run has sent to suppliers and heard from them, in a few lines."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from netzbill.correspondence import Answered, MarketRecorded, Sent
from netzbill.model import Event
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


def _first_few(lines: Sequence[str]) -> Iterator[str]:
    yield from lines[:_SHOWN]
    if len(lines) > _SHOWN:
        yield "  " + Phrase("and {count:,} more; `netzbill open-items` lists them all.", count=len(lines) - _SHOWN)


def summary(connection: Connection, events: Sequence[Event], dry_run: bool = False) -> Iterator[str]:
    facts = [event for event in events if isinstance(event, MarketRecorded)]
    answers = [(fact.number, fact.what) for fact in facts if isinstance(fact.what, Answered)]
    if answers:
        counts = Counter(_VERDICTS[answer.verdict] for _, answer in answers)
        verdicts = joined(", ", (Phrase(key, count=count) for key, count in counts.items()))
        yield counted(
            "Read {count:,} answer: {verdicts}.", "Read {count:,} answers: {verdicts}.", len(answers), verdicts=verdicts
        )
    refused = market_record.load(
        connection, {n for n, answer in answers if answer.verdict in ("rejected", "not_received")}
    )
    standing = [dossier for dossier in refused.values() if dossier.state != "accepted"]
    yield from _first_few([f"  {dossier.number}: " + market_wording.refusal(dossier) + "." for dossier in standing])
    if sent := market_record.load(connection, {fact.number for fact in facts if isinstance(fact.what, Sent)}):
        files = {dossier.bundled.file for dossier in sent.values() if dossier.bundled}
        yield Phrase(
            translatable("Would write {messages} in {files} to outbox/.")
            if dry_run
            else translatable("Wrote {messages} in {files} to outbox/."),
            messages=counted("{count:,} message", "{count:,} messages", len(sent)),
            files=counted("{count:,} file", "{count:,} files", len(files)),
        )
        e_invoices = [
            "  "
            + Phrase("{number} is an e-invoice: {cause}.", number=number, cause=market_wording.without_full_stop(cause))
            for number, one in sent.items()
            if (cause := one.message.cause)
        ]
        yield from _first_few(e_invoices)
