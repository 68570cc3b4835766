"""The files that still hold something of a deleted year. They are the operator's, so netzbill only names them."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from netzbill import legal_time
from netzbill.problems import Problem
from netzbill.readings import ReadingsReceived, RegisterRead
from netzbill_documents.folder import serial_of_file
from netzbill_operations.ledgers import LEDGER_FILE
from netzbill_operations.purging.run import Outcome
from netzbill_workspace.folder import Workspace

Holds = Literal["only_deleted", "also_kept", "unreadable", "rows", "document", "messages", "ledger"]
_SQLITE_HEADER = b"SQLite format 3\0"


class Leftover(NamedTuple):
    name: str
    holds: Holds
    location: str = ""
    """Of a table's rows."""


def _meter_file(workspace: Workspace, path: Path, outcome: Outcome) -> Holds | None:
    has_deleted = has_kept = is_refused = False
    for item in workspace.read(path, legal_time.now()):
        if isinstance(item, ReadingsReceived | RegisterRead):
            kept = outcome.horizon_of(item.location).kept_of(item)
            has_deleted |= kept is not item
            has_kept |= kept is not None
        elif isinstance(item, Problem):
            is_refused |= not item.warning
    if has_deleted:
        return "also_kept" if has_kept or is_refused else "only_deleted"
    return "unreadable" if is_refused else None


def _rows(workspace: Workspace, outcome: Outcome) -> Iterator[Leftover]:
    for location, terms in workspace.contracts.terms.items():
        horizon = outcome.horizon_of(location)
        kept = horizon.but(is_after_take_over=(workspace.catalog.policy.start or horizon.first_day) < horizon.first_day)
        left = kept.kept_terms(terms)
        for name, is_left_whole in (
            ("contracts.csv", len(left.contracts) == len(terms.contracts)),
            ("reserve.csv", left.reserve_uses == terms.reserve_uses),
            ("opening.csv", left.opening == terms.opening),
            ("instalments.csv", left.paid == terms.paid),
        ):
            if not is_left_whole:
                yield Leftover(name, "rows", location)
    with_orders = {one.location for one in workspace.orders if not outcome.horizon_of(one.location).keeps_order(one)}
    yield from (Leftover("orders.csv", "rows", location) for location in sorted(with_orders))


def in_workspace(workspace: Workspace, outcome: Outcome) -> Iterator[Leftover]:
    """Reads every meter file, since a copy or a file that was never taken in has left no trace in the ledger."""
    for path in workspace.meter_files():
        if holds := _meter_file(workspace, path, outcome):
            yield Leftover(str(workspace.folder / workspace.name_of(path)), holds)
    yield from _rows(workspace, outcome)


def exchanged_in(folder: Path, outcome: Outcome) -> Iterator[Leftover]:
    """Those that the gateway has left in the outbox and the inbox."""
    paths = (folder / name for name in sorted(outcome.message_files))
    return (Leftover(str(path), "messages") for path in paths if path.is_file() and not serial_of_file(path.name))


def _is_a_ledger(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    except OSError:
        return False


def written_to(folder: Path, outcome: Outcome) -> Iterator[Leftover]:
    """Exported documents and copies of the ledger, in a folder and below it."""
    in_use = None if os.environ.get("NETZBILL_DATABASE_URL") else folder / LEDGER_FILE
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if Path(parent, name) != folder / "readings")
        for path in (Path(parent, name) for name in sorted(names)):
            if serial := serial_of_file(path.name):
                if serial < len(outcome.is_deleted) and outcome.is_deleted[serial]:
                    yield Leftover(str(path), "document")
            elif path != in_use and path.is_file() and _is_a_ledger(path):
                yield Leftover(str(path), "ledger")
