"""Whether the database and Kafka still tell the same story. While they do not, nothing may be billed."""

from dataclasses import dataclass

from sqlalchemy import Connection, select

from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.runtime import announcing, dead_letters, pairing, topics
from netzbill.runtime.broker import Admin, Commit
from netzbill.runtime.pairing import Pairing, Place
from netzbill.storage.database import Database
from netzbill.storage.locks import Lock
from netzbill.storage.schema import ledger_head

REMEDY = Phrase("Run `netzbill recover`.")


@dataclass(frozen=True)
class Testimony:
    """What Kafka says. It is heard before the database is read, which can then only have moved on."""

    prefix: str
    topic_ids: dict[str, str]
    commits: dict[Place, Commit]
    highest_serial: int

    @classmethod
    def of(cls, admin: Admin) -> "Testimony":
        ids = admin.topic_ids()
        commits = {
            Place(service, topic, partition): commit
            for service, read in topics.READ_BY.items()
            for topic in read
            if topic in ids
            for partition, commit in admin.commits(service, topic).items()
        }
        last_ones = []
        if topics.INVOICES in ids:
            tails = {one: offsets[-1:] for one, offsets in admin.stored(topics.INVOICES).items()}
            last_ones = [announcing.read(message) for message in admin.read(topics.INVOICES, tails)]
        return cls(admin.prefix, ids, commits, max((one.serial for one in last_ones if one), default=0))

    def made_anew(self, known: Pairing) -> list[str]:
        """The topics that are not those which the database has read."""
        return [topic for topic in topics.ALL if self.topic_ids.get(topic) != known.topic_ids[topic]]

    def why_gone_back(self, connection: Connection, known: Pairing | None) -> str | None:
        """The sign that the database is, or may be, an earlier state of itself."""
        serial = connection.scalars(select(ledger_head.c.serial)).one()
        if self.highest_serial > serial:
            return Phrase(
                "the ledger ends with serial {serial}, but {highest_serial} has gone out",
                serial=serial,
                highest_serial=self.highest_serial,
            )
        if known and known.database_identity != pairing.database_identity(connection):
            return Phrase("the database was restored or moved")
        positions, anew = pairing.load_positions(connection), self.made_anew(known) if known else []
        for place, commit in self.commits.items():
            if commit.epoch is None or place.topic in anew:
                continue
            if known is None or (commit.epoch, commit.offset) > (known.epoch, positions.get(place, 0)):
                return Phrase(
                    "the database lacks what {service} has read from {topic}", service=place.service, topic=place.topic
                )
        return None

    def discord(self, connection: Connection, known: Pairing | None) -> str | None:
        if known and known.is_recovering:
            return Phrase("a recovery has begun and not ended")
        if known and (anew := self.made_anew(known)):
            names = ", ".join(topics.on_broker(self.prefix, topic) for topic in anew)
            return Phrase("the database has read other topics than today's {names}", names=names)
        return self.why_gone_back(connection, known)


def pair(connection: Connection, admin: Admin, heard: Testimony) -> Pairing:
    """A database's first meeting with a Kafka. It takes over what an earlier release has kept there."""
    first = Pairing(
        prefix=heard.prefix,
        topic_ids=heard.topic_ids,
        database_identity=pairing.database_identity(connection),
        inputs_at_upgrade=admin.inputs_at_upgrade(),
    )
    pairing.save(connection, first)
    # Where a commit has an epoch, a later state of this database has read those messages, and this one has not.
    pairing.advance(connection, {place: one.offset for place, one in heard.commits.items() if one.epoch is None})
    unread = admin.unread(topics.DEAD_LETTERS, topics.DEAD_LETTERS)
    dead_letters.take_over(connection, admin.read(topics.DEAD_LETTERS, unread))
    return first


def examine(database: Database, admin: Admin) -> Problem | None:
    """What forbids billing, if anything. Creates missing topics, and pairs a database that has met no Kafka."""
    admin.create_topics()
    heard = Testimony.of(admin)
    with database.writing() as connection:
        if (known := pairing.load(connection)) is None:
            Lock.WRITERS.take(connection, alone=True)
            known = pairing.load(connection)
        if cause := heard.discord(connection, known):
            return Problem(Phrase("Billing is halted: {cause}", cause=cause), REMEDY)
        if known is None:
            pair(connection, admin, heard)
    return None
