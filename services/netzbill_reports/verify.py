"""Checks a ledger against itself, and every invoice against the inputs stored with it."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, func, select

from netzbill import RULES
from netzbill.documents import SERIAL_DIGITS, Document
from netzbill.events import UsageMeasured
from netzbill.legal_time import DAY, day_start_s
from netzbill.model import fingerprint
from netzbill.money import amount_eur, hundredths
from netzbill.prices.sheet import Sheet
from netzbill.problems import Refusal
from netzbill.storage import deletions
from netzbill.storage.database import library_on
from netzbill.storage.deletions import Deletion
from netzbill.storage.packing import altered_dictionaries
from netzbill.storage.packs import PACKED, content_of, line_counts
from netzbill.storage.schema import (
    deleted_documents,
    documents,
    gaps,
    ledger_head,
    library,
    periods,
    taken_back,
    totals,
)
from netzbill.usage import MonthUsage
from netzbill_aggregator import document_sums, drafts, ledger, settlement_store
from netzbill_aggregator.drafts import Billed, TakenOver
from netzbill_aggregator.issuing import Inputs, negated
from netzbill_charges import network_charge
from netzbill_intake.profiles.measuring import with_uniform_losses
from netzbill_intake.store.period_store import usage_of
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_reactive.handler import reactive
from netzbill_reports import invoices, status, traces

_PAGE = 5000
_OWN = ("number", "issued_at", "issued_on", "due_on", "operator", "supplier", "notices")
"""What a cancellation does not repeat."""


@dataclass
class Verdict:
    documents: int = 0
    last_hash: str = ""
    findings: list[str] = field(default_factory=list)
    by_arithmetic_only: list[str] = field(default_factory=list)
    """Documents of earlier rules, for which today's rules give other lines. That is no finding."""
    gone: list[range] = field(default_factory=list)
    """The serials that were passed over after a restore. That is no finding either."""
    without_readings: list[str] = field(default_factory=list)
    """Documents that were taken back after a restore, and whose readings are no longer those of their period."""
    deletions: list[Deletion] = field(default_factory=list)


class _Link(NamedTuple):
    """A document in the chain. A deleted one has left only its serial and hash."""

    serial: int
    hash: str
    number: str = ""
    packed: bytes = b""
    deletion: int | None = None


def _deleted_links(connection: Connection) -> Iterator[_Link]:
    query, serial = select(deleted_documents).order_by(deleted_documents.c.serial).limit(_PAGE), 0
    while page := connection.execute(query.where(deleted_documents.c.serial > serial)).all():
        serial = page[-1].serial
        yield from (_Link(row.serial, row.hash, deletion=row.deletion) for row in page)


def _links(connection: Connection) -> Iterator[_Link]:
    columns = (documents.c.hash, documents.c.number, PACKED)
    kept = (_Link(*row) for row in invoices.rows(connection, invoices.EVERYTHING, *columns))
    return heapq.merge(kept, _deleted_links(connection), key=lambda link: link.serial)


def _deletion_findings(connection: Connection, recorded: Sequence[Deletion]) -> Iterator[str]:
    """Documents are numbered in the order of issue, so no deleted one may follow one that is within the retention."""
    table, by_id = deleted_documents, {deletion.id: deletion for deletion in recorded}
    query = select(table.c.deletion, func.count(), func.max(table.c.serial)).group_by(table.c.deletion)
    for deletion_id, count, last_serial in connection.execute(query).all():
        deletion = by_id.get(deletion_id)
        if deletion is None or deletion.counts["documents"] != count:
            yield f"The documents deleted up to serial {last_serial} are not those that `netzbill purge` has recorded"
            continue
        earlier = select(documents.c.issued_on).where(documents.c.serial < last_serial)
        issued_on = connection.scalar(earlier.order_by(documents.c.serial.desc()).limit(1))
        if issued_on and issued_on >= deletion.kept_from:
            yield f"The document with serial {last_serial} was deleted within its retention"


def _follows(connection: Connection, link: _Link, previous_hash: str) -> bool:
    try:
        return ledger.chained(previous_hash, content_of(connection, link).encode()) == link.hash
    except Refusal:
        return False


def _chain_findings(connection: Connection, verdict: Verdict) -> Iterator[str]:
    yield from (f"The dictionary {key} was altered" for key in altered_dictionaries(connection))
    last_serial, gap_at = 0, {gap.first_serial: gap for gap in connection.execute(select(gaps))}

    def past_gaps(serial: int) -> int:
        while gap := gap_at.pop(serial + 1, None):
            verdict.gone.append(range(gap.first_serial, gap.last_serial + 1))
            serial, verdict.last_hash = gap.last_serial, gap.hash
        return serial

    for link in _links(connection):
        last_serial, number = past_gaps(last_serial), link.number or f"Serial {link.serial:0{SERIAL_DIGITS}}"
        if link.serial != last_serial + 1 or not number.endswith(f"{link.serial:0{SERIAL_DIGITS}}"):
            yield f"{number}: the numbering has a gap; serial {last_serial + 1} is missing"
        if link.deletion is None:
            if not _follows(connection, link, verdict.last_hash):
                yield f"{number}: the hash chain breaks here; this document or the one before it was altered"
            verdict.documents += 1
        last_serial, verdict.last_hash = link.serial, link.hash
    last_serial = past_gaps(last_serial)
    head = connection.execute(select(ledger_head.c.serial, ledger_head.c.hash)).one()
    if tuple(head) != (last_serial, verdict.last_hash):
        yield f"The ledger should end with serial {head.serial}, but the chain ends otherwise, at {last_serial}"
    with suppress(Refusal):  # A damaged pack is named with its documents.
        if sum(line_counts(connection)) != verdict.documents:
            yield "The packs do not hold exactly the texts of the documents that are kept"
    for key, body in connection.execute(select(library)):
        if fingerprint(body) != key:
            yield f"The prices or parties stored under {key} were altered"


def _arithmetic_findings(document: Document) -> Iterator[str]:
    for line in document.lines:
        if line.amount != amount_eur(line.quantity, line.price, line.share.numerator, line.share.denominator):
            yield f"the line {line.text!r} is not quantity × price × time share"
    net, vat = sum(line.amount for line in document.lines), sum(tax.vat for tax in document.taxes)
    for tax in document.taxes:
        if tax.vat != amount_eur(tax.net, hundredths(tax.percent)):
            yield f"its VAT is not {tax.percent} % of {tax.net}"
    if (document.net, document.vat, document.gross) != (net, vat, net + vat):
        yield "its totals are not the sums of its lines and taxes"


def _takes_back(document: Document, followed: Sequence[Billed]) -> bool:
    taken = [line.substance for line in document.lines if line.role == "take_back"]
    return taken == [line.substance for before in followed for line in drafts.take_backs(before)]


def _takes_back_the_amounts(document: Document, followed: Sequence[Billed]) -> bool:
    """An invoice stays if the one before it is replaced by one with the same amounts to date."""
    taken = drafts.amounts_of(line for line in document.lines if line.role == "take_back")
    return taken == drafts.amounts_of(line for before in followed for line in drafts.take_backs(before))


class _LocationCheck:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._library = library_on(connection)
        self._pricers = [pricer(self._library) for pricer in (metering, levies, reactive)]
        self.net_ct: Counter[tuple[date, str]] = Counter()
        self.sums = document_sums.Sums()
        self.by_arithmetic_only: list[str] = []
        self.without_readings: list[str] = []
        self._taken_back = set(connection.scalars(select(taken_back.c.number)))

    def findings(self, location: str) -> Iterator[str]:
        query = select(documents, PACKED).where(documents.c.location == location).order_by(documents.c.serial)
        issued: dict[str, Document] = {}
        for row in self._connection.execute(query).all():
            try:
                body, inputs = content_of(self._connection, row)
                document = issued[row.number] = Document.model_validate_json(body)
                found = [*_arithmetic_findings(document), *self._origin(document, inputs, issued)]
                if tuple(getattr(row, name) for name in ledger.SEARCH_COLUMNS) != ledger.columns_of(document):
                    found.append("its search columns differ from its body")
            except Refusal as refusal:
                found = [f"it cannot be read or recomputed: {refusal}"]
            except (ValidationError, KeyError) as error:
                found = [f"it cannot be read or recomputed: {str(error).splitlines()[0]}"]
            yield from (f"{row.number}: {finding}" for finding in found)
        ledger.add_to_totals(self.net_ct, issued.values())
        self.sums.add(issued.values())
        yield from self._in_force(location, issued)

    def _origin(self, document: Document, inputs_json: str, issued: dict[str, Document]) -> Iterator[str]:
        if document.cancels:
            cancelled, own = issued[document.cancels], {name: getattr(document, name) for name in _OWN}
            if negated(cancelled).but(**own) != document or cancelled.supplier.market_id != document.supplier.market_id:
                yield f"it is not the negation of {document.cancels}"
            return
        inputs = Inputs.model_validate_json(inputs_json)
        if document.number in self._taken_back and inputs.measured.evidence:
            inputs = invoices.inputs(self._connection, document)
            if inputs.measured.evidence is None:
                self.without_readings.append(document.number)
        measured = inputs.measured
        followed: list[Billed] = [*(issued[number] for number in inputs.followed), TakenOver(inputs.taken_over)]
        if document.subject != "reactive" and not _takes_back(document, followed):
            yield "its take-backs are not the to-date lines of the invoice that it follows"
        if not self._gives_the_same_lines(document, inputs, followed):
            if inputs.rules == RULES:
                yield "its stored inputs give other lines"
            else:
                self.by_arithmetic_only.append(document.number)
        yield from self._readings(measured)

    def _gives_the_same_lines(self, document: Document, inputs: Inputs, followed: Sequence[Billed]) -> bool:
        measured = inputs.measured
        charge, _ = network_charge.price(measured, inputs.state_before or network_charge.YEAR_START, self._library)
        answers = [charge, *(pricer.price(measured) for pricer in self._pricers)]
        billed = [line.substance for line in document.lines]
        return any(
            draft.bills_the_same_as(document) and [line.substance for line in draft.lines] == billed
            for draft in drafts.drafts(measured, answers, followed, self._library)
        )

    def _readings(self, measured: UsageMeasured) -> Iterator[str]:
        laid = traces.load_profile(self._connection, measured)
        if laid is None or not isinstance(measured.usage, MonthUsage):
            return
        for own in measured.usage.own:
            commodity = own.contract.commodity
            series, _ = with_uniform_losses(laid, own.contract, self._library.get(Sheet, own.sheet))
            values_wh = series.between(day_start_s(own.start, commodity), day_start_s(own.end + DAY, commodity))
            peak_w = series.power_w(max(int(values_wh.max()), 0))
            if (int(values_wh.sum()), peak_w) != (own.energy_wh, own.peak and own.peak.power_w):
                yield "the stored readings give another energy or peak"

    def _in_force(self, location: str, issued: dict[str, Document]) -> Iterator[str]:
        cancelled = {document.cancels for document in issued.values()}
        standing = {n: d for n, d in issued.items() if d.type != "cancellation" and n not in cancelled}
        settled = settlement_store.load(self._connection, [location])[location]
        if sorted(standing) != sorted(number for entry in settled.values() for number in entry.numbers.values()):
            yield f"{location}: the documents in force are not those that its periods name"
        query = select(periods.c.packed_usage).select_from(status.PERIODS)
        for packed in self._connection.scalars(query.where(periods.c.location == location, status.STATE == "billed")):
            try:
                measured = usage_of(self._connection, packed)
            except (Refusal, ValidationError):
                yield f"{location}: the stored usage of a billed period cannot be read"
                continue
            keys = [measured.period.key, *(link.key for link in measured.follows)]
            if any(key in settled and settled[key].state != "settled" for key in keys):
                continue
            own, *followed = (
                standing.get(settled[k].numbers.get("network", "")) if k in settled else None for k in keys
            )
            taken_over = [TakenOver(settled[key].taken_over) for key in keys[1:] if key in settled]
            if own and not _takes_back_the_amounts(own, [*filter(None, followed), *taken_over]):
                yield f"{own.number}: it does not take back the invoice in force before it"
        billed = [document for document in standing.values() if document.subject == "network"]
        for earlier, later in pairwise(sorted(billed, key=lambda document: document.period_start)):
            if later.period_start <= earlier.period_end:
                yield f"{later.number}: its period overlaps that of {earlier.number}"


def verify(connection: Connection) -> Verdict:
    verdict = Verdict(deletions=deletions.load(connection))
    verdict.findings += list(_chain_findings(connection, verdict))
    verdict.findings += _deletion_findings(connection, verdict.deletions)
    check = _LocationCheck(connection)
    for location in connection.scalars(select(documents.c.location).distinct().order_by(documents.c.location)).all():
        verdict.findings += check.findings(location)
    verdict.by_arithmetic_only = sorted(check.by_arithmetic_only)
    verdict.without_readings = sorted(check.without_readings)
    stored = {(row.month, row.kind): row.net_ct for row in connection.execute(select(totals)) if row.net_ct}
    if stored != {key: net_ct for key, net_ct in check.net_ct.items() if net_ct}:
        verdict.findings.append("The totals by month and kind are not the sums of the documents")
    elif document_sums.stored(connection) != check.sums:
        verdict.findings.append("The amounts due by supplier and day are not the sums of the documents")
    return verdict
