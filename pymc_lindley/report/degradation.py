"""The picture of a degradation test. `plots` exports it."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.report import curves
from pymc_lindley.report.axes import finish, new_axes, tick, time_label

# More paths than this blacken the plot, so a spread of them is drawn, by their lives.
_MOST_PATHS = 60
# The axis of age ends at this multiple of the last reading, so that the readings stay visible.
_FURTHEST = 5
_POINTS = 30


def paths(source: Any, *, ax: Any = None) -> Any:
    """Draw each unit's readings, and the path that projects them to the limit.

    Parameters
    ----------
    source : Lifetimes or a result
        Of a degradation test; see `Lifetimes.degradation`.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    data = source if isinstance(source, Lifetimes) else curves.as_result(source).data
    if data is None or data.paths is None:
        raise ValueError("These data have no readings. Build them with Lifetimes.degradation.")
    every, ax = data.paths, new_axes(ax)
    count = len(every.life)
    spread = np.linspace(0, count - 1, min(count, _MOST_PATHS)).round().astype(int)
    drawn = every.take(np.argsort(every.life, kind="stable")[spread])
    last, crosses = drawn.last_age, drawn.life < np.inf
    end = min(drawn.life[crosses].max(initial=last.max()), _FURTHEST * last.max())
    first = np.full(len(last), np.inf)
    np.minimum.at(first, drawn.row, drawn.age)
    reach = np.where(crosses, np.clip(drawn.life, last, end), last)
    ax.plot(drawn.age, drawn.reading, ".", color="0.25", markersize=3, label="Readings")
    for start, stop, style, label in (
        (first, last, "-", f"Fitted {drawn.kind} paths"),
        (last, reach, ":", "Projected"),
    ):
        ages = np.linspace(start, stop, _POINTS, axis=1)
        lines = ax.plot(ages.T, drawn.at(ages).T, style, color="C0", linewidth=0.8)
        lines[0].set_label(label)
    ax.axhline(drawn.fails_at, color="black", linewidth=1, label=f"Limit, {drawn.fails_at:g}")
    lives = drawn.life[drawn.life <= end]
    label = "Lives"
    if beyond := int(crosses.sum()) - len(lives):
        label += f"; {beyond} more lie past {end:g}"
    ax.plot(lives, np.full(len(lives), drawn.fails_at), "x", color="C1", label=label)
    ax.xaxis.set_major_formatter(tick)
    ax.grid(alpha=0.3)
    name = "Reading" if len(last) == count else f"Reading, of {len(last)} of the {count:,} units"
    return finish(ax, time_label(data), name)
