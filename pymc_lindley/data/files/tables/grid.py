"""The cells of a file, before anything is known of its header."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.files import names
from pymc_lindley.data.files.cells import Cells, clean

# Far more than any table of life data has; each column costs a fraction of a millisecond.
MOST_COLUMNS = 20_000
# As many as 100 MB of text can fill.
MOST_CELLS = 50_000_000
# Rows are gathered this many at a time, so that a long file never stands in memory as lists.
_BATCH = 20_000
# The header is among this many lines, comments and empty ones included.
_TOP = 1000

Row = tuple[int, list[Any]]


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    if columns > MOST_COLUMNS:
        raise ValueError(f"The table has {columns:,} columns; the limit is {MOST_COLUMNS:,}.")
    if rows * columns > MOST_CELLS:
        raise ValueError(f"The table is over the limit of {MOST_CELLS:,} cells.")


def _is_amount(top: Cells, commas: bool) -> bool:
    """Tell whether a column may be parsed as numbers, which is quicker but loses their spelling.

    It may if it is headed as a time, a status or the like, and no point may separate thousands.
    """
    plain = re.compile(r"\d+" if commas else r"\d+\.?\d*")
    last = (top[row] for row in range(len(top) // 2, len(top)))
    headed = any(names.role(cell) not in (None, "label", "mode") for cell in top.written[:10])
    return headed and all(map(plain.fullmatch, last))


class Grid(NamedTuple):
    """Columns of trimmed cells, padded with blanks, and each row's line in the file.

    `lengths` says how many cells the first lines had before they were padded.
    """

    lines: np.ndarray
    columns: list[Cells]
    lengths: dict[int, int]

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Grid:
        """Gather numbered rows of text."""
        rows, lines, lengths = iter(rows), list[int](), dict[int, int]()
        seen: list[dict[str, int]] = []
        levels: list[list[np.ndarray]] = []
        while batch := list(islice(rows, _BATCH)):
            lengths = lengths or {line: len(cells) for line, cells in batch[:_TOP]}
            width = max(len(seen), *(len(cells) for _, cells in batch))
            check_size(len(lines) + len(batch), width)
            while len(seen) < width:
                seen.append({"": 0} if lines else {})
                levels.append([np.zeros(len(lines), np.int32)])
            columns = zip_longest(*(cells for _, cells in batch), [""] * width, fillvalue="")
            for known, level, cells in zip(seen, levels, columns, strict=True):
                found = [known.setdefault(cell, len(known)) for cell in cells[:-1]]
                level.append(np.array(found, np.int32))
            lines += [line for line, _ in batch]
        gathered = map(Cells, map(np.concatenate, levels), map(list, seen))
        return cls(np.array(lines, int), [cells.cleaned() for cells in gathered], lengths)

    @classmethod
    def parsed(cls, top: Grid, rest: bytes, separator: str) -> Grid | None:
        """Let pandas split the `rest` of a long text, whose first lines are `top`.

        Return None if a later row is wider than those, or a cell runs over several lines.
        """
        count, width = rest.count(b"\n") + (not rest.endswith(b"\n")), len(top.columns)
        check_size(count, width)
        commas = separator == ";" or any("," in "".join(cells.written) for cells in top.columns)
        texts = [i for i, cells in enumerate(top.columns) if not _is_amount(cells, commas)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # text among numbers
                frame = pd.read_csv(
                    io.BytesIO(rest), sep=separator, names=range(width),
                    dtype=dict.fromkeys(texts, object), na_filter=False, skip_blank_lines=False,
                    skipinitialspace=True,
                )  # fmt: skip
        except pd.errors.ParserError:
            return None
        if len(frame) != count or not isinstance(frame.index, pd.RangeIndex):
            return None
        columns = []
        for index, above in enumerate(top.columns):
            level, values = pd.factorize(frame.pop(index).to_numpy(), size_hint=_BATCH)
            merged = Cells.of([*above.written, *map(clean, values.tolist())])
            below = merged.level[len(above.written) :][level]
            columns.append(Cells(np.append(above.level, below), merged.written))
        later = np.arange(top.lines[-1] + 1, top.lines[-1] + 1 + count, dtype=np.int32)
        return cls(np.append(top.lines.astype(np.int32), later), columns, top.lengths)

    def row(self, index: int) -> list[str]:
        """Return the cells of one row, without the padding if it is near the top."""
        length = self.lengths.get(int(self.lines[index]))
        return [cells[index] for cells in self.columns[:length]]

    def take(self, rows: np.ndarray) -> Grid:
        """Return the rows of a mask."""
        if rows.all():
            return self
        first, count = int(rows.argmax()), np.count_nonzero(rows)
        # Mostly only a header goes, and a slice copies nothing.
        kept = slice(first, first + count) if rows[first : first + count].all() else rows
        return Grid(self.lines[kept], [cells.take(kept) for cells in self.columns], self.lengths)
