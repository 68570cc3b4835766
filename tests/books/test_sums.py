"""Every sum that a person would take is true, and all of them agree."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.support import books
from tests.support.books import DATEV, number, total
from tests.support.rules import SLP
from tests.support.workspaces import by_kind, in_force
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SUPPLIER, malo

ACCOUNTS = {"8401": "metering", "8402": "concession", "8403": "levy_kwkg", "8404": "levy_19", "8405": "levy_offshore"}


def test_instalments_and_their_final_invoice_sum_to_that_invoice(workspace):
    workspace.contracts(SLP | {"end": "2025-12-31", "instalment": 30})
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 3000))
    (final,) = (one for one in workspace.bill() if one["type"] == "invoice")
    net, vat, gross = (Decimal(final[key]) for key in ("net", "vat", "gross"))
    assert f"{net} € net, {gross} € gross. Instalments of 360.00 € net and 68.40 € VAT" in workspace.last.stdout

    journal = books.journal(workspace)
    columns = ("Netto EUR", "Beleg USt EUR", "Beleg brutto EUR", "Beleg fällig EUR")
    assert [sum(number(row[column]) for row in journal) for column in columns] == [net, vat, gross, gross]
    assert sum(number(row["Netto EUR"]) for row in journal if row["Art"] == "energy") == by_kind(final)["energy"]

    heading, *rows = workspace.run("invoices").stdout.splitlines()
    column_end = heading.index("Net €") + len("Net €")
    assert sum(Decimal(row[:column_end].split()[-1]) for row in rows) == net


def _history(workspace, set_clock, chance):
    """Two households and a load profile, billed three times, with a supplier change and corrections in between."""
    workspace.settings(DATEV)
    change = chance.randint(2, 11)
    household = SLP | {"start": "2024-10-01", "instalment": chance.randint(10, 60), "meters": "single-rate"}
    metered = {"location": malo(3), "level": "NS", "inhabitants": 20_000, "municipal_discount": chance.choice(["", 10])}
    workspace.contracts(
        household | {"end": f"2025-{change:02}-14", "municipality": "03241011"},
        household | {"start": f"2025-{change:02}-15", "supplier": OTHER_SUPPLIER, "municipality": "03241011"},
        household | {"location": malo(2), "billing_day": "30.09.", "profile": "H25"},
        metered | {"start": "2025-11-28", "end": "2025-11-30"},
        metered | {"start": "2025-12-01", "end": "2026-01-02", "supplier": OTHER_SUPPLIER},
    )
    for moment in ("2025-12-05", "2026-01-20", "2026-02-10"):
        set_clock(f"{moment}T12:00")
        workspace.registers(("2024-10-01", 0), (f"2025-{change:02}-15", chance.randint(500, 3000)))
        workspace.registers(("2024-10-01", 0), ("2025-09-20", chance.randint(500, 9000)), location=malo(2))
        if moment > "2026":
            workspace.registers(("2026-01-10", chance.randint(3000, 6000)))
        last_day = "2025-11-30" if moment < "2026" else "2026-01-02"
        workspace.profile("2025-11-28", last_day, chance.randint(5, 20), location=malo(3))
        workspace.bill()
    return workspace.documents()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_ledger_journal_batches_and_reports_agree_to_the_cent(workspace, set_clock, seed):
    ledger = _history(workspace, set_clock, random.Random(seed))
    invoices = [one for one in in_force(ledger) if one["type"] == "invoice"]
    set_off = {one["number"] for invoice in invoices for one in invoice["set_offs"]}
    open_instalments = [one for one in in_force(ledger) if one["type"] == "instalment" and one["number"] not in set_off]
    assert all([set_off, open_instalments, workspace.cancellations()])
    kinds, owed = by_kind(*invoices), [*invoices, *open_instalments]

    journal = Counter()
    for row in books.journal(workspace):
        journal[row["Art"]] += number(row["Netto EUR"])
        journal["vat"] += number(row["Beleg USt EUR"])
    assert dict(journal) == dict(kinds) | {"instalment": total(open_instalments, "net"), "vat": total(owed, "vat")}

    legs = books.legs(books.exported(workspace, "datev"))
    balances = books.balances(legs)
    assert {kind: -balances[account] for account, kind in ACCOUNTS.items()} == {k: kinds[k] for k in ACCOUNTS.values()}
    assert -balances["8400"] - balances["8200"] == sum(kinds[k] for k in ("capacity", "energy", "base", "reduction"))
    assert (-balances["1718"], -balances["1776"]) == (total(open_instalments, "net"), total(owed, "vat"))
    debtors = {one["supplier"]["market_id"]: set() for one in ledger}
    for document in ledger:
        own = [leg for leg in legs if (leg["Belegfeld 1"], leg["Leg"]) == (document["number"], "K")]
        assert sum(leg["Betrag"] for leg in own) == Decimal(document["due"])
        assert {str(leg["Buchungsdatum"]) for leg in own} == {document["issued_on"]}
        debtors[document["supplier"]["market_id"]] |= {leg["Konto"] for leg in own}
    assert (len(debtors[SUPPLIER]), len(debtors[SUPPLIER] | debtors[OTHER_SUPPLIER])) == (1, 2)

    years = (2024, 2025, 2026)
    concession = [books.report(workspace, "concession", year) for year in years]
    assert sum(total(one["rows"], "net") for one in concession) == kinds["concession"]
    assert sum(total(one["discounts"], "net") for one in concession) == kinds["reduction"]
    levies = [row for year in years for row in books.report(workspace, "levies", year)["rows"]]
    for levy in ("levy_kwkg", "levy_19", "levy_offshore"):
        assert total([row for row in levies if row["levy"] == levy], "net") == kinds[levy]

    # What 2025 has earned is what was billed for it by its end, and what is accrued.
    def for_2025(documents):
        lines = [line for one in documents if one["subject"] == "network" for line in one["lines"]]
        return sum(Decimal(line["amount"]) for line in lines if line["end"].startswith("2025"))

    accrued = [
        row for row in books.report(workspace, "accrual", 2025)["rows"] if row["location"] in (LOCATION, malo(3))
    ]
    theirs = [one for one in ledger if one["location"] != malo(2)]
    billed_in_time = for_2025(one for one in theirs if one["issued_on"] < "2026")
    assert total(accrued, "net") + billed_in_time == for_2025(in_force(theirs))


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_documents_are_chosen_by_issue_date_and_by_number(workspace, set_clock, kind, request, monkeypatch, tmp_path):
    if kind == "postgresql":
        monkeypatch.setenv("NETZBILL_DATABASE_URL", request.getfixturevalue("postgres_url"))
    workspace.contracts(SLP | {"instalment": 30})
    for moment in ("2025-02-28T23:30", "2025-04-01T00:10"):
        set_clock(moment)
        workspace.bill()
    assert "--numbers NB-00000003..NB-00000004" in workspace.last.stderr
    for options, serials in {
        ("--issued", "today"): [3, 4],
        ("--issued", "2025-02"): [1, 2],
        ("--issued", "28.02.2025..2025-03-31"): [1, 2],
        ("--numbers", "NB-00000002..NB-00000003"): [2, 3],
        ("--issued", "2025-02.."): [1, 2, 3, 4],
        ("--numbers", "2"): [2],
        ("--numbers", "nb-3 .. NB-4"): [3, 4],
        ("--numbers", "2..", "--issued", "2025-02-28"): [2],
    }.items():
        numbers = [f"NB-{serial:08}" for serial in serials]
        assert [row.split()[0] for row in workspace.run("invoices", *options).stdout.splitlines()[1:]] == numbers
        assert [row["Belegnummer"] for row in books.journal(workspace, *options)] == numbers
    for wrong in ("3..2", "last", "2-3", "2,3", "2 3", "NB-00000002-NB-00000003", "NB-00000002-3", "ALT-2", ""):
        assert workspace.run("invoices", "--numbers", wrong).status == 2, wrong
    assert "no such document" in workspace.run("export", "--format", "csv", "--out", tmp_path, "--numbers", "9").stderr
