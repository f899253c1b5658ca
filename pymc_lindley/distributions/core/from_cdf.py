"""A stage from a cdf as a paper prints it: the function is traced, differentiated and rewritten."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pymc_lindley.distributions.core import hints
from pymc_lindley.distributions.core.cdf_checks import check, warn_of_lost_digits
from pymc_lindley.distributions.core.parameter import Parameter, at_links
from pymc_lindley.distributions.core.stage import Formula
from pymc_lindley.distributions.core.validity import Validity
from pymc_lindley.numerics import algebra, ops
from pymc_lindley.numerics.expression import Expr, call, compiled, variable
from pymc_lindley.numerics.jet import Jet, value_of
from pymc_lindley.numerics.log_forms import exact, log_of_positive
from pymc_lindley.numerics.program import Program
from pymc_lindley.numerics.tracing import trace

Probability = Literal["cdf", "survival"]
Domains = Mapping[str, Parameter]

# Signs are read from so many points. Most are ordinary; these are the furthest position and link.
_POINTS, _FAR_POSITION, _FAR_LINK = 2000, 40.0, 9.0
# A fit uses a logarithm with this relative error. Summed over the rows, it changes no figure.
_TRUSTED = 1e-8
# Past the first log odds a value is in a tail. The second stands for a chance of 0.
_TAIL_ODDS, _NO_CHANCE = 14.0, 1e4


def _inputs(domains: Domains) -> list[Expr]:
    """Return the position and the parameters, with a fixed sample of their values."""
    uniform = np.random.default_rng(0).uniform(-1, 1, (1 + len(domains), _POINTS))
    position = np.sinh(np.arcsinh(_FAR_POSITION) * uniform[0])
    values = at_links(domains, np.sinh(np.arcsinh(_FAR_LINK) * uniform[1:]))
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


def _without_noise(result: Any, error: Any, is_level: bool) -> Any:
    """Withhold from a fit the values that rounding has spoilt, or it would climb on them."""
    value = value_of(result)
    if np.all(sound := error <= _TRUSTED * (1 + np.abs(value))):
        return result
    # A tail that is lost counts as nothing: right for its complement, and no gain for itself.
    far = is_level & (np.abs(value) > _TAIL_ODDS)
    return ops.where(sound, result, np.where(far, np.sign(value) * _NO_CHANCE, np.nan))


def _function(program: Program, names: Sequence[str], *, level: bool = True) -> Callable[..., Any]:
    """Return `program` with a formula's arguments. Its first output may be a `level`."""

    def run(value: Any, /, **params: Any) -> Any:
        inputs = value, *(params[name] for name in names)
        results = program(*inputs)
        if any(type(result) is Jet for result in results):
            errors = program.rounding_errors(inputs, results)
            results = list(map(_without_noise, results, errors, (level, False)))
        return tuple(results) if len(results) > 1 else results[0]

    return run


def _in_place_of(formula: Formula, function: Any, names: Sequence[str]) -> Formula:
    """Give `function` the name of `formula`, and these parameters."""
    functools.update_wrapper(function, formula, ("__module__", "__name__", "__doc__"), ())
    del function.__wrapped__
    first = next(iter(inspect.signature(formula).parameters))
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    function.__signature__ = inspect.Signature(
        [inspect.Parameter(n, kind) for n in (first, *names)]
    )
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
    cdf = given if gives == "cdf" else 1 - given
    try:
        density = algebra.derivative(cdf, position)
    except TypeError as error:
        raise TypeError(f"{formula.__name__} cannot be used: {error}.") from None
    log_density = log_of_positive(density)
    check(formula, domains, gives, compiled(inputs, [argument, exact(given), log_density]))
    letter = next(iter(inspect.signature(formula).parameters))
    as_written = compiled(inputs, [argument, given])
    validity = Validity(formula.__name__, letter, gives, tuple(names), as_written)
    validity.check_domain(domains)
    log_cdf, log_sf = log_of_positive(cdf), log_of_positive(1 - cdf)
    odds, log_slope = log_cdf - log_sf, log_density - log_cdf - log_sf
    warn_of_lost_digits(formula.__name__, domains, compiled(inputs, [odds, log_density]))

    def function(*outputs: Expr) -> Callable[..., Any]:
        return _function(compiled(inputs, outputs), names, level=outputs[0] is odds)

    if takes in ("log time", "time"):
        domains = hints.read(cdf, position, dict(zip(params, names, strict=True)), domains)
    fields = {
        "gives": "odds",
        "value_only": function(odds),
        "log_density": function(log_density),
        "verify": validity.check,
    }
    return _in_place_of(formula, function(odds, log_slope), list(domains)), domains, fields
