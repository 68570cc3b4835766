"""Which column each heading of a table stands for."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from netzbill.phrases import Phrase, joined
from netzbill.problems import Problem, Unusable
from netzbill.text import folded
from netzbill_workspace import german, wording

HOUSE_NUMBER = "house_number"
_UNIT = re.compile(r"(?:\bin |[ _(\[]+)(?:kwh|kw|eur|euro|€|%|ct/kwh|kwh/m³)[)\]]?$", re.IGNORECASE)
_GERMAN_TYPO = 0.88
"""Higher than for netzbill's own names, since German headings share long parts such as -nummer."""


def plain(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip(' \t\u00a0\u200b\ufeff"').lower())


def _key(heading: str) -> str:
    return folded(_UNIT.sub("", heading.strip(' "')))


class Headings:
    def __init__(self, known: Collection[str], words: german.Words, is_foreign: bool = False) -> None:
        """A foreign table is no workspace's: it has many columns that are of no concern, and none is a slip."""
        self._known, self._is_foreign = known, is_foreign
        self._clear: dict[str, list[str]] = {}
        self._vague: dict[str, list[str]] = {}
        self._spelt: dict[str, str] = {}
        self._words = words
        for column in (column for column in words if column in known):
            for word in words[column].split(", "):
                (self._vague if word.endswith("?") else self._clear).setdefault(folded(word), []).append(column)
                self._spelt[folded(word)] = word.rstrip("?")
        if any(column.endswith("street") for column in known):
            self._clear |= {word: [HOUSE_NUMBER] for word in german.HOUSE_NUMBER}

    def columns(self, header: Sequence[str]) -> list[str]:
        """For each heading its column, or "". netzbill's own name goes before a German one, and that before a vague."""
        columns = [plain(heading) if plain(heading) in self._known else "" for heading in header]
        for meanings in (self._clear, self._vague):
            taken = set(columns)
            for index, heading in enumerate(header):
                free = (column for column in meanings.get(_key(heading), ()) if column not in taken)
                columns[index] = columns[index] or next(free, "")
        return columns

    def in_german(self, column: str) -> str:
        return self._words.get(column, column).partition(",")[0].rstrip("?")

    def _resembling(self, heading: str, present: Collection[str]) -> str | None:
        absent = [column for column in self._known if column not in present]
        words = [word for word, columns in (self._vague | self._clear).items() if set(columns) & set(absent)]
        if close := get_close_matches(_key(heading), words, n=1, cutoff=_GERMAN_TYPO):
            return self._spelt[close[0]]
        return wording.resembling(plain(heading), absent)

    def check(self, header: Sequence[str], file: str, line: int) -> list[Problem]:
        """Warnings of the columns that are ignored. Raises Unusable where one may be meant to count."""
        columns, warnings = self.columns(header), []
        for heading, column in zip(map(str.strip, header), columns, strict=True):
            if column and columns.count(column) > 1:
                twins = sorted({one.strip() for one, other in zip(header, columns, strict=True) if other == column})
                cause = Phrase("the column {column} stands twice", column=column) + (
                    Phrase(", as {twins}", twins=joined(Phrase(" and "), twins)) if twins[1:] else ""
                )
                raise Unusable([Problem(cause, Phrase("Remove one."), file, line)])
            if column or not plain(heading) or self._is_foreign:
                continue
            if meanings := self._clear.get(_key(heading)) or self._vague.get(_key(heading)):
                cause = Phrase(
                    "the column {heading} is ignored, since another stands for {column}",
                    heading=heading,
                    column=meanings[0],
                )
            elif meant := self._resembling(heading, columns):  # A misspelt column would bill as if it were empty.
                raise Unusable(
                    [
                        Problem(
                            Phrase("the column {heading} is not known", heading=plain(heading)),
                            Phrase("Is it {meant}?", meant=meant),
                            file,
                            line,
                        )
                    ]
                )
            else:
                cause = Phrase("the column {heading} is not known and is ignored", heading=plain(heading))
            warnings.append(Problem(cause, "", file, line, warning=True))
        return warnings
