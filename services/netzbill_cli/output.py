"""Text for the terminal. Data goes to stdout; progress and messages go to stderr."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice

from netzbill.problems import Problem
from netzbill_cli import suggestions

_WIDTHS_FROM_ROWS = 2000


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(message: object = "") -> None:
    sys.stdout.flush()
    print(printable(suggestions.completed(str(message))), file=sys.stderr)


def show(text: object = "") -> None:
    print(printable(str(text)))


def report(problem: Problem) -> None:
    say(f"{'Warning' if problem.warning else 'Refused'}: {problem}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers stand to the right. A long listing starts before all of it has been read."""
    remaining = iter(rows)
    first = list(islice(remaining, _WIDTHS_FROM_ROWS))
    right = [any(isinstance(row[n], Decimal | int) for row in first) for n in range(len(header))]

    def cells(row: Sequence[object]) -> list[str]:
        return [f"{cell:,f}" if isinstance(cell, Decimal) else "" if cell is None else str(cell) for cell in row]

    widths = [max(map(len, column)) for column in zip(*map(cells, [header, *first]), strict=True)]
    for part in ([header], first, remaining):
        for row in part:
            padded = [c.rjust(w) if r else c.ljust(w) for c, w, r in zip(cells(row), widths, right, strict=True)]
            show("  ".join(padded).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; elsewhere one line for each step."""
    if not sys.stderr.isatty():
        announced: set[str] = set()

        def announce(step: str, _done: int, total: int) -> None:
            if total and step not in announced:
                announced.add(step)
                say(f"{step}: {total:,}")

        yield announce
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading contracts", total=None)
        yield lambda step, done, total: bar.update(task, description=step, completed=done, total=total)
