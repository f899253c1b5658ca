"""Tied failure times, read as the intervals that they stand for.

A continuous law gives no ties, so ties show that the times were recorded to a step. A failure
recorded at t then lies in (t - step, t], and a unit running at t has lived through all of that.
This is the order that Kaplan-Meier gives to ties. Taken as exact, m tied failures let a density
gain without limit by closing in on their time.
"""

from __future__ import annotations

import weakref
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.rounding import finest_step

# About this share of samples shows a pattern in its ties by chance. Each of n places in which one
# is sought gets 1/n of it (Bonferroni).
_CHANCE = 0.01
# A coarser step is the usual one if this share of the failures lies on it.
_MOST = 0.75
# Times are on a grid if they lie within this share of its step from it.
_ON_GRID = 1e-3
# A heap is judged against this many failure times on each side, and holds this many times what
# the steps beside it lead one to expect.
_NEIGHBOURS, _HEAPED = 3, 2.0
# People round to these numbers of steps. Such heaps hold at least this many times their neighbours.
_PERIODS, _REGULAR = (2, 3, 4, 5, 6, 7, 10, 12, 24, 30, 50, 100), 1.25
# The step matters if half of it moves the mean log time by this many standard errors.
_MATTERS = 0.5
# Of more rows than this, those whose interval is under this share of the spread of the log times
# are put at its middle. That changes a variance by 1 part in 10^5, and large samples stay quick.
_MANY, _NARROW = 300, 0.01


class Recorded(NamedTuple):
    """Data as the times were recorded.

    Attributes
    ----------
    data : Lifetimes
        With intervals in place of the exact times.
    step : float
        The width of most of them.
    heaps : tuple of float
        The times with far more failures than those around them, whose intervals are wider.
    matters, step_matters : bool
        Whether taking the times as exact would move the estimates noticeably; and whether half
        a step alone would, heaps aside.
    log_widths : float
        What to add to a log-likelihood of the exact times, to come near that of `data`.
    """

    data: Lifetimes
    step: float
    heaps: tuple[float, ...]
    matters: bool
    step_matters: bool
    log_widths: float


def _on_grid(times: np.ndarray, step: float) -> np.ndarray:
    return np.abs(times / step - np.rint(times / step)) < _ON_GRID


def _binomial_tail(count: Any, total: Any, chance: Any) -> np.ndarray:
    """Return the chance of `count` successes or more in `total` trials."""
    return special.betainc(count, total - count + 1, np.minimum(chance, 1.0))


def _usual_step(times: np.ndarray, counts: np.ndarray, finest: float) -> float:
    """Return the step of most failures, as when a few half days lie among whole ones."""
    # A life of 0 is often entered as a fraction among whole numbers. That is no finer step.
    if len(times) > 1 and 0 < times[0] < 1 and not (times[1:] % 1).any():
        return finest_step(times[1:])
    gaps = np.diff(times[counts > 1])
    if not len(gaps):
        return finest
    whole, often = np.unique(np.rint(gaps / finest), return_counts=True)
    step = finest * whole[often.argmax()]
    on_grid = _on_grid(times, step)
    count, total = counts[on_grid].sum(), counts.sum()
    rare = _binomial_tail(count, total, finest / step) < _CHANCE / len(times)
    if count >= _MOST * total and rare:
        return float(f"{step:.12g}")
    return finest


def _steps_away(times: np.ndarray, counts: np.ndarray, offset: float, step: float) -> np.ndarray:
    """Return the number of failures at `offset` from each time."""
    place = np.searchsorted(times, times + offset - step / 2).clip(max=len(times) - 1)
    return np.where(np.abs(times[place] - times - offset) < step / 2, counts[place], 0.0)


def _round_age(times: np.ndarray, counts: np.ndarray, step: float) -> float:
    """Return an age whose multiples together hold more than the steps beside them; or 0.

    A smooth law has a peak too, so the highest of them is no evidence.
    """
    before, after = (_steps_away(times, counts, side, step) for side in (-step, step))
    beside = before + np.where(times < times[-1], after, before)
    found, least = 0.0, _CHANCE / len(_PERIODS)
    for period in _PERIODS:
        multiples = np.flatnonzero(_on_grid(times, period * step))
        rest = multiples[np.argsort((counts - beside / 2)[multiples])[:-1]]
        # Only multiples with a failure are here, so each one's first failure is no evidence.
        count, other = (counts[rest] - 1).sum(), beside[rest].sum()
        chance = float(_binomial_tail(count, count + other, 1 / 3))
        if count > _REGULAR * other / 2 and chance < least:
            found, least = period * step, chance
    return found


def _lone_heaps(times: np.ndarray, counts: np.ndarray, step: float) -> np.ndarray:
    """Mark the times that hold far more failures than a smooth law would put in one step."""
    if len(times) > 1 and np.ptp(times) < 2.5 * step:  # a narrow peak, with nothing around it
        return np.zeros(len(times), bool)
    # A log-concave density rises no faster into a step than it did into the one before.
    expected = np.zeros(len(times))
    for side in (-1, 1):
        near, far = (_steps_away(times, counts, away * side * step, step) for away in (1, 2))
        expected = np.maximum(expected, near * np.maximum((near + 1) / (far + 1), 1.0))
    index, so_far = np.arange(len(times)), np.append(0.0, np.cumsum(counts))
    first, last = index - _NEIGHBOURS, np.minimum(index + _NEIGHBOURS, len(times) - 1)
    start = np.where(first < 0, 0.0, times[first.clip(0)] - step)
    around = so_far[last + 1] - so_far[first.clip(0)]
    chance = _binomial_tail(counts, around, step / (times[last] - start))
    has_two_before = times > 2.5 * step
    rare = chance < _CHANCE / len(times)
    return has_two_before & (counts > 2) & (counts > _HEAPED * expected) & rare


def _heaps(times: np.ndarray, counts: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return where each heap's interval starts and ends.

    An inspection finds what failed since the last one, so it reaches back to the heap before it.
    A heap that is smaller than the other failures since then takes its share of that time. One at
    a multiple of a round age reaches back to the last multiple.
    """
    lone = heaped = _lone_heaps(times, counts, step)
    if age := _round_age(times, counts, step):
        heaped = lone | (_on_grid(times, age) & (counts > 1))
    ends, size = times[heaped], counts[heaped]
    since = np.diff(ends, prepend=0.0)
    others = np.diff(np.cumsum(counts)[heaped], prepend=0.0) - size
    reach = step * np.ceil(since * size / np.maximum(others, size) / step)
    return ends - np.minimum(np.maximum(reach * lone[heaped], age), since), ends


def _bounds(
    times: np.ndarray, counts: np.ndarray, with_heaps: bool
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Return the start and the end of each time's interval, the step, and the heaps."""
    finest = finest_step(times)
    step = _usual_step(times, counts, finest)
    end = times.copy()
    if step > finest:  # a time that was recorded more finely gets the step in which it lies
        end = np.where(_on_grid(times, step), times, step * np.ceil(times / step))
    start, end = end - step, np.minimum(end, times[-1])
    starts, heaps = _heaps(times, counts, step) if with_heaps else np.empty((2, 0))
    # Every failure within a heap's interval gets that interval. Left where they are, the others
    # would seem to show where in it the heap's own failures lay.
    for first, last in zip(starts, heaps, strict=True):
        within = slice(*np.searchsorted(times, [first + finest / 2, last + finest / 2]))
        start[within], end[within] = first, last
    # Round-off must not leave a sliver between 0 and the first interval.
    return np.where(np.abs(start) < _ON_GRID * finest, 0.0, start), end, step, heaps


def _as_intervals(
    data: Lifetimes, rows: np.ndarray, start: np.ndarray, end: np.ndarray
) -> Lifetimes:
    """Give each of `rows` its interval, as far as that lies after 0 and the unit's entry."""
    lower, upper, entry = data.lower.copy(), data.upper.copy(), data.entry
    floor = np.where(end > 0, data.lowest(), -np.inf)
    if entry is not None:
        floor = np.maximum(entry[rows], floor)
    lower[rows], upper[rows] = np.maximum(start, floor), end
    if data.repair == "minimal" and entry is not None:
        # A repaired unit runs again from the failure, on average from the interval's middle.
        gained = np.zeros(len(data))
        gained[rows] = (end - lower[rows]) / 2
        at_failure = data.spells.previous(data.upper, np.nan) == entry
        entry = entry - np.where(at_failure, data.spells.previous(gained, 0.0), 0.0)
    return data.rebuilt(slice(None), lower=lower, upper=upper, entry=entry)


@np.errstate(all="ignore")
def _read(data: Lifetimes) -> Recorded | None:
    rows = np.flatnonzero((data.lower == data.upper) & (data.weight > 0))
    time, weight = data.lower[rows], data.weight[rows]
    # A fractional weight is no count, and makes no tie.
    units = np.ones(len(rows)) if (weight % 1).any() else weight
    if len(times := np.unique(time)) == units.sum() or not times.any():
        return None
    which = np.searchsorted(times, time)
    counts = np.bincount(which, units)
    start, end, step, heaps = _bounds(times, counts, times[0] > 0 and not data.has_spells)
    if data.repair == "renewal":
        # A time between repairs is a difference of two recorded ages, so it errs either way.
        read = data.rounded(step)
    else:
        read = _as_intervals(data, rows, start[which], end[which])

    start, end = read.lower[rows], read.upper[rows]
    middle, position, half = (start + end) / 2, time, (end - start) / 2
    half_step = np.minimum(half, step / 2)
    if times[0] > 0:
        position, half = np.log(time), np.log(end / middle)
        half_step = -np.log1p(-half_step / end)
    spread = np.sqrt(np.cov(position, aweights=weight, ddof=0))
    noticeable = _MATTERS * spread / np.sqrt(weight.sum())
    matters, step_matters = (
        bool(np.average(shift, weights=weight) > noticeable) for shift in (half, half_step)
    )
    wide = start < end
    if len(times if data.covariates is None else rows) > _MANY:
        wide &= 2 * half > _NARROW * spread
        lower, upper = read.lower.copy(), read.upper.copy()
        lower[rows[~wide]] = upper[rows[~wide]] = middle[~wide]
        read = read.rebuilt(slice(None), lower=lower, upper=upper)
    log_widths = float(weight[wide] @ np.log(end - start)[wide])
    return Recorded(read, step, tuple(heaps.tolist()), matters, step_matters, log_widths)


_READ: weakref.WeakKeyDictionary[Lifetimes, Recorded | None] = weakref.WeakKeyDictionary()


def as_recorded(data: Lifetimes) -> Recorded | None:
    """Return `data` with their failure times as intervals; None if no two of those are tied."""
    if data not in _READ:
        _READ[data] = _read(data)
    return _READ[data]
