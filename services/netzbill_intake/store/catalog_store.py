"""The catalog in force, and the library of every sheet, rate and party that a usage may name."""

from sqlalchemy import Connection, select, update

from netzbill.events import CatalogPublished
from netzbill.legal_time import FIRST_DAY, LAST_DAY, microseconds
from netzbill.model import fingerprint
from netzbill.prices.library import Entry
from netzbill.storage import packing
from netzbill.storage.bulk import insert_new
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import catalog, library
from netzbill_intake.store import location_store


class CatalogStore(CatalogReader):
    def accept(self, connection: Connection, event: CatalogPublished, now_us: int) -> None:
        """The caller has intake's lock alone."""
        published_us = microseconds(event.published_at)
        if published_us <= connection.scalars(select(catalog.c.published_us)).one():
            return
        earlier = self.current(connection)
        merged = event.catalog.after(earlier or event.catalog)
        body = merged.compact_json()
        connection.execute(update(catalog).values(published_us=published_us, fingerprint=fingerprint(body), body=body))
        if earlier and earlier.compact_json() == body:
            return
        self._parsed = fingerprint(body), merged
        years = range(FIRST_DAY.year, LAST_DAY.year + 1)
        entries: list[Entry] = [merged.parties, *merged.prices.sheets, *(merged.prices.rates[y] for y in years)]
        entries += [merged.logo] if merged.logo else []
        insert_new(connection, library, [(entry.fingerprint, entry.compact_json()) for entry in entries])
        packing.add_dictionary(connection, merged)
        for sheet, day in (merged.first_day_changed(earlier) if earlier else {None: FIRST_DAY}).items():
            location_store.touch_all(connection, sheet, day, now_us)
