"""The lines of a probability plot: which there are, their points, and their shape and scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.result import Result
from pymc_lindley.data.empirical import empirical_cdf
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.turnbull import NoEstimateError
from pymc_lindley.distributions.catalogue import Weibull
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS, conditions, in_words, typical, untested
from pymc_lindley.report import curves
from pymc_lindley.report.axes import weibull_height

# A law is straight on a paper if its slopes between these shares failed agree to this tolerance.
_PROBES, _STRAIGHT = np.array([0.001, 0.1, 0.5, 0.9]), 1e-6


class Paper(NamedTuple):
    """Probability paper, on which a law of its kind is the line ``height = slope * log(t / c)``.

    `parameters` names the slope and the age c as the trade does.
    """

    name: str
    height: Callable[[Any], Any]
    parameters: Callable[[float, float], dict[str, float]]

    @np.errstate(all="ignore")
    def read(self, law: Frozen) -> dict[str, float]:
        """Return the parameters of `law` if it is straight on this paper, and else nothing."""
        ages, heights = np.log(np.ravel(law.ppf(_PROBES))), self.height(_PROBES)
        slopes = np.diff(heights) / np.diff(ages)
        if not np.ptp(slopes) < _STRAIGHT * slopes[0]:
            return {}
        return self.parameters(slopes[0], np.exp(ages[0] - heights[0] / slopes[0]))


WEIBULL = Paper("Weibull", weibull_height, lambda slope, age: {"shape": slope, "scale": age})
LOGNORMAL = Paper(
    "lognormal", special.ndtri, lambda slope, age: {"sigma": 1 / slope, "median": age}
)


class Line(NamedTuple):
    """One result under one set of conditions, and the failures that should lie along it.

    `converted` says that the failures happened under other conditions, and were moved to the age
    by which the model fails the same share under these. A line that `leads` is the one that was
    asked about.
    """

    label: str
    result: Result
    setting: dict[str, Any] | None = None
    ages: np.ndarray = np.empty(0)
    shares: np.ndarray = np.empty(0)
    converted: bool = False
    leads: bool = False

    def law(self) -> Frozen:
        """Return the likeliest model under these conditions."""
        return curves.law_at(self.result, self.setting)

    def parameters(self, paper: Paper) -> dict[str, float]:
        """Return the shape and scale, if the line is one law that is straight on `paper`."""
        return paper.read(self.law()) if curves.is_one_model(self.result) else {}

    def estimate(self, quantity: str, at: Any) -> np.ndarray:
        """Return the result's estimates of the cdf or a quantile; NaN if it has only bounds."""
        return curves.estimate(self.result, quantity, at, self.setting)

    def predict(self, quantity: str, at: Any, level: float, side: str = "both") -> pd.DataFrame:
        """Return the result's own figures, so that the plot agrees with the tables."""
        with cautions.quietly():
            return self.result.predict(quantity, at, level, covariates=self.setting, side=side)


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


def _converted_points(result: Result, rows: np.ndarray, law: Frozen) -> tuple[Any, Any]:
    """Return the points of `rows` as they would be under `law`.

    Each age t goes to the age at which `law` has the cumulative hazard that the row had at t.
    """
    hazards = goodness.residuals(curves.law_at(result), result.data).take(rows)
    hazard, shares = points(hazards, Weibull.freeze(1.0, 1.0))
    return np.ravel(law.isf(np.exp(-hazard))), shares


def splitting(result: Result) -> list[Any]:
    """Return the covariates whose values get a line each: as many as leave few enough lines."""
    if not curves.has_covariates(result):
        return []
    tested = conditions(curves.spec_of(result), result.data)
    steady = tested.drop(columns=curves.changing(tested, result.data))
    chosen: list[Any] = []
    for name in steady.nunique().sort_values(kind="stable").index:
        count = len(steady[[*chosen, name]].drop_duplicates())
        # Each line needs more than one unit, or the covariate is a measurement.
        if count <= MOST_LEVELS and count < result.data.n:
            chosen.append(name)
    return [name for name in steady if name in chosen]


def _by_conditions(result: Result, by: list[Any], use: Mapping[str, Any] | None) -> list[Line]:
    data, spec = result.data, curves.spec_of(result)
    tested = conditions(spec, data)[data.weight > 0]
    if unknown := [name for name in by if name not in tested]:
        raise ValueError(
            f"{unknown[0]!r} is not in the formula, which has {', '.join(map(str, tested))}."
        )
    held = {**typical(spec, data), **(use or {})}
    groups = list(tested.groupby(by, observed=True)) if by else [((), tested)]
    if len(groups) > MOST_LEVELS:
        raise ValueError(f"The data have {len(groups)} sets of conditions, too many to draw.")
    found = []
    for key, rows in groups:
        setting = held | dict(zip(by, key, strict=True))
        law, own = curves.law_at(result, setting), rows.index.to_numpy()
        converted = any((rows[name] != setting[name]).any() for name in rows)
        if converted:
            ages, shares = _converted_points(result, own, law)
        else:
            ages, shares = points(data.take(own), law)
        label = in_words(setting) if len(ages) else f"{in_words(setting)}, no failures"
        found.append(Line(label, result, setting, ages, shares, converted))
    if not use or (by and set(by).isdisjoint(use)):  # `use` then only says what is held
        return found
    if not any(line.setting == held for line in found):
        found.append(Line(in_words(held), result, held))
    label = f"Use: {in_words(held)}"
    if untested(spec, data, held):
        label += ", extrapolated"
    return [
        line._replace(label=label, leads=True) if line.setting == held else line for line in found
    ]


def lines_of(result: Result, by: Any = None, use: Mapping[str, Any] | None = None) -> list[Line]:
    """Return a line for each set of values of the covariates `by`, and one for `use`."""
    data = result.fitted_data()
    data.check_support(0.0, "Probability paper")
    if curves.has_covariates(result):
        names = splitting(result) if by is None else list(np.atleast_1d(by).tolist())
        return _by_conditions(result, names, use)
    if by is not None:
        raise ValueError("A line for each set of conditions needs a model with a formula.")
    if not result.has_curve:
        return [Line("", result)]
    return [Line("", result, None, *points(data, curves.law_at(result)))]


def paper_for(lines: list[Line]) -> Paper:
    """Return lognormal paper if every line is one lognormal law, and else Weibull paper."""
    return LOGNORMAL if all(line.parameters(LOGNORMAL) for line in lines) else WEIBULL


def weibull_fit(result: Result) -> Result | None:
    """Return the Weibull fit with the same formula, whose shape and scale an engineer expects."""
    try:
        fit = fit_quietly(Weibull, result.fitted_data(), {}, formula=result.formula)
    except ValueError:  # too few failures, or a formula for a parameter that Weibull lacks
        return None
    return fit if fit.has_curve and fit.status == "converged" else None
