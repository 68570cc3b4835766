"""The last gate takes two short cuts to the supplier's check. Neither may change what the check finds."""

from contextlib import closing
from datetime import UTC, date, datetime

import pytest

from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.database import library_on, open_database, sqlite_url
from netzbill.storage.market_record import Recorder
from netzbill_aggregator import ledger
from netzbill_market import envelope
from netzbill_market.checking import reading
from netzbill_market.planned import Planned
from netzbill_operations.market import last_gate
from netzbill_reports import rendering
from tests.market.offices import HOUSEHOLD, Office

pytestmark = pytest.mark.slow
NOW = datetime(2026, 11, 2, 9, tzinfo=UTC)


@pytest.fixture
def billed(workspace, set_clock):
    """The instalments 1 and 2 are paid, 3 is cancelled by 4, and 5 is the invoice for their three months."""
    office = Office(workspace, set_clock)
    site = {"site_street": "Gäßchen 1+2?", "site_postcode": "12345", "site_city": "L'Ort: Süd"}
    workspace.contracts(HOUSEHOLD | site | {"instalment": 30, "end": "2025-03-31"})
    workspace.registers(("2025-01-01", 1000), ("2025-04-01", 1900))
    office.suppliers.pay([one for one in office.bill(2) if one.is_invoic][:2])
    assert [one.use_case for one in office.bill(20)] == ["31004", "31002"]
    database = open_database(sqlite_url(workspace.folder / "ledger.sqlite"))
    with closing(database), database.reading() as connection:
        yield connection


def test_a_message_is_read_from_its_segments_as_from_its_file(billed):
    messages = [envelope.recorded(dossier) for dossier in Recorder(billed, NOW).find()]
    assert {one.type for one in messages} == {"PRICAT", "UTILMD", "MSCONS", "INVOIC"}
    assert "Gäßchen 1?+2??+L?'Ort?: Süd" in "".join(messages[-1].body)
    for one in messages:
        (from_file,) = reading.read(envelope.interchange([one], "1", NOW))
        assert reading.read_segments(envelope.segments(one, "1", NOW)) == [from_file]


def test_an_instalment_gets_the_same_findings_as_if_all_earlier_messages_were_read(billed, monkeypatch):
    def findings(copied, number):
        (document,) = ledger.load(billed, [f"NB-{copied:08}"]).values()
        seen = rendering.as_seen(billed, library_on(billed), document)
        draft = Planned("", seen[0].but(number=f"NB-{number:08}"), seen[1], CatalogReader().current(billed).prices)
        return [found for _, found in last_gate.LastGate(Recorder(billed, NOW)).findings([(draft, draft.invoic())])]

    # Both overlap the final invoice (49), and February's stands already (215). January's number is taken (26).
    steps = {(2, 6): [49, 215], (3, 6): [49], (3, 1): [26, 49]}
    found = {case: findings(*case) for case in steps}
    assert {case: [one.step for one in own] for case, own in found.items()} == steps
    monkeypatch.setattr(last_gate, "_first_day_compared", lambda _document: date.min)
    assert {case: findings(*case) for case in steps} == found
