"""Finding the table among rows: its header, and the rows that are not data."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import dropwhile, zip_longest

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import names, periods
from pymc_lindley.data.files.cells import MISSING, clean, is_number, is_spoilt_number
from pymc_lindley.data.files.tables.sources import Row

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median)( \w+)?:?", re.I)
# The header is among this many rows, and twice as many show what each column holds.
_TOP = 50
_NUMBER, _DATE, _TEXT = "number", "date", "text"


@dataclass
class Table:
    """Named columns of text. Without a header the names are 1, 2, ...

    `usual` is the decimal mark that this kind of file usually has, and `frame` the DataFrame that
    the cells came from. `selected_by` has the positions of the columns that chose the rows, and
    `unnamed` of those with no heading.
    """

    header: list[str]
    columns: list[list[str]]
    lines: np.ndarray | None
    named: bool = True
    notes: list[str] = field(default_factory=list)
    usual: str | None = "."
    frame: pd.DataFrame | None = None
    selected_by: set[int] = field(default_factory=set)
    unnamed: set[int] = field(default_factory=set)

    def take(self, rows: np.ndarray, *notes: str) -> Table:
        """Return the rows at some positions."""
        return replace(
            self,
            columns=[[cells[row] for row in rows.tolist()] for cells in self.columns],
            lines=None if self.lines is None else self.lines[rows],
            notes=[*self.notes, *notes],
            frame=None if self.frame is None else self.frame.iloc[rows],
        )


def _kind(cell: str) -> str | None:
    """Sort a cell into number, date or text. A blank or a mistyped number is none of them."""
    if is_number(cell):
        return _NUMBER
    if cell.lower() in MISSING or cell == "*":
        return None
    return _DATE if periods.on_calendar(cell) else None if is_spoilt_number(cell) else _TEXT


def _value_columns(kinds: list[list[str | None]]) -> dict[int, str]:
    """Return the kind of each column that, from its first value down, mostly holds values."""
    found = {}
    for index, column in enumerate(zip_longest(*kinds)):
        body = list(dropwhile(_TEXT.__eq__, filter(None, column)))
        if body and body.count(_TEXT) <= len(body) / 2:
            values = [kind for kind in body if kind != _TEXT]
            found[index] = max(reversed(values), key=values.count)
    return found


def _known(headings: list[str], wanted: set[str]) -> int:
    """Count the usual names among headings, if they include one for what a table is about."""
    roles = {"time" if cell.lower() in wanted else names.role(cell) for cell in headings} - {None}
    about = roles & {"time", "lower", "start", "shipped"} or roles >= {"event", "censored"}
    return len(roles) if about else 0


def _header_index(rows: list[Row], wanted: set[str]) -> int | None:
    """Return the row with most headings above the columns of numbers or dates.

    A usual name counts twice. What stands in a column of text does not count at all, so no word
    there makes a header of a row of data.
    """
    kinds = [list(map(_kind, cells)) for _, cells in rows[: 2 * _TOP]]
    columns = _value_columns(kinds)
    best, most, begun = None, (0, 0), False
    for index, (_, cells) in enumerate(rows[:_TOP]):
        above = {i: kinds[index][i] for i in columns or range(len(cells)) if i < len(cells)}
        headings = [cells[i] for i, kind in above.items() if kind not in (None, columns.get(i))]
        known = _known(headings, wanted)
        values = sum(kind is not None for kind in above.values()) - len(headings)
        # Data may hold one bad cell, and a header may hold numbers, as a chart's does.
        if (values or begun) and not (len(headings) > 1 or known):
            begun |= bool(values and not headings)
        elif best is not None and most[0] and _is_units(cells):
            continue
        elif (rank := (len(headings) + known, known)) > most or (
            rank == most and not begun and _TEXT in kinds[index] and not (values and most[0])
        ):
            best, most, begun = index, rank, False
    return best


def _is_units(cells: list[str]) -> bool:
    return all(map(names.is_unit, cells))


def _is_comment(cells: list[str]) -> bool:
    # Not a serial number such as "#7", an error such as "#N/A", or a header.
    if not cells[0].startswith("#") or is_spoilt_number(cells[0]):
        return False
    has_data = any(map(is_number, cells[1:])) and not cells[0].startswith("# ")
    return not has_data and not any(map(names.role, cells[1:]))


def _is_summary(cells: list[str]) -> bool:
    return _SUMMARY.fullmatch(next(filter(None, cells))) is not None


def _skip(rows: list[Row], unwanted: Callable, what: str, notes: list[str]) -> list[Row]:
    skipped = {line for line, cells in rows if unwanted(cells)}
    if skipped:
        listed = ", ".join(map(str, sorted(skipped)[:5])) + ", ..." * (len(skipped) > 5)
        notes.append(f"skipped line {listed} ({what})")
    return [row for row in rows if row[0] not in skipped]


def _below_header(rows: list[Row], index: int, notes: list[str]) -> list[Row]:
    header, below = rows[index][1], rows[index + 1 :]
    for line, cells in rows[:index]:
        filled = [cell for cell in cells if cell]
        if len(filled) == sum(map(bool, header)) and is_number(filled[0]):
            raise ValueError(f"Line {line} looks like data, but comes before the header.")
    _skip(rows[:index], bool, "above the header", notes)
    below = _skip(below[:1], _is_units, "units", notes) + below[1:]
    return _skip(below, header.__eq__, "the header again", notes)


def _closed_up(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop the empty cells between tabs that only align, which leave a value for each name."""
    named = list(filter(None, header))
    closed = [(line, list(filter(None, cells))) for line, cells in rows]
    indexed = not header[0] and all(cells[0] for _, cells in rows)
    if indexed or any(len(cells) != len(named) for _, cells in closed):
        return header, rows
    return named, closed


def _filled(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells, 1) if cell)


def tabulate(raw: list[Row], wanted: set[str], notes: list[str], tabbed: bool = False) -> Table:
    """Return the table in some rows. `wanted` holds the column names that the user gave."""
    rows = [(line, cells) for line, row in raw if any(cells := [clean(cell) for cell in row])]
    if (
        rows
        and (empty := sum(rows[0][0] < line < rows[-1][0] for line, _ in raw) - len(rows) + 2) > 0
    ):
        notes += [f"skipped {empty} empty row{'s' * (empty > 1)}"] * (len(rows) > 1)
    rows = _skip(rows, _is_comment, "comment", notes)
    header: list[str] = []
    if (index := _header_index(rows, wanted)) is not None:
        header, rows = rows[index][1], _below_header(rows, index, notes)
    rows = rows[:-3] + _skip(rows[-3:], _is_summary, "a summary", notes)
    if not rows:
        raise ValueError("The file holds no data.")
    if tabbed and header:
        header, rows = _closed_up(header, rows)
    lines = np.array([line for line, _ in rows])
    widths = np.array([len(cells) if cells[-1] else _filled(cells) for _, cells in rows])
    width = len(header) or widths.max()
    if widths.max() > width:
        advice = "Name every column. A decimal comma needs quotes or another separator."
        shown = [",".join(cells) for _, cells in rows]
        refuse(widths > width, "there are more cells than names", shown, advice, lines)
    columns = [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in range(width)]
    kept = [i for i in range(width) if any(columns[i]) or (header and header[i])]
    labels = [(header and header[i]) or str(i + 1) for i in kept]
    unnamed = {place for place, i in enumerate(kept) if not (header and header[i])}
    return Table(labels, [columns[i] for i in kept], lines, bool(header), notes, unnamed=unnamed)
