"""A ledger's packed texts, read and written as docs/ledger.md tells a stranger to: with nothing of netzbill."""

import zstandard

KEY_BYTES = 6


def _dictionary(ledger, packed):
    (body,) = ledger.execute("SELECT body FROM dictionaries WHERE key = ?", [packed[:KEY_BYTES].hex()]).fetchone()
    return zstandard.ZstdCompressionDict(body)


def unpack(ledger, packed):
    return zstandard.ZstdDecompressor(_dictionary(ledger, packed)).decompress(packed[KEY_BYTES:]).decode()


def replace(ledger, packed, old, new):
    text = unpack(ledger, packed)
    assert old in text
    compressor = zstandard.ZstdCompressor(dict_data=_dictionary(ledger, packed))
    return packed[:KEY_BYTES] + compressor.compress(text.replace(old, new).encode())


def all_packed(ledger):
    query = "SELECT content FROM documents UNION ALL SELECT packed_usage FROM periods WHERE packed_usage IS NOT NULL"
    return [packed for (packed,) in ledger.execute(query)]
