"""Nonparametric estimates of the cdf: empirical, Kaplan-Meier and Turnbull."""

from __future__ import annotations

import weakref
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes

_MOST_INTERVALS = 200_000
# A comparison asks for the same estimate once per family.
_CACHE: weakref.WeakKeyDictionary[Lifetimes, dict] = weakref.WeakKeyDictionary()


class TooManyIntervalsError(ValueError):
    """Turnbull's estimate would take too long."""


class Empirical(NamedTuple):
    """A cdf that rises to `cdf` somewhere between each `start` and `end`.

    It starts from `before`, is conditional on surviving to `origin`, and is known up to
    the time `last`.
    """

    name: str
    start: np.ndarray
    end: np.ndarray
    cdf: np.ndarray
    origin: float
    last: float
    before: float = 0.0

    def at(self, time: Any) -> np.ndarray:
        """Return the cdf, placing each rise at its `end`."""
        return np.append(self.before, self.cdf)[np.searchsorted(self.end, time, side="right")]


def _product_limit(time: Any, event: Any, weight: Any, entry: Any) -> tuple[np.ndarray, np.ndarray]:
    if entry is None and (weight == 1).all() and not event.all():
        from scipy import stats

        curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf
        rises = np.diff(curve.probabilities, prepend=0.0) > 0
        return curve.quantiles[rises], curve.probabilities[rises]
    # SciPy's estimate takes neither counts nor late entry.
    times, which = np.unique(time[event], return_inverse=True)
    failures = np.bincount(which, weight[event], len(times))

    def not_before(values: np.ndarray) -> np.ndarray:
        order = np.argsort(values)
        return np.append(weight[order][::-1].cumsum()[::-1], 0)[
            np.searchsorted(values[order], times)
        ]

    at_risk = not_before(time)
    if entry is not None:
        at_risk -= not_before(np.where(entry == time, np.nextafter(entry, -np.inf), entry))
    return times, 1 - np.cumprod(1 - failures / at_risk)


def _turnbull(lower: Any, upper: Any, weight: Any, entry: Any) -> tuple[np.ndarray, ...]:
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    # An exact failure is the interval that holds nothing else.
    opens = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    rows, which = np.unique(
        np.stack([opens, upper, np.minimum(entry, opens)]), axis=1, return_inverse=True
    )
    if rows.shape[1] > _MOST_INTERVALS:
        raise TooManyIntervalsError(
            f"Turnbull's estimate is limited to {_MOST_INTERVALS} distinct rows."
        )
    (opens, closes, entry), weight = rows, np.bincount(which.ravel(), weight)
    # Mass can sit only where an opening is followed at once by a closing or an entry.
    starts, stops = np.unique(opens), np.unique(np.append(closes, entry))
    ends = stops[np.searchsorted(stops, starts, side="right")]
    innermost = ends <= np.append(starts[1:], np.inf)
    starts, ends = starts[innermost], ends[innermost]
    size = len(starts)
    first, after = np.searchsorted(starts, opens), np.searchsorted(ends, closes, side="right")
    entered = np.bincount(np.searchsorted(starts, entry), weight, size + 1).cumsum()[:size]

    def survival(hazard: np.ndarray) -> np.ndarray:
        return np.append(1.0, np.cumprod(1 - hazard))

    def update(hazard: np.ndarray) -> tuple[np.ndarray, float]:
        curve = np.append(survival(hazard)[:-1], 0.0)
        chance = np.maximum(curve[first] - curve[after], 1e-300)
        share = weight / chance
        cover = (np.bincount(first, share, size + 1) - np.bincount(after, share, size + 1)).cumsum()
        failures = np.maximum(-np.diff(curve) * cover[:size], 0.0)
        at_risk = entered - (failures.cumsum() - failures)
        fit = weight @ np.log(chance / curve[np.searchsorted(starts, entry)])
        return np.clip(failures / np.maximum(at_risk, 1e-300), 1e-15, 1 - 1e-9), fit

    # EM on the hazards, which handles late entry, with Varadhan and Roland's extrapolation.
    hazard = np.minimum(1 / np.arange(size, 0, -1), 0.9)
    for _ in range(2000):
        one, _ = update(hazard)
        two, fit = update(one)
        r, v = np.log(one / hazard), np.log(two * hazard / one**2)
        length = np.sqrt(r @ r / max(v @ v, 1e-300))
        while length > 1.5:
            leap = hazard * np.exp(np.clip(2 * length * r + length**2 * v, -5, 5))
            leap, leap_fit = update(np.clip(leap, 1e-15, 1 - 1e-9))
            if leap_fit >= fit:
                two = leap
                break
            length /= 4
        change, hazard = np.abs(survival(two) - survival(hazard)).max(), two
        if change < 1e-9:
            break
    cdf = 1 - np.append(survival(hazard)[1:-1], 0.0)
    kept = np.isfinite(ends) & (np.diff(cdf, prepend=0.0) > 1e-8)
    return starts[kept], ends[kept], cdf[kept]


def empirical_cdf(data: Lifetimes, lowest: float = 0.0) -> Empirical:
    """Return the nonparametric maximum-likelihood cdf, for a support that starts at `lowest`."""
    cache = _CACHE.setdefault(data, {})
    if lowest not in cache:
        used = data.weight > 0
        lower, upper, weight = (array[used] for array in (*data.bounds(lowest), data.weight))
        entry = None if data.entry is None else data.entry[used]
        exact = lower == upper
        if (exact | (upper == np.inf)).all():
            name = "Empirical" if exact.all() and entry is None else "Kaplan-Meier"
            end, cdf = _product_limit(lower, exact, weight, entry)
            start = end
        else:
            name, (start, end, cdf) = "Turnbull", _turnbull(lower, upper, weight, entry)
        origin = lowest if entry is None else max(lowest, entry.min())
        last = np.where(upper == np.inf, lower, upper).max()
        cache[lowest] = Empirical(name, start, end, cdf, float(origin), float(last))
    return cache[lowest]
