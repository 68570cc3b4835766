"""The rows of a plain table as polars frames, and the tools that turn their columns into arrays."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from netzbill.phrases import Phrase
from netzbill_meter_files import amounts, limits
from netzbill_meter_files.delimited import cells_of, line_chunks, lines_of, unwrapped
from netzbill_meter_files.grid import Grid, cell
from netzbill_meter_files.plain.header import Notation, PlainHeader

CHUNK_BYTES = 8 * limits.MIB
SURPLUS = "surplus"
"""The cell after the header's last. An unquoted decimal comma spills into it."""

Codes = NDArray[np.uint32]
Integers = NDArray[np.int64]
T = TypeVar("T")

_WORKERS = 2
_UNKNOWN = -(2**62)


def from_text(
    stream: IO[bytes], header: PlainHeader, delimiter: str, prepare: Callable[[pl.DataFrame], T]
) -> Iterator[T]:
    """Frames with a row for each line below the header, blank ones too. They are parsed and prepared ahead."""

    def work(chunk: bytes) -> T:
        return prepare(_frame(chunk, header, delimiter))

    with ThreadPoolExecutor(_WORKERS) as workers:
        pending: deque[Future[T]] = deque()
        for chunk in _below(line_chunks(stream, CHUNK_BYTES), header.line):
            pending.append(workers.submit(work, chunk))
            if len(pending) > _WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def from_grid(grid: Grid, header: PlainHeader) -> pl.DataFrame:
    by_line = dict(zip(grid.lines, grid.rows, strict=True))
    return _frame_of_rows([by_line.get(line, []) for line in range(header.line + 1, grid.lines[-1] + 1)], header)


def _below(chunks: Iterable[bytes], lines: int) -> Iterator[bytes]:
    for chunk in chunks:
        position = 0
        while lines and position < len(chunk):
            position, lines = chunk.index(b"\n", position) + 1, lines - 1
        if position < len(chunk):
            yield chunk[position:]


def _frame(chunk: bytes, header: PlainHeader, delimiter: str) -> pl.DataFrame:
    names = {position: name for name, position in header.positions.items()} | {header.width: SURPLUS}
    has_quotes = b'"' in chunk
    try:
        frame = pl.read_csv(
            # A first line of full width fixes the columns, and keeps polars from taking the chunk for an archive.
            f"-{delimiter * header.width}\n".encode() + chunk,
            has_header=False,
            separator=delimiter,
            quote_char='"' if has_quotes else None,
            schema={names.get(position, f"_{position}"): pl.String for position in range(header.width + 1)},
            truncate_ragged_lines=True,
        )[1:]
        if not has_quotes or frame.height == chunk.count(b"\n"):
            return frame.select(*names.values())
    except pl.exceptions.PolarsError:
        pass
    # A stray quote or byte: line by line, it spoils only its own row.
    return _frame_of_rows([cells_of(line, delimiter) for line in lines_of(chunk)], header)


def _frame_of_rows(rows: list[list[str]], header: PlainHeader) -> pl.DataFrame:
    positions = header.positions | {SURPLUS: header.width}
    cells = {name: [cell(row, position) or None for row in rows] for name, position in positions.items()}
    return pl.DataFrame(cells, schema=dict.fromkeys(positions, pl.String))


class Lexicon:
    """Gives each cell of a column its meaning as an integer, working it out once for each distinct text."""

    def __init__(self, meanings_of: Callable[[pl.Series], Integers]) -> None:
        self._meanings_of = meanings_of
        self._meanings = np.empty(0, np.int64)
        # polars keeps the codes of the categories for as long as a series of them lives.
        self._keeper = pl.Series(dtype=pl.Categorical(pl.Categories.random()))
        self._two_cycles: tuple[pl.Series, Codes] = pl.Series(dtype=pl.String), np.empty(0, np.uint32)
        """The texts that last repeated, and their codes. Twice, since the next chunk may begin at any of them."""

    def codes(self, texts: pl.Series) -> Codes:
        """Any thread may call this."""
        return (texts.fill_null("") if texts.has_nulls() else texts).cast(self._keeper.dtype).to_physical().to_numpy()

    def codes_by_runs(self, texts: pl.Series) -> Codes:
        """The same, faster for a column that seldom changes from one row to the next."""
        runs = texts.rle().struct
        return np.repeat(self.codes(runs.field("value")), runs.field("len").to_numpy())

    def codes_by_repetition(self, texts: pl.Series) -> Codes:
        """The same, faster for a column that starts over, as the stamps do with each location."""
        first = texts[0]
        again = None if first is None else texts[1:].index_of(first)
        if again is None or not texts[again + 1 :].equals(texts[: -again - 1]):
            return self.codes(texts)
        cycle, (known, known_codes) = texts[: again + 1], self._two_cycles
        offset = known.index_of(first)
        if offset is not None and known.slice(offset, len(cycle)).equals(cycle):
            codes = known_codes[offset : offset + len(cycle)]
        else:
            codes = self.codes(cycle)
            self._two_cycles = pl.concat([cycle, cycle]), np.tile(codes, 2)
        return np.tile(codes, len(texts) // len(cycle) + 1)[: len(texts)]

    def meanings(self, codes: Codes) -> Integers:
        if (count := int(codes.max()) + 1) > limits.DISTINCT_TEXTS:
            raise limits.exceeded(Phrase("a column"), limits.DISTINCT_TEXTS, "different entries")
        if count > len(self._meanings):
            self._meanings = np.append(self._meanings, np.full(count - len(self._meanings), _UNKNOWN))
        meanings = self._meanings.take(codes)
        if meanings.min() > _UNKNOWN:
            return meanings
        # In the order of the file, whichever thread came first, so that the same file gives the same events.
        fresh = pl.Series(codes[meanings == _UNKNOWN]).unique(maintain_order=True)
        self._meanings[fresh.to_numpy()] = self._meanings_of(fresh.cat.to(self._keeper.dtype).cast(pl.String))
        return self._meanings.take(codes)


def each(meaning_of: Callable[[str], int]) -> Callable[[pl.Series], Integers]:
    return lambda texts: np.fromiter((meaning_of(unwrapped(text)) for text in texts.to_list()), np.int64, len(texts))


def kwh_to_wh(texts: pl.Series, notation: Notation) -> amounts.Amounts:
    """As `amounts.to_wh`, which is left with only the cells that polars' decimal parser cannot vouch for."""
    pointed = texts
    if notation.mark == ",":
        pointed = texts.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    parsed = pointed.cast(pl.Decimal(18, 9), strict=False).to_physical().cast(pl.Int64)
    micro_wh = parsed.fill_null(0).to_numpy()
    values_wh = micro_wh // 10**6
    doubtful = parsed.is_null().to_numpy()
    rounded = 0
    if (inexact := values_wh * 10**6 != micro_wh).any():
        values_wh = np.sign(micro_wh) * ((np.abs(micro_wh) + 500_000) // 10**6)
        # The parser has already rounded to nine decimals, which may have made the half.
        doubtful = doubtful | (micro_wh % 10**6 == 500_000)
        rounded = int(np.count_nonzero(inexact & ~doubtful))
    if doubtful.any():
        cells = [unwrapped(text or "") for text in texts.filter(doubtful).to_list()]
        rest = amounts.to_wh(
            ["doubtful" if notation.doubts(text) else text for text in cells], notation.mark, amounts.KWH
        )
        values_wh[doubtful] = rest.values_wh
        rounded += rest.rounded
    return amounts.Amounts(values_wh, rounded)
