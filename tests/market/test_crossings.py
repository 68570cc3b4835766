"""Answers that cross what netzbill has done, and documents that reach a supplier beside the market's process."""

from decimal import Decimal

import pytest

from tests.market.offices import HOUSEHOLD, Office, use_cases
from tests.support import suppliers
from tests.support.suppliers import put_on_edifact
from tools.samples.workspaces import LOCATION, SUPPLIERS

pytestmark = pytest.mark.slow

INSTALMENT_EUR = Decimal("35.70")  # 30 € and 19 % VAT


@pytest.fixture
def office(workspace, set_clock):
    return Office(workspace, set_clock)


def switch_off(office):
    office.workspace.write("suppliers.csv", SUPPLIERS)


def with_instalments(office):
    office.household(instalment=30)
    return [one for one in office.bill(2) if one.is_invoic]


def test_a_rejected_instalment_is_not_set_off_nor_issued_again_once_its_supplier_is_switched_off(office):
    january, february = with_instalments(office)
    office.suppliers.pay([january])
    office.suppliers.answer(suppliers.rejection(february, "A26"))
    switch_off(office)
    assert not any(one.is_invoic for one in office.bill(3))
    *_, cancellation, invoice = issued = office.workspace.documents()
    assert cancellation["cancels"] == february.number
    assert Decimal(invoice["gross"]) - Decimal(invoice["due"]) == INSTALMENT_EUR
    assert office.states() == {}
    office.household(instalment=30, site_street="Neuweg 1")
    office.bill(4)
    assert office.workspace.documents() == issued


@pytest.mark.parametrize("by_reissue", [False, True])
def test_an_invoice_that_is_cancelled_while_its_supplier_is_off_is_closed_and_blocks_no_later_one(office, by_reissue):
    _, first = office.invoiced()
    switch_off(office)
    if by_reissue:
        office.workspace.write("suppliers.csv", SUPPLIERS.replace("Marktplatz 2", "Neuweg 1"))
        office.decide("reissue", first.number)
    else:
        office.workspace.registers(("2025-03-01", 1700))
        office.bill(6)
    assert office.states("--all") == {first.number: "cancelled"}
    put_on_edifact(office.workspace)
    office.workspace.registers(("2025-03-01", 1800))
    office.bill(9)
    assert use_cases(office.bill(12)) == ["31002"]


def test_an_instalment_that_was_set_off_beside_the_process_is_not_missed_in_the_next_invoice(office):
    office.workspace.contracts(HOUSEHOLD | {"instalment": 30, "end": "2025-01-31"})
    office.workspace.registers(("2025-01-01", 1000))
    office.suppliers.pay(office.bill(2))
    switch_off(office)
    office.workspace.registers(("2025-01-20", 1200))
    office.bill(3)
    settling = office.workspace.documents()[-1]
    assert Decimal(settling["gross"]) - Decimal(settling["due"]) == INSTALMENT_EUR
    put_on_edifact(office.workspace)
    office.workspace.registers(("2025-02-01", 1300))
    office.bill(9)
    (invoice,) = office.bill(12)
    assert (invoice.use_case, invoice.content.values("RFF", "AFL")) == ("31002", [])


def test_a_former_systems_instalment_is_set_off_although_it_is_younger_than_the_first_message(office):
    office.workspace.settings("start = 2025-01-01")
    office.workspace.write(
        "instalments.csv", f"location,number,month,net,issued_on\n{LOCATION},ALT-2,2025-02,30,2026-11-03\n"
    )
    (january,) = with_instalments(office)
    office.suppliers.pay([january])
    (invoice,) = office.bill(5)
    assert sorted(invoice.content.values("RFF", "AFL")) == ["ALT-2", january.number]


def test_an_instalment_whose_days_are_settled_is_not_reissued(office):
    january, february = with_instalments(office)
    office.suppliers.pay([january, february])
    assert use_cases(office.bill(5)) == ["31002"]
    issued, path = office.workspace.documents(), office.workspace.folder / "suppliers.csv"
    path.write_text(path.read_text().replace("Marktplatz 2", "Neuweg 1"))
    assert office.decide("reissue", january.number, status=1) == []
    assert f"An invoice has settled the days of {january.number}" in office.said
    assert office.workspace.documents() == issued


def test_the_cancellation_of_an_unanswered_invoice_is_open_while_it_counts_as_never_received(office):
    _, first = office.invoiced()
    cancellation, replacement = office.decide("correct", first.number)
    office.suppliers.answer(suppliers.syntax_error(cancellation))
    office.bill(6)
    assert office.states() == {cancellation.number: "rejected", replacement.number: "rejected"}
    again, last = office.decide("correct", cancellation.number, replacement.number)
    assert again.number == cancellation.number
    assert office.states() == {last.number: "unanswered"}


def test_a_withheld_cancellation_goes_out_once_its_invoice_is_accepted_after_all(office):
    _, first = office.invoiced()
    office.suppliers.answer(suppliers.not_processable(first))
    office.bill(6)
    (replacement,) = office.decide("correct", first.number)
    office.suppliers.pay([first])
    (cancellation,) = office.bill(9)
    assert (cancellation.content.value("RFF", "OI"), cancellation.due) == (first.number, -first.due)
    assert office.states() == {cancellation.number: "unanswered", replacement.number: "unanswered"}
    assert office.bill(10) == []


def test_an_upheld_note_holds_its_invoice_until_the_dispute_has_arrived(office):
    office.household()
    note = office.bill(2)[-1]
    office.suppliers.answer(suppliers.note_answer(note, "A01"))
    office.bill(3, status=1)
    (dispute,) = office.decide("uphold", note.number)
    office.suppliers.answer(suppliers.syntax_error(dispute))
    assert office.bill(5, status=1) == []
    assert office.workspace.causes() == [("2025-01-01", "not_received")]
    assert use_cases(office.decide("correct", dispute.number)) == ["29002", "31002"]


def test_an_accepted_invoice_is_not_reported_as_never_received(office):
    _, invoice = office.invoiced()
    office.suppliers.pay([invoice])
    office.suppliers.answer(suppliers.syntax_error(invoice))
    office.bill(6)
    assert "is accepted and stays so" in office.said
    assert "Counts as never received" not in office.said + office.workspace.last.stdout
