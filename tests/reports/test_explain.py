import json
import re
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support import everything
from tests.support.workspaces import Workspace, netzbill
from tools.samples.workspaces import BERLIN, LOCATION, eur
from tools.samples.writers import Profile, cancellation, mscons


def explained(workspace, serial):
    result = netzbill("explain", f"NB-{serial:08}", workspace.folder, "--format", "json")
    assert result.status == 0, result.stderr
    return json.loads(result.stdout)


def said(workspace, serial):
    result = netzbill("explain", f"NB-{serial:08}", workspace.folder)
    assert result.status == 0, result.stderr
    return re.sub(r"\s+", " ", result.stdout)


def causes(workspace, serial):
    return [
        (cause["kind"], cause["text"]) for one in explained(workspace, serial)["corrections"] for cause in one["causes"]
    ]


@pytest.fixture(scope="module")
def ewp(tmp_path_factory):
    """EWP, MS metered at NS: 80 kW throughout, but for 96.4 kW once in January and 116 kW once in February."""
    workspace = Workspace(tmp_path_factory.mktemp("ewp"))
    workspace.contracts({"sheet": "ewp", "start": "2011-01-01", "metered_at": "NS", "band": "high"})
    workspace.profile("2011-01-01", "2011-01-31", 20, at={"2011-01-12T09:00": "24.1"})
    workspace.profile("2011-02-01", "2011-02-28", 20, at={"2011-02-02T12:30": 29})
    workspace.profile("2011-03-01", "2011-03-31", 20)
    workspace.bill()
    return workspace


@pytest.mark.parametrize(
    "step",
    [
        "Measured 53,769 kWh in 2,688 values of 1.29.0",
        "2,688 values of 1.29.0 from readings/002.csv",
        "Earlier 59,524.1 kWh, 2011-01-01 to 2011-01-31, on NB-00000001",
        "starts 2011-02-02 12:30 CET: 29 kWh × 4 = 116 kW",
        "116 kW + 3 % = 119.48 kW",
        "The sheet rounds up to whole kW: 120 kW",
        "113,293.1 kWh + 3 % = 116,691.893 kWh",
        "116,691.893 kWh ÷ 120 kW × 365/59 days = 6,015.89… h",
        "High, as the contract expects",
        "83.41 €/kW a year, entry annual.MS.high of the sheet ewp",
        "120 kW × 83.41 € × 2/12 = 1,668.20 €",
        "Line 1 of NB-00000001 billed 695.08 €",
        "-100 kW × 83.41 € × 1/12 = -695.08333333… €, rounded to -695.08 €",
        "139.02 €: 2011-01-01 to 2011-01-31 is billed anew at 120 kW instead of 100 kW",
        "100,000 kWh fall under this price; other lines cover 16,691.893 kWh",
        "VAT 19 % of",
    ],
)
def test_a_month_is_traced_from_its_readings_to_the_cent(ewp, step):
    assert step in said(ewp, 2)


def test_a_peak_of_an_earlier_month_names_that_months_delivery(ewp):
    assert "= 116 kW Delivery readings/002.csv" in said(ewp, 3)


def test_the_folder_may_come_first_and_an_unknown_number_is_refused(ewp):
    assert ewp.run("explain", "NB-00000002").stdout.startswith("Invoice NB-00000002")
    unknown = ewp.run("explain", "NB-9")
    assert (unknown.status, unknown.stdout, "There is no document NB-9" in unknown.stderr) == (1, "", True)


def test_every_line_of_every_kind_of_document_is_explained(workspace):
    everything.build(workspace)
    workspace.bill()
    steps = set()
    for serial, document in enumerate(workspace.documents(), 1):
        explanation = explained(workspace, serial)
        assert sum(Decimal(kind["due"]) for kind in explanation["kinds"]) == Decimal(document["net"])
        for line, entry in zip(document["lines"], explanation["lines"], strict=True):
            assert eur(Fraction(entry["exact_amount"])) == Decimal(line["amount"])
            assert entry["steps"][-1]["text"].endswith(f"{Decimal(line['amount']):z,} €")
            labels = [step["label"] for step in entry["steps"]]
            # Only tiers, zones, time windows and joint meters bill a part of what was measured.
            assert "Portion" not in labels or re.search(
                "levies|gas|concession|municipalities|slp.(standard|joint|split)", line["entry"]
            )
        rows = [
            *explanation["readings"],
            *explanation["totals"],
            *(s for e in explanation["lines"] for s in e["steps"]),
        ]
        steps |= {f"{step['label']} {step['text']}" for step in rows}
    for expected in (
        "Reserve The ordered 150 kW do not count",
        "Peak The highest hour from 2025-02-01 to 2025-03-31 starts 2025-04-01 00:00 CEST: 800 kWh in 1 h = 800 kW",
        "Free 50 % of",
        "Delivery 3,400 for 3.0.0 on 2025-01-01",
        "Quantity One instalment; the contract agrees 25.00 €",
        "Split The 3,500 kWh are split by days between the readings; this line has 184 of 365",
        "Set off 29.75 €",
        "Quantity 3,500 kWh measured − 3,700 kWh balanced = -200 kWh",
        "VAT 16 % of",
        "VAT 0 % of 8.00 € = 0.00 €",
    ):
        assert any(step.startswith(expected) for step in steps), expected


def test_a_correction_names_its_delivery_on_each_later_month_and_old_invoices_keep_their_readings(workspace):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-02-28", 25)
    workspace.bill()
    workspace.profile("2025-01-10", "2025-01-10", 25, at={"2025-01-10T08:00": 30})
    workspace.bill()
    for serial in range(1, 7):
        ((kind, text),) = causes(workspace, serial)
        assert kind == "delivery"
        assert re.search(r"readings/002.csv.* 1.29.0 at 2025-01-10 08:00 CET from 25 to 30 kWh", text)
    (correction,) = explained(workspace, 6)["corrections"]
    assert [correction[key][-1] for key in ("cancelled", "cancellation", "replacement")] == ["2", "5", "6"]
    ledger = workspace.documents()
    difference = Decimal(ledger[5]["net"]) - Decimal(ledger[1]["net"])
    assert sum(Decimal(change["difference"]) for change in correction["changes"]) == difference
    assert "25 kWh × 4 = 100 kW Delivery readings/001.csv" in said(workspace, 1)
    assert "30 kWh × 4 = 120 kW Delivery readings/002.csv" in said(workspace, 6)
    assert "Line 1 of NB-00000001 is repeated with the opposite sign" in said(workspace, 3)


def test_a_changed_contract_is_named_as_the_cause(workspace):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    workspace.contracts({"band": "low"})
    workspace.bill()
    assert causes(workspace, 3) == [("contract", "The contract changed: band from high to low.")]


def test_a_withdrawn_delivery_is_named_as_the_cause(workspace):
    workspace.contracts({})
    start = datetime(2025, 1, 1, tzinfo=BERLIN)
    workspace.delivery(mscons([Profile(LOCATION, start, [25_000] * 2976)], document="A"), "txt")
    later = datetime(2026, 1, 2, 9, tzinfo=UTC)
    workspace.delivery(mscons([Profile(LOCATION, start, [26_000, 28_000])], document="B", sent_at=later), "txt")
    workspace.bill()
    workspace.delivery(cancellation("B-1"), "txt")
    workspace.bill()
    ((kind, text),) = causes(workspace, 3)
    assert kind == "withdrawn_delivery"
    assert re.search(r"readings/002.txt.* 2 values by -4 kWh .* 00:15 CET from 28 to 25 kWh", text)


def test_a_correction_is_followed_across_a_hold(workspace):
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    workspace.profile("2025-01-10", "2025-01-10", 25, at={"2025-01-10T08:00": 23944})
    workspace.bill(status=1)
    assert workspace.run("release", LOCATION, "2025-01", "--by", "Netzabrechnung", "--reason", "Confirmed").status == 0
    assert re.search("from 25 to 23,944 kWh.* Accepted by Netzabrechnung, .*: Confirmed", said(workspace, 3))
    assert "Accepted by" not in said(workspace, 1)


def test_a_corrected_register_reading_is_named_as_the_cause(workspace):
    workspace.contracts({"metering": "slp", "level": "NS", "inhabitants": 44000})
    workspace.registers(("2025-01-01", 1000), ("2026-01-01", 4500))
    workspace.bill()
    workspace.registers(("2026-01-01", 4400))
    workspace.bill()
    ((_, text),) = causes(workspace, 3)
    assert re.search("readings/002.csv.* gave 4,400 for 1.8.0 on 2026-01-01", text)
    assert "Energy 3,400 kWh from 2025-01-01 to 2025-12-31" in said(workspace, 3)
