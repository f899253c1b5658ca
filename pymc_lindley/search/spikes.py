"""Features of a fitted density that are finer than the data can resolve.

A *spike* is a narrow peak on a few failures. It buys likelihood without describing anything, so
the search passes over it. A fit is *nonsmooth* if its density has a jump or a corner at an
observation. Its likelihood is real, but its curvature measures that edge and not the uncertainty.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.level import Reading
from pymc_lindley.search import starts
from pymc_lindley.search.coordinates import Point
from pymc_lindley.search.likelihood import Likelihood

# No smooth fit has a density at a failure this many times that halfway to the next observation.
_TALL = 3.0
# A peak is narrow if the density falls by this factor within this share of the law's width, on
# both sides. A normal density falls by 6% there, and a Laplace one by 30%.
_PEAK_FALL, _PEAK_REACH = 2.0, 0.25
# A peak that narrow needs a shape coordinate beyond the first, or another one beyond the second.
_STEEP, _REMOTE = 1.5, 5.0
# At an edge, one row's log-likelihood has this much curvature, in the law's width. A normal row
# has 2, and the last of a million Weibull failures 35.
_SHARP = 200.0
# Covariates can line failures up on a blunter edge. The rows that the parameters can place then
# supply this share of the curvature, which comes to this much for each failure: enough to cut a
# standard error to a third.
_LINED_UP_SHARE, _LINED_UP_CURVATURE = 0.75, 18.0
# The curvature is measured across this share of the width, which even a corner exceeds.
_PROBE = 1 / 300
# The interquartile range of a law whose log odds rise with slope 1.
_LOGISTIC_WIDTH = 2 * np.log(3)


def has_failure_times(likelihood: Likelihood) -> bool:
    """Tell whether any density enters the likelihood; a probability cannot spike."""
    return likelihood.data.segments[0].kind == "exact"


def _reading(
    likelihood: Likelihood, point: Point, sample: np.ndarray, offsets: tuple = (0.0,)
) -> tuple[Reading, np.ndarray]:
    """Return the law at each offset from the first kind of failure in the data, and the weights."""
    segment = next(s for s in likelihood.data.segments if s.kind != "right")
    rows = None if segment.rows is None else np.append(0, [segment.rows] * len(offsets))
    centre, ends = likelihood.data.centre[sample], segment.positions[-1][sample]
    position = np.hstack([centre, *(ends for _ in offsets)])
    probe = np.hstack([0 * centre, *(np.broadcast_to(offset, ends.shape) for offset in offsets)])
    return point.walk(position, rows, probe=probe).columns(slice(1, None)), segment.weight[sample]


def _width(likelihood: Likelihood, point: Point, sample: np.ndarray) -> np.ndarray:
    """Return a rough interquartile range of each law, from its slope at the failures."""
    reading, weight = _reading(likelihood, point, sample)
    widths = _LOGISTIC_WIDTH * np.exp(-reading.level().to("odds").log_slope)
    widths, weight = np.fmin(widths, likelihood.data.spread[sample]), np.maximum(weight, 0.0)
    return ((widths * weight).sum(axis=1) / weight.sum(axis=1))[:, None]


def _prominence(likelihood: Likelihood, point: Point, sample: np.ndarray, reach: Any) -> np.ndarray:
    """Return the log of the density at each failure over the higher one `reach` to its sides."""
    logpdf = _reading(likelihood, point, sample, (-reach, 0.0, reach))[0].logpdf()
    left, own, right = np.hsplit(logpdf, 3)
    return own - np.fmax(np.fmax(left, right), -np.inf)


@np.errstate(all="ignore")
def tall_peaks(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Tell whether the density at some failure is far above that halfway to its neighbours."""
    data = likelihood.data
    failures = data.segments[0]
    numbers, which = np.unique(sample, return_inverse=True)
    gaps = []
    for number in numbers:
        known = data.distinct(number)
        room = np.diff(known, prepend=-np.inf, append=np.inf)
        nearest = np.minimum(np.minimum(room[:-1], room[1:]), data.spread[number])
        gaps.append(np.interp(failures.positions[0][number], known, nearest))
    point = likelihood.point(coords, sample, pinned)
    height = _prominence(likelihood, point, sample, np.array(gaps)[which] / 2)
    return ((height > np.log(_TALL)) & (failures.weight[sample] > 0)).any(axis=1)


def may_peak(likelihood: Likelihood, coords: np.ndarray) -> np.ndarray:
    """Tell where `narrow_peaks` is worth its cost. A narrow component has a rule of its own."""
    if len(order.components(likelihood.spec.family.chain)) > 1:
        return np.zeros(len(coords), bool)
    return (np.abs(coords) > np.where(starts.shapes(likelihood.spec), _STEEP, _REMOTE)).any(axis=1)


@np.errstate(all="ignore")
def narrow_peaks(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Find the near-spikes: narrow peaks on no more failures than the parameters can put there.

    These can be true local maxima, as when a regression slides a few failures onto a kink.
    """
    point = likelihood.point(coords, sample, pinned)
    reach = _PEAK_REACH * _width(likelihood, point, sample)
    on_peak = _prominence(likelihood, point, sample, reach) > np.log(_PEAK_FALL)
    weight = likelihood.data.segments[0].weight[sample]
    # Weights below 1 may be shares, and then it is the rows that count.
    units = np.vecdot(on_peak, np.ceil(weight))
    return (units > 0) & (units <= likelihood.size)


@np.errstate(all="ignore")
def rows_on_edges(likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Count the rows whose log-likelihood bends far more sharply than the law is wide."""
    point = likelihood.point(coords, sample)
    step = _PROBE * _width(likelihood.compact, point, sample)
    bends, weights, failures = [], [], 0.0
    sides = (likelihood.terms(point, sample, side * step) for side in (-1, 0, 1))
    for (_, left), (segment, own), (_, right) in zip(*sides, strict=True):
        weights.append(weight := np.maximum(segment.weight[sample], 0.0))
        bends.append(np.where(weight > 0, np.abs(left + right - 2 * own) / _PROBE**2, 0.0))
        failures += weight.sum(axis=1) * (segment.kind != "right")
    curvature = np.hstack(bends)
    count = (~(curvature < _SHARP)).sum(axis=1)
    if not likelihood.spec.effects:
        return count
    supplied = np.sort(curvature * np.hstack(weights), axis=1)
    total, placed = supplied.sum(axis=1), supplied[:, -likelihood.size :].sum(axis=1)
    lined_up = (placed > _LINED_UP_SHARE * total) & (total > _LINED_UP_CURVATURE * failures)
    return np.maximum(count, lined_up)
