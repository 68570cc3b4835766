"""The supplier's check, put to drafts with what the record says that their supplier has."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import lru_cache

from netzbill.correspondence import Dossier
from netzbill.documents import Document
from netzbill.legal_time import day_of
from netzbill.storage.market_record import Recorder
from netzbill_market import envelope
from netzbill_market.checking import reading
from netzbill_market.checking.judging import judge
from netzbill_market.checking.verdicts import Finding
from netzbill_market.envelope import Message
from netzbill_market.planned import Planned
from netzbill_operations.market.announcements import SHEETS_KEPT


def _as_received(message: Message, at: datetime) -> list[reading.Message]:
    """The check reads only what would stand in a file."""
    return reading.read_segments(envelope.segments(message, "1", at))


_sheet_as_received = lru_cache(maxsize=SHEETS_KEPT)(_as_received)


def _first_day_compared(document: Document) -> date:
    """The check compares an instalment only with what bills its own days. Anything else may build on its year."""
    return document.period_start if document.type == "instalment" else date(document.period_start.year, 1, 1)


def _exchanged(dossier: Dossier) -> Iterator[reading.Message]:
    """The message, and the answer that stands. A rejection that a clerk has disputed does not."""
    sent = dossier.message
    if not sent.segments or sent.kind == "dispute" or dossier.is_withheld or dossier.standing == "not_received":
        return
    read = _sheet_as_received if sent.kind == "price_sheet" else _as_received
    yield from read(envelope.recorded(dossier), dossier.entries[0].at)
    for entry in reversed(dossier.entries):
        if (answer := entry.what).fact == "answered" and answer.verdict == dossier.standing:
            message = Message(answer.identifier, sent.supplier, sent.sender, "", answer.segments, "")
            yield from _as_received(message, entry.at)
            return


class LastGate:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._price_sheets: dict[tuple[str, int], list[reading.Message]] = {}

    def _sheets_of(self, supplier: str) -> list[reading.Message]:
        """Within a transaction a sheet may be added, but none is answered."""
        rows = self._recorder.rows_at("")
        if (key := (supplier, len(rows))) not in self._price_sheets:
            dossiers = self._recorder.in_order([row.number for row in rows.values() if row.supplier == supplier])
            self._price_sheets[key] = [message for dossier in dossiers for message in _exchanged(dossier)]
        return self._price_sheets[key]

    def _is_cancelled_elsewhere(self, dossier: Dossier) -> bool:
        """While its supplier was off the process."""
        cancelled = dossier.marked("cancelled")
        return bool(cancelled and cancelled.through and self._recorder.get(cancelled.through) is None)

    def _sent_otherwise(self, planned: Sequence[Planned]) -> set[str]:
        """What the drafts cite, and was no INVOIC of netzbill's: a former system's, or one beside the process."""
        cited = {number for one in planned for number in one.background.cited}
        cited.update(instalment.number for one in planned for instalment in one.document.set_offs)
        return cited - {number for number, one in self._recorder.load(cited).items() if one.message.kind == "invoice"}

    def _earlier(self, planned: Sequence[Planned]) -> Iterator[reading.Message]:
        """Of the location from the first day that the check compares, and whatever the drafts cite or are numbered."""
        documents = [one.document for one in planned]
        since, own = min(map(_first_day_compared, documents)), {document.number for document in documents}
        rows = self._recorder.rows_at(documents[0].location).values()
        numbers = [row.number for row in rows if row.last_day >= since or row.number in own]
        cited = {number for one in planned for number in one.background.cited}
        set_off = {instalment.number for document in documents for instalment in document.set_offs}
        for dossier in self._recorder.load({*numbers, *cited}).values():
            is_set_off_elsewhere = dossier.marked("set_off") and dossier.number not in set_off
            if not (is_set_off_elsewhere or self._is_cancelled_elsewhere(dossier)):
                yield from _exchanged(dossier)
        for supplier in {document.supplier.market_id for document in documents}:
            yield from self._sheets_of(supplier)

    def findings(self, drafts: Sequence[tuple[Planned, Message]]) -> Iterator[tuple[Planned, Finding]]:
        """The drafts are one location's, in the order in which they would go out."""
        if not drafts:
            return
        now, planned = self._recorder.now, [one for one, _ in drafts]
        new = [read for _, message in drafts for read in _as_received(message, now)]
        verdicts = judge(new, list(self._earlier(planned)), day_of(now), self._sent_otherwise(planned))
        for one, verdict in zip(planned, verdicts, strict=True):
            yield from ((one, finding) for finding in verdict.findings)
