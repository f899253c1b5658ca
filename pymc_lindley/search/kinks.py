"""A threshold's maximum on a recorded time.

When the first failure is known only within an interval the likelihood is bounded. But under a
falling hazard it has a cusp wherever the threshold passes a recorded time, and Newton's method
cannot settle on one. So the threshold is pinned there, and the rest is fitted.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.search.coordinates import first_failure
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import locate, run_starts
from pymc_lindley.search.optimiser import End, Runs

# The cusps that are tried: the last ones before the first failure.
_CUSPS = 3
# A threshold is pinned this far past a time, relatively, so that rounding cannot leave it short.
_PAST = 1e-12


def _coordinates(likelihood: Likelihood, sample: int) -> np.ndarray:
    """Return the threshold's coordinate at each cusp of a sample; none before an exact failure."""
    data = likelihood.data
    bound, known = first_failure(data)[sample, 0], data.distinct(sample)
    if bound in data.distinct(sample, "exact"):
        return known[:0]
    return -np.log(np.expm1(bound - known[known < bound][-_CUSPS:] - _PAST))


@np.errstate(all="ignore")
def challenge(likelihood: Likelihood, samples: np.ndarray, best: Runs) -> Runs:
    """Return each sample's `best` run, or one on a cusp where that is better."""
    if (name := likelihood.spec.common_threshold) is None:
        return best
    j = likelihood.spec.free.index(name)
    for row in np.flatnonzero(best.end != End.STATIONARY):
        if not len(cusps := _coordinates(likelihood, samples[row])):
            continue
        coords, sample = np.tile(best.coords[row], (len(cusps), 1)), samples[row : row + 1]
        coords[:, j], pinned = cusps, np.full(coords.shape, np.nan)
        pinned[:, j] = likelihood.point(coords, sample.repeat(len(cusps))).natural()[:, j]
        tried = run_starts(likelihood, sample, coords[None], pinned[None])
        winner = tried.runs.rank().argsort()[:1]
        run = tried.runs[winner]
        run.coords = locate(likelihood, run.coords, sample, pinned[winner])
        run.end[run.end == End.STATIONARY] = End.LEVEL
        best.challenge(np.array([row]), run)
    return best
