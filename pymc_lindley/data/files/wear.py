"""Repeated readings of wear, from which each unit's life is projected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.files import names, words
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Question, flags, offering
from pymc_lindley.data.files.roles import units
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.lifetimes import Lifetimes

# Units were measured at the same times if their rows fill this share of the grid.
_GRID = 0.7
# They were measured again and again if they have this many rows each.
_REPEATED = 3


class _Found(NamedTuple):
    """The columns that hold the units and the times, and those that could be the readings."""

    unit: Column
    time: Column
    values: list[Column]


def _tells_outcome(column: Column) -> bool:
    named = column.role in (*names.STATUS_ROLES, "mode") or names.status_hint(column.name)
    return bool(named or words.spelled(column.codes) or words.of_a_log(column.codes))


def _on_grid(unit: Column, time: Column) -> bool:
    """Tell whether each unit has several rows, at times that the units share."""
    rows, count = len(unit.cells), len(unit.distinct)
    shared = rows >= _GRID * count * len(time.distinct) or (time.values == 0).sum() >= count
    return bool(shared and rows >= _REPEATED * count > _REPEATED and unit.pairs(time) == rows)


def _find(reading: TableReading, asked: bool) -> _Found | None:
    """Find the columns of a table of readings. Unless they were `asked` for, only on a grid."""
    roles, spare = reading.roles, reading.spare
    times = [c for c in spare if c.role == "time" or names.time_hint(c.name)]
    times += [column for column in spare if column.name.lower() == "age"]
    times = [c for c in times if c.numeric] or [c for c in spare if c.dated and asked]
    for time in [roles["time"]] if "time" in roles else times[:2]:
        if time.marked or not (asked or time.repeats):
            continue
        pool = [column for column in spare if column is not time]
        for unit in [roles["unit"]] if "unit" in roles else units.repeating(pool)[:3]:
            named = asked and (
                "unit" in roles or unit.identifies or unit.pairs(time) == len(unit.cells)
            )
            if not (named or _on_grid(unit, time)):
                continue
            values = [
                c for c in pool if c.numeric and not (c.identifies or c.constant_within(unit))
            ]
            if not asked:
                values = [
                    c for c in values if not (c.small or (c.whole and names.count_hint(c.name)))
                ]
            if values or "reading" in roles:
                return _Found(unit, time, values)
    return None


def _ask(reading: TableReading) -> None:
    """Ask about a table in which each unit is measured again and again, and none fails."""
    if not reading.undecided("event", "censored", "failed", "mode", "lower", "start", "repair"):
        return
    if any(map(_tells_outcome, reading.spare)) or not (found := _find(reading, False)):
        return
    failures = {"event": "none"} | ({"weight": "none"} if found.unit.role == "weight" else {})
    raise Question(
        f"There are no lifetimes here: these look like repeated measurements of "
        f"{found.values[0]!r} on {len(found.unit.distinct)} units ({found.unit!r}). To project "
        f"each unit's life, pass {flags({'reading': found.values[0].key})} --fails-at LIMIT, with "
        "the reading at which a unit has failed. If each row is a failure after all, add "
        f"{flags(failures)}."
    )


def read(reading: TableReading) -> Lifetimes | None:
    """Return the lives that readings of wear project, or None if the table holds none."""
    given, roles = reading.given, reading.roles
    if not given.keys() & {"reading", "fails_at", "wear_path"}:
        _ask(reading)
        return None
    if "fails_at" not in given:
        raise ValueError("Readings need --fails-at, the reading at which a unit has failed.")
    if roles.keys() - {"unit", "time", "reading"} or given.keys() & {"repair", "failed"}:
        raise ValueError("Readings of wear go with --unit and --time, and no other column.")
    if (found := _find(reading, True)) is None:
        raise ValueError("Name the columns of the readings with --unit, --time and --reading.")
    reading.layout = "wear"
    reading.take("unit", found.unit)
    reading.take("time", found.time)
    reading.take_only("reading", found.values)
    convert = Converter(reading)
    unit = convert.labels(found.unit)
    if found.time.dated:
        convert.read_dates()
        day = convert.moments(found.time)
        age = day - pd.Series(day).groupby(found.unit.level).transform("min").to_numpy()
        reading.notes.append("times in days, from each unit's first row")
    else:
        age = convert.numbers(found.time)
    values = convert.numbers(roles["reading"])
    covariates = convert.covariates([c for c in reading.unused() if c is not found.unit])
    with offering(lines=convert.lines):
        data = Lifetimes.degradation(
            unit,
            age,
            values,
            float(given["fails_at"]),
            given.get("wear_path", "linear"),
            covariates,
        )
    if convert.lines is not None:
        data.lines = convert.lines[np.unique(found.unit.level, return_index=True)[1]]
    return data
