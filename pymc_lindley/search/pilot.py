"""A regression as a plain sample, once a pilot fit has supplied its coefficients.

The rows are adjusted for the covariates: their times under a formula on time, their weights under
one on the hazard. What is left groups into a few hundred observations.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.formulas import HAZARD
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.rows import equivalent_age, log_chance
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, lift
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Progress, Runs, minimise

# A pilot stops when it has less than this to gain, and is given up after so many steps.
_NEAR_ENOUGH, _STEPS = 0.01, 30


def adjusted(likelihood: Likelihood, coefficients: np.ndarray) -> Observations:
    """Return the sample that stands for units with covariates of zero."""
    (effect,) = likelihood.spec.effects
    values = dict(zip(effect.names, coefficients, strict=True))
    shift = effect.predictor(values, effect.matrix)
    if effect.target == HAZARD:
        return likelihood.data.weighted_by_hazard(np.exp(shift))

    def at_zero(position: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return likelihood.spec.equivalent(values, position, rows) - shift[rows]

    return likelihood.data.moved(at_zero)


def plain(likelihood: Likelihood, data: Observations) -> Likelihood:
    """Return the likelihood of the family alone, on `adjusted` data."""
    family = likelihood.spec.family
    if HAZARD in family.params:  # its stage is the last, and now does nothing
        chain = dataclasses.replace(family.chain, steps=family.chain.steps[:-1])
        family = Family(family.name, family.params[:-1], chain)
    return Likelihood(Specification(family, likelihood.spec.free), data)


def _weighted_sum(x: Any, weight: np.ndarray) -> Jet:
    def total(values: Any) -> Any:
        return (values * weight).sum()

    return lift(x).map(total, total(lift(x).value))


def _standardised_weibull(likelihood: Likelihood, point: list[Jet]) -> Jet:
    """Return the log-likelihood of ``log H = level + slope (u - mean) / sd``, u being log exposure.

    The mean and sd are those of u among the first kind of failures. `point` holds the level, the
    log of the slope, and the coefficients in the effect's basis.
    """
    (effect,), (basis,) = likelihood.spec.effects, likelihood.spec.bases
    level, log_slope, *moves = point
    values = {
        name: sum(move * weight for move, weight in zip(moves, row, strict=True))
        for name, row in zip(effect.names, basis.matrix, strict=True)
    }
    segments, exposures = likelihood.data.segments, []
    for segment in segments:
        clock = likelihood.spec.clock(values, segment.rows).values()
        shift = effect.predictor(values, effect.matrix[segment.rows] - effect.mean)
        ages = (equivalent_age(position[0], *clock) for position in segment.positions)
        exposures.append([(age - shift, log_rate) for age, log_rate in ages])
    first = next(i for i, segment in enumerate(segments) if segment.kind != "right")
    failed, share = (
        exposures[first][-1][0],
        segments[first].weight[0] / segments[first].weight.sum(),
    )
    mean = _weighted_sum(failed, share)
    log_slope = log_slope - ops.log(_weighted_sum((failed - mean) * (failed - mean), share)) * 0.5
    total, slope = lift(0.0), ops.exp(log_slope)
    for segment, ends in zip(segments, exposures, strict=True):
        levels = (Level("cumhaz", level + slope * (u - mean), log_slope + rate) for u, rate in ends)
        total = total + _weighted_sum(log_chance(segment.kind, *levels), segment.weight[0])
    return total


@np.errstate(all="ignore")
def step_stress_coefficients(likelihood: Likelihood) -> np.ndarray | None:
    """Return the coefficients of a Weibull fit by cumulative exposure; None if it fails.

    A stronger effect of stress spreads the exposures out, and a lower shape then fits about as
    well. In a large sample that valley is narrow and curved, and the search creeps along it.
    Standardising the exposures straightens it.
    """
    (basis,) = likelihood.spec.bases
    size = 2 + len(basis.matrix)

    def objective(coords: np.ndarray, _: Any) -> tuple[np.ndarray, ...]:
        point = [Jet.variable(value, index) for index, value in enumerate(coords[0])]
        found = -_standardised_weibull(likelihood, point)
        gradient, hessian = np.array([found.first[i] for i in range(size)]), np.zeros((size, size))
        for (i, j), derivative in found.second.items():
            hessian[i, j] = hessian[j, i] = derivative
        value = found.value if np.isfinite(found.value + hessian.sum()) else np.inf
        return np.array([value]), gradient[None], hessian[None], np.zeros(1)

    def stop_when_near(runs: Runs, progress: Progress) -> None:
        runs.end[(progress.gain < _NEAR_ENOUGH) & (progress.length < np.inf)] = End.STATIONARY

    start = np.zeros((1, size))
    start[0, 0] = np.minimum(likelihood.data.rough_log_odds(likelihood.data.centre).item(), 0.0)
    run = minimise(objective, start, stop_when_near, _STEPS)
    return basis.matrix @ run.coords[0, 2:] if run.end[0] == End.STATIONARY else None
