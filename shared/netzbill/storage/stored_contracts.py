"""Reading one location's contracts. Intake writes them."""

from sqlalchemy import Connection, select

from netzbill.contracts import Contract
from netzbill.events import Terms
from netzbill.storage.schema import locations


def contracts_of(connection: Connection, location: str) -> tuple[Contract, ...]:
    """Empty also for a location that is not known."""
    stored = connection.scalar(select(locations.c.terms).where(locations.c.location == location))
    return Terms.from_column(stored).contracts
