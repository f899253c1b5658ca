"""The step to which times were recorded."""

from __future__ import annotations

import numpy as np

# Times that need more significant digits than this were computed, not recorded.
_MOST_DIGITS = 10
# How far arithmetic, such as a change of unit, may have moved a recorded time, relatively.
_ROUND_OFF = 1e-14
# A common factor of the times is their step only if chance would give it this rarely.
_COINCIDENCE = 0.01


def _converted_step(sizes: np.ndarray, digit: float) -> float:
    """Return a step that is no whole number of digits, as a month is in years or days; or 0."""
    gaps = np.diff(sizes, prepend=0.0)
    gaps = gaps[gaps > digit / 2]
    least = gaps[gaps < gaps.min() + 1.5 * digit].mean()
    whole = np.cumsum(np.rint(np.diff(sizes, prepend=0.0) / least))
    step = float(sizes @ whole / (whole @ whole))
    # Fitting the step uses up two of the times, and each other one is this near it by chance.
    chance = min(2 * digit / step, 1.0) ** max(len(gaps) - 2, 0)
    near = np.abs(sizes - whole * step).max() < digit
    return step if near and chance < _COINCIDENCE**2 else 0.0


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
            step = float(f"{factor if chance < _COINCIDENCE else 1}e{place}")
            return _converted_step(sizes, step) or step
    if step := _converted_step(sizes, sizes[-1] * 10.0**-_MOST_DIGITS):
        return step
    raise ValueError("The failure times show no rounding, so give the resolution.")


def shows_rounding(times: np.ndarray) -> bool:
    """Tell whether `times` show the step to which they were recorded."""
    try:
        recorded_resolution(times)
    except ValueError:
        return False
    return True


def finest_step(times: np.ndarray) -> float:
    """Return the step that `times` show or, if they show none, the least gap between them."""
    try:
        return recorded_resolution(times)
    except ValueError:
        if not times.any():
            raise ValueError("Every age is 0, so no unit was watched for any time.") from None
        return float(np.diff(np.unique(np.append(times, 0.0))).min())


@np.errstate(invalid="ignore")
def step_ends(times: np.ndarray, step: float, failures: np.ndarray) -> np.ndarray:
    """Return how long a unit lasted that was running at each of `times`, recorded in steps.

    A time that was recorded more finely than the `failures` moves only if one of them shares
    its step.
    """
    steps, marks = times / step, np.append(-np.inf, np.unique(failures))
    coarse = np.isclose(steps, np.rint(steps), rtol=_ROUND_OFF, atol=0)
    latest = np.where(coarse, times, marks[np.searchsorted(marks, times, side="right") - 1])
    return np.maximum(times, latest + step / 2)
