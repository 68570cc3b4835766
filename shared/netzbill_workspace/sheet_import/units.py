"""The unit of a printed price, however it is spelt, and its conversion to that of a sheet file."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from netzbill_workspace.sheet_import.code_list import Basis, Measure, Per

_MEASURES: dict[str, Measure] = {"kwh": "kWh", "mwh": "MWh", "kvarh": "kvarh", "kw": "kW"}
_PERS: dict[str, Per] = {
    **dict.fromkeys(("tag", "kalendertag", "day", "d"), "day"),
    **dict.fromkeys(("monat", "month", "mon", "mt", "m"), "month"),
    **dict.fromkeys(("jahr", "year", "yr", "anno", "a", "y"), "year"),
}
_PIECES = "auftrag|vorgang|fall|stück|stk|zähler|gerät|anlage|order|case|m[ae]lo|[a-z]*(?:lokation|stelle)|zählpunkt"
_WORD = "|".join((*_MEASURES, *_PERS, _PIECES))
_JOINT = r"(?:[\s/*·∙•⋅×()\[\]_.-]|(?:pro|je|per|und|and|im|x|p|netto|net)(?![a-z]))*"
_WORDS = rf"(?:{_JOINT}(?:{_WORD})(?![a-z]))"
_UNIT = re.compile(rf"(€|(?<![a-z])(?:euro?|ct|cents?)(?![a-z]))({_WORDS}*)")
_WITHOUT_MONEY = re.compile(rf"{_WORDS}+[\s)\].]*")
_PER_IN_HEADINGS: dict[Per, str] = {
    "day": r"tages|täglich|\b(tag|day|daily)\b",
    "month": r"monats|monatlich|\b(monat|month|monthly)\b",
    "year": r"jahres|jährlich|\b(jahr|year|yearly|annual|p\. ?a)\b",
}


class Unit(NamedTuple):
    """None for each part that the text leaves open."""

    money: Literal["€", "ct"] | None = None
    measure: Measure | None = None
    per: Per | None = None

    def filled_from(self, other: "Unit") -> "Unit":
        return Unit(self.money or other.money, self.measure or other.measure, self.per or other.per)

    def contradicts(self, other: "Unit") -> bool:
        return any(mine and theirs and mine != theirs for mine, theirs in zip(self, other, strict=True))

    def fits(self, basis: Basis) -> bool:
        if basis.is_energy:
            return self.per is None and self.measure != "kW"
        return self.measure in (None, basis.measure) and self.per in _pers(basis)

    def settles(self, basis: Basis) -> bool:
        """Whether it says all that the conversion needs. A bare € may be no more than a cell's format."""
        if basis.is_energy:
            return self.money == "ct" or bool(self.money and self.measure)
        return self.per is not None or basis.per is None

    def factor(self, basis: Basis) -> Decimal:
        factor = Decimal("0.01") if self.money == "ct" else Decimal(1)
        if basis.is_energy:
            return factor * (Decimal("0.1") if self.measure == "MWh" else 100)
        if self.per == "day":
            return factor * basis.days
        return factor * 12 if (self.per, basis.per) == ("month", "year") else factor


def _pers(basis: Basis) -> tuple[Per | None, ...]:
    if basis.per is None:
        return (None,)
    return (None, "day", "month") if basis.per == "month" else (None, "day", "month", "year")


def usual(basis: Basis) -> list[Unit]:
    """The code list's unit, then that of a printed sheet."""
    if basis.is_energy:
        return [Unit("€", basis.measure), Unit("ct", basis.measure)]
    return [Unit("€", basis.measure, "day"), Unit("€", basis.measure, basis.per)] if basis.per else [Unit("€")]


def _plain(text: str) -> str:
    return re.sub(r"\bkw([adm])\b", r"kw \1", text.lower()).replace("€ct", "ct")


def _of_words(text: str) -> Unit:
    words = re.findall("[a-z]+", text)
    measure = next((_MEASURES[word] for word in words if word in _MEASURES), None)
    return Unit(None, measure, next((_PERS[word] for word in words if word in _PERS), None))


def in_text(text: str) -> list[Unit]:
    """Only what follows a currency counts, since an article's name speaks of years and hours too."""
    text = _plain(text)
    if _WITHOUT_MONEY.fullmatch(text):
        return [_of_words(text)]
    return [Unit("ct" if m[1][0] == "c" else "€").filled_from(_of_words(m[2])) for m in _UNIT.finditer(text)]


def in_heading(text: str) -> list[Unit]:
    units = in_text(text) or [Unit()]
    pers = [per for per, pattern in _PER_IN_HEADINGS.items() if re.search(pattern, text.lower())]
    if len(pers) == 1 and len(units) == 1 and units[0].measure in (None, "kW"):
        return [units[0].filled_from(Unit(per=pers[0]))]
    return units


def without_units(text: str) -> str:
    return _UNIT.sub("", _plain(text))
