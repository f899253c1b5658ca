"""A short way for a large regression on time, when it is one of many rivals.

Once the coefficients are known, the times can be adjusted for the covariates, and what is left is
a plain sample, which groups into a few hundred columns. Many rows fix the coefficients well, and
nearly alike under every family. So a Weibull fit supplies them, the family is searched on the
adjusted times, and then the two take turns to improve.
"""

from __future__ import annotations

import dataclasses
import weakref
from typing import Any

import numpy as np

from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import concave, routes
from pymc_lindley.search.heats import locate, race
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, End, Runs, minimise, principal_axes

_ONLY = np.zeros(1, int)
# With fewer failures than this for each coefficient, or fewer rows, the family has a say in the
# coefficients from the start.
_FAILURES_PER_COEFFICIENT, _FEWEST_ROWS = 25, 400
# The turns end when the coefficients have less than this to gain, or else after so many.
_SETTLED, _TURNS = 1e-4, 6
# From beside a maximum, Newton needs no more steps than this to confirm it.
_CONFIRMING_STEPS = 8

# For each layout and design: the Weibull fit's coefficients, and the times that they adjust.
_PILOTS: weakref.WeakKeyDictionary[Observations, dict[Any, Any]] = weakref.WeakKeyDictionary()


def applies(likelihood: Likelihood) -> bool:
    """Tell whether one sample is large enough, and adjusts to one number for each row."""
    spec, data = likelihood.spec, likelihood.data
    failures = sum(s.weight.clip(0).sum() for s in data.segments if s.kind != "right")
    return (
        [effect.target for effect in spec.effects] == [INTERCEPT]
        and data.width >= _FEWEST_ROWS
        and failures >= _FAILURES_PER_COEFFICIENT * (likelihood.size - len(spec.free)) > 0
        and all(len(segment.positions) == 1 for segment in data.segments)
        and not concave.applies(likelihood)
    )


def _adjusted(likelihood: Likelihood, coefficients: np.ndarray) -> Observations:
    """Return the grouped times that the units would have had at covariates of zero."""
    (effect,) = likelihood.spec.effects
    shift = effect.predictor(dict(zip(effect.names, coefficients, strict=True)), effect.matrix)
    return likelihood.data.shifted(-shift).compact


def _pilot(likelihood: Likelihood) -> tuple[np.ndarray, Observations] | None:
    spec, known = likelihood.spec, _PILOTS.setdefault(likelihood.data, {})
    if (key := (spec.effects[0].encoder, spec.is_centred)) not in known:
        family = resolve("Normal" if spec.family.chain.whole_line else "Weibull")
        simple = Likelihood(Specification.of(family, spec.effects).centred(), likelihood.data)
        best, known[key] = routes.search(simple), None
        if best.end[0] == End.STATIONARY:
            coefficients = simple.point(best.coords, _ONLY).natural()[0, len(family.params) :]
            known[key] = coefficients, _adjusted(likelihood, coefficients)
    return known[key]


def _plain(likelihood: Likelihood, data: Observations) -> Likelihood:
    return Likelihood(dataclasses.replace(likelihood.spec, effects=()), data)


def _on_every_row(
    likelihood: Likelihood, plain: Likelihood, run: Runs, coefficients: np.ndarray
) -> Runs:
    """Return a run on the adjusted times as one of the regression, which ends as it did."""
    values = np.hstack([plain.point(run.coords, _ONLY).natural(), coefficients[None]])
    coords = locate(likelihood, np.zeros(values.shape), _ONLY, values)
    return Runs(coords, *likelihood(coords, _ONLY), run.end)  # type: ignore[call-arg]


def _newton(likelihood: Likelihood, run: Runs) -> tuple[np.ndarray, float]:
    """Return Newton's step in the coefficients alone, and its gain."""
    own, step = slice(len(likelihood.spec.free), None), np.zeros(run.coords.shape)
    if not np.isfinite(run.value[0]):
        return step, np.inf
    axes, curvature = (part[0] for part in principal_axes(run.hessian[:, own, own]))
    slope = run.gradient[0, own] @ axes
    step[0, own] = -axes @ (slope / np.maximum(curvature, FLAT))
    return step, -(run.gradient @ step[0])[0] / 2


def left_to_gain(likelihood: Likelihood, run: Runs) -> float:
    """Return about how much better coefficients would add to the log-likelihood of a draft."""
    return _newton(likelihood, run)[1] if applies(likelihood) else 0.0


@np.errstate(all="ignore")
def draft(likelihood: Likelihood) -> Runs | None:
    """Return the family's best run at a Weibull fit's coefficients; None if that is no guide."""
    if (pilot := _pilot(likelihood)) is None:
        return None
    plain = _plain(likelihood, pilot[1])
    run = _on_every_row(likelihood, plain, routes.draft(plain)[0], pilot[0])
    if run.end[0] == End.INVALID or np.isinf(run.value[0]):
        return None
    if run.end[0] == End.STATIONARY and principal_axes(run.hessian)[1].min() <= FLAT:
        return polish(likelihood, run)  # its errors would mean nothing
    return run


@np.errstate(all="ignore")
def polish(likelihood: Likelihood, run: Runs) -> Runs:
    """Improve the coefficients and the family's parameters in turn, and confirm a maximum."""
    free = len(likelihood.spec.free)
    if run.end[0] >= End.SPIKE:
        return run
    for _ in range(_TURNS):
        step, gain = _newton(likelihood, run)
        if run.end[0] == End.STATIONARY:
            confirmed = minimise(
                lambda coords, _: likelihood(coords, _ONLY), run.coords, None, _CONFIRMING_STEPS
            )
            if confirmed.end[0] == End.STATIONARY:
                return confirmed
            break
        if gain < _SETTLED:
            return run
        values = likelihood.point(run.coords + step, _ONLY).natural()
        plain = _plain(likelihood, _adjusted(likelihood, values[0, free:]))
        start = locate(plain, np.zeros((1, free)), _ONLY, values[:, :free])
        moved = race(plain, _ONLY, start[None]).best()
        better = _on_every_row(likelihood, plain, moved, values[0, free:])
        if moved.end[0] >= End.SPIKE or not better.value[0] < run.value[0]:
            break
        run = better
    return race(likelihood, _ONLY, run.coords[None]).best()
