"""Bytes to text, however a file was saved; and a path as text for a shell."""

import codecs
import os
import re
import shlex
import unicodedata
from functools import lru_cache
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show. What is not UTF-8 is taken as Windows wrote it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """Raises UnicodeDecodeError for what is no text."""
    return data.decode(encoding_of(data)).lstrip("\ufeff")


def for_shell(path: Path) -> str:
    """The path as it must be typed in a command."""
    if os.name == "nt":
        return f'"{path}"' if " " in str(path) else str(path)
    return shlex.quote(str(path))


_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@lru_cache(maxsize=4096)
def folded(words: str) -> str:
    """Only small letters and digits, so that Zähler-Nr. and ZAEHLERNR are the same."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", words).casefold().translate(_SPELT_OUT))
