"""Results as JSON and CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.lives import Lives
from pymc_lindley.answers.result import Result
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.modes import Modes
from pymc_lindley.model.printing import inert


def of_data(data: Lifetimes | None) -> dict[str, Any] | None:
    """Describe the data for JSON, if the result has any."""
    if data is None:
        return None
    return {
        "source": data.source,
        "n": data.n,
        **data.counts(),
        "time_unit": data.time_unit or None,
    }


def of_lives(lives: Lives) -> dict[str, Any]:
    """Describe the B10 and median life for JSON."""
    table = lives.table.assign(extrapolated=lives.table.attrs["extrapolated"])
    return {
        "life": table.to_dict("index"),
        "life_method": lives.table.attrs["method"],
        "life_notes": [note for note in (lives.conditions, *lives.table.attrs["notes"]) if note],
    }


def of_model(result: Result) -> dict[str, Any]:
    """Describe for JSON the model that an answer rests on."""
    record: dict[str, Any] = {}
    match result:
        case Fit():
            record = {"family": result.family.name, "status": result.status}
            record["params"] = result.params.to_dict()
        case Comparison():
            record = {"conclusion": result.conclusion()}
            record["shares"] = result.shares[result.shares > 0].to_dict()
        case Posterior():
            record = {"family": result.family.name, "posterior": result.summary().to_dict("index")}
        case Modes():
            record = {"modes": result.summary()}
    return record | {"assumptions": result.assumptions()}


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.reset_index().to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def to_json(result: Any) -> str:
    """Return strict JSON: a table is a list of rows, NaN is null, infinity is ``"inf"``."""
    return json.dumps(_plain(result), indent=2, allow_nan=False) + "\n"


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return inert(f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) else cell)


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text is a formula to a spreadsheet, or a code to a terminal."""
    return (
        table.reset_index()
        .map(_as_text)
        .rename(columns=_as_text)
        .to_csv(index=False, lineterminator="\n")
    )
