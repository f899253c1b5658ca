"""Finding the table among rows: its header, and the rows that are not data."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import dates, names, words
from pymc_lindley.data.files.cells import clean, is_number, is_spoilt_number
from pymc_lindley.data.files.tables.sources import Row

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median)( \w+)?:?", re.I)
# A title may hold a date or two; more lines with dates are data.
_DATED_TITLES = 2


@dataclass
class Table:
    """Named columns of text. Without a header the names are 1, 2, ...

    `usual` is the decimal mark that this kind of file usually has, and `frame` the DataFrame that
    the cells came from. After a selection, `unselected` has the columns as they were, `kept` the
    positions of the rows, and `selected_by` those of the columns that chose them.
    """

    header: list[str]
    columns: list[list[str]]
    lines: np.ndarray | None
    named: bool = True
    notes: list[str] = field(default_factory=list)
    usual: str | None = "."
    frame: pd.DataFrame | None = None
    unselected: list[list[str]] | None = None
    kept: np.ndarray | None = None
    selected_by: set[int] = field(default_factory=set)


def _header_index(rows: list[Row], wanted: set[str]) -> int | None:
    """Return the row that names most known columns, or else the last text before the numbers."""
    best, most, numbers_seen, dated = None, 0, False, 0
    for index, (_, cells) in enumerate(rows[:50]):
        texts = [cell for cell in cells if not is_number(cell)]
        has_date = any(map(dates.is_date, cells))
        # Under a header and beside numbers or dates, "left" and "failed" are values.
        below = best is not None and len(cells) == len(rows[best][1])
        below &= has_date or len(texts) < len(cells)
        named = [cell for cell in texts if not (below and words.meaning(cell))]
        roles = ["time" if cell.lower() in wanted else names.role(cell) for cell in named]
        timed = {"time", "lower", "start"} & set(roles) or {"event", "censored"} <= set(roles)
        known = sum(map(bool, roles)) if timed else 0
        # A header may hold a number, but data hardly hold two names.
        if len(texts) < len(cells) and (known < 2 or numbers_seen):
            numbers_seen = True
        elif has_date and known < 2:
            dated += 1
            numbers_seen |= dated > _DATED_TITLES
        elif most and _is_units(cells):
            continue
        elif known > most or (known == most and not (numbers_seen or is_spoilt_number(cells[0]))):
            best, most = index, known
    return best


def _is_units(cells: list[str]) -> bool:
    return all(map(names.is_unit, cells))


def _is_comment(cells: list[str]) -> bool:
    # Not a serial number such as "#7", an error such as "#N/A", or a header.
    marked = cells[0].startswith("#") and not is_spoilt_number(cells[0])
    has_data = any(map(is_number, cells[1:])) and not cells[0].startswith("# ")
    return marked and not has_data and not any(map(names.role, cells[1:]))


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
    widths = np.array([max(i for i, cell in enumerate(cells, 1) if cell) for _, cells in rows])
    width = len(header) or widths.max()
    if widths.max() > width:
        advice = "Name every column. A decimal comma needs quotes or another separator."
        shown = [",".join(cells) for _, cells in rows]
        refuse(widths > width, "there are more cells than names", shown, advice, lines)
    columns = [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in range(width)]
    kept = [i for i in range(width) if any(columns[i]) or (header and header[i])]
    labels = [(header and header[i]) or str(i + 1) for i in kept]
    return Table(labels, [columns[i] for i in kept], lines, bool(header), notes)
