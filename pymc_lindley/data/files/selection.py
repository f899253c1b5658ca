"""Choosing rows, and noticing when they are not units."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.cells import clean, to_numbers
from pymc_lindley.data.files.columns import Column, find
from pymc_lindley.data.files.questions import flags
from pymc_lindley.data.files.roles.reading import Reading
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
    equal = {cell for cell in column.distinct if words.code(cell) == words.code(value)}
    if value in equal and not column.numeric:
        equal = {cell for cell in equal if cell.lower() == value.lower()}
    found = np.array([cell in equal for cell in column.cells])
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
    return dataclasses.replace(
        table,
        columns=[list(compress(cells, kept)) for cells in table.columns],
        lines=None if table.lines is None else table.lines[kept],
        notes=[*table.notes, f"kept {kept.sum()} of {len(kept)} rows ({text})"],
        unselected=table.columns,
        selected_by={column.index for column in masks},
        kept=np.flatnonzero(kept),
    )


def warn_of_repeats(reading: Reading) -> None:
    """Warn if an identifier repeats, and name a selection that leaves one row for each."""
    for column in [*reading.spare, *reading.covariates]:
        if not names.is_identifier(column.name) or all(map(names.is_unit, column.distinct)):
            continue
        labels = list(compress(column.cells, ~column.blank))
        if len(set(labels)) == len(labels):
            continue
        advice = ""
        for other in reading.spare:
            pairs = set(compress(zip(column.cells, other.cells, strict=True), ~column.blank))
            if 1 < len(other.codes) <= len(labels) / 2 and len(pairs) == len(labels):
                choice = {"where": f"{other.key}={other.cells[0]}"}
                advice = f" {flags(choice)} would keep one row for each."
                break
        reading.notes.append(f"{column!r} repeats")
        reading.warnings.append(
            f"{column!r} repeats: {len(labels)} rows have {len(set(labels))} different values, so "
            f"the rows may not be separate units.{advice}"
        )
        return
