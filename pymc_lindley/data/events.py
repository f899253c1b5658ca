"""Events of a log that are no failure at a known age: planned renewals, and counts by period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import Spells, clocked

# The power laws that are searched: far wider than any log of repairs shows.
_SHAPES = (0.02, 50.0)


def with_planned_renewals(data: Lifetimes, unit: np.ndarray, age: np.ndarray) -> Lifetimes:
    """Restart the clock of each `unit` at an `age` where one of its spells ends or begins."""
    assert data.unit is not None and data.repair is not None
    (start, stop), last = data.watched(), data.spells.last
    failed = data.upper < np.inf
    # A unit whose log ends with a renewal is new now, which takes a spell of no length to say.
    renewals = pd.MultiIndex.from_arrays([unit, age])
    fresh = last[pd.MultiIndex.from_arrays([data.unit[last], stop[last]]).isin(renewals)]
    rows = np.sort(np.append(np.arange(len(data)), fresh))
    added = np.diff(rows, prepend=-1) == 0
    start, stop, failed = (
        np.where(added, stop[rows], start[rows]),
        stop[rows],
        failed[rows] & ~added,
    )
    spells = Spells.of(data.unit[rows])
    renewed = pd.MultiIndex.from_arrays([data.unit[rows], start]).isin(renewals)
    # A failure logged at the age of a renewal came before it.
    planned = spells.running_max(np.where(renewed & ~(failed & (start == stop)), start, 0.0))
    lower, upper, entry, _ = clocked(data.repair, spells, start, stop, failed, planned)
    result = data.rebuilt(rows, lower=lower, upper=upper, entry=entry, unit=data.unit[rows])
    result.spans, result.spells = np.column_stack([start, stop]), spells
    return result


class Placed(NamedTuple):
    """The age that stands for the failures of each period, and what the user must know of it."""

    age: np.ndarray
    caveat: str


def place_in_periods(start: np.ndarray, stop: np.ndarray, count: np.ndarray) -> Placed:
    """Give an age to the failures that were only counted between `start` and `stop`.

    Under a power law with shape b, a period has the share ``(stop^b - start^b) / total`` of the
    failures, and b maximises that multinomial likelihood. The failures go to the age whose log
    is their expected log age. The score of exact ages is linear in the log ages, so it vanishes
    at the same b: a Weibull fit gives the estimates of the counts' own likelihood.
    """
    refuse((count > 0) & (stop <= start), "failures are counted in a period of no length")
    if not count.any():
        raise ValueError("No period has a failure.")
    spans = stop > start
    log_stop, n = np.log(stop[spans] / stop.max()), count[spans]
    ratio = start[spans] / stop[spans]

    def log_widths(shape: float) -> np.ndarray:
        return shape * log_stop + np.log1p(-(ratio**shape))

    def nll(log_shape: float) -> float:
        widths = log_widths(np.exp(log_shape))
        return -float(n @ (widths - special.logsumexp(widths)))

    best = optimize.minimize_scalar(nll, bounds=np.log(_SHAPES), options={"xatol": 1e-10})
    if len(set(zip(ratio, log_stop, strict=True))) < 2 or not 0.03 < np.exp(best.x) < 49:
        raise ValueError("The counts cannot show a trend: all failures are in one period.")
    # Within a period, y = b log(stop / age) is a unit exponential cut off at -log(r).
    shape = np.exp(best.x)
    r = ratio**shape
    tail = special.xlogy(r, r) / (1 - r)
    mean = 1 + tail
    variance = 1 - special.xlogy(tail, r) / (1 - r)
    age = stop.copy()
    age[spans] *= np.exp(-mean / shape)
    # Exact ages carry the information Var(y) over all periods; counts lose that within them.
    share = np.exp(log_widths(shape) - special.logsumexp(log_widths(shape)))
    centre = shape * log_stop - mean
    between = share @ (centre - share @ centre) ** 2
    narrower = 1 - np.sqrt(between / (between + share @ variance))
    return Placed(
        age,
        "The failures of each period are placed at one age within it. That gives a Weibull the "
        "estimates of the counts themselves; other families are approximate, tests of fit do not "
        f"apply, and the interval for the shape is about {100 * narrower:.0f}% too narrow.",
    )
