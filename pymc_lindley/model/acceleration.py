"""The conditions of a test, and those that lie outside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.specification import Specification

# With more sets of conditions than this, a covariate is a measurement and not a test level.
MOST_LEVELS = 12


def conditions(spec: Specification, data: Lifetimes) -> pd.DataFrame:
    """Return the columns of the data's covariates that the formulas use."""
    if not spec.effects or data.covariates is None:
        raise ValueError("This needs a model with a formula, such as 'arrhenius(celsius)'.")
    used = {name for effect in spec.effects for name in effect.variables}
    return data.covariates[[name for name in data.covariates if str(name) in used]]


def tested_levels(data: Lifetimes, names: Sequence[Any]) -> pd.DataFrame:
    """Return each set of values of the covariates `names` that occurs in the data."""
    assert data.covariates is not None
    return data.covariates.loc[data.weight > 0, names].drop_duplicates().sort_values(names)


def other_levels(data: Lifetimes, use: Mapping[str, Any]) -> pd.DataFrame:
    """Return the tested conditions other than `use`; none if there are too many to be levels."""
    levels = tested_levels(data, list(use))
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
