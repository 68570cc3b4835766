"""`netzbill purge` and the record of market messages."""

import sqlite3
from contextlib import closing

import pytest

from tests.support import own_sheets
from tests.support.rules import SLP
from tests.support.suppliers import Counterpart, open_items, put_on_edifact

SIGNED = ("--by", "Datenschutz", "--reason", "Frist abgelaufen")
SITE = {"site_street": "Weg 1", "site_postcode": "73312", "site_city": "Au"}


def query(workspace, statement):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger, ledger:
        return ledger.execute(statement).fetchall()


def test_messages_go_with_their_year_once_their_last_answer_is_past_the_retention(workspace, set_clock):
    put_on_edifact(workspace)
    suppliers = Counterpart(workspace.folder)
    workspace.settings("retention_years = 10")
    workspace.contracts(SLP | SITE | {"start": "2024-01-01", "end": "2025-12-31", "sheet": "own"})
    own_sheets.power(workspace, first="2024-01-01")

    def invoiced(year, state):
        workspace.registers((f"{year}-01-01", state))
        for day in (3, 20):
            set_clock(f"{year}-03-{day:02}T09:00")
            workspace.bill()
        return suppliers.new()

    workspace.registers(("2024-01-01", 0))
    first = invoiced(2025, 3000)
    second = invoiced(2026, 7000)
    suppliers.pay(first)
    _, kept = workspace.bill()
    about_2024 = "SELECT number FROM market_messages WHERE last_day < '2025-01-01'"
    numbers = [number for (number,) in query(workspace, about_2024)]
    assert len(numbers) == 2  # The delivery note and the invoice.

    set_clock("2036-03-01T09:00")
    assert "exchanged within the retention" in workspace.run("purge", *SIGNED).stdout
    assert len(workspace.documents()) == 2

    set_clock("2037-01-05T09:00")
    suppliers.pay(second)
    workspace.bill()
    said = workspace.run("purge", *SIGNED).stdout
    assert ("2 market messages" in said, workspace.documents()) == (True, [kept])
    assert {number for (number,) in query(workspace, "SELECT number FROM market_record")}.isdisjoint(numbers)
    (invoic,) = (one for one in first if one.is_invoic)
    assert f"outbox/{invoic.file}: market messages" in said
    assert "inbox/answer" in said
    with pytest.raises(sqlite3.IntegrityError):
        query(workspace, "DELETE FROM market_record")

    workspace.settings("retention_years = 10", "reading_window_days = 29")
    assert (workspace.bill(), suppliers.new(), workspace.run("verify").status) == ([kept], [], 0)
    assert [item["number"] for item in open_items(workspace.folder, "--all")] == [kept["number"]]
    workspace.registers(("2026-01-01", 7100))
    for day in (6, 26):
        set_clock(f"2037-01-{day:02}T09:00")
        workspace.bill()
    assert [one.use_case for one in suppliers.new() if one.is_invoic] == ["31004", "31002"]
