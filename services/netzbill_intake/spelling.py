"""Two adjoining rows whose users differ only in spelling. A new user restarts the year and the peak, so it is asked."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise

from netzbill.contracts import continues, tenancies
from netzbill.legal_time import year_end
from netzbill.model import fingerprint
from netzbill.phrases import Phrase
from netzbill.usage import MeteredUsage, Period
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_FILLERS = {"gmbh", "mbh", "ag", "kg", "ohg", "gbr", "ug", "se", "eg", "ev", "ek", "co", "und", "fa", "firma"}
_FILLERS |= {"herr", "frau", "dr", "familie"}
_TYPO_FROM_LETTERS = 5


def _words(name: str) -> list[str]:
    """Without case, accents, punctuation, titles and legal forms."""
    text = unicodedata.normalize("NFC", name).casefold().translate(_UMLAUTS).replace(".", "")
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", plain)
    return [word for word in words if word not in _FILLERS] or words


def _is_a_typo(one: str, other: str) -> bool:
    """One letter is missing, added, changed or has swapped places."""
    matching = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    length = max(len(one), len(other))
    return (one + other).isalpha() and length >= _TYPO_FROM_LETTERS and length - matching <= 1


def are_alike(one: str, other: str) -> bool:
    first, second = _words(one), _words(other)
    if "".join(first) == "".join(second) or sorted(first) == sorted(second):
        return bool(first)
    return len(first) == len(second) and all(a == b or _is_a_typo(a, b) for a, b in zip(first, second, strict=True))


def _questions(facts: Facts) -> Iterator[tuple[Period, Stop]]:
    """Each with the days whose invoices depend on the answer."""
    for earlier, later in pairwise(tenancies(facts.terms.contracts)):
        was, now = earlier[0].connection_user, later[0].connection_user
        if not (was and are_alike(was, now) and continues(earlier[-1], later[0].but(connection_user=""))):
            continue
        if (token := fingerprint(f"spelling {later[0].start} {was} {now}")) not in facts.released:
            stop = Stop(
                cause="spelling",
                message=Phrase(
                    "The connection user is {was!r} until {last_day}, and then {now!r}",
                    was=was,
                    last_day=earlier[-1].last_day,
                    now=now,
                ),
                remedy=Phrase(
                    "If that is one user, spell both alike in contracts.csv. If not, use `netzbill release`."
                ),
                token=token,
            )
            yield Period(key="", start=earlier[-1].last_day, end=year_end(later[0].start)), stop


def hold_until_answered(facts: Facts, outcomes: Sequence[Outcome]) -> None:
    for days, stop in _questions(facts):
        for outcome in outcomes:
            if isinstance(outcome.result, MeteredUsage) and outcome.period.overlaps(days.start, days.end):
                outcome.result = stop
