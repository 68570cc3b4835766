"""What the market calls each charge, by the BDEW's "Codeliste der Artikelnummern und Artikel-ID", version 5.6.

Gas, and electricity until 2022, use 13-digit article numbers (Artikelnummer). Later electricity, and one-off
services, use article ids (Artikel-ID) such as 1-01-5-003.
"""

import re
from datetime import date
from decimal import Decimal

from netzbill.background import Background
from netzbill.contracts import Level
from netzbill.documents import Document
from netzbill.legal_time import Commodity, month_end
from netzbill.lines import Kind, Line
from netzbill.money import hundredths, kilo
from netzbill.prices.national import ConcessionLimits
from netzbill.prices.sheet import SlpTariff
from netzbill.usage import OrderUsage, Usage

IDS_FROM_YEAR = 2023
INSTALMENT, SURPLUS, SHORTFALL = "9990001000376", "9990001000748", "9990001000756"
DISCONNECTION, RECONNECTIONS = "2-01-7-001", ("2-01-7-002", "2-01-7-006")
SINGULAR, REACTIVE = "1-07-3-001", "3-01-0-001"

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
        "storage-heating": "1-02-0-003",
        "heat-pump": "1-02-0-004",
        "e-mobility": "1-02-0-006",
        "module-3-high": "1-02-0-017",
        "module-3-low": "1-02-0-018",
    },
    "base": {
        "standard": "1-02-0-001",
        "street-lighting": "1-02-0-001",
        "module-2": "1-02-0-001",
        "controllable": "1-02-0-014",
        "interruptible": "1-02-0-014",
        "storage-heating": "1-02-0-008",
        "heat-pump": "1-02-0-009",
        "e-mobility": "1-02-0-010",
        "singular": SINGULAR,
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
# By the percentage of the levy that is left to pay. Any other relief is settled by a special invoice.
_RELIEVED: dict[Kind, dict[Decimal | None, str]] = {
    "levy_kwkg": {Decimal(0): "1-10-1-003", Decimal(20): "1-10-1-004"},
    "levy_offshore": {Decimal(0): "1-10-2-003", Decimal(20): "1-10-2-004"},
}


def is_id(article: str) -> bool:
    return "-" in article


def has_ids(commodity: Commodity, day: date) -> bool:
    """Whether that day's network charge goes by article ids, and so by an electronic price sheet."""
    return commodity == "electricity" and day.year >= IDS_FROM_YEAR


def group_of(article: str) -> str:
    """The group id (Gruppenartikel-ID): 1-01-5 of 1-01-5-003."""
    return "-".join(article.split("-")[:3])


def _number(line: Line) -> str | None:
    return _NUMBERS.get((line.kind, line.charge.rpartition(".")[2])) or _NUMBERS.get((line.kind, None))


def listed(
    kind: Kind, charge: str, level: Level | None = None, own: str | None = None, month_days: int = 0
) -> str | None:
    """The id of one of a sheet's prices. Its `own` comes first. A monthly price has an id for each length of month."""
    month = month_days - 27
    if own and is_id(own):
        monthly = _BY_MONTH_LENGTH.fullmatch(own)
        return f"{monthly[1]}{month}" if monthly else own
    if kind == "reactive":
        return REACTIVE
    pattern = _IDS.get(kind, {}).get("singular" if charge.endswith(".singular") else charge)
    return pattern and pattern.format(level=LEVEL_DIGITS[level] if level else None, month=month)


def own_base(tariff: SlpTariff) -> str | None:
    """The id that a sheet gives a tariff's base price, itself or through that of the energy price."""
    return tariff.base_article_id or BASE_OF_ENERGY.get(tariff.article_id or "")


def of_concession(charge: str, price_eur: Decimal, legal: ConcessionLimits, municipality: str | None) -> str | None:
    """The list's own ids stand for the legal maximum. A lower rate has an id with the municipality's key."""
    ceilings = {
        "off_peak": ("1-08-1-001", legal.electricity_off_peak),
        "special": ("1-08-3-001", legal.electricity_special),
    } | {f"tariff_{size}": (f"1-08-4-00{size}", ct) for size, ct in enumerate(legal.electricity_tariff, 1)}
    article, ceiling_ct = ceilings[charge]
    if price_eur == hundredths(ceiling_ct):
        return article
    if municipality is None:
        return None
    # 03 is the customer group of all but farms. Special contracts have no groups.
    return f"{group_of(article)}-{municipality}" + ("" if charge == "special" else "-03")


def of_module_1(metering: str | None, level: Level | None, year: int) -> str:
    if metering == "slp":
        return "1-02-0-015"
    if level == "NS":
        return "1-01-9-001"
    return "1-01-9-002" if year >= 2025 else "1-01-6-005"


def _id(line: Line, document: Document, background: Background) -> str | None:
    own = line.article_id if line.article_id and is_id(line.article_id) else None
    stretch = background.stretch_on(line.start)
    contract = stretch.contract if stretch else None
    level = contract.level if contract else document.level
    if line.kind == "concession" and not own:
        municipality = contract.municipality if contract else None
        return of_concession(line.charge, line.price, background.rates.concession, municipality)
    if (line.kind, line.charge) == ("reduction", "module-1") and not own:
        return of_module_1(document.metering, level, line.start.year)
    if line.charge == "first_relieved" and contract:
        return _RELIEVED[line.kind].get(contract.relief_percent)
    return listed(line.kind, line.charge, level, own, month_end(line.start).day)


def _is_surplus(usage: Usage) -> bool:
    return isinstance(usage, OrderUsage) and kilo(usage.measured_wh or 0) < (usage.order.balanced_kwh or 0)


def find(line: Line, document: Document, background: Background) -> str | None:
    """The sheet's own article comes first. None where the list has none for certain."""
    if document.subject == "instalment":
        return INSTALMENT
    if document.subject == "imbalance":
        return SURPLUS if _is_surplus(background.usage) else SHORTFALL
    if line.kind == "service" or has_ids(document.commodity, line.start):
        return _id(line, document, background)
    return line.article_id if line.article_id and not is_id(line.article_id) else _number(line)


def kind_of_number(article: str) -> Kind | None:
    """The kind of charge that a 13-digit article number stands for."""
    return next((kind for (kind, _charge), number in _NUMBERS.items() if number == article), None)
