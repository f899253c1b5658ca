"""The law of a system, from those of its parts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.stages.reshaping import beta
from pymc_lindley.distributions.stages.systems import K_OF_N, ONE_OF, Choice, from_log_time


def at_least(need: int, parts: Sequence[Chain]) -> Chain:
    """Return the law of a system that works while `need` of its independent parts do."""
    if len(parts) == 1:
        return parts[0]
    if all(part is parts[0] for part in parts):
        # The m-th of n like lives: F = I(G; m, k), the incomplete beta function.
        order = beta(LOG_TIME, a=len(parts) - need + 1, b=need)
        return order.chain.after(parts[0])
    return Chain((Step(K_OF_N, (np.float64(need),), tuple(parts)),))


def chosen_by(name: str, parts: Sequence[Chain]) -> Chain:
    """Return the law that is the part whose index is the parameter `name`."""
    return Chain((Choice(ONE_OF, (name,), tuple(parts)),))


def as_lifetime(chain: Chain) -> Chain:
    """Return a law of positive times, from one that may be on the whole line."""
    if not chain.whole_line:
        return chain
    return Chain(from_log_time(LOG_TIME).chain.steps + chain.steps)
