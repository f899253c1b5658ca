"""The Lindley kernel and other pieces that cancel when written the obvious way."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, lift

HALF_LOG_TAU = 0.5 * float(np.log(2 * np.pi))


def _deficit_series(z: Any) -> Any:
    return z * (1 / 2 - z * (1 / 3 - z * (1 / 4 - z * (1 / 5 - z / 6))))


def _deficit_at(z: Any) -> Any:
    large = ops.maximum(z, 1e-3)
    small = _deficit_series(ops.minimum(z, 1e-3))
    return ops.where(z < 1e-3, small, 1 - ops.log1p(large) / large)


def _deficit_rule(y: Any, f: Any) -> tuple[Any, Any]:
    share = ops.sigmoid(y)
    slope = np.where(y < 45, share - f, 0.0)
    return slope, share * (1 - share) - slope


@ops.with_derivatives(_deficit_rule)
def deficit(y: Any) -> Any:
    """Return ``1 - log1p(z) / z`` at ``z = exp(y)``, to relative precision."""
    return _deficit_at(ops.exp(ops.minimum(y, 45.0)))


def _lindley_on_tensors(t: Any, beta: Any, gamma: Any) -> tuple[Any, Any]:
    """Return `lindley` with stated derivatives, and a logarithm that the next stage can skip."""
    scales, gamma = ops.tensor_scales(), gamma + 1e-307
    p, q = (scales.sealed(x / (beta + gamma)) for x in (gamma, beta))
    base, log_odds = t + ops.log(beta), ops.log(gamma) - ops.log(beta)
    z = p * scales.bounded_exp(base)
    rest = scales.sealed(1 / (1 + z))
    bracket, rate = q + p * _deficit_at(z), q + p * z * rest
    inverse, steep = scales.sealed(1 / bracket), scales.sealed(p * rest * rest / rate)
    slope, by_odds = rate * inverse, -p * q * rest * inverse
    value = scales.logarithm(bracket, base, (base, slope), (log_odds, by_odds))
    slopes = (base, 1 - slope + z * steep), (log_odds, -by_odds - q * steep)
    return value, scales.with_slopes(ops.log(slope), *slopes)


def lindley_log_density(t: Any, beta: Any, gamma: Any) -> Any:
    """Return the log density of log time under `lindley`."""
    constant = 2 * ops.log(beta) - ops.log(beta + gamma)
    # A graph keeps exp(t) of the data; a search goes far enough for it to overflow.
    decay = beta * ops.exp(t) if ops.is_tensor(t) else ops.exp(t + ops.log(beta))
    return constant + t + ops.softplus(t + ops.log(gamma + 1e-307)) - decay


def lindley(t: Any, beta: Any, gamma: Any) -> tuple[Any, Any]:
    """Return the log cumulative hazard at log time `t`, and the log of its slope.

    The survival function is ``(1 + z) exp(-beta x)`` with ``z = beta gamma x / (beta + gamma)``.
    """
    if ops.is_tensor(t, beta, gamma):
        return _lindley_on_tensors(t, beta, gamma)
    base = t + (ops.log(beta) - ops.log(beta + gamma))
    y = base + ops.log(gamma + 1e-307)
    bracket = ops.log(beta + gamma * deficit(y))
    return base + bracket, ops.log(beta + gamma * ops.sigmoid(y)) - bracket


def log_lindley_stretch(log_a: Any, p: Any, q: Any) -> Any:
    """Return ``log(r)``, where ``r * (q + p * deficit(log(a * r))) = 1`` and ``p + q = 1``.

    This inverts the kernel without Lambert's W, which overflows for a large rate and
    loses the lower tail. Arrays or tensors.
    """
    a = ops.exp(ops.minimum(log_a, 45.0))
    # Start from the quadratic that deficit ~ z / (2 + z) gives; it is within 20%.
    b = 2 * q - a
    root = abs(b) + ops.sqrt(b * b + 8 * a)
    r = ops.where(b > 0, 4 / root, root / ops.where(b > 0, 1.0, 2 * a))
    for _ in range(2):
        z = a * r
        inverse = 1 / (1 + z)
        slope = q + p * z * inverse
        step = (r * (q + p * _deficit_at(z)) - 1) / slope
        # Householder's fourth-order step: two of them reach double precision.
        shrink = a * inverse * step
        bend = p * inverse * shrink / slope
        r = r - step * (1 - bend / 2) / (1 - bend - bend * shrink / 3)
    return ops.log(r)


def _apart_from_nothing(a: Any, b: Any) -> tuple[Any, Any, Any]:
    """Return where two logarithms are both of zero, and harmless values for there."""
    nothing = (a <= -np.inf) & (b <= -np.inf)
    return nothing, ops.where(nothing, 0.0, a), ops.where(nothing, 0.0, b)


def log_sum(a: Any, b: Any) -> Any:
    """Return ``log(exp(a) + exp(b))``, where either term or both may be zero."""
    if ops.is_tensor(a, b):
        nothing, a, b = _apart_from_nothing(a, b)
        return ops.where(nothing, -np.inf, ops.logaddexp(a, b))
    if type(a) is not Jet and type(b) is not Jet:
        return np.logaddexp(a, b)
    # Fits of two components spend their time here, so the chain rule is applied in one pass.
    a, b = lift(a), lift(b)
    value = np.logaddexp(a.value, b.value)
    p, q = (np.fmax(np.exp(x.value - value), 0.0) for x in (a, b))
    mean = a * p + b * q
    lead = Jet(0.0, a.first, {}) - Jet(0.0, b.first, {})
    bent = Jet(0.0, {}, lead.chain(0.0, 1.0, p * q).second) + Jet(0.0, {}, mean.second)
    return Jet(value, mean.first, bent.second)


def pooled(log_weights: tuple[Any, Any], log_rates: tuple[Any, Any]) -> Any:
    """Return the log of the weighted mean of two rates, however small the weights."""
    _, a, b = _apart_from_nothing(*log_weights)
    lead = a - b
    return log_sum(log_rates[0] - ops.softplus(-lead), log_rates[1] - ops.softplus(lead))


def log_exprel(x: Any) -> Any:
    """Return ``log(expm1(x) / x)``, smoothly through zero."""
    size = ops.where(x < 0, -x, x)
    near = size < 0.05
    small = ops.where(near, x, 0.0)
    s = small * small
    series = small / 2 + s * (1 / 24 - s * (1 / 2880 - s / 181440))
    far = ops.maximum(x, 0.0) + ops.log_share(ops.log(ops.where(near, 1.0, size)))
    return ops.where(near, series, far)


def stirling_remainder(x: Any) -> Any:
    """Return ``gammaln(x)`` minus Stirling's approximation of it."""
    inverse = 1 / ops.maximum(x, 20.0)
    s = inverse * inverse
    series = inverse * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188))))
    small = ops.minimum(x, 20.0)
    direct = ops.gammaln(small + 1) - (small + 0.5) * ops.log(small) + small - HALF_LOG_TAU
    return ops.where(x < 20, direct, series)


def normal_log_odds(x: Any) -> tuple[Any, Any]:
    """Return the log odds of the standard normal cdf, and the log of its slope."""
    sign = ops.where(x < 0, -1.0, 1.0)
    mills = ops.log(ops.erfcx(sign * x * 0.5**0.5) / 2)
    small = mills - x * x / 2
    large = ops.log1mexp(small)
    return sign * (large - small), -HALF_LOG_TAU - mills - large


def normal_quantile(z: Any) -> Any:
    """Invert `normal_log_odds`, on arrays or tensors."""
    sign = ops.where(z < 0, -1.0, 1.0)
    return -sign * ops.ndtri_exp(-ops.softplus(sign * z))
