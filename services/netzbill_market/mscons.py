"""What the MSCONS that go with an invoice have in common: the head, the registers, and the cancellation."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import groupby

from netzbill.legal_time import Commodity, day_of
from netzbill.model import Model, Number
from netzbill_edifact import writing
from netzbill_edifact.writing import segment
from netzbill_market.envelope import Content, Message

ENERGY, PEAK = "1-1:1.9.0", "1-1:1.6.0"
_VERSION_2_5_FROM = date(2026, 10, 1)
_ORIGINAL, _CANCELLATION = 9, 1


class Energy(Model):
    obis: str
    start: date
    end: date
    kwh: Number


class Peak(Model):
    kw: Number
    month: date
    """Its first day."""


class Quantities(Content):
    location: str
    start: date
    end: date
    energies: tuple[Energy, ...]
    peaks: tuple[Peak, ...] = ()


def registers(
    quantities: Quantities, qualifier: str | int, commodity: Commodity = "electricity", code_list: str = "SRW"
) -> Iterator[str]:
    """A position for each OBIS code of the energies, and one for each peak."""
    position = 0
    for obis, energies in groupby(quantities.energies, lambda energy: energy.obis):
        position += 1
        yield from (segment("LIN", position), segment("PIA", 5, (obis, code_list)))
        for energy in energies:
            yield segment("QTY", (qualifier, energy.kwh))
            yield from writing.span((163, 164), energy.start, energy.end, commodity)
    for peak in quantities.peaks:
        position += 1
        yield from (segment("LIN", position), segment("PIA", 5, (PEAK, code_list)))
        yield segment("QTY", (qualifier, peak.kw))
        yield segment("DTM", (306, f"{peak.month:%Y%m}", 610))


def _message(quantities: Quantities, number: str, at: datetime, head: Iterable[str], rest: Iterable[str]) -> Message:
    version = "2.5" if day_of(at) >= _VERSION_2_5_FROM else "2.4c"
    body = (
        *head,
        segment("NAD", "MS", writing.party_id(quantities.sender)),
        segment("NAD", "MR", writing.party_id(quantities.recipient)),
        segment("UNS", "D"),
        segment("NAD", "DP"),
        *rest,
    )
    return Message(("MSCONS", "D", "04B", "UN", version), quantities.sender, quantities.recipient, number, body, "EM")


def message(
    quantities: Quantities,
    number: str,
    at: datetime,
    *,
    kind: str,
    use_case: int,
    positions: Iterable[str],
    references: Iterable[str] = (),
) -> Message:
    location = segment("LOC", 172, quantities.location)
    head = [segment("BGM", kind, number, _ORIGINAL), writing.moment(137, at), *references]
    return _message(quantities, number, at, [*head, segment("RFF", ("Z13", use_case))], [location, *positions])


def cancellation(quantities: Quantities, kind: str, cancelled_number: str, number: str, at: datetime) -> Message:
    head = [
        segment("BGM", kind, number, _CANCELLATION),
        writing.moment(137, at),
        segment("RFF", ("ACW", cancelled_number)),
        segment("RFF", ("Z13", 13006)),
    ]
    return _message(quantities, number, at, head, [segment("LOC", 172)])  # The guide admits no id here.
