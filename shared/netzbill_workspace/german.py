"""The German headings and keywords of the tables. Letter case, spaces, hyphens and ä or ae make no difference."""

import re
from collections.abc import Collection, Mapping

from netzbill.text import folded

Words = Mapping[str, str]
"""For each of netzbill's words, those that stand for it, separated by commas."""

HEADINGS: Words = {
    "location": "Marktlokation, Marktlokations-ID, Marktlokationsnummer, MaLo, MaLo-ID, MaLo-Nr",
    "supplier": "Marktpartner-ID, MP-ID, Lieferanten-ID, Lieferant-ID, Lieferant MP-ID, Codenummer, BDEW-Code, "
    "BDEW-Codenummer, DVGW-Codenummer, Marktpartner, Lieferant?, Lieferantennummer?",
    "sheet": "Preisblatt",
    "start": "Beginn, Vertragsbeginn, Lieferbeginn, Netznutzungsbeginn, Gültig ab, Gültig von, Von, Ab, Einzug?, "
    "Einzugsdatum?",
    "end": "Ende, Vertragsende, Lieferende, Netznutzungsende, Gültig bis, Bis, Auszug?, Auszugsdatum?",
    "void": "Storniert, Storno",
    # contracts
    "connection_user": "Anschlussnutzer",
    "metering": "Messart, Zählverfahren, Messverfahren, Bilanzierungsverfahren?",
    "level": "Netzebene, Entnahmeebene, Anschlussebene, Spannungsebene?",
    "metered_at": "Messebene, Spannungsebene der Messung",
    "system": "Preissystem, Leistungspreissystem",
    "band": "Benutzungsdauer, Benutzungsstunden",
    "meters": "Zählerart, Zählertyp, Messeinrichtung, Messeinrichtungen, Zähler?",
    "channels": "Kanäle, OBIS-Kennzahlen",
    "concession": "Konzessionsabgabe, KA, KA-Gruppe",
    "inhabitants": "Einwohner, Einwohnerzahl",
    "municipality": "Gemeindeschlüssel, Amtlicher Gemeindeschlüssel, AGS, Gemeindekennziffer",
    "levy_group": "Letztverbrauchergruppe, Umlagegruppe",
    "levy_exemption": "Umlagebefreiung, Umlagenbefreiung",
    "metering_point": "Messlokation, Messlokations-ID, MeLo, MeLo-ID, Zählpunkt?, Zählpunktbezeichnung?",
    "network_location": "Netzlokation, Netzlokations-ID, NeLo, NeLo-ID",
    "tariff": "Tarif",
    "off_peak": "Schwachlast",
    "loss_percent": "Verlustzuschlag, Trafoverluste",
    "reserve_kw": "Netzreservekapazität, Reserveleistung",
    "agreed_kw": "Vereinbarte Leistung",
    "connection_kw": "Anschlussleistung, Netzanschlusskapazität",
    "minimum_kw": "Mindestleistung",
    "agreement": "Individuelles Netzentgelt",
    "agreed_percent": "Vereinbarter Anteil",
    "storage_percent": "Speicherverluste",
    "singular_fee": "Singuläres Entgelt",
    "singular_equipment": "Singuläre Betriebsmittel",
    "relief_percent": "Umlageanteil",
    "relief_above_kwh": "Selbstbehalt",
    "municipal_discount": "Kommunalrabatt",
    "instalment": "Abschlag, Abschlag netto, Abschlagsbetrag, Monatsabschlag",
    "flat_kwh": "Pauschalmenge, Pauschalverbrauch",
    "meter_band_kwh": "Verbrauchsklasse",
    "register_digits": "Vorkommastellen",
    "register_factor": "Wandlerfaktor, Zählerfaktor",
    "z_number": "Zustandszahl, Z-Zahl",
    "calorific_value": "Brennwert, Abrechnungsbrennwert",
    "billing_day": "Abrechnungstag, Abrechnungsstichtag, Stichtag",
    "day": "Tag, Datum",
    "weight": "Gewicht, Tagesgewicht, Gradtagszahl",
    "profile": "Lastprofil, Standardlastprofil, Profil",
    "site_name": "Lieferstelle, Entnahmestelle, Verbrauchsstelle",
    "site_street": "Straße, Straße und Hausnummer",
    "site_postcode": "PLZ, Postleitzahl",
    "site_city": "Ort",
    # suppliers and municipalities
    "name": "Firma, Firmenname, Lieferantenname, Gemeindename, Gemeinde?, Lieferant?",
    "street": "Straße, Straße und Hausnummer",
    "postcode": "PLZ, Postleitzahl",
    "city": "Ort",
    "country": "Land, Länderkennzeichen",
    "email": "E-Mail, E-Mail-Adresse",
    "vat_id": "USt-IdNr, USt-ID, Umsatzsteuer-ID",
    "buyer_reference": "Käuferreferenz, Leitweg-ID",
    "edifact": "Marktkommunikation, MaKo",
    "tariff_ct_per_kwh": "KA Tarif",
    "off_peak_ct_per_kwh": "KA Schwachlast",
    "special_ct_per_kwh": "KA Sondervertrag",
    "gas_tariff_ct_per_kwh": "KA Gas Tarif",
    "gas_cooking_ct_per_kwh": "KA Gas Kochen",
    "gas_special_ct_per_kwh": "KA Gas Sondervertrag",
    # orders
    "order": "Auftragsnummer, Auftrags-Nr, Auftrag?",
    "date": "Leistungsdatum, Ausführungsdatum, Datum?",
    "service": "Leistung, Leistungsart, Dienstleistung",
    "quantity": "Menge, Anzahl",
    "amount": "Betrag",
    "balanced_kwh": "Bilanzierte Menge",
    "ct_per_kwh": "Mehr-/Mindermengenpreis",
    "text": "Rechnungstext",
    # what a former system has measured and billed
    "kwh": "Arbeit, Jahresarbeit, Verbrauch, Menge",
    "peak_kw": "Höchstleistung, Jahreshöchstleistung, Leistung?",
    "number": "Rechnungsnummer, Rechnungs-Nr, Belegnummer?, Beleg-Nr?, Nummer?, Rechnung?",
    "month": "Monat, Abrechnungsmonat, Abschlagsmonat",
    "net": "Netto, Nettobetrag, Betrag netto, Summe netto, Rechnungsbetrag netto, Abschlag netto, Betrag?, Abschlag?",
}
"""A heading with ? is vague: it counts only where no other stands for its column."""

HOUSE_NUMBER = ("hausnummer", "hausnr")
"""Such a column is added to the street."""

_LEVELS: Words = {
    "NS": "Niederspannung, NSP, 7, NE 7",
    "MS/NS": "Umspannung MS/NS, Mittel-/Niederspannung, Mittelspannung/Niederspannung, MSP/NSP, 6, NE 6",
    "MS": "Mittelspannung, MSP, 5, NE 5",
    "HS/MS": "Umspannung HS/MS, Hoch-/Mittelspannung, Hochspannung/Mittelspannung, HSP/MSP, 4, NE 4",
    "HS": "Hochspannung, HSP, 3, NE 3",
    "HöS/HS": "Umspannung HöS/HS, Höchst-/Hochspannung, Höchstspannung/Hochspannung, 2, NE 2",
    "HöS": "Höchstspannung, 1, NE 1",
    "": "Niederdruck, Mitteldruck, Hochdruck, ND, MD, HD",
}
KEYWORDS: Mapping[str, Words] = {
    "metering": {
        "slp": "Standardlastprofil, Arbeitsmessung, ohne Leistungsmessung",
        "rlm": "Lastgang, Lastgangmessung, Leistungsmessung, mit Leistungsmessung, registrierende Leistungsmessung",
    },
    "level": _LEVELS,
    "metered_at": _LEVELS,
    "system": {
        "annual": "Jahr, jährlich, Jahresleistungspreis, Jahresleistungspreissystem",
        "monthly": "Monat, monatlich, Monatsleistungspreis, Monatsleistungspreissystem",
    },
    "band": {"low": "niedrig, unter 2500 h", "high": "hoch, ab 2500 h"},
    "concession": {
        "": "Tarif, Tarifkunde",
        "special": "Sondervertrag, Sondervertragskunde, Sonderkunde",
        "heating": "Heizstrom",
        "cooking": "Kochen, Kochgas, Kochen und Warmwasser",
        "none": "keine, befreit",
    },
    "agreement": {"intensive": "intensiv, stromintensiv, Bandlast", "atypical": "atypisch, atypische Netznutzung"},
    "levy_exemption": {"heat-pump": "Wärmepumpe", "storage": "Speicher"},
    "tariff": {
        "module-1": "Modul 1",
        "module-2": "Modul 2",
        "module-3": "Modul 3",
        "feed-in": "Einspeisung, Einspeiser",
        "street-lighting": "Straßenbeleuchtung",
        "controllable": "steuerbar",
        "interruptible": "unterbrechbar",
    },
    "meters": {
        "single-rate": "Eintarif, Eintarifzähler, ET",
        "two-rate": "Zweitarif, Zweitarifzähler, Doppeltarif, Doppeltarifzähler, DT",
        "multi-rate": "Mehrtarif, Mehrtarifzähler",
        "prepayment": "Vorkassezähler, Prepaymentzähler",
        "maximum": "Maximumzähler",
        "switch": "Schaltgerät, Tarifschaltgerät",
        "telecom": "Modem, Telekommunikation",
        "transformer-ns": "Wandler-NS",
        "transformer-ms": "Wandler-MS",
    },
    "profile": {"heating": "Heizgas"},
    "service": {
        "disconnection": "Sperrung, Unterbrechung",
        "disconnection-failed": "erfolglose Sperrung, Sperrversuch",
        "reconnection": "Entsperrung, Wiederherstellung, Wiederanschluss",
        "dunning": "Mahnung",
        "interest": "Verzugszinsen",
        "imbalance": "Mehr-/Mindermenge, Mehr-/Mindermengen, MMM",
    },
    "country": {"DE": "Deutschland, D"},
}

FILE_NAMES = {
    "vertraege": "contracts",
    "lieferanten": "suppliers",
    "auftraege": "orders",
    "gemeinden": "municipalities",
    "abschlaege": "instalments",
    "profile": "profiles",
    "messwerte": "readings",
    "preisblaetter": "sheets",
}
"""Not read under these names, but a hint says which is meant."""


def _by_german(words: Words) -> dict[str, str]:
    return {folded(word): meant for meant, text in words.items() for word in text.split(", ")}


_KEYWORDS = {column: _by_german(words) for column, words in KEYWORDS.items()}


def translated(column: str, cell: str, own_names: Collection[str] = ()) -> str:
    """The cell with netzbill's keywords in place of German ones. `own_names` are a sheet's, and stay as they are."""
    if (keywords := _KEYWORDS.get(column)) is None:
        return cell

    def meant(word: str) -> str:
        return word if word.lower() in own_names else keywords.get(folded(word), word)

    return re.sub(r"[^\s,;]+", lambda word: meant(word[0]), cell) if column == "meters" else meant(cell)
