"""The operations that formulas are written in.

Each takes floats, NumPy arrays, jets or PyTensor tensors, and answers in kind. The
arithmetic operators and ``<``, ``<=``, ``>``, ``>=`` work on all of them too.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.numerics.jet import Jet, lift, select

__all__ = [
    "arcsin",
    "arctan",
    "betainc",
    "cos",
    "erf",
    "erfcx",
    "exp",
    "expm1",
    "gammainc",
    "gammaln",
    "log",
    "log1mexp",
    "log1p",
    "log_softplus",
    "logaddexp",
    "maximum",
    "minimum",
    "ndtr",
    "sigmoid",
    "sin",
    "softplus",
    "sqrt",
    "tan",
    "tanh",
    "where",
]

Unary = Callable[[Any], Any]

# The exponential of anything lower is about to underflow.
_UNDERFLOW = -700.0


def is_tensor(*values: Any) -> bool:
    """Tell whether any value is a PyTensor variable, without importing PyTensor."""
    for value in values:  # noqa: SIM110 - the loop is faster, and this is the hottest call
        if hasattr(value, "owner"):
            return True
    return False


def _tensors() -> Any:
    import pytensor.tensor

    return pytensor.tensor


def tensor_scales() -> Any:
    """Return the module of the forms that suit tensors, which imports PyTensor."""
    from pymc_lindley.numerics import tensor_scales

    return tensor_scales


def _library(x: Any, arrays: Any = np) -> Any:
    return _tensors() if hasattr(x, "owner") else arrays


def with_derivatives(rule: Callable[[Any, Any], tuple[Any, Any]]) -> Callable[[Unary], Unary]:
    """Extend a function to jets; ``rule(x, f(x))`` returns its two derivatives."""

    def decorate(function: Unary) -> Unary:
        @functools.wraps(function)
        def operation(x: Any) -> Any:
            if type(x) is not Jet:
                return function(x)
            value = function(x.value)
            return x.chain(value, *rule(x.value, value))

        return operation

    return decorate


def where(condition: Any, a: Any, b: Any) -> Any:
    """Choose elementwise. Give the unused branch a safe input, or its NaN reaches the gradient."""
    if is_tensor(condition, a, b):
        a, b = (x if is_tensor(x) else np.asarray(x, dtype=float) for x in (a, b))
        return _tensors().switch(condition, a, b)
    if type(a) is Jet or type(b) is Jet:
        return select(condition, lift(a), lift(b))
    return np.where(condition, a, b)


def _is_plain(a: Any, b: Any) -> bool:
    return not (type(a) is Jet or type(b) is Jet or is_tensor(a, b))


def maximum(a: Any, b: Any) -> Any:
    """Return the larger value; at a tie the derivative is that of `a`."""
    return np.maximum(a, b) if _is_plain(a, b) else where(a < b, b, a)


def minimum(a: Any, b: Any) -> Any:
    """Return the smaller value; at a tie the derivative is that of `a`."""
    return np.minimum(a, b) if _is_plain(a, b) else where(a > b, b, a)


def exp(x: Any) -> Any:
    """Return ``e**x``."""
    if type(x) is not Jet:
        return tensor_scales().exp(x) if hasattr(x, "owner") else np.exp(x)
    value = np.exp(x.value)
    result = x.chain(value, value, value)
    result.logarithm = x
    return result


def log(x: Any) -> Any:
    """Return the natural logarithm."""
    if type(x) is not Jet:
        return _library(x).log(x)
    if x.logarithm is not None:
        return x.logarithm
    return x.relative(1.0).chain(np.log(x.value), 1.0, -1.0)


@with_derivatives(lambda x, f: (1 / (1 + x), -1 / (1 + x) ** 2))
def log1p(x: Any) -> Any:
    """Return ``log(1 + x)``."""
    return _library(x).log1p(x)


@with_derivatives(lambda x, f: (np.exp(x),) * 2)
def expm1(x: Any) -> Any:
    """Return ``exp(x) - 1``."""
    return _library(x).expm1(x)


def _sigmoid_rule(x: Any, f: Any) -> tuple[Any, Any]:
    rest = sigmoid(-x)
    slope = f * rest
    return slope, slope * (rest - f)


@with_derivatives(_sigmoid_rule)
def sigmoid(x: Any) -> Any:
    """Return ``1 / (1 + exp(-x))``."""
    return _tensors().sigmoid(x) if is_tensor(x) else 1 / (1 + np.exp(-x))


def _softplus_rule(x: Any, f: Any) -> tuple[Any, Any]:
    slope = -np.expm1(-f)
    return slope, slope * np.exp(-f)


@with_derivatives(_softplus_rule)
def softplus(x: Any) -> Any:
    """Return ``log(1 + exp(x))``."""
    if is_tensor(x):
        return tensor_scales().softplus(x)
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def logaddexp(a: Any, b: Any) -> Any:
    """Return ``log(exp(a) + exp(b))``."""
    first = a > b
    high, low = where(first, a, b), where(first, b, a)
    return high + softplus(low - high)


def _log1mexp_rule(x: Any, f: Any) -> tuple[Any, Any]:
    slope = -1 / np.expm1(-x)
    return slope, slope * (1 - slope)


@with_derivatives(_log1mexp_rule)
def log1mexp(x: Any) -> Any:
    """Return ``log(1 - exp(x))`` for negative `x`."""
    if is_tensor(x):
        return _tensors().log1mexp(x)
    return np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def log_softplus_rule(x: Any, f: Any) -> tuple[Any, Any]:
    """Return the two derivatives of `log_softplus`, given its value."""
    h = np.exp(f) + 1e-300
    share = -np.expm1(-h)
    slope = share / h
    return slope, slope * (1 - share - slope)


@with_derivatives(log_softplus_rule)
def log_softplus(x: Any) -> Any:
    """Return ``log(log(1 + exp(x)))``, also where the inner term underflows."""
    return log(softplus(maximum(x, -40.0))) + minimum_shift(x, -40.0)


def minimum_shift(x: Any, floor: float) -> Any:
    """Return ``x - maximum(x, floor)``: how far below the floor `x` lies."""
    return np.minimum(x - floor, 0.0) if _is_plain(x, floor) else where(x < floor, x - floor, 0.0)


def log_share_rule(w: Any, f: Any) -> tuple[Any, Any]:
    """Return the two derivatives of `log_share`, given its value."""
    h = np.exp(np.minimum(w, 40.0))
    ratio = np.exp(-h - np.maximum(f, -40.0))
    return ratio - 1, ratio * (1 - h - ratio)


@with_derivatives(log_share_rule)
def log_share(w: Any) -> Any:
    """Return ``log((1 - exp(-h)) / h)`` at ``h = exp(w)``, to absolute precision."""
    negative = -1e-20 - exp(minimum(w, 40.0))
    return log(expm1(negative) / negative) + minimum_shift(-w, -40.0)


def _erfcx_rule(x: Any, f: Any) -> tuple[Any, Any]:
    slope = 2 * x * f - 2 / np.sqrt(np.pi)
    return slope, 2 * (f + x * slope)


@with_derivatives(_erfcx_rule)
def erfcx(x: Any) -> Any:
    """Return ``exp(x**2) * erfc(x)``."""
    return _library(x, special).erfcx(x)


@with_derivatives(lambda x, f: (special.digamma(x), special.zeta(2, x)))
def gammaln(x: Any) -> Any:
    """Return the logarithm of the gamma function."""
    return _library(x, special).gammaln(x)


@with_derivatives(lambda x, f: (0.5 / f, -0.25 / (f * x)))
def sqrt(x: Any) -> Any:
    """Return the square root."""
    return _library(x).sqrt(x)


@with_derivatives(lambda x, f: (np.cos(x), -f))
def sin(x: Any) -> Any:
    """Return the sine."""
    return _library(x).sin(x)


@with_derivatives(lambda x, f: (-np.sin(x), -f))
def cos(x: Any) -> Any:
    """Return the cosine."""
    return _library(x).cos(x)


@with_derivatives(lambda x, f: (1 + f * f, 2 * f * (1 + f * f)))
def tan(x: Any) -> Any:
    """Return the tangent."""
    return _library(x).tan(x)


@with_derivatives(lambda x, f: (np.cosh(x) ** -2, -2 * f * np.cosh(x) ** -2))
def tanh(x: Any) -> Any:
    """Return the hyperbolic tangent."""
    return _library(x).tanh(x)


@with_derivatives(lambda x, f: ((1 - x * x) ** -0.5, x * (1 - x * x) ** -1.5))
def arcsin(x: Any) -> Any:
    """Return the inverse sine."""
    return _library(x).arcsin(x)


@with_derivatives(lambda x, f: (1 / (1 + x * x), -2 * x / (1 + x * x) ** 2))
def arctan(x: Any) -> Any:
    """Return the inverse tangent."""
    return _library(x).arctan(x)


def _erf_rule(x: Any, f: Any) -> tuple[Any, Any]:
    slope = 2 / np.sqrt(np.pi) * np.exp(-x * x)
    return slope, -2 * x * slope


@with_derivatives(_erf_rule)
def erf(x: Any) -> Any:
    """Return the error function."""
    return _library(x, special).erf(x)


def _ndtr_rule(x: Any, f: Any) -> tuple[Any, Any]:
    slope = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    return slope, -x * slope


@with_derivatives(_ndtr_rule)
def ndtr(x: Any) -> Any:
    """Return the standard normal cdf."""
    return _tensors().erfc(-x / np.sqrt(2)) / 2 if is_tensor(x) else special.ndtr(x)


def gammainc(a: Any, x: Any) -> Any:
    """Return the cdf at `x` of the gamma law with shape `a` and scale 1.

    It takes no jets: a formula that calls it gets its derivatives when it is declared.
    """
    return (_tensors() if is_tensor(a, x) else special).gammainc(a, x)


def betainc(a: Any, b: Any, x: Any) -> Any:
    """Return the cdf at `x` of the beta law with shapes `a` and `b`, as `gammainc` does."""
    return (_tensors() if is_tensor(a, b, x) else special).betainc(a, b, x)


def ndtri_exp(y: Any) -> Any:
    """Return the standard normal quantile at ``exp(y)``, up to 1/2, of arrays or tensors."""
    if not is_tensor(y):
        return special.ndtri_exp(y)
    near = -np.sqrt(2) * _tensors().erfcinv(2 * exp(maximum(y, _UNDERFLOW)))
    # Further out, solve the tail's asymptotic series for x**2. Each pass gains three digits.
    square = start = -2 * minimum(y, _UNDERFLOW)
    for _ in range(4):
        r = 1 / square
        square = start - log(2 * np.pi * square) + 2 * log1p(-r * (1 - r * (3 - 15 * r)))
    return where(y < _UNDERFLOW, -sqrt(square), near)
