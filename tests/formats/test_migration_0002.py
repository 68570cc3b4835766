"""What migration 0002 writes with code that lives on. If a change fails here, give the migration a copy of the old."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from netzbill.storage.database import engine_for, migrate, sqlite_url
from tests.support import stored

METERED, HOUSEHOLD = "53000000017", "53000000025"
SITE = '"site":{"name":"Jürgen MUELLER, René","street":"Haupt-Straße 7/9"},"instalment"'


def sample(revision, path):
    path.write_bytes(gzip.decompress((Path(__file__).parent / revision / "ledger.sqlite.gz").read_bytes()))
    return closing(sqlite3.connect(path))


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    """The sample of format 0001, with a name, a meter's number and enough documents for several packs."""
    path = tmp_path_factory.mktemp("migrated") / "ledger.sqlite"
    with sample("0001", path) as ledger:
        ledger.execute("""UPDATE locations SET terms = replace(terms, '"instalment"', ?)""", [SITE])
        ledger.execute("UPDATE registers SET meter = '1 ESY-11_60'")
        ledger.execute("UPDATE catalog SET body = 'no model reads this'")
        rows = ledger.execute("SELECT * FROM documents WHERE cancels IS NULL")
        first = dict(zip((column[0] for column in rows.description), rows.fetchall()[0], strict=True))
        copies = [first | {"serial": serial, "number": str(serial)} for serial in range(100, 700)]
        ledger.executemany(f"INSERT INTO documents VALUES (:{', :'.join(first)})", copies)
        ledger.commit()
        texts = {serial: own for serial, *own in ledger.execute("SELECT serial, body, inputs FROM documents")}
        usage = ledger.execute("SELECT measured FROM periods ORDER BY location, period").fetchall()
        engine = engine_for(sqlite_url(path))
        with engine.begin() as connection:
            migrate(connection, "0002")
        engine.dispose()
    with closing(sqlite3.connect(path)) as ledger:
        yield ledger, texts, usage


def test_it_packs_every_text_as_it_was(migrated):
    ledger, texts, usage = migrated
    assert {serial: stored.texts(ledger, serial) for serial in texts} == texts
    firsts = ledger.execute("SELECT pack, min(serial) FROM documents GROUP BY 1").fetchall()
    assert len(firsts) > 10
    assert firsts == ledger.execute("SELECT id, id FROM packs ORDER BY 1").fetchall()
    packed = ledger.execute("SELECT packed_usage FROM periods ORDER BY location, period").fetchall()
    assert [(one and stored.unpack(ledger, one),) for (one,) in packed] == usage


def test_it_writes_these_texts_for_the_search(migrated):
    ledger, _, _ = migrated
    assert ledger.execute("SELECT search_text, sheet_ends FROM locations ORDER BY location").fetchall() == [
        (f" {METERED} 9900000000011 own 20070131 rlm ns high rlmns ", '{"own": "9999-12-31"}'),
        (
            f" {HOUSEHOLD} 9900000000011 own 20070131 20070228 slp ns singlerate jurgen muller rene hauptstr 79 20 ",
            '{"own": "2007-02-28"}',
        ),
    ]
    assert ledger.execute("SELECT * FROM meter_numbers").fetchall() == [(HOUSEHOLD, "1 ESY-11_60", "1esy1160")]


def test_it_leaves_the_triggers_of_that_format(migrated, tmp_path):
    query = "SELECT sql FROM sqlite_master WHERE type = 'trigger' ORDER BY name"
    with sample("0002", tmp_path / "ledger.sqlite") as released:
        assert migrated[0].execute(query).fetchall() == released.execute(query).fetchall() != []
