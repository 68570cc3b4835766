"""Keeps passwords out of messages and logs, whichever library has put them in."""

import os
import re
from urllib.parse import unquote

_IN_URL = re.compile(r"(://[^:/@\s]*:)(\S+)(?=@)|([?&]password=)([^&\s]+)")


def _known() -> list[str]:
    found = set()
    for name, value in os.environ.items():
        if name.startswith("NETZBILL_"):
            passwords = [value] if "PASSWORD" in name else [m[2] or m[4] for m in _IN_URL.finditer(value)]
            found |= {form for password in passwords for form in (password, unquote(password))}
    return sorted(filter(None, found), key=len, reverse=True)


def without_secrets(text: str) -> str:
    for password in _known():
        text = text.replace(password, "***")
    return _IN_URL.sub(lambda match: f"{match[1] or match[3]}***", text)
