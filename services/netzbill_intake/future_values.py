"""The hold for values that came before they can have been measured. They are never billed, not even later."""

from collections.abc import Iterator

import numpy as np

from netzbill.model import fingerprint
from netzbill.phrases import Phrase, translatable
from netzbill.usage import Period
from netzbill_intake.calendar import FUTURE
from netzbill_intake.deliveries import Block, Delivered, Register
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, remark
from netzbill_intake.selection import days_of, is_postdated


def _is_replaced(block: Block, counting: list[Block]) -> bool:
    interval_s = (block.end_s - block.start_s) // len(block.values_wh)
    covered = np.zeros(len(block.values_wh), np.bool_)
    for other in counting:
        if other.arrived_us > block.arrived_us:
            for part in other.between(block.start_s, block.end_s):
                covered[(part.start_s - block.start_s) // interval_s : (part.end_s - block.start_s) // interval_s] = (
                    True
                )
    return bool(covered.all())


def _is_corrected(entry: Register, counting: list[Register]) -> bool:
    """The same day has been read since, or the same value has come again with another date."""
    return any(
        other.channel == entry.channel
        and other.arrived_us > entry.arrived_us
        and (other.day == entry.day or other.value == entry.value)
        for other in counting
    )


def plan(facts: Facts) -> Iterator[Outcome]:
    """One hold for each delivery."""
    readings = facts.readings
    found: dict[str, list[tuple[Delivered, Period]]] = {}
    for channel, blocks in readings.future_blocks.items():
        for block in blocks:
            if not _is_replaced(block, readings.blocks.get(channel, [])):
                start, end = days_of(block)
                found.setdefault(block.delivery, []).append((block, Period(key="", start=start, end=end)))
    for entry in readings.future_registers:
        if not _is_corrected(entry, readings.registers):
            found.setdefault(entry.delivery, []).append((entry, Period(key="", start=entry.day, end=entry.day)))
    for delivery, parts in found.items():
        if (token := fingerprint(f"{FUTURE} {delivery}")) in facts.released:
            continue
        start, end = min(days.start for _, days in parts), max(days.end for _, days in parts)
        first, _ = parts[0]
        key = (
            translatable("The delivery {origin} is itself dated in the future")
            if is_postdated(first)
            else translatable("The delivery {origin} had values for {start} before they could be measured")
        )
        stop = Stop(
            cause="future",
            message=Phrase(key, origin=first.origin, start=start),
            remedy=Phrase(
                "Those values are not used. Send them again with the right date or when they are measured; "
                "`netzbill release` or `netzbill withdraw` ends this hold."
            ),
            token=token,
        )
        yield remark(Period(key=f"{FUTURE}:{token[:8]}", start=start, end=end), stop)
