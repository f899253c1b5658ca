"""From a table to `Lifetimes`: settle the roles, convert the cells, and give an account."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import RowError, refuse
from pymc_lindley.data.files import bounds, cells, selection, words
from pymc_lindley.data.files.bounds import Converter
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, offering
from pymc_lindley.data.files.roles import counts, extras, outcomes, tallies, times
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
# Under this share of text, a covariate is numbers with typing errors, and not a factor.
_SLIPS = 0.2


def _covariate(convert: Converter, column: Column, in_use: bool) -> Any:
    missing = cells.MISSING - {"none"} | ({"*"} if column.numeric else set())
    absent = np.array([cell.lower() in missing for cell in column.cells])
    values = convert.raw(column)
    if not (text := np.isnan(values) & ~absent).any():
        return values
    if in_use and text.mean() < _SLIPS:
        refuse(text, f"{column!r} is not a number", column.cells, lines=convert.lines)
    return pd.Series(map(str, column.cells), dtype=object).mask(absent)


def _covariates(convert: Converter, rest: list[Column]) -> pd.DataFrame | None:
    table, asked = convert.reading.table, convert.reading.covariates
    if not rest:
        return None
    if table.frame is not None:
        kept = slice(None) if table.kept is None else table.kept
        frame = table.frame.iloc[kept, [column.index for column in rest]]
        names = [asked.get(c, own) for c, own in zip(rest, frame.columns, strict=True)]
        return frame.set_axis(names, axis=1)
    return pd.DataFrame({asked.get(c, c.name): _covariate(convert, c, c in asked) for c in rest})


def _per_row(convert: Converter) -> dict[str, Any]:
    """Return the entry, cutoff, count and mode of each row of the table."""
    reading, found = convert.reading, {}
    roles = reading.roles
    if "truncation" in roles:
        side = np.array([words.code(cell) for cell in roles["side"].cells])
        age = convert.numbers(roles["truncation"], np.inf)
        known = np.isin(side, ("left", "right"))
        refuse(known & np.isinf(age), f"{roles['truncation']!r} is missing", lines=convert.lines)
        for role, name, otherwise in (("entry", "left", 0.0), ("cutoff", "right", np.inf)):
            if name in side:
                found[role] = np.where(side == name, age, otherwise)
    if "entry" in roles:
        found["entry"] = convert.ages(roles["entry"])
    if "cutoff" in roles:
        found["cutoff"] = convert.ages(roles["cutoff"], np.inf)
    if reading.common_cutoff is not None:
        found["cutoff"] = np.full(len(reading.columns[0].cells), reading.common_cutoff)
        reading.notes.append(f"cutoff at {reading.common_cutoff:g}")
    if "weight" in roles:
        found["weight"] = convert.numbers(roles["weight"])
    if mode := roles.get("mode"):
        labels = np.array([str(cell) for cell in mode.cells], dtype=object)
        found["mode"] = np.where(mode.blank, None, labels)  # type: ignore[call-overload]
    return found


def _without_missing(reading: Reading, data: Lifetimes, needed: Sequence[str]) -> Lifetimes:
    if not needed or data.covariates is None:
        raise ValueError("--drop-missing applies to the covariates in use, and there are none.")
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
    rest = [c for c in reading.columns if c not in (*roles.values(), *reading.statuses)]
    listed = ", ".join(repr(column.name) for column in rest[:_MOST_LISTED])
    more = ", ..." * (len(rest) > _MOST_LISTED)
    return "; ".join(parts + reading.notes + [f"other columns {listed}{more}"] * bool(rest))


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


@np.errstate(invalid="ignore")  # open bounds are compared before any cell is checked
def assemble(
    table: Table, columns: Sequence[Column], given: Options, needed: Sequence[str]
) -> tuple[Lifetimes, str, list[str]]:
    """Return the data, how they were read, and any warnings. Raise a `Question` if in doubt."""
    reading = Reading(table, columns, given)
    _settle_roles(reading)
    convert, counted = Converter(reading), {}
    if reading.tallied:
        rows, lower, upper, weight = bounds.from_tallies(convert)
        counted = {} if weight is None else {"weight": weight}
    else:
        lower, upper = bounds.with_status(convert)
        rows = np.arange(len(lower))
        extras.find_cutoff(reading, lower, upper)
        outcomes.find_mode(reading, upper < np.inf)
        extras.account_for_the_rest(reading, lower, upper)
    selection.warn_of_repeats(reading)

    # The modes stay among the covariates, so that rows can be grouped by them.
    used = {column for role, column in reading.roles.items() if role != "mode"}
    used |= {column for column, role in reading.statuses.items() if role != "mode"}
    rest = [column for column in columns if column not in used or column in reading.covariates]
    covariates = _covariates(convert, rest)
    arguments = {name: values[rows] for name, values in _per_row(convert).items()} | counted
    lines = None if table.lines is None else table.lines[rows]
    guessed: list[str] = [
        r for r in ("entry", "cutoff", "mode") if r in reading.roles and r not in given
    ]
    with offering(*({role: "none"} for role in guessed)):
        try:
            data = Lifetimes.intervals(
                lower,
                upper,
                covariates=None if covariates is None else covariates.iloc[rows],
                **arguments,
            )
        except RowError as error:
            raise error.located(lines) from None
    data.lines = lines
    if given.get("drop_missing"):
        data = _without_missing(reading, data, needed)
    return data, _account(reading), reading.warnings
