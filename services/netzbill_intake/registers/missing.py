"""What a clerk is told of a register period that lacks a reading."""

from datetime import date

from netzbill.ids import GAS_FACTORS
from netzbill.legal_time import day_start_s
from netzbill.phrases import Phrase, translatable
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Stop
from netzbill_intake.registers.book import Book


def _of_unusable_readings(book: Book, facts: Facts, day: date) -> Stop | None:
    """Where readings have come, but none that could stand for this day."""
    if partly_read := [one for one in book.partly_read if abs(one - day) <= facts.reading_window]:
        read_on = min(partly_read, key=lambda one: abs(one - day))
        key = translatable("For {day} there is a reading of {meters}, but the contract lists {count}")
        return book.miscount(key, read_on, book.partly_read[read_on]).stop
    unbilled = {entry.channel for entry in book.entries if not entry.channel.startswith(GAS_FACTORS)}
    if unbilled and not book.days and not book.partly_read:
        message = Phrase(
            "Readings have come only as {unbilled}, which this contract does not bill",
            unbilled=", ".join(sorted(unbilled)),
        )
        remedy = Phrase("Send electricity as 1.8.x or 1.9.x, feed-in as 2.8.x or 2.9.x, and gas as 3.0.0 or 33.86.0.")
        return Stop(cause="register", message=message, remedy=remedy)
    return None


def stop(book: Book, facts: Facts, start: date, until: date, has_start: bool, is_gap: bool) -> Stop:
    """Of the period from `start` up to the day before `until`. `is_gap` says that later readings have come."""
    lacking = until if has_start else start
    if unusable := _of_unusable_readings(book, facts, lacking):
        return unusable
    if is_gap:
        message = Phrase(
            "The register reading for {lacking} is missing, although later ones have come", lacking=lacking
        )
        remedy = (
            Phrase("Send that reading, or have it estimated with `netzbill estimate`.")
            if has_start
            else Phrase("Send that reading.")
        )
        return Stop(cause="gap", message=message, remedy=remedy)
    if has_start:
        last_read = max((day for day in book.known_days if day <= until), default=start)
        message, remedy = (
            Phrase("No register reading has come since {last_read}", last_read=last_read),
            Phrase("Send the one for {until}, or have it estimated with `netzbill estimate`.", until=until),
        )
    else:
        message, remedy = (
            Phrase("No register reading has come for {start}", start=start),
            Phrase("Send it, or wait if it is on its way."),
        )
    if lacking <= facts.today:
        return Stop(cause="readings", message=message, remedy=remedy)
    return Stop(cause="readings", message=message, remedy=remedy, is_due=False, review_us=day_start_s(lacking) * 10**6)


def after_a_gap(start: date, is_due: bool) -> Stop:
    message = Phrase("The period before lacks the reading for {start}", start=start)
    return Stop(cause="earlier_period", message=message, remedy=Phrase("Nothing; it follows by itself."), is_due=is_due)


def below_what_was_carried(start: date) -> Stop:
    message = Phrase("Less would be counted at the period's end than was carried or estimated for {start}", start=start)
    return Stop(cause="register", message=message, remedy=Phrase("Send a true reading for either day."))
