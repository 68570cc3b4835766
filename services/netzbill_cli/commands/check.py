"""`netzbill check`."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands.invoices import Format
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill_market.checking.verdicts import Verdict

_FINDINGS = ("Number", "Location", "Tree", "Step", "Code", "Line", "Finding")
_UNDECIDED = ("Tree", "Messages", "Not decided for lack of", "Steps")


def _as_json(verdict: "Verdict") -> str:
    findings = [
        {"tree": one.tree, "step": one.step, "code": one.code or None, "line": one.line, "text": one.text}
        for one in verdict.findings
    ]
    record = {
        "number": verdict.number,
        "kind": verdict.kind,
        "file": verdict.source,
        "location": verdict.location,
        "tree": verdict.tree,
        "rejected": verdict.rejected,
        "findings": findings,
        "undecided": [{"steps": one.steps, "lacks": one.lacks} for one in verdict.undecided],
    }
    return json.dumps(record)


def _finding_rows(verdicts: Sequence["Verdict"]) -> Iterator[tuple[object, ...]]:
    for verdict in verdicts:
        for one in verdict.findings:
            yield verdict.number, verdict.location or verdict.source, one.tree, one.step, one.code, one.line, one.text


def _undecided_rows(verdicts: Sequence["Verdict"]) -> list[tuple[object, ...]]:
    steps: dict[tuple[str, str], set[int]] = defaultdict(set)
    messages: Counter[tuple[str, str]] = Counter()
    for one in (one for verdict in verdicts for one in verdict.undecided):
        steps[one.tree, one.lacks].update(one.steps)
        messages[one.tree, one.lacks] += 1
    return [
        (tree, messages[tree, lacks], lacks, " ".join(map(str, sorted(steps[tree, lacks]))))
        for tree, lacks in sorted(steps)
    ]


def _summary(verdicts: Sequence["Verdict"]) -> str:
    if not verdicts:
        return "No invoice or delivery note was found."
    kinds = Counter(verdict.kind for verdict in verdicts)
    rejected = sum(verdict.rejected for verdict in verdicts)
    checked = ", ".join(counted(count, kind) for kind, count in sorted(kinds.items()))
    return f"Checked {checked}: {f'{rejected:,} must be rejected' if rejected else 'no finding'}."


def check(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", exists=True, help="EDIFACT files, or one of them.")],
    context: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", exists=True, help="More messages, which are consulted but not judged."),
    ] = None,
    received: Annotated[
        datetime | None, typer.Option(metavar="DATE", formats=["%Y-%m-%d"], help="When the files in FOLDER arrived.")
    ] = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="A missing sheet, note or set of terms was never sent.")
    ] = False,
    form: Annotated[Format, typer.Option("--format", help="For people or for programs.")] = Format.TABLE,
) -> None:
    """Judge INVOIC files and delivery notes as their recipient would, by the BDEW's decision trees.

    Needs no workspace, and stores nothing. Exits with 1 if a message must be rejected or a file is broken.
    """
    from netzbill_market.checking import folder as message_folder

    result = message_folder.check(folder, context or (), received.date() if received else None, complete)
    for problem in result.problems:
        output.report(problem)
    is_rejected = any(verdict.rejected for verdict in result.verdicts)
    if form == Format.JSONL:
        for verdict in result.verdicts:
            show(_as_json(verdict))
    else:
        if is_rejected:
            output.table(_FINDINGS, _finding_rows(result.verdicts))
            show()
        if undecided := _undecided_rows(result.verdicts):
            output.table(_UNDECIDED, undecided)
    say(_summary(result.verdicts))
    if is_rejected or any(not problem.warning for problem in result.problems):
        raise typer.Exit(1)
