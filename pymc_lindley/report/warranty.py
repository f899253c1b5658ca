"""The picture of a returns chart."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.answers.dispersion import by_cohort
from pymc_lindley.answers.result import Result
from pymc_lindley.report.axes import finish, name_ticks, new_axes
from pymc_lindley.report.curves import as_inference


def returns(result: Result, *, level: float = 0.95, ax: Any = None) -> Any:
    """Draw each cohort's returns so far beside those expected, to show a bad month of production.

    Parameters
    ----------
    result : Fit, Comparison or Posterior
        Of a returns chart. The expected returns are those of its likeliest model.
    level : float
        The share of cohorts that chance alone leaves inside their range.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    table, ax = by_cohort(as_inference(result), level), new_axes(ax)
    place, excess = np.arange(len(table)), table["excess"].to_numpy()
    chance = f"{100 * level:g}% range of chance"
    ax.bar(place, table["upper"] - table["lower"], 0.6, table["lower"], color="0.85", label=chance)
    ax.plot(place, table["expected"], "_", color="black", markersize=12, label="Expected")
    ax.plot(place, table["returned"], "o", color="C0", label="Returned")
    if excess.any():
        high = table["returned"][excess]
        ax.plot(place[excess], high, "^", color="C3", markersize=11, label="Too many for chance")
    name_ticks(ax, place, list(table.index))
    ax.set_ylim(bottom=0)
    ax.grid(axis="y", alpha=0.3)
    return finish(ax, "Cohort", "Returns so far")
