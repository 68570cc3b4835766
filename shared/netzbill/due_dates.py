"""When an INVOIC may fall due, by the steps 24 to 34 of the decision tree E_0406."""

from datetime import date
from functools import lru_cache

from netzbill.documents import Document
from netzbill.legal_time import DAY

_REFUND_WORKING_DAYS = 10
_CLAIM_WORKING_DAYS = 12
"""More than ten after its receipt, even if the gateway sends it only on the next working day."""


@lru_cache(maxsize=256)
def working_days_after(day: date, count: int) -> date:
    from bdew_datetimes import get_next_working_day  # slow to import, and most runs issue nothing

    for _ in range(count):
        day = get_next_working_day(day)
    return day


def in_the_market(document: Document) -> date:
    """A claim on a supplier outside the market's process keeps the ledger's date, unless the tree forbids it."""
    if document.due < 0:
        return working_days_after(document.issued_on, _REFUND_WORKING_DAYS)
    due_on = document.due_on
    if document.supplier.edifact:
        due_on = working_days_after(document.issued_on, _CLAIM_WORKING_DAYS)
    if document.type == "instalment":
        # Its period ends when the next day begins, and it must fall due later than that.
        due_on = max(due_on, working_days_after(document.period_end + DAY, 1))
    return due_on
