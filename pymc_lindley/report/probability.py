"""The probability plot: the failures, the result's line with its bounds, and B10."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.answers.decisions.requirement import Demonstration
from pymc_lindley.answers.inference import Inference
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import figure
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    BESIDE,
    GUIDE,
    MARKERS,
    finish,
    new_axes,
    rule_paper,
    time_label,
)
from pymc_lindley.report.lines import B10, WEIBULL, Line, Paper, lines_of, paper_for, weibull_fit

# A line has this many points. Its bounds have fewer, since each may cost a profile likelihood.
_LINE_POINTS, _BOUND_POINTS = 60, 15
# The bounds of more lines than this overlap into mud.
_MOST_BOUNDS = 3
# The paper shows the shares failed from the first of these to the second, at least.
_LEAST_SHOWN = (0.02, 0.3)
# The axis of age reaches this factor past what it must show.
_ROOM = 1.4
# It reaches for the lower bound of B10, but no more than this factor below the first failure.
_FURTHEST_BOUND = 5
# A share of 0 or 1 is infinitely far away on the paper, so it is drawn at this distance from them.
_EDGE = 1e-15


def _in_words(parameters: Mapping[str, float]) -> str:
    return ", ".join(
        f"{name} {value:.3g}" if value < 100 else f"{name} {figure(value)}"
        for name, value in parameters.items()
    )


class _Mark(NamedTuple):
    age: float
    failed: float
    style: dict[str, Any]


def _marks(requirement: Demonstration | tuple[float, float] | None) -> list[_Mark]:
    """Return the star of a requirement and, if it was judged, the bound that it was judged by."""
    if requirement is None:
        return []
    if isinstance(requirement, Demonstration):
        marks = _marks((requirement.reliability, requirement.at))
        if 0 < requirement.bound < 1:
            label = f"Bound: at least {100 * requirement.bound:.4g}% survive"
            style = {"marker": "v", "color": "black", "markersize": 6, "label": label}
            marks.append(_Mark(requirement.at, 1 - requirement.bound, style))
        return marks
    reliability, age = requirement
    if not (0 < reliability < 1 and 0 < age < np.inf):
        raise ValueError(
            f"requirement is a reliability and an age, such as (0.9, 500); got {requirement}."
        )
    label = f"Required: {100 * reliability:g}% survive {age:g}"
    style = {"marker": "*", "color": "gold", "mec": "black", "markersize": 14, "label": label}
    return [_Mark(age, 1 - reliability, style)]


def _extent(
    lines: list[Line], level: float | None, side: str, marks: list[_Mark]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ages at which to draw the lines, and the shares failed that must be seen."""
    ages, shares = [], [*_LEAST_SHOWN]
    for line in lines:
        ages += [*line.ages]
        shares += [*line.shares]
        if line.inference.data is not None:
            ages.append(cautions.Ages.of(line.inference.data).oldest)
        if len(line.ages) and not any(other.leads and len(other.ages) for other in lines):
            ages += [*line.point("quantile", B10)]
        elif line.leads or len(lines) == 1 or line.inference.data is None:
            ages += [*line.point("quantile", _LEAST_SHOWN)]
    if len(lines) == 1 and level:  # room for the bound that a reader looks for first
        least = lines[0].band("quantile", B10, level, side)["lower"].item()
        if least > np.nanmin(ages) / _FURTHEST_BOUND:
            ages.append(least)
        if not lines[0].inference.has_curve:  # the bound is all that there is to see
            most = lines[0].band("cdf", np.nanmax(ages), level, "upper")["upper"].item()
            shares += [most] if most < 1 else []
    shares += [mark.failed for mark in marks]
    ages += [mark.age for mark in marks]
    known = np.array([age for age in ages if 0 < age < np.inf])
    low, high = known.min() / _ROOM, known.max() * _ROOM
    if not any(len(line.ages) for line in lines):
        low = min(low, high / 20)
    return np.geomspace(low, high, _LINE_POINTS), np.clip(shares, _EDGE, 1 - _EDGE)


@dataclass
class _Sheet:
    """A sheet of probability paper, and what all its lines have in common.

    `weibulls` has the Weibull fit of each inference whose lines have no shape and scale.
    """

    ax: Any
    paper: Paper
    grid: np.ndarray
    side: str
    required_at: list[float]
    weibulls: dict[Inference, Inference | None]

    def weibull(self, line: Line) -> Line | None:
        fit = self.weibulls.get(line.inference)
        return None if fit is None else line._replace(inference=fit)

    def heights(self, shares: Any) -> np.ndarray:
        return self.paper.height(np.clip(np.ravel(shares), _EDGE, 1 - _EDGE))

    def bounds(self, line: Line, level: float, colour: str, label: str | None = None) -> str:
        """Draw the bounds of `line`, and return those of its B10 life in words."""
        lower, upper = line.band("quantile", B10, level, self.side)[["lower", "upper"]].iloc[0]
        # The bounds are exact at the ages where a reader will look.
        read = [lower, upper, *self.required_at]
        if not line.inference.has_curve:  # the bound may step up after each survivor's age
            ran = np.unique(line.inference.data.lower)[-_LINE_POINTS:]
            read += [*ran, *np.nextafter(ran, np.inf)]
        read = [x for x in read if self.grid[0] < x < self.grid[-1]]
        ages = np.unique([*np.geomspace(self.grid[0], self.grid[-1], _BOUND_POINTS), *read])
        # A lower bound on life is an upper one on the share failed.
        end = {"lower": "upper", "upper": "lower", "both": "both"}[self.side]
        table, style = line.band("cdf", ages, level, end), {"color": colour, "label": label}
        if self.side == "both":
            ends = self.heights(table["lower"]), self.heights(table["upper"])
            self.ax.fill_between(ages, *ends, alpha=0.13, linewidth=0, **style)
        else:
            self.ax.plot(ages, self.heights(table[end]), "--", linewidth=1, **style)
        if upper == np.inf:
            return f"at least {figure(lower)}" if lower > 0 else ""
        return f"{figure(lower)} to {figure(upper)}" if lower > 0 else f"at most {figure(upper)}"

    def b10(self, line: Line, colour: str, bounds: str) -> tuple[Any, str]:
        """Mark the B10 life; return the mark, and its figures in words."""
        (life,) = line.point("quantile", B10)
        style = {"color": colour, "mfc": "white", "mew": 1.5, "markersize": 6, "zorder": 4}
        if not np.isfinite(life):
            return self.ax.plot([], [], " ")[0], f"B10 {bounds or 'is not known'}"
        (mark,) = self.ax.plot(life, self.heights(B10), "D", **style)
        return mark, f"B10 {figure(life)} ({bounds})" if bounds else f"B10 {figure(life)}"

    def only_line(self, line: Line, level: float | None) -> None:
        """Draw a plot's only line, with an entry in the legend for each of its parts."""
        ax, bounds = self.ax, ""
        if len(line.ages):
            label = f"Failures, converted to {line.label}" if line.converted else "Failures"
            ax.plot(line.ages, self.heights(line.shares), "o", color="0.15", ms=4, label=label)
        if line.inference.has_curve:
            first, *others = line.inference.curves()
            label = f"Average of {1 + len(others)} models" if others else first.name
            if line.label and not line.converted:
                label += f", {line.label}"
            if own := line.parameters(self.paper):
                label += f": {_in_words(own)}"
            ax.plot(self.grid, self.heights(line.point("cdf", self.grid)), "C0", label=label)
        if weibull := self.weibull(line):
            label = f"Weibull fit: {_in_words(weibull.parameters(WEIBULL))}"
            ax.plot(self.grid, self.heights(weibull.point("cdf", self.grid)), "k:", label=label)
        if level:
            bounds = self.bounds(line, level, "C0", _bounds_name(level, self.side))
        if bounds or line.inference.has_curve:
            mark, label = self.b10(line, "C0", bounds)
            mark.set_label(label)

    def one_of_several(self, line: Line, level: float | None, number: int) -> None:
        """Draw one of several lines, with a single entry in the legend."""
        ax, colour = self.ax, "black" if line.leads else f"C{number}"
        style = {"color": colour, "markersize": 4, "marker": MARKERS[number % len(MARKERS)]}
        ax.plot(self.grid, self.heights(line.point("cdf", self.grid)), colour, gid=line.label)
        if len(line.ages):
            ax.plot(line.ages, self.heights(line.shares), ls="", gid=line.label, **style)
        else:
            style["marker"] = ""
        facts = []
        if own := line.parameters(self.paper):
            facts.append(_in_words(own))
        elif weibull := self.weibull(line):
            facts.append(f"Weibull {_in_words(weibull.parameters(WEIBULL))}")
        facts.append(self.b10(line, colour, self.bounds(line, level, colour) if level else "")[1])
        ax.plot([], [], label="\n".join([line.label, *facts]), **style)


def _bounds_name(level: float, side: str) -> str:
    return f"{100 * level:g}% " + ("bounds" if side == "both" else f"{side} bound on life")


def probability(
    result: Any,
    *,
    by: Any = None,
    use: Mapping[str, Any] | None = None,
    level: float | None = 0.95,
    side: str = "both",
    requirement: Demonstration | tuple[float, float] | None = None,
    ax: Any = None,
) -> Any:
    """Draw the probability plot: the failures, the result's line and bounds, and its B10 life.

    The paper is lognormal for a lognormal model, and Weibull for any other. The legend has each
    line's shape and scale; for a line that is not straight, those of the Weibull fit. A point
    stands at the middle of its Kaplan-Meier step.

    Parameters
    ----------
    result : any result
        Groups get a line each, and so do the parts or the failure modes of a system.
    by : str or list of str, optional
        With a formula, the covariates whose values get a line each; by default, those with few
        values. The others are held at `use` or at typical values, and each failure is moved to
        the age that the model makes equivalent there.
    use : mapping, optional
        The conditions of use, such as ``{"celsius": 40}``. They get a line, and the bounds.
    level : float or None
        Of the pointwise bounds. None draws none.
    side : {"both", "lower", "upper"}
        A ``"lower"`` bound on life lies to the left of the line.
    requirement : Demonstration or (float, float), optional
        A reliability and the age at which it is required, marked by a star. What ``demonstrates``
        returned also has its bound marked.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    level = level and as_level(level)
    lines = lines_of(result, by, use)
    if not any(line.inference.has_curve for line in lines):
        side = "lower"  # survivors alone bound life on one side
    marks = _marks(requirement)
    paper, (grid, shares) = paper_for(lines), _extent(lines, level, side, marks)
    curved = {line.inference for line in lines if not line.parameters(paper)}
    weibulls = {inference: weibull_fit(inference) for inference in curved}
    sheet = _Sheet(ax := new_axes(ax), paper, grid, side, [mark.age for mark in marks], weibulls)
    legend: dict[str, Any] = {}
    if len(lines) == 1:
        sheet.only_line(lines[0], level)
    else:
        bounded = [line for line in lines if line.leads]
        if not bounded and len(lines) <= _MOST_BOUNDS:
            bounded = lines
        for number, line in enumerate(lines):
            sheet.one_of_several(line, level if any(line is x for x in bounded) else None, number)
        if level and bounded:
            look = {"linewidth": 7, "alpha": 0.2} if side == "both" else {"ls": "--", "lw": 1}
            ax.plot([], [], color="black", label=_bounds_name(level, side), **look)
        legend = BESIDE
    for mark in marks:
        ax.plot(mark.age, sheet.heights(mark.failed), linestyle="", zorder=5, **mark.style)
    ax.axhline(paper.height(B10), **GUIDE)
    rule_paper(ax, paper.height, shares, grid)
    age_name = "Equivalent age" if any(line.converted for line in lines) else "Age"
    failed = f"Share failed ({paper.name} paper)"
    data = next((x.inference.data for x in lines if x.inference.data is not None), None)
    return finish(ax, time_label(data, age_name), failed, **legend)


def stress_paper(
    fit: Any, use: Mapping[str, Any] | None = None, *, level: float | None = 0.95, ax: Any = None
) -> Any:
    """Draw `probability` for an accelerated test: a line for each stress level, and for `use`."""
    if not curves.has_covariates(curves.as_inference(fit)):
        raise ValueError("This needs a model with a formula, such as 'arrhenius(celsius)'.")
    return probability(fit, use=use, level=level, ax=ax)
