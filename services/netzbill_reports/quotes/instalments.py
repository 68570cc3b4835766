"""What a location's monthly instalment would be: a twelfth of its last invoice's use for a year, at today's prices."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill import daily_weights
from netzbill.contracts import Contract, tenancies
from netzbill.events import Terms
from netzbill.legal_time import DAY, a_year_before, days, month_end, year_end
from netzbill.money import round_fraction
from netzbill.phrases import Phrase, joined
from netzbill.prices.catalog import Catalog
from netzbill.problems import NotPriced
from netzbill.quantities import off_peak_windows
from netzbill.storage.packs import STORED
from netzbill.storage.schema import documents, locations
from netzbill.usage import RegisterUsage, Stretch
from netzbill_aggregator import ledger
from netzbill_reports.invoices import IN_FORCE
from netzbill_reports.quotes import quoting

_FEWEST_DAYS = 28
"""A shorter invoice says too little about a year."""


class Proposal(NamedTuple):
    location: str
    first_day: date
    agreed_eur: Decimal
    """What the contract says."""
    amount_eur: Decimal
    invoice: str
    yearly_wh: int


class NoProposal(NamedTuple):
    location: str
    cause: str
    needs_attention: bool = False


def _last_invoice(connection: Connection, location: str, since: date) -> tuple[str, RegisterUsage] | None:
    query = select(documents.c.number, *STORED).where(
        documents.c.location == location, documents.c.subject == "network", documents.c.period_start >= since, IN_FORCE
    )
    if row := connection.execute(query.order_by(documents.c.period_end.desc()).limit(1)).first():
        usage = ledger.inputs_of(connection, row).measured.usage
        return (row.number, usage) if isinstance(usage, RegisterUsage) else None
    return None


def _a_year_like(usage: RegisterUsage, row: Contract, catalog: Catalog, today: date) -> Stretch:
    """This calendar year, with the invoice's use scaled to it, wholly under today's sheet. Raises NotPriced."""
    start, end = usage.stretches[0].start, usage.stretches[-1].end
    its_year = (a_year_before(end) + DAY, end + DAY)
    scale = daily_weights.of(row.profile, catalog.profiles).ratio(its_year, (start, end + DAY))

    def scaled_wh(energy_wh: int) -> int:
        return int(round_fraction(energy_wh * scale, 0))

    sheet = catalog.prices.sheet_on(row.sheet, today)
    off_peak = [max(stretch.window_wh.values()) for stretch in usage.stretches if stretch.window_wh]
    return Stretch(
        start=date(today.year, 1, 1),
        end=year_end(today),
        contract=row.but(start=date(today.year, 1, 1), end=None),
        sheet=sheet.fingerprint,
        rates=catalog.prices.rates[today.year].fingerprint,
        energy_wh=scaled_wh(sum(stretch.energy_wh for stretch in usage.stretches)),
        window_wh=off_peak_windows(scaled_wh(sum(off_peak)) if off_peak else None, row, sheet),
    )


def _proposal(
    connection: Connection, location: str, terms: Terms, catalog: Catalog, today: date
) -> Proposal | NoProposal:
    first_day = month_end(today) + DAY
    in_force = [
        (rows[0].start, row)
        for rows in tenancies(terms.contracts)
        for row in rows
        if row.start <= first_day <= row.last_day
    ]
    if not in_force or (agreed_eur := in_force[0][1].instalment) is None:
        return NoProposal(location, Phrase("its contract has no instalment on {day}", day=first_day))
    user_since, row = in_force[0]
    if (last := _last_invoice(connection, location, user_since)) is None:
        return NoProposal(location, Phrase("its user has no invoice yet"))
    number, usage = last
    if days(usage.stretches[0].start, usage.stretches[-1].end) < _FEWEST_DAYS:
        return NoProposal(location, Phrase("{number} covers fewer than {days} days", number=number, days=_FEWEST_DAYS))
    try:
        year = _a_year_like(usage, row, catalog, today)
        library = quoting.library_of(catalog.prices, today.year)
        net_eur = quoting.of_usages([RegisterUsage(kind="register", stretches=(year,))], library).net_eur
    except NotPriced as refusal:
        return NoProposal(
            location, joined(". ", filter(None, (refusal.problem.cause, refusal.problem.remedy))), needs_attention=True
        )
    if (amount_eur := round_fraction(Fraction(net_eur) / 12, 2)) <= 0:
        return NoProposal(
            location, Phrase("a year would cost nothing; remove instalment from its contract"), needs_attention=True
        )
    return Proposal(location, first_day, agreed_eur, amount_eur, number, year.energy_wh)


def proposals(
    connection: Connection, wanted: Collection[str] | None, catalog: Catalog, today: date
) -> Iterator[Proposal | NoProposal]:
    """For these locations, or for all whose contracts name an instalment."""
    query = select(locations.c.location, locations.c.terms).where(locations.c.terms.is_not(None))
    query = query.where(locations.c.location.in_(wanted) if wanted else locations.c.terms.contains('"instalment"'))
    stored = {row.location: row.terms for row in connection.execute(query)}
    for location in sorted(set(wanted or stored)):
        if location in stored:
            yield _proposal(connection, location, Terms.model_validate_json(stored[location]), catalog, today)
        else:
            yield NoProposal(location[:40], Phrase("it has no contract"))
