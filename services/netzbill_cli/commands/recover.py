"""`netzbill recover`."""

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say


def recover(folder: arguments.Folder = arguments.HERE) -> None:
    """Catch up after a restore.

    Has every unsettled period priced again, also after the loss of Kafka's topics.
    """
    from netzbill import legal_time
    from netzbill_operations import ledgers, recovery

    with ledgers.ledger(folder) as database, database.writing() as connection:
        count = recovery.recover(connection, legal_time.now())
    say(f"Intake, or the next `netzbill bill`, will announce {counted(count, 'period')} again.")
