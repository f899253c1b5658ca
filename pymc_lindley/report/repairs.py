"""The picture of a log of repairs."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.fleet import designs_of
from pymc_lindley.answers.repairs import expected_repairs
from pymc_lindley.answers.result import Result
from pymc_lindley.data.cumulative import mean_cumulative
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.report.axes import finish, line, new_axes, time_label
from pymc_lindley.report.curves import as_inference

# More steps than this cannot be seen, and more curves hide one another.
_STEPS, _CURVES = 1000, 3
# A model's curve has this many points and, with covariates, averages at most this many units.
_POINTS, _UNITS = 40, 200
# The robust band rests on the scatter between units, which fewer than this show poorly.
_FEW_UNITS = 10


def mcf(source: Lifetimes | Result, *, level: float = 0.95, ax: Any = None) -> Any:
    """Draw Nelson's mean cumulative function of repairs, with its robust band.

    A curve that bends upward means that repairs are coming faster.

    Parameters
    ----------
    source : Lifetimes or a result
        Data with repairs. A result adds its model's expected repairs, averaged over the units.
    level : float
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    data = source if isinstance(source, Lifetimes) else as_inference(source).fitted_data()
    if data.repair is None:
        raise ValueError("These data have no repairs. Build them with Lifetimes.histories.")
    seen, ax = mean_cumulative(data), new_axes(ax)
    shown = np.unique(np.linspace(0, len(seen.age) - 1, min(len(seen.age), _STEPS)).astype(int))
    age = np.concatenate([[seen.origin], seen.age[shown], [seen.last]])
    mean, lower, upper = (
        np.pad(np.append(0.0, values[shown]), (0, 1), "edge")
        for values in (seen.mean, *seen.band(level))
    )
    band = "Poisson band" if data.n == 1 else "robust band"
    if 1 < data.n < _FEW_UNITS:
        band += f", rough with only {data.n} units"
    ax.step(age, mean, where="post", color="black", linewidth=1, label="The log (Nelson's mean)")
    ax.fill_between(age, lower, upper, step="post", color="0.85", label=f"{100 * level:g}% {band}")
    curves = (
        as_inference(source).curves() if isinstance(source, Result) and source.has_curve else []
    )
    grid, rows = np.linspace(seen.origin, seen.last, _POINTS), data.spells.last
    for number, curve in enumerate(curves[:_CURVES]):
        some = rows[:: 1 + len(rows) // _UNITS]
        model = Draws(curve.spec, {name: np.empty(0) for name in curve.values}, curve.values, "")
        designs = designs_of(curve.spec, data, some)
        units = data.weight[some] if designs else np.ones(1)
        (expected,) = expected_repairs(model, designs, units, grid, data.repair)
        ax.plot(grid, expected - expected[0], **line(number, curve.name))
    ax.set_ylim(bottom=0)
    ax.grid(alpha=0.3)
    since = f" since age {seen.origin:g}" if seen.origin > 0 else ""
    return finish(ax, time_label(data), f"Mean repairs of one unit{since}", loc="upper left")
