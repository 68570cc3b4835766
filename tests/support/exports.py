"""Billed ledgers whose exports the tests of documents and of the market share."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

from tests.support import corpus, everything
from tests.support.workspaces import Result, Workspace, documents, netzbill


@dataclass
class Export:
    result: Result
    folder: Path
    written: list[tuple[dict, bytes]]
    refused: list[dict]

    def reason(self, document):
        (line,) = [line for line in self.result.stderr.splitlines() if line.startswith(document["number"])]
        return line


class Ledger:
    """A billed workspace, each of whose exports runs once."""

    def __init__(self, folder, scratch, months_are_alike=False):
        self.folder, self.documents, self._scratch = folder, documents(folder), scratch
        self._as_pdf = self.documents[11::12] if months_are_alike else None  # A PDF is slow to make and to check.
        self.export = cache(self._export)

    def _export(self, format):
        out = self._scratch / format
        some = self._as_pdf if format == "pdf" else None
        for choice in [("--numbers", document["number"]) for document in some] if some else [()]:
            result = netzbill("export", self.folder, "--format", format, "--out", out, *choice)
        paths = {path.stem: path for path in out.iterdir()}
        written = [(d, paths[d["number"]].read_bytes()) for d in self.documents if d["number"] in paths]
        return Export(result, out, written, [d for d in some or self.documents if d["number"] not in paths])

    def find(self, order=None, **fields):
        """The first document with these fields."""
        return next(
            document
            for document in self.documents
            if fields.items() <= document.items()
            and (order is None or f"Auftrag {order}" in document["lines"][0]["reason"])
        )

    def file(self, format, **fields):
        document = self.find(**fields)
        return next(content for written, content in self.export(format).written if written is document)


@pytest.fixture(scope="session")
def assorted(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("assorted"))
    corpus.build(workspace)
    return Ledger(workspace.folder, tmp_path_factory.mktemp("exports"))


@pytest.fixture(scope="session")
def annual(billed_cases, tmp_path_factory):
    return Ledger(billed_cases["annual"], tmp_path_factory.mktemp("exports"), months_are_alike=True)


@pytest.fixture(scope="session")
def tariffs(billed_cases, tmp_path_factory):
    return Ledger(billed_cases["tariffs"], tmp_path_factory.mktemp("exports"), months_are_alike=True)


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("varied"))
    everything.build_optional_prices(workspace)
    workspace.bill()
    return Ledger(workspace.folder, tmp_path_factory.mktemp("exports"))


@pytest.fixture(params=["assorted", "annual", "tariffs", "varied"])
def ledger(request):
    return request.getfixturevalue(request.param)
