"""Whether the ledger has a workspace's contracts already. In a town, reading them is most of a quiet day's run."""

from sqlalchemy import Connection, func, select

from netzbill import __version__
from netzbill.storage.bulk import upsert
from netzbill.storage.schema import files, locations
from netzbill_workspace.folder import Workspace

_PATH = "contracts.csv"


def _signature(connection: Connection, workspace: Workspace) -> str:
    """Contracts that come from elsewhere, as by `netzbill publish`, change the count or the latest date."""
    terms_us = locations.c.terms_us
    count, latest_us = connection.execute(select(func.count(terms_us), func.max(terms_us))).one()
    return f"{workspace.digest} {__version__} {count} {latest_us}"


def are_known(connection: Connection, workspace: Workspace) -> bool:
    noted = connection.scalar(select(files.c.signature).where(files.c.path == _PATH))
    return workspace.digest is not None and noted == _signature(connection, workspace)


def note(connection: Connection, workspace: Workspace) -> None:
    """Once they are taken in, and only if there was nothing to report: a problem is named on every run."""
    upsert(connection, files, [(_PATH, _signature(connection, workspace))])
