"""Makes the three files of the ledger's dictionary anew, from the town that bench/dictionary_town.py has billed.

It blanks one text of each common kind, and has Zstandard count what the town's texts need beside those specimens.
"""

import argparse
import json
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select
from zstandard.backend_cffi import ffi, lib

from netzbill.storage import packing, packs, schema
from netzbill.storage.database import open_database, sqlite_url
from tools.samples.workspaces import SUPPLIER

_EMPTIED = {
    *("location", "supplier", "sender", "sheet", "rates", "parties", "meter", "name", "street", "postcode", "city"),
    *("at", "file", "identity", "reference", "sources"),
}
_REPLACED = (
    (r"(NAD\+\w+\+[^+]*\+).*(\+DE')", r"\1++++++\2"),  # Names and addresses.
    (r"(COM\+).*(:\w+')", r"\1\2"),
    (r"((?:MOA|QTY|PRI)\+\w+:)-?[\d.]+", r"\g<1>0"),
    (r"(?<!\d)(?!999000100)\d{8,}", lambda number: "0" * len(number[0])),  # All long numbers but those of articles.
    (r"^-?\d+(\.\d+)?$", lambda amount: re.sub(r"\d", "0", "0" + (amount[1] or ""))),
    (r"lehrte[\w-]*", ""),
)
# What is likeliest to be needed comes last, where a reference to it is shortest.
_DOCUMENTS = ("month:", "reading:", "instalment:")
_MESSAGES = (("invoice", "month:"), ("terms", ""), ("delivery_note", "month:"), ("invoice", "instalment:"))


def _blank(value: Any, name: str = "") -> Any:
    """Without parties, places, numbers and amounts. `packing` fills in the operator and the fingerprints."""
    if isinstance(value, list):
        blanks = [_blank(part, name) for part in value]
        return [part for place, part in enumerate(blanks) if part not in blanks[:place]]
    if isinstance(value, dict):
        return {} if name in ("operator", "supplier") else {key: _blank(part, key) for key, part in value.items()}
    if isinstance(value, str):
        if name in _EMPTIED:
            return ""
        if name in ("identifier", "percent", "vat_percent"):
            return value
        if name == "content" and value:
            return _line(value)
        for pattern, replacement in _REPLACED:
            value = re.sub(pattern, replacement, value)
        return value
    return 0 if type(value) is int and value > 99 else value


def _line(text: str) -> str:
    return json.dumps(_blank(json.loads(text)), ensure_ascii=False, separators=(",", ":"))


def _document_specimens(connection: Connection) -> Iterator[str]:
    columns = schema.documents.c
    for period in _DOCUMENTS:
        query = select(*packs.STORED).where(columns.supplier == SUPPLIER, columns.period.startswith(period))
        last = connection.execute(query.order_by(columns.serial.desc()).limit(1)).one()
        yield from map(_line, packs.content_of(connection, last))


def _market_specimens(connection: Connection) -> Iterator[str]:
    messages, record = schema.market_messages.c, schema.market_record.c
    for kind, about in _MESSAGES:
        query = select(messages.number).where(messages.kind == kind, messages.about.startswith(about))
        number = connection.scalars(query.order_by(messages.serial.desc()).limit(1)).one()
        for packed in connection.scalars(select(record.packed).where(record.number == number).order_by(record.step)):
            yield _line(packing.unpacked(connection, packed))


def _samples(connection: Connection) -> Iterator[bytes]:
    for column in (schema.packs.c.packed, schema.periods.c.packed_usage, schema.market_record.c.packed):
        for packed in connection.scalars(select(column).where(column.is_not(None))).all():
            yield packing.unpacked(connection, packed).encode()


def _head(specimens: bytes, samples: list[bytes]) -> bytes:
    """`zstandard` offers this function only in its C interface."""
    room = ffi.new("char[]", 2 * len(specimens))
    sizes = ffi.new("size_t[]", [len(sample) for sample in samples])
    options = ffi.new("ZDICT_params_t *", {"compressionLevel": packing.LEVEL})[0]
    size = lib.ZDICT_finalizeDictionary(
        room, len(room), specimens, len(specimens), b"".join(samples), sizes, len(samples), options
    )
    if lib.ZDICT_isError(size):
        raise SystemExit(ffi.string(lib.ZDICT_getErrorName(size)).decode())
    return ffi.buffer(room)[: size - len(specimens)]


def write(town: Path, target: Path) -> None:
    with closing(open_database(sqlite_url(town / "ledger.sqlite"))) as database, database.reading() as connection:
        market, documents = (
            "".join(f"{line}\n" for line in dict.fromkeys(specimens(connection))).encode()
            for specimens in (_market_specimens, _document_specimens)
        )
        head = _head(market + documents, list(_samples(connection)))
    target.mkdir(parents=True, exist_ok=True)
    (target / "dictionary_head.bin").write_bytes(head)
    (target / "market_specimens.jsonl").write_bytes(market)
    (target / "specimens.jsonl").write_bytes(documents)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("town", type=Path)
    parser.add_argument("target", type=Path, help="The shipped files are in shared/netzbill/storage.")
    write(**vars(parser.parse_args()))
