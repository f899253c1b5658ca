"""The step to which times were recorded."""

from __future__ import annotations

import numpy as np

# Times that need more significant digits than this were computed, not recorded.
_MOST_DIGITS = 10
# How far arithmetic, such as a change of unit, may have moved a recorded time, relatively.
_ROUND_OFF = 1e-14
# A common factor of the times is their step only if chance would give it this rarely.
_COINCIDENCE = 0.01


def recorded_resolution(times: np.ndarray) -> float:
    """Return the step that `times` show: their last digit, or a common factor such as 24."""
    sizes = np.unique(np.abs(times[times != 0]))
    if not len(sizes):
        raise ValueError("Every failure time is 0, so give the resolution.")
    first = int(np.log10(sizes[-1]) // 1)
    for place in range(first, first - _MOST_DIGITS, -1):
        steps = sizes / 10.0**place
        whole = np.rint(steps)
        if np.allclose(steps, whole, rtol=_ROUND_OFF, atol=0):
            factor = int(np.gcd.reduce(whole.astype(np.int64)))
            chance = float(factor) ** (1 - len(sizes))
            return float(f"{factor if chance < _COINCIDENCE else 1}e{place}")
    raise ValueError("The failure times show no rounding, so give the resolution.")


def finest_step(times: np.ndarray) -> float:
    """Return the step that `times` show or, if they show none, the least gap between them."""
    try:
        return recorded_resolution(times)
    except ValueError:
        if not times.any():
            raise ValueError("Every age is 0, so no unit was watched for any time.") from None
        return float(np.diff(np.unique(np.append(times, 0.0))).min())
