"""Deciding whether a column counts the units in each row."""

from __future__ import annotations

from collections import Counter

import numpy as np

from pymc_lindley.data.files import names
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Options, doubt, flags
from pymc_lindley.data.files.roles import tallies
from pymc_lindley.data.files.roles.reading import Reading

# Rows are single units if more than this share of them merely repeat another.
_REPEATS = 0.1
# A column "weight" counts units only if some row has no more than this.
_LIGHT = 5
# A row of survivors often holds this many times the units of any row of failures.
_CROWD = 3


def find_count(reading: Reading) -> None:
    """Give the role weight to a column whose name and values are those of counts."""
    if not reading.undecided("weight"):
        return
    named = [c for c in reading.spare if c.role == "weight"]
    named = [column for column in named if column.numeric]
    if not named and not any(c.identifies or names.is_personal(c.name) for c in reading.columns):
        # "Number" alone may also be a serial number, which would rise from row to row.
        bare = [c for c in reading.spare if names.words(c.name) in (["number"], ["num"])]
        named = [column for column in bare if column.small and (np.diff(column.values) <= 0).any()]
    weights = [column for column in named if names.mentions(column.name, "weight")]
    if not reading.take_only("weight", [c for c in named if c not in weights or c.small] or named):
        return
    column = reading.roles["weight"]
    light = column.whole and column.filled.min() <= _LIGHT
    bodily = column in weights and not (light and column.name.lower() in ("weight", "weights"))
    if bodily or column.counts_up:
        if column.whole and not any(names.is_personal(other.name) for other in reading.columns):
            raise doubt(f"Column {column!r} may not count units.", "weight", [column.key])
        # The weights of people are their own, but a survey's weights might not be.
        reading.warnings.append(
            f"{column!r} is taken as a covariate, as with --count none. If it weights the rows, "
            f"pass {flags({'weight': column.key})}."
        )
        del reading.roles["weight"]
        reading.spare.append(column)
        reading.given = reading.given | {"weight": "none"}


def _are_individuals(reading: Reading, count: Column) -> bool:
    """Tell whether the rows are people, records of one unit, or repeats that a count would join."""
    if any(
        names.is_personal(column.name)
        or (names.is_identifier(column.name) and 1 < len(column.distinct) < len(column.cells))
        for column in (*reading.spare, *reading.covariates)
        if column is not count
    ):
        return True
    if names.count_hint(count.name):
        return False
    sizes = np.bincount(count.level)
    if sizes.min() > 2 and (np.diff(count.values) >= 0).all() and count.filled.max() == len(sizes):
        return True  # groups numbered in turn
    cells = zip(*(c.cells for c in reading.columns if c is count or not c.identifies), strict=True)
    rows = Counter(row for row, n in zip(cells, count.values, strict=True) if n > 1)
    return rows.total() - len(rows) > max(_REPEATS * len(count.cells), 1)


def _is_crowded(column: Column, running: np.ndarray) -> bool:
    values, split = column.values, running.any() and not running.all()
    return bool(split and values[running].max() >= _CROWD * max(values[~running].max(), 1))


def _may_count(reading: Reading, column: Column, lower: np.ndarray, upper: np.ndarray) -> bool:
    if not column.whole or column.filled.max() < 2 or column.calendar:
        return False
    if column.role in ("entry", "cutoff", "start", "time") or names.time_hint(column.name):
        return False
    running, values = upper == np.inf, column.values
    crowded = _is_crowded(column, running)
    if column.identifies:
        # "No" and "Obs" also stand for how many, but labels would not repeat.
        vague = not names.mentions(column.name, ".*id$|serial|subject|patient")
        return vague and column.small and (crowded or len(column.distinct) < len(values))
    if names.count_hint(column.name) or names.counted(column.name) in ("event", "inspected"):
        return True
    if column.counts_up or column.blank.any():
        return False
    if reading.is_trait(column):
        return bool(crowded and values.min() == 1)
    inspected = ((lower < upper) & ~running).any()
    # Beside a status, a row that counted no units would not have been written.
    idle = bool(reading.statuses) and values.min() == 0
    return bool(inspected or (not idle and (column.small or crowded)))


def _ask(reading: Reading, counts: list[Column], running: np.ndarray) -> None:
    others: list[Options] = []
    if not reading.statuses and reading.undecided("event", "censored"):
        others += tallies.choices(reading.spare)[:1]
    if len(reading.columns) == 2 and not any(column.role for column in reading.columns):
        others.append({"as_list": True})
    keys = [column.key for column in counts[: 1 if others else None]]
    question = doubt(f"{listed(counts)} may count the units in each row.", "weight", keys, *others)
    hinted, crowded = names.count_hint(counts[0].name), _is_crowded(counts[0], running)
    if not (hinted or crowded) and len(reading.spare) > 1:  # then they are more likely covariates
        question.choices.insert(0, question.choices.pop())
    reading.suspect(question, (hinted and crowded) or not reading.statuses)


def check_counts(reading: Reading, lower: np.ndarray, upper: np.ndarray) -> None:
    """Ask about unexplained whole numbers beside rows that could be groups of units."""
    if not reading.undecided("weight") or "unit" in reading.roles:
        return
    counts = [column for column in reading.spare if _may_count(reading, column, lower, upper)]
    if counts := [column for column in counts if not _are_individuals(reading, column)]:
        _ask(reading, sorted(counts, key=lambda c: not names.count_hint(c.name)), upper == np.inf)
