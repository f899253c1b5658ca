"""Verdicts peculiar to components and thresholds: when one is enough, and what removes a spike."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import field
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import spikes, starts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, principal_axes
from pymc_lindley.search.routes import search

# A second component that gains less log-likelihood than this changes no printed figure.
_NO_GAIN = 1e-3
# A maximum with this much curvature in every direction has both components firmly in use.
_FIRM = 0.01
# A needless population gets this logit of a share, just inside the bound. An idle component gets
# these log odds at so many spreads past the centre, which takes a few rounds of matching.
_WHOLE_SHARE = 19.0
_SPARE_SPREADS, _SPARE_ODDS, _SPARE_ROUNDS = np.array([0.0, 10.0]), (-35.0, -25.0), 2

_ONLY = np.zeros(1, int)
_CURE_IN_DISGUISE = (
    "One population has no failures within the data, so its parameters have no estimates. With a "
    "cure fraction one component is enough: use cured(...)."
)
_SPIKES_ASIDE = (
    "The likelihood has a regular maximum. Components that collapse on a few times were passed "
    "over, but chance can also make a small, narrow one."
)
_USE_ROUNDED = (
    "Lifetimes.rounded (--rounded) treats the recorded times as intervals, which removes every "
    "spike."
)


class _Single(NamedTuple):
    """The model that keeps only part number `kept` of `step`, and its best run."""

    step: Step
    kept: int
    spec: Specification
    run: Runs


def _without(spec: Specification, step: Step, kept: int) -> Specification:
    rest = order.replaced(spec.family.chain, step, step.parts[kept])
    return Specification(
        Family(spec.family.name, tuple(rest.parameters), rest),
        tuple(name for name in spec.free if name in rest.parameters),
        tuple(effect for effect in spec.effects if effect.target in rest.parameters),
    )


def _are_exchangeable(spec: Specification, step: Step) -> bool:
    return any(pair.step is step for pair in spec.exchangeable)


def _single_as_good(likelihood: Likelihood, runs: Runs) -> _Single | None:
    """Find a model with one component less that does as well as one sample's best run."""
    spec = likelihood.spec
    pairs = [step for step in spec.family.chain.every_step if len(step.parts) == 2]
    if spike := runs.end[0] == End.SPIKE:
        # A mode can always collapse on the last failure, which says nothing about the data.
        pairs = [step for step in pairs if step.stage is field.COMPETING]
    if not pairs or runs.end[0] == End.INVALID:
        return None
    regular = runs.end[0] == End.STATIONARY and runs.penalty[0] == 0
    if regular and principal_axes(runs.hessian)[1].min() > _FIRM:
        return None
    found = []
    for step in pairs:
        for kept in range(1 if _are_exchangeable(spec, step) else 2):
            if (smaller := _without(spec, step, kept)).free:
                run = search(dataclasses.replace(likelihood, spec=smaller))
                same = abs(run.value[0] - runs.value[0]) < _NO_GAIN
                if run.end[0] <= End.DROPPED and (same or spike):
                    found.append(_Single(step, kept, smaller, run))
    return min(found, key=lambda single: single.run.value[0], default=None)


def _postponed(likelihood: Likelihood, coords: np.ndarray, step: Step, spare: int) -> np.ndarray:
    """Move part number `spare` of `step` to where it causes no failure at any age of interest."""
    spec, data = likelihood.spec, likelihood.data
    law = next(parts for join, parts in order.joins(spec.family.chain) if join is step)[spare]
    moving = [j for j, name in enumerate(spec.free) if name in step.parts[spare].parameters]
    coords = coords.copy()
    coords[:, moving] = 0.0
    ends, odds = data.centre + data.spread * _SPARE_SPREADS, np.array([_SPARE_ODDS])
    for _ in range(_SPARE_ROUNDS if moving else 0):
        coords = starts.matched(likelihood, coords, _ONLY, None, ends, odds, (law, moving))
    return coords


def _spare_removed(likelihood: Likelihood, single: _Single) -> np.ndarray:
    """Return coordinates at which the whole law is the single one, also beyond the data."""
    spec, coords = likelihood.spec, np.zeros((1, likelihood.size))
    coords[:, [spec.names.index(name) for name in single.spec.names]] = single.run.coords
    if single.step.stage is field.COMPETING:
        return _postponed(likelihood, coords, single.step, 1 - single.kept)
    for share in set(single.step.arguments) & set(spec.free):
        coords[:, spec.free.index(str(share))] = _WHOLE_SHARE * (-1 if single.kept else 1)
    return coords


@np.errstate(all="ignore")
def _idle_population(likelihood: Likelihood, runs: Runs) -> tuple[Step, int] | None:
    """Find a part of a mixture that is there only to outlast every observation."""
    data, joins = likelihood.data, order.joins(likelihood.spec.family.chain)
    mixtures = [(step, parts) for step, parts in joins if step.stage is field.MIXTURE]
    if not mixtures or runs.end[0] not in (End.LEVEL, End.STUCK, End.DROPPED):
        return None
    ends, point = (
        np.hstack([data.centre, data.distinct(0)[None, -1:]]),
        likelihood.point(runs.coords, _ONLY),
    )
    units = sum(np.maximum(segment.weight, 0.0).sum() for segment in data.segments)
    for step, parts in mixtures:
        for number, part in enumerate(parts):
            if units * np.exp(point.walk(ends, chain=part).level().logcdf()[0, -1]) < _NO_GAIN:
                return step, number
    return None


def simplified(likelihood: Likelihood, runs: Runs) -> Runs | None:
    """Return one sample's run with a needless component out of the way; None if none is needless.

    The search may have left it just past the last observation, where it would rule every forecast.
    """
    if (single := _single_as_good(likelihood, runs)) is not None:
        coords, expected = _spare_removed(likelihood, single), single.run.value[0]
    elif (idle := _idle_population(likelihood, runs)) is not None:
        coords, expected = _postponed(likelihood, runs.coords, *idle), runs.value[0]
    else:
        return None
    (value, gradient, hessian, penalty), level = likelihood(coords, _ONLY), np.array([End.LEVEL])
    if abs(value[0] - expected) < _NO_GAIN:
        return Runs(coords, value, gradient, hessian, penalty, level)
    return None if runs.end[0] == End.SPIKE else dataclasses.replace(runs, end=level)


def _one_is_enough(likelihood: Likelihood, runs: Runs) -> str:
    if (single := _single_as_good(likelihood, runs)) is None:
        return ""
    which = ""
    if not _are_exchangeable(likelihood.spec, single.step):
        which = f", the {('first', 'second')[single.kept]}"
    return (
        "Spikes aside, a second component gains nothing: it vanishes, or the two coincide. So one "
        f"component is enough{which}. Fit that alone; the other's parameters have no estimates."
    )


def _no_regular_maximum(spec: Specification) -> str:
    """Explain a spike of a law with a threshold or several components; or return ""."""
    causes = []
    if len(order.components(spec.family.chain)) > 1:
        causes.append("a component collapses on a few or tied times")
    if spec.thresholds:
        causes.append("the threshold approaches a failure time")
    if not causes:
        return ""
    return (
        f"The density makes a spike as {' or '.join(causes)}, and the likelihood has no regular "
        f"maximum. {_USE_ROUNDED}"
    )


def explain(likelihood: Likelihood, status: str, runs: Runs, nonsmooth: bool) -> str:
    """Describe one sample's verdict, or return "" if it is of no kind peculiar to these laws."""
    if not likelihood.spec.family.chain.combined:
        return ""
    if status == "unbounded":
        return _no_regular_maximum(likelihood.spec)
    several = len(order.components(likelihood.spec.family.chain)) > 1
    if status == "converged" and several and spikes.has_failure_times(likelihood):
        return _SPIKES_ASIDE
    if status not in ("boundary", "unidentified"):
        return ""
    if nonsmooth and likelihood.spec.thresholds:
        return (
            "The likelihood is highest where the threshold meets a recorded time. It bends sharply "
            "there, so no standard error applies; use profile or bootstrap intervals."
        )
    if enough := _one_is_enough(likelihood, runs):
        return enough
    return _CURE_IN_DISGUISE if _idle_population(likelihood, runs) else ""
