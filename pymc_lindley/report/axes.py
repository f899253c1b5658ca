"""What the plots share: their axes, line styles and probability paper."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

_STYLES = ("-", "--", "-.", ":")
MARKERS = "os^Dv"
GUIDE = {"color": "0.5", "linewidth": 1, "zorder": 0}
# For a plot whose lines cross every corner.
BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2, "frameon": False}
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 25, 50, 75, 95, 99.9])


def new_axes(ax: Any) -> Any:
    """Return `ax`, or without one the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def finish(ax: Any, x: str, y: str, **legend: Any) -> Any:
    """Label the axes and add the legend."""
    # Names can come from a user's file, and a dollar sign in one is not mathematics.
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", **legend).get_texts():
            text.set_parse_math(False)
    return ax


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
    """Give a logarithmic axis enough ticks, in plain numbers."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    if high < 100 * low:
        axis.set_major_locator(MaxNLocator(6) if high < 5 * low else LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def rule_paper(ax: Any, height: Callable[[Any], Any], cdf: np.ndarray, grid: np.ndarray) -> None:
    """Rule probability paper that shows the probabilities `cdf` over the times `grid`."""
    ax.set_xscale("log")
    ax.set_yticks(height(_PERCENTS / 100), [f"{tick:g}" for tick in _PERCENTS])
    ax.set_ylim(height(cdf.min()) - 0.7, height(cdf.max()) + 0.5)
    log_ticks(ax.xaxis, grid[0], grid[-1])
    ax.grid(alpha=0.3)
