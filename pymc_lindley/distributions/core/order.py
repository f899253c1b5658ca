"""The stated order of two components of one family, which the likelihood cannot tell apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.chain import Chain, Params
from pymc_lindley.distributions.core.stage import Step


class Twins(NamedTuple):
    """Two parts that can change places without changing the law.

    Attributes
    ----------
    step : Step
        Holds the parts. Its own parameter, if any, is the first one's share.
    partner : dict
        Maps each parameter of either part to its counterpart in the other.
    """

    step: Step
    partner: dict[str, str]

    @np.errstate(all="ignore")
    def reversed(self, params: Params) -> Any:
        """Tell where the second part should come first."""
        rank = np.float64(self.step.stage.rank)  # type: ignore[attr-defined]
        first, second = (part.quantile_of_failures(rank, params) for part in self.step.parts)
        return second < first

    @property
    def shares(self) -> list[str]:
        """The parameters that turn into their complements when the parts change places."""
        return [name for name in self.step.arguments if isinstance(name, str)]


def twins(chain: Chain) -> list[Twins]:
    """Return the pairs of parts that are of one family, the innermost first."""
    found = []
    for step in reversed(chain.every_step):
        if len(step.parts) == 2 and all(isinstance(a, str) or a == 0.5 for a in step.arguments):
            first, second = step.parts
            forward = dict(zip(first.parameters, second.parameters, strict=False))
            if forward and first.rebound(forward) == second:
                found.append(Twins(step, forward | {b: a for a, b in forward.items()}))
    return found


def in_order(chain: Chain, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same laws with their components in the stated order. Arrays broadcast."""
    params = dict(params)
    for pair in twins(chain):
        swap = pair.reversed(params)
        swapped = {name: params[other] for name, other in pair.partner.items()}
        swapped |= {name: 1 - params[name] for name in pair.shares}
        params |= {name: np.where(swap, value, params[name])[()] for name, value in swapped.items()}
    return params
