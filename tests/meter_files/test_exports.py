"""Each kind of form is written from a known profile, so the expected values are the profile's."""

from datetime import UTC, timedelta, timezone
from decimal import Decimal

import pytest

from tests.meter_files.reading import AUTUMN, HERE, JANUARY, SPRING, THERE, as_values, day, read
from tools.samples.writers import BERLIN, Profile, kilo

QUARTER = timedelta(minutes=15)
DAY = day()


def rows(template, profile=DAY, zone=BERLIN):
    """`start` and `end` are on the clock of their moment; `late` is the end on the clock of the start."""
    written = []
    for start, wh in zip(profile.bounds(), profile.values_wh, strict=False):
        local = start.astimezone(zone)
        late = local.replace(tzinfo=None) + profile.interval
        end = (start + profile.interval).astimezone(zone)
        figures = {"kwh": kilo(wh, ","), "kw": kilo(4 * wh, ","), "point": kilo(wh), "wh": wh}
        written.append(template.format(start=local, end=end, late=late, last=late - timedelta(seconds=1), **figures))
    return written


def table(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))


FORMS = {
    "start stamps": ("Zeit;kWh", "{start:%d.%m.%Y %H:%M};{kwh}"),
    "ends on the new clock": ("Zeit;kWh", "{end:%d.%m.%Y %H:%M};{kwh}"),
    "ends on the old clock": ("Zeit;kWh", "{late:%d.%m.%Y %H:%M};{kwh}"),
    "date and time apart": ("Datum;Uhrzeit;Leistung [kW]", "{end:%d.%m.%y};{end:%H:%M:%S};{kw}"),
    "midnight under the old date": ("Datum;Uhrzeit;kW", "{start:%d.%m.%Y};{end:%H:%M};{kw}"),
    "one date, two times": ("Datum;von;bis;kWh", "{start:%d.%m.%Y};{start:%H:%M};{end:%H:%M};{kwh}"),
    "end before start": ("bis;von;kWh", "{end:%d.%m.%Y %H:%M};{start:%d.%m.%Y %H:%M};{kwh}"),
    "ends at :59": ("Zeit;kWh", "{last:%d.%m.%Y %H:%M:%S};{kwh}"),
    "a span": ("Zeitraum;kWh", "{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M};{kwh}"),
    "a span of times": ("Tag;Zeit;kWh", "{start:%a, %d.%m.%Y};{start:%H:%M}-{end:%H:%M};{kwh}"),
    "offsets": ("timestamp,energy_kwh", "{start:%Y-%m-%dT%H:%M:%S.000%z},{point}"),
    "named offsets": ("Ende;Wh", "{end:%Y%m%d%H%M %Z};{wh}"),
    "American": ("Time,Usage (kWh)", "{start:%m/%d/%Y %I:%M %p},{point}"),
    "month names": ("Time|kWh", "{start:%d %b %Y %H:%M}|{point}"),
    "the unit in a title": ("Lastgang in kW\n\nZeit;Wert", "{end:%d.%m.%Y %H:%M};{kw}"),
    "the unit below the heading": ("Zeit;Wert\n;[kW]", "{end:%d.%m.%Y %H:%M};{kw}"),
    "the unit in a column": ("Zeit;Wert;Einheit;Status", "{end:%d.%m.%Y %H:%M};{kw};KW;W"),
    "the unit in each cell": ("Zeit;Wert;Status", "{end:%d.%m.%Y %H:%M};{kw} kW;W"),
    "a gap in the unit": ("Zeit;Bezug k Wh", "{end:%d.%m.%Y %H:%M};{kwh}"),
    "kW beside kWh": ("Zeit;kW;kWh", "{start:%d.%m.%Y %H:%M};{kw};{kwh}"),
    "other columns": (
        "Nr;Zeit;Temp. °C;Bezug kWh;Zählerstand kWh;ct/kWh",
        "{wh};{start:%d.%m.%Y %H:%M};3,5;{kwh};7{kwh};30",
    ),
    "dates in the title": ("01.02.2026 08:00;Export\nvon;01.01.2025\nZeit;kWh", "{start:%d.%m.%Y %H:%M};{kwh}"),
    "the value first": ("kWh;Zeit", "{kwh};{start:%d.%m.%Y %H:%M}"),
}


@pytest.mark.parametrize(("heading", "template"), FORMS.values(), ids=FORMS)
def test_each_form_on_a_plain_day_and_on_both_clock_changes(heading, template):
    for profile in (DAY, day(SPRING), day(AUTUMN)):
        assert read(table(heading, rows(template, profile))).clean == as_values([profile])


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_newest_first(start):
    assert read(table("Zeit;kWh", rows("{end:%d.%m.%Y %H:%M};{kwh}", day(start))[::-1])).clean == as_values(
        [day(start)]
    )


@pytest.mark.parametrize("stamp", ["start", "end", "late"])
def test_the_repeated_hour_appended_or_in_pairs(stamp):
    lines = rows(f"{{{stamp}:%d.%m.%Y %H:%M}};{{kwh}}", day(AUTUMN))
    for reordered in (lines[:12] + lines[16:] + lines[12:16], sorted(lines, key=lambda line: line[:16])):
        assert read(table("Zeit;kWh", reordered)).clean == as_values([day(AUTUMN)])


@pytest.mark.parametrize(
    ("stamp", "at", "times"),
    [
        ("start", 8, "02:00 02:15 02:30 02:45"),
        ("end", 7, "02:00 02:15 02:30 02:45"),
        ("late", 8, "02:15 02:30 02:45 03:00"),
    ],
)
@pytest.mark.parametrize("filler", ["0", ""])
def test_filler_rows_for_the_skipped_hour(stamp, at, times, filler):
    lines = rows(f"{{{stamp}:%d.%m.%Y %H:%M}};{{kwh}}", day(SPRING))
    lines[at:at] = [f"30.03.2025 {time};{filler}" for time in times.split()]
    assert read(table("Zeit;kWh", lines)).clean == as_values([day(SPRING)])


def test_a_table_in_utc_or_with_both_clocks():
    profile = day(AUTUMN)
    in_utc = rows("{start:%Y-%m-%d %H:%M}", profile, UTC)
    both = [
        f"{local};{utc};{value}"
        for local, utc, value in zip(
            rows("{start:%d.%m.%Y %H:%M}", profile), in_utc, rows("{kwh}", profile), strict=True
        )
    ]
    assert read(table("Ortszeit;UTC;kWh", both)).clean == as_values([profile])
    assert read(table("Zeit (UTC);kWh", [line[17:] for line in both])).clean == as_values([profile])


def test_serial_numbers_and_unix_times():
    values = list(enumerate(rows("{kwh}")))
    serials = [f"{45672 + Decimal(at) / 96:.6f};{value}".replace(".", ",") for at, value in values]
    assert read(table("Datum;kWh", serials)).clean == as_values([DAY])
    assert read(table("Zeit;kWh", [f"{1736895600 + 900 * at};{value}" for at, value in values])).clean == as_values(
        [DAY]
    )


@pytest.mark.parametrize("total", ["Summe;99", "15.01.2025;99", "15.01.2025 Tagessumme;99", ";99"])
def test_daily_sums_between_the_values(total):
    lines = rows("{start:%d.%m.%Y %H:%M};{kwh}", day(days=2))
    assert read(table("Zeit;kWh", lines[:96], total, lines[96:], total)).clean == as_values([day(days=2)])


def test_the_date_only_on_the_first_row_of_its_day():
    lines = [
        line if ";00:00" in line else line[10:] for line in rows("{start:%d.%m.%Y};{start:%H:%M};{kwh}", day(days=2))
    ]
    assert read(table("Datum;Zeit;kWh", lines)).clean == as_values([day(days=2)])


def matrix(profiles, clocks):
    days = [[f"{profile.start:%d.%m.%Y}", *rows("{kwh}", profile)] for profile in profiles]
    return [["Datum", *clocks], *days]


STARTS, ENDS = rows("{start:%H:%M}"), rows("{end:%H:%M}")


@pytest.mark.parametrize("clocks", [STARTS, ENDS, rows("{start:%H:%M} - {end:%H:%M}"), [*map(str, range(1, 97))]])
def test_a_row_for_each_day(clocks):
    profiles = [day(SPRING - timedelta(1)), day(SPRING, seed=1), day(AUTUMN, seed=2)]
    assert read(table("in kWh", map(";".join, matrix(profiles, clocks)))).clean == as_values(profiles)


def test_a_column_for_each_day():
    profiles = [DAY, day(JANUARY + timedelta(1), seed=1)]
    assert read(table("in kWh", map(";".join, zip(*matrix(profiles, ENDS), strict=True)))).clean == as_values(profiles)


def test_a_row_for_each_gas_day_with_its_sum():
    gas = day(SPRING.replace(hour=6) - timedelta(1), obis="99.33.17")
    heading = ["Gastag", *rows("{start:%H:%M}", day(JANUARY.replace(hour=6), obis="99.33.17")), "Summe"]
    written = table("kWh", ";".join(heading), ";".join([*matrix([gas], [])[1], "", "99"]))
    assert read(written, gas=True).clean == as_values([gas])


def side_by_side(heading, *profiles):
    columns = zip(rows("{start:%d.%m.%Y %H:%M}"), *(rows("{kwh}", profile) for profile in profiles), strict=True)
    return table(heading, map(";".join, columns))


def test_sites_and_channels_in_columns():
    profiles = [
        day(location=place, obis=obis, seed=seed)
        for seed, (place, obis) in enumerate([(HERE, "1.29.0"), (HERE, "2.29.0"), (THERE, "1.29.0"), (THERE, "3.29.0")])
    ]
    heading = f";{HERE};;{THERE};\nZeit;Bezug kWh;Lieferung kWh;Wirkarbeit kWh;Blindarbeit induktiv kvarh"
    assert read(side_by_side(heading, *profiles), "sites.csv").clean == as_values(profiles)


def test_sites_and_channels_alternating_by_row():
    profiles = [day(AUTUMN), day(AUTUMN, obis="1-1:2.29.0", seed=1), day(AUTUMN, THERE, seed=2)]
    each = [rows(f"{p.location};{p.obis};{{late:%d.%m.%Y %H:%M}};{{kw}}", p) for p in profiles]
    assert read(table("MaLo;Kanal;Zeit;kW", *zip(*each, strict=True)), "sites.csv").clean == as_values(profiles)


def test_status_words_and_empty_values():
    cells = ["1;Wahrer Wert", "1;Ersatzwert", "1;vorläufiger Wert", "1;ungültig", "-;", "0;fehlend", "1;Q7"]
    written = table("von;kWh;Status", map(";".join, zip(rows("{start:%d.%m.%Y %H:%M}"), cells, strict=False)))
    found = read(written)
    assert [event.status for event in found.events] == ["TSPP", "P"]
    assert "'Q7' is unknown" in found.warnings[0].cause
    assert 'accept = ["status"]' in found.warnings[0].remedy
    accepted = read(written, accept=["status"])
    assert (accepted.status, accepted.warnings) == ("TSPPT", [])


def test_a_stamp_off_the_grid_keeps_its_energy():
    found = read(table("Zeit;kWh", rows("{end:%d.%m.%Y %H:%M};{kwh}")).replace("00:45", "00:46"))
    assert (found.values, found.status[:4]) == (as_values([DAY]), "TTIT")
    assert "off the grid" in found.warnings[0].cause


@pytest.mark.parametrize(
    ("old", "new", "row"),
    [("0,750", "oops", 4), ("15.01.2025 00:30", "15.13.2025 00:30", 4), ("15.01.2025 00:00", "45.01.2025 00:00", 2)],
)
def test_a_bad_row_is_named(old, new, row):
    found = read(table("von;kWh", rows("{start:%d.%m.%Y %H:%M};{kwh}")).replace(old, new, 1))
    assert ([problem.row for problem in found.refusals], len(found.values)) == ([row], 95)


def test_a_control_total_settles_the_unit_and_is_checked():
    total = f"Gesamt [kWh];{kilo(sum(DAY.values_wh), ',')}"
    assert read(table(total, "Zeit;Wert", rows("{end:%d.%m.%Y %H:%M};{kw}"))).clean == as_values([DAY])
    assert "line 1: the values do not give" in read(table(total, "Zeit;kWh", rows("{end:%d.%m.%Y %H:%M};{kw}"))).refusal


NOON = day(JANUARY.replace(hour=12))
FIRST = day(JANUARY.replace(month=2, day=1))
LARGE = Profile(HERE, JANUARY, [1000 * (1000 + wh) for wh in DAY.values_wh])
START = "{start:%d.%m.%Y %H:%M};{kwh}"
GROUPED = [f"{line[:-7]}.{line[-7:-4]}" for line in rows(START, LARGE)]
WINTER_TIME = rows(START, day(SPRING), timezone(timedelta(hours=1)))
SITES = side_by_side("Zeit;Werk kWh;Lager kWh", day(seed=1), DAY)
OPEN = {
    "unit": (table("Zeit;Wert", rows(START)), {"unit": "kWh"}, [DAY]),
    "unit, beside an agreed capacity": (table("Anschluss: 250 kW", "Zeit;Wert", rows(START)), {"unit": "kWh"}, [DAY]),
    "unit, beside a calendar week": (table("Zeit;Wert;KW", rows(START + ";3")), {"unit": "kWh"}, [DAY]),
    "unit, of two in the title": (table("Werte in kW oder kWh", "Zeit;Wert", rows(START)), {"unit": "kWh"}, [DAY]),
    "stamps": (table("Zeit;kWh", rows(START, NOON)), {"stamps": "start"}, [NOON]),
    "decimal_mark": (table("Zeit;kWh", GROUPED), {"decimal_mark": ","}, [LARGE]),
    "date_order": (table("Zeit;kWh", rows("{start:%m/%d/%Y %H:%M};{kwh}", FIRST)), {"date_order": "mdy"}, [FIRST]),
    "time_zone": (table("von;kWh", WINTER_TIME), {"time_zone": "+01:00"}, [day(SPRING)]),
    "column": (SITES, {"column": "Lager kWh"}, [DAY]),
    "column, for kW that is not the kWh": (SITES.replace("Werk kWh", "Werk kW"), {"column": 3}, [DAY]),
    "columns": (SITES, {"columns": {"B": THERE, "Lager": HERE}}, [DAY, day(location=THERE, seed=1)]),
    "obis": (table("Zeit;Lieferung kWh", rows(START)), {"obis": "2.29.0"}, [day(obis="2.29.0")]),
    "obis, of reactive energy": (table("Zeit;kvarh", rows(START)), {"obis": "5.29.0"}, [day(obis="5.29.0")]),
    "location": (table("MaLo;5,1E+10", "Zeit;kWh", rows(START)), {"location": THERE}, [day(location=THERE)]),
}


@pytest.mark.parametrize(("written", "answer", "profiles"), OPEN.values(), ids=OPEN)
def test_an_open_point_is_refused_until_its_setting_answers_it(written, answer, profiles):
    assert f"{next(iter(answer))} = " in read(written).refusal
    assert read(written, **answer).clean == as_values(profiles)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("Datum;kWh\n01.01.2025;5\n02.01.2025;6\n03.01.2025;7", "no load profile"),
        (table("Zeit;kWh", rows(START)[::2]), "30 minutes"),
        (table("Zeit;kWh", rows(START)[::4]), "quarter hour"),
        (table("Zeit;Zählerstand kWh", rows(START)), "no column holds a load profile"),
        (table("Zeit;1.8.0 kWh", [f"{at};{100 + n}" for n, at in enumerate(rows(START[:22]))]), "states of a register"),
        (table("Zeit;kWh", [f"{at};{9000 + n * n}" for n, at in enumerate(rows(START[:22]))]), "states of a register"),
        (table("Zeit;kWh", rows(START), rows(START, day(seed=1))), "nothing tells them apart"),
        ("Dear colleague,\nplease find the values attached.", "no column of dates"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_quarter_hour_profile_is_refused(written, cause):
    assert cause in read(written).refusal
