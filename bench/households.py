"""`netzbill bill` on a year of households with instalments, beside the last release."""

import json
import os
import random
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from bench.embedded import NETZBILL, Run, timed
from bench.report import Ratio, figure, require
from tools.released import COMMIT, Release
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, WorkspaceFiles, eur, malo

PER_YEAR_EUR = ("45.00", "9.04")
PER_KWH_EUR = ("0.0527", "0.0159", "0.00277", "0.01558", "0.00816")
_ROUNDS = 5
_DOCUMENTS_EACH = 13
_FIRST_NAMES = ("Anna", "Bernd", "Claudia", "Dieter", "Elif", "Frank", "Gisela", "Jürgen", "Katrin", "Mehmet")
_NAME_STARTS = ("Berg", "Eich", "Feld", "Grün", "Hof", "Kirch", "Linden", "Mühl", "Rosen", "Stein", "Wald", "Wiesen")


class Household(NamedTuple):
    location: str
    first_state_kwh: int
    kwh: int
    instalment_eur: int
    row: dict[str, object]

    def documents(self) -> list[tuple[str, Decimal, Decimal]]:
        """Each document's type, net and amount due: Lehrte's standard tariff, with the levies of 2025."""
        net = sum(map(Decimal, PER_YEAR_EUR)) + sum(eur(self.kwh, price) for price in PER_KWH_EUR)
        instalment_gross = self.instalment_eur + eur(self.instalment_eur, "0.19")
        instalments = [("instalment", Decimal(self.instalment_eur), instalment_gross)] * 12
        return [*instalments, ("invoice", net, net + eur(net, "0.19") - 12 * instalment_gross)]


def household(number: int) -> Household:
    seeded = random.Random(number)
    kwh = seeded.randrange(800, 7000)
    instalment_eur = 5 + kwh // 130
    row = {
        "location": malo(number),
        "supplier": seeded.choice((SUPPLIER, OTHER_SUPPLIER)),
        "end": "2025-12-31",
        "metering": "slp",
        "level": "NS",
        "meters": "single-rate",
        "inhabitants": 45_000,
        "instalment": instalment_eur,
        "site_name": f"{seeded.choice(_FIRST_NAMES)} {seeded.choice(_NAME_STARTS)}{seeded.choice(('mann', 'er'))}",
        "site_street": f"{seeded.choice(_NAME_STARTS)}{seeded.choice(('weg', 'straße'))} {seeded.randrange(1, 90)}",
        "site_postcode": "12345",
        "site_city": "Musterstadt",
    }
    return Household(malo(number), seeded.randrange(90_000), kwh, instalment_eur, row)


def readings(households: Sequence[Household], years: Sequence[int]) -> str:
    """A table of their states on the first day of 2025, of 2026, or both."""
    rows = (
        f"{one.location},1-1:1.8.0,{year}-01-01T00:00:00+01:00,{one.first_state_kwh + (year - 2025) * one.kwh},"
        f"1ESY{one.location[2:10]}\n"
        for one in households
        for year in years
    )
    return "location,obis,read_at,value,meter\n" + "".join(rows)


def write_workspace(folder: Path, count: int) -> list[Household]:
    """Each is under contract for 2025, and is read at that year's start and end."""
    households = list(map(household, range(count)))
    workspace = WorkspaceFiles(folder)
    workspace.contracts(*(one.row for one in households))
    workspace.delivery(readings(households, (2025, 2026)))
    return households


def _check(command: list[str], folder: Path, households: list[Household]) -> None:
    billed = defaultdict(list)
    with subprocess.Popen([*command, "invoices", folder, "--format", "jsonl"], stdout=subprocess.PIPE) as listing:
        for document in map(json.loads, listing.stdout or ()):
            billed[document["location"]].append((document["type"], Decimal(document["net"]), Decimal(document["due"])))
    require(billed == {one.location: one.documents() for one in households}, "the households' documents")


def _median(runs: list[Run]) -> Run:
    return Run(*map(statistics.median, zip(*runs, strict=True)))


def year(scratch: Path, count: int = 4000) -> None:
    release = Release(scratch / "release")
    commands = {"own": [NETZBILL], "old": ["env", *map("=".join, release.env.items()), *release.command]}
    for name, command in commands.items():
        households = write_workspace(scratch / name, count)
        write_workspace(scratch / f"{name}-warm-up", 1)
        timed(*command, "bill", scratch / f"{name}-warm-up")  # Python compiles each file when it is first used.
    os.sync()
    runs: dict[str, list[Run]] = defaultdict(list)
    for _ in range(_ROUNDS):
        for name, command in commands.items():
            for path in (scratch / name).glob("ledger.sqlite*"):
                path.unlink()
            runs[name].append(timed(*command, "bill", scratch / name))
    for name, command in commands.items():
        _check(command, scratch / name, households)

    documents = count * _DOCUMENTS_EACH
    own, old = _median(runs["own"]), _median(runs["old"])
    speed = Ratio((theirs.seconds, ours.seconds) for theirs, ours in zip(runs["old"], runs["own"], strict=True))
    text = f"{own.seconds:.1f} s; {COMMIT} {old.seconds:.1f} s; {speed} its speed"
    figure(f"bill, {count:,} households, {documents:,} documents", text, "≥ 2 ×", speed.median >= 2)
    figure("  by CPU time", f"{own.cpu_s:.1f} s; {old.cpu_s:.1f} s; {old.cpu_s / own.cpu_s:.2f} ×")
    figure("  its peak memory", f"{own.peak_mb:.0f} MB; {old.peak_mb:.0f} MB", "< 1 GB", own.peak_mb < 1000)
    own_bytes, old_bytes = ((scratch / name / "ledger.sqlite").stat().st_size / documents for name in commands)
    text = f"{own_bytes:,.0f} bytes; {old_bytes:,.0f} bytes; 1/{old_bytes / own_bytes:.1f}"
    figure("  stored for a document", text, "≤ 1/3", 3 * own_bytes <= old_bytes)
    again = timed(NETZBILL, "bill", scratch / "own")
    figure("  a second run with nothing new", f"{again.seconds:.2f} s; {again.peak_mb:.0f} MB")
