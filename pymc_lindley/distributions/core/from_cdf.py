"""A stage from a cdf as a paper prints it: the function is traced, differentiated and rewritten."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pymc_lindley.distributions.core import hints
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Formula
from pymc_lindley.numerics import algebra
from pymc_lindley.numerics.expression import ZERO, Expr, call, compiled, variable
from pymc_lindley.numerics.log_forms import exact, log_abs
from pymc_lindley.numerics.program import Program
from pymc_lindley.numerics.tracing import trace

Probability = Literal["cdf", "survival"]
Domains = Mapping[str, Parameter]

# Signs are read from so many points. Most are ordinary; these are the furthest position and link.
_POINTS, _FAR_POSITION, _FAR_LINK = 2000, 40.0, 9.0
# A cdf is checked at so many sets of parameters, with links up to this size, at these positions.
_SETS, _LINK = 24, 1.5
_POSITIONS = np.sinh(np.linspace(-6.5, 6.5, 261))
# A cdf may stray from 0 to 1, or fall, by this much rounding. It must come this near each limit.
_ROUNDING, _NEAR = 1e-9, 0.02


def _values(domains: Domains, links: np.ndarray) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in sorted(domains, key=lambda name: domains[name].dependent):
        values[name] = domains[name].from_link(links[list(domains).index(name)], values)
    return {name: values[name] for name in domains}


def _inputs(domains: Domains) -> list[Expr]:
    """Return the position and the parameters, with a fixed sample of their values."""
    uniform = np.random.default_rng(0).uniform(-1, 1, (1 + len(domains), _POINTS))
    position = np.sinh(np.arcsinh(_FAR_POSITION) * uniform[0])
    values = _values(domains, np.sinh(np.arcsinh(_FAR_LINK) * uniform[1:]))
    return [variable(i, sample) for i, sample in enumerate([position, *values.values()])]


def _traced(formula: Formula, inputs: Sequence[Expr], results: int) -> list[Expr]:
    try:
        found = trace(formula, inputs)
    except TypeError as error:
        raise TypeError(f"{formula.__name__} cannot be used: {error}.") from None
    if len(found) != results:
        raise TypeError(
            f"{formula.__name__} must return the probability alone."
            if results == 1
            else f"{formula.__name__} must return a value and the log of its derivative. If it is "
            "a cdf, say gives='cdf', and for a generator takes='cdf' too."
        )
    return found


def _function(program: Program, names: Sequence[str]) -> Callable[..., Any]:
    def run(value: Any, /, **params: Any) -> Any:
        results = program(value, *(params[name] for name in names))
        return tuple(results) if len(results) > 1 else results[0]

    return run


def _in_place_of(formula: Formula, function: Any, names: Sequence[str]) -> Formula:
    """Give `function` the name of `formula`, and these parameters."""
    functools.update_wrapper(function, formula, ("__module__", "__name__", "__doc__"), ())
    del function.__wrapped__
    first = next(iter(inspect.signature(formula).parameters))
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    function.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in (first, *names)])
    return function


def translated(formula: Formula, domains: Domains) -> Formula:
    """Return a formula that gives a value and a log slope, with `ops` in place of NumPy."""
    inputs = _inputs(domains)
    program = compiled(inputs, [exact(e) for e in _traced(formula, inputs, 2)])
    return _in_place_of(formula, _function(program, list(domains)), list(domains))


def _argument(position: Expr, takes: str) -> Expr:
    """Return what the user's function takes, in terms of the stage's input."""
    if takes == "time":
        return position
    if takes == "log time":
        return call("exp", position)
    return call("sigmoid", position if takes == "cdf" else -position)


def derived(
    formula: Formula, domains: Domains, takes: str, gives: str
) -> tuple[Formula, Domains, dict[str, Any]]:
    """Return a stage's formula, its domains, and its other fields, from a cdf or a survival."""
    position, *params = inputs = _inputs(domains)
    argument, names = _argument(position, takes), list(domains)
    (given,) = _traced(formula, [argument, *params], 1)
    if idle := [name for name, p in zip(names, params, strict=True) if p not in given.walk()]:
        raise ValueError(f"{formula.__name__} does not depend on its parameter {idle[0]}.")
    _check(formula, domains, gives, compiled(inputs, [argument, exact(given)]))
    cdf = given if gives == "cdf" else 1 - given
    try:
        density = algebra.derivative(cdf, position)
    except TypeError as error:
        raise TypeError(f"{formula.__name__} cannot be used: {error}.") from None
    assert density is not ZERO
    log_cdf, log_sf, log_density = log_abs(cdf), log_abs(1 - cdf), log_abs(density)
    odds, log_slope = log_cdf - log_sf, log_density - log_cdf - log_sf

    def function(*outputs: Expr) -> Callable[..., Any]:
        return _function(compiled(inputs, outputs), names)

    if takes in ("log time", "time"):
        domains = hints.read(cdf, position, dict(zip(params, names, strict=True)), domains)
    fields = {"gives": "odds", "value_only": function(odds), "log_density": function(log_density)}
    return _in_place_of(formula, function(odds, log_slope), list(domains)), domains, fields


@np.errstate(all="ignore")
def _check(formula: Formula, domains: Domains, gives: str, program: Program) -> None:
    """Refuse a function that is no cdf, or no survival function, with the place where it fails."""
    links = np.random.default_rng(0).uniform(-_LINK, _LINK, (_SETS, len(domains)))
    sets = [_values(domains, row) for row in links * np.linspace(0.1, 1, _SETS)[:, None]]
    letter = next(iter(inspect.signature(formula).parameters))
    faults = [
        _fault(*np.broadcast_arrays(*program(_POSITIONS, *values.values())), letter, gives == "cdf")
        for values in sets
    ]
    for values, fault in zip(sets, faults, strict=True):
        if not fault:
            continue
        at = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
        text = f"{formula.__name__} is no {'cdf' if gives == 'cdf' else 'survival function'}: "
        text += f"with {at}, it {fault}" if at else f"it {fault}"
        if not all(faults):
            text += (
                " Other values of the parameters pass. Each is taken to be any positive number, "
                "unless it is declared as in lam=pml.Parameter(-1, 1)."
            )
        raise ValueError(text)


def _fault(x: np.ndarray, value: np.ndarray, letter: str, rising: bool) -> str:
    """Say what is wrong with the values at `x`, at the place nearest the middle; or nothing."""

    def at(place: int) -> str:
        return f"{value[place]:.6g} at {letter} = {x[place]:.6g}"

    def nearest(wrong: np.ndarray) -> int:
        return int(np.where(wrong, np.abs(_POSITIONS[: len(wrong)]), np.inf).argmin())

    cdf = value if rising else 1 - value
    known = np.flatnonzero(np.isfinite(cdf))
    if (outside := (cdf < -_ROUNDING) | (cdf > 1 + _ROUNDING)).any():
        return f"is {at(nearest(outside))}, outside 0 to 1."
    if not len(known):
        return f"is {at(len(x) // 2)}."
    if (np.diff(cdf) < -_ROUNDING).any():
        place, other = nearest(np.diff(cdf) < -_ROUNDING), "survival" if rising else "cdf"
        backwards = np.nanmax(np.diff(cdf)) <= _ROUNDING
        advice = f" If it is the {other}, say gives={other!r}." if backwards else ""
        return f"{'falls' if rising else 'rises'} from {at(place)} to {at(place + 1)}.{advice}"
    first, last = known[0], known[-1]
    # A value that is missing past the point where the cdf has all but reached its limit overflowed.
    for end, step, limit in ((first, -1, 0.0), (last, 1, 1.0)):
        if abs(cdf[end] - limit) <= _NEAR:
            continue
        if 0 <= end + step < len(x):
            return f"is {at(end + step)}. It must hold for every {letter}."
        if abs(cdf[end] - cdf[end - 10 * step]) < _ROUNDING:
            advice = " For units that never fail, use generators.cured." if limit else ""
            return f"levels off at {at(end)}, short of {limit if rising else 1 - limit:g}.{advice}"
    return ""
