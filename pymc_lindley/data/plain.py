"""Arrays and tables as strict JSON, and back, with nothing lost.

A *state* is a tree of dicts, lists, text, numbers and arrays of numbers. In JSON an array is a
list, and the numbers that JSON lacks are the texts ``"inf"``, ``"-inf"`` and ``"nan"``.
"""

from __future__ import annotations

import datetime
import json
import math
from typing import Any

import numpy as np
import pandas as pd

State = dict[str, Any]


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "fiub" and np.isfinite(value).all():
            return value.tolist()
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def dumps(state: Any) -> str:
    """Return a state as JSON; `json.loads` gives what the ``from_state`` functions take."""
    return json.dumps(_jsonable(state), allow_nan=False, separators=(",", ":"))


def numbers(state: Any, dtype: Any = float) -> Any:
    """Return the array that a state holds, or None."""
    return None if state is None else np.array(state, dtype=dtype)


# The values that a column of objects may hold besides text, booleans and finite numbers.
# A datetime is also a date, so it comes first.
_TAGGED: dict[str, tuple[type, Any]] = {
    "number": (float, float),
    "timestamp": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
}


def cell_state(value: Any) -> Any:
    """Return one label or value of any ordinary type; whatever is missing is None."""
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, tuple):
        return {"tuple": [cell_state(item) for item in value]}
    if isinstance(value, pd.Interval):
        return {"interval": [cell_state(value.left), cell_state(value.right), value.closed]}
    if pd.isna(value) is True:
        return None
    for tag, (kind, _) in _TAGGED.items():
        if isinstance(value, kind):
            return {tag: str(value)}
    raise TypeError(f"Cannot store {value!r}, a {type(value).__name__}; convert it to text.")


def cell_from(state: Any) -> Any:
    """Undo `cell_state`."""
    if not isinstance(state, dict):
        return state
    ((tag, content),) = state.items()
    if tag == "tuple":
        return tuple(map(cell_from, content))
    if tag == "interval":
        return pd.Interval(*map(cell_from, content))
    return _TAGGED[tag][1](content)


def _column_state(column: pd.Series | pd.Index) -> State:
    state: State = {"name": cell_state(column.name), "type": str(column.dtype)}
    if isinstance(column.dtype, pd.CategoricalDtype):
        # The order of the levels decides which of them a formula takes as its reference.
        return state | {
            "levels": _column_state(column.dtype.categories),
            "ordered": bool(column.dtype.ordered),
            "values": np.array(column.array.codes),
        }
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return state | {"values": column.to_numpy()}
    return state | {"values": [cell_state(value) for value in column]}


def _column_from(state: State) -> pd.Series:
    values, name = state["values"], cell_from(state["name"])
    if state["type"] == "category":
        levels = pd.Index(_column_from(state["levels"]))
        codes = numbers(values, int)
        return pd.Series(pd.Categorical.from_codes(codes, levels, state["ordered"]), name=name)
    if state["type"].startswith("float"):
        return pd.Series(numbers(values, state["type"]), name=name)
    cells = values if isinstance(values, np.ndarray) else [cell_from(value) for value in values]
    return pd.Series(cells, dtype=state["type"], name=name)


def table_state(table: pd.DataFrame) -> State:
    """Return a DataFrame with its types and its index."""
    index = table.index
    counted = isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(table)))
    levels = [] if counted else [index.get_level_values(i) for i in range(index.nlevels)]
    return {
        "rows": len(table),
        "index": [_column_state(level) for level in levels],
        "columns": [_column_state(column) for _, column in table.items()],
    }


def table_from(state: State) -> pd.DataFrame:
    """Undo `table_state`."""
    columns = [_column_from(column) for column in state["columns"]]
    table = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(state["rows"]))
    if any(len(column) != len(table) for column in columns):
        raise ValueError("the columns of a table differ in length")
    table.columns = pd.Index([column.name for column in columns], tupleize_cols=False)
    levels = [_column_from(level) for level in state["index"]]
    if levels:
        table.index = pd.MultiIndex.from_arrays(levels) if levels[1:] else pd.Index(levels[0])
    return table
