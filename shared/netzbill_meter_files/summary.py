"""What a file amounts to, for `netzbill inspect`. Within the file, the later delivery wins."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np

from netzbill import ids
from netzbill.legal_time import utc
from netzbill.problems import Problem
from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE, TRUE, Delivery, DeliveryCancelled, RegisterRead
from netzbill_meter_files import limits, series
from netzbill_meter_files.reader import obstacle
from netzbill_meter_files.source import Block, Channel, Finding, Note

Record = dict[str, Any]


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
                summary.channels.append(_channel_record(channel, blocks, file))
    in_force = {
        (read.location, read.obis, read.read_at, read.until, read.meter): read
        for read in sorted(reads, key=lambda read: read.delivery.delivered_at)
        if read.delivery.reference not in cancelled
    }
    left_out = {"schema_version", "type", "delivery"}
    summary.registers = [read.model_dump(mode="json", exclude=left_out) for read in in_force.values()]
    summary.problems = list(dict.fromkeys(summary.problems))
    return summary


def _channel_record(channel: Channel, blocks: list[_Stored], file: IO[bytes]) -> Record:
    latest_first = sorted(blocks, key=lambda block: block.delivery.delivered_at)[::-1]
    delivered = np.concatenate([_load(block, channel.interval_s, file) for block in latest_first])
    values = delivered.take(np.unique(delivered["start_s"], return_index=True)[1])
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
        "superseded": len(delivered) - len(values),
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
