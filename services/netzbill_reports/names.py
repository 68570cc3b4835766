"""What a clerk calls a location or a supplier."""

from collections.abc import Iterable, Mapping, Sequence

from sqlalchemy import Connection, select

from netzbill.contracts import Contract, tenancies
from netzbill.events import Terms
from netzbill.parties import Supplier
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import locations

_AT_ONCE = 5000
_CATALOGS = CatalogReader()


def suppliers(connection: Connection) -> Mapping[str, Supplier]:
    catalog = _CATALOGS.current(connection)
    return catalog.parties.suppliers if catalog else {}


def of_contracts(contracts: Sequence[Contract]) -> str:
    """The latest row's site, else its connection user, else its street. A row that names no user keeps the last."""
    if not contracts:
        return ""
    site, rows = contracts[-1].site, tenancies(contracts)[-1]
    user = next((row.connection_user for row in reversed(rows) if row.connection_user), "")
    return (site and site.name) or user or (site.street if site else "")


def of_locations(connection: Connection, wanted: Iterable[str]) -> dict[str, str]:
    """A name for each of them, which is empty where no contract gives one."""
    names = dict.fromkeys(wanted, "")
    query = select(locations.c.location, locations.c.terms).where(locations.c.terms.is_not(None))
    ids = list(names)
    for first in range(0, len(ids), _AT_ONCE):
        for location, terms in connection.execute(query.where(locations.c.location.in_(ids[first : first + _AT_ONCE]))):
            names[location] = of_contracts(Terms.model_validate_json(terms).contracts)
    return names
