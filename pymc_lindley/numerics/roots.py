"""Inverting an increasing function of the whole real line."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

# The ends of the real line, with room to subtract them.
_FARTHEST = 1e300


def invert(
    function: Callable[[Any], tuple[Any, Any]],
    target: Any,
    low: Any = -np.inf,
    high: Any = np.inf,
) -> np.ndarray:
    """Solve ``function(x) = target`` elementwise, between `low` and `high`.

    `function` returns its value and the logarithm of its slope. Newton steps are kept
    inside a bracket that is halved on an asinh scale, so any double can be reached.
    SciPy's ``elementwise.find_root`` uses no slope, and takes two to four times as long.
    """
    low, high = (np.clip(end, -_FARTHEST, _FARTHEST) for end in (low, high))
    x = np.clip(np.zeros(np.shape(target)), low, high)
    value, log_slope = function(x)
    target, value, x = np.broadcast_arrays(target, value, x)
    last = np.full(x.shape, np.inf)
    done = ~np.isfinite(target)
    for _ in range(200):
        below = np.where(np.isnan(value), x < 0, value < target)
        low, high = np.where(below, x, low), np.where(below, high, x)
        step = (target - value) * np.exp(-log_slope)
        newton = x + step
        # Bisect when Newton leaves the bracket or crawls, as it does on an exponential.
        trusted = (newton >= low) & (newton <= high) & (np.abs(step) <= 0.7 * last)
        # Far off, the slope may be all rounding error, and its step says nothing.
        trusted &= np.abs(value - target) < 1e3 * (1 + np.abs(target))
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        moved = np.where(trusted, newton, middle)
        last = np.abs(moved - x)
        x = np.where(done, x, moved)
        done = done | (last <= np.where(trusted, 1e-13, 4e-15) * np.maximum(np.abs(x), 1e-2))
        if done.all():
            break
        value, log_slope = function(x)
    return np.where(np.isfinite(target), x, target)
