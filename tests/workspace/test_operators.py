"""Real operators' sheets: each printed figure has a place in the format, and their worked examples come out."""

import csv
import json
import re
from collections import defaultdict
from decimal import Decimal

from tests.support.rules import quote
from tests.support.workspaces import by_kind, netzbill

# By section and item: what needs no entry, being the law's, a contract's or named by the manual as not supported.
NOT_ENTERED = re.compile(
    r"meta|levy (?!special network use: group)|storage §|municipal|avoided charge|cap |module 3 printed period"
    r"|concession (up to|Geislingen)|meter two-way, supplier share|reactive free"
)
UNITS = {"EUR/a": "eur_per_year", "EUR/month": "eur_per_month", "ct/kWh": "ct_per_kwh", "EUR": "eur"}
UNITS |= {"EUR/kW/a": "eur_per_kw", "EUR/kW/month": "eur_per_kw"}


def table():
    return defaultdict(table)


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


def name_of(text):
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")


def limit_of(item):
    match = re.fullmatch(r"up to (\d+) (\w+)", item)
    return {f"up_to_{match[2].lower()}": int(match[1])} if match else {}


def enter_power(sheet, section, item, value, unit):
    """Whether the row is one of capacity, energy or losses, which it then enters."""
    match section.split():
        case ["annual", band]:
            sheet["annual"][item][band][UNITS[unit]] = Decimal(value)
        case ["monthly"]:
            sheet["monthly"][item][UNITS[unit]] = Decimal(value)
        case ["reserve", "to", *_]:
            sheet["reserve"].update(band_at_limit="lower", beyond="ordinary")
            sheet["reserve"]["eur_per_kw"].setdefault(item, []).append(Decimal(value))
        case ["reserve"]:
            sheet["reserve"]["includes_energy"] = True
        case ["loss"]:
            level, metered_at = item.split(" metered at ")
            sheet["losses"][level][metered_at] = Decimal(value)
        case ["capacity", "overrun"]:
            sheet["overrun"]["eur_per_kw"][item] = Decimal(value)
        case ["band"]:
            sheet["rules"]["band_at_limit"] = value
        case ["day", "price"]:
            sheet["rules"]["day_price_decimals"] = len(value.partition(".")[2])
        case ["levy"]:
            sheet["rules"]["group_b_on_notice"] = True
        case ["reactive"]:
            rule = {"text": "Blindarbeit", "channels": ["3.29.0"], "free_percent": 50, "ct_per_kvarh": Decimal(value)}
            sheet["reactive"] = [rule]
        case ["off-peak", "hours"]:
            sheet["high_tariff"]["rlm"]["windows"] = ["-".join(reversed(value.split("-")))]
        case _:
            return False
    return True


def enter_tariff(tariffs, item, value, unit):
    if item.startswith("joint meter standard"):
        tariffs["joint"] = tariffs["standard"] | {"heating_percent": int(value.partition(":")[2])}
        tariffs["joint"]["heating_ct_per_kwh"] = tariffs["storage-heating"]["ct_per_kwh"]
    else:
        key = "heating_ct_per_kwh" if item.endswith("NT") else UNITS[unit]
        tariffs["joint" if "joint meter" in item else item].update({"text": item, key: Decimal(value)})


def enter_other(sheet, section, item, value, unit):
    match section.split():
        case ["slp"]:
            enter_tariff(sheet["slp"], item, value, unit)
        case ["article", "id"]:
            sheet["slp"][item]["article_id"] = value
        case ["module", "1"]:
            sheet["module_1"][UNITS[unit]] = Decimal(value)
        case ["module", "3"]:
            which, _, window = item.partition(" ")
            sheet["module_3"].update({f"{which}_ct_per_kwh": Decimal(value)} | ({which: [window]} if window else {}))
        case ["iMSys"] if "kWh" in item:
            (fee,) = sheet["meters"].setdefault("imsys", [{"text": "iMSys", "bands": []}])
            fee["bands"].append(limit_of(item) | {"eur_per_year": Decimal(value)})
        case ["meter" | "mME" | "iMSys"]:
            sheet["meters"][name_of(item)] = [{"text": item, UNITS[unit]: Decimal(value)}]
        case ["service"]:
            sheet["services"][item] = [{"text": item, "eur": Decimal(value)}]
        case ["concession"]:
            rate = "tariff" if item == "other municipalities" else item.replace("-", "_")
            sheet["concession"][f"{rate}_ct_per_kwh"] = Decimal(value)
        case [name, "step" | "zone" | "sockel" as model]:
            rows = sheet["gas"].setdefault(name, {"model": model, "rows": []})["rows"]
            if unit not in ("EUR/a", "EUR/month"):
                rows.append(limit_of(item))
            rows[-1][UNITS[unit]] = Decimal(value)
        case _:
            raise AssertionError(f"The format has no place for {section}: {item}")


def entered(path):
    """The sheet file of a table of figures, and the prices that went into it."""
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    meta = {row["item"]: row["value"] for row in rows if row["section"] == "meta"}
    sheet, prices = table(), []
    sheet["rules"]["time_share"] = "days"
    for row in rows:
        if not NOT_ENTERED.match(f"{row['section']} {row['item']}"):
            if not enter_power(sheet, **row):
                enter_other(sheet, **row)
            prices += [row["value"]] if row["unit"] in UNITS and Decimal(row["value"]) else []
    sheet.update(name=path.stem, title=meta["operator"], status=meta.get("status", "final"))
    sheet.update(commodity="gas" if "gas" in sheet else "electricity")
    sheet.update(valid_from=f"{meta['year'][:4]}-01-01", valid_until=f"{meta['year'][-4:]}-12-31")
    return "".join(f"{key} = {toml(value)}\n" for key, value in sheet.items()), prices


def test_each_operators_sheet_can_be_entered_and_lists_its_prices(shared, workspace):
    paths = [path for path in sorted((shared / "operators/figures").glob("*.csv")) if "national" not in path.name]
    assert len(paths) >= 12
    for path in paths:
        text, prices = entered(path)
        result = netzbill("sheets", "check", workspace.write(f"sheets/{path.stem}.toml", text))
        warnings = [line for line in result.stderr.splitlines() if "lacks its high or low windows" not in line]
        assert (result.status, warnings) == (0, []), path.name
        listed = netzbill("sheets", "show", path.stem, "--workspace", workspace.folder).stdout.replace(",", "").split()
        assert set(prices) - set(listed) == set(), path.name


def test_printed_day_prices_follow_from_the_yearly_ones(shared, workspace):
    path = shared / "operators/figures/netze-bw-2027.csv"
    workspace.write("sheets/own.toml", entered(path)[0])
    sheet = ("--workspace", workspace.folder, "--sheet", path.stem, "--year", 2027)
    lines = quote(*sheet, "--kwh", 3500, "--meters", "single-rate")["lines"]
    lines += quote(*sheet, "--kwh", 500000, "--peak", 100, "--level", "MS", "--meters", "rlm-ms")["lines"]
    with path.open(encoding="utf-8") as file:
        printed = {row["value"] for row in csv.DictReader(file) if row["section"] == "day price"}
    assert {line["price"] for line in lines if line["price_per"] == "day"} == printed


def test_the_operators_worked_examples_come_out_to_the_cent(shared):
    folder = shared / "operators/examples"
    with (folder / "examples.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 13
    for row in rows:
        flags = [folder / word if word.endswith(".gz") else word for word in row["flags"].split()]
        total = by_kind(quote("--workspace", folder, "--sheet", row["sheet"], "--year", row["year"], *flags))
        assert sum(total[kind] for kind in row["covers"].split()) == Decimal(row["net"]), row
