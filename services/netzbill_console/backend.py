"""The ledger that the console shows, and the office that acts on it."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Request
from sqlalchemy import Connection

from netzbill.storage.catalogs import CatalogReader
from netzbill_console.jobs import Jobs
from netzbill_operations import ledgers
from netzbill_operations.office.office import Office
from netzbill_operations.office.uploads import Uploads

Arguments = ParamSpec("Arguments")
Report = TypeVar("Report")
UPLOADS = "_uploads"


@dataclass(frozen=True)
class Backend:
    office: Office
    uploads: Uploads
    jobs: Jobs = field(default_factory=Jobs)

    def read(
        self,
        report: Callable[Concatenate[Connection, Arguments], Report],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Report:
        with self.office.ledger(False) as database, database.reading() as connection:
            return report(connection, *args, **kwargs)


@contextmanager
def opened(folder: Path) -> Iterator[Backend]:
    """Raises Unusable. Without a workspace, what has been uploaded and not taken in goes when the console stops."""
    with ledgers.ledger(folder) as database, tempfile.TemporaryDirectory(prefix="netzbill-uploads-") as scratch:
        with database.reading() as connection:  # So that the first visitor need not wait for the catalog to be parsed.
            CatalogReader().current(connection)
        if os.environ.get("NETZBILL_DATABASE_URL"):
            office = Office(folder, lambda _create: nullcontext(database))
        else:
            database.close()
            office = Office(folder, ledgers.WorkspaceLedger(folder).opened)
        yield Backend(office, Uploads(folder / UPLOADS if office.has_workspace else Path(scratch)))


async def _of_request(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Ledger = Annotated[Backend, Depends(_of_request)]
