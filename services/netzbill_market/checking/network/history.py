"""A resultant against what was sent for the location before."""

from collections.abc import Iterable

from netzbill.phrases import Phrase
from netzbill_market.checking import lacks
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import BY_READING, ZERO
from netzbill_market.checking.network import energies, resultants
from netzbill_market.checking.network.network_case import NetworkCase
from netzbill_market.checking.network.resultants import Resultant
from netzbill_market.checking.spans import Span, hull, layered


def check_told_of_year(case: NetworkCase, resultant: Resultant, step: int) -> None:
    """Lines that reach back before the supply began show a supplier change in mid-year."""
    billed = hull(line.span for line in case.invoice.lines)
    if case.supply is None:
        case.report.leave(lacks.TERMS, step)
    elif (gaps := case.supply.gaps(Span(billed.start, case.invoice.period.start))) and not case.before_supply:
        case.report.fail(step, Phrase("no MSCONS 13015 tells of {span}", span=gaps[0].words), resultant.last.number)


def check_not_settled(case: NetworkCase, resultant: Resultant, step: int) -> None:
    if settling := case.overlapping(resultant.span, *BY_READING):
        case.report.fail(
            step,
            Phrase("{number} bills {period}", number=settling.head.number, period=settling.period.words),
            resultant.last.number,
        )


def check_not_billed(case: NetworkCase, resultant: Resultant, step: int) -> bool:
    """False if earlier months have billed the article for some of these days, and not taken it back."""
    if resultant.is_take_back:
        return True
    months = case.known.standing(case.invoice.location, "MVR")
    touching = (one for one in months if one.period.end > resultant.span.start)
    earlier = (resultants.of_article(month, resultant.article) for month in touching)
    for span, weight in layered((one.span, -1 if one.is_take_back else 1) for one in earlier if one):
        if weight > 0 and span.shared_days(resultant.span):
            case.report.fail(
                step,
                Phrase("{article} is billed from {span}", article=resultant.article, span=span.words),
                resultant.last.number,
            )
            return False
    return True


def _why_not_all(case: NetworkCase, article: str, step: int) -> str | None:
    earlier = (line for month in case.earlier_months for line in month.lines if line.article == article)
    billed_kwh = total(line.quantity for line in earlier)
    take_back = case.resultants.get(article)
    taken_kwh = -take_back.quantity if take_back else ZERO
    unseen = take_back.span.without(month.period for month in case.earlier_months) if take_back else []
    if taken_kwh == billed_kwh:
        return None
    if unseen and taken_kwh > billed_kwh:
        # After a supplier change, the take-back also holds what the former supplier was billed.
        told = [case.before_supply] if case.before_supply else []
        if len(unseen) > 1 or energies.whole_kwh(told, unseen[0]) != taken_kwh - billed_kwh:
            case.report.leave(lacks.EARLIER_INVOICES, step)
        return None
    return Phrase(
        "they billed {billed_kwh} kWh as {article}, and {taken_kwh} kWh are taken back",
        billed_kwh=billed_kwh,
        article=article,
        taken_kwh=taken_kwh,
    )


def take_back_faults(case: NetworkCase, taken_articles: Iterable[str], step: int) -> list[str]:
    """Where this invoice does not take back just what the earlier months billed under these articles."""
    return [fault for article in taken_articles if (fault := _why_not_all(case, article, step))]
