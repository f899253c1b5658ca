"""Plots of a forecast and of an accelerated test. `plots` exports them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import constants, special

from pymc_lindley.answers.result import Result
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS, conditions, in_words, untested
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    BELOW,
    MARKERS,
    finish,
    line,
    log_ticks,
    new_axes,
    rule_paper,
    weibull_height,
)

# A band is smooth on these axes, and each of its points may cost a profile likelihood.
_BAND_POINTS = 7
# The paper reaches far enough to show this share failed under the conditions of use.
_SHOWN_IN_USE = 0.1
_LIVES = {"B10": 0.1, "Median": 0.5}


def forecast(table: pd.DataFrame, *, ax: Any = None) -> Any:
    """Draw what ``forecast`` returned: the expected failures, with their prediction intervals."""
    from matplotlib.ticker import MaxNLocator

    if getattr(table, "attrs", {}).get("running") is None:
        raise ValueError("Pass the table that forecast returns, as in fit.forecast([6, 12, 24]).")
    about, ax = table.attrs, new_axes(ax)
    rows = table[np.isfinite(table.index)].sort_index()
    ends = ["lower", "upper"] if about["side"] == "both" else [about["side"]]
    kind = "interval" if about["side"] == "both" else f"{about['side']} bound"
    label = f"{100 * about['level']:g}% prediction {kind}"
    if periods := about.get("by_period"):
        edges = np.append(0.0, rows.index)
        at = (edges[1:] + edges[:-1]) / 2
        ax.bar(at, rows["estimate"], 0.9 * np.diff(edges), color="C0", alpha=0.3, label="Expected")
    else:
        at = rows.index
    if about["side"] == "both":
        ax.vlines(at, rows["lower"], rows["upper"], color="C0", alpha=0.6)
    for end in ends:
        ax.plot(at, rows[end], "_" if periods else "_:", color="C0", markersize=12, label=label)
        label = "_nolegend_"
    if not periods:
        ax.plot(at, rows["estimate"], "o-", color="C0", label="Expected")
    ax.set_xlim(left=0)
    ax.set_ylim(0, ax.get_ylim()[1] * (1.2 if periods else 1))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    return finish(ax, "Further time in service", "Failures" + " in each period" * bool(periods))


def _tested(fit: Result) -> pd.DataFrame:
    fit.fitted_data().check_support(0.0, "A plot of an accelerated test")
    return conditions(fit.curves()[0].spec, fit.data)


def _law_at(fit: Result, covariates: Any) -> Frozen:
    curve = fit.curves()[0]
    return curve.law(curve.spec.encode(covariates))


def _use_label(fit: Result, use: Mapping[str, Any]) -> str:
    outside = untested(fit.spec, fit.data, use)
    return f"Use: {in_words(use)}" + ", extrapolated" * bool(outside)


@np.errstate(divide="ignore")
def stress_paper(
    fit: Result, use: Mapping[str, Any] | None = None, *, level: float | None = 0.95, ax: Any = None
) -> Any:
    """Draw each stress level's failures and fitted line on probability paper.

    The paper is lognormal for a LogNormal fit and Weibull for any other. The conditions `use`,
    such as ``{"celsius": 40}``, get a line with a band.
    """
    fit = curves.as_result(fit)
    tested = _tested(fit)[fit.data.weight > 0]
    if (levels := tested.groupby(list(tested), observed=True)).ngroups > MOST_LEVELS:
        raise ValueError(f"The data have {levels.ngroups} stress levels, too many to draw.")
    lognormal = fit.curves()[0].name.startswith("LogNormal")
    height, ax = special.ndtri if lognormal else weibull_height, new_axes(ax)
    drawn = []
    for key, rows in levels:
        setting = dict(zip(tested, key, strict=True))
        law, seen = _law_at(fit, setting), empirical_cdf(fit.data.take(rows.index))
        time, cdf = curves.plotting_positions(seen)
        # Truncated data estimate the cdf within their window; the rest is borrowed from the fit.
        start, end = np.ravel(law.cdf([seen.origin, seen.cutoff]))
        drawn.append((setting, law, time, start + (end - start) * cdf))
    times, shares = (np.concatenate([entry[part] for entry in drawn]) for part in (2, 3))
    if not len(times):
        raise ValueError("The data give no point to put on probability paper.")
    last = cautions.Ages.of(fit.data).oldest
    if use is not None:
        reach = _law_at(fit, use).ppf(_SHOWN_IN_USE).item()
        last = max(last, reach) if np.isfinite(reach) else last
    grid = np.geomspace(times.min() / 1.5, last * 1.5, 200)
    for number, (setting, law, time, cdf) in enumerate(drawn):
        if setting == use and not len(time):
            continue
        style = {"color": f"C{number}", "marker": MARKERS[number % len(MARKERS)], "markersize": 4}
        label = in_words(setting) + ", no failures" * (not len(time))
        ax.plot(time, height(cdf), linestyle="none", label=label, **style)
        ax.plot(grid, height(law.cdf(grid)), color=style["color"], linewidth=1)
    if use is not None:
        fitted = _law_at(fit, use).cdf(grid)
        ax.plot(grid, height(fitted), "k--", label=_use_label(fit, use))
        if level:
            lowest = min(shares.min(), _SHOWN_IN_USE) / 10
            at = np.geomspace(grid[np.argmax(fitted > lowest / 100)], grid[-1], _BAND_POINTS)
            with cautions.quietly():
                band = fit.predict("cdf", at, level, covariates=use).clip(1e-12, 1 - 1e-12)
            ends, label = height(band[["lower", "upper"]].to_numpy()).T, f"{100 * level:g}% band"
            ax.fill_between(at, *ends, color="k", alpha=0.1, linewidth=0, label=label)
    rule_paper(ax, height, shares, grid)
    ax.set_xlim(grid[0], grid[-1])
    paper = "lognormal" if lognormal else "Weibull"
    return finish(ax, "Time", f"Failed (%), {paper} paper", **BELOW)


def _stress_axis(ax: Any, fit: Result, stress: str, span: np.ndarray) -> str:
    """Scale the axis as the formula does, so that its lines are straight; return the label."""
    terms = " ".join(name for effect in fit.spec.effects for name in effect.names)
    if re.search(rf"arrhenius\(`?{re.escape(stress)}`?\)", terms):
        zero = constants.zero_Celsius
        ax.set_xscale("function", functions=(lambda c: -1 / (c + zero), lambda x: -1 / x - zero))
        return f"{stress} (Arrhenius scale)"
    if re.search(rf"log\d*\(`?{re.escape(stress)}`?\)", terms):
        ax.set_xscale("log")
        log_ticks(ax.xaxis, span.min(), span.max())
    return stress


def life_stress(
    fit: Result,
    use: Mapping[str, Any] | None = None,
    *,
    stress: str | None = None,
    level: float | None = 0.95,
    ax: Any = None,
) -> Any:
    """Draw the B10 and median life against a stress, over the data and out to its value in `use`.

    `stress` is by default the formula's first numeric covariate. Any others are held at their
    values in `use`, or else at their commonest, and units tested at other values are grey.
    """
    fit = curves.as_result(fit)
    tested, data = _tested(fit), fit.data
    numeric = [str(name) for name, column in tested.items() if column.dtype.kind in "fiu"]
    if (stress := stress or next(iter(numeric), "")) not in numeric:
        choice = f"choose from {', '.join(numeric)}" if numeric else "this one has none"
        raise ValueError(f"The stress must be a numeric covariate of the formula; {choice}.")
    setting = {**tested.mode().iloc[0].to_dict(), **(use or {})}
    held = {name: setting[name] for name in tested if name != stress}
    span = np.append(tested[stress], setting[stress])
    ax = new_axes(ax)
    label = _stress_axis(ax, fit, stress, span)
    scale = ax.xaxis.get_transform()

    def across(count: int) -> dict[str, Any]:
        low, high = np.ravel(scale.transform(np.array([span.min(), span.max()], float)))
        even = np.linspace(low, high, count)
        return {**held, stress: np.ravel(scale.inverted().transform(even))}

    fine, coarse = across(100), across(_BAND_POINTS)
    for number, (name, share) in enumerate(_LIVES.items()):
        ax.plot(fine[stress], _law_at(fit, fine).ppf(share), **line(number, name))
    if level:
        with cautions.quietly():
            band = fit.predict("quantile", _LIVES["B10"], level, covariates=coarse)
        style = {"color": "C0", "alpha": 0.15, "label": f"{100 * level:g}% band of B10"}
        ax.fill_between(coarse[stress], band["lower"], band["upper"], linewidth=0, **style)
    failed = data.upper < np.inf
    time = np.where(failed, data.upper, data.lower)
    alike = (tested[list(held)] == pd.Series(held, dtype=object)).all(axis=1).to_numpy()
    found_by = "Failed" if (data.lower == data.upper)[failed].all() else "Failed by then"
    for rows, marker, name in ((failed, "x", found_by), (~failed, "^", "Still running")):
        for shown, colour, text in (
            (~alike, "0.7", f"{name}, other conditions"),
            (alike, "k", name),
        ):
            if (shown := shown & rows & (data.weight > 0) & (time > 0)).any():
                points = tested[stress][shown], time[shown]
                ax.plot(*points, marker, color=colour, fillstyle="none", markersize=5, label=text)
    if use is not None:
        ax.axvline(setting[stress], color="k", linestyle=":", label=_use_label(fit, use))
    if len(ticks := np.unique(span)) <= MOST_LEVELS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yscale("log")
    log_ticks(ax.yaxis, *ax.get_ylim())
    ax.grid(alpha=0.3)
    return finish(ax, label, f"Life, at {in_words(held)}" if held else "Life", **BELOW)
