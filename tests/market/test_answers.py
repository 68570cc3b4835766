"""What suppliers' answers change, and what a clerk does about them."""

import sqlite3
from contextlib import closing

import pytest

from netzbill_market import answers
from tests.market.offices import Office, use_cases
from tests.support import suppliers
from tests.support.suppliers import open_items
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER

FIRST = "NB-00000001"


@pytest.fixture
def office(workspace, set_clock):
    return Office(workspace, set_clock)


def record(office):
    with closing(sqlite3.connect(office.workspace.folder / "ledger.sqlite")) as ledger:
        return ledger.execute("SELECT * FROM market_record").fetchall()


def test_an_invoice_is_unanswered_then_overdue_and_then_paid_late(office):
    _, invoice = office.invoiced()
    (item,) = open_items(office.workspace.folder)
    assert [item[key] for key in ("number", "supplier", "due", "due_on", "state")] == [
        *(FIRST, SUPPLIER, f"{invoice.due:.2f}", "2026-11-24", "unanswered")
    ]
    office.turn_to(24)
    assert office.states() == {FIRST: "unanswered"}
    office.turn_to(25)
    assert office.states() == {FIRST: "overdue"}
    office.suppliers.pay([invoice])
    office.bill(26)
    assert (office.states(), office.states("--all")) == ({}, {FIRST: "accepted"})
    office.suppliers.answer(suppliers.rejection(invoice, "A18"))
    office.bill(27)
    assert (office.states(), "is accepted and stays so" in office.said) == ({}, True)


def test_billing_makes_the_folder_for_answers_but_a_dry_run_does_not(office):
    office.household()
    inbox = office.workspace.folder / "inbox"
    assert (office.workspace.run("bill", "--dry-run").status, inbox.exists()) == (0, False)
    office.bill(2)
    assert inbox.is_dir()


def test_a_rejection_is_shown_in_words_with_its_line_and_upheld_once(office):
    _, invoice = office.invoiced()
    office.suppliers.answer(suppliers.rejection(invoice, "A23", line=2, text="Preis?: zu hoch für uns"))
    office.bill(6)
    (item,) = open_items(office.workspace.folder)
    (reason,) = item["reasons"]
    assert (item["state"], reason["code"], reason["line"], reason["text"]) == (
        "rejected",
        "A23",
        2,
        "Preis: zu hoch für uns",
    )
    assert invoice.content.articles[1] in reason["line_text"]
    for text in (office.said, office.workspace.run("open-items").stdout):
        assert f"E_0406 A23 at line 2, {reason['line_text']}: {reason['meaning'].rstrip('.')}" in text
    (comdis,) = office.decide("uphold", FIRST)
    assert (comdis.use_case, comdis.content.all("DOC")[0][1], comdis.due) == ("29001", [FIRST], invoice.due)
    assert (office.states(), len(office.workspace.documents())) == ({FIRST: "upheld"}, 1)
    office.suppliers.answer(suppliers.rejection(invoice, "A23", line=2))
    office.bill(9)
    assert (office.decide("uphold", FIRST, status=1), office.states()) == ([], {FIRST: "rejected"})
    office.assert_sound()


def test_a_rejected_invoice_is_replaced_on_request_and_the_pair_is_cleared(office):
    note, invoice = office.invoiced()
    office.suppliers.answer(suppliers.rejection(invoice, "A06"))
    office.turn_to(10)
    cancellation, replacement = office.decide("correct", FIRST)
    assert (cancellation.use_case, replacement.due, replacement.content.value("RFF", "ACE")) == (
        "31004",
        invoice.due,
        note.number,
    )
    assert office.states("--all") == {
        FIRST: "cancelled",
        cancellation.number: "cleared",
        replacement.number: "unanswered",
    }
    assert open_items(office.workspace.folder)[0]["due_on"] == "2026-11-27"
    assert office.decide("correct", FIRST, status=1) == office.bill(11) == []
    office.assert_sound()


@pytest.mark.parametrize("refusal", [suppliers.syntax_error, suppliers.not_processable])
def test_an_invoice_that_was_never_received_is_replaced_without_sending_its_cancellation(office, refusal):
    _, invoice = office.invoiced()
    office.suppliers.answer(refusal(invoice))
    office.bill(30)
    assert (office.states(), "Counts as never received" in office.said) == ({FIRST: "rejected"}, True)
    assert office.decide("uphold", FIRST, status=1) == []
    assert [one.number for one in office.decide("correct", FIRST)] == ["NB-00000003"]
    assert office.states() == {"NB-00000003": "unanswered"}


def test_a_cancellation_that_was_never_received_is_sent_again(office):
    _, invoice = office.invoiced()
    office.suppliers.pay([invoice])
    office.workspace.registers(("2025-03-01", 1700))
    office.bill(9)
    cancellation, replacement = office.bill(12)
    office.suppliers.answer(suppliers.syntax_error(cancellation))
    again = office.decide("correct", cancellation.number, replacement.number)
    assert (use_cases(again), again[0].number) == (["31004", "31002"], cancellation.number)
    assert office.states() == {cancellation.number: "unanswered", "NB-00000005": "unanswered"}


def test_a_file_that_is_broken_foreign_or_about_an_unknown_number_changes_nothing_and_is_named(office):
    _, invoice = office.invoiced()
    sound, due = suppliers.payment(invoice), str(invoice.due).encode()
    faulty = {
        "cut.txt": (sound[:-30], "cut short|ends in the middle"),
        "empty.txt": (b"", "no EDIFACT"),
        "binary.txt": (bytes(range(256)), "no EDIFACT"),
        "miscounted.txt": (sound.replace(b"UNT+14", b"UNT+15"), "miscounts"),
        "total.txt": (sound.replace(b"UNS+S'MOA+12:", b"UNS+S'MOA+12:1"), "add up to"),
        "part.txt": (sound.replace(b"MOA+12:" + due, b"MOA+12:1.00"), "it pays 1.00 €"),
        "foreign.txt": (sound.replace(b"9900000000029", b"9900000000045"), "not this operator"),
        "other-supplier.txt": (sound.replace(SUPPLIER.encode(), OTHER_SUPPLIER.encode()), "has not sent"),
        "unknown.txt": (sound.replace(FIRST.encode(), b"NB-00000002"), "NB-00000002, which netzbill has not sent"),
        "orders.txt": (sound.replace(b"REMADV", b"ORDERS"), "only REMADV"),
    }
    before = record(office)
    for name, (content, _) in faulty.items():
        office.suppliers.answer(content, name)
    for status, label in ((1, "Refused"), (0, "Warning")):
        office.bill(6, status)
        for name, (_, cause) in faulty.items():
            (line,) = [line for line in office.said.splitlines() if line.startswith(f"{label}: inbox/{name}")]
            assert any(one in line for one in cause.split("|")), line
    assert record(office) == before
    for name in faulty:
        (office.workspace.folder / "inbox" / name).unlink()
    office.bill(9)
    assert "inbox/" not in office.said


def test_a_file_that_is_only_saved_again_is_not_called_a_repetition(office):
    _, invoice = office.invoiced()
    path = office.suppliers.answer(rejection := suppliers.rejection(invoice, "A18"), "first.txt")
    office.bill(6)
    before = record(office)
    office.suppliers.answer(rejection, path.name)
    office.bill(9)
    assert ("repeats" in office.said, record(office)) == (False, before)


def test_what_is_paid_is_listed_with_all_but_is_not_due(office):
    _, invoice = office.invoiced()
    assert f"1 document, {invoice.due:.2f} € due" in office.workspace.run("open-items", "--all").stdout
    office.suppliers.pay([invoice])
    office.bill(6)
    assert "1 document, 0.00 € due" in office.workspace.run("open-items", "--all").stdout


def test_a_repeated_file_changes_nothing_and_is_named(office):
    _, invoice = office.invoiced()
    office.suppliers.answer(rejection := suppliers.rejection(invoice, "A18"), "first.txt")
    office.decide("uphold", FIRST)
    before = record(office)
    office.suppliers.answer(rejection, "second.txt")
    office.bill(9)
    assert "inbox/second.txt: it repeats what inbox/first.txt has said" in office.said
    assert (record(office), office.states()) == (before, {FIRST: "upheld"})


def test_an_advice_that_also_pays_another_systems_invoice_counts_only_on_request(office):
    _, invoice = office.invoiced()
    path = office.suppliers.answer(suppliers.payment(invoice, invoice).replace(FIRST.encode(), b"ALT-4711", 1))
    office.bill(6, status=1)
    assert office.states() == {FIRST: "unanswered"}
    result = office.workspace.run("read-answers", path)
    assert (result.status, "ALT-4711" in result.stderr, office.states()) == (0, True, {})
    office.bill(9)
    assert "inbox/" not in office.said


def test_the_database_refuses_to_change_the_record(office):
    office.invoiced()
    with closing(sqlite3.connect(office.workspace.folder / "ledger.sqlite")) as ledger:
        for statement in ("DELETE FROM market_record", "UPDATE market_record SET packed = ''"):
            with pytest.raises(sqlite3.IntegrityError, match="never changed or deleted"):
                ledger.execute(statement)


@pytest.mark.parametrize(
    ("name", "about", "verdict", "reasons"),
    [
        ("remadv-33001", FIRST, "accepted", []),
        ("remadv-33002-gas", FIRST, "rejected", [("G_0079", "28", None, "Menge weicht ab")]),
        ("remadv-33003", FIRST, "rejected", [("E_0406", "A18", None, "")]),
        ("remadv-33004", FIRST, "rejected", [("E_0406", "A23", 2, "Rechenfehler")]),
        ("aperak-312", FIRST, "received", []),
        ("aperak-313", FIRST, "not_received", [("APERAK", "Z10", None, "52000000035")]),
        ("contrl-gas-received", "R2", "received", []),
        ("contrl-syntax-error", "I00000001", "not_received", [("CONTRL", "29", None, "in message 1")]),
    ],
)
def test_the_shared_samples_are_read_however_they_were_saved(shared, name, about, verdict, reasons):
    text = (shared / "market" / "samples" / f"{name}.edi").read_text("latin-1")
    (answer,) = answers.read(text.encode("latin-1"))
    found = [(one.tree, one.code, one.line, one.text) for one in answer.fact.reasons]
    assert (answer.number or answer.reference, answer.fact.verdict, found) == (about, verdict, reasons)
    for saved in (text.replace("'", "'\r\n").encode("utf-8-sig"), text.encode("utf-16"), text[9:].encode()):
        assert answers.read(saved) == [answer]
