"""New samples from a fitted model, observed the way the real one was."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import planned_renewals
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.rows import CLOCK

# Intervals whose widths differ by no more than this share were recorded to one resolution.
_SAME_WIDTH = 1e-6
# Ages that differ by no more than this share are one, but for rounding.
_SAME_AGE = 1e-12

Bounds = tuple[np.ndarray, np.ndarray]


def _watched_until(
    time: np.ndarray, known: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return when each unit's observation would have ended.

    A censored unit keeps its own time. The others outlasted theirs unseen, so it is drawn
    from the Kaplan-Meier estimate of the censoring times, given that it came later.
    """
    if not known.any():
        return np.full((count, len(time)), np.inf)
    # A failure tied with a censoring time came just before it.
    seen = np.where(known, time, np.nextafter(time, -np.inf))
    estimate = empirical_cdf(Lifetimes(seen, known), -np.inf)
    passed = estimate.at(seen)
    level = passed + (1 - passed) * (1 - rng.random((count, len(time))))
    drawn = np.append(estimate.end, np.inf)[np.searchsorted(estimate.cdf, level)]
    return np.where(known, time, drawn)


class Watches(NamedTuple):
    """Unbroken stretches of a unit's age under one law, sorted by unit and age.

    `stop` has a row for each sample. `row` is a row of the data with that law, `opens` marks
    each unit's first watch, and `of` gives the watch of each row of the data.
    `renewed` is the age at the last planned renewal before each watch, or 0.
    """

    start: np.ndarray
    stop: np.ndarray
    row: np.ndarray
    opens: np.ndarray
    of: np.ndarray
    renewed: np.ndarray


def watches(law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator) -> Watches:
    """Join the spells of `data` into watches that do not depend on when the unit failed."""
    spells = data.spells
    start, stop = (age[spells.order] for age in data.watched())
    begins = spells.opens | (start > np.roll(stop, 1))
    renewed = np.zeros(len(data))
    if data.repair is not None and data.spans is not None:
        failed = data.upper < np.inf
        renewed = planned_renewals(data.repair, spells, data.spans, data.entry, failed)
        begins |= np.diff(renewed[spells.order], prepend=0.0) > _SAME_AGE * stop
    for value in law.params.values():
        if np.shape(value)[-1:] > (1,):
            value = np.reshape(value, (-1, len(data)))[:, spells.order]
            begins |= (value != np.roll(value, 1, axis=1)).any(axis=0)
    ends = np.roll(begins, -1)
    until, of = np.tile(stop[ends], (count, 1)), np.empty(len(data), int)
    if data.repair is None:  # the watch of a unit that failed would have gone on
        last = _watched_until(stop[spells.closes], data.upper[spells.last] == np.inf, count, rng)
        endless = (last == np.inf) & (np.max(law.sf(np.inf)) > 0)
        until[:, spells.closes[ends]] = np.where(endless, stop.max(), last)
    of[spells.order] = begins.cumsum() - 1
    rows = spells.order[begins]
    found = Watches(start[begins], until, rows, spells.opens[begins], of, renewed[rows])
    if data.repair is None and set(CLOCK) <= set(law.params):
        return _with_later_steps(found, law, stop[ends], data.upper[spells.last] < np.inf)
    return found


def _next_steps(watch: Watches, law: Frozen, seen: np.ndarray) -> np.ndarray:
    """Return the watch that follows each one in a test's plan; -1 if the data show none.

    They show one if all units that outlasted that step went on alike, at the same age.
    """
    rows = len(watch.of)
    varying = [x.reshape(-1, rows)[0] for x in law.params.values() if x.shape[-1:] == (rows,)]
    keys = np.column_stack([watch.start, *(x[watch.row] for x in varying)])
    step = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    onward, following = np.flatnonzero(~watch.opens), np.full(len(step), -1)
    following[step[onward - 1]] = onward
    planned = following[step]
    went_elsewhere = onward[step[onward] != step[planned[onward - 1]]] - 1
    following[step[went_elsewhere]] = following[step[seen > watch.start[planned]]] = -1
    return following[step]


def _with_later_steps(watch: Watches, law: Frozen, seen: np.ndarray, failed: np.ndarray) -> Watches:
    """Give each unit that `failed` the steps of stress that it would have met next.

    `seen` is the age up to which each watch really lasted.
    """
    following, unit = _next_steps(watch, law, seen), watch.opens.cumsum() - 1
    last = np.flatnonzero(np.roll(watch.opens, -1))
    copied, owners, now = [np.arange(len(unit))], [unit], last[failed]
    owner = unit[now]
    while (going := following[now] >= 0).any():
        now, owner = following[now[going]], owner[going]
        copied.append(now)
        owners.append(owner)
    order = np.argsort(np.concatenate(owners), kind="stable")
    source, unit = np.concatenate(copied)[order], np.concatenate(owners)[order]
    opens, start = np.diff(unit, prepend=-1) > 0, watch.start[source]
    until_next = np.where(np.roll(opens, -1), np.inf, np.roll(start, -1))
    open_ended = (order >= len(watch.row)) | (source == last[unit])
    stop = np.minimum(np.where(open_ended, until_next, seen[source]), watch.stop[:, last[unit]])
    return Watches(
        start, stop, watch.row[source], opens, np.argsort(order)[watch.of], watch.renewed[source]
    )


def _lifetimes(law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each unit's life, given that it lies after its entry and by its cutoff."""
    head_start = 0.0 if data.entry is None else law.cumulative_hazard(data.entry)
    # Where the hazard at entry is huge, rounding can put a life just before it.
    first = -np.inf if data.entry is None else data.entry
    hazard = rng.standard_exponential((count, len(data)))
    if data.cutoff is None:
        return np.maximum(law.inverse_cumulative_hazard(head_start + hazard), first)
    room = np.where(data.cutoff < np.inf, law.cumulative_hazard(data.cutoff) - head_start, np.inf)
    hazard = -np.log1p(np.exp(-hazard) * np.expm1(-room))
    return np.clip(law.inverse_cumulative_hazard(head_start + hazard), first, data.cutoff)


def _inspected(
    time: np.ndarray, data: Lifetimes, seen: Lifetimes, lowest: float, rng: np.random.Generator
) -> Bounds:
    """Return the visits before and after each of `time`, for data with intervals."""
    lower, upper = seen.bounds(lowest)
    exact, _, left, interval = seen.kinds(lowest)
    widths = upper - lower
    # An interval that entry or a cutoff has cut short does not show the spacing.
    short = (lower == data.entry) | (upper == data.cutoff)
    whole = widths[interval & ~short]
    even = len(whole) > 1 and np.ptp(whole) < _SAME_WIDTH * whole[0]
    grid = np.unique(np.concatenate([lower, upper, [lowest, np.inf]]))
    steps = np.searchsorted(grid, upper) - np.searchsorted(grid, lower)
    if not (even or exact.any()) and (steps[interval] == 1).all():  # one schedule for all units
        after = np.clip(np.searchsorted(grid, time), 1, len(grid) - 1)
        return grid[after - 1], grid[after]
    # A unit's visits go on at its own spacing, or at that of a random other unit.
    donors = np.flatnonzero(exact | interval)
    donor = np.where(exact | interval, np.arange(len(seen)), rng.choice(donors, time.shape))
    width = np.where(interval & even, whole.max(initial=0.0), widths)[donor]
    visit = np.where(left | (lower == data.entry) & interval, upper, np.nan_to_num(lower))
    with np.errstate(all="ignore"):
        low = np.where(width > 0, visit + width * np.floor((time - visit) / width), time)
    return low, low + width


def redraw(law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator) -> Samples:
    """Draw `count` samples like `data`, which has one row per unit unless it has a plan.

    The shape of `law` broadcasts against (sample, unit), so it may differ by either. A spell
    is drawn given the unit's real history up to its start; `redraw_units` draws whole histories.
    """
    if data.scheme is not None:
        return Samples.of_events(*data.scheme.draw(law, int(data.n), count, rng))
    lowest, time = law.family.support[0], _lifetimes(law, data, count, rng)
    if data.repair is not None:
        watch = watches(law, data, count, rng)
        end = data.lower + (watch.stop[:, watch.of] - data.watched()[1])
        low, high = np.minimum(time, end), np.where(time <= end, time, np.inf)
        return Samples(low, high, np.ones(time.shape), data.entry)
    # How a unit was watched shows in its own bounds, before the cutoff narrows them.
    seen = Lifetimes.intervals(data.lower, data.upper, entry=data.entry)
    lower, upper = seen.bounds(lowest)
    exact, _, left, interval = seen.kinds(lowest)
    right = upper == np.inf

    if not (exact | interval).any():  # each unit was inspected once
        end = floor = np.where(right, lower, upper)
    else:
        end = _watched_until(np.nan_to_num(np.where(right, lower, upper)), right, count, rng)
        first = -_watched_until(-np.nan_to_num(np.where(left, upper, lower)), left, count, rng)
        floor = np.minimum(first, end)
    # Nobody waits for a unit that may never fail.
    endless = (end == np.inf) & (law.sf(np.inf) > 0)
    if data.cutoff is not None:
        endless &= data.cutoff == np.inf
    end = np.where(endless, Ages.of(data).oldest, end)
    low = high = time
    if interval.any():
        low, high = _inspected(time, data, seen, lowest, rng)
        low, high = np.maximum(low, floor), np.minimum(high, end)
    low = np.where(time > end, end, np.where(time <= floor, lowest, np.maximum(low, lowest)))
    high = np.where(time > end, np.inf, np.where(time <= floor, floor, high))
    if data.entry is not None:
        low = np.maximum(low, data.entry)
    if data.cutoff is not None:
        high = np.minimum(high, data.cutoff)
    return Samples(low, high, np.ones(time.shape), data.entry, data.cutoff)
