"""Words for the keys in the statements' rows. The files and the command keep the keys."""

from collections.abc import Mapping
from typing import Any

from netzbill.phrases import Phrase
from netzbill_reports import wording
from netzbill_reports.books.statement import Value
from netzbill_reports.books.supply import UNKNOWN

_TIERS = {"first": Phrase("First tier"), "above": Phrase("Upper tier"), "above_c": Phrase("Upper tier, group C")}
_BY_COLUMN: dict[str, Mapping[Any, str]] = {
    "municipality": {UNKNOWN: Phrase("Not named in the contracts")},
    "commodity": {"electricity": Phrase("Electricity"), "gas": Phrase("Gas")},
    "class": {
        "tariff": Phrase("Tariff customer"),
        "special": Phrase("Special contract"),
        "off_peak": Phrase("Off-peak"),
        "cooking": Phrase("Cooking and hot water"),
        "free": Phrase("Exempt"),
    },
    "levy": wording.KINDS,
    "category": {
        **_TIERS,
        **{f"{key}_relieved": Phrase("{tier}, relieved", tier=tier) for key, tier in _TIERS.items()},
        "exempt": Phrase("Exempt"),
    },
    "estimated": {True: Phrase("Yes"), False: Phrase("No")},
}


def of(column: str, value: Value) -> Value:
    return _BY_COLUMN.get(column, {}).get(value, value)
