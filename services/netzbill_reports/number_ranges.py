"""A range of documents as people type it: NB-00000012..NB-00000020, 12..20, 12.. or 12."""

import re

from sqlalchemy import Connection

from netzbill.documents import SERIAL_DIGITS
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_reports import invoices
from netzbill_reports.invoices import Filter

_NUMBER = re.compile(r"(?:[A-Za-z][A-Za-z0-9]{0,9}-?)?(?P<whole>\d{8})|(?:[A-Za-z]+(?:\d{0,4}-)?)?(?P<short>\d{1,7})")
_REMEDY = Phrase("Correct the range.")


def _serial(number: str) -> int | None:
    """A number ends with its serial, whatever its prefix is."""
    if not (number := number.strip()):
        return None
    if match := _NUMBER.fullmatch(number):
        return int(match["whole"] or match["short"])
    raise Refusal(Phrase("{number!r} is no document's number; a range is written as 12..20", number=number), _REMEDY)


def parse(numbers: str) -> Filter:
    """Raises Refusal."""
    first, dots, last = numbers.partition("..")
    first_serial, last_serial = _serial(first) or 1, _serial(last if dots else first)
    if last_serial is not None and last_serial < first_serial:
        raise Refusal(Phrase("{numbers!r} ends before it begins", numbers=numbers), _REMEDY)
    return Filter(after_serial=first_serial - 1, last_serial=last_serial)


def check_prefixes(connection: Connection, numbers: str) -> None:
    """Raises Refusal for a number with another prefix than the ledger's."""
    for typed in map(str.strip, numbers.split("..")):
        if (serial := _serial(typed)) and not typed.isdigit() and (number := invoices.number_of(connection, serial)):
            prefix = number[:-SERIAL_DIGITS]
            if not re.fullmatch(rf"{prefix.rstrip('-')}-?0*{serial}", typed, re.IGNORECASE):
                cause = Phrase(
                    "there is no document {typed}; the one with that serial is {number}", typed=typed, number=number
                )
                raise Refusal(cause, _REMEDY)
