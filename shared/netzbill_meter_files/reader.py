"""The way in: any meter file to events and problems. A reader is imported only when a file needs it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from netzbill import ids
from netzbill.legal_time import INTERVAL_S, utc
from netzbill.library_wording import known
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Question, Refusal
from netzbill.readings import FileSeen, MeterEvent, ReadingsReceived
from netzbill_meter_files import delimited, limits, unpack
from netzbill_meter_files.grid import Grid
from netzbill_meter_files.options import WHICH_LOCATION, SourceOptions, ask
from netzbill_meter_files.plain.header import plain_header
from netzbill_meter_files.source import Block, Channel, Finding, Note, Source

T = TypeVar("T")

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_EDIFACT = re.compile(r"[\s\ufeff]*(?:UNA[^\w\s]{2}|UN[BH]\+)")
_NO_TABLE = re.compile(r"[\s\ufeff]*(?:%PDF|<[?!a-zA-Z]|[\[{]\s*[\"{\[])|[^\0]*\0")
_KINDS = Phrase("netzbill reads MSCONS, CSV, XLSX and XLS, also in gzip and zip.")


def read_events(
    path: Path,
    *,
    name: str,
    seen_at: datetime,
    options: SourceOptions,
    is_gas: Callable[[str], bool | None],
    sightings: bool = False,
) -> Iterator[MeterEvent | Problem]:
    """All that a file holds, ready for intake. Bad input never raises, and nothing yielded has to be taken back.

    With `sightings`, each file has a FileSeen, which goes ahead of its values or says that it has none.
    """
    events = _events(_of_file(path, name, seen_at, options, is_gas, sightings))
    return _capped(_with_empty_files_marked(events), name)


def read_findings(
    path: Path, *, name: str, seen_at: datetime, options: SourceOptions, is_gas: Callable[[str], bool | None]
) -> Iterator[Finding]:
    """As `read_events`, but with the readers' reasons and with the values that cannot be billed."""
    return _capped(_of_file(path, name, seen_at, options, is_gas), name)


def _of_file(
    path: Path,
    name: str,
    seen_at: datetime,
    options: SourceOptions,
    is_gas: Callable[[str], bool | None],
    sightings: bool = False,
) -> Iterator[Finding]:
    try:
        with path.open("rb") as stream:
            for names, member in unpack.members(stream, name):
                source = Source(member, names, seen_at, options, is_gas)
                if sightings:
                    yield source.sighting
                yield from _of_member(source)
    except Refusal as refusal:
        yield replace(refusal.problem, file=name)
    except OSError as error:
        yield Problem(
            Phrase("the file cannot be read: {reason}", reason=known(error.strerror or str(error))),
            Phrase("Check its path and rights."),
            name,
        )


def obstacle(channel: Channel, file: str) -> Problem | None:
    """Why a channel that was read well cannot be billed."""
    if channel.location is None:
        remedy = Phrase(
            "Start the file's name with the market location id. Or: {question}", question=ask("location", "51000000011")
        )
        return Problem(
            Phrase("the location is open: neither the file nor its name gives one"), remedy, file, asks=WHICH_LOCATION
        )
    if channel.interval_s != INTERVAL_S[ids.PROFILE_CHANNELS[channel.obis]]:
        cause = Phrase(
            "{location} has hourly values, but electricity is billed by the quarter hour", location=channel.location
        )
        return Problem(
            cause,
            Phrase("Export quarter hours. If it is gas: {question}", question=ask("obis", ids.GAS_ENERGY)),
            file,
            asks=(Question("obis", (ids.GAS_ENERGY,)),),
        )
    return None


def _events(findings: Iterable[Finding]) -> Iterator[MeterEvent | Problem]:
    reported: set[Problem] = set()
    for finding in findings:
        if isinstance(finding, Block):
            if (problem := obstacle(finding.channel, finding.delivery.source)) is None:
                yield ReadingsReceived(
                    location=finding.channel.location or "",
                    obis=finding.channel.obis,
                    start=utc(finding.start_s),
                    values_wh=finding.values_wh,
                    status=finding.status,
                    includes_losses=finding.includes_losses,
                    delivery=finding.delivery,
                )
            elif problem not in reported:
                reported.add(problem)
                yield problem
        elif not isinstance(finding, Note):
            yield finding


def _with_empty_files_marked(events: Iterable[MeterEvent | Problem]) -> Iterator[MeterEvent | Problem]:
    """Holds each sighting back until its file has given a value or a cancellation, or has ended without one."""
    waiting: FileSeen | None = None
    for event in events:
        if waiting and not isinstance(event, Problem):
            yield waiting.but(has_values=not isinstance(event, FileSeen))
            waiting = None
        if isinstance(event, FileSeen):
            waiting = event
        else:
            yield event
    if waiting:
        yield waiting.but(has_values=False)


def _capped(findings: Iterable[T], name: str) -> Iterator[T | Problem]:
    counts: Counter[bool] = Counter()
    for finding in findings:
        if isinstance(finding, Problem):
            counts[finding.warning] += 1
            if counts[finding.warning] > limits.PROBLEMS:
                continue
        yield finding
    for warning, count in sorted(counts.items()):
        if count > limits.PROBLEMS:
            cause = Phrase(
                "there are more {kind} than the {count} shown",
                kind=Phrase("warnings") if warning else Phrase("problems"),
                count=limits.PROBLEMS,
            )
            yield Problem(cause, Phrase("Mend these, and the next will be shown."), name, warning=warning)


def _of_member(source: Source) -> Iterator[Finding]:
    is_silent = True
    try:
        for finding in _of_source(source):
            if isinstance(finding, (Problem, Note)):
                is_silent &= isinstance(finding, Note) or finding.warning
                yield replace(finding, file=source.name)
            else:
                is_silent = False
                yield finding
    except Refusal as refusal:
        yield replace(refusal.problem, file=source.name)
    else:
        if is_silent:
            yield Problem(
                Phrase("the file holds no values to bill"),
                Phrase("Check how it was exported."),
                source.name,
                warning=True,
            )


def _of_source(source: Source) -> Iterator[Finding]:
    if unpack.head_of(source.stream, 4) in _WORKBOOKS:
        from netzbill_meter_files.workbook import read_workbook

        return read_workbook(source, _of_table)
    start = next(delimited.decoded(source.stream, 4096))
    if _EDIFACT.match(start):
        from netzbill_meter_files.mscons.messages import read_mscons

        return read_mscons(source)
    if _NO_TABLE.match(start):
        raise Refusal(Phrase("this is no kind of meter file that is known here"), _KINDS)
    head = delimited.head_grid(source.stream)
    if not head.rows:
        raise Refusal(Phrase("the file is empty"), Phrase("Copy or export it again."))
    header = plain_header(head)
    streams = header is not None and not header.is_register
    return _of_table(source, head if streams else delimited.whole_grid(source.stream, head.delimiter))


def _of_table(source: Source, grid: Grid) -> Iterator[Finding]:
    header = plain_header(grid)
    if header is None:
        from netzbill_meter_files.tables.table import read_export

        return read_export(source, grid)
    if header.is_register:
        from netzbill_meter_files.plain.register_table import read_registers

        return read_registers(source, grid, header)
    from netzbill_meter_files.plain.profiles import read_plain

    return read_plain(source, grid, header)
