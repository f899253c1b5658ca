"""Rules for the runs of a law with several components or a threshold: spikes, and their order."""

from __future__ import annotations

import numpy as np

from pymc_lindley.distributions.core import order
from pymc_lindley.search.coordinates import EDGE_BOUND
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs

# A component has collapsed if it rests on no more distinct failure times than this, which chance
# alone often puts close together, and is this many times as steep as the sample and the others.
FEW_TIMES, STEEPER = 4, 6.0
# By choosing which failures to slide together, each coefficient lines up this many more.
_LINED_UP = 3
# It rests on the times at which its density is within this factor of its highest at any failure.
RESTING = 20.0
# Runs are tested this often on their way, which spares them the long climb up a spike.
SPIKE_INTERVAL = 4
# A bounded likelihood leaves a threshold just past its soft bound. A pole pushes it further.
_PRESSURE = 1e-3
# Below this coordinate a threshold is so near 0 that the search no longer feels its slope.
_VANISHED = -8.0


@np.errstate(all="ignore")
def _collapsed(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Tell whether some component has collapsed on a few or tied times."""
    data, point = likelihood.data, likelihood.point(coords, sample, pinned)
    failures = [s for s in data.segments if s.kind != "right" and s.weight.max() > 0]
    middles = np.hstack([data.centre, *(np.mean(s.positions, axis=0) for s in failures)])
    present = np.hstack([s.weight for s in failures])[sample] > 0
    known = [s.rows for s in failures if s.rows is not None]
    rows = np.append(0, np.concatenate(known)) if known else None
    few_times = FEW_TIMES + _LINED_UP * (likelihood.size - len(likelihood.spec.free))
    few, steepness = [], []
    for component in order.components(likelihood.spec.family.chain):
        level = point.walk(middles[sample], rows, chain=component).level().to("cumhaz")
        value, log_slope, density = (
            np.broadcast_to(a, (len(coords), middles.shape[1]))[:, 1:]
            for a in (level.value, level.log_slope, level.logpdf())
        )
        density = np.where(present, np.fmax(density, -np.inf), -np.inf)
        peak = np.arange(len(coords)), density.argmax(axis=1)
        resting = density > density[peak][:, None] - np.log(RESTING)
        levels = np.sort(np.where(resting, value, np.nan), axis=1)
        count = 1 + (np.diff(levels, axis=1) > 0).sum(axis=1)
        # Only a density can spike, and the exact times come first.
        few.append((count <= few_times) & (peak[1] < failures[0].weight.shape[1]))
        steepness.append(np.exp(log_slope[peak]))
    ordinary = 1 / data.spread[sample, 0]
    if len(steepness) > 1:
        ordinary = np.fmax(ordinary, np.min(steepness, axis=0))
    return (np.array(few) & (np.array(steepness) > STEEPER * ordinary)).any(axis=0)


def _bound_for_a_pole(likelihood: Likelihood, runs: Runs) -> np.ndarray:
    """Find the runs whose threshold presses on the first failure, or has stalled on the way."""
    spec = likelihood.spec
    j = spec.free.index(str(spec.common_threshold))
    stalled = (runs.end == End.LEVEL) & (runs.coords[:, j] < _VANISHED) & (runs.gradient[:, j] < 0)
    stalled |= runs.end == End.STUCK  # on the cusp at a censored time
    return stalled | (runs.end != End.RUNNING) & (runs.coords[:, j] > EDGE_BOUND + _PRESSURE)


def spikes(
    likelihood: Likelihood, runs: Runs, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Find the runs that are on a spike, even a stationary one."""
    spec, found = likelihood.spec, np.zeros(len(sample), bool)
    if spec.common_threshold is not None:
        found |= _bound_for_a_pole(likelihood, runs)
    several = len(order.components(spec.family.chain)) > 1
    if several or spec.thresholds - {spec.common_threshold}:
        found |= _collapsed(likelihood, runs.coords, sample, pinned)
    return found


@np.errstate(all="ignore")
def in_order(likelihood: Likelihood, runs: Runs) -> Runs:
    """Return each sample's run with its components in the stated order.

    Exchangeable components see the same level, so changing places only permutes the coordinates
    and turns the share's round.
    """
    spec = likelihood.spec
    for pair in spec.exchangeable:
        values = likelihood.point(runs.coords, np.arange(len(runs.coords))).natural()
        params = spec.params(dict(zip(spec.names, values.T, strict=True)), spec.mean_covariates)
        if len(rows := np.flatnonzero(pair.reversed(params))):
            source, sign = spec.exchange(pair)
            runs = runs[np.arange(len(runs.coords))]
            for array in (runs.coords, runs.gradient):
                array[rows] = sign * array[rows][:, source]
            runs.hessian[rows] = np.outer(sign, sign) * runs.hessian[np.ix_(rows, source, source)]
    return runs
