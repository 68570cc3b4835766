"""The formats that put many documents into one file."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, select

from netzbill.accounts import Accounts
from netzbill.problems import Problem, Unusable
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import documents
from netzbill_documents.books import audit, datev, journal
from netzbill_reports import invoices
from netzbill_reports.invoices import Filter

FORMATS = ("csv", "datev", "audit")
NamedContent = tuple[str, Iterable[bytes]]


def _batches(connection: Connection, wanted: Filter, accounts: Accounts | None) -> Iterator[NamedContent]:
    if accounts is None:
        remedy = "Enter adviser and client under [datev] in netzbill.toml."
        raise Unusable([Problem("A booking batch needs DATEV's numbers of the tax adviser and the client", remedy)])
    datev.check_debtors(accounts, connection.scalars(select(documents.c.supplier).distinct()))
    for batch in datev.batches(invoices.find(connection, wanted), accounts):
        yield batch.name, batch.content()


def unknown_debtors(connection: Connection, accounts: Accounts | None) -> list[str]:
    """The supplier whose id is mistyped there would be booked on its default account."""
    catalog = CatalogReader().current(connection)
    if not (accounts and catalog):
        return []
    billed = connection.scalars(select(documents.c.supplier).distinct())
    return sorted(accounts.debtors.keys() - {*catalog.parties.suppliers, *billed})


def of(connection: Connection, wanted: Filter, format: str, accounts: Accounts | None = None) -> Iterator[NamedContent]:
    """Without `accounts`, those that were last taken in apply. Raises Refusal and Unusable."""
    catalog = CatalogReader().current(connection)
    if format == "csv":
        yield journal.NAME, journal.write(invoices.find(connection, wanted))
    elif format == "datev":
        yield from _batches(connection, wanted, accounts or (catalog.datev if catalog else None))
    elif catalog:
        wanted = invoices.as_of_now(connection, wanted)
        yield from ((table.file, table.content(invoices.find(connection, wanted))) for table in audit.TABLES)
        yield audit.INDEX, [audit.index(catalog.parties.operator)]
