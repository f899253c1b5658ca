"""Facts about a family that follow from its formula, so that nobody has to declare them."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.numerics.jet import Jet


def generic_point(chain: Chain, *, jets: bool = False) -> dict[str, Any]:
    """Return moderate parameter values at which nothing coincides."""
    params: dict[str, Any] = {}
    for index, (name, parameter) in enumerate(chain.parameters.items()):
        eta: Any = np.float64(0.6 * np.sin(4 + 2.1 * index))
        eta = Jet.variable(eta, index) if jets else eta
        params[name] = parameter.from_link(eta, chain.siblings(name, params))
    return params


@np.errstate(all="ignore")
def compensation(chain: Chain, *, stretch: bool = False) -> np.ndarray | None:
    """Return the move of the links that undoes a unit shift, or stretch, of the position.

    None if no move of the parameters can.
    """
    count = len(chain.parameters)
    if count == 0:
        return None
    position = chain.quantile_of_failures(np.linspace(-9, 9, 37), generic_point(chain))
    moving = Jet.variable(position, count, position if stretch else 1.0)
    level = chain.level(moving, generic_point(chain, jets=True), slope=False).to("odds").value
    table = np.stack([level.first.get(i, 0.0) + 0 * position for i in range(count + 1)], -1)
    table /= np.abs(table).max(axis=1, keepdims=True)
    table = table[np.isfinite(table).all(axis=1)]
    moves, unit = table[:, :count], table[:, count]
    move = np.linalg.lstsq(moves, -unit, rcond=1e-9)[0]
    return move if np.abs(unit + moves @ move).max() < 1e-7 else None
