"""What goes to a supplier before an invoice, and when the invoice follows."""

import json

import pytest

from netzbill_market import invoic
from tests.market.offices import HOUSEHOLD, PLANT, Office, use_cases
from tests.support import suppliers
from tests.support.suppliers import put_on_edifact
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIERS, malo

pytestmark = pytest.mark.slow


@pytest.fixture
def office(workspace, set_clock):
    return Office(workspace, set_clock)


def waiting(office):
    return [entry["cause"] for entry in office.workspace.open_periods("waiting") if entry["draft"]]


def test_the_invoice_follows_prices_terms_and_note_on_the_third_working_day_of_silence(office):
    office.household()
    *_, terms, note = announced = office.bill(5)
    assert (set(use_cases(announced[:-2])), use_cases([terms, note])) == ({"27003"}, ["55218", "13019"])
    assert (office.bill(9), office.workspace.documents(), waiting(office)) == ([], [], ["supplier"])
    assert "it is issued on 2026-11-10" in office.said
    (invoice,) = office.bill(10)
    assert (invoice.number, invoice.content.value("RFF", "ACE")) == ("NB-00000001", note.number)
    assert invoice.file == f"INVOIC__9900000000029_9900000000011_20261110_{invoice.reference}.txt"
    assert office.bill(11) == []
    office.assert_sound()


def test_an_agreed_note_lets_the_invoice_go_at_once(office):
    office.household()
    office.suppliers.answer(suppliers.note_answer(office.bill(2)[-1]))
    assert use_cases(office.bill(2)) == ["31002"]


def test_a_contested_note_holds_the_invoice_until_the_readings_are_mended(office):
    office.household()
    note = office.bill(2)[-1]
    office.suppliers.answer(suppliers.note_answer(note, contested_by="A06"))
    assert (office.bill(9, status=1), office.workspace.causes()) == ([], [("2025-01-01", "contested")])
    assert f"contests the delivery note {note.number}, by E_0456 A06" in office.said
    office.workspace.registers(("2025-03-01", 1550))
    cancellation, second = office.bill(10)
    assert (cancellation.use_case, cancellation.content.value("RFF", "ACW")) == ("13006", note.number)
    assert second.content.values("QTY", "Z31") == ["550"]
    (invoice,) = office.bill(13)
    assert invoice.content.value("RFF", "ACE") == second.number
    office.assert_sound()


def test_an_upheld_note_is_disputed_and_its_invoice_goes(office):
    office.household()
    note = office.bill(2)[-1]
    office.suppliers.answer(suppliers.note_answer(note, contested_by="A06"))
    office.bill(9, status=1)
    comdis, invoice = office.decide("uphold", note.number)
    assert (comdis.use_case, comdis.content.all("DOC"), invoice.use_case) == (
        "29002",
        [[["Z41"], [note.number]]],
        "31002",
    )
    office.assert_sound()


def test_a_note_that_was_never_received_holds_its_invoice_and_is_sent_anew_without_a_cancellation(office):
    office.household()
    note = office.bill(2)[-1]
    office.suppliers.answer(suppliers.not_processable(note))
    assert (office.bill(9, status=1), office.workspace.causes()) == ([], [("2025-01-01", "not_received")])
    assert use_cases(office.decide("correct", note.number)) == ["13019"]
    assert (office.bill(11), use_cases(office.bill(12))) == ([], ["31002"])


def test_a_price_sheet_that_was_never_received_holds_the_invoice_until_it_is_sent_anew(office):
    office.household()
    announced = office.bill(2)
    office.suppliers.answer(suppliers.not_processable(announced[0]))
    assert office.bill(9, status=1) == []
    assert use_cases(office.decide("correct", announced[0].number)) == ["27003", "31002"]


def test_a_backlog_is_announced_in_one_file_and_invoiced_in_one(office):
    office.workspace.contracts(
        PLANT, PLANT | {"location": malo(2)}, PLANT | {"location": malo(3), "supplier": OTHER_SUPPLIER}
    )
    for number in (1, 2, 3):
        office.workspace.profile("2025-01-01", "2025-03-31", 100, location=malo(number))
    notes, invoices = [one for one in office.bill(2) if one.is_note], office.bill(5)
    for messages in (notes, invoices):
        assert (len(messages), len({one.file for one in messages})) == (9, 2)
    office.assert_sound()


def test_a_correction_cancels_its_note_first_and_its_invoice_only_with_the_replacement(office):
    _, invoice = office.invoiced()
    office.suppliers.pay([invoice])
    office.workspace.registers(("2025-03-01", 1700))
    assert (use_cases(office.bill(9)), office.workspace.cancellations()) == (["13006", "13019"], [])
    assert use_cases(office.bill(12)) == ["31004", "31002"]
    assert office.states() == {"NB-00000002": "unanswered", "NB-00000003": "unanswered"}
    office.assert_sound()


def test_a_correction_that_vanishes_leaves_the_supplier_with_the_note_of_the_invoice_in_force(office):
    office.invoiced()
    office.workspace.registers(("2025-03-01", 1700))
    office.bill(9)
    office.workspace.registers(("2025-03-01", 1600), ("2025-01-01", 1000))
    cancellation, note = office.bill(10)
    assert (cancellation.use_case, note.content.values("QTY", "Z31")) == ("13006", ["600"])
    assert (office.bill(20), len(office.workspace.documents())) == ([], 1)


def test_the_note_of_a_draft_that_vanishes_is_cancelled(office):
    office.household()
    office.bill(2)
    office.workspace.contracts(HOUSEHOLD | {"void": "yes"})
    office.workspace.run("bill")
    assert use_cases(office.suppliers.new()) == ["13006"]


def test_nothing_is_announced_before_a_clerk_has_approved(office):
    office.workspace.settings('approve = "all"')
    office.household()
    assert office.bill(2, status=1) == []
    assert use_cases(office.decide("approve", "--all"))[-1] == "13019"
    assert use_cases(office.bill(5)) == ["31002"]


def test_a_draft_that_would_be_rejected_gets_no_number(office, monkeypatch):
    office.household()
    office.bill(2)
    write = invoic.message

    def with_a_wrong_amount(*arguments):
        message = write(*arguments)
        return message._replace(body=tuple(one.replace("MOA+203:", "MOA+203:1") for one in message.body))

    with monkeypatch.context() as patch:
        patch.setattr(invoic, "message", with_a_wrong_amount)
        assert (office.bill(5, status=1), office.workspace.documents()) == ([], [])
    assert "would_be_rejected" in office.said
    assert "E_0406 A23 at line 1" in office.said
    assert [one.number for one in office.bill(6)] == ["NB-00000001"]


def test_only_accepted_instalments_are_set_off_and_the_others_are_cancelled_after_their_due_date(office):
    office.household(instalment=30)
    january, february = (one for one in office.bill(2) if one.is_invoic)
    office.suppliers.pay([january])
    assert (office.bill(19), waiting(office)) == ([], ["supplier"])
    assert office.states() == {february.number: "unanswered"}
    cancellation, invoice = office.bill(20)
    assert (cancellation.content.value("RFF", "OI"), invoice.content.values("RFF", "AFL")) == (
        february.number,
        [january.number],
    )
    assert office.states("--all") == {
        january.number: "accepted",
        february.number: "cancelled",
        cancellation.number: "cleared",
        invoice.number: "unanswered",
    }
    office.assert_sound()

    office.household(instalment=30, site_street="Neuweg 1")
    assert office.bill(23) == [], "the cancelled instalment does not come back"
    office.suppliers.pay([february])
    assert office.bill(24) == []
    assert office.states() == {cancellation.number: "unanswered", invoice.number: "unanswered"}


def test_a_rejected_instalment_is_not_waited_for(office):
    office.household(instalment=30)
    january, february = (one for one in office.bill(2) if one.is_invoic)
    office.suppliers.pay([january])
    office.suppliers.answer(suppliers.rejection(february, "A26"))
    assert use_cases(office.bill(5)) == ["31004", "31002"]


def test_a_settled_period_that_goes_to_another_supplier_is_cancelled_backwards_and_gets_no_new_instalments(office):
    office.household(instalment=30)
    office.suppliers.pay(office.bill(2))
    office.suppliers.pay(office.bill(5))
    office.workspace.contracts(HOUSEHOLD | {"instalment": 30, "supplier": OTHER_SUPPLIER})
    office.bill(9)
    *cancellations, invoice = office.bill(12)
    assert [one.content.value("RFF", "OI") for one in cancellations] == ["NB-00000003", "NB-00000002", "NB-00000001"]
    assert (invoice.recipient, invoice.content.values("RFF", "AFL")) == (OTHER_SUPPLIER, [])
    office.assert_sound()


def test_switching_a_supplier_on_changes_and_sends_no_issued_document(office):
    workspace = office.workspace
    workspace.write("suppliers.csv", SUPPLIERS)
    workspace.contracts(
        PLANT, HOUSEHOLD | {"location": malo(2), "instalment": 30}, HOUSEHOLD | {"location": malo(3), "instalment": 30}
    )
    workspace.profile("2025-01-01", "2025-02-28", 100)
    for number in (2, 3):
        workspace.registers(("2025-01-01", 1000), location=malo(number))
    workspace.registers(("2025-03-01", 1600), location=malo(2))
    office.bill(2)
    before = workspace.documents()
    put_on_edifact(workspace)
    assert (office.bill(3), workspace.documents(), office.states("--all")) == ([], before, {})

    workspace.profile("2025-03-01", "2025-04-30", 100)
    workspace.registers(("2025-03-01", 1600), location=malo(3))
    office.bill(4)
    office.bill(9)
    new = workspace.documents()[len(before) :]
    assert sorted((one["type"], len(one["set_offs"])) for one in new) == [
        ("invoice", 0),
        ("invoice", 0),
        ("invoice", 2),
    ]
    assert office.states().keys() == {one["number"] for one in new}

    workspace.registers(("2025-03-01", 1700), location=malo(2))
    office.bill(10)
    office.bill(13)
    assert office.states()[workspace.cancellations()[0]["number"]] == "e-invoice"
    office.assert_sound()


def test_what_invoic_cannot_carry_goes_out_as_an_e_invoice_and_is_listed(office):
    office.workspace.contracts(HOUSEHOLD)
    office.workspace.orders({"date": "2025-02-03", "service": "physical-disconnection-failed"})
    assert office.bill(2) == []
    assert "NB-00000001 is an e-invoice: No article id is known" in office.said
    assert b"CrossIndustryInvoice" in (office.workspace.folder / "outbox/e-invoices/NB-00000001.xml").read_bytes()
    assert office.states() == {"NB-00000001": "e-invoice"}
    office.turn_to(30)
    assert (office.states(), office.states("--all")) == ({}, {"NB-00000001": "e-invoice"})


def test_a_whole_years_reserve_price_for_a_part_of_the_year_is_not_held_but_goes_as_an_e_invoice(office):
    office.workspace.contracts(PLANT | {"end": "2025-01-31", "reserve_kw": 150})
    office.workspace.profile("2025-01-01", "2025-01-31", 100)
    assert (office.bill(2), office.states()) == ([], {"NB-00000001": "e-invoice"})
    assert "is billed for more days than it covers" in office.said


def test_a_later_day_is_rehearsed_without_storing_or_writing(office):
    office.household()
    office.bill(2)
    assert "Nothing would change" in office.workspace.run("bill", "--dry-run", "--today", "2026-11-04").stdout
    rehearsed = office.workspace.run("bill", "--dry-run", "--today", "2026-11-05")
    assert ("Would issue 1 invoice" in rehearsed.stdout, "Would write 1 message" in rehearsed.stderr) == (True, True)
    assert (office.suppliers.new(), office.workspace.documents()) == ([], [])
    assert office.workspace.run("bill", "--today", "2026-11-05").status == 2


def test_a_command_that_cannot_send_issues_nothing_and_leaves_it_to_the_next_run(office):
    office.workspace.contracts(HOUSEHOLD, HOUSEHOLD | {"location": malo(2)})
    office.workspace.registers(("2025-01-01", 1000), ("2025-03-01", 1600))
    office.workspace.registers(("2025-01-01", 1000), ("2025-03-01", 900_000), location=malo(2))
    office.bill(2, status=1)
    office.turn_to(5)
    assert office.workspace.decide("release", malo(2), "2025-01") == []
    assert use_cases(office.bill(6)) == ["55218", "13019", "31002"]


def test_a_reissue_passes_the_gates_and_an_export_gives_the_messages_as_they_were_sent(office, tmp_path):
    note, _ = office.invoiced()
    path = office.workspace.folder / "suppliers.csv"
    path.write_text(path.read_text().replace("Marktplatz", "Neuweg"))
    cancellation, invoice = office.decide("reissue", "NB-00000001")
    assert (cancellation.use_case, invoice.content.value("RFF", "ACE")) == ("31004", note.number)
    assert "Neuweg" in json.dumps(invoice.content.all("NAD", "MR"))
    for format, name in (("invoic", "NB-00000003.edi"), ("delivery-note", "NB-00000003.mscons")):
        assert office.workspace.run("export", "--format", format, "--out", tmp_path / "out").status == 0
        assert note.number.encode() in (tmp_path / "out" / name).read_bytes()
    office.assert_sound()
