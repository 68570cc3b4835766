"""Texts packed with Zstandard against a dictionary of what most of them repeat.

A dictionary holds field names, common wording and the parties, and never anything of a location. So a purge
need not touch it. A packed text starts with the key of its dictionary. docs/ledger.md has the format.
"""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from typing import NamedTuple

import zstandard
from sqlalchemy import Connection, LargeBinary, cast, insert, select

from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.problems import Refusal
from netzbill.storage.schema import dictionaries

_KEY_BYTES = 6
_LEVEL = 4
_CODECS_KEPT = 32
_SPECIMENS = ("market_specimens.jsonl", "specimens.jsonl")
RESTORE = Phrase("`netzbill verify` names all that is damaged. Restore the ledger from a backup.")
_BODY = cast(dictionaries.c.body, LargeBinary).label("body")
"""Cast, since SQLite lets a text stand in a column of bytes."""
_NEWEST_KEY = select(dictionaries.c.key).order_by(dictionaries.c.id.desc()).limit(1)


class _Codec(NamedTuple):
    compressor: zstandard.ZstdCompressor
    decompressor: zstandard.ZstdDecompressor


def _key_of(dictionary: bytes) -> str:
    return hashlib.sha256(dictionary).digest()[:_KEY_BYTES].hex()


def _specimens_for(catalog: Catalog | None) -> str:
    """Blank specimens of what is stored, with this catalog's parties and fingerprints."""
    specimens = "".join(files(__package__).joinpath(name).read_text(encoding="utf-8") for name in _SPECIMENS)
    if catalog is None:
        return specimens
    parties, prices = catalog.parties, catalog.prices
    names = [
        *(f'"sheet":"{sheet.name}","sheet":"{sheet.fingerprint}"' for sheet in prices.sheets),
        *(f'"usage":{{"rates":"{prices.rates[year].fingerprint}","supplier":"' for year in prices.national.levies),
        *(f'"supplier":{one.model_dump_json()},"lines":[{{"kind":"' for one in parties.suppliers.values()),
    ]
    specimens = specimens.replace('"parties":""', f'"parties":"{parties.fingerprint}"')
    return "\n".join([*names, specimens.replace('"operator":{}', f'"operator":{parties.operator.model_dump_json()}')])


def add_dictionary(connection: Connection, catalog: Catalog | None = None) -> None:
    """Any dictionary packs any text, so one that fits badly costs only space."""
    # The head says how often each byte and length of match occurs, as `ZDICT_finalizeDictionary` found on samples.
    dictionary = files(__package__).joinpath("dictionary_head.bin").read_bytes() + _specimens_for(catalog).encode()
    key = _key_of(dictionary)
    if connection.scalar(select(dictionaries.c.id).where(dictionaries.c.key == key)) is None:
        connection.execute(insert(dictionaries).values(key=key, body=dictionary))


def altered_dictionaries(connection: Connection) -> list[str]:
    return [row.key for row in connection.execute(select(dictionaries.c.key, _BODY)) if _key_of(row.body) != row.key]


def _codec(connection: Connection, key: str) -> _Codec:
    """Kept with the connection, since two threads must not share one."""
    codecs: dict[str, _Codec] = connection.info.setdefault("codecs", {})
    if key not in codecs:
        body = connection.scalar(select(_BODY).where(dictionaries.c.key == key))
        if body is None or _key_of(body) != key:
            raise Refusal(Phrase("The ledger's dictionary {name} is missing or was altered", name=key), RESTORE)
        if len(codecs) == _CODECS_KEPT:
            del codecs[next(iter(codecs))]
        dictionary = zstandard.ZstdCompressionDict(body)
        compressor = zstandard.ZstdCompressor(_LEVEL, dictionary, write_dict_id=False)
        codecs[key] = _Codec(compressor, zstandard.ZstdDecompressor(dictionary))
    return codecs[key]


def packer(connection: Connection) -> Callable[[bytes], bytes]:
    """Packs texts, given in UTF-8, with the newest dictionary. It is good for this transaction."""
    key = connection.scalars(_NEWEST_KEY).one()
    prefix, compress = bytes.fromhex(key), _codec(connection, key).compressor.compress
    return lambda text: prefix + compress(text)


def unpacked(connection: Connection, packed: bytes) -> str:
    """Raises Refusal for what is damaged."""
    try:
        decompressor = _codec(connection, packed[:_KEY_BYTES].hex()).decompressor
        return decompressor.decompress(packed[_KEY_BYTES:], allow_extra_data=False).decode()
    # In SQLite the value may be of any type, and a damaged frame may claim any size.
    except (zstandard.ZstdError, UnicodeDecodeError, AttributeError, TypeError, MemoryError, OverflowError):
        raise Refusal(Phrase("A packed text in the ledger is damaged"), RESTORE) from None
