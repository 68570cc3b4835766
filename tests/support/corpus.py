"""A workspace with every kind of document that the shared cases lack."""

from tools.samples.workspaces import OTHER_SUPPLIER, SETTINGS, SUPPLIER, malo

AWKWARD = '=Mü+Co "<b>" & O\'Neil? #x $1:2$ *;\\'
LONG = (
    "Interkommunale Energieversorgungs- und Dienstleistungsgesellschaft der Verbandsgemeinden Oberes Mittelrheintal "
    "mbH & Co. KG"
)
FOREIGN_SUPPLIER = "9800000000016"
FOREIGN = "Spółka Łódź – „東京“ 5 €"

TOWN_HALL, SHORTFALL = malo(13), malo(14)
CORRECTED, HOUSEHOLD, SERVICES, CREDIT, GAS_HOUSEHOLD, GAS_PLANT, MODULE_1, MONTHLY, MANY, TOWN, HAMM, EWP = map(
    malo, range(1, 13)
)
_BASE_RATES = 'kind = "national"\n[base_rate_percent]\n2011-01-01 = 0.12\n2011-07-01 = 0.37\n'
_SLP = {"metering": "slp", "level": "NS", "inhabitants": 75000}
_LANDSHUT = {"sheet": "landshut", "start": "2024-01-01"}
_SITE = {"site_name": "Werk Süd", "site_street": "Hafenstraße 12", "site_postcode": "84028", "site_city": "Landshut"}
_METERS = (
    "rlm-ns transformer-ns telecom pulse-output switch single-rate two-rate two-way-single-rate two-way-two-rate "
    "multi-rate prepayment maximum edl21"
)


def _parties(workspace):
    workspace.write("netzbill.toml", SETTINGS + 'register_entry = "Amtsgericht Musterstadt HRB 1234"\n')
    address = {"street": "Marktplatz 2", "postcode": "54321", "city": "Musterdorf", "email": "in@vertrieb.example"}
    long_street = {"street": "Bürgermeister-Doktor-Friedrich-Wilhelm-Straße 128a", "buyer_reference": "K-4711"}
    abroad = {"postcode": "90-001", "city": "Łódź", "country": "PL", "vat_id": "PL1234567890"}
    workspace.table(
        "suppliers.csv",
        [
            {"supplier": SUPPLIER, "name": AWKWARD} | address,
            {"supplier": OTHER_SUPPLIER, "name": LONG} | address | long_street,
            {"supplier": FOREIGN_SUPPLIER, "name": FOREIGN} | address | abroad,
        ],
    )


def _contracts(workspace):
    gas = {"sheet": "gas", "level": "", "supplier": FOREIGN_SUPPLIER}
    workspace.contracts(
        {"location": CORRECTED, "band": "high", "meters": "rlm-ms"} | _LANDSHUT | _SITE,
        {"location": HOUSEHOLD, "meters": "single-rate", "instalment": 50, "end": "2024-03-31"} | _LANDSHUT | _SLP,
        {"location": SERVICES, "meters": "single-rate"} | _LANDSHUT | _SLP,
        {"location": CREDIT, "sheet": "ewp", "start": "2011-01-01", "end": "2011-02-28", "band": "low"}
        | {"agreed_kw": 300},
        {
            "location": GAS_HOUSEHOLD,
            "meters": "slp-g4",
            "start": "2025-03-15",
            "z_number": "0.95",
            "calorific_value": "11.2",
        }
        | _SLP
        | gas,
        {"location": GAS_PLANT, "meters": "rlm-g160", "start": "2025-01-10"} | gas,
        {"location": MODULE_1, "tariff": "module-1"} | _LANDSHUT | _SLP,
        {"location": MONTHLY, "system": "monthly"} | _LANDSHUT,
        {"location": MANY, "level": "NS", "inhabitants": 75000, "meters": _METERS, "supplier": OTHER_SUPPLIER}
        | _LANDSHUT
        | _SITE,
        {"location": TOWN, "municipal_discount": 10} | _LANDSHUT | _SLP,
        {"location": TOWN_HALL, "municipal_discount": 10, "level": "NS", "inhabitants": 75000} | _LANDSHUT,
        {"location": SHORTFALL, "tariff": "module-1"} | _LANDSHUT | _SLP,
        {"location": HAMM, "sheet": "hamm", "start": "2007-01-01"} | _SLP,
        {"location": EWP, "sheet": "ewp", "start": "2011-01-01"} | _SLP,
    )


def _readings(workspace):
    def working_day(start):
        return 30 if start.weekday() < 5 and 7 <= start.hour < 17 else 8

    workspace.profile("2024-01-01", "2024-02-29", working_day, at={"2024-01-17T11:15": 45}, location=CORRECTED)
    # Steady use under the low band's prices: the last invoice changes the band and ends in a credit.
    workspace.profile("2011-01-01", "2011-02-28", 100, location=CREDIT)
    workspace.profile("2025-01-10", "2025-02-28", 700, obis="99.33.17", location=GAS_PLANT)
    workspace.profile("2024-01-01", "2024-02-29", 25, location=MONTHLY)
    workspace.profile("2024-01-01", "2024-02-29", working_day, location=MANY)
    workspace.registers(("2024-01-01", 1000), ("2024-04-01", 1900), location=HOUSEHOLD)
    for location in (MODULE_1, TOWN):
        workspace.registers(("2024-01-01", 0), ("2025-01-01", 4000), location=location)
    workspace.profile("2024-01-01", "2024-02-29", working_day, location=TOWN_HALL)
    workspace.registers(("2024-01-01", 0), ("2024-07-01", 100), ("2025-01-01", 3000), location=SHORTFALL)
    workspace.registers(("2025-03-15", 0), ("2025-09-10", 900), obis="7-0:3.0.0", location=GAS_HOUSEHOLD)


def _orders(overdue):
    balanced = {"service": "imbalance", "date": "2024-05-02", "start": "2024-01-01", "end": "2024-03-31"}
    balanced |= {"location": HOUSEHOLD, "ct_per_kwh": "7.1234"}
    whole_year = {"date": "2025-02-03", "end": "2024-12-31", "balanced_kwh": 4100}
    landshut = {"location": SERVICES, "date": "2024-06-03"}
    return [
        {"order": "cut-off", "service": "disconnection"} | landshut,
        {"order": "reminder", "service": "dunning", "text": f"Rechnung {overdue}"} | landshut,
        {"order": "bare-reminder", "service": "dunning"} | landshut,
        {"order": "effort", "service": "on-request", "amount": "99.90", "text": AWKWARD} | landshut,
        {"order": "mixed", "service": "disconnection-and-reconnection", "location": HAMM, "date": "2007-05-02"},
        {"order": "shortfall", "balanced_kwh": 800} | balanced,
        {"order": "surplus"} | balanced | whole_year | {"location": MODULE_1},
        {"order": "negative-price"} | balanced | whole_year | {"location": TOWN, "ct_per_kwh": "-1.5"},
        {"order": "interest", "service": "interest", "location": EWP, "date": "2011-09-01", "amount": 10000}
        | {"start": "2011-06-01", "end": "2011-07-31", "text": overdue},
    ]


def build(workspace):
    _parties(workspace)
    _contracts(workspace)
    _readings(workspace)
    workspace.write("sheets/national.toml", _BASE_RATES)
    first = workspace.bill()[0]
    workspace.orders(*_orders(overdue=first["number"]))
    workspace.bill()
    workspace.profile("2024-02-20", "2024-02-20", 8, at={"2024-02-20T09:30": 60}, location=CORRECTED)
    workspace.profile("2024-02-20", "2024-02-20", 8, location=TOWN_HALL)
    workspace.registers(("2024-04-01", 1950), location=HOUSEHOLD)
    workspace.bill()
