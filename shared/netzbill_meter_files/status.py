"""The words and codes by which tables give the status of a value."""

import re
from functools import lru_cache

from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE, TRUE

MISSING = "-"

# The first match wins: "ungültig" and "nicht plausibel" hold words for a true value.
_MEANINGS = (
    (MISSING, "20|z30", "fehlend|fehlt|missing|kein wert|nicht verwendbar|nicht vorhanden"),
    (
        PROVISIONAL,
        "p|v|f|z18|201|187|l3",
        "vorl|provisional|prelim|fraglich|nicht |not |gestört|ungültig|ungueltig|invalid|unplausib|fehler|vorschlag"
        "|prognose",
    ),
    (SUBSTITUTE, "s|e|67|est|l2", "ersatz|substitut|schätz|schaetz|estimat|interpol|rechne|manuell"),
    (IRREGULAR, "i", "irregular"),
    (TRUE, "|-|t|w|220|val|ok|l1", "wahr|true|gültig|gueltig|valid|gemessen|measured|echt|actual|original|abgelesen"),
)
_PATTERNS = [(letter, re.compile(f"^(?:{codes})$|{words}")) for letter, codes, words in _MEANINGS]


@lru_cache(maxsize=1024)
def status_of(text: str) -> str | None:
    """A status letter, MISSING for a value that is not to be used, or None for an unknown word."""
    return next((letter for letter, pattern in _PATTERNS if pattern.search(text.lower())), None)
