"""Files that a clerk has uploaded and not yet taken in. They wait in a folder where billing never looks."""

import re
import secrets
import shutil
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from pydantic import Field, TypeAdapter

from netzbill.model import Model
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_operations.office import file_kinds
from netzbill_workspace import file_names
from netzbill_workspace.sheet_files import is_hidden, is_left_behind

_ID = re.compile("[0-9a-f]{16}")
_MAX_NAME_BYTES = 200
_RESERVED_BY_WINDOWS = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)


def safe_name(given: str) -> str:
    """The last part of what a browser has sent, fit to be a file's name on any system. Raises Refusal."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1]
    name = "".join("_" if sign in '<>:"|?*' or not sign.isprintable() else sign for sign in last).strip().rstrip(". ")
    is_ignored = is_hidden(name) or is_left_behind(name) or _RESERVED_BY_WINDOWS.match(name)
    if not name or is_ignored or len(name.encode()) > _MAX_NAME_BYTES:
        cause = Phrase("A file named {name!r} would not be read", name=given[:60])
        raise Refusal(cause, Phrase("Give it a short, ordinary name, and upload it again."))
    return name


class Choices(Model):
    """What the clerk has said about a file."""

    kind: str
    answers: dict[str, Any] = Field(default_factory=dict)
    """To its open questions: a meter file's reading options, or a price list's name and year."""
    below: str = ""
    """A meter file's folder within readings/."""
    mends: bool = False
    """It is meant to replace the refused or unread file of its name. Otherwise that may hold another month."""


@dataclass(frozen=True)
class Upload:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def changed_at(self) -> datetime:
        return datetime.fromtimestamp(self.folder.stat().st_mtime, UTC)

    def path_of(self, name: str) -> Path:
        return self.folder / "files" / name

    @property
    def files(self) -> dict[str, Choices]:
        try:
            stored = (self.folder / "choices.json").read_bytes()
        except FileNotFoundError:
            return {}
        return TypeAdapter(dict[str, Choices]).validate_json(stored)

    def _save(self, files: dict[str, Choices]) -> None:
        unfinished = self.folder / "choices.part"
        unfinished.write_bytes(TypeAdapter(dict[str, Choices]).dump_json(dict(sorted(files.items()))))
        unfinished.replace(self.folder / "choices.json")

    def add(self, contents: dict[str, IO[bytes]], choices: Choices | None = None) -> None:
        """By safe name. A file of the same name gives way, as a faulty one does to its mended form."""
        files = self.files
        for name, content in contents.items():
            (path := self.path_of(name)).parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                shutil.copyfileobj(content, file)
            files[name] = choices or files.get(name) or Choices(kind=file_kinds.guessed(path))
        self._save(files)

    def choose(self, name: str, choices: Choices) -> None:
        self._save(self.files | {name: choices})

    def remove(self, name: str) -> None:
        files = self.files
        if files.pop(name, None):
            self._save(files)
            self.path_of(name).unlink()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


@dataclass(frozen=True)
class Uploads:
    folder: Path

    def new(self) -> Upload:
        return Upload(self.folder / secrets.token_hex(8))

    def unfinished(self) -> list[Upload]:
        found = [Upload(path) for path in file_names.entries(self.folder) if _ID.fullmatch(path.name)]
        return sorted((upload for upload in found if upload.files), key=lambda upload: upload.changed_at)

    def get(self, upload_id: str) -> Upload:
        upload = Upload(self.folder / upload_id)
        if not _ID.fullmatch(upload_id) or not upload.files:
            raise Refusal(Phrase("This upload has been taken in or discarded"), Phrase("Look at the list of actions."))
        return upload
