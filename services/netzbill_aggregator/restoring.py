"""A ledger that went back: takes lost documents in again, and passes over the numbers of those that are gone."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection, select, update

from netzbill.documents import SERIAL_DIGITS, Document, LedgerRecord
from netzbill.legal_time import day_start_s, microseconds
from netzbill.money import ZERO_EUR
from netzbill.storage.bulk import insert
from netzbill.storage.packs import Content
from netzbill.storage.schema import gaps, ledger_head, taken_back
from netzbill_aggregator import gates, ledger, settlement_store
from netzbill_aggregator.changes import Change
from netzbill_aggregator.issuing import Inputs
from netzbill_aggregator.settlements import BilledDays, Settlement


@dataclass
class Restorer:
    connection: Connection
    now: datetime
    came_back: list[Document] = field(default_factory=list)
    gone: list[range] = field(default_factory=list)
    """Serials."""
    has_doubted: bool = False

    def __post_init__(self) -> None:
        self.serial, self._last_hash = ledger.lock(self.connection)

    def pass_over(self, last_serial: int, hash_after: str | None = None) -> None:
        """Notes the numbers up to this one as gone. The chain goes on from `hash_after`, where that is known."""
        if gone := range(self.serial + 1, last_serial + 1):
            self.serial, self._last_hash = (
                last_serial,
                hash_after or ledger.chained(self._last_hash, (b"%d" % last_serial, b"")),
            )
            insert(self.connection, gaps, [(gone.start, last_serial, self._last_hash, microseconds(self.now))])
            self.connection.execute(update(ledger_head).values(serial=self.serial, hash=self._last_hash))
            self.gone.append(gone)
            self.doubt()

    def doubt(self) -> None:
        """Something is lost for good: a document, a decision or input. Drafts for the days until now need approval."""
        noted = update(ledger_head).values(doubted_us=microseconds(self.now), doubted_serial=self.serial)
        self.connection.execute(noted)
        settlement_store.make_all_drafts_due(self.connection)
        self.has_doubted = True

    def take_back(self, serial: int, document: Document, record: LedgerRecord) -> None:
        """In the order of issue. One that is not as it was hashed, or builds on one that is gone, stays gone."""
        content = Content(document.model_dump_json(), record.inputs)
        is_whole = ledger.chained(record.previous_hash, content.encode()) == record.hash
        if not is_whole or (serial == self.serial + 1 and record.previous_hash != self._last_hash):
            return
        stored = settlement_store.load(self.connection, [document.location])[document.location]
        # Intake's next revision must be higher than a new entry's; `recovery` sees to that.
        entry = stored.get(record.period) or Settlement(record.period, revision=1)
        if not self._fits(document, record, entry):
            return
        self.pass_over(serial - 1, record.previous_hash)
        ledger.append_as_it_was(self.connection, serial, document, record)
        insert(self.connection, taken_back, [(document.number, microseconds(self.now))])
        self.serial, self._last_hash = serial, record.hash
        self._put_in_force(document, entry)
        self.came_back.append(document)

    def _fits(self, document: Document, record: LedgerRecord, entry: Settlement) -> bool:
        if entry.numbers.get(document.subject) != document.cancels:
            return False
        named = set(Inputs.model_validate_json(record.inputs).followed if record.inputs else ())
        named.update(filter(None, [document.replaces]))
        return ledger.load(self.connection, named).keys() == named

    def _put_in_force(self, document: Document, entry: Settlement) -> None:
        """The period is then pending: intake must announce it again, and what differs waits for approval."""
        if document.cancels:
            del entry.numbers[document.subject]
        else:
            entry.numbers[document.subject] = document.number
        entry.billed = None
        if in_force := list(ledger.load(self.connection, entry.numbers.values()).values()):
            latest = max(in_force, key=lambda one: one.issued_at)
            net_eur = sum((one.net for one in in_force), ZERO_EUR)
            entry.billed = BilledDays(latest.period_start, latest.period_end, net_eur)
        entry.enter("pending")
        entry.announcement, entry.answers, entry.changed = None, {}, True
        entry.marks = entry.marks.but(after_restore=True, approved=None)
        settlement_store.save(self.connection, {document.location: {entry.key: entry}})


def mark_what_may_be_gone(connection: Connection, changes: Iterable[Change]) -> None:
    """Marks the drafts that something which a restore has lost for good may concern."""
    doubted_us, last_serial = connection.execute(select(ledger_head.c.doubted_us, ledger_head.c.doubted_serial)).one()
    if doubted_us is None:
        return
    for change in changes:
        is_billed_since = any(int(number[-SERIAL_DIGITS:]) > last_serial for number in change.entry.numbers.values())
        # A period that was still running can have had no document, but its values can have been withdrawn.
        from_s = min(gates.billable_from_s(change), day_start_s(change.period.start))
        if from_s * 10**6 <= doubted_us and not is_billed_since:
            marks = change.entry.marks
            if not marks.after_restore:  # An approval from before the backup was most likely carried out since.
                change.entry.marks = marks.but(after_restore=True, approved=None)
