import pytest

from tests.support import own_sheets
from tools.samples.workspaces import LOCATION, SETTINGS, malo


@pytest.fixture
def office(workspace):
    """A workspace with every kind of file, and in them every kind of cell."""
    workspace.write("netzbill.toml", SETTINGS.replace("Netzweg", "Südstraße"))
    slp = {"metering": "slp", "level": "NS", "inhabitants": 75000}
    workspace.contracts(
        {"end": "2025-01-10", "reserve_kw": "12.5", "metered_at": "NS", "loss_percent": "2.5", "meters": "rlm-ns"},
        slp | {"location": malo(2), "sheet": "own", "start": "2025-03-04", "end": "2025-04-30", "instalment": "25.50"},
        slp
        | {"location": malo(3), "sheet": "gas", "level": "", "z_number": "0.9627", "calorific_value": "11.234"}
        | {"site_name": "Bäckerei Müller", "site_postcode": "01067"},
    )
    workspace.orders({"order": "007", "date": "2025-01-04", "service": "disconnection-by-effort", "amount": "1412.37"})
    workspace.table("reserve.csv", [{"location": LOCATION, "start": "2025-01-03 10:00", "end": "2025-01-04 00:00"}])
    own_sheets.power(workspace).rename(workspace.folder / "sheets/own.toml")
    workspace.profile("2025-01-01", "2025-01-10", 20, at={"2025-01-03T10:00": 30})
    workspace.registers(("2025-03-04", 0), ("2025-05-01", 500), location=malo(2))
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 2400), obis="7-20:3.0.0", location=malo(3))
    return workspace
