"""Writes the sample of the current format: `python -m tests.formats.write`. It never overwrites one."""

import gzip
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

from netzbill import events
from netzbill.correspondence import MarketRecorded
from netzbill.storage.schema import REVISION
from netzbill_aggregator.handler import Aggregator
from netzbill_charges.redis_states import RedisStates
from netzbill_charges.sql_states import SqlStates
from netzbill_intake.handler import Intake
from tests.support import suppliers
from tests.support.workspaces import Workspace, netzbill
from tools.samples import writers
from tools.samples.workspaces import BERLIN, LOCATION, OTHER_SUPPLIER, SUPPLIERS, malo


def _bill_a_little_of_everything(workspace):
    sheet = netzbill("sheets", "show", "hamm", "--toml").stdout.replace('name = "hamm"', 'name = "own"')
    workspace.write("sheets/own.toml", sheet)
    workspace.write("sheets/national.toml", 'kind = "national"\n[base_rate_percent]\n2007-01-01 = 2.7\n')
    row = {"sheet": "own", "level": "NS", "start": "2007-01-31"}
    slp = {"location": malo(2), "metering": "slp", "end": "2007-02-28", "instalment": "20", "meters": "single-rate"}
    rows = row | {"band": "high", "meters": "rlm-ns"}, row | slp
    workspace.contracts(*rows)
    order = {"date": "2007-02-05", "service": "disconnection-and-reconnection"}
    workspace.orders(order, order | {"date": "2007-02-20"})
    workspace.registers(("2007-01-31", 100), ("2007-03-01", 400), location=malo(2))
    workspace.profile("2007-01-31", "2007-01-31", 10, at={"2007-01-31T12:00": 900})
    workspace.bill(status=1)
    workspace.run("release", LOCATION, "2007-01", "--by", "Abrechnung", "--reason", "bestätigt")
    february = writers.Profile(LOCATION, datetime(2007, 2, 1, tzinfo=BERLIN), [9000] * 2688)
    workspace.write(
        "readings/a.edi.gz", gzip.compress(writers.mscons([february], sent_at=datetime(2007, 3, 1, tzinfo=UTC)))
    )
    workspace.bill()
    workspace.write("readings/b.edi", writers.cancellation("M-1"))
    workspace.bill(status=1)
    workspace.write("readings/c.edi.gz", gzip.compress(writers.mscons([february], document="N")))
    workspace.bill()
    workspace.orders(order, order | {"date": "2007-02-20", "void": "yes"})
    workspace.bill()
    _correspond(workspace, *rows)


def _correspond(workspace, *rows):
    """An instalment for a supplier on EDIFACT, which is rejected, upheld and paid."""
    lately = {"sheet": "lehrte", "start": "2025-01-01", "end": "2025-01-31", "instalment": "20", "inhabitants": 75000}
    header, first, second = SUPPLIERS.splitlines()
    workspace.write("suppliers.csv", f"{header},edifact\n{first},\n{second},yes\n")
    workspace.contracts(*rows, rows[-1] | lately | {"location": malo(3), "supplier": OTHER_SUPPLIER})
    workspace.bill()
    counterpart = suppliers.Counterpart(workspace.folder)
    instalments = counterpart.all("31001")
    counterpart.answer(suppliers.rejection(instalments[0], "A26"))
    workspace.decide("uphold", instalments[0].number)
    counterpart.pay(instalments)
    workspace.bill()


def _market_facts(workspace):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger:
        return [
            MarketRecorded.model_validate_json(body) for (body,) in ledger.execute("SELECT body FROM market_record")
        ]


def _variety(event):
    return getattr(getattr(event, "usage", None), "kind", "") or getattr(getattr(event, "what", None), "fact", "")


def main():
    target = Path(__file__).with_name(REVISION)
    target.mkdir()
    seen = [events.ResendRequested(location=LOCATION, year=2007)]
    signed = {"withdrawn_by": "Abrechnung", "reason": "falsch", "withdrawn_us": 1}
    withdrawal = {"day": "2007-01-31", "delivery": "M-1 1", "source": "feed"} | signed
    seen.append(events.DecisionMade(location=LOCATION, kind="withdrawals", fields=withdrawal))
    redis = mock.MagicMock()

    def recording(method):
        def record(self, connection, batch):
            results = method(self, connection, batch)
            seen.extend([*batch, *(results if isinstance(results, list) else ())])
            return results

        return record

    def save_in_both(self, states, save=SqlStates.save):
        save(self, states)
        RedisStates(redis, "netzbill").save(states)

    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.object(Intake, "accept", recording(Intake.accept)),
        mock.patch.object(Aggregator, "handle", recording(Aggregator.handle)),
        mock.patch.object(SqlStates, "save", save_in_both),
    ):
        workspace = Workspace(Path(scratch))
        _bill_a_little_of_everything(workspace)
        seen += _market_facts(workspace)
        (target / "documents.jsonl").write_text(workspace.run("invoices", "--format", "jsonl").stdout)
        (target / "ledger.sqlite.gz").write_bytes(gzip.compress((workspace.folder / "ledger.sqlite").read_bytes()))
        shutil.copytree(
            scratch, target / "workspace", ignore=shutil.ignore_patterns("ledger.sqlite*", "inbox", "*outbox")
        )
    one_of_each = {(event.type, _variety(event)): event for event in reversed(seen)}
    (target / "events.jsonl").write_bytes(b"".join(events.encode(event) + b"\n" for event in one_of_each.values()))
    (target / "redis.json").write_text(
        json.dumps([call.args for call in redis.pipeline().hset.call_args_list], indent=1)
    )


if __name__ == "__main__":
    main()
