"""The market's gates, as the aggregator asks for them, and the queueing of each document that has passed."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import Connection

from netzbill.correspondence import UNSENT, Dossier, Marked, Queued
from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.due_dates import working_days_after
from netzbill.legal_time import DAY, day_of
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.prices.library import Library
from netzbill.storage.market_record import Recorder
from netzbill_aggregator.issuing import Entry
from netzbill_aggregator.market import Gates, Payment
from netzbill_aggregator.settlements import ClosedGate, GateKey
from netzbill_market import carriage
from netzbill_market.envelope import Message
from netzbill_market.planned import Planned
from netzbill_market.price_sheet import PriceSheet
from netzbill_operations.market import filing
from netzbill_operations.market.announcements import Announcer
from netzbill_operations.market.last_gate import LastGate
from netzbill_reports import rendering

WORKING_DAYS_TO_ANSWER_A_NOTE = 2
_NO_INVOIC_TO_SET_OFF = Phrase("It sets off an instalment that went out as an e-invoice")
_NO_INVOIC_TO_CANCEL = Phrase("It cancels a document that did not go out as INVOIC")


class _Obstacle(NamedTuple):
    sheets: list[PriceSheet]
    cause: str | None


def _refused(key: GateKey, dossier: Dossier) -> Iterator[ClosedGate]:
    """A gate for each of the supplier's reasons."""
    assert dossier.refusal is not None
    named = {"kind": dossier.message.kind, "number": dossier.number}
    for reason in dossier.refusal.reasons:
        yield ClosedGate(key=key, values=named | {"tree": reason.tree, "code": reason.code, "text": reason.text})


def gates_of(preceding: Dossier, today: date) -> Iterator[ClosedGate]:
    """What an invoice waits for, as far as this message that precedes it goes."""
    kind, state = preceding.message.kind, preceding.state
    if state in UNSENT:
        yield ClosedGate(key="unsent", values={"kind": kind})
    elif state == "not_received":
        yield from _refused("not_received", preceding)
    elif state == "rejected":
        yield from _refused("note_contested", preceding)
    elif kind == "delivery_note" and state != "accepted":
        assert preceding.sent_at is not None
        day = working_days_after(day_of(preceding.sent_at), WORKING_DAYS_TO_ANSWER_A_NOTE + 1)
        if today < day:
            yield ClosedGate(key="note_unanswered", values={"number": preceding.number, "day": str(day)})


class Clearing:
    """The aggregator's `Market`. Without an outbox to follow, it lets no document pass: its due date would be lost."""

    def __init__(
        self, connection: Connection, catalog: Catalog, library: Library, now: datetime, has_outbox: bool = True
    ) -> None:
        self._connection, self._catalog, self._library, self._has_outbox = connection, catalog, library, has_outbox
        self._today = day_of(now)
        self._recorder = Recorder(connection, now)
        self._announcer = Announcer(self._recorder)
        self._last_gate = LastGate(self._recorder)
        self._documents: Mapping[str, Document] = {}
        self._obstacles: dict[Planned, _Obstacle] = {}
        self._plans: dict[str, tuple[Document, Planned]] = {}
        """By number. Each gate asks again, mostly about the same document."""

    def expect(self, locations: Collection[str], documents: Mapping[str, Document]) -> None:
        """Nearly every draft needs its location's terms and its supplier's price sheets."""
        self._documents = documents
        self._recorder.look_up({"", *locations})
        rows = (row for location in locations for row in self._recorder.rows_at(location).values())
        terms = [row for row in rows if row.kind == "terms"]
        suppliers = {row.supplier for row in terms}
        sheets = [row for row in self._recorder.rows_at("").values() if row.supplier in suppliers]
        self._recorder.load([row.number for row in (*terms, *sheets)])

    def serves(self, supplier_id: str) -> bool:
        return supplier_id in self._catalog.parties.on_edifact

    def has_carried(self, location: str, period: str) -> bool:
        return any((row.kind, row.about) == ("invoice", period) for row in self._recorder.rows_at(location).values())

    def payment(self, instalment: Document) -> Payment:
        """One that did not go out as INVOIC gets no answer, and counts as paid as it does for other suppliers."""
        row = self._recorder.rows_at(instalment.location).get(instalment.number)
        if not (row and instalment.supplier.edifact) or row.kind == "e_invoice" or row.state == "accepted":
            return "paid"
        standing = self._recorder.in_order([row.number])[0].standing
        if standing == "accepted":
            return "paid"
        is_refused = standing in ("rejected", "not_received")
        return "unpaid" if is_refused or self._today > instalment.due_on else instalment.due_on

    def _planned(self, entries: Sequence[Entry]) -> Iterator[Planned]:
        for entry in entries:
            if self.serves(entry.document.supplier.market_id):
                document, planned = self._plans.get(entry.document.number, (None, None))
                if planned is None or (planned.period, document) != (entry.period, entry.document):
                    measured = entry.inputs.measured if entry.inputs else None
                    seen = rendering.as_seen(
                        self._connection, self._library, entry.document, measured, at_hand=self._documents
                    )
                    planned = Planned(entry.period, *seen, self._catalog.prices)
                    self._plans[entry.document.number] = entry.document, planned
                yield planned

    def _why_no_invoic(self, one: Planned) -> str | None:
        if one.document.cancels:
            cancelled = self._recorder.get(one.document.cancels)
            return None if cancelled and cancelled.message.kind == "invoice" else _NO_INVOIC_TO_CANCEL
        rows = self._recorder.rows_at(one.document.location)
        if any(paid.number in rows and rows[paid.number].kind == "e_invoice" for paid in one.document.set_offs):
            return _NO_INVOIC_TO_SET_OFF
        return self._obstacle(one)

    def _obstacle(self, one: Planned) -> str | None:
        """It stands until the supplier's price sheets change."""
        sheets, known = self._announcer.sent_sheets(one.supplier), self._obstacles.get(one)
        if known is None or known.sheets != sheets:
            problem = carriage.obstacle(one, sheets)
            known = self._obstacles[one] = _Obstacle(sheets, problem.cause if problem else None)
        return known.cause

    def _invoic(self, one: Planned) -> tuple[Message, str | None]:
        """The message, and the number that it cites."""
        if cancels := one.document.cancels:
            return one.invoic(), cancels
        cited = self._announcer.cited_by(one)
        number = cited.number if cited else None
        return one.invoic(number), number

    def _is_withheld(self, document: Document) -> bool:
        """The supplier knows nothing of an invoice that it never received, so it is told of no cancellation."""
        cancelled = self._recorder.get(document.cancels) if document.cancels else None
        return cancelled is not None and cancelled.standing == "not_received"

    def _with_disputes(self, preceding: Sequence[Dossier]) -> list[Dossier]:
        """An objection stands until the COMDIS has reached the supplier."""
        upheld = [dossier.marked("upheld") for dossier in preceding if dossier.state == "upheld"]
        return [*preceding, *self._recorder.load([mark.through for mark in upheld if mark and mark.through]).values()]

    def announce(self, entries: Sequence[Entry]) -> Gates:
        invoices = self._planned([entry for entry in entries if not entry.document.cancels])
        carried = sorted((one for one in invoices if not self._why_no_invoic(one)), key=attrgetter("supplier"))
        closed: dict[str, list[ClosedGate]] = defaultdict(list)
        for supplier, group in groupby(carried, attrgetter("supplier")):
            planned = list(group)
            for one, preceding in zip(planned, self._announcer.announce(supplier, planned), strict=True):
                for dossier in self._with_disputes(preceding):
                    closed[one.period] += gates_of(dossier, self._today)
        return closed

    def check(self, entries: Sequence[Entry]) -> Gates:
        planned = list(self._planned(entries))
        if not self._has_outbox:
            return {one.period: [ClosedGate(key="no_outbox")] for one in planned}
        carried = [one for one in planned if not (self._why_no_invoic(one) or self._is_withheld(one.document))]
        closed: dict[str, list[ClosedGate]] = defaultdict(list)
        for one, finding in self._last_gate.findings([(one, self._invoic(one)[0]) for one in carried]):
            values = {"tree": finding.tree, "step": str(finding.step or ""), "code": finding.code}
            values |= {"line": str(finding.line or ""), "text": finding.detail, "day": str(self._today + DAY)}
            closed[one.period].append(ClosedGate(key="check_fails", values=values))
        return closed

    def _note_beside_the_process(self, document: Document) -> None:
        """What a document that is no INVOIC does to those that were."""
        numbers = [document.cancels] if document.cancels else [instalment.number for instalment in document.set_offs]
        for dossier in self._recorder.load(numbers).values():
            mark = Marked(mark="cancelled" if document.cancels else "set_off", through=document.number)
            self._recorder.add(dossier, mark)

    def send(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if not self.serves(entry.document.supplier.market_id):
                self._note_beside_the_process(entry.document)
        for one in self._planned(entries):
            document = one.document
            details: dict[str, object] = {
                "about": one.period,
                "commodity": document.commodity,
                "last_day": document.period_end,
                "due": document.due,
                "due_on": document.due_on,
            }
            if cause := self._why_no_invoic(one):
                parties = {"sender": document.operator_id, "supplier": one.supplier}
                serial = self._recorder.next_serial()
                queued = Queued(serial=serial, kind="e_invoice", cause=cause, **parties, **details)
                self._recorder.begin(document.location, document.number, queued)
                self._note_beside_the_process(document)
                continue
            message, cites = self._invoic(one)
            details |= {"cites": cites, "lines": _lines_of(one)}
            dossier = filing.queue(self._recorder, "invoice", document.location, message, **details)
            if self._is_withheld(document):
                self._recorder.add(dossier, Marked(mark="withheld"))
            if document.cancels and (cancelled := self._recorder.get(document.cancels)):
                self._recorder.add(cancelled, Marked(mark="cancelled", through=document.number))
                if cancelled.standing != "accepted":
                    self._recorder.add(dossier, Marked(mark="cleared"))

    def settled(self, location: str, period: str, in_force: Sequence[Document]) -> None:
        rows = self._recorder.rows_at(location)
        invoices = self._recorder.load([document.number for document in in_force if document.number in rows]).values()
        cited = self._recorder.load([one.message.cites for one in invoices if one.message.cites])
        self._announcer.keep_only(location, period, list(cited.values()))

    def close(self) -> list[Event]:
        return self._recorder.save()


def _lines_of(one: Planned) -> tuple[str, ...]:
    """An INVOIC's positions need not be the ledger's lines, and a rejection counts those."""
    billed = () if one.document.cancels else one.positions
    return tuple(f"{p.line.text} ({p.article}) from {p.line.start} to {p.line.end}" for p in billed)
