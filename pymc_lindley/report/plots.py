"""Matplotlib plots. Each takes ``ax`` and returns it, and is right for censored data.

Where a plot takes `fits`, that is any result (a `Fit`, `Comparison`, `Modes` or `Posterior`, or
what `sample` returns), or several results for the same data. Of a comparison the three likeliest
models are drawn, with its averaged answer. With a formula, curves are averaged over the units.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.catalogue import Exponential
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.simulation import Simulation
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    GUIDE,
    MARKERS,
    finish,
    line,
    new_axes,
    rule_paper,
    time_axis,
    time_label,
    weibull_height,
)
from pymc_lindley.report.curves import Drawn, Results
from pymc_lindley.report.degradation import paths
from pymc_lindley.report.forecasts import forecast
from pymc_lindley.report.forest import forest
from pymc_lindley.report.grouped import residuals, survival_by
from pymc_lindley.report.life_stress import life_stress
from pymc_lindley.report.predictive import posterior_check, prior_check
from pymc_lindley.report.probability import probability, stress_paper
from pymc_lindley.report.repairs import mcf
from pymc_lindley.report.replacement import replacement
from pymc_lindley.report.warranty import returns

__all__ = [
    "cdf",
    "density",
    "forecast",
    "forest",
    "hazard",
    "life_stress",
    "mcf",
    "paths",
    "posterior_check",
    "pp",
    "prior_check",
    "probability",
    "profile",
    "qq",
    "replacement",
    "residuals",
    "returns",
    "shapes",
    "simulation",
    "stress_paper",
    "survival",
    "ttt",
    "verdict",
    "weibull_paper",
]

# A peak of this many times the usual hazard would flatten the rest on a linear axis.
_FLATTENING = 15
# A band takes one in this many of a curve's times, since each costs a pass over the draws.
_BAND_STRIDE = 5
_SHAPES = ("pdf", "cdf", "sf", "hazard", "reversed_hazard")


def _against_time(fits: Results, ax: Any) -> tuple[Drawn, Any, Any, np.ndarray]:
    drawn, ax = Drawn.of(fits), new_axes(ax)
    estimate = drawn.observed()
    grid, logarithmic = curves.time_grid(estimate, curves.corners(estimate)[0].min() < 0)
    time_axis(ax, grid, logarithmic)
    return drawn, ax, estimate, grid


def _band(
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


def density(fits: Results, *, ax: Any = None) -> Any:
    """Draw fitted densities over a histogram, whose bars hold the nonparametric estimate's mass."""
    drawn, ax, estimate, grid = _against_time(fits, ax)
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

    data, (time, failed) = drawn.data, curves.from_start(estimate, grid[0])
    plot(time, failed, color="0.15", linewidth=1.2, label=estimate.name)
    last = data.spells.last if data.repair is None else slice(None)
    if 0 < len(running := np.unique(data.lower[last][data.bounds()[1][last] == np.inf])) <= 200:
        plot(running, estimate.at(running), "|", color="0.15", label="Censored")
    for number, curve in enumerate(drawn.curves):
        plot(grid, drawn.marginal(curve, "cdf", grid), **line(number, curve.name))
    _band(ax, drawn, "survival" if surviving else "cdf", grid, level)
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
    seen, repaired = [], drawn.data.repair == "minimal"
    for number, curve in enumerate(drawn.curves):
        with np.errstate(all="ignore"):
            if repaired or not curve.law().shape:  # no unit leaves, so the mix stays the same
                values = drawn.marginal(curve, "hazard", grid)
            else:
                values = drawn.marginal(curve, "pdf", grid) / drawn.marginal(curve, "sf", grid)
        ax.plot(grid, values, **line(number, curve.name))
        seen.append(values[np.isfinite(values) & (grid <= max(estimate.last, grid[0]))])
    _band(ax, drawn, "hazard", grid, level)
    low, middle, high = np.quantile(np.concatenate(seen), [0.05, 0.5, 0.99])
    if low > 0 and high > _FLATTENING * middle:
        ax.set(yscale="log", ylim=(low / 4, high * 4))
    else:
        ax.set_ylim(0, 1.8 * high)
    return finish(ax, time_label(drawn.data), "Rate of repairs" if repaired else "Hazard")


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
    _band(ax, drawn, "cdf", grid, level, weibull_height)
    rule_paper(ax, weibull_height, cdf, grid)
    return finish(ax, time_label(drawn.data), "Share failed")


def verdict(fits: Results, *, ax: Any = None) -> Any:
    """Name, in red above a plot, each of its models that fails the test of fit."""
    ax = new_axes(ax)
    if rejected := [curve.name for curve in Drawn.of(fits).curves if curve.rejected]:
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


def simulation(
    study: Simulation, statistic: str = "rmse", *, parameter: str | None = None, ax: Any = None
) -> Any:
    """Draw a column of a simulation's table against n, with two Monte Carlo errors.

    Each parameter and method has a line; `parameter` picks the lines of one.
    """
    table = study.table
    if f"{statistic}_mcse" not in table:
        known = (name.removesuffix("_mcse") for name in table.filter(like="_mcse"))
        raise ValueError(f"statistic must be one of {', '.join(known)}; got {statistic!r}.")
    names = table.index.get_level_values("parameter")
    if parameter is not None:
        if parameter not in names:
            raise ValueError(f"parameter must be one of {', '.join(names.unique())}.")
        table = table[names == parameter]
    ax, levels = new_axes(ax), [name for name in table.index.names if name != "n"]
    for number, (key, rows) in enumerate(table.reset_index(levels).groupby(levels, sort=False)):
        sizes = rows.index.get_level_values("n")
        ax.errorbar(
            sizes,
            rows[statistic],
            2 * rows[f"{statistic}_mcse"],
            marker="o",
            capsize=3,
            **line(number, ", ".join(reversed(key))),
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
    """Draw a family's pdf, cdf, sf, hazard or reversed_hazard for each of the sets `params`."""
    if function not in _SHAPES:
        raise ValueError(f"function must be one of {', '.join(_SHAPES)}; got {function!r}.")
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
        # A pole at the start would flatten the rest, and the reversed hazard always has one.
        rest = curve[len(curve) // (8 if function == "reversed_hazard" else 50) :]
        top = np.max(rest, initial=top, where=np.isfinite(rest))
    ax.set_ylim(0, 1.15 * top)
    return finish(ax, "x", f"{family.name} {function.replace('_', ' ')}")
