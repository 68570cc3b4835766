"""Gives drafts their number, dates and parties, and cancels what they replace."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from netzbill.documents import Document
from netzbill.events import RunningState, UsageMeasured
from netzbill.legal_time import day_of
from netzbill.model import Model
from netzbill.money import ZERO_EUR
from netzbill.parties import Parties
from netzbill.prices.library import Library
from netzbill.prices.sheet import Sheet
from netzbill.usage import OrderUsage
from netzbill_aggregator.drafts import Draft

WORKING_DAYS_TO_PAY = 10
SERIAL_DIGITS = 8


class Inputs(Model):
    """What an invoice was computed from. It is kept with the invoice, so that this can be explained and checked."""

    measured: UsageMeasured
    state_before: RunningState | None
    followed: tuple[str, ...]


@dataclass(slots=True)
class Entry:
    serial: int
    period: str
    document: Document
    inputs: Inputs | None


@lru_cache(maxsize=16)
def due_date(issued_on: date) -> date:
    """Ten working days of the market's calendar after receipt, which is taken to be the next one."""
    from bdew_datetimes import get_next_working_day  # slow to import, and most runs issue nothing

    day = issued_on
    for _ in range(WORKING_DAYS_TO_PAY + 1):
        day = get_next_working_day(day)
    return day


@dataclass
class Issuer:
    library: Library
    now: datetime
    serial: int
    """The last one given out."""
    entries: list[Entry] = field(default_factory=list)
    issued: dict[str, Document] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._today = day_of(self.now)

    def _head(self, prefix: str) -> dict[str, Any]:
        number = prefix + str(self.serial + 1).zfill(SERIAL_DIGITS)
        return {"number": number, "issued_at": self.now, "issued_on": self._today, "due_on": due_date(self._today)}

    def _enter(self, period: str, document: Document, inputs: Inputs | None) -> Document:
        self.serial += 1
        self.entries.append(Entry(self.serial, period, document, inputs))
        self.issued[document.number] = document
        return document

    def issue(self, draft: Draft, inputs: Inputs, replaces: str | None) -> Document:
        measured = inputs.measured
        usage, contract = measured.usage, measured.usage.contract
        parties = self.library.get(Parties, measured.parties)
        net, vat = sum((tax.net for tax in draft.taxes), ZERO_EUR), sum((tax.vat for tax in draft.taxes), ZERO_EUR)
        if isinstance(usage, OrderUsage):
            commodity = self.library.get(Sheet, usage.sheet).commodity
        else:
            commodity = "gas" if contract and contract.commodity == "gas" else "electricity"
        document = Document(
            **self._head(parties.operator.number_prefix),
            type="instalment" if draft.subject == "instalment" else "invoice",
            cancels=None,
            replaces=replaces,
            subject=draft.subject,
            cycle=draft.cycle,
            location=measured.location,
            commodity=commodity,
            metering=contract.metering if contract else None,
            level=contract.level if contract else None,
            site=contract.site if contract else None,
            period_start=measured.period.start,
            period_end=measured.period.end,
            operator=parties.operator,
            supplier=parties.suppliers[usage.supplier],
            lines=draft.lines,
            taxes=draft.taxes,
            net=net,
            vat=vat,
            gross=net + vat,
            set_offs=draft.set_offs,
            due=net + vat - sum(set_off.gross for set_off in draft.set_offs),
            notices=draft.notices,
        )
        return self._enter(measured.period.key, document, inputs)

    def cancel(self, period: str, document: Document) -> Document:
        head = self._head(document.operator.number_prefix)
        return self._enter(period, negated(document).but(**head), None)


def negated(document: Document) -> Document:
    """A document's cancellation, but for its own number and dates."""
    return document.but(
        type="cancellation",
        cancels=document.number,
        replaces=None,
        lines=tuple(line.negated() for line in document.lines),
        taxes=tuple(tax.but(net=-tax.net, vat=-tax.vat) for tax in document.taxes),
        set_offs=tuple(s.but(net=-s.net, vat=-s.vat, gross=-s.gross) for s in document.set_offs),
        net=-document.net,
        vat=-document.vat,
        gross=-document.gross,
        due=-document.due,
        notices=(),
    )
