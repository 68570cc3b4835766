"""`bill` reads the contracts only when the ledger may have others, or when there is something to report."""

from contextlib import closing
from unittest import mock

import pytest

from netzbill import legal_time
from netzbill.events import ContractsPublished
from netzbill.storage.database import open_database, sqlite_url
from netzbill_intake.handler import Intake
from netzbill_workspace import contract_table
from netzbill_workspace.folder import load
from tests.support.rules import SLP
from tools.samples.workspaces import LOCATION, malo

JANUARY = SLP | {"end": "2025-01-31", "instalment": 30}


@pytest.fixture
def billed(workspace):
    workspace.contracts(JANUARY)
    workspace.bill()
    return workspace


def nets(workspace):
    return [document["net"] for document in workspace.documents()]


def test_unchanged_contracts_are_not_read_and_an_edit_of_the_same_length_is(billed):
    with mock.patch.object(contract_table, "read", wraps=contract_table.read) as read:
        billed.bill()
        assert read.call_count == 0
        billed.contracts(JANUARY | {"instalment": 40})
        billed.bill()
    assert (read.call_count, nets(billed)) == (1, ["30.00", "-30.00", "40.00"])


def test_contracts_from_elsewhere_give_way_to_the_workspaces_again(billed):
    terms = load(billed.folder).contracts.terms[LOCATION]
    other = terms.but(contracts=(terms.contracts[0].but(instalment=None),))
    event = ContractsPublished(location=LOCATION, published_at=legal_time.now(), terms=other)
    with closing(open_database(sqlite_url(billed.folder / "ledger.sqlite"))) as ledger, ledger.writing() as connection:
        Intake().accept(connection, [event])
    billed.bill()
    assert nets(billed) == ["30.00"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([JANUARY, JANUARY | {"location": malo(2), "sheet": "unheard"}], "there is no sheet unheard"),
        ([JANUARY | {"location": malo(2)}], "there is no longer a row"),
    ],
)
def test_a_problem_is_named_on_every_run(billed, rows, message):
    billed.contracts(*rows)
    assert [message in billed.run("bill").stderr for _ in range(2)] == [True, True]


def test_a_table_that_has_become_unusable_stops_the_run(billed):
    billed.write("contracts.csv", "nothing,of,use\n")
    assert (billed.run("bill").status, nets(billed)) == (2, ["30.00"])
