"""One small workspace with every kind of charge, order and instalment. Its invoices do not depend on today."""

from itertools import count

from tests.support import own_sheets
from tools.samples.workspaces import OTHER_SUPPLIER, malo

GAS = "99.33.17"
SLP = {"metering": "slp", "level": "NS", "inhabitants": 75000}


def _shift_work(at):
    return 40 + at.month if at.weekday() < 5 and 6 <= at.hour < 22 else 12.345


class _Builder:
    def __init__(self, workspace):
        self.workspace, self.rows, self._numbers = workspace, [], count(101)

    def location(self, first, last, *later_rows, **fields):
        """`later_rows` are (end of the row before, start, changes)."""
        location = malo(next(self._numbers))
        row = {"location": location, "start": first} | fields
        for end, start, changes in later_rows:
            self.rows.append(row | {"end": end})
            row = row | {"start": start} | changes
        self.rows.append(row | {"end": last})
        return location

    def profiled(self, first, last, *later_rows, kwh=_shift_work, at=None, obis="1.29.0", others=None, **fields):
        location = self.location(first, last, *later_rows, **fields)
        self.workspace.profile(first, last, kwh, at=at, obis=obis, location=location)
        for channel, kvarh in (others or {}).items():
            self.workspace.profile(first, last, kvarh, obis=channel, location=location)
        return location

    def read(self, first, last, readings, obis="1-1:1.8.0", **fields):
        location = self.location(first, last, **SLP | fields)
        self.workspace.registers(*readings, obis=obis, location=location)
        return location


def _load_profiles(add):
    quadrants = {"2.29.0": 2, "5.29.0": 25, "6.29.0": 1.5, "7.29.0": 0.25, "8.29.0": 5}
    ewp = {"sheet": "ewp", "metered_at": "NS", "meters": "rlm-ns gsm-modem", "agreed_kw": 150, "connection_kw": 170}
    add.profiled("2011-02-01", "2011-03-31", others=quadrants, channels="1.29.0 5.29.0 8.29.0", levy_group="C", **ewp)
    hamm = {"sheet": "hamm", "level": "NS", "meters": "rlm-ns", "band": "low", "concession": "special"}
    add.profiled("2007-10-01", "2007-11-30", others={"3.29.0": 20}, **hamm)
    add.profiled("2020-06-10", "2020-07-31", system="monthly", meters="rlm-ms", singular_fee=1200)
    add.profiled("2024-12-01", "2025-01-31", ("2025-01-14", "2025-01-15", {"connection_user": "B"}), band="high")
    new_supplier = ("2024-08-20", "2024-08-21", {"supplier": OTHER_SUPPLIER})
    landshut = {"sheet": "landshut", "level": "NS", "inhabitants": 75000, "tariff": "module-1", "off_peak": "yes"}
    add.profiled("2024-07-01", "2024-09-30", new_supplier, kwh=lambda at: at.month / 2, **landshut)
    reserve = add.profiled("2025-01-01", "2025-02-28", at={"2025-02-03T10:00": 90}, reserve_kw=150)
    add.workspace.table("reserve.csv", [{"location": reserve, "start": "2025-02-01 00:00", "end": "2025-02-10 00:00"}])
    add.profiled("2025-01-01", "2025-01-31", kwh=4000, agreement="intensive", relief_percent=15, levy_group="C")
    add.profiled("2025-01-01", "2025-02-28", sheet="own", agreement="atypical", at={"2025-02-03T10:00": 150})
    add.profiled("2025-06-01", "2025-07-31", sheet="own", meters="rlm-ms")
    add.profiled("2026-03-01", "2026-04-30", kwh=0.4, sheet="own", tariff="module-3", **SLP)
    feed_in = {"sheet": "hamm", "tariff": "feed-in", "meters": "feed-in-rlm-ms"}
    add.profiled("2007-06-01", "2007-06-30", obis="2.29.0", **feed_in)
    for sheet in ("gas", *own_sheets.GAS):
        meters = "rlm-g160" if sheet == "gas" else ""
        add.profiled(
            "2025-02-01", "2025-04-30", kwh=lambda at: 200 * at.month, obis=GAS, sheet=sheet, level="", meters=meters
        )


def _registers_and_orders(add, *further_orders):
    changed = [("2024-07-01", 99000, "A"), ("2024-11-05", 400, "A"), ("2024-11-05", 0, "B"), ("2025-07-01", 2100, "B")]
    home = add.read("2024-07-01", "2025-06-30", changed, meters="single-rate", instalment=25, register_digits=5)
    year = ("2024-01-01", "2024-12-31")
    landshut = {"sheet": "landshut", "meters": "two-rate switch two-rate-quarterly"}
    heat_pump = add.read(*year, [("2024-01-01", 0), ("2025-01-01", 3000)], "1-1:1.8.1", tariff="module-2", **landshut)
    add.workspace.registers(("2024-01-01", 0), ("2025-01-01", 2000), obis="1-1:1.8.2", location=heat_pump)
    add.read(*year, [("2024-01-01", 0), ("2025-01-01", 300)], sheet="landshut", tariff="module-1")
    add.read(
        *year,
        [("2024-01-01", 0), ("2025-01-01", 9000)],
        sheet="landshut",
        tariff="street-lighting",
        municipal_discount=10,
    )
    add.location(*year, flat_kwh=876, meters="flat-rate", **SLP)
    gas = {"sheet": "gas", "level": "", "meters": "slp-g4", "z_number": "0.9627", "calorific_value": "11.2"}
    add.read(*year, [("2024-01-01", 1000), ("2025-01-01", 3400)], "7-20:3.0.0", concession="cooking", **gas)
    hamm = add.read(
        "2007-01-01", "2007-12-31", [("2007-01-01", 0), ("2008-01-01", 8000)], sheet="hamm", tariff="storage-heating"
    )
    ewp = add.read("2011-01-01", "2011-12-31", [("2011-01-01", 0), ("2012-01-01", 3000)], sheet="ewp")
    delay = {"start": "2011-06-10", "end": "2011-07-20"}
    balanced = {"start": "2024-07-01", "end": "2025-06-30", "balanced_kwh": 3700, "ct_per_kwh": "8.1234"}
    add.workspace.orders(
        {"location": home, "date": "2025-02-03", "service": "disconnection"},
        {"location": home, "date": "2025-08-01", "service": "imbalance", **balanced},
        {"location": heat_pump, "date": "2024-05-06", "service": "dunning", "quantity": 2},
        {"location": hamm, "date": "2007-05-07", "service": "disconnection-and-late-reconnection"},
        {"location": ewp, "date": "2011-04-04", "service": "fault-repair", "amount": "312.50", "text": "Kabelschaden"},
        {"location": ewp, "date": "2011-07-21", "service": "interest", "amount": "1500.00", **delay},
        {"location": ewp, "date": "2011-08-01", "service": "extra-reading", "void": "yes"},
        *further_orders,
    )


def _optional_prices(add):
    own_sheets.varied(add.workspace, "day_price_decimals = 6", "round_peak = true", "round_use_hours = true")
    add.workspace.table("municipalities.csv", [{"municipality": "08117024", "name": "Au", "tariff_ct_per_kwh": "1.2"}])
    winter, year = ("2025-01-01", "2025-02-28"), ("2025-01-01", "2025-12-31")
    equipment = {"singular_equipment": "cable=1.5 bay=2", "meters": "rlm-ms own-transformer"}
    works = add.profiled(
        *winter, sheet="varied", agreed_kw=150, minimum_kw=166, levy_exemption="heat-pump", **equipment
    )
    add.profiled("2025-01-01", "2025-01-31", sheet="varied", storage_percent=15, levy_exemption="storage")
    home = {"sheet": "varied", "municipality": "08117024", "inhabitants": ""}
    home |= {"site_street": "Weg 1", "site_postcode": "73312", "site_city": "Au"}
    heated = add.read(
        *year,
        [("2025-01-01", 0), ("2026-01-01", 3000)],
        "1-1:1.8.1",
        tariff="joint",
        **home,
    )
    add.workspace.registers(("2025-01-01", 0), ("2026-01-01", 9000), obis="1-1:1.8.2", location=heated)
    add.read(*year, [("2025-01-01", 0), ("2026-01-01", 6000)], tariff="split", meters="smart", **home)
    return {"location": works, "date": "2025-02-04", "service": "repair", "amount": "40.00"}


def build_optional_prices(workspace):
    """Only the locations whose sheet has the prices that few sheets have."""
    add = _Builder(workspace)
    workspace.orders(_optional_prices(add))
    workspace.contracts(*add.rows)


def build(workspace):
    own_sheets.power(workspace, last="2025-07-15")
    own_sheets.power(workspace, first="2025-07-16", capacity="132.00", energy="1.10")
    with (workspace.folder / "sheets/own-2025-07-16.toml").open("a") as sheet:
        sheet.write(
            '\n[[reactive]]\ntext = "Blindarbeit"\nchannels = ["3.29.0"]\nfree_percent = 50\nct_per_kvarh = 1.1\n'
        )
    own_sheets.gas(workspace)
    own_sheets.base_rates(workspace)
    add = _Builder(workspace)
    _load_profiles(add)
    add.profiled("2025-08-01", "2025-08-31", sheet="own", others={"3.29.0": 30})
    _registers_and_orders(add, _optional_prices(add))
    workspace.contracts(*add.rows)
