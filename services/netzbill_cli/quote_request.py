"""The flags of `netzbill quote` as a contract row and figures. Whatever is wrong with them is wrong usage."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import typer
from pydantic import ValidationError

from netzbill import legal_time
from netzbill.contracts import MODULE_3, STANDARD, Contract, ReserveUse
from netzbill.legal_time import days_in_year
from netzbill.money import kilo
from netzbill.prices.catalog import Prices
from netzbill.prices.sheet import Sheet
from netzbill.problems import Problem, Unusable
from netzbill.readings import MAX_VALUE_WH
from netzbill_cli.output import say
from netzbill_meter_files.options import SourceOptions
from netzbill_reports.quotes.quoting import Figures, default_year
from netzbill_workspace import cells, contract_table, municipality_table, sheet_files, wording
from netzbill_workspace.tables import Row

# A quote is for nobody, but the rules price a contract.
_NOBODY = {"location": "00000000000", "supplier": "0000000000000"}
# Where 1.250 is more likely meant as 1250.
_IN_THOUSANDS = (
    "singular_fee",
    "singular_equipment",
    "meter_band_kwh",
    "agreed_kw",
    "connection_kw",
    "minimum_kw",
    "reserve_kw",
)


def _warn_of_thousands(text: str, flag: str) -> None:
    if re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\d.])", text):
        say(f"Warning: the point in {flag} {text} is read as a decimal point.")


def _meterings(tariff: str, editions: Sequence[Sheet], has_peak: bool, has_profile: bool) -> list[str]:
    """Those that the flags may mean, the likelier first."""
    if tariff == MODULE_3 or not (has_peak or has_profile):
        return ["slp"]
    is_slp_tariff = tariff != STANDARD and any(tariff in edition.slp for edition in editions)
    return ["slp", "rlm"] if has_profile and is_slp_tariff else ["rlm"]


def contract(
    sheet: str, year: int | None, given: Mapping[str, str | None], prices: Prices, *, has_peak: bool, has_profile: bool
) -> Contract:
    """`given` holds cells of contracts.csv."""
    editions = sheet_files.editions_named(prices, sheet)
    year = year or default_year(prices, editions[0].name, legal_time.day_of(legal_time.now()))
    filled = {name: cell.strip() for name, cell in given.items() if cell and cell.strip()}
    for name in filter(filled.__contains__, _IN_THOUSANDS):
        _warn_of_thousands(filled[name], f"--{name.replace('_', '-')}")
    defaults = {"sheet": editions[0].name, "start": str(date(year, 1, 1)), "end": str(date(year, 12, 31))}
    if editions[0].commodity == "electricity":
        defaults["level"] = "NS"
    problems: list[Problem] = []
    for metering in _meterings(filled.get("tariff", STANDARD).lower(), editions, has_peak, has_profile):
        row = Row("", 0, _NOBODY | defaults | filled | {"metering": metering}, ".")
        result = contract_table.contract_of(row, prices, _NOBODY.values())
        if not isinstance(result, list):
            return result
        problems = problems or result
    raise Unusable([Problem(problem.cause, "Correct the flags.") for problem in problems])


def in_municipality(row: Contract, workspace: Path | None, prices: Prices) -> list[Contract]:
    """The contract with the terms of the workspace's municipalities.csv, cut where they change."""
    if row.municipality is None:
        return [row]
    if workspace is None:
        raise typer.BadParameter("it needs the --workspace that has municipalities.csv", param_hint="--municipality")
    problems: list[Problem] = []
    listed = municipality_table.read(workspace, prices, problems)
    if listed.is_in_doubt(row):
        raise Unusable(problems)
    if row.municipality not in listed.terms:
        raise typer.BadParameter(f"municipalities.csv has no row of {row.municipality}", param_hint="--municipality")
    try:
        return listed.joined(row)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--municipality") from None


def _thousandths(text: str, flag: str) -> int:
    try:
        value = cells.number(text, ".").scaleb(3)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None
    if not 0 <= value <= MAX_VALUE_WH or value != value.to_integral_value():
        raise typer.BadParameter(f"{text} is negative, too large, or has more than three decimals", param_hint=flag)
    if flag != "--peak":  # A measured peak does have three decimals.
        _warn_of_thousands(text, flag)
    return int(value)


def figures(row: Contract, kwh: str, peak: str | None, off_peak_kwh: str | None, high_months: int | None) -> Figures:
    if row.system == "monthly" or row.tariff == MODULE_3 or row.agreement == "atypical" or row.off_peak:
        raise typer.BadParameter("the monthly system, module 3, atypical use and --off-peak need --profile")
    energy_wh = _thousandths(kwh, "--kwh")
    peak_w = None if peak is None else _thousandths(peak, "--peak")
    off_peak_wh = None if off_peak_kwh is None else _thousandths(off_peak_kwh, "--off-peak-kwh")
    if peak_w is not None and energy_wh > peak_w * 24 * days_in_year(row.start.year):
        say(f"Warning: {kilo(energy_wh)} kWh cannot flow in a year whose peak is {kilo(peak_w)} kW.")
    if off_peak_wh is not None and (off_peak_wh > energy_wh or row.commodity == "gas"):
        raise typer.BadParameter("it is a part of --kwh, and only for electricity", param_hint="--off-peak-kwh")
    return Figures(energy_wh, peak_w, off_peak_wh, high_months)


def with_reserve(row: Contract, stated: Figures, hours: str | None, kwh: str | None) -> Figures:
    if row.reserve_kw is None and (hours or kwh):
        raise typer.BadParameter("--reserve-hours and --reserve-kwh need --reserve-kw")
    if row.reserve_kw and hours is None:
        raise typer.BadParameter("--reserve-kw needs --reserve-hours, which decide its price")
    minutes = _thousandths(hours or "0", "--reserve-hours") * 60 // 1000
    reserve_wh = None if kwh is None else _thousandths(kwh, "--reserve-kwh")
    if reserve_wh and reserve_wh > stated.energy_wh:
        raise typer.BadParameter("it is a part of --kwh", param_hint="--reserve-kwh")
    return replace(stated, reserve_minutes=minutes, reserve_wh=reserve_wh)


def with_reactive(row: Contract, stated: Figures, excess_kvarh: Sequence[str]) -> Figures:
    if excess_kvarh and row.metering != "rlm":
        raise typer.BadParameter("it needs --peak", param_hint="--excess-kvarh")
    return replace(stated, excess_varh=[_thousandths(text, "--excess-kvarh") for text in excess_kvarh])


def reserve_uses(row: Contract, spans: Sequence[str]) -> list[ReserveUse]:
    if spans and row.reserve_kw is None:
        raise typer.BadParameter("it needs --reserve-kw", param_hint="--reserve-use")
    uses = []
    for span in spans:
        start, _, end = span.partition("..")
        try:
            uses.append(ReserveUse(start=cells.moment(start.strip()), end=cells.moment(end.strip())))
        except ValidationError as invalid:
            raise typer.BadParameter(wording.cause_of(invalid.errors()[0], ""), param_hint="--reserve-use") from None
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint="--reserve-use") from None
    return uses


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
