"""A Stadtwerk that takes over on 1 July 2024, with a location for each thing that a take-over meets."""

from decimal import Decimal

from tests.support.rules import of
from tests.support.workspaces import billed_kwh, by_kind
from tools.samples.workspaces import SUPPLIER, eur, malo

PROFILE, OPENING, NEITHER, PAID, CONVERTED, INTERIM, CARRIED, HEATED, TWO_METERS, UNREAD = map(malo, range(1, 11))
_HEADINGS = (
    "Marktlokation;Lieferant;Preisblatt;Beginn;Ende;Messart;Netzebene;Zähler;Einwohner;Wandlerfaktor;"
    "Abschlag;Abrechnungstag;Profil;Zustandszahl;Brennwert"
)
_CONTRACTS = {
    PROFILE: "lehrte;01.01.2012;31.12.9999;RLM;MS;;;;;;;;",
    OPENING: "lehrte;01.01.2012;31.12.9999;RLM;MS;;;;;;;;",
    NEITHER: "lehrte;01.01.2012;31.12.9999;RLM;MS;;;;;;;;",
    PAID: "lehrte;01.03.2012;31.12.2024;SLP;NS;single-rate;20000;;20;;;;",
    CONVERTED: "lehrte;01.01.2024;31.12.9999;SLP;NS;Eintarif;20000;40;;;;;",
    INTERIM: "gas;01.01.2025;31.12.9999;SLP;;slp-g4;20000;;;31.12.;;1;10",
    CARRIED: "lehrte;01.01.2024;31.12.9999;SLP;NS;single-rate;20000;;;31.12.;H25;;",
    HEATED: "gas;01.10.2024;31.12.9999;SLP;;slp-g4;20000;;;30.09.;Heizgas;1;10",
    TWO_METERS: "lehrte;01.01.2024;31.12.9999;SLP;NS;single-rate single-rate;20000;;;;;;",
    UNREAD: "lehrte;01.01.2012;31.12.2025;SLP;NS;single-rate;20000;;;31.12.;;;",
}


def _load(at):
    return 200 if f"{at:%F %R}" == "2024-02-09 10:00" else 75


def build(workspace):
    workspace.settings("start = 2024-07-01")
    rows = [f"{location};{SUPPLIER};{row}" for location, row in _CONTRACTS.items()]
    workspace.write("Contracts.CSV", "\n".join([_HEADINGS, *rows]))
    workspace.write("Orders.CSV", f"order,location,date,service\nA-1,{CONVERTED},2024-11-04,reconnection\n")
    workspace.write("opening.csv", f"location,kwh,peak_kw\n{OPENING},{(182 * 96 - 4) * 75 + 125},800\n")
    paid = [{"location": PAID, "number": f"ALT-{n}", "month": f"2024-0{n}", "net": 20} for n in range(1, 7)]
    workspace.table("instalments.csv", paid)
    for location, first_day in ((PROFILE, "2024-01-01"), (OPENING, "2024-07-01"), (NEITHER, "2024-07-01")):
        workspace.profile(first_day, "2024-07-31", _load, location=location)
    for location in (PAID, UNREAD):
        workspace.registers(("2024-01-01", 1000), ("2025-01-01", 4660), location=location)
    workspace.registers(("2024-01-01", 1000), ("2025-01-01", 1500), location=CONVERTED)
    workspace.registers(("2024-01-01", 0), ("2024-12-12", 3300), location=CARRIED)
    for meter, first, last in (("M1", 1000, 2000), ("M2", 0, 500)):
        workspace.registers(("2024-01-01", first, meter), ("2025-01-01", last, meter), location=TWO_METERS)
    gas = {"obis": "7-20:3.0.0"}
    workspace.registers(("2025-01-01", 0), ("2025-04-01", 2600), ("2026-01-01", 4500), location=INTERIM, **gas)
    workspace.registers(("2024-10-01", 0), ("2025-10-01", 2000), location=HEATED, **gas)


def _invoices(in_force, location):
    return [document for document in of(in_force, location) if document["subject"] == "network"]


def check(in_force):
    """After UNREAD's second year has been estimated."""
    (by_profile,), (by_opening,) = _invoices(in_force, PROFILE), _invoices(in_force, OPENING)
    assert (by_profile["period_start"], by_kind(by_profile)) == ("2024-07-01", by_kind(by_opening))
    assert by_kind(by_profile)["capacity"] == eur(800, "76.79", "7/12") - eur(800, "76.79", "6/12")
    assert of(in_force, NEITHER) == []

    (settling,) = _invoices(in_force, PAID)
    assert (len(of(in_force, PAID)), Decimal(settling["gross"]) - Decimal(settling["due"])) == (
        7,
        12 * Decimal("23.80"),
    )
    assert (billed_kwh(_invoices(in_force, CONVERTED)), len(of(in_force, CONVERTED))) == (20_000, 2)
    assert billed_kwh(of(in_force, TWO_METERS)) == 1500

    (yearly,), (carried,), (heated,) = (of(in_force, location) for location in (INTERIM, CARRIED, HEATED))
    assert by_kind(yearly)["energy"] == eur(45_000, "0.0134")
    assert (carried["period_end"], 3510 < billed_kwh([carried]) < 3560) == ("2024-12-31", True)
    autumn = [line for line in heated["lines"] if line["kind"] == "energy" and line["end"] < "2025"]
    assert sum(Decimal(line["quantity"]) for line in autumn) == 7200
    assert [billed_kwh([invoice]) for invoice in of(in_force, UNREAD)] == [3660, 3650]
