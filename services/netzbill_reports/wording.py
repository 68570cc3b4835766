"""Figures and names as the reports write them."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from netzbill.legal_time import BERLIN
from netzbill.lines import Kind, Line
from netzbill.phrases import Phrase, translatable

KINDS: dict[Kind, str] = {
    "capacity": Phrase("Capacity"),
    "energy": Phrase("Energy"),
    "base": Phrase("Base price"),
    "reserve": Phrase("Reserve capacity"),
    "reduction": Phrase("Reductions"),
    "overrun": Phrase("Capacity overrun"),
    "metering": Phrase("Metering"),
    "reactive": Phrase("Reactive energy"),
    "concession": Phrase("Concession fee"),
    "levy_kwkg": Phrase("KWKG levy"),
    "levy_19": Phrase("§19 StromNEV levy"),
    "levy_offshore": Phrase("Offshore levy"),
    "levy_ablav": Phrase("AbLaV levy"),
    "service": Phrase("Services"),
}
_PER = {
    "year": translatable("{price} a year"),
    "month": translatable("{price} a month"),
    "day": translatable("{price} a day"),
}


def figure(value: Decimal | int) -> Phrase:
    """A number without trailing zeros, so that 100.000 kW is not read as a hundred thousand."""
    text = f"{Decimal(value):f}"
    return Phrase("{number:,f}", number=Decimal(text.rstrip("0") if "." in text else text))


def euros(amount_eur: Decimal) -> Phrase:
    return Phrase("{amount:z,.2f} €", amount=amount_eur)


def kwh(energy_kwh: Decimal) -> Phrase:
    return figure(energy_kwh) + " kWh"


def kw(power_kw: Decimal) -> Phrase:
    return figure(power_kw) + " kW"


def unrounded(value: Fraction, places: int = 8) -> Phrase:
    """A fraction, cut off. Every digit shown is exact; an ellipsis says that more follow."""
    scaled = value * 10**places
    cut = Decimal(int(scaled)).scaleb(-places)
    return figure(cut) if scaled.denominator == 1 else Phrase("{number:,f}…", number=cut)


def rounded(exact_eur: Fraction, amount_eur: Decimal) -> Phrase:
    if exact_eur == amount_eur:
        return euros(amount_eur)
    return Phrase("{exact} €, rounded to {amount}", exact=unrounded(exact_eur), amount=euros(amount_eur))


def moment(instant: datetime) -> Phrase:
    """Legal time with its zone, since one hour of the year occurs twice."""
    return Phrase("{instant:%Y-%m-%d %H:%M %Z}", instant=instant.astimezone(BERLIN))


def plural(count: int, noun: str) -> str:
    """For the commands, which speak only English."""
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def quantity_of(line: Line) -> Phrase:
    if line.unit == "EUR":
        return euros(line.quantity)
    return figure(line.quantity) + ("" if line.unit == "piece" else f" {line.unit}")


def price_of(line: Line) -> Phrase:
    """A line's price in the unit in which a sheet prints it."""
    if line.unit in ("kWh", "kvarh"):
        return figure(line.price * 100) + f" ct/{line.unit}"
    if line.unit == "EUR":
        price = figure(line.price * 100) + " %"
    else:
        price = euros(line.price) if line.price == round(line.price, 2) else figure(line.price) + " €"
        price += "/kW" if line.unit == "kW" else ""
    return Phrase(_PER[line.price_per], price=price) if line.price_per else price


def energy_unit(channel: str) -> str:
    return "kWh" if channel in ("1.29.0", "2.29.0", "99.33.17") else "kvarh"


def delivery(source: str, delivered_at: datetime) -> Phrase:
    name = source or Phrase("an unnamed feed")
    return Phrase("{source}, delivered {moment}", source=name, moment=moment(delivered_at))
