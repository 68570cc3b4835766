"""Reading what is said about other messages."""

from collections.abc import Iterator

from netzbill_market.checking.messages import NOTES, Answer, Head, Receipt
from netzbill_market.checking.reading.fields import Group

_PAYMENT = "33001"
_NOTE_STATUS, _AGREED = "Z25", "Z30"
_SYNTAX_REFUSED, _CONTENT_REFUSED = "4", "313"


def remadv(head: Head, body: Group) -> Iterator[Answer]:
    for document in body.all("DOC"):
        yield Answer(head, document.get(1), "paid" if head.use_case == _PAYMENT else "rejected")


def iftsta(head: Head, body: Group) -> Iterator[Answer]:
    for group in body.split("STS")[1]:
        if (status := group.find("STS", _NOTE_STATUS)).tag:
            yield Answer(head, group.text("RFF", "ACW"), "agreed" if status.get(1) == _AGREED else "contested")


def comdis(head: Head, body: Group) -> Iterator[Answer]:
    for document in body.all("DOC"):
        if document.get(0) in NOTES:
            yield Answer(head, document.get(1), "upheld")


def contrl(head: Head, body: Group) -> Iterator[Receipt]:
    verdict = body.find("UCI")
    yield Receipt(head, verdict.get(0), "", "", is_refusal=verdict.get(3) == _SYNTAX_REFUSED)


def aperak(head: Head, body: Group) -> Iterator[Receipt]:
    is_refusal = body.find("BGM").get(0) == _CONTENT_REFUSED
    for group in body.split("ERC")[1] or [body]:
        number = group.text("RFF", "AGO") or body.text("RFF", "AGO")
        yield Receipt(head, body.text("RFF", "ACE"), number, group.text("RFF", "TN"), is_refusal)
