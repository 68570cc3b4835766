"""Builds workspaces as a user would write them, and runs the real commands on them."""

import contextlib
import csv
import io
import json
import os
import sys
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cache
from unittest import mock
from zoneinfo import ZoneInfo

from netzbill_cli import main

BERLIN = ZoneInfo("Europe/Berlin")
SUPPLIER, OTHER_SUPPLIER = "9900000000011", "9900000000037"
SETTINGS = """[operator]
name = "Testnetz GmbH"
street = "Netzweg 1"
postcode = "12345"
city = "Musterstadt"
vat_id = "DE123456789"
iban = "DE89370400440532013000"
email = "abrechnung@netz.example"
phone = "+49 30 0000000"
market_id = "9900000000029"
"""
SUPPLIERS = f"""supplier,name,street,postcode,city,email
{SUPPLIER},Erster Vertrieb GmbH,Marktplatz 2,54321,Musterdorf,rechnung@erster.example
{OTHER_SUPPLIER},Zweiter Vertrieb AG,Südring 7,01067,Beispielstadt,rechnung@zweiter.example
"""


def malo(number):
    """The n-th valid market location id."""
    digits = str(5300000000 + number)
    return digits + str(-(sum(map(int, digits[0::2])) + 2 * sum(map(int, digits[1::2]))) % 10)


LOCATION = malo(1)


def eur(*factors):
    """The product of decimal strings, integers and fractions, rounded to the cent as a supplier would."""
    product = Fraction(1)
    for factor in factors:
        product *= Fraction(factor)
    return (Decimal(product.numerator) / product.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP)


@cache
def intervals(first, last, gas=False):
    """The start of each interval of these days, in German legal time."""
    hour, step_s = (6, 3600) if gas else (0, 900)
    bounds = [date.fromisoformat(first), date.fromisoformat(last) + timedelta(days=1)]
    start_s, end_s = (int(datetime(day.year, day.month, day.day, hour, tzinfo=BERLIN).timestamp()) for day in bounds)
    return [(at := datetime.fromtimestamp(s, BERLIN), at.isoformat()) for s in range(start_s, end_s, step_s)]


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


class Workspace:
    def __init__(self, folder):
        self.folder = folder
        self._files = 0
        self.write("netzbill.toml", SETTINGS)
        self.write("suppliers.csv", SUPPLIERS)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def table(self, name, rows):
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
        self.write(name, text.getvalue())

    def contracts(self, *rows):
        defaults = {"location": LOCATION, "supplier": SUPPLIER, "sheet": "lehrte", "start": "2025-01-01"}
        self.table("contracts.csv", [defaults | {"metering": "rlm", "level": "MS"} | row for row in rows])

    def orders(self, *rows):
        self.table("orders.csv", [{"order": f"A-{n}", "location": LOCATION} | row for n, row in enumerate(rows, 1)])

    def delivery(self, content, suffix="csv"):
        """A meter file whose path sorts after all earlier ones."""
        self._files = max(self._files, len(list(self.folder.glob("readings/*")))) + 1
        return self.write(f"readings/{self._files:03}.{suffix}", content)

    def profile(self, first, last, kwh, *, at=None, obis="1.29.0", location=LOCATION):
        """`kwh` is each interval's value, or a function of its start. `at` overrides single intervals, as
        {"2025-03-04T10:00": 25}. None leaves an interval out."""
        gas = obis == "99.33.17"
        rows = ["location,obis,start,value"]
        for start, stamp in intervals(first, last, gas):
            value = (at or {}).get(stamp[:16], kwh(start) if callable(kwh) else kwh)
            if value is not None:
                rows.append(f"{location},{'7-10' if gas else '1-1'}:{obis},{stamp},{value}")
        return self.delivery("\n".join(rows) + "\n")

    def registers(self, *readings, obis="1-1:1.8.0", location=LOCATION):
        """Each reading is (day, value) or (day, value, meter)."""
        rows = [
            f"{location},{obis},{datetime.fromisoformat(day).replace(tzinfo=BERLIN).isoformat()},{value},{''.join(meter)}"
            for day, value, *meter in readings
        ]
        return self.delivery("\n".join(["location,obis,read_at,value,meter", *rows]) + "\n")

    def run(self, command, *arguments):
        return netzbill(command, self.folder, *arguments)

    def bill(self, status=0):
        """Bills, checks the exit status, and returns the invoices in force by location and date."""
        self.last = self.run("bill")
        assert self.last.status == status, self.last.stderr
        return in_force(self.documents())

    def documents(self):
        return documents(self.folder)

    def open_periods(self, state="held"):
        return json.loads(self.run("status", "--format", "json").stdout)[state]
