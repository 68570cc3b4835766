"""The spans of network-charge lines."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from netzbill.quantities import Options, Part, Run, runs

Price = TypeVar("Price")


def priced_runs(
    parts: Sequence[Part], price_of: Callable[[Part, *Options], Price | None], *options: *Options
) -> list[tuple[Run, Price]]:
    """Also split where a reduction begins or ends, so that each line is reduced whole or not at all."""
    if len(parts) == 1:
        return runs(parts, price_of, *options)

    def key(part: Part) -> tuple[Price, object] | None:
        price = price_of(part, *options)
        contract = part.contract
        return None if price is None else (price, (contract.level, contract.municipal_discount, contract.has_module_1))

    return [(run, price) for run, (price, _reductions) in runs(parts, key)]
