"""How netzbill says no: every refusal has a place, a cause and a remedy."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Question:
    """What a meter file leaves open."""

    setting: str
    """The field of the reading options that answers it."""
    choices: tuple[str, ...] = ()
    """The valid answers, if they are few or the file names them. For `columns`, the columns that need a meaning."""


@dataclass(frozen=True, slots=True)
class Problem:
    cause: str
    remedy: str
    file: str = ""
    row: int | None = None
    warning: bool = False
    """A warning refuses nothing and leaves the exit status alone."""
    asks: tuple[Question, ...] = ()
    """An answer to any one of them settles it."""

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, line {self.row}"
        text = f"{self.cause.rstrip('.')}. {self.remedy}".rstrip()
        return f"{place}: {text}" if place else text


class Refusal(Exception):
    """Input or configuration that cannot be used."""

    def __init__(
        self, cause: str, remedy: str, file: str = "", row: int | None = None, *, asks: tuple[Question, ...] = ()
    ) -> None:
        self.problem = Problem(cause, remedy, file, row, asks=asks)
        super().__init__(str(self.problem))


class Unusable(Exception):
    """Configuration with which no command can run; it carries all that is wrong with it."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        super().__init__("\n".join(map(str, problems)))


class NotPriced(Refusal):
    """A rule lacks a price or a fact. The period is held; nothing is billed as zero."""


def family_of(error: Exception) -> set[str]:
    """The full names of an error's classes, by which it is recognised without importing its library."""
    return {f"{kind.__module__}.{kind.__name__}" for kind in type(error).__mro__}
