"""`netzbill purge`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say, show
from netzbill_cli.suggestions import completed

if TYPE_CHECKING:
    from netzbill_operations.purging.leftovers import Leftover
    from netzbill_operations.purging.run import Outcome

_KEPT_BACK = {
    "issued_later": "a document for those days was issued later, and is within the retention",
    "exchanged_later": "a market message about those days is unsent, or was exchanged within the retention",
    "straddles": "a period or an order reaches into the years that are kept",
    "unsettled": "a period is not settled; see `netzbill status`",
    "take_over": "the first periods after the take-over build on those days",
    "bills_otherwise": "without those days, later periods would be billed otherwise or held",
}
_HOLDS = {
    "only_deleted": "only readings of deleted years",
    "also_kept": "readings of deleted years, and others",
    "unreadable": "cannot be read whole, so it may hold such readings",
    "document": "a deleted document",
    "messages": "market messages about deleted years",
    "ledger": "a database, perhaps a backup of the ledger",
}
_STILL_ON_DISK = (
    "The rows are deleted, but another program is reading the ledger, so the file may still hold their bytes. "
    "Close it, and run this again."
)
_ON_POSTGRESQL = (
    "PostgreSQL keeps deleted rows in its files until VACUUM FULL, and in its log archive and backups until those "
    "expire. Kafka's topics and Redis keep what they have until it expires."
)


def _tell(outcome: "Outcome", dry_run: bool) -> None:
    from netzbill_cli import listings

    show(f"{'Would delete' if dry_run else 'Deleted'} {listings.deleted(outcome.counts, outcome.kept_from)}.")
    for why, count in outcome.kept_back.items():
        show(completed(f"Earlier days stay at {counted(count, 'location')}, because {_KEPT_BACK[why]}:"))
        for location, span in outcome.examples[why]:
            show(f"  {location} from {span.start} ({span.evidence})")
        if more := count - len(outcome.examples[why]):
            show(f"  and {more:,} more")


def _name(leftovers: "Iterable[Leftover]") -> None:
    for count, leftover in enumerate(leftovers):
        if count == 0:
            show("These files still hold data of those years. netzbill does not change them:")
        what = f"rows of {leftover.location}" if leftover.holds == "rows" else _HOLDS[leftover.holds]
        show(f"  {leftover.name}: {what}")


def purge(
    folder: arguments.Folder = arguments.HERE,
    by: Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who decides.")] = None,
    reason: Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be deleted, and delete nothing.")] = False,
) -> None:
    """Delete the years past the retention.

    Deletes readings, documents and former users' contracts for good, once retention_years have passed.
    """
    from itertools import chain

    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_operations import ledgers
    from netzbill_operations.purging import leftovers, run
    from netzbill_workspace.folder import is_workspace, load

    if not dry_run and (by is None or reason is None):
        raise typer.BadParameter("give --by and --reason, or try it with --dry-run")
    signature = None if dry_run else Signature(by or "", reason or "", legal_time.now())
    workspace = load(folder) if is_workspace(folder) else None
    with ledgers.ledger(folder, issues=True) as database:
        with output.progress() as progress:
            outcome = run.purge(database, workspace.catalog.policy if workspace else None, signature, progress)
        _tell(outcome, dry_run)
        is_sqlite = database.engine.dialect.name == "sqlite"
        is_gone = dry_run or not is_sqlite or run.rewrite_file(database)
    found: list[Iterable[Leftover]] = []
    if workspace:
        found += [leftovers.in_workspace(workspace, outcome), leftovers.written_to(folder, outcome)]
    if documents_dir := os.environ.get("NETZBILL_DOCUMENTS_DIR"):
        found.append(leftovers.written_to(Path(documents_dir), outcome))
    if market_dir := os.environ.get("NETZBILL_MARKET_DIR") or (workspace and folder):
        found.append(leftovers.exchanged_in(Path(market_dir), outcome))
    _name(chain(*found))
    if not workspace:
        say("Name a workspace to have its meter files searched too.")
    say("Backups and files kept elsewhere still hold those years." if is_sqlite else _ON_POSTGRESQL)
    if not is_gone:
        say(_STILL_ON_DISK)
        raise typer.Exit(1)
