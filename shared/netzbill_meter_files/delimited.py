"""Text files in chunks of whole lines, and lines as cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from typing import IO

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.text import encoding_of
from netzbill_meter_files import limits
from netzbill_meter_files.grid import Grid
from netzbill_meter_files.unpack import head_of, size_of

HEAD_BYTES = 256 * 1024
_DELIMITERS = (";", "\t", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')


def decoded(stream: IO[bytes], size: int) -> Iterator[str]:
    """The text in pieces. Bytes that are no text become U+FFFD, which no id, date or number can hold."""
    decoder = codecs.getincrementaldecoder(encoding_of(head_of(stream, HEAD_BYTES)))("replace")
    try:
        while data := stream.read(size):
            yield decoder.decode(data)
        yield decoder.decode(b"", True)
    except UnicodeError:
        raise Refusal(Phrase("the file is no text in a known encoding"), Phrase("Save it as UTF-8.")) from None


def line_chunks(stream: IO[bytes], size: int) -> Iterator[bytes]:
    """UTF-8 in which every line ends with a line feed. A UTF-8 file passes without being decoded."""
    head = head_of(stream, HEAD_BYTES)
    only_returns = b"\r" in head and b"\n" not in head
    if encoding_of(head).startswith("utf-8") and not only_returns:
        while chunk := stream.read(_up_to_a_line_end(stream, size)):
            yield _whole_lines(chunk)
        return
    rest = b""
    for text in decoded(stream, size):
        data = rest + (text.replace("\r", "\n") if only_returns else text).encode(errors="replace")
        end = data.rfind(b"\n") + 1
        rest = data[end:]
        if end or len(rest) > limits.LINE_BYTES:
            yield _whole_lines(data[:end] or data)
    if rest:
        yield _whole_lines(rest)


def _up_to_a_line_end(stream: IO[bytes], size: int) -> int:
    """Looking ahead spares copying the chunk to add the rest of its last line."""
    position = stream.tell()
    stream.seek(position + size)
    rest = stream.readline(limits.LINE_BYTES + 1)
    stream.seek(position)
    return size + len(rest)


def _whole_lines(chunk: bytes) -> bytes:
    position = 0
    while len(chunk) - position > limits.LINE_BYTES:
        position = chunk.rfind(b"\n", position, position + limits.LINE_BYTES + 1) + 1
        if not position:
            raise limits.exceeded(Phrase("a line"), limits.LINE_BYTES, "bytes")
    return chunk if chunk.endswith(b"\n") else chunk + b"\n"


def lines_of(chunk: bytes) -> list[str]:
    try:
        text = chunk.decode()
    except UnicodeDecodeError:
        text = chunk.decode("cp1252", "replace")
    return text.replace("\ufeff", "").split("\n")[:-1]


def cells_of(line: str, delimiter: str) -> list[str]:
    """A quote never reaches beyond its line, so that a stray one spoils no other row."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line.strip("\r")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [unwrapped(cell) for cell in cells]


def unwrapped(cell: str) -> str:
    """Without the padding, and without the ="…" that keeps Excel from damaging an id."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def delimiter_of(lines: list[str]) -> str:
    if lines and (declared := _DECLARED.fullmatch(lines[0].strip())) and declared[1] in _DELIMITERS:
        return declared[1]
    sample = [_QUOTED.sub("", line) for line in lines[:400] if any(map(str.isdigit, line[:200]))]
    # The comma comes last, since it also marks decimals.
    in_most = (sign for sign in _DELIMITERS if 2 * sum(sign in line for line in sample) > len(sample))
    return next(in_most, None) or max(_DELIMITERS, key=lambda sign: sum(sign in line for line in lines[:400]))


def head_grid(stream: IO[bytes]) -> Grid:
    """The first rows, enough to tell the kind of a table."""
    lines = lines_of(next(line_chunks(stream, HEAD_BYTES // 4), b""))
    delimiter = delimiter_of(lines)
    return Grid.of((cells_of(line, delimiter) for line in lines), delimiter=delimiter)


def whole_grid(stream: IO[bytes], delimiter: str) -> Grid:
    if size_of(stream) > limits.WHOLE_TABLE_BYTES:
        raise limits.exceeded(Phrase("a table other than location,obis,start,value"), limits.WHOLE_TABLE_BYTES, "bytes")
    lines = (line for chunk in line_chunks(stream, limits.MIB) for line in lines_of(chunk))
    return Grid.of((cells_of(line, delimiter) for line in lines), delimiter=delimiter)
