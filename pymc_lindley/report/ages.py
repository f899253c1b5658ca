"""Plots of a law against age. `plots` exports them."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.empirical import Empirical
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    finish,
    line,
    new_axes,
    time_axis,
    time_label,
)
from pymc_lindley.report.curves import Drawn, Results
from pymc_lindley.report.grouped import survival_by

# A peak of this many times the usual hazard would flatten the rest on a linear axis.
_FLATTENING = 15
# A band takes one in this many of a curve's times, since each costs a pass over the draws.
_BAND_STRIDE = 5
# Without data, the axis of age runs between the ages by which these shares of the failures occur.
_SPAN = np.array([0.001, 0.99])
# More marks of survivors than this blacken the curve.
_MOST_MARKS = 200


def _against_time(fits: Results, ax: Any) -> tuple[Drawn, Any, Empirical | None, np.ndarray]:
    """Return what to draw, the axes, the estimate from any data, and the ages to draw at."""
    drawn, ax = Drawn.of(fits, needs_data=False), new_axes(ax)
    if drawn.data is None:
        law, estimate = drawn.curves[0].law(), None
        ends = law.ppf(_SPAN * law.cdf(np.inf))
    else:
        estimate = drawn.observed()
        ends = curves.corners(estimate)[0]
    grid, logarithmic = curves.time_grid(ends, ends.min() < 0)
    time_axis(ax, grid, logarithmic)
    return drawn, ax, estimate, grid


def shade_band(
    ax: Any, drawn: Drawn, quantity: str, grid: np.ndarray, level: float | None, height: Any = None
) -> None:
    """Shade the band of the first result; if that averages models, draw its answer too."""
    if not level or drawn.curves[0].law().shape:
        return
    at = np.append(grid[:-1:_BAND_STRIDE], grid[-1])
    band = curves.band(drawn.inference, quantity, at, level)
    if height:  # the ends of probability paper are infinitely far away
        band = height(band.clip(np.finfo(float).tiny, 1 - np.finfo(float).eps))
    style = {"color": "C0", "alpha": 0.15, "label": f"band of {drawn.curves[0].name}"}
    if len(drawn.inference.curves()) > 1:
        style |= {"color": "0.3", "label": "band of the average"}
        ax.plot(
            at, band["estimate"], color="0.3", alpha=0.4, linewidth=4, label="Average of the models"
        )
    style["label"] = f"{100 * level:g}% {style['label']}"
    ax.fill_between(at, band["lower"], band["upper"], linewidth=0, **style)


def _histogram(ax: Any, estimate: Empirical) -> float:
    """Draw bars that hold the nonparametric estimate's mass, and return the greatest height."""
    time, cdf = curves.corners(estimate)
    logarithmic = ax.get_xscale() == "log"
    count = int(np.clip(np.sqrt(len(estimate.cdf)) + 2, 4, 40))
    edges = (np.geomspace if logarithmic else np.linspace)(
        max(ax.get_xlim()[0], estimate.origin), estimate.last, count + 1
    )
    inspected = not curves.is_exact(estimate).all()
    if inspected and len(estimate.cdf) <= 15:
        edges = np.unique(np.maximum(np.concatenate([time[:1], estimate.end]), edges[0]))
    reached = np.interp(edges, time, cdf) if inspected else estimate.at(edges)
    reached[0] = estimate.before
    heights = np.diff(reached) / np.diff(np.log(edges) if logarithmic else edges)
    if len(heights):
        ax.stairs(heights, edges, fill=True, color="0.85", label=f"Data ({estimate.name})")
    return heights.max(initial=0.0)


def density(fits: Results, *, ax: Any = None) -> Any:
    """Draw fitted densities over a histogram, whose bars hold the nonparametric estimate's mass."""
    drawn, ax, estimate, grid = _against_time(fits, ax)
    top, logarithmic = (
        0.0 if estimate is None else _histogram(ax, estimate),
        ax.get_xscale() == "log",
    )
    for number, curve in enumerate(drawn.curves):
        values = drawn.marginal(curve, "pdf", grid) * (grid if logarithmic else 1)
        ax.plot(grid, values, **line(number, curve.name))
        top = max(top, values[10:].max())
    ax.set_ylim(0, 1.25 * top)
    return finish(ax, time_label(drawn.data), "Density of log time" if logarithmic else "Density")


def _share(fits: Results, level: float | None, ax: Any, surviving: bool) -> Any:
    """Draw the share surviving, or else the share failed."""
    drawn, ax, estimate, grid = _against_time(fits, ax)

    def plot(time: np.ndarray, failed: np.ndarray, *marker: str, **style: Any) -> None:
        ax.plot(time, 1 - failed if surviving else failed, *marker, **style)

    failed = np.ones(1)
    if estimate is not None:
        data, (time, failed) = drawn.data, curves.from_start(estimate, grid[0])
        plot(time, failed, color="0.15", linewidth=1.2, label=estimate.name)
        last = data.spells.last if data.repair is None else slice(None)
        running = np.unique(data.lower[last][data.bounds()[1][last] == np.inf])
        if 0 < len(running) <= _MOST_MARKS:
            plot(running, estimate.at(running), "|", color="0.15", label="Censored")
    for number, curve in enumerate(drawn.curves):
        plot(grid, drawn.marginal(curve, "cdf", grid), **line(number, curve.name))
    shade_band(ax, drawn, "survival" if surviving else "cdf", grid, level)
    if surviving:
        ax.set_ylim(None if failed[-1] < 0.2 else 0, 1 + 0.02 * max(failed[-1], 0.01))
    else:
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    return finish(ax, time_label(drawn.data), "Survival" if surviving else "Share failed")


def survival(
    fits: Results, *, by: Any = None, only: Any = None, level: float | None = 0.95, ax: Any = None
) -> Any:
    """Draw survival curves over the nonparametric estimate, with a pointwise band.

    With `by`, a covariate or several, each group gets the likeliest model's curve over its own
    estimate, and the numbers at risk stand underneath. `only` lists the groups to draw.
    """
    if by is not None:
        return survival_by(Drawn.of(fits), new_axes(ax), by, only, level)
    return _share(fits, level, ax, surviving=True)


def cdf(fits: Results, *, level: float | None = 0.95, ax: Any = None) -> Any:
    """Draw the share failed by each age over the nonparametric estimate, with a pointwise band."""
    return _share(fits, level, ax, surviving=False)


def hazard(fits: Results, *, level: float | None = 0.95, ax: Any = None) -> Any:
    """Draw fitted hazards, with a pointwise band. Under minimal repair, the rate of repairs."""
    drawn, ax, estimate, grid = _against_time(fits, ax)
    seen, repaired = [], drawn.data is not None and drawn.data.repair == "minimal"
    last = grid[-1] if estimate is None else max(estimate.last, grid[0])
    for number, curve in enumerate(drawn.curves):
        with np.errstate(all="ignore"):
            if repaired or not curve.law().shape:  # no unit leaves, so the mix stays the same
                values = drawn.marginal(curve, "hazard", grid)
            else:
                values = drawn.marginal(curve, "pdf", grid) / drawn.marginal(curve, "sf", grid)
        ax.plot(grid, values, **line(number, curve.name))
        seen.append(values[np.isfinite(values) & (grid <= last)])
    shade_band(ax, drawn, "hazard", grid, level)
    low, middle, high = np.quantile(np.concatenate(seen), [0.05, 0.5, 0.99])
    if low > 0 and high > _FLATTENING * middle:
        ax.set(yscale="log", ylim=(low / 4, high * 4))
    else:
        ax.set_ylim(0, 1.8 * high)
    return finish(ax, time_label(drawn.data), "Rate of repairs" if repaired else "Hazard")
