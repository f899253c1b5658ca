"""Turnbull's nonparametric estimate for interval-censored data, truncated on either side.

The unknowns are the cumulative hazards between the intervals that can hold mass, in which the
log-likelihood is concave. Each round takes an EM step, which suits exact failures, and an
iterative convex minorant step, which suits overlapping intervals (Wellner and Zhan, 1997).
EM alone is still 0.01 from the answer after thousands of rounds on 10,000 rows.

Right truncation alone is late entry with time reversed. With both, the log-likelihood need not
be concave, and a self-consistency step that divides by each interval's chance to be seen
replaces EM.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.numerics import ops

_MOST_ROWS = 200_000
_MOST_ROUNDS = 5000
# The curve has settled when a round moves it less than this, far below any sampling error.
_SETTLED = 1e-10
# Less mass than this is what the iteration has yet to remove.
_NO_MASS = 1e-8
_UNLINKED = (
    "The windows from entry to cutoff overlap too little for a nonparametric estimate: the data "
    "do not say how the failures in one stretch of ages compare in number with the rest."
)


class NoEstimateError(ValueError):
    """Turnbull's estimate does not exist, or would take too long."""


class _Rows(NamedTuple):
    """Each row's entry, opening, closing and cutoff, as positions in the cumulative hazard."""

    entry: np.ndarray
    first: np.ndarray
    after: np.ndarray
    weight: np.ndarray
    cutoff: np.ndarray | None = None

    def log_chances(self, total: np.ndarray) -> np.ndarray:
        opened = total[self.first]
        chances = total[self.entry] - opened + ops.log1mexp(opened - total[self.after])
        if self.cutoff is None:
            return chances
        return chances - ops.log1mexp(total[self.entry] - total[self.cutoff])


def _reach(rows: _Rows) -> int:
    """Return the number of intervals after which the survival curve is 0.

    With late entry, an interval that no unit is seen to outlive can take a hazard of 1 at no
    cost, and iteration only creeps there. Where the data leave a choice, take the latest one.
    """
    size = rows.first.max() + 1
    outliving = (np.bincount(rows.entry, minlength=size) - np.bincount(rows.first)).cumsum()
    latest = np.maximum.accumulate(np.where(outliving == 0, np.arange(size), -1))[rows.after - 1]
    return int(latest[latest >= rows.first].min()) + 1


def _require_linked(rows: _Rows, cutoff: np.ndarray, size: int) -> None:
    """Refuse if the units that may have failed in some stretch were watched nowhere else.

    Shrinking that stretch's mass then never lowers the likelihood.
    """
    earliest, latest = np.empty((2, size), int)
    for row in np.argsort(-rows.entry):
        earliest[rows.first[row] : rows.after[row]] = rows.entry[row]
    for row in np.argsort(cutoff):
        latest[rows.first[row] : rows.after[row]] = cutoff[row]
    stretches: list[tuple[int, int]] = []  # where each starts, and how far its windows go
    for here in range(size):
        start, reach = here, latest[here]
        while earliest[here] < start:
            start, further = stretches.pop()
            reach = max(reach, further)
        if reach == here + 1 and reach - start < size:
            raise NoEstimateError(_UNLINKED)
        stretches.append((start, reach))


def _cover(first: np.ndarray, after: np.ndarray, weight: Any, curve: np.ndarray) -> np.ndarray:
    """Return, for each interval, the sum of weight over probability of the spans that hold it."""
    size = len(curve)
    share = weight / np.maximum(curve[first] - curve[after], 1e-300)
    return (np.bincount(first, share, size) - np.bincount(after, share, size)).cumsum()[:-1]


def _em_step(rows: _Rows, total: np.ndarray) -> np.ndarray:
    size = len(total)
    curve = np.exp(-total)
    failures = np.maximum(-np.diff(curve) * _cover(rows.first, rows.after, rows.weight, curve), 0.0)
    if rows.cutoff is not None:
        mass = failures / _cover(rows.entry, rows.cutoff, rows.weight, curve)
        left = np.append(mass[::-1].cumsum()[::-1], 0.0)
        return -np.log(left / left[0])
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
    if rows.cutoff is not None:
        unseen = rows.weight / np.expm1(total[rows.cutoff] - total[rows.entry])
        slope += gather(rows.entry, unseen) - gather(rows.cutoff, unseen)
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
        if np.abs(np.exp(-total) - before).max() < _SETTLED:
            return -np.expm1(-total[1:])
    raise NoEstimateError(f"Turnbull's estimate did not settle in {_MOST_ROUNDS} rounds.")


def _with_late_entry(rows: _Rows, size: int) -> np.ndarray:
    """Return the cdf after each of the `size` intervals, for rows without cutoffs."""
    reach = _reach(rows)
    columns = rows.entry, rows.first, np.minimum(rows.after, reach), rows.weight
    entry, first, after, weight = (column[rows.entry < reach] for column in columns)
    cdf = _maximise(_Rows(entry, first, after, weight), reach)
    return np.append(cdf, np.ones(size - reach))


def _truncated(rows: _Rows, cutoff: np.ndarray, size: int) -> np.ndarray:
    """Return the cdf after each of the `size` intervals."""
    if (cutoff == size).all():
        return _with_late_entry(rows, size)
    if not rows.entry.any():
        backwards = _Rows(size - cutoff, size - rows.after, size - rows.first, rows.weight)
        return np.append(1 - _with_late_entry(backwards, size)[-2::-1], 1.0)
    _require_linked(rows, cutoff, size)
    cdf = _maximise(rows._replace(cutoff=cutoff), size)
    reached = np.append(0.0, cdf)
    if not (reached[cutoff] - reached[rows.entry] > _NO_MASS).all():
        raise NoEstimateError(_UNLINKED)
    return cdf


def _innermost(opens: Any, closes: Any, entry: Any, cutoff: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals that can hold mass.

    Each runs from an opening or a cutoff straight to a closing or an entry, inside some row.
    """
    starts = np.unique(np.append(opens, cutoff[cutoff < closes.max()]))
    stops = np.unique(np.append(closes, entry))
    ends = stops[np.searchsorted(stops, starts, side="right")]
    opened, closed = (np.searchsorted(np.sort(side), starts, "right") for side in (opens, closes))
    kept = (ends <= np.append(starts[1:], np.inf)) & (opened > closed)
    return starts[kept], ends[kept]


def turnbull(
    lower: Any, upper: Any, weight: Any, entry: Any, cutoff: Any = None
) -> tuple[np.ndarray, ...]:
    """Return the starts and ends of the intervals that hold mass, and the cdf after each."""
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    cutoff = np.full(len(lower), np.inf) if cutoff is None else cutoff
    # An exact failure is the interval that holds nothing else.
    opens = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    distinct, which = np.unique(
        np.stack([opens, upper, np.minimum(entry, opens), cutoff]), axis=1, return_inverse=True
    )
    if distinct.shape[1] > _MOST_ROWS:
        raise NoEstimateError(f"Turnbull's estimate is limited to {_MOST_ROWS} distinct rows.")
    opens, closes, entry, cutoff = distinct
    starts, ends = _innermost(opens, closes, entry, cutoff)
    rows = _Rows(
        np.searchsorted(starts, entry),
        np.searchsorted(starts, opens),
        np.asarray(np.searchsorted(ends, closes, side="right")),
        np.bincount(which.ravel(), weight),
    )
    cdf = _truncated(rows, np.asarray(np.searchsorted(ends, cutoff, side="right")), len(starts))
    kept = np.isfinite(ends) & (np.diff(cdf, prepend=0.0) > _NO_MASS)
    return starts[kept], ends[kept], cdf[kept]
