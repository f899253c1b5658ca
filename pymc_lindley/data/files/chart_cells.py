"""Finding a returns chart in a table: its cohorts, their sizes, and the cells of returns."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, dates, names, periods, words
from pymc_lindley.data.files.columns import Column, listed
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.roles.reading import TableReading

_RETURNED = "return|claim|fail|repair|defect"
_MONEY = "price|cost|value|revenue|rate|usd|eur"
_AGE = "age$|mis$|service"
_PERIOD = f"month|week|quarter|period|cohort|{_AGE}"
# A pattern in fewer cells than this, such as a corner of blanks, may be chance.
PATTERN = 3


class Chart(NamedTuple):
    """The cohorts of a chart, and its cells in one row.

    `rows` has a row of the table for each cohort. For each cell, `cohort` is the position of its
    cohort, `age` the periods since shipment, and `returns` their number, or NaN for a blank.
    `periods` names the periods of the calendar by how long before the end they lie.
    """

    unit: str
    rows: np.ndarray
    shipped: np.ndarray
    watched: np.ndarray
    cohort: np.ndarray
    age: np.ndarray
    returns: np.ndarray
    place: Callable[[int], str]
    periods: dict[int, str]


def _holds_periods(column: Column, test: Callable[[str], bool] = periods.is_period) -> bool:
    if column.numeric and not (column.whole or names.mentions(column.name, _PERIOD)):
        return column.index == 0 and column.mostly(test)  # such as 2024.01
    days = column.numeric and all(map(dates.is_serial, column.sample))
    if days and column.index and not names.mentions(column.name, _PERIOD):
        return False  # 45292 is then a count
    return column.mostly(test)


def _scale(reading: TableReading, *groups: list[str], ordered: bool = True) -> periods.Scale:
    heading = reading.roles["cohort"].name if "cohort" in reading.roles else ""
    hint = [unit for unit in ("week", "month", "quarter", "year") if names.mentions(heading, unit)]
    return periods.scale(groups, reading.given.get("date_order"), "".join(hint[:1]), ordered)


def _place(reading: TableReading, row: int, column: Column) -> str:
    lines = reading.table.lines
    where = f"row {row}" if lines is None else f"line {lines[row]}"
    if lines is not None and reading.table.turned:
        return f"column {lines[row]}, row {column!r} ({column.cells[row]!r})"
    cohort = reading.roles.get("cohort")
    shipped = f", shipped {cohort.cells[row]}" if cohort else ""
    return f"{where}, column {column!r} ({column.cells[row]!r}{shipped})"


def _counts(reading: TableReading, column: Column) -> np.ndarray:
    """Return whole numbers, with NaN for a blank. Any mark in them may separate thousands."""
    point, comma = (cells.to_numbers(column.cells.written, mark)[column.level] for mark in ".,")
    values = np.fmax(*(np.where(each % 1 == 0, each, np.nan) for each in (point, comma)))
    if (bad := ~(values >= 0) & ~column.blank).any():
        raise ValueError(f"The cell in {_place(reading, int(bad.argmax()), column)} is no count.")
    return values


def _block(reading: TableReading) -> list[Column]:
    """Return the longest run of columns that are headed by periods."""

    def headed(column: Column) -> bool:
        return not column.unnamed and periods.is_period(column.name)

    runs = [list(run) for wanted, run in groupby(reading.spare, headed) if wanted]
    return max(runs, key=len, default=[])


def _has_lifetimes(reading: TableReading) -> bool:
    """Tell whether some column plainly holds the status of single units."""
    return any(c.status_like and (c.role or words.spelled(c.codes)) for c in reading.spare)


def _sizes(reading: TableReading, columns: list[Column]) -> list[Column]:
    """Return the columns that could hold the units shipped: those named so, if there are any."""
    if "weight" in reading.roles:
        return [reading.roles["weight"]]
    found = [
        c for c in columns if c.numeric and not names.mentions(c.name, f"{_RETURNED}|{_MONEY}")
    ]
    found = [column for column in found if not (column.role == "time" or column.status_like)]
    return [column for column in found if names.mentions(column.name, names.SHIPPED)] or found


def find_wide(reading: TableReading) -> list[Column]:
    """Give the roles cohort and shipped, and return the columns of returns, if there are any."""
    if len(block := _block(reading)) < 2 or _has_lifetimes(reading):
        return []
    rest = [column for column in reading.spare if column not in block]
    labels = [column for column in rest if _holds_periods(column, periods.on_calendar)]
    numbered = [c for c in rest if c.numeric and (np.abs(np.diff(c.values)) == 1).all()]
    if any(c.role == "time" and c not in labels + numbered for c in rest):
        return []
    sizes = _sizes(reading, [column for column in rest if column not in labels + numbered])
    sizes = [column for column in sizes if column.index < block[0].index] or sizes
    calendar = labels and all(periods.on_calendar(column.name) for column in block)
    if calendar and not sizes:
        raise ValueError("This looks like a returns chart, but no column has the units shipped.")
    steps = np.diff(sum(column.blank.astype(int) for column in block))
    triangle = abs(steps.sum()) == np.abs(steps).sum() >= PATTERN - 1
    if not sizes or not (calendar or triangle or names.mentions(sizes[0].name, names.SHIPPED)):
        return []
    if len(sizes) > 1:
        raise Question(
            f"This looks like a returns chart. Which of {listed(sizes)} has the units shipped?",
            [{"weight": column.key} for column in sizes],
        )
    labels += numbered + [c for c in rest if not c.numeric and c.index < block[0].index]
    if labels:
        reading.take("cohort", labels[0])
    reading.take("shipped", sizes[0])
    reading.spare = [column for column in reading.spare if column not in block]
    return block


def _follows_calendar(block: list[Column], returned: np.ndarray) -> bool:
    """Tell columns of the calendar from ages: the corner without returns is on the left."""
    first = periods.label(block[0].name)
    if first is None or periods.on_calendar(block[0].name):
        return True
    row, column = np.indices(returned.shape)
    left, right = returned[column < row], returned[column + row >= len(block)]
    return first.number > 1 or bool(left.sum() < right.sum() / 4)


def _watched_by_age(reading: TableReading, age: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the age that each cohort has reached, where the columns are ages."""
    written = np.where(np.isnan(count), 0, age).max(axis=1)
    cohort = reading.roles.get("cohort")
    if cohort is None or not all(map(periods.is_period, cohort.distinct)):
        return written
    (born,) = _scale(reading, list(cohort.cells)).numbers
    # Zeros may fill the periods that are still to come, and blanks may stand for none.
    last = (born + np.where(count > 0, age, 0).max(axis=1)).max()
    padded = (count[born[:, None] + age > last] == 0).sum() >= PATTERN
    if padded and not np.isnan(count).any() and last <= born.min() + age.max():
        reading.notes.append("the corner of zeros is taken as periods still to come")
        return np.minimum(born.min() + age.max() - born, age.max())
    return np.minimum((born + written).max() - born, age.max())


def wide(reading: TableReading, block: list[Column]) -> Chart:
    """Return the cells of a chart with a column for each period."""
    cohort, headings = reading.roles.get("cohort"), [column.name for column in block]
    count = np.column_stack([_counts(reading, column) for column in block])
    if cohort is not None:
        refuse(cohort.blank, f"{cohort!r} is missing", lines=reading.table.lines)
    named: dict[int, str] = {}
    if not _follows_calendar(block, count > 0):
        unit, (period,) = _scale(reading, headings, ordered=False)
        if unit == "period" and cohort and all(map(periods.on_calendar, cohort.distinct)):
            unit = _scale(reading, list(cohort.cells)).unit
        age = np.broadcast_to(period, count.shape)
        watched = _watched_by_age(reading, age, count)
        reading.notes.append(f"returns by age from {block[0]!r} to {block[-1]!r}")
    elif cohort is None:
        raise ValueError("This looks like a returns chart, but no column says when each shipped.")
    else:
        unit, (born, period) = _scale(reading, list(cohort.cells), headings)
        age = period - born[:, None]
        last = period[~np.isnan(count).all(axis=0)].max(initial=period.min())
        watched = last - born
        named = dict(zip((last - period).tolist(), headings, strict=True))
        reading.notes.append(f"returns from {block[0]!r} to {block[(period == last).argmax()]!r}")
    order = np.argsort(period)
    if (steps := np.diff(period[order]) != 1).any():
        before, after = (block[order[steps.argmax() + k]] for k in (0, 1))
        raise ValueError(f"The columns {before!r} and {after!r} are not one {unit} apart.")
    rows = np.arange(len(count))
    chart = Chart(
        unit, rows, _counts(reading, reading.roles["shipped"]), watched,
        np.repeat(rows, len(block)), age.ravel(), count.ravel(),
        lambda cell: _place(reading, cell // len(block), block[cell % len(block)]), named,
    )  # fmt: skip
    if (late := age.min(axis=1) > 1).any():
        first = chart.place(int(late.argmax()) * len(block) + order[0])
        raise ValueError(f"The returns before the cell in {first} are not in the chart.")
    if (age.min(axis=1) > 0).any():
        advice = f"For returns in the {unit} of shipment, give the first cohort such a column too."
        refuse_cells(
            chart, (chart.age == 0) & (chart.returns > 0), "before any time in service", advice
        )
    return chart


def find_long(reading: TableReading) -> bool:
    """Give the roles of a chart with a row for each cell. Its shipments repeat with the cohort."""
    spare = reading.spare
    if len(spare) != 4 and not any(names.mentions(column.name, _RETURNED) for column in spare):
        return False
    timed = [column for column in spare if _holds_periods(column, periods.on_calendar)]
    named = [c for c in spare if names.mentions(c.name, _PERIOD)]
    timed += [column for column in named if column not in timed and _holds_periods(column)]
    counts = [column for column in spare if column.numeric and column not in timed]
    if len(timed) != 2 or any(words.spelled(column.codes) for column in spare):
        return False
    returned = [c for c in counts if names.mentions(c.name, _RETURNED) and c.whole]
    returned = [column for column in returned if not names.mentions(column.name, _MONEY)]
    shipped = _sizes(reading, counts)
    by_name = len(shipped) == len(returned) == 1 and (
        names.mentions(shipped[0].name, names.SHIPPED)
        or names.mentions(returned[0].name, "returns|claims")
    )
    if by_name:
        pairs = [(shipped[0], returned[0])]
    elif len(spare) == 4 and not any(column.dated or column.numeric for column in timed):
        pairs = [
            (a, b) for a, b in permutations(counts, 2) if b.never_above(a) and not b.status_like
        ]
    else:
        return False
    timed.sort(key=lambda column: names.mentions(column.name, f"{_RETURNED}|{_AGE}"))
    found = [
        (cohort, size, period, count)
        for size, count in pairs
        for cohort, period in permutations(timed)
        if size.constant_within(cohort) and not period.constant_within(cohort)
    ]
    # Under clear names, a cell that breaks the pattern is reported, and hides no chart.
    if not found and by_name and not (returned[0].status_like or timed[0].numeric):
        found = [(timed[0], shipped[0], timed[1], returned[0])] if timed[0].repeats else []
    if not found:
        return False
    for role, column in zip(("cohort", "shipped", "period", "returns"), found[0], strict=True):
        reading.take(role, column)
    return True


def long(reading: TableReading) -> Chart:
    """Return the cells of a chart with a row for each."""
    labels, period, returns = (reading.roles[role] for role in ("cohort", "period", "returns"))
    lines, count = reading.table.lines, _counts(reading, returns)
    refuse(labels.blank, f"{labels!r} is missing", lines=lines)
    refuse(period.blank & (count > 0), f"{period!r} is missing", lines=lines)
    dated = np.flatnonzero(~period.blank)  # a cohort without returns needs no period
    written = [period.cells[row] for row in dated]
    aged = not _holds_periods(period, periods.on_calendar) and (
        names.mentions(period.name, _AGE) or _holds_periods(labels, periods.on_calendar)
    )
    if aged:
        unit, (born,) = _scale(reading, list(labels.cells), ordered=False)
        (age,) = _scale(reading, written, ordered=False).numbers
    else:
        unit, (born, when) = _scale(reading, list(labels.cells), written, ordered=False)
        age = when - born[dated]
    starts, rows, cohort = np.unique(born, return_index=True, return_inverse=True)
    sizes = _counts(reading, reading.roles["shipped"])
    shipped = pd.Series(sizes).groupby(cohort).first().to_numpy()
    advice = "If the file holds several products, choose one with --where."
    changed = (sizes != shipped[cohort]) & ~np.isnan(sizes)
    refuse(changed, "the units shipped differ within a cohort", sizes, advice, lines)
    again = np.ones(len(dated), bool)
    again[np.unique(np.c_[cohort[dated], age], axis=0, return_index=True)[1]] = False
    where = None if lines is None else lines[dated]
    refuse(again, f"the cohort has this {period!r} twice", written, advice, where)
    watched = (born[dated] + age).max() - starts
    named = {} if aged else dict(zip((when.max() - when).tolist(), written, strict=True))
    return Chart(
        unit, rows, shipped, watched, cohort[dated], age, count[dated],
        lambda cell: _place(reading, dated[cell], returns), named,
    )  # fmt: skip


def refuse_cells(chart: Chart, bad: np.ndarray, problem: str, advice: str = "") -> None:
    """Refuse the first of the `bad` cells."""
    if bad.any():
        place = chart.place(int(bad.argmax()))
        raise ValueError(f"The returns in {place} come {problem}. {advice}".strip())
