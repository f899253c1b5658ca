"""Goodness of fit."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.printing import Printable
from pymc_lindley.numerics.kernels import normal_quantile

STATISTICS = ("ks", "w_star", "a_star")
# In a large sample KS looks at this many steps, and then only where the largest gap can be.
_KS_PROBES = 10_000
# W* and A* go through the units one by one.
_MOST_UNITS = 2e7


@dataclass(frozen=True, repr=False)
class Goodness(Printable):
    """Distances between a fitted distribution and the data. NaN means not applicable.

    Attributes
    ----------
    ks : float
        The largest gap between the fitted cdf and the empirical, Kaplan-Meier or Turnbull one.
    ks_p : float
        Kolmogorov's asymptotic p-value, as the papers give it. It ignores that the
        parameters were estimated, and so is too large.
    w_star, a_star : float
        Chen and Balakrishnan's forms of the Cramer-von Mises and Anderson-Darling statistics.
    ks_p_boot, w_star_p_boot, a_star_p_boot : float
        Parametric bootstrap p-values, which allow for estimation and censoring.
    replicates : int
        How many replicates those rest on.
    reason : str
        Why statistics are NaN.
    """

    n: float
    ks: float = math.nan
    ks_p: float = math.nan
    w_star: float = math.nan
    a_star: float = math.nan
    ks_p_boot: float = math.nan
    w_star_p_boot: float = math.nan
    a_star_p_boot: float = math.nan
    replicates: int = 0
    reason: str = ""

    @property
    def ks_p_exact(self) -> float:
        """`ks_p` from the finite-sample law of the statistic, with the same caveat."""
        from scipy.stats import kstwo

        return math.nan if math.isnan(self.ks_p) else float(kstwo.sf(self.ks, int(self.n)))

    def calibrated(self, table: pd.DataFrame) -> Goodness:
        """Add p-values, given the statistics of bootstrap replicates."""
        changes: dict = {"replicates": int(table["ks"].count())}
        for name in STATISTICS:
            if not math.isnan(value := getattr(self, name)) and table[name].count():
                changes[f"{name}_p_boot"] = ((table[name] >= value).sum() + 1) / (
                    table[name].count() + 1
                )
        if lost := len(table) - changes["replicates"]:
            changes["reason"] = f"{self.reason} {lost} replicates had no fit.".strip()
        return dataclasses.replace(self, **changes)

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        table = pd.DataFrame(
            {
                "statistic": [self.ks, self.w_star, self.a_star],
                "p ignoring estimation": [self.ks_p, math.nan, math.nan],
                "p by bootstrap": [self.ks_p_boot, self.w_star_p_boot, self.a_star_p_boot],
            },
            ["KS", "W*", "A*"],
        )
        return [table if self.replicates else table.iloc[:, :2], self.reason]


def residuals(law: Frozen, data: Lifetimes, repair: str | None = None) -> Lifetimes:
    """Return the Cox-Snell residuals, which are unit exponential if each row follows `law`.

    Under minimal `repair`, by default that of the data, each counts from the start of its spell.
    """
    times = data.bounds(law.family.support[0])
    lower, upper = map(law.cumulative_hazard, times)
    # A cured unit's hazard stays finite, but a unit that has not failed has no upper bound.
    upper = np.where(times[1] == np.inf, np.inf, upper)
    entry = None if data.entry is None else law.cumulative_hazard(data.entry)
    if (repair or data.repair) == "minimal" and entry is not None:
        lower, upper, entry = np.maximum(lower - entry, 0.0), np.maximum(upper - entry, 0.0), None
    cutoff = None
    if data.cutoff is not None:
        cutoff = np.where(data.cutoff == np.inf, np.inf, law.cumulative_hazard(data.cutoff))
    return Lifetimes.intervals(lower, upper, entry=entry, weight=data.weight, cutoff=cutoff)


def beside(law: Frozen, data: Lifetimes) -> tuple[Empirical, Callable[[ArrayLike], np.ndarray]]:
    """Return the nonparametric cdf, and the function that it estimates if `law` is right.

    Under truncation that is the cdf of the units that could be seen. If `law` has one element
    per row, both are those of the Cox-Snell residuals.
    """
    if law.shape:
        law, data = Exponential.freeze(1.0), residuals(law, data)
    estimate = empirical_cdf(data, law.family.support[0])
    offset = law.logsf(estimate.origin) if estimate.origin > law.family.support[0] else 0.0

    def since_entry(time: ArrayLike) -> np.ndarray:
        return np.maximum(-np.expm1(law.logsf(time) - offset), 0.0)

    seen = 1.0 if estimate.cutoff == np.inf else since_entry(estimate.cutoff)
    return estimate, lambda time: since_entry(time) / seen


def _ks(law: Frozen, data: Lifetimes) -> float:
    estimate, expected = beside(law, data)
    size = len(estimate.cdf)

    def gaps(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how far the fit is above the estimate before some steps, and below it after."""
        before = np.where(steps > 0, estimate.cdf[steps - 1], 0.0)
        start, end = np.split(expected(np.append(estimate.start[steps], estimate.end[steps])), 2)
        return start - before, estimate.cdf[steps] - end

    stride = 1 + size // _KS_PROBES
    probes = np.unique(np.append(np.arange(0, size, stride), np.arange(size)[-1:]))
    found = np.abs(gaps(probes))
    largest = found.max(initial=abs(expected(estimate.last) - estimate.at(estimate.last)))
    if stride > 1:
        # Both curves rise, so between two probes the gap grows by at most the estimate's rise.
        reach = np.maximum(found.max(axis=0)[:-1], found.max(axis=0)[1:])
        near = probes[:-1][reach + np.diff(estimate.cdf[probes]) > largest]
        steps = np.minimum(near[:, None] + np.arange(stride), size - 1).ravel()
        largest = np.abs(gaps(steps)).max(initial=largest)
    return float(largest)


def _starred(law: Frozen, data: Lifetimes) -> tuple[float, float]:
    time = np.sort(data.lower[data.unit_rows()])
    n, rank = len(time), 2 * np.arange(len(time)) + 1
    score = normal_quantile(law.logcdf(time) - law.logsf(time))
    score = (score - score.mean()) / score.std(ddof=1)
    w = ((special.ndtr(score) - rank / (2 * n)) ** 2).sum() + 1 / (12 * n)
    a = -n - rank @ (special.log_ndtr(score) + special.log_ndtr(-score[::-1])) / n
    return float(w * (1 + 0.5 / n)), float(a * (1 + 0.75 / n + 2.25 / n**2))


@np.errstate(all="ignore")
def measure(law: Frozen, data: Lifetimes, repair: str | None = None) -> Goodness:
    """Compare `law`, which may have one element per row, with the data.

    `repair` is for spells that have lost their units, as redrawn ones have.
    """
    if (repair or data.repair) == "minimal":
        # The first failure's cdf is 1 at most of the ages, and would show nothing there.
        reason = (
            "Under minimal repair KS compares the hazard gathered between one failure and the next "
            "with an exponential law. Its usual p-value, W* and A* do not apply."
        )
        gaps = measure(Exponential.freeze(1.0), residuals(law, data, "minimal"))
        return Goodness(data.n, gaps.ks, reason=reason)
    if data.unit is not None:  # what follows counts rows
        data = data.rebuilt(slice(None), unit=None)
    if law.shape:
        law, data = Exponential.freeze(1.0), residuals(law, data)
    try:
        ks = _ks(law, data)
    except NoEstimateError as error:
        return Goodness(data.n, reason=str(error))
    late = data.entry is not None and (data.entry > law.family.support[0]).any()
    cut = data.cutoff is not None and (data.cutoff < np.inf).any()
    if late or cut or (data.lower != data.upper)[data.weight > 0].any():
        reason = (
            "The data are censored or truncated, so KS is the distance to the nonparametric "
            "estimate. Its usual p-value, W* and A* need a complete sample."
        )
        return Goodness(data.n, ks, reason=reason)
    ks_p = float(special.kolmogorov(ks * math.sqrt(data.n)))
    if (data.weight % 1).any() or data.n > _MOST_UNITS or np.ptp(data.lower[data.weight > 0]) == 0:
        reason = "W* and A* need whole counts, two distinct times and at most 2e7 units."
        return Goodness(data.n, ks, ks_p, reason=reason)
    return Goodness(data.n, ks, ks_p, *_starred(law, data))
