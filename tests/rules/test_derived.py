"""Derived records are written by msgspec and read by pydantic. Earlier releases hashed what pydantic wrote."""

import json
from datetime import UTC, date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from netzbill.contracts import Site
from netzbill.documents import Document, SetOff, Tax
from netzbill.events import LinesPriced, Link, Objection, decode, encode
from netzbill.lines import Line
from netzbill.parties import Operator, Supplier
from netzbill.phrases import Phrase
from netzbill.usage import Period

ADDRESS = {"name": "Netz „Süd“", "street": "Weg 1", "postcode": "12345", "city": "Ort", "email": "a@netz.example"}
OPERATOR = Operator(
    market_id="9900000000029", vat_id="DE123456789", iban="DE89370400440532013000", phone="030 1", **ADDRESS
)
SUPPLIER = Supplier(market_id="9900000000037", **ADDRESS)
NUMBERS = st.builds(Decimal.scaleb, st.integers(-(10**12), 10**12).map(Decimal), st.integers(-15, 5))
TEXTS = st.text(max_size=8) | st.just('"\\/\x00\x1f\x7f\b\f\n\t\u2028😀')


def records(kind, **given_fields):
    by_type = dict.fromkeys(
        ("quantity", "price", "amount", "percent", "net", "vat", "gross", "due", "vat_percent"), NUMBERS
    )
    return st.builds(kind, **{name: by_type[name] for name in kind.__struct_fields__ if name in by_type} | given_fields)


DOCUMENTS = records(
    Document,
    site=st.sampled_from([None, Site(), Site(name="Müller \\ Söhne")]),
    issued_at=st.datetimes(timezones=st.just(UTC)),
    operator=st.just(OPERATOR),
    supplier=st.just(SUPPLIER),
    lines=st.lists(records(Line, text=TEXTS, taken_from=st.none() | TEXTS), max_size=2).map(tuple),
    taxes=st.tuples(records(Tax)),
    set_offs=st.tuples(records(SetOff)),
)


@settings(max_examples=100)
@given(DOCUMENTS)
def test_a_document_has_the_bytes_that_pydantic_gives_it(document):
    written = document.model_dump_json()
    assert written == TypeAdapter(Document).dump_json(document).decode()
    assert Document.model_validate_json(written) == document


def test_a_changed_model_is_not_written_as_it_was():
    objection = Objection(cause="alt", remedy="")
    answer = LinesPriced(location="1", period="p", revision=1, service="levies", objection=objection)
    assert '"alt"' in answer.compact_json()
    assert json.loads(answer.but(objection=objection.but(cause="neu")).compact_json())["objection"]["cause"] == "neu"


def test_a_phrase_travels_as_its_text_in_a_field_of_plain_text():
    answer = LinesPriced(location="1", period="p", revision=1, service="levies", notices=(Phrase("{n} kW", n=5),))
    assert decode(encode(answer)).notices == ("5 kW",)


@pytest.mark.parametrize("text", ['{"key":"k"}', '{"key":"k","revision":"x"}', '{"key":"k","revision":1,"more":2}'])
def test_what_is_read_back_is_validated(text):
    with pytest.raises(ValidationError):
        Link.model_validate_json(text)


def test_a_record_cannot_be_changed():
    period = Period(key="k", start=date(2025, 1, 1), end=date(2025, 1, 31))
    with pytest.raises(AttributeError):
        period.end = date(2025, 2, 28)
