"""Whatever a sheet, the national rates, a contract or an order can hold has a name for the pages."""

import re
from datetime import date
from decimal import Decimal
from typing import Literal, get_args, get_origin

import pytest

from netzbill.contracts import Contract
from netzbill.model import Model
from netzbill.orders import Order
from netzbill.prices.national import National, YearRates
from netzbill.prices.sheet import Sheet
from netzbill_console import languages
from netzbill_reports import vocabulary

GERMAN = languages.language("de")
PRICE_FILES = (Sheet, National, YearRates)


def types_in(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from types_in(argument)


def models_in(annotation):
    return [one for one in types_in(annotation) if isinstance(one, type) and issubclass(one, Model)]


def fields_of(*models):
    for model in models:
        for name, field in model.model_fields.items():
            yield model, name, field.annotation
            yield from fields_of(*models_in(field.annotation))


def test_every_field_and_section_has_a_name():
    fields = list(fields_of(*PRICE_FILES, Contract, Order))
    assert {"catholic", "above_ct_per_kwh", "postcode", "up_to_kw"} <= {name for _, name, _ in fields}
    for model, name, annotation in fields:
        is_section = model in PRICE_FILES and (models_in(annotation) or get_origin(annotation) is dict)
        assert name in (vocabulary.SECTIONS if is_section else vocabulary.FIELDS)


def test_every_choice_that_is_a_word_has_a_name():
    choices = {
        (name, choice)
        for _, name, annotation in fields_of(*PRICE_FILES, Contract, Order)
        for one in types_in(annotation)
        if get_origin(one) is Literal and get_origin(annotation) is not dict
        for choice in get_args(one)
        if re.search("[a-z]{3}", choice)
    }
    assert ("concession", "cooking") in choices
    assert choices - vocabulary.VALUES.keys() == set()


@pytest.mark.parametrize(
    ("name", "value", "german"),
    [
        ("off_peak", False, "nein"),
        ("end", None, "leer"),
        ("end", date(2025, 3, 1), "01.03.2025"),
        ("agreed_kw", Decimal("1200.5"), "1.200,5"),
        ("inhabitants_up_to", (25000, 100000), "25.000; 100.000"),
        ("band", "high", "hohe Benutzungsdauer"),
        ("connection_user", "high", "high"),
        ("billing_day", "02-29", "jeweils 29. Februar"),
        ("windows", ("Oct-Dec mon-Fri 06:00-22:00",), "Okt-Dez Mo-Fr 06:00-22:00"),
        ("singular_equipment", ({"item": "Kabel", "units": Decimal("1.5")},), "Betriebsmittel Kabel, Einheiten 1,5"),
    ],
)
def test_a_value_is_worded_in_german(name, value, german):
    assert GERMAN.html(vocabulary.field_value(value, name)) == german
