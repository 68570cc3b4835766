"""A town of households at the turn of the year, billed by netzbill itself, for the console's benchmark."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from netzbill.storage.database import open_database, sqlite_url
from netzbill_operations import billing_run
from netzbill_workspace.folder import load
from tools.samples.workspaces import SETTINGS, Row, WorkspaceFiles, malo

HOUSEHOLDS = 50_000
NOW = datetime(2026, 1, 30, tzinfo=UTC)
_SUPPLIERS = [f"99{n:011}" for n in range(100, 140)]
_FIRST_ON_EDIFACT = 36
_HEADER = "location,obis,read_at,value,meter\n"
_NAMES = ("Müller", "Schmidt", "Schröder", "Weiß", "Yılmaz", "Krämer", "Nowak", "Fischer", "Öztürk", "Becker", "Groß")
_FIRST_NAMES = ("Anna", "Jürgen", "Ayşe", "Karl", "René", "Maria", "Björn")
_STREETS = ("Hauptstraße", "Mühlenweg", "Am Südhang", "Bahnhofstraße", "Lindenallee", "Gärtnerstraße")


def meter(household: int) -> str:
    return f"1ESY11{60_000_000 + household}"


def supplier_of(n: int) -> str:
    """The first supplier has half of the town."""
    return _SUPPLIERS[0 if n % 2 else n // 2 % len(_SUPPLIERS)]


def supplier_rows(first_on_edifact: int) -> list[Row]:
    address = {"street": "Marktplatz 2", "postcode": "54321", "city": "Musterdorf", "email": "rechnung@strom.example"}
    return [
        {"supplier": one, "name": f"Vertrieb {one[-2:]}", "edifact": n >= first_on_edifact} | address
        for n, one in enumerate(_SUPPLIERS)
    ]


def _contract(n: int) -> Row:
    return {
        "location": malo(n),
        "supplier": supplier_of(n),
        "start": "2025-12-01",
        "metering": "slp",
        "level": "NS",
        "inhabitants": 90_000,
        "meters": "single-rate",
        "instalment": 20 + n % 30,
        "billing_day": "31.12.",
        "connection_user": f"{_FIRST_NAMES[n % len(_FIRST_NAMES)]} {_NAMES[n % len(_NAMES)]}",
        "metering_point": f"DE00000012345{n:020}",
        "site_street": f"{_STREETS[n % len(_STREETS)]} {n % 199 + 1}",
        "site_postcode": "12345",
        "site_city": "Musterstadt",
    }


def _readings(n: int) -> str:
    """Every fifth household is not read at the year's end, and every fiftieth meter has run backwards."""
    states = {"2025-12-01": 10_000}
    if n % 5:
        states["2026-01-01"] = 9_000 if n % 50 == 1 else 10_100 + n % 300
    return "".join(f"{malo(n)},1-1:1.8.0,{day},{kwh},{meter(n)}\n" for day, kwh in states.items())


def _bill(folder: Path) -> None:
    with closing(open_database(sqlite_url(folder / "ledger.sqlite"))) as database:
        billing_run.run(database, load(folder), lambda _connection: None, clock=lambda: NOW)


def build(folder: Path, households: int = HOUSEHOLDS) -> Path:
    """A twentieth of the town is on the market's process. A fifth gets a correction, which waits for approval."""
    workspace = WorkspaceFiles(folder)
    workspace.table("suppliers.csv", supplier_rows(_FIRST_ON_EDIFACT))
    workspace.contracts(*map(_contract, range(households)))
    workspace.delivery(_HEADER + "".join(map(_readings, range(households))))
    _bill(folder)
    workspace.write("netzbill.toml", SETTINGS + '[billing]\napprove = "all"\n')
    corrected = (f"{malo(n)},1-1:1.8.0,2026-01-01,{10_500 + n % 700},{meter(n)}\n" for n in range(2, households, 5))
    workspace.delivery(_HEADER + "".join(corrected))
    _bill(folder)
    return folder
