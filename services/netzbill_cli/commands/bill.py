"""`netzbill bill`."""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill import legal_time
from netzbill_cli import output
from netzbill_cli.commands.arguments import Folder
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill_operations.billing_run import Outcome

_SHOWN = 5


def _summary(outcome: "Outcome", dry_run: bool, has_holds: bool) -> str:
    if not outcome.issued and has_holds and not dry_run:
        return "Nothing new to bill, apart from what is held."
    if not outcome.issued:
        return "Nothing would change." if dry_run else "Nothing new to bill."
    issued = ", ".join(counted(count, kind) for kind, count in sorted(outcome.issued.items(), reverse=True))
    text = f"{'Would issue' if dry_run else 'Issued'} {issued}: {outcome.net:,f} € net, {outcome.gross:,f} € gross."
    if outcome.set_off_net:
        text += (
            f" Instalments of {outcome.set_off_net:,f} € net and {outcome.set_off_vat:,f} € VAT are set off in that."
        )
    return text


def _rehearsing(day: datetime, dry_run: bool) -> Callable[[], datetime]:
    """A clock that shows the present time of day on that day."""
    if not dry_run:
        raise typer.BadParameter("--today only rehearses, so it needs --dry-run")
    now = legal_time.now().astimezone(legal_time.BERLIN)
    if not legal_time.FIRST_DAY <= day.date() <= legal_time.LAST_DAY:
        raise typer.BadParameter(f"--today takes a day from {legal_time.FIRST_DAY} to {legal_time.LAST_DAY}")
    ahead = datetime.combine(day, now.timetz()).astimezone(UTC) - now.astimezone(UTC)
    return lambda: legal_time.now() + ahead


def bill(
    folder: Folder,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")] = False,
    today: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="With --dry-run: rehearse this day.")
    ] = None,
) -> None:
    """Issue every invoice that is due.

    Takes in what is new in the workspace first, inbox/ too, and writes suppliers' messages to outbox/.
    Running it again changes nothing.
    """
    from sqlalchemy import Connection

    from netzbill.documents import Document
    from netzbill_cli import listings
    from netzbill_operations import billing_run, ledgers
    from netzbill_workspace.folder import load

    clock = _rehearsing(today, dry_run) if today else legal_time.now
    workspace = load(folder, defers_contracts=ledgers.exists(folder))
    planned: list[tuple[object, ...]] = []
    notices: list[str] = []
    open_periods: list[listings.OpenPeriods] = []

    def note(document: Document) -> None:
        if not document.cancels:  # Its replacement gives the same reason.
            notices.extend(f"Notice on {document.number} ({document.location}): {text}" for text in document.notices)
        if dry_run:
            planned.extend(listings.document_rows([document]))

    def finish(connection: Connection) -> None:
        open_periods.append(listings.OpenPeriods.of(connection))

    with (
        ledgers.ledger(folder, create=not dry_run, issues=not dry_run) as ledger,
        ledger.rehearsal() if dry_run else nullcontext(ledger) as database,
        output.progress() as progress,
    ):
        outcome = billing_run.run(database, workspace, finish, on_document=note, progress=progress, clock=clock)
    for problem in outcome.problems:
        output.report(problem)
    if planned:
        output.table(listings.DOCUMENT_HEADER, planned)
    show(_summary(outcome, dry_run, open_periods[0].held_count > 0))
    if outcome.issued and not dry_run:
        say(f"To list or export them, choose --numbers {outcome.first_number}..{outcome.last_number}")
    for line in outcome.exchange:
        say(line)
    for notice in notices[:_SHOWN]:
        say(notice)
    if len(notices) > _SHOWN:
        say(f"{counted(len(notices) - _SHOWN, 'more notice')} stand on the invoices.")
    open_periods[0].tell(folder)
    if open_periods[0].held_count or any(not problem.warning for problem in outcome.problems):
        raise typer.Exit(1)
