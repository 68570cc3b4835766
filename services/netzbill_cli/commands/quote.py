"""`netzbill quote`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netzbill_cli import output
from netzbill_cli.commands.arguments import Format, TableOrJson
from netzbill_cli.output import say, show

if TYPE_CHECKING:
    from netzbill.contracts import Contract
    from netzbill_reports.quotes.quoting import Quote


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _totals(priced: "Quote") -> dict[str, object]:
    from pydantic import TypeAdapter

    from netzbill.lines import Line

    return {
        "lines": TypeAdapter(list[Line]).dump_python(list(priced.lines), mode="json"),
        "net": f"{priced.net_eur:f}",
        "vat": f"{priced.vat_eur:f}",
        "gross": f"{priced.net_eur + priced.vat_eur:f}",
    }


def _print_lines(priced: "Quote") -> None:
    rows: list[tuple[object, ...]] = [
        (line.text, line.start, line.end, line.quantity, line.unit, line.price, line.time_share, line.amount)
        for line in priced.lines
    ]
    totals = [("Net", priced.net_eur), *((f"VAT {tax.percent} %", tax.vat) for tax in priced.taxes)]
    rows += [(name, *[None] * 6, eur) for name, eur in (*totals, ("Gross", priced.net_eur + priced.vat_eur))]
    output.table(("line", "from", "to", "quantity", "unit", "€ each", "share", "€"), rows)


def _print(contract: "Contract", systems: dict[str, "Quote"], remarks: list[str], form: TableOrJson) -> None:
    cheaper = min(systems, key=lambda system: systems[system].net_eur)
    saving_eur = max(priced.net_eur for priced in systems.values()) - systems[cheaper].net_eur
    if form == TableOrJson.JSON:
        result = {"sheet": contract.sheet, "year": contract.start.year, "level": contract.level}
        result |= {"metering": contract.metering, "system": contract.system}
        compared = {"systems": {name: _totals(priced) for name, priced in systems.items()}, "cheaper": cheaper}
        compared |= {"saving": f"{saving_eur:f}"}
        whole = result | _totals(systems[contract.system]) | {"remarks": remarks}
        print(json.dumps(whole | compared if len(systems) > 1 else whole, indent=2))
    else:
        for system, priced in systems.items():
            facts = [contract.sheet, str(contract.start.year), contract.level or "gas", contract.metering.upper()]
            show(", ".join(facts + [f"{system} system"] * (len(systems) > 1)))
            _print_lines(priced)
            if len(systems) > 1:
                show()
        if len(systems) > 1:
            show(f"The {cheaper} system is cheaper by {saving_eur:,f} € net." if saving_eur else "Both cost the same.")
    for remark in remarks:
        say(remark)


def quote(
    sheet: Annotated[str, _flag("NAME", "The price sheet; `netzbill sheets` lists them.")],
    kwh: Annotated[str | None, _flag("N", "The year's energy.")] = None,
    peak: Annotated[str | None, _flag("KW", "The year's peak. Without it, SLP prices apply.")] = None,
    level: Annotated[str | None, _flag("L", "HöS, HöS/HS, HS, HS/MS, MS, MS/NS or NS (default).")] = None,
    year: Annotated[int | None, typer.Option(min=1998, max=2099, help="Default: the sheet's, else this one.")] = None,
    meters: Annotated[str | None, _flag('"A B"', "The sheet's metering items.")] = None,
    workspace: Annotated[Path | None, _flag("DIR", "Also use this workspace's sheets and rates.")] = None,
    tariff: Annotated[str | None, _flag("NAME", "An SLP tariff of the sheet, module-1 or module-3.")] = None,
    metered_at: Annotated[str | None, _flag("L", "NS adds the transformer losses to MS.")] = None,
    loss_percent: Annotated[str | None, _flag("N", "Where the sheet prints no losses.")] = None,
    inhabitants: Annotated[str | None, _flag("N", "Of the municipality, for the concession fee.")] = None,
    concession: Annotated[str | None, _flag("KIND", "special, heating, cooking or none.")] = None,
    high_months: Annotated[int | None, typer.Option(min=0, max=12, help="Months with a peak above 30 kW.")] = None,
    off_peak_kwh: Annotated[str | None, _flag("N", "The part of --kwh at the off-peak concession rate.")] = None,
    levy_group: Annotated[str | None, _flag("C", "For a privileged consumer.")] = None,
    relief_percent: Annotated[str | None, _flag("N", "What is paid of KWKG and offshore levy above 1 GWh.")] = None,
    agreement: Annotated[str | None, _flag("KIND", "intensive, or with --profile atypical (§19(2)).")] = None,
    profile: Annotated[Path | None, _flag("FILE", "A meter file; compares the annual and monthly system.")] = None,
    system: Annotated[str | None, _flag("NAME", "With --profile: price only annual or monthly.")] = None,
    off_peak: Annotated[bool, typer.Option("--off-peak", help="With --profile: NT hours are off-peak.")] = False,
    location: Annotated[str | None, _flag("ID", "With --profile: which of the file's locations.")] = None,
    source: Annotated[list[str] | None, _flag("KEY=VALUE", "With --profile: a setting, such as unit=kW.")] = None,
    municipality: Annotated[str | None, _flag("AGS", "A row of the workspace's municipalities.csv.")] = None,
    municipal_discount: Annotated[str | None, _flag("N", "In %, for a municipality's own use.")] = None,
    levy_exemption: Annotated[str | None, _flag("KIND", "heat-pump or storage.")] = None,
    relief_above_kwh: Annotated[str | None, _flag("N", "Where the relief starts, if not at 1 GWh.")] = None,
    agreed_percent: Annotated[str | None, _flag("N", "What intensive use pays, if above the legal floor.")] = None,
    storage_percent: Annotated[str | None, _flag("N", "A storage plant's share that is not fed back.")] = None,
    singular_fee: Annotated[str | None, _flag("EUR", "The agreed yearly fee of §19(3).")] = None,
    singular_equipment: Annotated[str | None, _flag('"A=N"', "The sheet's §19(3) items, with their units.")] = None,
    agreed_kw: Annotated[str | None, _flag("KW", "The agreed capacity, for an overrun fee.")] = None,
    connection_kw: Annotated[str | None, _flag("KW", "The connection's limit.")] = None,
    minimum_kw: Annotated[str | None, _flag("KW", "The least peak that is billed.")] = None,
    meter_band_kwh: Annotated[str | None, _flag("N", "What decides a metering fee's band, if not --kwh.")] = None,
    reserve_kw: Annotated[str | None, _flag("KW", "Ordered reserve capacity.")] = None,
    reserve_hours: Annotated[str | None, _flag("N", "How long the reserve is used.")] = None,
    reserve_kwh: Annotated[str | None, _flag("N", "The part of --kwh that is drawn as reserve.")] = None,
    reserve_use: Annotated[list[str] | None, _flag("START..END", "With --profile: a use of the reserve.")] = None,
    excess_kvarh: Annotated[list[str] | None, _flag("N", "Above the free share; one for each reactive price.")] = None,
    form: Format = TableOrJson.TABLE,
) -> None:
    """Price one whole year.

    Price one whole year, from its figures or from a load profile.
    """
    from netzbill_cli import quote_request
    from netzbill_reports.quotes import quoting
    from netzbill_workspace import sheet_files

    if profile and (kwh, peak, off_peak_kwh, high_months) != (None,) * 4:
        raise typer.BadParameter("--profile takes the place of --kwh, --peak, --off-peak-kwh and --high-months")
    if profile and (reserve_hours or reserve_kwh or excess_kvarh):
        raise typer.BadParameter("--profile takes the place of --reserve-hours, --reserve-kwh and --excess-kvarh")
    if reserve_use and not profile:
        raise typer.BadParameter("--reserve-use needs --profile; without one, give --reserve-hours")
    prices = sheet_files.prices_of(sheet_files.read_all(workspace))
    given = {"level": level, "meters": meters, "tariff": tariff, "metered_at": metered_at, "system": system}
    given |= {"loss_percent": loss_percent, "inhabitants": inhabitants, "concession": concession}
    given |= {"levy_group": levy_group, "relief_percent": relief_percent, "agreement": agreement}
    given |= {"off_peak": "yes" if off_peak else None}
    given |= {"municipality": municipality, "municipal_discount": municipal_discount}
    given |= {"levy_exemption": levy_exemption, "relief_above_kwh": relief_above_kwh}
    given |= {"agreed_percent": agreed_percent, "storage_percent": storage_percent, "reserve_kw": reserve_kw}
    given |= {"singular_fee": singular_fee, "singular_equipment": singular_equipment, "meter_band_kwh": meter_band_kwh}
    given |= {"agreed_kw": agreed_kw, "connection_kw": connection_kw, "minimum_kw": minimum_kw}
    contract = quote_request.contract(sheet, year, given, prices, has_peak=peak is not None, has_profile=bool(profile))
    rows = quote_request.in_municipality(contract, workspace, prices)
    if profile:
        from netzbill_reports.quotes import quoted_profile

        options = quote_request.source_options(source or (), location)
        uses = quote_request.reserve_uses(contract, reserve_use or ())
        months = quoted_profile.read(profile, options, contract, location, lambda text: say(f"Warning: {text}"), uses)
        systems, remarks = quoted_profile.compared(months, rows, prices, both=not system)
    elif kwh is not None:
        figures = quote_request.figures(contract, kwh, peak, off_peak_kwh, high_months)
        figures = quote_request.with_reserve(contract, figures, reserve_hours, reserve_kwh)
        figures = quote_request.with_reactive(contract, figures, excess_kvarh or ())
        systems = {"annual": quoting.of_figures(rows, figures, prices)}
        remarks = systems["annual"].remarks
    else:
        raise typer.BadParameter("give the year's energy with --kwh, or a meter file with --profile")
    _print(contract, systems, remarks, form)
