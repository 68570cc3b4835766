"""Levies on electricity. Their tiers count the calendar year's energy, and are not cut for part years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from netzbill.lines import Kind, Line, Role, priced
from netzbill.money import NO_KWH, german, hundredths, kilo
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.prices.national import Levy
from netzbill.problems import NotPriced
from netzbill.quantities import Part, Run, billed_kwh, once_per_row, parts_of, runs
from netzbill.usage import MeteredUsage

_LEVIES: tuple[tuple[str, Kind, str], ...] = (
    ("kwkg", "levy_kwkg", "KWKG-Umlage"),
    ("section_19", "levy_19", "§19-StromNEV-Umlage"),
    ("offshore", "levy_offshore", "Offshore-Netzumlage"),
    ("ablav", "levy_ablav", "AbLaV-Umlage"),
)
_RELIEVED = ("kwkg", "offshore")
# By the contract's levy_exemption: the levies that it lifts, and the law that does.
_EXEMPTIONS = {
    "heat-pump": (_RELIEVED, "Wärmepumpe, §22 EnFG"),
    "storage": ((*_RELIEVED, "section_19"), "Stromspeicher, §21 EnFG"),
}
_ENFG_FROM_YEAR = 2023
_ALWAYS = Decimal("-Infinity")


@dataclass(slots=True)
class _Tier:
    charge: str
    label: str
    ct_per_kwh: Decimal


@dataclass(slots=True)
class _Step:
    """What the year's energy pays from some amount on."""

    from_kwh: Decimal
    charge: str
    text: str
    price_eur: Decimal
    article_id: str | None


@dataclass(slots=True)
class _Terms:
    levy: Levy
    group_c: bool
    relief_percent: Decimal | None
    relief_above_kwh: int
    exemption: str | None = None
    steps: Sequence[_Step] = field(default=(), compare=False)
    """Only one, unless the price changes with the year's use."""
    entry: str = field(default="", compare=False)
    reason: str = field(default="", compare=False)


def _check_heat_pump(part: Part) -> None:
    if part.joint_meter:
        raise NotPriced(
            Phrase(
                "§22 EnFG exempts only a heat pump with a meter of its own, but the tariff {tariff} is for a "
                "joint meter",
                tariff=part.contract.tariff,
            ),
            Phrase("Leave levy_exemption empty, or correct the tariff."),
        )
    if part.rates.year < _ENFG_FROM_YEAR:
        raise NotPriced(
            Phrase("§22 EnFG exempts no heat pump before {enfg_from_year}", enfg_from_year=_ENFG_FROM_YEAR),
            Phrase(
                "Give the days before {enfg_from_year} a contract row without levy_exemption.",
                enfg_from_year=_ENFG_FROM_YEAR,
            ),
        )


def _agreed_terms(part: Part, name: str) -> _Terms | None:
    levies = part.sheet.levies or part.rates.levies
    if levies is None:
        year = part.rates.year
        raise NotPriced(
            Phrase("No levy rates are known for {year}", year=year),
            Phrase(
                "Enter them as [levies.{year}] in sheets/national.toml; `netzbill sheets show national "
                "--toml` shows the form.",
                year=year,
            ),
        )
    levy: Levy | None = getattr(levies, name)
    if levy is None:
        return None
    contract = part.contract
    if contract.levy_exemption == "heat-pump":
        _check_heat_pump(part)
    if contract.levy_exemption:
        lifted, law = _EXEMPTIONS[contract.levy_exemption]
        if name in lifted:
            return _Terms(Levy(ct_per_kwh=Decimal(0)), False, None, 0, exemption=law)
    if part.sheet.rules.group_b_on_notice and contract.levy_group not in ("B", "C"):
        levy = Levy(ct_per_kwh=levy.ct_per_kwh, article_id=levy.article_id)
    relief_percent = contract.relief_percent if name in _RELIEVED else None
    group_c = contract.levy_group == "C" and levy.first_kwh is not None
    return _Terms(levy, group_c, relief_percent, 0 if relief_percent is None else contract.relief_above_kwh)


def _tier_above(terms: _Terms, used_kwh: Decimal) -> _Tier:
    levy = terms.levy
    if terms.exemption:
        return _Tier("exempt", f", entfällt ({terms.exemption})", levy.ct_per_kwh)
    above = levy.above_group_c_ct_per_kwh if terms.group_c else levy.above_ct_per_kwh
    if levy.first_kwh is None or above is None:
        tier = _Tier("first", "", levy.ct_per_kwh)
    elif used_kwh < levy.first_kwh:
        tier = _Tier("first", f", erste {german(levy.first_kwh)} kWh", levy.ct_per_kwh)
    elif terms.group_c:
        tier = _Tier("above_c", f", über {german(levy.first_kwh)} kWh, Gruppe C", above)
    else:
        tier = _Tier("above", f", über {german(levy.first_kwh)} kWh", above)
    if terms.relief_percent is None or used_kwh < terms.relief_above_kwh:
        return tier
    label = f"{tier.label}, begrenzt auf {german(terms.relief_percent)} % (EnFG)"
    return _Tier(f"{tier.charge}_relieved", label, tier.ct_per_kwh * hundredths(terms.relief_percent))


def _article(levy: Levy, tier: _Tier) -> str | None:
    by_charge = {"first": levy.article_id, "above": levy.above_article_id, "above_c": levy.above_group_c_article_id}
    return by_charge.get(tier.charge)


def _steps(terms: _Terms, text: str) -> Iterator[_Step]:
    is_flat = terms.levy.first_kwh is None and terms.relief_percent is None
    limits_kwh = () if is_flat else sorted({terms.levy.first_kwh or 0, terms.relief_above_kwh})
    for from_kwh in (_ALWAYS, *[kilo(1000 * kwh) for kwh in limits_kwh]):
        tier = _tier_above(terms, from_kwh)
        yield _Step(from_kwh, tier.charge, text + tier.label, hundredths(tier.ct_per_kwh), _article(terms.levy, tier))


def _terms(part: Part, name: str, text: str) -> _Terms | None:
    if terms := _agreed_terms(part, name):
        year, terms.steps = part.rates.year, tuple(_steps(terms, text))
        terms.entry = part.entry(f"levies.{name}") if part.sheet.levies else f"national: levies.{year}.{name}"
        terms.reason = f"Umlage auf den Letztverbrauch {year}{part.loss_remark}"
    return terms


@once_per_row
def _terms_by_kind(part: Part) -> dict[Kind, _Terms]:
    return {kind: terms for name, kind, text in _LEVIES if (terms := _terms(part, name, text))}


def _terms_of(part: Part, kind: Kind) -> _Terms | None:
    return _terms_by_kind(part).get(kind)


def _runs_of_each_levy(parts: Sequence[Part]) -> list[tuple[Kind, Run, _Terms]]:
    if len(parts) == 1:
        return [(kind, parts[0], terms) for kind, terms in _terms_by_kind(parts[0]).items()]
    return [(kind, run, terms) for _, kind, _ in _LEVIES for run, terms in runs(parts, _terms_of, kind)]


def earlier_kwh(usage: MeteredUsage, library: Library) -> Decimal:
    """What the connection user has used before the usage's first day, in that day's year."""
    if usage.earlier_use:
        return billed_kwh(parts_of(usage.earlier_use, library))
    return kilo(usage.earlier_wh) if usage.kind == "register" else NO_KWH


def _used_before_kwh(run: Run, parts: Sequence[Part], before_kwh: Decimal) -> Decimal:
    start, first = run.start, parts[0].start
    used_kwh = before_kwh if start.year == first.year else NO_KWH
    return used_kwh + billed_kwh([part for part in parts if part.start.year == start.year and part.start < start])


def _slices(terms: _Terms, first_kwh: Decimal, last_kwh: Decimal) -> list[tuple[_Step, Decimal]]:
    """The energy between two points of the year's use, cut where another step begins."""
    slices, current = [], terms.steps[0]
    for step in terms.steps[1:]:
        if step.from_kwh <= first_kwh:
            current = step
        elif step.from_kwh < last_kwh and (terms.levy.first_kwh is not None or terms.relief_above_kwh):
            slices.append((current, step.from_kwh - first_kwh))
            current, first_kwh = step, step.from_kwh
    slices.append((current, last_kwh - first_kwh))
    return slices


def lines(parts: Sequence[Part], before_kwh: Decimal, role: Role) -> list[Line]:
    found = []
    for kind, run, terms in _runs_of_each_levy(parts):
        slices, reason = [(terms.steps[0], run.billed_kwh)], terms.reason
        if len(terms.steps) > 1:
            first_kwh = before_kwh if run.start == parts[0].start else _used_before_kwh(run, parts, before_kwh)
            last_kwh = first_kwh + run.billed_kwh
            slices = _slices(terms, first_kwh, last_kwh)
            if terms.relief_percent is not None and last_kwh <= terms.relief_above_kwh:
                reason += f"; die Begrenzung nach EnFG greift erst über {german(terms.relief_above_kwh)} kWh"
        for step, energy_kwh in slices:
            line = priced(
                kind,
                step.charge,
                step.text,
                run,
                energy_kwh,
                "kWh",
                step.price_eur,
                role=role,
                reason=reason,
                entry=terms.entry,
                article_id=step.article_id,
            )
            found.append(line)
    return found
