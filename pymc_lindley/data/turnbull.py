"""Turnbull's nonparametric estimate for interval-censored data, with late entry.

The unknowns are the cumulative hazards between the intervals that can hold mass, in which the
log-likelihood is concave. Each round takes an EM step, which suits exact failures, and an
iterative convex minorant step, which suits overlapping intervals (Wellner and Zhan, 1997).
EM alone is still 0.01 from the answer after thousands of rounds on 10,000 rows.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.numerics import ops

_MOST_ROWS = 200_000
_MOST_ROUNDS = 5000


class NoEstimateError(ValueError):
    """Turnbull's estimate would take too long."""


class _Rows(NamedTuple):
    """Each row's entry, opening and closing, as positions in the cumulative hazard."""

    entry: np.ndarray
    first: np.ndarray
    after: np.ndarray
    weight: np.ndarray

    def log_chances(self, total: np.ndarray) -> np.ndarray:
        opened = total[self.first]
        return total[self.entry] - opened + ops.log1mexp(opened - total[self.after])


def _reach(rows: _Rows) -> int:
    """Return the number of intervals after which the survival curve is 0.

    With late entry, an interval that no unit is seen to outlive can take a hazard of 1 at no
    cost, and iteration only creeps there. Where the data leave a choice, take the latest one.
    """
    size = rows.first.max() + 1
    outliving = (np.bincount(rows.entry, minlength=size) - np.bincount(rows.first)).cumsum()
    latest = np.maximum.accumulate(np.where(outliving == 0, np.arange(size), -1))[rows.after - 1]
    return int(latest[latest >= rows.first].min()) + 1


def _em_step(rows: _Rows, total: np.ndarray) -> np.ndarray:
    size = len(total)
    curve = np.exp(-total)
    share = rows.weight / np.maximum(curve[rows.first] - curve[rows.after], 1e-300)
    cover = (np.bincount(rows.first, share, size) - np.bincount(rows.after, share, size)).cumsum()
    failures = np.maximum(-np.diff(curve) * cover[:-1], 0.0)
    entered = np.bincount(rows.entry, rows.weight, size).cumsum()[:-1]
    at_risk = np.maximum(entered - (failures.cumsum() - failures), 1e-300)
    hazard = np.minimum(failures / at_risk, 1 - 1e-15)[:-1]
    return np.concatenate([[0.0], -np.log1p(-hazard).cumsum(), [np.inf]])


def _minorant_step(rows: _Rows, total: np.ndarray) -> np.ndarray:
    from scipy.optimize import isotonic_regression

    def gather(position: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(position, values, len(total))[1:-1]

    odds = 1 / np.expm1(total[rows.after] - total[rows.first])
    slope = gather(rows.entry, rows.weight) + gather(rows.after, rows.weight * odds)
    slope -= gather(rows.first, rows.weight * (1 + odds))
    bend = rows.weight * odds * (1 + odds)
    # Entries and right censoring add slope but no curvature.
    bend = gather(rows.first, bend) + gather(rows.after, bend) + 1e-6 * rows.weight.min()
    target = isotonic_regression(total[1:-1] + slope / bend, weights=bend).x
    move = np.pad(np.maximum(target, 0.0) - total[1:-1], 1)
    before = rows.log_chances(total)
    for length in 0.5 ** np.arange(20):
        trial = np.maximum.accumulate(total + length * move)
        if rows.weight @ (rows.log_chances(trial) - before) > 0:
            return trial
    return total


@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def _maximise(rows: _Rows, size: int) -> np.ndarray:
    """Return the cdf after each of the `size` intervals."""
    total = -np.log(np.linspace(1, 0, size + 1))
    for _ in range(_MOST_ROUNDS):
        before = np.exp(-total)
        total = _minorant_step(rows, _em_step(rows, total))
        if np.abs(np.exp(-total) - before).max() < 1e-10:
            return -np.expm1(-total[1:])
    raise NoEstimateError(f"Turnbull's estimate did not settle in {_MOST_ROUNDS} rounds.")


def turnbull(lower: Any, upper: Any, weight: Any, entry: Any) -> tuple[np.ndarray, ...]:
    """Return the starts and ends of the intervals that hold mass, and the cdf after each."""
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    # An exact failure is the interval that holds nothing else.
    opens = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    distinct, which = np.unique(
        np.stack([opens, upper, np.minimum(entry, opens)]), axis=1, return_inverse=True
    )
    if distinct.shape[1] > _MOST_ROWS:
        raise NoEstimateError(f"Turnbull's estimate is limited to {_MOST_ROWS} distinct rows.")
    opens, closes, entry = distinct
    # Mass can sit only where an opening is followed at once by a closing or an entry.
    starts, stops = np.unique(opens), np.unique(np.append(closes, entry))
    ends = stops[np.searchsorted(stops, starts, side="right")]
    innermost = ends <= np.append(starts[1:], np.inf)
    starts, ends = starts[innermost], ends[innermost]
    rows = _Rows(
        np.searchsorted(starts, entry),
        np.searchsorted(starts, opens),
        np.asarray(np.searchsorted(ends, closes, side="right")),
        np.bincount(which.ravel(), weight),
    )
    size = _reach(rows)
    rows = rows._replace(after=np.minimum(rows.after, size))
    cdf = _maximise(_Rows(*(column[rows.entry < size] for column in rows)), size)
    starts, ends = starts[:size], ends[:size]
    kept = np.isfinite(ends) & (np.diff(cdf, prepend=0.0) > 1e-8)
    return starts[kept], ends[kept], cdf[kept]
