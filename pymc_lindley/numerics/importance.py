"""Adaptive importance sampling: weighted draws from a density, and its integral.

Each round draws from a mixture of Student laws that was fitted to the weighted draws so far.
Every draw is weighted against the mixture of all rounds (Cornuet and others, 2012), so none is
wasted. While a few draws hold all the weight, the fit uses a power of the weights below one,
which walks the proposals towards the target.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

Density = Callable[[np.ndarray], np.ndarray]

# The share of each round that is drawn from the prior. It bounds the weights, and finds new modes.
_FROM_PRIOR = 0.06
# A component needs this many effective draws for each dimension, plus one.
_PER_COMPONENT = 10
_MOST_COMPONENTS, _EM_STEPS = 8, 6
# The mixture is fitted to a resample of this size.
_FITTED = 600
# A start that is moved by this share of its standard deviation is as good as before.
_GRID = 1 / 16
# The powers of the weights that are tried, in order.
_POWERS = 0.5 ** np.arange(0, 30, 0.5)


class Components(NamedTuple):
    """Means, lower triangular factors of the scale matrices, and shares."""

    mean: np.ndarray
    factor: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray) -> Components:
        """Return one component with the mean and covariance of `points`."""
        return cls(
            points.mean(axis=0)[None], _factor(np.atleast_2d(np.cov(points.T)))[None], np.ones(1)
        )

    @classmethod
    def joined(cls, parts: Sequence[Components]) -> Components:
        """Return the components of all `parts`, with their shares as they are."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rounded(self) -> Components:
        """Return these on a grid, so that the last digits of a fit do not change the draws."""
        step = _GRID * 2 ** np.floor(np.log2(np.diagonal(self.factor, 0, 1, 2)))
        factor = np.round(self.factor / step[..., None]) * step[..., None]
        return Components(np.round(self.mean / step) * step, factor, self.share)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Return squared Mahalanobis distances, by (component, point)."""
        standard = np.linalg.inv(self.factor) @ (points.T - self.mean[..., None])
        return np.einsum("cdn,cdn->cn", standard, standard)

    def log_heights(self) -> np.ndarray:
        """Return each share over its component's volume."""
        return np.log(self.share) - np.log(np.diagonal(self.factor, 0, 1, 2)).sum(axis=1)


def _factor(cov: np.ndarray) -> np.ndarray:
    # The margin keeps a matrix that is singular to rounding from failing.
    return np.linalg.cholesky(
        cov * (1 + 1e-9 * np.eye(cov.shape[-1])) + 1e-24 * np.eye(cov.shape[-1])
    )


def _log_sum(terms: np.ndarray) -> np.ndarray:
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Return weights that add up to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(log_weights: np.ndarray) -> float:
    """Return the number of equal draws that the weighted ones are worth."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / np.square(normalised(log_weights)).sum())


def even_uniforms(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return rows of uniform numbers that fill the cube evenly: a shifted Kronecker sequence.

    Row n is the fractional part of u + n (1/g, ..., 1/g^size), where g^(size + 1) = g + 1.
    ``scipy.stats.qmc`` would serve, but importing it takes longer than a whole average.
    """
    root = 2.0
    for _ in range(30):  # the golden ratio of this dimension
        root = (1 + root) ** (1 / (size + 1))
    if size > 8:  # neighbouring steps are then too alike for a short sequence
        return rng.random((count, size))
    return (rng.random(size) + np.arange(count)[:, None] * root ** -np.arange(1.0, size + 1)) % 1


def _systematic(weights: np.ndarray, count: int) -> np.ndarray:
    reached = np.cumsum(weights)
    return np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])


def _fitted(points: np.ndarray, weights: np.ndarray, before: np.ndarray) -> Components:
    """Fit a normal mixture by EM. `before` is a covariance that steadies a noisy one."""
    size, worth = points.shape[1], 1 / (weights @ weights)
    chosen, copies = np.unique(_systematic(weights, _FITTED), return_counts=True)
    if len(chosen) > _FITTED / 2 and size > 8:  # a large covariance needs every draw
        chosen, copies = np.flatnonzero(weights > 0), weights[weights > 0]
    points, weights = points[chosen], copies / copies.sum()
    count = int(np.clip(min(worth, _FITTED) // (_PER_COMPONENT * (size + 1)), 1, _MOST_COMPONENTS))

    def moments(shares: np.ndarray, steady: np.ndarray, strength: float) -> Components:
        mass = shares.sum(axis=1) + 1e-12
        mean = shares @ points / mass[:, None]
        centred = points - mean[:, None]
        scatter = worth * (centred.mT * shares[:, None]) @ centred + strength * steady
        return Components(mean, _factor(scatter / (worth * mass + strength)[:, None, None]), mass)

    whole = moments(weights[None], before, 1.0)
    if count == 1 or size > 8:
        return whole
    cov, seeds = whole.factor[0] @ whole.factor[0].T, points[_systematic(weights, count)]
    found = Components(seeds, np.repeat(whole.factor / 2, count, 0), np.full(count, 1 / count))
    for _ in range(_EM_STEPS):
        terms = found.log_heights()[:, None] - found.distances(points) / 2
        found = moments(np.exp(terms - _log_sum(terms)) * weights, cov / count, 2.0)
    return found


class Sampler:
    """Weighted draws from a prior times a likelihood.

    Parameters
    ----------
    log_likelihood, log_prior : callable
        Each takes rows of points.
    from_uniform : callable
        Turns rows of uniform numbers into draws from the prior.
    size : int
        The dimension.
    rng : Generator
    start : Components, optional
        Where the posterior is likely to be.
    mirror : callable, optional
        An exchange of coordinates that changes neither density. The draws then keep to one of
        each two equal modes, and the integral counts both.
    """

    def __init__(
        self,
        log_likelihood: Density,
        log_prior: Density,
        from_uniform: Density,
        size: int,
        rng: np.random.Generator,
        start: Components | None = None,
        mirror: Density | None = None,
    ) -> None:
        self._log_likelihood, self._log_prior = log_likelihood, log_prior
        self._from_uniform, self._mirror, self._rng = from_uniform, mirror, rng
        # Student's tails must outlast the target's, but heavy ones waste draws in many dimensions.
        self._degrees = 4 + 2 * size
        self._start, self._rounds = start, list[Components]()
        self._cov = np.eye(size)
        self.points, self._prior_draws = np.empty((0, size)), 0
        self._prior, self._target, self._proposed = np.empty((3, 0))

    @property
    def log_weights(self) -> np.ndarray:
        """The weight of each point. They add up to the integral."""
        return self._target - np.logaddexp(self._proposed, self._prior + np.log(self._prior_draws))

    @property
    def effective_size(self) -> float:
        """The number of equal draws that those so far are worth."""
        return effective_size(self.log_weights) if len(self.points) else 0.0

    @property
    def log_integral(self) -> float:
        """The log of the marginal likelihood."""
        return float(_log_sum(self.log_weights)) if self.effective_size else -np.inf

    @property
    def highest(self) -> float:
        """The highest log-likelihood among the points."""
        return float(np.nanmax(self._target - self._prior, initial=-np.inf))

    def _student(self, mixture: Components, points: np.ndarray) -> np.ndarray:
        size, degrees = points.shape[1], self._degrees
        power = (degrees + size) / 2
        constant = special.gammaln(power) - special.gammaln(degrees / 2)
        heights = mixture.log_heights()[:, None] + constant - size / 2 * np.log(degrees * np.pi)
        return _log_sum(heights - power * np.log1p(mixture.distances(points) / degrees))

    def _density(self, mixture: Components, points: np.ndarray) -> np.ndarray:
        found = self._student(mixture, points)
        if self._mirror is None:
            return found
        return np.logaddexp(found, self._student(mixture, self._mirror(points))) - np.log(2)

    def _proposal(self) -> Components | None:
        log_weights, size = self.log_weights, self.points.shape[1]
        if not (usable := np.isfinite(log_weights)).any():
            return None
        points, log_weights = self.points[usable], log_weights[usable]
        needed = min(_PER_COMPONENT * (size + 1), len(points) / 4)
        power = next((p for p in _POWERS if effective_size(p * log_weights) >= needed), 0.0)
        if self._mirror is not None:  # fold every point to the side that the proposals are on
            mirrored = self._mirror(points)
            across = np.sign(mirrored - points) @ 0.5 ** np.arange(size) > 0
            if self._rounds:
                last = self._rounds[-1]
                across = self._student(last, mirrored) > self._student(last, points)
            points = np.where(across[:, None], mirrored, points)
        weights = normalised(power * log_weights)
        if not self._rounds:
            self._cov = np.diag(weights @ (points - weights @ points) ** 2)
        found = _fitted(points, weights, self._cov)
        self._cov = np.einsum("c,cij->ij", found.share, found.factor @ found.factor.mT)
        return found

    def _draw(self, mixture: Components, count: int) -> tuple[Components, np.ndarray]:
        """Return `count` draws, and the mixture with its shares set to the numbers drawn."""
        size, which = self.points.shape[1], _systematic(mixture.share, count)
        uniform = even_uniforms(count, size + 1, self._rng)
        stretch = np.sqrt(self._degrees / special.chdtri(self._degrees, uniform[:, -1:]))
        standard = special.ndtri(uniform[:, :-1]) * stretch
        points = mixture.mean[which] + (mixture.factor[which] @ standard[..., None])[..., 0]
        used, counts = np.unique(which, return_counts=True)
        return Components(mixture.mean[used], mixture.factor[used], counts * 1.0), points

    @np.errstate(all="ignore")
    def add_round(self, count: int) -> None:
        """Draw `count` more points."""
        first = not len(self.points)
        mixture, size = self._start if first else self._proposal(), self.points.shape[1]
        from_prior = count if mixture is None else max(1, int(_FROM_PRIOR * count))
        new = self._from_uniform(even_uniforms(from_prior, size, self._rng))
        if mixture is not None:
            mixture, drawn = self._draw(mixture, count - from_prior)
            new = np.vstack([new, drawn])
            self._rounds.append(mixture)
            if first:
                self._cov = mixture.factor[0] @ mixture.factor[0].T
            else:
                self._proposed = np.logaddexp(self._proposed, self._density(mixture, self.points))
        proposed = np.full(count, -np.inf)
        if self._rounds:
            proposed = self._density(Components.joined(self._rounds), new)
        prior = self._log_prior(new)
        self.points, self._prior_draws = (
            np.vstack([self.points, new]),
            self._prior_draws + from_prior,
        )
        self._prior, self._proposed = (
            np.append(self._prior, prior),
            np.append(self._proposed, proposed),
        )
        self._target = np.append(self._target, prior + self._log_likelihood(new))

    def resample(self, count: int) -> np.ndarray:
        """Return `count` equally likely points, in a random order."""
        return self.points[self._rng.permutation(_systematic(normalised(self.log_weights), count))]
