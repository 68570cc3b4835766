"""Exact arithmetic. Nothing here takes or returns a float."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

ZERO_EUR = Decimal("0.00")
ONE = Decimal(1)
_THOUSANDTH = Decimal("0.001")
_GERMAN_MARKS = str.maketrans(",.", ".,")


def round_ratio(numerator: int, denominator: int, places: int) -> Decimal:
    """numerator / denominator, rounded once, halves away from zero. The denominator is positive."""
    units = (abs(numerator) * 2 * 10**places + denominator) // (2 * denominator)
    return Decimal(units if numerator >= 0 else -units).scaleb(-places)


def round_fraction(value: Fraction, places: int) -> Decimal:
    return round_ratio(value.numerator, value.denominator, places)


def amount_eur(quantity: Decimal, price_eur: Decimal, numerator: int = 1, denominator: int = 1) -> Decimal:
    """quantity × price × numerator / denominator in integers, so that the cent is the only rounding."""
    quantity_top, quantity_bottom = quantity.as_integer_ratio()
    price_top, price_bottom = price_eur.as_integer_ratio()
    return round_ratio(quantity_top * price_top * numerator, quantity_bottom * price_bottom * denominator, 2)


def round_quantity(value: Decimal) -> Decimal:
    return value.quantize(_THOUSANDTH, ROUND_HALF_UP)


def kilo(units: int) -> Decimal:
    """Wh as kWh, W as kW."""
    return Decimal(units).scaleb(-3)


def hundredths(value: Decimal) -> Decimal:
    """Cents as euros, a percentage as a factor."""
    return value.scaleb(-2)


def german(value: Decimal | int) -> str:
    """1234.5 as 1.234,5."""
    return format(Decimal(value), ",f").translate(_GERMAN_MARKS)
