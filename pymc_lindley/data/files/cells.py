"""Numbers as spreadsheets and people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?", "<na>"])

_NUMBER_LIKE = re.compile(r"[<>]?\s*[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?\s*\+?|[-+]?inf(inity)?", re.I)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.I)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{2,3}})*[{other}' ]\d{{3}}([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf", "\u200b": "", "\u200e": ""})


class Exact(str):
    """A cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


def clean(cell: Any) -> str:
    """Return a cell as trimmed text."""
    if isinstance(cell, float | int | np.number) and not isinstance(cell, bool):
        return Exact(str(cell).removesuffix(".0"))
    text = "" if cell is None else str(cell)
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


def decimal_mark(numbered: Iterable[tuple[int, str]], usual: str | None) -> str:
    """Return the decimal mark of the first cell that only one mark can read.

    If none settles it, ``1.234`` has the `usual` mark of its kind of file, if there is one,
    and ``1,234`` is ambiguous.
    """
    doubt = None
    for line, text in numbered:
        if type(text) is not Exact and ("," in text or "." in text):
            cell = text.strip("<>+ ")
            readable = [mark for mark in ".," if not np.isnan(_value(cell, mark))]
            if len(readable) == 1:
                return readable[0]
            if readable and doubt is None and ("," in cell or usual is None):
                doubt = line, cell
    if doubt is not None:
        line, cell = doubt
        raise ValueError(
            f"{cell!r} in line {line} may be {_value(cell, '.'):g} or {_value(cell, ','):g}. "
            "Pass --decimal . or --decimal , to say which is the decimal mark."
        )
    return "."
