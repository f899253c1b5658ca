"""Nonparametric estimates of the cdf: Kaplan-Meier, Nelson-Aalen, Lynden-Bell and Turnbull."""

from __future__ import annotations

import weakref
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.cumulative import mean_cumulative
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError, turnbull

# A comparison asks for the same estimate once per family.
_CACHE: weakref.WeakKeyDictionary[Lifetimes, dict] = weakref.WeakKeyDictionary()


class Empirical(NamedTuple):
    """A cdf that rises to `cdf` somewhere between each `start` and `end`.

    It starts from `before`, is conditional on surviving to `origin` and on failing by
    `cutoff`, and is known up to the time `last`. So it estimates
    ``(F(t) - F(origin)) / (F(cutoff) - F(origin))``, where ``F(inf)`` is 1.
    """

    name: str
    start: np.ndarray
    end: np.ndarray
    cdf: np.ndarray
    origin: float
    last: float
    before: float = 0.0
    cutoff: float = np.inf

    def at(self, time: Any) -> np.ndarray:
        """Return the cdf, placing each rise at its `end`."""
        return np.append(self.before, self.cdf)[np.searchsorted(self.end, time, side="right")]


def _product_limit(time: Any, event: Any, weight: Any, entry: Any) -> tuple[np.ndarray, np.ndarray]:
    # SciPy's estimate takes neither counts nor late entry, and is slow on a million rows.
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


def _lynden_bell(time: Any, weight: Any, cutoff: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return Kaplan-Meier's estimate in reversed time, in which a cutoff is an entry."""
    entry = np.nextafter(-cutoff, -np.inf)  # a unit can fail at its cutoff, though not at entry
    times, later = _product_limit(-time, np.ones(len(time), bool), weight, entry)
    cdf = np.append(1 - later[-2::-1], 1.0)
    return -times[::-1][cdf > 0], cdf[cdf > 0]


def _estimate(data: Lifetimes, lowest: float) -> Empirical:
    if data.repair == "minimal":
        # The law is that of a first failure. Kaplan-Meier's would end once few units are watched.
        age, mean, _, origin, last = mean_cumulative(data)
        return Empirical("Nelson-Aalen", age, age, -np.expm1(-mean), origin, last)
    used = data.weight > 0
    lower, upper, weight = (array[used] for array in (*data.bounds(lowest), data.weight))
    entry = None if data.entry is None else data.entry[used]
    cutoff = np.full(len(lower), np.inf) if data.cutoff is None else data.cutoff[used]
    origin = lowest if entry is None else max(lowest, entry.min())
    last = np.where(upper == np.inf, lower, upper).max()
    exact = lower == upper
    if (exact | (upper == np.inf)).all() and cutoff.min() >= upper.max():
        name = "Empirical" if exact.all() and entry is None else "Kaplan-Meier"
        end, cdf = _product_limit(lower, exact, weight, entry)
        start = end
    elif exact.all() and (entry is None or entry.max() < lower.min()):
        name, (end, cdf) = "Lynden-Bell", _lynden_bell(lower, weight, cutoff)
        start = end
    else:
        name, (start, end, cdf) = "Turnbull", turnbull(lower, upper, weight, entry, cutoff)
    return Empirical(name, start, end, cdf, float(origin), float(last), cutoff=float(cutoff.max()))


def empirical_cdf(data: Lifetimes, lowest: float = 0.0) -> Empirical:
    """Return the nonparametric maximum-likelihood cdf, for a support that starts at `lowest`."""
    cache = _CACHE.setdefault(data, {})
    if lowest not in cache:
        try:
            cache[lowest] = _estimate(data, lowest)
        except NoEstimateError as error:
            cache[lowest] = str(error)  # its traceback would keep the data alive
    if isinstance(cache[lowest], str):
        raise NoEstimateError(cache[lowest])
    return cache[lowest]
