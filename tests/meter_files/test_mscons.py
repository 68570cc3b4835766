import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from netzbill.readings import DeliveryCancelled
from tests.meter_files.reading import AUTUMN, HERE, JANUARY, THERE, as_values, day, read
from tools.samples.workspaces import malo
from tools.samples.writers import BERLIN, cancellation, dtm, interchange, message, mscons, plain_table

FILE = mscons([day()]).decode()
POINT = "DE0001234567800000000000000000001"


def item(*segments, obis="1-1?:1.29.0", place=()):
    return interchange([message([f"LOC+172+{HERE}", *place, "LIN+1", f"PIA+5+{obis}:SRW", *segments])])


def timed(*intervals):
    """Each is kWh, then start and end in minutes after midnight."""
    return [
        segment
        for kwh, *minutes in intervals
        for start, end in [[dtm(JANUARY + timedelta(minutes=minute)) for minute in minutes]]
        for segment in (f"QTY+220:{kwh}", f"DTM+163:{start}", f"DTM+164:{end}")
    ]


FORMS = {
    "no UNA": FILE[9:],
    "a comma that UNA does not declare": mscons([day()], mark=",").replace(b"UNA:+,", b"UNA:+."),
    "wrapped at 80": "\r\n".join(re.findall(".{1,80}", FILE)),
    "indented": FILE.replace("'", "'\n  "),
    "other signs": FILE.replace("?+", "\0").replace("?:", "\1").translate(str.maketrans("+:'?\0\1", "*|~#+:")),
    "units": re.sub(r"(QTY[^']*)", r"\1:KWH", FILE),
    "utf-16": FILE.encode("utf-16"),
    "bom": FILE.encode("utf-8-sig"),
    "seconds": FILE.replace("?+00:303", "00?+00:304"),
    "a time integral": FILE.replace("1.29.0", "1.9.0"),
    "a suffix": FILE.replace("1.29.0", "1.29.0*255"),
    "an unreleased colon": FILE.replace("1-1?:", "1-1:"),
    "a released terminator": FILE.replace("NAD+DP", "NAD+DP+++O?'Neill?'UNT?+1"),
    "no last terminator": FILE[:-1],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms_of_real_traffic(form):
    assert read(form, "in.edi").clean == as_values([day()])


def test_a_long_message_is_read_across_buffers():
    profile = day(days=200)
    assert read(mscons([profile], local_offsets=True)).clean == as_values([profile])


def test_status_and_its_reasons():
    profile = replace(day(), status="TSP" * 32)
    found = read(
        re.sub(r"(QTY\+67[^Q]*)", r"\1STS+Z32++Z92'", mscons([profile]).decode()).replace("UNT+302", "UNT+334")
    )
    assert (found.clean, found.status) == (as_values([profile]), profile.status)


def test_a_period_in_place_of_times_runs_through_the_clock_change():
    profile = day(AUTUMN)
    values = [f"QTY+220:{Decimal(wh) / 250}:KWT" for wh in profile.values_wh]
    assert read(item(*values, place=[f"DTM+163:{dtm(AUTUMN, local=True)}", "DTM+672:15:806"])).clean == as_values(
        [profile]
    )


def test_times_without_an_offset_follow_the_order_of_the_values():
    written = re.sub(rb"\?\+0.:303", b":203", mscons([day(AUTUMN)], local_offsets=True))
    assert read(written).clean == as_values([day(AUTUMN)])


def test_the_message_dates_the_delivery_and_a_cancellation_names_it():
    sent_at = datetime(2025, 1, 16, 7, 30, tzinfo=UTC)
    block, cancelled = read(mscons([day()], sent_at=sent_at) + cancellation("M-1")).events
    assert (block.delivery.delivered_at, block.delivery.content_id) == (sent_at, None)
    assert cancelled == DeliveryCancelled(reference="9900000000029/M-1")
    assert block.delivery.reference == cancelled.reference


@pytest.mark.parametrize(
    ("intervals", "expected_wh", "status"),
    [
        ([(1, 0, 15), (2, 15, 40), (3, 40, 45), (4, 45, 60)], [1000, 2000, 3000, 4000], "TIIT"),
        ([(1, 0, 15), (1, 15, 60), (4, 60, 75)], [1000, 334, 333, 333, 4000], "TIIIT"),
        ([(1, 0, 15), (2, 15, 30), (3, 30, 15), (4, 15, 30), (5, 30, 45)], [1000, 6000, 8000], "TII"),
    ],
    ids=["stretched", "set forward", "set back"],
)
def test_a_clock_correction_keeps_the_energy(intervals, expected_wh, status):
    found = read(item(*timed(*intervals)))
    assert (list(found.values.values()), found.status) == (expected_wh, status)
    assert "off the grid" in found.warnings[0].cause


def test_only_a_market_locations_profile_of_13025_includes_the_losses():
    def includes_losses(content, **options):
        (block,) = read(content, **options).events
        return block.includes_losses

    assert includes_losses(FILE)
    assert not includes_losses(FILE.replace("Z13:13025", "Z13:13018"))
    assert not includes_losses(FILE.replace(HERE, POINT))
    assert not includes_losses(FILE.replace(HERE, POINT), location=HERE)
    assert not includes_losses(plain_table([day()]))


def test_unusable_values_leave_a_gap():
    found = read(FILE.replace("QTY+220:0.380", "QTY+20:0.380"))
    assert [len(event.values_wh) for event in found.events] == [1, 94]


def test_register_states_quantities_and_gas_factors():
    def body(obis, *segments, place=()):
        return message([f"LOC+172+{POINT}", *place, "LIN+1", f"PIA+5+{obis}:SRW", *segments])

    year = ["DTM+163:20240101:102", "DTM+164:20241231:102"]
    found = read(
        interchange(
            [
                body(
                    "1-1?:1.8.0",
                    "QTY+220:10614",
                    "DTM+9:20250102:102",
                    "DTM+7:202412312300?+00:303",
                    place=["RFF+MG:A1"],
                ),
                body("1-1?:1.8.1", "QTY+67:7,5", place=["DTM+9:20250701:102", "CCI+ACH++PMR"]),
                body("1-1?:1.9.0", "QTY+220:3.5:MWH", "DTM+163:202312312300?+00:303", "DTM+164:202412312300?+00:303"),
                body("7-0?:52.0.22", "QTY+220:0.9589", *year),
            ]
        )
    )
    new_years = [datetime(year, 1, 1, tzinfo=BERLIN) for year in (2024, 2025)]
    assert {event.location for event in found.events} == {POINT}
    assert [(e.obis, e.read_at, e.until, e.value, e.meter, e.status) for e in found.events] == [
        ("1.8.0", new_years[1], None, 10614, "A1", "T"),
        ("1.8.1", datetime(2025, 7, 1, tzinfo=BERLIN), None, Decimal("7.5"), "", "S"),
        ("1.9.0", *new_years, 3500, "", "T"),
        ("52.0.22", *(moment.replace(hour=6) for moment in new_years), Decimal("0.9589"), "", "T"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HERE, "51000000012", "check digit"),
        ("0.380", "0.3.80", "no number"),
        ("0.380", "0,380", "mix comma and point"),
        ("0.380", "0.380:MTQ", "neither energy nor power"),
        ("220:0.380", "999:0.380", "qualifier '999'"),
        ("DTM+163:202501142315", "DTM+163:202501322315", "no date"),
        ("DTM+163:202501142315?+00:303'", "", "no interval"),
        ("DTM+164:202501142330", "DTM+164:202502142330", "runs from"),
        ("2315?+00:303'DTM+164:202501142330", "2300?+00:303'DTM+164:202501142315", "two values"),
        ("QTY+220:0.380'", "", "two DTM+163"),
        ("DTM+137", "DTM+293", "DTM+137"),
        ("PIA+5", "PIA+1", "no OBIS code"),
        ("MSCONS", "UTILMD", "not MSCONS"),
        ("UNT+302+M-1'", "", "without UNT"),
        ("M-1+9", "M-1+1", "RFF+ACW"),
    ],
)
def test_a_bad_message_refuses_only_itself(old, new, cause):
    found = read(mscons([day(), day(location=THERE)]).decode().replace(old, new, 1))
    (problem,) = found.refusals
    assert cause in problem.cause
    assert found.values == as_values([day(location=THERE)])


@pytest.mark.parametrize("cut", [30, 40, 51, 2000])
def test_a_message_that_is_cut_off_is_not_taken(cut):
    found = read(FILE[:-cut])
    assert found.refusals
    assert not found.events


@pytest.mark.parametrize(
    ("old", "new", "cause", "doubt"),
    [
        ("UNT+302", "UNT+7", "UNT counts", "envelope"),
        ("UNZ+1+R1'", "", "without UNZ", "envelope"),
        ("2.4c", "3.0", "version", "version"),
        ("++TL", "++TL++++1", "marked as a test", "test"),
    ],
)
def test_a_flaw_in_the_envelope_is_refused_until_it_is_accepted(old, new, cause, doubt):
    refusal = read(FILE.replace(old, new)).refusal
    assert cause in refusal
    assert f'accept = ["{doubt}"]' in refusal
    assert read(FILE.replace(old, new), accept=[doubt]).clean == as_values([day()])


def test_a_test_interchange_cancels_nothing_and_spoils_no_other():
    found = read(cancellation("M-1").replace(b"++TL", b"++TL++++1") + FILE.encode())
    assert ([event.type for event in found.events], len(found.refusals)) == (["readings_received"], 1)


@pytest.mark.parametrize("written", [FILE.replace("UNZ+1", "UNZ+2"), FILE.replace("UNZ+1+R1'", "") + FILE])
def test_messages_that_may_be_missing_are_a_problem(written):
    (problem,) = read(written).refusals
    assert "UNZ" in problem.cause
    assert read(written, accept=["envelope"]).clean == as_values([day()])


def test_a_configuration_id_is_named_until_the_setting_gives_its_location():
    def addressed(*configurations):
        state = ["LIN+1", "PIA+5+1-65?:1.8.0:SRW", "QTY+220:904", f"DTM+7:{dtm(JANUARY)}"]
        return interchange([message(["LOC+172", f"RFF+AGK:{name}", *state]) for name in configurations])

    for written in (addressed("K7"), FILE.replace(f"LOC+172+{HERE}", "LOC+172'RFF+AGK:K7").replace("T+302", "T+303")):
        assert re.search("configuration id K7 .* location = ", read(written, "in.edi").refusal)
        assert [event.location for event in read(written, "in.edi", location=THERE).events] == [THERE]
    assert "cannot both" in read(addressed("K7", "K8"), location=THERE).refusals[0].cause


def test_a_network_location_is_left_out_unless_it_is_given_a_market_location():
    reactive = day(location="E1234567890", obis="1-1:3.29.0")
    found = read(mscons([reactive, day()]), "in.edi")
    assert (found.values, found.refusals) == (as_values([day()]), [])
    assert "network location" in found.warnings[0].cause
    assert read(mscons([reactive]), "in.edi", location=HERE).clean == as_values([day(obis="3.29.0")])
    assert "network location" in read(plain_table([reactive])).refusal


def test_redispatch_series_are_no_consumption():
    found = read(item(*timed((1, 0, 15)), obis="AUA"))
    assert (found.events, found.refusals) == ([], [])
    assert "AUA" in found.warnings[0].cause


def test_only_a_foreign_id_yields_to_the_file_name():
    foreign = POINT.replace("DE", "AT")
    assert read(FILE.replace(HERE, POINT)).events[0].location == POINT
    assert read(FILE.replace(HERE, POINT), location=THERE).events[0].location == THERE
    assert read(FILE.replace(HERE, foreign)).events[0].location == HERE
    assert "cannot both" in read(mscons([day(location=foreign), day(location="METER7")])).refusals[0].cause


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"'QTY+220:", b"'QTY+67:"),
        (b"'DTM+163:202501150500?+00", b"'DTM+163:202501150500?+01"),
        (b"'DTM+163:202501150500?+00:303'DTM+164:202501150515?+00:303", b""),
        (b"'DTM+163:202501150500", b":MWH'DTM+163:202501150500"),
        (b"'DTM+163:202501150500", b"?'DTM+163:202501150500"),
    ],
)
def test_a_message_reads_the_same_after_others_of_its_day(old, new):
    profiles = [day(location=malo(number), seed=number) for number in range(3)]

    def last_message(content):
        head, tag, last = content.rpartition(b"'LIN+")
        assert old in last
        found = read(head + tag + last.replace(old, new, 1), accept=["envelope"])
        blocks = [(e.start, e.values_wh.tolist(), e.status) for e in found.events if e.location == malo(2)]
        return blocks, [problem.cause.partition(": ")[2] for problem in found.refusals + found.warnings]

    assert read(mscons(profiles)).clean == as_values(profiles)
    alone = last_message(mscons(profiles[2:]))
    assert alone != ([(JANUARY, profiles[2].values_wh, None)], [])
    assert last_message(mscons(profiles)) == alone
