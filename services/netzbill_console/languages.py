"""The console's languages: which one a visitor wants, and how each words a phrase, a number or a date."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from string import Formatter

from babel.dates import get_day_names, get_month_names
from babel.messages.pofile import read_po
from markupsafe import Markup, escape

from netzbill.phrases import Phrase

NAMES = {"de": "Deutsch", "en": "English"}
DEFAULT = "en"
COOKIE = "language"
_COMMAND = re.compile("`([^`]*)`")


@dataclass(frozen=True)
class Language:
    """English, in which every key is written."""

    code: str
    translations: Mapping[str, str] = field(default_factory=dict)

    def plain(self, value: object, form: str = "") -> str:
        """A value that is no phrase. `form` is what follows the colon in its placeholder.

        A bare whole number gets no mark for thousands, since it may be a year.
        """
        if isinstance(value, Decimal) and not form:
            # Whole Wh have three decimals as kWh, and 240.000 would be read as thousands.
            return format(value.normalize() if value.as_tuple().exponent == -3 else value, ",f")
        return format(value, form)

    def html(self, value: object, form: str = "") -> Markup:
        """Escapes all but markup. In a key, though never in a value, backticks set a command apart."""
        if isinstance(value, Markup):
            return value
        if not isinstance(value, Phrase):
            return escape(self.plain(value, form))
        pieces = []
        template = _COMMAND.sub(r"<code>\1</code>", str(escape(self.translations.get(value.key, value.key))))
        for literal, name, its_form, conversion in Formatter().parse(template):
            pieces.append(literal)
            if name is not None:
                filled = value.values[name]
                pieces.append(self.html(repr(filled) if conversion else filled, its_form or ""))
        return Markup("".join(pieces))


class German(Language):
    _SWAPPED = str.maketrans(",.", ".,")
    _ZONES = (("CET", "MEZ"), ("CEST", "MESZ"))

    def plain(self, value: object, form: str = "") -> str:
        match value:
            case date():
                return self._day(value, form or ("%F %R" if isinstance(value, datetime) else "%F"))
            case Decimal() | float() | int():
                return super().plain(value, form).translate(self._SWAPPED)
        return format(value, form)

    def _day(self, day: date, form: str) -> str:
        zone = day.tzname() or "" if isinstance(day, datetime) else ""
        for english, german in (
            ("%Y-%m-%d", "%d.%m.%Y"),
            ("%F", "%d.%m.%Y"),
            ("%Y-%m", "%m/%Y"),
            ("%e", "%e."),
            ("%A", get_day_names("wide", locale="de")[day.weekday()]),
            ("%B", get_month_names("wide", locale="de")[day.month]),
            ("%b", get_month_names("abbreviated", "stand-alone", "de")[day.month]),
            ("%Z", dict(self._ZONES).get(zone, zone)),
        ):
            form = form.replace(english, german)
        return format(day, form)


def _translations(code: str) -> dict[str, str]:
    """From the gettext catalogs, of which each package has its own."""
    found: dict[str, str] = {}
    for path in (files("netzbill_console") / "locale" / code).iterdir():
        with path.open("rb") as file:
            catalog = read_po(file)
        for message in (*catalog, *catalog.obsolete.values()):  # What is stored may have a key that the code has lost.
            if isinstance(message.id, str):
                found[message.id] = str(message.string)
            else:
                found.update(zip(message.id, message.string or (), strict=True))
    return {key: translation for key, translation in found.items() if key and translation}


@cache
def language(code: str) -> Language:
    return German(code, _translations(code)) if code == "de" else Language(code)


def _weight(parameters: str) -> float:
    given = re.fullmatch(r"\s*q=([01](?:\.\d*)?)\s*", parameters)
    return float(given[1]) if given else 1.0


def wanted(cookie: str | None, accept_language: str) -> str:
    """The switch's choice, or else the browser's favourite among the languages that there are."""
    if cookie in NAMES:
        return cookie
    offers = [offer.partition(";") for offer in accept_language.lower().split(",")]
    for tag, _, parameters in sorted(offers, key=lambda offer: -_weight(offer[2])):
        if (code := tag.strip().partition("-")[0]) in NAMES and _weight(parameters):
            return code
    return DEFAULT
