"""The parameters that carry the time unit, and moving a law in time by them. Any back end."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.distributions.core import order, structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops

Values = Mapping[str, Any]


def _thresholds(chain: Chain) -> list[str]:
    return [name for step in chain.thresholds if isinstance(name := step.arguments[0], str)]


def without_thresholds(chain: Chain, params: Values) -> dict[str, Any]:
    """Return `params` with every free threshold at zero."""
    return {**params, **dict.fromkeys(_thresholds(chain), 0.0)}


@functools.lru_cache(maxsize=512)
def time_scales(chain: Chain, free: tuple[str, ...]) -> dict[str, tuple[Chain, int]]:
    """Return the first scales or rates of every component, each with it and its step there."""
    found: dict[str, tuple[Chain, int]] = {}
    for part in order.components(chain):
        for index, step in enumerate(part.steps):
            names = [
                name
                for own, name in step.binding().items()
                if name in free and step.stage.parameters[own].anchor
            ]
            if names := [name for name in names if name not in _thresholds(chain)]:
                found = {str(name): (part, index) for name in names} | found
                break
    return {name: found[name] for name in chain.parameters if name in found}


def origin(name: str, place: tuple[Chain, int], position: Any, params: Values) -> Any:
    """Return the link value at which a time scale makes `position` an ordinary one."""
    part, index = place
    params = without_thresholds(part, params)
    level = Chain(part.steps[:index], part.whole_line).level(position, params, slope=False)
    entering = level.to(part.steps[index].stage.takes).value
    return part.parameters[name].centre(entering, part.siblings(name, params))


def pace(name: str, place: tuple[Chain, int], params: Values) -> Any:
    """Return how far a time scale's link moves when its law moves by one in position."""
    return origin(name, place, np.float64(1), params) - origin(name, place, np.float64(0), params)


def moved(chain: Chain, free: tuple[str, ...], params: Values, shift: Any) -> dict[str, Any]:
    """Return the parameters of the same law, later by `shift` in position; see `can_move`."""
    found, places = dict(params), time_scales(chain, free)
    for name, place in places.items():
        domain, change = chain.parameters[name], shift * pace(name, place, params)
        found[name] = (
            params[name] * ops.exp(change) if domain.link == "log" else params[name] + change
        )
    for name in _in_time(chain, free):
        power = chain.parameters[name].time_power or 1.0
        found[name] = params[name] * ops.exp(power * shift)
    return found


def _in_time(chain: Chain, free: tuple[str, ...]) -> set[str]:
    """Return the thresholds, and shapes with a time unit, that no time scale comes before."""
    found, places = set(), time_scales(chain, free)
    for part in order.components(chain):
        for step in part.steps:
            names = [name for name in step.arguments if isinstance(name, str) and name in free]
            found |= {n for n in names if n in _thresholds(part) or part.parameters[n].time_power}
            if places.keys() & names:
                break
    return found


@functools.lru_cache(maxsize=512)
@np.errstate(all="ignore")
def can_move(chain: Chain, free: tuple[str, ...]) -> bool:
    """Tell whether `moved` is exact, as it is for a family with a scale."""
    params, shift = structure.generic_point(chain), 0.7  # any shift serves
    position = chain.quantile_of_failures(np.array([-2.0, 0.0, 2.0]), params)
    before, after = (
        chain.level(position + by, moved(chain, free, params, by), slope=False).to("odds").value
        for by in (0.0, shift)
    )
    return bool(np.allclose(before, after, rtol=1e-7, atol=1e-7))


def formula_shifts(spec: Specification, coefficients: Values) -> dict[str, Any]:
    """Return what each formula adds to the link of its parameter at the mean covariates."""
    domains = spec.family.chain.parameters
    zero = {e.target: domains[e.target].from_link(0.0, {}) for e in spec.effects}
    found = spec.params(
        {**dict.fromkeys(spec.free, 0.0), **zero, **coefficients}, spec.mean_covariates
    )
    return {name: domains[name].to_link(found[name], {}) for name in zero}


def absorbs_intercept(spec: Specification) -> bool:
    """Tell whether the family's own scale takes up what a formula on time does on average."""
    held = INTERCEPT in spec.family.params and INTERCEPT not in spec.free
    return held and can_move(spec.family.chain, spec.free)


def at_mean(spec: Specification, values: Values) -> dict[str, Any]:
    """Return the coefficients, and the family's parameters for a unit with the mean covariates."""
    params = {**values, **spec.params(values, spec.mean_covariates)}
    if absorbs_intercept(spec):
        return moved(spec.family.chain, spec.free, params | {INTERCEPT: 0.0}, params[INTERCEPT])
    return params


def at_zero(spec: Specification, params: Values) -> dict[str, Any]:
    """Undo `at_mean`: return the values of ``spec.names``."""
    chain, found = spec.family.chain, dict(params)
    shifts = formula_shifts(spec, {n: params[n] for n in spec.names if n not in spec.free})
    if absorbs_intercept(spec):
        found = moved(chain, spec.free, found | {INTERCEPT: 0.0}, -shifts[INTERCEPT])
    for name in shifts.keys() & set(spec.free):
        domain = chain.parameters[name]
        found[name] = domain.from_link(domain.to_link(found[name], {}) - shifts[name], {})
    return {name: found[name] for name in spec.names}
