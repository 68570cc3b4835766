"""What the tax law and the INVOIC's handbook demand of an invoice's form. Each function yields what is amiss."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from netzbill.phrases import Phrase
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import BY_MONTH, BY_READING, INSTALMENT, Invoice, Line

INSTALMENT_CASE, NETWORK_CASE, CANCELLATION_CASE = "31001", "31002", "31004"
IMBALANCE_CASE, SERVICE_CASE = "31005", "31011"
DISCONNECTION, LATE_PAYMENT, REACTIVE, SPECIAL = "Z43", "Z44", "Z45", "SOR"

_TYPES = {
    INSTALMENT_CASE: (INSTALMENT,),
    NETWORK_CASE: (*BY_READING, *BY_MONTH, "13R", SPECIAL),
    IMBALANCE_CASE: ("MMM",),
    SERVICE_CASE: (DISCONNECTION, LATE_PAYMENT, REACTIVE),
}
_PERIOD_DATES = {INSTALMENT: ("Z42", "Z43"), DISCONNECTION: ("203",), LATE_PAYMENT: (), "WIM": ()}
_QUANTITY_DECIMALS = {IMBALANCE_CASE: 0, SERVICE_CASE: 0}
_PRICE_DECIMALS = {INSTALMENT_CASE: 6, IMBALANCE_CASE: 6}
_NETWORK_LOCATIONS_FROM = date(2024, 1, 1)


def _decimals(value: Decimal) -> int:
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def _is_market_location(text: str) -> bool:
    if not (len(text) == 11 and text.isascii() and text.isdigit()):
        return False
    return sum(int(digit) * (1 + place % 2) for place, digit in enumerate(text)) % 10 == 0


def tax_law_faults(invoice: Invoice) -> Iterator[str]:
    if not (invoice.issuer.name and invoice.issuer.town):
        yield Phrase("the issuer's name or address is missing")
    if not (invoice.payer.name and invoice.payer.town):
        yield Phrase("the recipient's name or address is missing")
    if not invoice.issuer.tax_number:
        yield Phrase("the issuer's tax number or VAT id is missing")
    if not invoice.taxes:
        yield Phrase("the net sums and VAT by rate are missing")


def _location_faults(invoice: Invoice) -> Iterator[str]:
    if invoice.type == REACTIVE and invoice.period.start >= _NETWORK_LOCATIONS_FROM:
        if not (len(invoice.location) == 11 and invoice.location.startswith("E")):
            yield Phrase("LOC+172 has {location!r}, which is no network location (NeLo)", location=invoice.location)
    elif not _is_market_location(invoice.location):
        yield Phrase("LOC+172 has {location!r}, which is no market location", location=invoice.location)


def head_faults(invoice: Invoice) -> Iterator[str]:
    use_case = invoice.head.use_case
    if invoice.is_cancellation != (use_case == CANCELLATION_CASE):
        yield Phrase("BGM does not suit the use case {use_case}", use_case=use_case)
    if not invoice.is_cancellation:
        if invoice.type not in _TYPES.get(use_case, ()):
            yield Phrase(
                "the type {type!r} does not suit the use case {use_case}", type=invoice.type, use_case=use_case
            )
        if not invoice.lines:
            yield Phrase("it has no lines")
        elif [line.number for line in invoice.lines] != list(range(1, len(invoice.lines) + 1)):
            yield Phrase("its lines are not numbered from 1 without a gap")
        yield from _location_faults(invoice)
    for qualifier in ("9", *_PERIOD_DATES.get(invoice.type, ("155", "156"))):
        if qualifier not in invoice.dates:
            yield Phrase("DTM+{qualifier} is missing", qualifier=qualifier)
    day_starts = "06:00" if invoice.is_gas else "00:00"
    if invoice.period_hours - {day_starts}:
        yield Phrase(
            "a period for {commodity} starts and ends at {day_starts} German time",
            commodity=Phrase("gas") if invoice.is_gas else Phrase("electricity"),
            day_starts=day_starts,
        )
    if invoice.currency != "EUR":
        yield Phrase("the currency is not EUR")
    if invoice.payer.country not in ("DE", "") and not invoice.payer.tax_number:
        yield Phrase("a recipient abroad needs its VAT id")


def line_faults(line: Line, invoice: Invoice) -> Iterator[str]:
    use_case = invoice.head.use_case
    limits = (
        (Phrase("the quantity"), line.quantity, _QUANTITY_DECIMALS.get(use_case, 3)),
        (Phrase("the price"), line.price_eur, _PRICE_DECIMALS.get(use_case, 11)),
    )
    for name, value, decimals in limits:
        if _decimals(value) > decimals:
            yield Phrase(
                "{name} {value:f} has more than {decimals} decimals", name=name, value=value, decimals=decimals
            )
    if line.quantity < 0 and use_case != NETWORK_CASE:
        yield Phrase("the quantity is negative")
    if not line.states_span and invoice.type not in (DISCONNECTION, LATE_PAYMENT):
        yield Phrase("the line names no days")
    if (line.time is None) != (not line.price_per):
        yield Phrase("a time (QTY+136) and a price by time need each other")
    elif line.time is not None and (line.time <= 0 or (line.time_unit == "DAY" and _decimals(line.time))):
        yield Phrase("{time} {time_unit} is not admitted as a time", time=line.time, time_unit=line.time_unit)


def total_faults(invoice: Invoice) -> Iterator[str]:
    by_rate_eur = total(tax.prepaid_eur for tax in invoice.taxes)
    if by_rate_eur != invoice.prepaid_eur:
        yield Phrase(
            "{prepaid_eur} € are prepaid, but by VAT rate it is {by_rate_eur} €",
            prepaid_eur=invoice.prepaid_eur,
            by_rate_eur=by_rate_eur,
        )
    if len({tax.rate for tax in invoice.taxes}) < len(invoice.taxes):
        yield Phrase("a VAT rate has two totals")
