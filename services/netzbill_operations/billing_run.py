"""`netzbill bill`: takes in what is new in a workspace, and issues what is due."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, func, select

from netzbill import __version__, legal_time
from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.events import InputJudged
from netzbill.money import ZERO_EUR
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.storage import market_record, schema
from netzbill.storage.bulk import upsert
from netzbill.storage.database import Database
from netzbill_intake.handler import LOCATIONS_AT_ONCE, Intake
from netzbill_intake.store import location_store
from netzbill_operations import known_contracts, ledgers, market
from netzbill_operations.lookahead import Lookahead
from netzbill_operations.pipeline import Pipeline
from netzbill_workspace.folder import Workspace, rising

if TYPE_CHECKING:
    from netzbill_operations.market.in_process import Round

_EVENTS_AT_ONCE = 500
_BILLING = Phrase("Billing locations")
Progress = Callable[[str, int, int], None]


@dataclass
class Outcome:
    problems: list[Problem]
    issued: Counter[str] = field(default_factory=Counter)
    """By type."""
    net: Decimal = ZERO_EUR
    gross: Decimal = ZERO_EUR
    """Both less the instalments that are set off, which were counted when they were issued."""
    set_off_net: Decimal = ZERO_EUR
    set_off_vat: Decimal = ZERO_EUR
    first_number: str = ""
    last_number: str = ""
    exchange: list[str] = field(default_factory=list)
    """What has come from suppliers and gone to them, in words."""

    def count(self, document: Document) -> None:
        self.issued[document.type] += 1
        self.net += document.net
        self.gross += document.due
        if document.set_offs:
            self.net -= document.set_off_net
            self.set_off_net += document.set_off_net
            self.set_off_vat += document.set_off_vat
        self.first_number, self.last_number = self.first_number or document.number, document.number


def stamp_of(path: Path) -> str:
    """Changes when the file does. Raises OSError."""
    stat = path.stat()
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} "


def signature(workspace: Workspace, path: Path) -> str:
    try:
        stamp = stamp_of(workspace.stand_ins.get(path) or path)
    except OSError:
        return ""
    return f"{stamp}{__version__} {workspace.options_for(path).compact_json()}"


def next_date(connection: Connection, clock: Callable[[], datetime] = legal_time.now) -> datetime:
    """New input must be dated after all earlier input, even if the clock has since been put back."""
    columns = (schema.catalog.c.published_us, schema.seen_files.c.last_seen_us)
    last_us = max(connection.scalar(select(func.max(column))) or 0 for column in columns)
    return next(rising(clock, legal_time.from_microseconds(last_us)))


def _new_readings(
    connection: Connection, workspace: Workspace, at: datetime, outcome: Outcome, progress: Progress
) -> Iterator[Event]:
    """All have one date, so that of two new tables that disagree, neither wins."""
    seen = {row.path: row.signature for row in connection.execute(select(schema.files))}
    signed = [(path, signature(workspace, path)) for path in workspace.meter_files()]
    new = [(path, text) for path, text in signed if seen.get(workspace.name_of(path)) != text]
    clean = []
    for index, (path, text) in enumerate(new):
        progress(Phrase("Reading meter files"), index, len(new))
        refused = False
        for item in workspace.read(path, at):
            if isinstance(item, Problem):
                outcome.problems.append(item)
                refused |= not item.warning
            else:
                yield item
        # A file with a refusal is read and reported on every run, until it is mended or removed.
        if not refused:
            clean.append((workspace.name_of(path), text))
    upsert(connection, schema.files, list(dict(clean).items()))


def accept(connection: Connection, intake: Intake, events: Iterable[Event]) -> set[str]:
    """Stores them all, and returns the files that have brought data of deleted years."""
    passed_over: set[str] = set()
    remaining = iter(events)
    while batch := list(islice(remaining, _EVENTS_AT_ONCE)):
        passed_over |= intake.accept(connection, batch).passed_over
    return passed_over


def _left_out(connection: Connection, workspace: Workspace) -> Iterator[Problem]:
    table = schema.locations
    stored = connection.scalars(select(table.c.location).where(table.c.terms != '{"contracts":[]}'))
    if gone := sorted(set(stored) - workspace.contracts.named):
        names: str = ", ".join(gone[:5])
        if len(gone) > 5:
            names = Phrase("{names} and {count} more", names=names, count=len(gone) - 5)
        remedy = Phrase(
            "Its contracts and invoices stay. To end one give its row an end; to cancel it, set void to yes."
        )
        yield Problem(
            Phrase("there is no longer a row for {names}", names=names), remedy, "contracts.csv", warning=True
        )


def _of_deleted_years(file: str) -> Problem:
    cause = Phrase("some of it belongs to years that have been deleted, and is left out")
    return Problem(cause, Phrase("Remove that from the file."), file, warning=True)


def _post(connection: Connection, workspace: Workspace, clock: Callable[[], datetime], dry_run: bool) -> "Round | None":
    """None if no supplier is or was on the market's process, or if the `market` service has the folders."""
    has_sent = market_record.is_begun(connection)
    if not (has_sent or workspace.catalog.parties.on_edifact) or (ledgers.is_streaming() and not dry_run):
        return None
    from netzbill_operations.market.in_process import Round

    return Round(connection, workspace.folder, clock, dry_run)


def run(
    database: Database,
    workspace: Workspace,
    finish: Callable[[Connection], None],
    *,
    on_document: Callable[[Document], None] = lambda _document: None,
    progress: Progress = lambda _step, _done, _total: None,
    decide: Callable[[Connection], object] = lambda _connection: None,
    skips_the_market: bool = False,
    clock: Callable[[], datetime] = legal_time.now,
) -> Outcome:
    """`decide` acts on the new input before any of it is billed.

    `finish` sees the ledger as the run leaves it, even when a rehearsal is about to undo it all.
    """
    dry_run = database.is_rehearsal
    with database.writing_in_steps() as (connection, commit), closing(Lookahead(connection, dry_run)) as lookahead:
        pipeline = Pipeline(connection, clock, None if skips_the_market else market.with_outbox)
        for _ in pipeline.apply_new_rules():
            commit()
        # All input is one transaction: a killed run, or a second one, never bills from half of it.
        at = next_date(connection, clock)
        with_contracts = not known_contracts.are_known(connection, workspace)
        outcome = Outcome(list(workspace.problems if with_contracts else workspace.other_problems))
        lookahead.start_if_worth_it(len(workspace.contracts.terms) if with_contracts else 0)
        readings = _new_readings(connection, workspace, at, outcome, progress)
        passed_over = accept(connection, pipeline.intake, chain(workspace.configuration(at, with_contracts), readings))
        outcome.problems += map(_of_deleted_years, sorted(passed_over))
        if with_contracts:
            left_out = list(_left_out(connection, workspace))
            outcome.problems += left_out
            if not (left_out or workspace.contracts.problems):
                known_contracts.note(connection, workspace)
        pipeline.intake.accept(connection, [InputJudged.of(outcome.problems, at)])
        post = None if skips_the_market else _post(connection, workspace, clock, dry_run)
        if post:
            outcome.problems += post.read()
        decide(connection)
        commit()
        total = location_store.count_due(connection, legal_time.microseconds(clock()))
        lookahead.start_if_worth_it(total)
        progress(_BILLING, 0, total)
        for documents in chain(lookahead.settle_due(pipeline, clock), post.send(pipeline) if post else ()):
            commit()
            progress(_BILLING, min(pipeline.steps * LOCATIONS_AT_ONCE, total), total)
            for document in documents:
                outcome.count(document)
                on_document(document)
        if post:
            outcome.exchange = list(post.tally.summary(dry_run))
        finish(connection)
        commit()
    return outcome
