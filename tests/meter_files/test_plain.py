import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from netzbill_meter_files import limits
from netzbill_meter_files.plain import frames, spool
from tests.meter_files.reading import AUTUMN, HERE, JANUARY, SEEN_AT, SPRING, THERE, as_values, day, read
from tools.samples.workspaces import malo
from tools.samples.writers import BERLIN, Profile, kilo, plain_table

TABLE = plain_table([day()]).decode()
GERMAN = re.sub(r"\.(\d+)$", r",\1", TABLE.replace(",", ";"), flags=re.MULTILINE)
SAVED = {
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "utf-16 without a mark": TABLE.encode("utf-16-le"),
    "cp1252 with a title": f"Zählerwerte März;;;\r\n;;;\r\n{GERMAN}".encode("cp1252"),
    "semicolons and points": TABLE.replace(",", ";"),
    "declared delimiter": f"sep=;\n{GERMAN}",
    "capitals and padding": TABLE.upper().replace(",", " , "),
    "blank rows": GERMAN.replace("\n", "\n\n;;;\n"),
    "carriage returns": TABLE.replace("\n", "\r"),
    "all quoted": "\r\n".join('"' + row.replace(";", '","') + '"' for row in GERMAN.splitlines()),
    "guarded ids": GERMAN.replace(HERE, f'="{HERE}"'),
    "ids as numbers": GERMAN.replace(HERE, "51.000.000.011"),
    "trailing delimiters": GERMAN.replace("\n", ";;\n"),
    "joined to itself": TABLE + TABLE,
    "no last line feed": TABLE.strip(),
    "no location": TABLE.replace(f"{HERE},", "").replace("location,", ""),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_however_it_was_saved_it_reads_the_same(saved):
    assert read(saved).clean == as_values([day()])


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("direction", [1, -1])
def test_stamps_without_an_offset_are_legal_time(start, direction):
    profile = day(start)
    stamps = (f"{bound.astimezone(BERLIN):%d.%m.%Y %H:%M}" for bound in profile.bounds())
    rows = [f"{HERE};1.29.0;{stamp};{kilo(wh, ',')}" for stamp, wh in zip(stamps, profile.values_wh, strict=False)]
    assert read("\n".join(["location;obis;start;value", *rows[::direction]])).clean == as_values([profile])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HERE, "51000000012", "check digit"),
        (HERE, "5.1E+10", "Excel"),
        (HERE, "", "no market location"),
        ("1.29.0", "1.8.0", "no load profile"),
        ("01-15", "02-30", "no date"),
        ("2025", "1925", "no date"),
        (":00:00+", ":07:00+", "not the start of an interval"),
        ("1.490", "many", "no number"),
        ("1.490", '"1.490', "no number"),
        ("1.490", "1,490", "more cells"),
        ("1.490", '"1,490"', "decimal mark is open"),
        ("1.490", "1e12", "larger than any meter"),
    ],
)
def test_a_bad_row_refuses_only_itself(old, new, cause):
    rows = TABLE.splitlines()
    rows[5] = rows[5].replace(old, new) + " " * (new == '"1.490') + "x" * (new == '"1.490')
    found = read("\n".join(["", *rows]))
    (problem,) = found.refusals
    assert (problem.row, len(found.values)) == (7, 95)
    assert cause in problem.cause


def test_of_two_values_for_one_interval_neither_is_taken():
    found = read(f"{TABLE}{HERE},1.29.0,2025-01-14T23:00:00Z,9.999\n")
    (problem,) = found.refusals
    assert (problem.row, len(found.values)) == (98, 95)
    assert "9999 Wh and in line 2 10 Wh" in problem.cause


def test_problems_are_capped():
    found = read(re.sub(r"\d\.\d+\n", "x\n", TABLE))
    assert len(found.refusals) == limits.PROBLEMS + 1
    assert "more problems" in found.refusals[-1].cause


def test_the_decimal_mark_is_found_after_weeks_of_zeros():
    profile = Profile(HERE, JANUARY, [0] * 3000 + [1250, 500])
    assert read(plain_table([profile]).replace(b"0.000", b"0").replace(b",", b";")).clean == as_values([profile])


def test_points_among_whole_numbers_in_a_german_table_are_not_guessed():
    table = f"location;start;value\n{HERE};15.01.2025 00:00;987\n{HERE};15.01.2025 00:15;1.250\n"
    assert "decimal_mark" in read(table).refusal
    assert list(read(table, decimal_mark=",").clean.values()) == [987_000, 1_250_000]


def test_status_and_empty_values():
    cells = ["1,", "1,S", "1,vorläufig", ",", "1,t"]
    found = read(
        "\n".join(
            [
                "obis,start,value,status",
                *(f"1.29.0,{at.isoformat()},{c}" for at, c in zip(day().bounds(), cells, strict=False)),
            ]
        )
    )
    assert [event.status for event in found.events] == ["TSP", None]


def test_blocks_are_months_however_the_rows_are_chunked(monkeypatch):
    monkeypatch.setattr(frames, "CHUNK_BYTES", 50_000)
    monkeypatch.setattr(spool, "_BATCH_READINGS", 5000)
    profiles = [day(datetime(2025, 9, 29, tzinfo=BERLIN), malo(n), days=35, seed=n) for n in range(5)]
    header, *rows = plain_table(profiles).splitlines(keepends=True)
    found = read(header + b"".join(sorted(rows, key=lambda row: row[23:48])))
    assert found.clean == as_values(profiles)
    assert [len(event.values_wh) for event in found.events] == [192, 2980, 192] * 5


def test_unbroken_and_flawed_chunks_give_one_series(monkeypatch):
    monkeypatch.setattr(frames, "CHUNK_BYTES", 200_000)
    profiles = [day(JANUARY, malo(n), days=12, seed=n) for n in range(12)]
    profiles[1].values_wh[700] = 2**31
    header, *rows = plain_table(profiles).splitlines(keepends=True)
    expected = as_values(profiles)
    assert read(header + b"".join(rows)).clean == expected

    # A gap, a blank line, and a location's first days at the end, the very first with another value too.
    twin = rows[9 * 1152].rpartition(b",")[0] + b",99999.5\n"
    moved = rows[9 * 1152 : 9 * 1152 + 500]
    rows = [*rows[:100], *rows[101:5000], b"\n", *rows[5000 : 9 * 1152], *rows[9 * 1152 + 500 :], *moved, twin]
    found = read(header + b"".join(rows))
    assert [problem.row for problem in found.refusals] == [len(rows) + 1]
    assert f"in line {len(rows) - 499} " in found.refusals[0].cause
    keys = list(expected)
    del expected[keys[100]], expected[keys[9 * 1152]]
    assert found.values == expected


def test_a_table_is_dated_when_it_is_seen():
    (event,) = read(TABLE, "readings/a.csv").events
    assert (event.delivery.delivered_at, event.delivery.source) == (SEEN_AT, "readings/a.csv")


def test_hours_are_billed_for_gas_only():
    gas = day(JANUARY.replace(hour=6), obis="99.33.17")
    table = plain_table([gas]).replace(b"99.33.17,", b"").replace(b"obis,", b"")
    assert read(table, gas=True).clean == as_values([gas])
    assert "quarter hour" in read(table).refusal


def test_a_location_must_come_from_somewhere():
    assert "location =" in read(SAVED["no location"], "january.csv").refusal
    assert read(SAVED["no location"], "january.csv", location=THERE).clean == as_values([day(location=THERE)])
    assert read(TABLE, f"{THERE}.csv", location=THERE).clean == as_values([day()])


def test_registers():
    found = read(
        "Location;OBIS;Read at;Value;Meter;Until;Status\n"
        f"{HERE};1-1:1.8.0;31.12.2024;40.210,5;A1\n"
        f"{HERE};1-1:1.8.0;2025-07-01T00:00:00+02:00;7;B2;;S\n"
        f"{THERE};7-20:33.86.0;01.01.2025;1200;;31.01.2025\n"
    )
    assert not found.refusals
    assert [(e.obis, e.read_at, e.until, e.value, e.meter, e.status) for e in found.events] == [
        ("1.8.0", datetime(2024, 12, 30, 23, tzinfo=UTC), None, Decimal("40210.5"), "A1", "T"),
        ("1.8.0", datetime(2025, 6, 30, 22, tzinfo=UTC), None, 7, "B2", "S"),
        ("33.86.0", datetime(2025, 1, 1, 5, tzinfo=UTC), datetime(2025, 2, 1, 5, tzinfo=UTC), 1200, "", "T"),
    ]


def test_bad_and_contradicting_register_rows_are_named():
    rows = ["2025-01-01,1", "2025-01-01,2", "soon,3", "2025-02-01,x", "2025-03-01,5"]
    found = read("\n".join(["location,obis,read_at,value", *(f"{HERE},1.8.0,{row}" for row in rows)]))
    assert [problem.row for problem in found.refusals] == [3, 4, 5]
    assert [event.value for event in found.events] == [5]


def test_register_dates_with_slashes_are_not_guessed():
    assert "date_order" in read("obis,read_at,value\n1.8.0,01/02/2025,1\n1.8.0,01/03/2025,2\n").refusal
