"""Results as JSON and CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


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
    runs = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if runs else cell


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which a spreadsheet cannot take any text for a formula."""
    return (
        table.reset_index()
        .map(_as_text)
        .rename(columns=_as_text)
        .to_csv(index=False, lineterminator="\n")
    )
