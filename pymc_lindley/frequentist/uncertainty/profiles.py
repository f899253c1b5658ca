"""Profile likelihoods. Both ends of every interval are traced together, as one batch."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.search import concave
from pymc_lindley.search.coordinates import LOG_WALL
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, minimise
from pymc_lindley.search.rounds import refine
from pymc_lindley.search.starts import pulled_back, shapes
from pymc_lindley.search.verdict import Verdicts

# A refit must gain this much to count as an improvement.
_IMPROVEMENT = 1e-4
# An end counts as open this far out on the link scale: a factor of 1e17, 1e5 for a shape, or
# for a real parameter so many standard errors.
_OPEN, _OPEN_SHAPE, _OPEN_ERRORS = 40.0, 12.0, 1e4
# A logit beyond this cannot be told from the edge of its domain.
_LAST_LOGIT = 30.0
# Without a standard error, a real parameter moves in this share of its size, and at least this.
_ROUGH_SHARE, _LEAST_UNIT = 0.1, 1e-3
# An end is found once the root is this close to the goal, or the bracket this narrow, relatively.
_CLOSE, _NARROW = 1e-5, 1e-6
# A more thorough refit that lowers the root by less than this confirms an end.
_CONFIRMED = 1e-3
# Beyond this excess of the root, interpolation is no better than halving the bracket.
_STEEP = 20.0
# A refit that presses on a wall harder than this would gain visibly beyond it.
_HELD_BACK = 1e-10
# A maximum that has only moved a little is found again within this many steps.
_FOLLOWING_STEPS = 30
_ROUNDS = 200


class _Refit(NamedTuple):
    """The best fits with one parameter held; `penalty` is positive at a wall."""

    nll: np.ndarray
    coords: np.ndarray
    penalty: np.ndarray
    spike: np.ndarray


def _envelope(domain: Parameter) -> Parameter:
    """Widen a moving domain to a fixed one; the likelihood is infinite in the difference."""
    lower = -math.inf if callable(domain.lower) else domain.lower
    return Parameter(lower, math.inf if callable(domain.upper) else domain.upper)


def _held(likelihood: Likelihood, which: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return rows of natural values that hold parameter `which` and leave the rest free."""
    return np.where(np.arange(likelihood.size) == which[:, None], values[:, None], np.nan)


def _refit(
    likelihood: Likelihood,
    which: np.ndarray,
    values: np.ndarray,
    guesses: np.ndarray,
    thorough: bool = False,
) -> _Refit:
    """Refit with parameter `which` held at `values`, for each row."""
    held = _held(likelihood, which, values)
    guesses = np.hstack([guesses, pulled_back(guesses[:, 0])[:, :1]])
    runs = refine(likelihood, np.zeros(len(which), int), guesses, held, thorough)
    if len(rows := np.flatnonzero(runs.end == End.SPIKE)):
        # Holding a shape can narrow a sound component until the referee takes it for a spike.
        followed = minimise(
            lambda coords, some: likelihood(coords, np.zeros(len(some), int), held[rows[some]]),
            guesses[rows, 0],
            iterations=_FOLLOWING_STEPS,
        )
        regular = (followed.end == End.STATIONARY) & (followed.penalty == 0)
        runs[rows[regular]] = followed[regular]
    nll = np.where(runs.end <= End.DROPPED, runs.value - runs.penalty, np.inf)
    return _Refit(nll, runs.coords, runs.penalty, runs.end == End.SPIKE)


def curve(likelihood: Likelihood, verdicts: Verdicts, name: str, values: Any) -> pd.Series:
    """Do the work of `Fit.profile`."""
    spec = likelihood.spec
    if name not in spec.names:
        raise ValueError(f"{name!r} is not estimated; choose from {', '.join(spec.names)}.")
    grid, domain = as_numbers(np.atleast_1d(values), "values"), spec.domain(name)
    if not domain.dependent:
        refuse(~domain.contains(grid, {}), f"the value breaks {domain.describe(name)}", grid)
    which = np.full(len(grid), spec.names.index(name))
    best = np.tile(verdicts.runs.coords, (len(grid), 1, 1))
    nll, coords, _, spike = _refit(likelihood, which, grid, best, True)
    # Each point starts again from its neighbours' solutions, for as long as those improve.
    improved = np.full(len(grid), len(grid) > 1)
    while len(rows := np.flatnonzero(np.roll(improved, 1) | np.roll(improved, -1))):
        neighbours = np.stack([coords[rows - 1], coords[(rows + 1) % len(grid)]], axis=1)
        again, solved, *_ = _refit(likelihood, which[rows], grid[rows], neighbours)
        better = again < nll[rows] - _IMPROVEMENT
        nll[rows[better]], coords[rows[better]] = again[better], solved[better]
        improved = np.isin(np.arange(len(grid)), rows[better])
    nll[spike & np.isinf(nll)] = np.nan
    return pd.Series(nll, pd.Index(grid, name=name), name="nll")


def without(likelihood: Likelihood, verdicts: Verdicts, held: np.ndarray) -> np.ndarray:
    """Return the nll with the coefficients that each row of `held` marks at zero."""
    best, pinned = np.tile(verdicts.runs.coords, (len(held), 1)), np.where(held, 0.0, np.nan)
    guesses = np.hstack([best[:, None], pulled_back(best)])
    thorough = not concave.applies(likelihood)
    runs = refine(likelihood, np.zeros(len(held), int), guesses, pinned, thorough)
    return np.where(runs.end <= End.DROPPED, runs.value - runs.penalty, np.nan)


class _Rays:
    """For each end of each parameter, the way out from the estimate along its link.

    Attributes
    ----------
    first, limit : ndarray
        The distance to try first, and the one at which the end counts as open.
    """

    def __init__(self, likelihood: Likelihood, verdicts: Verdicts, goal: float) -> None:
        spec, size = likelihood.spec, likelihood.size
        self.which, self.side = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
        self.domains = [_envelope(spec.domain(spec.names[j])) for j in self.which]
        value, se = verdicts.values[0, self.which], verdicts.se[0, self.which]
        pairs = list(zip(self.domains, value, strict=True))
        origin = np.array([domain.to_link(v, {}) for domain, v in pairs])
        self.origin = np.nan_to_num(origin, posinf=_LAST_LOGIT, neginf=-_LAST_LOGIT)
        slope = np.array([1 / (v - domain.lower) + 1 / (domain.upper - v) for domain, v in pairs])
        links, ahead = np.array([domain.link for domain in self.domains]), self.side * self.origin
        real = links == "identity"
        unit = np.where(np.isnan(se), _ROUGH_SHARE * np.abs(value) + _LEAST_UNIT, se)
        self.first = np.where(real, goal * unit, np.fmin(goal * se * slope, 1.0))
        span = np.where(shapes(spec)[self.which], _OPEN_SHAPE, _OPEN)
        room = np.where(links == "log", LOG_WALL, _LAST_LOGIT) - ahead
        limit = np.minimum(np.maximum(span, span - ahead), room)
        # One that has run off towards a limit need only be followed as far again.
        running = verdicts.drift[0, self.which] * self.side > 0
        far = np.where(running, unit / _ROUGH_SHARE, _OPEN_ERRORS * unit)
        self.limit = np.where(real, far, limit)

    def values(self, rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Return the parameters' values at `distance` along the rays `rows`."""
        links = self.origin[rows] + self.side[rows] * distance
        return np.array(
            [self.domains[r].from_link(x, {}) for r, x in zip(rows, links, strict=True)]
        )


class _Brackets:
    """Distances on either side of each end; their heights are the root's excess over the goal."""

    def __init__(self, likelihood: Likelihood, verdicts: Verdicts, goal: float) -> None:
        self.likelihood, self.verdicts, self.goal = likelihood, verdicts, goal
        self.rays = rays = _Rays(likelihood, verdicts, goal)
        count = len(rays.which)
        self.inside, self.outside = np.zeros(count), np.full(count, np.inf)
        self.low, self.high = np.full(count, -goal), np.full(count, np.inf)
        self.coords = np.repeat(verdicts.runs.coords, count, axis=0)
        self.trial, self.done = np.minimum(rays.first, rays.limit), rays.limit <= 0
        self.was_inside, self.confirmed, self.walled, self.spiked = np.zeros((4, count), bool)

    def _measure(
        self, rows: np.ndarray, distance: np.ndarray, thorough: bool
    ) -> tuple[np.ndarray, _Refit]:
        best = np.repeat(self.verdicts.runs.coords, len(rows), axis=0)
        guesses, values = np.stack([self.coords[rows], best], 1), self.rays.values(rows, distance)
        refit = _refit(self.likelihood, self.rays.which[rows], values, guesses, thorough)
        return np.sqrt(2 * np.maximum(refit.nll - self.verdicts.nll[0], 0)) - self.goal, refit

    def narrow(self, rows: np.ndarray) -> None:
        """Try each end's next distance, and choose the one after it."""
        height, refit = self._measure(rows, self.trial[rows], False)
        inside, outside, low, high = self.inside, self.outside, self.low, self.high
        within = height < 0
        ins, outs = rows[within], rows[~within]
        # The Illinois rule: an end of the bracket that lingers loses half its weight.
        high[ins] /= np.where(self.was_inside[ins], 2, 1)
        low[outs] /= np.where(self.was_inside[outs] | np.isinf(outside[outs]), 1, 2)
        inside[ins], low[ins] = self.trial[ins], height[within]
        outside[outs], high[outs] = self.trial[outs], height[~within]
        self.coords[ins], self.was_inside[rows] = refit.coords[within], within
        close = rows[np.abs(height) < _CLOSE]
        inside[close] = outside[close] = self.trial[close]
        self.done |= (outside - inside < _NARROW * self.rays.first) | (inside >= self.rays.limit)
        between = inside + np.where(high < _STEEP, low / (low - high), 0.5) * (outside - inside)
        self.trial = np.where(np.isinf(outside), np.minimum(2 * inside, self.rays.limit), between)

    def confirm(self, rows: np.ndarray) -> None:
        """An end may be only where the refits lost a ridge. Look harder, and go on if so."""
        height, refit = self._measure(rows, self.outside[rows], True)
        self.confirmed[rows] = height > -_CONFIRMED
        self.walled[rows] = (refit.penalty > _HELD_BACK) & ~refit.spike
        self.spiked[rows] = refit.spike
        lost = ~self.confirmed[rows]
        rows, limit = rows[lost], self.rays.limit[rows[lost]]
        self.inside[rows], self.low[rows] = self.outside[rows], height[lost]
        self.outside[rows], self.high[rows], self.coords[rows] = np.inf, np.inf, refit.coords[lost]
        self.done[rows] = self.inside[rows] >= limit
        self.trial[rows] = np.minimum(2 * self.inside[rows], limit)


def _changed_places(
    likelihood: Likelihood, coords: np.ndarray, held: np.ndarray, rows: np.ndarray
) -> bool:
    """Tell whether two like components are out of their stated order in any of `rows`."""
    spec = likelihood.spec
    if not (spec.twins and rows.any()):
        return False
    values = likelihood.point(coords[rows], np.zeros(rows.sum(), int), held[rows]).natural()
    params = spec.params(dict(zip(spec.names, values.T, strict=True)), spec.mean_covariates)
    return any(pair.reversed(params).any() for pair in spec.twins)


@np.errstate(all="ignore")
def intervals(
    likelihood: Likelihood, verdicts: Verdicts, level: float, first: int = 0
) -> tuple[pd.DataFrame, list[str]]:
    """Return where each profile's signed root reaches the normal quantile, and any doubts.

    Those of the parameters before number `first` are not wanted, and are left open.
    """
    brackets, names = (
        _Brackets(likelihood, verdicts, normal_multiplier(level)),
        likelihood.spec.names,
    )
    brackets.done[: 2 * first] = True
    for _ in range(_ROUNDS):
        unconfirmed = np.isfinite(brackets.outside) & ~brackets.confirmed
        if brackets.done.all() and unconfirmed.any():
            brackets.confirm(np.flatnonzero(unconfirmed))
        if brackets.done.all():
            break
        brackets.narrow(np.flatnonzero(~brackets.done))
    rays, closed = brackets.rays, np.isfinite(brackets.outside)
    doubts = []

    def cut_short(ends: np.ndarray, cause: str, outcome: str) -> None:
        which = zip(rays.which[ends], rays.side[ends], strict=True)
        listed = ", ".join(f"{names[j]} ({'upper' if side > 0 else 'lower'})" for j, side in which)
        doubts.append(
            f"The profile could not be followed to its end for {listed}, as {cause}; "
            f"such an end {outcome}."
        )

    if (spiked := closed & brackets.spiked).any():
        cut_short(spiked, "the maximum turns into a spike", "may lie further out")
    if (walled := closed & brackets.walled).any():
        # A fit that is itself at a wall has every end there; opening them all would say nothing.
        stuck = verdicts.at_wall[0]
        closed &= stuck | ~walled
        outcome = "may lie further out" if stuck else "is left open"
        cut_short(walled, "other parameters leave double precision", outcome)
    ends = rays.values(np.arange(len(closed)), np.where(closed, brackets.inside, np.inf))
    if _changed_places(likelihood, brackets.coords, _held(likelihood, rays.which, ends), closed):
        doubts.append(
            "Within these intervals the two components change places, so some ends hold for "
            "either component and are wider than the stated order would make them."
        )
    return pd.DataFrame(ends.reshape(-1, 2), names, ["lower", "upper"]), doubts
