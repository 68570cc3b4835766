from decimal import Decimal

import polars

from tests.support import corpus
from tools.samples.workspaces import eur


def rows(ledger):
    export = ledger.export("csv")
    assert (export.result.status, [path.name for path in export.folder.iterdir()]) == (0, ["journal.csv"])
    return polars.read_csv(export.folder / "journal.csv", separator=";", infer_schema=False).to_dicts()


def number(cell):
    assert "." not in (cell or "")
    return Decimal((cell or "0").replace(",", "."))


def test_each_line_has_a_row_and_each_column_sums_to_the_ledgers_total(ledger):
    journal = rows(ledger)
    assert [row["Belegnummer"] for row in journal] == [
        d["number"] for d in ledger.documents for _ in d["lines"] + d["set_offs"]
    ]
    for row in journal:
        share = f"{row['Zeitanteil Zähler']}/{row['Zeitanteil Nenner']}"
        assert number(row["Netto EUR"]) == eur(number(row["Menge"]), number(row["Preis EUR"]), share)
    columns = {"net": "Netto EUR", "vat": "Beleg USt EUR", "gross": "Beleg brutto EUR", "due": "Beleg fällig EUR"}
    for key, column in columns.items():
        set_off = sum(Decimal(one.get(key, 0)) for d in ledger.documents for one in d["set_offs"])
        assert sum(number(row[column]) for row in journal) == sum(Decimal(d[key]) for d in ledger.documents) - set_off


def test_it_has_the_marks_that_german_excel_expects(assorted):
    content = (assorted.export("csv").folder / "journal.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbfBelegnummer;Belegart;")
    assert content.count(b"\n") == content.count(b"\r\n")
    first = rows(assorted)[0]
    assert (first["Von"], first["Bis"], first["Marktpartner"]) == ("01.01.2024", "31.01.2024", "MP-9900000000011")


def test_a_name_is_never_a_formula(assorted):
    assert {row["Lieferant"] for row in rows(assorted)} == {f"'{corpus.AWKWARD}", corpus.LONG, corpus.FOREIGN}
