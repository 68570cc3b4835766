"""Gives drafts their number, dates and parties, and cancels what they replace."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from itertools import filterfalse
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from netzbill import due_dates
from netzbill.contracts import Site
from netzbill.derived import Derived
from netzbill.documents import SERIAL_DIGITS, Document, SetOff
from netzbill.events import RunningState, UsageMeasured
from netzbill.legal_time import day_of
from netzbill.lines import Line
from netzbill.money import ZERO_EUR
from netzbill.parties import Parties
from netzbill.prices.library import Library
from netzbill.prices.sheet import Sheet
from netzbill_aggregator import reasons
from netzbill_aggregator.drafts import Draft, paid_elsewhere

WORKING_DAYS_TO_PAY = 10


class Inputs(Derived, kw_only=True):
    """What an invoice was computed from. It is kept with the invoice, so that this can be explained and checked."""

    measured: UsageMeasured
    state_before: RunningState | None
    followed: tuple[str, ...]
    taken_over: tuple[Line, ...] = ()
    """The lines that it takes back, if the former system has billed the month before."""
    rules: int = 1
    """The edition of netzbill's rules under which it was priced."""


class Entry(Struct):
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


def _set_off(instalment: Document) -> SetOff:
    return SetOff(
        number=instalment.number,
        issued_on=instalment.issued_on,
        period_start=instalment.period_start,
        vat_percent=instalment.taxes[0].percent,
        net=instalment.net,
        vat=instalment.vat,
        gross=instalment.gross,
    )


@dataclass
class Issuer:
    library: Library
    parties: Parties
    """As they are today."""
    now: datetime
    serial: int
    """The last one given out."""
    entries: list[Entry] = field(default_factory=list)
    issued: dict[str, Document] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._today = day_of(self.now)
        self._operator, self._suppliers = self.parties.operator, self.parties.suppliers

    def _next_number(self) -> str:
        return self._operator.number_prefix + str(self.serial + 1).zfill(SERIAL_DIGITS)

    def _head(self, supplier_id: str) -> dict[str, Any]:
        """The next number, and today's dates and parties."""
        return {
            "number": self._next_number(),
            "issued_at": self.now,
            "issued_on": self._today,
            "due_on": due_date(self._today),
            "operator": self._operator,
            "supplier": self._suppliers[supplier_id],
        }

    def _enter(self, period: str, document: Document, inputs: Inputs | None) -> Document:
        if document.supplier.edifact:
            document = document.but(due_on=due_dates.in_the_market(document))
        self.serial += 1
        self.entries.append(Entry(self.serial, period, document, inputs))
        self.issued[document.number] = document
        return document

    def issue(self, draft: Draft, inputs: Inputs, followed: Sequence[Document], replaces: str | None) -> Document:
        """`followed` are the documents that it takes back or sets off, all issued by now."""
        measured = inputs.measured
        usage, contract = measured.usage, measured.usage.contract
        lines, set_offs = draft.lines, paid_elsewhere(usage)
        if followed:
            number = followed[0].number  # What takes back a draft has had no number to name.
            lines = tuple([replace(line, taken_from=number) if line.taken_from == "" else line for line in lines])
            set_offs += tuple([_set_off(one) for one in followed if one.type == "instalment"])
        net = vat = paid = ZERO_EUR
        for tax in draft.taxes:
            net, vat = net + tax.net, vat + tax.vat
        for set_off in set_offs:
            paid += set_off.gross
        if usage.kind == "order":
            commodity = self.library.get(Sheet, usage.sheet).commodity
        else:
            commodity = "gas" if contract and contract.commodity == "gas" else "electricity"
        document = Document(
            number=self._next_number(),
            issued_at=self.now,
            issued_on=self._today,
            due_on=due_date(self._today),
            operator=self._operator,
            supplier=self._suppliers[draft.supplier_id],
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
            lines=lines,
            taxes=draft.taxes,
            net=net,
            vat=vat,
            gross=net + vat,
            set_offs=set_offs,
            due=net + vat - paid,
            notices=draft.notices,
        )
        return self._enter(measured.period.key, document, inputs)

    def cancel(self, period: str, document: Document, reason: str) -> Document:
        head = self._head(document.supplier.market_id)
        return self._enter(period, negated(document).but(**head, notices=(reasons.of_cancellation(reason),)), None)

    def reissue(self, period: str, document: Document, inputs: Inputs, site: Site | None) -> Document:
        """Cancels a document, and issues its lines again with today's names and addresses."""
        self.cancel(period, document, reasons.ADDRESS)
        notices = (reasons.of_replacement(reasons.ADDRESS), *filterfalse(reasons.is_one, document.notices))
        head = self._head(document.supplier.market_id)
        return self._enter(period, document.but(**head, replaces=document.number, site=site, notices=notices), inputs)


def negated(document: Document) -> Document:
    """A document's cancellation, but for its own number, dates, addresses and reason."""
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
