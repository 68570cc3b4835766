"""Names and numbers in the one spelling in which they are stored for a search, and sought.

The ledger keeps these spellings, so a change here needs a migration that writes them anew.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator

_LEFT_OUT = re.compile(r"[\u0300-\u036f\x00./-]")
_SPELT_OUT = re.compile(r"(?<=[aou])e+|(?<=str)asse")


def words(text: str) -> list[str]:
    """Müller, MUELLER and Muller all give muller; Hauptstraße and Haupt-Str. give hauptstr."""
    plain = _LEFT_OUT.sub("", unicodedata.normalize("NFKD", text).casefold())
    return _SPELT_OUT.sub("", plain).replace(",", " ").split()


def of_meter(number: str) -> str:
    """A meter's number, however its groups were set apart."""
    return re.sub(r"[\W_]", "", number).casefold()


def _texts(values: Iterable[object]) -> Iterator[str]:
    for value in values:
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict):
            yield from _texts(value.values())
        elif isinstance(value, list):
            yield from _texts(value)


def of_terms(stored_terms: str) -> str:
    """Each word of a location's contract rows once, between spaces."""
    found = words(" ".join(_texts(json.loads(stored_terms)["contracts"])))
    return f" {' '.join(dict.fromkeys(found))} "
