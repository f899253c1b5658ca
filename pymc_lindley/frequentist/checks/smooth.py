"""The likelihood-ratio test of a fit against smooth departures from it.

The alternative adds a spline to the fitted log cumulative hazard, in the manner of Royston and
Parmar's flexible models. The fit's own parameters move as well, to first order, which is what
allows for their estimation. The log cumulative hazard is then linear in all that moves, so the
family is not evaluated again, and a few Newton steps find the maximum.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lindley.distributions.core.level import Level
from pymc_lindley.model.rows import log_chance
from pymc_lindley.numerics.jet import Jet

# The spline is the stiffest that departs in this many ways from what the family can do, so that
# every family is held to its coarsest faults, like skewness and kurtosis for a normal law.
_WAYS = 2
# A level and a slope, which nearly every family has.
_LINE = 2
# Its outer knots leave this share of the failures on each side, where it is straight.
_OUTSIDE = 0.03
# A departure is tested if the fit's own parameters cannot mimic this share of its information.
_NEW_SHARE = 0.1
# Information below this, relative to the largest, is rounding.
_NO_INFORMATION = 1e-8
# The weight, in units, of a prior that keeps the hazard positive where nothing failed.
_PRIOR_UNITS = 1.0
# Newton's method stops when it predicts less gain than this, which no p-value shows.
_SETTLED = 1e-3
_MOST_STEPS, _MOST_HALVINGS = 30, 20

# The moves and stretches of `Ends`, for one direction or several.
Departure = tuple[np.ndarray, np.ndarray]


class Ends(NamedTuple):
    """The fit at every time that the likelihood reads, and how it can move there.

    Attributes
    ----------
    level : ndarray
        The log cumulative hazard.
    moves, stretches : ndarray
        For each direction, a column: the change in the level, and the relative one in its slope.
    """

    level: np.ndarray
    moves: np.ndarray
    stretches: np.ndarray

    def along(self, directions: np.ndarray) -> Ends:
        """Return the moves in the directions that are the columns of `directions`."""
        return Ends(self.level, self.moves @ directions, self.stretches @ directions)

    def beside(self, moves: np.ndarray, stretches: np.ndarray) -> Ends:
        """Add directions."""
        return Ends(
            self.level,
            np.column_stack([self.moves, moves]),
            np.column_stack([self.stretches, stretches]),
        )


class Group(NamedTuple):
    """Terms of the likelihood that are of one kind, and where their times stand in `Ends`."""

    kind: str
    places: Sequence[slice]
    weight: np.ndarray


class Outcome(NamedTuple):
    """The statistic, and how many of its standard errors the alternative lies off at each end."""

    statistic: float
    df: int
    off: np.ndarray


def log_likelihood(
    groups: Sequence[Group], ends: Ends, point: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, up to a constant, with its gradient and the observed information."""
    level, stretch = ends.level + ends.moves @ point, 1 + ends.stretches @ point
    value, gradient, information = 0.0, np.zeros(len(point)), np.zeros((len(point), len(point)))
    for kind, places, weight in groups:
        designs = [ends.moves[place] for place in places]
        levels = [Level("cumhaz", Jet.variable(level[p], i)) for i, p in enumerate(places)]
        if kind == "exact":
            slope = stretch[places[0]]
            designs.append(ends.stretches[places[0]])
            log_slope = Jet(np.log(slope), {1: 1 / slope}, {(1, 1): -1 / slope**2})
            levels = [levels[0]._replace(log_slope=log_slope)]
        term = log_chance(kind, *levels)
        value += weight @ term.value
        for i, first in term.first.items():
            gradient += (weight * first) @ designs[i]
        for (i, j), second in term.second.items():
            block = (designs[i].T * (weight * second)) @ designs[j]
            information -= block if i == j else block + block.T
    return value, gradient, information


def _maximum(groups: Sequence[Group], ends: Ends) -> tuple[float, np.ndarray]:
    """Return the highest log-likelihood, with the prior, and where it is."""
    prior = _PRIOR_UNITS / len(ends.level)

    def objective(point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient, information = log_likelihood(groups, ends, point)
        stretch = 1 + ends.stretches @ point
        return (
            value + prior * (np.log(stretch) - stretch + 1).sum(),
            gradient + prior * (1 / stretch - 1) @ ends.stretches,
            information + prior * (ends.stretches.T / stretch**2) @ ends.stretches,
        )

    point = np.zeros(ends.moves.shape[1])
    value, gradient, information = objective(point)
    for _ in range(_MOST_STEPS):
        # Truncation can make the curvature negative.
        curvature, axes = np.linalg.eigh(information)
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvature), _NO_INFORMATION))
        if step @ gradient / 2 < _SETTLED:
            break
        for _ in range(_MOST_HALVINGS):
            trial = objective(point + step)
            if trial[0] > value and np.isfinite(trial[2]).all():
                break
            step /= 2
        else:
            break
        point, (value, gradient, information) = point + step, trial
    return value, point


def _spline(groups: Sequence[Group], level: np.ndarray, size: int) -> Departure:
    """Return `size` quadratic splines, with knots among the failures, and their slopes."""
    failed = [g for g in groups if g.kind != "right" and g.weight[0] > 0]
    knots = np.unique(
        np.quantile(
            np.concatenate([level[place] for g in failed for place in g.places]),
            np.linspace(_OUTSIDE, 1 - _OUTSIDE, size - 1),
            weights=np.concatenate([g.weight / len(g.places) for g in failed for _ in g.places]),
            method="inverted_cdf",
        )
    )
    width, level = np.diff(knots), level[:, None]
    ramp = np.clip((level - knots[:-1]) / width, 0, 1)
    bends = width * ramp**2 / 2 + np.maximum(level - knots[1:], 0)
    one = np.ones_like(level)
    return np.hstack([one, level - knots.mean(), bends]), np.hstack([0 * one, one, ramp])


def whitened(information: np.ndarray) -> np.ndarray:
    """Return independent directions of unit information that span those that have any."""
    diagonal = np.diag(information)
    # Far below a cutoff the level itself has none, and a unit of it would swamp every digit.
    informed = diagonal > _NO_INFORMATION * diagonal.max(initial=0.0)
    scale = np.where(informed, diagonal, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(information * scale * scale[:, None])
    kept = values > _NO_INFORMATION
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def _orthogonal(groups: Sequence[Group], ends: Ends, own: int) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal directions: the fit's `own`, and those that the others add to them."""
    # Without the terms for truncation the information is sure to be positive.
    seen = [group for group in groups if group.weight[0] > 0]
    identity = np.eye(ends.moves.shape[1])
    information = log_likelihood(seen, ends, np.zeros(len(identity)))[2]
    if not np.isfinite(information).all():
        return identity[:, :0], identity[:, :0]
    null = identity[:, :own] @ whitened(information[:own, :own])
    added = identity[:, own:] @ whitened(information[own:, own:])
    added -= null @ (null.T @ information @ added)
    shares, axes = np.linalg.eigh(added.T @ information @ added)
    new = shares > _NEW_SHARE
    return null, added @ axes[:, new] / np.sqrt(shares[new])


@np.errstate(all="ignore")
def likelihood_ratio(
    groups: Sequence[Group], ends: Ends, parameters: int, extra: Collection[Departure] = ()
) -> Outcome:
    """Test a fit whose own directions are those of `ends`.

    Parameters
    ----------
    groups : sequence of Group
    ends : Ends
    parameters : int
        How many the family has, which bounds the size of the spline.
    extra : collection
        Departures to test besides the spline.
    """
    own = ends.moves.shape[1]
    for size in range(_LINE + _WAYS, max(parameters, _LINE) + _WAYS + 1):
        wide = ends.beside(*_spline(groups, ends.level, size))
        null, added = _orthogonal(groups, wide, own)
        if added.shape[1] >= _WAYS:
            break
    if extra:
        for departure in extra:
            wide = wide.beside(*departure)
        null, added = _orthogonal(groups, wide, own)
    if not added.size:
        return Outcome(0.0, 0, np.zeros(len(ends.level)))
    ends = wide.along(np.hstack([null, added]))

    # The fit is the maximum of all the data, which a stand-in for them may move a little.
    before = _maximum(groups, ends.along(np.eye(ends.moves.shape[1], null.shape[1])))[0]
    after, point = _maximum(groups, ends)
    off = np.nan_to_num(ends.moves @ point / np.linalg.norm(ends.moves, axis=1))
    return Outcome(max(2 * (after - before), 0.0), added.shape[1], off)
