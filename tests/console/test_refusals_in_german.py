"""Whatever refuses an input keeps its phrases on the way to a page."""

import html
import re
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from netzbill.problems import Refusal, Unusable
from netzbill_console import languages
from netzbill_market import answers
from netzbill_market.checking import articles, codes
from netzbill_market.checking.spans import Span
from netzbill_market.checking.verdicts import Finding
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_findings
from netzbill_meter_files.summary import summarise
from netzbill_workspace import example, folder
from tests.meter_files.reading import day, read
from tools.samples.writers import mscons

ENGLISH = re.compile(r"\b(?:the|and|is|of|not|should|has|no|with|or)\b", re.IGNORECASE)
CONTRACT = "location,supplier,sheet,start,metering,{column}\n52000000035,{supplier},{sheet},2024-01-01,slp,{cell}\n"
SHEET = 'name = "own"\ntitle = "Eigen"\ncommodity = "electricity"\nstatus = "final"\n'
SHEET += 'valid_from = 2025-01-01\nvalid_until = 2025-12-31\nrules = { time_share = "days" }\n'


def german(words):
    return html.unescape(str(languages.language("de").html(words)))


def both(problem):
    return german(problem.cause), german(problem.remedy)


@pytest.fixture
def problems_with(tmp_path):
    """The problems of the template's workspace, once one of its files has this text."""
    for path in Path(example.__file__).with_name("template").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "sheets").mkdir()
    known = folder.load(tmp_path).contracts.terms["52000000035"].contracts[0]

    def load(name, text, **cells):
        filled = text.format(supplier=known.supplier, sheet=known.sheet, **cells) if cells else text
        (tmp_path / name).write_text(filled, encoding="utf-8")
        try:
            return folder.load(tmp_path).problems
        except Unusable as unusable:
            return unusable.problems

    return load


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("end", "31.02.2025", "end: Den Tag 31.02.2025 gibt es nicht"),
        ("band", "mid", "band ist 'mid', aber der Wert muss 'low' oder 'high' sein"),
        ("instalment", "#NV", "instalment: #NV ist eine Fehlermeldung der Tabellenkalkulation"),
    ],
)
def test_a_contracts_row(problems_with, column, cell, cause):
    problem = problems_with("contracts.csv", CONTRACT, column=column, cell=cell)[0]
    remedy = "Korrigieren Sie die Zeile; bis dahin behält die Marktlokation ihre bisherigen Verträge."
    assert both(problem) == (cause, remedy)


def test_a_sheets_warning_has_a_decimal_comma(problems_with):
    (problem,) = problems_with("sheets/own.toml", SHEET + '[slp]\nstandard = { text = "SLP", ct_per_kwh = 0.07 }\n')
    cause = "0,07 ct/kWh ist sehr niedrig; das sieht nach € statt ct aus"
    assert both(problem) == (cause, "Vergleichen Sie das mit dem gedruckten Preisblatt.")


def test_a_fault_deep_in_an_mscons():
    (problem,) = read(mscons([day()]).replace(b"QTY+220", b"QTY+999", 1)).refusals
    fault = "Der Mengenqualifier '999' ist unbekannt; daher ist unklar, ob der Wert abgerechnet werden darf"
    assert re.fullmatch(rf"Nachricht \S+ für 51000000011: {fault}", german(problem.cause))


def test_an_ambiguous_table_asks_its_question():
    (problem,) = read("Zeit;Wert\n15.01.2025 00:15;8\n15.01.2025 00:30;4\n").refusals
    assert both(problem) == (
        "Die Einheit ist unklar: Nichts sagt, ob Spalte B 'Wert' kWh oder kW enthält",
        'In welcher Einheit stehen die Werte (unit = "kWh" oder "kW")?',
    )


def test_a_remadv_that_does_not_add_up():
    body = "RFF+Z13:33001'DOC+380+R-1'MOA+12:1200.5'UNS+S'MOA+12:7'"
    with pytest.raises(Refusal) as refused:
        answers.read(f"UNB+UNOC:3+1+2'UNH+1+REMADV'{body}UNT+7+1'UNZ+1+A'".encode())
    assert both(refused.value.problem) == (
        "Eine REMADV nennt die Summe 7 €, ihre Beträge ergeben aber 1.200,5 €",
        "Bitten Sie den Absender um eine fehlerfreie Datei.",
    )


def test_a_finding_of_the_check_has_german_days():
    detail = articles.why_not_admitted("1-10-3-001", Span(date(2025, 3, 1), date(2025, 4, 1)), "base")
    assert german(Finding(codes.NETWORK, 320, "A31", 1, detail).text) == (
        "Der Artikel ist in dieser Art von Rechnung oder an diesen Tagen nicht zugelassen: "
        "1-10-3-001 gilt nicht vom 01.03.2025 bis 31.03.2025."
    )


def assert_german(texts):
    assert texts
    assert [text for text in map(german, texts) if ENGLISH.search(text)] == []


def said_of(path):
    at = datetime(2026, 2, 1, tzinfo=UTC)
    summary = summarise(read_findings(path, name="datei", seen_at=at, options=SourceOptions(), is_gas=lambda _: False))
    notes = [text for note in summary.notes for text in (note.topic, note.text)]
    return notes + [text for problem in summary.problems for text in (problem.cause, problem.remedy)]


def test_no_english_is_said_of_the_shared_meter_files(shared):
    paths = [path for path in (shared / "meter-files").glob("*/*") if path.name != "truth.csv"]
    assert_german([text for path in paths for text in said_of(path)])


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"%PDF-1.7",
        b"PK\x03\x04kaputt",
        b"a;b\n1;2\n",
        b"Zeit;A kWh;B kWh\n15.01.2025 00:15;8;1\n15.01.2025 00:30;4;2\n",
        b"Zeit;Temperatur\n15.01.2025 00:15;8\n15.01.2025 00:30;4\n",
        b"location,obis,start,value\n51000000011,1.8.0,2025-01-01T00:00+01:00,1\n51000000011,1.29.0,gestern,1\n",
        b"location,obis,start,value\n51000000011,1.29.0,2025-01-01T00:00+01:00,x\n",
        b"location,obis,read_at,value\n51000000011,1.8.0,gestern,1\n51000000011,1.8.0,2025-01-01,x\n",
        b"UNB+UNOC:3+1+2'UNH+1+MSCONS:D:04B:UN:9.9'UNT+2+1'UNZ+2+A'",
    ],
)
def test_no_english_is_said_of_a_broken_meter_file(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert_german(said_of(tmp_path / "file"))


@pytest.mark.parametrize(
    ("name", "text", "cells"),
    [
        *(
            ("contracts.csv", CONTRACT, {"column": column, "cell": cell})
            for column, cell in [
                ("meters", "singel-rate"),
                ("instalment", "-5"),
                ("loss_percent", "500"),
                ("profile", "x9"),
                ("site_postcode", "12"),
                ("sheett", "x"),
                ("tariff", "a,b"),
            ]
        ),
        ("contracts.csv", "location;start\n", {}),
        ("suppliers.csv", "supplier,name\n9900000000003,\n", {}),
        ("Verträge.csv", "x", {}),
        ("sheets/own.toml", SHEET + "title = 1\n", {}),
        ("sheets/own.toml", SHEET + '[slp]\nstandard = { text = 1, ct_per_kwh = "viel", eur = 3 }\n', {}),
        ("sheets/own.toml", SHEET.replace("2025-12-31", '"bald"'), {}),
    ],
)
def test_no_english_is_said_of_a_broken_workspace(problems_with, name, text, cells):
    assert_german([words for one in problems_with(name, text, **cells) for words in (one.cause, one.remedy)])
