"""`netzbill recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say

if TYPE_CHECKING:
    from netzbill_operations.recovery import Outcome


def _tell(outcome: "Outcome") -> None:
    if outcome.came_back:
        say(f"Took back {counted(outcome.came_back, 'document')}.")
    for serials in outcome.gone:
        say(f"The documents with serials {serials[0]} to {serials[-1]} are gone, and their numbers are passed over.")
    if outcome.has_doubted:
        say(
            "Not all that came after the backup can be taken back, so drafts for periods that have begun wait for "
            "approval. First repeat any withdrawal, estimate or change of instalments that is missing."
        )
    if outcome.replayed:
        say(f"Replayed {counted(outcome.replayed, 'message')}.")
    for topic in outcome.lacking_topics:
        say(f"{topic} has lost messages that the database may not have read. Have the latest input sent again.")
    if outcome.announced:
        say(f"The aggregator will announce {counted(outcome.announced, 'document')} again.")
    say(f"Intake, or the next `netzbill bill`, will announce {counted(outcome.periods, 'period')} again.")


def recover(
    folder: arguments.Folder = arguments.HERE,
    last_number: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The highest number that has gone out, if documents are gone.")
    ] = None,
) -> None:
    """Finish a restore.

    Takes lost documents and decisions back from Kafka, replays the inputs, and has every unsettled period priced again.
    Run it too after Kafka or one of its topics was made anew.
    """
    from netzbill_operations import ledgers, recovery

    with ledgers.ledger(folder, create=last_number is not None) as database:
        named_serial = None if last_number is None else recovery.serial_named(database, last_number)
        if ledgers.is_streaming():
            from netzbill.runtime.settings import from_environment
            from netzbill_operations import restoring

            outcome = restoring.recover(database, from_environment(), named_serial, say)
        else:
            outcome = recovery.recover(database, named_serial)
    _tell(outcome)
