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
from typing import Any
from urllib.parse import quote

REQUESTS_PER_PAGE = 5


@contextmanager
def _console(database_url_or_folder: str) -> Iterator[HTTPConnection]:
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
                yield connection
        finally:
            process.terminate()


def _get(connection: HTTPConnection, path: str) -> bytes:
    connection.request("GET", path)
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise RuntimeError(f"{path} answered with {response.status}")
    return body


def _pages(connection: HTTPConnection) -> dict[str, str]:
    """The newest document stands for all: it is the furthest into its year, and so the most work."""

    def api(path: str) -> Any:
        return json.loads(_get(connection, f"/api/{path}"))

    documents, waiting = api("invoices"), api("open/waiting")
    if not documents["items"]:
        raise RuntimeError("the ledger has no document")
    newest = documents["items"][0]
    location, day = f"/locations/{newest['location']}", newest["period_end"]
    pages = {
        "overview": "/",
        "overview of a billed month": f"/?month={day[:7]}",
        "holds": "/open/held",
        "waiting, last page": f"/open/waiting?page={waiting['pages']}",
        "locations, last page": f"/locations?page={api('locations')['pages']}",
        "locations of a supplier": f"/locations?supplier={newest['supplier']}",
        "location, year": location,
        "location, month": f"{location}?span={day[:7]}",
        "location, day": f"{location}?span={day}",
        "invoices, last page": f"/invoices?page={documents['pages']}",
        "invoices of a month and supplier": f"/invoices?span={day[:7]}&supplier={newest['supplier']}",
        "invoice": f"/invoices/{newest['number']}",
        "search": f"/search?q={newest['location'][3:-1]}",
        "books": "/books",
        "price sheets": "/sheets",
        "price sheet": f"/sheets/{api('sheets')['editions'][0]['fingerprint']}",
    }
    for entry in (api("open/held")["items"] or waiting["items"])[:1]:
        pages["open period"] = f"/locations/{entry['location']}/periods/{quote(entry['period'])}"
    return pages


def _elapsed_ms(connection: HTTPConnection, path: str) -> float:
    start_s = time.perf_counter()
    _get(connection, path)
    return round((time.perf_counter() - start_s) * 1000, 1)


def measure(database_url_or_folder: str | Path) -> dict[str, float]:
    """By page, the slowest of a few requests in ms, the first included. The ledger is only read."""
    with _console(str(database_url_or_folder)) as connection:
        return {
            name: max(_elapsed_ms(connection, path) for _ in range(REQUESTS_PER_PAGE))
            for name, path in _pages(connection).items()
        }


if __name__ == "__main__":
    for page, slowest_ms in measure(sys.argv[1]).items():
        print(f"{page:34}{slowest_ms:8.1f} ms")
