"""Archives, workbooks, and the limits."""

import gzip
import io
import zipfile
from datetime import time, timedelta
from decimal import Decimal

import openpyxl
import pytest
import xlwt
import xxhash

from netzbill_edifact.reading import MAX_SEGMENT_CHARACTERS
from netzbill_meter_files import limits
from tests.meter_files.reading import AUTUMN, HERE, SEEN_AT, THERE, as_values, day, read
from tools.samples.writers import BERLIN, german_excel, mscons, plain_table

TABLE = plain_table([day()])


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(**sheets):
    book = xlwt.Workbook()
    dated = xlwt.easyxf(num_format_str="DD.MM.YYYY HH:MM")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(line, column, value, *[dated] * hasattr(value, "year"))
    book.save(data := io.BytesIO())
    return data.getvalue()


def cells(profile):
    starts = (start.astimezone(BERLIN).replace(tzinfo=None) for start in profile.bounds())
    return [[start, float(Decimal(wh) / 1000)] for start, wh in zip(starts, profile.values_wh, strict=False)]


def test_packing_or_renaming_keeps_the_content_id():
    forms = [TABLE, gzip.compress(TABLE), zipped({"a/b.csv.gz": gzip.compress(TABLE)})]
    found = {read(form, f"{number}.dat").events[0].delivery.content_id for number, form in enumerate(forms)}
    assert found == {xxhash.xxh3_128_hexdigest(TABLE)}


def test_the_members_of_an_archive_have_one_date():
    nameless = b"start,value\n2025-01-15T00:00:00+01:00,1\n"
    members = {"b.csv": nameless, f"a/{THERE}.csv": nameless, "__MACOSX/._b.csv": b"\0", "c.pdf": b"%PDF-1.7"}
    found = read(zipped(members), f"{HERE}.zip")
    assert [(e.location, e.delivery.source, e.delivery.delivered_at - SEEN_AT) for e in found.events] == [
        (THERE, f"{HERE}.zip/a/{THERE}.csv", timedelta()),
        (HERE, f"{HERE}.zip/b.csv", timedelta()),
    ]
    assert [problem.file for problem in found.refusals] == [f"{HERE}.zip/c.pdf"]


def test_a_sighting_goes_ahead_of_its_values_or_says_that_there_are_none():
    members = {
        "a.pdf": b"%PDF-1.7",
        "b.csv": TABLE + b"a bad row\n",
        "c.csv": b"start,value\n2025-01-15T00:00:00+01:00,1\n",
        "d.edi": mscons([day()]),
        "e.csv": b"location,obis,start,value\n",
    }
    events = read(zipped(members), "in.zip", sightings=True).events
    assert [(e.source, e.has_values) if e.type == "file_seen" else e.delivery.source for e in events] == [
        ("in.zip/a.pdf", False),
        ("in.zip/b.csv", True),
        "in.zip/b.csv",
        ("in.zip/c.csv", False),
        ("in.zip/d.edi", True),
        "in.zip/d.edi",
        ("in.zip/e.csv", False),
    ]


def test_nothing_of_a_damaged_archive_is_taken():
    two = zipped({"a.csv": TABLE, "b.edi": mscons([day()])})
    flipped = two[:-300] + bytes([two[-300] ^ 1]) + two[-299:]
    for damaged in (gzip.compress(mscons([day(days=9)] * 3))[:-9], two[:-30], flipped):
        assert "cannot be unpacked" in read(damaged).refusal


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_workbooks_with_a_cover_sheet_and_a_sheet_for_each_channel(workbook):
    profiles = [day(AUTUMN), day(AUTUMN, obis="2.29.0", seed=1)]
    heading = [["Marktlokation", int(HERE)], [], ["Zeit", "kWh"]]
    sheets = {
        "Info": [["Kunde", "Muster"]],
        "Bezug": heading + cells(profiles[0]),
        "Einspeisung": heading + cells(profiles[1]),
    }
    assert read(gzip.compress(workbook(**sheets)), "book.gz").clean == as_values(profiles)


def test_a_workbook_with_times_of_day():
    rows = [[start.date(), (start + timedelta(minutes=15)).time(), kwh] for start, kwh in cells(day())]
    assert rows[-1][1] == time(0)
    rows[-1][1] = timedelta(days=1)
    assert read(xlsx(Werte=[["Datum", "Zeit", "kWh"], *rows])).clean == as_values([day()])


def test_the_plain_table_in_a_workbook():
    rows = [[int(HERE), "1-1:1.29.0", *row] for row in cells(day(AUTUMN))]
    assert read(xlsx(Werte=[["location", "obis", "start", "value"], *rows])).clean == as_values([day(AUTUMN)])


def test_sheets_that_differ_need_the_setting():
    book = xlsx(Alt=[["Zeit", "kWh"], *cells(day(seed=1))], Neu=[["Zeit", "kWh"], *cells(day())])
    assert "sheet = " in read(book).refusal
    assert read(book, sheet="neu").clean == as_values([day()])
    assert "no sheet" in read(book, sheet="Mai").refusal


def test_a_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(data := io.BytesIO())
    assert "limit" in read(data.getvalue()).refusal


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "no kind of meter file"),
        (b"<html><table>", "no kind of meter file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened"),
        (zipped({}), "no files"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))), "nesting"),
        (TABLE + b"9" * (2 * limits.LINE_BYTES), "a line exceeds"),
        (b"UNB+UNOC:3'UNH+" + b"9" * (2 * MAX_SEGMENT_CHARACTERS) + b"'UNZ+1'", "a segment exceeds"),
        (b"a;" * 5000 + b"1", "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_meter_file_is_refused(content, cause):
    assert cause in read(content).refusal


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", TABLE),
        ("UNPACKED_BYTES", gzip.compress(TABLE)),
        ("UNPACKED_BYTES", zipped({"a.csv": TABLE})),
        ("ARCHIVE_MEMBERS", zipped(dict.fromkeys(map(str, range(60)), TABLE))),
        ("CHANNEL_VALUES", TABLE),
        ("DISTINCT_TEXTS", TABLE),
        ("LINE_ITEM_VALUES", mscons([day()])),
        ("MESSAGE_VALUES", mscons([day()])),
        ("WHOLE_TABLE_BYTES", german_excel([day()])),
        ("WHOLE_TABLE_CELLS", german_excel([day()])),
        ("WORKBOOK_UNPACKED_BYTES", xlsx(Werte=cells(day()))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_beyond_a_limit_the_file_is_refused(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 50)
    assert "exceeds the limit of 50" in read(content).refusal
