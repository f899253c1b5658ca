"""Choosing rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_lindley.data.files import words
from pymc_lindley.data.files.cells import clean, to_numbers
from pymc_lindley.data.files.columns import Column, find
from pymc_lindley.data.files.tables.layout import Table

_MOST_LISTED = 12


def as_list(value: Any) -> list:
    """Return one value or several as a list."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _conditions(where: Any) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        return [(name, clean(value)) for name in where for value in as_list(where[name])]
    if bad := [text for text in as_list(where) if "=" not in str(text)]:
        raise ValueError(f"Write a selection as COLUMN=VALUE; got {bad[0]!r}.")
    return [(text.partition("=")[0], clean(text.partition("=")[2])) for text in as_list(where)]


def _matches(column: Column, value: str) -> np.ndarray:
    if column.numeric and column.spelled_labels and value in column.distinct:
        return column.each(value.__eq__)
    equal = {cell for cell in column.distinct if words.code(cell) == words.code(value)}
    if value in equal and not column.numeric:
        equal = {cell for cell in equal if cell.lower() == value.lower()}
    found = column.each(equal.__contains__)
    found |= column.values == to_numbers([value], ".")[0]
    if not found.any():
        listed = ", ".join(map(repr, sorted(column.distinct)[:_MOST_LISTED]))
        raise ValueError(f"No row has {value!r} in {column!r}; it has {listed}.")
    return found


def select(table: Table, columns: Sequence[Column], where: Any) -> Table:
    """Return the rows that match. Values for one column are alternatives."""
    masks: dict[Column, np.ndarray] = {}
    conditions = _conditions(where)
    for name, value in conditions:
        column = find(columns, name)
        masks[column] = masks.get(column, False) | _matches(column, value)
    kept = np.logical_and.reduce(list(masks.values()))
    text = ", ".join(f"{name}={value}" for name, value in conditions)
    if not kept.any():
        raise ValueError(f"No row has all of {text}.")
    chosen = table.take(np.flatnonzero(kept), f"kept {kept.sum()} of {len(kept)} rows ({text})")
    chosen.selected_by = {column.index for column in masks}
    return chosen
