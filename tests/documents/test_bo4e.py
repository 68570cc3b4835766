import json
from calendar import isleap
from fractions import Fraction

import pytest
from bo4e import Rechnung
from pydantic import BaseModel, ValidationError

from tests.support import corpus
from tests.support.outside_readers import amounts, line_amounts
from tools.samples.workspaces import eur


def unknown_fields(value):
    """The package keeps a misspelt field in silence."""
    if isinstance(value, list):
        return [name for item in value for name in unknown_fields(item)]
    if isinstance(value, BaseModel):
        return [*(value.model_extra or ()), *unknown_fields([field for _, field in value])]
    return []


def time_share(position):
    if position.zeiteinheit is None:
        return 1
    time = position.zeitbezogene_menge
    days = 365 + isleap(position.lieferungszeitraum.startdatum.year)
    parts = {("JAHR", "TAG"): days, ("JAHR", "MONAT"): 12, ("MONAT", "MONAT"): 1, ("TAG", "TAG"): 1}
    return Fraction(time.wert) / parts[position.zeiteinheit.value, time.einheit.value]


def test_the_package_loads_every_document_with_the_ledgers_totals_and_lines(ledger):
    export = ledger.export("bo4e")
    assert (export.result.status, export.refused) == (0, [])
    for document, content in export.written:
        invoice = Rechnung.model_validate_json(content)
        assert unknown_fields(invoice) == []
        assert (invoice.rechnungsnummer, invoice.original_rechnungsnummer) == (document["number"], document["cancels"])
        assert invoice.ist_storno is (document["type"] == "cancellation")
        assert invoice.rechnungsempfaenger.organisationsname == document["supplier"]["name"]
        totals = (invoice.gesamtnetto, invoice.gesamtsteuer, invoice.gesamtbrutto, invoice.zu_zahlen)
        assert [total.wert for total in totals] == amounts(document, "net", "vat", "gross", "due")
        positions = invoice.rechnungspositionen
        computed = [eur(p.positions_menge.wert, p.einzelpreis.wert, time_share(p)) for p in positions]
        assert [position.gesamtpreis.wert for position in positions] == computed == line_amounts(document)


def test_instalments_are_prepayments(assorted):
    invoice = Rechnung.model_validate_json(assorted.file("bo4e", location=corpus.HOUSEHOLD, subject="network"))
    assert [str(prepayment.betrag.wert) for prepayment in invoice.vorauszahlungen] == ["59.50"] * 3


def test_a_broken_document_is_noticed(assorted):
    invoice = json.loads(assorted.file("bo4e"))
    assert unknown_fields(Rechnung.model_validate(invoice | {"gesamtNetto": "1"})) == ["gesamtNetto"]
    with pytest.raises(ValidationError):
        Rechnung.model_validate(invoice | {"sparte": "KOHLE"})
