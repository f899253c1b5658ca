"""`read_lifetimes`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_lindley.data.files import cells, dates, selection
from pymc_lindley.data.files.assembly import assemble
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Options, Question, with_answers
from pymc_lindley.data.files.roles.reading import ROLES
from pymc_lindley.data.files.tables import layout, lists, separators, sources
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.lifetimes import Lifetimes

Name = str | int | None
# From the names of a table's columns to the covariates that a model will use.
Needed = Callable[[list[str]], Sequence[str]]

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The arguments that decide how a file is cut into cells.
_CUTTING = ("sheet", "encoding", "delimiter", "decimal", "as_list")


def _frame_table(frame: pd.DataFrame) -> Table:
    columns = [
        [cells.clean(None if pd.isna(value) else value) for value in frame.iloc[:, i]]
        for i in range(frame.shape[1])
    ]
    return Table([str(name) for name in frame.columns], columns, None, frame=frame)


def _file_table(content: bytes, wanted: set[str], options: Options) -> Table:
    notes: list[str] = []
    as_list, delimiter = options.get("as_list", False), options.get("delimiter")
    if content.startswith(b"PK\x03\x04"):
        rows = sources.workbook_rows(content, options.get("sheet"), notes)
        if not as_list:
            return layout.tabulate(rows, wanted, notes)
        by_line = {line: " ".join(map(cells.clean, row)) for line, row in rows}
        text = "\n".join(by_line.get(line, "") for line in range(1, max(by_line, default=0) + 1))
    else:
        text = sources.decode(content, options.get("encoding"), notes)
    separator = delimiter and _SEPARATORS.get(delimiter, delimiter)
    if separator is not None and len(separator) != 1:
        raise ValueError(
            f"The delimiter must be one character, 'tab' or 'space'; got {separator!r}."
        )
    if as_list or not (wanted or separator):
        table = lists.as_list(text, options.get("decimal"), as_list, notes)
        if table is not None:
            return table
    rows, separator = separators.split(text, separator)
    table = layout.tabulate(rows, wanted, notes, tabbed=separator == "\t")
    table.usual = None if separator == ";" else "."
    return table


class _Source:
    """A file or DataFrame that can be read again with other arguments."""

    def __init__(self, path: Any, needed: Needed | None) -> None:
        self.needed = needed
        self.tables: dict[tuple, tuple[Table, list[Column]]] = {}
        self.warnings: list[str] = []
        if isinstance(path, pd.DataFrame):
            self.content, self.label = path, "the DataFrame"
        else:
            self.content = sources.read_bytes(path)
            self.label = "the input" if hasattr(path, "read") or path == "-" else Path(path).name

    def _table(self, options: Options) -> tuple[Table, list[Column]]:
        wanted = {str(options[role]).lower() for role in ROLES if role in options} - {"none"}
        wanted -= {str(options.get("cutoff"))}  # which may be an age, for a bare list
        key = (*map(options.get, _CUTTING), *sorted(wanted))
        if key not in self.tables:
            if isinstance(self.content, pd.DataFrame):
                table = _frame_table(self.content)
            else:
                table = _file_table(self.content, wanted, options)
            # Keep one table: a large file's would fill the memory.
            self.tables = {key: (table, _columns(table))}
        return self.tables[key]

    def read(self, options: Options) -> Lifetimes:
        table, columns = self._table(options)
        if options.get("where"):
            table = selection.select(table, columns, options["where"])
            columns = _columns(table)
        covariates = options.get("covariates", [])
        needed = covariates if self.needed is None else list(self.needed(table.header))
        options = options | {"covariates": [*covariates, *needed]}
        data, account, self.warnings = assemble(table, columns, options, needed)
        data.source = f"Read {self.label}: {account}. {data.describe()}."
        return data


def _columns(table: Table) -> list[Column]:
    return [Column(table, index) for index in range(len(table.header))]


def read(
    path: Any, arguments: Options, needed: Needed | None = None
) -> tuple[Lifetimes, list[str]]:
    """Do the work of `read_lifetimes`, returning its warnings with the data."""
    given = {name: value for name, value in arguments.items() if value is not None}
    given = {name: value for name, value in given.items() if value is not False or name == "failed"}
    if given.get("decimal") not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ','; got {given['decimal']!r}.")
    if given.get("date_order") not in (None, *dates.ORDERS):
        raise ValueError(f"The date order must be dmy, mdy or ymd; got {given['date_order']!r}.")
    for name in given.keys() & {"failed", "covariates"}:
        given[name] = selection.as_list(given[name])
    if given.get("failed") == []:
        raise ValueError("failed must name at least one code.")
    source = _Source(path, needed)
    try:
        return source.read(given), source.warnings
    except Question as question:
        raise with_answers(question, source.read, given) from None


def read_lifetimes(
    path: Any,
    time: Name = None,
    event: Name = None,
    *,
    censored: Name = None,
    lower: Name = None,
    upper: Name = None,
    entry: Name = None,
    weight: Name = None,
    failed: Any = None,
    mode: Name = None,
    cutoff: Name | float = None,
    inspected: Name = None,
    start: Name = None,
    end: Name = None,
    as_of: Any = None,
    date_order: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    covariates: Sequence[str] | None = None,
    drop_missing: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    as_list: bool = False,
) -> Lifetimes:
    """Read life data from CSV, TSV, xlsx, a bare list of numbers or a DataFrame.

    Columns get their roles from their names and values together. If another reading would change
    the result, the error lists the command-line flags that settle it. Each argument here has its
    flag's name, except that ``--count`` is `weight` and ``--list`` is `as_list`.

    Parameters
    ----------
    path : path, file object, DataFrame or "-"
        ``"-"`` is standard input.
    time, lower, upper, entry, weight : str or int, optional
        A column's name, or its number from 1. ``"none"`` says that there is no such column.
    event, censored : str or int, optional
        The column in which 1 or true marks a failure, or a unit still running. Together they may
        also be the times of failures and of suspensions or, beside a time, their numbers.
    failed : value or sequence of values, optional
        The status codes that are failures; the others are censored. ``"2=left"`` says that code 2
        is a failure at some time before the one recorded.
    mode : str or int, optional
        The column of failure modes. It may also be the status.
    cutoff : str, int or float, optional
        The column of right-truncation ages, or one age for all.
    inspected : str or int, optional
        The column of how many units were inspected, once each; `event` counts the failed ones.
    start, end : str or int, optional
        Columns of dates. The times are the days between them.
    as_of : str or date, optional
        When the units without an end were last known to run, or a column of such dates.
    date_order : {"dmy", "mdy", "ymd"}, optional
    where : str, sequence of str or mapping, optional
        Keep only the rows that match ``"COLUMN=VALUE"`` or ``{column: value}``.
    covariates : sequence of str, optional
        Columns that are covariates, however they look. Unused columns are kept as well.
    drop_missing : bool
        Leave out the rows that lack a value of any of `covariates`.
    sheet, encoding, delimiter : str, optional
    decimal : {".", ","}, optional
    as_list : bool
        Take every number in the file as a time.

    Returns
    -------
    Lifetimes
        Its `source` says how the file was read.

    Warns
    -----
    UserWarning
        If a status of 1 and 2 is taken as R codes it, or an identifier repeats.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("6, 6, 7+, 10, 13+"))
    Lifetimes(5 units: 3 failures, 2 right-censored)
    """
    arguments = dict(locals())
    data, doubts = read(arguments.pop("path"), arguments)
    for message in doubts:
        warnings.warn(message, stacklevel=2)
    return data
