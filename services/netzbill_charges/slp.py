"""Electricity at standard-load-profile prices: a base and an energy price, and those of module 3 or a joint meter."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill import articles
from netzbill.contracts import MODULE_3, STANDARD
from netzbill.lines import Line, Role, priced
from netzbill.money import ONE, german, hundredths
from netzbill.phrases import Phrase
from netzbill.prices.sheet import SlpTariff
from netzbill.problems import NotPriced
from netzbill.quantities import Part, Run, billed_kwh
from netzbill.usage import Window
from netzbill_charges.priced_runs import priced_runs


def _tariff_name(part: Part) -> str:
    return STANDARD if part.contract.has_module_1 else part.contract.tariff


def _tariff(part: Part) -> SlpTariff:
    name, level = _tariff_name(part), part.contract.level
    if level != "NS":
        return part.sheet.need(None, Phrase("slp.{name} at {level}", name=name, level=level))
    return part.sheet.need(part.sheet.slp.get(name), f"slp.{name}")


class _Window(NamedTuple):
    """A part of the energy that has a price of its own."""

    window: Window
    charge: str
    text: str
    ct_per_kwh: Decimal
    reason: str
    path: str
    article_id: str | None


def _module_3_windows(part: Part) -> tuple[_Window, ...]:
    module = part.sheet.need(part.sheet.module_3, "module_3")

    def window(name: Window, label: str, ct_per_kwh: Decimal, article_id: str | None) -> _Window:
        text, reason = f"Arbeitspreis {label}", f"§14a EnWG Modul 3, Verbrauch bei {label}"
        return _Window(name, f"module-3-{name}", text, ct_per_kwh, reason, f"module_3.{name}", article_id)

    return (
        window("high", "Hochlast", module.high_ct_per_kwh, module.high_article_id),
        window("low", "Niedriglast", module.low_ct_per_kwh, module.low_article_id),
    )


def _heating(part: Part, tariff: SlpTariff, ct_per_kwh: Decimal) -> _Window:
    name = _tariff_name(part)
    if tariff.heating_percent is not None:
        reason = f"Gemeinsame Messung, {german(tariff.heating_percent)} % des Verbrauchs"
    elif "heating" in part.stretch.window_wh:
        reason = "Gemeinsame Messung, Verbrauch in der Schwachlastzeit"
    else:
        raise NotPriced(
            Phrase(
                "The tariff {name} prices the off-peak use as storage heating, but that use is not known", name=name
            ),
            Phrase("Send the registers 1.8.1 and 1.8.2, or correct the tariff. For a quote, give --off-peak-kwh."),
        )
    text = "Arbeitspreis Speicherheizung"
    return _Window("heating", "joint-heating", text, ct_per_kwh, reason, f"slp.{name}", tariff.heating_article_id)


class _EnergyPrices(NamedTuple):
    tariff: str
    ct_per_kwh: Decimal
    reason: str
    windows: tuple[_Window, ...] = ()


def _energy_prices(part: Part) -> _EnergyPrices:
    if part.contract.tariff == MODULE_3:
        reason, windows = "§14a EnWG Modul 3, Verbrauch außerhalb der Fenster", _module_3_windows(part)
    elif (joint := part.joint_meter) and joint.heating_ct_per_kwh is not None:
        reason = "Gemeinsame Messung, Verbrauch ohne Speicherheizung"
        windows = (_heating(part, joint, joint.heating_ct_per_kwh),)
    else:
        reason, windows = "Verbrauch im Zeitraum", ()
    return _EnergyPrices(_tariff_name(part), _tariff(part).ct_per_kwh, reason, windows)


def _energy_lines(run: Run, prices: _EnergyPrices, role: Role) -> Iterator[Line]:
    tariff = _tariff(run.parts[-1])
    in_windows_kwh = {one: billed_kwh(run.parts, one.window) for one in prices.windows}
    yield priced(
        "energy",
        prices.tariff,
        f"Arbeitspreis {tariff.text}",
        run,
        billed_kwh(run.parts) - sum(in_windows_kwh.values()),
        "kWh",
        hundredths(prices.ct_per_kwh),
        role=role,
        reason=prices.reason,
        entry=run.entry(f"slp.{prices.tariff}"),
        article_id=tariff.article_id,
    )
    for one, energy_kwh in in_windows_kwh.items():
        yield priced(
            "energy",
            one.charge,
            one.text,
            run,
            energy_kwh,
            "kWh",
            hundredths(one.ct_per_kwh),
            role=role,
            reason=one.reason,
            entry=run.entry(one.path),
            article_id=one.article_id,
        )


def lines(parts: Sequence[Part], role: Role) -> Iterator[Line]:
    for run, eur_per_year in priced_runs(parts, lambda part: _tariff(part).eur_per_year):
        name, tariff = _tariff_name(run.parts[-1]), _tariff(run.parts[-1])
        yield priced(
            "base",
            name,
            f"Grundpreis {tariff.text}",
            run,
            ONE,
            "piece",
            eur_per_year,
            run.share(),
            role=role,
            reason="Zeitanteiliger Jahresgrundpreis",
            entry=run.entry(f"slp.{name}"),
            article_id=articles.own_base(tariff),
        )
    for run, prices in priced_runs(parts, _energy_prices):
        yield from _energy_lines(run, prices, role)
