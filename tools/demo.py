"""Adds a clerk's unfinished month to the example of `netzbill init`, so that each page of the console has something.

`python -m tools.demo DIR`. All names, ids, prices and readings are made up.
"""

import csv
import io
import re
import sys
from datetime import datetime
from functools import partial
from pathlib import Path

from netzbill_console.backend import UPLOADS
from netzbill_operations import ledgers
from netzbill_operations.office import typed
from netzbill_operations.office.actions import Action, Run
from netzbill_operations.office.office import Office
from netzbill_operations.office.uploads import Uploads
from tools.samples.workspaces import OTHER_SUPPLIER, Row, WorkspaceFiles, intervals, malo

BAKERY, FLAT, WORKSHOP, FOUNDRY = (malo(number) for number in range(1, 5))
OPERATOR = "9900000000029"
SHEET = """name = "musterstadt"
title = "Beispielnetz Strom"
commodity = "electricity"
valid_from = 2025-01-01
valid_until = 2025-12-31

[rules]
time_share = "days"

[slp]
standard = { text = "Standardlastprofil", eur_per_year = 60.00, ct_per_kwh = 7.50 }

[services]
reconnection = [{ text = "Wiederherstellung der Anschlussnutzung", eur = 55.00 }]
"""


def _append(path: Path, text: str) -> None:
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def _table(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class _Files(WorkspaceFiles):
    def __init__(self, folder: Path) -> None:
        """Unlike a sample, it keeps the settings and suppliers that are there."""
        self.folder, self._files = folder, 0

    def add_rows(self, name: str, *rows: Row) -> None:
        self.table(name, [*_table(self.folder / name), *rows])


def _contract(location: str, name: str, street: str, **terms: object) -> Row:
    site = {"site_name": name, "site_street": street, "site_postcode": "12345", "site_city": "Musterstadt"}
    household = {"metering": "slp", "level": "NS", "inhabitants": 44000, "end": "2025-12-31"}
    usual = {"location": location, "supplier": OTHER_SUPPLIER, "sheet": "musterstadt", "start": "2025-01-01"}
    return usual | site | household | terms


def _two_shifts_kwh(start: datetime) -> int:
    return 60 if start.weekday() < 5 and 6 <= start.hour < 22 else 18


def _add_input(files: _Files) -> None:
    _append(files.folder / "netzbill.toml", "\n[datev]\nadviser = 1001\nclient = 1\n")
    files.write("sheets/musterstadt-2025.toml", SHEET)
    address = {
        "street": "Südring 7",
        "postcode": "01067",
        "city": "Beispielstadt",
        "email": "netz@fernvertrieb.example",
    }
    files.add_rows("suppliers.csv", {"supplier": OTHER_SUPPLIER, "name": "Fernvertrieb AG", "edifact": "yes"} | address)
    local = _table(files.folder / "suppliers.csv")[0]["supplier"]
    load_profile = {"sheet": "lehrte", "metering": "rlm", "level": "MS", "band": "high", "start": "2025-11-01"}
    files.add_rows(
        "contracts.csv",
        _contract(BAKERY, "Beispielbäckerei", "Mühlenweg 2"),
        _contract(FLAT, "Beispielwohnung", "Lindenallee 8"),
        _contract(WORKSHOP, "Beispielwerkstatt", "Am Güterbahnhof 4", supplier=local, instalment=150),
        _contract(FOUNDRY, "Beispielgießerei", "Industriestraße 9", supplier=local, **load_profile),
    )
    for location, meter, first, last in (
        (BAKERY, "1EXA0000001", 51_200, 69_850),
        (FLAT, "1EXA0000002", 8_410, 10_630),
        (WORKSHOP, "1EXA0000003", 30_000, 46_400),
    ):
        files.registers(("2025-01-01", first, meter), ("2026-01-01", last, meter), location=location)
    files.profile("2025-11-01", "2025-12-31", _two_shifts_kwh, at={"2025-12-09T10:15": 6000}, location=FOUNDRY)


def _sent(folder: Path, use_case: str) -> list[str]:
    """The messages of a use case in the outbox."""
    files = (path.read_text(encoding="latin-1") for path in sorted((folder / "outbox").iterdir()))
    return [one for text in files for one in text.split("UNH+") if f"RFF+Z13:{use_case}" in one]


def _field(message: str, pattern: str) -> str:
    return re.findall(pattern + r"([^+']+)", message)[0]


def _answer(files: _Files, name: str, identifier: str, *body: str) -> None:
    head = f"UNB+UNOC:3+{OTHER_SUPPLIER}:500+{OPERATOR}:500+260105:0900+{name}"
    segments = [head, f"UNH+1+{identifier}", *body, f"UNT+{len(body) + 2}+1", f"UNZ+1+{name}"]
    files.write(f"inbox/{name}.txt", ("UNA:+.? '" + "'".join(segments) + "'").encode("latin-1"))


_DATED = "DTM+137:202601050900?+00:303"
_PARTIES = (f"NAD+MS+{OTHER_SUPPLIER}::293", f"NAD+MR+{OPERATOR}::293")


def _agree_to_the_notes(files: _Files) -> None:
    for n, note in enumerate(_sent(files.folder, "13019"), 1):
        agreed = ("CNI+1", "STS+Z25+Z30+A07:E_0456", "RFF+Z13:21035", "RFF+ACW:" + _field(note, r"BGM\+\w+\+"))
        _answer(files, f"IFTSTA{n}", "IFTSTA:D:18A:UN:2.0g", f"BGM+Z33+IF{n}", _DATED, *_PARTIES, *agreed)


def _reject_an_invoice(files: _Files) -> None:
    invoice = _sent(files.folder, "31002")[0]
    head = ("BGM+239+AV1", _DATED, "RFF+Z13:33004", *_PARTIES, "CUX+2:EUR:11")
    document = ("DOC+380+" + _field(invoice, r"BGM\+\w+\+"), "MOA+9:" + _field(invoice, r"MOA\+9:"), "MOA+12:0", _DATED)
    reason = ("DLI+1+1", "AJT+A23+E_0406", "FTX+ABO+++Bitte prüfen")
    _answer(files, "REMADV1", "REMADV:D:05A:UN:2.9e", *head, *document, *reason, "UNS+S", "MOA+12:0")


def _carry_out(office: Office, action: Action, reason: str = "") -> None:
    def unseen(_step: str, _done: int, _total: int) -> None: ...

    seen = None if isinstance(action, Run) else office.rehearse(action, unseen)
    office.carry_out(action, "Netzabrechnung", reason, seen, unseen)


def add_a_month(folder: Path) -> None:
    files, office = _Files(folder), Office(folder, partial(ledgers.ledger, folder))
    _add_input(files)
    _carry_out(office, Run())
    _agree_to_the_notes(files)
    _carry_out(office, Run())
    _reject_an_invoice(files)
    files.write("readings/Anschreiben.txt", "Sehr geehrte Damen und Herren, anbei die Zählerstände.\n")
    reading = {"location": WORKSHOP, "day": "2026-01-01", "obis": "1.8.0", "meter": "1EXA0000003"}
    _carry_out(office, typed.ACTIONS["reading"](reading | {"value": "56400"}), "Kontrollablesung")
    export = "".join(f"{start:%d.%m.%Y %H:%M};60\n" for start, _ in intervals("2025-12-09", "2025-12-09"))
    Uploads(folder / UPLOADS).new().add({"Portal-Export.csv": io.BytesIO(f"Zeitpunkt;Wert\n{export}".encode())})


if __name__ == "__main__":
    add_a_month(Path(sys.argv[1]))
