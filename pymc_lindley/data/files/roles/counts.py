"""Deciding whether a column counts the units in each row."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.roles.reading import TableReading

# A column "weight" counts units only if some row has no more than this.
_LIGHT = 5


def is_bodily(column: Column) -> bool:
    """Tell whether a column that is named for a weight may hold a mass, and not a count."""
    light = column.whole and column.filled.min() <= _LIGHT
    counts = light and column.name.lower() in ("weight", "weights")
    return names.mentions(column.name, "weight") and not counts


def find_count(reading: TableReading) -> None:
    """Give the role weight to a column whose name and values are those of counts."""
    if not reading.undecided("weight"):
        return
    named = reading.named("weight")
    if not named and not any(c.identifies or names.is_personal(c.name) for c in reading.columns):
        # "Number" alone may also be a serial number, which would rise from row to row.
        bare = [c for c in reading.spare if names.words(c.name) in (["number"], ["num"])]
        named = [column for column in bare if column.small and (np.diff(column.values) <= 0).any()]
    reading.take_only("weight", [c for c in named if not (is_bodily(c) or c.counts_up)])
