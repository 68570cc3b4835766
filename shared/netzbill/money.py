"""Exact arithmetic. Nothing here takes or returns a float."""

from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

NO_KWH = Decimal("0.000")
ZERO_EUR = Decimal("0.00")
ONE = Decimal(1)
_EXACT = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
_multiply, _round_amount, _round_quantity = _EXACT.multiply, _EXACT.quantize, Context(rounding=ROUND_HALF_UP).quantize
_CENT, _HUNDRED = Decimal("0.01"), Decimal(100)
_THOUSANDTH = Decimal("0.001")


def round_ratio(numerator: int, denominator: int, places: int) -> Decimal:
    """numerator / denominator, rounded once, halves away from zero. The denominator is positive."""
    units = (abs(numerator) * 2 * 10**places + denominator) // (2 * denominator)
    return Decimal(units if numerator >= 0 else -units).scaleb(-places)


def round_fraction(value: Fraction, places: int) -> Decimal:
    return round_ratio(value.numerator, value.denominator, places)


def amount_eur(quantity: Decimal, price_eur: Decimal, numerator: int = 1, denominator: int = 1) -> Decimal:
    """quantity × price × numerator / denominator, computed exactly, so that the cent is the only rounding."""
    product = _multiply(quantity, price_eur)
    if numerator == denominator:
        return _round_amount(product, _CENT) or ZERO_EUR
    top, bottom = product.as_integer_ratio()
    return round_ratio(top * numerator, bottom * denominator, 2)


def round_quantity(value: Decimal) -> Decimal:
    return _round_quantity(value, _THOUSANDTH)


def kilo(units: int) -> Decimal:
    """Wh as kWh, W as kW."""
    return units * _THOUSANDTH


def hundredths(value: Decimal) -> Decimal:
    """Cents as euros, a percentage as a factor."""
    return value * _CENT


def cents(amount_eur: Decimal) -> int:
    return int(amount_eur * _HUNDRED)


def german(value: Decimal | int) -> str:
    """1234.5 as 1.234,5."""
    if isinstance(value, int):
        return f"{value:_}".replace("_", ".")
    before, _, decimals = f"{value:,f}".partition(".")
    return f"{before.replace(',', '.')},{decimals}" if decimals else before.replace(",", ".")


def whole(quantity: Decimal) -> Decimal:
    """To the nearest whole unit, halves away from zero."""
    return round_fraction(Fraction(quantity), 0)
