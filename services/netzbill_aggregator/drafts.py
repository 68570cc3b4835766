"""From the services' lines to what should be billed: take-backs, VAT, and instalments set off."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from netzbill.documents import Cycle, Document, SetOff, Subject, Tax
from netzbill.events import LinesPriced, UsageMeasured
from netzbill.legal_time import year_end
from netzbill.lines import Line, total_eur
from netzbill.money import ZERO_EUR, amount_eur, hundredths
from netzbill.orders import IMBALANCE
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.usage import InstalmentUsage, MonthUsage, OrderUsage, RegisterUsage, Usage

REACTIVE_APART_FROM_YEAR = 2023
"""From this year on, reactive energy gets an invoice of its own: the market's network invoice admits no kvarh."""


@dataclass(slots=True)
class Draft:
    subject: Subject
    cycle: Cycle
    lines: tuple[Line, ...]
    taxes: tuple[Tax, ...]
    set_offs: tuple[SetOff, ...] = ()
    notices: tuple[str, ...] = ()

    def says_the_same_as(self, document: Document, measured: UsageMeasured) -> bool:
        return (
            (document.period_start, document.period_end) == (measured.period.start, measured.period.end)
            and document.supplier.market_id == measured.usage.supplier
            and document.taxes == self.taxes
            and [line.substance for line in document.lines] == [line.substance for line in self.lines]
            and [(s.period_start, s.gross) for s in document.set_offs]
            == [(s.period_start, s.gross) for s in self.set_offs]
        )


def taxes_of(lines: Sequence[Line], vat_percent: Decimal) -> tuple[Tax, ...]:
    """VAT is computed once per rate, on the net sum."""
    taxes = []
    for taxed, percent in ((True, vat_percent), (False, Decimal(0))):
        if group := [line for line in lines if line.taxed is taxed]:
            net = total_eur(group)
            taxes.append(Tax(percent=percent, net=net, vat=amount_eur(net, hundredths(percent))))
    return tuple(taxes)


def take_backs(previous: Document) -> list[Line]:
    return [line.taken_back(previous.number) for line in previous.lines if line.role == "to_date"]


def _set_off(instalment: Document) -> SetOff:
    return SetOff(
        number=instalment.number,
        issued_on=instalment.issued_on,
        period_start=instalment.period_start,
        vat_percent=instalment.taxes[0].percent,
        net=instalment.net,
        vat=instalment.vat,
        gross=instalment.gross,
    )


def _subject(usage: Usage) -> Subject:
    if isinstance(usage, InstalmentUsage):
        return "instalment"
    if isinstance(usage, OrderUsage):
        return "imbalance" if usage.order.service == IMBALANCE else "service"
    return "network"


def _cycle(usage: Usage, end: date) -> Cycle:
    if isinstance(usage, OrderUsage):
        return "once"
    if isinstance(usage, RegisterUsage):
        return "final" if usage.contract.end == end else "reading"
    if isinstance(usage, MonthUsage) and usage.closes_year:
        return "year_end" if end == year_end(end) else "final"
    return "month"


def drafts(
    measured: UsageMeasured, answers: Sequence[LinesPriced], followed: Sequence[Document], library: Library
) -> list[Draft]:
    """A period's drafts, given the documents in force of the periods that it follows. Raises NotPriced."""
    usage = measured.usage
    vat_percent = library.get(YearRates, usage.rates).vat_percent_on(measured.period.end)
    apart = measured.period.start.year >= REACTIVE_APART_FROM_YEAR
    lines: list[Line] = []
    reactive: list[Line] = []
    for answer in answers:
        if apart and answer.service == "reactive":
            reactive += answer.lines
        else:
            lines += answer.lines
    for document in followed:
        lines += take_backs(document)
    set_offs = tuple(_set_off(document) for document in followed if document.type == "instalment")
    subject, cycle = _subject(usage), _cycle(usage, measured.period.end)
    result = []
    if lines:
        notices = tuple(notice for answer in answers for notice in answer.notices)
        result.append(Draft(subject, cycle, tuple(lines), taxes_of(lines, vat_percent), set_offs, notices))
    if total_eur(reactive) != ZERO_EUR:
        result.append(Draft("reactive", "month", tuple(reactive), taxes_of(reactive, vat_percent)))
    return result
