"""The flags of `netzbill quote` as a contract row and figures. Whatever is wrong with them is wrong usage."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import typer
from pydantic import ValidationError

from netzbill import legal_time
from netzbill.contracts import MODULE_3, Contract
from netzbill.legal_time import days_in_year
from netzbill.money import kilo
from netzbill.prices.catalog import Prices
from netzbill.problems import Problem, Unusable
from netzbill.readings import MAX_VALUE_WH
from netzbill_cli.output import say
from netzbill_meter_files.options import SourceOptions
from netzbill_reports.quotes.quoting import Figures, default_year
from netzbill_workspace import cells, contract_table, sheet_files, wording
from netzbill_workspace.tables import Row

# A quote is for nobody, but the rules price a contract.
_NOBODY = {"location": "00000000000", "supplier": "0000000000000"}


def contract(sheet: str, year: int | None, has_peak: bool, given: Mapping[str, str | None], prices: Prices) -> Contract:
    """`given` holds cells of contracts.csv."""
    edition = sheet_files.editions_named(prices, sheet)[0]
    year = year or default_year(prices, edition.name, legal_time.day_of(legal_time.now()))
    filled = {name: cell.strip() for name, cell in given.items() if cell and cell.strip()}
    defaults = {
        "sheet": edition.name,
        "start": str(date(year, 1, 1)),
        "end": str(date(year, 12, 31)),
        "metering": "rlm" if has_peak and filled.get("tariff", "").lower() != MODULE_3 else "slp",
    }
    if edition.commodity == "electricity":
        defaults["level"] = "NS"
    result = contract_table.contract_of(Row("", 0, _NOBODY | defaults | filled, "."), prices, _NOBODY.values())
    if isinstance(result, list):
        raise Unusable([Problem(problem.cause, "Correct the flags.") for problem in result])
    return result


def _thousandths(text: str, flag: str) -> int:
    try:
        value = cells.number(text, ".").scaleb(3)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None
    if not 0 <= value <= MAX_VALUE_WH or value != value.to_integral_value():
        raise typer.BadParameter(f"{text} is negative, too large, or has more than three decimals", param_hint=flag)
    return int(value)


def figures(row: Contract, kwh: str, peak: str | None, off_peak_kwh: str | None, high_months: int | None) -> Figures:
    if row.system == "monthly" or row.tariff == MODULE_3 or row.agreement == "atypical" or row.off_peak:
        raise typer.BadParameter("the monthly system, module 3, atypical use and --off-peak need --profile")
    energy_wh = _thousandths(kwh, "--kwh")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", kwh):
        say(f"Warning: the point in --kwh {kwh} is read as a decimal point.")
    peak_w = None if peak is None else _thousandths(peak, "--peak")
    off_peak_wh = None if off_peak_kwh is None else _thousandths(off_peak_kwh, "--off-peak-kwh")
    if peak_w is not None and energy_wh > peak_w * 24 * days_in_year(row.start.year):
        say(f"Warning: {kilo(energy_wh)} kWh cannot flow in a year whose peak is {kilo(peak_w)} kW.")
    if off_peak_wh is not None and (off_peak_wh > energy_wh or row.commodity == "gas"):
        raise typer.BadParameter("it is a part of --kwh, and only for electricity", param_hint="--off-peak-kwh")
    return Figures(energy_wh, peak_w, off_peak_wh, high_months)


def source_options(settings: Sequence[str], location: str | None) -> SourceOptions:
    values: dict[str, Any] = {"location": location or _NOBODY["location"]}
    for setting in settings:
        name, _, value = setting.partition("=")
        values[name.strip().replace("-", "_")] = value.strip()
    try:
        return SourceOptions.model_validate(values)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise typer.BadParameter(wording.cause_of(error, str(error["loc"][0]))) from None
