"""Covariates in the few types that formulas see, the same in a fit and in its predictions.

=====================================  ======================================================
A column of                            Becomes
=====================================  ======================================================
numbers of any width, nullable or not  doubles; int64 if the formula needs whole numbers
truth values                           bool
text or other objects                  objects, which are levels
a Categorical                          a Categorical of the levels that occur, in their order
dates or durations                     itself
=====================================  ======================================================

What a fit keeps of a column is its *pattern*: its levels, or no rows at all if it has none.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse

_LEAVE_OUT = (
    "To leave such rows out of a fit, use Lifetimes.take, or read_lifetimes with covariates= and "
    "drop_missing=True."
)
# An error lists at most this many levels.
_LISTED = 12


def column_of(covariates: pd.DataFrame, name: str, lines: Any = None) -> pd.Series:
    """Return one covariate, which must be there and have no gaps."""
    if (column := covariates.get(name)) is None:
        raise ValueError(f"Cannot use the formula: it needs a value of the covariate {name}.")
    if column.ndim > 1:
        raise ValueError(f"Cannot use the formula: several covariates are called {name}.")
    refuse(pd.isna(column.to_numpy()), f"the covariate {name} is missing", None, _LEAVE_OUT, lines)
    return column


def standard(column: pd.Series, *, whole: bool) -> pd.Series:
    """Convert a column of the data that are fitted."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if column.dtype.kind in "mM":
        return column
    types = {"b": bool, "f": float, **dict.fromkeys("iu", np.int64 if whole else float)}
    return column.astype(types.get(column.dtype.kind, object))


def pattern(column: pd.Series) -> pd.Series:
    """Return what `like` needs to know of a `standard` column."""
    if column.dtype.kind not in "bO":
        return pd.Series([], dtype=column.dtype)
    levels = column.drop_duplicates()
    order = levels.astype("category").cat.codes.argsort()
    return levels.iloc[order].reset_index(drop=True)


def unseen_level(name: str, values: Iterable[Any], levels: Iterable[Any]) -> ValueError:
    """Return the error for `values` that are none of a factor's `levels`."""

    def listed(items: Iterable[Any]) -> str:
        shown = [repr(item) if isinstance(item, str) else str(item) for item in items]
        return ", ".join([*shown[:_LISTED], "..."] if len(shown) > _LISTED else shown)

    return ValueError(
        f"The fit never saw {name} = {listed(values)}. The levels of {name} are {listed(levels)}."
    )


def _place(value: Any, levels: list[Any], places: dict[Any, int]) -> int:
    """Find a level by its value, by how it is written, or as the band that holds a number."""
    if (place := places.get(value, places.get(str(value)))) is not None:
        return place
    if isinstance(value, int | float | np.number):
        for place, level in enumerate(levels):
            if isinstance(level, pd.Interval) and value in level:
                return place
    return -1


def _as_levels(column: pd.Series, known: pd.Series) -> pd.Series:
    levels = known.tolist()
    places = {key: i for write in (str, lambda x: x) for i, key in enumerate(map(write, levels))}
    codes, values = pd.factorize(column.astype(object))
    found = np.array([_place(value, levels, places) for value in values], int)
    if (found < 0).any():
        raise unseen_level(str(column.name), values[found < 0], levels)
    return known.iloc[found[codes]].set_axis(column.index)


def like(column: pd.Series, known: pd.Series | None) -> pd.Series:
    """Convert new values of a covariate to the type of its `pattern`."""
    if known is None:
        return standard(column, whole=True)
    if len(known):
        return _as_levels(column, known)
    dated = known.dtype.kind in "mM"
    try:
        if dated != (column.dtype.kind in "mM") and column.dtype.kind != "O":
            raise TypeError
        converted = column.astype(known.dtype if dated else float)
    except (TypeError, ValueError):
        wanted = "dates or durations" if dated else "numbers"
        raise ValueError(
            f"The covariate {column.name} was fitted as {wanted}; got {column.iloc[0]!r}."
        ) from None
    whole = known.dtype.kind == "i" and (converted % 1 == 0).all()
    return converted.astype(np.int64) if whole else converted
