"""Reading the MSCONS that an operator sends about a market location."""

from collections.abc import Iterator
from datetime import date

from netzbill.phrases import Phrase
from netzbill_edifact.syntax import Segment
from netzbill_market.checking.messages import (
    BALANCED_VOLUME,
    NOTES,
    YEAR_BEFORE_SUPPLY,
    Energy,
    Head,
    Message,
    Peak,
    Quantities,
    Withdrawal,
)
from netzbill_market.checking.reading.fields import Group, number

_CANCELLATION = "1"


def is_needed(title: Segment) -> bool:
    return title.get(0) in (*NOTES, YEAR_BEFORE_SUPPLY, BALANCED_VOLUME)


def _month(value: Group) -> date | None:
    text = value.text("DTM", "306")
    return date.fromisoformat(f"{text[:6]}01") if text else None


def read(head: Head, body: Group) -> Iterator[Message]:
    if body.find("BGM").get(2) == _CANCELLATION:
        if not (original := body.text("RFF", "ACW")):
            raise ValueError(Phrase("RFF+ACW is missing"))
        yield Withdrawal(head, original)
        return
    energies, peaks = [], []
    for position in body.split("LIN")[1]:
        register = position.find("PIA").get(1).rpartition(":")[2]
        if register.startswith(("3.", "4.")):  # reactive
            continue
        for value in position.split("QTY")[1]:
            amount = number(value.find("QTY").get(0, 1), "QTY")
            if ".6." in register:
                peaks.append(Peak(_month(value), amount))
            else:
                energies.append(Energy(register, value.span("163", "164"), amount))
    if not energies:
        raise ValueError(Phrase("it names no energy"))
    yield Quantities(head, body.find("BGM").get(0), body.find("LOC", "172").get(1), tuple(energies), tuple(peaks))
