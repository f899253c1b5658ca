"""A returns chart with its cohorts across the page is turned, so that they run down it."""

from __future__ import annotations

from pymc_lindley.data.files import names, periods
from pymc_lindley.data.files.cells import is_number
from pymc_lindley.data.files.tables.grid import Grid

# Daily cohorts over several years. A longer table is no chart.
_MOST_ROWS = 2000
# The cohorts are named within this many lines.
_TOP = 20


def _are_periods(cells: list[str]) -> bool:
    """Tell whether cells are periods, but for a last one that may head a total."""
    filled = list(filter(None, cells))
    return len(filled) > 1 and all(map(periods.is_period, filled[: max(len(filled) - 1, 2)]))


def turned(grid: Grid) -> Grid | None:
    """Return the chart turned, or None unless a row of periods goes with a row of shipments.

    In the result the lines count the file's columns.
    """
    if len(grid.lines) > _MOST_ROWS or len(grid.columns) < 3:
        return None
    left = next((i for i, cells in enumerate(grid.columns) if any(cells.written)), 0)
    heads = list(grid.columns[left])
    if sum(map(periods.is_period, heads)) < 2:
        return None
    sizes = [
        row
        for row, head in enumerate(heads)
        if names.mentions(head, names.SHIPPED + "|units|qty|quantity")
        and all(map(is_number, filter(None, grid.row(row)[left + 1 :])))
        and sum(map(bool, grid.row(row))) > 2
    ]
    for row in range(min(len(heads), _TOP)) if sizes else ():
        cohorts = grid.row(row)[left + 1 :]
        dated = all(map(periods.on_calendar, cohorts[:2]))
        if not _are_periods(cohorts) or periods.is_period(heads[row]):
            continue
        others = [size for size in sizes if size != row]
        if others and (dated or row not in sizes):
            rows = [row, others[0]]
            rows += [r for r in range(row + 1, len(heads)) if periods.is_period(heads[r])]
            cells = [[column[r] for r in rows] for column in grid.columns[left:]]
            cells[0][0] = cells[0][0] or "Cohort"
            return Grid.of(enumerate(cells, left + 1))
    return None
