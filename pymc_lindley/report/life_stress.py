"""The picture of life against stress in an accelerated test. `plots` exports it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import constants

from pymc_lindley.answers.result import Result
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS, conditions, in_words, untested
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    BELOW,
    finish,
    line,
    log_ticks,
    new_axes,
    time_label,
)

# A band is smooth on these axes, and each of its points may cost a profile likelihood.
_BAND_POINTS = 7
_LIVES = {"B10": 0.1, "Median": 0.5}


def _tested(fit: Result) -> pd.DataFrame:
    fit.fitted_data().check_support(0.0, "A plot of an accelerated test")
    return conditions(fit.curves()[0].spec, fit.data)


def _use_label(fit: Result, use: Mapping[str, Any]) -> str:
    label = f"Use: {in_words(use)}"
    return f"{label}, extrapolated" if untested(fit.spec, fit.data, use) else label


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

    fine, coarse = across(40), across(_BAND_POINTS)
    for number, (name, share) in enumerate(_LIVES.items()):
        ax.plot(fine[stress], curves.estimate(fit, "quantile", share, fine), **line(number, name))
    if level:
        with cautions.quietly():
            band = fit.predict("quantile", _LIVES["B10"], level, covariates=coarse)
        style = {"color": "C0", "alpha": 0.15, "label": f"{100 * level:g}% band of B10"}
        ax.fill_between(coarse[stress], band["lower"], band["upper"], linewidth=0, **style)
    failed = data.upper < np.inf
    time = np.where(failed, data.upper, data.lower)
    alike = (tested[list(held)] == pd.Series(held, dtype=object)).all(axis=1).to_numpy()
    # An age that was reached under several stresses belongs to none of them.
    comparable = not curves.changing(tested, data)
    found_by = "Failed" if (data.lower == data.upper)[failed].all() else "Failed by then"
    for rows, marker, name in ((failed, "x", found_by), (~failed, "^", "Still running")):
        for shown, colour, text in (
            (~alike, "0.7", f"{name}, other conditions"),
            (alike, "k", name),
        ):
            if comparable and (shown := shown & rows & (data.weight > 0) & (time > 0)).any():
                points = tested[stress][shown], time[shown]
                ax.plot(*points, marker, color=colour, fillstyle="none", markersize=5, label=text)
    if use is not None:
        ax.axvline(setting[stress], color="k", linestyle=":", label=_use_label(fit, use))
    if len(ticks := np.unique(span)) <= MOST_LEVELS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yscale("log")
    log_ticks(ax.yaxis, *ax.get_ylim())
    ax.grid(alpha=0.3)
    life = time_label(data, "Life")
    return finish(ax, label, f"{life}, at {in_words(held)}" if held else life, **BELOW)
