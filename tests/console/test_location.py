import re
from datetime import datetime
from decimal import Decimal

import pytest

from tests.console.consoles import tree, words
from tools.samples.workspaces import BERLIN, LOCATION, eur
from tools.samples.writers import Profile, mscons

PAGE, API = f"/locations/{LOCATION}", f"/api/locations/{LOCATION}"


def test_a_peak_of_one_quarter_hour_keeps_its_height_at_every_zoom(workspace, console):
    workspace.contracts({"start": "2025-03-01"})
    workspace.profile("2025-03-01", "2025-03-31", 10, at={"2025-03-30T14:45": 50})
    workspace.bill()
    client = console(workspace.folder)
    for span, buckets in (("2025", 365), ("2025-03", 743), ("2025-03-30", 92)):
        curve = client.get(f"{API}?span={span}").json()["curve"]
        assert (Decimal(curve["peak_kw"]), curve["peak_at"]) == (200, "2025-03-30T14:45:00+02:00")
        assert len(curve["buckets"]) == buckets
        assert {bucket["highest_w"] for bucket in curve["buckets"]} - {None} == {40_000, 200_000}
        (chart,) = tree(client.get(f"{PAGE}?span={span}")).xpath("//section[@id='curve']/svg")
        (grid_line,) = chart.xpath("text[.='200']/preceding-sibling::path[1]/@d")
        top = min(map(float, re.findall(r"V([\d.]+)", chart.xpath("path[@class='highest']/@d")[0])))
        assert top == float(re.search(r" ([\d.]+)H", grid_line)[1])
    assert "No readings in 2024" in words(client.get(f"{PAGE}?span=2024"))


def test_gaps_and_substitutes_are_marked_but_not_the_time_before_the_contract_or_after_the_readings(workspace, console):
    workspace.contracts({"start": "2025-03-01"})
    workspace.profile("2025-03-01", "2025-03-20", 10, at={"2025-03-05T08:00": None})
    workspace.delivery(
        mscons([Profile(LOCATION, datetime(2025, 3, 21, tzinfo=BERLIN), [9000] * 4, status="TSST")]), "txt"
    )
    workspace.bill(status=1)
    client = console(workspace.folder)
    marked = client.get(API).json()["curve"]["marked"]
    assert sorted((one["flaw"], one["start"][:16], one["values"]) for one in marked) == [
        ("gap", "2025-03-05T08:00", 1),
        ("substitute", "2025-03-21T00:15", 2),
    ]
    widths = tree(client.get(PAGE)).xpath("//rect[@class='mark gap' or @class='mark substitute']/@width")
    assert [float(width) >= 3 for width in widths] == [True, True]


def test_a_gas_day_runs_from_six_to_six(workspace, console):
    workspace.contracts({"sheet": "gas", "level": "", "start": "2025-12-01"})
    workspace.profile("2025-12-01", "2025-12-31", 100, obis="99.33.17", at={"2026-01-01T05:00": 300})
    workspace.bill()
    client = console(workspace.folder)
    view = client.get(API).json()
    assert (view["curve"]["span"], view["curve"]["buckets"][-1]["highest_w"]) == ("2025", 300_000)
    assert Decimal(view["year"]["months"][0]["billed_peak_kw"]) == 300
    assert "Wednesday, 31 December 2025: peak 300 kW" in words(client.get(f"{PAGE}?span=2025-12"))


def test_monthly_peaks_stand_against_the_billed_peak(workspace, console):
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-03-31", lambda at: {1: 20, 2: 30, 3: 25}[at.month])
    workspace.bill()
    months = console(workspace.folder).get(API).json()["year"]["months"]
    assert [(Decimal(one["peak_kw"]), Decimal(one["billed_peak_kw"])) for one in months] == [
        (80, 80),
        (120, 120),
        (100, 120),
    ]


@pytest.mark.parametrize(("band", "says"), [("low", "would refund"), ("high", "would be an ordinary one")])
def test_the_projection_prices_the_rest_of_the_year_in_the_measured_band(workspace, console, band, says):
    workspace.contracts({"band": band})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.bill()
    client = console(workspace.folder)
    year = client.get(API).json()["year"]
    assert year["use_hours"] == {"hours": "8760.00", "limit_hours": 2500, "billed_band": band, "measured_band": "high"}
    assert Decimal(year["projection"]["energy_kwh"]) == 876_000
    year_eur = {"low": eur(100, "11.47") + eur(876_000, "0.0340"), "high": eur(100, "76.79") + eur(876_000, "0.0078")}
    assert Decimal(year["projection"]["settlement"]) == year_eur["high"] - year_eur[band]
    assert says in words(client.get(PAGE))


def test_the_projection_ends_with_the_contract_and_comes_true_if_the_load_stays(workspace, console):
    workspace.contracts(
        {"level": "NS", "band": "low", "concession": "special", "inhabitants": 44000, "end": "2025-02-28"}
    )
    workspace.profile("2025-01-01", "2025-01-31", 2)
    workspace.bill()
    client = console(workspace.folder)
    projection = client.get(API).json()["year"]["projection"]
    workspace.profile("2025-02-01", "2025-02-28", 2)
    billed_eur = sum(Decimal(invoice["net"]) for invoice in workspace.bill())
    assert (projection["until"], Decimal(projection["as_settled"])) == ("2025-02-28", billed_eur)
    changing = [one["kind"] for one in projection["kinds"] if one["as_settled"] != one["on_present_terms"]]
    assert changing == ["capacity", "energy", "concession"]
    assert "The year is closed in the high band" in words(client.get(PAGE))
