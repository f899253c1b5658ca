"""The ends of likelihood-ratio intervals for any quantity.

An end is the extreme of the quantity over the parameters whose *root*, the square root of twice
the loss in log-likelihood, is within a critical value. It is found directly, by a penalty method:

    minimise   barrier((root / critical)^2) / 2 - asinh((quantity - centre) / scale).

Whatever `centre` and `scale`, a minimum is an exact point of the profile likelihood, and gives
the profile's slope there. Each round takes from that slope a better centre and scale, and the
root reaches the critical value in two or three. All ends advance together, as rows of one array.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.frequentist.uncertainty.ends import Ends, steps
from pymc_lindley.search import starts
from pymc_lindley.search.heats import fresh
from pymc_lindley.search.optimiser import End, Progress, Runs, minimise, principal_axes
from pymc_lindley.search.verdict import Verdicts

# The barrier's slope is 1 on the contour. Inside, it keeps enough to hold a run in its valley;
# outside, it levels off, so that a distant start comes back as it would on the likelihood.
_INNER_SLOPE, _OUTER_SLOPE = 0.1, 18.0
# How sharply it bends, round by round. A soft one is quick, and a sharp one is sure.
_SHARPNESS = (5.0, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0)
# A run stops once it could gain only this share of the interval, or after so many steps.
_GAIN, _ITERATIONS = 1e-6, 40
# From a root this close to the critical one, the slope gives the end to about four digits.
_CLOSE = 0.01
# The slope is trusted to change the root by this factor in one round.
_LEAP = 3.0
# An end that has moved less than this share of the interval in a round has nowhere to go.
_STILL = 1e-4
# A wall that a run presses on harder than this may cost a hundredth of the interval.
_HELD_BACK = 1e-10
# No coordinate moves further than this, in a first guess, for each unit of the root.
_WIDEST_SD = 2.0
# A regular fit of no more parameters than the first rarely has a second peak; any other gets
# the second number of scattered starts.
_SIMPLE, _SCATTERED = 2, 3


class Spot(NamedTuple):
    """Points on profiles: the root, and the derivatives that a calibration needs.

    `curvature` is the Hessian of the Lagrangian, and `normal` the quantity's gradient.
    """

    coords: np.ndarray
    root: np.ndarray
    normal: np.ndarray
    curvature: np.ndarray


class Traced(NamedTuple):
    """The signed value of each end, where it was reached, and whether it is in doubt."""

    value: np.ndarray
    coords: np.ndarray
    unsure: np.ndarray


Recalibrate = Callable[[np.ndarray, Spot], np.ndarray]


def _barrier(ratio: np.ndarray, sharpness: float) -> tuple[np.ndarray, ...]:
    """Return the barrier and two derivatives. It is flat below 0, so that no spike attracts."""
    inside = np.maximum(ratio, 0.0)
    bend = sharpness * (inside - 1) + special.logit((1 - _INNER_SLOPE) / _OUTER_SLOPE)
    share = special.expit(bend)
    value = _INNER_SLOPE * inside + _OUTER_SLOPE * np.logaddexp(0.0, bend) / sharpness
    slope = np.where(ratio < -_CLOSE, 0.0, _INNER_SLOPE + _OUTER_SLOPE * share)
    return value, slope, _OUTER_SLOPE * sharpness * share * (1 - share)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, None] * vectors[..., None]


@np.errstate(all="ignore")
def first_guess(ends: Ends, verdicts: Verdicts) -> tuple[np.ndarray, np.ndarray]:
    """Return the delta method's move of the coordinates for a root of 1, and what it gains."""
    coords, hessian = verdicts.runs.coords, verdicts.runs.hessian
    axes, curvature = (part[0] for part in principal_axes(hessian))
    moves = axes * np.minimum(np.abs(curvature) ** -0.5, _WIDEST_SD)
    short = np.abs(moves / steps(hessian).T).max(axis=0)
    trials = coords + np.vstack([(moves / short).T, -(moves / short).T])
    ahead, behind = np.split(ends(np.broadcast_to(trials, (len(ends), *trials.shape))), 2, 1)
    slopes = np.nan_to_num((ahead - behind) * short / 2, posinf=0.0, neginf=0.0)
    se = np.linalg.norm(slopes, axis=1)
    return np.nan_to_num(slopes / se[:, None]) @ moves.T, se


def other_starts(ends: Ends, verdicts: Verdicts) -> np.ndarray:
    """Return starts that are common to all ends, for the parts of the region out of sight."""
    likelihood, best = ends.likelihood, verdicts.runs.coords
    free = len(likelihood.spec.free)
    if free <= _SIMPLE and verdicts.status[0] == "converged":
        return best[:0]
    points = np.vstack(
        [starts.pulled_back(best)[0, :1], starts.scattered(likelihood.spec, 0, _SCATTERED)]
    )
    points[:, free:] = best[:, free:]
    return fresh(likelihood, np.zeros(1, int), points)[0]


class _Pursuit:
    """The state of every end between rounds."""

    def __init__(
        self,
        ends: Ends,
        nll: float,
        critical: np.ndarray,
        centre: np.ndarray,
        scale: np.ndarray,
        reach: np.ndarray,
    ) -> None:
        self.ends, self.nll, self.reach = ends, nll, reach
        self.critical, self.centre, self.scale = critical.copy(), centre, scale
        self.open = np.zeros(len(ends), bool)

    def _measure(self, which: np.ndarray, coords: np.ndarray) -> tuple[tuple, tuple, np.ndarray]:
        """Return the squared root and the quantity, each with derivatives, and the penalty."""
        nll, gradient, hessian, penalty = self.ends.likelihood(coords, np.zeros(len(which), int))
        deviance = 2 * (nll - self.nll), 2 * gradient, 2 * hessian
        quantity = self.ends[which].expand(coords, steps(hessian))
        within = deviance[0] <= self.critical[which] ** 2
        self.open[which[within & (quantity[0] >= self.reach[which])]] = True
        return deviance, quantity, penalty

    def _merit(self, which: np.ndarray, coords: np.ndarray, sharpness: float) -> tuple:
        (loss, rise, bend), (value, normal, twist), penalty = self._measure(which, coords)
        limit, scale = self.critical[which] ** 2, self.scale[which]
        barrier, push, stiffness = _barrier(loss / limit, sharpness)
        push, stiffness = push / (2 * limit), stiffness / (2 * limit**2)
        excess = np.minimum(value, self.reach[which]) - self.centre[which]
        pull = 1 / np.hypot(scale, excess)
        # Past its reach the quantity earns nothing more, and the run seeks the contour's inside.
        beyond = value >= self.reach[which]
        normal[beyond], twist[beyond] = 0.0, 0.0
        merit = barrier / 2 - np.arcsinh(excess / scale)
        gradient = push[:, None] * rise - pull[:, None] * normal
        hessian = push[:, None, None] * bend + stiffness[:, None, None] * _outer(rise)
        hessian += (excess * pull**3)[:, None, None] * _outer(normal) - pull[:, None, None] * twist
        usable = np.isfinite(merit + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(usable, merit, np.inf), gradient, hessian, penalty

    def descend(self, which: np.ndarray, guesses: np.ndarray, sharpness: float) -> Runs:
        """Return each end's best run from its `guesses`, of shape (end, start, coordinate)."""
        width = guesses.shape[1]
        owner = np.repeat(which, width)

        def referee(runs: Runs, progress: Progress) -> None:
            over = (progress.gain < _GAIN) | self.open[owner]
            runs.end[over & (runs.end == End.RUNNING)] = End.LEVEL

        runs = minimise(
            lambda coords, rows: self._merit(owner[rows], coords, sharpness),
            guesses.reshape(len(owner), -1),
            referee,
            _ITERATIONS,
        )
        return runs[runs.value.reshape(-1, width).argmin(axis=1) + width * np.arange(len(which))]

    def inspect(
        self, which: np.ndarray, coords: np.ndarray, sharpness: float
    ) -> tuple[np.ndarray, np.ndarray, Spot]:
        """Return the quantity at minima of the merit, its slope in the log root, and the spots."""
        (loss, _, bend), (value, normal, twist), _ = self._measure(which, coords)
        ratio = np.maximum(loss, 0.0) / self.critical[which] ** 2
        slope = ratio * _barrier(ratio, sharpness)[1]
        slope *= np.hypot(
            self.scale[which], np.minimum(value, self.reach[which]) - self.centre[which]
        )
        curvature = bend / 2 - (loss / slope)[:, None, None] * twist
        return value, slope, Spot(coords, np.sqrt(np.maximum(loss, 0.0)), normal, curvature)


@np.errstate(all="ignore")
def trace(
    ends: Ends,
    verdicts: Verdicts,
    guesses: np.ndarray,
    centre: np.ndarray,
    scale: np.ndarray,
    reach: np.ndarray,
    critical: np.ndarray,
    recalibrate: Recalibrate | None = None,
) -> Traced:
    """Find the ends.

    Parameters
    ----------
    ends : Ends
    verdicts : Verdicts
    guesses : ndarray
        Starts, of shape (end, start, coordinate).
    centre, scale : ndarray
        A guess at each end, and at its distance from the estimate.
    reach : ndarray
        An end that gets this far is open, and is returned as infinite.
    critical : ndarray
        The root at each end.
    recalibrate : callable, optional
        Given some ends' numbers and spots, returns better critical values for them.
    """
    nll = float(verdicts.runs.value[0] - verdicts.runs.penalty[0])
    state = _Pursuit(ends, nll, critical, centre.copy(), scale.copy(), reach)
    found = Traced(np.full(len(ends), np.nan), guesses[:, 0].copy(), np.ones(len(ends), bool))
    which = np.arange(len(ends))
    for sharpness in _SHARPNESS:
        runs = state.descend(which, guesses, sharpness)
        value, slope, spot = state.inspect(which, runs.coords, sharpness)
        if recalibrate is not None:
            state.critical[which] = recalibrate(which, spot)
        leap = np.clip(state.critical[which] / spot.root, 1 / _LEAP, _LEAP)
        settled = runs.end != End.RUNNING
        close = settled & (np.abs(spot.root - state.critical[which]) < _CLOSE)
        still = settled & (leap > 1) & (np.abs(value - found.value[which]) < _STILL * scale[which])
        done = close | still | state.open[which] | np.isinf(runs.value)
        ahead = np.minimum(value, reach[which]) + slope * (leap - 1)
        found.value[which] = np.where(np.isinf(runs.value), np.nan, np.where(close, ahead, value))
        found.coords[which], found.unsure[which] = runs.coords, ~done | (runs.penalty > _HELD_BACK)
        state.centre[which] = ahead
        state.scale[which] = np.fmax(slope * leap, state.scale[which] / _LEAP**3)
        if done.all():
            break
        which, guesses = which[~done], runs.coords[~done, None]
    found.value[state.open | (found.value >= reach)], found.unsure[state.open] = np.inf, False
    return found
