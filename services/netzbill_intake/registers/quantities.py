"""Delivered quantities (Energiemengen): which of them make up a period, and which others contradict those."""

from collections.abc import Iterator, Sequence
from datetime import date

from netzbill.legal_time import DAY
from netzbill.phrases import Phrase, joined
from netzbill_intake.deliveries import Register
from netzbill_intake.registers import several_meters
from netzbill_intake.registers.book import AND, WITHDRAW, Book, Unbillable, meter_of, token_of


def _preference(entry: Register) -> tuple[int, int, int | None]:
    return entry.rank, entry.delivered_us, entry.until_s


def overlapping(book: Book, start: date, until: date) -> list[Register]:
    return [e for day, entries in book.quantities.items() if day < until for e in entries if start < e.end_day]


def first_from(book: Book, start: date, latest: date) -> Register | None:
    """The quantity that says how long a period from this day is: of each register's preferred one, the longest."""
    starting = sorted((entry for entry in book.quantities.get(start, ()) if entry.end_day <= latest), key=_preference)
    by_channel = {entry.channel: entry for entry in starting}
    return max(by_channel.values(), key=lambda entry: (entry.rank, entry.end_day), default=None)


def _spans(entries: Sequence[Register], start: date, until: date) -> list[list[Register]] | None:
    """The rivals for each of the adjoining spans that make up exactly these days, if there are such."""
    spans = []
    while start < until:
        starting = [entry for entry in entries if entry.day == start and entry.end_day <= until]
        if not starting:
            return None
        start = max(starting, key=_preference).end_day
        spans.append([entry for entry in starting if entry.end_day == start])
    return spans


def _of_each_meter(book: Book, rivals: Sequence[Register]) -> list[Register]:
    """Quantities under two meter numbers are two meters', or one and its correction. The contract or a clerk says."""
    meters = sorted({meter_of(entry) for entry in rivals} - {""})
    is_one_of_several = len(meters) == 1 < several_meters.count_on(book.rows, rivals[0].day)
    if is_one_of_several and (token := token_of("gap", rivals)) not in book.released:
        message = Phrase(
            "The quantity from {day} is only that of meter {meters}, but the contract lists more",
            day=rivals[0].day,
            meters=meters[0],
        )
        raise Unbillable(
            "gap", message, Phrase("Send the others. If it is all the use, use `netzbill release`."), token
        )
    if len(meters) < 2:
        return [book.winner(rivals)]
    winners = [book.winner([entry for entry in rivals if meter_of(entry) == meter]) for meter in meters]
    is_listed = len(meters) == several_meters.count_on(book.rows, winners[0].day)
    if not is_listed and (token := token_of("conflict", winners)) not in book.released:
        message = Phrase(
            "There are quantities from {day} for the meters {meters}", day=winners[0].day, meters=joined(AND, meters)
        )
        raise Unbillable(
            "conflict", message, Phrase("{withdraw}. `netzbill release` adds them up.", withdraw=WITHDRAW), token
        )
    return winners


def making_up(book: Book, start: date, until: date) -> dict[str, list[Register]]:
    """By register, the quantities that cover exactly these days. A register that lacks some is left out."""
    inside, found = overlapping(book, start, until), {}
    for channel in sorted({entry.channel for entry in inside}):
        if spans := _spans([entry for entry in inside if entry.channel == channel], start, until):
            found[channel] = [entry for rivals in spans for entry in _of_each_meter(book, rivals)]
    return found


def _is_replaced(old: Register, used: Register, book: Book) -> bool:
    """Whether later quantities cut the very same days otherwise."""
    start, until = min(old.day, used.day), max(old.end_day, used.end_day)
    alike = [entry for entry in overlapping(book, start, until) if entry.channel == old.channel]
    earlier = [entry for entry in alike if entry.delivered_us <= old.delivered_us]
    later = [entry for entry in alike if entry.delivered_us > old.delivered_us and not old.may_correct(entry)]
    return bool(_spans(earlier, start, until) and _spans(later, start, until))


def _contradictions(book: Book, used: Sequence[Register]) -> Iterator[tuple[Register, Register]]:
    for entry in used:
        for other in overlapping(book, entry.day, entry.end_day):
            is_rival = other.channel == entry.channel and other.rank >= entry.rank and other.is_billable
            has_other_days = (other.day, other.end_day) != (entry.day, entry.end_day)
            if is_rival and has_other_days and not _is_replaced(other, entry, book):
                yield entry, other


def check_overlaps(book: Book, used: Sequence[Register]) -> None:
    """Raises Unbillable if a quantity that is not used has some of the same days. A slipped date looks like that."""
    found = list(_contradictions(book, used))
    if found and (token := token_of("conflict", [one for pair in found for one in pair])) not in book.released:
        entry, other = (
            Phrase(
                "{value} for {day} to {last_day} in {origin}",
                value=e.value,
                day=e.day,
                last_day=e.end_day - DAY,
                origin=e.name_beside(rival),
            )
            for e, rival in (found[0], found[0][::-1])
        )
        remedy = Phrase(
            "Correct the dates. {withdraw} and its first day. `netzbill release` bills the former of the two.",
            withdraw=WITHDRAW,
        )
        raise Unbillable(
            "conflict", Phrase("Two quantities overlap: {entry}, and {other}", entry=entry, other=other), remedy, token
        )
