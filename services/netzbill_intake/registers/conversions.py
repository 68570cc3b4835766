"""A yearly period in which the contract's factors change. Each part of its volume is converted by its own row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from netzbill.contracts import Contract
from netzbill.daily_weights import OwnProfile
from netzbill.legal_time import DAY, german_date
from netzbill.money import german, kilo
from netzbill.phrases import Phrase
from netzbill.usage import Carry, Period, Reckoning
from netzbill_intake.calendar import rows_over
from netzbill_intake.registers import carrying
from netzbill_intake.registers.book import Book, Unbillable
from netzbill_intake.registers.consumption import Consumption, Meter


def factors_of(row: Contract) -> tuple[object, ...]:
    return row.register_factor, row.z_number, row.calorific_value


def _carry_to_change(book: Book, earlier: Contract, later: Contract, period: Period, whole: Reckoning) -> Carry | None:
    """None if the day has a reading. Outside the period's own readings, it is carried as the period's end is."""
    day, opening, closing = later.start, whole.opening, whole.closing
    if day in book.known_days:
        return None
    if earlier.register_factor != later.register_factor:
        message = Phrase("The register_factor changes on {day}, and there is no reading of that day", day=day)
        raise Unbillable("gap", message, Phrase("Send that reading, or correct the day on which the row starts."))
    if closing and closing.read_on < day:
        return closing
    if opening and day < opening.read_on:
        return opening
    before, after = max(one for one in book.known_days if one < day), min(one for one in book.known_days if one > day)
    return Carry(read_on=before, basis=(before, after), profile=whole.profile)


def consumption(
    meter: Meter, rows: Sequence[Contract], period: Period, whole: Reckoning, own: Mapping[str, OwnProfile]
) -> tuple[Consumption, Reckoning]:
    """As `carrying.consumption`, a part at a time."""
    in_period = [one.contract for one in rows_over(rows, period.start, period.end)]
    changes = [(earlier, later) for earlier, later in pairwise(in_period) if factors_of(earlier) != factors_of(later)]
    if not changes:
        return carrying.consumption(meter, period, whole, own)
    carries = [
        whole.opening,
        *(_carry_to_change(meter.book, *change, period, whole) for change in changes),
        whole.closing,
    ]
    starts = [period.start, *(later.start for _, later in changes), period.end + DAY]
    result, parts = Consumption(), []
    for (start, until), (opening, closing) in zip(pairwise(starts), pairwise(carries), strict=True):
        of_row = replace(meter, contract=rows_over(rows, start, start)[0].contract)
        days, ends = period.but(start=start, end=until - DAY), whole.but(opening=opening, closing=closing)
        used, part = carrying.consumption(of_row, days, ends, own)
        result.add(used)
        parts.append(part)
    for day, (before, after) in zip(starts[1:], pairwise(parts), strict=False):
        if before.closing and after.opening and (moved_wh := before.closing.energy_wh - after.opening.energy_wh):
            moved = f"{'+' * (moved_wh > 0)}{german(kilo(moved_wh))} kWh"
            result.derivation.append(f"Am {german_date(day)} ändert sich die Umrechnung in kWh; das ergibt {moved}")
    return result, whole.but(opening=parts[0].opening, closing=parts[-1].closing)
