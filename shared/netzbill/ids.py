"""Market location ids (MaLo), metering point ids (MeLo), network location ids (NeLo) and OBIS codes."""

import re
from functools import lru_cache

from netzbill.legal_time import Commodity
from netzbill.phrases import Phrase

MALO_DIGITS = 11
ACTIVE_IMPORT = "1.29.0"
GAS_ENERGY = "99.33.17"
CALORIFIC_VALUE, Z_NUMBER = GAS_FACTORS = ("54.0.", "52.0.")
"""How the OBIS codes of the factors start that turn m³ into kWh."""
PROFILE_CHANNELS: dict[str, Commodity] = {
    **{f"{quantity}.29.0": "electricity" for quantity in range(1, 9)},
    GAS_ENERGY: "gas",
}
MAIN_CHANNEL: dict[Commodity, str] = {"electricity": ACTIVE_IMPORT, "gas": GAS_ENERGY}

_MALO = re.compile(r"[0-9]{11}")
_MELO = re.compile(r"[A-Z]{2}[0-9A-Z]{31}")
_NELO = re.compile(r"E[0-9A-Z]{9}[0-9]")
_OBIS = re.compile(r"(?:[0-9]{1,3}-[0-9]{1,3}:)?([0-9]{1,3})\.([0-9]{1,3})\.([0-9]{1,3})(?:\*[0-9]{1,3})?")
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?E\+?[0-9]+", re.IGNORECASE)


def malo_check_digit(first_ten: str) -> str:
    total = sum(map(int, first_ten[0::2])) + 2 * sum(map(int, first_ten[1::2]))
    return str(-total % 10)


def undamaged(text: str) -> str:
    if _SCIENTIFIC.fullmatch(text):
        raise ValueError(
            Phrase(
                "{text} is an id that Excel has turned into a rounded number; format the column as text and "
                "enter the id again",
                text=text,
            )
        )
    return text


@lru_cache(maxsize=1024)  # A location's records come together.
def market_location(text: str) -> str:
    """The id itself, or a ValueError that says what is wrong with it."""
    if not _MALO.fullmatch(undamaged(text)):
        raise ValueError(Phrase("{text!r} is no market location id, which has 11 digits", text=text[:40]))
    if text[10] != malo_check_digit(text[:10]):
        raise ValueError(
            Phrase("the check digit of market location {text} is wrong; look for a typing error", text=text)
        )
    return text


def metering_point(text: str) -> str:
    if not _MELO.fullmatch(text):
        raise ValueError(
            Phrase("{text!r} is no metering point id, which has 33 characters and starts like DE", text=text[:40])
        )
    return text


def network_location(text: str) -> str:
    """The id of a network location (NeLo). Its check digit counts a letter by its ASCII code."""
    if not _NELO.fullmatch(text):
        raise ValueError(
            Phrase("{text!r} is no network location id, which has 11 characters and starts with E", text=text[:40])
        )
    values = [int(mark) if mark.isdigit() else ord(mark) for mark in text[:10]]
    if int(text[10]) != -(sum(values[0::2]) + 2 * sum(values[1::2])) % 10:
        raise ValueError(
            Phrase("the check digit of network location {text} is wrong; look for a typing error", text=text)
        )
    return text


@lru_cache(maxsize=65536)
def location_or_metering_point(text: str) -> str:
    return metering_point(text) if len(text) == 33 else market_location(text)


@lru_cache(maxsize=1024)
def channel(obis: str) -> str:
    """The part of an OBIS code that says what is measured: 1-1:1.29.0*255 gives 1.29.0."""
    match = _OBIS.fullmatch(obis.strip())
    if not match:
        raise ValueError(Phrase("{obis!r} is no OBIS code such as 1-1:1.29.0", obis=obis[:40]))
    return ".".join(str(int(group)) for group in match.groups())


def municipality(text: str) -> str:
    """The official key of a municipality (AGS). Its first two digits name one of the sixteen states."""
    if not re.fullmatch(r"(?:0[1-9]|1[0-6])[0-9]{6}", undamaged(text)):
        raise ValueError(
            Phrase(
                "{text!r} is no municipality key (AGS), which has eight digits and starts with 01 to 16", text=text[:40]
            )
        )
    return text
