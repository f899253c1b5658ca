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
# In full, and where German, French and Spanish differ from their first three letters.
_MONTH_NAMES = (
    "january januar janvier enero,february februar février fevrier febrero,"
    "march märz mrz maerz mars marzo,april avril abril,may mai mayo,june juni juin junio,"
    "july juli juillet julio,august août aout agosto,september septembre septiembre,"
    "october oktober octobre octubre,november novembre noviembre,"
    "december dezember décembre decembre diciembre"
).split(",")
_GAP = r"(?:(?:st|nd|rd|th)?[-/., ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_CLOCK = r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)?"
_DATE = re.compile(_PART + _GAP + _PART + _GAP + _PART + _CLOCK, re.I)
_TIMED = re.compile(r"(.*?\d)" + _CLOCK[:-1], re.I)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_COMPACT = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d")
_SERIAL, _DAY_ZERO = re.compile(r"[34]\d{4}(\.\d+)?"), datetime(1899, 12, 30)
# Numbers with marks between thousands, such as 1.234.567 or 1 450,5.
_GROUPED = re.compile(r"\d+[., ]\d{3}[., ]\d+|\d+[., ]\d+[., ]\d{3}|[\d ,]+")
_EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
# As in POSIX, a year of two digits lies in 1969 to 2068.
_CENTURY_TURNS = 69


def is_date(cell: str) -> bool:
    """Tell whether a cell is written like a date."""
    return bool(_ISO.fullmatch(cell) or (_DATE.fullmatch(cell) and not _GROUPED.fullmatch(cell)))


def is_compact(cell: str) -> bool:
    """Tell whether a number may be a date such as 20190301."""
    return _COMPACT.fullmatch(cell) is not None


def is_serial(cell: str) -> bool:
    """Tell whether a number may be one that spreadsheets give to the days of 1982 to 2036."""
    return _SERIAL.fullmatch(cell) is not None


def month_number(name: str) -> int | None:
    """Return the number of the month whose name starts so, if there is one."""
    found = (n for n, names in enumerate(_MONTH_NAMES, 1) if f" {name.lower()}" in f" {names}")
    return next(found, None)


def full_year(text: str) -> int:
    """Read a year of two or four digits."""
    year = int(text)
    return year if len(text) > 2 else year + (1900 if year >= _CENTURY_TURNS else 2000)


def _own_order(cell: str, parts: tuple[str, ...]) -> str | None:
    """Return the order if the way of writing shows it."""
    if len(parts[0]) == 4 and parts[0].isdigit():
        return "ymd"
    if parts[0].isalpha():
        return "mdy"
    return "dmy" if parts[1].isalpha() or re.match(r"\d+\. ?\d+\. ?\d{4}", cell) else None


def _moment(cell: str, order: str) -> datetime:
    if is_serial(cell):
        return _DAY_ZERO + float(cell) * _DAY
    if _ISO.fullmatch(cell) or is_compact(cell):
        with contextlib.suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    if not (match := _DATE.fullmatch(cell)):
        raise ValueError(cell)
    parts = match.groups()[:3]
    field = dict(zip(_own_order(cell, parts) or order, parts, strict=True))
    month = _MONTHS.index(field["m"][:3].lower()) + 1 if field["m"].isalpha() else int(field["m"])
    if len(field["y"]) not in (2, 4):
        raise ValueError(cell)
    return datetime(full_year(field["y"]), month, int(field["d"]))


def _day(cell: str, order: str) -> float:
    try:
        return (_moment(cell, order) - _EPOCH) / _DAY
    except ValueError:
        return np.nan


def _without_clock(cell: str) -> tuple[str, float]:
    """Split off the time of day, since a long log has far fewer days than moments."""
    if ":" not in cell or not (match := _TIMED.fullmatch(cell)):
        return cell, 0.0
    day, hour, minute, second, half = match.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return day, (hours + (int(minute) + float(second or 0) / 60) / 60) / 24


def to_days(cells: Iterable[str], order: str | None) -> dict[str, float]:
    """Return the day number of each cell, or NaN. One order must suit all the cells."""
    split = {cell: _without_clock(cell) for cell in cells}
    distinct = sorted({day for day, _ in split.values()})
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
    number = dict(zip(distinct, first.tolist(), strict=True))
    return {cell: number[day] + clock for cell, (day, clock) in split.items()}


def as_text(day: float) -> str:
    """Write a day number in ISO form."""
    moment = _EPOCH + timedelta(seconds=round(day * _DAY.total_seconds()))
    return moment.isoformat().removesuffix("T00:00:00")
