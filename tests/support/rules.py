"""What the rule tests share. Expected amounts are worked out in each test, from the printed prices."""

import json
from decimal import Decimal
from fractions import Fraction

from tests.support.workspaces import netzbill
from tools.samples.workspaces import eur

GAS = "99.33.17"
SLP = {"metering": "slp", "level": "NS", "inhabitants": 75000}
JANUARY = {"start": "2025-01-01", "end": "2025-01-31"}
QUARTER_HOURS = 96
"""Of a day without a clock change."""


def ct(kwh, ct_per_kwh):
    return eur(kwh, ct_per_kwh, "1/100")


def of(invoices, location):
    return [invoice for invoice in invoices if invoice["location"] == location]


def amounts(invoice, kind):
    """Of the invoice's own lines of a kind, without the take-backs."""
    return [
        Decimal(line["amount"]) for line in invoice["lines"] if line["kind"] == kind and line["role"] != "take_back"
    ]


def exactly(total_kwh, count, peak_kwh):
    """Values for `count` intervals with this sum and this highest value, for `workspace.profile`."""
    each_wh, spare_wh = divmod(int((Fraction(total_kwh) - Fraction(peak_kwh)) * 1000), count - 1)
    assert each_wh < Fraction(peak_kwh) * 1000
    values = iter([peak_kwh, *(Decimal(each_wh + (n < spare_wh)) / 1000 for n in range(count - 1))])
    return lambda _start: next(values)


def year_read(workspace, year, kwh, **contract):
    """An SLP location with one reading at each end of the year; returns its contract row."""
    where = {"location": contract["location"]} if "location" in contract else {}
    workspace.registers((f"{year}-01-01", 0), (f"{year + 1}-01-01", kwh), **where)
    return SLP | {"start": f"{year}-01-01", "end": f"{year}-12-31"} | contract


def held(workspace):
    """Bills, expects a hold and no invoice, and returns what the command said."""
    assert workspace.bill(status=1) == []
    return workspace.last.stderr


def quote(*arguments):
    result = netzbill("quote", *arguments, "--format", "json")
    assert result.status == 0, result.stderr
    return json.loads(result.stdout)
