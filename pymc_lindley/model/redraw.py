"""New samples from a fitted model, observed the way the real one was."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.columns import Samples


def _cutoffs(
    time: np.ndarray, known: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return when each unit's observation would have ended.

    A censored unit keeps its own time. The others outlasted theirs unseen, so it is drawn
    from the Kaplan-Meier estimate of the censoring times, given that it came later.
    """
    if not known.any():
        return np.full((count, len(time)), np.inf)
    # A failure tied with a cutoff came just before it.
    seen = np.where(known, time, np.nextafter(time, -np.inf))
    estimate = empirical_cdf(Lifetimes(seen, known), -np.inf)
    passed = estimate.at(seen)
    level = passed + (1 - passed) * (1 - rng.random((count, len(time))))
    drawn = np.append(estimate.end, np.inf)[np.searchsorted(estimate.cdf, level)]
    return np.where(known, time, drawn)


def redraw(law: Frozen, data: Lifetimes, count: int, rng: np.random.Generator) -> Samples:
    """Draw `count` samples like `data`, which has one row per unit unless it has a plan."""
    if data.scheme is not None:
        return Samples.of_events(*data.scheme.draw(law, int(data.n), count, rng))
    lowest, size = law.support()[0], (count, len(data))
    head_start = 0.0 if data.entry is None else law.cumulative_hazard(data.entry)
    time = law.inverse_cumulative_hazard(head_start + rng.standard_exponential(size))
    lower, upper = data.bounds(lowest)
    exact, _, left, interval = data.kinds(lowest)
    right = upper == np.inf

    if not (exact | interval).any():  # each unit was inspected once
        end = floor = np.where(right, lower, upper)
    else:
        last_seen = np.nan_to_num(np.where(right, lower, upper))
        end = _cutoffs(last_seen, right, count, rng)
        floor = np.minimum(
            -_cutoffs(-np.nan_to_num(np.where(left, upper, lower)), left, count, rng), end
        )
    low = high = time
    if interval.any():
        grid = np.unique(np.concatenate([lower, upper, [lowest, np.inf]]))
        steps = np.searchsorted(grid, upper) - np.searchsorted(grid, lower)
        if not exact.any() and (steps[interval] == 1).all():  # one schedule for all units
            after = np.clip(np.searchsorted(grid, time), 1, len(grid) - 1)
            low, high = grid[after - 1], grid[after]
        else:  # a unit's visits go on at its own spacing, or at that of a random other unit
            donors = np.flatnonzero(exact | interval)
            donor = np.where(exact | interval, np.arange(len(data)), rng.choice(donors, size))
            width = upper[donor] - lower[donor]
            visit = np.where(left, upper, np.maximum(lower, -1e300))
            with np.errstate(all="ignore"):
                low = np.where(width > 0, visit + width * np.floor((time - visit) / width), time)
            high = low + width
        low, high = np.maximum(low, floor), np.minimum(high, end)
    low = np.where(time > end, end, np.where(time <= floor, lowest, np.maximum(low, lowest)))
    high = np.where(time > end, np.inf, np.where(time <= floor, floor, high))
    if data.entry is not None:
        low = np.maximum(low, data.entry)
    return Samples(low, high, np.ones(size), data.entry)
