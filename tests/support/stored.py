"""A ledger's packed texts, read and written as docs/ledger.md tells a stranger to: with nothing of netzbill."""

import zstandard

KEY_BYTES = 6


def _dictionary(ledger, packed):
    (body,) = ledger.execute("SELECT body FROM dictionaries WHERE key = ?", [packed[:KEY_BYTES].hex()]).fetchone()
    return zstandard.ZstdCompressionDict(body)


def unpack(ledger, packed):
    return zstandard.ZstdDecompressor(_dictionary(ledger, packed)).decompress(packed[KEY_BYTES:]).decode()


def texts(ledger, serial):
    """A document's body and inputs."""
    query = "SELECT packed FROM packs WHERE id = (SELECT pack FROM documents WHERE serial = ?)"
    lines = [line.split("\t") for line in unpack(ledger, *ledger.execute(query, [serial]).fetchone()).split("\n")]
    return next(texts for own, *texts in lines if own == str(serial))


def replace(ledger, packed, serial, old, new):
    """In one document of a pack."""
    lines = unpack(ledger, packed).split("\n")
    text = "\n".join(line.replace(old, new) if line.startswith(f"{serial}\t") else line for line in lines)
    assert text != "\n".join(lines)
    compressor = zstandard.ZstdCompressor(dict_data=_dictionary(ledger, packed))
    return packed[:KEY_BYTES] + compressor.compress(text.encode())


def all_packed(ledger):
    query = "SELECT packed FROM packs UNION ALL SELECT packed_usage FROM periods WHERE packed_usage IS NOT NULL"
    return [packed for (packed,) in ledger.execute(query)]
