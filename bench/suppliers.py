"""A town's suppliers and its gateway, without netzbill: they empty the outbox, keep books, and answer each file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import NamedTuple

INSTALMENT, INVOICE, PRICE_SHEET, TERMS = "31001", "31002", "27003", "55218"
NOTES = ("13016", "13019")


class Bill(NamedTuple):
    use_case: str
    net_eur: Decimal
    due_eur: Decimal


def _value(message: str, after: str) -> str:
    """What follows the first segment that starts so."""
    return re.split("[+:']", message.partition(f"'{after}")[2], maxsplit=1)[0]


def _kind_and_number(message: str) -> list[str]:
    return message.partition("'BGM+")[2].partition("'")[0].split("+")[:2]


class Suppliers:
    def __init__(self, workspace: Path) -> None:
        self._outbox, self._inbox = workspace / "outbox", workspace / "inbox"
        self._inbox.mkdir()
        self._numbers = count(1)
        self.bills: dict[str, list[Bill]] = defaultdict(list)
        """By location, in the order of arrival."""
        self.use_cases: Counter[str] = Counter()
        self.received_bytes = 0

    def answer(self, at: datetime) -> None:
        """CONTRL confirms each file, IFTSTA agrees to its delivery notes, and one REMADV pays its invoices."""
        for path in sorted(self._outbox.glob("*.txt"), key=lambda path: path.stem.rpartition("_")[2]):
            type, _, operator, supplier, _, reference = path.stem.split("_")
            text = path.read_text("latin-1")
            path.unlink()
            self.received_bytes += len(text)
            messages = text.split("'UNH+")[1:]
            self.use_cases.update(_value(message, "RFF+Z13:") for message in messages)
            route = (supplier, operator, at.astimezone(UTC))
            self._send(*route, "CONTRL:D:3:UN:2.0b", [f"UCI+{reference}+{operator}:500+{supplier}:500+7"])
            dated = f"DTM+137:{at.astimezone(UTC):%Y%m%d%H%M}?+00:303"
            parties = [f"NAD+MS+{supplier}::293", f"NAD+MR+{operator}::293"]
            if type == "INVOIC":
                head = [f"BGM+481+AV{next(self._numbers)}", dated, "RFF+Z13:33001", *parties, "CUX+2:EUR:11"]
                self._send(*route, "REMADV:D:05A:UN:2.9e", [*head, *self._pay(messages, dated)])
            elif notes := [message for message in messages if _value(message, "RFF+Z13:") in NOTES]:
                head = [f"BGM+Z33+IF{next(self._numbers)}", dated, *reversed(parties)]
                self._send(*route, "IFTSTA:D:18A:UN:2.0g", [*head, *_agree(notes)])

    def _pay(self, invoices: Sequence[str], dated: str) -> Iterator[str]:
        total_eur = Decimal(0)
        for invoice in invoices:
            amounts = (Decimal(_value(invoice, after)) for after in ("MOA+125:", "MOA+9:"))
            bill = Bill(_value(invoice, "RFF+Z13:"), *amounts)
            self.bills[_value(invoice, "LOC+172+")].append(bill)
            total_eur += bill.due_eur
            kind, number = _kind_and_number(invoice)
            yield from (f"DOC+{kind}+{number}", f"MOA+9:{bill.due_eur}", f"MOA+12:{bill.due_eur}", dated)
        yield from ("UNS+S", f"MOA+12:{total_eur}")

    def _send(self, supplier: str, operator: str, at: datetime, identifier: str, body: Sequence[str]) -> None:
        reference = f"A{next(self._numbers):06}"
        head = f"UNB+UNOC:3+{supplier}:500+{operator}:500+{at:%y%m%d:%H%M}+{reference}"
        segments = [head, f"UNH+1+{identifier}", *body, f"UNT+{len(body) + 2}+1", f"UNZ+1+{reference}"]
        (self._inbox / f"{reference}.txt").write_text("UNA:+.? '" + "'".join(segments) + "'", "latin-1")


def _agree(notes: Sequence[str]) -> Iterator[str]:
    for place, note in enumerate(notes, 1):
        yield from (f"CNI+{place}", "STS+Z25+Z30+A07:E_0456", "RFF+Z13:21035", f"RFF+ACW:{_kind_and_number(note)[1]}")
