"""The generators that are not linear on any scale."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.stages.linear import Pair
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.incomplete import beta_log_density, beta_log_odds
from pymc_lindley.numerics.kernels import log_exprel

SHAPE = Parameter(neutral=(1.0,))


@generator(
    tails=lambda left, right, alpha: (
        left.raised(1, -float(log_exprel(np.log(alpha)))),
        right.raised(1, -float(log_exprel(-np.log(alpha)))),
    ),
    alpha=SHAPE,
)
def alpha_power(z: Any, alpha: Any) -> Pair:
    """Alpha power: F = (alpha^G - 1) / (alpha - 1), and G itself at alpha = 1."""
    c = ops.log(alpha)
    below = c * ops.sigmoid(z)
    lower, upper = log_exprel(below), log_exprel(c * ops.sigmoid(-z))
    return z + lower - below - upper, log_exprel(c) - lower - upper


def _transmuted_tails(left: Tail, right: Tail, a: float, b: float, lam: float) -> tuple[Tail, Tail]:
    left = left.raised(a + b) if lam == -1 else left.raised(a, np.log1p(lam))
    if lam >= a / b:
        return left, right.raised(2, np.log(b * b * lam * (1 + lam) / 2))
    return left, right.raised(1, np.log(a - b * lam))


@generator(
    takes="reversed",
    gives="reversed",
    tails=_transmuted_tails,
    a=Parameter(anchor=1, neutral=(1.0,)),
    b=Parameter(anchor=1, neutral=(1.0,)),
    lam=Parameter(
        lower=-1.0,
        upper=lambda p: ops.minimum(p["a"] / p["b"], 1.0),
        closed=True,
        neutral=(0.0,),
        rule="between -1 and min(1, a/b)",
    ),
)
def generalized_transmuted(v: Any, a: Any, b: Any, lam: Any) -> Pair:
    """Generalized transmuted: F = G^a (1 + lam - lam G^b), with -1 <= lam <= min(1, a/b)."""
    # With s = -b log G, -log F = s * ratio. The ratio tends to `gap`, which may be zero.
    log_s = ops.log(b) - v
    gap = ops.maximum(a / b - lam, 0.0)
    held = ops.minimum(ops.maximum(log_s, -200.0), ops.where(lam > -1, 300.0, 5.0))
    s = ops.exp(held)
    rest, rise = ops.exp(-s), -ops.expm1(-s)
    bracket = ops.where(s < 1, 1 + lam * rise, (1 + lam) - lam * rest)
    log_bracket = ops.where(s < 1, ops.log1p(lam * ops.minimum(rise, 0.7)), ops.log(bracket))

    u, c, skew = ops.minimum(s, 1e-3), lam * (1 + lam), 1 + 2 * lam
    series = 1 / 2 - u * (skew / 6 - u * ((1 + 6 * c) / 24 - u * skew * (1 + 12 * c) / 120))
    ratio = ops.where(s < 1e-3, gap + c * u * series, a / b - log_bracket / s)
    rate = ops.where(lam > 0, gap + c * rise / bracket, a / b - lam * rest / bracket)

    beyond = ops.where(gap > 0, 0.0, ops.minimum_shift(log_s, -200.0))
    return -(log_s + ops.log(ratio) + beyond), ops.log(rate) - ops.log(ratio)


@generator(
    takes="reversed",
    gives="reversed",
    tails=lambda left, right, lam: _transmuted_tails(left, right, 1, 1, lam),
    lam=Parameter(lower=-1.0, upper=1.0, closed=True, neutral=(0.0,)),
)
def transmuted(v: Any, lam: Any) -> Pair:
    """Transmuted: F = G (1 + lam - lam G), with -1 <= lam <= 1."""
    return generalized_transmuted.steps[0].stage.formula(v, 1.0, 1.0, lam)


def _beta_tails(left: Tail, right: Tail, a: float, b: float) -> tuple[Tail, Tail]:
    constant = -special.betaln(a, b)
    return left.raised(a, constant - math.log(a)), right.raised(b, constant - math.log(b))


@generator(
    tails=_beta_tails,
    log_density=beta_log_density,
    a=SHAPE,
    b=SHAPE,
)
def beta(z: Any, a: Any, b: Any) -> Pair:
    """Beta-G: F = I(G; a, b), the regularized incomplete beta function."""
    return beta_log_odds(z, a, b)


def _cdf_power_odds(v: Any, c: Any) -> Level:
    return Level("reversed", v - ops.log(c), 0.0).to("odds")


def _mcdonald_log_density(v: Any, a: Any, b: Any, c: Any) -> Any:
    inner = _cdf_power_odds(v, c)
    return inner.log_slope + beta_log_density(inner.value, a / c, b)


@generator(
    takes="reversed",
    tails=lambda left, right, a, b, c: _beta_tails(
        left.raised(c), right.raised(1, np.log(c)), a / c, b
    ),
    log_density=_mcdonald_log_density,
    a=Parameter(anchor=1, neutral=(1.0,)),
    b=SHAPE,
    c=Parameter(anchor=1, neutral=(1.0,)),
)
def mcdonald(v: Any, a: Any, b: Any, c: Any) -> Pair:
    """McDonald-G: F = I(G^c; a/c, b)."""
    inner = _cdf_power_odds(v, c)
    z, log_slope = beta_log_odds(inner.value, a / c, b)
    return z, inner.log_slope + log_slope
