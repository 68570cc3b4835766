"""Reads what netzbill exports for the books, with readers that did not write it."""

import csv
import json
from collections import Counter
from decimal import Decimal

from mloda.community.feature_groups.experimental.german_ledger.datev import read_batch

from tests.support.workspaces import netzbill
from tools.samples.workspaces import eur

DATEV = "[datev]\nadviser = 1001\nclient = 1"


def number(cell):
    return Decimal((cell or "0").replace(",", "."))


def exported(workspace, output_format, *options):
    folder = workspace.folder / f"_{output_format}{len(list(workspace.folder.iterdir()))}"
    result = workspace.run("export", "--format", output_format, "--out", folder, *options)
    assert result.status == 0, result.stderr
    return folder


def journal(workspace, *options):
    with (exported(workspace, "csv", *options) / "journal.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=";"))


def legs(folder):
    """Both sides of each booking of all batches; a debit is positive."""
    found = []
    for path in sorted(folder.iterdir()):
        _, columns = read_batch(str(path))
        found += [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return found


def balances(all_legs):
    """By SKR03 account, as DATEV keeps them: an automatic account passes the VAT in each booking on to 1776."""
    by_account = Counter()
    for leg in all_legs:
        vat = eur(leg["Betrag"], "19/119") if leg["Konto"] == "1718" or leg["Konto"].startswith("840") else 0
        by_account[leg["Konto"]] += leg["Betrag"] - vat
        by_account["1776"] += vat
    return by_account


def report(workspace, name, year):
    result = netzbill("report", name, workspace.folder, "--year", year, "--format", "json")
    assert result.status == 0, result.stderr
    return json.loads(result.stdout)


def total(rows, key):
    return sum(Decimal(row[key]) for row in rows)
