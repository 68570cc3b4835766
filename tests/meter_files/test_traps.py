"""Tables that invite a wrong reading. Each is written from a known profile, and read as CSV and as a workbook."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest

from tests.meter_files.reading import AUTUMN, HERE, JANUARY, SPRING, THERE, as_values, day, read
from tests.meter_files.test_containers import xlsx
from tests.meter_files.test_exports import DAY, GROUPED, LARGE, START, rows, table
from tools.samples.writers import BERLIN, kilo

STAMPS = rows("{start:%d.%m.%Y %H:%M}")
KWH = rows("{kwh}")


def as_workbook(text):
    """With numbers, dates and errors typed as a spreadsheet types them."""

    def typed(cell):
        for form in ("%d.%m.%Y %H:%M", "%d.%m.%Y"):
            with suppress(ValueError):
                return datetime.strptime(cell, form)  # noqa: DTZ007  A spreadsheet knows no zones.
        return float(cell.replace(",", ".")) if cell.replace(",", "").isdigit() else cell or None

    return xlsx(Daten=[[typed(cell) for cell in line.split(";")] for line in text.split("\n")])


@pytest.fixture(params=[str, as_workbook], ids=["csv", "xlsx"])
def saved(request):
    return request.param


def columns(heading, *cells):
    return table(heading, map(";".join, zip(*cells, strict=True)))


# Dates that do not change at midnight


def gas_days(start, days=2):
    return day(start.replace(hour=6), obis="99.33.17", days=days)


def under_gas_day(template, profile, zone=BERLIN):
    dates = (start.astimezone(BERLIN).replace(tzinfo=None) - timedelta(hours=6) for start in profile.bounds())
    return [f"{date:%d.%m.%Y}{line}" for date, line in zip(dates, rows(template, profile, zone), strict=False)]


GAS_FORMS = {
    "Gastag;von;bis;kWh": ";{start:%H:%M};{end:%H:%M};{kwh}",
    "Gas day;Hour;kWh": ";{start:%H:%M}-{end:%H:%M};{kwh}",
    "Datum;Uhrzeit;kWh": ";{start:%H:%M};{kwh}",
    "Date;Heure;kWh": ";{end:%H:%M};{kwh}",
    "Zeit;kWh": " {start:%H:%M};{kwh}",
    "Gastag;Datum;von;bis;kWh": ";{start:%d.%m.%Y};{start:%H:%M};{end:%H:%M};{kwh}",
}


@pytest.mark.parametrize("heading", GAS_FORMS)
def test_the_small_hours_of_a_gas_day_lie_on_the_next_date(heading, saved):
    for profile in (gas_days(JANUARY, 1), gas_days(SPRING - timedelta(1)), gas_days(AUTUMN - timedelta(2), 3)):
        lines = under_gas_day(GAS_FORMS[heading], profile)
        for ordered in (lines, lines[::-1]):
            assert read(saved(table(heading, ordered)), gas=True).clean == as_values([profile])


@pytest.mark.parametrize("side", ["start", "end"])
def test_sorted_gas_days_go_by_their_heading(side):
    profile = gas_days(JANUARY)
    lines = sorted(under_gas_day(f";{{{side}:%H:%M}};{{kwh}}", profile))
    assert read(table(f"Gastag;{side};kWh", lines), gas=True).clean == as_values([profile])


def test_calendar_dates_under_the_heading_of_a_gas_day_stay():
    profile = gas_days(JANUARY)
    lines = rows("{start:%d.%m.%Y};{start:%H:%M};{kwh}", profile)
    assert read(table("Gastag;von;kWh", lines), gas=True).clean == as_values([profile])


def test_gas_days_beside_utc_are_read_unless_the_clock_change_moves_them():
    def written(profile):
        return table("Gastag;Beginn (UTC);kWh", under_gas_day(";{start:%H:%M};{kwh}", profile, UTC))

    assert read(written(gas_days(JANUARY)), gas=True).clean == as_values([gas_days(JANUARY)])
    for days_before, days in ((1, 2), (1, 6), (4, 4), (4, 8)):
        profile = gas_days(SPRING - timedelta(days_before), days)
        found = read(written(profile), gas=True)
        assert found.values == as_values([profile]) or "keep step" in found.refusal


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ("Date;Time;kWh", "{end:%d.%m.%Y};{start:%H:%M};{kwh}"),
        ("Zeit;kWh", "{end:%d.%m.%Y} {start:%H:%M};{kwh}"),
        ("Datum;von;bis;kWh", "{end:%d.%m.%Y};{start:%H:%M};{end:%H:%M};{kwh}"),
    ],
)
def test_the_date_of_the_end_beside_the_time_of_the_start(heading, template, saved):
    for profile in (DAY, day(SPRING, days=2), day(AUTUMN, days=3)):
        lines = rows(template, profile)
        for ordered in (lines, lines[::-1]):
            assert read(saved(table(heading, ordered))).clean == as_values([profile])


@pytest.mark.parametrize("side", ["start", "end"])
def test_one_day_of_several_sites_below_each_other(side):
    profiles = [DAY, day(location=THERE, seed=1)]
    lines = [rows(f"{p.location};{{start:%d.%m.%Y}};{{{side}:%H:%M}};{{kwh}}", p) for p in profiles]
    assert read(table("MaLo;Datum;Zeit;kWh", *lines), "sites.csv").clean == as_values(profiles)


@pytest.mark.parametrize(("heading", "stamp"), [("Time (UTC)", "%Y-%m-%d %H:%M"), ("Time", "%Y-%m-%dT%H:%MZ")])
def test_hours_that_fit_whole_days_on_either_clock_leave_the_stamps_open(heading, stamp):
    for start in (JANUARY.replace(hour=1), JANUARY.replace(hour=7)):
        profile = day(start, obis="99.33.17")
        written = table(f"{heading};kWh", rows(f"{{start:{stamp}}};{{kwh}}", profile, UTC))
        assert "stamps = " in read(written, gas=True).refusal
        assert read(written, gas=True, stamps="start").clean == as_values([profile])


# Running totals

RUNNING_WH = {
    "even": [3_000_000 + 250 * n for n in range(96)],
    "from zero": list(accumulate(DAY.values_wh)),
    "in whole kWh": [1000 * (3000 + n // 9) for n in range(96)],
    "a meter change": [*accumulate(DAY.values_wh[:50], initial=9_000_000), *accumulate(DAY.values_wh[51:])],
    "anew each day": 2 * list(accumulate(DAY.values_wh)),
    "two hours": list(accumulate(DAY.values_wh[:8], initial=9_000_000)),
}


@pytest.mark.parametrize("values_wh", RUNNING_WH.values(), ids=RUNNING_WH)
def test_a_running_total_is_refused_until_it_is_accepted(values_wh, saved):
    profile = replace(DAY, values_wh=values_wh)
    for lines in (rows(START, profile), rows(START, profile)[::-1]):
        written = saved(table("From;Energy kWh", lines))
        assert 'accept = ["rising"]' in read(written).refusal
        assert 'accept = ["rising"]' in read(written, column="B").refusal
        assert read(written, accept=["rising"]).clean == as_values([profile])


def test_a_large_steady_load_is_no_running_total():
    profile = replace(DAY, values_wh=[3_000_000 + wh % 70 for wh in DAY.values_wh])
    assert read(table("von;kWh", rows(START, profile))).clean == as_values([profile])


# One channel in several columns


def split(at, filler="", cells=KWH):
    """The cells outside `at`, and those within."""
    return [[cell if (row in at) == within else filler for row, cell in enumerate(cells)] for within in (False, True)]


@pytest.mark.parametrize("filler", ["", "0", "-", "0,000"])
@pytest.mark.parametrize(
    "headings",
    [
        "Hochtarif (kWh);Niedertarif (kWh)",
        "Peak kWh;Off-peak kWh",
        "1.29.1 kWh;1.29.2 kWh",
        "Verbrauch T1 [kWh];Verbrauch T2 [kWh]",
        "HT kWh;NT",
    ],
)
def test_tariffs_that_never_overlap_are_one_channel(headings, filler, saved):
    for night in (range(24), range(3)):
        assert read(saved(columns(f"Zeit;{headings}", STAMPS, *split(night, filler)))).clean == as_values([DAY])


def test_the_tariffs_of_import_and_export_stay_apart():
    export = day(obis="2.29.0", seed=1)
    cells = [*split(range(24)), *split(range(24), cells=rows("{kwh}", export))]
    for heading in (
        ";Bezug;;Einspeisung;\nZeit;HT kWh;NT kWh;HT kWh;NT kWh",
        "Zeit;Bezug HT kWh;Bezug NT kWh;Einspeisung HT kWh;Einspeisung NT kWh",
    ):
        assert read(columns(heading, STAMPS, *cells)).clean == as_values([DAY, export])


@pytest.mark.parametrize("whole", ["Gesamt kWh", "Summe kWh", "Bezug kWh"])
def test_tariffs_beside_their_sum_count_once(whole):
    written = columns(f"Zeit;HT kWh;NT kWh;{whole}", STAMPS, *split(range(24)), KWH)
    assert read(written).clean == as_values([DAY])


def test_a_tariff_with_the_unit_in_each_cell():
    high, low = split(range(24))
    written = columns("Zeit;HT kWh;NT", STAMPS, high, [cell and f"{cell} kWh" for cell in low])
    assert read(written).clean == as_values([DAY])


def test_tariffs_that_alternate_by_row():
    registers = ["Bezug NT"] * 24 + ["Bezug HT"] * 72
    assert read(columns("Zeit;Register;kWh", STAMPS, registers, KWH)).clean == as_values([DAY])


@pytest.mark.parametrize("headings", ["In kWh;Out kWh", "Bezug kWh;Bezug NT kWh"])
def test_other_columns_that_complete_each_other_are_joined_by_the_setting(headings):
    written = columns(f"Zeit;{headings}", STAMPS, *split(range(4), "0"))
    assert "columns = " in read(written).refusal
    assert read(written, columns={"B": "1.29.0", "C": "1.29.0"}).clean == as_values([DAY])


@pytest.mark.parametrize("headings", ["HT kWh;NT kWh", "Messwert kWh;Ersatzwert kWh", "Messwert kWh;Ersatzwert"])
def test_parts_that_overlap_are_not_joined(headings):
    other = ["7,5" if row == 40 else "" for row in range(96)]
    if headings.startswith("HT"):
        other = rows("{kwh}", day(seed=1))
    assert read(columns(f"Zeit;{headings}", STAMPS, KWH, other)).refusal


@pytest.mark.parametrize("filler", ["", "0"])
@pytest.mark.parametrize(
    ("headings", "letter"),
    [
        ("Gemessener Verbrauch (kWh);Ersatzwert", "S"),
        ("Actual kWh;Estimated kWh", "S"),
        ("Bezug kWh;Bezug geschätzt kWh", "S"),
        ("Bezug kWh;Vorläufiger Wert kWh", "P"),
    ],
)
def test_a_column_of_stand_in_values_gives_them_their_status(headings, letter, filler, saved):
    found = read(saved(columns(f"Zeit;{headings}", STAMPS, *split(range(40, 43), filler))))
    assert (found.clean, found.status) == (as_values([DAY]), "T" * 40 + letter * 3 + "T" * 53)


def test_substitute_values_belong_to_the_column_before_them():
    export = day(obis="2.29.0", seed=1)
    cells = [*split(range(4)), *split(range(4), cells=rows("{kwh}", export))]
    found = read(columns("Zeit;Bezug kWh;Ersatzwert;Einspeisung kWh;Ersatzwert", STAMPS, *cells))
    assert (found.clean, found.status) == (as_values([DAY, export]), 2 * ("SSSS" + "T" * 92))


def test_a_flag_for_substitute_values_is_no_value():
    found = read(columns("Zeit;kWh;Ersatzwert", STAMPS, KWH, ["1"] + ["0"] * 95))
    assert (found.clean, found.status) == (as_values([DAY]), "S" + "T" * 95)


# Values that have lost their stamp


@pytest.mark.parametrize("lost", [range(6), range(40, 41), range(40, 48), range(90, 96)], ids=str)
@pytest.mark.parametrize("error", ["#REF!", "#WERT!", "########", "Err:502", "NaT", ""])
def test_a_value_without_a_stamp_is_a_refused_row(error, lost, saved):
    stamps = [error if row in lost else stamp for row, stamp in enumerate(STAMPS)]
    found = read(saved(columns("von;kWh", stamps, KWH)))
    assert ([problem.row - 2 for problem in found.refusals], len(found.values)) == (list(lost), 96 - len(lost))


def test_a_date_with_an_error_for_its_time_is_no_daily_sum(saved):
    written = table("Datum;von;kWh", rows("{start:%d.%m.%Y};{start:%H:%M};{kwh}")).replace("10:00", "#VALUE!")
    assert [problem.row for problem in read(saved(written)).refusals] == [42]


# Stated figures

TOTAL, OTHER = kilo(sum(DAY.values_wh), ","), day(location=THERE, seed=1)
OTHER_TOTAL = kilo(sum(OTHER.values_wh), ",")
TWO_SITES = columns(f"Zeit;{THERE} kWh;{HERE} kWh", STAMPS, rows("{kwh}", OTHER), KWH)


@pytest.mark.parametrize("form", ["{sums}\n{sites}", "{sites}\n{sums}"], ids=["above", "below"])
def test_each_column_is_held_against_its_own_total(form, saved):
    def written(*totals):
        return saved(form.format(sums=";".join(["Total", *totals]), sites=TWO_SITES))

    assert read(written(OTHER_TOTAL, TOTAL), "in.csv").clean == as_values([DAY, OTHER])
    assert read(written("5", TOTAL), column="C").clean == as_values([DAY])
    assert read(written("5", ""), column="C").clean == as_values([DAY])
    assert "total '5'" in read(written(OTHER_TOTAL, "5"), "in.csv").refusal
    assert read(written(OTHER_TOTAL, "5"), "in.csv", accept=["totals"]).clean == as_values([DAY, OTHER])


def test_the_totals_of_tariffs_add_up():
    high, low = (kilo(sum(part), ",") for part in (DAY.values_wh[24:], DAY.values_wh[:24]))
    written = columns("Zeit;HT kWh;NT kWh", STAMPS, *split(range(24)))
    assert read(table(written, f"Summe;{high};{low}")).clean == as_values([DAY])
    assert "do not give" in read(table(written, f"Summe;{high};5")).refusal


@pytest.mark.parametrize(
    "title",
    [
        "Vorjahresverbrauch;5",
        "Vereinbarte Höchstleistung;5 kW",
        "Blindarbeit;5 kvarh",
        "Summe Einspeisung;5",
        "Summe HT;5",
        "Mittlerer Verbrauch;5",
        f"Summe;{TOTAL};Maximum;5",
        f"Höchstleistung;{kilo(4 * max(DAY.values_wh), ',')}",
    ],
)
def test_a_figure_of_something_else_refuses_nothing(title):
    assert read(table(title, "Zeit;kWh", rows(START))).clean == as_values([DAY])


def test_thousands_that_no_total_proves_are_provisional_until_the_setting_confirms_them():
    written = table(f"Summe;{sum(LARGE.values_wh) // 1000:,}".replace(",", "."), "Zeit;kWh", GROUPED)
    found = read(written)
    assert (found.values, set(found.status)) == (as_values([LARGE]), {"P"})
    assert "decimal_mark = " in found.warnings[0].remedy
    confirmed = read(written, decimal_mark=",")
    assert (confirmed.clean, set(confirmed.status)) == (as_values([LARGE]), {"T"})


def test_a_comma_among_whole_hundreds_leaves_the_decimal_mark_open():
    written = columns("von;kWh", STAMPS, ["500"] * 95 + ["2,000"])
    assert "decimal_mark = " in read(written).refusal
    assert sum(read(written, decimal_mark=".").clean.values()) == 49_500_000


def test_a_unit_setting_that_the_heading_gainsays_is_refused():
    written = table("Zeit;kWh", rows(START))
    assert 'accept = ["unit"]' in read(written, unit="kW").refusal
    assert read(written, unit="kW", accept=["unit"]).clean == as_values([DAY])
