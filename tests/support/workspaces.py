"""Runs the real commands on a workspace, and reads what they have issued."""

import contextlib
import io
import json
import os
import sys
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from unittest import mock

from netzbill_cli import main
from tools.samples.workspaces import SETTINGS, WorkspaceFiles


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str


def netzbill(*arguments, env=None):
    """Runs the command in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    status = 0
    with (
        mock.patch.object(sys, "argv", ["netzbill", *map(str, arguments)]),
        mock.patch.dict(os.environ, env or {}),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main.run()
        except SystemExit as stop:
            status = stop.code or 0
    return Result(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def documents(folder, env=None):
    result = netzbill("invoices", folder, "--format", "jsonl", env=env)
    assert result.status == 0, result.stderr
    return [json.loads(line) for line in result.stdout.split("\n") if line]


def in_force(ledger):
    cancelled = {document["cancels"] for document in ledger}
    kept = [d for d in ledger if d["type"] != "cancellation" and d["number"] not in cancelled]
    return sorted(kept, key=lambda d: (d["location"], d["period_start"], d["subject"], d["lines"][0]["text"]))


def by_kind(*invoices):
    """The sum of the invoices' lines of each kind; a kind without lines counts as 0."""
    sums = Counter()
    for invoice in invoices:
        for line in invoice["lines"]:
            sums[line["kind"]] += Decimal(line["amount"])
    return sums


def billed_kwh(invoices):
    return sum(Decimal(line["quantity"]) for one in invoices for line in one["lines"] if line["kind"] == "energy")


def owed(ledger):
    """The days, recipients and amounts of the invoices in force. A correction that moves no cent changes no line."""
    return [
        (
            *(d[key] for key in ("location", "type", "period_start", "period_end", "net", "vat", "due")),
            d["supplier"]["market_id"],
            {kind: amount for kind, amount in by_kind(d).items() if amount},
        )
        for d in in_force(ledger)
    ]


def substance(ledger):
    """The invoices in force without what depends on when they were issued."""
    fields = ("kind", "role", "quantity", "unit", "price", "time_share", "start", "end", "amount")
    return [
        (
            *(d[key] for key in ("type", "location", "period_start", "period_end", "net", "vat", "gross", "due")),
            d["supplier"]["market_id"],
            [tuple(line[key] for key in fields) for line in d["lines"]],
        )
        for d in in_force(ledger)
    ]


class Workspace(WorkspaceFiles):
    def run(self, command, *arguments):
        return netzbill(command, self.folder, *arguments)

    def bill(self, status=0):
        """Bills, checks the exit status, and returns the invoices in force by location and date."""
        self.last = self.run("bill")
        assert self.last.status == status, self.last.stderr
        return in_force(self.documents())

    def settings(self, *billing):
        self.write("netzbill.toml", "\n".join([SETTINGS, "[billing]", *billing, ""]))

    def decide(self, command, *arguments, status=0):
        """Runs a signed command, checks its exit status, and returns the invoices in force."""
        self.last = self.run(command, *arguments, "--by", "Abrechnung", "--reason", "Geprüft")
        assert self.last.status == status, self.last.stderr
        return in_force(self.documents())

    def causes(self, state="held"):
        return [(entry["period_start"], entry["cause"]) for entry in self.open_periods(state)]

    def cancellations(self):
        return [document for document in self.documents() if document["cancels"]]

    def documents(self):
        return documents(self.folder)

    def open_periods(self, state="held"):
        return json.loads(self.run("status", "--format", "json").stdout)[state]
