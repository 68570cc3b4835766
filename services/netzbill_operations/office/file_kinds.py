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


def guessed(path: Path) -> str:
    stem = folded(_COPY_NUMBER.sub("", path.name.partition(".")[0]))
    if path.name.lower().endswith((".toml", ".toml.txt")):
        return SETTINGS if stem == "netzbill" else SHEET
    if (table := f"{german.FILE_NAMES.get(stem, stem)}.csv") in TABLES:
        return table
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    found = _MESSAGE_TYPE.search(head.decode(encoding_of(head), errors="replace"))
    if found is None or found[1] == "MSCONS":
        return METER
    return PRICE_LIST if found[1] == "PRICAT" else MESSAGE
