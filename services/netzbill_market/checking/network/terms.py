"""A line against the location's billing terms: steps 305 to 325, 400 to 425 and 600 to 625."""

from collections.abc import Iterator
from decimal import Decimal

from netzbill.phrases import Phrase
from netzbill_market.checking import articles, lacks
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import MODULE_1_CAP, MUNICIPAL_DISCOUNT, PIECES, ZERO, Line
from netzbill_market.checking.network.network_case import (
    BY_READING_STEPS,
    MONTH_STEPS,
    YEAR_END_STEPS,
    Branch,
    NetworkCase,
)
from netzbill_market.checking.spans import one_day
from netzbill_market.checking.supply import Supply


def supply_for(case: NetworkCase, steps: Branch) -> Supply | None:
    return case.supply if steps is BY_READING_STEPS else case.supply_from_new_year


def _check_announced(case: NetworkCase, line: Line, supply: Supply, steps: Branch) -> bool:
    """With a capacity price, the class of the concession fee may change without new terms."""
    gaps = line.span.without(span for span, _ in supply.announcing(line.article, line.span))
    if not gaps or (steps is YEAR_END_STEPS and articles.is_tariff_concession(line.article)):
        return True
    if steps is BY_READING_STEPS or not articles.is_special_concession(line.article):
        case.report.fail(
            steps.announced,
            Phrase("they lack {article} from {span}", article=line.article, span=gaps[0].words),
            line.number,
        )
        return False
    if any(articles.is_tariff_concession(term.article) for term in supply.own_terms(line.span)):
        return True
    case.report.fail(
        410 if steps is MONTH_STEPS else 610, Phrase("it bills {billed}", billed=line.article), line.number
    )
    return False


def _percents(line: Line) -> tuple[Decimal, Decimal]:
    """The line's municipal discount, and its surcharge less its allowances."""
    discount = line.adjustment(MUNICIPAL_DISCOUNT)
    others = [one for one in line.adjustments if one.kind not in (MUNICIPAL_DISCOUNT, MODULE_1_CAP)]
    surcharge = total((one.percent or ZERO) * (1 if one.is_surcharge else -1) for one in others)
    return (discount and discount.percent) or ZERO, surcharge


def _check_adjustments(case: NetworkCase, line: Line, supply: Supply, step: int) -> None:
    discount, surcharge = _percents(line)
    terms = [term for _, term in supply.announcing(line.article, line.span)]
    for term in [term for term in terms if not term.of_former_supplier] or terms:
        if discount != term.discount_percent:
            detail = Phrase(
                "its municipal discount is {discount} %, and theirs {discount_percent} %",
                discount=discount,
                discount_percent=term.discount_percent,
            )
            case.report.fail(step, detail, line.number)
        if surcharge != term.surcharge_percent:
            case.report.fail(
                step,
                Phrase(
                    "it adds {surcharge} %, and they add {surcharge_percent} %",
                    surcharge=surcharge,
                    surcharge_percent=term.surcharge_percent,
                ),
                line.number,
            )


def check(case: NetworkCase, line: Line, steps: Branch) -> bool:
    """False if the tree asks no more of the line."""
    supply = supply_for(case, steps)
    if supply is None:
        case.report.leave(lacks.TERMS, steps.announced, steps.adjustments)
    elif not _check_announced(case, line, supply, steps):
        return False
    case.report.leave(lacks.MASTER_DATA, steps.suits_location)
    system: articles.PriceSystem = "base" if steps is BY_READING_STEPS else "capacity"
    if fault := articles.why_not_admitted(line.article, line.span, system):
        case.report.fail(steps.admitted, fault, line.number)
        return False
    if supply and not (articles.is_module_1(line.article) or articles.is_individual(line.article)):
        _check_adjustments(case, line, supply, steps.adjustments)
    return True


def count_faults(case: NetworkCase, line: Line) -> Iterator[str]:
    """No step asks how many meters or base prices are billed, so too many are among the other faults."""
    if case.supply is None or line.unit != PIECES or line.quantity <= 0 or line.article == articles.MANUAL_READING:
        return
    day = one_day(line.span.last_day)
    counts = [term.pieces or Decimal(1) for _, term in case.supply.announcing(line.article, day)]
    on_that_day = (one for one in case.invoice.lines if one.article == line.article and one.span.shared_days(day))
    if counts and (billed := total(one.quantity for one in on_that_day)) > total(counts):
        yield Phrase(
            "{article} is billed {billed} times, and the billing terms have {counts}",
            article=line.article,
            billed=billed,
            counts=total(counts),
        )
