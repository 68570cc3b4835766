from decimal import Decimal
from typing import get_args

from netzbill.documents import Subject
from netzbill.lines import Kind
from tests.support import everything
from tools.samples.workspaces import eur


def test_a_supplier_can_recompute_every_line_of_every_kind(workspace):
    everything.build(workspace)
    invoices = workspace.bill()
    lines = [line for invoice in invoices for line in invoice["lines"]]
    assert {line["kind"] for line in lines} == set(get_args(Kind))
    assert {invoice["subject"] for invoice in invoices} == set(get_args(Subject))
    assert workspace.open_periods("waiting") == []
    for line in lines:
        assert Decimal(line["amount"]) == eur(line["quantity"], line["price"], line["time_share"])
        assert line["entry"] in line["reason"]
    for invoice in invoices:
        assert sum(Decimal(line["amount"]) for line in invoice["lines"]) == Decimal(invoice["net"])
