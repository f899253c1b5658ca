"""Checks on input arrays, with errors that name the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


class RowError(ValueError):
    """Some rows are invalid.

    Attributes
    ----------
    problem : str
    rows : ndarray
        Their positions, from 0. A reader turns these into the lines of its file.
    advice : str
    """

    problem: str
    rows: np.ndarray
    advice: str


def refuse(bad: np.ndarray, problem: str, values: Any = None, advice: str = "") -> None:
    """Raise a `RowError` if any element of the mask `bad` is true."""
    if not bad.any():
        return
    rows = np.flatnonzero(bad)
    listed = ", ".join(str(r) if values is None else f"{r} ({values[r]})" for r in rows[:8])
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    where = f"row{'s' if len(rows) > 1 else ''} {listed}{more}, counting from zero"
    error = RowError(f"{problem} in {where}. {advice}".strip())
    error.problem, error.rows, error.advice = problem, rows, advice
    raise error


def as_numbers(values: Any, name: str, rows: int | None = None) -> np.ndarray:
    """Return a copy of `values` as a vector of floats; a scalar is repeated to `rows`."""
    raw = np.asarray(values)
    if raw.dtype.kind in "mMc":
        raise ValueError(f"{name} must be real numbers, not {raw.dtype}; convert it to one unit.")
    if raw.ndim == 0 and rows is not None:
        raw = np.full(rows, raw)
    if raw.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional; it has shape {raw.shape}.")
    if rows is not None and len(raw) != rows:
        raise ValueError(f"{name} has {len(raw)} rows, not {rows}.")
    numeric = (
        raw if raw.dtype.kind in "fiub" else pd.to_numeric(raw.astype(object), errors="coerce")
    )
    numbers = np.array(numeric, dtype=float)
    missing = np.isnan(numbers)
    if np.ma.is_masked(values):
        missing |= np.ma.getmaskarray(values)
    refuse(missing, f"{name} is missing or not a number", raw)
    return numbers


def as_events(values: Any, rows: int) -> np.ndarray:
    """Return event indicators as booleans, refusing any code but 0 and 1."""
    codes = as_numbers(values, "event", rows)
    advice = "Use 1 or True for a failure, and 0 or False for a unit still running."
    refuse((codes != 0) & (codes != 1), "event is neither 0 nor 1", codes, advice)
    return codes == 1
