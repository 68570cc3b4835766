"""A line's price against the price sheet, the billing terms or the law: steps 345 to 370, 495 to 525, 680 to 710."""

from collections.abc import Sequence
from decimal import Decimal

from netzbill.phrases import Phrase
from netzbill_market.checking import articles, lacks, law
from netzbill_market.checking.messages import MUNICIPAL_SHEET, Line
from netzbill_market.checking.network.network_case import Branch, NetworkCase
from netzbill_market.checking.network.terms import supply_for
from netzbill_market.checking.spans import Span

_SINGULAR_USE = "1-07-3-001"


def _compare(case: NetworkCase, line: Line, step: int, prices_eur: Sequence[Decimal | None]) -> bool:
    for price_eur in prices_eur:
        if price_eur != line.price_eur:
            right = (
                Phrase("no price on some of its days")
                if price_eur is None
                else Phrase("{price_eur:f} €", price_eur=price_eur)
            )
            case.report.fail(
                step,
                Phrase(
                    "{article} has {right}, not {price_eur:f} €",
                    article=line.article,
                    right=right,
                    price_eur=line.price_eur,
                ),
                line.number,
            )
            return False
    return True


def _check_legal(case: NetworkCase, line: Line, span: Span, step: int) -> bool:
    legal_eur = [law.price_eur(line.article, year) for year in range(span.start.year, span.last_day.year + 1)]
    if None in legal_eur:
        case.report.leave(lacks.LEGAL_RATE, step)
    return _compare(case, line, step, [price_eur for price_eur in legal_eur if price_eur is not None])


def check(case: NetworkCase, line: Line, span: Span, steps: Branch) -> bool:
    """False if the price is wrong for any of these days."""
    is_municipal = articles.is_concession(line.article) and not law.fixes_price(line.article)
    sheets = case.municipal_sheets if is_municipal else case.network_sheets
    listed_eur = sheets.prices_eur(line.article, span)
    if any(price_eur is not None for price_eur in listed_eur):
        return _compare(case, line, steps.sheet_price, listed_eur)
    supply = supply_for(case, steps)
    terms = [term for _, term in supply.announcing(line.article, span)] if supply else []
    if agreed_eur := [term.price_eur for term in terms if term.price_eur is not None]:
        return _compare(case, line, steps.terms_price, agreed_eur)
    if law.fixes_price(line.article):
        return _check_legal(case, line, span, steps.legal_price)
    if articles.is_individual(line.article):
        return True
    if line.article == _SINGULAR_USE and supply is None:
        case.report.leave(lacks.TERMS, steps.terms_price)
    elif not listed_eur and not (is_municipal and case.would_have(MUNICIPAL_SHEET)):
        case.report.leave(lacks.SHEET, steps.sheet_price)
    else:
        case.report.fail(steps.no_price, Phrase("it bills {billed}", billed=line.article), line.number)
        return False
    return True
