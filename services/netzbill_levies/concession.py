"""The concession fee (§2 KAV), and the switch from tariff customer to special contract."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.contracts import LOW_VOLTAGE
from netzbill.lines import Line, Role, priced
from netzbill.money import german, hundredths
from netzbill.problems import NotPriced
from netzbill.quantities import Part, Run, billed_kwh, runs
from netzbill.usage import Window


class SizeUnknown(NotPriced):
    """The rate depends on the inhabitants, and the contract gives none."""


class _Rate(NamedTuple):
    charge: str
    label: str
    ct_per_kwh: Decimal
    entry: str
    article_id: str | None = None


class _Apart(NamedTuple):
    """A part of a tariff customer's energy that pays a lower rate."""

    window: Window
    rate: _Rate
    why: str


class _Year(NamedTuple):
    """What the test for a special contract looks at."""

    energy_kwh: Decimal
    high_months: int
    closes: bool


def _measure(parts: Sequence[Part], closes_year: bool) -> _Year:
    is_tested = any(part.contract.level in LOW_VOLTAGE for part in parts)
    high_months = {
        month
        for part in (parts if is_tested else ())
        for month, power_w in part.stretch.monthly_peaks_w.items()
        if part.billed_kw(power_w) > part.rates.concession.special_above_kw
    }
    return _Year(billed_kwh(parts) - billed_kwh(parts, "off_peak"), len(high_months), closes_year)


def _fixed_rate(part: Part, name: str, charge: str, label: str) -> _Rate | None:
    """The rate agreed with the municipality, or else the one that the sheet prints."""
    contract, key = part.contract, f"{name}_ct_per_kwh"
    if terms := contract.municipality_terms:
        column = f"gas_{key}" if contract.commodity == "gas" else key
        if (agreed := getattr(terms, column)) is not None:
            return _Rate(charge, label, agreed, f"municipalities.csv: {contract.municipality}, {column}")
    if (printed := getattr(part.sheet.concession, key)) is not None:
        article_id = getattr(part.sheet.concession, f"{name}_article_id")
        return _Rate(charge, label, printed, f"{part.sheet.name}: concession.{key}", article_id)
    return None


def _legal_rate(part: Part, name: str, charge: str, label: str, legal_ct: Decimal) -> _Rate:
    return _Rate(charge, label, legal_ct, f"national: concession.{part.contract.commodity}_{name}")


def _rate(part: Part, name: str, charge: str, label: str, legal_ct: Decimal) -> _Rate:
    return _fixed_rate(part, name, charge, label) or _legal_rate(part, name, charge, label, legal_ct)


def _by_inhabitants(part: Part, name: str, label: str, legal_ct: Sequence[Decimal]) -> _Rate:
    terms, fixed = part.contract.municipality_terms, _fixed_rate(part, name, name, label)
    listed = terms and terms.inhabitants
    if fixed and not listed:
        size = min(bisect_left(legal_ct, fixed.ct_per_kwh), len(legal_ct) - 1)
        return fixed._replace(charge=f"{name}_{size + 1}")
    inhabitants = listed or part.contract.inhabitants
    if inhabitants is None:
        raise SizeUnknown(
            f"The concession fee depends on the municipality's size, and the sheet {part.sheet.name} fixes no rate",
            "Enter the contract's column inhabitants, or a municipality whose size municipalities.csv gives, "
            "or concession none if the location is exempt.",
        )
    size = bisect_left(part.rates.concession.inhabitants_up_to, inhabitants)
    charge = f"{name}_{size + 1}"
    # A sheet's one rate cannot hold in a listed municipality that is too small for it.
    if fixed and fixed.ct_per_kwh <= legal_ct[size]:
        return fixed._replace(charge=charge)
    return _legal_rate(part, name, charge, label, legal_ct[size])


def _gas(part: Part, year: _Year) -> tuple[_Rate, str]:
    contract, limits = part.contract, part.rates.concession
    if contract.metering == "rlm" or contract.concession in ("special", "heating"):
        rate = _rate(part, "special", "special", "Sondervertrag", limits.gas_special)
        if year.energy_kwh > limits.gas_free_above_kwh:
            free = _Rate("free", "entfällt", Decimal(0), "national: concession.gas_free_above_kwh")
            return free, f"Über {german(limits.gas_free_above_kwh)} kWh im Jahr ist die ganze Menge frei"
        return rate, "Sondervertragskunde"
    if contract.concession == "cooking":
        return _by_inhabitants(part, "cooking", "Kochen und Warmwasser", limits.gas_cooking), "Tarifkunde"
    return _by_inhabitants(part, "tariff", "sonstige Tariflieferung", limits.gas_tariff), "Tarifkunde"


def _only_heating_is_special(part: Part) -> bool:
    """On a joint meter, a heating agreement covers the heating alone."""
    return part.contract.concession == "heating" and part.joint_meter is not None


def _apart(part: Part, rate: _Rate) -> _Apart | None:
    limits = part.rates.concession
    if _only_heating_is_special(part):
        special = _rate(part, "special", "special", "Sondervertrag", limits.electricity_special)
        return _Apart("heating", special, "Sondervertragskunde laut Vertrag, Verbrauch der Speicherheizung")
    if rate.charge.startswith("tariff") and "off_peak" in part.stretch.window_wh:
        off_peak = _rate(part, "off_peak", "off_peak", "Schwachlast", limits.electricity_off_peak)
        return _Apart("off_peak", off_peak, "Tarifkunde, Verbrauch in der Schwachlastzeit")
    return None


def _electricity(part: Part, year: _Year) -> tuple[_Rate, str]:
    contract, limits = part.contract, part.rates.concession

    def tested(verdict: str) -> str:
        facts = f"{german(year.energy_kwh)} kWh, Monate über {limits.special_above_kw} kW: {year.high_months}"
        return f"{verdict} nach §2 Abs. 7 KAV: {facts}"

    if contract.level not in LOW_VOLTAGE:
        why = "Sondervertragskunde oberhalb der Niederspannung"
    elif _only_heating_is_special(part):
        return _by_inhabitants(part, "tariff", "Tarifkunde", limits.electricity_tariff), "Tarifkunde"
    elif contract.concession == "heating" or (contract.concession == "special" and contract.metering == "slp"):
        why = "Sondervertragskunde laut Vertrag"
    elif year.energy_kwh > limits.special_above_kwh and year.high_months >= 2:
        why = tested("Sondervertragskunde")
    elif contract.concession == "special" and not year.closes:
        why = "Sondervertragskunde laut Vertrag, geprüft wird zum Jahresende"
    else:
        why = tested("Tarifkunde") if contract.metering == "rlm" else "Tarifkunde"
        return _by_inhabitants(part, "tariff", "Tarifkunde", limits.electricity_tariff), why
    return _rate(part, "special", "special", "Sondervertrag", limits.electricity_special), why


def lines(parts: Sequence[Part], closes_year: bool, role: Role, earlier: Sequence[Part] = ()) -> Iterator[Line]:
    """`earlier` are the user's days under another metering. They count toward the limits of their year alone."""
    liable = [part for part in parts if part.contract.concession != "none"]
    on_its_own, years = _measure(parts, closes_year), {}
    if earlier:
        year = earlier[0].stretch.start.year
        years[year] = _measure([part for part in (*earlier, *parts) if part.stretch.start.year == year], closes_year)
    judge = _gas if parts[-1].contract.commodity == "gas" else _electricity
    verdicts = {part.stretch.start: judge(part, years.get(part.stretch.start.year, on_its_own)) for part in liable}

    def line(run: Run, rate: _Rate, energy_kwh: Decimal, why: str) -> Line:
        text, price = f"Konzessionsabgabe, {rate.label}", hundredths(rate.ct_per_kwh)
        reason = why + run.loss_remark
        if (terms := run.contract.municipality_terms) and terms.name:
            reason += f"; Gemeinde {terms.name}"
        return priced(
            "concession",
            rate.charge,
            text,
            run,
            energy_kwh,
            "kWh",
            price,
            role=role,
            reason=reason,
            entry=rate.entry,
            article_id=rate.article_id,
        )

    def rates(part: Part) -> tuple[_Rate, _Apart | None, str | None]:
        rate = verdicts[part.stretch.start][0]
        return rate, _apart(part, rate), part.contract.municipality

    for run, (rate, apart, _municipality) in runs(liable, rates):
        apart_kwh = billed_kwh(run.parts, apart.window) if apart else Decimal(0)
        yield line(run, rate, billed_kwh(run.parts) - apart_kwh, verdicts[run.parts[-1].stretch.start][1])
        if apart:
            yield line(run, apart.rate, apart_kwh, apart.why)
