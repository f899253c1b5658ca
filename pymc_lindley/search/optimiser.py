"""A trust-region Newton method that advances many runs as rows of one array."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]

# Curvature below this is indistinguishable from none.
FLAT = 1e-8
ITERATIONS = 400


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
    """The best point of each run."""

    u: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    penalty: np.ndarray
    end: np.ndarray

    def arrays(self) -> list[np.ndarray]:
        """Return the fields in order."""
        return [self.u, self.value, self.gradient, self.hessian, self.penalty, self.end]

    def rank(self) -> np.ndarray:
        """Order runs by value, ties going to a true maximum or the nearer point; spikes last."""
        value = self.value - 1e-6 * (self.end == End.STATIONARY) + 1e-5 * (self.end == End.DROPPED)
        value += 3e-8 * np.minimum(np.abs(self.u).max(axis=1), 60)
        return np.where(self.end == End.SPIKE, 1e300, value)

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
    """What a referee sees of every run: its Newton step's length and predicted gain."""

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


@np.errstate(all="ignore")
def minimise(
    objective: Objective,
    start: np.ndarray,
    referee: Callable[[Runs, Progress], None] | None = None,
    iterations: int = ITERATIONS,
) -> Runs:
    """Minimise from every row of `start`.

    ``objective(u, rows)`` returns value, gradient, Hessian and penalty for those runs.
    After each iteration `referee` may end runs by setting their `end`.

    A step that goes uphill is given two more to come back down before it is undone. That
    lets a run stride along a curved valley instead of creeping.
    """
    count = len(start)
    best = Runs(start.copy(), *objective(start, np.arange(count)), np.zeros(count, int))  # type: ignore[call-arg]
    best.end[np.isinf(best.value)] = End.INVALID
    here = best[np.arange(count)]
    radius, stride, last = np.full(count, 2.0), np.zeros(count), np.full(count, np.inf)
    uphill, quiet = np.zeros((2, count), int)
    progress = Progress(0, np.full(count, np.inf), np.full(count, np.inf))
    for progress.iteration in range(iterations):  # noqa: B020
        rows = np.flatnonzero(best.end == End.RUNNING)
        if not len(rows):
            break
        axes, curvature = principal_axes(here.hessian[rows])
        slope = (here.gradient[rows, None] @ axes)[:, 0]
        newton = -slope / np.maximum(np.abs(curvature), 1e-11)
        reach = radius[rows, None]
        # Along negative curvature the model has no minimum; a step of 1 at least escapes.
        escape = np.where(
            curvature < -FLAT, np.copysign(np.maximum(np.abs(newton), 1), newton), newton
        )
        settled = uphill[rows] == 0
        length = np.abs(newton).max(axis=1)
        gain = np.abs(slope * np.clip(newton, -50, 50)).sum(axis=1)
        # On a ridge the Newton step never shrinks, and each gains a fixed share of what is left.
        ridge = (gain < 0.02) & (gain < 0.6 * progress.gain[rows]) & (length > 0.6 * last[rows])
        escape = np.where(
            ridge[:, None] & (np.abs(newton) > 0.7 * length[:, None]) & (length[:, None] > 0.2),
            3 * newton,
            escape,
        )
        last[rows[settled]] = length[settled]
        moves = np.clip(np.where(settled[:, None], escape, newton), -reach, reach)
        step = (axes @ moves[..., None])[..., 0]

        convex = curvature.min(axis=1) > FLAT
        home = rows[settled]
        progress.length[home] = np.where(convex, length, np.inf)[settled]
        progress.gain[home] = gain[settled]
        quiet[home] = np.where(gain[settled] < 1e-6, quiet[home] + 1 + (gain[settled] < 1e-8), 0)
        # Beside a curved valley, what is left of the gradient passes for curvature along it.
        firm = curvature.min(axis=1) > FLAT + 30 * np.abs(slope).max(axis=1)
        stationary = settled & firm & (length < 1e-5) & (gain < 1e-8)
        end = np.where(radius[rows] < 1e-10, End.STUCK, End.RUNNING)
        best.end[rows] = np.where(
            stationary, End.STATIONARY, np.where(quiet[rows] > 4, End.LEVEL, end)
        )
        best.u[rows[stationary]] += step[stationary]
        progress.just_ended = rows[best.end[rows] != End.RUNNING]
        if referee is not None:
            referee(best, progress)
        going = best.end[rows] == End.RUNNING
        rows, step, settled, moves = rows[going], step[going], settled[going], moves[going]
        if not len(rows):
            continue

        u = here.u[rows] + step
        trial = Runs(u, *objective(u, rows), np.zeros(len(rows), int))  # type: ignore[call-arg]
        stride[rows[settled]] = np.abs(moves[settled]).max(axis=1)
        rise = trial.value - best.value[rows]
        better = rise <= 1e-14 * (np.abs(best.value[rows]) + 100)
        # After its first stride a run must at least be on its way back down.
        patient = np.where(settled, np.isfinite(rise), trial.value < here.value[rows])
        undone = ~better & ~(patient & (uphill[rows] < 2))
        best[rows[better]] = trial[better]
        here[rows] = trial
        if undone.any():
            here[rows[undone]] = best[rows[undone]]
        uphill[rows] = np.where(better | undone, 0, uphill[rows] + 1)
        grown = np.maximum(radius[rows], np.where(settled, 2.0, 1.2) * stride[rows])
        radius[rows] = np.where(better, grown, np.where(undone, stride[rows] / 4, radius[rows]))
    return best
