"""suppliers.csv and orders.csv."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from netzbill.orders import Order
from netzbill.parties import Supplier
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Prices
from netzbill.problems import Problem
from netzbill_workspace import cells, tables
from netzbill_workspace.sheet_files import own_names
from netzbill_workspace.tables import Record, Row

_SUPPLIER_COLUMNS = ("supplier", *(name for name in Supplier.model_fields if name != "market_id"))
_SUPPLIER_READERS: dict[str, Callable[[str], Any]] = {
    "supplier": cells.identifier,
    **dict.fromkeys(("country", "vat_id"), str.upper),
    "edifact": cells.yes_or_no,
}
_ORDER_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("location", "supplier"), cells.identifier),
    **dict.fromkeys(("date", "start"), cells.day),
    "end": cells.last_day,
    **dict.fromkeys(("service", "sheet"), str.lower),
    "order": cells.order_id,
    "ct_per_kwh": cells.small_number,
    "void": cells.yes_or_no,
}


def _by_id(
    built: Iterable[tuple[Row, Record | list[Problem]]], column: str, problems: list[Problem]
) -> dict[str, Record]:
    """Rows that share an id and differ are all left out: neither is more right than the other."""
    records: dict[str, Record] = {}
    disputed = set()
    for row, record in built:
        key = row.cells.get(column, "")
        with suppress(ValueError):
            key = cells.identifier(key) if column == "supplier" else cells.order_id(key)
        if isinstance(record, list):
            problems += record
            disputed.add(key)
        elif records.setdefault(key, record) != record:
            problems.append(
                row.problem(
                    Phrase("{column} {key} stands twice, and differently", column=column, key=key),
                    Phrase("Keep one of the rows."),
                )
            )
            disputed.add(key)
    return {key: record for key, record in records.items() if key not in disputed}


def _supplier(values: dict[str, Any]) -> Supplier:
    if "postcode" in values:
        values["postcode"] = cells.postcode(values["postcode"], values.get("country", "DE"))
    if "supplier" in values:
        values["market_id"] = values.pop("supplier")
    return Supplier.model_validate(values)


def read_suppliers(workspace: Path, problems: list[Problem]) -> dict[str, Supplier]:
    rows = tables.read(workspace / "suppliers.csv", ("supplier", "name"), _SUPPLIER_COLUMNS, problems)
    return _by_id(((row, row.build(_supplier, _SUPPLIER_READERS)) for row in rows), "supplier", problems)


def order_of(row: Row) -> Order | list[Problem]:
    number = partial(cells.number, decimal_mark=row.decimal_mark)
    numbers = dict.fromkeys(("quantity", "amount", "balanced_kwh"), number)
    return row.build(Order.model_validate, _ORDER_READERS | numbers)


def read_orders(workspace: Path, prices: Prices, problems: list[Problem]) -> list[Order]:
    path = workspace / "orders.csv"
    required = ("order", "location", "date", "service")
    rows = tables.read(path, required, Order.model_fields, problems, own_names(prices)) if tables.exists(path) else ()
    return list(_by_id(((row, order_of(row)) for row in rows), "order", problems).values())
