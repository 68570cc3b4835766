"""The shared market case, billed every few days through December 2026."""

import json
import shutil
from collections import Counter

import makotest
import pytest

from tests.support.suppliers import Counterpart
from tests.support.workspaces import documents, in_force, netzbill

pytestmark = pytest.mark.slow


def test_silent_and_paying_suppliers_leave_nothing_open_and_nothing_to_reject(shared, tmp_path, set_clock):
    folder = shutil.copytree(shared / "cases" / "market", tmp_path / "market", copy_function=shutil.copyfile)
    for path in (folder, folder / "readings"):
        path.chmod(0o755)
    suppliers = Counterpart(folder)
    for day in (1, 4, 7, 10, 14, 17, 21, 28):
        set_clock(f"2026-12-{day:02}T09:00")
        if day == 7:
            for path in (shared / "cases" / "market-corrections").iterdir():
                shutil.copyfile(path, folder / "readings" / path.name)
        result = netzbill("bill", folder)
        assert result.status == 0, result.stderr
        suppliers.pay(suppliers.new())

    ledger, sent = documents(folder), suppliers.all()
    contracted = {line.partition(",")[0] for line in (folder / "contracts.csv").read_text().splitlines()[1:]}
    assert {one["location"] for one in in_force(ledger) if one["subject"] == "network"} == contracted
    assert {one["location"] for one in ledger if one["cancels"]} == {"53000000075", "53000000190"}
    assert sorted(one.number for one in sent if one.is_invoic) == [one["number"] for one in ledger]
    assert max(Counter(one.number for one in sent).values()) == 1
    assert netzbill("open-items", folder, "--format", "jsonl").stdout == ""
    status = json.loads(netzbill("status", folder, "--format", "json").stdout)
    assert (status["held"], [entry for entry in status["waiting"] if entry["draft"]]) == ([], [])
    checked = netzbill("check", folder / "outbox")
    assert checked.status == 0, checked.stdout
    for path in (folder / "outbox").iterdir():
        assert makotest.validate_edifact(path.read_bytes(), on="2026-12-21").findings == [], path.name
    assert netzbill("verify", folder).status == 0
