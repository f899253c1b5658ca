"""Proportional hazards for any family: a last stage that multiplies the hazard."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.model.formulas import HAZARD
from pymc_lindley.numerics.jet import Jet

# A derivative that varies by less than this share over the ages is the same at all of them.
_SAME = 1e-7


@generator(
    takes="cumhaz",
    gives="cumhaz",
    inverse=lambda w, eta: w - eta,
    tails=lambda left, right, eta: (left.raised(1, eta), right.raised(np.exp(eta))),
    eta=Parameter(lower=-math.inf),
)
def proportional_hazards(w: Any, eta: Any) -> tuple[Any, Any]:
    """Multiply the hazard by exp(eta)."""
    return w + eta, 0.0


def multiplied(chain: Chain) -> Chain:
    """Return the law whose hazard is that of `chain` times ``exp(HAZARD)``."""
    last = proportional_hazards.steps[0].rebound({"eta": HAZARD})
    return Chain((*chain.steps, last), chain.whole_line)


class Multiplier(NamedTuple):
    """A family's own parameter that multiplies its hazard, as Weibull's scale does.

    A unit of its link adds to the log hazard `gain` times the slope of the `later` stages.
    """

    name: str
    gain: float
    later: Chain


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def multiplier(chain: Chain, free: tuple[str, ...]) -> Multiplier | None:
    """Find the free parameter that can do the work of a constant factor on the hazard."""
    params = generic_point(chain)
    position = chain.quantile_of_failures(np.linspace(-6, 6, 13), params)
    level = chain.level(position, generic_point(chain, jets=True), slope=False).to("cumhaz").value
    assert isinstance(level, Jet)
    for place, step in enumerate(chain.steps):
        for name in (argument for argument in step.arguments if argument in free):
            slope = level.first.get(list(chain.parameters).index(str(name)), 0.0) + 0 * position
            if np.ptp(slope) < _SAME * np.abs(slope[0]):
                later = Chain(chain.steps[place + 1 :])
                through = log_slope(later, lambda step, _: step.values(params))
                return Multiplier(str(name), float(slope[0] / np.exp(through)), later)
    return None


def log_slope(stages: Chain, resolve: Any) -> Any:
    """Return the log of the slope of stages that are straight; `resolve` is as in `Chain.walk`."""
    start = Level(stages.steps[0].stage.takes if stages.steps else "odds", np.float64(0.0), 0.0)
    return stages.walk(start, resolve).level().log_slope
