"""A capacity line says that earlier months are billed again exactly when they are, and at what they stood."""

import re

from tools.samples.workspaces import LOCATION, eur


def remarks(invoices):
    """Of each invoice: the earlier kW and euros that its capacity line names, if any."""
    found = []
    for invoice in invoices:
        (line,) = (one for one in invoice["lines"] if (one["kind"], one["role"]) == ("capacity", "to_date"))
        said = re.search(r"bisher (\d+)[,0]* kW, die mit ([\d.,]+) € berechneten Monate werden", line["reason"])
        found.append(said and (int(said[1]), said[2].replace(".", "").replace(",", ".")))
    return found


def at(peak_kw, months):
    return peak_kw, str(eur(peak_kw, "76.79", f"{months}/12"))


def peaks(workspace, *monthly_kw):
    highest = {f"2025-{month:02}-03T10:00": power_kw // 4 for month, power_kw in enumerate(monthly_kw, 1)}
    workspace.profile("2025-01-01", "2025-04-30", 80, at=highest)


def test_a_higher_peak_is_caught_up(workspace):
    workspace.contracts({"band": "high"})
    peaks(workspace, 400, 500, 480, 600)
    assert remarks(workspace.bill()) == [None, at(400, 1), None, at(500, 3)]


def test_load_within_the_reserve_catches_nothing_up(workspace):
    workspace.contracts({"band": "high", "reserve_kw": 200})
    workspace.table("reserve.csv", [{"location": LOCATION, "start": "2025-02-03T08:00", "end": "2025-02-03T12:00"}])
    peaks(workspace, 500, 640, 560, 700)
    assert remarks(workspace.bill()) == [None, None, at(500, 2), at(560, 3)]


def test_an_agreed_minimum_counts_as_the_peak(workspace):
    row = {"band": "high", "minimum_kw": 550}
    workspace.contracts(row | {"end": "2025-03-31"}, row | {"start": "2025-04-01", "minimum_kw": 700})
    peaks(workspace, 400, 500, 600, 400)
    assert remarks(workspace.bill()) == [None, None, at(550, 2), at(600, 3)]
