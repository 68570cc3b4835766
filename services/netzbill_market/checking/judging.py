"""Messages in, verdicts out. Nothing here reads a file or a clock."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime, time
from functools import lru_cache

from netzbill.phrases import Phrase
from netzbill_market.checking import cancellations, codes, form, network, notes, services, treeless
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import INSTALMENT, NOTES, Invoice, Message, Quantities, Unreadable, Withdrawal
from netzbill_market.checking.reading import read
from netzbill_market.checking.records import Records
from netzbill_market.checking.verdicts import Kind, Report, Verdict

_JUDGES = {
    codes.NETWORK: network.judge,
    codes.CANCELLATION: cancellations.judge,
    codes.SERVICE: services.judge,
    codes.GAS_CANCELLATION: cancellations.judge,
    codes.GAS_SERVICE: services.judge,
    codes.HANDBOOK: treeless.judge,
}
# Metering operators' invoices, gas capacity, and self-billed or summed Mehr-/Mindermengen.
_OTHER_USE_CASES = ("31003", "31006", "31007", "31008", "31009", "31010")


def _tree(invoice: Invoice) -> str:
    if invoice.is_cancellation:
        return codes.GAS_CANCELLATION if invoice.is_gas else codes.CANCELLATION
    if invoice.head.use_case == form.SERVICE_CASE:
        return codes.GAS_SERVICE if invoice.is_gas and invoice.type != form.REACTIVE else codes.SERVICE
    return codes.HANDBOOK if invoice.is_gas or invoice.head.use_case == form.IMBALANCE_CASE else codes.NETWORK


def _judge_invoice(invoice: Invoice, records: Records, arrived_on: date | None) -> Verdict:
    head = invoice.head
    if head.use_case in _OTHER_USE_CASES:
        report = Report(codes.HANDBOOK)
        report.leave(f"rules for the use case {head.use_case}; such invoices are not checked")
    else:
        report = Report(_tree(invoice))
        _JUDGES[report.tree](Case(invoice, records, report, arrived_on))
    kind: Kind = "cancellation" if invoice.is_cancellation else "invoice"
    return report.verdict(head.number, kind, head.source, invoice.location)


def _verdict(message: Message, records: Records, arrived_on: date | None) -> Verdict | None:
    head = message.head
    match message:
        case Invoice() if not (
            message.is_copy and head.number in records.between(head.sender, head.recipient).invoices
        ):
            return _judge_invoice(message, records, arrived_on)
        case Quantities() if message.kind in NOTES:
            notes.judge(message, records, arrived_on or head.sent_on, report := Report(codes.NOTE))
            return report.verdict(head.number, "delivery note", head.source, message.location)
        case Unreadable():
            report = Report(codes.HANDBOOK)
            report.fail(
                None, Phrase("this {type} cannot be read, since {fault}", type=message.type, fault=message.fault)
            )
            return report.verdict(head.number or head.reference, "message", head.source, "")
    return None


def _moment(message: Message) -> datetime:
    """Many senders date a message at midnight; its envelope then tells the time."""
    head = message.head
    return max(head.dated, head.packed) if head.dated.time() == time(0) else head.dated


@lru_cache(maxsize=1024)
def _by_value(number: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(35), number)


def in_order(messages: Iterable[Message]) -> list[Message]:
    """As they were sent. Within one minute, in the order that does the sender most justice."""
    messages = list(messages)
    moments = {(one.head.sender, one.head.number): _moment(one) for one in messages}

    def rank(message: Message) -> int:
        match message:
            case Invoice(is_copy=True):
                return 6
            case Quantities() if message.kind in NOTES:
                return 2
            case Withdrawal():
                return 1 if moments.get((message.head.sender, message.original)) != _moment(message) else 2
            case Invoice(is_cancellation=True) if moments.get((message.head.sender, message.original)) != _moment(
                message
            ):
                return 4 if message.type == INSTALMENT else 3
            case Invoice():
                return 5
        return 0

    return sorted(messages, key=lambda one: (_moment(one), rank(one), _by_value(one.head.number), one.head.packed))


def judge_in_turn(
    messages: Sequence[tuple[Message, bool]],
    arrived_on: date | None,
    is_complete: bool,
    sent_otherwise: Collection[str] = (),
) -> Iterator[Verdict]:
    """Judges each message that is marked, by those before it."""
    records = Records((message for message, _ in messages), is_complete, sent_otherwise)
    for message, is_judged in messages:
        if is_judged and (verdict := _verdict(message, records, arrived_on)):
            yield verdict
        records.add(message)


def _parsed(items: Iterable[bytes | Message]) -> Iterator[Message]:
    for item in items:
        yield from read(item) if isinstance(item, bytes) else (item,)


def judge(
    new: Iterable[bytes | Message],
    earlier: Iterable[bytes | Message],
    received_on: date,
    sent_otherwise: Collection[str] = (),
) -> list[Verdict]:
    """A verdict on each INVOIC and delivery note in `new`, by `earlier` and by those before it in `new`.

    A price sheet, billing terms or delivery note that is in neither was never sent. Broken bytes raise a Refusal.
    `sent_otherwise` are the numbers of invoices that the supplier has, although no message here shows them.
    """
    messages = [(one, False) for one in in_order(_parsed(earlier))] + [(one, True) for one in _parsed(new)]
    return list(judge_in_turn(messages, received_on, is_complete=True, sent_otherwise=sent_otherwise))
