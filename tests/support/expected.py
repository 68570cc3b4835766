"""Compares a ledger with one of the shared cases' expected tables."""

import csv
from decimal import Decimal

from tests.support.workspaces import by_kind, in_force

_KEY = ("location", "period_start", "period_end")
_TOTALS = ("net", "vat", "gross")


def assert_as_expected(ledger, table):
    with table.open() as file:
        expected = [
            (
                *(row.pop(key) for key in _KEY),
                {name: Decimal(amount) for name, amount in row.items() if Decimal(amount)},
            )
            for row in csv.DictReader(file)
        ]
    billed = [
        (
            *(invoice[key] for key in _KEY),
            {name: amount for name, amount in by_kind(invoice).items() if amount}
            | {name: Decimal(invoice[name]) for name in _TOTALS},
        )
        for invoice in in_force(ledger)
    ]
    assert billed == expected


def assert_consecutive(ledger):
    assert [int(document["number"][-8:]) for document in ledger] == list(range(1, len(ledger) + 1))
