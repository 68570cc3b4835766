"""An invoice's own figures, worked out again in exact fractions. Each function yields what does not add up."""

from calendar import isleap, monthrange
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from math import prod

from netzbill.phrases import Phrase
from netzbill_market.checking import law
from netzbill_market.checking.messages import MODULE_1_CAP, MUNICIPAL_DISCOUNT, ZERO, Invoice, Line, Rate
from netzbill_market.checking.spans import DAY, Span

STANDARD_RATE, REVERSE_CHARGE = "S", "AE"
UNTAXED = Rate(ZERO, "O")
_HUNDREDTH = Decimal("0.01")


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def to_cent(eur: Fraction) -> Decimal:
    """Halves go away from zero."""
    numerator, denominator = eur.as_integer_ratio()
    cents = (200 * abs(numerator) + denominator) // (2 * denominator)
    return Decimal(cents if numerator >= 0 else -cents).scaleb(-2)


def _product(*factors: Decimal | Fraction) -> Fraction:
    numerators, denominators = zip(*[factor.as_integer_ratio() for factor in factors], strict=True)
    return Fraction(prod(numerators), prod(denominators))


def _percent_of(eur: Decimal | Fraction, percent: Decimal) -> Decimal:
    return to_cent(_product(eur, percent, _HUNDREDTH))


def _calendar_share(span: Span, unit: str) -> Fraction:
    """The span in months or years, each day counting by the length of its own."""
    share, day = Fraction(0), span.start
    while day < span.end:
        month_days = monthrange(day.year, day.month)[1]
        days = min(month_days - day.day + 1, (span.end - day).days)
        share += Fraction(days, month_days if unit == "MON" else 365 + isleap(day.year))
        day += days * DAY
    return share


def _time_factors(line: Line) -> list[Fraction]:
    """The guide does not say how many days a month or a year has, so each usual count is admitted."""
    if line.time is None:
        return [Fraction(1)]
    time = Fraction(line.time)
    match line.time_unit, line.price_per:
        case "MON", "ANN":
            return [time / 12]
        case "ANN", "MON":
            return [time * 12]
        case "DAY", "ANN":
            return [time * _calendar_share(line.span, "ANN") / line.span.days, time / 365]
        case "DAY", "MON":
            return [time * _calendar_share(line.span, "MON") / line.span.days, time * 12 / 365, time / 30]
    return [time]


def _adjustment_faults(line: Line, plain_eur: Fraction) -> Iterator[str]:
    others = [one for one in line.adjustments if one.kind != MUNICIPAL_DISCOUNT]
    if others and line.adjusted_eur is None:
        yield Phrase("the allowance or surcharge has no amount (MOA+131)")
    elif line.adjusted_eur and not others:
        yield Phrase(
            "no allowance or surcharge (ALC) explains the {adjusted_eur} € in MOA+131", adjusted_eur=line.adjusted_eur
        )
    elif others and not line.adjustment(MODULE_1_CAP):
        percent = total((one.percent or ZERO) * (1 if one.is_surcharge else -1) for one in others)
        expected = _percent_of(to_cent(plain_eur), percent)
        if line.adjusted_eur not in (expected, _percent_of(plain_eur, percent)):
            yield Phrase(
                "{percent} % of {base_eur} € is {expected} €, not {stated} €",
                percent=percent,
                base_eur=to_cent(plain_eur),
                expected=expected,
                stated=line.adjusted_eur,
            )


def _discount_faults(line: Line) -> Iterator[str]:
    if not (discount := line.adjustment(MUNICIPAL_DISCOUNT)):
        return
    if discount.percent is None or discount.base_eur is None or discount.discount_eur is None:
        yield Phrase("the municipal discount lacks its percentage, base or amount")
    elif discount.base_eur not in (line.amount_eur, _percent_of(line.amount_eur, 100 + line.rate.percent)):
        yield Phrase(
            "the discount's base of {base_eur} € is not the line's amount, net or gross", base_eur=discount.base_eur
        )
    elif (expected := _percent_of(discount.base_eur, discount.percent)) != discount.discount_eur:
        yield Phrase(
            "{percent} % of {base_eur} € is {expected} €, not {stated} €",
            percent=discount.percent,
            base_eur=discount.base_eur,
            expected=expected,
            stated=discount.discount_eur,
        )


def line_faults(line: Line) -> Iterator[str]:
    adjusted_eur = line.adjusted_eur or ZERO
    plains = [_product(line.quantity, line.factor, line.price_eur, time) for time in _time_factors(line)]
    fitting = [plain for plain in plains if to_cent(plain) + adjusted_eur == line.amount_eur]
    if not fitting:
        yield Phrase(
            "the figures give {expected} €, not {stated} €",
            expected=to_cent(plains[0]) + adjusted_eur,
            stated=line.amount_eur,
        )
    if line.time is not None and line.time_unit == "DAY" and line.time > line.span.days:
        yield Phrase(
            "it bills {time} days, but {span} has {days}", time=line.time, span=line.span.words, days=line.span.days
        )
    yield from _adjustment_faults(line, (fitting or plains)[0])
    yield from _discount_faults(line)


def rate_faults(line: Line, invoice: Invoice) -> Iterator[str]:
    """The rate may be that of the line's last day, or of the period's."""
    if line.rate.category == REVERSE_CHARGE or (line.rate == UNTAXED and invoice.payer.country != "DE"):
        return
    legal = law.vat_percents(invoice.period.last_day, invoice.is_gas)
    admitted = legal | law.vat_percents(line.span.last_day, invoice.is_gas)
    if line.rate.category != STANDARD_RATE or line.rate.percent not in admitted:
        yield Phrase("it has {rate}, and the legal rate is {legal} %", rate=line.rate.words, legal=max(legal))


def _net_by_rate(invoice: Invoice) -> dict[Rate, Decimal]:
    net_eur: dict[Rate, Decimal] = defaultdict(Decimal)
    for line in invoice.lines:
        net_eur[line.rate] += line.amount_eur
    return net_eur


def net_faults(invoice: Invoice) -> Iterator[str]:
    of_lines = _net_by_rate(invoice)
    for rate in dict.fromkeys([*of_lines, *(tax.rate for tax in invoice.taxes)]):
        stated = total(tax.net_eur for tax in invoice.taxes if tax.rate == rate)
        if stated != of_lines[rate]:
            yield Phrase(
                "the lines at {rate} add up to {expected} €, not {stated} €",
                rate=rate.words,
                expected=of_lines[rate],
                stated=stated,
            )


def vat_faults(invoice: Invoice) -> Iterator[str]:
    of_lines = _net_by_rate(invoice)
    for tax in invoice.taxes:
        expected = _percent_of(of_lines[tax.rate], tax.rate.percent)
        is_owed_by_recipient = tax.rate.category == REVERSE_CHARGE and not tax.vat_eur
        if tax.vat_eur != expected and not is_owed_by_recipient:
            yield Phrase(
                "{percent} % of {base_eur} € is {expected} €, not {stated} €",
                percent=tax.rate.percent,
                base_eur=of_lines[tax.rate],
                expected=expected,
                stated=tax.vat_eur,
            )


def gross_faults(invoice: Invoice) -> Iterator[str]:
    expected = total(tax.net_eur + tax.vat_eur for tax in invoice.taxes)
    if invoice.gross_eur != expected:
        yield Phrase(
            "net and VAT add up to {expected} €, not {gross_eur} €", expected=expected, gross_eur=invoice.gross_eur
        )


def due_faults(invoice: Invoice) -> Iterator[str]:
    expected = invoice.gross_eur - invoice.prepaid_eur - invoice.discount_eur
    if invoice.due_eur != expected:
        yield Phrase("{expected} € remain due, not {due_eur} €", expected=expected, due_eur=invoice.due_eur)


def total_discount_faults(invoice: Invoice) -> Iterator[str]:
    discounts = (line.adjustment(MUNICIPAL_DISCOUNT) for line in invoice.lines)
    expected = total(discount.discount_eur or ZERO for discount in discounts if discount)
    if invoice.discount_eur != expected:
        yield Phrase(
            "the lines' discounts add up to {expected} €, not {discount_eur} €",
            expected=expected,
            discount_eur=invoice.discount_eur,
        )


def all_faults(invoice: Invoice) -> Iterator[tuple[str, int | None]]:
    """Each with its line, for the invoices whose tree does not tell these faults apart."""
    for line in invoice.lines:
        yield from ((fault, line.number) for fault in line_faults(line))
    for faults in (net_faults, vat_faults, gross_faults, due_faults, total_discount_faults):
        yield from ((fault, None) for fault in faults(invoice))
