"""German reading lists, whose headings stand in for OBIS codes."""

import pytest

from tests.meter_files.reading import HERE, read

HEAD = "Marktlokation;Zählernummer;Ablesedatum;Zählerstand"


@pytest.mark.parametrize(
    ("head", "row", "expected"),
    [
        (HEAD, f"{HERE};M1;01.01.2025;1.234,5", [("1.8.0", "1234.5", "T")]),
        ("MALO;ZAEHLERNR;DATUM;STAND", f"{HERE};M1;01.01.2025;7", [("1.8.0", "7", "T")]),
        ("Gerätenummer;Ablesetag;HT;NT", "M1;01.01.2025;7;8", [("1.8.1", "7", "T"), ("1.8.2", "8", "T")]),
        ("Zähler;Ablesedatum;1.8.0;2.8.0", "M1;01.01.2025;7;8", [("1.8.0", "7", "T"), ("2.8.0", "8", "T")]),
        (f"{HEAD};Zählwerk", f"{HERE};M1;01.01.2025;7;NT", [("1.8.2", "7", "T")]),
        (f"{HEAD};OBIS-Kennzahl;Einheit", f"{HERE};M1;01.01.2025;7;1-1:2.8.0;kWh", [("2.8.0", "7", "T")]),
        (f"{HEAD};Ableseart;Name", f"{HERE};M1;01.01.2025;7;geschätzt;Ott", [("1.8.0", "7", "S")]),
        (f"Ableseliste 2025\n\n{HEAD};Ableseart", f"{HERE};M1;01.01.2025;7;Kunde", [("1.8.0", "7", "T")]),
    ],
)
def test_forms(head, row, expected):
    result = read(f"{head}\n{row}\n")
    assert (result.refusals, result.warnings) == ([], [])
    assert [(event.obis, str(event.value), event.status) for event in result.events] == expected
    assert {(event.location, event.meter, str(event.read_at)) for event in result.events} == {
        (HERE, "M1", "2024-12-31 23:00:00+00:00")
    }


def test_gas_is_read_at_the_start_of_its_day():
    (event,) = read(f"{HEAD} m³\n{HERE};M1;01.01.2025;12,345\n", gas=True).events
    assert (event.obis, str(event.value), event.read_at.hour) == ("3.0.0", "12.345", 5)


@pytest.mark.parametrize(
    ("head", "row", "gas", "message"),
    [
        (HEAD, f"{HERE};M1;01.01.2025;18.250", False, "decimal_mark"),
        (f"{HEAD} (MWh)", f"{HERE};M1;01.01.2025;7", False, "the state is in 'mwh'"),
        (f"{HEAD} (kWh)", f"{HERE};M1;01.01.2025;7", True, "the state is in kwh, but 51000000011 takes gas"),
        (f"{HEAD};Einheit", f"{HERE};M1;01.01.2025;7;m³", False, "takes electricity"),
        (f"{HEAD} NT", f"{HERE};M1;01.01.2025;7", True, "no register NT"),
        (f"{HEAD};Stand", f"{HERE};M1;01.01.2025;7;8", False, "two columns hold the states of one register"),
        (f"{HEAD};Ablesedatum", f"{HERE};M1;01.01.2025;7;02.01.2025", False, "Ablesedatum stands twice"),
        (HEAD, ";M1;01.01.2025;7", False, "names no location"),
    ],
)
def test_what_is_open_to_doubt_is_refused(head, row, gas, message):
    assert message in read(f"{head}\n{row}\n", gas=gas).refusal


def test_the_setting_says_that_points_are_thousands():
    (event,) = read(f"{HEAD}\n{HERE};M1;01.01.2025;18.250\n", decimal_mark=",").events
    assert event.value == 18250


def test_a_factor_in_the_list_is_not_ignored_in_silence():
    (warning,) = read(f"{HEAD};Wandlerfaktor\n{HERE};M1;01.01.2025;7;40\n").warnings
    assert "Wandlerfaktor is ignored. Enter it in the contract" in str(warning)
