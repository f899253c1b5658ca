"""Facts about a family that follow from its formula, so that nobody has to declare them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.distributions.chain import Chain
from pymc_lindley.distributions.level import Level
from pymc_lindley.numerics.jet import Jet, lift


def generic_point(chain: Chain, *, jets: bool = False) -> dict[str, Any]:
    """Return moderate parameter values at which nothing coincides."""
    params: dict[str, Any] = {}
    for index, (name, parameter) in enumerate(chain.parameters.items()):
        eta: Any = np.float64(0.6 * np.sin(4 + 2.1 * index))
        eta = Jet.variable(eta, index) if jets else eta
        params[name] = parameter.from_link(eta, chain.siblings(name, params))
    return params


def _sensitivities(jet: Any, count: int) -> np.ndarray:
    jet = lift(jet)
    return np.stack([jet.first.get(i, 0.0) + np.zeros_like(jet.value) for i in range(count)], -1)


def _probe(chain: Chain, params: Mapping[str, Any]) -> np.ndarray:
    return chain.quantile(Level("odds", np.linspace(-9, 9, 37)), params)


@np.errstate(all="ignore")
def absorbs(chain: Chain, *, stretch: bool = False) -> bool:
    """Tell whether the parameters can undo any shift, or any stretch, of the position."""
    count = len(chain.parameters)
    if count == 0:
        return False
    position = _probe(chain, generic_point(chain))
    moving = Jet.variable(position, count, position if stretch else 1.0)
    level = chain.level(moving, generic_point(chain, jets=True), slope=False).to("odds")
    table = _sensitivities(level.value, count + 1)
    table = table[np.isfinite(table).all(axis=1)]
    table /= np.abs(table).max(axis=1, keepdims=True)
    moves, unit = table[:, :count], table[:, count]
    residual = unit - moves @ np.linalg.lstsq(moves, unit, rcond=1e-9)[0]
    return bool(np.abs(residual).max() < 1e-7)
