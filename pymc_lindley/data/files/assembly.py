"""From a table to `Lifetimes`: settle the roles, convert the cells, and give an account."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_lindley.data.files import bounds, charts, life_tables, logs
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.converter import Converter
from pymc_lindley.data.files.questions import Options, offering
from pymc_lindley.data.files.roles import counts, extras, outcomes, tallies, times, units
from pymc_lindley.data.files.roles.reading import Reading
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.lifetimes import Lifetimes

_WORDING = {
    "weight": "count",
    "event": "failures",
    "censored": "suspensions",
    "side": "truncation side",
    "as_of": "as-of date",
}
_MOST_LISTED = 12


def _without_missing(reading: Reading, data: Lifetimes, needed: Sequence[str]) -> Lifetimes:
    """Leave out the rows that lack a covariate in use."""
    if data.covariates is None or not needed:
        return data
    absent = data.covariates.loc[:, data.covariates.columns.isin(needed)].isna()
    gone, names = absent.any(axis=1).to_numpy(), ", ".join(map(repr, absent.columns[absent.any()]))
    if gone.all():
        raise ValueError(f"Every row lacks a value of {names}.")
    if not gone.any():
        return data
    rows, units = gone.sum(), data.weight[gone].sum()
    counted = f" ({units:g} units)" * int(units != rows)
    reading.notes.append(f"left out {rows} row{'s' * int(rows > 1)}{counted} with no {names}")
    return data.take(~gone)


def _account(reading: Reading) -> str:
    """Say which column was taken for what."""
    roles = {r: c for r, c in reading.roles.items() if r != "side" or "truncation" in reading.roles}
    parts = [f"{_WORDING.get(role, role)} from {column.name!r}" for role, column in roles.items()]
    rest = [c for c in reading.columns if c in reading.spare or c in reading.covariates]
    rest = [column for column in rest if column not in roles.values()]
    others = [f"other columns {listed(rest, _MOST_LISTED)}"] * bool(rest)
    return "; ".join(parts + reading.notes + others)


def _settle_roles(reading: Reading) -> None:
    tallies.find_tallies(reading)
    times.find_times(reading)
    extras.find_truncation(reading)
    if not (reading.tallied and "time" in reading.roles):
        counts.find_count(reading)
    elif "weight" in reading.roles:
        raise ValueError("The failures are already counted, so there can be no other count.")
    if not reading.tallied:
        outcomes.find_status(reading)


def _label(reading: Reading) -> Column | None:
    """Return the column that tells the rows apart: one named so, or else one of text."""
    pool = [c for c in reading.unused() if not (c.dated or c.blank.all())]
    named = [column for column in pool if column.identifies]
    named.sort(key=lambda column: (column.repeats, column.counts_up))
    return next(iter(named + [c for c in pool if not (c.numeric or c.repeats or c.role)]), None)


def _separate_rows(reading: Reading) -> Lifetimes:
    """Read a table with a row for each unit, spell or group of units."""
    _settle_roles(reading)
    convert, lines = Converter(reading), reading.table.lines
    if reading.tallied:
        rows, lower, upper, weight = bounds.from_tallies(convert)
    else:
        lower, upper = bounds.with_status(convert)
        rows, weight = np.arange(len(lower)), None
        extras.find_cutoff(reading, lower, upper)
        outcomes.find_mode(reading, upper < np.inf)
    guessed = [r for r in ("entry", "cutoff", "mode") if r in reading.roles]
    unused: Options = {role: "none" for role in guessed if role not in reading.given}
    columns = convert.per_row()
    if not reading.tallied:
        units.check_repeats(reading, lower, upper, columns.get("entry"))
        extras.account_for_the_rest(reading, lower, upper)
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
    if data.repair and unit:
        reading.warnings.append(
            f"{unit!r} runs on after a failure, and its start and stop rows keep its age: that is "
            "minimal repair. If a repair makes it as good as new, pass --repair renewal."
        )
    elif not unit and (label := _label(reading)):
        data.labels = label.each(str, object)[rows]
    return data


@np.errstate(invalid="ignore")  # open bounds are compared before any cell is checked
def assemble(
    table: Table, columns: Sequence[Column], given: Options, needed: Sequence[str]
) -> tuple[Lifetimes, str, list[str]]:
    """Return the data, how they were read, and any warnings. Raise a `Question` if in doubt."""
    reading = Reading(table, columns, given)
    data = charts.read(reading) or life_tables.read(reading)
    if data is None:
        units.refuse_measurements(reading)
        units.find_unit(reading)
        data = logs.read(reading) if logs.is_log(reading) else _separate_rows(reading)
    if given.get("drop_missing"):
        data = _without_missing(reading, data, needed)
    return data, _account(reading), reading.warnings
