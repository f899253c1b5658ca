"""The standard generalized gamma law in Prentice's form, smooth through the normal at q = 0.

For q > 0, ``exp(q w) / q**2`` is a gamma variable with shape ``1 / q**2``; a negative q is its
mirror image. Near q = 0 that shape is too large for the incomplete gamma function, and the first
two terms of Temme's uniform expansion about the normal law take over.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from pymc_lindley.numerics import ops
from pymc_lindley.numerics.incomplete import Incomplete, gamma_log_odds
from pymc_lindley.numerics.kernels import HALF_LOG_TAU, stirling_remainder

# The expansion is used for q below the first, where its next term is under 1e-12, and for q w
# below the second. Beyond that the tail is so small that a continued fraction is quick.
_NEAR_NORMAL, _NEAR_CENTRE = 0.01, 0.5
# Below this the closed forms cancel, and these series in q w, or in Temme's eta, replace them.
_SMALL = 0.05
_EXCESS_SERIES = 1 / special.factorial(np.arange(2, 10))
_FIRST_TERM = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
_SECOND_TERM = (-1 / 540, -1 / 288, 1 / 378)
# Keeps the gamma shape finite at q = 0, and the powers of it that PyTensor's rewrites multiply out.
# It moves the log density by less than rounding.
_LEAST_SQUARE = 1e-15


def _excess(y: Any) -> Any:
    """Return ``(exp(y) - 1 - y) / y**2``."""
    near = (y < _SMALL) & (y > -_SMALL)
    small, large, series = ops.where(near, y, 0.0), ops.where(near, 1.0, y), 0.0
    for coefficient in _EXCESS_SERIES[::-1]:
        series = series * small + float(coefficient)
    return ops.where(near, series, (ops.expm1(large) - large) / (large * large))


def _log_peak(q: Any) -> Any:
    return -HALF_LOG_TAU - stirling_remainder(1 / (q * q + _LEAST_SQUARE))


def log_density(w: Any, q: Any) -> Any:
    """Return the log density at `w`."""
    return _log_peak(q) - w * w * _excess(q * w)


def _near_normal(w: Any, q: Any) -> tuple[Any, Any]:
    """Return the log odds and the log of their slope, by Temme's expansion."""
    score = w * np.sqrt(2 * _excess(q * w))
    eta, rise = q * score, np.expm1(q * w)
    small = np.abs(eta) < _SMALL
    first = np.where(small, polyval(eta, _FIRST_TERM), 1 / rise - 1 / eta)
    closed = eta**-3 - rise**-3 - rise**-2 - 1 / (12 * rise)
    second = np.where(small, polyval(eta, _SECOND_TERM), closed)
    # The smaller tail over the normal density at the score.
    sign = np.where(w < 0, -1.0, 1.0)
    mills = np.sqrt(np.pi / 2) * special.erfcx(sign * score / np.sqrt(2))
    log_ratio = np.log(mills + sign * q * (first + q * q * second)) - HALF_LOG_TAU
    smaller = log_ratio - score * score / 2
    larger = ops.log1mexp(smaller)
    return sign * (larger - smaller), _log_peak(q) - log_ratio - larger


def _log_density(w: Any, one_plus_q: Any) -> Any:
    return log_density(w, one_plus_q - 1)


def _log_odds(w: Any, one_plus_q: Any) -> tuple[Any, Any]:
    q = one_plus_q - 1
    odds, log_slope = np.empty((2, len(w)))
    near = (np.abs(q) < _NEAR_NORMAL) & (np.abs(q * w) < _NEAR_CENTRE)
    odds[near], log_slope[near] = _near_normal(w[near], q[near])
    w, q = w[~near], q[~near]
    found, far_slope = gamma_log_odds.log_odds(q * w - np.log(q * q), q**-2.0)
    odds[~near], log_slope[~near] = np.sign(q) * found, far_slope + np.log(np.abs(q))
    return odds, log_slope


_one_gamma = gamma_log_odds.scalar[0]


def _one(w: float, one_plus_q: float, unused: float) -> float:
    """Return the log odds at one point, or NaN near the normal law."""
    q = one_plus_q - 1
    return _one_gamma(q * w - np.log(q * q), q**-2.0, 0.0) if q >= _NEAR_NORMAL else np.nan


# An `Incomplete` is differentiated in the logarithm of a positive shape, here 1 + q.
_LOG_ODDS = Incomplete("prentice", _log_odds, _log_density, (_one, *gamma_log_odds.scalar))


def log_odds(w: Any, q: Any) -> tuple[Any, Any]:
    """Return the log odds of the cdf at `w`, and the log of their slope."""
    sign = ops.where(q < 0, -1.0, 1.0)
    odds, log_slope = _LOG_ODDS(sign * w, 1 + sign * q)
    return sign * odds, log_slope
