"""Where a family starts: the empty chains, and declaring a baseline from its formula."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from pymc_lindley.distributions.core import structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.declaring import declared_stage
from pymc_lindley.distributions.core.from_cdf import Probability
from pymc_lindley.distributions.core.generator import generator_of
from pymc_lindley.distributions.core.level import Level, Scale
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Formula, Step
from pymc_lindley.distributions.core.tails import Tail, baseline_tails
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import linear

# The empty chains that every baseline starts from.
LOG_TIME = Family("log_time", (), Chain(()))
TIME = Family("time", (), Chain((), whole_line=True))
# Two ways to write one law must agree to this, at log odds so far out that lost digits would show.
_SAME, _LOG_ODDS = 1e-8, np.array([-100.0, -4.0, -1.0, 0.5, 3.0, 100.0])


def baseline(
    *,
    gives: Scale | Probability = "cumhaz",
    whole_line: bool = False,
    tails: Callable[..., tuple[Tail, Tail]] | None = None,
    inverse: Callable[..., Any] | None = None,
    log_density: Callable[..., Any] | None = None,
    **parameters: Parameter,
) -> Callable[[Formula], Family]:
    """Declare a family from its formula.

    With ``gives="cdf"`` or ``"survival"``, the decorated function takes x and the parameters,
    and returns that probability. Its derivative is found by algebra. Write it with arithmetic and
    `pymc_lindley.ops`. It is rewritten in logarithms, which keeps both tails exact for most
    formulas. Where a subtraction remains, a tail probability p is good to about ``1e-16 / p``.

    With any other `gives`, the function takes log time. It returns the cdf on that scale, and the
    log of that value's derivative in log time.

    Parameters
    ----------
    gives : {"cdf", "survival", "cumhaz", "odds", "reversed"}
        The last three are ``log(-log S)``, ``log(F / S)`` and ``-log(-log F)``.
    whole_line : bool
        If true the support is the real line, and time takes the place of log time.
    tails : callable, optional
        ``tails(**params)`` returns the left and the right `Tail`, which decide whether a moment
        is finite. Without it they are measured.
    inverse, log_density, **parameters
        As for `generator`. A parameter that is not listed is positive.

    Returns
    -------
    callable
        A decorator that returns a `Family`.

    Raises
    ------
    ValueError
        If the function is no cdf, or `tails` is not true of it.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> @pml.baseline(gives="cdf")
    ... def Rayleigh(x, s):
    ...     return 1 - pml.ops.exp(-((x / s) ** 2))
    >>> Rayleigh.has_scale, round(float(Rayleigh.freeze(2).mean()), 6)
    (True, 1.772454)
    """

    def decorate(formula: Formula) -> Family:
        stage = declared_stage(
            formula,
            parameters,
            "time" if whole_line else "log time",
            gives,
            inverse=inverse,
            tails=tails and baseline_tails(tails, whole_line),
            log_density=log_density,
        )
        rule = generator_of(formula, stage)
        chain = Chain(rule.steps, whole_line)
        _infer_anchors(chain)
        if gives in get_args(Probability):
            chain = _with_outer_stages(chain)
        return Family(rule.name, rule.params, chain, rule.doc)

    return decorate


def _infer_anchors(chain: Chain) -> None:
    """Mark the plain scales and rates of a baseline that declares none."""
    parameters = chain.steps[0].stage.parameters
    if any(parameter.anchor for parameter in parameters.values()):
        return
    move = structure.compensation(Chain(chain.steps, chain.whole_line))
    if move is not None and np.allclose(2 * move, np.round(2 * move), atol=1e-6):
        for (name, parameter), power in zip(chain.steps[0].stage.ordered(), move, strict=True):
            parameters[name] = dataclasses.replace(parameter, anchor=round(2 * power) / 2)


@np.errstate(all="ignore")
def _same_law(chain: Chain, other: Chain) -> bool:
    """Tell whether two chains have one density, at large parameters and at small."""
    for link in (0.9, -0.4):
        point = chain.steps[0].stage.values_at(link)
        positions = chain.quantile(Level("odds", _LOG_ODDS), point)
        expected, found = chain.logpdf(positions, point), other.logpdf(positions, point)
        if not np.allclose(found, expected, rtol=_SAME, atol=_SAME):
            return False
    return True


def _with_outer_stages(chain: Chain) -> Chain:
    """Hand to a built-in stage each parameter that is a power of F or S, or a tilt of the odds.

    The law stays the same. The search and the default priors then treat that parameter as they do
    in a built-in family.
    """
    first, outer = chain.steps[0], chain.steps[1:]
    for name in first.arguments:
        if not isinstance(name, str) or chain.parameters[name] != Parameter() or chain.tied:
            continue
        for rule in (linear.exponentiated, linear.survival_power, linear.scale):
            steps = first.rebound({name: 1.0}), Step(rule.steps[0].stage, (name,)), *outer
            if _same_law(chain, other := Chain(steps, chain.whole_line)):
                return _with_outer_stages(other)
    return chain
