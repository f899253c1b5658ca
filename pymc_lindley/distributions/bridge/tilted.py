"""A shorter graph for a Marshall-Olkin tilt of the inverse Lindley or the normal law.

The chain takes such a cdf G to its log odds, which costs several logarithms. But a tilt by alpha
only divides by ``G + alpha (1 - G)``, and that lies between 1 and alpha. So G and 1 - G themselves
will do, if each keeps its digits. A power of the survival function may follow, as in GMOIL.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pytensor.tensor as pt

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.numerics import kernels, ops
from pymc_lindley.numerics.tensor_ops import sealed, with_slopes
from pymc_lindley.numerics.tensor_scales import REACH

_TILTS = {"scale", "rate", "marshall_olkin_half_logistic"}
# Below this u, exp(u) - 1 - u needs its series, of which six terms give 13 digits.
_SERIES_BELOW = 0.03
# The exponential of minus this is 0 as a double.
_VANISHES = 800.0
# Holding 1 / x and u below these keeps them, and the square of u, finite.
_EARLIEST, _LARGE = -700.0, 1e100


class _Baseline(NamedTuple):
    """A cdf and its complement, whose exact logarithm is ``log(sf) + log_shortfall``."""

    cdf: Any
    sf: Any
    log_hazard: Any = None
    log_shortfall: Any = None


def _inverse_lindley(t: Any, beta: Any, gamma: Any) -> _Baseline:
    """G = (1 + p u) exp(-u), with u = beta / x."""
    p, q = (sealed(x / (beta + gamma)) for x in (gamma, beta))
    above = ops.maximum(beta * ops.exp(-ops.maximum(t, _EARLIEST)), math.exp(-REACH))
    u, large = ops.minimum(above, _VANISHES), ops.minimum(above, _LARGE)
    decay = pt.exp(-u)
    series = u * u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 + u / 7) / 720))))
    rest = ops.where(u < _SERIES_BELOW, series * decay, 1 - (1 + u) * decay)
    weight, rate = sealed(u * decay), (q + p * u) * decay
    cdf = with_slopes(decay + p * weight, (u, -rate), (p, weight))
    sf = with_slopes(rest + q * weight, (u, rate), (q, weight))
    log_hazard = pt.log(large * (q + p * large) / sf) - beta * ops.exp(-t)
    return _Baseline(cdf, sf, log_hazard, ops.minimum_shift(ops.log(beta) - t, -REACH))


def _normal(x: Any) -> _Baseline:
    early, density = x < 0, pt.exp(-x * x / 2 - kernels.HALF_LOG_TAU)
    small = pt.erfc(ops.where(early, -x, x) * 0.5**0.5) / 2
    cdf = with_slopes(ops.where(early, small, 1 - small), (x, density))
    return _Baseline(cdf, with_slopes(ops.where(early, 1 - small, small), (x, -density)))


_BASELINES: dict[str, Callable] = {"inverse_lindley": _inverse_lindley, "normal": _normal}


class _Tilted(NamedTuple):
    """A `Reading` that leaves to the chain whatever has no shorter form."""

    density: Any
    survival: Any
    general: Callable[[], Reading]

    def level(self) -> Level:
        return self.general().level()

    def logpdf(self) -> Any:
        return self.density

    def logsf(self) -> Any:
        return self.general().logsf() if self.survival is None else self.survival

    def columns(self, part: slice, *, slope: bool = True) -> Reading:
        return self.general().columns(part, slope=slope)


def read(chain: Chain, position: Any, params: Mapping[str, Any], **options: Any) -> Reading:
    """Return `Chain.read` on tensors, by the shorter graph where there is one."""
    general = functools.partial(chain.read, position, params, **options)
    steps = list(chain.steps)
    power = steps.pop() if steps and steps[-1].stage.key == "survival_power" else None
    keys = [step.stage.key for step in steps]
    if chain.combined or len(keys) < 2 or keys[-2] not in _BASELINES or keys[-1] not in _TILTS:
        return general()
    *before, own, tilt = steps
    inner, values = Chain(tuple(before)).level(position, params).to("odds"), own.values(params)
    law = _BASELINES[own.stage.key](inner.value, **values)
    log_alpha = -Chain((tilt,)).level(0.0, params).value
    running = sealed(ops.exp(log_alpha) * law.sf)
    log_divisor = pt.log(law.cdf + running)
    survival = None if law.log_hazard is None else law.log_shortfall - pt.log1p(law.cdf / running)
    if power is None:
        density = own.stage.logpdf(inner, values) + log_alpha - 2 * log_divisor
        return _Tilted(density, survival, general)
    if survival is None:
        return general()
    b = power.values(params)["b"]
    log_hazard = inner.log_slope + law.log_hazard - log_divisor + ops.log(b)
    return _Tilted(log_hazard + b * survival, b * survival, general)
