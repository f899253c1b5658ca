"""The lines of a probability plot: which there are, their points, and their shape and scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.parts import OfParts
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.catalogue import Exponential, Weibull
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model.acceleration import conditions, in_words, typical, untested
from pymc_lindley.report import curves
from pymc_lindley.report.axes import weibull_height

B10 = 0.1
# More lines than this run out of colours that can be told apart.
MOST_LINES = 9
# A law is straight on a paper if its slopes between these shares failed agree to this tolerance.
_PROBES, _STRAIGHT = np.array([0.001, 0.1, 0.5, 0.9]), 1e-6


class Paper(NamedTuple):
    """Probability paper, on which a law of its kind is the line ``height = slope * log(t / c)``.

    The share `centre` fails by the age c. `parameters` names the slope and c as the trade does.
    """

    name: str
    height: Callable[[Any], Any]
    centre: float
    parameters: Callable[[float, float], dict[str, float]]

    @np.errstate(all="ignore")
    def straightens(self, law: Frozen) -> bool:
        """Tell whether `law` is a straight line on this paper."""
        slopes = np.diff(self.height(_PROBES)) / np.diff(np.log(np.ravel(law.ppf(_PROBES))))
        return bool(np.ptp(slopes) < _STRAIGHT * slopes[0])


WEIBULL = Paper(
    "Weibull", weibull_height, -np.expm1(-1), lambda slope, c: {"shape": slope, "scale": c}
)
LOGNORMAL = Paper(
    "lognormal", special.ndtri, 0.5, lambda slope, c: {"sigma": 1 / slope, "median": c}
)


class Line(NamedTuple):
    """What is known of life under one set of conditions, and the failures that should follow it.

    `converted` says that the failures happened under other conditions, and were moved to the age
    by which the model fails the same share under these. A line that `leads` is the one that was
    asked about.
    """

    label: str
    inference: Inference
    setting: dict[str, Any] | None = None
    ages: np.ndarray = np.empty(0)
    shares: np.ndarray = np.empty(0)
    converted: bool = False
    leads: bool = False

    def point(self, quantity: str, at: Any) -> np.ndarray:
        """Return estimates with no intervals; NaN if the data give only bounds."""
        return curves.point(self.inference, quantity, at, self.setting)

    def band(self, quantity: str, at: Any, level: float, side: str) -> pd.DataFrame:
        """Return estimates with their intervals."""
        return curves.band(self.inference, quantity, at, level, covariates=self.setting, side=side)

    def parameters(self, paper: Paper) -> dict[str, float]:
        """Return the shape and scale, if this is one model and is straight on `paper`.

        They are read from the line as it is drawn, so they agree with its B10.
        """
        one_model = self.inference.has_curve and len(self.inference.curves()) == 1
        if not (one_model and paper.straightens(curves.law_at(self.inference, self.setting))):
            return {}
        b10, centre = self.point("quantile", [B10, paper.centre])
        return paper.parameters(paper.height(B10) / np.log(b10 / centre), centre)


def points(data: Lifetimes, law: Frozen) -> tuple[np.ndarray, np.ndarray]:
    """Return the failures' ages and the shares failed by then, with no model but for truncation."""
    try:
        seen = empirical_cdf(data)
    except NoEstimateError:
        return np.empty(0), np.empty(0)
    ages, shares = curves.plotting_positions(seen)
    # Truncated data estimate the cdf within their window; the rest is borrowed from the law.
    start = np.ravel(law.cdf(seen.origin))[0]
    end = 1.0 if seen.cutoff == np.inf else np.ravel(law.cdf(seen.cutoff))[0]
    return ages, start + (end - start) * shares


def _line(
    label: str, inference: Inference, setting: dict[str, Any] | None, rows: Any = None
) -> Line:
    """Return the line at `setting`, with the failures of some `rows` of the data, or of all.

    A failure under other conditions, at the age t, goes to the age at which the line has the
    cumulative hazard that the failure's own law had at t.
    """
    data = inference.data
    if not curves.describes_data(inference):
        return Line(label, inference, setting)
    law, rows = curves.law_at(inference, setting), np.arange(len(data)) if rows is None else rows
    converted = False
    if setting:
        tested = conditions(inference.spec, data).iloc[rows]
        converted = any((tested[name] != setting[name]).any() for name in tested)
    if converted:
        hazards = goodness.residuals(curves.law_at(inference), data).take(rows)
        hazard, shares = points(hazards, Exponential.freeze(1.0))
        ages = np.ravel(law.isf(np.exp(-hazard)))
    else:
        ages, shares = points(data if len(rows) == len(data) else data.take(rows), law)
    return Line(label, inference, setting, ages, shares, converted)


def named_line(label: str, inference: Inference, use: Mapping[str, Any] | None) -> Line:
    """Return one line for all the data of `inference`; with a formula, at `use`."""
    if inference.data is not None:
        inference.data.check_support(0.0, "Probability paper")
    if not curves.has_covariates(inference):
        return _line(label, inference, None)
    setting = {**inference.typical(), **(use or {})}
    return _line(", ".join(filter(None, [label, in_words(setting)])), inference, setting)


def splitting(inference: Inference) -> list[Any]:
    """Return the covariates whose values get a line each: as many as leave few enough lines."""
    data = inference.data
    if data is None or not curves.has_covariates(inference):
        return []
    tested = conditions(inference.spec, data)
    steady = tested.drop(columns=curves.changing(tested, data))
    chosen: list[Any] = []
    for name in steady.nunique().sort_values(kind="stable").index:
        count = len(steady[[*chosen, name]].drop_duplicates())
        # Each line needs more than one unit, or the covariate is a measurement.
        if count <= MOST_LINES and count < data.n:
            chosen.append(name)
    return [name for name in steady if name in chosen]


def use_label(inference: Inference, use: Mapping[str, Any]) -> str:
    """Name the conditions of use, and say if they lie outside the data."""
    label = f"Use: {in_words(use)}"
    return f"{label}, extrapolated" if untested(inference.spec, inference.data, use) else label


def _by_conditions(inference: Inference, by: list[Any], use: Mapping[str, Any]) -> list[Line]:
    data = inference.fitted_data()
    data.check_support(0.0, "Probability paper")
    tested = conditions(inference.spec, data)[data.weight > 0]
    if unknown := [name for name in by if name not in tested]:
        raise ValueError(
            f"{unknown[0]!r} is not in the formula, which has {', '.join(map(str, tested))}."
        )
    if (groups := tested.groupby(by, observed=True)).ngroups > MOST_LINES:
        raise ValueError(
            f"There are {groups.ngroups} sets of conditions; the plot has room for {MOST_LINES}."
        )
    held, found = {**inference.typical(), **use}, []
    for key, rows in groups:
        setting = held | dict(zip(by, key, strict=True))
        line = _line(in_words(setting), inference, setting, rows.index.to_numpy())
        if not data.take(rows.index.to_numpy()).failures:
            line = line._replace(label=f"{line.label}, no failures")
        found.append(line)
    if set(by).isdisjoint(use):  # `use` then only says what is held
        return found
    if not any(line.setting == held for line in found):
        found.append(Line("", inference, held))
    label = use_label(inference, held)
    return [x._replace(label=label, leads=True) if x.setting == held else x for x in found]


def _by_group(groups: Groups, use: Mapping[str, Any] | None) -> list[Line]:
    if len(groups) > MOST_LINES:
        raise ValueError(
            f"There are {len(groups)} groups, and the plot has room for {MOST_LINES}. Draw "
            "plots.forest(groups.summary()), or one group's result."
        )
    found = []
    for key, result in groups.results.items():
        inference = curves.as_inference(result)
        if use is None and curves.has_covariates(inference):
            use = typical(inference.spec, groups.data)
        label = in_words(
            dict(zip(groups.by, key if isinstance(key, tuple) else [key], strict=True))
        )
        if inference.has_curve:
            label += "" if inference.data.failures else ", no failures"
            found.append(named_line(label, inference, use))
    if not found:
        raise ValueError("No group has a fitted line.")
    return found


def lines_of(result: Any, by: Any = None, use: Mapping[str, Any] | None = None) -> list[Line]:
    """Return a line for each group, part, or set of values of the covariates `by`."""
    if isinstance(result, Groups):
        return _by_group(result, use)
    inference = curves.as_inference(result)
    if by is not None and not curves.has_covariates(inference):
        raise ValueError("A line for each set of conditions needs a model with a formula.")
    if names := splitting(inference) if by is None else np.atleast_1d(by).tolist():
        return _by_conditions(inference, names, use or {})
    whole = named_line("", inference, use)
    parts = inference.parts if isinstance(inference, OfParts) else {}
    if len(parts) == 1:
        return [named_line("", next(iter(parts.values())), use)]
    if not 0 < len(parts) < MOST_LINES:
        return [whole]
    lines = [named_line(str(name), part, whole.setting) for name, part in parts.items()]
    return [*lines, whole._replace(label=f"System {whole.label}".strip(), leads=True)]


def paper_for(lines: list[Line]) -> Paper:
    """Return lognormal paper if every line is one lognormal law, and else Weibull paper."""
    return LOGNORMAL if all(line.parameters(LOGNORMAL) for line in lines) else WEIBULL


def weibull_fit(inference: Inference) -> Inference | None:
    """Return the Weibull fit with the same formula, whose shape and scale an engineer expects."""
    if inference.data is None or not inference.has_curve:
        return None
    try:
        fit = fit_quietly(Weibull, inference.data, {}, formula=inference.spec.formula or None)
    except ValueError:  # too few failures, or a formula for a parameter that Weibull lacks
        return None
    return curves.as_inference(fit) if fit.has_curve and fit.status == "converged" else None
