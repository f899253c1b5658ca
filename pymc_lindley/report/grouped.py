"""Plots that set a model against a covariate. `plots` exports them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.groups import group_rows
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import conditions, in_words
from pymc_lindley.report import curves
from pymc_lindley.report.axes import finish, line, time_axis
from pymc_lindley.report.curves import Drawn

# More groups than this run out of colours that can be told apart.
MOST_GROUPS = 8
# Bands of more groups than this overlap into mud.
_MOST_BANDS = 3
# A band takes one in this many of a curve's times, since each may cost a profile likelihood.
_BAND_STRIDE = 12
# In points: from the axes down to the numbers at risk, and from one row of them to the next.
_GAP, _ROW = 40, 12


def at_risk(data: Lifetimes, times: np.ndarray) -> np.ndarray:
    """Count the units that are watched, and not known to have failed, as each time is reached."""
    start = np.full(len(data), -np.inf) if data.entry is None else data.entry
    start = np.where(start == 0, -np.inf, start)
    stop = np.where(data.upper < np.inf, data.upper, data.lower)
    return np.array([data.weight @ ((start < time) & (time <= stop)) for time in times])


def _table_at_risk(ax: Any, groups: dict[str, Lifetimes]) -> None:
    (low, high), ticks = ax.get_xlim(), np.asarray(ax.get_xticks())
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    ax.set_xticks(ticks)  # a later layout must not move them from their numbers

    def write(text: str, time: float, row: int, **style: Any) -> None:
        place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        place |= {"va": "top", "annotation_clip": False, "fontsize": "small", "parse_math": False}
        ax.annotate(text, (time, 0), (0, -_GAP - _ROW * row), **place, **style)

    write("At risk", low, 0, ha="left")
    for number, data in enumerate(groups.values()):
        for time, count in zip(ticks, at_risk(data, ticks), strict=True):
            write(f"{count:.0f}", time, number + 1, ha="center", color=f"C{number}")


def survival_by(drawn: Drawn, ax: Any, by: Any, level: float | None) -> Any:
    """Draw each group's survival over its own estimate, with the numbers at risk."""
    data, curve = drawn.data, drawn.curves[0]
    labels, group = group_rows(data, by)
    if len(labels) > MOST_GROUPS:
        raise ValueError(f"There are {len(labels)} groups; at most {MOST_GROUPS} can be drawn.")
    pooled = drawn.observed()
    grid, logarithmic = curves.time_grid(pooled, curves.corners(pooled)[0].min() < 0)
    time_axis(ax, grid, logarithmic)
    used = conditions(curve.spec, data) if curve.spec.effects else pd.DataFrame()
    groups, lowest = {}, 1.0
    for number, label in enumerate(labels.to_frame().to_dict("records")):
        if not len(rows := np.flatnonzero((group == number) & (data.weight > 0))):
            continue
        style = line(len(groups), in_words(label))
        groups[style["label"]] = data.take(rows)
        time, failed = curves.from_start(drawn.observed(rows=rows), grid[0])
        ax.plot(time, 1 - failed, color=style["color"], linewidth=0.8)
        ax.plot(grid, drawn.marginal(curve, "sf", grid, rows), linewidth=2, **style)
        lowest = min(lowest, 1 - failed[-1])
        # A band belongs to one set of conditions, and not to a mix of them.
        if level and len(labels) <= _MOST_BANDS and list(used) and set(used) <= set(label):
            at = np.append(grid[:-1:_BAND_STRIDE], grid[-1])
            with cautions.quietly():
                band = drawn.result.predict("survival", at, level, covariates=used.iloc[rows[:1]])
            ends = band["lower"], band["upper"]
            ax.fill_between(at, *ends, color=style["color"], alpha=0.12, linewidth=0)
    ax.plot([], [], color="0.3", linewidth=0.8, label=f"Thin: {pooled.name.partition(',')[0]}")
    ax.set_ylim(None if lowest > 0.8 else 0, 1 + 0.02 * max(1 - lowest, 0.01))
    _table_at_risk(ax, groups)
    return finish(ax, "Time", "Survival")
