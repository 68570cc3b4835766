"""What an independent writer wrote is what is read, on both clock-change days."""

from dataclasses import replace
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.meter_files.reading import HERE, THERE, as_values, day, read
from tools.samples.writers import BERLIN, german_excel, mscons, plain_table

CHANGES = [(2025, 3, 30), (2025, 10, 26), (2024, 3, 31), (2021, 10, 31), (2007, 3, 25)]
quick = settings(max_examples=30)


@st.composite
def profiles(draw, location=HERE, codes=("1-1:1.29.0", "1-1:2.29.0", "1-1:5.29.0", "7-10:99.33.17")):
    obis = draw(st.sampled_from(codes))
    start = datetime(*draw(st.sampled_from(CHANGES)), 6 if "99" in obis else 0, tzinfo=BERLIN)
    before = draw(st.integers(1 if "99" in obis else 0, 1))
    shape = day(start - timedelta(before), location, obis, days=before + draw(st.integers(1, 2)))
    random = draw(st.randoms(use_true_random=True))
    most = draw(st.sampled_from([3, 999, 10**5, 10**10]))
    return replace(shape, values_wh=[random.randint(0, most) for _ in shape.values_wh])


@quick
@given(profiles(), profiles(THERE), st.sampled_from(".,"), st.booleans(), st.sampled_from(["", "\n", "\r\n"]))
def test_mscons(first, second, mark, local_offsets, line_break):
    written = mscons([first, second], mark=mark, local_offsets=local_offsets, line_break=line_break)
    assert read(written, "in.edi").clean == as_values([first, second])


@quick
@given(
    profiles(),
    st.sampled_from(["kW", "kWh"]),
    st.sampled_from(["start", "end"]),
    st.sampled_from(["cp1252", "utf-16", "utf-8-sig"]),
)
def test_german_excel(profile, unit, stamps, encoding):
    written = german_excel([profile], unit=unit, stamps=stamps, encoding=encoding)
    assert read(written, "export.csv").clean == as_values([profile])


@quick
@given(profiles(), profiles(THERE), st.randoms(use_true_random=True))
def test_the_plain_table_in_any_order(first, second, random):
    header, *rows = plain_table([first, second]).splitlines(keepends=True)
    random.shuffle(rows)
    assert read(header + b"".join(rows)).clean == as_values([first, second])


@quick
@given(st.lists(st.decimals(-(10**9), 10**9, places=4) | st.decimals(0, 1, places=15), min_size=1, max_size=20))
def test_every_reader_rounds_halves_away_from_zero(amounts):
    amounts += [Decimal("0.0005"), Decimal("-0.0025"), Decimal("0.000499999999999")]
    expected = [int((amount * 1000).quantize(1, ROUND_HALF_UP)) for amount in amounts]
    rows = [f"{start.isoformat()},{amount:f}" for start, amount in zip(day().bounds(), amounts, strict=False)]
    for header in ("start,value", "from,kWh"):
        found = read("\n".join([header, *rows]))
        assert list(found.values.values()) == expected
        assert "rounded" in found.warnings[0].cause
