"""Completes the commands that messages suggest, so that they run as printed.

A remedy is written where the workspace's path is unknown, and is also shown in the console. So it names the bare
command, and gains its arguments here. Capitals stand for what only the clerk can fill in.
"""

import re
from datetime import date
from pathlib import Path

from netzbill.text import for_shell

_SUGGESTED = re.compile(r"`netzbill ([^`\n]+)`")
_SIGNED = "--by NAME --reason TEXT"
_workspace = Path()


def use_workspace(folder: Path | None) -> Path | None:
    """Remembers the workspace of the command that is running. It returns it, as the callback of an argument must."""
    global _workspace
    _workspace = folder or _workspace
    return folder


def _with_arguments(command: str, location: str | None, day: date | None) -> str:
    folder, is_here = for_shell(_workspace), _workspace == Path()
    match command.split():
        case ["release"]:
            return f"release {folder} {location or 'LOCATION'} {day or 'PERIOD'} {_SIGNED}"
        case ["withdraw"]:
            return f"withdraw {folder} {location or 'LOCATION'} DATE {_SIGNED}"
        case ["approve"]:
            return f"approve {folder} {location or '--all'} {_SIGNED}"
        case ["correct" | "uphold"]:
            return f"{command} {folder} NUMBER {_SIGNED}"
        case ["read-answers"]:
            return f"read-answers {folder} FILE"
        case ["estimate"]:
            return f"estimate {folder} {location or '--all'} {_SIGNED}"
        case ["explain"]:
            return f"explain NUMBER {folder}"
        case ["bill" | "init"]:
            return f"{command} {folder}"
        case ["status" | "invoices" | "open-items"] | ["invoices", "--in-force"] if not is_here:
            return f"{command} {folder}"
        case ["sheets", *words] if not is_here and not {"national", "--workspace", "check", "import"} & set(words):
            return f"{command} --workspace {folder}"
        case _:
            return command


def completed(text: str, location: str | None = None, day: date | None = None) -> str:
    """`location` and `day` are those of the period that the text is about."""
    return _SUGGESTED.sub(lambda match: f"`netzbill {_with_arguments(match[1], location, day)}`", text)
