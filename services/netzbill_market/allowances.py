"""Lines that adjust a sum of money. An INVOIC has none: they become allowances (Zu- und Abschläge) of its positions."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from netzbill import articles
from netzbill.background import Background
from netzbill.documents import Document
from netzbill.lines import MADE_UP, Kind, Line, priced, total_eur
from netzbill.money import ONE, ZERO_EUR, amount_eur, hundredths, round_fraction
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.quantities import Part
from netzbill.time_share import Per, share_of
from netzbill_market.position import OTHER_FORMAT, Adjustment, Discount, Position

_CENT = Decimal("0.01")
_INDIVIDUAL_CHARGE, MODULE_1_CAP = "Z04", "Z05"
AGREEMENT_GROUPS = {"atypical": "1-07-1", "intensive": "1-07-2"}
_INDIVIDUAL_IDS = {("capacity", "low"): 1, ("energy", "low"): 2, ("capacity", "high"): 3, ("energy", "high"): 4}


def is_discount(line: Line) -> bool:
    return (line.kind, line.charge) == ("reduction", "municipal")


def is_individual(line: Line) -> bool:
    """The reduction for intensive use, or what raises atypical use to its floor."""
    return (line.kind, line.charge) in (("reduction", "intensive"), ("capacity", "atypical_floor"))


def is_capped(line: Line) -> bool:
    return (line.kind, line.charge, line.unit) == ("reduction", "module-1", "EUR")


def individual_article(line: Line, background: Background) -> str | None:
    """Under §19(2) StromNEV the whole year goes by the agreement's ids, also while it pays the published prices."""
    stretch, price = background.stretch_on(line.start), _INDIVIDUAL_IDS.get((line.kind, line.charge))
    if stretch and stretch.contract.agreement and price and articles.has_ids(stretch.contract.commodity, line.start):
        return f"{AGREEMENT_GROUPS[stretch.contract.agreement]}-00{price}"
    return None


def _is_under_agreement(line: Line) -> bool:
    return line.role != "take_back" and (line.kind, line.charge) in _INDIVIDUAL_IDS


def uncapped(line: Line, background: Background) -> Line:
    """The full flat reduction for the days of a capped one."""
    part = background.part_on(line.start)
    assert part is not None, "a line lies within its usage"
    module, rules = part.sheet.need(part.sheet.module_1, "module_1"), part.sheet.rules
    per: Per = "year"
    flat_eur = module.eur_per_year
    if part.contract.system == "monthly" and module.eur_per_month is not None:
        flat_eur, per = module.eur_per_month, "month"
    flat = priced(
        line.kind,
        line.charge,
        line.text,
        line,
        ONE if line.role == "take_back" else -ONE,
        "piece",
        flat_eur,
        share_of(line.start, line.end, per, rules.time_share, rules.day_price_decimals),
        role=line.role,
        reason="",
        entry=line.entry,
        article_id=module.article_id,
    )
    if MADE_UP in line.text or abs(line.amount) > abs(flat.amount):
        raise Refusal(
            Phrase("{text!r} grants more than its days' flat amount, which INVOIC cannot say", text=line.text),
            OTHER_FORMAT,
        )
    return flat


def _shares_eur(total: Decimal, bases_eur: Sequence[Decimal], percent: Decimal, what: str) -> list[Decimal]:
    """That percentage of each base. The cents by which they miss a total that was rounded once go to the largest."""
    shares_eur = [amount_eur(base_eur, hundredths(percent)) for base_eur in bases_eur]
    rest_eur = total - sum(shares_eur)
    if not shares_eur or abs(rest_eur) > _CENT * len(shares_eur):
        raise Refusal(Phrase("{what!r} is no percentage of this invoice's positions", what=what), OTHER_FORMAT)
    shares_eur[max(range(len(bases_eur)), key=lambda index: abs(bases_eur[index]))] += rest_eur
    return shares_eur


def with_individual_charge(positions: Sequence[Position], line: Line) -> list[Position]:
    """Spread over the year's capacity and energy, which keep their published prices."""
    agreed = [index for index, position in enumerate(positions) if _is_under_agreement(position.line)]
    bases_eur = [positions[index].amount_eur for index in agreed]
    exact_percent = 100 * Fraction(line.amount) / Fraction(sum(bases_eur) or 1)
    shares_eur = _shares_eur(line.amount, bases_eur, round_fraction(exact_percent, 12), line.text)
    percent = max(abs(round_fraction(exact_percent, 2)), _CENT)
    result = list(positions)
    for index, share_eur in zip(agreed, shares_eur, strict=True):
        adjustment = Adjustment("A" if line.amount < 0 else "C", _INDIVIDUAL_CHARGE, share_eur, percent)
        result[index] = replace(result[index], adjustment=adjustment)
    return result


def discount_percent(kind: Kind, part: Part | None) -> Decimal | None:
    """The municipal discount on a kind of line."""
    if part is None:
        return None
    is_discounted = kind in ("capacity", "energy", "reduction") or (
        kind == "base" and part.sheet.rules.discount_on_base
    )
    return part.contract.municipal_discount if is_discounted else None


def with_discount(positions: Sequence[Position], discounts: Sequence[Line], background: Background) -> list[Position]:
    """The positions stay whole, and each says how much of the municipal discount falls on it."""
    percents = [discount_percent(one.line.kind, background.part_on(one.line.start)) for one in positions]
    result = list(positions)
    for percent in dict.fromkeys(100 * line.price for line in discounts):
        lines = [line for line in discounts if 100 * line.price == percent]
        reduced = [index for index, own in enumerate(percents) if own == percent]
        bases_eur = [positions[index].amount_eur for index in reduced]
        shares_eur = _shares_eur(-total_eur(lines), bases_eur, percent, lines[0].text)
        for index, share_eur in zip(reduced, shares_eur, strict=True):
            result[index] = replace(result[index], discount=Discount(percent, share_eur))
    return result


def discount_eur(document: Document) -> Decimal | None:
    """What the municipal discount takes off the amount due. None if there is none."""
    discounts = [line for line in document.lines if is_discount(line)]
    return ZERO_EUR - total_eur(discounts) if discounts else None
