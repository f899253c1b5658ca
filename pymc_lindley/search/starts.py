"""Starting points, made from the data alone."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from pymc_lindley.model.specification import Specification
from pymc_lindley.search.coordinates import magnified
from pymc_lindley.search.likelihood import Likelihood


@functools.cache
def _scatter(count: int, size: int) -> np.ndarray:
    """Return the origin and then evenly spread points of [-1, 1]^size (a Kronecker sequence)."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (size + 1))
    return 2 * ((0.5 + np.outer(np.arange(count), root ** -np.arange(1.0, size + 1))) % 1) - 1


def shapes(spec: Specification) -> np.ndarray:
    """Mark the coordinates that set how concentrated the distribution is."""
    domains = map(spec.domain, spec.names)
    return np.array([domain.spread != 0 and domain.link == "log" for domain in domains])


def scattered(spec: Specification, first: int, count: int) -> np.ndarray:
    """Return `count` points of a fixed sequence, near and far; coefficients start at zero."""
    free = len(spec.free)
    reach = np.resize([3.0, 3.0, 6.0, 6.0, 16.0, 3.0, 10.0], first + count)[:, None]
    points = np.pad(_scatter(first + count, free), ((0, 0), (0, len(spec.names) - free)))
    return (points * np.where(shapes(spec), np.sqrt(reach), reach))[first:]


def pulled_back(u: np.ndarray) -> np.ndarray:
    """Return starts part of the way back from far points, where the surface has a slope again."""
    return np.stack([np.clip(u, -4, 4), np.clip(u, -8, 8), u / 2], axis=1)


def pushed_out(spec: Specification, u: np.ndarray) -> np.ndarray:
    """Return starts further out than far points, where a ridge may rise again after a dip."""
    steep = shapes(spec) * np.sign(u)
    moved = [
        np.where(steep != 0, u + steep * np.log(c), np.where(np.abs(u) > 5, magnified(u, c), u))
        for c in (2, 4, 10)
    ]
    return np.stack(moved, axis=1)


def cliffs(spec: Specification) -> np.ndarray:
    """Return starts near the limits in which a very steep shape cuts the support off."""
    anchored = [n for n, p in spec.family.chain.parameters.items() if p.anchor and n in spec.free]
    if len(anchored) < 2 or not shapes(spec).any():
        return np.zeros((0, len(spec.names)))
    first = np.array(spec.names) == anchored[0]
    return np.array(
        [
            steepness * shapes(spec) + level * first
            for steepness, level in ((4, -24), (6, -40), (5, 32))
        ]
    )


def submodels(spec: Specification) -> np.ndarray:
    """Return every way to hold parameters at their neutral values, with NaN for the others."""
    options = [(np.nan, *spec.domain(name).neutral) for name in spec.names]
    table = np.array(list(itertools.islice(itertools.product(*options), 1, 256)))
    table = table.reshape(-1, len(spec.names))
    return table[np.isnan(table).any(axis=1)]


@np.errstate(all="ignore")
def calibrated(
    likelihood: Likelihood, u: np.ndarray, sample: np.ndarray, held: np.ndarray | None
) -> np.ndarray:
    """Move each point a little, so that its cdf roughly matches the sample's at two times.

    Least squares on the log odds is tame even where the likelihood is doubly exponential.
    """
    data, free = likelihood.data, len(likelihood.spec.free)
    ends = data.centre - data.spread, data.centre + data.spread
    low, high = map(data.rough_log_odds, ends)
    target = likelihood.of_sample(np.hstack([low, np.maximum(high, low + 0.5)]), sample)
    position = likelihood.of_sample(np.hstack([data.centre, *ends]), sample)
    u = u.copy()
    # A sub-model may be unable to match, and need not hold up the rest.
    holds = np.zeros(len(u)) if held is None else (~np.isnan(held)).sum(axis=1)
    leading = holds == holds.min()
    for _ in range(6):
        reading = likelihood.point(u, sample, held, True).walk(position, slope=False)
        z = reading.level().to("odds").value
        odds = np.broadcast_to(z.value, (len(u), 3))[:, 1:]
        slopes = np.zeros((len(u), 3, free))
        for j in set(z.first) & set(range(free)):
            slopes[..., j] = z.first[j]
        # On an asinh scale a start that is far off comes back in a few steps.
        slopes = slopes[:, 1:] / np.hypot(1, odds / 3)[..., None]
        miss = 3 * (np.arcsinh(target / 3) - np.arcsinh(odds / 3))
        usable = np.abs(slopes).sum(axis=(1, 2)) + np.abs(miss).sum(axis=1) < 1e6
        slopes[~usable], miss[~usable] = 0.0, 0.0
        u[~usable] /= 2
        pull = np.linalg.solve(slopes @ slopes.mT + 0.05 * np.eye(2), miss[..., None])
        step = (slopes.mT @ pull)[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        u[:, :free] += step / np.maximum(size / 3, 1)
        if usable.all() and size[leading].max() < 0.5:
            break
    return u
