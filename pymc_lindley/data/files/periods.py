"""Months, quarters and weeks as people write them, counted on one scale."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pymc_lindley.data.files import dates
from pymc_lindley.data.files.questions import Question

_LONG = r"(?P<year>(?:19|20)\d\d)"
_YEAR = r"(?:fy ?)?(?P<year>(?:19|20)?\d\d)"
_GAP = r"[-/.,_' ]*"
_NUMBER = r"(?P<number>\d\d?)"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_MARKS = {"quarter": "(?:q|qtr|quarter)", "week": "(?:w|wk|ww|week|kw|cw)"}
_FORMS = [
    (unit, re.compile(form))
    for unit, form in [
        ("month", rf"{_LONG}(?:[-/._ ]|{_GAP}m|(?=\d\d$)){_NUMBER}"),
        ("month", rf"{_NUMBER}[-/. ]{_LONG}"),
        ("month", rf"{_NUMBER}/{_YEAR}"),
        ("month", rf"{_NAME}(?:{_GAP}{_YEAR})?"),
        ("month", rf"{_YEAR}{_GAP}{_NAME}"),
        ("quarter", rf"(?P<number>[1-4])q(?:{_GAP}{_YEAR})?"),
        *((unit, rf"{_YEAR}{_GAP}{mark}{_GAP}{_NUMBER}") for unit, mark in _MARKS.items()),
        *((u, rf"{mark}{_GAP}{_NUMBER}(?:[-/.,_' ]+{_YEAR})?") for u, mark in _MARKS.items()),
        ("month", rf"(?:m|mo|month|mis){_GAP}(?P<number>\d+)"),
        ("month", rf"(?P<number>\d+){_GAP}(?:m|mo|months?|mis)"),
        ("year", rf"(?:y|yr|year){_GAP}(?P<number>\d+)"),
        ("period", rf"(?:p|period|age)?{_GAP}(?<![-.,])(?P<number>\d{{1,4}})"),
    ]
]
_IN_A_YEAR = {"month": 12, "quarter": 4, "week": 53}


class Label(NamedTuple):
    """A period as written: ``Q3 2024`` is quarter 3 of 2024. `named` is for ``Jan``."""

    unit: str
    number: int
    year: int | None
    named: bool


@lru_cache(10_000)
def label(cell: str) -> Label | None:
    """Read a period that is not written as a day."""
    for unit, form in _FORMS:
        if match := form.fullmatch(cell.lower()):
            name, year = match.groupdict().get("name"), match.groupdict().get("year")
            if (number := dates.month_number(name) if name else int(match["number"])) is not None:
                return Label(unit, number, dates.full_year(year) if year else None, bool(name))
    return None


def _is_day(cell: str) -> bool:
    return dates.is_date(cell) or dates.is_compact(cell) or dates.is_serial(cell)


def on_calendar(cell: str) -> bool:
    """Tell whether a cell names a day or a period of the calendar, and is no mere number."""
    found = label(cell)
    return bool(found.year or found.named) if found else _is_day(cell)


def is_period(cell: str) -> bool:
    """Tell whether a cell can stand for a period."""
    return label(cell) is not None or _is_day(cell)


class Scale(NamedTuple):
    """The length of a period, and for each group of cells the numbers of its periods."""

    unit: str
    numbers: list[np.ndarray]


def _of_days(groups: list[np.ndarray]) -> Scale:
    """Count in the longest period of which each group has one day, such as the first or last."""
    months = [g.astype("datetime64[D]").astype("datetime64[M]").astype(int) for g in groups]
    if all(len(set(m)) == len(set(g)) for m, g in zip(months, groups, strict=True)):
        for unit, length in (("year", 12), ("quarter", 3), ("month", 1)):
            if not any((np.diff(m) % length).any() for m in months):
                return Scale(unit, [(m - months[0].min()) // length for m in months])
    length = 1 if any((np.diff(days) % 7).any() for days in groups) else 7
    return Scale(
        "day" if length == 1 else "week", [(g - groups[0].min()) // length for g in groups]
    )


def _dated(groups: Sequence[Sequence[str]], order: str | None) -> Scale:
    written = [cell for group in groups for cell in group]

    def read(order: str | None) -> Scale:
        days = dates.to_days(written, order)
        if bad := [cell for cell in written if np.isnan(days[cell])]:
            raise ValueError(f"{bad[0]!r} is not a date.")
        return _of_days([np.floor([days[cell] for cell in group]).astype(int) for group in groups])

    try:
        return read(order)
    except Question as question:
        # 01/02/24 and 01/03/24 are a month apart, since no chart has one column for each day.
        scales = [read(choice["date_order"]) for choice in question.choices]
        for unit in ("month", "quarter", "week"):
            if regular := [scale for scale in scales if scale.unit == unit]:
                return regular[0]
        raise


def _unwrapped(numbers: np.ndarray, cycle: int, first: int) -> np.ndarray:
    """Let January follow December. The numbers start within half a year of `first`."""
    return np.unwrap(np.append(first, numbers), period=cycle)[1:].astype(int)


def scale(groups: Sequence[Sequence[str]], order: str | None, hint: str, ordered: bool) -> Scale:
    """Give the periods of all `groups` consecutive numbers.

    `hint` is the unit that a heading names, if any. `ordered` says that the cells of a group
    follow the calendar, so that periods without a year can run on into the next.
    """
    written = [cell for group in groups for cell in group]
    if all(map(_is_day, written)):
        return _dated(groups, order)
    labels = {cell: found for cell in written if (found := label(cell))}
    units = {found.unit for found in labels.values()} - {"period"}
    if units == {"month"}:  # a spreadsheet turns some months into dates, and leaves others
        for cell, day in dates.to_days(filter(_is_day, written), order).items():
            labels |= {cell: found} if day >= 0 and (found := label(dates.as_text(day)[:7])) else {}
    if len(labels) < len(set(written)) or len(units) > 1:
        kinds = [labels[cell].unit if cell in labels else "" for cell in written]
        usual = max(set(kinds) - {""}, key=kinds.count, default="month")
        odd = next(cell for cell, kind in zip(written, kinds, strict=True) if kind != usual)
        raise ValueError(f"{odd!r} is not written as a {usual}, like the chart's other periods.")
    unit = units.pop() if units else hint or "period"
    if hint == "week" and not any(found.named for found in labels.values()):
        unit = hint  # 2024-05 may be a week
    numbers = [np.array([labels[cell].number for cell in group]) for group in groups]
    if all(found.year for found in labels.values()):
        counted = {cell: _since_year_0(cell, found, unit) for cell, found in labels.items()}
        return Scale(unit, [np.array([counted[cell] for cell in group]) for group in groups])
    largest = max(found.number for found in labels.values())
    if ordered and largest <= _IN_A_YEAR.get(unit, 0):
        cycle = max(largest, 52) if unit == "week" else _IN_A_YEAR[unit]
        first = _unwrapped(numbers[0], cycle, numbers[0][0])
        numbers = [first, *(_unwrapped(group, cycle, first.min()) for group in numbers[1:])]
    return Scale(unit, numbers)


def _since_year_0(cell: str, found: Label, unit: str) -> int:
    if not 1 <= found.number <= _IN_A_YEAR[unit]:
        raise ValueError(f"{cell!r} is not a {unit}.")
    if unit == "week":
        return date.fromisocalendar(found.year or 0, 1, 1).toordinal() // 7 + found.number
    return (found.year or 0) * _IN_A_YEAR[unit] + found.number


def _day(cells: Sequence[str], place: int, order: str | None) -> date | None:
    """Return the day that one of `cells` names. Of two orders, the one that spreads them out."""
    try:
        readings = [dates.to_days(cells, order)]
    except Question as question:
        readings = [dates.to_days(cells, choice["date_order"]) for choice in question.choices]
    days = max(readings, key=lambda found: np.ptp(list(found.values())))
    number = days[cells[place]]
    return None if np.isnan(number) else date.fromisoformat(dates.as_text(number)[:10])


def later(cells: Sequence[str], place: int, steps: int, unit: str, order: str | None) -> str | None:
    """Write in ISO form the period that is `steps` after one of `cells`, if it has a year."""
    found, day = label(cells[place]), None
    if found and found.year:
        month = {"quarter": 3 * found.number, "week": 1}.get(unit, found.number)
        day = date(found.year, month, 1)
        if unit == "week":
            day = date.fromisocalendar(found.year, 1, 1) + timedelta(weeks=found.number - 1)
    elif found and re.fullmatch(_LONG, cells[place]):
        return str(found.number + steps)
    elif all(map(_is_day, cells)):
        day = _day(cells, place, order)
    if day is None:
        return None
    if unit == "day":
        return (day + timedelta(steps)).isoformat()
    if unit == "week":
        return (day + timedelta(weeks=steps)).strftime("%G-W%V")
    months = {"year": 12, "quarter": 3}.get(unit, 1)
    year, month = divmod(12 * day.year + day.month - 1 + months * steps, 12)
    forms = {"year": str(year), "quarter": f"{year}-Q{month // 3 + 1}"}
    return forms.get(unit, f"{year}-{month + 1:02}")
