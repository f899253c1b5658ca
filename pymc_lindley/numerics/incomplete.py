"""Log odds of the incomplete beta and gamma functions, exact far into both tails.

Derivatives in the point are analytic. Derivatives in the shapes are central
differences, good to about 1e-10 (first) and 1e-8 (second).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, compose, lift
from pymc_lindley.numerics.kernels import HALF_LOG_TAU, stirling_remainder

# Below this SciPy's values near underflow, and a continued fraction takes over.
_TINY = 1e-200
# An upper tail below this loses more than two digits as 1 - cdf, and is computed by itself.
_CANCELS = 1e-2
# The steps at which each difference's rounding and truncation errors balance.
_FIVE_POINT_STEP, _TWO_POINT_STEP = 4e-3, 2e-5
# The forms for one number give up after this many terms, which shapes of about 1e4 need.
_MOST_TERMS = 1000


def beta_log_density(z: Any, a: Any, b: Any) -> Any:
    """Return the log density of the log odds `z` of a beta variable."""
    centre = ops.log(a) - ops.log(b)
    offset = z - centre
    near = (offset < 1) & (offset > -1)
    close = ops.where(near, offset, 0.0)

    def fall(sign: float) -> Any:
        # softplus(z) - softplus(centre), whose rounding error a large shape would multiply.
        exact = ops.log1p(ops.sigmoid(sign * centre) * ops.expm1(sign * close))
        return ops.where(near, exact, ops.softplus(sign * z) - ops.softplus(sign * centre))

    remainder = stirling_remainder(a + b) - stirling_remainder(a) - stirling_remainder(b)
    peak = (ops.log(a) - ops.softplus(centre)) / 2 - HALF_LOG_TAU + remainder
    return peak - a * fall(-1.0) - b * fall(1.0)


def gamma_log_density(t: Any, a: Any) -> Any:
    """Return the log density of the logarithm `t` of a unit-rate gamma variable."""
    offset = t - ops.log(a)
    peak = ops.log(a) / 2 - HALF_LOG_TAU - stirling_remainder(a)
    return peak + a * (offset - ops.expm1(offset))


def _continued_fraction(start: Any, term: Callable[[int], tuple[Any, Any]]) -> Any:
    """Evaluate ``start + a1 / (b1 + a2 / (b2 + ...))`` by Lentz's method."""
    value, c, d = start, start, 0.0
    for index in range(1, 400):
        a, b = term(index)
        d = 1 / (b + a * d)
        c = b + a / c
        value = value * (c * d)
        if not np.any(np.abs(c * d - 1) > 1e-15):
            break
    return value


def _beta_far_slope(z: Any, a: Any, b: Any) -> Any:
    """Return the log of the density over the cdf, far in the lower tail."""
    # In the odds, not the probability, so that a point next to 1 keeps its digits.
    odds = np.exp(z)

    def term(index: int) -> tuple[Any, float]:
        m = index // 2
        top = m * (a + b + m - 1) if index % 2 == 0 else (a + m) * (m + 1 - b)
        return top / (a + index - 1) * odds / (a + index), 1.0

    fraction = _continued_fraction(np.ones_like(z), term)
    return np.log(a * fraction) - ops.softplus(z)


def _beta_log_odds(z: Any, a: Any, b: Any) -> Any:
    # Mirror so that the point is at most 1/2, where a double holds it exactly.
    flip = z > 0
    z, a, b = -np.abs(z), np.where(flip, b, a), np.where(flip, a, b)
    # Further out the cdf is a pure power, and the point itself would underflow.
    held = np.maximum(z, -700.0)
    x = special.expit(held)
    low = special.betainc(a, b, x)
    high = 1 - low
    close = high < _CANCELS
    high[close] = special.betaincc(a[close], b[close], x[close])
    log_low = np.where(close, np.log1p(-high), np.log(low)) + a * (z - held)
    log_high = np.where(z < held, ops.log1mexp(log_low), np.log(high))
    far_slope = np.full(z.shape, np.nan)
    for target, lost, args in (
        (log_low, low < _TINY, (z, a, b)),
        (log_high, (high < _TINY) & (z == held), (-z, b, a)),
    ):
        if lost.any():
            point = [v[lost] for v in args]
            far_slope[lost] = _beta_far_slope(*point)
            target[lost] = beta_log_density(*point) - far_slope[lost]
    log_low[np.isneginf(z)] = -np.inf
    return np.where(flip, log_high - log_low, log_low - log_high), far_slope


def _gamma_log_odds(t: Any, a: Any) -> Any:
    held = np.maximum(t, -700.0)
    x = np.exp(held)
    low = special.gammainc(a, x)
    high = 1 - low
    close = high < _CANCELS
    high[close] = special.gammaincc(a[close], x[close])
    log_low = np.where(high < 0.5, np.log1p(-high), np.log(low)) + a * (t - held)
    log_high = np.where(t < held, ops.log1mexp(log_low), np.log(high))
    far_slope = np.full(t.shape, np.nan)
    if (lost := (low < _TINY) & np.isfinite(t)).any():
        s, y = a[lost], x[lost]
        fraction = _continued_fraction(s - y, lambda i: (i * y, s - y + i))
        far_slope[lost] = np.log(fraction)
        log_low[lost] = gamma_log_density(t[lost], s) - far_slope[lost]
    if (lost := (high < _TINY) & np.isfinite(x) & (x > 1)).any():
        s, y = a[lost], x[lost]
        fraction = _continued_fraction(y + 1 - s, lambda i: (i * (s - i), y + 2 * i + 1 - s))
        far_slope[lost] = np.log(fraction)
        log_high[lost] = gamma_log_density(t[lost], s) - far_slope[lost]
    return log_low - log_high, np.where(t > 700, t, far_slope)


def _odds_of_a_tail(log_tail: float) -> float:
    """Return the log odds of one tail; NaN if the other would lose its digits."""
    rest = -math.expm1(log_tail)
    return log_tail - math.log(rest) if rest > _CANCELS else math.nan


def _one_beta(z: float, a: float, b: float) -> float:
    """Return the log odds at one point, as the density over a continued fraction (DLMF 8.17.22)."""
    # The fraction converges quickly on the near side of the mean.
    sign = 1.0
    if z > math.log((a + 1) / (b + 1)):
        sign, z, a, b = -1.0, -z, b, a
    x = ops.sigmoid(z)
    fraction, c, d = 1.0, 1.0, 0.0
    for index in range(1, _MOST_TERMS):
        m = index // 2
        top = m * (b - m) if index % 2 == 0 else -(a + m) * (a + b + m)
        term = top * x / ((a + index - 1) * (a + index))
        d = 1 / (1 + term * d)
        c = 1 + term / c
        fraction *= c * d
        if not abs(c * d - 1) > 1e-15:
            return sign * _odds_of_a_tail(beta_log_density(z, a, b) - math.log(a * fraction))
    return math.nan


def _one_gamma(t: float, a: float, unused: float) -> float:
    """Return the log odds at one point, from the tail on its side of the mean.

    The lower tail is the density times a series (DLMF 8.7.1), and the upper tail is the density
    over the continued fraction of `_gamma_log_odds`.
    """
    x = math.exp(t)
    if x < a + 1:
        term = total = 1 / a
        for index in range(1, _MOST_TERMS):
            term *= x / (a + index)
            total += term
            if not term > 1e-17 * total:
                return _odds_of_a_tail(gamma_log_density(t, a) + math.log(total))
        return math.nan
    fraction, c, d = x + 1 - a, x + 1 - a, 0.0
    for index in range(1, _MOST_TERMS):
        top, bottom = index * (a - index), x + 2 * index + 1 - a
        d = 1 / (bottom + top * d)
        c = bottom + top / c
        fraction *= c * d
        if not abs(c * d - 1) > 1e-15:
            return -_odds_of_a_tail(gamma_log_density(t, a) - math.log(fraction))
    return math.nan


def _width(least_log_shape: Any) -> Any:
    """Return the scale of a step in the log shapes, which concentrate the law as they grow."""
    return 1 / np.sqrt(1 + np.exp(least_log_shape))


def _two_point_step(least_log_shape: Any) -> Any:
    return _TWO_POINT_STEP * _width(least_log_shape)


_SHARED = (_odds_of_a_tail, _width, stirling_remainder)


@dataclass(frozen=True)
class Incomplete:
    """The log odds of a cdf that has no closed form, on every back end.

    `log_odds` also returns the log slope far in the tails (NaN elsewhere), where dividing the
    density by the tail probability would cancel.

    `scalar` is for Numba: the log odds at one point and two shapes (NaN leaves the point to
    `log_odds`), followed by the functions that this calls.
    """

    name: str
    log_odds: Callable[..., Any]
    log_density: Callable[..., Any]
    scalar: tuple[Callable[..., Any], ...] = ()

    step = staticmethod(_two_point_step)

    def __call__(self, x: Any, *shapes: Any) -> tuple[Any, Any]:
        """Return the log odds at `x` and the log of their slope."""
        inputs = [x, *(ops.log(shape) for shape in shapes)]
        if ops.is_tensor(*inputs):
            from pymc_lindley.numerics.numba_incomplete import IncompleteOp

            z = IncompleteOp(self)(*inputs)
        elif any(type(v) is Jet for v in inputs):
            jets = [lift(v) for v in inputs]
            z = compose(self.jet(*(v.value for v in jets)), jets)
        else:
            z, far_slope = self._at(x, *shapes)
            return z, np.where(np.isnan(far_slope), self.log_slope(z, x, *shapes), far_slope)
        return z, self.log_slope(z, x, *shapes)

    def _at(self, *inputs: Any) -> Any:
        arrays = np.broadcast_arrays(*inputs)
        results = self.log_odds(*(v.astype(float).ravel() for v in arrays))
        return [result.reshape(arrays[0].shape) for result in results]

    def log_slope(self, z: Any, x: Any, *shapes: Any) -> Any:
        """Return the log of the slope at `x`, where the log odds are `z`."""
        return self.log_density(x, *shapes) + ops.softplus(z) + ops.softplus(-z)

    def value(self, x: Any, *log_shapes: Any) -> Any:
        """Return the log odds on arrays, given the logarithms of the shapes."""
        return self._at(x, *(np.exp(s) for s in log_shapes))[0]

    def slope(self, index: int, *inputs: Any) -> Any:
        """Return the derivative of `value` in the log shape that is input `index`."""
        step = self.step(np.minimum(inputs[1], inputs[-1]))
        up, down = (
            self.value(*(x + move if i == index else x for i, x in enumerate(inputs)))
            for move in (step, -step)
        )
        return (up - down) / (2 * step)

    def jet(self, x: Any, *log_shapes: Any) -> Jet:
        """Return `value` with its derivatives; variable 0 is `x`."""
        z = self.value(x, *log_shapes)
        step = _FIVE_POINT_STEP * _width(np.minimum(log_shapes[0], log_shapes[-1]))
        indices = range(1, len(log_shapes) + 1)

        def along(*moving: int) -> tuple[Any, Any]:
            far_down, down, up, far_up = (
                self.value(x, *(s + m * step * (i in moving) for i, s in enumerate(log_shapes, 1)))
                - z
                for m in (-2, -1, 1, 2)
            )
            slope = (8 * (up - down) - (far_up - far_down)) / (12 * step)
            return slope, (16 * (up + down) - (far_up + far_down)) / (12 * step**2)

        first, second = {}, {}
        for i in indices:
            first[i], second[i, i] = along(i)
        for i, j in itertools.combinations(indices, 2):
            second[i, j] = (along(i, j)[1] - second[i, i] - second[j, j]) / 2
        shapes = [ops.exp(Jet.variable(s, i)) for i, s in enumerate(log_shapes, 1)]
        first[0] = np.exp(self.log_slope(z, x, *(s.value for s in shapes)))
        log_slope = self.log_slope(Jet(z, first, {}), Jet.variable(x, 0), *shapes)
        for i, d in log_slope.first.items():
            second[0, i] = first[0] * d
        return Jet(z, first, second)


beta_log_odds = Incomplete(
    "beta", _beta_log_odds, beta_log_density, (_one_beta, beta_log_density, *_SHARED)
)
gamma_log_odds = Incomplete(
    "gamma", _gamma_log_odds, gamma_log_density, (_one_gamma, gamma_log_density, *_SHARED)
)
