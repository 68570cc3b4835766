"""Issuing a document again with today's names and addresses. No amount changes."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from netzbill.contracts import Site
from netzbill.derived import Event
from netzbill.documents import SERIAL_DIGITS, Document
from netzbill.parties import Parties
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.database import library_on
from netzbill.usage import Period
from netzbill_aggregator import approving, changes, ledger, reasons, settlement_store
from netzbill_aggregator.handler import announcement_of
from netzbill_aggregator.issuing import Issuer
from netzbill_aggregator.settlements import Settlement, WaitingDraft


def _settlement_of(document: Document, settlements: Sequence[Settlement]) -> Settlement:
    entry = next((entry for entry in settlements if document.number in entry.numbers.values()), None)
    if entry is None:
        raise Refusal(
            Phrase("{number} is not in force", number=document.number),
            Phrase("`netzbill invoices --in-force` lists those that are."),
        )
    return entry


def _check_reissuable(document: Document, entry: Settlement, parties: Parties, site: Site | None) -> None:
    if entry.state not in ("settled", "stopped"):
        raise Refusal(
            Phrase("A correction of {number} is under way", number=document.number),
            Phrase("See `netzbill status`; its replacement will bear today's names and addresses."),
        )
    # Joining the market's process changes nothing that a document bears.
    supplier = parties.suppliers[document.supplier.market_id].but(edifact=document.supplier.edifact)
    if (parties.operator, supplier, site) == (document.operator, document.supplier, document.site):
        remedy = Phrase(
            "Correct netzbill.toml, suppliers.csv or the contract's site first, and publish them if you do."
        )
        raise Refusal(Phrase("{number} already bears today's names and addresses", number=document.number), remedy)


def ask_for_replacements(connection: Connection, numbers: Sequence[str], reason: str) -> list[tuple[str, str]]:
    """Has these documents replaced through the gates, once their periods are announced again. Raises Refusal.

    Returns the location and the key of each period.
    """
    documents = ledger.load(connection, numbers)
    settlements = settlement_store.load(connection, {document.location for document in documents.values()})
    periods = []
    for document in documents.values():
        entry = _settlement_of(document, list(settlements[document.location].values()))
        period = Period(key=entry.key, start=document.period_start, end=document.period_end)
        if changes.is_a_settled_instalment(period, settlements[document.location]):
            cause = Phrase(
                "An invoice has settled the days of {number}, so the market takes no instalment for them",
                number=document.number,
            )
            raise Refusal(cause, Phrase("Leave it as it is, and have that invoice issued anew if need be."))
        entry.marks, entry.changed = entry.marks.but(again=entry.marks.again | {document.number: reason}), True
        periods.append((document.location, entry.key))
    settlement_store.save(connection, settlements)
    return periods


def reissue(
    connection: Connection, numbers: Sequence[str], site_of: Callable[[Document], Site | None], signature: Signature
) -> tuple[list[Event], list[tuple[str, str]]]:
    """All of the documents or none, in their order of issue. Raises Refusal.

    Those for the market's process must pass its gates, so their periods are returned, to be announced again.
    """
    serial, last_hash = ledger.lock(connection)
    catalog, documents = CatalogReader().current(connection), ledger.load(connection, numbers)
    if unknown := sorted(set(numbers) - documents.keys()):
        raise Refusal(
            Phrase("There is no document {unknown}", unknown=unknown[0][:40]),
            Phrase("`netzbill invoices` lists the numbers."),
        )
    assert catalog is not None, "no document is issued without one"
    issuer = Issuer(library_on(connection), catalog.parties, signature.at, serial)
    settlements = settlement_store.load(connection, {document.location for document in documents.values()})
    through_the_gates = []
    for document in sorted(documents.values(), key=lambda document: document.number[-SERIAL_DIGITS:]):
        entry, site = _settlement_of(document, list(settlements[document.location].values())), site_of(document)
        _check_reissuable(document, entry, catalog.parties, site)
        if document.supplier.edifact or catalog.parties.suppliers[document.supplier.market_id].edifact:
            through_the_gates.append(document.number)
        else:
            again = issuer.reissue(entry.key, document, ledger.inputs(connection, document.number), site)
            entry.numbers[document.subject], entry.changed = again.number, True
        draft = WaitingDraft(
            token="", net=document.net, cancelled_net=document.net, cancels=(document.number,), gates=()
        )
        approving.record(connection, [(document.location, entry.key, draft)], signature)
    ledger.append(connection, issuer.entries, last_hash)
    settlement_store.save(connection, settlements)
    periods = ask_for_replacements(connection, through_the_gates, reasons.ADDRESS)
    return [announcement_of(entry) for entry in issuer.entries], periods
