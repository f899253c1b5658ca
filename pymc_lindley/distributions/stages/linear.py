"""The linear stages: scales, rates and powers, of time or of a probability."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.generator import generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.numerics import ops

Pair = tuple[Any, Any]

SCALE = Parameter(anchor=1, neutral=(1.0,))
RATE = Parameter(anchor=-1, neutral=(1.0,))


def _shifted(left: Tail, right: Tail, by: float) -> tuple[Tail, Tail]:
    return left.raised(1, by), right.raised(1, -by)


def _raised(left: Tail, right: Tail, by: float) -> tuple[Tail, Tail]:
    return left.raised(by), right.raised(by)


def _unchanged(value: Any) -> Any:
    return value


def _relabel(**options: Any) -> Callable:
    return generator(inverse=_unchanged, **options)


@generator(
    inverse=lambda z, s: z + ops.log(s),
    tails=lambda left, right, s: _shifted(left, right, -np.log(s)),
    s=SCALE,
)
def scale(z: Any, s: Any) -> Pair:
    """Divide time, or the odds, by `s`."""
    return z - ops.log(s), 0.0


@generator(
    inverse=lambda z, r: z - ops.log(r),
    tails=lambda left, right, r: _shifted(left, right, np.log(r)),
    r=RATE,
)
def rate(z: Any, r: Any) -> Pair:
    """Multiply time, or the odds, by `r`."""
    return z + ops.log(r), 0.0


@generator(
    inverse=lambda z, k: z / k,
    tails=lambda left, right, k: _raised(left, right, k),
    k=Parameter(spread=-1, neutral=(1.0,)),
)
def power(z: Any, k: Any) -> Pair:
    """Raise time, or the odds, to the power `k`."""
    return k * z, ops.log(k)


@generator(
    inverse=lambda z, mu: z + mu,
    tails=lambda left, right, mu: _shifted(left, right, -mu),
    mu=Parameter(lower=-math.inf, anchor=1, spread=1),
)
def shift(z: Any, mu: Any) -> Pair:
    """Subtract a location."""
    return z - mu, 0.0


@generator(
    inverse=lambda z, sigma: z * sigma,
    tails=lambda left, right, sigma: _raised(left, right, 1 / sigma),
    sigma=Parameter(spread=1),
)
def divide(z: Any, sigma: Any) -> Pair:
    """Divide by a dispersion."""
    return z / sigma, -ops.log(sigma)


@_relabel(gives="cumhaz", tails=lambda left, right: (left, right.exponentiated()))
def exponential(t: Any) -> Pair:
    """F = 1 - exp(-x)."""
    return t, 0.0


@_relabel(gives="reversed", tails=lambda left, right: (left.exponentiated(), right))
def frechet(t: Any) -> Pair:
    """F = exp(-1/x)."""
    return t, 0.0


@_relabel(takes="cumhaz", tails=lambda left, right: (left, right.logarithmic()))
def hazard_clock(w: Any) -> Pair:
    """Use the cumulative hazard as the time of the next stage."""
    return w, 0.0


@generator(
    takes="reversed",
    gives="reversed",
    inverse=lambda v, a: v + ops.log(a),
    tails=lambda left, right, a: (left.raised(a), right.raised(1, np.log(a))),
    a=SCALE,
)
def exponentiated(v: Any, a: Any) -> Pair:
    """Raise the cdf to a power: F = G^a."""
    return v - ops.log(a), 0.0


@generator(
    takes="cumhaz",
    gives="cumhaz",
    inverse=lambda w, b: w - ops.log(b),
    tails=lambda left, right, b: (left.raised(1, np.log(b)), right.raised(b)),
    b=RATE,
)
def survival_power(w: Any, b: Any) -> Pair:
    """Raise the survival function to a power: F = 1 - (1 - G)^b."""
    return w + ops.log(b), 0.0


@generator(
    inverse=lambda z, delta: z + ops.log(2 * delta),
    tails=lambda left, right, delta: _shifted(left, right, -np.log(2 * delta)),
    delta=Parameter(anchor=1, neutral=(0.5, 1.0)),
)
def marshall_olkin_half_logistic(z: Any, delta: Any) -> Pair:
    """MO-HL-G: F = G / (G + 2 delta (1 - G)), which is Marshall-Olkin with tilt 2 delta."""
    return z - (ops.log(delta) + math.log(2)), 0.0
