"""The baselines that are not linear on any scale."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.combination import LEAST_CHANCE, Defective
from pymc_lindley.distributions.core.generator import Generator, generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.core.tails import Tail, baseline_tails
from pymc_lindley.distributions.stages.linear import Pair
from pymc_lindley.numerics import incomplete, kernels, ops, prentice

# Past this log time, a multiple of time could overflow.
_LATEST = 600.0
# Below this logarithm, log1p(y) is y to the last digit.
_LINEAR = -40.0


def lindley_quantile(w: Any, beta: Any, gamma: Any) -> Any:
    """Return the log time at which `lindley` has the log cumulative hazard `w`."""
    p, q = gamma / (beta + gamma), beta / (beta + gamma)
    return w + kernels.log_lindley_stretch(w + ops.log(p + 1e-307), p, q) - ops.log(beta)


def lindley_tails(left: Tail, right: Tail, beta: float, gamma: float) -> tuple[Tail, Tail]:
    """Return the tails of `lindley`."""
    return left.raised(1, 2 * np.log(beta) - np.log(beta + gamma)), right.exponentiated(beta)


@generator(
    gives="cumhaz",
    inverse=lindley_quantile,
    tails=lindley_tails,
    log_density=kernels.lindley_log_density,
    beta=Parameter(anchor=-1),
    gamma=Parameter(anchor=-1, neutral=(1.0,)),
)
def lindley(t: Any, beta: Any, gamma: Any) -> Pair:
    """S = (1 + beta gamma x / (beta + gamma)) exp(-beta x)."""
    return kernels.lindley(t, beta, gamma)


@generator(
    gives="reversed",
    inverse=lambda v, beta, gamma: -lindley_quantile(-v, beta, gamma),
    tails=lambda left, right, beta, gamma: lindley_tails(right, left, beta, gamma)[::-1],
    log_density=lambda t, beta, gamma: kernels.lindley_log_density(-t, beta, gamma),
    beta=Parameter(anchor=1),
    gamma=Parameter(closed=True, anchor=1, neutral=(1.0, 0.0)),
)
def inverse_lindley(t: Any, beta: Any, gamma: Any) -> Pair:
    """The reciprocal of a `lindley` variable."""
    w, log_slope = kernels.lindley(-t, beta, gamma)
    return -w, log_slope


def _inverse_gamma2_quantile(v: Any) -> Any:
    held = ops.minimum(v, 80.0)
    return held - kernels.log_lindley_stretch(-held, 1.0, 0.0) + (v - held) / 2


@generator(
    gives="reversed",
    inverse=_inverse_gamma2_quantile,
    tails=lambda left, right: (left.exponentiated(), right.raised(2, -math.log(2))),
)
def inverse_gamma2(t: Any) -> Pair:
    """F = (1 + 1/x) exp(-1/x)."""
    y = ops.maximum(-t, -40.0)
    log_deficit = ops.log(kernels.deficit(y))
    return t - log_deficit - ops.minimum_shift(-t, -40.0), -ops.softplus(-y) - log_deficit


@generator(
    tails=lambda left, right: (left.squared_exponent(), right.squared_exponent()),
    log_density=lambda x: -kernels.HALF_LOG_TAU - x * x / 2,
    inverse=kernels.normal_quantile,
)
def normal(x: Any) -> Pair:
    """The standard normal law."""
    return kernels.normal_log_odds(x)


@generator(
    tails=lambda left, right, alpha, beta: (
        left.raised(alpha, alpha * np.log(beta) - math.lgamma(alpha + 1)),
        right.exponentiated(beta),
    ),
    log_density=lambda t, alpha, beta: incomplete.gamma_log_density(t + ops.log(beta), alpha),
    alpha=Parameter(spread=-2, neutral=(1.0,)),
    beta=Parameter(anchor=-1, spread=-2),
)
def gamma(t: Any, alpha: Any, beta: Any) -> Pair:
    """The gamma law with shape `alpha` and rate `beta`."""
    return incomplete.gamma_log_odds(t + ops.log(beta), alpha)


def _generalized_gamma_tails(left: Tail, right: Tail, Q: float) -> tuple[Tail, Tail]:
    if Q == 0:
        return left.squared_exponent(), right.squared_exponent()
    if Q < 0:
        return _generalized_gamma_tails(right, left, -Q)[::-1]
    a = Q**-2
    return left.raised(1 / Q, a * np.log(a) - math.lgamma(a + 1)), right.exponentiated(a, Q)


@generator(
    tails=_generalized_gamma_tails,
    log_density=lambda w, Q: prentice.log_density(w, Q),
    Q=Parameter(lower=-math.inf, neutral=(0.0, 1.0)),
)
def generalized_gamma(w: Any, Q: Any) -> Pair:
    """Prentice's law of a standardised log time: normal at Q = 0, extreme value at Q = 1."""
    return prentice.log_odds(w, Q)


def _gompertz_quantile(w: Any, shape: Any, rate: Any) -> Any:
    # x = log(1 + y) / shape with y = shape H / rate; a shape of 0 is the limit of a tiny one.
    log_size = ops.log(ops.maximum(abs(shape), 1e-300))
    log_y = w - ops.log(rate) + log_size
    held = ops.where(shape < 0, ops.minimum(ops.maximum(log_y, _LINEAR), 0.0), _LINEAR)
    falling = ops.log(-ops.log1mexp(held)) + ops.minimum_shift(log_y, _LINEAR)
    return ops.where(shape < 0, falling, ops.log_softplus(log_y)) - log_size


def _gompertz_tails(shape: float, rate: float) -> tuple[Tail, Tail]:
    return Tail(0, 1, np.log(rate)), Tail(math.inf) if shape > 0 else Tail(1, rate)


def _gompertz_cure(shape: Any, rate: Any) -> Any:
    return np.where(shape < 0, np.maximum(np.exp(np.divide(rate, shape)), LEAST_CHANCE), 0.0)


def gompertz_hazard(t: Any, shape: Any, rate: Any) -> Pair:
    """The hazard is rate exp(shape x)."""
    held = ops.minimum(t, _LATEST)
    growth = shape * ops.exp(held)
    value = ops.log(rate) + ops.where(shape < 0, held, t) + kernels.log_exprel(growth)
    return value, -kernels.log_exprel(-growth)


_GOMPERTZ = Defective.declare(
    gompertz_hazard,
    {"shape": Parameter(-math.inf, spread=-1, time_power=-1), "rate": Parameter(anchor=-1)},
    takes="odds",
    gives="cumhaz",
    inverse=_gompertz_quantile,
    tails=baseline_tails(_gompertz_tails),
    log_density=None,
    never=_gompertz_cure,
)
gompertz = Generator("gompertz", ("shape", "rate"), (Step(_GOMPERTZ, ("shape", "rate")),))


def _modified_weibull_tails(alpha: float, beta: float, theta: float) -> tuple[Tail, Tail]:
    if alpha == 1:
        return Tail(0, 1, np.log(beta + theta)), Tail(1, beta + theta)
    (low, low_rate), high = sorted([(1.0, beta), (alpha, theta)])
    return Tail(0, low, np.log(low_rate)), Tail(*high)


@generator(
    gives="cumhaz",
    tails=baseline_tails(_modified_weibull_tails),
    alpha=Parameter(spread=-1),
    beta=Parameter(anchor=-1),
    theta=Parameter(anchor=lambda p: -p["alpha"]),
)
def modified_weibull(t: Any, alpha: Any, beta: Any, theta: Any) -> Pair:
    """S = exp(-beta x - theta x^alpha)."""
    linear, curved = t + ops.log(beta), alpha * t + ops.log(theta)
    lead = curved - linear
    slope = ops.sigmoid(-lead) + alpha * ops.sigmoid(lead)
    return ops.logaddexp(linear, curved), ops.log(slope)


def _extended_lindley_cap(params: Mapping[str, Any]) -> Any:
    beta, theta = params["beta"], params["theta"]
    b = ops.where(beta < 1, beta, 0.5)
    below = ops.exp(b * ops.log1p(theta) + (1 - b) * (ops.log(b) - ops.log1p(-b)))
    return ops.where(beta < 1, below, ops.where(beta > 1, 0.0, 1 + theta))


def _extended_lindley_tails(alpha: float, beta: float, theta: float) -> tuple[Tail, Tail]:
    if beta < 1 or alpha == 0:
        left = Tail(0, beta, beta * np.log(theta))
    elif (linear := (beta == 1) - alpha / (1 + theta)) > 0:
        left = Tail(0, 1, np.log(theta * linear))
    else:
        left = Tail(0, 2, np.log(theta**2 / (2 + 2 * theta)))
    return left, Tail(beta, theta**beta)


@generator(
    gives="cumhaz",
    tails=baseline_tails(_extended_lindley_tails),
    alpha=Parameter(
        lower=-math.inf,
        upper=_extended_lindley_cap,
        closed=True,
        neutral=(1.0,),
        rule="<= cap(beta, theta), which keeps the hazard non-negative",
    ),
    beta=Parameter(spread=-1, neutral=(1.0,)),
    theta=Parameter(anchor=-1),
)
def extended_lindley(t: Any, alpha: Any, beta: Any, theta: Any) -> Pair:
    """S = (1 + theta x / (1 + theta))^alpha exp(-(theta x)^beta)."""
    y, log_c = t + ops.log(theta), -ops.log1p(theta)
    # Near zero with alpha > 0 the two terms cancel, and are combined by hand.
    near = (alpha > 0) & (y < 0)
    share = ops.where(near, alpha / (1 + theta), 0.0)
    gap = ops.where(near, ops.where(beta < 1, 1 - share, (1 + theta - alpha) / (1 + theta)), 1.0)
    on_edge = (gap <= 0) & (beta >= 1)
    held = ops.where(near, ops.where(on_edge & (y < -200), -200.0, y), -1.0)
    bend = share * ops.expm1(ops.where(near, 1 - beta, 0.0) * held)
    gap = ops.where(on_edge, 0.0, gap) - bend
    near_value = ops.log(gap + (share + bend) * kernels.deficit(held + log_c))
    near_rate = gap + (beta - 1) + (share + bend) * ops.sigmoid(held + log_c)
    near_rate = ops.where(near, near_rate, 1.0)

    weibull, log_term = beta * y, ops.log_softplus(y + log_c)
    weight = ops.where(near, 0.0, -alpha)
    top = ops.where(weight > 0, ops.maximum(weibull, log_term), weibull)
    first, second = ops.exp(weibull - top), weight * ops.exp(ops.minimum(log_term - top, 600.0))
    far_value = ops.log(first + second)
    far_rate = beta * first + second * ops.exp(ops.log_share(log_term))

    value = ops.where(near, weibull + near_value + (y - held), top + far_value)
    # At alpha = cap the hazard touches zero, and rounding must not take it below.
    log_rate = ops.log(ops.maximum(ops.where(near, near_rate, far_rate), 1e-300))
    return value, log_rate - ops.where(near, near_value, far_value)
