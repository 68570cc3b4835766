"""MSCONS 2.2 to 2.5. A message is taken whole or not at all, and a bad one spoils no other."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pydantic import ValidationError

from netzbill.legal_time import utc
from netzbill.phrases import Phrase, counted, of_error
from netzbill.problems import Problem, Question, Refusal
from netzbill.readings import Delivery, DeliveryCancelled
from netzbill_edifact.reading import Run, tokens
from netzbill_edifact.syntax import Segment
from netzbill_meter_files import amounts, limits, series
from netzbill_meter_files.delimited import decoded
from netzbill_meter_files.mscons.interchange import ASK_FOR_THE_WHOLE, Interchange
from netzbill_meter_files.mscons.items import END, PERIOD, START, Item, Place, Quantity
from netzbill_meter_files.mscons.times import When, period_s, when
from netzbill_meter_files.options import WHICH_LOCATION, ask, ask_to_accept, whether_to_accept
from netzbill_meter_files.source import MEANT_AS_MALO, Channel, Finding, Note, Source, other_object, printable, quoted

_KNOWN_VERSION = re.compile(r"2\.[2-5][a-z]?")
_OBIS_MEDIUM = re.compile("[0-9]+-[0-9]+")
_CANCELLATION = "1"
_MARKET_LOCATION_PROFILE = "13025"
"""The check id (Prüfidentifikator) of a market location's load profile, to which the sender has added the losses."""
_ASK_AGAIN = Phrase("Nothing of this message is taken; ask its sender for a corrected one.")
_ASK_LOCATION = ask("location", "51000000011")
_ENVELOPE = {"UNB", "UNH", "UNZ"}
_DATES = (START, END, "7", "9")
_Values = series.Readings | series.Unbroken


def read_mscons(source: Source) -> Iterator[Finding]:
    interchange: Interchange | None = None
    message: _Message | None = None
    versions: Counter[str] = Counter()
    is_astray = False
    for token in tokens(decoded(source.stream, limits.MIB)):
        tag = token.tag
        if message and tag not in _ENVELOPE:
            message.add(token)
            if tag == "UNT":
                yield from message.findings()
                message = None
            continue
        if message:
            yield message.refusal(Phrase("it ends without UNT"))
            message = None
        if isinstance(token, Segment) and tag == "UNH":
            message, is_astray = _Message(source, interchange, token), False
            versions[token.get(1, 4)[:6] if len(versions) < 10 else "others"] += 1
        elif isinstance(token, Segment) and tag in ("UNB", "UNZ"):
            if interchange:
                yield from interchange.closed_by(token)
            interchange = Interchange(source, token) if tag == "UNB" else None
        elif tag not in ("", "UNG", "UNE") and not is_astray:
            is_astray = True
            yield Problem(
                Phrase("the segment {tag} stands outside any message", tag=quoted(tag)),
                Phrase("Ask for the file again."),
            )
        if interchange and tag in ("UNH", "UNG"):
            interchange.counts[tag] += 1
    if message:
        yield message.refusal(Phrase("the file ends before its UNT"))
    elif interchange:
        yield from interchange.closed_by(None)
    for version, count in versions.items():
        yield Note(
            Phrase("form"),
            counted(
                "MSCONS {version}: {count:,} message",
                "MSCONS {version}: {count:,} messages",
                count,
                version=printable(version),
            ),
        )
    yield Note(Phrase("unit"), Phrase("as each value names it, else as its OBIS code implies"))
    yield Note(Phrase("stamps"), Phrase("DTM+163 starts an interval"))
    yield Note(Phrase("time zone"), Phrase("the offset of each stamp, else {zone}", zone=source.zone))


class _Message:
    """Collects segments up to UNT. After the first fault it only waits for the end."""

    def __init__(self, source: Source, interchange: Interchange | None, header: Segment) -> None:
        self._source = source
        self._number = header.get(0)
        self._sender = interchange.sender if interchange else ""
        self._document = self._function = self._cancels = self._check_id = self._fault = ""
        self._remedy: str = _ASK_AGAIN
        self._asks: tuple[Question, ...] = ()
        self._dated: When | None = None
        self._segments = 1
        self._values = self._rounded = 0
        self._place: Place | None = None
        self._item: Item | None = None
        self._profiles: dict[Channel, dict[str, list[_Values]]] = defaultdict(lambda: defaultdict(list))
        self._with_losses: set[Channel] = set()
        self._others: list[Finding] = []
        if header.get(1) != "MSCONS":
            self._fault = Phrase("it is {kind}, not MSCONS", kind=quoted(header.get(1)))
        elif interchange and interchange.is_test and "test" not in source.options.accept:
            self._fault = Phrase("its interchange is marked as a test")
            self._remedy = Phrase("Remove the file. If the values are real, {accept}", accept=ask_to_accept("test"))
            self._asks = whether_to_accept("test")
        elif not _KNOWN_VERSION.fullmatch(header.get(1, 4)) and "version" not in source.options.accept:
            self._fault = Phrase("its version {version} is none of 2.2 to 2.5", version=quoted(header.get(1, 4)))
            self._remedy = Phrase("To read it like those, {accept}", accept=ask_to_accept("version"))
            self._asks = whether_to_accept("version")

    def add(self, token: Segment | Run) -> None:
        self._segments += 1 if isinstance(token, Segment) else token.segments
        if self._fault:
            return
        try:
            if isinstance(token, Segment):
                self._add_segment(token)
            elif self._item is None or not self._item.add_run(token):
                for segment in token.one_by_one():
                    self._add_segment(segment)
        except ValidationError:
            self._fault = Phrase("a date, an id or a reference in it is malformed")
        except ValueError as error:
            self._fault = of_error(error)
        except Refusal as refusal:
            self._fault, self._remedy, self._asks = refusal.problem.cause, refusal.problem.remedy, refusal.problem.asks

    def findings(self) -> list[Finding]:
        return [self.refusal(self._fault)] if self._fault else self._others

    def refusal(self, cause: str) -> Problem:
        return Problem(
            Phrase("{name}: {cause}", name=self._name, cause=self._fault or cause), self._remedy, asks=self._asks
        )

    @property
    def _name(self) -> str:
        location = (
            Phrase(" for {location}", location=printable(self._place.named[:40]))
            if self._place and self._place.named
            else ""
        )
        return Phrase(
            "message {document}{location}", document=printable((self._document or self._number)[:70]), location=location
        )

    def _warn(self, cause: str, remedy: str, asks: tuple[Question, ...] = ()) -> None:
        if len(self._others) < limits.MESSAGE_READS:
            self._others.append(
                Problem(Phrase("{name}: {cause}", name=self._name, cause=cause), remedy, warning=True, asks=asks)
            )

    def _add_segment(self, segment: Segment) -> None:
        qualifier = segment.elements[0][0] if segment.elements else ""
        match segment.tag:
            case "DTM":
                self._add_time(qualifier, segment)
            case "BGM":
                self._document, self._function = segment.get(1), segment.get(2)
            case "NAD" if qualifier == "MS":
                self._sender = segment.get(1) or self._sender
            case "NAD" | "LOC":
                self._close_item()
                if segment.tag == "NAD":
                    self._place = None
                elif qualifier == "172" or self._place is None:
                    # Older versions put the id last in the element, behind the agency that gave it.
                    self._place = Place(segment.get(1) or segment.get(1, 3))
            case "RFF" if qualifier == "ACW":
                self._cancels = segment.get(0, 1)
            case "RFF" if qualifier == "Z13":
                self._check_id = segment.get(0, 1)
            case "RFF" if qualifier == "MG" and self._place:
                (self._item.place if self._item is not None else self._place).meter = segment.get(0, 1)
            case "RFF" if qualifier == "AGK":
                self._place = self._place or Place()
                (self._item.place if self._item is not None else self._place).configuration = segment.get(0, 1)
            case "LIN":
                self._close_item()
                self._item = Item(self._place or Place())
            case "PIA" if qualifier == "5" and self._item is not None:
                # Some senders forget to release the colon of an OBIS code.
                is_split = _OBIS_MEDIUM.fullmatch(segment.get(1))
                self._item.code = f"{segment.get(1)}:{segment.get(1, 1)}" if is_split else segment.get(1)
            case "QTY":
                if self._item is None:
                    raise ValueError(Phrase("a value stands before any line item (LIN)"))
                self._item.add_quantity(Quantity(qualifier, segment.get(0, 1), segment.get(0, 2)))
            case "UNT":
                self._close(segment)
            case tag if tag and not (len(tag) == 3 and tag.isalpha()):
                raise ValueError(Phrase("{tag} is no segment", tag=quoted(tag)))

    def _add_time(self, qualifier: str, segment: Segment) -> None:
        place = self._item.place if self._item is not None else self._place
        if qualifier == "137":
            self._dated = when(segment, self._source.zone)
        elif place and qualifier == PERIOD:
            place.period_s = period_s(segment)
        elif place and qualifier in _DATES:
            quantity = self._item.open_quantity if self._item is not None else None
            if quantity and qualifier in quantity.times:
                raise ValueError(Phrase("a value has two DTM+{qualifier}, as if a QTY were lost", qualifier=qualifier))
            (quantity or place).times[qualifier] = when(segment, self._source.zone)

    def _close_item(self) -> None:
        item, self._item = self._item, None
        if item is None or not len(item):
            return
        self._values += len(item)
        if self._values > limits.MESSAGE_VALUES:
            raise ValueError(limits.exceeded(Phrase("it"), limits.MESSAGE_VALUES, "values").problem.cause)
        if not item.code:
            raise ValueError(Phrase("a line item has no OBIS code (PIA+5)"))
        if (kind := other_object(item.place.named)) and not self._source.default_location:
            cause = Phrase(
                "its series {code} is that of {kind}, which no contract names, and is left out",
                code=quoted(item.code),
                kind=kind,
            )
            self._warn(
                cause, Phrase("To bill it to a market location: {question}", question=_ASK_LOCATION), WHICH_LOCATION
            )
        elif profile := item.profile():
            obis, interval_s, values = profile
            channel = Channel(self._location(item.place), obis, interval_s)
            self._profiles[channel][item.code].append(values)
            self._rounded += item.rounded
            # A metering point's values stay as measured, even where a setting gives them to a market location.
            measured_at = item.place.named or channel.location or ""
            if self._check_id == _MARKET_LOCATION_PROFILE and MEANT_AS_MALO.fullmatch(measured_at):
                self._with_losses.add(channel)
        elif item.is_register():
            if (location := self._location(item.place)) is None:
                raise Refusal(Phrase("it names no location"), _ASK_LOCATION, asks=WHICH_LOCATION)
            if len(self._others) + len(item) > limits.MESSAGE_READS:
                raise ValueError(limits.exceeded(Phrase("it"), limits.MESSAGE_READS, "register values").problem.cause)
            self._others += item.register_reads(location, self._delivery())
        else:
            self._warn(Phrase("the series {code} is none that is billed, and is left out", code=quoted(item.code)), "")

    def _location(self, place: Place) -> str | None:
        if place.named or not place.configuration:
            return self._source.location(place.named)
        name = Phrase("configuration id {configuration}", configuration=printable(place.configuration[:40]))
        if self._source.default_location is None:
            raise Refusal(
                Phrase("the location is open: the message names only the {name} (RFF+AGK)", name=name),
                _ASK_LOCATION,
                asks=WHICH_LOCATION,
            )
        return self._source.location(name)

    def _close(self, trailer: Segment) -> None:
        self._close_item()
        if self._function == _CANCELLATION:
            self._others = [self._cancellation()]
        else:
            for channel, by_code in self._profiles.items():
                self._add_profile(channel, by_code)
        if self._rounded:
            self._others.append(amounts.rounding_warning(self._rounded))
        if trailer.get(0).lstrip("0") != str(self._segments) and "envelope" not in self._source.options.accept:
            cause = Phrase(
                "UNT counts {stated} segments, but there are {count}",
                stated=quoted(trailer.get(0)),
                count=self._segments,
            )
            raise Refusal(
                Phrase("{cause}, so nothing of it is taken", cause=cause),
                ASK_FOR_THE_WHOLE,
                asks=whether_to_accept("envelope"),
            )

    def _add_profile(self, channel: Channel, by_code: dict[str, list[_Values]]) -> None:
        # Gas energy comes by the provisional calorific value (7-10) and by the one for billing (7-20).
        final = [parts for code, parts in by_code.items() if code.startswith("7-20:")]
        parts = [part for parts in final or by_code.values() for part in parts]
        includes_losses = channel in self._with_losses
        if len(parts) == 1 and isinstance(parts[0], series.Unbroken):
            self._others += series.blocks_by_month(channel, parts[0], self._delivery(), includes_losses=includes_losses)
            return
        readings = [part.as_readings() if isinstance(part, series.Unbroken) else part for part in parts]
        settled, contradictions = series.settle(np.concatenate(readings))
        if contradictions:
            raise ValueError(Phrase("in {obis}, {cause}", obis=channel.obis, cause=contradictions[0].cause))
        self._others += series.irregular_warning(settled, channel.location)
        self._others += series.blocks(channel, settled, self._delivery(), includes_losses=includes_losses)

    def _cancellation(self) -> DeliveryCancelled:
        if not self._cancels:
            raise ValueError(Phrase("it is a cancellation, but names no message (RFF+ACW)"))
        location = None
        if self._place and self._place.named:
            with suppress(ValueError):
                location = self._source.location(self._place.named)
        return DeliveryCancelled(location=location or "", reference=self._reference(self._cancels))

    def _delivery(self) -> Delivery:
        if self._dated is None:
            raise ValueError(Phrase("it has no date (DTM+137), so it is open which delivery is the later"))
        reference = self._reference(self._document) if self._document else None
        return Delivery(delivered_at=utc(self._dated.instant_s), source=self._source.name, reference=reference)

    def _reference(self, document: str) -> str:
        """A document number is unique only for its sender."""
        return f"{self._sender}/{document}"
