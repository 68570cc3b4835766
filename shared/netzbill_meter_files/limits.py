"""A bound on everything that a meter file can make a reader do. docs/meter-files.md states them."""

from netzbill.phrases import Phrase, translatable
from netzbill.problems import Refusal

MIB = 1 << 20

FILE_BYTES = 8192 * MIB
UNPACKED_BYTES = 8192 * MIB
PACKING_RATIO = 250
"""Meter data packs about 10 to 40 times. The ratio is only checked beyond `WHOLE_TABLE_BYTES`."""
ARCHIVE_MEMBERS = 50_000
ARCHIVE_DEPTH = 3

LINE_BYTES = MIB
COLUMNS = 4096
CHANNELS = 200_000
CHANNEL_VALUES = 1_000_000
"""28 years of quarter hours."""

DISTINCT_TEXTS = 2_000_000
"""Different stamps or ids in one column of a plain table."""

MESSAGE_VALUES = 5_000_000
MESSAGE_READS = 100_000
LINE_ITEM_VALUES = 500_000

# Exports, register tables and workbooks are judged as a whole, so they have to fit in memory.
WHOLE_TABLE_BYTES = 64 * MIB
WHOLE_TABLE_CELLS = 5_000_000
WORKBOOK_UNPACKED_BYTES = 256 * MIB

PROBLEMS = 50
"""Shown for one file; as many warnings again."""


_AMOUNTS = {
    "archives": translatable("{limit:,} archives"),
    "bytes": translatable("{limit:,} bytes"),
    "cells": translatable("{limit:,} cells"),
    "channels": translatable("{limit:,} channels"),
    "columns": translatable("{limit:,} columns"),
    "different entries": translatable("{limit:,} different entries"),
    "files": translatable("{limit:,} files"),
    "register values": translatable("{limit:,} register values"),
    "series": translatable("{limit:,} series"),
    "values": translatable("{limit:,} values"),
}


def exceeded(what: str, limit: int, unit: str, row: int | None = None) -> Refusal:
    in_mib = unit == "bytes" and limit >= MIB
    amount = Phrase("{limit:,} MiB", limit=limit // MIB) if in_mib else Phrase(_AMOUNTS[unit], limit=limit)
    cause = Phrase("{what} exceeds the limit of {amount}", what=what, amount=amount)
    return Refusal(cause, Phrase("Check that it is meter data, and split it."), row=row)
