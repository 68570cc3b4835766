from datetime import timedelta

import pytest

from netzbill import legal_time
from netzbill.events import OrderPlaced
from netzbill.orders import Order
from netzbill_operations import ledgers
from netzbill_operations.pipeline import Pipeline
from tests.support.rules import SLP
from tools.samples.workspaces import LOCATION


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_an_order_from_a_feed_and_from_the_table_is_one_whatever_its_leading_zeros(
    workspace, kind, request, monkeypatch
):
    if kind == "postgresql":
        monkeypatch.setenv("NETZBILL_DATABASE_URL", request.getfixturevalue("postgres_url"))
    workspace.contracts(SLP)
    workspace.bill()
    order = {"order": "0042", "location": LOCATION, "date": "2025-03-03", "service": "reconnection"}
    placed = OrderPlaced(location=LOCATION, placed_at=legal_time.now() - timedelta(hours=1), order=Order(**order))
    with ledgers.ledger(workspace.folder) as database, database.writing() as connection:
        Pipeline(connection).intake.accept(connection, [placed])
    (invoice,) = workspace.bill()
    workspace.orders(order)
    assert (workspace.bill(), "Auftrag 0042" in invoice["lines"][0]["reason"]) == ([invoice], True)
