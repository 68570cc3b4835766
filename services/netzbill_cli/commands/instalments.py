"""`netzbill instalments`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say

if TYPE_CHECKING:
    from netzbill_reports.quotes.instalments import NoProposal, Proposal

_HEADER = ("Location", "From", "Invoice", "kWh a year", "Contract €", "New €")


def _rehearsed(folder: Path, locations: list[str] | None) -> "list[Proposal | NoProposal]":
    from netzbill import legal_time
    from netzbill.storage.catalogs import CatalogReader
    from netzbill_operations import ledgers
    from netzbill_reports.quotes.instalments import proposals

    with ledgers.ledger(folder) as database, database.reading() as connection:
        catalog = CatalogReader().current(connection)
        return list(proposals(connection, locations, catalog, legal_time.day_of(legal_time.now()))) if catalog else []


def _tell(found: Sequence["Proposal | NoProposal"], are_named: bool, dry_run: bool) -> bool:
    """Returns whether a location that should have a new amount has none."""
    from netzbill.money import kilo
    from netzbill_reports.quotes.instalments import NoProposal, Proposal

    new = [one for one in found if isinstance(one, Proposal)]
    if new:
        rows = [
            (p.location, p.first_day, p.invoice, round(kilo(p.yearly_wh), 0), p.agreed_eur, p.amount_eur) for p in new
        ]
        output.table(_HEADER, rows)
    say(f"{'Would set' if dry_run else 'Set'} {counted(len(new), 'instalment')}, net a month.")
    left = [one for one in found if isinstance(one, NoProposal) and (are_named or one.needs_attention)]
    for one in left:
        say(f"{one.location} keeps its instalment: {one.cause}.")
    if quietly_left := len(found) - len(new) - len(left):
        say(f"Left as they are, for want of an invoice or a running contract: {counted(quietly_left, 'location')}.")
    return bool(left)


def instalments(
    folder: arguments.Folder,
    locations: Annotated[list[str] | None, typer.Argument(metavar="[LOCATION]...", help="Whose instalments.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Those of every location that has instalments.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the amounts, and store nothing.")] = False,
    by: arguments.By = "",
    reason: arguments.Reason = "",
) -> None:
    """Let instalments follow from the last invoice.

    From next month on, each is a twelfth of what a year of that use costs at today's prices.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding

    if every == bool(locations):
        raise typer.BadParameter("name the locations, or give --all")
    if dry_run:
        raise typer.Exit(int(_tell(_rehearsed(folder, locations), not every, dry_run)))
    if not (by and reason):
        raise typer.BadParameter("give --by and --reason, or --dry-run")
    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        has_left_some = _tell(desk.adjust_instalments(locations, signature), not every, dry_run)
        deciding.tell_what_came_of_it(desk, ())
        raise typer.Exit(int(has_left_some))
