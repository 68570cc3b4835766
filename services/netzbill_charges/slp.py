"""Electricity at standard-load-profile prices: a base and an energy price, or module 3's three prices."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from netzbill import articles
from netzbill.contracts import MODULE_3, STANDARD
from netzbill.lines import Line, Role, priced
from netzbill.money import ONE, hundredths
from netzbill.prices.sheet import SlpTariff
from netzbill.quantities import Part, Run, billed_kwh
from netzbill_charges.priced_runs import priced_runs


def _tariff_name(part: Part) -> str:
    return STANDARD if part.contract.has_module_1 else part.contract.tariff


def _tariff(part: Part) -> SlpTariff:
    name, level = _tariff_name(part), part.contract.level
    if level != "NS":
        return part.sheet.need(None, f"slp.{name} at {level}")
    return part.sheet.need(part.sheet.slp.get(name), f"slp.{name}")


def _energy_prices(part: Part) -> tuple[str, Decimal, tuple[Decimal, Decimal] | None]:
    windows = None
    if part.contract.tariff == MODULE_3:
        module = part.sheet.need(part.sheet.module_3, "module_3")
        windows = module.high_ct_per_kwh, module.low_ct_per_kwh
    return _tariff_name(part), _tariff(part).ct_per_kwh, windows


def _energy_article(part: Part, path: str) -> str | None:
    module = part.sheet.module_3
    if module and path == "module_3.high":
        return module.high_article_id
    if module and path == "module_3.low":
        return module.low_article_id
    return _tariff(part).article_id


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
            article_id=tariff.base_article_id or articles.BASE_OF_ENERGY.get(tariff.article_id or ""),
        )

    def energy(run: Run, charge: str, text: str, kwh: Decimal, ct_per_kwh: Decimal, reason: str, path: str) -> Line:
        price, entry, article = hundredths(ct_per_kwh), run.entry(path), _energy_article(run.parts[-1], path)
        return priced(
            "energy", charge, text, run, kwh, "kWh", price, role=role, reason=reason, entry=entry, article_id=article
        )

    for run, (name, ct_per_kwh, windows) in priced_runs(parts, _energy_prices):
        total_kwh, text = billed_kwh(run.parts), f"Arbeitspreis {_tariff(run.parts[-1]).text}"
        if windows is None:
            yield energy(run, name, text, total_kwh, ct_per_kwh, "Verbrauch im Zeitraum", f"slp.{name}")
            continue
        high_kwh, low_kwh = billed_kwh(run.parts, "high"), billed_kwh(run.parts, "low")
        reason = "§14a EnWG Modul 3, Verbrauch"
        standard_kwh = total_kwh - high_kwh - low_kwh
        yield energy(run, name, text, standard_kwh, ct_per_kwh, f"{reason} außerhalb der Fenster", f"slp.{name}")
        for charge, label, kwh, price in (
            ("high", "Hochlast", high_kwh, windows[0]),
            ("low", "Niedriglast", low_kwh, windows[1]),
        ):
            text = f"Arbeitspreis {label}"
            yield energy(run, f"module-3-{charge}", text, kwh, price, f"{reason} bei {label}", f"module_3.{charge}")
