"""How long the console's pages take over HTTP: `python -m bench.console DIR_OR_DATABASE_URL`."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

REQUESTS_PER_PAGE = 5
PAGES = {
    "overview": "/",
    "overview of a billed month": "/?month={month}",
    "holds": "/open/held",
    "holds, last page": "/open/held?page={last_of_held}",
    "waiting": "/open/waiting",
    "waiting, last page": "/open/waiting?page={last_of_waiting}",
    "waiting in a month": "/open/waiting?month={month}",
    "open period": "/locations/{open_location}/periods/{open_period}",
    "locations": "/locations",
    "locations, last page": "/locations?page={last_of_locations}",
    "locations of a supplier": "/locations?supplier={supplier}",
    "location, year": "/locations/{location}",
    "location, month": "/locations/{location}?span={month}",
    "location, day": "/locations/{location}?span={day}",
    "invoices": "/invoices",
    "invoices, last page": "/invoices?page={last_of_invoices}",
    "invoices of a year": "/invoices?span={year}",
    "invoices of a year, last page": "/invoices?span={year}&page={last_of_year}",
    "invoices of a month and supplier": "/invoices?span={month}&supplier={supplier}",
    "invoices of a location": "/invoices?location={location}",
    "invoice": "/invoices/{number}",
    "search for a part of an id": "/search?q={part_of_id}",
    "search for a name": "/search?q={name}",
    "search for a meter": "/search?q={meter}",
    "search that fits everything": "/search?q=0000",
    "input": "/input",
    "drafts": "/drafts",
    "drafts, last page": "/drafts?page={last_of_drafts}",
    "open items of a supplier": "/open-items?supplier={supplier}",
    "open items": "/open-items",
    "actions": "/actions",
    "form for a reading": "/locations/{location}/enter/reading",
    "books": "/books",
    "price sheets": "/sheets",
    "price sheet": "/sheets/{sheet}",
}
"""Every page that is measured. `_examples` gives what stands in braces."""


@contextmanager
def _console(database_url_or_folder: str) -> Iterator[tuple[HTTPConnection, int]]:
    """A connection to a console, and the id of its process."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NETZBILL_")}
    command = [sys.executable, "-m", "netzbill_cli", "console", "--port", "0"]
    if "://" in database_url_or_folder:
        environment["NETZBILL_DATABASE_URL"] = database_url_or_folder
    else:
        command.append(database_url_or_folder)
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = process.stderr.readline() if process.stderr else ""
            if "http://" not in said:
                raise RuntimeError(f"the console did not start: {said}")
            with closing(HTTPConnection(said.partition("http://")[2].strip("/\n"), timeout=60)) as connection:
                yield connection, process.pid
        finally:
            process.terminate()


def _get(connection: HTTPConnection, path: str) -> bytes:
    connection.request("GET", path, headers={"Accept-Language": "de"})
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise RuntimeError(f"{path} answered with {response.status}")
    return body


def _examples(connection: HTTPConnection) -> dict[str, Any]:
    """What fills the addresses in `PAGES`. The newest invoice stands for all: it is the furthest into its year."""

    def api(path: str) -> Any:
        return json.loads(_get(connection, f"/api/{path}"))

    documents, held, waiting = api("invoices"), api("open/held"), api("open/waiting")
    if not documents["items"]:
        raise RuntimeError("the ledger has no document")
    newest = next((row for row in documents["items"] if row["type"] == "invoice"), documents["items"][0])
    day, view = newest["period_end"], api(f"locations/{newest['location']}")
    found = {
        "number": newest["number"],
        "location": newest["location"],
        "part_of_id": newest["location"][3:-1],
        "supplier": newest["supplier"],
        "year": day[:4],
        "month": day[:7],
        "day": day,
        "sheet": api("sheets")["editions"][0]["fingerprint"],
        "last_of_held": held["pages"],
        "last_of_waiting": waiting["pages"],
        "last_of_drafts": api("drafts")["pages"],
        "last_of_locations": api("locations")["pages"],
        "last_of_invoices": documents["pages"],
        "last_of_year": api(f"invoices?span={day[:4]}")["pages"],
    }
    for entry in (held["items"] or waiting["items"])[:1]:
        found |= {"open_location": entry["location"], "open_period": entry["period"]}
    if view["name"]:
        found["name"] = view["name"].split()[-1]
    for meter in view["household"]["meters"][:1] if view["household"] else ():
        found["meter"] = meter["number"]
    return {name: quote(str(value)) for name, value in found.items()}


def _pages(connection: HTTPConnection) -> Iterator[tuple[str, str]]:
    """A page for which the ledger has no example is left out, and named."""
    examples = _examples(connection)
    for name, address in PAGES.items():
        try:
            yield name, address.format_map(examples)
        except KeyError as lacking:
            print(f"Not measured, for lack of {lacking}: {name}", file=sys.stderr)


class Cost(NamedTuple):
    elapsed_ms: float
    cpu_ms: float
    """The console's own, with SQLite but without PostgreSQL. Unlike the first, it does not count waiting for a core."""


def _cpu_ms(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) * 1000 / os.sysconf("SC_CLK_TCK")


def _cost(connection: HTTPConnection, pid: int, path: str) -> Cost:
    start_s, before_ms = time.perf_counter(), _cpu_ms(pid)
    _get(connection, path)
    return Cost((time.perf_counter() - start_s) * 1000, _cpu_ms(pid) - before_ms)


def measure(database_url_or_folder: str | Path) -> dict[str, Cost]:
    """By page, the highest of a few requests, the first included. The ledger is only read."""
    with _console(str(database_url_or_folder)) as (connection, pid):
        costs = {
            name: [_cost(connection, pid, path) for _ in range(REQUESTS_PER_PAGE)] for name, path in _pages(connection)
        }
    return {name: Cost(*map(max, zip(*each, strict=True))) for name, each in costs.items()}


if __name__ == "__main__":
    for page, cost in measure(sys.argv[1]).items():
        print(f"{page:34}{cost.elapsed_ms:8.0f} ms{cost.cpu_ms:8.0f} ms of CPU")
