"""Nelson's mean cumulative function: the mean number of failures of one unit by an age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes


class MeanCumulative(NamedTuple):
    """A curve that starts from 0 at `origin`, steps up to `mean` at each `age`, and ends at `last`.

    `se` is Lawless and Nadeau's robust standard error, which comes from the scatter between
    units and assumes no kind of repair. One unit has no such scatter, and gets Poisson's.
    """

    age: np.ndarray
    mean: np.ndarray
    se: np.ndarray
    origin: float
    last: float

    def band(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Return pointwise limits, symmetric on the log scale."""
        factor = np.exp(special.ndtri((1 + level) / 2) * self.se / self.mean)
        return self.mean / factor, self.mean * factor


def mean_cumulative(data: Lifetimes) -> MeanCumulative:
    """Estimate the function from the ages at which the units were watched and failed."""
    spells, kept = data.spells, data.weight[data.spells.order] > 0
    rows, opens = spells.order[kept], spells.opens[kept]
    start, stop = (age[rows] for age in data.watched())
    weight, failed = data.weight[rows], data.upper[rows] < np.inf
    ages = np.unique(stop[failed])
    # A spell is at risk at the ages numbered from `first` up to, but not including, `past`.
    first, past = (np.searchsorted(ages, age, side="right") for age in (start, stop))
    begins = opens | (start > np.roll(stop, 1))
    at_once = begins & ((start == 0) | (failed & (start == stop)))
    first[at_once] = np.searchsorted(ages, start[at_once])

    def total(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Add up, at each position, the weighted `values` of the spells whose range holds it."""
        size, values = len(ages) + 2, weight * values
        return (np.bincount(low, values, size) - np.bincount(high, values, size)).cumsum()[:-1]

    one = np.ones(len(rows))
    at_risk = total(one, first, past)[:-1]
    steps = np.bincount(past[failed] - 1, weight[failed], len(ages)) / at_risk
    due = np.append(0.0, (steps / at_risk).cumsum())
    # A unit's excess is its own share of the curve less the share that was due from it.
    change = due[first] - due[past]
    change[failed] += 1 / at_risk[past[failed] - 1]
    excess = change.cumsum()
    excess -= (excess - change)[opens][opens.cumsum() - 1]
    # During a spell it is `level - due`; after it, it stays as it is until the unit's next.
    level = excess - change + due[first]
    squares, sums, units = (total(level**power, first, past) for power in (2, 1, 0))
    resumes = np.where(np.roll(opens, -1), len(ages) + 1, np.roll(first, -1))
    variance = squares - 2 * sums * due + units * due**2 + total(excess**2, past, resumes)
    se = np.sqrt(variance.clip(0) if data.n > 1 else due)[1:]
    return MeanCumulative(ages, steps.cumsum(), se, float(start.min()), float(stop.max()))
