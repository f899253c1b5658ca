"""Values that the reading makes unlikely: a pile of ties, a block of zeros, a void cell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pymc_lindley.data.files import words
from pymc_lindley.data.files.cells import MISSING
from pymc_lindley.data.files.columns import Column
from pymc_lindley.data.files.questions import Doubt, Strength
from pymc_lindley.data.files.roles.reading import Returns, TableReading

# A pile has this many times the failures of any of the few next largest times.
_PILE, _NEIGHBOURS = 3, 5
# The chances below which a block of zeros is taken as blanks, and draws a warning.
_IMPOSSIBLE, _UNLIKELY = 1e-3, 1e-2
# The rate of returns before a block of zeros is judged by the last period, or by this many.
_RECENT = 3
# Counts that rise this often and never fall would do so by chance once in 500 charts.
_RISES = 9


def pile_at_the_end(reading: TableReading) -> Iterator[Doubt]:
    """Many units fail at exactly the largest time, as survivors seem to when a test is stopped."""
    if reading.bounds is None or "stopped_at" in reading.given or "time" not in reading.roles:
        return
    lower, upper, _ = reading.bounds
    last = lower == (end := lower.max())
    count = reading.roles.get("weight")
    if (upper[last] != end).any() or last.all() or (last.sum() < 2 and count is None):
        return
    values, group = np.unique(upper[lower == upper], return_inverse=True)
    sizes = np.bincount(group, None if count is None else count.values[lower == upper])
    if len(sizes) <= _PILE:
        return
    # Two are enough at a round number, where no others tie.
    round_pair = sizes[-1] == 2 and sizes[:-1].max() == 1 and float(f"{end:.1g}") == end
    round_pair &= all(float(f"{value:.1g}") != value for value in values[-_NEIGHBOURS:-1])
    if sizes[-1] >= _PILE * sizes[-1 - _NEIGHBOURS : -1].max() or round_pair:
        reason = (
            f"{sizes[-1]:g} of the {sizes.sum():g} failures are at exactly the largest time, "
            f"which may be when the test was stopped."
        )
        yield Doubt(reason, Strength.WEAK, [{"stopped_at": f"{end:.15g}"}])


def _silence(
    returns: Returns, place: np.ndarray, within: np.ndarray
) -> tuple[int, Strength | None]:
    """Return the last `place` that has returns, and how odd it is that no later one has.

    If the rate went on unchanged, each return would fall in the recent cells, and not the later
    ones, with a chance that is their share of the units watched. Only cells `within` count.
    """
    watched = np.where(within & ~np.isnan(returns.counts), returns.shipped[:, None], 0.0)
    if not (returns.counts > 0).any():
        return 0, None
    last = int(place[returns.counts > 0].max())
    later = watched[place > last].sum()

    def chance(periods: int) -> float:
        recent = (place > last - periods) & (place <= last) & (watched > 0)
        share = watched[recent].sum() / (watched[recent].sum() + later)
        return float(share ** returns.counts[recent].sum())

    # Returns that die away leave the last period with few, so they are never decisive.
    if chance(1) < _IMPOSSIBLE:
        return last, Strength.DECISIVE
    return last, Strength.WEAK if chance(_RECENT) < _UNLIKELY else None


def empty_periods(reading: TableReading) -> Iterator[Doubt]:
    """No unit of any cohort returns in the last periods, as in a template's future."""
    returns = reading.returns
    if returns is None or not returns.periods or "as_of" in reading.given:
        return
    # Only at the ages at which some unit returned do zeros say anything.
    possible = np.logical_or.accumulate((returns.counts > 0).any(axis=0)[::-1])[::-1]
    last, strength = _silence(returns, -returns.ago, possible)
    if strength and -last in returns.periods:
        period = returns.periods[-last]
        reason = f"No unit returns after {period!r}, so what follows may be still to come."
        yield Doubt(reason, strength, [{"as_of": period}], {"as_of": returns.periods[0]})


def empty_ages(reading: TableReading) -> Iterator[Doubt]:
    """No unit of any cohort returns past some age, as when the warranty has run out."""
    returns = reading.returns
    if returns is None or "stopped_at" in reading.given:
        return
    age = np.indices(returns.counts.shape)[1] + 1
    last, strength = _silence(returns, age, age > 0)
    if strength:
        reason = f"No unit returns past the age of {last}, which may be the end of the warranty."
        yield Doubt(reason, strength, [{"stopped_at": last}], {"stopped_at": "none"})


def running_totals(reading: TableReading) -> Iterator[Doubt]:
    """Counts never fall, so each may include those before it."""
    if reading.returns is not None:
        steps = np.diff(reading.returns.counts, axis=1)
        if (steps > 0).sum() >= _RISES and not (steps < 0).any():
            yield Doubt(
                "The returns never fall from one period to the next. If they are running totals, "
                "replace them by the returns of each period.",
                Strength.WEAK,
            )
    elif inspected := reading.roles.get("inspected"):
        failed = reading.roles["event"]
        same = len(failed.cells) > 2 and np.ptp(inspected.values) == 0
        if same and (np.diff(failed.values) >= 0).all():
            yield Doubt(
                f"Each row is taken as other units, inspected once. If {failed!r} is a running "
                "total for the same units, give the bounds of each interval and a count instead.",
                Strength.WEAK,
            )


def labels_alike(reading: TableReading) -> Iterator[Doubt]:
    """Two labels in use differ only in letter case, spacing or a full stop."""
    used = [reading.roles[role] for role in ("unit", "mode") if role in reading.roles]
    for column in dict.fromkeys([*used, *reading.covariates]):
        seen: dict[str, str] = {}
        for cell in () if column.numeric else column.cells.written:
            first = seen.setdefault(" ".join(cell.lower().rstrip(".").split()), cell)
            if first != cell and cell.lower() not in MISSING and not words.meaning(cell):
                reason = f"{first!r} and {cell!r} in {column!r} are alike, but count as two labels."
                yield Doubt(reason, Strength.WEAK)
                break


def _in_use(reading: TableReading) -> Iterator[Column]:
    """Yield the columns in which a blank changes the result, or would if they were read."""
    labels = {reading.roles.get(role) for role in ("mode", "cohort", "shipped")}
    idle = set(reading.unused()) if reading.layout != "chart" else set(reading.spare)
    for column in reading.columns:
        empty = column.role not in (None, "label", "mode") and column.blank.all()
        if column not in labels and (column not in idle or empty):
            yield column


def refuse_void_cells(reading: TableReading) -> None:
    """Refuse a workbook's cell that seems blank, but is a formula, an error or merged."""
    table = reading.table
    if not table.voids or table.lines is None or table.turned:
        return
    bounds = (reading.roles.get("lower"), reading.roles.get("upper"))
    lines = set(table.lines.tolist())
    used = {table.places[column.index]: column for column in _in_use(reading)}
    for (line, place), problem in sorted(table.voids.items()):
        if line in lines and (column := used.get(place)):
            row = int(np.searchsorted(table.lines, line))
            # Outside bounds, #N/A is a usual way to say that a lookup found no failure.
            if column in bounds or not column.cells[row]:
                raise ValueError(
                    f"Cell {problem}, in column {column!r}. Give it its value, or clear it."
                )


def lookup_errors(reading: TableReading) -> Iterator[Doubt]:
    """A spreadsheet's #N/A was read as a blank."""
    for column in _in_use(reading):
        if column.blank.any() and "#N/A" in column.distinct:
            row, lines = int(column.each("#N/A".__eq__).argmax()), reading.table.lines
            where = f"row {row}" if lines is None else f"line {lines[row]}"
            yield Doubt(f"#N/A in {column!r}, as in {where}, is read as a blank.", Strength.WEAK)
