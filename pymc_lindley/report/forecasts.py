"""The picture of a forecast. `plots` exports it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.report.axes import finish, name_ticks, new_axes


def forecast(table: pd.DataFrame, *, ax: Any = None) -> Any:
    """Draw what ``forecast`` returned: the expected count, with its prediction interval.

    The periods of a returns chart are named by their calendar months.
    """
    from matplotlib.ticker import MaxNLocator

    if getattr(table, "attrs", {}).get("running") is None:
        raise ValueError("Pass the table that forecast returns, as in fit.forecast([6, 12, 24]).")
    about, ax = table.attrs, new_axes(ax)
    order = [row for row in np.argsort(table.index) if np.isfinite(table.index[row])]
    if not order:
        raise ValueError("A picture needs a forecast with a finite horizon.")
    rows, by_period = table.iloc[order], about.get("by_period")
    ends = ["lower", "upper"] if about["side"] == "both" else [about["side"]]
    kind = "interval" if about["side"] == "both" else f"{about['side']} bound"
    at = rows.index.to_numpy()
    if by_period:
        lengths = np.diff(at, prepend=0.0)
        at = at - lengths / 2
        ax.bar(at, rows["estimate"], 0.9 * lengths, color="C0", alpha=0.3, label="Expected")
    if about["side"] == "both":
        ax.vlines(at, rows["lower"], rows["upper"], color="C0", alpha=0.6)
    for end in ends:
        (marks,) = ax.plot(at, rows[end], "_" if by_period else "_:", color="C0", markersize=12)
    marks.set_label(f"{100 * about['level']:g}% prediction {kind}")
    if not by_period:
        ax.plot(at, rows["estimate"], "o-", color="C0", label="Expected")
        ax.plot([0, at[0]], [0, rows["estimate"].iloc[0]], color="C0")  # nothing has failed by now
    ax.set_xlim(left=0)
    ax.set_ylim(0, ax.get_ylim()[1] * (1.2 if by_period else 1))  # room for the legend
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    counted = about.get("counts", "Failures")
    across = "Further time in service"
    if about.get("time_unit"):
        across += f" ({about['time_unit']})"
    if about.get("periods"):
        name_ticks(ax, at, [about["periods"][row] for row in order])
        across = "" if by_period else "Up to the end of"
    return finish(ax, across, f"{counted} in each period" if by_period else counted)
