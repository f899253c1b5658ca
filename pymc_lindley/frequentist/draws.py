"""Draws of a fit's parameters, in proportion to their likelihood.

They are draws from the posterior under a prior that is chosen to make its intervals cover. For
complete data that prior is nearly flat in the search's coordinates, which for Weibull or LogNormal
gives the exact intervals. In a fleet, it makes the upper limits of a forecast too low. So it is
multiplied by the square root of the density of log life, summed over the units' ages, in so far as
they are still running. For a constant hazard and few failures, that is Jeffreys's prior.

Unlike the normal approximation, the draws keep the skewness that few failures give the likelihood.
They come from importance sampling, with Metropolis steps where that leaves too few.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.answers.draws import Draws
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import Runs, principal_axes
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
# Then a few of the draws walk, and their places after these numbers of steps are kept.
_KEPT_AFTER = (12, 16, 20, 24)
# The prior sums over this many rows of each kind.
_PRIOR_ROWS = 12

Target = Callable[[np.ndarray], np.ndarray]


def _log_prior(likelihood: Likelihood, coords: np.ndarray) -> np.ndarray:
    """Return the log of the prior's factor for running units, at each point."""
    spec, positions, rows, counts, running = likelihood.spec, [], [], [], 0.0
    for segment in likelihood.data.segments:
        # Negative weights are truncation, not units.
        if (total := (units := np.maximum(segment.weight[0], 0.0)).sum()) > 0:
            order = np.argsort(segment.positions[0][0])
            evenly = total * (np.arange(_PRIOR_ROWS) + 0.5) / _PRIOR_ROWS
            chosen = segment.part(order[np.searchsorted(np.cumsum(units[order]), evenly)])
            positions.append(chosen.positions[0][0])
            rows += [] if chosen.rows is None else [chosen.rows]
            counts.append(np.full(_PRIOR_ROWS, total / _PRIOR_ROWS))
            running += total * (segment.kind == "right")
    values = likelihood.point(coords, np.zeros(len(coords), int)).natural()
    designs = [effect.matrix[np.concatenate(rows)] for effect in spec.effects]
    params = spec.params(dict(zip(spec.names, values.T[..., None], strict=True)), designs)
    density = np.exp(spec.family.chain.logpdf(np.concatenate(positions), params))
    # This is about the number of failures. Adding one keeps it from 0 under a steep curve.
    summed = np.nan_to_num(density) @ np.concatenate(counts) * likelihood.data.spread.item()
    return running / np.sum(counts) * np.log1p(summed) / 2


def _standard_steps(best: Runs) -> np.ndarray:
    """Return independent steps of one standard error, as columns."""
    axes, curvature = (part[0] for part in principal_axes(best.hessian))
    return axes / np.sqrt(np.abs(curvature) + _PRIOR_SD**-2)


def _log_target(likelihood: Likelihood, best: Runs, strength: float) -> Target:
    """Return the log posterior, as a function of steps from the estimate."""
    spec, size, data = likelihood.spec, likelihood.size, likelihood.data.compact.compact
    small = Likelihood(spec, data)
    share, slope, bend = 1.0, np.zeros(size), np.zeros((size, size))
    if data is not likelihood.data:
        # Grouping shifts the maximum, so a quadratic puts back the true slope and curvature. The
        # grouped likelihood counts only so much that this quadratic curves upwards everywhere.
        _, gradient, hessian, _ = map(np.nan_to_num, small(best.coords, np.zeros(1, int)))
        unit = _standard_steps(best)
        share = 1 / max(1.0, np.linalg.eigvalsh(unit.T @ hessian[0] @ unit).max())
        slope, bend = (best.gradient - share * gradient)[0], (best.hessian - share * hessian)[0]

    def target(steps: np.ndarray) -> np.ndarray:
        nll = small(best.coords + steps, np.zeros(len(steps), int), jets=False)[0]
        nll = share * nll + steps @ slope + np.vecdot(steps @ bend, steps) / 2
        prior = strength * _log_prior(small, best.coords + steps)
        return np.fmax(prior - nll - np.vecdot(steps, steps) / (2 * _PRIOR_SD**2), -np.inf)

    return target


def _proposals(best: Runs, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread steps from a multivariate t, and their log density."""
    from scipy.stats import qmc

    size = best.coords.shape[1]
    uniform = qmc.Sobol(size + 1, bits=52, seed=rng).random(_PROPOSALS)
    spread = np.sqrt(_PROPOSAL_DEGREES / special.chdtri(_PROPOSAL_DEGREES, uniform[:, :1]))
    standard = special.ndtri(uniform[:, 1:]) * spread
    squares = np.vecdot(standard, standard)
    log_density = -(_PROPOSAL_DEGREES + size) / 2 * np.log1p(squares / _PROPOSAL_DEGREES)
    return standard @ _standard_steps(best).T, log_density


def _metropolis(target: Target, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move draws along differences of two others, which follow a ridge's direction."""
    steps, kept = steps[: _DRAWS // len(_KEPT_AFTER)], []
    height = target(steps)
    for made in range(1, max(_KEPT_AFTER) + 1):
        one, other = rng.permutation(steps), rng.permutation(steps)
        # Short moves get round a bend, and long ones cross the whole cloud.
        trial = steps + (one - other) * 10 ** rng.uniform(-1.3, 0.1, (len(steps), 1))
        reached = target(trial)
        taken = reached - height > -rng.standard_exponential(len(steps))
        steps, height = np.where(taken[:, None], trial, steps), np.where(taken, reached, height)
        if made in _KEPT_AFTER:
            kept.append(steps)
    return np.vstack(kept)


@np.errstate(all="ignore")
def likelihood_draws(
    likelihood: Likelihood, verdicts: Verdicts, seed: Any, strength: float = 1.0
) -> Draws:
    """Return the scenario of a fit that has a curve; `strength` is the power of its prior."""
    spec, rng = likelihood.spec, np.random.default_rng(seed)
    target = _log_target(likelihood, verdicts.runs, strength)
    steps, log_density = _proposals(verdicts.runs, rng)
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
    return Draws(
        spec,
        dict(zip(spec.names, values.T, strict=True)),
        dict(zip(spec.names, verdicts.values[0], strict=True)),
        "likelihood draws",
        tuple(notes),
    )
