"""An exact upper tail for a ``pm.Mixture`` of our families.

PyMC takes it as 1 - cdf, which under ``pm.Censored`` is rounding error past a chance of 1e-16.
This is the one registration on an op of PyMC's. It is made only if PyMC has none, and it leaves
every mixture without one of our families to PyMC.
"""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.abstract import _logccdf


def register(ours: type) -> None:
    """Give the upper tail to the mixtures that have a component whose op is one of `ours`."""
    mixture = pm.Mixture.rv_type

    def holds_ours(variable: Any) -> bool:
        op = variable.owner and variable.owner.op
        inner = variable.owner.inputs if isinstance(op, mixture) else ()
        return isinstance(op, ours) or any(map(holds_ours, inner))

    def log_sf(op: Any, value: Any, rng: Any, weights: Any, *components: Any, **_: Any) -> Any:
        if not any(map(holds_ours, components)):
            raise NotImplementedError
        if len(components) == 1:  # one variable, with the components along its last axis
            tails = pm.logccdf(components[0], pt.expand_dims(value, -1), warn_rvs=False)
        else:
            tails = pt.stack([pm.logccdf(part, value, warn_rvs=False) for part in components], -1)
        return check_parameters(
            pt.logsumexp(pt.log(weights) + tails, axis=-1),
            weights >= 0,
            pt.isclose(weights.sum(axis=-1), 1),
            msg="weights >= 0, sum(weights) == 1",
        )

    if _logccdf.dispatch(mixture) is _logccdf.dispatch(object):
        _logccdf.register(mixture, log_sf)
