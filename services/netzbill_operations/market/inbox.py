"""Takes suppliers' answers into the record. A file counts whole or not at all, and stays where it is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection, delete, select

from netzbill import library_wording
from netzbill.correspondence import DOCUMENT_KINDS, Answered, Dossier, Kind, Marked
from netzbill.derived import Event
from netzbill.parties import Operator
from netzbill.phrases import Phrase, as_column, from_column
from netzbill.problems import Problem, Refusal
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.market_record import Recorder
from netzbill.storage.schema import documents, files, market_messages, refused_answers
from netzbill_aggregator import ledger, settlement_store
from netzbill_market import answers
from netzbill_market.answers import Answer

MAX_BYTES = 16 * 2**20
_ANSWERED_KINDS: dict[str, tuple[Kind, ...]] = {"REMADV": DOCUMENT_KINDS, "IFTSTA": ("delivery_note",)}
_SHOWN = 5
_table = market_messages.c


@dataclass
class Taken:
    events: list[Event] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(name[:40] for name in names[:_SHOWN])
    return shown + (Phrase(" and {count} more", count=len(names) - _SHOWN) if len(names) > _SHOWN else "")


def _printable(words: str) -> str:
    """A cause may quote any byte of a file."""
    if isinstance(words, Phrase) and not words.isprintable():
        values = {name: _printable(value) if isinstance(value, str) else value for name, value in words.values.items()}
        return Phrase(words.key, **values)
    return words if words.isprintable() else "".join(sign if sign.isprintable() else "?" for sign in words)


def _meant(recorder: Recorder, found: Sequence[Answer]) -> Iterator[tuple[Answer, list[Dossier]]]:
    """Each answer with the messages that it is about: by its number, by a file, or by a position in one."""
    by_number = recorder.load({answer.number for answer in found if answer.number})
    by_place: dict[tuple[str, str], list[Dossier]] = defaultdict(list)
    for reference in {answer.reference for answer in found if not answer.number}:
        for dossier in recorder.find(_table.reference == reference):
            if bundled := dossier.bundled:
                for position in ("", str(bundled.position)):
                    by_place[reference, position].append(by_number.setdefault(dossier.number, dossier))
    for answer in found:
        if answer.number:
            yield answer, [by_number[answer.number]] if answer.number in by_number else []
        else:
            yield answer, by_place[answer.reference, answer.position]


def _fits(answer: Answer, dossier: Dossier) -> bool:
    message = dossier.message
    kinds = _ANSWERED_KINDS.get(answer.fact.identifier[0], (message.kind,))
    return message.supplier == answer.sender and message.kind in kinds and dossier.bundled is not None


def _is_off_the_process(connection: Connection, answer: Answer) -> bool:
    """Whether it is about a document from before its supplier joined, which may have been exported by hand."""
    own = (documents.c.number == answer.number) & (documents.c.supplier == answer.sender)
    return connection.scalar(select(documents.c.serial).where(own)) is not None


def _check(answer: Answer, dossier: Dossier) -> None:
    if answer.paid_eur not in (None, dossier.message.due):
        cause = Phrase(
            "it pays {paid_eur} € for {number}, of which {due} € are due",
            paid_eur=answer.paid_eur,
            number=dossier.number,
            due=dossier.message.due,
        )
        raise Refusal(
            cause, Phrase("An invoice is accepted whole or not at all. Ask the supplier for a correct advice.")
        )


def _check_recipients(found: Sequence[Answer], operator: Operator) -> None:
    if foreign := sorted({answer.recipient for answer in found} - {operator.market_id, operator.gas_market_id}):
        raise Refusal(
            Phrase("it is addressed to {foreign}, which is not this operator", foreign=_listed(foreign)),
            Phrase("Check the gateway's routing."),
        )


def _record(recorder: Recorder, dossier: Dossier, fact: Answered) -> None:
    recorder.add(dossier, fact)
    cancelled = dossier.marked("cancelled")
    if fact.verdict == "accepted" and cancelled and cancelled.through:
        # The payment has crossed the cancellation, which the supplier will now confirm and net.
        cancellation = recorder.get(cancelled.through)
        if cancellation and cancellation.marked("cleared"):
            recorder.add(cancellation, Marked(mark="awaited"))


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal(
            Phrase("it cannot be read: {reason}", reason=library_wording.known(error.strerror)),
            Phrase("Check its permissions."),
        ) from None
    if len(content) > MAX_BYTES:
        raise Refusal(
            Phrase("it is larger than {size} MB", size=MAX_BYTES >> 20), Phrase("Ask the sender to split it.")
        )
    return content


def take_file(
    connection: Connection,
    path: Path,
    name: str,
    now: datetime,
    skips_unknown: bool = False,
    catalogs: CatalogReader | None = None,
) -> Taken:
    """Raises Refusal, having changed nothing."""
    found = answers.read(_content(path))
    ledger.lock(connection)
    if (catalog := (catalogs or CatalogReader()).current(connection)) is None:
        raise Refusal(Phrase("nothing has been sent yet"), Phrase("Check the gateway's routing."))
    _check_recipients(found, catalog.parties.operator)
    recorder = Recorder(connection, now)
    matched: list[tuple[Answer, Dossier]] = []
    unknown: list[str] = []
    passed_over: list[str] = []
    for answer, dossiers in _meant(recorder, found):
        own = [dossier for dossier in dossiers if _fits(answer, dossier)]
        matched += [(answer, dossier) for dossier in own]
        if not own:
            is_passed_over = skips_unknown or _is_off_the_process(connection, answer)
            (passed_over if is_passed_over else unknown).append(answer.number or answer.reference)
    if unknown:
        remedy = (
            Phrase("`netzbill read-answers` takes its other answers.")
            if matched
            else Phrase("Ask the sender what it means.")
        )
        raise Refusal(
            Phrase(
                "it answers {unknown}, which netzbill has not sent to {sender}",
                unknown=_listed(unknown),
                sender=found[0].sender[:20],
            ),
            remedy,
        )
    for answer, dossier in matched:
        _check(answer, dossier)
    warnings = [
        Phrase(
            "its answers to {passed_over} are passed over: netzbill has not sent those",
            passed_over=_listed(passed_over),
        )
    ] * bool(passed_over)
    new = 0
    for answer, dossier in matched:
        if all(known.identity != answer.fact.identity for known in dossier.facts(Answered)):
            new += 1
            if dossier.state == "accepted" and dossier.message.due is not None and answer.fact.reasons:
                warnings.append(Phrase("it refuses {number}, which is accepted and stays so", number=dossier.number))
            _record(recorder, dossier, answer.fact.but(file=name))
    if matched and not new:
        first = matched[0][1].facts(Answered)
        earlier = next(one.file for one in first if one.identity == matched[0][0].fact.identity)
        if earlier != name:  # Else it has only been saved again, as in a copy of the workspace.
            warnings.append(Phrase("it repeats what {earlier} has said, and changes nothing", earlier=earlier))
    # A mere receipt opens and closes no gate.
    if locations := {dossier.location for answer, dossier in matched if answer.fact.verdict != "received"}:
        settlement_store.wake_for_the_market(connection, locations)
    return Taken(recorder.save(), [Problem(cause, "", name, warning=True) for cause in warnings])


def _signature(path: Path) -> str | None:
    try:
        stat = path.stat()
    except OSError:
        return None
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"


def forget_refusal(connection: Connection, name: str) -> None:
    ledger.lock(connection)  # Before any row, so that two workers cannot wait for each other.
    connection.execute(delete(refused_answers).where(refused_answers.c.path == name))


@dataclass(frozen=True)
class Inbox:
    folder: Path
    _catalogs: CatalogReader = field(default_factory=CatalogReader)

    def name_of(self, path: Path) -> str:
        name = path.relative_to(self.folder.parent).as_posix()
        return name.encode(errors="backslashreplace").decode()

    def unread(self, connection: Connection, paths: Iterable[Path]) -> list[Path]:
        """Those of them that are new or have changed."""
        named = {self.name_of(path): path for path in sorted(paths)}
        seen = {row.path: row.signature for row in rows_in(connection, select(files), files.c.path, named)}
        return [path for name, path in named.items() if _signature(path) not in (None, seen.get(name))]

    def still_refused(self, connection: Connection) -> list[Problem]:
        """As warnings. The refusal of a file that has been taken away is forgotten."""
        problems = []
        for row in connection.execute(select(refused_answers).order_by(refused_answers.c.path)).all():
            if (self.folder.parent / row.path).exists():
                problems.append(Problem(from_column(row.cause), from_column(row.remedy), row.path, warning=True))
            else:
                forget_refusal(connection, row.path)
        return problems

    def take(self, connection: Connection, paths: Iterable[Path], now: datetime) -> Taken:
        """A refused file is not read again until it changes: a number that is unknown today may be given out later."""
        taken = Taken()
        for path in paths:
            forget_refusal(connection, name := self.name_of(path))
            upsert(connection, files, [(name, _signature(path) or "")])
            try:
                of_file = take_file(connection, path, name, now, catalogs=self._catalogs)
            except Refusal as refusal:
                cause = _printable(refusal.problem.cause)
                problem = replace(
                    refusal.problem, cause=Phrase("{cause}; nothing was taken from it", cause=cause), file=name
                )
                upsert(connection, refused_answers, [(name, as_column(problem.cause), as_column(problem.remedy))])
                of_file = Taken(problems=[problem])
            taken.events += of_file.events
            taken.problems += of_file.problems
        return taken
