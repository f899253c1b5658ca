"""One fit for each group of rows, such as each part number of a fleet."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import RowError, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.batch import fit_by_group
from pymc_lindley.frequentist.fitting import NoMaximumError, fit, restricted
from pymc_lindley.frequentist.uncertainty.trust import enough_failures
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import principal_axes
from pymc_lindley.search.verdict import RANKED, Verdicts

_B10 = 0.1
_LIFE = ["b10", "b10_lower", "b10_upper"]
# A slope is taken over this share of a standard error.
_STEP = 1e-3

FEW_FAILURES = "few failures"
EXTRAPOLATED = "extrapolated"
CAUTIONS = {
    FEW_FAILURES: "The delta interval may be too narrow. Fitted alone, the group gets one that "
    "allows for that.",
    EXTRAPOLATED: "B10 lies well past the group's oldest age, where only the model speaks.",
}


def group_rows(data: Lifetimes, by: Any) -> tuple[pd.Index, np.ndarray]:
    """Return the groups' labels in order, and the number of each row's group."""
    known = pd.DataFrame() if data.covariates is None else data.covariates
    names = [by] if np.ndim(by) == 0 else list(by) if len(by) <= known.shape[1] else []
    if names and all(name in known for name in names):
        labels = known[names]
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


@np.errstate(all="ignore")
def _b10(likelihood: Likelihood, verdicts: Verdicts, multiplier: float) -> dict[str, np.ndarray]:
    """Return each sample's B10 life and, at a regular maximum, its delta interval."""
    spec, life = likelihood.spec, np.full((3, len(verdicts.status)), np.nan)

    def position(values: np.ndarray) -> np.ndarray:
        law = spec.law(dict(zip(spec.names, values.T, strict=True)))
        return spec.family.chain.position(law.ppf(_B10))

    if len(usable := np.flatnonzero(np.isin(verdicts.status, RANKED))):
        life[0, usable] = position(verdicts.values[usable])
    if len(regular := np.flatnonzero(verdicts.status == "converged")):
        axes, curvature = principal_axes(verdicts.runs.hessian[regular])
        steps = _STEP * np.moveaxis(axes / np.sqrt(curvature)[:, None], -1, 0)
        up, down = (
            [position(likelihood.point(at, regular).natural()) for at in points]
            for points in (verdicts.runs.coords[regular] + sign * steps for sign in (1, -1))
        )
        half = multiplier * np.linalg.norm(np.subtract(up, down), axis=0) / (2 * _STEP)
        life[1:, regular] = life[0, regular] - half, life[0, regular] + half
    return dict(zip(_LIFE, spec.family.chain.time(life), strict=True))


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


def _without_failures(family: Family, data: Lifetimes, level: float) -> dict[str, Any]:
    """Return the row of a group in which nothing failed, if that bounds its one parameter."""
    with cautions.quietly():
        try:
            result = fit(family, data)
        except NoMaximumError:
            return {}
        life = result.predict("quantile", _B10, level)
    row = {key: getattr(result, key) for key in ("nll", "status", "message")}
    row["method"] = life.attrs["method"]
    return row | dict(result.params) | dict(zip(_LIFE, life.iloc[0], strict=True))


def _cautions(table: pd.DataFrame, data: Lifetimes, group: np.ndarray, size: int) -> pd.Series:
    """Name what is doubtful in each row."""
    seen = np.where(data.weight > 0, np.where(data.upper < np.inf, data.upper, data.lower), np.nan)
    ages = pd.Series(seen).groupby(group).agg(["min", "max"]).to_numpy()
    late = [
        cautions.Ages(youngest, oldest, False).late(life)
        for (youngest, oldest), life in zip(ages, table["b10"], strict=True)
    ]
    few = (table["status"] == "converged") & ~enough_failures(table["failures"].to_numpy(), size)
    flags = zip(np.where(few, FEW_FAILURES, ""), np.where(late, EXTRAPOLATED, ""), strict=True)
    return pd.Series([", ".join(filter(None, row)) for row in flags]).where(
        table["failures"] > 0, ""
    )


def fit_groups(
    family: Family | str,
    data: Lifetimes,
    by: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Fit one family to each group of rows, as `fit` would, but in one batch.

    Parameters
    ----------
    family : Family or str
    data : Lifetimes
    by : str, list of str or array_like
        The covariates that name the groups, or a label for each row.
    fixed : mapping, optional
        Parameters to hold at given values in every group.
    level : float
        Of the interval for B10.

    Returns
    -------
    DataFrame
        By group: ``units``, ``failures``, the parameters, their standard errors (``se_``),
        ``nll``, ``b10`` with ``b10_lower`` and ``b10_upper`` and their ``method``, ``status``,
        ``caution`` and ``message``. A ``converged`` fit has the delta method's interval, and a
        group without failures the exact bound if only a scale is free. ``attrs["notes"]``
        explains the cautions. For a group that cannot be fitted, ``message`` has the reason.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> data = pml.Lifetimes([5, 8, 12, 30], [1, 1, 1, 0], covariates={"part": list("AAAB")})
    >>> pml.fit_groups(pml.Weibull, data, by="part")["status"].to_dict()
    {'A': 'converged', 'B': 'failed'}
    """
    if not isinstance(data, Lifetimes):
        raise TypeError("data must be Lifetimes. Use read_lifetimes for a file or a DataFrame.")
    family, fixed = resolve(family), dict(fixed or {})
    reduced, life = restricted(family, fixed), partial(_b10, multiplier=normal_multiplier(level))
    spec, (labels, group) = Specification(reduced, reduced.params), group_rows(data, by)

    reasons = _outside_support(reduced, data, group)
    numbers = np.setdiff1d(np.arange(len(labels)), list(reasons))
    table = pd.DataFrame({"status": "failed", "message": pd.Series(reasons, dtype=object)})
    if len(rows := np.flatnonzero(np.isin(group, numbers))):
        sound = data.take(rows) if reasons else data
        fitted = fit_by_group(spec, sound, np.searchsorted(numbers, group[rows]), life)
        table = pd.concat([fitted.set_axis(numbers), table]).sort_index() if reasons else fitted
    errors = [f"se_{name}" for name in reduced.params]
    figures = ["units", "failures", *family.params, *errors, "nll", *_LIFE]
    table = table.reindex(columns=[*figures, "method", "status", "caution", "message"]).assign(
        units=np.bincount(group, data.weight),
        failures=np.bincount(group, data.weight * (data.bounds()[1] < np.inf)),
        method=np.where(table["status"] == "converged", "delta", ""),
        **fixed,
    )
    if len(reduced.params) == 1:
        for number in np.intersect1d(table.query("failures == 0 and units > 0").index, numbers):
            if row := _without_failures(reduced, data.take(group == number), level):
                table.loc[number, list(row)] = list(row.values())
    table["caution"] = _cautions(table, data, group, len(reduced.params))
    raised = ", ".join(table["caution"].unique())
    table.attrs["notes"] = [f"{key}: {text}" for key, text in CAUTIONS.items() if key in raised]
    return table.set_axis(labels)
