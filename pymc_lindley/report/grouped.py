"""Plots that set a model against a covariate. `plots` exports them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist import residuals as computed
from pymc_lindley.frequentist.groups import group_rows
from pymc_lindley.model.acceleration import MOST_LEVELS, conditions, in_words
from pymc_lindley.model.printing import inert
from pymc_lindley.report import curves
from pymc_lindley.report.axes import GUIDE, finish, line, new_axes, time_axis, time_label
from pymc_lindley.report.curves import Drawn, Results

# More groups than this run out of colours that can be told apart.
MOST_GROUPS = 8
# Bands of more groups than this overlap into mud.
_MOST_BANDS = 3
# A band takes one in this many of a curve's times, since each may cost a profile likelihood.
_BAND_STRIDE = 12
# In points: from the axes down to the numbers at risk, and from one row of them to the next.
_GAP, _ROW = 40, 12
# More residuals than this only blacken the plot. Their means still take them all.
_MOST_POINTS = 2000
# A measured covariate is cut into at most this many bins, each of about this many rows or more.
_BINS, _IN_A_BIN = 8, 10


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
        place: dict[str, Any] = {
            "xycoords": ("data", "axes fraction"),
            "textcoords": "offset points",
        }
        place |= {"va": "top", "annotation_clip": False, "fontsize": "small", "parse_math": False}
        ax.annotate(text, (time, 0), (0, -_GAP - _ROW * row), **place, **style)

    write("At risk", low, 0, ha="left")
    for number, data in enumerate(groups.values()):
        for time, count in zip(ticks, at_risk(data, ticks), strict=True):
            write(f"{count:.0f}", time, number + 1, ha="center", color=f"C{number}")


def survival_by(drawn: Drawn, ax: Any, by: Any, only: Any, level: float | None) -> Any:
    """Draw each group's survival over its own estimate, with the numbers at risk."""
    data, curve = drawn.data, drawn.curves[0]
    labels, group = group_rows(data, by)
    chosen = np.arange(len(labels)) if only is None else np.flatnonzero(labels.isin(only))
    if not 0 < len(chosen) <= MOST_GROUPS:
        raise ValueError(
            f"There are {len(chosen)} groups to draw. Name from 1 to {MOST_GROUPS} with only=."
        )
    pooled = drawn.observed()
    times = curves.corners(pooled)[0]
    grid, logarithmic = curves.time_grid(times, times.min() < 0)
    time_axis(ax, grid, logarithmic)
    used = conditions(curve.spec, data) if curve.spec.effects else pd.DataFrame()
    groups: dict[str, Lifetimes] = {}
    lowest = 1.0
    for number, label in zip(chosen, labels[chosen].to_frame().to_dict("records"), strict=True):
        if not len(rows := np.flatnonzero((group == number) & (data.weight > 0))):
            continue
        style = line(len(groups), in_words(label))
        groups[style["label"]] = data.take(rows)
        time, failed = curves.from_start(drawn.observed(rows=rows), grid[0])
        ax.plot(time, 1 - failed, color=style["color"], linewidth=0.8)
        ax.plot(grid, drawn.marginal(curve, "sf", grid, rows), linewidth=2, **style)
        lowest = min(lowest, 1 - failed[-1])
        # A band belongs to one set of conditions, and not to a mix of them.
        if level and len(chosen) <= _MOST_BANDS and list(used) and set(used) <= set(label):
            at = np.append(grid[:-1:_BAND_STRIDE], grid[-1])
            setting = used.iloc[rows[:1]]
            band = curves.band(drawn.inference, "survival", at, level, covariates=setting)
            ends = band["lower"], band["upper"]
            ax.fill_between(at, *ends, color=style["color"], alpha=0.12, linewidth=0)
    ax.plot([], [], color="0.3", linewidth=0.8, label=f"Thin: {pooled.name.partition(',')[0]}")
    ax.set_ylim(None if lowest > 0.8 else 0, 1 + 0.02 * max(1 - lowest, 0.01))
    _table_at_risk(ax, groups)
    return finish(ax, time_label(data), "Survival")


def residuals(fit: Results, covariate: Any, kind: str = "martingale", *, ax: Any = None) -> Any:
    """Plot residuals against a covariate, with their local means and two standard errors.

    If the martingale means stray from zero, the formula lacks the covariate or bends it wrongly.

    Parameters
    ----------
    fit : Fit, Comparison, Modes or Posterior
        Of several models, the likeliest is taken.
    covariate : str
        A column of the data, whether or not the formula has it.
    kind : {"martingale", "deviance", "cox_snell"}
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    _, data, (curve, *_) = Drawn.of(fit)
    known = pd.DataFrame() if data.covariates is None else data.covariates
    if covariate not in known:
        listed = ", ".join(map(str, known)) or "none"
        raise ValueError(f"There is no covariate {covariate!r}; the data have {listed}.")
    found, ax = computed.residuals(curve.law(), data, kind), new_axes(ax)
    rows = pd.DataFrame({"x": known[covariate], "y": found, "weight": data.weight})
    rows = rows.assign(failed=data.upper < np.inf)[data.weight > 0].dropna()
    if rows["x"].dtype.kind not in "fiu":
        rows["x"], names = pd.factorize(rows["x"].astype(str), sort=True)
        ax.set_xticks(range(len(names)), list(map(inert, names)), parse_math=False)
    shown, bins = rows.iloc[:: 1 + len(rows) // _MOST_POINTS], rows["x"]
    if len(levels := np.unique(bins)) > MOST_LEVELS:
        bins = pd.qcut(bins, int(np.clip(len(rows) // _IN_A_BIN, 1, _BINS)), duplicates="drop")
    else:  # spread the points of a level, which would hide one another
        width = np.diff(levels).min() / 6 if len(levels) > 1 else 0.0
        shown = shown.assign(
            x=shown["x"] + np.random.default_rng(0).uniform(-1, 1, len(shown)) * width
        )
    for failed, marker, name in ((True, "x", "Failed"), (False, "o", "Censored")):
        if len(own := shown[shown["failed"] == failed]):
            style = {"color": "0.6", "markersize": 3.5, "fillstyle": "none", "label": name}
            ax.plot(own["x"], own["y"], marker, **style)
    means = []
    for _, own in rows.groupby(bins, observed=True):
        x, y = np.average(own[["x", "y"]], axis=0, weights=own["weight"])
        means.append((x, y, 2 * np.sqrt(own["weight"] @ (own["y"] - y) ** 2) / own["weight"].sum()))
    ax.errorbar(*np.transpose(means), fmt="s", color="C0", capsize=3, label="Mean, ± 2 SE")
    if found.name != "cox_snell":
        ax.axhline(0, **GUIDE)
    return finish(ax, str(covariate), f"{str(found.name).replace('_', '-').title()} residual")
