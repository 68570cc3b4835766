"""Brings the console's gettext catalogs up to the code: `python -m tools.catalogs [PACKAGE ...]`.

A new key gets an empty translation, which a test refuses. A key that the code has lost is dropped, unless its comment
says `stored`: a ledger may still hold it.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "services/netzbill_console/locale/de"
PACKAGES = {path.parent.name: path.parent for path in ROOT.glob("s[eh]*/netzbill*/__init__.py")}
KEYWORDS = {"Phrase": None, "translatable": None, "_": None, "counted": (1, 2)}
_METHODS = {".py": "python", ".html": "jinja2.ext:babel_extract"}
_HEAD = 'msgid ""\nmsgstr ""\n"Language: de\\n"\n"Plural-Forms: nplurals=2; plural=(n != 1);\\n"\n'
_HEAD += '"Content-Type: text/plain; charset=utf-8\\n"\n\n'

Key = str | tuple[str, ...]


def _has_words(key: Key) -> bool:
    return bool(re.search("[A-Za-z]", re.sub(r"\{[^{}]*\}", "", "".join(key))))


def keys_in(package: str) -> Iterator[Key]:
    for path in sorted(PACKAGES[package].rglob("*")):
        if method := _METHODS.get(path.suffix):
            for _, key, _, _ in extract_from_file(method, path, KEYWORDS, options={"silent": "false"}):
                if _has_words(key):
                    yield key


def stored_catalog(package: str) -> Catalog:
    if not (path := FOLDER / f"{package}.po").exists():
        return Catalog("de")
    with path.open("rb") as file:
        return read_po(file)


def update(package: str) -> int:
    """Returns how many keys lack a translation."""
    old, new = stored_catalog(package), Catalog("de")
    for message in old:
        if "stored" in message.user_comments:
            new.add(message.id, message.string, user_comments=message.user_comments)
    for key in keys_in(package):
        if new.get(key) is None:
            known = old.get(key)
            new.add(key, known.string if known else None)
    for message in new:
        message.flags.clear()
    if len(new):
        with (FOLDER / f"{package}.po").open("wb") as file:
            file.write(_HEAD.encode())
            write_po(file, new, width=0, omit_header=True, sort_output=True)
    return sum(not all(one.string if one.pluralizable else [one.string]) for one in new if one.id)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(PACKAGES):
        if lacking := update(name):
            print(f"{name}.po lacks {lacking} translations")
