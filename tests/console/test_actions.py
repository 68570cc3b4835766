"""Each action takes in what is waiting, shows its effect, and does that or nothing."""

import threading
from decimal import Decimal

import pytest

from netzbill_operations.decisions import Desk
from tests.console.clerk import FACTORY, HOUSEHOLD, SHEET, Clerk, household_net, january_net, registers
from tests.console.consoles import SAME_ORIGIN, words
from tests.market.offices import Office, use_cases
from tests.support import suppliers
from tools.samples.workspaces import LOCATION, eur, malo

pytestmark = pytest.mark.slow

JANUARY = f"/locations/{LOCATION}/periods/month:2025-01-01"
SPIKE = {"2025-01-14T10:15": 25_025}
WITH_THE_SPIKE = january_net(99_400, 100_100)


@pytest.fixture
def clerk(workspace, console):
    workspace.write("sheets/own.toml", SHEET + '[services]\nvisit = [{ text = "Anfahrt", eur = 40.00 }]\n')
    workspace.contracts(HOUSEHOLD)
    return Clerk(console(workspace.folder))


@pytest.fixture
def spike(workspace, clerk):
    workspace.contracts(FACTORY, HOUSEHOLD | {"location": malo(2)})
    workspace.profile("2025-01-01", "2025-01-31", 25, at=SPIKE)
    workspace.bill(status=1)
    return clerk.open(JANUARY)


def nets(workspace):
    return [Decimal(document["net"]) for document in workspace.documents()]


def test_releasing_a_spike_shows_its_million_before_anything_is_issued(workspace, spike):
    assert spike.press("Release the values").net == WITH_THE_SPIKE > 10**6
    assert f"Confirm: +{WITH_THE_SPIKE:,} € net" in spike.says
    assert (nets(workspace), len(workspace.open_periods())) == ([], 1)
    assert "needs a name and a reason" in spike.confirm(reason=" ").says
    assert "Done" in spike.confirm(reason="Ofen angefahren").says
    assert nets(workspace) == [WITH_THE_SPIKE]
    assert "Released and billed" in spike.open(JANUARY).says
    (recorded,) = spike.client.get("/api/actions").json()["items"]
    assert (recorded["by"], recorded["reason"], recorded["location"]) == ("Abrechnung", "Ofen angefahren", LOCATION)
    assert spike.open(f"/actions/{recorded['id']}").net == WITH_THE_SPIKE


def test_a_release_is_refused_if_a_waiting_file_changes_the_values(workspace, spike):
    workspace.profile("2025-01-14", "2025-01-14", 25, at={"2025-01-14T10:15": 50_000})
    assert "The values have changed since they were shown" in spike.press("Release the values").says
    assert not spike.can("Confirm")
    assert "200,000 kW" in spike.press("Start a billing run").says


def test_what_comes_between_the_preview_and_the_confirmation_is_shown_before_it_is_billed(workspace, spike):
    first = dict(spike.press("Release the values").page.forms[-1].fields) | {"by": "A", "reason": "B"}
    workspace.delivery(registers(("2025-01-01", 100), ("2025-03-01", 700), location=malo(2)))
    assert "Not carried out" in spike.confirm().says
    assert (spike.net, nets(workspace)) == (WITH_THE_SPIKE + household_net(600), [])
    assert "Not carried out" in spike.post(spike.response.url, first).says
    again = dict(spike.page.forms[-1].fields) | {"by": "A", "reason": "B"}
    for _ in range(2):
        assert "Done" in spike.post(spike.response.url, again).says
    assert sorted(nets(workspace)) == [household_net(600), WITH_THE_SPIKE]
    assert spike.client.get("/api/actions").json()["total"] == 1


def test_a_withdrawn_day_lets_the_earlier_values_count_again(workspace, clerk):
    workspace.contracts(FACTORY)
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    workspace.profile("2025-01-14", "2025-01-14", 50)
    workspace.bill()
    clerk.open(f"/locations/{LOCATION}").follow("Withdraw values")
    assert "Neither a day nor a delivery" in clerk.press("Show the effect").says
    clerk.press("Show the effect", day="2025-01-14", file="readings/002.csv")
    assert clerk.net == clerk.confirm().net == january_net(74_400, 100) - january_net(76_800, 200)
    assert sum(nets(workspace)) == january_net(74_400, 100)


def test_drafts_are_listed_by_their_change_and_approved_singly_ticked_or_all(workspace, clerk):
    more_kwh = {malo(1): 10, malo(2): -400, malo(3): 200, malo(4): 50}
    workspace.contracts(*(HOUSEHOLD | {"location": one, "connection_user": f"Haus {one}"} for one in more_kwh))
    for location in more_kwh:
        workspace.registers(("2025-01-01", 100), ("2025-03-01", 700), location=location)
    workspace.bill()
    workspace.settings('approve = "all"')
    for location, kwh in more_kwh.items():
        workspace.registers(("2025-03-01", 700 + kwh), location=location)
    workspace.bill(status=1)
    change = {location: household_net(600 + kwh) - household_net(600) for location, kwh in more_kwh.items()}

    assert {row["billed_until"] for row in clerk.client.get("/api/locations").json()["items"]} == {"2025-02-28"}
    clerk.open("/").follow("4 drafts wait for approval")
    assert clerk.page.xpath("//tbody//th/small/text()") == [f"Haus {malo(n)}" for n in (2, 3, 4, 1)]
    assert f"{household_net(600)} NB-00000003 {household_net(800)} +{change[malo(3)]}" in clerk.says
    assert "No draft is chosen" in clerk.press("Approve those ticked").says
    assert clerk.open("/drafts").press(f"Approve … {malo(2)}").confirm().net == change[malo(2)]
    ticked = {f"at:{malo(1)}": "on", f"at:{malo(4)}": "on"}
    assert (
        clerk.open("/drafts").press("Approve those ticked", **ticked).confirm().net == change[malo(1)] + change[malo(4)]
    )
    assert clerk.follow("Back").press("Approve all").confirm().net == change[malo(3)]
    assert sum(nets(workspace)) == sum(household_net(600 + kwh) for kwh in more_kwh.values())


def test_a_typed_reading_is_billed_and_a_later_one_corrects_it(workspace, clerk):
    workspace.registers(("2025-01-01", 100, "Z-1"))
    workspace.bill()
    clerk.open(f"/locations/{LOCATION}").follow("Enter a reading")
    for typed, says in (({"value": "1.250"}, "thousands or decimals"), ({"day": "2099-01-01"}, "is yet to come")):
        assert says in clerk.press("Show the effect", **{"day": "2025-03-01", "value": "700"} | typed).says
    clerk.press("Show the effect", day="2025-03-01", value="7000").follow("Change the entry")
    assert clerk.press("Show the effect", value="700,0").confirm().net == household_net(600)
    workspace.registers(("2025-03-01", 900, "Z-1"))  # It waits, and the clerk's word comes after it.
    clerk.follow("Back").follow("Enter a reading").press("Show the effect", day="2025-03-01", value="800").confirm()
    assert [Decimal(invoice["net"]) for invoice in workspace.bill()] == [household_net(700)]


def test_a_missing_reading_is_estimated(workspace, clerk):
    workspace.registers(("2025-01-01", 100))
    workspace.bill()
    assert "no earlier use is known" in clerk.open("/open/waiting").press("Estimate all overdue").says
    clerk.open("/open/waiting").follow("Review").follow("Estimate a reading").press(
        "Show the effect", yearly_kwh="3650"
    )
    assert [clerk.net, clerk.confirm().net, *nets(workspace)] == [household_net(590)] * 3  # 10 kWh on each of 59 days


def test_a_reading_that_is_missing_before_a_later_one_is_estimated(workspace, clerk):
    workspace.registers(("2025-01-01", 100), ("2025-06-01", 1610))
    workspace.bill(status=1)
    assert ("2025-01-01", "gap") in workspace.causes()
    assert clerk.open("/open/held").press("Estimate all overdue").net == household_net(590)  # 59 of 151 days
    clerk.open(f"/locations/{LOCATION}/periods/reading:2025-01-01").follow("Estimate a reading")
    assert clerk.press("Show the effect").confirm().net == household_net(590)


def test_an_order_is_entered_once_and_can_be_changed_and_voided(workspace, clerk):
    workspace.orders({"date": "2025-01-10", "service": "visit"})
    workspace.bill()
    form, order = f"/locations/{LOCATION}/enter/order", {"date": "2025-02-03", "service": "visit"}
    assert clerk.open(form).press("Show the effect", order="7", quantity="2", **order).confirm().net == eur(2, 40)
    assert "There is an order 7 already" in clerk.open(form).press("Show the effect", order="007", **order).says
    assert "stands in orders.csv" in clerk.open(form).press("Show the effect", order="A-1", **order).says
    assert len(workspace.bill()) == 2
    assert clerk.open(form).follow("Change").press("Show the effect", quantity="3").confirm().net == 40
    assert clerk.open(form).follow("Change").press("Show the effect", void="yes").confirm().net == -120
    assert sum(nets(workspace)) == 40


def test_rejections_are_upheld_or_replaced_from_the_open_items(workspace, console, set_clock):
    office = Office(workspace, set_clock)
    _, invoice = office.invoiced()
    office.suppliers.answer(suppliers.rejection(invoice, "A23", line=1))
    office.bill(6)
    clerk = Clerk(console(workspace.folder)).open("/").follow("Suppliers have rejected 1 document")
    assert "E_0406 A23 at line 1" in clerk.says
    assert (clerk.press("Uphold").net, office.suppliers.new()) == (0, [])
    clerk.confirm(reason="Der Preis steht so im Preisblatt")
    assert use_cases(office.suppliers.new()) == ["29001"]
    assert not clerk.follow("Back").can("Uphold")
    clerk.press("Send anew").confirm()
    assert [document["cancels"] for document in workspace.cancellations()] == [invoice.number]
    office.assert_sound()


def test_a_run_shows_its_progress_and_the_pages_answer_meanwhile(workspace, clerk, monkeypatch):
    workspace.registers(("2025-01-01", 100), ("2025-03-01", 700))
    bill, reached, go_on = Desk.decide_and_bill, threading.Event(), threading.Event()

    def pausing(desk):
        tell = desk.progress

        def progress(step, done, total):
            tell(step, done, total)
            if step == "Billing locations":
                reached.set()
                go_on.wait(60)

        desk.progress = progress
        bill(desk)

    monkeypatch.setattr(Desk, "decide_and_bill", pausing)
    job = clerk.client.post("/runs", headers=SAME_ORIGIN).headers["location"]
    assert reached.wait(60)
    try:
        assert "Billing locations: 0 of 1" in words(clerk.client.get(job))
        assert "Under way: Billing run" in clerk.open("/").says
    finally:
        go_on.set()
    assert clerk.open(job).net == household_net(600)
    archive = clerk.client.get(clerk.page.xpath("//a[text()='All as PDF']/@href")[0])
    assert b"NB-00000001.pdf" in archive.content


def test_the_overview_tells_of_waiting_input_unusable_settings_and_prices_that_run_out(workspace, clerk, set_clock):
    workspace.contracts(FACTORY)
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    assert "Every period that ends in this month is billed" in clerk.open("/").says
    assert "The sheet own ran out on 2025-12-31" in clerk.says
    workspace.settings("approve = ")
    assert "no run has taken in yet" in clerk.open("/").says
    assert "Every period" not in clerk.says
    assert "could not be completed" in clerk.press("Start a billing run").says
    assert "netzbill.toml, line" in clerk.open("/").says
    workspace.settings()
    clerk.press("Start a billing run")
    assert "Every period that ends in this month is billed" in clerk.open("/").says


def test_instalments_that_an_invoice_sets_off_count_once(workspace, clerk):
    workspace.contracts(HOUSEHOLD | {"instalment": 30})
    workspace.registers(("2025-01-01", 100), ("2025-03-01", 700))
    assert clerk.open("/").press("Trial run").net == clerk.confirm().net == household_net(600)
    assert "Instalments: 2 60.00 €" in clerk.says
    assert clerk.open("/actions").follow("Billing run").net == household_net(600)


def test_an_advice_that_also_pays_a_former_systems_invoice_is_taken_for_the_rest(workspace, console, set_clock):
    office = Office(workspace, set_clock)
    _, invoice = office.invoiced()
    office.suppliers.answer(suppliers.payment(invoice, invoice).replace(invoice.number.encode(), b"ALT-4711", 1))
    office.bill(6, status=1)
    clerk = Clerk(console(workspace.folder)).open("/").press("Take its other answers").confirm()
    assert (office.states(), "refused row" in clerk.open("/").says) == ({}, False)
