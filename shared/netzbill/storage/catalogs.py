"""Reading the catalog in force. Intake writes it."""

from functools import lru_cache

from sqlalchemy import Connection, select

from netzbill.prices.catalog import Catalog
from netzbill.storage.schema import catalog


@lru_cache(maxsize=4)
def _parse(body: str) -> Catalog:
    """One run has several readers."""
    return Catalog.model_validate_json(body)


class CatalogReader:
    """Parses the catalog again only when it has changed."""

    def __init__(self) -> None:
        self._parsed: tuple[str, Catalog] | None = None

    def current(self, connection: Connection) -> Catalog | None:
        """None before the first."""
        key = connection.scalar(select(catalog.c.fingerprint))
        if key is None:
            return None
        if self._parsed is None or self._parsed[0] != key:
            row = connection.execute(select(catalog.c.fingerprint, catalog.c.body)).one()
            self._parsed = row.fingerprint, _parse(row.body)
        return self._parsed[1]
