"""From the services' lines to what should be billed: take-backs, VAT, and instalments set off."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from netzbill.documents import Cycle, Document, SetOff, Subject, Tax
from netzbill.events import LinesPriced, UsageMeasured
from netzbill.legal_time import german_date, year_end
from netzbill.lines import Kind, Line, Role, total_eur
from netzbill.money import ZERO_EUR, amount_eur, hundredths
from netzbill.orders import IMBALANCE
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.take_over import FORMER_SYSTEM
from netzbill.usage import Usage

REACTIVE_APART_FROM_YEAR = 2023
"""From this year on, reactive energy gets an invoice of its own: the market's network invoice admits no kvarh."""


class Draft(Struct):
    """A document without number, dates and addresses."""

    subject: Subject
    cycle: Cycle
    period_start: date
    period_end: date
    supplier_id: str
    lines: tuple[Line, ...]
    taxes: tuple[Tax, ...]
    instalments: tuple[tuple[date, Decimal], ...] = ()
    """The first day and the gross amount of each that it sets off."""
    notices: tuple[str, ...] = ()

    @property
    def net(self) -> Decimal:
        return sum((tax.net for tax in self.taxes), ZERO_EUR)

    @property
    def gross(self) -> Decimal:
        return sum([tax.net + tax.vat for tax in self.taxes], ZERO_EUR)

    def bills_the_same_as(self, document: Document) -> bool:
        """The same days, recipient and amounts. Anything less, such as a quantity or a text, is worth no correction."""
        return (
            (document.period_start, document.period_end) == (self.period_start, self.period_end)
            and document.supplier.market_id == self.supplier_id
            and document.taxes == self.taxes
            and amounts_of(document.lines) == amounts_of(self.lines)
            and tuple((set_off.period_start, set_off.gross) for set_off in document.set_offs) == self.instalments
        )


class TakenOver(NamedTuple):
    """The lines to date of a month that the former system has billed."""

    lines: Sequence[Line]
    subject: Subject = "network"
    number: str = FORMER_SYSTEM


Billed = Document | Draft | TakenOver
"""What a period bills once its drafts are issued. A later draft can build on each."""


def amounts_of(lines: Iterable[Line]) -> dict[tuple[Kind, Role, bool], Decimal]:
    """What lines add up to by kind, role and taxation, leaving out what comes to nothing."""
    sums: dict[tuple[Kind, Role, bool], Decimal] = defaultdict(Decimal)
    for line in lines:
        sums[line.kind, line.role, line.taxed] += line.amount
    return {key: amount for key, amount in sums.items() if amount}


def _tax_on(net_eur: Decimal, percent: Decimal) -> Tax:
    return Tax(percent=percent, net=net_eur, vat=amount_eur(net_eur, hundredths(percent)))


def taxes_of(lines: Sequence[Line], vat_percent: Decimal) -> tuple[Tax, ...]:
    """VAT is computed once per rate, on the net sum."""
    taxed = [line for line in lines if line.taxed]
    taxes = (_tax_on(total_eur(taxed), vat_percent),) if taxed else ()
    if len(taxed) < len(lines):
        return *taxes, _tax_on(total_eur(line for line in lines if not line.taxed), Decimal(0))
    return taxes


def take_backs(previous: Billed) -> list[Line]:
    """Those of a draft name no invoice yet; they get its number when both are issued."""
    number = "" if isinstance(previous, Draft) else previous.number
    return [line.taken_back(number) for line in previous.lines if line.role == "to_date"]


def paid_elsewhere(usage: Usage) -> tuple[SetOff, ...]:
    return usage.paid_elsewhere if usage.kind == "register" else ()


def _on_estimates(usage: Usage, end: date) -> tuple[str, ...]:
    if not (usage.kind == "register" and usage.is_estimated):
        return ()
    return (f"Der Zählerstand zum {german_date(end)} ist geschätzt. Die nächste Ablesung gleicht die Schätzung aus.",)


def _subject(usage: Usage) -> Subject:
    if usage.kind == "instalment":
        return "instalment"
    if usage.kind == "order":
        return "imbalance" if usage.order.service == IMBALANCE else "service"
    return "network"


def _cycle(usage: Usage, end: date) -> Cycle:
    if usage.kind == "order":
        return "once"
    if usage.kind == "register":
        return "final" if usage.contract.end == end else "reading"
    if usage.kind == "month" and usage.closes_year:
        return "year_end" if end == year_end(end) else "final"
    return "month"


def drafts(
    measured: UsageMeasured, answers: Sequence[LinesPriced], followed: Sequence[Billed], library: Library
) -> list[Draft]:
    """A period's drafts, given what the periods that it follows bill. Raises NotPriced."""
    usage, start, end = measured.usage, measured.period.start, measured.period.end
    vat_percent = library.get(YearRates, usage.rates).vat_percent_on(end)
    lines: list[Line] = []
    reactive: list[Line] = []
    notices = _on_estimates(usage, end)
    for answer in answers:
        notices += answer.notices
        if answer.service == "reactive" and start.year >= REACTIVE_APART_FROM_YEAR:
            reactive += answer.lines
        else:
            lines += answer.lines
    instalments = [(set_off.period_start, set_off.gross) for set_off in paid_elsewhere(usage)]
    for previous in followed:
        if not isinstance(previous, TakenOver) and previous.subject == "instalment":
            instalments.append((previous.period_start, previous.gross))
        else:
            lines += take_backs(previous)
    result = []
    if lines:
        subject, cycle, taxes = _subject(usage), _cycle(usage, end), taxes_of(lines, vat_percent)
        result.append(
            Draft(subject, cycle, start, end, usage.supplier, tuple(lines), taxes, tuple(instalments), notices)
        )
    if reactive and total_eur(reactive) != ZERO_EUR:
        result.append(
            Draft("reactive", "month", start, end, usage.supplier, tuple(reactive), taxes_of(reactive, vat_percent))
        )
    return result
