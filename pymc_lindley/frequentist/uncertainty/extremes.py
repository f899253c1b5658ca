"""The ends of likelihood-ratio intervals for any target.

An end is the extreme of the target over the parameters whose *root*, the square root of twice
the loss in log-likelihood, is within a critical value. It is found directly, by a penalty method:

    minimise   barrier((root / critical)^2) / 2 - reward((target - centre) / scale).

Whatever `centre` and `scale`, a minimum is an exact point of the profile likelihood, and gives
the profile's slope there. Each round takes from that slope a better centre and scale, as Newton's
method would, and the root reaches the critical value in two or three.

The reward is asinh, so that one round can cross a long ridge. But where a profile levels off just
outside the region, a run escapes along it. Such an end is then *held*: its reward falls again past
the centre, which moves by bisection between a point inside and a point outside.

All ends advance together, as rows of one array.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.frequentist.uncertainty.ends import Ends, steps
from pymc_lindley.search import starts
from pymc_lindley.search.multistart import fresh
from pymc_lindley.search.optimiser import End, Progress, Runs, minimise, principal_axes
from pymc_lindley.search.verdict import Verdicts

# The barrier's slope is 1 on the contour. Inside, it keeps enough to hold a run in its valley;
# outside, it levels off, so that a distant start comes back as it would on the likelihood.
_INNER_SLOPE, _OUTER_SLOPE = 0.1, 18.0
# How sharply it bends, round by round. A soft one is quick, and a sharp one is sure.
_SHARPNESS = (5.0, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0)
# Bisection takes more rounds, and has no need of a sharp barrier.
_ROUNDS, _HELD_SHARPNESS = 30, 5.0
# A held end has a scale of at most this share of its bracket, and its reward peaks so many scales
# past the centre.
_HELD_SCALE, _HELD_PEAK = 0.3, 0.87
# A run stops once it could gain only this share of the interval, or after so many steps.
_GAIN, _ITERATIONS = 1e-6, 40
# From a root this close to the critical one, the slope gives the end to about four digits.
_CLOSE = 0.01
# That is, unless the profile is so flat that the step exceeds this share of the way to the end.
_SHORT_STEP = 0.01
# The slope is trusted to change the root by this factor in one round.
_LEAP = 3.0
# An end that has moved less than this share of the interval in a round has nowhere to go.
_STILL = 1e-4
# A bound that a run presses on harder than this may cost a hundredth of the interval.
_HELD_BACK = 1e-10
# Past this penalty it is a soft bound that ends the interval, and not the likelihood.
_BOUNDED = 1e-6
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


def _barrier(ratio: np.ndarray, sharpness: np.ndarray) -> tuple[np.ndarray, ...]:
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
    if ends.target.is_local or (free <= _SIMPLE and verdicts.status[0] == "converged"):
        return best[:0]
    points = np.vstack(
        [starts.pulled_back(best)[0, :1], starts.scattered(likelihood.spec, 0, _SCATTERED)]
    )
    points[:, free:] = best[:, free:]
    return fresh(likelihood, np.zeros(1, int), points)[0]


def _reward(excess: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the reward for passing the centre by `excess` scales, and two derivatives."""
    slope, over = 1 / np.hypot(1.0, excess), np.where(held, np.maximum(excess, 0.0), 0.0)
    return np.arcsinh(excess) - over**3 / 3, slope - over**2, -excess * slope**3 - 2 * over


@dataclass
class Pursuit:
    """The state of every end between rounds.

    Attributes
    ----------
    critical : ndarray
        The root at each end.
    centre, scale : ndarray
        A guess at each end, and at its distance from the estimate.
    reach : ndarray
        An end that gets this far inside the region is open.
    held : ndarray
        The ends that must stay near their centres.
    """

    ends: Ends
    verdicts: Verdicts
    critical: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    reach: np.ndarray
    held: np.ndarray

    def __post_init__(self) -> None:
        count, best = len(self.ends), self.verdicts.runs
        self.critical, self.held = self.critical.copy(), self.held.copy()
        self.centre, self.scale = self.centre.copy(), self.scale.copy()
        self._nll, self._open = float(best.value[0] - best.penalty[0]), np.zeros(count, bool)
        self._origin, self._unit = self.centre - self.scale, self.scale.copy()
        # The bracket: the furthest value found inside, with its place, and the nearest outside.
        self._inside, self._outside = self._origin.copy(), np.full(count, np.inf)
        self._inside_at = np.repeat(best.coords, count, axis=0)

    def _measure(self, which: np.ndarray, coords: np.ndarray) -> tuple[tuple, tuple, np.ndarray]:
        """Return the squared root and the target, each with derivatives, and the penalty."""
        nll, gradient, hessian, penalty = self.ends.likelihood(coords, np.zeros(len(which), int))
        deviance = 2 * (nll - self._nll), 2 * gradient, 2 * hessian
        target = self.ends[which].expand(coords, steps(hessian))
        within = deviance[0] <= self.critical[which] ** 2
        self._open[which[within & (target[0] >= self.reach[which])]] = True
        return deviance, target, penalty

    def _reward(self, which: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the reward for `value`, and its derivatives in the value."""
        scale, excess = self.scale[which], np.minimum(value, self.reach[which]) - self.centre[which]
        reward, slope, bend = _reward(excess / scale, self.held[which])
        return reward, slope / scale, bend / scale**2

    def _merit(self, which: np.ndarray, coords: np.ndarray, sharpness: np.ndarray) -> tuple:
        (loss, rise, bend), (value, normal, twist), penalty = self._measure(which, coords)
        limit = self.critical[which] ** 2
        barrier, push, stiffness = _barrier(loss / limit, sharpness)
        push, stiffness = push / (2 * limit), stiffness / (2 * limit**2)
        reward, pull, fading = self._reward(which, value)
        # Past its reach the target earns nothing more, and the run seeks the contour's inside.
        beyond = value >= self.reach[which]
        normal[beyond], twist[beyond] = 0.0, 0.0
        merit = barrier / 2 - reward
        gradient = push[:, None] * rise - pull[:, None] * normal
        hessian = push[:, None, None] * bend + stiffness[:, None, None] * _outer(rise)
        hessian -= fading[:, None, None] * _outer(normal) + pull[:, None, None] * twist
        usable = np.isfinite(merit + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(usable, merit, np.inf), gradient, hessian, penalty

    def _descend(self, which: np.ndarray, guesses: np.ndarray, sharpness: np.ndarray) -> Runs:
        """Return each end's best run from its `guesses`, of shape (end, start, coordinate)."""
        width = guesses.shape[1]
        owner, sharpness = np.repeat(which, width), np.repeat(sharpness, width)

        def pruner(runs: Runs, progress: Progress) -> None:
            over = (progress.gain < _GAIN) | self._open[owner]
            runs.end[over & (runs.end == End.RUNNING)] = End.LEVEL

        runs = minimise(
            lambda coords, rows: self._merit(owner[rows], coords, sharpness[rows]),
            guesses.reshape(len(owner), -1),
            pruner,
            _ITERATIONS,
        )
        return runs[runs.value.reshape(-1, width).argmin(axis=1) + width * np.arange(len(which))]

    def _inspect(
        self, which: np.ndarray, coords: np.ndarray, sharpness: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Spot]:
        """Return the target at minima of the merit, its slope in the log root, and the spots."""
        (loss, _, bend), (value, normal, twist), _ = self._measure(which, coords)
        ratio = np.maximum(loss, 0.0) / self.critical[which] ** 2
        pull = np.maximum(self._reward(which, value)[1], 0.0)
        slope = ratio * _barrier(ratio, sharpness)[1] / pull
        curvature = bend / 2 - (loss / slope)[:, None, None] * twist
        return value, slope, Spot(coords, np.sqrt(np.maximum(loss, 0.0)), normal, curvature)

    def _narrow(self, which: np.ndarray, value: np.ndarray, spot: Spot) -> np.ndarray:
        """Put the spots in their brackets, and return which lie outside the region."""
        outside, value = spot.root > self.critical[which], np.minimum(value, self.reach[which])
        further = ~outside & (value > self._inside[which])
        self._inside[which[further]] = value[further]
        self._inside_at[which[further]] = spot.coords[further]
        nearest = np.where(outside, np.fmin(value, self._outside[which]), self._outside[which])
        # A point inside, beyond one outside, shows that the latter was off the valley.
        self._outside[which] = np.where(nearest > self._inside[which], nearest, np.inf)
        return outside

    def _hold(self, which: np.ndarray, ahead: np.ndarray) -> None:
        """Centre held ends on Newton's guess `ahead` if that is in the bracket; or else bisect."""
        inside, outside = self._inside[which], self._outside[which]
        origin, unit = self._origin[which], self._unit[which]
        low, high = (np.arcsinh((end - origin) / unit) for end in (inside, outside))
        high = np.minimum(high, low + 2 * np.log(_LEAP))
        furthest, middle = (origin + unit * np.sinh(x) for x in (high, (low + high) / 2))
        aim = np.where((inside < ahead) & (ahead < furthest), ahead, middle)
        scale = np.fmin(self.scale[which], _HELD_SCALE * (furthest - inside))
        # A scale short of the profile's slope carries a run past the centre, towards the peak.
        past = _HELD_PEAK * np.sqrt(1 - np.nan_to_num(scale / self.scale[which]))
        self.centre[which], self.scale[which] = aim - past * scale, scale

    @np.errstate(all="ignore")
    def trace(self, guesses: np.ndarray, recalibrate: Recalibrate | None = None) -> Traced:
        """Find the ends, starting from `guesses`, of shape (end, start, coordinate).

        Given some ends' numbers and spots, `recalibrate` returns better critical values for them.
        """
        count, first = len(self.ends), guesses
        found = Traced(np.full(count, np.nan), guesses[:, 0].copy(), np.ones(count, bool))
        which, bounded = np.arange(count), np.zeros(count, bool)
        was_outside = np.zeros(count, bool)
        for number in range(_ROUNDS):
            held, reach = self.held[which], self.reach[which]
            sharpness = np.where(
                held, _HELD_SHARPNESS, _SHARPNESS[min(number, len(_SHARPNESS) - 1)]
            )
            runs = self._descend(which, guesses, sharpness)
            value, slope, spot = self._inspect(which, runs.coords, sharpness)
            if recalibrate is not None:
                self.critical[which] = recalibrate(which, spot)
            outside = self._narrow(which, value, spot)
            leap = np.clip(self.critical[which] / spot.root, 1 / _LEAP, _LEAP)
            ahead = np.minimum(value, reach) + slope * (leap - 1)
            settled, lost = runs.end != End.RUNNING, np.isinf(runs.value)
            step, small = np.abs(ahead - value), _STILL * self._unit[which]
            close = settled & (np.abs(spot.root - self.critical[which]) < _CLOSE)
            close &= step < _SHORT_STEP * (value - self._origin[which]) + small
            still = settled & ~outside & (np.abs(value - found.value[which]) < small)
            shut = held & (self._outside[which] - self._inside[which] < small)
            done = close | still | shut | self._open[which] | lost
            bounded[which] = (runs.penalty > _BOUNDED) & done & ~lost
            found.value[which] = np.where(lost, np.nan, np.where(close, ahead, value))
            found.coords[which] = runs.coords
            found.unsure[which] = ~done | (runs.penalty > _HELD_BACK)
            if number + 1 >= len(_SHARPNESS):
                done |= ~held & ~outside
            if done.all():
                break
            self.centre[which] = ahead
            self.scale[which] = np.fmax(slope * leap, self.scale[which] / _LEAP**3)
            escaped = outside & (was_outside[which] | (value >= reach))
            self.held[which] |= escaped & np.isfinite(self._origin[which])
            was_outside[which] = outside
            held = self.held[which]
            self._hold(which[held], ahead[held])
            guesses = runs.coords[:, None]
            if held.any():
                # An escape shows that the region has other parts, so the first starts run again.
                again = np.hstack([self._inside_at[which, None], first[which]])
                guesses = np.hstack([guesses, np.where(held[:, None, None], again, guesses)])
            which, guesses = which[~done], guesses[~done]
        is_open = self._open | (bounded & ~self.verdicts.at_bound[0])
        found.value[is_open | (found.value >= self.reach)], found.unsure[self._open] = np.inf, False
        return found
