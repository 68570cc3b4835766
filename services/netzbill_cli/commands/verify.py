"""`netzbill verify`."""

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say, show


def verify(folder: arguments.Folder = arguments.HERE) -> None:
    """Check the ledger.

    Checks the hash chain, the numbering and the take-backs, and recomputes every invoice from its stored inputs.
    """
    from netzbill.legal_time import day_of
    from netzbill_cli import listings
    from netzbill_operations import ledgers
    from netzbill_reports import verify as checks

    with ledgers.ledger(folder) as database, database.reading() as connection:
        verdict = checks.verify(connection)
    for finding in verdict.findings:
        say(finding)
    if earlier := verdict.by_arithmetic_only:
        say(
            f"Issued under earlier rules, and checked only by their own arithmetic and readings: {', '.join(earlier)}. "
            "`netzbill status` shows the corrections that today's rules ask for."
        )
    for serials in verdict.gone:
        say(f"Serials {serials[0]} to {serials[-1]} were lost in a restore; `netzbill recover` has passed over them.")
    for deletion in verdict.deletions:
        signed = deletion.signature
        say(
            f"On {day_of(signed.at)}, {signed.by} deleted {listings.deleted(deletion.counts, deletion.kept_from)}"
            f"{'' if deletion.is_finished else ', and was interrupted'}: {signed.reason}"
        )
    if unchecked := verdict.without_readings:
        say(f"Taken back after a restore, and not checked against readings: {', '.join(unchecked)}.")
    if verdict.findings:
        show(f"{counted(len(verdict.findings), 'finding')} in {counted(verdict.documents, 'document')}.")
        raise typer.Exit(1)
    show(f"Verified {counted(verdict.documents, 'document')}. Last hash: {verdict.last_hash or 'none'}")
