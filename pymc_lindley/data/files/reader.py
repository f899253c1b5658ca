"""`read_lifetimes`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import RowError, refuse
from pymc_lindley.data.files import cells, layout, lists, roles, sources, status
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
        text = re.sub("\r+\n?", "\n", sources.decode(content, options["encoding"], notes))
    separator = _SEPARATORS.get(options["delimiter"], options["delimiter"])
    if separator is not None and len(separator) != 1:
        raise ValueError(
            f"The delimiter must be one character, 'tab' or 'space'; got {separator!r}."
        )
    if options["as_list"] or not (wanted or separator):
        table = lists.as_list(text, options["decimal"], options["as_list"], notes)
        if table is not None:
            return table, "."
    rows, separator = layout.text_rows(text, separator)
    return layout.tabulate(rows, wanted, notes), None if separator == ";" else "."


def _numbers(
    table: Table, index: int, decimal: str, missing: float = np.nan, column: Any = None
) -> np.ndarray:
    shown = table.columns[index]
    values = cells.to_numbers(shown if column is None else column, decimal)
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = missing if shown[row].lower() in cells.MISSING else np.nan
    refuse(np.isnan(values), f"{table.header[index]!r} is not a number", shown, lines=table.lines)
    return values


def _bounds(table: Table, columns: dict[str, int], decimal: str) -> tuple[np.ndarray, np.ndarray]:
    if "time" not in columns:
        lower = _numbers(table, columns["lower"], decimal, -np.inf)
        upper = _numbers(table, columns["upper"], decimal, np.inf)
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
    time = _numbers(table, columns["time"], decimal, column=bare)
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


def _covariate(column: list[str], decimal: str) -> Any:
    absent = np.array([cell.lower() in cells.MISSING - {"none"} for cell in column])
    values = cells.to_numbers(column, decimal)
    if not (np.isnan(values) & ~absent).any():
        return values
    return np.where(absent, None, np.array(list(map(str, column)), dtype=object))  # type: ignore[call-overload]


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
    asked = {
        roles.find(table, name): name
        for name in ([covariates] if isinstance(covariates, str) else covariates or ())
    }
    found = roles.Roles(table, given, asked)
    rest = [
        i for i in range(len(table.header)) if i not in {*found.columns.values(), *found.statuses}
    ]
    if decimal is None:
        numbers = range(len(table.columns[0])) if table.lines is None else table.lines
        used = [*found.columns.values(), *asked]
        decimal = cells.decimal_mark(
            (pair for i in used for pair in zip(numbers, table.columns[i], strict=True)), usual
        )

    described = [
        f"{roles.FLAGS.get(role, role)} from {table.header[i]!r}"
        for role, i in found.columns.items()
    ]
    low, high = _bounds(table, found.columns, decimal)
    high = _apply_statuses(table, found.statuses, low, high)
    extras = {
        r: _numbers(table, i, decimal) for r, i in found.columns.items() if r in ("entry", "weight")
    }
    others = {asked.get(i, table.header[i]): _covariate(table.columns[i], decimal) for i in rest}
    for i in asked.keys() & rest:
        numeric = ~np.isnan(cells.to_numbers(table.columns[i], decimal))
        if numeric.mean() > 0.8:  # otherwise one typing error would make it a factor
            _numbers(table, i, decimal)
    frame = path.iloc[:, rest] if isinstance(path, pd.DataFrame) else others
    try:
        data = Lifetimes.intervals(low, high, covariates=frame if rest else None, **extras)
    except RowError as error:
        raise error.located(table.lines) from None
    described += table.notes + ["decimal comma"] * (decimal == ",")
    if rest:
        described.append(
            "other columns " + ", ".join(map(repr, list(others)[:12])) + ", ..." * (len(rest) > 12)
        )
    data.lines, data.source = (
        table.lines,
        f"Read {label}: {'; '.join(described)}. {data.describe()}.",
    )
    return data
