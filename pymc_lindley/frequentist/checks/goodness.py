"""Goodness of fit."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.printing import Printable
from pymc_lindley.numerics.kernels import normal_quantile

STATISTICS = ("ks", "w_star", "a_star")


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
        table = pd.DataFrame(
            {
                "statistic": [self.ks, self.w_star, self.a_star],
                "p ignoring estimation": [self.ks_p, math.nan, math.nan],
                "p by bootstrap": [self.ks_p_boot, self.w_star_p_boot, self.a_star_p_boot],
            },
            ["KS", "W*", "A*"],
        )
        return [table if self.replicates else table.iloc[:, :2], self.reason]


def residuals(law: Frozen, data: Lifetimes) -> Lifetimes:
    """Return the Cox-Snell residuals, which are unit exponential if each row follows `law`."""
    lower, upper = map(law.cumulative_hazard, data.bounds(law.support()[0]))
    entry = None if data.entry is None else law.cumulative_hazard(data.entry)
    return Lifetimes.intervals(lower, upper, entry=entry, weight=data.weight)


def _ks(law: Frozen, data: Lifetimes) -> float:
    estimate = empirical_cdf(data, law.support()[0])
    # With late entry the data speak only of units that reached the earliest entry.
    offset = law.logsf(estimate.origin)
    times = np.concatenate([estimate.start, estimate.end, [estimate.last]])
    steps = np.concatenate([[0.0], estimate.cdf[:-1], estimate.cdf, estimate.at([estimate.last])])
    return float(np.abs(-np.expm1(law.logsf(times) - offset) - steps)[np.isfinite(times)].max())


def _starred(law: Frozen, data: Lifetimes) -> tuple[float, float]:
    time = np.sort(data.lower[data.unit_rows()])
    n, rank = len(time), 2 * np.arange(len(time)) + 1
    score = normal_quantile(law.logcdf(time) - law.logsf(time))
    score = (score - score.mean()) / score.std(ddof=1)
    w = ((special.ndtr(score) - rank / (2 * n)) ** 2).sum() + 1 / (12 * n)
    a = -n - rank @ (special.log_ndtr(score) + special.log_ndtr(-score[::-1])) / n
    return float(w * (1 + 0.5 / n)), float(a * (1 + 0.75 / n + 2.25 / n**2))


@np.errstate(all="ignore")
def measure(law: Frozen, data: Lifetimes) -> Goodness:
    """Compare `law`, which may have one element per row, with the data."""
    if law.shape:
        law, data = Exponential.freeze(1.0), residuals(law, data)
    try:
        ks = _ks(law, data)
    except NoEstimateError as error:
        return Goodness(data.n, reason=str(error))
    late = data.entry is not None and (data.entry > law.support()[0]).any()
    if late or (data.lower != data.upper)[data.weight > 0].any():
        reason = (
            "The data are censored or truncated, so KS is the distance to the Kaplan-Meier or "
            "Turnbull estimate. Its usual p-value, W* and A* need a complete sample."
        )
        return Goodness(data.n, ks, reason=reason)
    ks_p = float(special.kolmogorov(ks * math.sqrt(data.n)))
    if (data.weight % 1).any() or data.n > 2e7 or np.ptp(data.lower[data.weight > 0]) == 0:
        reason = "W* and A* need whole counts, two distinct times and at most 2e7 units."
        return Goodness(data.n, ks, ks_p, reason=reason)
    return Goodness(data.n, ks, ks_p, *_starred(law, data))
