"""Means of many laws at once, by a fixed rule.

`Frozen` integrates one law at a time to ten digits. A search or a bootstrap needs thousands of
means, and needs them smooth in the parameters; about six digits will do.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.properties.frozen import Frozen

# Panels end where the hazard has accumulated to these, which is far enough for a tail index 1e-5
# above 1. They are closest where most of the units fail.
_HAZARDS = np.exp(np.r_[-14:-4:2, -4:4:0.5, 4:15])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@np.errstate(all="ignore")
def mean_until(laws: Frozen, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the mean of ``min(T, end)`` among the units with ``T > start``."""
    chain = laws.family.chain
    params = {name: value[..., None, None] for name, value in laws.params.items()}
    before = laws.cumulative_hazard(start)[..., None, None]
    # Some units may fail at once, as in a system with a part whose law has mass below zero.
    at_once = before
    if chain.combined:
        at_once = laws.cumulative_hazard(np.nextafter(start, np.inf))[..., None, None]
    edges = chain.quantile(Level("cumhaz", np.log(at_once + _HAZARDS[:, None])), params)
    edges = np.minimum(edges, chain.position(end)[..., None, None])
    half = np.diff(edges, axis=-2) / 2
    position = edges[..., :-1, :] + half * (1 + _NODES)
    height = chain.level(position, params, slope=False).logsf() + before
    areas = np.exp(height - chain.log_jacobian(position)) * half * _WEIGHTS
    first = chain.time(edges[..., 0, 0]) * np.exp(np.fmin(before - at_once, 0.0))[..., 0, 0]
    total = first + np.nansum(areas, axis=(-2, -1))
    return np.where(edges[..., -1, 0] == np.inf, np.inf, total)
