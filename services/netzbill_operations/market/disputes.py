"""What a clerk does about a supplier's no: upholds the message by COMDIS, or has it replaced."""

from collections.abc import Sequence

from sqlalchemy import Connection

from netzbill.correspondence import Dossier, Marked
from netzbill.derived import Event
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.market_record import Recorder
from netzbill_aggregator import ledger, reasons, reissuing, settlement_store
from netzbill_market import comdis
from netzbill_operations import recovery
from netzbill_operations.market import filing

_SEE = Phrase("`netzbill open-items` and `netzbill status` list what is rejected.")


def _dossiers(recorder: Recorder, numbers: Sequence[str]) -> list[Dossier]:
    found = recorder.load(numbers)
    if unknown := [number for number in numbers if number not in found]:
        raise Refusal(Phrase("No message {number} has gone to a supplier", number=unknown[0][:40]), _SEE)
    return list(found.values())


def _is_a_cancellation(connection: Connection, dossier: Dossier) -> bool:
    return any(document.cancels for document in ledger.load(connection, [dossier.number]).values())


def _check_upholdable(connection: Connection, dossier: Dossier) -> None:
    number = dossier.number
    if dossier.state == "not_received":
        raise Refusal(
            Phrase("{number} counts as never received, so there is nothing to uphold", number=number),
            Phrase("Use `netzbill correct`."),
        )
    if dossier.state != "rejected":
        raise Refusal(Phrase("{number} is not rejected", number=number), _SEE)
    if dossier.marked("upheld"):
        raise Refusal(
            Phrase("{number} has been upheld once", number=number),
            Phrase("Settle it with the supplier, or use `netzbill correct`."),
        )
    if dossier.message.kind == "e_invoice" or _is_a_cancellation(connection, dossier):
        raise Refusal(
            Phrase("COMDIS upholds only invoices and notes, and {number} is none", number=number),
            Phrase("Settle it with the supplier."),
        )


def uphold(connection: Connection, numbers: Sequence[str], signature: Signature) -> list[Event]:
    """All or none. The supplier reads the reason. Raises Refusal."""
    ledger.lock(connection)
    recorder = Recorder(connection, signature.at)
    dossiers, catalog = _dossiers(recorder, numbers), CatalogReader().current(connection)
    assert catalog is not None, "nothing is sent without one"
    for dossier in dossiers:
        _check_upholdable(connection, dossier)
        number = filing.new_number(recorder, "dispute")
        message = comdis.message(dossier, signature.reason, catalog.parties.operator, number, signature.at)
        details = {"last_day": dossier.message.last_day, "cites": dossier.number}
        filing.queue(recorder, "dispute", dossier.location, message, **details)
        recorder.add(dossier, Marked(mark="upheld", through=number, by=signature.by, reason=signature.reason))
    settlement_store.wake_for_the_market(connection, {dossier.location for dossier in dossiers})
    return recorder.save()


def correct(connection: Connection, numbers: Sequence[str], signature: Signature) -> list[Event]:
    """All or none. Raises Refusal.

    An invoice is cancelled and drafted anew, and what precedes one is written anew. Anything else can only be resent.
    """
    ledger.lock(connection)
    recorder = Recorder(connection, signature.at)
    dossiers, invoices = _dossiers(recorder, numbers), []
    signed = Marked(mark="to_correct", by=signature.by, reason=signature.reason)
    for dossier in dossiers:
        number, kind = dossier.number, dossier.message.kind
        if kind in ("dispute", "mscons_cancellation") or _is_a_cancellation(connection, dossier):
            if dossier.standing != "not_received":
                raise Refusal(
                    Phrase("{number} has been received, and cannot be taken back", number=number),
                    Phrase("Settle it with the supplier."),
                )
            recorder.add(dossier, signed.but(mark="resent"))
            continue
        if dossier.state == "void":
            raise Refusal(Phrase("{number} is already cancelled", number=number), _SEE)
        if dossier.message.due is not None:
            if dossier.state == "accepted":
                raise Refusal(
                    Phrase("{number} is accepted", number=number),
                    Phrase("Mend its input, and it is corrected by itself."),
                )
            invoices.append(number)
        recorder.add(dossier, signed)
    periods = reissuing.ask_for_replacements(connection, invoices, reasons.REJECTED)
    recovery.announce_these_again(connection, periods, signature.at)
    settlement_store.wake_for_the_market(connection, {dossier.location for dossier in dossiers})
    return recorder.save()
