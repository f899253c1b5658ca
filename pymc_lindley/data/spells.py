"""Rows that belong to one unit, and logs of repairs turned into such rows.

A *spell* is a stretch of one unit's age during which it was watched. It may end in a failure.
Under minimal repair a spell is a row that enters late, at its start. Under renewal it is the same
row on a clock that restarts at each failure. So one likelihood serves both.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_events, as_numbers, refuse
from pymc_lindley.data.rounding import finest_step

REPAIRS = {
    "minimal": "a repair leaves the unit as old as it was",
    "renewal": "a repair makes the unit as good as new",
}
# A spell may start this share of its age before the last one stopped: that is rounding.
_ROUND_OFF = 1e-12
# Each failure in a log becomes a row, and this many rows take about 2 GB.
MOST_REPAIRS = 10_000_000


class Spells(NamedTuple):
    """Which rows belong together.

    `code` numbers each row's unit, from 0 in order of appearance. `order` sorts the rows by unit
    and age, and `opens` tells which of the sorted rows is its unit's first.
    """

    code: np.ndarray
    order: np.ndarray
    opens: np.ndarray

    @classmethod
    def of(cls, unit: np.ndarray, *keys: np.ndarray) -> Spells:
        """Group the rows by `unit`, and sort each group by `keys`, the first of which leads."""
        code = pd.factorize(unit)[0]
        order = np.argsort(code, kind="stable")
        opens = np.diff(code[order], prepend=-1) > 0
        undecided = ~opens[1:]
        for key in keys:  # most logs are in order already, and sorting is the slow part
            before, after = key[order[:-1]], key[order[1:]]
            if (undecided & (after < before)).any():
                return cls(code, np.lexsort([*keys[::-1], code]), opens)
            undecided &= after == before
        return cls(code, order, opens)

    @property
    def closes(self) -> np.ndarray:
        """Which of the sorted rows is its unit's last."""
        return np.roll(self.opens, -1)

    @property
    def first(self) -> np.ndarray:
        """The first row of each unit."""
        return self.order[self.opens]

    @property
    def last(self) -> np.ndarray:
        """The last row of each unit."""
        return self.order[self.closes]

    def previous(self, values: np.ndarray, fill: Any) -> np.ndarray:
        """Return the value at the unit's row before each row, or `fill` for its first."""
        found = np.empty_like(values)
        found[self.order] = np.where(self.opens, fill, np.roll(values[self.order], 1))
        return found

    def running_max(self, values: np.ndarray) -> np.ndarray:
        """Return the largest of `values` among the unit's rows up to each row."""
        found = np.empty_like(values)
        found[self.order] = pd.Series(values[self.order]).groupby(self.code[self.order]).cummax()
        return found


def as_labels(values: Any, name: str, rows: int) -> np.ndarray:
    """Return a label for each row, as whole numbers or as objects."""
    if np.isscalar(values):
        values = [values] * rows
    series = pd.Series(values)
    if len(series) != rows:
        raise ValueError(f"{name} has {len(series)} rows, not {rows}.")
    if isinstance(series.dtype, pd.PeriodDtype):  # storage knows no periods
        series = series.astype(str)
    whole = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iu"
    labels = series.to_numpy(None if whole else object, copy=True)
    labels.flags.writeable = False
    return labels


def as_units(values: Any, rows: int) -> np.ndarray:
    """Return the unit of each row, refusing a blank."""
    unit = as_labels(values, "unit", rows)
    refuse(pd.isna(unit), "unit is missing")
    return unit


def refuse_units(
    bad: np.ndarray, problem: str, unit: np.ndarray, advice: str, lines: Any = None
) -> None:
    """Refuse the rows of `bad`, naming the first of their units where `problem` has ``{}``."""
    if bad.any():
        names = pd.unique(unit[bad])
        more = f" (and of {len(names) - 1} more)" if len(names) > 1 else ""
        refuse(bad, problem.format(f"unit {names[0]}{more}"), None, advice, lines)


def refuse_overlaps(spells: Spells, unit: np.ndarray, start: np.ndarray, stop: np.ndarray) -> None:
    """Refuse a spell that starts before its unit's last one stopped."""
    before = spells.previous(stop, -np.inf)
    advice = (
        "Each spell needs an entry no earlier than the end of the one before. For a log of the "
        "ages at which units failed, use Lifetimes.histories."
    )
    early = start < before - _ROUND_OFF * np.abs(before)
    refuse_units(early, "the spells of {} overlap", unit, advice)


def copies(unit: np.ndarray | None, rows: np.ndarray | slice) -> np.ndarray | None:
    """Return the units of `rows`, where the k-th repeat of a row is the unit ``(label, k)``."""
    if unit is None:
        return None
    labels = unit[rows]
    if not isinstance(rows, slice) and np.bincount(rows).max(initial=0) > 1:
        labels, repeat = labels.astype(object), pd.Series(rows).groupby(rows).cumcount().to_numpy()
        for row in np.flatnonzero(repeat):
            labels[row] = (labels[row], int(repeat[row]))
    return labels


class Log(NamedTuple):
    """The spells of a log, each with the row of the log that ends it, and what was assumed."""

    rows: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    failed: np.ndarray
    spells: Spells
    notes: list[str]


def read_log(unit: np.ndarray, age: np.ndarray, event: Any, entry: Any, count: Any) -> Log:
    """Turn the ages at which units failed or were last seen into spells."""
    size, notes = len(age), []
    refuse(np.isinf(age) | (age < 0), "age is negative or infinite", age)
    ends = np.zeros(size, bool) if event is None else ~as_events(event, size)
    counts = np.ones(size) if count is None else as_numbers(count, "count", size)
    refuse(~ends & ~((counts >= 0) & (counts % 1 == 0)), "count is not a whole number", counts)
    if (total := counts[~ends].sum()) > MOST_REPAIRS:
        raise ValueError(f"The log counts {total:.4g} failures; the limit is {MOST_REPAIRS:,}.")
    failures = np.where(ends, 0, counts).astype(int)
    begun = np.zeros(size) if entry is None else as_numbers(entry, "entry", size)
    refuse(begun < 0, "entry is negative", begun)
    refuse_units(begun > age, "the watch of {} starts after its age", unit, "")
    spells = Spells.of(unit, age, ends)

    closed = np.full(spells.code.max() + 1, -np.inf)
    np.maximum.at(closed, spells.code[ends], age[ends])
    end = closed[spells.code]
    advice = "A censored row ends the watch, so add one at the age at which the unit was last seen."
    late = (failures > 0) & (age > end) & (end > -np.inf)
    refuse_units(late, "a failure of {} comes after the end of its watch", unit, advice)
    if unclosed := int(((closed == -np.inf) & (failures[spells.last] > 0)).sum()):
        whose, who = f" of {unclosed} of the {len(closed)} units", "they"
        if len(closed) == 1:
            whose, who = "", "the unit"
        notes.append(
            f"No row ends the watch{whose}, so it is taken to end at the last failure. If {who} "
            "ran on, failures look more frequent than they are."
        )
    if entry is None and (ends & (age < end)).any():
        notes.append("A censored row before a unit's last does not interrupt its watch.")

    # An entry later than the unit's first resumes the watch after a break.
    resumed = begun > begun[spells.first][spells.code]
    resumed &= begun != spells.previous(begun, np.nan)
    start = np.where(resumed, begun, np.maximum(begun, spells.previous(age, 0.0)))
    refuse_overlaps(spells, unit, start, age)

    # A row that adds neither time nor a failure is kept only if its unit has no other.
    alone = np.bincount(spells.code, (age > start) | (failures > 0))[spells.code] == 0
    kept = (age > start) | (alone & (np.arange(size) == spells.last[spells.code]))
    rows = np.repeat(spells.order, np.maximum(failures, kept)[spells.order])
    again = np.diff(rows, prepend=-1) == 0
    code = spells.code[rows]
    in_order = Spells(code, np.arange(len(rows)), np.diff(code, prepend=-1) > 0)
    start = np.where(again, age[rows], start[rows])
    return Log(rows, start, age[rows], failures[rows] > 0, in_order, notes)


class Clocked(NamedTuple):
    """Spells as rows of life data, and what was assumed."""

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray | None
    notes: list[str]


def _last_failure(spells: Spells, stop: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Return the age of the unit's last failure before each spell, or 0."""
    return spells.previous(spells.running_max(np.where(failed, stop, 0.0)), 0.0)


def planned_renewals(
    kind: str, spells: Spells, spans: np.ndarray, entry: np.ndarray | None, failed: np.ndarray
) -> np.ndarray:
    """Undo `clocked`: return the age at which each spell's clock last restarted with no failure."""
    restart = spans[:, 0] if entry is None else spans[:, 0] - entry
    if kind == "renewal":
        unexplained = (
            restart > _last_failure(spells, spans[:, 1], failed) + _ROUND_OFF * spans[:, 1]
        )
        restart = np.where(unexplained, restart, 0.0)
    return spells.running_max(restart)


def clocked(
    kind: str,
    spells: Spells,
    start: np.ndarray,
    stop: np.ndarray,
    failed: np.ndarray,
    planned: np.ndarray | float = 0.0,
) -> Clocked:
    """Put spells on the clock that this `kind` of repair keeps.

    `planned` is the age at which each spell's unit was last renewed without having failed.
    """
    if kind not in REPAIRS:
        options = "; ".join(f"{name!r} if {meaning}" for name, meaning in REPAIRS.items())
        raise ValueError(f"repair cannot be {kind!r}. Use {options}.")
    notes, renewed = [], planned
    if kind == "renewal":
        if unseen := int((start > spells.previous(stop, 0.0) * (1 + _ROUND_OFF)).sum()):
            notes.append(
                f"The watch starts late or resumes {_times(unseen)}; no repair is assumed while "
                "a unit was not watched."
            )
        renewed = np.maximum(planned, _last_failure(spells, stop, failed))
    entry, time = np.maximum(start - renewed, 0.0), stop - renewed
    upper = np.where(failed, time, np.inf)
    # No density can be read at 0, but the record says that the unit lasted less than one step.
    if (instant := failed & (time == 0)).any():
        step = finest_step(stop)
        upper[instant] = step
        when = "of its unit's last repair, or 0" if kind == "renewal" else "0"
        notes.append(
            f"{_times(int(instant.sum())).capitalize()} a failure is logged at the age {when}; "
            f"it is taken to have come within {step:g}, the step of the ages."
        )
    return Clocked(time, upper, entry if entry.any() else None, notes)


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")
