"""The manual names everything that a user can write."""

import re
from pathlib import Path

import pytest

from netzbill.orders import Order
from netzbill.parties import Operator, Supplier
from netzbill.prices.catalog import Policy
from netzbill.prices.sheet import Sheet
from netzbill_workspace import contract_table, german, municipality_table, sheet_files
from tests.support.workspaces import netzbill

SHEETS = [entry.content for entry in sheet_files.shipped_files() if isinstance(entry.content, Sheet)]


def _page(name):
    return (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")


def _named(text):
    return set(re.findall(r"`([\w-]+)`", text))


def test_the_workspace_page_has_every_column_and_setting():
    fields = {name for model in (Order, Operator, Supplier, Policy) for name in model.model_fields}
    assert (fields | {*contract_table.COLUMNS, *municipality_table.COLUMNS}) - _named(_page("workspace.md")) == set()


@pytest.mark.parametrize("sheet", SHEETS, ids=lambda sheet: sheet.name)
def test_the_sheet_map_has_every_tariff_item_and_service(sheet):
    sections = {part.partition("\n")[0].lower(): part for part in _page("sheet-map.md").split("\n## ")}
    assert {*sheet.slp, *sheet.meters, *sheet.services} - _named(sections[sheet.name]) <= {"standard"}


def test_the_fragments_of_the_sheet_format_are_valid(workspace):
    whole, _levies, windows, gas, optional = re.findall(r"```toml\n(.*?)```", _page("sheets.md"), re.DOTALL)
    gas_head = whole.partition("[annual")[0].replace("electricity", "gas")
    for text in (whole + windows + optional, gas_head + gas):
        result = netzbill("sheets", "check", workspace.write("sheet.toml", text))
        assert (result.status, result.stderr) == (0, "")


def test_the_manual_has_every_german_heading_and_keyword():
    listed = set(re.split(r" ?[|,] ", _page("german-tables.md").replace("*", "").replace(" |\n", ", ")))
    texts = [text for words in (german.HEADINGS, *german.KEYWORDS.values()) for text in words.values()]
    assert {word.rstrip("?") for text in texts for word in text.split(", ")} - listed == set()
