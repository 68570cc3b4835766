"""`netzbill recover` on the streaming system: brings the database and Kafka into accord again.

The workers stand still from its first step to its last. If it is interrupted, running it again finishes it.
"""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.events import DecisionMade
from netzbill.problems import Problem, Unusable
from netzbill.runtime import accord, announcing, dead_letters, pairing, replay, step, topics
from netzbill.runtime.accord import Testimony
from netzbill.runtime.announcing import Announced
from netzbill.runtime.broker import Admin, Publisher
from netzbill.runtime.faults import Patience
from netzbill.runtime.pairing import Pairing, Place
from netzbill.runtime.service import Transactional
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import DEAD_LETTERS, INVOICES, MARKET, Message
from netzbill.storage.database import Database
from netzbill.storage.market_record import rising
from netzbill_aggregator.restoring import Restorer
from netzbill_documents.folder import serial_of_file
from netzbill_intake.handler import Intake
from netzbill_intake.store import decision_store
from netzbill_operations import recovery
from netzbill_operations.market.service import take_back
from netzbill_operations.recovery import Outcome

_WORKERS_LEAVE_WITHIN_S = 90
_NAME_THE_NUMBER = (
    "Find the highest number that has gone out, in the documents' folder, your accounts or your market messages, "
    "and run `netzbill recover --last-number NUMBER`."
)


def _highest_serial_in(folder: Path | None) -> int:
    if folder is None or not folder.is_dir():
        return 0
    with os.scandir(folder) as files:
        return max((serial_of_file(file.name) for file in files), default=0)


@dataclass
class _Recovery:
    database: Database
    settings: Settings
    admin: Admin
    source: Admin
    """The topics under the prefix that the database has read, which are today's unless the prefix has changed."""
    known: Pairing
    heard: Testimony
    """From `source`."""
    positions: dict[Place, int]
    """Only in topics that are still the same."""
    outcome: Outcome = field(default_factory=Outcome)

    def _unread(self, service: str, topic: str) -> tuple[dict[int, range], bool]:
        """What the database has not read, and whether that is all still there."""
        if topic not in self.heard.topic_ids:
            return {}, False
        stored = self.source.stored(topic)
        read = {one: self.positions.get(Place(service, topic, one), 0) for one in stored}
        is_whole = topic not in self.heard.made_anew(self.known) and all(stored[n].start <= read[n] for n in stored)
        return {one: range(max(read[one], offsets.start), offsets.stop) for one, offsets in stored.items()}, is_whole

    def await_the_workers_leaving(self) -> None:
        deadline_s = time.monotonic() + _WORKERS_LEAVE_WITHIN_S
        while staying := [service for service in topics.READ_BY if self.admin.members(service)]:
            if time.monotonic() > deadline_s:
                cause = f"Workers of {', '.join(staying)} have not left their groups"
                raise Unusable([Problem(cause, "They may use another database. Stop them, and run this again.")])
            time.sleep(0.2)

    def mend_the_ledger(self, connection: Connection, named_serial: int | None, has_gone_back: bool) -> None:
        restorer = Restorer(connection, legal_time.now())
        unread, is_whole = self._unread("documents", INVOICES)
        lost: dict[int, Announced] = {}
        for announced in filter(None, map(announcing.read, self.source.read(INVOICES, unread))):
            if announced.serial > restorer.serial and (announced.record or announced.serial not in lost):
                lost[announced.serial] = announced
        announced_up_to = max(lost, default=restorer.serial)
        highest = max(announced_up_to, _highest_serial_in(self.settings.documents_dir))
        # Messages expire oldest first, so of a topic that is still the same, any lost one shows that the last is there.
        knows_the_last = is_whole or (bool(lost) and INVOICES not in self.heard.made_anew(self.known))
        if named_serial is None and (highest > announced_up_to or (has_gone_back and not knows_the_last)):
            cause = (
                f"The ledger may lack documents that Kafka no longer has. It ends with serial {restorer.serial}, "
                f"and the highest that netzbill can find is {highest}"
            )
            raise Unusable([Problem(cause, _NAME_THE_NUMBER)])
        recovery.check_named(named_serial, highest)
        for serial, announced in sorted(lost.items()):
            if announced.record:
                restorer.take_back(serial, announced.document, announced.record)
        restorer.pass_over(named_serial or highest)
        has_all_input = all(self._unread("intake", topic)[1] for topic in topics.READ_BY["intake"])
        if (has_gone_back or named_serial is not None) and not has_all_input:
            restorer.doubt()
        self.outcome.has_doubted = restorer.has_doubted
        announcing.add(connection, restorer.came_back)
        self.outcome.came_back, self.outcome.gone = len(restorer.came_back), restorer.gone

    def mend_the_dead_letters(self, has_gone_back: bool) -> None:
        """Takes them back from their copies. An operator may have noted a number, so none is given out again."""
        is_there = DEAD_LETTERS in self.heard.topic_ids
        copies = self.source.read(DEAD_LETTERS, self.source.stored(DEAD_LETTERS)) if is_there else ()
        with self.database.writing() as connection:
            dead_letters.take_back(connection, copies)
            if has_gone_back and DEAD_LETTERS in self.heard.made_anew(self.known):
                self.known = self.known.but(first_letter_number=rising(0, legal_time.now(), digits=3))
                pairing.save(connection, self.known)

    def _store(self, service: Transactional, batch: Sequence[Message]) -> None:
        if letters := step.store(service, batch, Patience()):
            with self.database.writing() as connection:
                copies = dead_letters.keep(connection, letters, self.known)
            with Publisher(self.settings) as publisher:
                publisher.send(copies)

    def mend_the_correspondence(self) -> None:
        """Takes back what was sent and answered since the backup, so that nothing goes out a second time."""
        if MARKET not in self.heard.topic_ids:
            return
        for batch in replay.batches(self.source.settings, MARKET, self._unread("market", MARKET)[0], {}):
            service = Transactional("market", topics.READ_BY["market"], self.database, take_back)
            self._store(service, batch)

    def replay(self) -> dict[Place, int]:
        """Stores the inputs and reviews none, so that no state on the way is billed. Returns how far it has read."""
        intake = Intake()
        reached: dict[Place, int] = {}

        def accept(connection: Connection, events: Sequence[Event]) -> list[Event]:
            intake.accept(connection, events)
            decisions = [event for event in events if isinstance(event, DecisionMade)]
            decision_store.take_back(connection, decisions, legal_time.microseconds(legal_time.now()))
            return []

        service = Transactional("intake", topics.READ_BY["intake"], self.database, accept)
        for topic in service.topics:
            unread, is_whole = self._unread(service.name, topic)
            if not is_whole:
                self.outcome.lacking_topics.append(topics.on_broker(self.source.prefix, topic))
            is_same = topic not in self.heard.made_anew(self.known)
            at_upgrade = self.known.inputs_at_upgrade if is_same else {}
            for batch in replay.batches(self.source.settings, topic, unread, at_upgrade):
                self._store(service, batch)
                self.outcome.replayed += len(batch)
            reached |= {Place(service.name, topic, one): offsets.stop for one, offsets in unread.items()}
        return reached

    def _places_to_go_on(self, topic_ids: dict[str, str], replayed: dict[Place, int]) -> dict[Place, int]:
        """Intake goes on where the replay ended. Of the other topics, all that counts is announced again."""
        offsets = {}
        for service, read in topics.READ_BY.items():
            for topic in read:
                is_replayed = topic_ids[topic] == self.heard.topic_ids.get(topic)
                is_same = topic_ids[topic] == self.known.topic_ids[topic]
                for partition, stored in self.admin.stored(topic).items():
                    place = Place(service, topic, partition)
                    if service == "intake":
                        offsets[place] = replayed.get(place, 0) if is_replayed else 0
                    elif service == "documents" and is_same:
                        offsets[place] = self.heard.commits[place].offset if place in self.heard.commits else 0
                    else:
                        offsets[place] = stored.stop
        return offsets

    def begin_an_epoch(self, replayed: dict[Place, int]) -> None:
        now, ids = legal_time.now(), self.admin.topic_ids()
        epoch = max(legal_time.microseconds(now), self.known.epoch + 1)
        offsets = self._places_to_go_on(ids, replayed)
        self.admin.commit(offsets, epoch)
        has_same_inputs = ids[topics.INPUTS] == self.known.topic_ids[topics.INPUTS]
        with self.database.writing() as connection:
            new = Pairing(
                prefix=self.settings.prefix,
                topic_ids=ids,
                database_identity=pairing.database_identity(connection),
                epoch=epoch,
                first_letter_number=self.known.first_letter_number,
                inputs_at_upgrade=self.known.inputs_at_upgrade if has_same_inputs else {},
            )
            pairing.save(connection, new)
            pairing.replace_positions(connection, offsets)
            self.outcome.periods = recovery.announce_again(connection, now)
            self.outcome.announced = announcing.again(connection)


def _halt(database: Database, admin: Admin) -> Pairing:
    """Has the workers leave their groups and wait."""
    admin.create_topics()
    heard = Testimony.of(admin)
    with database.writing() as connection:
        known = pairing.load(connection)
        has_gone_back = bool(heard.why_gone_back(connection, known))
        known = known or accord.pair(connection, admin, heard)
        # The signs of a restore vanish on the way, so a second attempt must be told.
        known = known.but(is_recovering=True, has_gone_back=known.has_gone_back or has_gone_back)
        pairing.save(connection, known)
    return known


def recover(database: Database, settings: Settings, named_serial: int | None, say: Callable[[str], None]) -> Outcome:
    """Raises Unusable, and leaves the workers halted, if it needs the highest number that has gone out."""
    with Admin(settings) as admin:
        known = _halt(database, admin)
        with Admin(settings.model_copy(update={"prefix": known.prefix})) as source:
            heard = Testimony.of(source)
            with database.reading() as connection:
                has_gone_back = known.has_gone_back or bool(heard.why_gone_back(connection, known))
                read = pairing.load_positions(connection)
            positions = {place: offset for place, offset in read.items() if place.topic not in heard.made_anew(known)}
            work = _Recovery(database, settings, admin, source, known, heard, positions)
            say("Waiting for the workers to pause.")
            work.await_the_workers_leaving()
            with database.writing() as connection:
                work.mend_the_ledger(connection, named_serial, has_gone_back)
            work.mend_the_dead_letters(has_gone_back)
            work.mend_the_correspondence()
            say("Replaying the inputs.")
            work.begin_an_epoch(work.replay())
            return work.outcome
