"""A German reading list (Ableseliste): a register table whose headings and contracts stand in for OBIS codes."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill.text import folded
from netzbill_meter_files import amounts
from netzbill_meter_files.source import quoted

# Of several headings for one column, the one that stands first here counts.
_HEADINGS = {
    "location": "location marktlokation marktlokationsid marktlokationid marktlokationsnummer malo maloid malonr "
    "messlokation messlokationsid melo meloid zaehlpunkt zaehlpunktbezeichnung",
    "read_at": "readat ablesedatum ablesetag ablesezeitpunkt abgelesenam ablesungam datumderablesung stichtag datum",
    "meter": "meter zaehlernummer zaehlernr geraetenummer geraetenr zaehler",
    "obis": "obis obiskennzahl obiscode zaehlwerk register tarif",
    "unit": "einheit",
    "status": "status",
    "method": "ableseart",
}
_VAGUE_DATES = ("datum", "stichtag")
_REGISTERS = {"ht": "1.8.1", "hochtarif": "1.8.1", "nt": "1.8.2", "niedertarif": "1.8.2", "einspeisung": "2.8.0"}
_WHOLE_METER = ("", "et", "eintarif", "gesamt", "bezug")
_REGISTER = "|".join([*_REGISTERS, *_WHOLE_METER[1:], "[12]8[0-9]"])
_STATE_WORD = "zaehlerstand|zaehlwerksstand|ablesestand|ablesewert|stand"
_STATE = re.compile(rf"({_REGISTER})?({_STATE_WORD})?({_REGISTER})?(?:in)?(kwh|mwh|wh|m3|cbm)?")
_FACTOR = re.compile("faktor|brennwert|zustandszahl|zzahl")
_ESTIMATED = re.compile("schaetz|rechnerisch|errechnet|hochgerechnet|hochrechnung|ersatz|maschinell")
_CUBIC_METRES = ("m3", "cbm")


class NoContract(ValueError):
    """Only a contract could say whether the state is of electricity or of gas."""


class StateColumn(NamedTuple):
    register: str
    """As the heading names it, folded; empty for the whole meter."""
    unit: str


class Layout(NamedTuple):
    positions: dict[str, int]
    states: dict[int, StateColumn]
    ignored: list[str]


def _state_column(name: str) -> StateColumn | None:
    match = _STATE.fullmatch(name)
    if not match or not (match[1] or match[2]) or (match[1] and match[3]):
        return None
    if not match[2] and match[1] in (*_WHOLE_METER, "einspeisung"):
        return None  # A bare "Bezug" is a quantity.
    return StateColumn(match[1] or match[3] or "", match[4] or "")


def layout(header: list[str], line: int) -> Layout | None:
    """None if this is not the header of a reading list."""
    names = [folded(heading) for heading in header]
    positions: dict[str, int] = {}
    for column, words in _HEADINGS.items():
        if word := next((word for word in words.split() if word in names), None):
            positions[column] = names.index(word)
    states = {position: state for position, name in enumerate(names) if (state := _state_column(name))}
    if "read_at" not in positions or not states:
        return None
    taken = {*positions.values(), *states}
    ignored = [heading for position, heading in enumerate(header) if heading and position not in taken]
    if names[positions["read_at"]] in _VAGUE_DATES:
        # An export of a load profile has a date too, and may have states or HT and NT beside its values.
        is_of_states = any(re.search(_STATE_WORD, names[position]) for position in states)
        if ignored or not is_of_states or not {"location", "meter"} & positions.keys():
            return None
    for heading in ignored:
        if names.count(folded(heading)) > 1 and names.index(folded(heading)) in taken:
            raise Refusal(
                Phrase("the column {heading} stands twice in the header", heading=heading),
                Phrase("Remove one."),
                row=line,
            )
    if len({state.register for state in states.values()}) < len(states):
        raise Refusal(
            Phrase("two columns hold the states of one register"),
            Phrase("Remove one, or head them HT and NT."),
            row=line,
        )
    return Layout(positions, states, ignored)


def unused_factors(ignored: list[str], line: int) -> Iterator[Problem]:
    for heading in ignored:
        if _FACTOR.search(folded(heading)):
            remedy = Phrase("Enter it in the contract, as register_factor, z_number or calorific_value.")
            yield Problem(Phrase("the column {heading} is ignored", heading=heading), remedy, row=line, warning=True)


def check_points(values: list[str]) -> None:
    """Refuses a German list in which nothing says whether 18.250 has thousands or decimals."""
    numbers = list(filter(amounts.is_number, values))
    doubtful = next((number for number in numbers if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", number)), None)
    if doubtful and "." not in amounts.proven_marks(numbers):
        raise amounts.open_decimal_mark(doubtful)


def _electricity_channel(register: str) -> str:
    if register in _WHOLE_METER:
        return "1.8.0"
    if register.isdigit() and len(register) == 3:
        return ".".join(register)
    if register not in _REGISTERS:
        raise ValueError(Phrase("{register} is no register such as HT, NT or 1.8.0", register=quoted(register)))
    return _REGISTERS[register]


def obis(column: StateColumn, cells: Mapping[str, str], location: str, is_gas: bool | None) -> str:
    """The code of a state. Raises ValueError if the row does not fit the location's contract."""
    unit = folded(cells.get("unit", "")) or column.unit
    if unit not in ("", "kwh", *_CUBIC_METRES):
        raise ValueError(
            Phrase("the state is in {unit}, but electricity is read in kWh and gas in m³", unit=quoted(unit))
        )
    if not column.register and "." in cells.get("obis", ""):
        return cells["obis"]
    register = column.register or folded(cells.get("obis", ""))
    if is_gas is None:
        raise NoContract(
            Phrase("{location} has no valid contract that says whether this is electricity or gas", location=location)
        )
    if unit and (unit in _CUBIC_METRES) != is_gas:
        raise ValueError(
            Phrase(
                "the state is in {unit}, but {location} takes {commodity}",
                unit=unit,
                location=location,
                commodity=Phrase("gas") if is_gas else Phrase("electricity"),
            )
        )
    channel = _electricity_channel(register)
    if not is_gas:
        return f"1-1:{channel}"
    if channel not in ("1.8.0", "1.8.1"):  # A list for all meters has the only register of some under HT.
        raise ValueError(
            Phrase(
                "{location} takes gas, whose meter has no register {register}",
                location=location,
                register=register.upper(),
            )
        )
    return "7-20:3.0.0"


def status(cells: Mapping[str, str]) -> str:
    """As the plain table writes it."""
    if _ESTIMATED.search(folded(cells.get("method", "") + cells.get("status", ""))):
        return "S"
    return "" if folded(cells.get("status", "")) == "abgelesen" else cells.get("status", "")
