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
    if sum(map(periods.is_period, heads)) < 2 or len(set(heads) - {""}) < sum(map(bool, heads)):
        return None
    sizes = [
        row
        for row, head in enumerate(heads)
        if not periods.is_period(head)
        and all(map(is_number, numbers := list(filter(None, grid.row(row)[left + 1 :]))))
        and len(numbers) > 1
    ]
    named = [row for row in sizes if names.mentions(heads[row], names.SHIPPED + "|units|qty|quant")]
    for row in range(min(len(heads), _TOP)):
        cohorts = grid.row(row)[left + 1 :]
        if periods.is_period(heads[row]) or sum(map(bool, cohorts)) < 2 or row in named:
            continue
        if any(names.mentions(cell, names.SHIPPED) for cell in cohorts):
            return None  # the shipments are a column already
        # Under any name, shipments are plain enough right below cohorts of the calendar.
        dated = _are_periods(cohorts) and all(map(periods.on_calendar, cohorts[:2]))
        if _are_periods(cohorts) and named:
            size = named[0]
        elif row + 1 in (sizes if dated else named):
            size = row + 1
        else:
            continue
        rows = [row, size, *(r for r in range(row + 1, len(heads)) if periods.is_period(heads[r]))]
        cells = [[column[r] for r in rows] for column in grid.columns[left:]]
        cells[0][0] = cells[0][0] or "Cohort"
        return Grid.of(enumerate(cells, left + 1)) if len(rows) > 3 else None
    return None
