"""The two sets of conditions of a contrast, and the units that each stands for."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.inference import Curve, Inference
from pymc_lindley.answers.population import representatives
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import MOST_LEVELS, as_rows, in_words
from pymc_lindley.model.formula_text import split_groups
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification

# So many kinds of unit stand for the data.
_UNITS = 2000


class Side(NamedTuple):
    """One set of conditions, the covariates that it leaves out, and the units it stands for."""

    given: dict[str, Any]
    left_out: list[str]
    units: pd.DataFrame

    @property
    def words(self) -> str:
        """The conditions, as a note names them."""
        return in_words(self.given) or "the data's own covariates"


def _variables(spec: Specification) -> list[str]:
    return list(dict.fromkeys(name for effect in spec.effects for name in effect.variables))


def _given(spec: Specification, covariates: Any, versus: Any) -> list[dict[str, Any]]:
    """Return the two sets of conditions, without the covariates that the formula ignores."""
    if not spec.effects:
        raise ValueError("A contrast needs a model with a formula, such as formula='supplier'.")
    if covariates is None or versus is None:
        raise ValueError(
            "Pass both sets of conditions, as in covariates={'arm': 'B'}, versus={'arm': 'A'}."
        )
    tables = [as_rows(covariates), as_rows(versus)]
    used = [*_variables(spec), *split_groups(spec.formula)[1]]
    if any(len(table) != 1 for table in tables):
        raise ValueError("covariates and versus must each be one set of conditions.")
    both = [{name: table[name].iloc[0] for name in table} for table in tables]
    # Whole rows of the data will do, but a misspelt name must not be averaged over.
    extras = [name for side in both for name in side if name not in used]
    if extras and not all(side.keys() >= {*used} for side in both):
        raise ValueError(
            f"The formula does not use {extras[0]}; its covariates are {joined(used)}."
        )
    return [{name: side[name] for name in side if name in used} for side in both]


def ranks_of(laws: Frozen, data: Lifetimes) -> np.ndarray:
    """Return a number for each of `laws` that grows as its unit is likelier to fail."""
    ages = cautions.Ages.of(data)
    return laws.cumulative_hazard((ages.youngest + ages.oldest) / 2)


def _kinds_of_unit(
    curve: Curve, data: Lifetimes, left_out: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the values that the covariates `left_out` had when units started, and their counts."""
    assert data.covariates is not None
    rows = data.spells.first if data.has_spells else np.arange(len(data))
    rows = rows[data.weight[rows] > 0]
    kind = data.covariates.iloc[rows].groupby(left_out, sort=False, observed=True).ngroup()
    weight = np.bincount(kind, data.weight[rows])
    rows = rows[np.unique(kind, return_index=True)[1]]
    key = ranks_of(curve.law([effect.matrix[rows] for effect in curve.spec.effects]), data)
    chosen, weight = representatives(key, weight, _UNITS)
    return data.covariates[left_out].iloc[rows[chosen]].reset_index(drop=True), weight


def sides_of(inference: Inference, covariates: Any, versus: Any) -> tuple[list[Side], np.ndarray]:
    """Return the two sides, and the weights of the units that each stands for."""
    spec = inference.spec
    both = _given(spec, covariates, versus)
    missing = [[name for name in _variables(spec) if name not in own] for own in both]
    units, weight = pd.DataFrame(index=[0]), np.ones(1)
    if averaged := list(dict.fromkeys(missing[0] + missing[1])):
        units, weight = _kinds_of_unit(inference.curves()[0], inference.fitted_data(), averaged)
    sides = [
        Side(own, left_out, units.assign(**{n: [v] * len(units) for n, v in own.items()}))
        for own, left_out in zip(both, missing, strict=True)
    ]
    if all(map(np.array_equal, *(spec.encode(side.units) for side in sides))):
        raise ValueError(
            f"To this formula, {sides[0].words} and {sides[1].words} are the same "
            "conditions, so there is nothing to compare."
        )
    return sides, weight


def _has_no_failures(data: Lifetimes, side: Side, other: Side) -> str:
    """Name a group in which `side` differs from `other` and no unit failed, if there is one."""
    assert data.covariates is not None
    names = [name for name, value in side.given.items() if other.given.get(name) != value]
    failed = (data.bounds()[1] < np.inf) & (data.weight > 0)
    for group in [*([name] for name in names), list(side.given)]:
        same = np.ones(len(data), bool)
        for name in group:
            column, value = data.covariates[name], side.given[name]
            same &= column.isin([value, str(value)]).to_numpy()
        # A few rows that share a measurement by chance are no group.
        if same.any() and not failed[same].any() and _are_levels(data.covariates[group]):
            return in_words({name: side.given[name] for name in group})
    return ""


def _are_levels(table: pd.DataFrame) -> bool:
    return all(c.dtype.kind not in "fiu" or c.nunique() <= MOST_LEVELS for _, c in table.items())


def notes_on(data: Lifetimes | None, sides: list[Side], averaged: list[str]) -> list[str]:
    """Say which group had no failures, and what was averaged over."""
    notes: list[str] = []
    for one, other in (sides, sides[::-1]):
        if data is not None and (group := _has_no_failures(data, one, other)):
            text = (
                f"No unit with {group} failed, so the data bound its life only from below. "
                "The rest comes from the formula and any prior."
            )
            notes.append(cautions.doubt("no failures", text))
    if averaged:
        partial = [side for side in sides if side.left_out]
        where = f" at {partial[0].words}" if len(partial) == 1 else ""
        text = (
            f"The figures{where} are averaged over {joined(averaged)}, as among the units "
            "in the data: they are those of all these units together."
        )
        notes.append(cautions.remark("averaged", text))
    return notes
