"""Steps 450 to 565: a resultant in a monthly invoice (MVR)."""

from netzbill.phrases import Phrase, joined
from netzbill_market.checking import articles, lacks
from netzbill_market.checking.messages import ENERGY
from netzbill_market.checking.network import energies, history, prices
from netzbill_market.checking.network.network_case import MONTH_STEPS, NetworkCase
from netzbill_market.checking.network.resultants import Resultant


def _check_billed_anew(case: NetworkCase, resultant: Resultant) -> bool:
    """Energy of earlier months needs its counterpart: the take-back of the article that it replaces."""
    number, family = resultant.last.number, articles.family(resultant.article)
    take_backs = [one for one in case.resultants.values() if one.is_take_back and one.last.unit == ENERGY]
    counterparts = [one for one in take_backs if articles.family(one.article) == family]
    last_month = resultant.span.last_day.replace(day=1)
    starts_alike = bool(counterparts) and min(one.span.start for one in counterparts) == resultant.span.start
    if not starts_alike or any(one.span.end > last_month for one in counterparts):
        taken = joined(Phrase(" and "), (one.span.words for one in counterparts)) or Phrase("nothing")
        case.report.fail(
            460,
            Phrase(
                "{article} is billed from {span}; taken back is {taken}",
                article=resultant.article,
                span=resultant.span.words,
                taken=taken,
            ),
            number,
        )
        return False
    faults = history.take_back_faults(case, (one.article for one in counterparts), 465)
    for fault in faults:
        case.report.fail(465, fault, number)
    return not faults


def _check_special_concession(case: NetworkCase, resultant: Resultant) -> None:
    number = resultant.last.number
    for line in case.invoice.lines:
        if articles.is_tariff_concession(line.article) and line.quantity > 0:
            case.report.fail(
                561, Phrase("line {number} bills {article}", number=line.number, article=line.article), number
            )
    if resultant.span.crosses_months:
        billed = {line.article for month in case.earlier_months for line in month.lines}
        for fault in history.take_back_faults(case, sorted(filter(articles.is_tariff_concession, billed)), 565):
            case.report.fail(565, fault, number)


def check(case: NetworkCase, resultant: Resultant) -> None:
    if resultant.last.unit == ENERGY:
        if resultant.is_take_back or (resultant.span.crosses_months and not _check_billed_anew(case, resultant)):
            return
        energies.check(case, resultant, case.resultants.values(), MONTH_STEPS)
        history.check_told_of_year(case, resultant, 490)
    if not prices.check(case, resultant.last, resultant.span, MONTH_STEPS):
        return
    history.check_not_settled(case, resultant, 530)
    case.report.leave(lacks.MASTER_DATA, 535)
    if articles.is_low_band(resultant.article) or articles.is_high_band(resultant.article):
        history.check_not_billed(case, resultant, 555)
    elif articles.is_special_concession(resultant.article):
        _check_special_concession(case, resultant)
