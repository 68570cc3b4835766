"""The file of named users: a line `name:role:hash` for each."""

import os
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_workspace.unread_files import USERS_FILE

USERS = "NETZBILL_CONSOLE_USERS"
CLERK, VIEWER = "clerk", "viewer"
MAX_NAME_LETTERS = 100


@dataclass(frozen=True)
class User:
    name: str
    role: str
    password_hash: str = field(default="", repr=False)
    """Empty for someone whom only the proxy logs in."""


def path_of(folder: Path, environment: Mapping[str, str]) -> Path:
    return Path(environment.get(USERS) or folder / USERS_FILE)


def key_of(name: str) -> str:
    """A name is found in any letter case, and however a keyboard composes its umlauts."""
    return unicodedata.normalize("NFC", name.strip().casefold())


def is_name(name: str) -> bool:
    """HTTP Basic cannot send a colon."""
    return 0 < len(name) <= MAX_NAME_LETTERS and name.isprintable() and name == name.strip() and ":" not in name


def read(path: Path) -> dict[str, User]:
    """By `key_of` their names. Raises Unusable for the whole file if one line is wrong."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = f"The users cannot be read: {getattr(error, 'strerror', 'the file is not UTF-8')}"
        raise Unusable(
            [Problem(cause, "Mend the file, or make it anew with `netzbill users add`.", str(path))]
        ) from None
    found: dict[str, User] = {}
    for row, line in enumerate(lines, 1):
        match [part.strip() for part in line.split(":")]:
            case [""]:
                pass
            case [name, role, hashed] if is_name(name) and role in (CLERK, VIEWER) and key_of(name) not in found:
                found[key_of(name)] = User(name, role, hashed)
            case _:
                cause = "This is not `name:role:hash` with a name of its own"
                raise Unusable([Problem(cause, "Delete the line, and add the user again.", str(path), row)])
    return found


@contextmanager
def changing(path: Path) -> Iterator[dict[str, User]]:
    """The users, to change in place. The new file replaces the old one whole, and until then is the lock on it."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.new")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise Refusal(
            "Another command is changing the users", f"Try again. If none is running, delete {draft}."
        ) from None
    except OSError as error:
        cause = f"The users cannot be written: {error.strerror}"
        raise Unusable([Problem(cause, "Check the folder and its permissions.", str(path))]) from None
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            users = read(path) if path.exists() else {}
            yield users
            file.writelines(f"{user.name}:{user.role}:{user.password_hash}\n" for _, user in sorted(users.items()))
            file.flush()
            os.fsync(descriptor)
        # Run by root, the command would otherwise take the file away from the console. Windows has no chown.
        with suppress(OSError, AttributeError):
            os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        draft.replace(path)
    except BaseException:
        draft.unlink()
        raise
