"""What suppliers answer, read from a file: REMADV, IFTSTA, CONTRL and APERAK."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from netzbill.correspondence import Answered, Reason, Verdict
from netzbill.model import fingerprint
from netzbill.phrases import Phrase, joined
from netzbill.problems import Refusal
from netzbill_edifact import reading, writing
from netzbill_edifact.syntax import Segment

ASK_AGAIN = Phrase("Ask the sender for a sound one.")
_ACCEPTS, _REJECTS = ("33001",), ("33002", "33003", "33004")


@dataclass(frozen=True)
class Answer:
    """It names one of the operator's messages by its number, or else a whole interchange or a place in one."""

    sender: str
    recipient: str
    fact: Answered
    number: str = ""
    reference: str = ""
    position: str = ""
    paid_eur: Decimal | None = None


@dataclass(frozen=True)
class _Message:
    sender: str
    recipient: str
    identifier: tuple[str, ...]
    body: Sequence[Segment]

    def answer(self, verdict: Verdict, own: Sequence[Segment], reasons: Sequence[Reason] = ()) -> Answer:
        """`own` is the message without what it says about others."""
        written = tuple(writing.segment(one.tag, *map(tuple, one.elements)) for one in own)
        fact = Answered(
            identifier=self.identifier,
            segments=written,
            identity=fingerprint(repr((self.sender, self.identifier[0], written))),
            verdict=verdict,
            reasons=tuple(reasons),
        )
        return Answer(self.sender, self.recipient, fact)


def _broken(cause: str) -> Refusal:
    return Refusal(cause, ASK_AGAIN)


def _first(segments: Sequence[Segment], tag: str, qualifier: str | None = None) -> Segment | None:
    return next((one for one in segments if one.tag == tag and qualifier in (None, one.get(0))), None)


def _value(segments: Sequence[Segment], tag: str, qualifier: str) -> str:
    found = _first(segments, tag, qualifier)
    return found.get(0, 1) if found else ""


def _amount_eur(segments: Sequence[Segment], qualifier: str) -> Decimal:
    text = _value(segments, "MOA", qualifier).replace(",", ".")
    if not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,15})?", text):
        raise _broken(Phrase("the amount MOA+{qualifier} is missing or is no number", qualifier=qualifier))
    return Decimal(text)


def _groups(segments: Sequence[Segment], tag: str) -> tuple[list[Segment], list[list[Segment]]]:
    """What stands before the first segment with this tag, and the groups that each of those opens."""
    groups: list[list[Segment]] = [[]]
    for segment in segments:
        if segment.tag == tag:
            groups.append([])
        groups[-1].append(segment)
    return groups[0], groups[1:]


def _text(segments: Sequence[Segment]) -> str:
    texts = ("".join(one.elements[3]) for one in segments if one.tag == "FTX" and len(one.elements) > 3)
    return "".join(sign if sign.isprintable() else " " for sign in "; ".join(filter(None, texts)))


def _adjustments(segments: Sequence[Segment], line: int | None) -> Iterator[Reason]:
    for group in _groups(segments, "AJT")[1]:
        yield Reason(tree=group[0].get(1), code=group[0].get(0), line=line, text=_text(group))


def _rejection(document: Sequence[Segment]) -> Iterator[Reason]:
    of_the_whole, lines = _groups(document, "DLI")
    yield from _adjustments(of_the_whole, None)
    for group in lines:
        if not re.fullmatch(r"[0-9]{1,6}", line := group[0].get(1)):
            raise _broken(Phrase("a rejected line has no number"))
        yield from _adjustments(group, int(line))


def _remadv(message: _Message) -> Iterator[Answer]:
    details, summaries = _groups(message.body, "UNS")
    head, documents = _groups(details, "DOC")
    if (use_case := _value(head, "RFF", "Z13")) not in _ACCEPTS + _REJECTS:
        raise _broken(Phrase("a REMADV has the unknown Prüfidentifikator {use_case!r}", use_case=use_case[:10]))
    if not (documents and summaries):
        raise _broken(Phrase("a REMADV lacks its invoices or its total"))
    if (total_eur := _amount_eur(summaries[0], "12")) != (sum_eur := sum(_amount_eur(one, "12") for one in documents)):
        raise _broken(
            Phrase(
                "a REMADV gives the total {total_eur} €, but its amounts add up to {sum_eur} €",
                total_eur=total_eur,
                sum_eur=sum_eur,
            )
        )
    for document in documents:
        number, paid_eur = document[0].get(1), _amount_eur(document, "12")
        own = [*head, *document, Segment("UNS", [["S"]]), Segment("MOA", [["12", f"{paid_eur:f}"]])]
        if use_case in _ACCEPTS:
            yield replace(message.answer("accepted", own), number=number, paid_eur=paid_eur)
        elif paid_eur:
            raise _broken(
                Phrase(
                    "a REMADV rejects {number} and yet pays {paid_eur} € of it", number=number[:40], paid_eur=paid_eur
                )
            )
        else:
            yield replace(message.answer("rejected", own, list(_rejection(document))), number=number)


def _iftsta(message: _Message) -> Iterator[Answer]:
    head, cases = _groups(message.body, "CNI")
    for case in cases or [head]:
        status, own = _first(case, "STS", "Z25"), [*head, *case] if cases else head
        if status is None or status.get(1) not in ("Z30", "Z31"):
            raise Refusal(
                Phrase("an IFTSTA is no answer to a delivery note"),
                Phrase("Have the gateway route it to another system."),
            )
        if status.get(1) == "Z30":
            answer = message.answer("accepted", own)
        else:
            stated = [f"{one.get(0, 1)} {one.get(0, 2)}" for one in case if one.tag == "QTY"]
            text = joined(
                "; ",
                filter(None, [_text(case), *(Phrase("the supplier has {quantity}", quantity=one) for one in stated)]),
            )
            answer = message.answer("rejected", own, [Reason(tree=status.get(2, 1), code=status.get(2), text=text)])
        yield replace(answer, number=_value(case, "RFF", "ACW"))


def _contrl(message: _Message) -> Iterator[Answer]:
    """A fault in one message rejects the whole interchange."""
    report = _first(message.body, "UCI")
    if report is None or report.get(3) not in ("4", "7"):
        raise _broken(Phrase("a CONTRL neither confirms nor rejects an interchange"))
    if report.get(3) == "7":
        answer = message.answer("received", [report])
    else:
        reasons = [Reason(tree="CONTRL", code=report.get(4))] if report.get(4) else []
        for head, *details in _groups(message.body, "UCM")[1]:
            codes = [head.get(3), *(one.get(1 if one.tag == "UCS" else 0) for one in details)]
            reasons += [
                Reason(tree="CONTRL", code=code, text=Phrase("in message {number}", number=head.get(0)))
                for code in codes
                if code
            ]
        answer = message.answer("not_received", [report], reasons[:10] or [Reason(tree="CONTRL", code="")])
    yield replace(answer, reference=report.get(0))


def _aperak(message: _Message) -> Iterator[Answer]:
    head, errors = _groups(message.body, "ERC")
    kind, reference = (_first(head, "BGM") or Segment("", [])).get(0), _value(head, "RFF", "ACE")
    if kind == "312":
        yield replace(message.answer("received", head), number=_value(head, "RFF", "AGO"), reference=reference)
        return
    if kind != "313" or not errors:
        raise _broken(Phrase("an APERAK neither accepts a message nor names an error"))
    for error in errors:
        reason = Reason(tree="APERAK", code=error[0].get(0), text=_text(error))
        answer = message.answer("not_received", [*head, *error], [reason])
        number = _value(error, "RFF", "AGO") or _value(head, "RFF", "AGO")
        yield replace(answer, number=number, reference=reference, position=_value(error, "RFF", "ACW"))


_READERS: dict[str, Callable[[_Message], Iterator[Answer]]] = {
    "REMADV": _remadv,
    "IFTSTA": _iftsta,
    "CONTRL": _contrl,
    "APERAK": _aperak,
}


def _decoded(content: bytes) -> str:
    """The market's files are Latin-1, but an editor or a gateway may have saved them otherwise."""
    try:
        is_utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if is_utf_16 else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _segments(content: bytes) -> list[Segment]:
    text = _decoded(content)
    if not re.match(r"\s*UN[AB]", text):
        raise Refusal(Phrase("this is no EDIFACT file"), Phrase("Only suppliers' answers belong here, unpacked."))
    try:
        tokens = list(reading.tokens([text]))
    except Refusal as refusal:
        raise _broken(refusal.problem.cause) from None
    return [one for token in tokens for one in (token.one_by_one() if isinstance(token, reading.Run) else [token])]


def _counts(trailer: Segment, tag: str, count: int) -> bool:
    return trailer.tag == tag and trailer.get(0).lstrip("0") == str(count)


def _messages(content: bytes) -> Iterator[_Message]:
    before, interchanges = _groups(_segments(content), "UNB")
    if before or not interchanges:
        raise _broken(Phrase("the file lacks its envelope"))
    for header, *rest in interchanges:
        stray, messages = _groups(rest[:-1], "UNH")
        if stray or not messages or not _counts(rest[-1], "UNZ", len(messages)):
            raise _broken(Phrase("the file is cut short, or miscounts its messages"))
        sender, recipient = header.get(1), header.get(2)
        for message in messages:
            if not (_counts(message[-1], "UNT", len(message)) and message[0].get(1)):
                raise _broken(Phrase("a message is cut short, or miscounts its segments"))
            for role, party in (("MS", sender), ("MR", recipient)):
                if (named := _first(message, "NAD", role)) and named.get(1) != party:
                    raise _broken(
                        Phrase(
                            "a message names the party {named}, but its envelope {party}",
                            named=named.get(1)[:20],
                            party=party[:20],
                        )
                    )
            yield _Message(sender, recipient, tuple(message[0].elements[1]), message[1:-1])


def read(content: bytes) -> list[Answer]:
    """All of a file's answers or none. Raises Refusal."""
    answers: list[Answer] = []
    for message in _messages(content):
        if (reader := _READERS.get(message.identifier[0])) is None:
            remedy = Phrase("Meter files belong in readings/. Have the gateway route other messages to another system.")
            raise Refusal(
                Phrase(
                    "it holds a {kind}, and only {known} are read",
                    kind=message.identifier[0][:10],
                    known=joined(", ", _READERS),
                ),
                remedy,
            )
        answers += reader(message)
    if not all(answer.number or answer.reference for answer in answers):
        raise _broken(Phrase("an answer does not say which message it is about"))
    return answers
