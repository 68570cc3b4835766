"""The names and addresses of an INVOIC (segment group 2)."""

import re
from collections.abc import Iterator
from functools import lru_cache

from netzbill.contracts import Site
from netzbill.documents import Document
from netzbill.parties import Operator, Supplier
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_edifact.writing import party_id, segment, unoc
from netzbill_market.position import OTHER_FORMAT

_COMPANY = "Z02"
_NAME_PARTS, _STREET_PARTS, _WIDTH = 5, 2, 35
_STREET, _CITY, _POSTCODE = Phrase("The street"), Phrase("The city"), Phrase("The postcode")


def fitted(what: str, text: str, width: int = _WIDTH) -> str:
    """Never cut short: half a name or address makes no valid invoice."""
    text = unoc(text)
    if len(text) > width:
        remedy = Phrase("Shorten it for later invoices. {other_format}", other_format=OTHER_FORMAT)
        raise Refusal(
            Phrase(
                "{what} {text!r} is longer than the {width} characters that INVOIC takes",
                what=what,
                text=text,
                width=width,
            ),
            remedy,
        )
    return text


def _parts(what: str, text: str, count: int) -> tuple[str, ...]:
    """Cut at a fixed width, so that joining the parts gives the text again."""
    text = fitted(what, text, count * _WIDTH)
    return tuple(text[start : start + _WIDTH] for start in range(0, count * _WIDTH, _WIDTH))


def _address(place: Operator | Supplier | Site, country: str) -> tuple[str | tuple[str, ...], ...]:
    """The house number stays with the street. The MIG's examples set it apart, but makotest refuses that."""
    street = _parts(_STREET, place.street, _STREET_PARTS)
    return (
        street,
        fitted(_CITY, place.city),
        "",
        fitted(_POSTCODE, place.postcode, 17),
        country,
    )


@lru_cache(maxsize=1024)
def _party(role: str, party: Operator | Supplier, market_id: str) -> str:
    name = (*_parts(Phrase("The name"), party.name, _NAME_PARTS), _COMPANY)
    return segment("NAD", role, party_id(market_id), "", name, *_address(party, party.country))


def _contact(operator: Operator) -> Iterator[str]:
    yield segment("CTA", "IC", ("", fitted(Phrase("The contact"), operator.contact, 256)))
    yield segment("COM", (operator.email, "EM"))
    # Only the international form is admitted.
    if re.fullmatch(r"\+[0-9]+", phone := re.sub(r"\(0\)|[ /-]", "", operator.phone)):
        yield segment("COM", (phone, "TE"))


def _site(document: Document, location: str) -> Iterator[str]:
    """A town is required. Where the contract gives none, the operator's stands in, beside the location's id."""
    site, operator = document.site, document.operator
    if not (site and site.postcode and site.city):
        site = Site(postcode=operator.postcode, city=operator.city)
    description = () if site.street else (f"Marktlokation {document.location}",)
    yield segment("NAD", "DP", "", description, "", *_address(site, "DE"))
    yield segment("LOC", 172, location)


def segments(document: Document, sender: str, location: str) -> Iterator[str]:
    operator, supplier = document.operator, document.supplier
    yield _party("MS", operator, sender)
    yield segment("RFF", ("VA", operator.vat_id))
    yield from _contact(operator)
    yield _party("MR", supplier, supplier.market_id)
    if supplier.country != "DE":
        if supplier.vat_id is None:
            remedy = Phrase(
                "Enter vat_id in suppliers.csv for later invoices. {other_format}", other_format=OTHER_FORMAT
            )
            raise Refusal(Phrase("An INVOIC to a supplier abroad needs the supplier's VAT id"), remedy)
        yield segment("RFF", ("VA", supplier.vat_id))
    yield from _site(document, location)
