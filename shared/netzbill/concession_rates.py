"""The rates of the concession fee (§2 KAV): as agreed with the municipality, printed on the sheet, or set by law."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.quantities import Part
from netzbill.usage import Window


class SizeUnknown(NotPriced):
    """The rate depends on the inhabitants, and the contract gives none."""


class Rate(NamedTuple):
    charge: str
    label: str
    ct_per_kwh: Decimal
    entry: str
    article_id: str | None = None


class Apart(NamedTuple):
    """A part of a tariff customer's energy that pays a lower rate."""

    window: Window
    rate: Rate
    why: str


def _fixed_rate(part: Part, name: str, charge: str, label: str) -> Rate | None:
    """The rate agreed with the municipality, or else the one that the sheet prints."""
    contract, key = part.contract, f"{name}_ct_per_kwh"
    if terms := contract.municipality_terms:
        column = f"gas_{key}" if contract.commodity == "gas" else key
        if (agreed := getattr(terms, column)) is not None:
            return Rate(charge, label, agreed, f"municipalities.csv: {contract.municipality}, {column}")
    if (printed := getattr(part.sheet.concession, key)) is not None:
        article_id = getattr(part.sheet.concession, f"{name}_article_id")
        return Rate(charge, label, printed, f"{part.sheet.name}: concession.{key}", article_id)
    return None


def _legal_rate(part: Part, name: str, charge: str, label: str, legal_ct: Decimal) -> Rate:
    return Rate(charge, label, legal_ct, f"national: concession.{part.contract.commodity}_{name}")


def rate_of(part: Part, name: str, charge: str, label: str, legal_ct: Decimal) -> Rate:
    return _fixed_rate(part, name, charge, label) or _legal_rate(part, name, charge, label, legal_ct)


def by_inhabitants(part: Part, name: str, label: str, legal_ct: Sequence[Decimal]) -> Rate:
    terms, fixed = part.contract.municipality_terms, _fixed_rate(part, name, name, label)
    listed = terms and terms.inhabitants
    if fixed and not listed:
        size = min(bisect_left(legal_ct, fixed.ct_per_kwh), len(legal_ct) - 1)
        return fixed._replace(charge=f"{name}_{size + 1}")
    inhabitants = listed or part.contract.inhabitants
    if inhabitants is None:
        raise SizeUnknown(
            Phrase(
                "The concession fee depends on the municipality's size, and the sheet {name} fixes no rate",
                name=part.sheet.name,
            ),
            Phrase(
                "Enter the contract's column inhabitants, or a municipality whose size municipalities.csv "
                "gives, or concession none if the location is exempt."
            ),
        )
    size = bisect_left(part.rates.concession.inhabitants_up_to, inhabitants)
    charge = f"{name}_{size + 1}"
    # A sheet's one rate cannot hold in a listed municipality that is too small for it.
    if fixed and fixed.ct_per_kwh <= legal_ct[size]:
        return fixed._replace(charge=charge)
    return _legal_rate(part, name, charge, label, legal_ct[size])


def only_heating_is_special(part: Part) -> bool:
    """On a joint meter, a heating agreement covers the heating alone."""
    return part.contract.concession == "heating" and part.joint_meter is not None


def tariff_rate(part: Part) -> Rate:
    """For electricity."""
    return by_inhabitants(part, "tariff", "Tarifkunde", part.rates.concession.electricity_tariff)


def special_rate(part: Part) -> Rate:
    """For electricity."""
    return rate_of(part, "special", "special", "Sondervertrag", part.rates.concession.electricity_special)


def rate_apart(part: Part, rate: Rate) -> Apart | None:
    limits = part.rates.concession
    if only_heating_is_special(part):
        return Apart("heating", special_rate(part), "Sondervertragskunde laut Vertrag, Verbrauch der Speicherheizung")
    if rate.charge.startswith("tariff") and "off_peak" in part.stretch.window_wh:
        off_peak = rate_of(part, "off_peak", "off_peak", "Schwachlast", limits.electricity_off_peak)
        return Apart("off_peak", off_peak, "Tarifkunde, Verbrauch in der Schwachlastzeit")
    return None
