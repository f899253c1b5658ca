"""Numbers as spreadsheets and people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?", "<na>"])

_NUMBER_LIKE = re.compile(r"[<>]?\s*[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?\s*\+?|[-+]?inf(inity)?", re.I)
_SPOILT = re.compile(r"[-+.~]?\d\S*|#[A-Z/0]+[!?]|(about|approx\.?|ca\.?) [\d.,]+", re.I)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.I)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{2,3}})*[{other}' ]\d{{3}}([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf", "\u200b": "", "\u200e": ""})


class Exact(str):
    """A cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


class Cells:
    """The cells of a column. Each different one is kept, and worked on, only once.

    `written` has them in order of appearance, and `level` each row's position among those.
    """

    def __init__(self, level: np.ndarray, written: Sequence[str]) -> None:
        self.level, self.written = level, written

    @classmethod
    def of(cls, cells: Iterable[str]) -> Cells:
        """Gather a cell for each row."""
        seen: dict[str, int] = {}
        level = [seen.setdefault(cell, len(seen)) for cell in cells]
        return cls(np.array(level, np.int32), list(seen))

    def __len__(self) -> int:
        return len(self.level)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.written[self.level[row]]

    def __iter__(self) -> Iterator[str]:
        return map(self.written.__getitem__, self.level)

    def each(self, function: Callable[[str], object], dtype: Any = None) -> np.ndarray:
        """Return what a function gives for each row."""
        return np.array(list(map(function, self.written)), dtype)[self.level]

    def cleaned(self) -> Cells:
        """Return the cells trimmed, which may make some of them equal."""
        if (trimmed := list(map(clean, self.written))) == self.written:
            return self
        merged = Cells.of(trimmed)
        return Cells(merged.level[self.level], merged.written)

    def take(self, rows: np.ndarray | slice) -> Cells:
        """Return the cells of some rows."""
        level, kept = pd.factorize(self.level[rows], size_hint=len(self.written))
        return Cells(level.astype(np.int32), [self.written[place] for place in kept.tolist()])


def _as_duration(span: timedelta) -> str:
    """Write a duration as a spreadsheet shows it, such as 125:30:00."""
    minutes, seconds = divmod(round(abs(span).total_seconds(), 6), 60)
    sign = "-" if span < timedelta(0) else ""
    return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")


def hours(cell: str) -> float:
    """Return a duration such as 125:30:00 in hours, and NaN for any other cell."""
    if not (match := _DURATION.fullmatch(cell)):
        return np.nan
    return int(match[1]) + int(match[2]) / 60 + float(match[3] or 0) / 3600


def clean(cell: Any) -> str:
    """Return a cell as trimmed text."""
    if type(text := cell) is not str:
        if type(cell) is Exact:
            return cell
        if isinstance(cell, timedelta):
            return _as_duration(cell)
        if isinstance(cell, float | int | np.number) and not isinstance(cell, bool):
            return Exact(str(cell).removesuffix(".0"))
        text = "" if cell is None else str(cell)
        text = text.removesuffix(" 00:00:00") if isinstance(cell, date) else text
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    text = text.strip()
    # Spreadsheets' ways to keep a number as text.
    return (
        text[2:-1] if text.startswith('="') else text.strip("'") if text.startswith("'") else text
    )


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in some convention, perhaps marked as censored."""
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_spoilt_number(cell: str) -> bool:
    """Tell whether text is more likely a bad first value than a title or a name."""
    return bool(cell) and (cell.lower() in MISSING or _SPOILT.fullmatch(cell) is not None)


def _value(cell: str, decimal: str) -> float:
    if type(cell) is not Exact:
        other = "," if decimal == "." else "."
        if _GROUPED[decimal].fullmatch(cell):
            cell = re.sub(f"[{other}' ]", "", cell)
        cell = "" if other in cell else cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else np.nan


def to_numbers(cells: Sequence[str], decimal: str) -> np.ndarray:
    """Convert cells; one that is not a number gives NaN."""
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    return np.array([_value(cell, decimal) for cell in cells], dtype=float)


def settled_mark(column: Sequence[str]) -> str | None:
    """Return the decimal mark of the first cell that only one mark can read."""
    for text in column:
        if type(text) is not Exact and ("," in text or "." in text):
            readable = [mark for mark in ".," if not np.isnan(_value(text.strip("<>+ "), mark))]
            if len(readable) == 1:
                return readable[0]
    return None


def decimal_marks(columns: Sequence[Cells], lines: Any, usual: str | None) -> list[str]:
    """Return each column's decimal mark; one that does not show it follows the others.

    If none shows it, ``1.234`` has the `usual` mark of its kind of file, if there is one,
    and ``1,234`` is ambiguous.
    """
    own = [settled_mark(column.written) for column in columns]
    shared = set(filter(None, own))
    common = shared.pop() if len(shared) == 1 else None
    for column, mark in zip(columns, own, strict=True):
        if mark is None and common is None:
            doubtful = column.each(
                lambda cell: (
                    ("," in cell or ("." in cell and not usual))
                    and type(cell) is not Exact
                    and is_number(cell)
                )
            )
            refuse(doubtful, "a mark may separate decimals or thousands", column, lines=lines)
    return [mark or common or "." for mark in own]
