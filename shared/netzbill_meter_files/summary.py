"""What a file amounts to, for `netzbill inspect`.

Within the file, billable values outrank provisional ones, and then the later delivery wins. Equals must agree.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np

from netzbill import ids
from netzbill.legal_time import german_moment, microseconds, utc
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE, TRUE, Delivery, DeliveryCancelled, RegisterRead
from netzbill_meter_files import limits, series
from netzbill_meter_files.reader import obstacle
from netzbill_meter_files.source import Block, Channel, Finding, Note

Record = dict[str, Any]

_ASK_WHICH = Phrase("Billing holds the period. Remove the wrong value, or ask for a later delivery that settles it.")


@dataclass
class Summary:
    channels: list[Record] = field(default_factory=list)
    registers: list[Record] = field(default_factory=list)
    cancels: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


class _Stored(NamedTuple):
    """A block whose values wait in a temporary file."""

    delivery: Delivery
    start_s: int
    position: int
    length: int


def summarise(findings: Iterable[Finding]) -> Summary:
    summary = Summary()
    stored: dict[Channel, list[_Stored]] = defaultdict(list)
    reads: list[RegisterRead] = []
    with SpooledTemporaryFile(16 * limits.MIB) as file:
        for finding in findings:
            match finding:
                case Block(channel, start_s, values_wh, status, delivery):
                    if channel not in stored and (problem := obstacle(channel, delivery.source)):
                        summary.problems.append(replace(problem, warning=True))
                    stored[channel].append(_Stored(delivery, start_s, file.tell(), len(values_wh)))
                    file.write(values_wh.tobytes() + (status or TRUE * len(values_wh)).encode())
                case RegisterRead():
                    reads.append(finding)
                case DeliveryCancelled():
                    summary.cancels.append(finding.reference)
                case Note():
                    summary.notes.append(finding)
                case Problem():
                    summary.problems.append(finding)
        cancelled = set(summary.cancels)
        for channel in sorted(
            stored, key=lambda channel: (channel.obis not in ids.MAIN_CHANNEL.values(), channel.obis)
        ):
            if blocks := [block for block in stored[channel] if block.delivery.reference not in cancelled]:
                _add_channel(summary, channel, blocks, file)
    _add_registers(summary, [read for read in reads if read.delivery.reference not in cancelled])
    summary.problems = list(dict.fromkeys(summary.problems))
    return summary


def _add_registers(summary: Summary, reads: list[RegisterRead]) -> None:
    def rank(read: RegisterRead) -> tuple[bool, datetime]:
        return read.status != PROVISIONAL, read.delivery.delivered_at

    rivals = defaultdict(list)
    for read in sorted(reads, key=rank):
        rivals[read.location, read.obis, read.read_at, read.until, read.meter].append(read)
    for *others, best in rivals.values():
        if other := next((read for read in others if rank(read) == rank(best) and read.value != best.value), None):
            cause = Phrase(
                "there is a conflict: {location} has both {other} and {best} for {obis} at {moment}, delivered "
                "at the same time",
                location=best.location,
                other=other.value,
                best=best.value,
                obis=best.obis,
                moment=german_moment(int(best.read_at.timestamp())),
            )
            summary.problems.append(Problem(cause, _ASK_WHICH, best.delivery.source))
        else:
            summary.registers.append(best.model_dump(mode="json", exclude={"schema_version", "type", "delivery"}))


def _add_channel(summary: Summary, channel: Channel, blocks: list[_Stored], file: IO[bytes]) -> None:
    delivered = np.concatenate([_load(block, channel.interval_s, file) for block in blocks])
    lengths = [block.length for block in blocks]
    dates_us = np.repeat([microseconds(block.delivery.delivered_at) for block in blocks], lengths)
    is_provisional = delivered["status"] == ord(PROVISIONAL)
    best_first = np.lexsort((-dates_us, is_provisional, delivered["start_s"]))
    _, firsts, counts = np.unique(delivered["start_s"][best_first], return_index=True, return_counts=True)
    summary.channels.append(_channel_record(channel, delivered.take(best_first[firsts]), len(delivered)))

    winners = np.repeat(best_first[firsts], counts)
    is_equal = (dates_us[best_first] == dates_us[winners]) & (is_provisional[best_first] == is_provisional[winners])
    conflicts = best_first[is_equal & (delivered["value_wh"][best_first] != delivered["value_wh"][winners])]
    if len(conflicts):
        starts_s = np.unique(delivered["start_s"][conflicts])
        cause = Phrase(
            "there is a conflict: deliveries of the same date differ on {count:,} intervals of {location} in "
            "{obis}, the first at {first}",
            count=len(starts_s),
            location=channel.location or Phrase("the location"),
            obis=channel.obis,
            first=german_moment(int(starts_s[0])),
        )
        block = blocks[np.cumsum(lengths).searchsorted(conflicts[0], "right")]
        summary.problems.append(Problem(cause, _ASK_WHICH, block.delivery.source))


def _channel_record(channel: Channel, values: series.Readings, delivered_count: int) -> Record:
    start_s, end_s = int(values["start_s"][0]), int(values["start_s"][-1]) + channel.interval_s
    return {
        "location": channel.location,
        "obis": channel.obis,
        "intervals": len(values),
        "start": utc(start_s).isoformat().replace("+00:00", "Z"),
        "end": utc(end_s).isoformat().replace("+00:00", "Z"),
        "total": _thousands(sum(values["value_wh"].tolist())),
        "peak": _thousands(int(values["value_wh"].max()) * 3600 // channel.interval_s),
        "unit": "kWh" if channel.obis in ("1.29.0", "2.29.0", ids.GAS_ENERGY) else "kvarh",
        "interval_minutes": channel.interval_s // 60,
        "missing": (end_s - start_s) // channel.interval_s - len(values),
        "superseded": delivered_count - len(values),
        **{
            name: int(np.count_nonzero(values["status"] == ord(letter)))
            for name, letter in (("substitute", SUBSTITUTE), ("provisional", PROVISIONAL), ("irregular", IRREGULAR))
        },
    }


def _load(block: _Stored, interval_s: int, file: IO[bytes]) -> series.Readings:
    file.seek(block.position)
    return series.readings(
        block.length,
        start_s=block.start_s + interval_s * np.arange(block.length),
        value_wh=np.frombuffer(file.read(8 * block.length), np.int64),
        status=np.frombuffer(file.read(block.length), np.uint8),
    )


def _thousands(amount: int) -> str:
    return format(Decimal(amount).scaleb(-3).normalize(), "f")
