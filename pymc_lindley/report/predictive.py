"""The posterior predictive check: the data's survival curve among those of replicates."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.data.empirical import Empirical, empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.observing.elements import as_units, fits_by_unit, replicates
from pymc_lindley.report import curves
from pymc_lindley.report.axes import finish, new_axes

# Enough to place the ends of a 95% band, and few enough to estimate each one's curve.
_DRAWS = 200
# The model's curve is averaged over at most this many units, evenly spaced.
_MOST_ROWS = 100


def _on_grid(estimate: Empirical, grid: np.ndarray) -> np.ndarray:
    return 1 - np.interp(grid, *curves.corners(estimate))


def _of_replicates(laws: Frozen, data: Lifetimes, grid: np.ndarray, seed: Any) -> np.ndarray:
    """Return the nonparametric curves of samples that are observed as the data were."""
    rows, found = data.unit_rows(), []
    params = {k: x[..., rows] if x.shape[-1:] > (1,) else x for k, x in laws.params.items()}
    rng = np.random.default_rng(seed)
    drawn = replicates(Frozen(laws.family, params), as_units(data), laws.shape[0], rng)
    for lower, upper in zip(drawn.lower, drawn.upper, strict=True):
        sample = Lifetimes.intervals(lower, upper, entry=drawn.entry, cutoff=drawn.cutoff)
        with contextlib.suppress(NoEstimateError):
            found.append(_on_grid(empirical_cdf(sample, laws.family.support[0]), grid))
    if not found:
        raise NoEstimateError("No replicate of these data has a nonparametric estimate.")
    return np.array(found)


def _of_model(laws: Frozen, data: Lifetimes, estimate: Empirical, grid: np.ndarray) -> np.ndarray:
    """Return the model's own curves, within the window that `estimate` is conditional on."""
    shares = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS
    rows = np.searchsorted(data.weight.cumsum(), shares * data.n)
    params = {k: x[..., rows] if x.shape[-1:] > (1,) else x for k, x in laws.params.items()}
    law, times = Frozen(laws.family, params), [estimate.origin, estimate.cutoff, *grid]
    start, end, *within = (law.sf(time).mean(axis=1) for time in times)
    end = end * (estimate.cutoff < np.inf)
    return np.clip((np.array(within) - end) / (start - end), 0, 1).T


def posterior_check(posterior: Any, *, level: float = 0.95, seed: Any = 0, ax: Any = None) -> Any:
    """Draw Kaplan-Meier or Turnbull inside the band of the same estimate on replicate data.

    Replicates are censored, inspected and truncated as the data were, so a model that fits
    keeps the curve mostly inside. Large or fractional counts are not replicated: the band is
    then that of the model's own curve, which is narrower, and the legend says so.

    Parameters
    ----------
    posterior : Posterior, InferenceData or DataTree
    level : float
        The share of replicates that the band holds at each time.
    seed : int, optional
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    posterior = posterior if isinstance(posterior, Posterior) else Posterior(posterior)
    data, family, shares = posterior.fitted_data(), posterior.family, tail_shares(level, "both")
    estimate, laws = empirical_cdf(data, family.support[0]), posterior._laws(_DRAWS)
    time, cdf = curves.corners(estimate)
    grid, logarithmic = curves.time_grid(estimate, family.chain.whole_line and time.min() < 0)
    grid = np.unique(np.minimum(grid, estimate.last))
    if fits_by_unit(data):
        found, what = _of_replicates(laws, data, grid, seed), "replicates"
    else:
        found, what = _of_model(laws, data, estimate, grid), "curves (no sampling noise)"
    lower, middle, upper = np.nanquantile(found, [shares[0], 0.5, shares[1]], axis=0)
    ax, label = new_axes(ax), f"{100 * level:g}% of {family.name} {what}"
    ax.fill_between(grid, lower, upper, color="C0", alpha=0.25, linewidth=0, label=label)
    ax.plot(grid, middle, color="C0", label="Their median")
    time, cdf = np.append(min(grid[0], time[0]), time), np.append(0.0, cdf)
    ax.plot(time, 1 - cdf, color="0.15", linewidth=1.2, label=estimate.name)
    ax.set_xscale("log" if logarithmic else "linear")
    return finish(ax, "Time", "Survival")
