"""Answers to what a meter file leaves open."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from netzbill import ids
from netzbill.model import Model
from netzbill.phrases import Phrase, joined, translatable
from netzbill.problems import Question, Refusal

Unit = Literal["Wh", "kWh", "MWh", "W", "kW", "MW", "varh", "kvarh", "Mvarh", "var", "kvar", "Mvar"]
DecimalMark = Literal[",", "."]
DateOrder = Literal["dmy", "mdy"]
Stamps = Literal["start", "end"]
Doubt = Literal["totals", "rising", "unit", "status", "envelope", "version", "test"]

WHICH_LOCATION = (Question("location"),)

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?[0-9])(?::?([0-5][0-9]))?")


def zone(name: str) -> tzinfo:
    """Europe/Berlin, UTC, or an offset that holds all year, such as +01:00."""
    if match := _FIXED_OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if name in ("CET", "MEZ"):
        raise ValueError(Phrase("{name} may or may not include summer time; write Europe/Berlin or +01:00", name=name))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(Phrase("{name!r} is no time zone such as Europe/Berlin, UTC or +01:00", name=name)) from None


def profile_channel(obis: str) -> str:
    if (channel := ids.channel(obis)) not in ids.PROFILE_CHANNELS:
        raise ValueError(
            Phrase("{obis} is no load profile, which is one of 1.29.0 to 8.29.0, or 99.33.17 for gas", obis=obis)
        )
    return channel


def _known_zone(name: str) -> str:
    zone(name)
    return name


def _location_or_channel(meaning: str) -> str:
    words = meaning.split()
    return " ".join(profile_channel(word) if "." in word else ids.location_or_metering_point(word) for word in words)


# TOML users write ids and column numbers without quotes.
_Name = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class SourceOptions(Model):
    """A setting fills a gap. It overrules no unit or offset of the file, and only `columns` a market location."""

    location: Annotated[_Name, AfterValidator(ids.location_or_metering_point)] | None = None
    obis: Annotated[str, AfterValidator(profile_channel)] | None = None
    unit: Unit | None = None
    stamps: Stamps | None = Field(default=None, description="Which end of its interval a time stamp marks.")
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = Field(default=None, description="How to read 01/02/2025.")
    column: _Name | None = Field(default=None, description="The one column to read: its heading, letter or number.")
    columns: dict[str, Annotated[_Name, AfterValidator(_location_or_channel)]] = Field(
        default_factory=dict, description="The columns to read, each with its location, its OBIS code, or both."
    )
    sheet: _Name | None = Field(default=None, description="The one sheet of a workbook to read.")
    accept: Annotated[tuple[Doubt, ...], BeforeValidator(lambda value: [value] if type(value) is str else value)] = (
        Field(default=(), description="The doubts that a clerk has checked, and that no longer stop the values.")
    )


# A key for each setting, so that a translation can put its question.
_REMEDIES = {
    "location": translatable(
        "Set location = {choices} in a [[source]] table of netzbill.toml, or pass --location to inspect."
    ),
    "obis": translatable("Set obis = {choices} in a [[source]] table of netzbill.toml, or pass --obis to inspect."),
    "unit": translatable("Set unit = {choices} in a [[source]] table of netzbill.toml, or pass --unit to inspect."),
    "stamps": translatable(
        "Set stamps = {choices} in a [[source]] table of netzbill.toml, or pass --stamps to inspect."
    ),
    "time_zone": translatable(
        "Set time_zone = {choices} in a [[source]] table of netzbill.toml, or pass --time-zone to inspect."
    ),
    "decimal_mark": translatable(
        "Set decimal_mark = {choices} in a [[source]] table of netzbill.toml, or pass --decimal-mark to inspect."
    ),
    "date_order": translatable(
        "Set date_order = {choices} in a [[source]] table of netzbill.toml, or pass --date-order to inspect."
    ),
    "column": translatable(
        "Set column = {choices} in a [[source]] table of netzbill.toml, or pass --column to inspect."
    ),
    "sheet": translatable("Set sheet = {choices} in a [[source]] table of netzbill.toml, or pass --sheet to inspect."),
}


def ask(setting: str, *answers: str) -> str:
    """The remedy for an open point, in the words of both the workspace and the command line."""
    return Phrase(_REMEDIES[setting], choices=joined(Phrase(" or "), ('"' + answer + '"' for answer in answers)))


def open_point(cause: str, setting: str, *choices: str, row: int | None = None) -> Refusal:
    """A refusal that one of these answers lifts."""
    return Refusal(cause, ask(setting, *choices), row=row, asks=(Question(setting, choices),))


def whether_to_accept(doubt: Doubt) -> tuple[Question]:
    return (Question("accept", (doubt,)),)


def ask_to_accept(doubt: Doubt) -> str:
    """The end of a remedy such as "If the values are right, ..."."""
    return Phrase(
        'set accept = ["{doubt}"] in a [[source]] table of netzbill.toml, or pass --accept {doubt} to inspect.',
        doubt=doubt,
    )
