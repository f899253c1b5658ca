"""Plots that check one or several models against the data. `plots` exports them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.report import curves
from pymc_lindley.report.ages import shade_band
from pymc_lindley.report.axes import (
    GUIDE,
    MARKERS,
    finish,
    line,
    new_axes,
    rule_paper,
    time_label,
    weibull_height,
)
from pymc_lindley.report.curves import Drawn, Results


def _against_fitted(fits: Results, ax: Any, quantiles: bool) -> Any:
    drawn, ax = Drawn.of(fits), new_axes(ax)
    for number, curve in enumerate(drawn.curves):
        law = curve.law()
        if regression := bool(law.shape) or drawn.data.repair == "minimal":
            estimate = empirical_cdf(goodness.residuals(law, drawn.data))
            law = Exponential.freeze(1.0)
        else:
            estimate = drawn.observed(curve)
        time, cdf = curves.plotting_positions(estimate)
        points = (law.ppf(cdf), time) if quantiles else (law.cdf(time), cdf)
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(
            *points,
            marker,
            color=f"C{number}",
            markersize=4,
            fillstyle="none",
            label=curve.name,
        )
    ends = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.plot(ends, ends, **GUIDE)
    ax.set(xlim=ends, ylim=ends)
    what = "quantile" if quantiles else "probability"
    if regression:
        what += " of the residuals"
    return finish(ax, f"Fitted {what}", f"Observed {what}")


def pp(fits: Results, *, ax: Any = None) -> Any:
    """Plot observed against fitted probabilities; with a formula, of Cox-Snell residuals."""
    return _against_fitted(fits, ax, quantiles=False)


def qq(fits: Results, *, ax: Any = None) -> Any:
    """Plot observed against fitted quantiles; with a formula, of Cox-Snell residuals."""
    return _against_fitted(fits, ax, quantiles=True)


@np.errstate(divide="ignore")
def weibull_paper(fits: Results, *, level: float | None = None, ax: Any = None) -> Any:
    """Draw data and fits on the axes that make a Weibull cdf a straight line.

    With a `level` such as 0.95, a pointwise band is added.
    """
    drawn, ax = Drawn.of(fits), new_axes(ax)
    drawn.data.check_support(0.0, "Weibull paper")
    estimate = drawn.observed()
    time, cdf = curves.plotting_positions(estimate)
    if not len(time):
        raise ValueError("The data give no point to put on Weibull paper.")
    ax.semilogx(time, weibull_height(cdf), "o", color="0.15", markersize=3.5, label=estimate.name)
    grid = np.geomspace(time.min() / 1.3, max(time.max(), estimate.last) * 1.2, 200)
    for number, curve in enumerate(drawn.curves):
        heights = weibull_height(drawn.marginal(curve, "cdf", grid))
        ax.plot(grid, heights, **line(number, curve.name))
    shade_band(ax, drawn, "cdf", grid, level, weibull_height)
    rule_paper(ax, weibull_height, cdf, grid)
    return finish(ax, time_label(drawn.data), "Share failed")


def verdict(fits: Results, *, ax: Any = None) -> Any:
    """Name, in red above a plot, each of its models that fails the test of fit."""
    ax = new_axes(ax)
    if rejected := [
        curve.name for curve in Drawn.of(fits, needs_data=False).curves if curve.rejected
    ]:
        title = f"Does not fit the data: {', '.join(rejected)}"
        ax.set_title(title, fontsize="small", color="C3", parse_math=False, wrap=True)
    return ax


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
