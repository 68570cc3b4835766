"""The hand-over, read as an auditor's program would: by index.xml alone."""

import csv
from datetime import date
from decimal import Decimal

from lxml import etree
from mloda.community.feature_groups.experimental.german_ledger.reader import parse_descriptor_bytes

from tests.support import books, everything
from tools.samples.workspaces import eur


def _value(cell, column, table):
    if cell and column in table.numeric:
        assert len(cell.partition(table.decimal_symbol)[2]) <= table.accuracy[column], (column, cell)
        return books.number(cell)
    return date(*map(int, reversed(cell.split(".")))) if column in table.dates else cell


def tables(folder):
    found = {}
    for element in etree.parse(folder / "index.xml").iter("Table"):
        table = parse_descriptor_bytes(b"<DataSet>" + etree.tostring(element) + b"</DataSet>", "index.xml")
        with (folder / table.url).open(encoding=table.encoding, newline="") as file:
            found[table.name] = [
                {column: _value(cell, column, table) for column, cell in zip(table.columns, row, strict=True)}
                for row in csv.reader(file, delimiter=table.delimiter, quotechar=table.encapsulator)
            ]
    return found


def test_the_tables_hold_every_document_and_each_line_can_be_recomputed(workspace):
    everything.build(workspace)
    workspace.bill()
    ledger, read = workspace.documents(), tables(books.exported(workspace, "audit"))
    assert [(row["Belegnummer"], str(row["Belegdatum"]), row["Faellig"]) for row in read["Belege"]] == [
        (one["number"], one["issued_on"], Decimal(one["due"])) for one in ledger
    ]
    for row in read["Positionen"]:
        assert row["Netto"] == eur(
            row["Menge"], row["Preis"], f"{row['Zeitanteil_Zaehler']}/{row['Zeitanteil_Nenner']}"
        )
    assert books.total(read["Positionen"], "Netto") == books.total(ledger, "net")
    set_off = books.total(read["Anrechnungen"], "Brutto")
    assert set_off == books.total(ledger, "gross") - books.total(ledger, "due") > 0
