"""Plots for a paper: a profile, a simulation and a family's shapes. `plots` exports them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.simulation import Simulation
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    GUIDE,
    finish,
    line,
    new_axes,
)

_SHAPES = ("pdf", "cdf", "sf", "hazard", "reversed_hazard")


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
