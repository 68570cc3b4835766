"""What the market calls each charge, by the BDEW's "Codeliste der Artikelnummern und Artikel-ID", version 5.6.

Gas, and electricity until 2022, use 13-digit article numbers (Artikelnummer). Later electricity, and one-off
services, use article ids (Artikel-ID) such as 1-01-5-003.
"""

import re

from netzbill.background import Background
from netzbill.contracts import Level
from netzbill.documents import Document
from netzbill.legal_time import month_end
from netzbill.lines import Kind, Line
from netzbill.money import hundredths, kilo
from netzbill.usage import MeteredUsage, OrderUsage, Usage

IDS_FROM_YEAR = 2023
INSTALMENT, SURPLUS, SHORTFALL = "9990001000376", "9990001000748", "9990001000756"

_NUMBERS: dict[tuple[Kind, str | None], str] = {
    ("capacity", None): "9990001000053",
    ("capacity", "fixed"): "9990001000722",
    ("energy", None): "9990001000269",
    ("energy", "fixed"): "9990001000714",
    ("base", None): "9990001000087",
    ("base", "singular"): "9990001000285",
    ("reserve", None): "9990001000160",
    ("metering", "operation"): "9990001000798",
    ("metering", "reading"): "9990001000615",
    ("metering", "billing"): "9990001000532",
    ("reactive", None): "9990001000508",
    ("concession", None): "9990001000417",
    ("levy_kwkg", None): "9990001000334",
    ("levy_19", None): "9990001000681",
    ("levy_offshore", None): "9990001000706",
    ("levy_ablav", None): "9990001000730",
}

LEVEL_DIGITS: dict[Level, int] = {"HöS": 1, "HöS/HS": 2, "HS": 3, "HS/MS": 4, "MS": 5, "MS/NS": 6, "NS": 7}
# The base price that goes with each energy price of a standard load profile.
BASE_OF_ENERGY = {
    **dict.fromkeys(("1-02-0-002", "1-02-0-005", "1-02-0-016"), "1-02-0-001"),
    **dict.fromkeys(("1-02-0-003", "1-02-0-011"), "1-02-0-008"),
    **dict.fromkeys(("1-02-0-004", "1-02-0-012"), "1-02-0-009"),
    **dict.fromkeys(("1-02-0-006", "1-02-0-013"), "1-02-0-010"),
    "1-02-0-007": "1-02-0-014",
}
_BY_MONTH_LENGTH = re.compile(r"(1-03-\d-00)[1-4]")
_IDS: dict[Kind, dict[str, str]] = {
    "capacity": {
        "low": "1-01-{level}-001",
        "high": "1-01-{level}-003",
        "monthly": "1-03-{level}-00{month}",
        "storage": "1-04-{level}-001",
    },
    "energy": {
        "low": "1-01-{level}-002",
        "high": "1-01-{level}-004",
        "monthly": "1-03-{level}-005",
        "standard": "1-02-0-002",
        "street-lighting": "1-02-0-005",
        "controllable": "1-02-0-007",
        "interruptible": "1-02-0-007",
        "module-2": "1-02-0-016",
        "joint-heating": "1-02-0-003",
        "module-3-high": "1-02-0-017",
        "module-3-low": "1-02-0-018",
    },
    "base": {
        "standard": "1-02-0-001",
        "street-lighting": "1-02-0-001",
        "module-2": "1-02-0-001",
        "controllable": "1-02-0-014",
        "interruptible": "1-02-0-014",
        "singular": "1-07-3-001",
    },
    "reserve": {"band_1": "1-05-{level}-001", "band_2": "1-05-{level}-002", "band_3": "1-05-{level}-003"},
    "metering": {
        "rlm-hoes.operation": "1-06-1-001",
        "transformer-hoes.operation": "1-06-1-002",
        "rlm-hs.operation": "1-06-3-001",
        "transformer-hs.operation": "1-06-3-002",
        "rlm-ms.operation": "1-06-5-001",
        "transformer-ms.operation": "1-06-5-002",
        "rlm-ns.operation": "1-06-7-001",
        "transformer-ns.operation": "1-06-7-002",
        "switch.operation": "1-06-7-003",
        "single-rate.operation": "1-06-7-004",
        "two-rate.operation": "1-06-7-005",
        "two-way-single-rate.operation": "1-06-7-006",
        "two-way-two-rate.operation": "1-06-7-007",
        "multi-rate.operation": "1-06-7-008",
        "prepayment.operation": "1-06-7-009",
        "maximum.operation": "1-06-7-010",
        "edl21.operation": "1-06-7-011",
        "telecom.operation": "1-06-0-036",
        "pulse-output.operation": "1-06-0-039",
    },
    "levy_kwkg": {"first": "1-10-1-001", "exempt": "1-10-1-003"},
    "levy_offshore": {"first": "1-10-2-001", "exempt": "1-10-2-003"},
    "levy_ablav": {"first": "1-10-3-001"},
    "levy_19": {"first": "1-10-4-001", "above": "1-10-4-002", "above_c": "1-10-4-003"},
    "service": {
        "disconnection": "2-01-7-001",
        "reconnection": "2-01-7-002",
        "disconnection-failed": "2-01-7-003",
        "disconnection-cancelled": "2-01-7-004",
        "disconnection-cancelled-same-day": "2-01-7-005",
        "reconnection-after-hours": "2-01-7-006",
        "dunning": "2-02-0-001",
        "interest": "2-02-0-002",
    },
}


def is_id(article: str) -> bool:
    return "-" in article


def _takes_ids(line: Line, document: Document) -> bool:
    return line.kind == "service" or (document.commodity == "electricity" and line.start.year >= IDS_FROM_YEAR)


def _number(line: Line) -> str | None:
    return _NUMBERS.get((line.kind, line.charge.rpartition(".")[2])) or _NUMBERS.get((line.kind, None))


def _month_length(line: Line) -> int:
    """Monthly prices have an id for each length of month: 1 for 28 days, up to 4 for 31."""
    return month_end(line.start).day - 27


def _municipality(line: Line, usage: Usage) -> str | None:
    stretches = usage.stretches if isinstance(usage, MeteredUsage) else ()
    return next((one.contract.municipality for one in stretches if one.start <= line.start <= one.end), None)


def _concession_id(line: Line, background: Background) -> str | None:
    """The list's own ids stand for the legal maximum. A lower rate has an id with the municipality's key."""
    legal = background.rates.concession
    ceilings = {
        "off_peak": ("1-08-1-001", legal.electricity_off_peak),
        "special": ("1-08-3-001", legal.electricity_special),
    } | {f"tariff_{size}": (f"1-08-4-00{size}", ct) for size, ct in enumerate(legal.electricity_tariff, 1)}
    article, ceiling_ct = ceilings[line.charge]
    if line.price == hundredths(ceiling_ct):
        return article
    key = _municipality(line, background.usage)
    if key is None:
        return None
    group = article.rpartition("-")[0]
    # 03 is the customer group of all but farms. Special contracts have no groups.
    return f"{group}-{key}" if line.charge == "special" else f"{group}-{key}-03"


def _module_1_id(line: Line, document: Document) -> str:
    low_voltage = document.level == "NS"
    if document.metering == "slp":
        return "1-02-0-015"
    if line.role == "period":
        return f"1-03-{9 if low_voltage else 8}-00{_month_length(line)}"
    if low_voltage:
        return "1-01-9-001"
    return "1-01-9-002" if line.start.year >= 2025 else "1-01-6-005"


def _id(line: Line, document: Document, background: Background) -> str | None:
    if line.kind == "concession":
        return _concession_id(line, background)
    if line.kind == "reactive":
        return "3-01-0-001"
    if (line.kind, line.charge) == ("reduction", "module-1"):
        return _module_1_id(line, document)
    pattern = _IDS.get(line.kind, {}).get(line.charge)
    level = LEVEL_DIGITS[document.level] if document.level else None
    return pattern and pattern.format(level=level, month=_month_length(line))


def _is_surplus(usage: Usage) -> bool:
    return isinstance(usage, OrderUsage) and kilo(usage.measured_wh or 0) < (usage.order.balanced_kwh or 0)


def find(line: Line, document: Document, background: Background) -> str | None:
    """The sheet's own article comes first. None where the list has none for certain."""
    if document.subject == "instalment":
        return INSTALMENT
    if document.subject == "imbalance":
        return SURPLUS if _is_surplus(background.usage) else SHORTFALL
    by_id = _takes_ids(line, document)
    if line.article_id and is_id(line.article_id) == by_id:
        monthly = _BY_MONTH_LENGTH.fullmatch(line.article_id)
        return f"{monthly[1]}{_month_length(line)}" if monthly else line.article_id
    return _id(line, document, background) if by_id else _number(line)


def kind_of_number(article: str) -> Kind | None:
    """The kind of charge that a 13-digit article number stands for."""
    return next((kind for (kind, _charge), number in _NUMBERS.items() if number == article), None)
