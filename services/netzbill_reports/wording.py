"""Figures and names as the English reports write them."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from netzbill.legal_time import BERLIN
from netzbill.lines import Kind, Line

KINDS: dict[Kind, str] = {
    "capacity": "Capacity",
    "energy": "Energy",
    "base": "Base price",
    "reserve": "Reserve capacity",
    "reduction": "Reductions",
    "overrun": "Capacity overrun",
    "metering": "Metering",
    "reactive": "Reactive energy",
    "concession": "Concession fee",
    "levy_kwkg": "KWKG levy",
    "levy_19": "§19 StromNEV levy",
    "levy_offshore": "Offshore levy",
    "levy_ablav": "AbLaV levy",
    "service": "Services",
}


def figure(value: Decimal | int) -> str:
    """A number without trailing zeros, so that 100.000 kW is not read as a hundred thousand."""
    text = f"{Decimal(value):,f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def euros(amount_eur: Decimal) -> str:
    return f"{amount_eur:z,.2f} €"


def unrounded(value: Fraction, places: int = 8) -> str:
    """A fraction, cut off. Every digit shown is exact; an ellipsis says that more follow."""
    scaled = value * 10**places
    cut = Decimal(int(scaled)).scaleb(-places)
    return figure(cut) if scaled.denominator == 1 else f"{cut:,f}…"


def rounded(exact_eur: Fraction, amount_eur: Decimal) -> str:
    return euros(amount_eur) if exact_eur == amount_eur else f"{unrounded(exact_eur)} €, rounded to {euros(amount_eur)}"


def moment(instant: datetime) -> str:
    """Legal time with its zone, since one hour of the year occurs twice."""
    return f"{instant.astimezone(BERLIN):%Y-%m-%d %H:%M %Z}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def quantity_of(line: Line) -> str:
    if line.unit == "EUR":
        return euros(line.quantity)
    return figure(line.quantity) + ("" if line.unit == "piece" else f" {line.unit}")


def price_of(line: Line) -> str:
    """A line's price in the unit in which a sheet prints it."""
    if line.unit in ("kWh", "kvarh"):
        return f"{figure(line.price * 100)} ct/{line.unit}"
    if line.unit == "EUR":
        return f"{figure(line.price * 100)} %" + (f" a {line.price_per}" if line.price_per else "")
    price = euros(line.price) if line.price == round(line.price, 2) else f"{figure(line.price)} €"
    return price + ("/kW" if line.unit == "kW" else "") + (f" a {line.price_per}" if line.price_per else "")


def energy_unit(channel: str) -> str:
    return "kWh" if channel in ("1.29.0", "2.29.0", "99.33.17") else "kvarh"


def delivery(source: str, delivered_at: datetime) -> str:
    return f"{source or 'an unnamed feed'}, delivered {moment(delivered_at)}"
