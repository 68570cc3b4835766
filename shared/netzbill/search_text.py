"""Names and numbers in the one spelling in which they are stored for a search, and sought.

The ledger keeps these spellings, so a change here needs a migration that writes them anew.
"""

import json
import re
import unicodedata
from collections.abc import Iterator

_LEFT_OUT = re.compile(r"[\u0300-\u036f\x00./-]")
_SPELT_OUT = re.compile(r"(?<=[aou])e+|(?<=str)asse")


def words(text: str) -> list[str]:
    """Müller, MUELLER and Muller all give muller; Hauptstraße and Haupt-Str. give hauptstr."""
    plain = _LEFT_OUT.sub("", unicodedata.normalize("NFKD", text).casefold())
    return _SPELT_OUT.sub("", plain).replace(",", " ").split()


def of_meter(number: str) -> str:
    """A meter's number, however its groups were set apart."""
    return re.sub(r"[\W_]", "", number).casefold()


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)
    elif isinstance(value, str):
        yield value


def of_terms(stored_terms: str) -> str:
    """Each word of a location's contract rows once, between spaces."""
    found = words(" ".join(_texts(json.loads(stored_terms)["contracts"])))
    return f" {' '.join(dict.fromkeys(found))} "
