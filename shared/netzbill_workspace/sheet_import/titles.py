"""What a table's title, its notes or the file's name say about all its prices. Texts are in small letters."""

import re
from contextlib import suppress
from datetime import date

from netzbill_workspace import cells

_MONTHS = ("jan", "feb", "mär", "apr", "mai", "jun", "jul", "aug", "sep", "okt", "nov", "dez")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = rf"\d{{8}}|\d{{4}}-\d\d-\d\d|\d\d?\.\d\d?\.(?:\d{{4}}|\d\d)|\d\d?\. ?{_MONTH} \d{{4}}"
FROM = r"g(?:ü|ue)ltig (?:ab|vo[mn])|gültigkeitsbeginn|valid from"
UNTIL = r"g(?:ü|ue)ltig bis|gültigkeitsende|valid (?:until|to)"
_STARTS = (FROM, r"gültigkeit(?:szeitraum)?|zeitraum|(?:entgelte|preisblatt|preise|strom|20\d\d) ab")
"""The surer wording first."""
_SPAN = rf"\W*(?:dem |vom )?({_DAY})(?:\W*(?:bis|-|to)\W*(?:zum )?({_DAY}))?"
_GROSS = re.compile(r"brutto|\bin[ck]l.{0,30}(mwst|\bust\b|umsatzsteuer|mehrwertsteuer|\bvat\b)")


def day(text: str) -> date | None:
    """The first date in the text."""
    if match := re.search(_DAY, text):
        with suppress(ValueError):
            if worded := re.fullmatch(r"(\d+)\. ?(\w{3})\D* (\d+)", match[0]):
                return date(int(worded[3]), _MONTHS.index(worded[2]) + 1, int(worded[1]))
            return date.fromisoformat(match[0]) if match[0].isdigit() else cells.day(match[0])
    return None


def validity(title: str) -> tuple[date | None, date | None]:
    span = next(filter(None, (re.search(f"(?:{start}){_SPAN}", title) for start in _STARTS)), None)
    until = re.search(rf"(?:{UNTIL})\W*(?:zum )?({_DAY})", title)
    last = until[1] if until else span and span[2]
    return day(span[1]) if span else None, day(last) if last else None


def years(title: str) -> set[int]:
    """Without those of dates, since a sheet is published in the year before."""
    undated = re.sub(rf"{_DAY}|{_MONTH} \d{{4}}|\d\d?[./]\d{{4}}", "", title)
    return {int(text) for text in re.findall(r"(?<!\d)20\d\d(?!\d)", undated)}


def is_provisional(title: str) -> bool:
    return bool(re.search(r"vorl(?!age|ieg)|voraussichtlich|provisional|preliminary", title))


def says_gross(note: str) -> bool:
    return bool(_GROSS.search(note)) and not re.search(r"netto|zzgl|zuzüglich", note)
