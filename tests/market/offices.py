"""A workspace on EDIFACT, billed day by day in November 2026. The 2nd is a Monday, and the 18th is a holiday."""

import makotest

from tests.support.rules import SLP
from tests.support.suppliers import Counterpart, open_items, put_on_edifact
from tests.support.workspaces import netzbill

HOUSEHOLD = SLP | {"start": "2025-01-01", "end": "2025-02-28", "meters": "single-rate"}
PLANT = {"band": "high", "meters": "rlm-ms", "start": "2025-01-01"}


class Office:
    def __init__(self, workspace, set_clock):
        self.workspace, self._set_clock = workspace, set_clock
        self.suppliers = Counterpart(workspace.folder)
        put_on_edifact(workspace)
        self.turn_to(2)

    def turn_to(self, day):
        self._set_clock(f"2026-11-{day:02}T10:00")

    def household(self, **contract):
        self.workspace.contracts(HOUSEHOLD | contract)
        self.workspace.registers(("2025-01-01", 1000), ("2025-03-01", 1600))

    def bill(self, day, status=0):
        """Returns the messages that this run has put into the outbox."""
        self.turn_to(day)
        self.workspace.bill(status)
        return self.suppliers.new()

    def decide(self, command, *numbers, status=0):
        self.workspace.decide(command, *numbers, status=status)
        return self.suppliers.new()

    def invoiced(self):
        """The household's note and its invoice, which falls due on the 24th."""
        self.household()
        return self.bill(2)[-1], *self.bill(5)

    @property
    def said(self):
        return self.workspace.last.stderr

    def states(self, *arguments):
        return {item["number"]: item["state"] for item in open_items(self.workspace.folder, *arguments)}

    def assert_sound(self):
        folder = self.workspace.folder
        checked = netzbill("check", folder / "outbox")
        assert checked.status == 0, checked.stdout + checked.stderr
        for path in (folder / "outbox").glob("*.txt"):
            assert makotest.validate_edifact(path.read_bytes(), on="2026-11-02").findings == [], path.name
        assert netzbill("verify", folder).status == 0


def use_cases(messages):
    return [one.use_case for one in messages]
