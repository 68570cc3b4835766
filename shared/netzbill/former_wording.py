"""Gives the phrase back for a cause that the first release stored as English text.

The keys are that release's sentences, so they never change. They stand here even where today's code has the same.
"""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from string import Formatter
from typing import Annotated

from pydantic import AfterValidator

from netzbill.phrases import Phrase, Words, translatable

_SENTENCES = (
    translatable("The month is billed without its reactive energy: {message}"),
    translatable("{channel} has no readings from {moment:%F %R} on"),
    translatable("Nothing, unless they are overdue; the period is billed when they arrive."),
    translatable("No register reading has come for {start}"),
    translatable("No register reading has come since {last_read}"),
    translatable("Nothing, unless it is overdue."),
    translatable("The register reading for {lacking} is missing, although later ones have come"),
    translatable("Send that reading."),
    translatable("The values may still change until {moment:%F %R}"),
    translatable("Nothing; the period is billed after that."),
    translatable("The next instalment is due when its month begins"),
    translatable("A flat rate is billed when its period has ended"),
    translatable("Nothing."),
    translatable("{channel} has {count} missing value, from {first:%F %R}"),
    translatable("{channel} has {count} missing values, from {first:%F %R}"),
    translatable("{channel} has {count} negative value, from {first:%F %R}"),
    translatable("{channel} has {count} negative values, from {first:%F %R}"),
    translatable("{channel} has {count} disputed value, from {first:%F %R}"),
    translatable("{channel} has {count} disputed values, from {first:%F %R}"),
    translatable("{channel} has {count} provisional value, from {first:%F %R}"),
    translatable("{channel} has {count} provisional values, from {first:%F %R}"),
    translatable("{channel} has {count} irregular value, from {first:%F %R}"),
    translatable("{channel} has {count} irregular values, from {first:%F %R}"),
    translatable("{finding}, although later ones have come"),
    translatable("{finding}: two deliveries of one date disagree"),
    translatable("{finding}: the meter's clock was off the grid"),
    translatable("{peak_kwh} kWh at {moment:%F %R} would be a peak of {peak_kw} kW, {why}"),
    translatable("Ask the metering company for the missing values, or for substitutes."),
    translatable("Ask for a correction, {or_release}"),
    translatable("Ask for a new delivery, {or_release}"),
    translatable("Ask for substitute values, {or_release}"),
    translatable("Wait for true or substitute values, {or_release}"),
    translatable("The period from {start} must be billed first"),
    translatable("Nothing; it follows by itself."),
    translatable("It is billed by correction once its values are whole. `netzbill release` waives the wait."),
    translatable("Readings go on after the contract's end on {last_day}"),
    translatable("Add the next row to contracts.csv if these days are to be billed."),
    translatable("The period starts with the reading of {start}, which lies below the one before"),
    translatable("Nothing; it follows when that is settled."),
    translatable("The tariff registers have advanced by {tariffs_kwh} kWh, but the total by {total_kwh} kWh"),
    translatable("Correct the readings, or send the register that is missing."),
    translatable("{energy_kwh:f} kWh is more than any meter counts"),
    translatable("Correct the reading."),
    translatable("{channel} has two values of one delivery date for {day}: {first_value} and {last_value}"),
    translatable("Send the right one again; for a meter change, name each meter."),
    translatable("The reading {value} of {channel} on {day} is provisional"),
    translatable("Wait for a true one, or use `netzbill release`."),
    translatable("The readings of {start} and {until} do not both have {channels}"),
    translatable("Send the missing register reading."),
    translatable("The quantity of {channel} from {day} is negative"),
    translatable("Ask for a correction."),
    translatable("The readings of {earlier} and {later} are not of one meter"),
    translatable("For a meter change, send the old meter's last and the new one's first reading, each with its meter."),
    translatable("{channel} runs backwards, from {first_value} on {first_day} to {last_value} on {last_day}"),
    translatable(
        "Correct the reading. For an overflow give register_digits in the contract; for a change, name each meter."
    ),
    translatable("No single z number is known for {start} to {until}"),
    translatable("No single calorific value is known for {start} to {until}"),
    translatable("Send one for the whole period, or give {column} in the contract."),
    translatable("The z_number of {day} is {value}"),
    translatable("The calorific_value of {day} is {value}"),
    translatable("Readings have come for a metering point that no contract names"),
    translatable("Readings have come for a location that no contract names"),
    translatable(
        "Add it as metering_point to contracts.csv; the readings are kept. If they are not yours "
        "to bill, set them aside with `netzbill release`."
    ),
    translatable(
        "Add its row to contracts.csv; the readings are kept. If they are not yours to bill, set "
        "them aside with `netzbill release`."
    ),
    translatable("netzbill failed on this location: {error}"),
    translatable("Please report it. The location is tried again with its next input."),
    translatable("Supplier {supplier} is unknown"),
    translatable("Add it to suppliers.csv."),
    translatable("Order {order} balances days of several suppliers"),
    translatable("Enter one order for each supplier's days."),
    translatable("Order {order} is for {day}, when the location had no contract yet"),
    translatable("Add the contract, or give the order's columns supplier and sheet."),
    translatable("Order {order} names the unknown supplier {supplier}"),
    translatable("Order {order} balances a location with a load profile"),
    translatable("Only a location that is read by register has Mehr-/Mindermengen; set the order's void to yes."),
    translatable("Order {order} needs billed register readings for exactly {start} to {end}"),
    translatable("Send them, or correct the order's start and end."),
    translatable("No edition of the sheet {name} is valid on {day}"),
    translatable("Add that year's edition to sheets/; `netzbill sheets show {name} --toml` prints one to start from."),
    translatable("The sheet {name} does not price {path}"),
    translatable("Correct the contract or order, or add {path} to your own edition of the sheet in sheets/."),
    translatable("The sheet {name} prints no transformer loss for {level} metered at {metered_at}"),
    translatable("Enter the agreed percentage in the contract's column loss_percent."),
    translatable("No VAT rate is known for {day}"),
    translatable("Enter it under [vat_percent] in sheets/national.toml."),
    translatable("The running peak of {peak_kw} kW is not the year's measured {measured_kw} kW"),
    translatable("This is a fault of netzbill; please report it with the output of `netzbill status`."),
    translatable("The concession fee depends on the municipality's size, and the sheet {name} fixes no rate"),
    translatable("Enter the contract's column inhabitants, or concession none if the location is exempt."),
    translatable("No levy rates are known for {year}"),
    translatable(
        "Enter them as [levies.{year}] in sheets/national.toml; `netzbill sheets show national --toml` shows the form."
    ),
    translatable("Order {order} lacks a volume or its price"),
    translatable("Give balanced_kwh and ct_per_kwh."),
    translatable("Order {order} asks for interest but does not say on what"),
    translatable("Give the debt as amount, and the first and last day of delay as start and end."),
    translatable("Order {order} asks for interest {quantity} times"),
    translatable("Leave quantity empty."),
    translatable("No base rate (Basiszinssatz) is known for the half-year from {half_year}"),
    translatable("Enter `{entry} = RATE` under [base_rate_percent] in sheets/national.toml."),
    translatable("Order {order} gives an amount, but the sheet {name} has a fixed price for {service}"),
    translatable("Leave amount empty, or name a service that is priced by effort."),
    translatable("The sheet {name} prices {service} only at {levels}, not at {level}"),
    translatable("Name a service that is priced by effort; `netzbill sheets show {name}` lists them."),
    translatable("The sheet {name} prices {service} by effort, and order {order} has no amount"),
    translatable("Enter the net price in the order's column amount."),
)
_CLAUSES = (
    translatable("or accept the values with `netzbill release`."),
    translatable("where {usual_kw} kW is usual"),
    translatable("more than low voltage can carry"),
    translatable("{path} for {yearly} a year"),
    translatable("gas.{name} for the tariff {tariff}"),
    translatable("the tariff {tariff} for metering rlm"),
    translatable("module_1 at {level}"),
    translatable("slp.{name} at {level}"),
)
_DAYS = {
    "day",
    "start",
    "end",
    "until",
    "first_day",
    "last_day",
    "earlier",
    "later",
    "lacking",
    "last_read",
    "half_year",
}
_MOMENTS = {"first", "moment"}
_NUMBERS = {
    "value",
    "first_value",
    "last_value",
    "energy_kwh",
    "tariffs_kwh",
    "total_kwh",
    "peak_kwh",
    "peak_kw",
    "usual_kw",
    "measured_kw",
}
_NESTED = {"finding", "message", "why", "or_release", "path"}
_DAY = r"\d{4}-\d\d-\d\d"
_FORMS = (
    dict.fromkeys(_DAYS, _DAY)
    | dict.fromkeys(_MOMENTS, _DAY + r" \d\d:\d\d")
    | dict.fromkeys(_NUMBERS, r"-?\d+(?:\.\d+)?(?:E[-+]\d+)?")
    | dict.fromkeys(("count", "year", "quantity"), r"[\d.]+")
    | {"channel": r"\S+"}
)


@cache
def _pattern(key: str) -> re.Pattern[str]:
    pattern = ""
    for literal, name, _, _ in Formatter().parse(key):
        pattern += re.escape(literal)
        if name:
            pattern += f"(?P={name})" if f"(?P<{name}>" in pattern else f"(?P<{name}>{_FORMS.get(name, '.+')})"
    return re.compile(pattern, re.DOTALL)


def _value(name: str, text: str) -> object:
    if name in _DAYS:
        return date.fromisoformat(text)
    if name in _MOMENTS:
        return datetime.fromisoformat(text)
    if name in _NUMBERS:
        return Decimal(text)
    return _matched(text, is_nested=True) if name in _NESTED else text


@lru_cache(maxsize=4096)  # Thousands of locations wait with the same words.
def _matched(text: str, is_nested: bool) -> str:
    for key in (*_CLAUSES, *_SENTENCES) if is_nested else _SENTENCES:
        if found := _pattern(key).fullmatch(text):
            try:
                phrase = Phrase(key, **{name: _value(name, one) for name, one in found.groupdict().items()})
            except ValueError:  # It only looks like a date.
                continue
            if phrase == text:
                return phrase
    return text


def recognised(text: str) -> str:
    """A phrase, and any text that is none of these sentences, stays as it is."""
    return text if isinstance(text, Phrase) else _matched(text, is_nested=False)


StoredWords = Annotated[Words, AfterValidator(recognised)]
"""A field that the first release has filled too."""
