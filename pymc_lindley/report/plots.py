"""Matplotlib plots. Each takes ``ax`` and returns it, and is right for censored data.

Where a plot takes `fits`, that is a `Fit`, several fits to the same data, or a `Comparison`,
of which the three with most weight are drawn, in the band of its averaged answer. With a
formula, curves are averaged over the units.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.checks.goodness import residuals
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.simulation import Simulation
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    GUIDE,
    MARKERS,
    finish,
    line,
    new_axes,
    rule_paper,
    weibull_height,
)
from pymc_lindley.report.curves import Fits
from pymc_lindley.report.engineering import forecast, life_stress, stress_paper
from pymc_lindley.report.predictive import posterior_check

__all__ = [
    "density",
    "forecast",
    "hazard",
    "life_stress",
    "posterior_check",
    "pp",
    "profile",
    "qq",
    "shapes",
    "simulation",
    "stress_paper",
    "survival",
    "ttt",
    "weibull_paper",
]

# Legends and titles are wrapped to this many characters.
_LEGEND_WIDTH, _TITLE_WIDTH = 44, 70
# A peak of this many times the usual hazard would flatten the rest on a linear axis.
_FLATTENING = 15


def _begin(fits: Fits, ax: Any) -> tuple[list[Fit], Any]:
    """Return the fits to draw and the axes, whose title names any fit that is rejected."""
    found, ax = curves.as_fits(fits), new_axes(ax)
    if rejected := [fit.family.name for fit in found if fit.adequacy().ok is False]:
        title = textwrap.fill(f"Does not fit the data: {', '.join(rejected)}", _TITLE_WIDTH)
        ax.set_title(title, fontsize="small", color="C3", parse_math=False)
    return found, ax


def _against_time(fits: Fits, ax: Any) -> tuple[list[Fit], Any, Any, np.ndarray]:
    found, ax = _begin(fits, ax)
    estimate = curves.observed(found[0])
    whole_line = found[0].family.chain.whole_line and curves.corners(estimate)[0].min() < 0
    grid, logarithmic = curves.time_grid(estimate, whole_line)
    ax.set_xscale("log" if logarithmic else "linear")
    ax.set_xlim(grid[0] if logarithmic or grid[0] > grid[-1] / 100 or whole_line else 0, grid[-1])
    return found, ax, estimate, grid


def _band(ax: Any, fits: Fits, quantity: str, grid: np.ndarray, level: float | None) -> None:
    """Shade the band of a comparison's answer, or else that of the first fit."""
    first = curves.as_fits(fits)[0]
    if not level or curves.row_laws(first).shape:
        return
    averaged = isinstance(fits, Comparison) and len(fits.shares) > 1
    with cautions.quietly():
        band = (fits if isinstance(fits, Comparison) else first).predict(quantity, grid, level)
    whose = "" if averaged else f" of {first.family.name}"
    label = textwrap.fill(f"{level:.0%} band{whose}: {band.attrs['method']}", _LEGEND_WIDTH)
    ax.fill_between(
        grid, band["lower"], band["upper"], color="C0", alpha=0.15, linewidth=0, label=label
    )


def density(fits: Fits, *, ax: Any = None) -> Any:
    """Draw fitted densities over a histogram, whose bars hold the nonparametric estimate's mass."""
    found, ax, estimate, grid = _against_time(fits, ax)
    time, cdf = curves.corners(estimate)
    logarithmic = ax.get_xscale() == "log"
    count = int(np.clip(np.sqrt(len(estimate.cdf)) + 2, 4, 40))
    edges = (np.geomspace if logarithmic else np.linspace)(
        max(ax.get_xlim()[0], estimate.origin), estimate.last, count + 1
    )
    inspected = estimate.name.startswith("Turnbull")
    if inspected and len(estimate.cdf) <= 15:
        edges = np.unique(np.maximum(np.concatenate([time[:1], estimate.end]), edges[0]))
    reached = np.interp(edges, time, cdf) if inspected else estimate.at(edges)
    reached[0] = estimate.before
    heights = np.diff(reached) / np.diff(np.log(edges) if logarithmic else edges)
    if len(heights):
        ax.stairs(heights, edges, fill=True, color="0.85", label=f"Data ({estimate.name})")
    top = heights.max(initial=0.0)
    for number, fit in enumerate(found):
        curve = curves.marginal(fit, "pdf", grid) * (grid if logarithmic else 1)
        ax.plot(grid, curve, **line(number, fit.family.name))
        top = max(top, curve[10:].max())
    ax.set_ylim(0, 1.25 * top)
    return finish(ax, "Time", "Density of log time" if logarithmic else "Density")


def survival(fits: Fits, *, level: float | None = 0.95, ax: Any = None) -> Any:
    """Draw survival curves over the nonparametric estimate, with a pointwise band."""
    found, ax, estimate, grid = _against_time(fits, ax)
    time, cdf = curves.corners(estimate)
    if not estimate.before:
        time, cdf = np.append(min(grid[0], time[0]), time), np.append(0.0, cdf)
    ax.plot(time, 1 - cdf, color="0.15", linewidth=1.2, label=estimate.name)
    data = found[0].data
    if 0 < len(running := np.unique(data.lower[data.bounds()[1] == np.inf])) <= 200:
        ax.plot(running, 1 - estimate.at(running), "|", color="0.15", label="Censored")
    for number, fit in enumerate(found):
        ax.plot(grid, curves.marginal(fit, "sf", grid), **line(number, fit.family.name))
    _band(ax, fits, "survival", grid, level)
    ax.set_ylim(None if cdf[-1] < 0.2 else 0, 1 + 0.02 * max(cdf[-1], 0.01))
    return finish(ax, "Time", "Survival")


def hazard(fits: Fits, *, level: float | None = 0.95, ax: Any = None) -> Any:
    """Draw fitted hazards, with a pointwise band."""
    found, ax, estimate, grid = _against_time(fits, ax)
    seen = []
    for number, fit in enumerate(found):
        with np.errstate(all="ignore"):
            curve = curves.marginal(fit, "pdf", grid) / curves.marginal(fit, "sf", grid)
        ax.plot(grid, curve, **line(number, fit.family.name))
        seen.append(curve[np.isfinite(curve) & (grid <= max(estimate.last, grid[0]))])
    _band(ax, fits, "hazard", grid, level)
    low, middle, high = np.quantile(np.concatenate(seen), [0.05, 0.5, 0.99])
    if low > 0 and high > _FLATTENING * middle:
        ax.set(yscale="log", ylim=(low / 4, high * 4))
    else:
        ax.set_ylim(0, 1.8 * high)
    return finish(ax, "Time", "Hazard")


def _probability_plot(fits: Fits, ax: Any, quantiles: bool) -> Any:
    found, ax = _begin(fits, ax)
    for number, fit in enumerate(found):
        law = curves.row_laws(fit)
        if regression := bool(law.shape):
            law, estimate = Exponential.freeze(1.0), empirical_cdf(residuals(law, fit.data))
        else:
            estimate = curves.observed(fit)
        time, cdf = curves.plotting_positions(estimate)
        points = (law.ppf(cdf), time) if quantiles else (law.cdf(time), cdf)
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(
            *points,
            marker,
            color=f"C{number}",
            markersize=4,
            fillstyle="none",
            label=fit.family.name,
        )
    ends = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.plot(ends, ends, **GUIDE)
    ax.set(xlim=ends, ylim=ends)
    what = ("quantile" if quantiles else "probability") + " of the residuals" * regression
    return finish(ax, f"Fitted {what}", f"Observed {what}")


def pp(fits: Fits, *, ax: Any = None) -> Any:
    """Plot observed against fitted probabilities; with a formula, of Cox-Snell residuals."""
    return _probability_plot(fits, ax, quantiles=False)


def qq(fits: Fits, *, ax: Any = None) -> Any:
    """Plot observed against fitted quantiles; with a formula, of Cox-Snell residuals."""
    return _probability_plot(fits, ax, quantiles=True)


@np.errstate(divide="ignore")
def weibull_paper(fits: Fits, *, ax: Any = None) -> Any:
    """Draw data and fits on the axes that make a Weibull cdf a straight line."""
    found, ax = _begin(fits, ax)
    found[0].data.check_support(0.0, "Weibull paper")
    estimate = curves.observed(found[0])
    time, cdf = curves.plotting_positions(estimate)
    if not len(time):
        raise ValueError("The data give no point to put on Weibull paper.")
    ax.semilogx(time, weibull_height(cdf), "o", color="0.15", markersize=3.5, label=estimate.name)
    grid = np.geomspace(time.min() / 1.3, max(time.max(), estimate.last) * 1.2, 200)
    for number, fit in enumerate(found):
        ax.plot(
            grid,
            weibull_height(curves.marginal(fit, "cdf", grid)),
            **line(number, fit.family.name),
        )
    rule_paper(ax, weibull_height, cdf, grid)
    return finish(ax, "Time", "Failed (%)")


def ttt(data: Lifetimes | ArrayLike, *, ax: Any = None) -> Any:
    """Draw the scaled total time on test: concave if the hazard rises, convex if it falls.

    Under censoring, both axes are scaled to the part of the distribution that was seen.
    """
    data, ax = as_lifetimes(data), new_axes(ax)
    data.check_support(0.0, "Total time on test")
    estimate = empirical_cdf(data)
    if not len(estimate.cdf):
        raise ValueError("Total time on test needs a failure.")
    time, cdf = curves.corners(estimate)
    time, cdf = np.append(estimate.origin, time[:-1]), np.append(0.0, cdf[:-1])
    total = np.append(0.0, np.cumsum(np.diff(time) * (1 - (cdf[1:] + cdf[:-1]) / 2)))[::2]
    cdf = cdf[::2]
    # Time that the survivors ran after the last failure speaks of a falling hazard.
    if after := (estimate.last - time[-1]) * (1 - cdf[-1]):
        total, cdf = np.append(total, total[-1] + after), np.append(cdf, cdf[-1])
    ax.plot([0, 1], [0, 1], label="Constant hazard", **GUIDE)
    ax.plot(
        cdf / cdf[-1],
        total / total[-1],
        ".-" if len(total) < 200 else "-",
        label=estimate.name,
    )
    return finish(ax, "Share of the failures", "Scaled total time on test")


def profile(fit: Fit, name: str, *, level: float = 0.95, ax: Any = None) -> Any:
    """Draw the profile likelihood of the parameter `name`, with the cutoff of its interval."""
    spec, ax = fit.likelihood.spec, new_axes(ax)
    if name not in spec.names:
        raise ValueError(f"{name!r} is not estimated; choose from {', '.join(spec.names)}.")
    value, domain = fit.params[name], spec.domain_at(name, fit.free)
    grid = curves.profile_grid(value, *fit.ci(level, "profile").loc[name], domain=domain)
    cutoff = normal_multiplier(level) ** 2 / 2
    ax.plot(grid, fit.profile(name, grid) - fit.nll)
    ax.axhline(cutoff, linestyle="--", label=f"{level:.0%} cutoff", **GUIDE)
    if grid[0] <= value <= grid[-1]:
        ax.plot(value, 0, "o", color="C0", label="Estimate")
    ax.set(
        xscale="log" if domain.link == "log" and grid[-1] > 10 * grid[0] else "linear",
        ylim=(-0.05 * cutoff, 1.6 * cutoff),
    )
    return finish(ax, name, "Rise in nll")


def simulation(study: Simulation, statistic: str = "rmse", *, ax: Any = None) -> Any:
    """Draw a column of a simulation's table against n, with two Monte Carlo errors."""
    if f"{statistic}_mcse" not in study.table:
        known = (name.removesuffix("_mcse") for name in study.table.filter(like="_mcse"))
        raise ValueError(f"statistic must be one of {', '.join(known)}; got {statistic!r}.")
    ax = new_axes(ax)
    for number, (name, rows) in enumerate(study.table.groupby("parameter", sort=False)):
        sizes = rows.index.get_level_values("n")
        ax.errorbar(
            sizes,
            rows[statistic],
            2 * rows[f"{statistic}_mcse"],
            marker="o",
            capsize=3,
            **line(number, name),
        )
    ax.set(xscale="log", yscale="log" if statistic in ("rmse", "mse", "variance") else "linear")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    return finish(ax, "Sample size", statistic)


def shapes(
    family: Family | str,
    params: Sequence[Mapping[str, float] | Sequence[float]],
    function: str = "pdf",
    *,
    at: ArrayLike | None = None,
    ax: Any = None,
) -> Any:
    """Draw a family's pdf, cdf, sf or hazard for each set of values in `params`."""
    if function not in ("pdf", "cdf", "sf", "hazard"):
        raise ValueError(f"function must be pdf, cdf, sf or hazard; got {function!r}.")
    family, ax = resolve(family), new_axes(ax)
    laws = [family.freeze(**p) if isinstance(p, Mapping) else family.freeze(*p) for p in params]
    if at is None:
        start = min(law.ppf(0.005) for law in laws) if family.chain.whole_line else 0.0
        end = np.median([law.ppf(0.99 if family.chain.whole_line else 0.93) for law in laws])
        at = np.linspace(start, end, 401)[1:]
    top = 0.0
    for number, law in enumerate(laws):
        curve = getattr(law, function)(at)
        ax.plot(at, curve, **line(number, ", ".join(f"{k}={v:g}" for k, v in law.params.items())))
        top = max(top, np.max(curve[len(curve) // 50 :]))
    ax.set_ylim(0, 1.15 * top)
    return finish(ax, "x", f"{family.name} {function}")
