"""`netzbill check` on folders as people have them, and the same check as a function."""

import gzip
import json
from datetime import date

import pytest

from netzbill.problems import Refusal
from netzbill_market.checking import folder
from netzbill_market.checking.codes import meaning
from netzbill_market.checking.judging import judge
from netzbill_market.checking.reading import read
from tests.support import market_cases as c
from tests.support import market_files as f
from tests.support.market_cases import BEFORE_READING, READING
from tests.support.workspaces import netzbill

WRONG_PRICE = READING.with_line(2, price="0.08")
TEXT = bytes(WRONG_PRICE).decode("latin-1")


def steps(verdicts):
    return [(verdict.number, one.step) for verdict in verdicts for one in verdict.findings]


def with_invoice(tmp_path, content, name="INVOIC__a.txt"):
    f.write(tmp_path, BEFORE_READING)
    (tmp_path / name).write_bytes(content)
    return folder.check(tmp_path)


def test_a_sound_folder_ends_with_status_0_and_lists_what_is_undecided(tmp_path):
    result = netzbill("check", f.write(tmp_path, [*BEFORE_READING, READING]))
    assert (result.status, result.stderr) == (0, "Checked 1 delivery note, 1 invoice: no finding.\n")
    assert "E_0406 1 the metering operator's values 335 340" in " ".join(result.stdout.split())


def test_the_table_names_step_code_and_line(tmp_path):
    result = netzbill("check", f.write(tmp_path, [*BEFORE_READING, WRONG_PRICE]))
    assert result.status == 1
    assert " ".join(result.stdout.splitlines()[1].split()) == (
        "N9 53000000017 E_0406 350 A35 2 The price is not that of the price sheet: 1-02-0-002 has 0.07 €, not 0.08 €."
    )


def test_json_lines_have_a_verdict_on_each_file_but_none_on_the_context(tmp_path):
    archive, new = f.write(tmp_path / "archive", BEFORE_READING), f.write(tmp_path / "new", [READING])
    result = netzbill("check", new, "--context", archive, "--received", "2026-07-07", "--format", "jsonl")
    (verdict,) = map(json.loads, result.stdout.splitlines())
    assert (result.status, verdict["number"], verdict["kind"], verdict["rejected"]) == (1, "N9", "invoice", True)
    assert [(one["step"], one["code"], one["line"]) for one in verdict["findings"]] == [(31, "A10", None)]
    assert {"steps": [335, 340], "lacks": "the metering operator's values"} in verdict["undecided"]


def test_a_broken_file_is_named_and_ends_with_status_1(tmp_path):
    (f.write(tmp_path, [*BEFORE_READING, READING]) / "cut.txt").write_bytes(bytes(READING)[:300])
    result = netzbill("check", tmp_path)
    assert result.status == 1
    assert "cut.txt: the file ends in the middle" in result.stderr
    assert "1 invoice: no finding" in result.stderr


def test_a_folder_that_is_not_there_is_wrong_usage(tmp_path):
    assert netzbill("check", tmp_path / "nowhere").status == 2


def test_in_a_complete_folder_what_is_missing_was_never_sent(tmp_path):
    f.write(tmp_path, [READING])
    assert steps(folder.check(tmp_path).verdicts) == []
    assert {1, 55, 77} <= {step for _, step in steps(folder.check(tmp_path, is_complete=True).verdicts)}


FORMS = {
    "a segment to a line": TEXT.replace("'", "'\r\n").encode("latin-1"),
    "wrapped at 80": "\n".join(TEXT[at : at + 80] for at in range(0, len(TEXT), 80)).encode("latin-1"),
    "UTF-8 with a mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "without UNA": TEXT[9:].encode("latin-1"),
    "decimal commas": TEXT.replace(".", ",").encode("latin-1"),
    "other separators": TEXT.replace("?+", "\0").translate(str.maketrans("+:'\0", "|^~+")).encode("latin-1"),
    "compressed": gzip.compress(bytes(WRONG_PRICE)),
    "another time zone": bytes(WRONG_PRICE.sub("156:202606302200?+00:303", "156:202607010000?+02:303")),
    "beside a message of another kind": bytes(f.File("ORDERS", "2026-07-06", "BGM+Z51+1'")) + bytes(WRONG_PRICE),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_verdict(tmp_path, form):
    result = with_invoice(tmp_path, FORMS[form])
    assert (steps(result.verdicts), result.problems) == ([("N9", 350)], [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is no EDIFACT"),
        (TEXT[: TEXT.index("UNZ")].encode(), "ends before its interchange"),
        (TEXT.replace("PYT+3'", "").encode(), "UNT counts"),
        (TEXT.replace("UNZ+1", "UNZ+2").encode(), "UNZ counts 2 messages, but there are 1"),
        (TEXT.replace("UNH+1", "UNH+2").encode(), "UNT closes '1', but '2' is open"),
        (TEXT.replace("UNT+", "UNX+").encode(), "has no UNT"),
        (TEXT.replace("UNH+", "UNX+").encode(), "outside any message"),
        (gzip.compress(bytes(READING))[:200], "cannot be read"),
    ],
)
def test_a_file_with_broken_syntax_is_refused_whole(tmp_path, content, cause):
    result = with_invoice(tmp_path, content)
    (problem,) = result.problems
    assert (cause in problem.cause, problem.file, problem.warning) == (True, str(tmp_path / "INVOIC__a.txt"), False)
    assert [verdict.kind for verdict in result.verdicts] == ["delivery note"]


def test_an_unreadable_message_is_rejected_and_its_neighbour_is_judged(tmp_path):
    unreadable = READING.but(number="N8").sub("MOA+203:105.00", "MOA+203:1e2")
    verdicts = with_invoice(tmp_path, f.interchange(unreadable, WRONG_PRICE.file)).verdicts
    assert sorted(steps(verdicts)) == [("N8", None), ("N9", 350)]
    assert any("in line 2, MOA+203 has '1e2'" in one.text for verdict in verdicts for one in verdict.findings)


def test_other_files_and_copies_are_named_and_change_nothing(tmp_path):
    f.write(tmp_path, [READING.sub("N9+9", "N9+7"), *BEFORE_READING, READING, READING])
    (tmp_path / "letter.pdf").write_bytes(b"%PDF-1.7")
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    result = folder.check(tmp_path)
    assert [(verdict.number, verdict.rejected) for verdict in result.verdicts] == [("L1", False), ("N9", False)]
    assert [(problem.file.rpartition("/")[2], problem.warning) for problem in result.problems] == [
        ("05.txt", True),
        ("letter.pdf", True),
    ]


def test_what_went_to_another_supplier_does_not_count(tmp_path):
    to_another = f.File("INVOIC", READING.on, READING.file.body.replace(f.SUPPLIER, "9900000000037"))
    assert steps(folder.check(f.write(tmp_path, [*BEFORE_READING, to_another, READING])).verdicts) == []


def test_the_samples_of_the_market_are_read(shared):
    messages = [one for file in sorted((shared / "market/samples").glob("*.edi")) for one in read(file.read_bytes())]
    kinds = [type(message).__name__ for message in messages]
    assert [kinds.count(kind) for kind in ("Sheet", "Terms", "Answer", "Receipt", "Unreadable")] == [4, 1, 4, 4, 0]


def test_new_messages_are_judged_in_turn_by_earlier_ones_in_any_order():
    earlier = [message for file in (READING, *BEFORE_READING) for message in read(bytes(file))]
    cancellation = bytes(READING.cancellation("N10", "2026-09-07"))
    replacement = bytes(READING.but(number="N11", on="2026-09-07", due="2026-09-22"))
    assert steps(judge([cancellation, replacement], earlier, date(2026, 9, 7))) == []
    assert steps(judge([replacement, cancellation], earlier, date(2026, 9, 7))) == [("N11", 49)]
    assert steps(judge([cancellation, replacement], earlier, date(2026, 9, 6))) == [("N11", 20)]
    with pytest.raises(Refusal):
        judge([cancellation[:-20]], earlier, date(2026, 9, 7))


def test_no_missing_or_garbled_segment_stops_the_check():
    earlier = [message for file in c.BEFORE_DECEMBER[:-1] for message in read(bytes(file))]
    for file, other in ((c.DECEMBER.file, c.DECEMBER_NOTE), (c.DECEMBER_NOTE, c.DECEMBER.file)):
        for segment in dict.fromkeys(file.body.split("'")[:-1]):
            for garbled in ("", segment[:7] + "'", segment.replace("2026", "9999") + "'"):
                spoilt = file.sub(f"{segment}'", garbled)
                pair = [spoilt, other] if file.type == "MSCONS" else [other, spoilt]
                assert judge(map(bytes, pair), earlier, date(2027, 1, 14))


def test_a_code_means_something_only_with_its_tree():
    assert "dated later" in meaning("E_0406", "A07")
    assert "VAT rate" in meaning("E_0503", "A07")
    assert meaning("E_0407", "A23") == meaning("E_0406", "A23")
    assert (meaning("E_0407", "AC1") is None, meaning("E_0406", "AC1"), meaning("G_0079", "5")) == (False, None, None)
