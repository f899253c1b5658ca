"""Draws of a fit's parameters, in proportion to their likelihood.

They are draws from the posterior under a prior that is chosen to make its intervals cover. For
complete data that prior is nearly flat in the search's coordinates, which for Weibull or LogNormal
gives the exact intervals. Where most units are still running, Jeffreys's prior grows with the
expected number of failures, as if each parameter had added half of one; without that, a fleet's
upper limits are too low.

Unlike the normal approximation, the draws keep the skewness that few failures give the likelihood.
They come from importance sampling, with Metropolis steps where that leaves too few.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.model.columns import Observations
from pymc_lindley.model.scenarios import Scenario
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import principal_axes
from pymc_lindley.search.verdict import Verdicts

# An end of a 95% interval is then good to about a twentieth of a standard error.
_DRAWS = 2000
# The points that the draws are chosen from: a power of two, as Sobol's sequence needs.
_PROPOSALS = 8192
# The prior's standard deviation about the estimate. A change of 1 in a coordinate is large, so it
# matters only along a ridge, where it keeps the draws from running off.
_PRIOR_SD = 5.0
# The proposal is Student's t with these degrees of freedom: its tails must outlast the target's.
_PROPOSAL_DEGREES = 5
# Below this effective number of proposals, resampling alone leaves too few distinct draws.
_ENOUGH_EFFECTIVE = 500
_METROPOLIS_STEPS = 30
# The prior adds at most this many failures: those for a location and a shape.
_MOST_ADDED = 1.0

Target = Callable[[np.ndarray], np.ndarray]


def _with_prior(data: Observations, size: int, strength: float) -> Observations:
    """Fold the prior's failures into the weights of the real ones."""
    units = {True: 0.0, False: 0.0}
    for segment in data.segments:
        units[segment.kind == "right"] += np.maximum(segment.weight, 0.0).sum()
    running, failed = units[True], units[False]
    added = strength * min(size / 2, _MOST_ADDED) * running / (running + failed)
    segments = [
        s
        if s.kind == "right"
        else s._replace(weight=s.weight + np.maximum(s.weight, 0) * added / failed)
        for s in data.segments
    ]
    return dataclasses.replace(data, segments=segments)


def _log_target(likelihood: Likelihood, verdicts: Verdicts, strength: float) -> Target:
    """Return the log posterior, as a function of steps from the estimate."""
    spec, best, data = likelihood.spec, verdicts.runs, likelihood.data.compact.compact
    slope, bend = np.zeros(likelihood.size), np.zeros((likelihood.size, likelihood.size))
    if data.width < likelihood.data.width:
        # Grouping shifts the maximum a little, so the true slope and curvature are put back.
        _, gradient, hessian, _ = Likelihood(spec, data)(best.coords, np.zeros(1, int))
        slope = np.nan_to_num(best.gradient - gradient)[0]
        bend = np.nan_to_num(best.hessian - hessian)[0]
    small = Likelihood(spec, _with_prior(data, len(spec.free), strength))

    def target(steps: np.ndarray) -> np.ndarray:
        nll = small(best.coords + steps, np.zeros(len(steps), int), jets=False)[0]
        nll = nll + steps @ slope + np.vecdot(steps @ bend, steps) / 2
        return -nll - np.vecdot(steps, steps) / (2 * _PRIOR_SD**2)

    return target


def _proposals(hessian: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread steps from a multivariate t, and their log density."""
    from scipy.stats import qmc

    size = hessian.shape[-1]
    axes, curvature = (part[0] for part in principal_axes(hessian))
    uniform = qmc.Sobol(size + 1, bits=52, seed=rng).random(_PROPOSALS)
    spread = np.sqrt(_PROPOSAL_DEGREES / special.chdtri(_PROPOSAL_DEGREES, uniform[:, :1]))
    standard = special.ndtri(uniform[:, 1:]) * spread
    squares = np.vecdot(standard, standard)
    log_density = -(_PROPOSAL_DEGREES + size) / 2 * np.log1p(squares / _PROPOSAL_DEGREES)
    return (standard / np.sqrt(np.abs(curvature) + _PRIOR_SD**-2)) @ axes.T, log_density


def _metropolis(target: Target, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move each draw along differences of two others, which follow a ridge's direction."""
    height = target(steps)
    for _ in range(_METROPOLIS_STEPS):
        one, other = rng.permutation(steps), rng.permutation(steps)
        # Short moves get round a bend, and long ones cross the whole cloud.
        trial = steps + (one - other) * 10 ** rng.uniform(-1.3, 0.1, (len(steps), 1))
        reached = target(trial)
        taken = reached - height > -rng.standard_exponential(len(steps))
        steps, height = np.where(taken[:, None], trial, steps), np.where(taken, reached, height)
    return steps


@np.errstate(all="ignore")
def likelihood_draws(
    likelihood: Likelihood, verdicts: Verdicts, seed: Any, strength: float = 1.0
) -> Scenario:
    """Return the scenario of a fit that has a curve; `strength` scales the prior's failures."""
    spec, rng = likelihood.spec, np.random.default_rng(seed)
    target = _log_target(likelihood, verdicts, strength)
    steps, log_density = _proposals(verdicts.runs.hessian, rng)
    # With the estimate among them, at least one has a likelihood.
    steps[0] = log_density[0] = 0.0
    weights = special.softmax(target(steps) - log_density)
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    steps = steps[rng.permutation(chosen)]
    if 1 / (weights @ weights) < _ENOUGH_EFFECTIVE:
        steps = _metropolis(target, steps, rng)
    values = likelihood.point(verdicts.runs.coords + steps, np.zeros(_DRAWS, int)).natural()
    notes = []
    if verdicts.status[0] != "converged":
        notes.append(
            f"The fit of {spec.family.name} is {verdicts.status[0]}. Its draws stay near that "
            "limit, so the interval may be too narrow; a posterior's allows for more."
        )
    return Scenario(
        spec,
        dict(zip(spec.names, values.T, strict=True)),
        dict(zip(spec.names, verdicts.values[0], strict=True)),
        "likelihood draws",
        tuple(notes),
    )
