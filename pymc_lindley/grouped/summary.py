"""A row for each group, from its result. `frequentist.groups` has a quicker way for plain fits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.fleet import in_service
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist import groups
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model import acceleration, cautions

FORECAST = ["forecast", "forecast_lower", "forecast_upper"]
_LAST = ["method", "status", "caution", "message"]


def typical(result: Result, data: Lifetimes) -> dict[Any, Any]:
    """Return the conditions of one group's formula that are typical of all the `data`."""
    return acceleration.typical(inference_of(result).spec, data)


def _row(result: Result | ValueError, level: float, covariates: Any) -> dict[str, Any]:
    if isinstance(result, ValueError):
        return {"status": "failed", "message": str(result)}
    row: dict[str, Any] = {"status": "converged", "message": " ".join(result.doubts)}
    row[groups.DOUBTED] = bool(result.doubts)
    if isinstance(result, Fit):
        row = {**result.params, **result.se.add_prefix("se_"), **groups.verdict_of(result)}
    elif result.has_curve:
        row["family"] = inference_of(result).curves()[0].name
    try:
        with cautions.quietly():
            life = result.predict("quantile", groups.B10, level, covariates=covariates)
    except ValueError as error:
        if not isinstance(result, Fit):  # whose own verdict says more
            row["status"] = "failed"
        return row | {"message": str(error)}
    if len(life) > 1:
        raise ValueError("covariates must give one set of conditions.")
    row |= dict(zip(groups.LIFE, life.iloc[0], strict=True))
    return row | {
        "method": life.attrs["method"],
        groups.EXTRAPOLATED: life.attrs["extrapolated"][0],
    }


def of_results(
    members: Iterable[Result | ValueError],
    data: Lifetimes,
    codes: np.ndarray,
    level: float,
    covariates: Any,
) -> pd.DataFrame:
    """Return the table of `Groups.summary`, by asking each group's result."""
    rows = pd.DataFrame([_row(member, level, covariates) for member in members])
    flags = dict(rows.reindex(columns=[groups.EXTRAPOLATED, groups.DOUBTED]).eq(True).items())
    own = [name for name in rows if name not in (*groups.LIFE, *_LAST, *flags)]
    rows = rows.reindex(columns=[*own, *groups.LIFE, *_LAST])
    table = groups.tallies(data, codes, len(rows)).join(rows)
    table["method"] = [name if isinstance(name, str) else "" for name in table["method"]]
    return groups.cautioned(table.assign(caution=""), flags)


def with_forecasts(
    table: pd.DataFrame, coming: pd.DataFrame | None, running: np.ndarray
) -> pd.DataFrame:
    """Add each group's `running` units, and its row of the forecast `coming`, if it has one."""
    figures = np.where(running[:, None] > 0, np.nan, np.zeros(len(FORECAST)))
    late = np.zeros(len(table), bool)
    if coming is not None:
        places = table.index.get_indexer(coming.index.droplevel(-1))
        figures[places] = coming[["estimate", "lower", "upper"]].to_numpy(float)
        late[places] = coming.attrs["extrapolated"]
    for name, column in zip(["running", *FORECAST], [running, *figures.T], strict=True):
        table.insert(table.columns.get_loc("method"), name, column)
    return groups.cautioned(table, {groups.LATE_FORECAST: late})


def running(data: Lifetimes, codes: np.ndarray, count: int) -> np.ndarray:
    """Count the units in service in each of `count` groups."""
    units = in_service(data, data.repair, data.lowest(), None)
    return np.bincount(codes[units.row], units.units, count)
