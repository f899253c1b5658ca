"""A family's quantiles as PyTensor graphs, which Numba and JAX can run and differentiate."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph.traversal import applys_between

from pymc_lindley.distributions.bridge.chances import Params
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.tensor_ops import ArrayOp

# Bisection runs on asinh of the position, from minus to plus these, which span the doubles.
_REACH_OF_LOG_TIME, _REACH_OF_TIME = 7.4, 710.0
# So many halvings leave a bracket as narrow as rounding.
_HALVINGS = 64
# Newton steps from the exact root leave it alone. They give it its first three derivatives.
_NEWTON_STEPS = 2
# Relative to the root, or to the reach, a difference below this is rounding.
_ROUNDING = 1e-9
# A level far below that of any probability that a double holds.
_NEXT_TO_NOTHING = -1e5


class _SolvedInNumPy(ArrayOp):
    __props__ = ("chain",)

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    def evaluate(self, log_odds: Any, *values: Any) -> Any:
        params = dict(zip(self.chain.parameters, values, strict=True))
        return self.chain.quantile(Level("odds", log_odds), params)


def _inverted(chain: Chain, level: Level, params: Params) -> Any:
    """Undo each stage by its own inverse."""
    finite = ~pt.isinf(level.value)
    given, level = level.value, Level(level.scale, ops.where(finite, level.value, 0.0))
    for step in reversed(chain.steps):
        level = step.stage.undo(level, step.values(params))
        if step.parts:
            level = Level("odds", _inverted(step.parts[0], level, params))
    return ops.where(finite, level.to("odds").value, given)


def _bisected(chain: Chain, log_odds: Any, *values: Any) -> Any:
    reach = _REACH_OF_TIME if chain.whole_line else _REACH_OF_LOG_TIME

    def halve(width: Any, low: Any, target: Any, *values: Any) -> Any:
        middle, params = low + width, dict(zip(chain.parameters, values, strict=True))
        found = chain.level(pt.sinh(middle), params, slope=False).to("odds").value
        return ops.where((found < target) | (pt.isnan(found) & (middle < 0)), middle, low)

    low = pytensor.scan(
        halve,
        sequences=pt.as_tensor(reach / 2.0 ** np.arange(_HALVINGS)),
        outputs_info=pt.full_like(pt.broadcast_arrays(log_odds, *values)[0], -reach),
        non_sequences=[log_odds, *values],
        return_updates=False,
    )[-1]
    return ops.where(abs(low) < reach * (1 - _ROUNDING), pt.sinh(low), low * np.inf)


def _solved(chain: Chain, log_odds: Any, params: Params) -> Any:
    """Find the root without a gradient, then attach the one that the equation implies."""
    inputs = [disconnected_grad(x) for x in (log_odds, *map(params.get, chain.parameters))]
    root = _SolvedInNumPy(chain)(*inputs) if _needs_numpy(chain) else _bisected(chain, *inputs)
    root = disconnected_grad(ops.where(pt.isinf(log_odds) | pt.isnan(log_odds), log_odds, root))
    finite = ~pt.isinf(root)
    position = start = ops.where(finite, root, 0.0)
    for _ in range(_NEWTON_STEPS):
        level = chain.level(position, params).to("odds")
        gap = ops.where(finite, log_odds - level.value, 0.0)
        position = position + gap * ops.exp(-level.log_slope)
    # At a threshold, or where the density is 0, the step is rounding error over nothing.
    return ops.where(
        finite & (abs(position - start) < _ROUNDING * (1 + abs(start))), position, root
    )


def _needs_numpy(chain: Chain) -> bool:
    """Tell whether the cdf has a function that only NumPy evaluates."""
    params = {name: pt.dscalar() for name in chain.parameters}
    value = chain.level(pt.dscalar(), params, slope=False).value
    return any(isinstance(node.op, ArrayOp) for node in applys_between([], [value]))


def quantile(chain: Chain, level: Level, params: Params) -> Any:
    """Return the time at which the cdf reaches `level`."""
    if chain.thresholds:  # a cdf of 0 is reached at the threshold, not at time 0
        level = Level(level.scale, ops.maximum(level.value, _NEXT_TO_NOTHING))
    if all(step.stage.inverse is not None for step in chain.every_step):
        try:
            return chain.time(_inverted(chain, level, params))
        except (TypeError, ValueError, NotImplementedError):
            pass  # a user's inverse may be written for arrays alone
    return chain.time(_solved(chain, level.to("odds").value, params))
