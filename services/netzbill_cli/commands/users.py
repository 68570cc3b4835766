"""`netzbill users`."""

import os
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import say

if TYPE_CHECKING:
    from netzbill_console.users import User

app = typer.Typer(
    help="Keep the console's named users, in the workspace or in the file that NETZBILL_CONSOLE_USERS names.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="As it is typed at the login, and recorded with actions.")]
_ROLES = "A clerk acts; a viewer only reads."


class Role(StrEnum):
    CLERK = "clerk"
    VIEWER = "viewer"


def _path(folder: Path) -> Path:
    from netzbill_console import users
    from netzbill_workspace import file_names

    if not os.environ.get(users.USERS) and not file_names.spellings(folder / "netzbill.toml"):
        remedy = f"Name a workspace, or set {users.USERS} to the file of users."
        raise Unusable([Problem(f"{folder} is no workspace: it has no netzbill.toml", remedy)])
    return users.path_of(folder, os.environ)


def _new_password_hash() -> str:
    from netzbill_console import passwords

    if sys.stdin.isatty():
        return passwords.hashed(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return passwords.hashed(sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n"))


def _key_among(known: "dict[str, User]", name: str) -> str:
    from netzbill_console import users

    if (key := users.key_of(name)) not in known:
        raise Refusal(f"There is no user {name}", "`netzbill users list` names them.")
    return key


@app.command()
def add(
    name: Name,
    folder: arguments.Folder = arguments.HERE,
    role: Annotated[Role, typer.Option(help=_ROLES)] = Role.CLERK,
    no_password: Annotated[bool, typer.Option("--no-password", help="Only the trusted proxy logs them in.")] = False,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from netzbill_console import users

    if not users.is_name(name := name.strip()):
        raise typer.BadParameter(f"use up to {users.MAX_NAME_LETTERS} characters, and no colon", param_hint="NAME")
    path = _path(folder)
    user = users.User(name, role, "" if no_password else _new_password_hash())
    with users.changing(path) as known:
        if known.setdefault(users.key_of(name), user) is not user:
            raise Refusal(f"There is a user {name} already", "Use `netzbill users password` or `netzbill users role`.")
    say(f"{name} is a {role}.")


@app.command()
def password(name: Name, folder: arguments.Folder = arguments.HERE) -> None:
    """Set a new password, which ends the user's sessions."""
    from netzbill_console import users

    path, password_hash = _path(folder), _new_password_hash()
    with users.changing(path) as known:
        key = _key_among(known, name)
        known[key] = replace(known[key], password_hash=password_hash)
    say(f"{name} has a new password.")


@app.command("role")
def set_role(
    name: Name,
    role: Annotated[Role, typer.Argument(metavar="ROLE", help=_ROLES)],
    folder: arguments.Folder = arguments.HERE,
) -> None:
    """Make a user a clerk or a viewer."""
    from netzbill_console import users

    with users.changing(_path(folder)) as known:
        key = _key_among(known, name)
        known[key] = replace(known[key], role=role)
    say(f"{name} is a {role}.")


@app.command()
def remove(name: Name, folder: arguments.Folder = arguments.HERE) -> None:
    """Remove a user, which ends their sessions."""
    from netzbill_console import users

    with users.changing(path := _path(folder)) as known:
        del known[_key_among(known, name)]
    say(f"{name} is removed.")
    if not known:
        say(f"No user is left. The console stays closed; to do without named users, delete {path} and restart it.")


@app.command("list")
def list_users(folder: arguments.Folder = arguments.HERE) -> None:
    """List the users and their roles."""
    from netzbill_console import users

    path = _path(folder)
    known = users.read(path).values() if os.path.lexists(path) else ()
    output.table(
        ("Name", "Role", "Login"), [(u.name, u.role, "password" if u.password_hash else "proxy") for u in known]
    )
