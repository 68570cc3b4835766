"""What an imported sheet calls the code list's tariffs, metering items and services, and their invoice texts."""

from itertools import product
from typing import NamedTuple


class Named(NamedTuple):
    name: str
    text: str


TARIFFS = {
    "1-02-0-002": Named("standard", "Standardlastprofil"),
    "1-02-0-003": Named("storage-heating", "Speicherheizung"),
    "1-02-0-004": Named("heat-pump", "Wärmepumpe"),
    "1-02-0-005": Named("street-lighting", "Straßenbeleuchtung"),
    "1-02-0-006": Named("e-mobility", "Elektromobilität"),
    "1-02-0-007": Named("controllable", "steuerbare Verbrauchseinrichtung"),
    "1-02-0-011": Named("storage-heating-extended", "Speicherheizung mit erweiterter Steuerbarkeit"),
    "1-02-0-012": Named("heat-pump-extended", "Wärmepumpe mit erweiterter Steuerbarkeit"),
    "1-02-0-013": Named("e-mobility-extended", "Elektromobilität mit erweiterter Steuerbarkeit"),
    "1-02-0-016": Named("module-2", "§14a Modul 2"),
}
NO_BASE = ("street-lighting", "module-2")
"""They have no base price of their own in the list, and do not pay the standard one."""

_VOLTAGES = {
    1: Named("hoes", "Höchstspannung"),
    3: Named("hs", "Hochspannung"),
    5: Named("ms", "Mittelspannung"),
    7: Named("ns", "Niederspannung"),
}
_CYCLES = (
    Named("", ""),
    Named("-half-yearly", ", halbjährliche Ablesung"),
    Named("-quarterly", ", vierteljährliche Ablesung"),
    Named("-monthly", ", monatliche Ablesung"),
)
_REGISTER_METERS = (
    Named("single-rate", "Eintarifzähler"),
    Named("two-rate", "Zweitarifzähler"),
    Named("two-way-single-rate", "Zweirichtungszähler, Eintarif"),
    Named("two-way-two-rate", "Zweirichtungszähler, Zweitarif"),
    Named("multi-rate", "Mehrtarifzähler"),
    Named("prepayment", "Prepaymentzähler"),
    Named("maximum", "Maximumzähler"),
    Named("edl21", "EDL21-Zähler"),
)
METERS = {
    **{f"1-06-{n}-001": Named(f"rlm-{v.name}", f"Messstellenbetrieb Lastgang {v.text}") for n, v in _VOLTAGES.items()},
    **{f"1-06-{n}-002": Named(f"transformer-{v.name}", f"Wandlersatz {v.text}") for n, v in _VOLTAGES.items()},
    "1-06-7-003": Named("switch", "Schaltgerät oder Rundsteuerempfänger"),
    **{
        f"1-06-7-{n:03}": Named(meter.name + cycle.name, f"Messstellenbetrieb {meter.text}{cycle.text}")
        for n, (cycle, meter) in enumerate(product(_CYCLES, _REGISTER_METERS), 4)
    },
    "1-06-0-036": Named("telecom", "Telekommunikationsanschluss des Netzbetreibers"),
    "1-06-0-037": Named("telecom-customer", "Telekommunikationsanschluss des Anschlussnutzers"),
    "1-06-0-039": Named("pulse-output", "Impulsweitergabe"),
}
DEDUCTIONS = ("1-06-0-037", *(f"1-06-{digit}-002" for digit in _VOLTAGES))
"""They may be negative, for a line or transformers that the customer provides."""
SERVICES = {
    "1-06-0-038": Named("manual-reading", "Ablesung eines Lastgangzählers vor Ort"),
    "2-01-7-001": Named("disconnection", "Unterbrechung der Anschlussnutzung"),
    "2-01-7-002": Named("reconnection", "Wiederherstellung der Anschlussnutzung"),
    "2-01-7-003": Named("disconnection-failed", "Erfolglose Unterbrechung"),
    "2-01-7-004": Named("disconnection-cancelled", "Stornierung einer Unterbrechung bis zum Vortag"),
    "2-01-7-005": Named("disconnection-cancelled-same-day", "Stornierung einer Unterbrechung am selben Tag"),
    "2-01-7-006": Named("reconnection-after-hours", "Wiederherstellung außerhalb der Arbeitszeit"),
    "2-02-0-001": Named("dunning", "Verzugskosten pauschal"),
}
