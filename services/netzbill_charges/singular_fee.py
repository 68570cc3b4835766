"""§19(3) StromNEV: an agreed yearly fee for equipment that one customer uses alone."""

from collections.abc import Iterator, Sequence

from netzbill.lines import Line, Role, priced
from netzbill.money import ONE
from netzbill.quantities import Part
from netzbill_charges.priced_runs import priced_runs


def lines(parts: Sequence[Part], role: Role) -> Iterator[Line]:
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
