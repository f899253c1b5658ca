"""A table with one fit for each group of rows, such as each part number of a fleet."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import RowError, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.batch import fit_by_group
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import NoMaximumError, fit, restricted
from pymc_lindley.frequentist.uncertainty import delta
from pymc_lindley.frequentist.uncertainty.trust import enough_failures
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts

B10 = 0.1
LIFE = ["b10", "b10_lower", "b10_upper"]
# Up to this many groups get the interval of `predict`, which takes about as long for one group as
# the delta method takes for a batch of a thousand. So many make a wait of a few seconds.
MOST_TRACED = 50

FEW_FAILURES = "few failures"
EXTRAPOLATED = "extrapolated"
NO_FAILURES = "no failures"
LATE_FORECAST = "far forecast"
DOUBTED = "doubted"
CAUTIONS = {
    DOUBTED: "The group's message gives a reason to doubt its figures.",
    FEW_FAILURES: "The delta interval may be too narrow. A prediction by group gives one that "
    "allows for that.",
    EXTRAPOLATED: "B10 lies well past the group's oldest age, where only the model speaks.",
    NO_FAILURES: "The figures rest on the other groups, and on how long its own units have run.",
    LATE_FORECAST: "Most of the failures to come lie past the oldest age in the data.",
}


def group_rows(data: Lifetimes, by: Any, *, named: bool = False) -> tuple[pd.Index, np.ndarray]:
    """Return the groups' labels in order, and the number of each row's group.

    `by` names columns or, unless it must be `named`, gives a label for each row.
    """
    if not isinstance(data, Lifetimes):
        raise TypeError("data must be Lifetimes. Use read_lifetimes for a file or a DataFrame.")
    known = pd.DataFrame() if data.covariates is None else data.covariates
    if data.unit is not None and "unit" not in known:
        known = known.assign(unit=data.unit)
    names = [by] if np.ndim(by) == 0 else list(by) if len(by) <= known.shape[1] else []
    if names and all(name in known for name in names):
        labels = known[names]
    elif named:
        raise ValueError(f"It has no column {' or no '.join(map(str, by))}.")
    elif np.ndim(by) == 1 and len(by) == len(data):
        labels = pd.Series(by).rename(getattr(by, "name", None) or "group").to_frame()
    else:
        listed = ", ".join(map(str, known)) or "none"
        raise ValueError(
            f"by must name covariates (the data have {listed}), or give a label for each of the "
            f"{len(data)} rows; got {str(by)[:60]}."
        )
    advice = "Give such rows a label, such as 'unknown'."
    refuse(labels.isna().any(axis=1).to_numpy(), "the group is missing", None, advice, data.lines)
    grouped = labels.groupby(list(labels), observed=True)
    return grouped.size().index, grouped.ngroup().to_numpy()


def rows_of_each(group: np.ndarray, count: int) -> list[np.ndarray]:
    """Return the rows of each of `count` groups."""
    sizes = np.bincount(group, minlength=count)
    return np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1])


@np.errstate(all="ignore")
def _b10(likelihood: Likelihood, verdicts: Verdicts, multiplier: float) -> dict[str, np.ndarray]:
    """Return each sample's B10 life and, at a regular maximum, its delta interval."""
    spec, life = likelihood.spec, np.full((3, len(verdicts.status)), np.nan)
    target = Quantity.parse(spec, "quantile", B10, None)
    if len(usable := np.flatnonzero(np.isin(verdicts.status, RANKED))):
        values = dict(zip(spec.names, verdicts.values[usable].T, strict=True))
        life[0, usable] = target.whole(values).ravel()
    if len(regular := np.flatnonzero(verdicts.status == "converged")):
        se = delta.by_sample(likelihood, verdicts[regular], target, regular)[1]
        half = multiplier * se.ravel()
        life[1:, regular] = life[0, regular] - half, life[0, regular] + half
    return dict(zip(LIFE, target.natural(life[..., None])[..., 0], strict=True))


def _outside_support(family: Family, data: Lifetimes, group: np.ndarray) -> dict[int, str]:
    """Return the reason for each group that holds a time which `family` cannot produce."""
    reasons: dict[int, str] = {}
    while len(rows := np.flatnonzero(~np.isin(group, list(reasons)))):
        try:
            (data.take(rows) if reasons else data).check_support(family.support[0], family.name)
            break
        except RowError as error:
            bad = rows[error.rows]
            shown = dict(zip(bad, error.shown, strict=False))
            for number in np.unique(group[bad]):
                error.rows = bad[group[bad] == number]
                error.shown = [shown.get(row, "") for row in error.rows[: len(shown)]]
                reasons[int(number)] = str(error.located(data.lines))
    return reasons


def verdict_of(result: Fit) -> dict[str, Any]:
    """Return the cells that say whether to believe a group's fit."""
    doubts = result.doubts
    message = doubts if doubts and result.status == "converged" else [result.message, *doubts]
    cells = {"status": result.status, "message": " ".join(message), "nll": result.nll}
    return cells | {DOUBTED: bool(doubts)}


def _alone(family: Family, data: Lifetimes, level: float) -> dict[str, Any]:
    """Return what `fit` and `predict` give for one group; nothing if it has no maximum."""
    with cautions.quietly():
        try:
            result = fit(family, data)
        except NoMaximumError:
            return {}
        if result.status not in RANKED:
            return {}
        life = result.predict("quantile", B10, level)
    row = verdict_of(result)
    row["method"] = life.attrs["method"].removesuffix(" method")  # as the batch writes "delta"
    return row | dict(result.params) | dict(zip(LIFE, life.iloc[0], strict=True))


def tallies(data: Lifetimes, group: np.ndarray, count: int) -> pd.DataFrame:
    """Return the units and the failures of each of `count` groups."""
    last, failed = data.spells.last, data.bounds()[1] < np.inf
    return pd.DataFrame(
        {
            "units": np.bincount(group[last], data.weight[last], count),
            "failures": np.bincount(group, data.weight * failed, count),
        }
    )


def extrapolated(table: pd.DataFrame, data: Lifetimes, group: np.ndarray) -> np.ndarray:
    """Tell in which groups B10 lies well past the oldest age."""
    seen = np.where(data.weight > 0, np.where(data.upper < np.inf, data.upper, data.lower), np.nan)
    ages = pd.Series(seen).groupby(group).agg(["min", "max"]).reindex(table.index).to_numpy()
    pairs = zip(ages, table["b10"], strict=True)
    return np.array([cautions.Ages(low, high, False).late(life) for (low, high), life in pairs])


def cautioned(table: pd.DataFrame, flags: Mapping[str, Any]) -> pd.DataFrame:
    """Add to each row the `CAUTIONS` that `flags` raise, and explain them in the notes."""
    raised = {key: np.asarray(rows) for key, rows in flags.items()}
    words = zip(table["caution"], *(np.where(x, key, "") for key, x in raised.items()), strict=True)
    table["caution"] = [", ".join(filter(None, row)) for row in words]
    notes = [cautions.doubt(key, f"{key}: {CAUTIONS[key]}") for key, x in raised.items() if x.any()]
    table.attrs["notes"] = [*table.attrs.get("notes", ()), *notes]
    return table


def unsound(table: pd.DataFrame) -> pd.Series:
    """Return the messages of the groups whose figures are missing or in doubt."""
    doubted = (table["status"] != "converged") | table["caution"].str.contains(DOUBTED)
    return table.loc[doubted & (table["message"] != ""), "message"]


def separate_table(
    family: Family,
    data: Lifetimes,
    group: np.ndarray,
    fixed: Mapping[str, float],
    level: float,
    quick: bool,
) -> pd.DataFrame:
    """Fit one family to each group alone, in a batch. The public `fit_groups` describes it."""
    reduced, life = restricted(family, fixed), partial(_b10, multiplier=normal_multiplier(level))
    spec, count = Specification(reduced, reduced.params), group.max() + 1

    reasons = _outside_support(reduced, data, group)
    numbers = np.setdiff1d(np.arange(count), list(reasons))
    table = pd.DataFrame({"status": "failed", "message": pd.Series(reasons, dtype=object)})
    if len(rows := np.flatnonzero(np.isin(group, numbers))):
        sound = data.take(rows) if reasons else data
        fitted = fit_by_group(spec, sound, np.searchsorted(numbers, group[rows]), life)
        table = pd.concat([fitted.set_axis(numbers), table]).sort_index() if reasons else fitted
    errors = [f"se_{name}" for name in reduced.params]
    figures = ["units", "failures", *family.params, *errors, "nll", *LIFE]
    table = table.reindex(columns=[*figures, "method", "status", "caution", "message"]).assign(
        **tallies(data, group, count),
        caution="",
        method=np.where(table["status"] == "converged", "delta", ""),
        **fixed,
    )
    failures, fitted_well = table["failures"].to_numpy(), table["status"].isin(RANKED).to_numpy()
    few = (table["status"] == "converged") & ~enough_failures(failures, len(reduced.params))
    again = np.zeros(count, bool)
    if len(reduced.params) == 1:  # no failure is needed for an exact bound
        again[numbers] = ((failures == 0) & (table["units"] > 0)).to_numpy()[numbers]
    if count <= MOST_TRACED and not quick:
        again |= fitted_well
    table[DOUBTED] = False
    members = rows_of_each(group, count) if again.any() else []
    for number in np.flatnonzero(again):
        if row := _alone(reduced, data.take(members[number]), level):
            table.loc[number, list(row)] = list(row.values())
    flags = {FEW_FAILURES: few & ~again, EXTRAPOLATED: extrapolated(table, data, group)}
    flags[DOUBTED] = table.pop(DOUBTED)
    return cautioned(table, {key: raised & (failures > 0) for key, raised in flags.items()})
