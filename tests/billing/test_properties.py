import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netzbill.events import CatalogPublished
from netzbill.money import amount_eur
from tests.support import histories
from tests.support.histories import block, contracts_published, midnight
from tools.samples.workspaces import LOCATION, eur

pytestmark = pytest.mark.slow

QUARTER_HOUR = timedelta(minutes=15)
SEEDS = st.integers(0, 2**32)


def setting(start, **contract):
    row = {"location": LOCATION, "sheet": "lehrte", "start": start, "inhabitants": 44000} | contract
    return [
        CatalogPublished(published_at=histories.moment(0), catalog=histories.catalog()),
        contracts_published(1, row),
    ]


def blocks(start, values_wh, cuts):
    return [
        block(LOCATION, midnight(start) + first * QUARTER_HOUR, values_wh[first:end], minute=2)
        for first, end in zip([0, *cuts], [*cuts, len(values_wh)], strict=True)
    ]


@settings(max_examples=25)
@given(seed=SEEDS, extra_cuts=st.sets(st.integers(1, 8835), max_size=12), repeats=st.integers(0, 5))
def test_any_order_split_or_repetition_of_the_readings_gives_the_same_invoices(seed, extra_cuts, repeats):
    start, dice = date(2024, 10, 1), random.Random(seed)
    values_wh = np.random.default_rng(seed).integers(0, 12_000, 8836)
    tidy = blocks(start, values_wh, [2980, 5860])
    untidy = blocks(start, values_wh, sorted(extra_cuts | {3000, 6000}))
    untidy += dice.choices(untidy + tidy, k=repeats) + setting(start)
    dice.shuffle(untidy)

    ledger, open_periods = histories.billed_at_once(setting(start) + tidy)

    assert len(ledger) == 3
    assert histories.billed_in_steps([[event] for event in untidy]) == (ledger, open_periods)


@pytest.mark.parametrize("seed", range(5000, 5020))
def test_a_history_of_corrections_ends_like_a_fresh_bill_of_the_final_data(seed):
    history = histories.history(seed)
    shuffled = random.Random(seed).sample(history, len(history))
    fresh = histories.billed_at_once(history)
    for order in (history, shuffled):
        histories.assert_ends_alike(histories.billed_in_steps([[event] for event in order]), fresh)


@settings(max_examples=25)
@given(
    seed=SEEDS,
    highest_wh=st.sampled_from([900, 8_000, 12_000, 90_000]),
    peakiness=st.sampled_from([1, 2, 6]),
    band=st.sampled_from([None, "low", "high"]),
    concession=st.sampled_from([None, "special"]),
)
def test_twelve_invoices_add_up_to_the_year_priced_at_once(seed, highest_wh, peakiness, band, concession):
    start, generator = date(2025, 1, 1), np.random.default_rng(seed)
    values_wh = (generator.random(35040) ** peakiness * np.linspace(0.7, 1, 35040) * highest_wh).astype(np.int64)
    events = setting(start, band=band, concession=concession, meters=("rlm-ns",))

    ledger, _ = histories.billed_at_once(events + blocks(start, values_wh, list(range(2920, 35040, 2920))))

    kwh, peak_kw = Fraction(int(values_wh.sum()), 1000), Fraction(4 * int(values_wh.max()), 1000)
    month_starts = [(midnight(date(2025, month, 1)) - midnight(start)) // QUARTER_HOUR for month in range(1, 13)]
    months_above_30_kw = np.count_nonzero(np.maximum.reduceat(values_wh, month_starts) > 7500)
    per_kw, per_kwh = ("105.75", "0.0110") if kwh / peak_kw >= 2500 else ("14.15", "0.0476")
    billed = Counter()
    for *_, by_kind in ledger:
        billed.update(by_kind)
    assert len(ledger) == 12
    assert billed == {
        "capacity": eur(peak_kw, per_kw),
        "energy": eur(kwh, per_kwh),
        "metering": 300,
        "concession": eur(kwh, "0.0011" if kwh > 30_000 and months_above_30_kw >= 2 else "0.0159"),
        "levy_kwkg": eur(kwh, "0.00277"),
        "levy_19": eur(min(kwh, 10**6), "0.01558") + eur(max(kwh - 10**6, 0), "0.0005"),
        "levy_offshore": eur(kwh, "0.00816"),
    }


@given(
    quantity=st.decimals(-(10**9), 10**9, places=3),
    price=st.decimals(0, 1000, places=5),
    share=st.tuples(st.integers(1, 366), st.sampled_from([12, 365, 366])),
)
def test_an_amount_is_the_exact_product_rounded_once(quantity, price, share):
    assert amount_eur(quantity, price, *share) == eur(quantity, price, Fraction(*share))


@pytest.mark.parametrize(
    ("quantity", "amount"), [("0.5", "0.01"), ("-0.5", "-0.01"), ("2.5", "0.03"), ("-0.499", "0.00")]
)
def test_half_a_cent_rounds_away_from_zero(quantity, amount):
    assert str(amount_eur(Decimal(quantity), Decimal("0.01"))) == amount
