"""A document as bookings on its supplier's account. They add up to what is due."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from netzbill import vat
from netzbill.accounts import Accounts
from netzbill.documents import Document
from netzbill.lines import Line
from netzbill.money import ZERO_EUR, amount_eur, hundredths


class Booking(NamedTuple):
    contra_account: int
    gross_eur: Decimal
    """Positive where the supplier owes it."""
    text: str


def _account_key(line: Line, document: Document) -> str:
    if line.taxed:
        return document.subject if document.subject in ("instalment", "imbalance") else line.kind
    if line.charge == "municipal":
        return "municipal_discount"
    return "interest" if (line.unit, line.price_per) == ("EUR", "year") else "untaxed"


def _of_lines(document: Document, accounts: Accounts, text: str) -> Iterator[Booking]:
    """An automatic account takes the VAT out of each booking. What that misses of the document's is booked apart."""
    net_eur: dict[tuple[int, Decimal], Decimal] = defaultdict(Decimal)
    for line in document.lines:
        percent = vat.percent(line, document)
        net_eur[accounts.account(_account_key(line, document), percent), percent] += line.amount
    booked_vat_eur = ZERO_EUR
    for (account, percent), net in net_eur.items():
        booked_vat_eur += (vat_eur := amount_eur(net, hundredths(percent)))
        yield Booking(account, net + vat_eur, text)
    if rounding_eur := document.vat - booked_vat_eur:
        percent = max(tax.percent for tax in document.taxes)
        yield Booking(accounts.account("vat", percent), rounding_eur, f"USt-Rundung {document.location}")


def of(document: Document, accounts: Accounts) -> list[Booking]:
    """Raises Refusal."""
    what = (
        f"Storno {document.cancels}"
        if document.cancels
        else "Abschlag"
        if document.subject == "instalment"
        else "Rechnung"
    )
    bookings = list(_of_lines(document, accounts, f"{what} {document.location} {document.supplier.name}"))
    for set_off in document.set_offs:
        account = accounts.account("instalment", set_off.vat_percent)
        bookings.append(Booking(account, -set_off.gross, f"Anrechnung Abschlag {set_off.number}"))
    return [booking for booking in bookings if booking.gross_eur]
