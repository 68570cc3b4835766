"""Fees for meter operation, reading and billing (Messstellenbetrieb): a line for each printed fee."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from netzbill.lines import Line, Role, priced
from netzbill.prices.sheet import MeterFee
from netzbill.quantities import Part, runs


def _fees(part: Part, item: str) -> tuple[MeterFee, ...]:
    return part.sheet.need(part.sheet.meters.get(item), f"meters.{item}") if item in part.contract.meters else ()


def _fee_and_count(part: Part, item: str, position: int) -> tuple[Decimal, bool, int] | None:
    fees = _fees(part, item)
    if position >= len(fees):
        return None
    fee = fees[position]
    monthly = fee.eur_per_month is not None
    return fee.eur_per_month or fee.eur_per_year or Decimal(0), monthly, part.contract.meters.count(item)


def lines(parts: Sequence[Part], role: Role) -> Iterator[Line]:
    for item in dict.fromkeys(item for part in parts for item in part.contract.meters):
        for position in range(max(len(_fees(part, item)) for part in parts)):
            for run, (price_eur, monthly, count) in runs(parts, partial(_fee_and_count, item=item, position=position)):
                fee = run.sheet.meters[item][position]
                yield priced(
                    "metering",
                    f"{item}.{fee.purpose}",
                    fee.text,
                    run,
                    Decimal(count),
                    "piece",
                    price_eur,
                    run.share("month" if monthly else "year"),
                    role=role,
                    reason="Monatsentgelt je Zähler" if monthly else "Zeitanteiliges Jahresentgelt je Zähler",
                    entry=run.entry(f"meters.{item}"),
                    article_id=fee.article_id,
                )
