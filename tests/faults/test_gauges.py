"""The gauges by which a stuck period, a forgotten draft and a silent feed are seen."""

import json
from contextlib import closing
from datetime import timedelta

from sqlalchemy import event

from netzbill import legal_time
from netzbill.runtime import step
from netzbill.runtime.topics import INPUTS, MASTER_DATA, Message
from netzbill.storage.database import open_database, sqlite_url
from netzbill_cli.services import billing_service
from netzbill_reports import gauges
from tests.faults.simulation import NoWaiting
from tests.support.feeds import delivery, reading
from tools.samples.workspaces import malo


def test_ages_and_silence_are_read_without_the_blocks(workspace, set_clock):
    drafted, stuck, silent, lively, ended, by_file = map(malo, range(1, 7))
    set_clock("2025-02-02T12:00")
    workspace.settings('approve = "all"')
    rows = [{"location": one, "start": "2025-01-31"} for one in (drafted, stuck)]
    rows += [{"location": one, "start": "2025-02-01"} for one in (silent, lively, by_file)]
    workspace.contracts(*rows, {"location": ended, "start": "2025-02-01", "end": "2025-02-01"})
    workspace.profile("2025-01-31", "2025-01-31", 10, location=drafted)
    workspace.bill(status=1)

    with closing(open_database(sqlite_url(workspace.folder / "ledger.sqlite"))) as database:

        def send(location, day, topic=INPUTS):
            """To intake alone, so that nothing is priced."""
            value = json.dumps(reading(location, f"{day}T00:00:00+01:00", delivery=delivery("2025-02-02T06:00:00Z")))
            intake = billing_service("intake", database, dict)
            assert step.store(intake, [Message(topic, None, value.encode())], NoWaiting()) == []

        set_clock("2025-02-03T12:00")
        send(stuck, "2025-01-31")
        for location in (silent, lively, ended):
            send(location, "2025-02-01")
        send(by_file, "2025-02-01", MASTER_DATA)
        set_clock("2025-02-06T12:00")
        send(lively, "2025-02-02")

        statements, now = [], legal_time.now()
        event.listen(database.engine, "before_cursor_execute", lambda _c, _cursor, text, *_: statements.append(text))
        with database.reading() as connection:
            assert gauges.ages_s(connection, now) == {"pricing": 3 * 86400, "approval": 4 * 86400}
            # `stuck` waits for February by now, and its feed is as silent.
            assert [gauges.silent_locations(connection, now - timedelta(days)) for days in (2, 8)] == [2, 0]
        assert statements
        assert [text for text in statements if "blocks" in text] == []
