"""Deciding on late entry and right truncation."""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.files import names
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles.reading import TableReading


def find_truncation(reading: TableReading) -> None:
    """Give the roles entry and cutoff, or truncation with the column that tells its side."""
    time = reading.roles.get("time") or reading.roles.get("upper")
    sides = [c for c in reading.spare if names.mentions(c.name, "trun") and not c.numeric]
    either = reading.named("truncation")
    for column in sides:
        if column.codes and column.codes <= {"left", "right"}:
            reading.take("side", column)
            if not either and reading.undecided("entry", "cutoff"):
                raise Question(
                    f"{column!r} says that the data are truncated, but not at what age.",
                    [{r: c.key} for c in reading.spare if c.numeric for r in ("cutoff", "entry")]
                    + [{"cutoff": "none"}],
                    {"cutoff": "none"},
                )
            if reading.undecided("entry", "cutoff"):
                reading.take_only("truncation", either)
                return
            either = []
    late = [c for c in either if not (time and time.never_above(c))]
    reading.take_only("entry", reading.named("entry") + late)
    reading.take_only("cutoff", [column for column in either if column not in late])


def find_cutoff(reading: TableReading, upper: np.ndarray) -> None:
    """Take a column named as a cutoff, unless it may be only where observation ended."""
    if named := reading.named("cutoff"):
        running = (upper == np.inf) & np.isfinite(named[0].values)
        if not running.any() or names.mentions(named[0].name, ".*trunc"):
            reading.take_only("cutoff", named)
