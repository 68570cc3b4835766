"""An invoice under judgement, with all that its recipient knows."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from netzbill.phrases import Phrase
from netzbill_market.checking import lacks
from netzbill_market.checking.articles import IDS_FROM
from netzbill_market.checking.messages import Invoice
from netzbill_market.checking.records import Correspondence, Records
from netzbill_market.checking.spans import Span, working_day
from netzbill_market.checking.supply import Supply
from netzbill_market.checking.verdicts import Report

WORKING_DAYS_TO_PAY = 10


@dataclass
class Case:
    invoice: Invoice
    records: Records
    report: Report
    stated_arrival: date | None

    @cached_property
    def known(self) -> Correspondence:
        return self.records.between(self.invoice.head.sender, self.invoice.head.recipient)

    @cached_property
    def supply(self) -> Supply | None:
        slices = self.records.slices(self.invoice.head.recipient, self.invoice.location)
        return None if slices is None else Supply(slices)

    @property
    def arrived_on(self) -> date:
        return self.stated_arrival or self.invoice.head.sent_on

    def would_have(self, *kinds: str) -> bool:
        """Whether the lack of such a sheet or MSCONS is the operator's fault, and not just a gap in the folder."""
        return self.records.is_complete or not self.known.expected_kinds.isdisjoint(kinds)

    def overlapping(self, span: Span, *types: str) -> Invoice | None:
        """An invoice that stands for some of these days."""
        standing = self.known.standing(self.invoice.location, *types)
        return next((one for one in standing if one.period.shared_days(span)), None)

    # Steps that several trees have, each under its own number.

    def check_date(self, step: int) -> None:
        """A receipt shows by when the file had arrived, unless it claims to be older than the file."""
        receipts = (receipt.head.sent_on for receipt in self.known.receipts_for(self.invoice))
        made_on = self.invoice.head.packed.date()
        arrived_by = self.stated_arrival or min((day for day in receipts if day >= made_on), default=None)
        if arrived_by is None:
            self.report.leave(lacks.ARRIVAL, step)
        elif self.invoice.issued_on > arrived_by:
            self.report.fail(
                step,
                Phrase(
                    "it is dated {issued_on}, and was there on {arrived_by}",
                    issued_on=self.invoice.issued_on,
                    arrived_by=arrived_by,
                ),
            )

    def check_number(self, step: int | None) -> None:
        if earlier := self.known.invoices.get(self.invoice.head.number):
            self.report.fail(
                step,
                Phrase("{number} first came on {sent_on}", number=earlier.head.number, sent_on=earlier.head.sent_on),
            )

    def check_time_to_pay(self, step: int) -> None:
        earliest = working_day(self.arrived_on, WORKING_DAYS_TO_PAY + 1)
        if self.invoice.due_on < earliest:
            self.report.fail(
                step,
                Phrase(
                    "it is due on {due_on}, and the earliest day is {earliest}",
                    due_on=self.invoice.due_on,
                    earliest=earliest,
                ),
            )
        elif self.stated_arrival is None:
            self.report.leave(lacks.ARRIVAL, step)

    def check_time_from_date(self, step: int | None) -> None:
        earliest = working_day(self.invoice.issued_on, WORKING_DAYS_TO_PAY)
        if self.invoice.due_on < earliest:
            self.report.fail(
                step,
                Phrase(
                    "it is due on {due_on}, and the earliest day is {earliest}",
                    due_on=self.invoice.due_on,
                    earliest=earliest,
                ),
            )

    def check_time_to_refund(self, step: int | None) -> None:
        issued_on, due_on = self.invoice.issued_on, self.invoice.due_on
        if due_on >= working_day(issued_on, WORKING_DAYS_TO_PAY + 1):
            latest = working_day(issued_on, WORKING_DAYS_TO_PAY)
            self.report.fail(
                step,
                Phrase(
                    "the refund is due on {due_on}, and the latest working day is {latest}",
                    due_on=due_on,
                    latest=latest,
                ),
            )

    def check_supplied(self, never: int, partly: int) -> None:
        """Billing terms list article ids, so they need not cover the days before there were any."""
        period = self.invoice.period
        if self.supply is None or period.end <= IDS_FROM:
            self.report.leave(lacks.TERMS, never, partly)
        elif gaps := self.supply.gaps(period._replace(start=max(period.start, IDS_FROM))):
            self.report.fail(
                never if gaps == [period] else partly, Phrase("no billing terms cover {span}", span=gaps[0].words)
            )
