"""§19(3) StromNEV: the yearly fee for equipment that one customer uses alone, as an agreed sum or by the unit."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from netzbill.lines import Line, Role, priced
from netzbill.money import ONE
from netzbill.prices.sheet import SingularPrice
from netzbill.quantities import Part
from netzbill_charges.priced_runs import priced_runs

_UNITS = {"m": "je m", "km": "je km", "piece": "je Stück"}


def _units_and_price(part: Part, item: str) -> tuple[Decimal, SingularPrice] | None:
    units = [equipment.units for equipment in part.contract.singular_equipment or () if equipment.item == item]
    if not units:
        return None
    return sum(units, Decimal(0)), part.sheet.need(part.sheet.singular.get(item), f"singular.{item}")


def _by_the_unit(parts: Sequence[Part], role: Role) -> Iterator[Line]:
    for item in dict.fromkeys(one.item for part in parts for one in part.contract.singular_equipment or ()):
        for run, (units, price) in priced_runs(parts, partial(_units_and_price, item=item)):
            yield priced(
                "base",
                f"{item}.singular",
                f"Singulär genutzt: {price.text}, {_UNITS[price.unit]}",
                run,
                units,
                "piece",
                price.eur_per_year,
                run.share(),
                role=role,
                reason="Zeitanteiliges Jahresentgelt nach §19 Abs. 3 StromNEV",
                entry=run.entry(f"singular.{item}"),
                article_id=price.article_id,
            )


def lines(parts: Sequence[Part], role: Role) -> Iterator[Line]:
    yield from _by_the_unit(parts, role)
    for run, eur_per_year in priced_runs(parts, lambda part: part.contract.singular_fee):
        yield priced(
            "base",
            "singular",
            "Singulär genutzte Betriebsmittel",
            run,
            ONE,
            "piece",
            eur_per_year,
            run.share(),
            role=role,
            reason="Vereinbartes Jahresentgelt nach §19 Abs. 3 StromNEV",
            entry="Vertrag: singular_fee",
        )
