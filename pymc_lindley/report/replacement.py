"""The picture of a replacement decision. `plots` exports it."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.answers.decisions.replacement import cost_curve
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import figure
from pymc_lindley.report import curves
from pymc_lindley.report.axes import finish, new_axes, tick, time_label

# The cost rate grows without limit towards age 0. The plot ends at this multiple of the rate of
# running to failure, or of twice the best rate if that is less.
_HEADROOM = 1.7


def replacement(
    result: Any,
    planned: float,
    failure: float,
    discount: float = 0.0,
    covariates: Any = None,
    *,
    level: float = 0.95,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw the long-run cost against the age of planned replacement, with a pointwise band.

    Parameters
    ----------
    result : any result
    planned, failure, discount, covariates, level, **options
        As for ``result.replacement``.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    inference = curves.as_inference(result)
    with cautions.quietly():
        table = cost_curve(
            inference, planned, failure, discount, covariates, level=level, **options
        )
    ax, best_age, best_rate = new_axes(ax), table.attrs["age"], table.attrs["cost_rate"]
    ax.plot(table.index, table["estimate"], color="C0", label="Replace at this age")
    band = {
        "color": "C0",
        "alpha": 0.13,
        "linewidth": 0,
        "label": f"{100 * table.attrs['level']:g}% band",
    }
    ax.fill_between(table.index, table["lower"], table["upper"], **band)
    if np.isfinite(never := table.attrs["run_to_failure"]):
        ax.axhline(never, color="black", linestyle="--", linewidth=1, label="Run to failure")
    if np.isfinite(best_age):
        label = f"Best age: {figure(best_age)}"
        ax.plot(best_age, best_rate, "D", color="C0", mfc="white", mew=1.5, label=label)
    ax.set(xlim=(0, table.index.max()), ylim=(0, _HEADROOM * min(never, 2 * best_rate) or None))
    ax.xaxis.set_major_formatter(tick)
    ax.grid(alpha=0.3)
    unit = curves.unit_of(inference).removesuffix("s") or "unit of time"
    age = time_label(inference.data, "Age of planned replacement")
    return finish(ax, age, f"Cost per {unit}", loc="lower right")
