"""What the check says of one message."""

from dataclasses import dataclass
from typing import Literal

from netzbill.phrases import Phrase
from netzbill_market.checking import codes

Kind = Literal["invoice", "cancellation", "delivery note", "message"]


@dataclass(frozen=True)
class Finding:
    tree: str
    step: int | None
    """None, with an empty code, for a demand of the handbook."""
    code: str
    line: int | None
    detail: str

    @property
    def text(self) -> str:
        meaning = codes.meaning(self.tree, self.code) or Phrase("The message breaks a rule of its handbook")
        return Phrase("{meaning}: {detail}.", meaning=meaning, detail=self.detail)


@dataclass(frozen=True)
class Undecided:
    tree: str
    steps: tuple[int, ...]
    lacks: str


@dataclass(frozen=True)
class Verdict:
    number: str
    kind: Kind
    source: str
    location: str
    tree: str
    findings: tuple[Finding, ...]
    undecided: tuple[Undecided, ...]

    @property
    def rejected(self) -> bool:
        return bool(self.findings)


class Report:
    """Collects what the steps of one tree find."""

    def __init__(self, tree: str) -> None:
        self.tree = tree
        self._findings: dict[Finding, None] = {}
        self._undecided: dict[str, set[int]] = {}

    def fail(self, step: int | None, detail: str, line: int | None = None) -> None:
        step = None if step is None else codes.step_in(self.tree, step)
        code = "" if step is None else codes.CODES[self.tree, step]
        self._findings[Finding(self.tree, step, code, line, detail)] = None

    def leave(self, lacks: str, *steps: int) -> None:
        """Leaves steps undecided for lack of something."""
        self._undecided.setdefault(lacks, set()).update(codes.step_in(self.tree, step) for step in steps)

    def verdict(self, number: str, kind: Kind, source: str, location: str) -> Verdict:
        undecided = (Undecided(self.tree, tuple(sorted(steps)), lacks) for lacks, steps in self._undecided.items())
        return Verdict(number, kind, source, location, self.tree, tuple(self._findings), tuple(undecided))
