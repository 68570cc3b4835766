"""All that the console can do to the ledger: read a report, and release a hold. The command supplies both."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Request
from pydantic import ConfigDict
from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.model import Model, Text
from netzbill.problems import Refusal
from netzbill.storage.database import Database
from netzbill_reports import locations

Arguments = ParamSpec("Arguments")
Report = TypeVar("Report")


class ReleaseRequest(Model):
    model_config = ConfigDict(defer_build=False)  # FastAPI warns about a request body that is built later.

    location: Text
    period: Text
    token: Text
    """The `release_token` that was shown, so that only the values which the clerk has seen are accepted."""
    by: str
    reason: str


class Released(Model):
    accepted: str
    issued: tuple[str, ...] | None
    """The new documents' numbers; None where the running services will issue them."""


@dataclass(frozen=True)
class Backend:
    database: Callable[[], AbstractContextManager[Database]]
    """Asked anew for each request, since a workspace may gain its ledger at any time."""
    release_hold: Callable[[Database, str, date, str, str, str], tuple[str, Sequence[Document] | None]]
    """Takes location, a day of the period, name, reason and token."""

    def read(
        self,
        report: Callable[Concatenate[Connection, Arguments], Report],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Report:
        with self.database() as database, database.reading() as connection:
            return report(connection, *args, **kwargs)

    def release(self, asked: ReleaseRequest) -> Released:
        """Raises Refusal."""
        held = self.read(locations.period_status, asked.location, asked.period)
        if held is None:
            raise Refusal(f"{asked.location} has no period {asked.period}", "Look at the location again.")
        with self.database() as database:
            accepted, issued = self.release_hold(
                database, asked.location, held.period_start, asked.by.strip(), asked.reason.strip(), asked.token
            )
        return Released(accepted=accepted, issued=None if issued is None else tuple(one.number for one in issued))


async def _of_request(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Ledger = Annotated[Backend, Depends(_of_request)]
