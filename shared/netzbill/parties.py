"""Who issues invoices and who receives them. Every field here is one that an invoice must carry."""

import re
from functools import cached_property, lru_cache
from operator import not_
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from netzbill import ids
from netzbill.legal_time import Commodity
from netzbill.model import Model, Text, fingerprint
from netzbill.phrases import Phrase, translatable

Filled = Annotated[Text, Field(min_length=1)]


_once_per_text = lru_cache(maxsize=1024)
"""Every stored document names its parties again."""


def _matching(pattern: str, refusal_key: str) -> AfterValidator:
    @_once_per_text
    def check(text: str) -> str:
        if not re.fullmatch(pattern, ids.undamaged(text)):
            raise ValueError(Phrase(refusal_key, text=text[:40]))
        return text

    return AfterValidator(check)


@_once_per_text
def _iban(text: str) -> str:
    iban = text.replace(" ", "").upper()
    well_formed = re.fullmatch(r"[A-Z]{2}[0-9]{2}[0-9A-Z]{11,30}", iban)
    if not well_formed or int("".join(str(int(mark, 36)) for mark in iban[4:] + iban[:4])) % 97 != 1:
        raise ValueError(Phrase("{text!r} is no IBAN, or its check digits are wrong", text=text[:40]))
    return iban


def _bic(text: str) -> str:
    bic = text.replace(" ", "").upper()
    if bic and not re.fullmatch(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", bic):
        raise ValueError(Phrase("{text!r} is no BIC, which has 8 or 11 characters", text=text[:40]))
    return bic


def _joined(names: object) -> object:
    return ", ".join(names) if isinstance(names, list) and all(isinstance(name, str) for name in names) else names


# A document is hashed with all its fields, so one that came later is left out for as long as it is empty.
_IF_GIVEN = Field(exclude_if=not_)
MarketId = Annotated[
    str, _matching(r"[0-9]{13}", translatable("{text!r} is no market partner id, which has 13 digits"))
]
Email = Annotated[Text, _matching(r"[^@\s]+@[^@\s]+\.[^@\s]+", translatable("{text!r} is no e-mail address"))]
VatId = Annotated[str, _matching(r"[A-Z]{2}[0-9A-Z]{2,13}", translatable("{text!r} is no VAT id such as DE123456789"))]
Country = Annotated[str, _matching(r"[A-Z]{2}", translatable("{text!r} is no country code such as DE"))]


class Party(Model):
    market_id: MarketId
    name: Filled
    street: Filled
    postcode: Filled
    city: Filled
    country: Country = "DE"
    email: Email


class Logo(Model):
    """The operator's logo. It is stored once, and documents name it by its fingerprint."""

    png_base64: Annotated[str, Field(pattern="^[A-Za-z0-9+/=]+$")]
    width_px: Annotated[int, Field(gt=0)]
    height_px: Annotated[int, Field(gt=0)]

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.compact_json())


class Operator(Party):
    """The network operator (Netzbetreiber)."""

    vat_id: VatId
    iban: Annotated[str, AfterValidator(_iban)]
    phone: Filled
    contact: Filled = "Netzabrechnung"
    register_entry: Text = ""
    managing_directors: Annotated[Text, BeforeValidator(_joined), _IF_GIVEN] = ""
    bank: Annotated[Text, _IF_GIVEN] = ""
    bic: Annotated[str, AfterValidator(_bic), _IF_GIVEN] = ""
    logo: Annotated[Text, _IF_GIVEN] = ""
    """The fingerprint of the Logo in the library. In netzbill.toml it is the name of the image file."""
    number_prefix: Annotated[
        str, _matching(r"(?:[A-Za-z][A-Za-z0-9]{0,9}-?)?", translatable("{text!r} is no prefix such as NB-"))
    ] = "NB-"
    gas_market_id: MarketId | None = None

    @property
    def lacks_gas_id(self) -> bool:
        """An operator of gas alone needs no second id: the DVGW gives out those that start with 98."""
        return self.gas_market_id is None and not self.market_id.startswith("98")

    def id_for(self, commodity: Commodity) -> str:
        """The market gives an operator one id for electricity and another for gas."""
        return self.gas_market_id if commodity == "gas" and self.gas_market_id else self.market_id


class Supplier(Party):
    """The supplier (Lieferant), who receives the network invoices."""

    vat_id: VatId | None = None
    buyer_reference: Text = ""
    edifact: bool = False
    """It takes part in the market's process, and is billed by the market's rules."""


class Parties(Model):
    operator: Operator
    suppliers: dict[str, Supplier]

    @cached_property
    def on_edifact(self) -> frozenset[str]:
        return frozenset(market_id for market_id, supplier in self.suppliers.items() if supplier.edifact)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.compact_json())
