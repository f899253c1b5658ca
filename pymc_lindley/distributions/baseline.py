"""Where a family starts: the empty chains, and declaring a baseline from its formula."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.distributions.core import structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.generator import baseline_tails, generator
from pymc_lindley.distributions.core.level import Scale
from pymc_lindley.distributions.core.stage import Formula
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.family import Family

# The empty chains that every baseline starts from.
LOG_TIME = Family("log_time", (), Chain(()))
TIME = Family("time", (), Chain((), whole_line=True))


def baseline(
    *,
    gives: Scale = "cumhaz",
    whole_line: bool = False,
    tails: Callable[..., tuple[Tail, Tail]] | None = None,
    **options: Any,
) -> Callable[[Formula], Family]:
    """Declare a family from its formula.

    The decorated function takes log time, then the parameters. It returns the cdf on the
    scale `gives`, and the log of that value's derivative in log time.

    Parameters
    ----------
    gives : {"cumhaz", "odds", "reversed"}
    whole_line : bool
        If true the support is the real line, and time takes the place of log time.
    tails : callable, optional
        ``tails(**params)`` returns the left and the right `Tail`. Moments need it.
    **options
        `inverse`, `log_density` and parameter domains, as for `generator`.

    Returns
    -------
    callable
        A decorator that returns a `Family`.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> @pml.baseline(tails=lambda s: (pml.Tail(0, 2), pml.Tail(2, s**-2)))
    ... def Rayleigh(log_x, s):
    ...     return 2 * (log_x - pml.ops.log(s)), pml.ops.log(2.0)
    >>> Rayleigh.has_scale
    True
    """

    def decorate(formula: Formula) -> Family:
        rule = generator(gives=gives, tails=tails and baseline_tails(tails, whole_line), **options)(
            formula
        )
        chain = Chain(rule.steps, whole_line)
        _infer_anchors(chain)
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
