"""What one run has sent to suppliers and heard from them, in a few lines."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from netzbill.correspondence import Answered, MarketRecorded, Sent
from netzbill.model import Event
from netzbill.storage import market_record
from netzbill_reports import market_wording
from netzbill_reports.wording import plural

_SHOWN = 20
_VERDICTS = {"accepted": "accepted", "rejected": "rejected", "received": "received", "not_received": "not received"}


def _first_few(lines: Sequence[str]) -> Iterator[str]:
    yield from lines[:_SHOWN]
    if len(lines) > _SHOWN:
        yield f"  and {len(lines) - _SHOWN:,} more; `netzbill open-items` lists them all."


def summary(connection: Connection, events: Sequence[Event], dry_run: bool = False) -> Iterator[str]:
    facts = [event for event in events if isinstance(event, MarketRecorded)]
    answers = [(fact.number, fact.what) for fact in facts if isinstance(fact.what, Answered)]
    if answers:
        counts = Counter(_VERDICTS[answer.verdict] for _, answer in answers)
        yield f"Read {plural(len(answers), 'answer')}: {', '.join(f'{n:,} {word}' for word, n in counts.items())}."
    refused = market_record.load(
        connection, {n for n, answer in answers if answer.verdict in ("rejected", "not_received")}
    )
    standing = [dossier for dossier in refused.values() if dossier.state != "accepted"]
    yield from _first_few([f"  {dossier.number}: {market_wording.refusal(dossier)}." for dossier in standing])
    if sent := market_record.load(connection, {fact.number for fact in facts if isinstance(fact.what, Sent)}):
        files = {dossier.bundled.file for dossier in sent.values() if dossier.bundled}
        verb = "Would write" if dry_run else "Wrote"
        yield f"{verb} {plural(len(sent), 'message')} in {plural(len(files), 'file')} to outbox/."
        causes = {number: one.message.cause.rstrip(".") for number, one in sent.items() if one.message.cause}
        yield from _first_few([f"  {number} is an e-invoice: {cause}." for number, cause in causes.items()])
