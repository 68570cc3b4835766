"""What an uploaded file is. The guess goes by its name and its first bytes, and the clerk can overrule it."""

import re
from pathlib import Path

from netzbill.phrases import Phrase
from netzbill.text import encoding_of, folded
from netzbill_workspace import german
from netzbill_workspace.folder import SETTINGS

METER, MESSAGE, SHEET, PRICE_LIST = "meter", "message", "sheet", "price_list"
EVERYWHERE = {METER: Phrase("Meter file"), MESSAGE: Phrase("A supplier's answer")}
TABLES = {
    "contracts.csv": Phrase("Contracts"),
    "suppliers.csv": Phrase("Suppliers"),
    "orders.csv": Phrase("Orders"),
    "municipalities.csv": Phrase("Municipalities"),
    "reserve.csv": Phrase("Use of reserve capacity"),
    "opening.csv": Phrase("Opening values of the former system"),
    "instalments.csv": Phrase("Instalments paid to the former system"),
    "profiles.csv": Phrase("Own load profiles"),
}
IN_A_WORKSPACE = {
    **EVERYWHERE,
    **TABLES,
    SHEET: Phrase("Price sheet or national rates (TOML)"),
    PRICE_LIST: Phrase("Electronic price sheet or PRICAT"),
    SETTINGS: Phrase("Settings"),
}
_HEAD_BYTES = 4096
_MESSAGE_TYPE = re.compile(r"UNH\W.{1,20}?\W(REMADV|IFTSTA|CONTRL|APERAK|PRICAT|MSCONS)\W")
_COPY_NUMBER = re.compile(r" ?\(\d+\)$")
"""What a browser adds to a second download."""


_ARTICLE_ID = re.compile(r"\b1-\d\d-\d-\d{3}\b")
_KNOWN_BY_THEIR_START = ("contracts", "suppliers", "orders", "municipalities")
"""As in "Verträge - Kopie". Other tables' names may well begin a meter file's."""


def without_copy_number(name: str) -> str:
    stem, dot, endings = name.partition(".")
    return _COPY_NUMBER.sub("", stem) + dot + endings


def _table_named(stem: str) -> str | None:
    stems = {table.removesuffix(".csv"): table for table in TABLES}
    stems |= {word: stems[english] for word, english in german.FILE_NAMES.items() if english in stems}
    meant = (
        table
        for word, table in stems.items()
        if stem == word or (stem.startswith(word) and table.startswith(_KNOWN_BY_THEIR_START))
    )
    return next(meant, None)


def guessed(path: Path) -> str:
    stem = folded(without_copy_number(path.name).partition(".")[0])
    if path.name.lower().endswith((".toml", ".toml.txt")):
        return SETTINGS if stem.startswith("netzbill") else SHEET
    if table := _table_named(stem):
        return table
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode(encoding_of(head), errors="replace")
    if found := _MESSAGE_TYPE.search(text):
        return {"MSCONS": METER, "PRICAT": PRICE_LIST}.get(found[1], MESSAGE)
    return PRICE_LIST if _ARTICLE_ID.search(text) or stem.startswith("preisblatt") else METER
