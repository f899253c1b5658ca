"""Starting points, made from the data alone."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.coordinates import first_failure, magnified
from pymc_lindley.search.likelihood import Likelihood

# Scattered starts reach this far from the origin, in turn: most stay near, where maxima usually
# are, and a few look for distant ridges. A shape, which acts on all else, goes the square root.
_REACHES = (3.0, 3.0, 6.0, 6.0, 16.0, 3.0, 10.0)
# Iterations of a contraction that finds the sequence's irrational base to full precision.
_ROOT_STEPS = 40
# A far point is pulled back into boxes of these sizes.
_BOXES = (4.0, 8.0)
# A far point is pushed out by these factors, in its shapes and in the levels that are this far.
_PUSHES, _FAR_LEVEL = (2.0, 4.0, 10.0), 5.0
# No built-in family has this many sub-models; the limit guards against a user's tall stack.
_MOST_SUBMODELS = 255

# Matching a cdf is rough work: so many steps, none longer than the second, until they are short.
_MATCHING_STEPS, _LONGEST_STEP, _SHORT_STEP = 6, 3.0, 0.5
# Log odds are compared as they are up to about this size, and by their logarithm beyond.
_LINEAR_ODDS = 3.0
# Damping keeps a step finite when the two targets cannot be moved separately.
_DAMPING = 0.05
# Slopes or misses this large are overflow in the making; such a start is halved.
_WILD = 1e6
# The targets rise by at least this, so that tied data do not ask for a flat cdf.
_LEAST_RISE = 0.5


@functools.cache
def _scatter(count: int, size: int) -> np.ndarray:
    """Return the origin and then evenly spread points of [-1, 1]^size (a Kronecker sequence)."""
    root = 2.0
    for _ in range(_ROOT_STEPS):
        root = (1 + root) ** (1 / (size + 1))
    return 2 * ((0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, size + 1))) % 1) - 1


def shapes(spec: Specification) -> np.ndarray:
    """Mark the coordinates that set how concentrated the distribution is."""
    domains = map(spec.domain, spec.names)
    return np.array([domain.spread != 0 and domain.link == "log" for domain in domains])


def scattered(spec: Specification, first: int, count: int) -> np.ndarray:
    """Return `count` points of a fixed sequence, near and far; coefficients start at zero."""
    free = len(spec.free)
    reach = np.resize(_REACHES, first + count)[:, None]
    points = np.pad(_scatter(first + count, free), ((0, 0), (0, len(spec.names) - free)))
    return (points * np.where(shapes(spec), np.sqrt(reach), reach))[first:]


def pulled_back(coords: np.ndarray) -> np.ndarray:
    """Return starts part of the way back from far points, where the surface has a slope again."""
    return np.stack([*(np.clip(coords, -box, box) for box in _BOXES), coords / 2], axis=1)


def pushed_out(spec: Specification, coords: np.ndarray) -> np.ndarray:
    """Return starts further out than far points, where a ridge may rise again after a dip."""
    outward, far = shapes(spec) * np.sign(coords), np.abs(coords) > _FAR_LEVEL

    def pushed(factor: float) -> np.ndarray:
        levels = np.where(far, magnified(coords, factor), coords)
        return np.where(outward != 0, coords + outward * np.log(factor), levels)

    return np.stack([pushed(factor) for factor in _PUSHES], axis=1)


def submodels(spec: Specification) -> np.ndarray:
    """Return every way to pin parameters at their neutral values, with NaN for the others."""
    options = [(np.nan, *spec.domain(name).neutral) for name in spec.names]
    table = np.array(list(itertools.islice(itertools.product(*options), 1, _MOST_SUBMODELS + 1)))
    table = table.reshape(-1, len(spec.names))
    return table[np.isnan(table).any(axis=1)]


def _compressed(odds: np.ndarray) -> np.ndarray:
    """Put log odds on a scale on which a start that is far off comes back in a few steps."""
    return _LINEAR_ODDS * np.arcsinh(odds / _LINEAR_ODDS)


@np.errstate(all="ignore")
def matched(
    likelihood: Likelihood,
    coords: np.ndarray,
    sample: np.ndarray,
    pinned: np.ndarray | None,
    ends: np.ndarray,
    target: np.ndarray,
    part: tuple[Chain, list[int]] | None = None,
    tolerance: float = _SHORT_STEP,
) -> np.ndarray:
    """Move each point so that its log odds at the two positions `ends` come near `target`.

    Least squares on the log odds is tame even where the likelihood is doubly exponential.
    `part` is a component to match in place of the whole law, with the coordinates to move.
    """
    chain, moving = part or (None, list(range(len(likelihood.spec.free))))
    centre = likelihood.of_sample(likelihood.data.centre, sample)
    position = np.hstack([np.broadcast_to(centre, (len(ends), 1)), ends])
    coords = coords.copy()
    # A sub-model may be unable to match, and need not hold up the rest.
    pins = np.zeros(len(coords)) if pinned is None else (~np.isnan(pinned)).sum(axis=1)
    leading = pins == pins.min()
    for _ in range(_MATCHING_STEPS):
        point = likelihood.point(coords, sample, pinned, True)
        level = point.walk(position, slope=False, chain=chain).level().to("odds").value
        odds = np.broadcast_to(level.value, (len(coords), 3))[:, 1:]
        slopes = np.zeros((len(coords), 3, len(moving)))
        for column, j in enumerate(moving):
            slopes[..., column] = level.first.get(j, 0.0)
        slopes = slopes[:, 1:] / np.hypot(1, odds / _LINEAR_ODDS)[..., None]
        miss = _compressed(target) - _compressed(odds)
        usable = np.abs(slopes).sum(axis=(1, 2)) + np.abs(miss).sum(axis=1) < _WILD
        slopes[~usable], miss[~usable] = 0.0, 0.0
        coords[np.ix_(~usable, moving) if part else ~usable] /= 2
        pull = np.linalg.solve(slopes @ slopes.mT + _DAMPING * np.eye(2), miss[..., None])
        step = (slopes.mT @ pull)[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        coords[:, moving] += step / np.maximum(size / _LONGEST_STEP, 1)
        if usable.all() and size[leading].max() < tolerance:
            break
    return coords


def calibrated(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, pinned: np.ndarray | None
) -> np.ndarray:
    """Move each point a little, so that its cdf roughly matches the sample's around its centre."""
    data = likelihood.data
    ends = [data.centre - data.spread, data.centre + data.spread]
    if likelihood.spec.family.chain.thresholds:  # before the first failure the cdf may be zero
        ends[0] = np.maximum(ends[0], first_failure(data))
    low, high = map(data.rough_log_odds, ends)
    target = likelihood.of_sample(np.hstack([low, np.maximum(high, low + _LEAST_RISE)]), sample)
    positions = likelihood.of_sample(np.hstack(ends), sample)
    return matched(likelihood, coords, sample, pinned, positions, target)
