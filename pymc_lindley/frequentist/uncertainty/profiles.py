"""Profile likelihoods. Both ends of every interval are traced together, as one batch."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.search.coordinates import LOG_WALL
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End
from pymc_lindley.search.rounds import refine
from pymc_lindley.search.starts import pulled_back, shapes
from pymc_lindley.search.verdict import Verdicts


def _envelope(domain: Parameter) -> Parameter:
    """Widen a moving domain to a fixed one; the likelihood is infinite in the difference."""
    lower = -math.inf if callable(domain.lower) else domain.lower
    return Parameter(lower, math.inf if callable(domain.upper) else domain.upper)


def _refit(
    likelihood: Likelihood,
    which: np.ndarray,
    values: np.ndarray,
    guesses: np.ndarray,
    thorough: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nll and the coordinates with parameter `which` held, for each row."""
    held = np.full((len(which), likelihood.size), np.nan)
    held[np.arange(len(which)), which] = values
    guesses = np.hstack([guesses, pulled_back(guesses[:, 0])[:, :1]])
    runs = refine(likelihood, np.zeros(len(which), int), guesses, held, thorough)
    return np.where(runs.end <= End.DROPPED, runs.value - runs.penalty, np.inf), runs.coords


def curve(likelihood: Likelihood, verdicts: Verdicts, name: str, values: Any) -> pd.Series:
    """Do the work of `Fit.profile`."""
    spec = likelihood.spec
    if name not in spec.names:
        raise ValueError(f"{name!r} is not estimated; choose from {', '.join(spec.names)}.")
    grid, domain = as_numbers(np.atleast_1d(values), "values"), spec.domain(name)
    if not domain.dependent:
        refuse(~domain.contains(grid, {}), f"the value breaks {domain.describe(name)}", grid)
    which = np.full(len(grid), spec.names.index(name))
    nll, u = _refit(likelihood, which, grid, np.tile(verdicts.runs.coords, (len(grid), 1, 1)), True)
    # Each point starts again from its neighbours' solutions, for as long as those improve.
    improved = np.full(len(grid), len(grid) > 1)
    while len(rows := np.flatnonzero(np.roll(improved, 1) | np.roll(improved, -1))):
        neighbours = np.stack([u[rows - 1], u[(rows + 1) % len(grid)]], axis=1)
        again, solved = _refit(likelihood, which[rows], grid[rows], neighbours)
        better = again < nll[rows] - 1e-4
        nll[rows[better]], u[rows[better]] = again[better], solved[better]
        improved = np.isin(np.arange(len(grid)), rows[better])
    return pd.Series(nll, pd.Index(grid, name=name), name="nll")


@np.errstate(all="ignore")
def intervals(
    likelihood: Likelihood, verdicts: Verdicts, level: float
) -> tuple[pd.DataFrame, list[str]]:
    """Return where the signed root of each profile's deviance reaches the normal quantile."""
    spec, goal = likelihood.spec, normal_multiplier(level)
    which, side = np.repeat(np.arange(likelihood.size), 2), np.tile([-1.0, 1.0], likelihood.size)
    domains = [_envelope(spec.domain(spec.names[j])) for j in which]
    links = np.array([domain.link for domain in domains])
    value, se = verdicts.values[0, which], verdicts.se[0, which]
    origin = np.array([d.to_link(v, {}) for d, v in zip(domains, value, strict=True)])
    origin = np.nan_to_num(origin, posinf=30.0, neginf=-30.0)
    slope = np.array(
        [1 / (v - d.lower) + 1 / (d.upper - v) for d, v in zip(domains, value, strict=True)]
    )
    real = links == "identity"
    unit = np.where(real, np.fmax(se, np.where(np.isnan(se), np.abs(value) / 10 + 1e-3, 0)), 1.0)
    first = np.where(real, goal * unit, np.fmin(goal * se * slope, 1.0))
    # Beyond this distance an end counts as open: a factor of 1e17, or 1e5 for a shape.
    span = np.where(real, 1e4 * unit, np.where(shapes(spec)[which], 12.0, 40.0))
    limit = np.where(real, span, np.maximum(span, span - side * origin))
    limit = np.where(
        real, limit, np.minimum(limit, np.where(links == "log", LOG_WALL, 30) - side * origin)
    )

    def natural(rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
        etas = origin[rows] + side[rows] * distance
        return np.array([domains[r].from_link(eta, {}) for r, eta in zip(rows, etas, strict=True)])

    # `inside` and `outside` bracket the end; their heights are the root's excess over the goal.
    inside, outside = np.zeros(len(which)), np.full(len(which), np.inf)
    low, high = np.full(len(which), -goal), np.full(len(which), np.inf)
    u = np.repeat(verdicts.runs.coords, len(which), axis=0)
    trial, done, was_in = np.minimum(first, limit), limit <= 0, np.zeros(len(which), bool)
    confirmed = np.zeros(len(which), bool)

    def measure(rows: np.ndarray, distance: np.ndarray, thorough: bool) -> tuple[np.ndarray, ...]:
        guesses = np.stack([u[rows], np.repeat(verdicts.runs.coords, len(rows), axis=0)], axis=1)
        nll, solved = _refit(likelihood, which[rows], natural(rows, distance), guesses, thorough)
        return np.sqrt(2 * np.maximum(nll - verdicts.nll[0], 0)) - goal, solved

    for _ in range(200):
        if done.all() and len(rows := np.flatnonzero(np.isfinite(outside) & ~confirmed)):
            # An end may be only where the refits lost a ridge. Look harder, and go on if so.
            height, solved = measure(rows, outside[rows], True)
            confirmed[rows] = height > -1e-3
            lost, rows = ~confirmed[rows], rows[~confirmed[rows]]
            inside[rows], low[rows], u[rows] = outside[rows], height[lost], solved[lost]
            outside[rows], high[rows], done[rows] = np.inf, np.inf, inside[rows] >= limit[rows]
            trial[rows] = np.minimum(2 * inside[rows], limit[rows])
        if not len(rows := np.flatnonzero(~done)):
            break
        height, solved = measure(rows, trial[rows], False)
        within = height < 0
        ins, outs = rows[within], rows[~within]
        # The Illinois rule: an end of the bracket that lingers loses half its weight.
        high[ins] /= np.where(was_in[ins], 2, 1)
        low[outs] /= np.where(was_in[outs] | np.isinf(outside[outs]), 1, 2)
        inside[ins], low[ins], u[ins] = trial[ins], height[within], solved[within]
        outside[outs], high[outs], was_in[rows] = trial[outs], height[~within], within
        close = np.abs(height) < 1e-5
        inside[rows[close]] = outside[rows[close]] = trial[rows[close]]
        done |= (outside - inside < 1e-6 * first) | (inside >= limit)
        share = np.where(high < 20, low / (low - high), 0.5)
        bracketed = inside + share * (outside - inside)
        trial = np.where(np.isinf(outside), np.minimum(2 * inside, limit), bracketed)
    ends = natural(np.arange(len(which)), np.where(np.isinf(outside), np.inf, inside))
    return pd.DataFrame(ends.reshape(-1, 2), spec.names, ["lower", "upper"]), []
