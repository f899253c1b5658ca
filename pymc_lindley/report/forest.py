"""The forest plot: each group's B10 life, pooled and fitted alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.frequentist.groups import LIFE
from pymc_lindley.model.printing import inert
from pymc_lindley.report.axes import finish, log_ticks, new_axes

# The two estimates of a group lie this far above and below its line.
_APART = 0.17
_INCHES_PER_GROUP = 0.22


def _words(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def forest(
    pooled: pd.DataFrame, separate: pd.DataFrame | None = None, *, most: int = 40, ax: Any = None
) -> Any:
    """Draw each group's B10 life with its interval, the shortest at the top.

    Parameters
    ----------
    pooled : DataFrame
        What `fit_groups` or ``Groups.summary`` returned; pooled, if there is a second table.
    separate : DataFrame, optional
        What `fit_groups` returned without pooling. Its wide intervals may run off the plot.
    most : int
        Of more groups than this, only those with the shortest lives are drawn.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    tables = [pooled] if separate is None else [pooled, separate]
    if not all(isinstance(table, pd.DataFrame) and {*LIFE} <= {*table} for table in tables):
        raise TypeError("forest takes the tables that fit_groups returns.")
    if most < 1:
        raise ValueError(f"most must be at least 1; got {most}.")
    worst = pooled.sort_values("b10", kind="stable").iloc[:most]
    names, place = list(map(_words, worst.index)), np.arange(len(worst))
    if ax is None:
        ax = new_axes(None)
        ax.figure.set_figheight(max(3.0, 1.3 + _INCHES_PER_GROUP * len(worst)))
    shown = [worst[LIFE].to_numpy().ravel()]
    for number, table in enumerate(tables):
        own = table.set_axis(list(map(_words, table.index)))[LIFE].reindex(names)
        height = place if separate is None else place + (-_APART, _APART)[number]
        label = None if separate is None else ("Pooled", "Fitted alone")[number]
        colour, face = (("C0", "C0"), ("0.45", "white"))[number]
        ax.hlines(height, own["b10_lower"], own["b10_upper"], color=colour, linewidth=1.2)
        ax.plot(own["b10"], height, "o", color=colour, mfc=face, markersize=4, label=label)
        shown.append(own["b10"].to_numpy())
    lives = (lives := np.concatenate(shown))[np.isfinite(lives)]
    if len(lives) and lives.min() > 0:
        ax.set_xscale("log")
        ax.set_xlim(lives.min() / 1.5, lives.max() * 1.5)
        log_ticks(ax.xaxis, *ax.get_xlim())
    counts = (f"{inert(name)} ({n:g})" for name, n in zip(names, worst["failures"], strict=True))
    ax.set_yticks(place, list(counts), fontsize="small", parse_math=False)
    ax.set_ylim(len(worst) - 0.4, -0.6)
    ax.grid(axis="x", which="both", alpha=0.3)
    side = f"{_words(tuple(pooled.index.names))} (failures)"
    if len(worst) < len(pooled):
        side += f": the worst {len(worst)} of {len(pooled):,}"
    return finish(ax, "B10 life", side, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
