from datetime import date, timedelta

import makotest
import pytest

from tests.support.suppliers import Counterpart
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER

SHEET = """name = "own"
title = "Own"
commodity = "electricity"
valid_from = 2025-01-01
valid_until = 2025-12-31
rules = { time_share = "twelfths" }
annual.MS = { low = { eur_per_kw = 36.50, ct_per_kwh = 5 }, high = { eur_per_kw = 146, ct_per_kwh = 1 } }
annual.NS = { low = { eur_per_kw = 73, ct_per_kwh = 6 }, high = { eur_per_kw = 182.50, ct_per_kwh = 2 } }
monthly.MS = { eur_per_kw = 21, ct_per_kwh = 1 }
slp.standard = { text = "Standard", eur_per_year = 73, ct_per_kwh = 8 }
slp.heat-pump = { text = "Wärmepumpe", eur_per_year = 10, ct_per_kwh = 3 }
slp.street-lighting = { text = "Beleuchtung", eur_per_year = 36.50, ct_per_kwh = 6 }
module_1.eur_per_year = 146
module_3 = { high_ct_per_kwh = 12, low_ct_per_kwh = 2, high = ["17:00-19:00"], low = ["01:00-04:00"] }
atypical.MS = { threshold_percent = 20, high_load = { windows = ["17:00-19:00"] } }
reactive = [{ text = "Blindarbeit", channels = ["3.29.0"], free_percent = 50, ct_per_kvarh = 1 }]
meters.single-rate = [{ text = "Eintarif", eur_per_year = 12 }]
meters.two-rate = [{ text = "Zweitarif", eur_per_month = 3.65 }]
services.disconnection = [{ text = "Unterbrechung", eur = 60 }]
services.reconnection = [{ text = "Wiederherstellung", eur = 70 }]
services.reconnection-after-hours = [{ text = "Wiederherstellung, spät", eur = 110 }]
services.repair = [{ text = "Reparatur", by_effort = true }]
"""


class Market(Counterpart):
    """A workspace whose first supplier takes EDIFACT, stays silent on notes, and pays. Its sheet is in twelfths."""

    def __init__(self, workspace, set_clock):
        super().__init__(workspace.folder)
        self.workspace, self._set_clock, self._today = workspace, set_clock, date(2026, 10, 5)
        self.sheet = SHEET
        workspace.write("sheets/own.toml", SHEET)
        self.take_edifact(SUPPLIER)

    def take_edifact(self, *suppliers):
        address = {"name": "Vertrieb", "street": "Ring 1", "postcode": "54321", "city": "Ort", "email": "a@b.example"}
        rows = [
            {"supplier": one, "edifact": "ja" if one in suppliers else ""}
            for one in {SUPPLIER, OTHER_SUPPLIER, *suppliers}
        ]
        self.workspace.table("suppliers.csv", [row | address for row in rows])

    def contracts(self, *rows):
        self.workspace.contracts(*({"sheet": "own", "inhabitants": 75000} | row for row in rows))

    def settle(self):
        """Bills on two Mondays, and returns the documents in force. A draft that a supplier would reject is held."""
        for _ in range(2):
            self._set_clock(f"{self._today}T09:00")
            in_force = self.workspace.bill()
            new = self.new()
            self.pay(new)
            for name in {one.file for one in new}:
                content = (self.folder / "outbox" / name).read_bytes()
                assert [one.rule_id for one in makotest.validate_edifact(content, on=str(self._today)).findings] == []
            self._today += timedelta(days=7)
        return in_force

    def sent(self, use_case):
        return [one.content for one in self.all(use_case)]


@pytest.fixture
def market(workspace, set_clock):
    return Market(workspace, set_clock)
