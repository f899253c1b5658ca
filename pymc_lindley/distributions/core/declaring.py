"""From a decorated function to a stage, with the checks that a user's own formula needs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np

from pymc_lindley.distributions.core import from_cdf, measured_tails
from pymc_lindley.distributions.core.level import Level, Scale
from pymc_lindley.distributions.core.parameter import Parameter, at_links
from pymc_lindley.distributions.core.stage import Formula, Stage, domains_of, is_built_in
from pymc_lindley.numerics.jet import Jet

# What a baseline takes. The chain reads either as log odds.
_TIMES = ("log time", "time")


def declared_stage(
    formula: Formula, parameters: Mapping[str, Parameter], takes: str, gives: str, **options: Any
) -> Stage:
    """Return the stage of a baseline or a generator; `options` are the other fields of `Stage`."""
    _check_scales(takes, gives)
    fields: dict[str, Any] = {
        "takes": takes if takes in get_args(Scale) else "odds",
        "gives": gives,
    }
    fields |= options
    if is_built_in(formula):
        return Stage.declare(formula, parameters, **fields)
    domains: Mapping[str, Parameter] = domains_of(formula, parameters)
    if gives in get_args(from_cdf.Probability):
        if given := [name for name in ("inverse", "log_density") if options[name] is not None]:
            raise TypeError(f"{given[0]}= is not used with gives={gives!r}; leave it out.")
        formula, domains, derived = from_cdf.derived(formula, domains, takes, gives)
        fields |= derived
    elif not _takes_jets(formula, domains):
        formula = from_cdf.translated(formula, domains)
    log_density = fields["log_density"] or functools.partial(_log_density, formula, fields["gives"])
    measured = measured_tails.Measured(formula.__name__, log_density, fields["takes"], takes)
    fields["tails"] = options["tails"] or measured
    stage = Stage.declare(formula, domains, **fields)
    if options["tails"] is not None:
        measured.check(stage)
    return stage


def _check_scales(takes: str, gives: str) -> None:
    scales, plain = get_args(Scale), get_args(from_cdf.Probability)
    for side, value, more in (("takes", takes, _TIMES), ("gives", gives, ())):
        if value not in (*plain, *scales, *more):
            raise ValueError(f"{side} must be one of {(*plain, *scales)}, not {value!r}.")
    if takes not in _TIMES and (takes in plain) != (gives in plain):
        raise ValueError(
            f"takes={takes!r} does not go with gives={gives!r}. For a map of G, write "
            "takes='cdf', gives='cdf'."
        )


def _log_density(formula: Formula, gives: Scale, value: Any, /, **params: Any) -> Any:
    return Level(gives, *formula(value, **params)).logpdf()


@np.errstate(all="ignore")
def _takes_jets(formula: Callable[..., Any], domains: Mapping[str, Parameter]) -> bool:
    """Tell whether a formula runs on derivatives, as one that calls NumPy does not."""
    values = at_links(domains, [Jet.variable(np.array([0.3]), 1)] * len(domains))
    try:
        result = formula(Jet.variable(np.array([0.2, 0.7]), 0), **values)
    except (TypeError, AttributeError):
        return False
    return isinstance(result, tuple)
