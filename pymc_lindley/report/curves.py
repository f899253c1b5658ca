"""What the plots draw: fitted curves, and the nonparametric estimate beside them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.fit import Fit

Fits = Fit | Sequence[Fit] | Comparison
# More curves than this hide one another.
_DRAWN = 3


def as_fits(fits: Fits) -> list[Fit]:
    """Return the fits to draw; of a comparison, the three with most weight in its answer."""
    if isinstance(fits, Comparison):
        found = [fits.fits[name] for name in fits.shares.index[:_DRAWN]]
    else:
        found = [fits] if isinstance(fits, Fit) else list(fits)
    if not found:
        raise ValueError("There is no fit to draw.")
    for fit in found:
        fit.require_curve()
    return found


def row_laws(fit: Fit) -> Frozen:
    """Return the fitted distribution; with a formula, that of each row of the data."""
    return fit.likelihood.spec.law(fit.free)


def marginal(fit: Fit, function: str, time: Any) -> np.ndarray:
    """Return the fitted pdf, cdf or sf; with a formula, averaged over the units."""
    law = row_laws(fit)
    if not law.shape:
        return getattr(law, function)(time)
    weight = fit.data.weight / fit.data.n
    return np.array([getattr(law, function)(t) @ weight for t in np.atleast_1d(time)])


def observed(fit: Fit) -> Empirical:
    """Return the nonparametric cdf. Mass that truncation hides is borrowed from the fit."""
    estimate = empirical_cdf(fit.data, fit.family.support[0])
    before, reached = marginal(fit, "cdf", np.array([estimate.origin, estimate.cutoff]))
    reached = 1.0 if estimate.cutoff == np.inf else reached
    name = estimate.name + f", placed by {fit.family.name}" * bool(before > 0 or reached < 1)
    cdf = before + (reached - before) * estimate.cdf
    return estimate._replace(name=name, cdf=cdf, before=float(before))


def corners(estimate: Empirical) -> tuple[np.ndarray, np.ndarray]:
    """Return the cdf as a polyline: a step at an exact failure, a ramp across an interval."""
    start = np.where(np.isfinite(estimate.start), estimate.start, estimate.end)
    time = np.append(np.column_stack([start, estimate.end]), estimate.last)
    return time, np.append(estimate.before, np.repeat(estimate.cdf, 2))


def plotting_positions(estimate: Empirical) -> tuple[np.ndarray, np.ndarray]:
    """Return times and cdf values to mark: mid-step for a failure, an interval's end as it is."""
    exact = np.nextafter(estimate.start, np.inf) >= estimate.end
    previous = np.append(estimate.before, estimate.cdf[:-1])
    cdf = np.where(exact, (previous + estimate.cdf) / 2, estimate.cdf)
    kept = np.flatnonzero(cdf < 1 - 1e-7)
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), 500)).astype(int))]
    return estimate.end[kept], cdf[kept]


def time_grid(estimate: Empirical, whole_line: bool) -> tuple[np.ndarray, bool]:
    """Return times that span the data, and whether they need a logarithmic axis."""
    time = corners(estimate)[0]
    low, high = (time if whole_line else time[time > 0]).min(), time.max()
    if not whole_line and high > 30 * np.median(time[time > 0]):
        return np.geomspace(low / 1.5, high * 1.2, 300), True
    margin = 0.08 * ((high - low) or abs(high) or 1.0)
    start = low - margin if whole_line or low > high / 2 > margin else high / 500
    return np.linspace(start, high + margin, 300), False


@np.errstate(all="ignore")
def profile_grid(value: float, lower: float, upper: float, *, domain: Parameter) -> np.ndarray:
    """Return values that span a profile interval; past an open end, enough to show the plateau."""
    low, middle, high = domain.to_link(np.array([lower, value, upper]), {})
    reach = (
        7.0
        if domain.link != "identity"
        else 2 * np.nanmin(np.abs([low - middle, high - middle, 3 * middle]))
    )
    if not np.isfinite([low, high]).any():
        low, high = np.nan_to_num(middle, posinf=0, neginf=0) + np.array([-reach, reach])
    elif not np.isfinite(high):
        high = low + 1.5 * reach
    elif not np.isfinite(low):
        low = high - 1.5 * reach
    return domain.from_link(np.linspace(low - (high - low) / 8, high + (high - low) / 8, 60), {})
