"""`read_lifetimes`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import RowError, refuse
from pymc_lindley.data.files import cells, layout, lists, roles, separators, sources, status
from pymc_lindley.data.files.layout import Table
from pymc_lindley.data.lifetimes import Lifetimes

Column = str | int | None

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _frame_table(frame: pd.DataFrame) -> Table:
    columns = [
        [cells.clean(None if pd.isna(value) else value) for value in frame.iloc[:, i]]
        for i in range(frame.shape[1])
    ]
    return Table([str(name) for name in frame.columns], columns, None)


def _file_table(source: Any, wanted: set[str], options: dict[str, Any]) -> tuple[Table, str | None]:
    """Return the table, and the decimal mark that its kind of file usually has."""
    notes: list[str] = []
    content = sources.read_bytes(source)
    if content.startswith(b"PK\x03\x04"):
        rows = sources.workbook_rows(content, options["sheet"], notes)
        if not options["as_list"]:
            return layout.tabulate(rows, wanted, notes), "."
        by_line = {line: " ".join(map(cells.clean, row)) for line, row in rows}
        text = "\n".join(by_line.get(line, "") for line in range(1, max(by_line, default=0) + 1))
    else:
        text = sources.decode(content, options["encoding"], notes)
    separator = _SEPARATORS.get(options["delimiter"], options["delimiter"])
    if separator is not None and len(separator) != 1:
        raise ValueError(
            f"The delimiter must be one character, 'tab' or 'space'; got {separator!r}."
        )
    if options["as_list"] or not (wanted or separator):
        table = lists.as_list(text, options["decimal"], options["as_list"], notes)
        if table is not None:
            return table, "."
    rows, separator = separators.split(text, separator)
    return layout.tabulate(rows, wanted, notes), None if separator == ";" else "."


def _numbers(table: Table, index: int, missing: float = np.nan, column: Any = None) -> np.ndarray:
    shown = table.columns[index]
    values = cells.to_numbers(shown if column is None else column, table.decimals[index])
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = missing if shown[row].lower() in cells.MISSING else np.nan
    refuse(np.isnan(values), f"{table.header[index]!r} is not a number", shown, lines=table.lines)
    return values


def _bounds(table: Table, columns: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
    if "time" not in columns:
        lower = _numbers(table, columns["lower"], -np.inf)
        upper = _numbers(table, columns["upper"], np.inf)
        refuse((lower == -np.inf) & (upper == np.inf), "both bounds are missing", lines=table.lines)
        return lower, upper
    written = table.columns[columns["time"]]
    running = np.array([cell.endswith("+") or cell.startswith(">") for cell in written])
    early = np.array([cell.startswith("<") for cell in written])
    bare = written
    if running.any() or early.any():
        table.notes.append("+ or > marks right censoring, and < left")
        bare = [
            cell.strip("<>+ ") if marked else cell
            for cell, marked in zip(written, running ^ early, strict=True)
        ]
    time = _numbers(table, columns["time"], column=bare)
    refuse(np.isinf(time), "the time is infinite", written, lines=table.lines)
    return np.where(early, -np.inf, time), np.where(running, np.inf, time)


def _apply_statuses(
    table: Table, statuses: dict[int, str], lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Return the upper bounds once the status columns are taken into account."""
    readings = [
        status.failures(table.header[i], table.columns[i], role, table.lines, table.notes)
        for i, role in statuses.items()
    ]
    if not readings:
        return upper
    listed = " and ".join(repr(table.header[i]) for i in statuses)
    advice = "Choose one with --event or --censored."
    refuse(
        np.ptp(np.array(readings, int), axis=0) > 0, f"{listed} disagree", None, advice, table.lines
    )
    failed = readings[0]
    clash = np.where(failed, upper == np.inf, (lower < upper) & (upper < np.inf))
    advice = "To go by the times alone, pass --event none."
    refuse(clash, f"{listed} contradicts the times", None, advice, table.lines)
    return np.where(failed, upper, np.inf)


def _covariate(table: Table, index: int, in_use: bool) -> Any:
    column = table.columns[index]
    absent = np.array([cell.lower() in cells.MISSING - {"none"} for cell in column])
    values = cells.to_numbers(column, table.decimals[index])
    if not (text := np.isnan(values) & ~absent).any():
        return values
    if in_use and text.mean() < 0.2:  # otherwise one typing error would make it a factor
        refuse(text, f"{table.header[index]!r} is not a number", column, lines=table.lines)
    return pd.Series(map(str, column), dtype=object).mask(absent)


def _set_decimals(table: Table, used: list[int], decimal: str | None, usual: str | None) -> None:
    columns = [table.columns[i] for i in used]
    marks = [decimal] * len(used) if decimal else cells.decimal_marks(columns, table.lines, usual)
    table.decimals = dict.fromkeys(range(len(table.columns)), marks[0]) | dict(
        zip(used, marks, strict=True)
    )
    table.notes += ["decimal comma"] * ("," in marks)


def _assemble(table: Table, found: roles.Roles, covariates: Any) -> Lifetimes:
    lower, upper = _bounds(table, found.columns)
    upper = _apply_statuses(table, found.statuses, lower, upper)
    extras = {r: _numbers(table, i) for r, i in found.columns.items() if r in ("entry", "weight")}
    try:
        data = Lifetimes.intervals(lower, upper, covariates=covariates, **extras)
    except RowError as error:
        raise error.located(table.lines) from None
    data.lines = table.lines
    return data


def _account(table: Table, found: roles.Roles, rest: list[int]) -> str:
    """Say which column was taken for what."""
    parts = [f"{roles.FLAGS.get(r, r)} from {table.header[i]!r}" for r, i in found.columns.items()]
    listed = ", ".join(repr(table.header[i]) for i in rest[:12]) + ", ..." * (len(rest) > 12)
    return "; ".join(parts + table.notes + [f"other columns {listed}"] * bool(rest))


def read_lifetimes(
    path: Any,
    time: Column = None,
    event: Column = None,
    *,
    censored: Column = None,
    lower: Column = None,
    upper: Column = None,
    entry: Column = None,
    weight: Column = None,
    covariates: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    as_list: bool = False,
) -> Lifetimes:
    """Read life data from CSV, TSV, xlsx, a bare list of numbers or a DataFrame.

    Columns are found by their usual names. Where a file is ambiguous the error names the
    command-line flag that settles it; the argument here has the same name, except that
    ``--count`` is `weight` and ``--list`` is `as_list`.

    Parameters
    ----------
    path : path, file object, DataFrame or "-"
        ``"-"`` is standard input.
    time, lower, upper, entry, weight : str or int, optional
        A column's name, or its number from 1. ``"none"`` says that there is no such column.
    event, censored : str or int, optional
        The column in which 1 or true marks a failure, or a unit still running.
    covariates : sequence of str, optional
        Columns that are covariates, however they look. Unused columns are kept as well.
    sheet, encoding, delimiter : str, optional
    decimal : {".", ","}, optional
    as_list : bool
        Take every number in the file as a time.

    Returns
    -------
    Lifetimes
        Its `source` says how the file was read.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("6, 6, 7+, 10, 13+"))
    Lifetimes(5 units: 3 failures, 2 right-censored)
    """
    choices = {
        "time": time,
        "event": event,
        "censored": censored,
        "lower": lower,
        "upper": upper,
        "entry": entry,
        "weight": weight,
    }
    given = {role: column for role, column in choices.items() if column is not None}
    if decimal not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ','; got {decimal!r}.")
    usual: str | None = "."
    if isinstance(path, pd.DataFrame):
        table, label = _frame_table(path), "the DataFrame"
    else:
        options = {
            "sheet": sheet,
            "encoding": encoding,
            "delimiter": delimiter,
            "decimal": decimal,
            "as_list": as_list,
        }
        table, usual = _file_table(
            path, {str(c).lower() for c in given.values()} - {"none"}, options
        )
        label = "the input" if hasattr(path, "read") or path == "-" else Path(path).name
    named = [covariates] if isinstance(covariates, str) else covariates or ()
    asked = {roles.find(table, name): name for name in named}
    found = roles.Roles(table, given, asked)
    rest = sorted(set(range(len(table.header))) - {*found.columns.values(), *found.statuses})
    _set_decimals(table, [*found.columns.values(), *asked], decimal, usual)
    if isinstance(path, pd.DataFrame):
        others = path.iloc[:, rest]
    else:
        others = {asked.get(i, table.header[i]): _covariate(table, i, i in asked) for i in rest}
    data = _assemble(table, found, others if rest else None)
    data.source = f"Read {label}: {_account(table, found, rest)}. {data.describe()}."
    return data
