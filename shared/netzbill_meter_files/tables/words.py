"""What headings and titles say, in German and English."""

import re
from contextlib import suppress
from typing import Literal, get_args

from netzbill import ids
from netzbill.readings import PROVISIONAL, SUBSTITUTE
from netzbill_meter_files.options import Stamps, Unit
from netzbill_meter_files.source import tidy_id

Direction = Literal["import", "export", "either"]


def _words(pattern: str) -> re.Pattern[str]:
    """`<` and `>` are the ends of a word, at which an underscore or a digit also counts."""
    pattern = re.sub(r"(?<!\(\?)<", "(?<![a-zäöüß])", pattern).replace(">", "(?![a-zäöüß])")
    return re.compile(pattern, re.IGNORECASE)


NO_ENERGY = _words(
    r"temp|°|wetter|weather|wind(?:geschw|richt|st)|strahlung|feuchte|preis|price|kosten|cost|€|<eur>|<ct>|<cent>|%"
    r"|co2|<cos|faktor|factor|spannung>|voltage|stromstärke|frequen|\[[av]\]|\([av]\)|<kvah?>|schein|m³|m3|brennwert"
    r"|nummer|number|<nr>|<no>|<id>|index|<lfd>"
    r"|^(?:jahr|monat|tag|stunde|minute|year|month|day|hour|wochentag|woche|intervall?|periode?|anlage|plz|#)$"
)
"""Counts only where a heading has no unit of energy: a site may well be called Tempelhof."""
NO_INTERVAL = _words(
    r"(?:hler|register|meter.?)(?:stand|reading)|<stand>|kumul|cumul|kwh/n?m|w/m"
    r"|(?:tages|monats|daily.?|monthly.?)(?:sum|total|wert|verbrauch|menge|arbeit|max)"
)
SECONDARY = _words(
    r"<rest|eigen|anteil|gemeinschaft|deckung|(?:hoch|nieder)tarif|<[hn]t>|prognose|forecast|vorjahr|vergleich"
    r"|<max|<min(?:imum|\.)|<summe?>|<l[123]>"
)
"""A part of the flow, or something derived from it. It is read only where nothing else is."""
TARIFF = _words(
    r"(?:hoch|nieder|niedrig|haupt|neben|normal|standard|tag|tages|nacht).?tarif|(?:schwach|stark|hoch)last|<[hns]t>"
    r"|<tarif+.?[1-4]|<t[1-4](?![0-9])|(?<![0-9.])[1-8]\.(?:8|29|9)\.[1-4](?![0-9])|<(?:off|on).?peak>|<peak>"
    r"|(?:high|low|day|night).?(?:tariff|rate)|<tag>|<nacht>|<day>|<night>|heures (?:pleines|creuses)|<h[pc]>"
)
STATUS = _words(r"status|qualit|ersatzwert|^messwert:|wertart|werttyp|kennzeich|<flag")
LOCATION = _words(r"<malo|<melo|lokation|location|hlpunkt|messpunkt|metering.?point")
SITE = _words(r"standort|<site|anlage|messstelle|lieferstelle|objekt|<name>|bezeichnung|kanal|channel|linie")
OTHER_NUMBER = _words(r"kunde|customer|vertrag|konto|hlernummer|telefon|<tel>|<fax>|steuer")
UNIT = _words(r"einheit|<unit|<uom>")
TIME = _words(r"datum|date|zeit|time|<von>|<bis>|<start>|<ende?>")
TOTAL = _words(r"summe|<sum>|total|gesamt|arbeit|verbrauch|energie|menge")
PEAK = _words(r"höchst|hoechst|<max|spitze|peak")
STATISTIC = _words(r"summe|<sum>|total|<gesamt>|<max|<min|höchst|spitze|peak|mittel|durchschnitt|average|anzahl")
NO_CONTROL = _words(
    r"vorjahr|vormonat|previous|last year|prognose|forecast|vereinbart|vertrag|anschluss|bestellt|agreed|contract"
    r"|<min(?:imum|\.)|mittel|mittler|durchschnitt|average|anzahl|tarif|<[hn]t>|schwachlast|off.?peak"
)
"""A figure of another time, an agreed one, a tariff's share, or one that is neither a total nor a peak."""
GAS_DAY = _words(r"gas.?(?:tag|day|dag|datum|date)|journée gazière")
ERROR = _words(r"#[#a-zäöü]|err(?:or)?>|fehler>|invalid date|ungültig|(?:nat|nan|null|none|undefined|n/a|\?+)$")
"""What spreadsheets and scripts write into a cell that they could not work out."""
SUM_ROW = _words(r"(?:tages|monats|zwischen|gesamt|daily )?(?:summe|sum|total|gesamt)>")

_SUBSTITUTE = _words(r"ersatz|substitut|sch(?:ä|ae)tz|estim|interpol|replacement")
_PROVISIONAL = _words(r"vorl(?:ä|ae)ufig|provisional|preliminary")
_WITH_OR_WITHOUT = _words(r"<in[kc]l|<mit>|<with>|<ex[kc]l|<ohne>|<without>")

_START = _words(r"<von>|<ab>|beginn?|start|anfang|<from>")
_END = _words(r"<bis>|ende>|<end|<to>|<until>|ablesezeitpunkt")
_INTERVAL = "(?:intervall?|(?:mess)?perioden?|viertelstunden?)"
_SAYS_START = _words(f"{_INTERVAL}.?(?:beginn|start|anfang)|(?:beginn|start) (?:de[rs]|of|of the) {_INTERVAL}")
_SAYS_END = _words(f"{_INTERVAL}.?ende?>|ende? (?:de[rs]|of|of the) {_INTERVAL}")

_UNIT = re.compile(
    r"(?<![a-zäöüß/])(?:([km](?:w|var)h?|wh|varh)|(?:(?<=[\[(])|(?<=in )|^)(w|var)(?=[\])]|$))(?![a-zäöüß])(/h\b)?",
    re.I,
)
_FIGURE = _words(r"(?<![0-9.,:/-])(?!20[0-9]{2} |[0-9]\.[0-9]+\.[0-9] )[0-9][0-9.,]{0,8} ?[km]?(?:w|var)h?>")
_SPLIT_UNIT = re.compile(
    r"(?<=(?<![a-z])[km])[ _.-](?=(?:w|var)h?\b)|(?<=[km]w)[ _·*](?=h\b)|(?<=var)[ _·*](?=h\b)", re.I
)
"""The gap in "k Wh" or "kW h", which must not be read as Wh or kW."""
_UNITS: dict[str, Unit] = {unit.lower(): unit for unit in get_args(Unit)}
_ID = re.compile(r"(?<![0-9A-Za-z])(?:[0-9]{11}|[A-Z]{2}[0-9][0-9A-Z]{30})(?![0-9A-Za-z])")
_OBIS = re.compile(r"(?<![0-9.])(?:(99\.33\.17)|([1-8])\.(29|9|10|8|5|4)\.[0-9])(?![0-9]|\.[0-9])")

_IMPORT = _words(r"bezug|verbrauch|entnahme|consum|import|bezogen|<[ap]\+|\+[ap]>")
_EXPORT = _words(
    r"einspeis|erzeug(?:ung|er)|r(?:ü|ue)ck(?:liefer|speis)|netzliefer|(?:ü|ue)berschuss|feed.?in|generation|production"
    r"|<[ap]-(?!\w)|(?<!\w)-[ap]>"
)
_EXPORTED = _words(r"<export(?:ed)?>")
_EITHER = _words(r"liefer(?:ung|menge)|abgabe")
REACTIVE = _words(r"blind|reactive")
_CAPACITIVE = _words(r"kapazitiv|capacitive|<kap>|<[qr]-(?!\w)|(?<!\w)-[qr]>")
_INDUCTIVE = _words(r"induktiv|inductive|<ind>|<[qr]\+|\+[qr]>")
_QUADRANT = _words(r"<(?:q|r|quadrant) ?(iv|i{1,3}|[1-4])(?![a-z0-9])")
_QUADRANTS = {
    name: number for number, names in enumerate(("1 i", "2 ii", "3 iii", "4 iv"), 5) for name in names.split()
}

_OFFSET = _words(r"<(?:utc|gmt) ?([+-][01]?[0-9](?::[0-5][0-9])?)")
_UTC = _words(r"<(?:utc|gmt)>")
_LEGAL_TIME = _words(
    r"<mesz>|<cest>|berlin|wien>|vienna|ortszeit|lokal(?:e|zeit|>)|<local|gesetzlich|sommer.{0,8}winter"
)
_WINTER_TIME = _words(r"winterzeit|normalzeit|ohne (?:sommerzeit|zeitumstellung)")
LOOSE_CET = _words(r"<mez>|<cet>")


def units_in(text: str) -> set[Unit]:
    """kWh/h is kW."""
    names = (
        (word or letter).lower()[: -1 if per_hour else None]
        for word, letter, per_hour in _UNIT.findall(_SPLIT_UNIT.sub("", text))
    )
    return {_UNITS[name] for name in names if name in _UNITS}


def is_no_energy(heading: str) -> bool:
    return bool(NO_INTERVAL.search(heading) or (NO_ENERGY.search(heading) and not units_in(heading)))


def stand_in_status(heading: str) -> str | None:
    """The status of all values under a heading such as "Ersatzwert (kWh)", but not "kWh inkl. Ersatzwerte"."""
    if _WITH_OR_WITHOUT.search(heading):
        return None
    if _PROVISIONAL.search(heading):
        return PROVISIONAL
    return SUBSTITUTE if _SUBSTITUTE.search(heading) else None


def without_units(text: str) -> str:
    return _UNIT.sub("", text)


def has_figure(text: str) -> bool:
    """As in "Anschlussleistung 250 kW". A year, an id or an OBIS code before a unit is none."""
    return bool(_FIGURE.search(text))


def ids_in(text: str) -> list[str]:
    """The valid market locations, or else the metering points."""
    found = []
    for candidate in dict.fromkeys(_ID.findall(tidy_id(text))):
        with suppress(ValueError):
            found.append(ids.location_or_metering_point(candidate))
    return [name for name in found if len(name) == 11] or found


def obis_in(text: str) -> str | None:
    """The load profile that belongs to an OBIS code. Portals label one by its register, 1.8.0, or its power, 1.5.0."""
    codes = {gas or f"{quantity}.29.0" for gas, quantity, _ in _OBIS.findall(text)}
    return codes.pop() if len(codes) == 1 else None


def names_register(text: str) -> bool:
    return any(kind == "8" for _, _, kind in _OBIS.findall(text))


def direction_in(text: str, *, is_title: bool = False) -> Direction | None:
    """Operators and customers use Lieferung in opposite senses. In a title, "export" means the file."""
    is_import = bool(_IMPORT.search(text))
    is_export = bool(_EXPORT.search(text) or (_EXPORTED.search(text) and not is_title))
    if is_import != is_export:
        return "import" if is_import else "export"
    return "either" if is_import or _EITHER.search(text) else None


def reactive_channel(text: str) -> str | None:
    if quadrant := _QUADRANT.search(text):
        return f"{_QUADRANTS[quadrant[1].lower()]}.29.0"
    is_inductive, is_capacitive = bool(_INDUCTIVE.search(text)), bool(_CAPACITIVE.search(text))
    if is_inductive != is_capacitive:
        return "3.29.0" if is_inductive else "4.29.0"
    return {"import": "3.29.0", "export": "4.29.0"}.get(direction_in(text) or "")


def side_in_heading(text: str) -> Stamps | None:
    return _side(_START, _END, re.sub("(?<=[a-z])(?=[A-Z])", " ", text))


def side_in_title(text: str) -> Stamps | None:
    """A title's "von" and "bis" bound the export; only a sentence on the intervals counts."""
    return _side(_SAYS_START, _SAYS_END, text)


def _side(start: re.Pattern[str], end: re.Pattern[str], text: str) -> Stamps | None:
    is_start, is_end = bool(start.search(text)), bool(end.search(text))
    return None if is_start == is_end else "start" if is_start else "end"


def zone_in(text: str) -> str | None:
    if _WINTER_TIME.search(text) and not _LEGAL_TIME.search(text):
        return "+01:00"
    if _LEGAL_TIME.search(text):
        return "Europe/Berlin"
    if offset := _OFFSET.search(text):
        return offset[1]
    return "UTC" if _UTC.search(text) else None
