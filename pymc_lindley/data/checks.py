"""Checks on input arrays, with errors that name the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_SHOWN = 8


def plural(noun: str, count: float) -> str:
    """Return `noun` as it stands after `count`."""
    return noun if count == 1 else f"{noun}s"


class RowError(ValueError):
    """Some rows are invalid."""

    problem: str
    rows: np.ndarray
    shown: list[str]
    advice: str
    first: str

    def located(self, lines: Any) -> RowError:
        """Word the message with the file's line numbers or, without any, with positions."""
        numbers = self.rows if lines is None else np.asarray(lines)[self.rows]
        listed = ", ".join(f"{n}{value}" for n, value in zip(numbers, self.shown, strict=False))
        more = f" and {len(numbers) - _SHOWN} more" if len(numbers) > _SHOWN else ""
        noun = plural("row" if lines is None else "line", len(numbers))
        self.first = f"{'row' if lines is None else 'line'} {numbers[0]}{self.shown[0]}"
        counting = ", counting from zero" if lines is None else ""
        self.args = (f"{self.problem} in {noun} {listed}{more}{counting}. {self.advice}".strip(),)
        return self


def refuse(bad: Any, problem: str, values: Any = None, advice: str = "", lines: Any = None) -> None:
    """Raise a `RowError` if any element of the mask `bad` is true."""
    if not np.any(bad):
        return
    error = RowError()
    error.problem, error.rows, error.advice = problem, np.flatnonzero(bad), advice
    error.shown = [
        "" if values is None else f" ({_brief(values[row])})" for row in error.rows[:_SHOWN]
    ]
    raise error.located(lines)


def _brief(value: Any) -> str:
    return repr(str(value)[:40]) if isinstance(value, str) else str(value).removesuffix(".0")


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
    if np.shape(values) == (rows,) and type(values) is np.ndarray and values.dtype == bool:
        return values
    codes = as_numbers(values, "event", rows)
    advice = "Use 1 or True for a failure, and 0 or False for a unit still running."
    refuse((codes != 0) & (codes != 1), "event is neither 0 nor 1", codes, advice)
    return codes == 1


def as_weights(values: Any, rows: int) -> np.ndarray:
    """Return how many units each row stands for."""
    weight = as_numbers(values, "weight", rows)
    refuse((weight < 0) | np.isinf(weight), "weight is negative or infinite", weight)
    if not weight.any():
        raise ValueError("There are no lifetimes: every weight is 0.")
    return weight


def as_entries(values: Any, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return the ages at late entry, refusing one after its unit was last seen."""
    entry = as_numbers(values, "entry", len(lower))
    # A left-censored row has no lower bound for the entry to contradict.
    last_seen = np.where((lower < upper) & np.isin(lower, (0, -np.inf)), upper, lower)
    last_seen = np.where(np.isinf(upper) & (lower == 0), 0.0, last_seen)
    late = (entry > last_seen) | ((entry >= upper) & (lower < upper))
    refuse(late, "entry is after the exit time", entry)
    return entry


def as_cutoffs(values: Any, lower: np.ndarray, upper: np.ndarray, entry: Any) -> np.ndarray:
    """Return right-truncation ages, refusing one that leaves its unit no time to fail in."""
    cutoff = as_numbers(values, "cutoff", len(lower))
    advice = "A cutoff says that the unit is in the data only because it failed by then."
    refuse((lower == upper) & (lower > cutoff), "the failure is after its cutoff", lower, advice)
    running = (lower < upper) & (lower >= cutoff)
    advice += " If the test simply ended then, that is censoring, and needs no cutoff."
    refuse(running, "the unit was still running at its cutoff", cutoff, advice)
    if entry is not None:
        refuse(entry >= cutoff, "entry is not before the cutoff", entry)
    return cutoff


def as_modes(values: Any, failed: np.ndarray) -> np.ndarray:
    """Return the label of each failure, and None for the other rows."""
    labels = np.array(values, dtype=object)
    if labels.ndim == 0:
        labels = np.full(len(failed), labels.item(), dtype=object)
    if labels.shape != failed.shape:
        raise ValueError(f"mode needs a label for each of {len(failed)} rows, not {labels.shape}.")
    labels[pd.isna(labels) | ~failed] = None
    blank = np.array([label is None or not str(label).strip() for label in labels])
    refuse(blank & failed, "the failure has no mode", None, "Give it a label, such as 'unknown'.")
    return labels
