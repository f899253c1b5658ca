"""The stages of the usual rivals: five more Lindley laws, and two laws of fatigue and wear.

Each Lindley law mixes two gamma laws of one rate. Below, y is that rate times x.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.stages.baselines import lindley_quantile, lindley_tails
from pymc_lindley.distributions.stages.linear import Pair
from pymc_lindley.numerics import incomplete, kernels, ops

_RATE = Parameter(anchor=-1)
# Below this y, the gamma cdf of shape 3 is summed as a series, to these many terms.
_SMALL, _TERMS = 0.1, 10
# Past this logarithm, the square of a value could overflow.
_LARGEST = 350.0
# Two values of erfcx this close, relatively, differ by their slope times their distance.
_CLOSE = 1e-5
# From here on that slope would cancel, and comes from its asymptotic series.
_ASYMPTOTIC = 15.0


@generator(
    gives="cumhaz",
    inverse=lambda w, alpha: lindley_quantile(w, 1.0, 1 / alpha),
    tails=lambda left, right, alpha: lindley_tails(left, right, 1.0, 1 / alpha),
    log_density=lambda t, alpha: kernels.lindley_log_density(t, 1.0, 1 / alpha),
)
def quasi_lindley(t: Any, alpha: Any) -> Pair:
    """S = (1 + y / (1 + alpha)) exp(-y)."""
    return kernels.lindley(t, 1.0, 1 / alpha)


@generator(
    gives="cumhaz",
    inverse=lambda w, theta: lindley_quantile(w, theta, 1 / (2 + theta)),
    tails=lambda left, right, theta: lindley_tails(left, right, theta, 1 / (2 + theta)),
    log_density=lambda t, theta: kernels.lindley_log_density(t, theta, 1 / (2 + theta)),
    theta=_RATE,
)
def xlindley(t: Any, theta: Any) -> Pair:
    """S = (1 + y / (1 + theta)^2) exp(-y)."""
    return kernels.lindley(t, theta, 1 / (2 + theta))


def _log_gamma3_cdf(log_y: Any) -> Any:
    held = ops.minimum(log_y, math.log(_SMALL))
    small, series = ops.exp(held), 1.0
    for k in range(_TERMS + 3, 3, -1):
        series = 1 + small * series / k
    y = ops.exp(ops.minimum(ops.maximum(log_y, math.log(_SMALL)), _LARGEST))
    direct = ops.log1mexp(ops.log1p(y + y * y / 2) - y)
    return ops.where(log_y < math.log(_SMALL), 3 * held - small + ops.log(series / 6), direct)


def _shapes_1_and_3_log_density(log_y: Any, odds: Any) -> Any:
    weight = ops.softplus(2 * log_y - math.log(2) + odds) - ops.softplus(odds)
    return log_y + weight - ops.exp(log_y)


def _shapes_1_and_3(log_y: Any, odds: Any) -> Pair:
    """Mix an exponential law with a gamma of shape 3, which has these log `odds`."""
    log_p, log_q = -ops.softplus(-odds), -ops.softplus(odds)
    log_cdf = kernels.log_sum(log_q + log_y + ops.log_share(log_y), log_p + _log_gamma3_cdf(log_y))
    # S = (1 + p y (1 + y / 2)) exp(-y), and the density of log y is y (q + p y^2 / 2) exp(-y).
    bracket = ops.softplus(log_p + log_y + ops.softplus(log_y - math.log(2)))
    log_hazard = log_y + log_q + ops.softplus(2 * log_y - math.log(2) + odds) - bracket
    return log_cdf - bracket + ops.exp(log_y), log_hazard - log_cdf


def _shapes_1_and_3_tails(left: Tail, right: Tail, theta: float, odds: float) -> tuple[Tail, Tail]:
    return left.raised(1, np.log(theta) - np.logaddexp(0, odds)), right.exponentiated(theta)


def _akash_odds(theta: Any) -> Any:
    return math.log(2) - 2 * ops.log(theta)


@generator(
    tails=lambda left, right, theta: _shapes_1_and_3_tails(left, right, theta, _akash_odds(theta)),
    log_density=lambda t, theta: _shapes_1_and_3_log_density(
        t + ops.log(theta), _akash_odds(theta)
    ),
    theta=_RATE,
)
def akash(t: Any, theta: Any) -> Pair:
    """The density is proportional to (1 + x^2) exp(-y)."""
    return _shapes_1_and_3(t + ops.log(theta), _akash_odds(theta))


@generator(
    tails=lambda left, right, theta: _shapes_1_and_3_tails(left, right, theta, -np.log(theta)),
    log_density=lambda t, theta: _shapes_1_and_3_log_density(t + ops.log(theta), -ops.log(theta)),
    theta=_RATE,
)
def xgamma(t: Any, theta: Any) -> Pair:
    """The density is proportional to (1 + theta x^2 / 2) exp(-y)."""
    return _shapes_1_and_3(t + ops.log(theta), -ops.log(theta))


def _weighted_lindley_log_density(t: Any, c: Any, theta: Any) -> Any:
    weight = ops.softplus(t) - ops.softplus(ops.log(c) - ops.log(theta))
    return incomplete.gamma_log_density(t + ops.log(theta), c) + weight


@generator(
    tails=lambda left, right, c, theta: (
        left.raised(c, (c + 1) * np.log(theta) - np.log(theta + c) - math.lgamma(c + 1)),
        right.exponentiated(theta),
    ),
    log_density=_weighted_lindley_log_density,
    c=Parameter(spread=-2, neutral=(1.0,)),
    theta=Parameter(anchor=-1, spread=-2),
)
def weighted_lindley(t: Any, c: Any, theta: Any) -> Pair:
    """The density is proportional to x^(c - 1) (1 + x) exp(-y)."""
    log_y, odds = t + ops.log(theta), ops.log(c) - ops.log(theta)
    # The gamma cdfs of shapes c and c + 1 differ by this, so each tail is a sum.
    gap = incomplete.gamma_log_density(log_y, c) - ops.log(c)
    lower, upper = (incomplete.gamma_log_odds(log_y, shape)[0] for shape in (c + 1, c))
    log_cdf = kernels.log_sum(-ops.softplus(-lower), gap - ops.softplus(odds))
    log_sf = kernels.log_sum(-ops.softplus(upper), gap - ops.softplus(-odds))
    return log_cdf - log_sf, _weighted_lindley_log_density(t, c, theta) - log_cdf - log_sf


def _twice_sinh_of_half(w: Any) -> Any:
    held = ops.minimum(ops.maximum(w / 2, -_LARGEST), _LARGEST)
    return ops.expm1(held) - ops.expm1(-held)


def _fatigue_quantile(z: Any, alpha: Any) -> Any:
    sign = ops.where(z < 0, -1.0, 1.0)
    half = sign * z * alpha / 2
    return 2 * sign * ops.log1p(half + half * half / (1 + ops.sqrt(1 + half * half)))


@generator(
    inverse=_fatigue_quantile,
    tails=lambda left, right, alpha: (
        left.exponentiated(1 / alpha, 0.5),
        right.exponentiated(1 / alpha, 0.5),
    ),
    alpha=Parameter(spread=1),
)
def fatigue(w: Any, alpha: Any) -> Pair:
    """Birnbaum and Saunders' damage, (sqrt(x) - 1 / sqrt(x)) / alpha, which is normal."""
    return _twice_sinh_of_half(w) / alpha, ops.softplus(w) - w / 2 - ops.log(2 * alpha)


def _log_fall_of_erfcx(log_s: Any) -> Any:
    """Return the log of minus the slope of erfcx at s."""
    s = ops.exp(ops.minimum(log_s, math.log(_ASYMPTOTIC)))
    far = ops.maximum(log_s, math.log(_ASYMPTOTIC))
    r, series = ops.exp(-2 * far) / 2, 1.0
    for odd in range(15, 1, -2):
        series = 1 - odd * r * series
    direct = ops.log(2 / math.sqrt(math.pi) - 2 * s * ops.erfcx(s))
    return ops.where(
        log_s < math.log(_ASYMPTOTIC), direct, ops.log(series / math.sqrt(math.pi)) - 2 * far
    )


def _first_passage(t: Any, mu: Any, lam: Any) -> tuple[Any, Any, Any]:
    """Return log m, log h and m - h, where ``m = sqrt(lam x / 2) / mu`` and ``h = m mu / x``."""
    w, log_root = t - ops.log(mu), (ops.log(lam / 2) - ops.log(mu)) / 2
    return log_root + w / 2, log_root - w / 2, ops.exp(log_root) * _twice_sinh_of_half(w)


def _inverse_gaussian_log_density(t: Any, mu: Any, lam: Any) -> Any:
    _, log_h, score = _first_passage(t, mu, lam)
    return log_h - math.log(math.pi) / 2 - score * score


@generator(
    tails=lambda left, right, mu, lam: (
        left.exponentiated(lam / 2),
        right.exponentiated(lam / mu / mu / 2),
    ),
    log_density=_inverse_gaussian_log_density,
    mu=Parameter(anchor=1),
    lam=Parameter(anchor=1, spread=-2),
)
def inverse_gaussian(t: Any, mu: Any, lam: Any) -> Pair:
    """The time that a Brownian motion with drift takes to reach a level."""
    log_m, log_h, score = _first_passage(t, mu, lam)
    # In units of exp(-score^2) / 2, F is erfcx(h - m) + erfcx(m + h),
    # and S is erfcx(m - h) - erfcx(m + h). The smaller is computed first.
    early = score < -1
    close = log_h < math.log(_CLOSE) + ops.softplus(log_m)
    sign = ops.where(early, -1.0, 1.0)
    other = ops.erfcx(ops.exp(ops.minimum(kernels.log_sum(log_m, log_h), _LARGEST)))
    direct = ops.log(ops.where(close, 1.0, ops.erfcx(sign * score) - sign * other) / 2)
    bracket = ops.where(close, log_h + _log_fall_of_erfcx(log_m), direct)
    small = bracket - score * score
    large = ops.log1mexp(small)
    return sign * (large - small), log_h - math.log(math.pi) / 2 - bracket - large
