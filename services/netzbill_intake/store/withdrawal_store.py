"""Readings that a clerk has taken back. They stay stored, so that earlier invoices can still be traced."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, or_, select, true

from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, FIRST_DAY, day_start_s, local, microseconds
from netzbill.phrases import Phrase, joined
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.bulk import rows_in
from netzbill.storage.schema import blocks, registers, withdrawals
from netzbill.storage.stored_contracts import contracts_of
from netzbill_intake.deliveries import SEVERAL, Block
from netzbill_intake.selection import Withdrawal
from netzbill_intake.store import decision_store, readings_store
from netzbill_intake.store.location_store import Locations


class Wanted(NamedTuple):
    """One location's day, one file, or that file's values of that day."""

    location: str | None = None
    day: date | None = None
    file: str | None = None


class Withdrawn(NamedTuple):
    locations: set[str]
    files: list[str]


class _Hit(NamedTuple):
    source: str
    delivery: str
    day: date | None
    file: str


def load(connection: Connection, sources: Collection[str]) -> dict[str, list[Withdrawal]]:
    found: dict[str, list[Withdrawal]] = defaultdict(list)
    for row in rows_in(connection, select(withdrawals), withdrawals.c.location, sources):
        found[row.location].append(Withdrawal(row.id, row.location, row.delivery, row.day))
    return found


def _sources(connection: Connection, location: str) -> set[str]:
    rows = contracts_of(connection, location)
    return {location, *(row.metering_point for row in rows if row.metering_point)}


def _is_wanted(table: Table, wanted: Wanted, sources: Collection[str]) -> ColumnElement[bool]:
    condition: ColumnElement[bool] = table.c.location.in_(sources) if sources else true()
    if wanted.file:
        for_each_form = [wanted.file, f"readings/{wanted.file}"]
        in_archive = [table.c.source.startswith(f"{name}/", autoescape=True) for name in for_each_form]
        condition &= or_(table.c.source.in_(for_each_form), table.c.reference.in_((wanted.file, SEVERAL)), *in_archive)
    return condition


def _is_from(block: Block, file: str) -> bool:
    return file == block.reference or f"{block.source}/".startswith((f"{file}/", f"readings/{file}/"))


def _hits(connection: Connection, wanted: Wanted) -> Iterator[_Hit]:
    day, sources = wanted.day, _sources(connection, wanted.location) if wanted.location else set()
    query = select(blocks).where(_is_wanted(blocks, wanted, sources))
    if day:
        query = query.where(blocks.c.end_s > day_start_s(day), blocks.c.start_s < day_start_s(day + DAY, "gas"))
    for row in connection.execute(query.execution_options(yield_per=500)):
        commodity = PROFILE_CHANNELS[row.channel]
        for block in readings_store.block_of(row).as_delivered():
            if row.reference == SEVERAL and wanted.file and not _is_from(block, wanted.file):
                continue
            if day is None or block.between(day_start_s(day, commodity), day_start_s(day + DAY, commodity)):
                yield _Hit(row.location, block.delivery, day, block.source)
    for row in connection.execute(select(registers).where(_is_wanted(registers, wanted, sources))):
        entry, written_day = readings_store.register_of(row), local(row.read_at_s).date()
        if day in (None, written_day, entry.day):
            yield _Hit(row.location, entry.delivery, day and written_day, entry.source)


def withdraw(connection: Connection, wanted: Wanted, signature: Signature) -> Withdrawn:
    """Takes back what has come so far, and calls for a review. Later deliveries count. Raises Refusal."""
    hits = sorted(set(_hits(connection, wanted)), key=str)
    if not hits:
        what = [Phrase("of {location} for {day}", location=wanted.location, day=wanted.day)] if wanted.day else []
        what += [Phrase("from {file}", file=wanted.file)] if wanted.file else []
        remedy = Phrase(
            "`netzbill status` and `netzbill explain` name the days and files; a file's name is its path in readings/."
        )
        raise Refusal(Phrase("No reading {which} is stored", which=joined(" ", what)), remedy)
    rows, now_us = Locations(connection), microseconds(signature.at)
    rows.lock({hit.source for hit in hits})
    signed = (signature.by, signature.reason, now_us)
    decision_store.add(
        connection, withdrawals, [(hit.source, hit.day, hit.delivery, hit.file, *signed) for hit in hits]
    )
    for hit in hits:
        rows.owner(hit.source).touch(hit.day - DAY if hit.day else FIRST_DAY, now_us)
    rows.save()
    return Withdrawn(
        {rows.owner(hit.source).location for hit in hits}, sorted({hit.file or Phrase("a feed") for hit in hits})
    )
