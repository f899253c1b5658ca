"""The changes of scale on tensors, in a form whose gradient is cheap.

A chain takes logarithms only for the next stage to exponentiate them. Here a value is also known
as ``log(factor) + offset``, with a factor of moderate size, so that its exponential needs no
logarithm first. The offset carries all that could overflow, and both tails stay exact. The
derivatives are stated, since PyTensor's own would repeat every division and every switch.
"""

from __future__ import annotations

import math
from typing import Any

import pytensor.tensor as pt
from pytensor.scalar import Add, Log, Neg, Sub
from pytensor.tensor.elemwise import DimShuffle

from pymc_lindley.numerics.tensor_ops import operation, sealed, with_slopes

# Offsets are held within this. A change of scale is linear beyond it for any factor within
# 1e48 of 1, and the powers of the exponential that a Hessian needs are still doubles.
REACH = 150.0
_SIGNS = {Add: (1, 1), Sub: (1, -1), Neg: (-1,)}


def logarithm(factor: Any, offset: Any, *slopes: tuple[Any, Any]) -> Any:
    """Return ``log(factor) + offset`` with these slopes, marked so that its parts can be found."""
    value = with_slopes(pt.log(factor) + offset, *slopes)
    value.tag.parts = sealed(factor), offset
    return value


def _split(x: Any) -> tuple[Any, Any]:
    """Return a factor, or None, and an offset with ``x = log(factor) + offset``."""
    if hasattr(x.tag, "parts"):
        return x.tag.parts
    if operation(x) is Neg and operation(x.owner.inputs[0]) is Neg:
        return _split(x.owner.inputs[0].owner.inputs[0])
    signs = _SIGNS.get(operation(x), ())
    if not signs or len(signs) != len(x.owner.inputs):
        return None, x
    factors, offsets = [], []
    for sign, (factor, offset) in zip(signs, map(_split, x.owner.inputs), strict=True):
        offsets.append(offset if sign > 0 else -offset)
        if factor is not None:
            factors.append(factor if sign > 0 else sealed(1 / factor))
    return (pt.mul(*factors), pt.add(*offsets)) if factors else (None, x)


def _times(factor: Any, x: Any) -> Any:
    return x if factor is None else sealed(factor * x)


def _at_most(offset: Any) -> Any:
    return pt.switch(offset > REACH, REACH, offset)


def _at_least(offset: Any) -> Any:
    return pt.switch(offset < -REACH, -REACH, offset)


def _excess(offset: Any) -> Any:
    return pt.switch(offset > REACH, offset - REACH, 0.0)


def _known_exp(x: Any) -> Any:
    """Return ``e**x`` if it has been computed, up to a parameter that multiplies it; or None."""
    if operation(x) is not Add or len(x.owner.inputs) != 2:
        return getattr(x.tag, "exponential", None)
    first, second = x.owner.inputs
    while isinstance(second.owner and second.owner.op, DimShuffle):  # a broadcast parameter
        second = second.owner.inputs[0]
    known = _known_exp(first) if operation(second) is Log else None
    return None if known is None else sealed(known) * pt.exp(x.owner.inputs[1])


def exp(x: Any) -> Any:
    """Return ``e**x``."""
    factor, offset = _split(x)
    if factor is None:
        return pt.exp(x)
    if (value := _known_exp(x)) is None:
        value = factor * pt.exp(offset)
    return with_slopes(value, (x, value))


def bounded_exp(x: Any) -> Any:
    """Return ``e**x`` held away from 0 and infinity, sharing its power with `cumhaz_to_odds`."""
    factor, offset = _split(x)
    return _times(factor, pt.switch(offset > REACH, math.exp(REACH), pt.exp(_at_least(offset))))


def _held_exp(x: Any) -> Any:
    """Return ``e**x``, or a huge number that is still finite."""
    factor, offset = _split(x)
    return _times(factor, pt.exp(_at_most(offset)))


def softplus(x: Any) -> Any:
    """Return ``log(1 + exp(x))``."""
    factor, offset = _split(x)
    if factor is None:
        return pt.softplus(x)
    odds = _held_exp(x)
    return with_slopes(pt.log1p(odds) + _excess(offset), (x, odds / (1 + odds)))


def _shrinking(value: Any, offset: Any, power: Any) -> tuple[Any, Any]:
    """Split a value that shrinks like `power`, the held ``exp(offset)``."""
    small = offset < 0
    return value / pt.switch(small, power, 1.0), pt.switch(small, offset, 0.0)


def odds_to_cumhaz(z: Any) -> tuple[Any, Any]:
    """Return ``log(softplus(z))`` and the log of its slope."""
    factor, offset = _split(z)
    exact, floor = pt.exp(_at_most(offset)), math.exp(-REACH)
    power = pt.switch(offset < -REACH, floor, exact)
    odds = _times(factor, power)
    hazard = pt.log1p(odds) + _excess(offset)
    survival = sealed(1 / (1 + odds))
    slope = sealed(odds * survival / hazard)
    value = logarithm(*_shrinking(hazard, offset, power), (z, slope))
    value.tag.exponential = pt.switch(offset < -REACH, _times(factor, exact), hazard)
    return value, with_slopes(pt.log(slope), (z, survival - slope))


def cumhaz_to_odds(w: Any) -> tuple[Any, Any]:
    """Return ``log(expm1(exp(w)))`` and the log of its slope."""
    factor, offset = _split(w)
    power = pt.exp(_at_least(offset))
    hazard = _times(factor, power)
    cdf = -pt.expm1(-hazard)
    slope = sealed(hazard / cdf)
    factor, offset = _shrinking(cdf, offset, power)
    # The log of the slope tends to w, which stays finite where the hazard overflows.
    far = hazard > REACH
    bend = pt.switch(far, 1.0, 1 - slope + hazard)
    log_slope = with_slopes(pt.switch(far, w, pt.log(slope)), (w, bend))
    return logarithm(factor, offset + hazard, (w, slope)), log_slope
