"""Numbers as people write them, to whole Wh. No float touches a value."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill.readings import MAX_VALUE_WH, Values
from netzbill_meter_files.options import DecimalMark, Unit, open_point
from netzbill_meter_files.source import quoted

Mask = NDArray[np.bool_]

KWH = Fraction(1000)
EMPTY, UNREADABLE = -(2**63), -(2**63) + 1
"""These stand in an array of Wh for a cell without a value."""

_GAPS = " '’\u00a0\u202f\u2009"
_NO_VALUE = {"", "-", "--", "---", "–", "—", "n/a", "n.a.", "na", "nan", "null", "none", "k.a.", "#nv", "#n/a", "?"}
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Amounts(NamedTuple):
    values_wh: Values
    rounded: int


def is_empty(text: str) -> bool:
    return text.lower() in _NO_VALUE


@cache
def _pattern(mark: DecimalMark) -> re.Pattern[str]:
    group = f"[{',' if mark == '.' else '.'}{_GAPS}]"
    whole = f"[0-9]{{0,20}}|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}}){{1,5}}"
    return re.compile(f"([-−+]?)(?=[.,]?[0-9])({whole})(?:[{mark}]([0-9]{{0,40}}))?(?:[eE]([-+]?[0-9]{{1,2}}))?")


def _digits(text: str, mark: DecimalMark) -> tuple[int, int] | None:
    """The number as an integer and a power of ten."""
    if not (match := _pattern(mark).fullmatch(text)):
        return None
    sign, whole, decimals, exponent = match.groups("")
    digits = int((whole if whole.isdigit() else re.sub("[^0-9]", "", whole)) + decimals)
    return -digits if sign in ("-", "−") else digits, int(exponent or 0) - len(decimals)


def decimal(text: str, mark: DecimalMark) -> Decimal | None:
    number = _digits(text, mark)
    return None if number is None else Decimal(f"{number[0]}E{number[1]}")


def is_number(text: str) -> bool:
    return bool(_pattern(",").fullmatch(text) or _pattern(".").fullmatch(text))


def proven_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that some number admits no other reading of: 0.125 and 1.25 prove the point, 1.250 nothing."""
    proven: set[DecimalMark] = set()
    for text in texts:
        as_comma, as_point = _pattern(",").fullmatch(text), _pattern(".").fullmatch(text)
        if bool(as_comma) != bool(as_point):
            proven.add("," if as_comma else ".")
    return proven


def first_doubtful(texts: Iterable[str], sign: str) -> str | None:
    """A number such as 1.250, in which `sign` may mark decimals or thousands."""
    return next((text for text in texts if sign in text and _THOUSANDS_OR_DECIMAL.fullmatch(text)), None)


def groups_thousands(texts: Iterable[str]) -> bool:
    """Only a table that shows 1.250,5 may be trusted to mean thousands by 1.250 beside 0,5."""
    return any(text.count(",") + text.count(".") > 1 and is_number(text) for text in texts)


def is_doubtful(text: str, mark: DecimalMark) -> bool:
    """Whether the text may be thousands under this mark, or decimals under the other."""
    return mark not in text and bool(_THOUSANDS_OR_DECIMAL.fullmatch(text))


def open_decimal_mark(text: str, row: int | None = None) -> Refusal:
    cause = Phrase("the decimal mark is open: the sign in {text} may mark decimals or thousands", text=quoted(text))
    return open_point(cause, "decimal_mark", ",", ".", row=row)


def is_power(unit: Unit) -> bool:
    return not unit.endswith("h")


def is_reactive(unit: Unit) -> bool:
    return "var" in unit


@cache
def wh_per(unit: Unit, interval_s: int) -> Fraction:
    """The energy in one interval of a value of 1."""
    prefix = {"k": 1000, "M": 1_000_000}.get(unit[0], 1)
    return Fraction(prefix * interval_s, 3600) if is_power(unit) else Fraction(prefix)


def to_wh(texts: Sequence[str], mark: DecimalMark, wh_per_unit: Fraction) -> Amounts:
    """Halves round away from zero."""
    usual = _usual_to_wh("\n".join(texts), mark, wh_per_unit)
    return usual if usual and len(usual.values_wh) == len(texts) else _any_to_wh(texts, mark, wh_per_unit)


def lines_to_wh(lines: str, mark: DecimalMark, wh_per_unit: Fraction) -> Amounts:
    """The same for a text with a number on each line."""
    return _usual_to_wh(lines, mark, wh_per_unit) or _any_to_wh(lines.split("\n"), mark, wh_per_unit)


def _usual_to_wh(lines: str, mark: DecimalMark, wh_per_unit: Fraction) -> Amounts | None:
    if wh_per_unit.as_integer_ratio() != (1000, 1) or not _three_decimals(mark).fullmatch(lines + "\n"):
        return None
    return Amounts(np.fromstring(lines.replace(mark, ""), np.int64, sep="\n"), 0)


def _any_to_wh(texts: Sequence[str], mark: DecimalMark, wh_per_unit: Fraction) -> Amounts:
    known: dict[str, int] = {}
    inexact: set[str] = set()
    times, over = wh_per_unit.as_integer_ratio()
    for text in set(texts):
        if (number := _digits(text, mark)) is None:
            known[text] = EMPTY if is_empty(text) else UNREADABLE
            continue
        digits, exponent = number
        divisor = over * 10 ** max(-exponent, 0)
        value_wh, rest = divmod(abs(digits) * times * 10 ** max(exponent, 0), divisor)
        value_wh += 2 * rest >= divisor
        known[text] = UNREADABLE if value_wh > MAX_VALUE_WH else value_wh if digits >= 0 else -value_wh
        if rest:
            inexact.add(text)
    values_wh = np.fromiter(map(known.__getitem__, texts), np.int64, len(texts))
    return Amounts(values_wh, sum(map(inexact.__contains__, texts)) if inexact else 0)


@cache
def _three_decimals(mark: DecimalMark) -> re.Pattern[str]:
    """Nearly all traffic is kWh with three decimals, whose digits are the Wh."""
    return re.compile(f"(?:[0-9]{{1,9}}+[{mark}][0-9]{{3}}\n)*+")


def unreadable(text: str, mark: DecimalMark, row: int | None = None) -> Problem:
    if is_doubtful(text, mark):
        return open_decimal_mark(text, row).problem
    if decimal(text, mark) is not None:
        return Problem(
            Phrase("the value {text} is larger than any meter measures", text=quoted(text)),
            Phrase("Correct it."),
            row=row,
        )
    return Problem(
        Phrase("the value {text} is no number such as 12{mark}5", text=quoted(text), mark=mark),
        Phrase("Correct it."),
        row=row,
    )


def rounding_warning(count: int) -> Problem:
    cause = Phrase("values finer than 1 Wh were rounded, halves away from zero: {count:,} of them", count=count)
    return Problem(cause, Phrase("Where a file offers both, kWh are more exact than kW."), warning=True)
