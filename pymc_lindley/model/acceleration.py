"""Accelerated tests: the acceleration factor, and conditions outside the tested range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.scenarios import Scenario, draw_weights, labelled, shares
from pymc_lindley.model.specification import Specification

# A formula on time stretches every quantile alike. Under any other, B10 lives are compared,
# since the median of a law with a cured share can be infinite.
_COMPARED_SHARE = 0.1
# With more sets of conditions than this, a covariate is a measurement and not a test level.
MOST_LEVELS = 12


def conditions(spec: Specification, data: Lifetimes) -> pd.DataFrame:
    """Return the columns of the data's covariates that the formulas use."""
    if not spec.effects or data.covariates is None:
        raise ValueError("This needs a model with a formula, such as 'arrhenius(celsius)'.")
    used = {name for effect in spec.effects for name in effect.variables}
    return data.covariates[[name for name in data.covariates if str(name) in used]]


def _levels(data: Lifetimes, names: Sequence[Any]) -> pd.DataFrame:
    assert data.covariates is not None
    return data.covariates.loc[data.weight > 0, names].drop_duplicates().sort_values(names)


def other_levels(data: Lifetimes, use: Mapping[str, Any]) -> pd.DataFrame:
    """Return the tested conditions other than `use`; none if there are too many to be levels."""
    levels = _levels(data, list(use))
    return levels[
        (levels != pd.Series(use, dtype=object)).any(axis=1) & (len(levels) <= MOST_LEVELS)
    ]


def as_rows(given: Any) -> pd.DataFrame:
    """Return conditions, a mapping or DataFrame, as a table; one value serves every row."""
    if isinstance(given, Mapping | pd.Series):
        given = dict(given) if any(np.ndim(v) for v in dict(given).values()) else [dict(given)]
    return pd.DataFrame(given).reset_index(drop=True)


def in_words(row: Mapping[Any, Any]) -> str:
    """Write one set of conditions as ``name = value, ...``."""
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in row.items()
    )


def untested(spec: Specification, data: Lifetimes, given: Any) -> list[str]:
    """Mark each condition that lies outside the range tested, or the range that had failures."""
    tested, notes = conditions(spec, data), []
    present, failed = data.weight > 0, data.bounds()[1] < np.inf
    for name, values in as_rows(given).items():
        if name not in tested or tested[name].dtype.kind not in "fiu":
            continue
        for value in values.unique():
            for rows, what in ((present, "tested"), (present & failed, "in which units failed")):
                low, high = tested[name][rows].min(), tested[name][rows].max()
                if value < low or value > high:
                    notes.append(
                        f"Extrapolation: {name} = {value:g} is outside the range {what}, "
                        f"{low:g} to {high:g}. The figures rest on the formula holding there."
                    )
                    break
    return notes


@np.errstate(all="ignore")
def _log_factors(scenario: Scenario, use: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    """Return the log of life in use over life on test, with the axes (point, row of `test`)."""
    spec = scenario.spec
    if _stretches_time(spec):
        (effect,), points = spec.effects, scenario.points()
        change = effect.encode(use) - effect.encode(test)
        return np.column_stack([points[name] for name in effect.names]) @ change.T
    in_use, on_test = (scenario.laws(spec.encode(at)).ppf(_COMPARED_SHARE) for at in (use, test))
    if np.isnan(factors := np.log(in_use) - np.log(on_test)).any():
        raise ValueError(
            f"{spec.family.name} may have no positive, finite B10 life at these conditions, so "
            "lives cannot be compared. A formula on time always has an acceleration factor."
        )
    return factors


def _stretches_time(spec: Specification) -> bool:
    return [effect.target for effect in spec.effects] == [INTERCEPT] and spec.family.support[0] == 0


def acceleration_factor(
    scenarios: Sequence[Scenario], data: Lifetimes, use: Any, test: Any, level: float, side: str
) -> pd.DataFrame:
    """Do the work of ``acceleration_factor``, for scenarios that were fitted to `data`."""
    areas, spec, in_use = tail_shares(level, side), scenarios[0].spec, as_rows(use)
    tested = conditions(spec, data)
    if len(in_use) != 1:
        raise ValueError(f"use must be one set of conditions; got {len(in_use)}.")
    on_test = as_rows(_levels(data, list(tested)) if test is None else test)
    factors = [_log_factors(scenario, in_use, on_test) for scenario in scenarios]
    estimate = shares(scenarios) @ [s.estimate(f) for s, f in zip(scenarios, factors, strict=True)]
    drawn, weights = np.vstack([f[1:] for f in factors]), draw_weights(scenarios)
    lower, upper = np.quantile(drawn, areas, axis=0, weights=weights, method="inverted_cdf")
    columns = {
        "estimate": estimate,
        "lower": lower if areas[0] > 0 else -np.inf,
        "upper": upper if areas[1] < 1 else np.inf,
    }
    with np.errstate(over="ignore"):
        table = np.exp(pd.DataFrame(columns, on_test.set_index(list(on_test)).index))
    notes = untested(spec, data, in_use)
    outside = [bool(notes or untested(spec, data, row)) for row in on_test.to_dict("records")]
    notes += untested(spec, data, on_test)
    if not _stretches_time(spec):
        notes.append("This model does not stretch all lives alike; the factor is that of B10.")
    return labelled(table, scenarios, notes, outside, level=level, side=side)
