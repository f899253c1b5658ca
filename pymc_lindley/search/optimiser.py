"""A trust-region Newton method that advances many runs as rows of one array.

The region is a box along the Hessian's principal axes, so each axis is solved by itself. Steps
may go uphill for a while, as in the watchdog technique of Chamberlain, Powell, Lemarechal and
Pedersen. Lengths are in the search's coordinates, where 1 is a large move; gains are in units
of log-likelihood.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]

# Curvature below this is indistinguishable from none.
FLAT = 1e-8
# A ridge that is still rising after this many steps is reported where it stands.
ITERATIONS = 400

# The trust region. It starts wide enough to change a parameter by a factor of e^2.
_FIRST_RADIUS = 2.0
_GROWTH, _GROWTH_AFTER_DETOUR, _SHRINKAGE = 2.0, 1.2, 4.0
# A region this small means that every step fails.
_SMALLEST_RADIUS = 1e-10
# Steps that a run gets to come back down after it went uphill.
_DETOUR_STEPS = 2
# Keeps Newton's step finite on a flat axis, and its predicted gain within reason.
_LEAST_CURVATURE, _LONGEST_STEP = 1e-11, 50.0
# The rounding of a log-likelihood: relative, and of terms that cancel within it.
_ROUNDING, _CANCELLED = 1e-14, 100.0

# Newton converges quadratically, so taking a last step this short leaves ten digits right.
_FINAL_STEP = 1e-5
# A gain below the first changes no printed figure; one below the second is rounding.
_SMALL_GAIN, _NO_GAIN = 1e-6, 1e-8
# A run is level after more small gains in a row than this; no gain counts twice.
_QUIET_STEPS = 4
# Beside a curved valley, up to this multiple of the gradient passes for curvature along it.
_FALSE_CURVATURE = 30.0

# On a ridge Newton's step never shrinks, and each gains a fixed share of what is left. So a
# small gain that falls by this factor, under a step that does not, calls for a longer stride.
_RIDGE_GAIN, _RIDGE_FALL, _RIDGE_STRIDE = 0.02, 0.6, 3.0
# The ridge lies along the axes that take this share of the step, if the step is no shorter.
_RIDGE_SHARE, _RIDGE_STEP = 0.7, 0.2

# Tie-breaks between runs, all far below any difference that matters.
_STATIONARY_BONUS, _DROPPED_HANDICAP = 1e-6, 1e-5
_DISTANCE_HANDICAP, _FARTHEST = 3e-8, 60.0
_BEHIND_ALL = 1e300


class End(IntEnum):
    """Why a run stopped."""

    RUNNING = 0
    STATIONARY = 1  # zero gradient, positive-definite Hessian
    LEVEL = 2  # nothing more to gain, but no stationary point
    STUCK = 3  # every step fails, as at a discontinuity
    DROPPED = 4  # overtaken by another run
    SPIKE = 5
    INVALID = 6


@dataclass
class Runs:
    """The best point of each run, in the search's coordinates.

    `value` and its derivatives include `penalty`, which is positive beyond a bound.
    """

    coords: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    penalty: np.ndarray
    end: np.ndarray

    def arrays(self) -> list[np.ndarray]:
        """Return the fields in order."""
        return [self.coords, self.value, self.gradient, self.hessian, self.penalty, self.end]

    def rank(self) -> np.ndarray:
        """Order runs by value, ties going to a true maximum or the nearer point; spikes last."""
        value = self.value - _STATIONARY_BONUS * (self.end == End.STATIONARY)
        value += _DROPPED_HANDICAP * (self.end == End.DROPPED)
        value += _DISTANCE_HANDICAP * np.minimum(self.distance(), _FARTHEST)
        return np.where(self.end == End.SPIKE, _BEHIND_ALL, value)

    def distance(self) -> np.ndarray:
        """Return how far each run has gone from the origin, which the data make typical."""
        return np.abs(self.coords).max(axis=1)

    def challenge(self, rows: np.ndarray, others: Runs) -> None:
        """Replace each of `rows` by its counterpart in `others`, if that ranks better."""
        wins = others.rank() < self[rows].rank()
        self[rows[wins]] = others[wins]

    def __getitem__(self, rows: np.ndarray | slice) -> Runs:
        return Runs(*(array[rows] for array in self.arrays()))

    def __setitem__(self, rows: np.ndarray, other: Runs) -> None:
        for mine, theirs in zip(self.arrays(), other.arrays(), strict=True):
            mine[rows] = theirs


@dataclass
class Progress:
    """What a pruner sees of every run: its Newton step's length and predicted gain."""

    iteration: int
    length: np.ndarray
    gain: np.ndarray
    just_ended: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0, int))


def principal_axes(hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return conjugate directions of unit length, as columns, and the curvature along each.

    The matrix is balanced first, because a steep shape makes one coordinate 1e14 times
    stiffer than the rest.
    """
    scale = np.maximum(np.abs(np.diagonal(hessian, axis1=1, axis2=2)), 1.0) ** -0.5
    balanced = hessian * scale[:, None] * scale[..., None]
    values, vectors = np.linalg.eigh(balanced)
    axes = vectors * scale[..., None]
    squares = (axes * axes).sum(axis=1)
    return axes / np.sqrt(squares)[:, None], values / squares


class _Quadratic:
    """The second-order model of the objective at some points, along its principal axes."""

    def __init__(self, gradient: np.ndarray, hessian: np.ndarray) -> None:
        self.axes, self.curvature = principal_axes(hessian)
        self.least_curvature = self.curvature.min(axis=1)
        self.slope = (gradient[:, None] @ self.axes)[:, 0]
        self.newton = -self.slope / np.maximum(np.abs(self.curvature), _LEAST_CURVATURE)
        self.length = np.abs(self.newton).max(axis=1)
        self.gain = np.abs(self.slope * _within(self.newton, _LONGEST_STEP)).sum(axis=1)

    def is_stationary(self) -> np.ndarray:
        """Tell where one last Newton step lands on a minimum."""
        noise = FLAT + _FALSE_CURVATURE * np.abs(self.slope).max(axis=1)
        return (self.least_curvature > noise) & (self.length < _FINAL_STEP) & (self.gain < _NO_GAIN)


def _within(moves: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
    return np.minimum(np.maximum(moves, -reach), reach)


def _leave_saddles(model: _Quadratic) -> np.ndarray:
    """Move at least 1 along negative curvature, where the model has no minimum."""
    bold = np.copysign(np.maximum(np.abs(model.newton), 1), model.newton)
    return np.where(model.curvature < -FLAT, bold, model.newton)


def _stride_along_ridges(
    model: _Quadratic, moves: np.ndarray, last_gain: np.ndarray, last_length: np.ndarray
) -> np.ndarray:
    """Lengthen the moves of the runs whose gains dwindle while their steps do not."""
    ridge = (model.gain < _RIDGE_GAIN) & (model.gain < _RIDGE_FALL * last_gain)
    ridge &= (model.length > _RIDGE_FALL * last_length) & (model.length > _RIDGE_STEP)
    along = np.abs(model.newton) > _RIDGE_SHARE * model.length[:, None]
    return np.where(ridge[:, None] & along, _RIDGE_STRIDE * model.newton, moves)


class _Descent:
    """Every run's best point, the point where it stands, and its trust region.

    The two points differ during a *detour*: a step that goes uphill is given a few more to come
    back down before it is undone. That lets a run stride along a curved valley, not creep.
    """

    def __init__(self, objective: Objective, start: np.ndarray) -> None:
        count, self.objective = len(start), objective
        self.best = self._evaluate(start.copy(), np.arange(count))
        self.best.end[np.isinf(self.best.value)] = End.INVALID
        self.here = self.best[np.arange(count)]
        self.radius, self.stride = np.full(count, _FIRST_RADIUS), np.zeros(count)
        self.last_length = np.full(count, np.inf)
        self.detour, self.quiet = np.zeros((2, count), int)
        self.progress = Progress(0, np.full(count, np.inf), np.full(count, np.inf))

    def _evaluate(self, coords: np.ndarray, rows: np.ndarray) -> Runs:
        return Runs(coords, *self.objective(coords, rows), np.zeros(len(rows), int))  # type: ignore[call-arg]

    def plan(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """End the runs that are done. Return each one's step, and its longest move on an axis."""
        model = _Quadratic(self.here.gradient[rows], self.here.hessian[rows])
        progress, direct = self.progress, self.detour[rows] == 0
        bold = _leave_saddles(model)
        bold = _stride_along_ridges(model, bold, progress.gain[rows], self.last_length[rows])
        moves = _within(np.where(direct[:, None], bold, model.newton), self.radius[rows, None])
        step = (model.axes @ moves[..., None])[..., 0]

        at_best, gain = rows[direct], model.gain[direct]
        self.last_length[at_best], progress.gain[at_best] = model.length[direct], gain
        convex = model.least_curvature > FLAT
        progress.length[at_best] = np.where(convex, model.length, np.inf)[direct]
        quieter = self.quiet[at_best] + 1 + (gain < _NO_GAIN)
        self.quiet[at_best] = np.where(gain < _SMALL_GAIN, quieter, 0)

        stationary = direct & model.is_stationary()
        end = np.where(self.radius[rows] < _SMALLEST_RADIUS, End.STUCK, End.RUNNING)
        end[self.quiet[rows] > _QUIET_STEPS] = End.LEVEL
        end[stationary] = End.STATIONARY
        self.best.end[rows] = end
        self.best.coords[rows[stationary]] += step[stationary]
        progress.just_ended = rows[end != End.RUNNING]
        return step, np.abs(moves).max(axis=1)

    def take(self, rows: np.ndarray, step: np.ndarray, stride: np.ndarray) -> None:
        """Try the steps; keep, pursue or undo each, and resize its region."""
        best, here, detour = self.best, self.here, self.detour[rows]
        trial, direct = self._evaluate(here.coords[rows] + step, rows), detour == 0
        self.stride[rows[direct]] = stride[direct]
        rise = trial.value - best.value[rows]
        better = rise <= _ROUNDING * (np.abs(best.value[rows]) + _CANCELLED)
        # After its first step a detour must at least be on its way back down.
        promising = np.where(direct, np.isfinite(rise), trial.value < here.value[rows])
        undone = ~better & ~(promising & (detour < _DETOUR_STEPS))
        best[rows[better]] = trial[better]
        here[rows] = trial
        if undone.any():
            here[rows[undone]] = best[rows[undone]]
        self.detour[rows] = np.where(better | undone, 0, detour + 1)
        radius, stride = self.radius[rows], self.stride[rows]
        grown = np.maximum(radius, np.where(direct, _GROWTH, _GROWTH_AFTER_DETOUR) * stride)
        self.radius[rows] = np.where(better, grown, np.where(undone, stride / _SHRINKAGE, radius))


@np.errstate(all="ignore")
def minimise(
    objective: Objective,
    start: np.ndarray,
    pruner: Callable[[Runs, Progress], None] | None = None,
    iterations: int = ITERATIONS,
) -> Runs:
    """Minimise from every row of `start`.

    ``objective(coords, rows)`` returns value, gradient, Hessian and penalty for those runs.
    After each iteration `pruner` may end runs by setting their `end`.
    """
    descent = _Descent(objective, start)
    best = descent.best
    for iteration in range(iterations):
        if not len(rows := np.flatnonzero(best.end == End.RUNNING)):
            break
        descent.progress.iteration = iteration
        step, stride = descent.plan(rows)
        if pruner is not None:
            pruner(best, descent.progress)
        if (going := best.end[rows] == End.RUNNING).any():
            descent.take(rows[going], step[going], stride[going])
    return best
