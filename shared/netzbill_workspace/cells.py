"""Dates, numbers and yes or no, as people and spreadsheets write them. What could mean two things is refused."""

import re
import unicodedata
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache

from netzbill import ids
from netzbill.daily_weights import SHIPPED
from netzbill.legal_time import BERLIN
from netzbill.phrases import Phrase

_ISO_DATE = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_COMPACT_DATE = re.compile(r"(19\d\d|20\d\d)(\d\d)(\d\d)")
_DAY_FIRST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
_MOMENT = re.compile(r"(.+?)(?:[ T]+(\d{1,2}):(\d{2})(?::00(?:\.0+)?)? ?(Z|[+-]\d{2}:?\d{2})?)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_PLAIN = re.compile(r"[+-]?\d+(?:\.\d+)?")
_TURNED_INTO_DATE = re.compile(
    r"(?:\d{1,2}[.-] ?)?(?:jan|feb|mär|mrz|mar|apr|mai|may|jun|jul|aug|sep|okt|oct|nov|dez|dec)(?:[ -]\d{2})?", re.I
)
_FAR_YEAR = "(?:2100|2199|2999|3000|4000|4712|9998)"
_NO_END = re.compile(
    rf"(?:\d\d?[./-]\d\d?[./-]9999|9999[./-]?\d\d[./-]?\d\d|(?:31\.12|0?1\.0?1)\.{_FAR_YEAR}"
    rf"|{_FAR_YEAR}-?(?:12-?31|01-?01)|00\.00\.0000|0000-?00-?00)(?:[ T].*)?|2958465|offen|unbefristet|unbegrenzt",
    re.IGNORECASE,
)
"""How databases say that there is no end. 2958465 is 31.12.9999 as a spreadsheet counts days."""
_MONTH_NAMES = ("jan", "feb", "mär|mrz|mar", "apr", "mai|may", "jun", "jul", "aug", "sep", "okt|oct", "nov", "dez|dec")
_LEAP_YEAR = 2024
YES, NO = ("yes", "y", "ja", "j", "true", "wahr", "1", "x"), ("no", "n", "nein", "false", "falsch", "0")
_repeated = lru_cache(maxsize=1024)
"""Many rows have the same date or amount."""


def _date(text: str) -> date:
    if match := _ISO_DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text):
        year, month, day = map(int, match.groups())
    elif match := _DAY_FIRST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4]) + (2000 if len(match[4]) == 2 else 0)
        if match[2] != "." and day != month and day <= 12:
            if month <= 12:
                raise ValueError(
                    Phrase("{text} could be day or month first; write it as 31.12.2025 or 2025-12-31", text=text)
                )
            day, month = month, day
    else:
        raise ValueError(Phrase("{text!r} is no date such as 31.12.2025 or 2025-12-31", text=text[:40]))
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(Phrase("there is no day {text}", text=text)) from None


@_repeated
def day(text: str) -> date:
    match = _MOMENT.fullmatch(text)
    if match is None or int(match[2] or 0) or int(match[3] or 0):
        raise ValueError(Phrase("{text!r} is no date such as 31.12.2025 or 2025-12-31", text=text[:40]))
    return _date(match[1])


@_repeated
def last_day(text: str) -> date | None:
    """None for 31.12.9999 and its like."""
    if _NO_END.fullmatch(text):
        return None
    return day(re.sub(r"[ T]23:59(?::59)?$", "", text))


def _with_month_as_number(text: str) -> str:
    for number, names in enumerate(_MONTH_NAMES, 1):
        text = re.sub(rf"(?:{names})[a-z]*[. -]*", f"{number:02}.", text, flags=re.IGNORECASE)
    return text


def month(text: str) -> date:
    """The first day of 2025-03, 03.2025 or März 2025, or of what Excel makes of them: Mrz 25, 01.03.2025."""
    digits = _with_month_as_number(text)
    try:
        if match := re.fullmatch(r"(20\d\d)[-/.]?(\d\d?)", digits):
            return date(int(match[1]), int(match[2]), 1)
        if match := re.fullmatch(r"(\d\d?)[-/.](?:20)?(\d\d)", digits):
            return date(2000 + int(match[2]), int(match[1]), 1)
        return day(text).replace(day=1)
    except ValueError:
        raise ValueError(Phrase("{text!r} is no month such as 2025-03", text=text[:40])) from None


def day_of_any_year(text: str) -> str:
    """12-31 for 31.12., or for what Excel makes of it: 31. Dez, or a date with some year."""
    digits = _with_month_as_number(text).replace(" ", "")
    try:
        if match := re.fullmatch(r"(\d\d?)(?:\.|-(?=\d\d\.))(\d\d?)\.?", digits):
            return f"{date(_LEAP_YEAR, int(match[2]), int(match[1])):%m-%d}"
        if match := re.fullmatch(r"(?:--)?(\d\d)-(1[3-9]|[23]\d)", digits):
            return f"{date(_LEAP_YEAR, int(match[1]), int(match[2])):%m-%d}"
        return f"{day(text):%m-%d}"
    except ValueError:
        raise ValueError(Phrase("{text!r} is no day of the year such as 31.12.", text=text[:40])) from None


def profile(text: str) -> str:
    """A shipped profile under its name, and an operator's own in lower case."""
    return next((name for name in SHIPPED if name.lower() == text.lower()), text.lower())


def moment(text: str) -> datetime:
    """German legal time, unless an offset is given."""
    match = _MOMENT.fullmatch(text)
    if match is None or match[2] is None:
        raise ValueError(Phrase("{text!r} is no time such as 31.12.2025 14:15", text=text[:40]))
    wall = datetime.combine(_date(match[1]), time(int(match[2]), int(match[3])))
    if match[4]:
        return datetime.fromisoformat(wall.isoformat() + match[4])
    first, second = wall.replace(tzinfo=BERLIN), wall.replace(tzinfo=BERLIN, fold=1)
    if first.utcoffset() != second.utcoffset():
        raise ValueError(Phrase("{text} lies in a clock change; add its offset, +01:00 or +02:00", text=text))
    return datetime.fromisoformat(first.isoformat())


def _no_date(text: str) -> str:
    if _TURNED_INTO_DATE.fullmatch(text) and not text.isalpha():
        raise ValueError(
            Phrase(
                "{text} is an entry that Excel has turned into a date; format it as text and enter it again", text=text
            )
        )
    return text


def _bare(text: str) -> str:
    if len(text) > 40:
        raise ValueError(Phrase("{text!r} is too long for a number", text=text[:40]))
    if re.fullmatch(r"[\d.,]+E[+-]\d+", text, re.I):
        raise ValueError(Phrase("{text} is a number that Excel may have rounded; write it out", text=text))
    return re.sub(r"[\s'’€%]", "", _no_date(text)).replace("−", "-")


@_repeated
def number(text: str, decimal_mark: str | None) -> Decimal:
    """`decimal_mark` is the one that the file's delimiter implies; it only decides 1.250 and 1,250."""
    digits = _bare(text)
    marks = re.findall("[.,]", digits)
    if len(set(marks)) == 2 or len(marks) > 1:
        whole, _, decimals = digits.rpartition(marks[-1]) if len(set(marks)) == 2 else (digits, "", "0")
        digits = f"{re.sub('[.,]', '', whole)}.{decimals}" if _GROUPED.fullmatch(whole) else ""
    elif _GROUPED.fullmatch(digits) and marks[0] != decimal_mark:
        raise ValueError(
            Phrase(
                "{text} could have thousands or decimals; write {whole} or {digits}0",
                text=text,
                whole=re.sub("[.,]", "", digits),
                digits=digits,
            )
        )
    if not _PLAIN.fullmatch(digits := digits.replace(",", ".")):
        raise ValueError(Phrase("{text!r} is no number", text=text[:40]))
    return Decimal(digits)


def small_number(text: str) -> Decimal:
    """For what stays below a thousand, so that 11.250 and 11,250 can only mean one thing."""
    return number(text, "," if "," in text else ".")


@_repeated
def whole_number(text: str) -> int:
    digits = _bare(text)
    value = Decimal(re.sub("[.,]", "", digits)) if _GROUPED.fullmatch(digits) else number(text, None)
    if value != value.to_integral_value():
        raise ValueError(Phrase("{text} is no whole number", text=text))
    return int(value)


def yes_or_no(text: str) -> bool:
    if text.lower() not in YES + NO:
        raise ValueError(Phrase("{text!r} is neither yes nor no", text=text[:40]))
    return text.lower() in YES


def level(text: str) -> str:
    """A voltage level in its usual spelling, from any letter case and from HoeS."""
    return unicodedata.normalize("NFC", text).upper().replace("HOES", "HöS").replace("HÖS", "HöS")


def identifier(text: str) -> str:
    """Without what a spreadsheet adds to an id as a number, or what people add to keep it from that."""
    if _GROUPED.fullmatch(text):
        return re.sub("[.,]", "", text)
    return re.sub(r"^['=]\"?|\"$|\s|[.,]0$", "", text)


def order_id(text: str) -> str:
    """Excel saves 007 as 7, and that must not make a second order."""
    return text.lstrip("0") or "0" if text.isdigit() else ids.undamaged(_no_date(text))


def municipality(text: str) -> str:
    """Excel drops the zero of 08117024."""
    digits = identifier(text)
    return ids.municipality("0" + digits if len(digits) == 7 and digits.isdigit() else digits)


def equipment(text: str, decimal_mark: str | None) -> list[dict[str, object]]:
    """Items with their units, such as "cable=350 bay=2"."""
    pairs = re.sub(r"\s*[=:]\s*", "=", text.lower()).replace(";", " ")
    found: list[dict[str, object]] = []
    for pair in re.split(r"[\s,]*\s[\s,]*|,(?=[a-z])", pairs.strip(", ")):
        item, _, units = pair.partition("=")
        if not item or not units:
            raise ValueError(Phrase("{pair!r} is no item with its units, such as cable=350", pair=pair[:40]))
        found.append({"item": item, "units": number(units, decimal_mark)})
    return found


def postcode(text: str, country: str = "DE") -> str:
    """01067 again, of which a spreadsheet makes 1067, 1067.0 or 1.067. Abroad no lost zero can be known."""
    bare = re.sub(r"^['=]\"?|\"$", "", text)
    if as_number := re.fullmatch(r"(\d\d?)[.,' ]?(\d{3})(?:[.,]00?)?", bare):
        digits = as_number[1] + as_number[2]
        if country == "DE":
            bare = digits.zfill(5)
        elif re.search("[.,]", bare):
            bare = digits
    if country != "DE":
        return ids.undamaged(bare)
    if not (match := re.fullmatch(r"(?:DE?[- ])?((?!00)[0-9]{5})", bare)):
        raise ValueError(
            Phrase("{text!r} is no German postcode, which has five digits; format it as text", text=text[:40])
        )
    return match[1]
