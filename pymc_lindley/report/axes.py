"""What the plots share: their axes, labels, line styles and probability paper."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.printing import inert

# A line of a legend has at most this many characters.
_LEGEND_WIDTH = 44
# More names than this do not fit under an axis.
_MOST_NAMES = 24
_STYLES = ("-", "--", "-.", ":")
MARKERS = "os^Dv"
GUIDE = {"color": "0.5", "linewidth": 1, "zorder": 0}
# For a plot whose lines cross every corner.
BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 2, "frameon": False}
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "labelspacing": 0.9}
# The percentages that probability paper may mark, those that matter most first.
_PERCENTS = (
    *(10, 50, 1, 90, 0.1, 99, 0.01, 1e-3, 1e-4, 1e-5, 1e-6),
    *(5, 20, 2, 0.5, 0.2, 30, 70, 99.9, 0.05, 0.02, 0.005, 0.002),
)
# Two marks on the paper are at least this share of its height apart.
_CLOSEST = 0.065


def new_axes(ax: Any) -> Any:
    """Return `ax`, or without one the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def finish(ax: Any, x: str, y: str, **legend: Any) -> Any:
    """Label the axes and add the legend."""
    # Names can come from a user's file, and a dollar sign in one is not mathematics.
    ax.set_xlabel(inert(x), parse_math=False)
    ax.set_ylabel(inert(y), parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", **legend).get_texts():
            rows = (
                textwrap.fill(row, _LEGEND_WIDTH) for row in inert(text.get_text()).splitlines()
            )
            text.set(parse_math=False, text="\n".join(rows))
    return ax


def time_label(data: Lifetimes | None, name: str = "Age") -> str:
    """Return `name` with the time unit of the data, as in ``Age (hours)``."""
    return f"{name} ({data.time_unit})" if data is not None and data.time_unit else name


def tick(value: float, position: Any = None) -> str:
    """Write the number at a tick in full, unless that would be too long to read."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:g}"


def name_ticks(ax: Any, places: Any, names: Sequence[Any]) -> None:
    """Name the `places` along the bottom of a plot, as many of them as can be read."""
    stride = 1 + (len(names) - 1) // _MOST_NAMES
    shown = [inert(str(name)) for name in names[::stride]]
    ax.set_xticks(places[::stride], shown, rotation=45, ha="right", parse_math=False)


def time_axis(ax: Any, grid: np.ndarray, logarithmic: bool) -> None:
    """Span `grid`, from zero if it starts just after that."""
    from_zero = not logarithmic and 0 < grid[0] <= grid[-1] / 100
    ax.set(xscale="log" if logarithmic else "linear", xlim=(0 if from_zero else grid[0], grid[-1]))


def line(number: int, label: str) -> dict[str, Any]:
    """Return the style of a plot's `number`-th curve, which also shows in black and white."""
    return {"color": f"C{number}", "linestyle": _STYLES[number % len(_STYLES)], "label": label}


def weibull_height(p: Any) -> Any:
    """Return the height at which Weibull paper puts a probability."""
    return np.log(-np.log1p(-p))


def log_ticks(axis: Any, low: float, high: float) -> None:
    """Give a logarithmic axis from three to nine ticks, in plain numbers."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    if high < 2.5 * low:
        axis.set_major_locator(MaxNLocator(5))
    elif high < 12 * low:
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7), numticks=12))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
    else:
        axis.set_major_locator(LogLocator(numticks=8))
    axis.set_major_formatter(tick)
    axis.set_minor_formatter("")


def rule_paper(ax: Any, height: Callable[[Any], Any], cdf: np.ndarray, grid: np.ndarray) -> None:
    """Rule probability paper that shows the probabilities `cdf` over the times `grid`."""
    low, high = height(cdf.min()), height(cdf.max())
    margin = max(0.1 * (high - low), 0.4)
    low, high = low - margin, high + margin
    marks: dict[float, str] = {}
    for percent in _PERCENTS:
        place = height(percent / 100)
        crowded = any(abs(place - other) < _CLOSEST * (high - low) for other in marks)
        if low <= place <= high and not crowded:
            marks[place] = np.format_float_positional(percent, trim="-") + "%"
    ax.set_yticks(list(marks), list(marks.values()))
    ax.set(xscale="log", xlim=(grid[0], grid[-1]), ylim=(low, high))
    log_ticks(ax.xaxis, grid[0], grid[-1])
    ax.grid(alpha=0.35)
    ax.grid(axis="x", which="minor", alpha=0.15)
