"""The market's process: when messages go to suppliers, and what their answers change.

It joins the aggregator's gates, the writers and readers of `netzbill_market`, and the record. It computes no amount.
"""

from datetime import datetime
from functools import partial

from sqlalchemy import Connection

from netzbill.prices.catalog import Catalog
from netzbill.prices.library import Library
from netzbill_aggregator.market import Market


def with_outbox(
    connection: Connection, catalog: Catalog, library: Library, now: datetime, has_outbox: bool = True
) -> Market:
    from netzbill_operations.market.clearing import Clearing  # Slow to import, and only EDIFACT suppliers need it.

    return Clearing(connection, catalog, library, now, has_outbox)


without_outbox = partial(with_outbox, has_outbox=False)
