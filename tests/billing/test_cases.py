from decimal import Decimal

import pytest

from tests.support.expected import assert_as_expected, assert_consecutive
from tests.support.workspaces import documents, netzbill
from tools.samples.workspaces import eur

CASES = ["annual", "tariffs"]


@pytest.mark.parametrize("case", CASES)
def test_a_shared_case_comes_out_to_the_cent(case, billed_cases, shared):
    assert_as_expected(documents(billed_cases[case]), shared / "cases" / f"{case}.expected.csv")
    assert_consecutive(documents(billed_cases[case]))


@pytest.mark.parametrize("case", CASES)
def test_a_supplier_can_recompute_every_line(case, billed_cases):
    for invoice in documents(billed_cases[case]):
        for line in invoice["lines"]:
            assert Decimal(line["amount"]) == eur(line["quantity"], line["price"], line["time_share"])
            assert line["entry"] in line["reason"]
            assert line["start"] <= line["end"] <= invoice["period_end"]
        assert sum(Decimal(line["amount"]) for line in invoice["lines"]) == Decimal(invoice["net"])


def test_the_same_input_twice_gives_no_second_invoice(copy_case):
    folder = copy_case("tariffs")
    netzbill("bill", folder)
    first = documents(folder)
    for path in list((folder / "readings").iterdir()):
        (folder / "readings" / f"again-{path.name}").symlink_to(path)
    result = netzbill("bill", folder)
    assert (result.status, result.stdout) == (0, "Nothing new to bill.\n")
    assert len(first) == 35
    assert documents(folder) == first
