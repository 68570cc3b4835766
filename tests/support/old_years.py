"""A workspace that is billed year by year from 2021 to 2025, so that its first years can be deleted in 2034."""

from tests.support import own_sheets
from tests.support.rules import SLP
from tools.samples.workspaces import OTHER_SUPPLIER, malo

MOVED, SUMMER, CARRIED, GONE, WORKS, HEAT_PUMP, CORRECTED, LARGE, GAS = map(malo, range(1, 10))
POINT = "DE0001234567800000000000000000001"
PURGED_ON = "2034-03-01T09:00"
"""With ten years, what was issued up to 2023 is past its retention."""
SECRETS = (b"Altmieterin", b"Fortgezogen", b"ALTZAEHLER", b"710001.125", b"710777.375", b"820002.625")
"""Names, a meter's number and states that only the deleted years have."""

FIRST_DAY_KEPT = {
    MOVED: "2023-01-01",
    SUMMER: "2023-07-15",
    CARRIED: "2023-01-01",
    GONE: "9999",
    WORKS: "2023-01-01",
    GAS: "2023-01-01",
    HEAT_PUMP: "2023-07-01",
    LARGE: "2023-07-01",
    CORRECTED: "2021-01-01",
}
"""The first period that has a document of 2024 or later, or for a load profile that period's year."""

_HOME = SLP | {"start": "2021-01-01"}
CONTRACTS = [
    _HOME | {"location": MOVED, "end": "2022-12-31", "connection_user": "Altmieterin", "site_name": "Altmieterin"},
    _HOME | {"location": MOVED, "start": "2023-01-01", "connection_user": "Neu", "supplier": OTHER_SUPPLIER},
    _HOME | {"location": SUMMER, "start": "2021-07-15", "billing_day": "14.07.", "instalment": 20, "end": "2025-07-14"},
    _HOME | {"location": CARRIED, "billing_day": "31.12.", "profile": "H25"},
    _HOME | {"location": GONE, "end": "2021-12-31", "connection_user": "Fortgezogen", "metering_point": POINT},
    {"location": WORKS, "start": "2022-12-01", "end": "2023-02-28", "agreed_kw": 900, "connection_kw": 1000},
    _HOME | {"location": HEAT_PUMP, "start": "2021-07-01", "tariff": "module-1", "sheet": "own"},
    _HOME | {"location": CORRECTED},
    _HOME | {"location": LARGE, "start": "2021-07-01"},
    {"location": GAS, "start": "2022-12-01", "end": "2023-02-28", "sheet": "gas", "level": ""},
]
_READINGS = {
    MOVED: [
        ("2021-01-01", "710001.125", "ALTZAEHLER"),
        ("2022-01-01", "710777.375", "ALTZAEHLER"),
        ("2022-06-01", 711000, "ALTZAEHLER"),
        ("2022-06-01", 0, "B"),
        ("2022-12-31", 900, "B"),
        ("2024-01-01", 2900, "B"),
        ("2025-01-01", 5000, "B"),
    ],
    SUMMER: [(f"{2021 + n}-07-15", 3000 * n) for n in range(5)],
    CARRIED: [
        ("2021-01-01", 0),
        ("2021-12-20", 3000),
        ("2022-12-15", 6100),
        ("2023-12-18", 9000),
        ("2025-01-09", 12500),
    ],
    POINT: [("2021-01-01", "820002.625"), ("2022-01-01", 822000)],
    HEAT_PUMP: [(f"{2021 + n}-07-01", 500 * n) for n in range(5)],
    CORRECTED: [(f"{2021 + n}-01-01", 2000 * n) for n in range(5)],
    LARGE: [("2021-07-01", 0), ("2022-07-01", 90_000), ("2023-07-01", 500_000), ("2024-07-01", 2_500_000)],
}


def kept_of(ledger):
    return [one for one in ledger if one["period_start"] >= FIRST_DAY_KEPT[one["location"]]]


def build(workspace, set_clock, bill):
    """`bill` takes in and bills what the workspace has."""
    own_sheets.power(workspace, first="2021-01-01", last="2040-12-31")
    workspace.settings("retention_years = 10")
    workspace.contracts(*CONTRACTS)
    workspace.orders(
        {"location": MOVED, "date": "2021-05-03", "service": "reconnection", "text": "Altmieterin"},
        {"location": MOVED, "date": "2023-05-03", "service": "reconnection"},
    )
    for year in range(2022, 2026):
        set_clock(f"{year}-08-01T09:00")
        for source, readings in _READINGS.items():
            if new := [one for one in readings if (f"{year - 1}-08" if year > 2022 else "") <= one[0] < f"{year}-08"]:
                workspace.registers(*new, location=source)
        if year == 2023:
            # One block runs across the new year. January's spike is plausible only beside December's load.
            workspace.profile("2022-12-01", "2022-12-19", 200, location=WORKS)
            workspace.profile("2022-12-20", "2023-01-31", 10, at={"2023-01-17T10:00": 600}, location=WORKS)
            workspace.profile("2022-12-01", "2023-01-31", 300, obis="99.33.17", location=GAS)
        if year == 2024:
            workspace.profile("2023-02-01", "2023-02-28", 10, location=WORKS)
            workspace.profile("2023-02-01", "2023-02-28", 300, obis="99.33.17", location=GAS)
            workspace.registers(("2022-01-01", 2100), location=CORRECTED)
        bill()
