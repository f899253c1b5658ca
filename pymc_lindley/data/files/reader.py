"""`read_lifetimes`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.files import cells, dates, names, selection
from pymc_lindley.data.files.assembly import assemble
from pymc_lindley.data.files.columns import Column, preview
from pymc_lindley.data.files.questions import Options, Question, as_warning, with_answers
from pymc_lindley.data.files.roles.reading import ROLES, Gaps
from pymc_lindley.data.files.tables import layout, lists, separators, sources
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.spells import REPAIRS

Name = str | int | None
# From the names of a table's columns to the covariates that a model will use.
Needed = Callable[[list[str]], Sequence[str]]

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The arguments that decide how a file is cut into cells, and which rows are kept.
_CUTTING = ("sheet", "encoding", "delimiter", "decimal", "as_list", "where")


def _frame_table(frame: pd.DataFrame) -> Table:
    columns = [
        [cells.clean(None if pd.isna(value) else value) for value in frame.iloc[:, i]]
        for i in range(frame.shape[1])
    ]
    return Table([str(name) for name in frame.columns], columns, None, frame=frame)


def _file_table(content: bytes | sources.Workbook, options: Options, whole: bool) -> Table:
    """Return the table in a file or, unless `whole`, in its first rows."""
    notes: list[str] = []
    as_list, delimiter = options.get("as_list", False), options.get("delimiter")
    wanted = {str(options[role]).lower() for role in ROLES if role in options} - {"none"}
    wanted -= {str(options.get("cutoff"))}  # which may be an age, for a bare list
    if isinstance(content, sources.Workbook):
        rows = content.rows(options.get("sheet"), notes, whole)
        if not as_list:
            return layout.tabulate(rows, wanted, notes)
        by_line = {line: " ".join(map(cells.clean, row)) for line, row in rows}
        text = "\n".join(by_line.get(line, "") for line in range(1, max(by_line, default=0) + 1))
    else:
        text = sources.decode(content, options.get("encoding"), notes)
        text = text if whole else "\n".join(text.split("\n", sources.SAMPLE)[: sources.SAMPLE])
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


class _Cut(NamedTuple):
    """A table with its columns."""

    table: Table
    columns: list[Column]

    @classmethod
    def of(cls, table: Table, origins: Sequence[Column | None] = ()) -> _Cut:
        places = range(len(table.header))
        return cls(table, [Column(table, i, origins[i] if origins else None) for i in places])

    def sample(self) -> _Cut:
        """Return the first and last rows, and one for each code of any column that has few."""
        size = len(self.table.columns[0])
        if size < sources.SAMPLE:
            return self
        rows = [np.arange(sources.SAMPLE // 2), np.arange(size - sources.SAMPLE // 2, size)]
        rows += [np.unique(c.level, return_index=True)[1] for c in self.columns if c.codes]
        table = self.table.take(np.unique(np.concatenate(rows)))
        return _Cut.of(table, [c.origin if c.codes else None for c in self.columns])


class _Source:
    """A file or DataFrame, with the arguments that the user gave for it."""

    def __init__(self, path: Any, given: Options, needed: Needed | None) -> None:
        self.given, self.needed = given, needed
        self.cut: _Cut | None = None
        self.samples: dict[tuple, _Cut] = {}
        if isinstance(path, pd.DataFrame):
            self.content, self.label = path, "the DataFrame"
        else:
            content = sources.read_bytes(path)
            packed = content.startswith(b"PK\x03\x04")
            self.content = sources.Workbook(content) if packed else content
            self.label = "the input" if hasattr(path, "read") or path == "-" else Path(path).name

    def _cut(self, options: Options, whole: bool) -> _Cut:
        if isinstance(self.content, pd.DataFrame):
            cut = _Cut.of(
                _frame_table(self.content if whole else self.content.head(sources.SAMPLE))
            )
        else:
            own = {"running": True} if "running" in options else options
            cut = _Cut.of(_file_table(self.content, own, whole))
        if "running" in options and whole:
            options = self.given = _for_fleet(options, cut.columns)
        if options.get("where"):
            return _Cut.of(selection.select(*cut, options["where"]), cut.columns)
        return cut

    def _assemble(self, cut: _Cut, options: Options) -> tuple[Lifetimes, list[str]]:
        covariates = options.get("covariates", [])
        needed = covariates if self.needed is None else list(self.needed(cut.table.header))
        options, doubts = options | {"covariates": [*covariates, *needed]}, []
        while True:
            try:
                data, account, warned = assemble(*cut, options, needed)
                break
            except Gaps as gaps:
                cut = _without(cut, gaps)
            except Question as question:
                if not (question.otherwise and _is_named(options)):
                    raise
                settled = options | question.otherwise
                settled["covariates"] = list(
                    dict.fromkeys(options["covariates"] + settled["covariates"])
                )
                if settled == options:
                    raise
                options = settled
                doubts.append(as_warning(question))
        data.source = f"Read {self.label}: {account}. {data.describe()}. {data.source}".strip()
        return data, doubts + warned

    def _trial(self, choice: Options) -> tuple[Options, str]:
        """Try further arguments on a sample of the rows."""
        options, key = self.given | choice, tuple(map(choice.get, _CUTTING))
        if key not in self.samples:
            same = self.cut is not None and not any(key)
            self.samples[key] = (
                self.cut.sample() if self.cut and same else self._cut(options, False)
            )
        cut = self.samples[key]
        described = self._assemble(cut, options)[0].describe()
        lines = cut.table.lines
        if (len(cut.columns[0].cells) if lines is None else lines[-1]) < sources.SAMPLE:
            return choice, described
        # A sample shows neither the counts, nor the last date, nor the order of all the dates.
        later = {"as_of", "date_order"} - {next(iter(choice))}
        return {name: value for name, value in choice.items() if name not in later}, ""

    def read(self) -> tuple[Lifetimes, list[str]]:
        try:
            self.cut = self._cut(self.given, True)
            return self._assemble(self.cut, self.given)
        except Question as question:
            keys = (value for choice in question.choices for value in choice.values())
            table = preview(self.cut.columns, keys) if self.cut else ""
            raise with_answers(question, self._trial, table) from None


def _without(cut: _Cut, gaps: Gaps) -> _Cut:
    if gaps.rows.all():
        raise ValueError(f"Every row lacks a value of {gaps.column!r}.")
    count = gaps.rows.sum()
    note = f"left out {count} row{'s' * int(count > 1)} with no {gaps.column!r}"
    return _Cut.of(
        cut.table.take(np.flatnonzero(~gaps.rows), note), [c.origin for c in cut.columns]
    )


def _for_fleet(options: Options, columns: list[Column]) -> Options:
    """Keep those arguments for the data that also suit a file of running units."""

    def has(name: Any) -> bool:
        return any(column.name.lower() == str(name).lower() for column in columns)

    kept = {role: options[role] for role in ROLES if role in options and has(options[role])}
    dated = [column for column in columns if column.dated]
    same = ["running", "date_order", "drop_missing"]
    if "unit" in kept and any(
        c.repeats for c in columns if c.name.lower() == str(kept["unit"]).lower()
    ):
        same += ["repair", "failed"]
    if kept.keys() & {"event", "censored"}:
        same.append("failed")
    ages = [
        c for c in columns if c.numeric and (c.role == "time" or names.words(c.name) == ["age"])
    ]
    if not kept.keys() & {"time", "start", "lower"}:
        if len(ages) == 1:
            kept["time"] = ages[0].key
        elif len(dated) == 1 and not ages:
            kept["start"] = dated[0].key
    if (
        dated
        and not any(column.key == kept.get("time") for column in ages)
        and ("time" not in kept or "repair" in same)
    ):
        same.append("as_of")
    if where := [
        w for w in selection.as_list(options.get("where", [])) if has(w.partition("=")[0])
    ]:
        kept["where"] = where
    return kept | {name: options[name] for name in same if name in options}


def _is_named(options: Options) -> bool:
    """Tell whether the user said where the times are, and which units failed."""
    status = options.keys() & {"event", "censored", "failed", "mode"}
    timed = options.keys() & {"time", "start"}
    return bool(timed and status) or options.keys() >= {"lower", "upper"} or "running" in options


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
    if given.get("repair") not in (None, *REPAIRS):
        raise ValueError(f"The repair must be minimal or renewal; got {given['repair']!r}.")
    return _Source(path, given, needed).read()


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
    unit: Name = None,
    repair: str | None = None,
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

    Columns get their roles from their names and values together. Logs of repairs, returns charts
    and life tables are recognised too. If another reading would change the result, the error gives
    the command-line flags that settle it. Once the time and the status are named, other columns
    draw at most a warning. Each argument here has its flag's name, except that ``--count`` is
    `weight` and ``--list`` is `as_list`.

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
    unit : str or int, optional
        The column that says which unit a row is about, where a unit has several. `time` may then
        hold dates, and `weight` counts the failures on a row.
    repair : {"minimal", "renewal"}, optional
        Whether a repair leaves a unit as old as it was, or makes it as good as new.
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
        Leave out the rows that lack a time, a status, or a value of any of `covariates`.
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
        If a status of 1 and 2 is taken as R codes it, an identifier repeats, or a column that
        could change the result is left unused.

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
