"""From a table to `Lifetimes`: settle the roles, convert the cells, and give an account."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_lindley.data.checks import plural
from pymc_lindley.data.files import bounds, charts, life_tables, log_rows, logs, names, wear
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Options, offering
from pymc_lindley.data.files.roles import counts, outcomes, tallies, times, truncation, units
from pymc_lindley.data.files.roles.reading import (
    Bounds,
    TableReading,
    dropped_survivors,
    mostly_same,
)
from pymc_lindley.data.lifetimes import Lifetimes

_WORDING = {
    "weight": "count",
    "event": "failures",
    "censored": "suspensions",
    "side": "truncation side",
    "as_of": "as-of date",
}
_MOST_LISTED = 12


def _without_missing(reading: TableReading, data: Lifetimes, needed: Sequence[str]) -> Lifetimes:
    """Leave out the rows that lack a covariate in use."""
    if data.covariates is None or not needed:
        return data
    absent = data.covariates.loc[:, data.covariates.columns.isin(needed)].isna()
    gone, which = absent.any(axis=1).to_numpy(), ", ".join(map(repr, absent.columns[absent.any()]))
    if gone.all():
        raise ValueError(f"Every row lacks a value of {which}.")
    if not gone.any():
        return data
    if mostly_same(gone, data.upper == np.inf):
        reading.warnings.append(dropped_survivors(which))
    rows, units = gone.sum(), data.weight[gone].sum()
    counted = f" ({units:g} units)" if units != rows else ""
    reading.notes.append(f"left out {rows} {plural('row', rows)}{counted} with no {which}")
    return data.take(~gone)


def account(reading: TableReading) -> str:
    """Say which column was taken for what."""
    roles = {r: c for r, c in reading.roles.items() if r != "side" or "truncation" in reading.roles}
    parts = [f"{_WORDING.get(role, role)} from {column.name!r}" for role, column in roles.items()]
    unused = {*reading.spare, *reading.covariates} - set(roles.values())
    rest = [column for column in reading.columns if column in unused]
    others = [f"other columns {listed(rest, _MOST_LISTED)}"] if rest else []
    return "; ".join(parts + reading.notes + others)


def _settle_roles(reading: TableReading) -> None:
    tallies.find_tallies(reading)
    times.find_times(reading)
    truncation.find_truncation(reading)
    if not (reading.tallied and "time" in reading.roles):
        counts.find_count(reading)
    elif "weight" in reading.roles:
        raise ValueError("The failures are already counted, so there can be no other count.")
    if not reading.tallied:
        outcomes.find_status(reading)


def _label(reading: TableReading) -> Column | None:
    """Return the column that tells the rows apart: one named so, or else one of text."""
    pool = [c for c in reading.unused() if c.sample and not c.dated]
    named = [column for column in pool if column.identifies]
    named.sort(key=lambda column: (column.repeats, column.counts_up))
    return next(iter(named + [c for c in pool if not (c.numeric or c.repeats or c.role)]), None)


def _separate_rows(reading: TableReading) -> Lifetimes:
    """Read a table with a row for each unit, spell or group of units."""
    _settle_roles(reading)
    convert, lines = Converter(reading), reading.table.lines
    rows: np.ndarray | slice
    if reading.tallied:
        rows, lower, upper, weight = bounds.from_tallies(convert)
    else:
        lower, upper = bounds.with_status(convert)
        rows, weight = slice(None), None
    removed = bounds.removed(convert, upper)
    lower, upper = bounds.stopped(reading, lower, upper)
    if not reading.tallied:
        truncation.find_cutoff(reading, upper)
        outcomes.find_mode(reading, upper < np.inf)
    guessed = [r for r in ("entry", "cutoff", "mode") if r in reading.roles]
    unused: Options = {role: "none" for role in guessed if role not in reading.given}
    columns = convert.per_row()
    if not reading.tallied:
        reading.bounds = Bounds(lower, upper, columns.get("entry"))
        units.join_spells(reading, reading.bounds)
    if unit := reading.roles.get("unit"):
        columns["unit"] = convert.labels(unit)
    own = {name: values[rows] for name, values in columns.items()}
    own |= {} if weight is None else {"weight": weight}
    if (covariates := convert.covariates(reading.unused())) is not None:
        own["covariates"] = covariates.iloc[rows]
    lines = None if lines is None else lines[rows]
    with offering(*({role: "none"} for role in unused), otherwise=unused, lines=lines):
        data = Lifetimes.intervals(lower, upper, **own)
    data.lines = lines
    if removed is not None:
        removed[data.spells.order[~data.spells.closes]] = False  # the unit has a later spell
        if removed.any():
            data.removed = removed
            reading.notes.append(f"{data.weight[removed].sum():.10g} removed without failing")
    if data.repair and unit:
        reading.warnings.append(units.minimal_by_spells(unit))
    elif not unit and (label := _label(reading)):
        data.labels = label.each(str, object)[rows]
    return data


def _time_unit(reading: TableReading) -> str:
    """Return what the times count, if the file says so."""
    for role in ("time", "start", "upper", "lower", "periods", "event"):
        if column := reading.roles.get(role):
            if column.dated or column.clocked:
                return "days" if column.dated else "hours"
            if unit := names.time_unit(column.name):
                return unit
            if role == "time":
                break
    return ""


def _refuse_unused_arguments(reading: TableReading) -> None:
    """Refuse an argument that the layout has no use for."""
    if reading.layout in ("chart", "life table", "wear") and reading.common_cutoff is not None:
        raise ValueError(
            "--cutoff does not apply: these units are in the data whether they failed or not. "
            "For the end of a chart's warranty, see --stopped-at and --limit."
        )
    stopped = reading.given.get("stopped_at", "none") != "none"
    if stopped and reading.layout in ("log", "life table", "wear"):
        raise ValueError("--stopped-at is for separate units and charts; --as-of ends a log.")


def assemble(reading: TableReading, needed: Sequence[str]) -> Lifetimes:
    """Return the data by the headings and the user's arguments, or raise a `Question`."""
    data = None
    if not reading.given.keys() & {"reading", "fails_at"}:
        data = charts.read(reading) or life_tables.read(reading)
    if data is None and (data := wear.read(reading)) is None:
        units.find_unit(reading)
        data = logs.read(reading) if log_rows.is_log(reading) else _separate_rows(reading)
    _refuse_unused_arguments(reading)
    data.time_unit = data.time_unit or _time_unit(reading)
    return _without_missing(reading, data, needed) if reading.given.get("drop_missing") else data
