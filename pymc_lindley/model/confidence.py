"""Confidence levels, and intervals that are normal on a link scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.distributions.core.parameter import Parameter

# A level from this up to 100 is a percentage. A smaller one, such as 5, may be a slip for a tail.
_LEAST_PERCENTAGE = 50


def as_level(level: float) -> float:
    """Return a confidence level as a probability; 90 means 0.9."""
    if _LEAST_PERCENTAGE <= level < 100:
        return level / 100
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level}.")
    return level


def tail_shares(level: float, side: str) -> tuple[float, float]:
    """Return the chance that is to lie below each end of an interval."""
    level = as_level(level)
    shares = {
        "both": ((1 - level) / 2, (1 + level) / 2),
        "lower": (1 - level, 1.0),
        "upper": (0.0, level),
    }
    if side not in shares:
        raise ValueError(f"side must be 'both', 'lower' or 'upper', not {side!r}.")
    return shares[side]


def normal_multiplier(level: float) -> float:
    """Return the number of standard errors in half a two-sided interval."""
    return float(special.ndtri((1 + as_level(level)) / 2))


@np.errstate(all="ignore")
def normal_interval(value: Any, se: Any, level: float, domain: Parameter) -> tuple[Any, Any]:
    """Return the interval that is symmetric on the link scale of `domain`."""
    lower, upper = domain.bounds({})
    half = normal_multiplier(level) * se
    if domain.link != "identity":
        half = half / (value - lower) + half / (upper - value)
    eta = domain.to_link(value, {})
    low, high = (domain.from_link(eta + sign * half, {}) for sign in (-1, 1))
    return np.where(se == 0, value, low), np.where(se == 0, value, high)
