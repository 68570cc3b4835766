"""Runs the console as a user would, and reads its pages."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

import lxml.html

from tools.samples.workspaces import LOCATION

SPIKE = {"2025-02-11T10:15": 23944}
HELD_PAGE = f"/locations/{LOCATION}/periods/month:2025-02-01"
SAME_ORIGIN = {"Sec-Fetch-Site": "same-origin"}


def hold_february(workspace, **contract):
    """January is 100 kW throughout. February has one quarter hour of 95,776 kW."""
    workspace.contracts({"band": "high"} | contract)
    workspace.profile("2025-01-01", "2025-02-28", 25, at=SPIKE)


@contextmanager
def console_process(*arguments, env=None):
    """Yields the running command, with its address as `url`."""
    command = [sys.executable, "-m", "netzbill_cli", "console", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, env=os.environ | (env or {}), stderr=subprocess.PIPE, text=True) as process:
        try:
            said = process.stderr.readline()
            assert said.startswith("The console is at "), said
            process.url = said.split()[-1]
            yield process
        finally:
            process.terminate()


def tree(response, status=200):
    assert response.status_code == status, response.text
    return lxml.html.fromstring(response.text)


def words(response, status=200):
    """What a page says, with plain spacing."""
    return re.sub(r"\s+", " ", " ".join(tree(response, status).xpath("//main//text()"))).strip()


def release_fields(client, **changes):
    """The API's request for the held February."""
    (entry,) = client.get("/api/open/held").json()["items"]
    asked = {"location": LOCATION, "period": entry["period"], "token": entry["release_token"]}
    return asked | {"by": "Netzabrechnung", "reason": "Test run of a furnace"} | changes


def crawl(client, follow=lambda path: True):
    """Every page that links lead to from the overview, by path."""
    pages, queue = {}, ["/"]
    while queue:
        if (path := queue.pop()) not in pages:
            pages[path] = page = tree(client.get(path))
            links = {link.partition("#")[0] for link in page.xpath("//a/@href")} - {""}
            # Downloads and JSON are no pages.
            queue += [
                link
                for link in links
                if not re.match(r"/api/|/invoices/.*/|/books/files/|/documents.zip|/input/file", link) and follow(link)
            ]
    return pages
