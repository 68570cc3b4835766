"""A supplier's side of an outbox and an inbox. It reads with pydifact, and writes its answers by hand."""

import json
from dataclasses import dataclass
from decimal import Decimal
from itertools import count

from tests.support.outside_readers import Edifact
from tests.support.workspaces import netzbill
from tools.samples.workspaces import SUPPLIERS

_NUMBERS = count(1)


@dataclass
class Received:
    file: str
    reference: str
    sender: str
    recipient: str
    content: Edifact

    @property
    def number(self):
        return self.content.all("BGM")[0][1][0]

    @property
    def use_case(self):
        return self.content.values("RFF", "Z13")[0]

    @property
    def due(self):
        return Decimal(self.content.value("MOA", "9"))

    @property
    def is_invoic(self):
        return self.use_case.startswith("31")

    @property
    def is_note(self):
        return self.use_case in ("13016", "13019")


def messages_in(folder):
    """In the order of their files' references."""
    found = []
    for path in sorted(folder.glob("*.txt"), key=lambda path: path.stem.rpartition("_")[2]):
        whole = Edifact(path.read_bytes())
        _, sender, recipient, _, reference, *_ = whole.all("UNB")[0]
        found += [Received(path.name, reference[0], sender[0], recipient[0], one) for one in whole.groups("UNH", "UNZ")]
    return found


def _parties(about):
    code = 332 if about.recipient.startswith("98") else 293
    return [f"NAD+MS+{about.recipient}::{code}", f"NAD+MR+{about.sender}::{code}"]


def _file(about, identifier, *body):
    code, reference = 502 if about.recipient.startswith("98") else 500, f"A{next(_NUMBERS)}"
    message = [f"UNH+1+{identifier}", *body, f"UNT+{len(body) + 2}+1"]
    head = f"UNB+UNOC:3+{about.recipient}:{code}+{about.sender}:{code}+261102:0900+{reference}"
    return ("UNA:+.? '" + "'".join([head, *message, f"UNZ+1+{reference}"]) + "'").encode("latin-1")


_DATED = "DTM+137:202611020900?+00:303"


def _remadv(about, kind, use_case, documents, total):
    head = [f"BGM+{kind}+AV{next(_NUMBERS)}", _DATED, f"RFF+Z13:{use_case}", *_parties(about), "CUX+2:EUR:11"]
    return _file(about, "REMADV:D:05A:UN:2.9e", *head, *documents, "UNS+S", f"MOA+12:{total}")


def _document(invoice, paid):
    return [
        f"DOC+{invoice.content.all('BGM')[0][0][0]}+{invoice.number}",
        f"MOA+9:{invoice.due}",
        f"MOA+12:{paid}",
        _DATED,
    ]


def payment(*invoices):
    documents = [segment for invoice in invoices for segment in _document(invoice, invoice.due)]
    return _remadv(invoices[0], 481, 33001, documents, sum(invoice.due for invoice in invoices))


def rejection(invoice, code, line=None, text="Bitte prüfen"):
    reason = [*([f"DLI+1+{line}"] if line else []), f"AJT+{code}+E_0406", f"FTX+ABO+++{text}"]
    return _remadv(invoice, 239, 33004 if line else 33003, [*_document(invoice, 0), *reason], 0)


def note_answer(note, contested_by=None):
    status = f"STS+Z25+Z31+{contested_by}:E_0456" if contested_by else "STS+Z25+Z30+A07:E_0456"
    head = [f"BGM+Z33+IF{next(_NUMBERS)}", _DATED, *reversed(_parties(note))]
    return _file(note, "IFTSTA:D:18A:UN:2.0g", *head, "CNI+1", status, "RFF+Z13:21035", f"RFF+ACW:{note.number}")


def syntax_error(message):
    report = f"UCI+{message.reference}+{message.sender}:500+{message.recipient}:500+4"
    return _file(message, "CONTRL:D:3:UN:2.0b", report, "UCM+1+INVOIC:D:06A:UN:2.8e+4+29+UNT")


def not_processable(message):
    head = [f"BGM+313+AP{next(_NUMBERS)}", _DATED, f"RFF+ACE:{message.reference}", *_parties(message)]
    return _file(message, "APERAK:D:07B:UN:2.2", *head, "ERC+Z10", "RFF+ACW:1", f"RFF+AGO:{message.number}")


class Counterpart:
    """All suppliers at once, behind a folder with inbox/ and outbox/."""

    def __init__(self, folder):
        self.folder = folder
        self._seen = set()

    def all(self, *use_cases):
        return [one for one in messages_in(self.folder / "outbox") if not use_cases or one.use_case in use_cases]

    def new(self):
        """What has come since the last call."""
        new = [one for one in self.all() if one.file not in self._seen]
        self._seen.update(one.file for one in new)
        return new

    def answer(self, content, name=None):
        path = self.folder / "inbox" / (name or f"answer-{next(_NUMBERS):05}.txt")
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".tmp").write_bytes(content)
        return path.with_suffix(".tmp").rename(path)

    def pay(self, messages):
        """One advice from each supplier, for the INVOICs among these."""
        invoices = [one for one in messages if one.is_invoic]
        for supplier in {one.recipient for one in invoices}:
            self.answer(payment(*(one for one in invoices if one.recipient == supplier)))


def put_on_edifact(workspace):
    header, *rows = SUPPLIERS.splitlines()
    workspace.write("suppliers.csv", "\n".join([f"{header},edifact", *(f"{row},yes" for row in rows), ""]))


def open_items(folder, *arguments, env=None):
    result = netzbill("open-items", folder, "--format", "jsonl", *arguments, env=env)
    assert result.status == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]
