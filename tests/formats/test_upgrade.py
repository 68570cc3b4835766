"""Ledgers that the last release has written, under today's rules: installing issues nothing by itself."""

import json
from datetime import datetime
from decimal import Decimal

import pytest

from tests.support.rules import SLP
from tests.support.workspaces import billed_kwh, documents, netzbill
from tools.samples import writers
from tools.samples.workspaces import BERLIN, eur, malo

pytestmark = pytest.mark.slow

ORDINARY, TOWN, LOSSES, NEW_YEARS_EVE, TYPO, PUT_BACK, METERED = map(malo, range(1, 8))
CHANGED_BY_THE_RULES = {TOWN, LOSSES, NEW_YEARS_EVE, PUT_BACK}
YEAR = SLP | {"end": "2025-12-31"}


def contracts(workspace, **town):
    workspace.contracts(
        YEAR | {"location": ORDINARY, "instalment": 30},
        YEAR | {"location": TOWN, "municipal_discount": 10} | town,
        {"location": LOSSES, "start": "2025-01-31", "metered_at": "NS", "loss_percent": 2},
        *(YEAR | {"location": location} for location in (NEW_YEARS_EVE, TYPO, PUT_BACK)),
        {"location": METERED, "start": "2025-01-31", "band": "high"},
    )


@pytest.fixture(params=["sqlite", "postgresql"])
def upgraded(request, workspace, last_release, monkeypatch):
    """A workspace whose ledger the last release has written, with that ledger's documents."""
    if request.param == "postgresql":
        monkeypatch.setenv("NETZBILL_DATABASE_URL", request.getfixturevalue("postgres_url"))
    contracts(workspace)
    for location, read_at, kwh in (
        (ORDINARY, "2026-01-01", 3000),
        (TOWN, "2026-01-01", 50_000),
        (NEW_YEARS_EVE, "2025-12-31T23:59", 3000),
        (TYPO, "2026-01-01", 300_000),
        (PUT_BACK, "2026-01-01", 4000),
    ):
        path = workspace.registers(("2025-01-01", 0), (read_at, kwh), location=location)
    workspace.delivery(
        writers.mscons([writers.Profile(LOSSES, datetime(2025, 1, 31, tzinfo=BERLIN), [25_500] * 96)]), "edi"
    )
    workspace.profile("2025-01-31", "2025-02-28", 10, location=METERED)
    original = path.read_text()
    for text in (original, original.replace("4000", "5000"), original):
        path.write_text(text)
        assert last_release.run("bill", workspace.folder).returncode == 0
    workspace.before = [
        json.loads(line)
        for line in last_release.run("invoices", workspace.folder, "--format", "jsonl").stdout.splitlines()
    ]
    assert billed_kwh(of(workspace.before, LOSSES)) == 96 * Decimal("26.01"), "the old rules must have written it"
    return workspace


def of(ledger, location):
    return [document for document in ledger if document["location"] == location]


def held(workspace, cause):
    return {entry["location"] for entry in workspace.open_periods() if entry["cause"] == cause}


def test_what_the_new_rules_change_waits_for_approval_and_verify_finds_nothing(upgraded):
    verdict = upgraded.run("verify")
    assert (verdict.status, of(upgraded.before, TOWN)[0]["number"] in verdict.stderr) == (0, True)
    for _ in range(2):
        upgraded.bill(status=1)
        assert upgraded.documents() == upgraded.before
    assert (held(upgraded, "approval"), held(upgraded, "implausible_use")) == (CHANGED_BY_THE_RULES, {TYPO})
    assert upgraded.run("verify").status == 0

    invoices = upgraded.decide("approve", "--all")
    assert {one["location"] for one in upgraded.documents()[len(upgraded.before) :]} == CHANGED_BY_THE_RULES
    assert [billed_kwh(of(invoices, one)) for one in (LOSSES, NEW_YEARS_EVE, PUT_BACK)] == [
        96 * Decimal("25.5"),
        3000,
        4000,
    ]
    (town,) = of(invoices, TOWN)
    discount = sum(Decimal(line["amount"]) for line in town["lines"] if line["kind"] == "reduction")
    assert Decimal(town["vat"]) == eur(Decimal(town["net"]) - discount, "0.19")
    assert "Abrechnungsregeln" in town["notices"][0]
    assert upgraded.run("verify").status == 0
    for document in documents(upgraded.folder):
        assert netzbill("explain", document["number"], upgraded.folder).status == 0


def test_new_input_that_comes_with_the_upgrade_is_billed_and_lets_no_other_change_through(upgraded):
    upgraded.registers(("2026-01-01", 3100), location=ORDINARY)
    upgraded.profile("2025-03-01", "2025-03-31", 10, location=METERED)
    contracts(upgraded, site_name="Rathaus")
    upgraded.bill(status=1)
    new = [(one["location"], one["type"]) for one in upgraded.documents()[len(upgraded.before) :]]
    assert new == [(ORDINARY, "cancellation"), (ORDINARY, "invoice"), (METERED, "invoice")]
    assert held(upgraded, "approval") == CHANGED_BY_THE_RULES
