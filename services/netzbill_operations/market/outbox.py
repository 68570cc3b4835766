"""Puts each queued message into the outbox exactly once, although a gateway takes the files away.

A file is first written whole into a hidden folder, and that is committed. Only then is it moved into the outbox. So a
file in the hidden folder that the record does not name is a leftover, and one that it names and that is gone went out.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import get_args

from sqlalchemy import Connection, func, select

from netzbill.correspondence import Bundled, Dossier, Kind, Sent
from netzbill.derived import Event
from netzbill.storage.market_record import Recorder, rising
from netzbill.storage.schema import market_messages
from netzbill_aggregator import ledger, settlement_store
from netzbill_documents.folder import Folder
from netzbill_market import envelope
from netzbill_reports import invoices, rendering

KINDS: tuple[Kind, ...] = get_args(Kind)
E_INVOICES = "e-invoices"
MESSAGES_AT_ONCE = 2000
_STAGING = ".outbox"
_table = market_messages.c


@dataclass(frozen=True)
class _File:
    name: str
    reference: str
    dossiers: Sequence[Dossier]
    content: Callable[[], bytes]


def _e_invoice(connection: Connection, number: str) -> bytes:
    return rendering.render(connection, invoices.get(connection, number), "xrechnung").content


def _files(connection: Connection, queued: Sequence[Dossier], now: datetime) -> Iterator[_File]:
    """In the order in which they must arrive."""
    reference = int(connection.scalar(select(func.max(_table.reference))) or 0)
    for kind in KINDS:
        of_kind = {dossier.number: dossier for dossier in queued if dossier.message.kind == kind}
        if kind == "e_invoice":
            for number, dossier in of_kind.items():
                yield _File(f"{E_INVOICES}/{number}.xml", "", [dossier], partial(_e_invoice, connection, number))
            continue
        for bundle in envelope.bundles([envelope.recorded(dossier) for dossier in of_kind.values()]):
            reference = rising(reference, now, 2)
            name = envelope.file_name(bundle, str(reference), now)
            content = partial(envelope.interchange, bundle, str(reference), now)
            yield _File(name, str(reference), [of_kind[message.number] for message in bundle], content)


@dataclass(frozen=True)
class Outbox:
    folder: Path | None
    """None for a rehearsal, which writes no file."""

    def _staging(self, folder: Path) -> Path:
        """Beside the outbox, where no gateway looks; within it only if that is the one way to stay on its disk."""
        folder.mkdir(parents=True, exist_ok=True)
        return (folder.parent if folder.stat().st_dev == folder.parent.stat().st_dev else folder) / _STAGING

    def _stage(self, files: Sequence[_File]) -> None:
        if self.folder:
            with Folder(self._staging(self.folder)) as staging:
                for leftover in list(staging.path.iterdir()):
                    leftover.unlink(missing_ok=True)
                for file in files:
                    staging.put(Path(file.name).name, [file.content()])

    def _move_in(self, names: Sequence[str]) -> None:
        if self.folder:
            with Folder(self._staging(self.folder)) as staging:
                for target in (self.folder / name for name in names):
                    if staging.has(target.name):
                        with Folder(target.parent):
                            (staging.path / target.name).replace(target)

    def _bundle(self, connection: Connection, recorder: Recorder, kinds: Collection[Kind]) -> None:
        waiting = (_table.state == "queued", _table.kind.in_(kinds))
        supplier = connection.scalar(select(_table.supplier).where(*waiting).order_by(_table.serial).limit(1))
        queued = recorder.find(*waiting, _table.supplier == supplier, limit=MESSAGES_AT_ONCE)
        self._stage(files := list(_files(connection, queued, recorder.now)))
        for file in files:
            for position, dossier in enumerate(file.dossiers, 1):
                recorder.add(dossier, Bundled(file=file.name, reference=file.reference, position=position))

    def _hand_over(self, connection: Connection, recorder: Recorder, bundled: Sequence[Dossier]) -> None:
        files = sorted({(one.bundled.reference, one.bundled.file) for one in bundled if one.bundled})
        self._move_in([name for _, name in files])
        for dossier in bundled:
            recorder.add(dossier, Sent())
        settlement_store.wake_for_the_market(connection, {dossier.location for dossier in bundled})

    def step(self, connection: Connection, now: datetime, kinds: Collection[Kind] = KINDS) -> list[Event] | None:
        """Bundles one supplier's messages of these kinds, or hands over what is bundled. None if there is neither.

        The caller must commit after each step.
        """
        is_due = (_table.state == "bundled") | ((_table.state == "queued") & _table.kind.in_(kinds))
        if connection.scalar(select(_table.number).where(is_due).limit(1)) is None:
            return None
        ledger.lock(connection)
        recorder = Recorder(connection, now)
        if bundled := recorder.find(_table.state == "bundled"):
            self._hand_over(connection, recorder, bundled)
        else:
            self._bundle(connection, recorder, kinds)
        return recorder.save()
