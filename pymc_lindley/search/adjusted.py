"""A short way for a large regression, when it is one of many rivals.

Many rows fix the coefficients well, and nearly alike under every family. So a Weibull fit supplies
them, the family is searched on the rows that `pilot` adjusts for them, and then the two take turns
to improve.
"""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.formulas import HAZARD, INTERCEPT
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import concave, pilot, routes
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import locate, run_starts
from pymc_lindley.search.optimiser import FLAT, End, Runs, principal_axes

_ONLY = np.zeros(1, int)
# The kinds of row that each formula can be adjusted for.
_KINDS = {INTERCEPT: {"exact", "right", "left"}, HAZARD: {"exact", "right"}}
# With fewer failures than this for each coefficient, or fewer rows, the family has a say in the
# coefficients from the start.
_FAILURES_PER_COEFFICIENT, _FEWEST_ROWS = 25, 400
# The turns end when the coefficients have less than this to gain, or else after so many.
_SETTLED, _TURNS = 1e-4, 6

# For each layout and design: the Weibull fit's coefficients, and the rows that they adjust.
_PILOTS: weakref.WeakKeyDictionary[Observations, dict[Any, Any]] = weakref.WeakKeyDictionary()


def _applies(likelihood: Likelihood) -> bool:
    """Tell whether one sample is large enough, and adjusts to one number for each row."""
    spec, data = likelihood.spec, likelihood.data
    failures = sum(s.weight.clip(0).sum() for s in data.segments if s.kind != "right")
    return (
        len(spec.effects) == 1
        and {segment.kind for segment in data.segments} <= _KINDS.get(spec.effects[0].target, set())
        and data.width >= _FEWEST_ROWS
        and failures >= _FAILURES_PER_COEFFICIENT * (likelihood.size - len(spec.free)) > 0
        and not concave.applies(likelihood)
    )


def _pilot(likelihood: Likelihood) -> tuple[np.ndarray, Observations] | None:
    spec, known = likelihood.spec, _PILOTS.setdefault(likelihood.data, {})
    if (key := (spec.effects[0].encoder, spec.effects[0].target, spec.is_centred)) not in known:
        family = resolve("Normal" if spec.family.chain.whole_line else "Weibull")
        simple = Likelihood(Specification.of(family, spec.effects).centred(), likelihood.data)
        best, known[key] = routes.search(simple), None
        if best.end[0] == End.STATIONARY:
            coefficients = simple.point(best.coords, _ONLY).natural()[0, len(family.params) :]
            known[key] = coefficients, pilot.adjusted(likelihood, coefficients).compact
    return known[key]


def _on_every_row(
    likelihood: Likelihood, plain: Likelihood, run: Runs, coefficients: np.ndarray
) -> Runs:
    """Return a run on the adjusted rows as one of the regression, which ends as it did."""
    values = np.hstack([plain.point(run.coords, _ONLY).natural(), coefficients[None]])
    coords = locate(likelihood, np.zeros(values.shape), _ONLY, values)
    return Runs(coords, *likelihood(coords, _ONLY), run.end)  # type: ignore[call-arg]


def _newton(likelihood: Likelihood, run: Runs) -> tuple[np.ndarray, float]:
    """Return Newton's step in the coefficients alone, and its gain."""
    own, step = slice(len(likelihood.spec.free), None), np.zeros(run.coords.shape)
    axes, curvature = (part[0] for part in principal_axes(run.hessian[:, own, own]))
    slope = run.gradient[0, own] @ axes
    step[0, own] = -axes @ (slope / np.maximum(curvature, FLAT))
    return step, -(run.gradient @ step[0])[0] / 2


@np.errstate(all="ignore")
def search(likelihood: Likelihood) -> Runs | None:
    """Return the best run of one sample; None if this way does not suit it."""
    if not _applies(likelihood := likelihood.merged) or (first := _pilot(likelihood)) is None:
        return None
    plain = pilot.plain(likelihood, first[1])
    run = _on_every_row(likelihood, plain, routes.draft(plain)[0], first[0])
    if run.end[0] == End.INVALID or np.isinf(run.value[0]):
        return None
    return _in_turns(likelihood, run)


def _in_turns(likelihood: Likelihood, run: Runs) -> Runs:
    """Improve the coefficients and the family's parameters in turn.

    That spares a ridge the long walk on every row. A regular maximum is only a few steps away.
    """
    free = len(likelihood.spec.free)
    if run.end[0] >= End.SPIKE:
        return run
    for _ in range(_TURNS):
        if run.end[0] == End.STATIONARY:
            break
        step, gain = _newton(likelihood, run)
        if gain < _SETTLED:
            return run
        values = likelihood.point(run.coords + step, _ONLY).natural()
        plain = pilot.plain(likelihood, pilot.adjusted(likelihood, values[0, free:]).compact)
        start = locate(plain, np.zeros((1, free)), _ONLY, values[:, :free])
        moved = run_starts(plain, _ONLY, start[None]).best()
        better = _on_every_row(likelihood, plain, moved, values[0, free:])
        if moved.end[0] >= End.SPIKE or not better.value[0] < run.value[0]:
            break
        run = better
    return run_starts(likelihood, _ONLY, run.coords[None]).best()
