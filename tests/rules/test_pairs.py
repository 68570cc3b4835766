"""Rules in pairs, against invariants. Each case has its own load and days of change, seeded by its name."""

from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate

import pytest

from tests.rules.pairs import DAY, FIRST, MODULE_1_EUR_PER_YEAR, cases
from tools.samples.workspaces import OTHER_SUPPLIER, eur

CASES = cases()
CENT = Decimal("0.01")
NETWORK = ("base", "capacity", "energy", "reduction")
SUPPLIERS = ({}, {"supplier": OTHER_SUPPLIER}, {})


def each(wanted=lambda case: True):
    """One case in 24 is quick; the others are marked slow."""
    chosen = [case for case in CASES if wanted(case)]
    assert chosen
    marked = [
        pytest.param(case, id=case.name, marks=[pytest.mark.slow] if n % 24 else []) for n, case in enumerate(chosen)
    ]
    return pytest.mark.parametrize("case", marked)


@cache
def whole(case):
    """One contract and one supplier. A register is read on the days on which the other variants change."""
    return case.bill(case.rows(), case.cuts)


@cache
def with_three_suppliers(case):
    return case.bill(case.rows(*SUPPLIERS), case.cuts)


def lasting(invoices):
    """The lines that no later invoice takes back."""
    lines = Counter()
    for line in (line for invoice in invoices for line in invoice.lines):
        if line.role == "take_back":
            lines[next(old for old in +lines if old.taken_back("").substance == line.substance)] -= 1
        else:
            lines[line] += 1
    return list(lines.elements())


def total(lines, *kinds):
    return sum(line.amount for line in lines if line.kind in kinds)


def named(lines, charge):
    return [line for line in lines if line.charge == charge]


def lines_of(invoices):
    return [line for invoice in invoices for line in invoice.lines]


def figures(invoices):
    return [(invoice.period_end, invoice.gross, [line.substance for line in invoice.lines]) for invoice in invoices]


def assert_alike_by_kind(ones, others, kinds=None):
    """A line that only one side has was rounded on its own, which explains half a cent."""
    ones, others = lasting(ones), lasting(others)
    apart = {(line.kind, line.start, line.end, line.amount, line.charge) for line in ones} ^ {
        (line.kind, line.start, line.end, line.amount, line.charge) for line in others
    }
    rounded = Counter(kind for kind, *_ in apart)
    # A reduction is a share of the charge, or all of it, and so inherits its rounding.
    rounded["reduction"] += rounded["base"] + rounded["capacity"] + rounded["energy"]
    for kind in kinds or {line.kind for line in ones + others}:
        assert abs(total(ones, kind) - total(others, kind)) <= rounded[kind] * CENT / 2, kind


@each()
def test_a_split_contract_with_equal_terms_bills_what_the_whole_does(case):
    rows = case.rows()
    for day in (cut + 3 * DAY for cut in case.cuts):
        rows = [half for row in rows for half in _halves(row, day)]
    assert figures(case.bill(rows, case.cuts)) == figures(whole(case))


def _halves(row, day):
    return [row.but(end=day - DAY), row.but(start=day)] if row.start < day <= row.end else [row]


@each()
def test_the_suppliers_invoices_add_up_to_the_year(case):
    assert_alike_by_kind(with_three_suppliers(case), whole(case))


@each(lambda case: case.has("own capacity") and not case.has("monthly system", "module 3") and not case.is_read)
def test_a_supplier_that_pays_its_own_days_pays_them_at_the_years_prices(case):
    paid, year = defaultdict(list), [line for line in lasting(whole(case)) if line.unit != "EUR"]
    for invoice in with_three_suppliers(case):
        paid[sum(invoice.period_start >= cut for cut in case.cuts)] += invoice.lines
    for turn, (first, last) in enumerate([(FIRST, case.cuts[0] - DAY), (case.cuts[0], case.cuts[1] - DAY)]):
        right, rounded = Fraction(0), 0
        for line in (line for line in year if line.kind in ("capacity", "energy")):
            start, end = max(first, line.start), min(last, line.end)
            if start <= end:
                right += Fraction(line.amount) * _share(case, line, start, end)
                rounded += 3  # The year's line, the supplier's, and the one that it takes back.
        assert abs(total(paid[turn], "capacity", "energy") - eur(right)) <= rounded * CENT / 2


def _share(case, line, start, end):
    if line.unit == "kWh":
        return Fraction(case.kwh(start, end)) / Fraction(case.kwh(line.start, line.end))
    return _time(case, start, end) / _time(case, line.start, line.end)


def _time(case, start, end):
    """As a part of 2025."""
    days = [start + n * DAY for n in range((end - start).days + 1)]
    if case.has("twelfths"):
        return sum(Fraction(1, 12 * (30 if day.month in (9, 11) else 31)) for day in days)
    return Fraction(len(days), 365)


@each(lambda case: case.has("module 1", "module 3"))
def test_module_1_grants_all_that_it_can_and_takes_no_charge_below_zero(case):
    since = case.late_from if case.late and case.late.name == "module 1" else FIRST
    invoices = with_three_suppliers(case)
    due = [total(invoice.lines, *NETWORK) for invoice in invoices]
    # A load profile is settled to date, so there the floor holds for the year so far and not for each invoice.
    assert min(due if case.has("registers") else accumulate(due)) >= 0

    def granted(lines):
        return -total(named(lines, "module-1"), "reduction")

    def room(lines):
        return total(
            [line for line in lines if line.start >= since and not line.charge.endswith("singular")], *NETWORK[:3]
        )

    settlements = [[invoice] for invoice in invoices] if case.has("registers") else [invoices]
    so_far, rounded = 0, 1
    for settled in (one for one in settlements if one[-1].period_end >= since):
        lines = lasting(settled)
        flat = eur(MODULE_1_EUR_PER_YEAR, _time(case, since, settled[-1].period_end))
        rounded += 2
        assert abs(granted(lines) - min(flat - so_far, room(lines))) <= rounded * CENT / 2
        so_far += granted(lines)


@each(lambda case: case.has("discount"))
def test_the_discount_is_a_tenth_of_its_days_charge_and_leaves_the_vat_whole(case):
    invoices = with_three_suppliers(case)
    for invoice in invoices:
        discount = total(named(invoice.lines, "municipal"), "reduction")
        assert invoice.vat == eur(invoice.net - discount, "0.19")
        assert invoice.due == invoice.net + invoice.vat
    since = case.late_from if case.late and case.late.name == "discount" else FIRST
    lines = lasting(invoices)
    discounts = named(lines, "municipal")
    charge = [line for line in lines if line.kind in NETWORK and line not in discounts]
    right = Fraction(total([line for line in charge if line.start >= since], *NETWORK))
    # A sum that adjusts days before the discount too is shared out like the published charge.
    for line in (line for line in charge if line.start < since <= line.end):
        published = [one for one in charge if one.start >= line.start and one.unit != "EUR"]
        later = total([one for one in published if one.start >= since], *NETWORK[:3])
        right += Fraction(line.amount) * Fraction(later) / Fraction(total(published, *NETWORK[:3]))
    assert abs(total(discounts, "reduction") + eur(right, "1/10")) <= (len(discounts) + 1) * CENT / 2


def _can_change_metering(case):
    profile_only = (
        "monthly system",
        "losses",
        "reserve",
        "intensive",
        "atypical",
        "low band",
        "high band",
        "storage",
        "overrun",
    )
    # Each settlement finds its own metering band.
    return not (case.is_gas or case.is_read or case.late or case.has("module 3", "equipment", *profile_only))


@each(_can_change_metering)
@pytest.mark.parametrize("meterings", ["slp rlm slp", "rlm slp rlm"])
def test_the_levies_of_a_year_do_not_depend_on_its_metering(case, meterings):
    invoices = case.bill(case.rows(*({"metering": metering} for metering in meterings.split())))
    assert_alike_by_kind(invoices, whole(case), ("levy_kwkg", "levy_19", "levy_offshore", "metering"))


@each(lambda case: case.has("own capacity", "registers") or (case.has("module 1") and not case.late))
def test_the_order_of_deliveries_changes_nothing_and_each_invoice_is_verified_and_explained(case):
    rows = case.rows(*SUPPLIERS)
    assert figures(case.bill(rows, case.cuts, shuffled=True, audited=True)) == figures(with_three_suppliers(case))


@each(lambda case: _can_change_metering(case) and case.has("module 1", "relief"))
@pytest.mark.parametrize("meterings", ["slp rlm slp", "rlm slp rlm"])
def test_a_late_delivery_reaches_the_periods_under_another_metering(case, meterings):
    rows = case.rows(*({"metering": metering} for metering in meterings.split()))
    assert figures(case.bill(rows, shuffled=True, audited=True)) == figures(case.bill(rows))


@pytest.mark.parametrize(
    ("rule", "bites"),
    [
        ("intensive", lambda line: line.charge == "intensive"),
        ("atypical", lambda line: "Hochlastzeitfenster" in line.reason),
        ("module 1", lambda line: line.charge == "module-1" and line.unit == "EUR"),
        ("registers", lambda line: "Nachholung" in line.text),
        ("relief", lambda line: line.charge.endswith("relieved")),
        ("group C", lambda line: line.charge == "above_c"),
        ("low band", lambda line: line.charge == "high"),
        ("high band", lambda line: line.charge == "low"),
        ("overrun", lambda line: line.kind == "overrun"),
        ("gas zones", lambda line: line.charge == "zone_3"),
    ],
)
def test_the_generated_loads_reach_each_rules_limit(rule, bites):
    assert any(bites(line) for case in CASES if case.has(rule) for line in lines_of(whole(case)))
