"""Dates as text, in days."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import numpy as np

from pymc_lindley.data.files.questions import Question

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_PART = rf"(\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*)"
_GAP = r"(?:(?:st|nd|rd|th)?[-/., ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_CLOCK = r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)?"
_DATE = re.compile(_PART + _GAP + _PART + _GAP + _PART + _CLOCK, re.I)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_COMPACT = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d")
# Numbers with marks between thousands, such as 1.234.567 or 1 450,5.
_GROUPED = re.compile(r"\d+[., ]\d{3}[., ]\d+|\d+[., ]\d+[., ]\d{3}|[\d ,]+")
_EPOCH = datetime(1970, 1, 1)
# As in POSIX, a year of two digits lies in 1969 to 2068.
_CENTURY_TURNS = 69


def is_date(cell: str) -> bool:
    """Tell whether a cell is written like a date."""
    return bool(_ISO.fullmatch(cell) or (_DATE.fullmatch(cell) and not _GROUPED.fullmatch(cell)))


def is_compact(cell: str) -> bool:
    """Tell whether a number may be a date such as 20190301."""
    return _COMPACT.fullmatch(cell) is not None


def _own_order(cell: str, parts: tuple[str, ...]) -> str | None:
    """Return the order if the way of writing shows it."""
    if len(parts[0]) == 4 and parts[0].isdigit():
        return "ymd"
    if parts[0].isalpha():
        return "mdy"
    return "dmy" if parts[1].isalpha() or re.match(r"\d+\. ?\d+\. ?\d{4}", cell) else None


def _moment(cell: str, order: str) -> datetime:
    if _ISO.fullmatch(cell) or is_compact(cell):
        with contextlib.suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    if not (match := _DATE.fullmatch(cell)):
        raise ValueError(cell)
    parts, (hour, minute, second, half) = match.groups()[:3], match.groups()[3:]
    field = dict(zip(_own_order(cell, parts) or order, parts, strict=True))
    month = _MONTHS.index(field["m"][:3].lower()) + 1 if field["m"].isalpha() else int(field["m"])
    year = int(field["y"])
    if len(field["y"]) == 2:
        year += 1900 if year >= _CENTURY_TURNS else 2000
    elif len(field["y"]) != 4:
        raise ValueError(cell)
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    clock = timedelta(hours=hours, minutes=int(minute or 0), seconds=float(second or 0))
    return datetime(year, month, int(field["d"])) + clock


def _day(cell: str, order: str) -> float:
    try:
        return (_moment(cell, order) - _EPOCH) / timedelta(days=1)
    except ValueError:
        return np.nan


def to_days(cells: Iterable[str], order: str | None) -> dict[str, float]:
    """Return the day number of each cell, or NaN. One order must suit all the cells."""
    distinct = sorted(set(cells))
    days = {o: np.array([_day(c, o) for c in distinct]) for o in ([order] if order else ORDERS)}
    fewest = min(np.isnan(values).sum() for values in days.values())
    best = {o: values for o, values in days.items() if np.isnan(values).sum() == fewest}
    first = next(iter(best.values()))
    for values in best.values():
        if (differ := np.flatnonzero((values != first) & ~np.isnan(first))).size:
            raise Question(
                f"The order of day and month in {distinct[differ[0]]!r} could be either way round.",
                [{"date_order": name} for name in best],
            )
    return dict(zip(distinct, first, strict=True))


def as_text(day: float) -> str:
    """Write a day number in ISO form."""
    moment = _EPOCH + timedelta(seconds=round(day * timedelta(days=1).total_seconds()))
    return moment.isoformat().removesuffix("T00:00:00")
