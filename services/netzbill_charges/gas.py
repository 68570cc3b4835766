"""Gas: prices by step, by zone, by base amount plus remainder (Sockel), or by sigmoid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction
from typing import Literal

from netzbill.contracts import STANDARD
from netzbill.lines import Kind, Line, Role, priced
from netzbill.money import ONE, german, hundredths, round_fraction
from netzbill.phrases import Phrase
from netzbill.prices.gas import CapacityRow, EnergyRow, GasPrices, GasTable, Sigmoid
from netzbill.prices.library import Library
from netzbill.quantities import Part, Run, billed_kwh
from netzbill.time_share import WHOLE, Per, part_of_year
from netzbill.usage import MonthUsage
from netzbill_charges import peak, supplier_change
from netzbill_charges.priced_runs import priced_runs
from netzbill_charges.supplier_change import CapacityDays

Table = GasTable[EnergyRow] | GasTable[CapacityRow]


def sigmoid_price(curve: Sigmoid, yearly: Fraction) -> Decimal:
    with localcontext(prec=40):
        ratio = Decimal(yearly.numerator) / yearly.denominator / curve.b
        price = curve.a / (1 + (ratio**curve.c if ratio > 0 else 0)) + curve.d
        return price.quantize(ONE.scaleb(-curve.decimals), ROUND_HALF_UP)


@dataclass
class _Charge:
    """One table applied to one run. `yearly` is the quantity that finds the row."""

    kind: Literal["energy", "capacity"]
    path: str
    table: Table
    run: Run
    role: Role
    quantity: Decimal
    yearly: Fraction
    reason: str

    def lines(self) -> Iterator[Line]:
        if self.table.sigmoid:
            price = sigmoid_price(self.table.sigmoid, self.yearly)
            yield self._variable("Sigmoid", self.quantity, hundredths(price) if self.kind == "energy" else price)
            return
        rows: Sequence[EnergyRow | CapacityRow] = self.table.rows
        found = next((n for n, row in enumerate(rows) if row.limit is None or self.yearly <= row.limit), None)
        index = self.run.sheet.need(
            found, Phrase("{path} for {yearly} a year", path=self.path, yearly=german(round_fraction(self.yearly, 0)))
        )
        below = [Decimal(0), *(self._share_up_to(row.limit) for row in rows[:index] if row.limit), self.quantity]
        if self.table.model == "zone":
            yield from self._fixed("Zone 1", rows[0])
            for n in range(index + 1):
                yield self._variable(f"Zone {n + 1}", below[n + 1] - below[n], rows[n].price_eur)
        else:
            covered = below[index] if self.table.model == "sockel" else 0
            yield from self._fixed(f"Stufe {index + 1}", rows[index])
            yield self._variable(f"Stufe {index + 1}", self.quantity - covered, rows[index].price_eur)

    def _share_up_to(self, limit: Decimal) -> Decimal:
        """A yearly limit cut to this run, as the quantity was scaled up."""
        return round_fraction(Fraction(self.quantity) * Fraction(limit) / self.yearly, 3)

    def _variable(self, label: str, quantity: Decimal, price_eur: Decimal) -> Line:
        energy = self.kind == "energy"
        return priced(
            self.kind,
            label.lower().replace(" ", "_"),
            f"{'Arbeitspreis' if energy else 'Leistungspreis'} Gas, {label}",
            self.run,
            quantity,
            "kWh" if energy else "kW",
            price_eur,
            WHOLE if energy else self.run.share(),
            role=self.role,
            reason=self.reason,
            entry=self.run.entry(self.path),
            article_id=self.table.article_id,
        )

    def _fixed(self, label: str, row: EnergyRow | CapacityRow) -> Iterator[Line]:
        per: Per = "year" if row.eur_per_month is None else "month"
        if price_eur := row.eur_per_year or row.eur_per_month:
            kind: Kind = "base" if self.path == "gas.slp" else self.kind
            text = {"base": "Grundpreis", "energy": "Sockelbetrag Arbeit", "capacity": "Sockelbetrag Leistung"}[kind]
            yield priced(
                kind,
                "fixed",
                f"{text} Gas, {label}",
                self.run,
                ONE,
                "piece",
                price_eur,
                self.run.share(per),
                role=self.role,
                reason=self.reason,
                entry=self.run.entry(self.path),
                article_id=self.table.base_article_id,
            )


def _table(name: str) -> Callable[[Part], Table]:
    def of(part: Part) -> Table:
        prices = (part.sheet.gas if part.contract.tariff == STANDARD else None) or GasPrices()
        table: Table = part.sheet.need(
            getattr(prices, name), Phrase("gas.{name} for the tariff {tariff}", name=name, tariff=part.contract.tariff)
        )
        return table

    return of


def capacity_lines(days: CapacityDays, year: Sequence[Part], remark: str) -> Iterator[Line]:
    """Some days' share of the price of the year's peak."""
    highest = peak.highest(year)
    power_kw = highest.power_kw
    reason = f"Zeitanteiliger Jahresleistungspreis auf die höchste Stunde: {highest.reason}{remark}"
    for run, table in priced_runs(days.parts, _table("rlm_capacity")):
        charge = _Charge("capacity", "gas.rlm_capacity", table, run, days.role, power_kw, Fraction(power_kw), reason)
        yield from charge.lines()


def energy_lines(parts: Sequence[Part], year: Sequence[Part], role: Role) -> Iterator[Line]:
    """The energy of `parts`, at the price that the volume of `year` finds."""
    name = "rlm_energy" if parts[-1].contract.metering == "rlm" else "slp"
    yearly_kwh = Fraction(billed_kwh(year)) / part_of_year(year[0].stretch.start, year[-1].stretch.end)
    reason = f"Preis nach der Jahresmenge von {german(round_fraction(yearly_kwh, 3))} kWh, nach Tagen hochgerechnet"
    for run, table in priced_runs(parts, _table(name)):
        yield from _Charge("energy", f"gas.{name}", table, run, role, billed_kwh(run.parts), yearly_kwh, reason).lines()


def month_lines(usage: MonthUsage, parts: Sequence[Part], remark: str, library: Library) -> Iterator[Line]:
    year = parts
    if whole_year := supplier_change.closed_year(usage, library):
        year, remark = whole_year, supplier_change.WHOLE_YEAR_REMARK
    if usage.contract.metering == "rlm":
        yield from capacity_lines(supplier_change.capacity_days(usage, parts), year, remark)
    yield from energy_lines(parts, year, "to_date")
