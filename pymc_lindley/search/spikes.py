"""Telling a maximum from a spike, where the density collapses onto an observation."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.search import starts
from pymc_lindley.search.coordinates import SHAPE_WALL
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import Runs

# No smooth fit has a density at a failure this many times that halfway to the next observation.
_TOWER = 3.0
# A ridge leaves a shape just past its wall. A spike, which gains without limit, pushes further.
_PRESSURE = 0.005


def has_failure_times(likelihood: Likelihood) -> bool:
    """Tell whether any density enters the likelihood; a probability cannot spike."""
    return likelihood.data.segments[0].kind == "exact"


@np.errstate(all="ignore")
def towers(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Tell whether the density at some failure towers over that halfway to its neighbours."""
    data = likelihood.data
    segment = data.segments[0]
    numbers, which = np.unique(sample, return_inverse=True)
    gaps = []
    for number in numbers:
        known = data.distinct(number)
        room = np.diff(known, prepend=-np.inf, append=np.inf)
        nearest = np.minimum(np.minimum(room[:-1], room[1:]), data.spread[number])
        gaps.append(np.interp(segment.positions[0][number], known, nearest))
    centre, failures = data.centre[sample], segment.positions[0][sample]
    rows = None if segment.rows is None else np.append(0, segment.rows)
    point = likelihood.point(coords, sample, pinned)

    def logpdf(offset: Any) -> np.ndarray:
        return point.walk(np.hstack([centre, failures + offset]), rows).logpdf()[:, 1:]

    half = np.array(gaps)[which] / 2
    beside = np.fmax(np.fmax(logpdf(-half), logpdf(half)), -np.inf)
    return ((logpdf(0.0) - beside > np.log(_TOWER)) & (segment.weight[sample] > 0)).any(axis=1)


def presses_on_wall(likelihood: Likelihood, runs: Runs) -> np.ndarray:
    """Find the weak spikes, which show only in how hard a finished run's shape still pushes."""
    shapes = np.abs(runs.coords[:, starts.shapes(likelihood.spec)])
    return (shapes > SHAPE_WALL + _PRESSURE).any(axis=1) & (runs.penalty > 0)
