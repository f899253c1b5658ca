"""From a DataFrame, or the content of a file, to its table."""

from __future__ import annotations

import re

import pandas as pd

from pymc_lindley.data.files.cells import Cells, clean
from pymc_lindley.data.files.questions import Options
from pymc_lindley.data.files.tables import layout, lists, separators, sources, turning
from pymc_lindley.data.files.tables.grid import Grid, check_size
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.files.tables.workbooks import Workbook

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _frame_cells(column: pd.Series) -> Cells:
    if column.dtype == object:  # in which 1 and True would count as one value
        return Cells.of(clean(None if pd.isna(value) is True else value) for value in column)
    level, values = pd.factorize(column, use_na_sentinel=False)
    distinct = Cells.of(clean(None if pd.isna(value) else value) for value in values)
    return Cells(distinct.level[level], distinct.written)


def _turned(grid: Grid, notes: list[str]) -> Table | None:
    if (chart := turning.turned(grid)) is None:
        return None
    table = layout.tabulate(chart, set(), [])
    table.notes, table.turned = [*notes, "the cohorts run across the page"], True
    return table


def frame_table(frame: pd.DataFrame) -> Table:
    """Return the cells of a DataFrame."""
    check_size(0, frame.shape[1])
    columns = [_frame_cells(column) for _, column in frame.items()]
    return Table([str(name) for name in frame.columns], columns, None, frame=frame)


def file_table(content: bytes | Workbook, options: Options, wanted: set[str], whole: bool) -> Table:
    """Return the table in a file or, unless `whole`, in its first rows.

    `wanted` holds the column names that the user gave.
    """
    notes: list[str] = []
    as_list, delimiter = options.get("as_list", False), options.get("delimiter")
    if isinstance(content, Workbook):
        rows = content.rows(options.get("sheet"), notes, whole)
        if not as_list:
            grid = Grid.of(rows)
            table = _turned(grid, notes) or layout.tabulate(grid, wanted, notes)
            table.voids = content.voids(options.get("sheet"), rows) if whole else {}
            return table
        by_line = {line: " ".join(row) for line, row in rows}
        text = "\n".join(by_line.get(line, "") for line in range(1, max(by_line, default=0) + 1))
    else:
        text = sources.decode(content, options.get("encoding"), notes)
        text = text if whole else sources.first_lines(text, sources.SAMPLE)
    separator = delimiter and _SEPARATORS.get(delimiter, delimiter)
    if separator is not None and len(separator) != 1:
        raise ValueError(
            f"The delimiter must be one character, 'tab' or 'space'; got {separator!r}."
        )
    if as_list or not (wanted or separator):
        listed = lists.as_list(text, options.get("decimal"), as_list, notes)
        if listed is not None:
            return listed
    grid, separator = separators.split(text, separator)
    quoted = len(re.findall(r'(?m)^"', sources.first_lines(text, sources.SAMPLE))) > 2
    table = _turned(grid, notes) or layout.tabulate(grid, wanted, notes, separator, quoted)
    table.usual = None if separator == ";" else "."
    return table
