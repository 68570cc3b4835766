"""The formats that put many documents into one file."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from sqlalchemy import Connection, func, select

from netzbill.accounts import Accounts
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import documents
from netzbill_documents.books import audit, datev, journal
from netzbill_reports import invoices
from netzbill_reports.invoices import Filter
from netzbill_workspace.folder import accounts_in, is_workspace

FORMATS = ("csv", "datev", "audit")
NamedContent = tuple[str, Iterable[bytes]]


def accounts_of(folder: Path | None) -> Accounts | None:
    """As a workspace's settings have them now. Raises Unusable."""
    return accounts_in(folder) if folder and is_workspace(folder) else None


def _billed_suppliers(connection: Connection) -> list[str]:
    """Hops through the index from one to the next, where DISTINCT would read an entry for every document."""
    found = select(func.min(documents.c.supplier).label("supplier")).cte(recursive=True)
    following = select(func.min(documents.c.supplier)).where(documents.c.supplier > found.c.supplier).scalar_subquery()
    hops = found.union_all(select(following).select_from(found).where(found.c.supplier.is_not(None)))
    return list(connection.scalars(select(hops.c.supplier).where(hops.c.supplier.is_not(None))))


def usable_accounts(connection: Connection, accounts: Accounts | None) -> Accounts:
    """Without `accounts`, those that were last taken in. Raises Refusal and Unusable."""
    if accounts is None and (catalog := CatalogReader().current(connection)):
        accounts = catalog.datev
    if accounts is None:
        cause = Phrase("A booking batch needs DATEV's numbers of the tax adviser and the client")
        raise Unusable([Problem(cause, Phrase("Enter adviser and client under [datev] in netzbill.toml."))])
    datev.check_debtors(accounts, _billed_suppliers(connection))
    return accounts


def debtor_warnings(connection: Connection, accounts: Accounts | None) -> list[str]:
    """The supplier whose id is mistyped there would be booked on its default account."""
    if not (accounts and accounts.debtors and (catalog := CatalogReader().current(connection))):
        return []
    return [
        Phrase("Warning: [datev.debtors] names {supplier}, which is no supplier. Check the id.", supplier=supplier)
        for supplier in sorted(accounts.debtors.keys() - {*catalog.parties.suppliers, *_billed_suppliers(connection)})
    ]


def of(connection: Connection, wanted: Filter, format: str, accounts: Accounts | None = None) -> Iterator[NamedContent]:
    """Raises Refusal and Unusable."""
    if format == "csv":
        yield journal.NAME, journal.write(invoices.find(connection, wanted))
    elif format == "datev":
        batches = datev.batches(invoices.find(connection, wanted), usable_accounts(connection, accounts))
        yield from ((batch.name, batch.content()) for batch in batches)
    elif catalog := CatalogReader().current(connection):
        wanted = invoices.as_of_now(connection, wanted)
        yield from ((table.file, table.content(invoices.find(connection, wanted))) for table in audit.TABLES)
        yield audit.INDEX, [audit.index(catalog.parties.operator)]
