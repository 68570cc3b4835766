"""Writes workspaces as a user would."""

import csv
import io
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

Row = dict[str, Any]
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


def malo(number: int) -> str:
    """The n-th valid market location id."""
    digits = str(5300000000 + number)
    return digits + str(-(sum(map(int, digits[0::2])) + 2 * sum(map(int, digits[1::2]))) % 10)


LOCATION = malo(1)


def eur(*factors: str | int | Fraction | Decimal) -> Decimal:
    """The product of decimal strings, integers and fractions, rounded to the cent as a supplier would."""
    product = Fraction(1)
    for factor in factors:
        product *= Fraction(factor)
    return (Decimal(product.numerator) / product.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP)


@cache
def intervals(first: str, last: str, gas: bool = False) -> list[tuple[datetime, str]]:
    """The start of each interval of these days, in German legal time."""
    hour, step_s = (6, 3600) if gas else (0, 900)
    bounds = [date.fromisoformat(first), date.fromisoformat(last) + timedelta(days=1)]
    start_s, end_s = (int(datetime(day.year, day.month, day.day, hour, tzinfo=BERLIN).timestamp()) for day in bounds)
    return [(at := datetime.fromtimestamp(s, BERLIN), at.isoformat()) for s in range(start_s, end_s, step_s)]


class WorkspaceFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files = 0
        self.write("netzbill.toml", SETTINGS)
        self.write("suppliers.csv", SUPPLIERS)

    def write(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def table(self, name: str, rows: Sequence[Row]) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
        self.write(name, text.getvalue())

    def contracts(self, *rows: Row) -> None:
        defaults = {"location": LOCATION, "supplier": SUPPLIER, "sheet": "lehrte", "start": "2025-01-01"}
        self.table("contracts.csv", [defaults | {"metering": "rlm", "level": "MS"} | row for row in rows])

    def orders(self, *rows: Row) -> None:
        self.table("orders.csv", [{"order": f"A-{n}", "location": LOCATION} | row for n, row in enumerate(rows, 1)])

    def delivery(self, content: str | bytes, suffix: str = "csv") -> Path:
        """A meter file whose path sorts after all earlier ones."""
        self._files = max(self._files, len(list(self.folder.glob("readings/*")))) + 1
        return self.write(f"readings/{self._files:03}.{suffix}", content)

    def profile(
        self,
        first: str,
        last: str,
        kwh: object,
        *,
        at: Row | None = None,
        obis: str = "1.29.0",
        location: str = LOCATION,
    ) -> Path:
        """`kwh` is each interval's value, or a function of its start. `at` overrides single intervals, as
        {"2025-03-04T10:00": 25}. None leaves an interval out."""
        gas = obis == "99.33.17"
        rows = ["location,obis,start,value"]
        for start, stamp in intervals(first, last, gas):
            value = (at or {}).get(stamp[:16], kwh(start) if callable(kwh) else kwh)
            if value is not None:
                rows.append(f"{location},{'7-10' if gas else '1-1'}:{obis},{stamp},{value}")
        return self.delivery("\n".join(rows) + "\n")

    def registers(self, *readings: tuple[Any, ...], obis: str = "1-1:1.8.0", location: str = LOCATION) -> Path:
        """Each reading is (day, value) or (day, value, meter)."""
        rows = [
            f"{location},{obis},{datetime.fromisoformat(day).replace(tzinfo=BERLIN).isoformat()},{value},{''.join(meter)}"
            for day, value, *meter in readings
        ]
        return self.delivery("\n".join(["location,obis,read_at,value,meter", *rows]) + "\n")
