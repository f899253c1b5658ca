"""The picture of life against stress in an accelerated test. `plots` exports it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.inference import Inference
from pymc_lindley.model.acceleration import (
    MOST_LEVELS,
    conditions,
    in_words,
    life_stress_laws,
)
from pymc_lindley.report import curves
from pymc_lindley.report.axes import (
    BELOW,
    finish,
    line,
    log_ticks,
    new_axes,
    time_label,
)
from pymc_lindley.report.lines import use_label

# A band is smooth on these axes, and each of its points may cost a profile likelihood.
_BAND_POINTS = 7
_LIVES = {"B10": 0.1, "Median": 0.5}


def _stress_axis(ax: Any, inference: Inference, stress: str, span: np.ndarray) -> str:
    """Scale the axis as the formula does, so that its lines are straight; return the label."""
    law = next((x for x in life_stress_laws(inference.spec) if x.variable == stress), None)
    if law is None:
        return stress
    if law.kind == "power":
        ax.set_xscale("log")
        log_ticks(ax.xaxis, span.min(), span.max())
        return stress
    # Arrhenius's term is k / (t - zero), so its reciprocal is a straight line in t.
    ends = np.array([span.min(), span.max()], float)
    zero = ends[0] - np.diff(ends)[0] / (np.divide(*law.axis(ends)) - 1)
    ax.set_xscale("function", functions=(lambda t: -1 / (t - zero), lambda x: zero - 1 / x))
    return f"{stress} (Arrhenius scale)"


def life_stress(
    fit: Any,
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
    inference = curves.as_inference(fit)
    data = inference.fitted_data()
    data.check_support(0.0, "A plot of an accelerated test")
    tested = conditions(inference.spec, data)
    numeric = [str(name) for name in curves.measured(inference)]
    if (stress := stress or next(iter(numeric), "")) not in numeric:
        choice = f"choose from {', '.join(numeric)}" if numeric else "this one has none"
        raise ValueError(f"The stress must be a numeric covariate of the formula; {choice}.")
    setting = {**tested.mode().iloc[0].to_dict(), **(use or {})}
    held = {name: setting[name] for name in tested if name != stress}
    span = np.append(tested[stress], setting[stress])
    ax = new_axes(ax)
    label = _stress_axis(ax, inference, stress, span)
    scale = ax.xaxis.get_transform()

    def across(count: int) -> dict[str, Any]:
        low, high = np.ravel(scale.transform(np.array([span.min(), span.max()], float)))
        even = np.linspace(low, high, count)
        return {**held, stress: np.ravel(scale.inverted().transform(even))}

    fine, coarse = across(40), across(_BAND_POINTS)
    for number, (name, share) in enumerate(_LIVES.items()):
        ax.plot(
            fine[stress], curves.point(inference, "quantile", share, fine), **line(number, name)
        )
    if level:
        band = curves.band(inference, "quantile", _LIVES["B10"], level, covariates=coarse)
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
        ax.axvline(setting[stress], color="k", linestyle=":", label=use_label(inference, use))
    if len(ticks := np.unique(span)) <= MOST_LEVELS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yscale("log")
    log_ticks(ax.yaxis, *ax.get_ylim())
    ax.grid(alpha=0.3)
    life = time_label(data, "Life")
    return finish(ax, label, f"{life}, at {in_words(held)}" if held else life, **BELOW)
