"""What the tax law and the INVOIC's handbook demand of an invoice's form. Each function yields what is amiss."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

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
    for role, party in (("issuer", invoice.issuer), ("recipient", invoice.payer)):
        if not (party.name and party.town):
            yield f"the {role}'s name or address is missing"
    if not invoice.issuer.tax_number:
        yield "the issuer's tax number or VAT id is missing"
    if not invoice.taxes:
        yield "the net sums and VAT by rate are missing"


def _location_faults(invoice: Invoice) -> Iterator[str]:
    if invoice.type == REACTIVE and invoice.period.start >= _NETWORK_LOCATIONS_FROM:
        if not (len(invoice.location) == 11 and invoice.location.startswith("E")):
            yield f"LOC+172 has {invoice.location!r}, which is no network location (NeLo)"
    elif not _is_market_location(invoice.location):
        yield f"LOC+172 has {invoice.location!r}, which is no market location"


def head_faults(invoice: Invoice) -> Iterator[str]:
    use_case = invoice.head.use_case
    if invoice.is_cancellation != (use_case == CANCELLATION_CASE):
        yield f"BGM does not suit the use case {use_case}"
    if not invoice.is_cancellation:
        if invoice.type not in _TYPES.get(use_case, ()):
            yield f"the type {invoice.type!r} does not suit the use case {use_case}"
        if not invoice.lines:
            yield "it has no lines"
        elif [line.number for line in invoice.lines] != list(range(1, len(invoice.lines) + 1)):
            yield "its lines are not numbered from 1 without a gap"
        yield from _location_faults(invoice)
    for qualifier in ("9", *_PERIOD_DATES.get(invoice.type, ("155", "156"))):
        if qualifier not in invoice.dates:
            yield f"DTM+{qualifier} is missing"
    day_starts = "06:00" if invoice.is_gas else "00:00"
    if invoice.period_hours - {day_starts}:
        yield f"a period for {'gas' if invoice.is_gas else 'electricity'} starts and ends at {day_starts} German time"
    if invoice.currency != "EUR":
        yield "the currency is not EUR"
    if invoice.payer.country not in ("DE", "") and not invoice.payer.tax_number:
        yield "a recipient abroad needs its VAT id"


def line_faults(line: Line, invoice: Invoice) -> Iterator[str]:
    use_case = invoice.head.use_case
    limits = (
        ("quantity", line.quantity, _QUANTITY_DECIMALS.get(use_case, 3)),
        ("price", line.price_eur, _PRICE_DECIMALS.get(use_case, 11)),
    )
    for name, value, decimals in limits:
        if _decimals(value) > decimals:
            yield f"the {name} {value:f} has more than {decimals} decimals"
    if line.quantity < 0 and use_case != NETWORK_CASE:
        yield "the quantity is negative"
    if not line.states_span and invoice.type not in (DISCONNECTION, LATE_PAYMENT):
        yield "the line names no days"
    if (line.time is None) != (not line.price_per):
        yield "a time (QTY+136) and a price by time need each other"
    elif line.time is not None and (line.time <= 0 or (line.time_unit == "DAY" and _decimals(line.time))):
        yield f"{line.time} {line.time_unit} is not admitted as a time"


def total_faults(invoice: Invoice) -> Iterator[str]:
    by_rate_eur = total(tax.prepaid_eur for tax in invoice.taxes)
    if by_rate_eur != invoice.prepaid_eur:
        yield f"{invoice.prepaid_eur} € are prepaid, but by VAT rate it is {by_rate_eur} €"
    if len({tax.rate for tax in invoice.taxes}) < len(invoice.taxes):
        yield "a VAT rate has two totals"
