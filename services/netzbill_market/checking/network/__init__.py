"""E_0406: the electricity network invoice.

A supplier stops at the first fault in the head, and looks at the totals only if all lines pass. Here every part is
judged, so that all can be mended at once; the first finding is the one that the supplier would send.
"""

from netzbill_market.checking import form
from netzbill_market.checking.case import Case
from netzbill_market.checking.network import head, lines, totals
from netzbill_market.checking.network.network_case import NetworkCase


def judge(any_case: Case) -> None:
    case = NetworkCase(any_case.invoice, any_case.records, any_case.report, any_case.stated_arrival)
    head.check_parties_and_dates(case)
    if case.invoice.type == form.SPECIAL:
        head.check_special_invoice(case)
        return
    head.check_basis(case)
    for line in case.invoice.lines:
        lines.check(case, line)
    totals.check(case)
