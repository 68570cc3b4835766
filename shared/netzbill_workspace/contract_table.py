"""contracts.csv and reserve.csv. A location's rows are taken together or not at all."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from netzbill import ids
from netzbill.contracts import LOW_VOLTAGE, Contract, ReserveUse, Site, doubt_about_gas_factor, in_order
from netzbill.daily_weights import SHIPPED, STANDARD
from netzbill.events import Terms
from netzbill.phrases import Phrase, joined, of_error
from netzbill.prices.catalog import Catalog, Prices
from netzbill.problems import Problem
from netzbill_workspace import cells, municipality_table, tables, take_over_tables, wording
from netzbill_workspace.municipality_table import Municipalities
from netzbill_workspace.sheet_files import own_names
from netzbill_workspace.tables import Row

_REQUIRED = ("location", "supplier", "sheet", "start", "metering")
_SITE = tuple(f"site_{name}" for name in Site.model_fields)
COLUMNS = (*(name for name in Contract.model_fields if name not in ("site", "municipality_terms")), *_SITE, "void")
_NUMBERS = (
    "reserve_kw",
    "agreed_kw",
    "connection_kw",
    "singular_fee",
    "instalment",
    "flat_kwh",
    "register_factor",
    "meter_band_kwh",
    "minimum_kw",
)
_SMALL = (
    "loss_percent",
    "agreed_percent",
    "relief_percent",
    "municipal_discount",
    "z_number",
    "calorific_value",
    "storage_percent",
)
_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("location", "supplier"), cells.identifier),
    "start": cells.day,
    "end": cells.last_day,
    **dict.fromkeys(("sheet", "metering", "system", "band", "concession", "tariff", "agreement"), str.lower),
    **dict.fromkeys(("level", "metered_at"), cells.level),
    **dict.fromkeys(("levy_group", "metering_point", "network_location"), str.upper),
    **dict.fromkeys(("inhabitants", "relief_above_kwh", "register_digits"), cells.whole_number),
    **dict.fromkeys(("meters", "channels"), lambda cell: tuple(re.split(r"[\s,;]+", cell.lower().strip(",; ")))),
    **dict.fromkeys(("off_peak", "void"), cells.yes_or_no),
    **dict.fromkeys(_SMALL, cells.small_number),
    "billing_day": cells.day_of_any_year,
    "profile": cells.profile,
    "site_postcode": cells.postcode,
    "municipality": cells.municipality,
    "levy_exemption": lambda cell: re.sub(r"[\s_]+", "-", cell.lower()),
}
_KEPT = Phrase("Correct the row; until then the location keeps the contracts it had.")


@dataclass
class ContractTable:
    terms: dict[str, Terms] = field(default_factory=dict)
    named: set[str] = field(default_factory=set)
    """Also the locations that were refused."""
    may_lack_rows: bool = False
    problems: list[Problem] = field(default_factory=list)


def _contract(values: dict[str, Any]) -> Contract:
    values.pop("void", None)
    site = {name.removeprefix("site_"): values.pop(name) for name in _SITE if name in values}
    return Contract.model_validate(values | {"site": site} if site else values)


def _objections(contract: Contract, prices: Prices, suppliers: Collection[str]) -> Iterator[str]:
    if contract.supplier not in suppliers:
        yield Phrase("supplier {supplier} has no valid row in suppliers.csv", supplier=contract.supplier)
    for column in ("z_number", "calorific_value"):
        if (value := getattr(contract, column)) and (doubt := doubt_about_gas_factor(column, value)):
            yield doubt
    editions = prices.editions.get(contract.sheet)
    if not editions:
        yield Phrase(
            "there is no sheet {sheet}; the sheets are {known}",
            sheet=contract.sheet,
            known=joined(", ", sorted(prices.editions)),
        )
    elif editions[0].commodity != contract.commodity:
        needs = Phrase("level must be empty") if contract.level else Phrase("level is missing")
        yield Phrase(
            "the sheet {sheet} is for {commodity}, so {needs}",
            sheet=contract.sheet,
            commodity=Phrase("gas") if editions[0].commodity == "gas" else Phrase("electricity"),
            needs=needs,
        )
    else:
        items = sorted({item for edition in editions for item in edition.meters})
        for item in sorted(set(contract.meters) - set(items)):
            meant = wording.resembling(item, items)
            hint = (
                Phrase("is it {meant}", meant=meant)
                if meant
                else Phrase("`netzbill sheets show {sheet}` lists its items", sheet=contract.sheet)
            )
            yield Phrase(
                "the sheet {sheet} does not price the metering item {item}; {hint}",
                sheet=contract.sheet,
                item=item,
                hint=hint,
            )
        for equipment in contract.singular_equipment or ():
            if not any(equipment.item in edition.singular for edition in editions):
                yield Phrase(
                    "the sheet {sheet} does not price the equipment {item} under [singular]",
                    sheet=contract.sheet,
                    item=equipment.item,
                )


def _doubts(row: Row, contract: Contract) -> Iterator[Problem]:
    """Warnings of an entry that is valid, but will hardly do what was meant."""
    is_small = contract.metering == "slp" or contract.level in LOW_VOLTAGE or contract.relief_percent == 0
    if contract.relief_percent is not None and "relief_above_kwh" not in row.cells and is_small:
        cause = Phrase("relief_percent lowers no levy on the year's first {kwh:,} kWh", kwh=contract.relief_above_kwh)
        remedy = Phrase("For a heat pump, set levy_exemption to heat-pump instead. Otherwise enter relief_above_kwh.")
        yield Problem(cause, remedy, row.file, row.line, warning=True)
    if contract.storage_percent and contract.storage_percent < 1:
        cause = Phrase("storage_percent is {percent} %, which looks like a fraction", percent=contract.storage_percent)
        yield Problem(cause, Phrase("Write 20 for 20 %."), row.file, row.line, warning=True)
    terms = contract.municipality_terms
    if terms and contract.commodity == "gas":
        agreed = [column for column, rate in terms if column.endswith("_ct_per_kwh") and rate is not None]
        if agreed and not any(column.startswith("gas_") for column in agreed):
            cause = Phrase(
                "{column} of the municipality {municipality} holds only for electricity",
                column=agreed[0],
                municipality=contract.municipality,
            )
            remedy = Phrase("Enter its rate for gas as gas_tariff_ct_per_kwh, even if that is the maximum.")
            yield Problem(cause, remedy, row.file, row.line, warning=True)


def _objection_to_profile(contract: Contract, own_profiles: Collection[str]) -> str | None:
    if contract.profile is None or contract.has_profile or contract.profile in own_profiles:
        return None
    if contract.profile not in SHIPPED:
        names = ", ".join((*SHIPPED, *own_profiles))
        return Phrase(
            "there is no profile {profile}; the profiles are {names}, and profiles.csv can add more",
            profile=contract.profile,
            names=names,
        )
    if contract.profile in STANDARD and contract.commodity == "gas":
        return Phrase(
            "the profile {profile} is for electricity; gas has heating, or weights from profiles.csv",
            profile=contract.profile,
        )
    return None


def _in_municipality(row: Row, contract: Contract, listed: Municipalities, problems: list[Problem]) -> list[Contract]:
    """The contract with its municipality's terms. Empty if it is refused."""
    if listed.is_in_doubt(contract):
        return []
    if listed.lacks(contract):
        cause = Phrase(
            "municipality {municipality} has no row in {file}",
            municipality=contract.municipality,
            file=municipality_table.FILE,
        )
        if contract.inhabitants is None:
            problems.append(row.problem(cause, _KEPT))
            return []
        problems.append(Problem(cause, Phrase("The column inhabitants decides."), row.file, row.line, warning=True))
    try:
        joined = listed.joined(contract)
    except ValueError as error:
        problems.append(row.problem(of_error(error), _KEPT))
        return []
    problems += _doubts(row, joined[-1])
    return joined


def contract_of(row: Row, prices: Prices, suppliers: Collection[str]) -> Contract | list[Problem]:
    numbers = dict.fromkeys(_NUMBERS, partial(cells.number, decimal_mark=row.decimal_mark))
    equipment = {"singular_equipment": partial(cells.equipment, decimal_mark=row.decimal_mark)}
    contract = row.build(_contract, _READERS | numbers | equipment)
    if isinstance(contract, list):
        return contract
    return [row.problem(cause) for cause in _objections(contract, prices, suppliers)] or contract


def _location_id(cell: str) -> str:
    return ids.market_location(cells.identifier(cell))


def _location(row: Row) -> str | None:
    try:
        return _location_id(row.cells.get("location", ""))
    except ValueError:
        return None


def _reserve_use(values: dict[str, Any]) -> ReserveUse:
    if values.pop("location", None) is None:
        raise ValueError(Phrase("location is missing"))
    return ReserveUse.model_validate(values)


def _reserve_uses(
    path: Path, refused: set[str | None], problems: list[Problem]
) -> dict[str, list[tuple[Row, ReserveUse]]]:
    uses: dict[str, list[tuple[Row, ReserveUse]]] = defaultdict(list)
    columns = ("location", "start", "end")
    for row in tables.read(path, columns, columns, problems) if tables.exists(path) else ():
        use = row.build(_reserve_use, {"location": _location_id, "start": cells.moment, "end": cells.moment})
        location = _location(row)
        if isinstance(use, list):
            problems += [row.problem(problem.cause, _KEPT) for problem in use]
            refused.add(location)
        elif location:
            uses[location].append((row, use))
    return uses


def read(workspace: Path, catalog: Catalog) -> ContractTable:
    problems: list[Problem] = []
    prices, suppliers = catalog.prices, catalog.parties.suppliers
    rows: dict[str, list[tuple[Row, Contract]]] = defaultdict(list)
    refused: set[str | None] = set()
    municipalities = municipality_table.read(workspace, prices, problems)
    for row in tables.read(workspace / "contracts.csv", _REQUIRED, COLUMNS, problems, own_names(prices)):
        contract = contract_of(row, prices, suppliers)
        if isinstance(contract, list):
            problems += [row.problem(problem.cause, _KEPT) for problem in contract]
            refused.add(_location(row))
        elif cells.yes_or_no(row.cells.get("void", "no")):
            rows.setdefault(contract.location, [])
        elif objection := _objection_to_profile(contract, catalog.profiles):
            problems.append(row.problem(objection, _KEPT))
            refused.add(contract.location)
        elif joined := _in_municipality(row, contract, municipalities, problems):
            rows[contract.location] += [(row, part) for part in joined]
        else:
            refused.add(contract.location)
    table = ContractTable(named={*rows, *filter(None, refused)}, may_lack_rows=None in refused, problems=problems)
    unreported: set[str | None] = set()
    uses = _reserve_uses(workspace / "reserve.csv", unreported, problems)
    if None in unreported:
        # A use that names no valid location may be any of these, and would change their peak.
        unreported |= {location for location, entries in rows.items() if any(row.reserve_kw for _, row in entries)}
    hand_over = take_over_tables.read(workspace, table.named, problems)
    refused |= unreported | hand_over.refused
    for location, reported in uses.items():
        if (
            location not in refused
            and not table.may_lack_rows
            and not any(contract.reserve_kw for _, contract in rows.get(location, ()))
        ):
            problems.append(
                reported[0][0].problem(
                    Phrase("{location} has no reserve_kw in contracts.csv", location=location),
                    Phrase("Enter it there."),
                )
            )
    owners: dict[str, str] = {}
    for location, entries in rows.items():
        try:
            contracts = in_order(list(dict.fromkeys(contract for _, contract in entries)))
            for point in filter(None, (contract.metering_point for contract in contracts)):
                if owners.setdefault(point, location) != location:
                    raise ValueError(
                        Phrase("metering point {point} already belongs to {owner}", point=point, owner=owners[point])
                    )
        except ValueError as error:
            problems.append(
                entries[-1][0].problem(Phrase("{location}: {error}", location=location, error=of_error(error)), _KEPT)
            )
            continue
        if location not in refused:
            reserve_uses = sorted((use for _, use in uses.get(location, ())), key=lambda use: (use.start, use.end))
            table.terms[location] = Terms(
                contracts=contracts,
                reserve_uses=tuple(reserve_uses),
                opening=hand_over.openings.get(location),
                paid=tuple(sorted(hand_over.paid.get(location, ()), key=lambda paid: paid.month)),
            )
    return table
