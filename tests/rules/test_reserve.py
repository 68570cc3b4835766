from datetime import datetime, timedelta

import pytest

from tests.support.rules import amounts, held, of
from tests.support.workspaces import by_kind
from tools.samples.workspaces import LOCATION, eur, malo

LEHRTE, HAMM, EWP = ("36.37", "43.64", "50.92"), ("24.16", "28.99", "33.82"), ("32.78", "39.34", "45.89")
HOURS = (0, 199.75, 200, 200.25, 399.75, 400, 400.25, 600, 600.25)


def _use(location, year, hours):
    start = datetime.fromisoformat(f"{year}-01-02T00:00")
    return {"location": location, "start": start.isoformat(), "end": (start + timedelta(hours=hours)).isoformat()}


@pytest.mark.parametrize(
    ("sheet", "year", "prices", "bands", "eur_per_kw"),
    [
        ("lehrte", 2025, LEHRTE, (0, 0, 1, 1, 1, 2, 2, 2, 2), "76.79"),
        ("hamm", 2007, HAMM, (0, 0, 0, 1, 1, 1, 2, 2, None), "54.71"),
        ("ewp", 2011, EWP, (0, 0, 0, 1, 1, 1, 2, 2, None), "83.41"),
    ],
)
def test_the_hours_of_use_choose_the_band_for_the_whole_year(workspace, sheet, year, prices, bands, eur_per_kw):
    first, last = f"{year}-01-01", f"{year}-01-31"
    locations = [malo(number) for number in range(len(HOURS))]
    row = {"sheet": sheet, "start": first, "end": last, "reserve_kw": 50}
    workspace.contracts(*(row | {"location": location} for location in locations))
    workspace.table("reserve.csv", [_use(at, year, hours) for at, hours in zip(locations, HOURS, strict=True) if hours])
    for location in locations:
        workspace.profile(first, last, 20, at={f"{year}-01-02T10:00": 35}, location=location)
    invoices = workspace.bill()
    for location, hours, band in zip(locations, HOURS, bands, strict=True):
        total = by_kind(*of(invoices, location))
        assert total["reserve"] == (0 if band is None else eur(50, prices[band])), hours
        # Of the 140 kW, the ordered 50 do not count while reserve is in use and within its 600 hours.
        assert total["capacity"] == eur(90 if 0 < hours <= 600 else 140, eur_per_kw, "1/12"), hours


def test_months_pay_their_share_and_a_higher_band_is_caught_up(workspace):
    workspace.contracts({"reserve_kw": 50})
    february = {"location": LOCATION, "start": "01.02.2025 00:00", "end": "06.02.2025 00:00"}
    workspace.table("reserve.csv", [_use(LOCATION, 2025, 100), february])
    workspace.profile("2025-01-01", "2025-02-28", 20, at={"2025-02-03T10:00": 30, "2025-02-06T00:00": 21})
    first, second = workspace.bill()
    assert amounts(first, "reserve") == [eur(50, "36.37", "1/12")]
    assert by_kind(first, second)["reserve"] == eur(50, "43.64", "2/12")
    assert by_kind(first, second)["capacity"] == eur(84, "76.79", "2/12")


def test_a_sheet_without_reserve_prices_holds_the_month(workspace):
    workspace.contracts({"sheet": "landshut", "start": "2024-01-01", "reserve_kw": 50})
    workspace.profile("2024-01-01", "2024-01-31", 20)
    assert "The sheet landshut does not price reserve" in held(workspace)
