"""The expected ids are those of the BDEW's code list, version 5.6."""

import json
import re

import pytest

from tests.support.rules import JANUARY, ct, held, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import eur

HEAD = """
name = "own"
title = "Testnetz"
commodity = "electricity"
valid_from = 2025-01-01
valid_until = 2025-12-31
[rules]
time_share = "days"
loss_percent = 2
"""
LEVEL = """
[annual.{key}]
low = {{ eur_per_kw = 20.00, ct_per_kwh = 5.00 }}
high = {{ eur_per_kw = 120.00, ct_per_kwh = 1.00 }}
"""
LEVIES = ["1-10-1-001", "1-10-2-001", "1-10-4-001"]


def exported(workspace, format):
    result = workspace.run("export", "--format", format, "--out", workspace.folder / format)
    assert result.status == 0, result.stderr
    return min((workspace.folder / format).iterdir()).read_bytes().decode("latin-1")


def ids_sent(workspace):
    """Of the first invoice; the three formats must agree."""
    invoic = re.findall(r"LIN\+\d+\+\+([\d-]+):Z09", exported(workspace, "invoic"))
    assert re.findall(r"SellerAssignedID>([\d-]+)<", exported(workspace, "xrechnung")) == invoic
    assert [line["artikelId"] for line in json.loads(exported(workspace, "bo4e"))["rechnungspositionen"]] == invoic
    return sorted(invoic)


@pytest.mark.parametrize(
    ("key", "cell", "level", "digit"),
    [
        ("HS", "hs", "HS", 3),
        ('"HöS/HS"', "HOES/HS", "HöS/HS", 2),
        ('"hoes/hs"', "HÖS/hs", "HöS/HS", 2),
        ("HöS", "hoes", "HöS", 1),
        ("HoeS", "HöS", "HöS", 1),
    ],
)
def test_high_voltage_is_billed_under_its_article_ids(workspace, key, cell, level, digit):
    workspace.write("sheets/own.toml", HEAD + LEVEL.format(key=key))
    workspace.contracts(JANUARY | {"sheet": "own", "level": cell, "band": "high"})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    (invoice,) = workspace.bill()
    assert invoice["level"] == level
    assert by_kind(invoice)["capacity"] == eur(100, 120, "31/365")
    assert ids_sent(workspace) == [f"1-01-{digit}-003", f"1-01-{digit}-004", "1-08-3-001", *LEVIES]
    assert exported(workspace, "pdf").startswith("%PDF")


def test_high_voltage_metered_at_medium_voltage_needs_its_losses(workspace):
    workspace.write("sheets/own.toml", HEAD + LEVEL.format(key="HS"))
    contract = JANUARY | {"sheet": "own", "level": "HS", "metered_at": "MS", "band": "high"}
    workspace.contracts(contract)
    workspace.profile("2025-01-01", "2025-01-31", 25)
    assert "no transformer loss for HS metered at MS" in held(workspace)
    workspace.contracts(contract | {"loss_percent": "0.5"})
    assert by_kind(*workspace.bill())["energy"] == ct(74772, "1.00")  # 31 × 96 × 25 kWh × 1.005


@pytest.mark.parametrize(
    ("entries", "base"), [("", "1-02-0-009"), (', base_article_id = "1-02-0-014"', "1-02-0-014")], ids=["listed", "own"]
)
def test_a_tariff_of_any_name_goes_out_under_its_article_id(workspace, entries, base):
    tariff = f'text = "Wärmepumpe", eur_per_year = 12, ct_per_kwh = 2.5, article_id = "1-02-0-004"{entries}'
    concession = '[concession]\ntariff_ct_per_kwh = 1.20\ntariff_article_id = "1-08-4-09261000-03"\n'
    workspace.write("sheets/own.toml", f"{HEAD}[slp]\nwaermepumpe = {{ {tariff} }}\n{concession}")
    workspace.contracts(year_read(workspace, 2025, 6000, sheet="own", tariff="waermepumpe"))
    workspace.bill()
    assert ids_sent(workspace) == ["1-02-0-004", base, "1-08-4-09261000-03", *LEVIES]


def test_a_pair_carries_its_own_ids_and_a_monthly_one_follows_the_month(workspace):
    pair = 'eur_per_kw = 20, ct_per_kwh = 1, capacity_article_id = "1-03-4-001", article_id = "1-03-4-005"'
    workspace.write("sheets/own.toml", f"{HEAD}[monthly]\nMS = {{ {pair} }}\n")
    workspace.contracts(JANUARY | {"sheet": "own", "system": "monthly"})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    assert ids_sent(workspace) == ["1-03-4-004", "1-03-4-005", "1-08-3-001", *LEVIES]
