"""Passwords, hashed with Argon2id."""

import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from netzbill.problems import Refusal

MIN_LETTERS, MAX_LETTERS = 10, 1000
_HASHER = PasswordHasher()


def hashed(password: str) -> str:
    if not (MIN_LETTERS <= len(password) <= MAX_LETTERS and password.isprintable()):
        raise Refusal(f"A password has {MIN_LETTERS} to {MAX_LETTERS:,} printable characters", "Choose another.")
    return _HASHER.hash(unicodedata.normalize("NFC", password))


def matches(password: str, password_hash: str) -> bool:
    """Takes as long without a hash, so that the time does not tell which names exist."""
    password = unicodedata.normalize("NFC", password)
    if not password_hash:
        _HASHER.hash(password)
        return False
    try:
        return _HASHER.verify(password_hash, password)
    except (VerificationError, ValueError):
        return False
