"""A draft gets its number only when every gate is open."""

from decimal import Decimal
from fractions import Fraction

import pytest

from netzbill_operations.decisions import Desk
from tests.support.rules import SLP, ct
from tests.support.workspaces import billed_kwh, by_kind, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, eur, malo

UNUSUAL, ALL = 'approve = "unusual"', 'approve = "all"'
HOUSEHOLD = SLP | {"start": "2024-01-01"}


def gates(workspace):
    return {gate["key"] for entry in workspace.open_periods() for gate in (entry["draft"] or {"gates": []})["gates"]}


@pytest.fixture
def household(workspace):
    """3,000 kWh are billed for 2024, and unusual drafts wait."""
    workspace.settings(UNUSUAL)
    workspace.contracts(HOUSEHOLD)
    workspace.registers(("2024-01-01", 1000), ("2025-01-01", 4000))
    assert billed_kwh(workspace.bill()) == 3000
    return workspace


def test_a_backlog_is_approved_in_one_go_and_numbered_only_then(workspace):
    workspace.settings(ALL)
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-03-31", 10)
    assert (workspace.bill(status=1), workspace.documents()) == ([], [])
    assert workspace.causes() == [(f"2025-0{month}-01", "approval") for month in (1, 2, 3)]
    shown = [entry["draft"]["net"] for entry in workspace.open_periods()]
    invoices = workspace.decide("approve", "--all")
    assert [(one["number"], one["net"]) for one in invoices] == [(f"NB-0000000{n + 1}", shown[n]) for n in range(3)]
    assert by_kind(*invoices)["capacity"] == eur(40, "76.79", Fraction(3, 12))
    assert {line["taken_from"] for line in invoices[2]["lines"]} == {None, "NB-00000002"}
    assert workspace.run("verify").status == 0
    assert "By Abrechnung" in netzbill("explain", "NB-00000002", workspace.folder).stdout


def test_an_invoice_draft_sets_off_the_drafts_of_its_instalments(workspace):
    workspace.settings(ALL)
    workspace.contracts(SLP | {"end": "2025-02-28", "instalment": 30})
    workspace.registers(("2025-01-01", 0), ("2025-03-01", 500))
    workspace.bill(status=1)
    workspace.contracts(SLP | {"end": "2025-02-28", "instalment": 20})
    workspace.bill(status=1)
    workspace.decide("approve", LOCATION)
    *_, invoice = workspace.documents()
    assert [(one["number"], one["net"]) for one in invoice["set_offs"]] == [(f"NB-0000000{n}", "20.00") for n in (1, 2)]


def test_an_approval_that_was_broken_off_is_carried_out_and_not_said_to_have_lapsed(workspace, monkeypatch):
    workspace.settings(ALL)
    workspace.contracts(HOUSEHOLD)
    workspace.registers(("2024-01-01", 1000), ("2025-01-01", 4000))
    workspace.bill(status=1)
    with monkeypatch.context() as patch:
        patch.setattr(Desk, "_issue_what_is_due", lambda _desk: None)
        assert workspace.decide("approve", "--all", status=1) == []
    assert billed_kwh(workspace.decide("approve", "--all")) == 3000
    assert ("Not approved" in workspace.last.stderr, "Issued 1 document." in workspace.last.stderr) == (False, True)


def test_only_the_named_locations_are_approved(workspace):
    workspace.settings(ALL)
    workspace.contracts(HOUSEHOLD, HOUSEHOLD | {"location": malo(2)})
    for location in (LOCATION, malo(2)):
        workspace.registers(("2024-01-01", 0), ("2025-01-01", 100), location=location)
    workspace.bill(status=1)
    assert workspace.decide("approve", malo(2), malo(3), status=1) == []
    assert [invoice["location"] for invoice in workspace.decide("approve", malo(2))] == [malo(2)]
    workspace.decide("approve", status=2)


def test_an_approval_does_not_reach_a_draft_that_has_changed_since_it_was_shown(workspace):
    workspace.settings(ALL)
    workspace.contracts(HOUSEHOLD)
    workspace.registers(("2024-01-01", 0), ("2025-01-01", 3000))
    workspace.bill(status=1)
    workspace.registers(("2025-01-01", 9000))
    assert workspace.decide("approve", "--all", status=1) == []
    assert billed_kwh(workspace.decide("approve", "--all")) == 9000


def test_a_draft_vanishes_when_its_readings_turn_faulty(workspace):
    workspace.settings(ALL)
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    workspace.bill(status=1)
    workspace.profile("2025-01-05", "2025-01-05", -1)
    workspace.bill(status=1)
    assert (workspace.causes(), workspace.decide("approve", "--all")) == ([("2025-01-01", "negative")], [])


def test_waiting_drafts_are_issued_when_the_setting_no_longer_holds_them(workspace):
    workspace.settings(ALL)
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    workspace.bill(status=1)
    workspace.settings(UNUSUAL)
    assert len(workspace.bill()) == 1


def test_a_vanished_row_waits_for_approval_and_putting_it_back_leaves_no_trace(household):
    later = HOUSEHOLD | {"start": "2025-01-01", "supplier": OTHER_SUPPLIER}
    household.contracts(later)
    (invoice,) = household.bill(status=1)
    (held,) = household.open_periods()
    assert (held["cause"], held["draft"]["cancels"], gates(household)) == (
        "approval",
        ["NB-00000001"],
        {"no_replacement"},
    )
    assert f"difference -{invoice['net']} €" in household.run("status").stdout
    household.contracts(HOUSEHOLD | {"end": "2024-12-31"}, later)
    assert (household.bill(), household.documents()) == ([invoice], [invoice])


def test_an_approved_cancellation_is_issued_and_nothing_stays_listed(household):
    household.contracts(HOUSEHOLD | {"void": "yes"})
    household.bill(status=1)
    assert household.decide("approve", "--all") == []
    assert (household.causes(), household.causes("waiting"), len(household.documents())) == ([], [], 2)


def test_a_small_correction_and_a_late_invoice_are_not_unusual(household):
    household.registers(("2025-01-01", 4100), ("2025-04-01", 5000), ("2026-01-01", 7500))
    assert billed_kwh(household.bill()) == 6500


def test_a_correction_that_moves_much_money_waits_with_its_cancellation(household):
    household.registers(("2025-01-01", 24000))
    assert (billed_kwh(household.bill(status=1)), gates(household)) == (3000, {"much_money"})
    rates = ("5.27", "1.59", "0.275", "0.643", "0.656")
    difference = sum(ct(23000, rate) - ct(3000, rate) for rate in rates)
    assert Decimal(household.open_periods()[0]["draft"]["difference"]) == difference
    assert billed_kwh(household.decide("approve", LOCATION)) == 23000


@pytest.mark.parametrize(("first_kwh", "then_kwh"), [(3000, 25000), (25000, 1000)])
def test_an_invoice_far_off_the_locations_history_waits(workspace, first_kwh, then_kwh):
    workspace.settings(UNUSUAL)
    workspace.contracts(HOUSEHOLD)
    workspace.registers(("2024-01-01", 0), ("2025-01-01", first_kwh))
    workspace.bill()
    workspace.registers(("2026-01-01", first_kwh + then_kwh))
    assert (billed_kwh(workspace.bill(status=1)), gates(workspace)) == (first_kwh, {"far_off_history"})


def test_a_correction_of_many_documents_waits(workspace):
    workspace.settings(UNUSUAL)
    workspace.contracts(SLP | {"end": "2025-07-31", "instalment": 30})
    workspace.bill()
    workspace.contracts(SLP | {"end": "2025-07-31", "instalment": 31})
    workspace.bill(status=1)
    assert (gates(workspace), workspace.cancellations()) == ({"many_documents"}, [])


@pytest.mark.parametrize(("count", "cancelled"), [(10, 10), (11, 0), (60, 0)])
def test_corrections_at_many_locations_wait(workspace, count, cancelled):
    workspace.settings(UNUSUAL)
    rows = [HOUSEHOLD | {"location": malo(n), "flat_kwh": 500, "end": "2024-12-31"} for n in range(count)]
    workspace.contracts(*rows)
    workspace.bill()
    workspace.contracts(*(row | {"flat_kwh": 600} for row in rows))
    workspace.bill(status=0 if cancelled else 1)
    assert len(workspace.cancellations()) == cancelled


def test_a_price_that_changes_under_issued_documents_waits(household):
    household.write("sheets/national.toml", 'kind = "national"\n[levies.2024]\nkwkg = { ct_per_kwh = 0.3 }\n')
    household.bill(status=1)
    assert gates(household) == {"new_price"}


@pytest.mark.parametrize("name", ["annual", "tariffs"])
def test_nothing_in_the_shared_cases_is_unusual(copy_case, name):
    settings = copy_case(name) / "netzbill.toml"
    settings.write_text(f"{settings.read_text()}\n[billing]\n{UNUSUAL}\n")
    result = netzbill("bill", settings.parent)
    assert result.status == 0, result.stderr


@pytest.mark.parametrize(("closed_until", "kwh"), [("2024-12-31", 3000), ('"31.12.2024"', 3000), ("2024-12-30", 3001)])
def test_a_change_to_the_closed_books_always_waits(household, closed_until, kwh):
    household.settings(f"closed_until = {closed_until}")
    household.registers(("2025-01-01", 4001))
    assert billed_kwh(household.bill(status=int(kwh == 3000))) == kwh


def test_a_period_that_is_cut_in_two_is_replaced_whole_or_not_at_all(household):
    household.settings("closed_until = 2024-12-31")
    household.registers(("2024-07-01", 2500))
    household.bill(status=1)
    assert (len(household.documents()), len(household.open_periods())) == (1, 2)
    assert [one["period_end"] for one in household.decide("approve", "--all")] == ["2024-06-30", "2024-12-31"]


def test_an_order_is_billed_on_the_day_of_its_service_and_no_sooner(workspace, set_clock):
    workspace.contracts(HOUSEHOLD)
    workspace.orders({"date": "2025-03-05", "service": "reconnection"})
    set_clock("2025-03-04T23:59")
    assert workspace.bill() == []
    (waiting,) = [entry for entry in workspace.open_periods("waiting") if entry["draft"]]
    set_clock("2025-03-05T00:00")
    assert (waiting["cause"], [invoice["net"] for invoice in workspace.bill()]) == (
        "not_ended",
        [waiting["draft"]["net"]],
    )


def test_an_order_with_a_mistyped_year_is_held(workspace, set_clock):
    set_clock("2025-03-05")
    workspace.contracts(HOUSEHOLD)
    workspace.orders({"date": "2052-03-05", "service": "reconnection"})
    assert (workspace.bill(status=1), workspace.causes()) == ([], [("2052-03-05", "future")])


def test_a_period_that_is_read_on_its_last_day_is_billed_when_that_has_ended(workspace, set_clock):
    workspace.contracts(HOUSEHOLD | {"end": "2024-06-30"})
    workspace.registers(("2024-01-01", 0), ("2024-06-30T09:00", 1500))
    set_clock("2024-06-30T12:00")
    assert (workspace.bill(), workspace.causes("waiting")) == ([], [("2024-01-01", "not_ended")])
    set_clock("2024-07-01T00:00")
    assert billed_kwh(workspace.bill()) == 1500


@pytest.mark.parametrize(("before", "after"), [(30, 35), (30, ""), ("", 30)], ids=["changed", "ended", "begun"])
def test_a_new_instalment_leaves_a_settled_year_alone(workspace, set_clock, before, after):
    set_clock("2025-02-10")
    workspace.contracts(HOUSEHOLD | {"instalment": before})
    workspace.registers(("2024-01-01", 1000), ("2025-01-01", 4000))
    settled = [one for one in workspace.bill() if one["period_end"] < "2025"]
    workspace.contracts(HOUSEHOLD | {"instalment": after})
    in_force = workspace.bill()
    assert in_force[: len(settled)] == settled
    assert [one["net"] for one in in_force[len(settled) :]] == ([f"{after}.00"] * 2 if after else [])
    workspace.registers(("2025-01-01", 4100))
    (corrected,) = [one for one in workspace.bill() if one["type"] == "invoice"]
    assert [one["net"] for one in corrected["set_offs"]] == ([f"{before}.00"] * 12 if before else [])
