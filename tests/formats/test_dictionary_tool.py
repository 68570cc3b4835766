import sqlite3
from contextlib import closing
from importlib.resources import files

import pytest
import zstandard

from bench import dictionary_town
from tests.support import stored
from tools import dictionary

NAMES = ("dictionary_head.bin", "market_specimens.jsonl", "specimens.jsonl")


@pytest.mark.slow
def test_a_dictionary_made_anew_names_no_one_and_packs_about_as_well_as_the_shipped_one(tmp_path):
    dictionary_town.build(tmp_path / "town")
    dictionary.write(tmp_path / "town", tmp_path / "new")
    new, shipped = (
        b"".join((folder / name).read_bytes() for name in NAMES)
        for folder in (tmp_path / "new", files("netzbill.storage"))
    )
    with closing(sqlite3.connect(tmp_path / "town" / "ledger.sqlite")) as ledger:
        texts = [stored.unpack(ledger, packed).encode() for packed in stored.all_packed(ledger)]

    def packed_bytes(body):
        compressor = zstandard.ZstdCompressor(4, zstandard.ZstdCompressionDict(body, zstandard.DICT_TYPE_FULLDICT))
        return sum(len(compressor.compress(text)) for text in texts)

    assert packed_bytes(new) < 1.1 * packed_bytes(shipped)
    assert [
        word for word in (b"5300000", b"9900000", b"Muster", b"Testnetz", b"Vertrieb", b"1ESY") if word in new
    ] == []
