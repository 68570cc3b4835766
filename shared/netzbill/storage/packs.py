"""Documents' texts. Those issued together are much alike, so they are packed together, each on a line of its own."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, Protocol

from sqlalchemy import Connection, delete, select, update

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.storage import guards
from netzbill.storage.bulk import insert
from netzbill.storage.packing import RESTORE, packer, unpacked
from netzbill.storage.schema import documents, packs

_BYTES = 100_000
"""Reading one document unpacks its whole pack, so a pack ends once it is this long."""
_PACKS_KEPT = 32
PACKED = select(packs.c.packed).where(packs.c.id == documents.c.pack).scalar_subquery().label("packed")
STORED = (documents.c.serial, PACKED)
"""What a query of documents selects for `content_of`."""


class Stored(Protocol):
    @property
    def serial(self) -> int: ...
    @property
    def packed(self) -> bytes: ...


class Content(NamedTuple):
    """A document's JSON texts, byte for byte as they were hashed. Compact JSON has no tab and no line feed."""

    body: str
    inputs: str
    """Empty for a cancellation."""

    def encode(self) -> "Encoded":
        return self.body.encode(), self.inputs.encode()


Encoded = tuple[bytes, bytes]
"""A content in UTF-8."""


def add(connection: Connection, by_serial: Mapping[int, Encoded]) -> dict[int, int]:
    """Stores them, and gives each serial's pack. A pack's id is its first serial."""
    lines: dict[int, list[bytes]] = {}
    pack_of: dict[int, int] = {}
    pack_id, length = 0, _BYTES
    for serial, (body, inputs) in by_serial.items():
        if length >= _BYTES:
            pack_id, length, lines[serial] = serial, 0, []
        lines[pack_id].append(b"%d\t%b\t%b" % (serial, body, inputs))
        pack_of[serial] = pack_id
        length += len(body) + len(inputs)
    pack = packer(connection)
    insert(connection, packs, [(pack_id, pack(b"\n".join(own))) for pack_id, own in lines.items()])
    return pack_of


def _split(text: str) -> Iterator[str]:
    """As `text.split("\\n")`, which looks at each character and is several times slower on such long lines."""
    start = 0
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _lines(connection: Connection, packed: bytes) -> dict[str, str]:
    """By serial. The last few packs are remembered by their bytes, so none is ever out of date."""
    recent: dict[bytes, dict[str, str]] = connection.info.setdefault("packs", {})
    if packed not in recent:
        if len(recent) == _PACKS_KEPT:
            del recent[next(iter(recent))]
        recent[packed] = {line[: line.find("\t")]: line for line in _split(unpacked(connection, packed))}
    return recent[packed]


def content_of(connection: Connection, stored: Stored) -> Content:
    """Raises Refusal for what is damaged."""
    _, *texts = _lines(connection, stored.packed).get(str(stored.serial), "").split("\t")
    if len(texts) != len(Content._fields):
        raise Refusal(Phrase("A packed text in the ledger is damaged"), RESTORE)
    return Content(*texts)


def remove(connection: Connection, serials: Collection[int]) -> None:
    """For a purge, while the documents are still there: their packs are written anew without them."""
    gone, pack = set(map(str, serials)), packer(connection)
    their_packs = select(documents.c.pack).where(documents.c.serial.in_(serials))
    with guards.lifted(connection, packs):
        for row in connection.execute(select(packs).where(packs.c.id.in_(their_packs))).all():
            if kept := [line for serial, line in _lines(connection, row.packed).items() if serial not in gone]:
                connection.execute(
                    update(packs).where(packs.c.id == row.id).values(packed=pack("\n".join(kept).encode()))
                )
            else:
                connection.execute(delete(packs).where(packs.c.id == row.id))


def line_counts(connection: Connection) -> Iterator[int]:
    """Of each pack. Raises Refusal for what is damaged."""
    query, last_id = select(packs).order_by(packs.c.id).limit(_PACKS_KEPT), 0
    while page := connection.execute(query.where(packs.c.id > last_id)).all():
        last_id = page[-1].id
        yield from (unpacked(connection, row.packed).count("\n") + 1 for row in page)
