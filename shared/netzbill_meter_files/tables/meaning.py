"""Which series of a table are read, and as which channel of which location."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from netzbill import ids
from netzbill.phrases import Phrase, joined, of_error
from netzbill.problems import Problem, Question, Refusal
from netzbill_meter_files import amounts
from netzbill_meter_files.grid import NoTable, column_letter
from netzbill_meter_files.options import WHICH_LOCATION, Unit, ask, ask_to_accept, open_point, whether_to_accept
from netzbill_meter_files.source import MEANT_AS_MALO, Note, Source, quoted, tidy_id
from netzbill_meter_files.stamps import HOUR_S, QUARTER_S
from netzbill_meter_files.tables import parts, words
from netzbill_meter_files.tables.candidates import Candidate
from netzbill_meter_files.tables.layout import Layout, is_control
from netzbill_meter_files.tables.running_totals import is_running_total

_EXPORT = "2.29.0"
_ASK_COLUMNS = Phrase('Give each its meaning, as in columns = {{ "C" = "51000000011 1.29.0" }} (inspect: --columns).')
_STATES = Phrase("it holds the states of a register")
_ASK_FOR_INTERVALS = Phrase(
    "Export the energy or power of each interval; states go in a table location,obis,read_at,value. "
    "If these are the intervals' values, {accept}",
    accept=ask_to_accept("rising"),
)


@dataclass(frozen=True, eq=False)
class Series:
    candidate: Candidate
    location: str | None
    obis: str | None
    """None where nothing is said, which means the location's main channel."""
    unit: Unit | None


class Interpreter:
    """Reads the words around the numbers: those of a row first, then those over a column, then the titles."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.remarks: list[Note | Problem] = []
        self._source, self._options = source, source.options
        rows = [row for row in layout.titles if not is_control(row)]
        self._title_rows = [
            " ".join(map(tidy_id, row)) for row in rows if not words.OTHER_NUMBER.search(row[0]) or len(row) > 2
        ]
        self.titles = " | ".join([*self._title_rows, layout.grid.sheet])

    def choose(self, candidates: list[Candidate]) -> list[Series]:
        wanted = {self._options.column: ""} if self._options.column else self._options.columns
        if wanted:
            meanings = self._by_setting(candidates, wanted)
        else:
            meanings = dict.fromkeys(self._energies(parts.with_parts_joined(candidates)), "")
        named = {candidate: self._named_location(candidate) for candidate in meanings}
        has_import = any(candidate.direction == "import" for candidate in meanings)
        rivals = defaultdict(list)
        for candidate, meaning in meanings.items():
            location = next((word for word in meaning.split() if "." not in word), None)
            obis = next((word for word in meaning.split() if "." in word), None)
            unit = self._unit(candidate)
            try:
                obis = obis or self._obis(candidate, unit, has_import)
            except Refusal as refusal:
                if not (unit and amounts.is_reactive(unit)) or len(meanings) == 1:
                    raise
                cause = Phrase("{cause}; it is left out", cause=refusal.problem.cause)
                self.remarks.append(Problem(cause, _ASK_COLUMNS, warning=True, asks=(_about("columns", meanings),)))
                continue
            location = location or self._location(named[candidate], is_only=len(set(named.values())) == 1)
            series = Series(candidate, location, obis, unit)
            rivals[location, obis or self._source.main_channel(location)].append(series)
        if not rivals:
            raise Refusal(
                Phrase("the channel is open: no column says what it measures"),
                _ASK_COLUMNS,
                asks=(_about("columns", meanings),),
            )
        chosen = [self._best(same) for same in rivals.values()]
        self._check_unit_setting(chosen)
        return chosen

    def _check_unit_setting(self, chosen: list[Series]) -> None:
        """A setting that no column needs and one gainsays means that the clerk or the heading is wrong."""
        setting = self._options.unit
        if not setting or "unit" in self._options.accept or any(series.unit == setting for series in chosen):
            return
        for series in chosen:
            if series.unit and amounts.is_reactive(series.unit) == amounts.is_reactive(setting):
                cause = Phrase(
                    "column {name} says {unit}, but the setting unit says {setting}",
                    name=series.candidate.name,
                    unit=series.unit,
                    setting=setting,
                )
                remedy = Phrase(
                    "Correct the heading or the setting. If headings are to hold, {accept}",
                    accept=ask_to_accept("unit"),
                )
                raise Refusal(cause, remedy, asks=(Question("unit", (series.unit,)), *whether_to_accept("unit")))

    def _holds_states(self, candidate: Candidate) -> bool:
        return "rising" not in self._options.accept and any(map(is_running_total, candidate.parts or [candidate]))

    def _leave_out(self, candidate: Candidate, reason: str) -> None:
        self.remarks.append(
            Note(Phrase("left out"), Phrase("column {name}: {reason}", name=candidate.name, reason=reason))
        )

    def _by_setting(self, candidates: list[Candidate], wanted: dict[str, str]) -> dict[Candidate, str]:
        meanings: dict[Candidate, str] = {}
        for name, meaning in wanted.items():
            by_label = [c for c in candidates if name.lower() in map(str.lower, c.labels)]
            by_place = [
                c for c in candidates if name.upper() in (column_letter(c.column.index), str(c.column.index + 1))
            ]
            by_part = [c for c in candidates if name.lower() in c.column.heading.lower()]
            if not (matches := by_label or by_place or by_part):
                known = joined(", ", (candidate.name for candidate in candidates[:8]))
                raise NoTable(
                    Phrase("no column of numbers is called {name}; there are {known}", name=quoted(name), known=known),
                    Phrase("Correct the setting."),
                    asks=(_about("column" if self._options.column else "columns", candidates),),
                )
            meanings |= {match: f"{meanings.get(match, '')} {meaning}" for match in matches}
        for candidate in candidates:
            if candidate not in meanings:
                self._leave_out(candidate, Phrase("by the setting"))
            elif self._holds_states(candidate):
                raise Refusal(
                    Phrase("column {name} hardly ever falls, as if {states}", name=candidate.name, states=_STATES),
                    _ASK_FOR_INTERVALS,
                    asks=whether_to_accept("rising"),
                )
        return meanings

    def _energies(self, candidates: list[Candidate]) -> list[Candidate]:
        reasons = {candidate: _why_no_energy(candidate) for candidate in candidates}
        for candidate in candidates:
            if not reasons[candidate] and self._holds_states(candidate):
                reasons[candidate] = _STATES
        if any(candidate.stated_unit for candidate, reason in reasons.items() if not reason):
            for candidate in candidates:
                is_energy = words.direction_in(candidate.column.heading) or parts.is_stand_in(candidate)
                if not (candidate.stated_unit or is_energy):
                    reasons[candidate] = reasons[candidate] or Phrase("it has no unit, while another has")
        for candidate, reason in reasons.items():
            if reason:
                self._leave_out(candidate, reason)
        if all(reasons.values()):
            listed = joined(
                "; ",
                (
                    Phrase("{name}: {reason}", name=candidate.name, reason=reason)
                    for candidate, reason in list(reasons.items())[:5]
                ),
            )
            cause = Phrase("no column holds a load profile ({listed})", listed=listed)
            if _STATES in reasons.values():
                raise NoTable(cause, _ASK_FOR_INTERVALS, asks=whether_to_accept("rising"))
            raise NoTable(cause, ask("column", Phrase("its heading")), asks=(_about("column", candidates),))
        return [candidate for candidate, reason in reasons.items() if not reason]

    def _unit(self, candidate: Candidate) -> Unit | None:
        stated, setting = candidate.stated_unit, self._options.unit
        in_titles = {unit for row in self._title_rows for unit in words.units_in(row)} | words.units_in(self.titles)
        return stated or setting or (in_titles.pop() if len(in_titles) == 1 else None)

    def _obis(self, candidate: Candidate, unit: Unit | None, has_import: bool) -> str | None:
        own_words = " ".join([candidate.column.heading, *candidate.keys.values()])
        is_reactive = amounts.is_reactive(unit) if unit else bool(words.REACTIVE.search(own_words))
        code = next(filter(None, map(words.obis_in, candidate.labels)), None)
        if code and (not unit or is_reactive == _is_reactive(code)):
            return code
        # The setting and the title speak of the whole table, so they hold only for columns of their kind.
        general = (self._options.obis, words.obis_in(self.titles))
        given = next((code for code in general if code and _is_reactive(code) == is_reactive), None)
        if is_reactive:
            if code := next(filter(None, map(words.reactive_channel, candidate.labels)), given):
                return code
            cause = Phrase(
                "the channel is open: column {name} does not say which reactive energy it holds", name=candidate.name
            )
            raise open_point(cause, "obis", "3.29.0", "4.29.0")

        if given and not candidate.direction:
            return given
        match candidate.direction or words.direction_in(self.titles, is_title=True):
            case "export":
                return _EXPORT
            case "either" if candidate.direction and has_import:
                return _EXPORT
            case "either" if not given:
                cause = Phrase(
                    "the channel is open: what is said of column {name} may mean import or export", name=candidate.name
                )
                raise open_point(cause, "obis", ids.ACTIVE_IMPORT, _EXPORT)
            case "import" if given == _EXPORT:
                return ids.ACTIVE_IMPORT
        # Gas is consumed too, so that import says no more than silence.
        return given

    def _named_location(self, candidate: Candidate) -> str:
        keyed = [text for column, text in candidate.keys.items() if words.LOCATION.search(column.heading)]
        if mistyped := [text for text in keyed if MEANT_AS_MALO.fullmatch(text) and not words.ids_in(text)]:
            return mistyped[0]
        if len(own := words.ids_in(" ".join(map(tidy_id, candidate.labels)))) == 1 and len(own[0]) == 11:
            return own[0]
        found = words.ids_in(self.titles)
        if len(own) == 1 and (len(found) != 1 or any(map(words.ids_in, candidate.keys.values()))):
            return own[0]
        if len(found) > 1 and not self._options.location:
            raise Refusal(
                Phrase(
                    "the location is open: the titles name {locations}", locations=joined(Phrase(" and "), found[:3])
                ),
                ask("location", *found[:3]),
                asks=(Question("location", tuple(found)),),
            )
        labelled = (word for row in self._title_rows if words.LOCATION.search(row) for word in row.split())
        return found[0] if len(found) == 1 else "" if found else next(filter(MEANT_AS_MALO.fullmatch, labelled), "")

    def _location(self, named: str, *, is_only: bool) -> str | None:
        try:
            if named and not is_only:
                return ids.location_or_metering_point(named)
            return self._source.location(named)
        except ValueError as error:
            if is_only and self._options.location:
                return self._options.location
            raise Refusal(
                of_error(error),
                Phrase("Correct it. Or: {question}", question=ask("location", "51000000011")),
                asks=WHICH_LOCATION,
            ) from None

    def _best(self, rivals: list[Series]) -> Series:
        """Of several columns for one channel, only what is plainly a part, a copy or a power yields to another."""
        if self._options.columns:
            rivals = _joined_where_apart(rivals)
        most = max(series.candidate.filled for series in rivals)
        tests: tuple[tuple[str, Callable[[Series], object]], ...] = (
            (
                Phrase("it has a value in few rows"),
                lambda s: 10 * s.candidate.filled < most and not _is_needed(s, rivals),
            ),
            (Phrase("it is a part or a derived figure"), lambda s: _is_secondary(s, rivals)),
            (Phrase("its energy stands beside it"), lambda s: any(_is_power_of(s, other) for other in rivals)),
        )
        for reason, yields in tests:
            yielding = [series for series in rivals if yields(series)]
            # What yields must not be the only one to cover a part of the time.
            if any(20 * series.candidate.filled >= 19 * most for series in rivals if series not in yielding):
                for series in yielding:
                    rivals.remove(series)
                    self._leave_out(series.candidate, reason)
        if any(
            series.candidate.texts != rivals[0].candidate.texts or series.unit != rivals[0].unit for series in rivals
        ):
            names = joined(Phrase(" and "), (series.candidate.name for series in rivals[:4]))
            letters = _about("column", (series.candidate for series in rivals[:4])).choices
            settings = ("column", "columns") if len(letters) > 1 else ("columns",)
            asks = tuple(_about(setting, (series.candidate for series in rivals)) for setting in settings)
            remedy = (
                Phrase("{one} To read all: {each}", one=ask("column", *letters), each=_ASK_COLUMNS)
                if len(letters) > 1
                else _ASK_COLUMNS
            )
            raise Refusal(
                Phrase("the column is open: {names} would be the same channel of the same location", names=names),
                remedy,
                asks=asks,
            )
        return rivals[0]


def _about(setting: str, candidates: Iterable[Candidate]) -> Question:
    """A question whose choices are the letters of these columns."""
    return Question(setting, tuple(dict.fromkeys(column_letter(one.column.index) for one in candidates)))


def _joined_where_apart(rivals: list[Series]) -> list[Series]:
    """Columns to which the setting gives one meaning are one series, if no two have energy at the same time."""
    whole = rivals[0]
    for part in rivals[1:]:
        if part.unit not in (whole.unit, None) or parts.overlap(whole.candidate, part.candidate):
            return rivals
        whole = replace(whole, candidate=parts.joined(whole.candidate, part.candidate))
    return [whole]


def _is_needed(series: Series, rivals: list[Series]) -> bool:
    """Whether leaving it out would lose energy, or values that are meant to replace others."""
    others = [rival.candidate for rival in rivals if rival is not series]
    return parts.is_stand_in(series.candidate) or parts.fills_gaps(series.candidate, others)


def _is_secondary(series: Series, rivals: list[Series]) -> bool:
    heading = series.candidate.column.heading
    if words.TARIFF.search(heading) and _is_needed(series, rivals):
        return False
    return bool(series.candidate.parts and words.TARIFF.search(heading)) or bool(words.SECONDARY.search(heading))


def _is_reactive(obis: str) -> bool:
    return obis[0] in "345678"


def _why_no_energy(candidate: Candidate) -> str | None:
    heading = candidate.column.heading
    if not candidate.filled:
        return Phrase("it is empty")
    if heading == "KW" and all(text.isdigit() and len(text) <= 2 for text in candidate.column.distinct):
        return Phrase("it may be the calendar week")
    has_other_unit = any(
        words.UNIT.search(key.heading) and not words.units_in(text) for key, text in candidate.keys.items()
    )
    if words.is_no_energy(heading):
        return Phrase("it is no energy or power of an interval")
    if has_other_unit and not candidate.stated_unit:
        return Phrase("its unit is none of energy or power")
    return None


def _is_power_of(power: Series, energy: Series) -> bool:
    """By the figures, since kW beside kWh may as well be another site."""
    if not (power.unit and energy.unit and amounts.is_power(power.unit) and not amounts.is_power(energy.unit)):
        return False
    power_sum, energy_sum = (sum(series.candidate.rough_numbers, Decimal()) for series in (power, energy))
    energy_wh = Fraction(energy_sum) * amounts.wh_per(energy.unit, HOUR_S)
    powers_wh = (Fraction(power_sum) * amounts.wh_per(power.unit, interval_s) for interval_s in (QUARTER_S, HOUR_S))
    return any(abs(power_wh - energy_wh) <= abs(energy_wh) / 20 for power_wh in powers_wh)
