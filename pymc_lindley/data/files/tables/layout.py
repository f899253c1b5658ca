"""Finding the table among rows: its header, and the rows that are not data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import dropwhile, zip_longest

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import plural, refuse
from pymc_lindley.data.files import names, periods
from pymc_lindley.data.files.cells import MISSING, Cells, is_number, is_spoilt_number
from pymc_lindley.data.files.tables.grid import Grid, Row

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median)( \w+)?:?", re.I)
# The header is among this many rows, and twice as many show what each column holds.
_TOP = 50
# A summary stands in one of this many last rows.
_FOOT = 3
# Empty lines and comments aside, the top and the foot are within this many lines of the ends.
_NEAR = 10_000
# Columns beyond this many add nothing to the search for the header.
_WIDE = 300
_NUMBER, _DATE, _TEXT = "number", "date", "text"


@dataclass
class Table:
    """Named columns of text. Without a header the names are 1, 2, ...

    `usual` is the decimal mark that this kind of file usually has, and `frame` the DataFrame that
    the cells came from. `selected_by` has the positions of the columns that chose the rows, and
    `unnamed` of those with no heading. `places` has each column's position in the file, and
    `voids` describes, by line and position, the cells of a workbook that only seem blank.
    A table that was `turned` has the file's columns as its rows.
    """

    header: list[str]
    columns: list[Cells]
    lines: np.ndarray | None
    named: bool = True
    notes: list[str] = field(default_factory=list)
    usual: str | None = "."
    frame: pd.DataFrame | None = None
    selected_by: set[int] = field(default_factory=set)
    unnamed: set[int] = field(default_factory=set)
    places: list[int] = field(default_factory=list)
    voids: dict[tuple[int, int], str] = field(default_factory=dict)
    turned: bool = False

    @cached_property
    def repeated(self) -> set[str]:
        """The headings that several columns have."""
        return {name for name, count in Counter(self.header).items() if count > 1}

    def take(self, rows: np.ndarray, *notes: str) -> Table:
        """Return the rows at some positions."""
        return replace(
            self,
            columns=[cells.take(rows) for cells in self.columns],
            lines=None if self.lines is None else self.lines[rows],
            notes=[*self.notes, *notes],
            frame=None if self.frame is None else self.frame.iloc[rows],
        )


@lru_cache(10_000)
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
    kinds = [list(map(_kind, cells[:_WIDE])) for _, cells in rows]
    columns = _value_columns(kinds)
    best, most, begun = None, (0, 0), False
    for index, (_, cells) in enumerate(rows[:_TOP]):
        width = len(kinds[index])
        above = {i: kinds[index][i] for i in columns or range(width) if i < width}
        headings = [cells[i] for i, kind in above.items() if kind not in (None, columns.get(i))]
        known = _known(headings, wanted)
        values = sum(kind is not None for kind in above.values()) - len(headings)
        # Data may hold one bad cell, and a header may hold numbers, as a chart's does.
        if (values or begun) and not (len(headings) > 1 or known):
            begun |= bool(values and not headings)
        elif (
            best is not None
            and most[0]
            and _is_units(cells)
            and sum(map(bool, rows[best][1])) >= sum(map(bool, cells))
        ):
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


def _note_skipped(lines: list[int], what: str, notes: list[str]) -> None:
    if lines:
        more = ", ..." if len(lines) > 5 else ""
        notes.append(f"skipped line {', '.join(map(str, lines[:5]))}{more} ({what})")


def _filled(grid: Grid) -> np.ndarray:
    """Return which cells are filled, with a row for each column."""
    filled = [cells.each(bool, bool) for cells in grid.columns]
    return np.array(filled, bool).reshape(len(filled), len(grid.lines))


class _Rows:
    """The rows of a grid that may still be data. Those that are skipped go into `notes`."""

    def __init__(self, grid: Grid, notes: list[str]) -> None:
        self.grid, self.notes = grid, notes
        full = any(all(cells.written) for cells in grid.columns)
        self.kept = np.ones(len(grid.lines), bool) if full else _filled(grid).any(axis=0)
        if not self.kept.any():
            raise ValueError("The file holds no data.")
        inside = self.kept[self.kept.argmax() : len(self.kept) - self.kept[::-1].argmax()]
        if empty := len(inside) - int(inside.sum()):
            notes.append(f"skipped {empty} empty {plural('row', empty)}")

    def skip(self, rows: Iterable[int], what: str) -> None:
        """Leave out the rows at some positions."""
        rows = [row for row in rows if self.kept[row]]
        self.kept[rows] = False
        _note_skipped(self.grid.lines[rows].tolist(), what, self.notes)

    def find_header(self, wanted: set[str]) -> list[str]:
        """Return the header, if there is one, and leave out all that is no data below it."""
        grid, first = self.grid, self.grid.columns[0]
        marked = np.flatnonzero(first.each(lambda cell: cell[:1] == "#", bool)).tolist()
        self.skip((row for row in marked if _is_comment(grid.row(row))), "comment")
        top = (
            np.flatnonzero(self.kept[self.kept.argmax() :][:_NEAR])[: 2 * _TOP] + self.kept.argmax()
        )
        rows = [(grid.lines[row], grid.row(row)) for row in top]
        if (index := _header_index(rows, wanted)) is None:
            return []
        header = rows[index][1]
        for line, cells in rows[:index]:
            filled = [cell for cell in cells if cell]
            if len(filled) == sum(map(bool, header)) and is_number(filled[0]):
                raise ValueError(f"Line {line} looks like data, but comes before the header.")
        self.skip(top[:index], "above the header")
        self.kept[top[index]] = False
        self.skip((row for row in top[index + 1 :][:1] if _is_units(grid.row(row))), "units")
        again = np.flatnonzero(first.level == first.level[top[index]])
        for column in grid.columns[1:]:
            again = again[column.level[again] == column.level[top[index]]]
        self.skip(again, "the header again")
        return header


def _closed_up(header: list[str], grid: Grid) -> tuple[list[str], Grid]:
    """Drop the empty cells between tabs that only align, which leave a value for each name."""
    named, filled = list(filter(None, header)), _filled(grid)
    indexed = not header[0] and filled[0].all()
    if indexed or len(named) == len(filled) or (filled.sum(axis=0) != len(named)).any():
        return header, grid
    rows = zip(grid.lines.tolist(), zip(*grid.columns, strict=True), strict=True)
    return named, Grid.of((line, list(filter(None, cells))) for line, cells in rows)


def _are_row_names(cells: Cells, quoted: bool) -> bool:
    """Tell whether a first column is the names of the rows, which R writes under no heading."""
    counting = cells.written == [str(number) for number in range(1, len(cells) + 1)]
    worded = not any(map(is_number, cells.written))
    return len(cells.written) == len(cells) and (quoted or counting or worded)


def tabulate(
    grid: Grid, wanted: set[str], notes: list[str], separator: str = "", quoted: bool = False
) -> Table:
    """Return the table in a grid.

    `wanted` holds the column names that the user gave. `quoted` says that the rows begin with a
    quotation mark.
    """
    rows = _Rows(grid, notes)
    header = rows.find_header(wanted)
    end = len(rows.kept) - int(rows.kept[::-1].argmax())
    foot = np.flatnonzero(rows.kept[max(end - _NEAR, 0) : end])[-_FOOT:] + max(end - _NEAR, 0)
    rows.skip((row for row in foot if _is_summary(grid.row(row))), "a summary")
    if not rows.kept.any():
        raise ValueError("The file holds no data.")
    grid = grid.take(rows.kept)
    if separator == "\t" and header:
        header, grid = _closed_up(header, grid)
    used = [any(cells.written) for cells in grid.columns]
    if header and any(used[len(header) :]):
        one_more = not any(used[len(header) + 1 :])
        # Between commas, the cell too many may be a decimal comma's doing.
        if one_more and (quoted or separator != ",") and _are_row_names(grid.columns[0], quoted):
            header = ["", *header]
        else:
            advice = "Name every column. A decimal comma needs quotes or another separator."
            wide = _filled(grid)[len(header) :].any(axis=0)
            shown = {row: ",".join(grid.row(row)) for row in np.flatnonzero(wide)[:_TOP].tolist()}
            refuse(wide, "there are more cells than names", shown, advice, grid.lines)
    header = header + [""] * (len(used) - len(header))
    kept = [i for i in range(len(used)) if used[i] or header[i]]
    return Table(
        [header[i] or str(i + 1) for i in kept],
        [grid.columns[i] for i in kept],
        grid.lines,
        any(header),
        notes,
        unnamed={place for place, i in enumerate(kept) if not header[i]},
        places=kept,
    )
