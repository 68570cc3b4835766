"""Judging the message files in a folder."""

import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from netzbill.problems import Problem, Refusal
from netzbill_market.checking.judging import in_order, judge_in_turn
from netzbill_market.checking.messages import Message, Unreadable
from netzbill_market.checking.reading import is_edifact, read
from netzbill_market.checking.verdicts import Verdict

MAX_FILE_BYTES = 200 * 2**20
_GZIP = b"\x1f\x8b"
_HEAD_BYTES = 4096
_NAMED_AS_MESSAGE = re.compile(r"(INVOIC|MSCONS|PRICAT|UTILMD|REMADV|IFTSTA|COMDIS|CONTRL|APERAK)_.*|.*\.(edi|mscons)")


@dataclass(frozen=True)
class Result:
    verdicts: list[Verdict]
    problems: list[Problem]


def _files(path: Path) -> Iterator[Path]:
    """Hidden files are an editor's or a file manager's, or still being written."""
    if not path.is_dir():
        yield path
        return
    for file in sorted(path.rglob("*")):
        if file.is_file() and not any(part.startswith(".") for part in file.relative_to(path).parts):
            yield file


def _content(file: Path) -> bytes | None:
    """None for a file that neither is a message nor is named like one."""
    with file.open("rb") as plain:
        stream = gzip.GzipFile(fileobj=plain) if plain.peek(len(_GZIP)).startswith(_GZIP) else plain
        head = stream.read(_HEAD_BYTES)
        if not is_edifact(head):
            return head if _NAMED_AS_MESSAGE.fullmatch(file.name) else None
        content = head + stream.read(MAX_FILE_BYTES)
    if len(content) > MAX_FILE_BYTES:
        raise Refusal(f"the file exceeds {MAX_FILE_BYTES // 2**20} MiB", "Split it between its messages.", str(file))
    return content


def _read(file: Path, problems: list[Problem], other_files: list[Path]) -> list[Message]:
    try:
        if (content := _content(file)) is not None:
            return read(content, str(file))
        other_files.append(file)
    except Refusal as refusal:
        problems.append(refusal.problem)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        problems.append(Problem(f"the file cannot be read ({cause})", "Copy it again.", str(file)))
    return []


def _messages(paths: Sequence[Path], problems: list[Problem]) -> Iterator[tuple[Message, int]]:
    """Each message once, with the place of the first path that has it."""
    opened: set[Path] = set()
    other_files: list[Path] = []
    first_source: dict[str, str] = {}
    for place, path in enumerate(paths):
        for file in _files(path):
            if file.resolve() in opened:
                continue
            opened.add(file.resolve())
            repeats = set()
            for message in _read(file, problems, other_files):
                content = repr(replace(message, head=replace(message.head, source="")))
                if content in first_source:
                    repeats.add(first_source[content])
                else:
                    first_source[content] = str(file)
                    yield message, place
            for source in sorted(repeats - {str(file)}):
                problems.append(Problem(f"it repeats {source}, which counts once", "", str(file), warning=True))
    if other_files:
        more = f", like {len(other_files) - 1:,} more" if other_files[1:] else ""
        problems.append(
            Problem(f"the file is no EDIFACT and is passed over{more}", "", str(other_files[0]), warning=True)
        )


def check(
    folder: Path, context: Sequence[Path] = (), received_on: date | None = None, is_complete: bool = False
) -> Result:
    """Each message is judged by those sent before it. Those in `context` are only consulted."""
    problems: list[Problem] = []
    messages, judged = [], set()
    for message, place in _messages([folder, *context], problems):
        messages.append(message)
        if place == 0:
            judged.add(id(message))
        elif isinstance(message, Unreadable):
            cause = f"the {message.type} {message.head.number} is left out, since {message.fault}"
            problems.append(Problem(cause, "Ask for it again.", message.head.source))
    marked = [(message, id(message) in judged) for message in in_order(messages)]
    return Result(list(judge_in_turn(marked, received_on, is_complete)), problems)
