"""Sheets that a user would write, for the rules that no shipped sheet uses."""

# The SLP and §14a figures are those of ASCANETZ for 2026; the others are invented.
POWER = """
name = "own"
title = "Testnetz Strom"
commodity = "electricity"
valid_from = {first}
valid_until = {last}

[rules]
time_share = "days"

[annual.MS]
low = {{ eur_per_kw = 20.00, ct_per_kwh = 5.00 }}
high = {{ eur_per_kw = {capacity}, ct_per_kwh = {energy} }}

[slp]
standard = {{ text = "Standard", eur_per_year = 30.00, ct_per_kwh = {slp} }}

[module_1]
eur_per_year = 121.08

[module_3]
high_ct_per_kwh = 10.77
low_ct_per_kwh = 2.40
high = ["Q1 Q4 11:00-13:00 17:00-19:00"]
low = ["Q1 Q4 23:00-07:00"]

[atypical.MS]
threshold_percent = 20
high_load = {{ windows = ["Dec-Feb Mon-Fri 17:00-19:00"] }}

[meters]
rlm-ms = [{{ text = "Messstellenbetrieb", eur_per_year = 365.00 }}]
"""

# A sheet with every optional price. The joint meter and the deduction are Albwerk's, the bands Malchow's.
VARIED = """
name = "{name}"
title = "Testnetz mit Sonderregeln"
commodity = "electricity"
valid_from = 2025-01-01
valid_until = 2025-12-31

[rules]
time_share = "days"
{rules}

[annual]
HS = {{ low = {{ eur_per_kw = 10.00, ct_per_kwh = 3.00 }}, high = {{ eur_per_kw = 70.00, ct_per_kwh = 0.60 }} }}
MS = {{ low = {{ eur_per_kw = 20.00, ct_per_kwh = 5.00 }}, high = {{ eur_per_kw = 120.00, ct_per_kwh = 1.00 }} }}
"MS/NS" = {{ low = {{ eur_per_kw = 30.00, ct_per_kwh = 6.00 }}, high = {{ eur_per_kw = 130.00, ct_per_kwh = 2.00 }} }}

[monthly]
MS = {{ eur_per_kw = {monthly}, ct_per_kwh = 1.00 }}
"MS/NS" = {{ eur_per_kw = 21.67, ct_per_kwh = 2.00 }}

[losses]
HS = {{ MS = 0.5 }}
"MS/NS" = {{ MS = -1.1 }}

[overrun]
{overrun}

[reserve]
band_at_limit = "lower"
beyond = "ordinary"
includes_energy = true
eur_per_kw = {{ MS = [50.00, 60.00, 70.00] }}

[atypical.MS]
threshold_percent = 20
high_load = {{ windows = ["Dec-Feb Mon-Fri 17:00-19:00"] }}

[high_tariff.slp]
windows = ["06:00-22:00"]

[slp]
standard = {{ text = "Standard", eur_per_year = 84.00, ct_per_kwh = 4.56 }}
split = {{ text = "Aufteilung 20:80", ct_per_kwh = 9.67, heating_ct_per_kwh = 4.83, heating_percent = 80 }}

[slp.joint]
text = "Gemeinsame Messung"
eur_per_year = 96.00
ct_per_kwh = 4.56
heating_ct_per_kwh = 1.24
article_id = "1-02-0-002"

[module_1]
eur_per_year = 123.18
eur_per_month = 10.27

[module_3]
high_ct_per_kwh = 7.02
low_ct_per_kwh = 1.82
{module_3}

[singular]
cable = {{ text = "Kabel 20 kV", unit = "km", eur_per_year = 1460.00 }}
bay = {{ text = "Schaltfeld", eur_per_year = 3650.00 }}

[meters]
rlm-ms = [{{ text = "Messstellenbetrieb", eur_per_year = 595.00 }}]
own-transformer = [{{ text = "Abschlag für eigene Wandler", eur_per_year = -200.00 }}]

[[meters.smart]]
text = "Intelligentes Messsystem"
bands = [
    {{ up_to_kwh = 10000, eur_per_year = 16.81 }},
    {{ up_to_kwh = 20000, eur_per_year = 42.02 }},
    {{ eur_per_year = 75.63 }},
]

[services]
repair = [{{ text = "Entstörung", by_effort = true, minimum_eur = 85.00 }}]
dunning = [{{ text = "Mahnung", percent = 0.5, minimum_eur = 3.80, taxed = false }}]
"""

_GAS = """
name = "{name}"
title = "Testnetz Gas"
commodity = "gas"
valid_from = 2025-01-01
valid_until = 2025-12-31

[rules]
time_share = "twelfths"
"""
# Of this sheet, the three steps that its worked examples use are those of ZVB for 2011.
_STEP = """
[gas.slp]
model = "step"
rows = [
    { up_to_kwh = 4000, eur_per_year = 30.00, ct_per_kwh = 1.4000 },
    { eur_per_year = 50.06, ct_per_kwh = 0.9202 },
]
[gas.rlm_energy]
model = "step"
rows = [{ up_to_kwh = 1800000, ct_per_kwh = 0.2244 }, { eur_per_year = 788.89, ct_per_kwh = 0.1806 }]
[gas.rlm_capacity]
model = "step"
rows = [{ up_to_kw = 1000, eur_per_kw = 9.62 }, { eur_per_year = 1883.96, eur_per_kw = 7.74 }]
"""
_ZONE = """
[gas.rlm_energy]
model = "zone"
rows = [{ up_to_kwh = 1000000, ct_per_kwh = 0.30 }, { up_to_kwh = 3000000, ct_per_kwh = 0.20 }, { ct_per_kwh = 0.10 }]
[gas.rlm_capacity]
model = "zone"
rows = [{ up_to_kw = 500, eur_per_kw = 12.00 }, { eur_per_kw = 8.00 }]
"""
_SOCKEL = """
[gas.rlm_energy]
model = "sockel"
rows = [{ up_to_kwh = 1000000, ct_per_kwh = 0.30 }, { eur_per_year = 3100.00, ct_per_kwh = 0.20 }]
[gas.rlm_capacity]
model = "sockel"
rows = [{ up_to_kw = 500, eur_per_kw = 12.00 }, { eur_per_year = 6050.00, eur_per_kw = 8.00 }]
"""
_SIGMOID = """
[gas.rlm_energy]
model = "sigmoid"
sigmoid = { a = 0.30, b = 2000000, c = 1.5, d = 0.08 }
[gas.rlm_capacity]
model = "sigmoid"
sigmoid = { a = 10.00, b = 1000, c = 2, d = 3.00 }
"""
GAS = {"step": _STEP, "zone": _ZONE, "sockel": _SOCKEL, "sigmoid": _SIGMOID}


def power(workspace, first="2025-01-01", last="2026-12-31", capacity="120.00", energy="1.00", slp="7.18"):
    text = POWER.format(first=first, last=last, capacity=capacity, energy=energy, slp=slp)
    return workspace.write(f"sheets/own-{first}.toml", text)


def varied(
    workspace,
    *rules,
    name="varied",
    monthly="20.00",
    overrun="eur_per_kw = { MS = 13.00 }",
    module_3='high = ["17:00-18:00"]\nlow = []\nclock = "cet"',
):
    text = VARIED.format(name=name, rules="\n".join(rules), monthly=monthly, overrun=overrun, module_3=module_3)
    return workspace.write(f"sheets/{name}.toml", text)


def gas(workspace):
    """Four sheets, each named after its price model."""
    for name, tables in GAS.items():
        workspace.write(f"sheets/{name}.toml", _GAS.format(name=name) + tables)


def base_rates(workspace):
    rates = "[base_rate_percent]\n2011-01-01 = 0.12\n2011-07-01 = 0.37\n"
    workspace.write("sheets/national.toml", f'kind = "national"\n{rates}')
