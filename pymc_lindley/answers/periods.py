"""The calendar of a returns chart: its months, quarters or weeks as times from now, and back."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes

_WEEK = re.compile(r"(\d{4})\W?W(\d{1,2})", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[-+]?(inf|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*", re.IGNORECASE)
_YEAR = re.compile(r"\d{4}")
# As a spreadsheet writes a month: Dec-25.
_SHORT_YEAR = re.compile(r"^([a-z]{3,9})\W*(\d\d)$", re.IGNORECASE)
# A horizon of more periods than this gets no name, since calendars end.
_MOST_NAMED = 2400


def _period(text: str, frequency: Any = None) -> pd.Period:
    if week := _WEEK.fullmatch(text):
        return pd.Period(date.fromisocalendar(int(week[1]), int(week[2]), 1), "W")
    if not _YEAR.search(text):
        raise ValueError("it has no year")
    return pd.Period(text, frequency)


class Calendar(NamedTuple):
    """The first period after a chart, and the periods from shipment to the start of service."""

    first: pd.Period
    lag: int

    @classmethod
    def of(cls, data: Lifetimes) -> Calendar | None:
        """Return the calendar of `data`, if they are a chart that has one."""
        if data.calendar is None:
            return None
        return cls(_period(data.calendar[0]), data.calendar[1])

    def name(self, steps: int) -> str:
        """Name the period that starts `steps` from now."""
        period = self.first + steps
        if self.first.freqstr.startswith("W"):
            year, week, _ = period.start_time.isocalendar()
            return f"{year}-W{week:02}"
        return str(period).replace("Q", "-Q")

    def span(self, start: float, end: float) -> str:
        """Name the periods between two times from now; nothing unless they are whole ones."""
        if not start < end <= _MOST_NAMED or start % 1 or end % 1:
            return ""
        first, last = self.name(int(start)), self.name(int(end) - 1)
        return first if first == last else f"{first} to {last}"

    def steps_to(self, text: str) -> int:
        """Return the time from now at which the period called `text` starts."""
        try:
            century = self.first.year // 100
            in_full = _SHORT_YEAR.sub(rf"\g<1> {century}\g<2>", text.strip())
            period = _period(in_full, self.first.freq)
            return (period - self.first).n
        except (ValueError, TypeError):
            raise ValueError(
                f"{text!r} is not one of the chart's periods, which go on from {self.name(0)}."
            ) from None


def _names_a_period(value: Any, calendar: Calendar | None) -> bool:
    if not isinstance(value, str):
        return isinstance(value, pd.Period | date)
    if calendar is not None and _YEAR.fullmatch(calendar.name(0)) and _YEAR.fullmatch(value):
        return True
    return not _NUMBER.fullmatch(value)


def _times(values: Iterable[Any], calendar: Calendar | None, what: str, shift: int) -> list[Any]:
    times = []
    for value in values:
        if not _names_a_period(value, calendar):
            times.append(value)
        elif calendar is None:
            raise ValueError(
                f"{what} must be a number, a time from now; got {str(value)!r}. A date serves only "
                "for a returns chart whose periods have a year."
            )
        elif (time := calendar.steps_to(str(value)) + shift) < 0:
            raise ValueError(
                f"{what} cannot be {value}, which the chart already covers; the earliest is "
                f"{calendar.name(-shift)}."
            )
        else:
            times.append(time)
    return times


def horizons(values: Any, calendar: Calendar | None) -> list[Any]:
    """Return horizons as times from now. A named period counts to its end."""
    return _times(np.atleast_1d(np.asarray(values, object)), calendar, "horizon", 1)


def service_starts(values: Iterable[Any], calendar: Calendar | None) -> list[Any]:
    """Return the times of sales from now. A named period is that of shipment, as in the chart."""
    return _times(values, calendar, "The time of a sale", calendar.lag if calendar else 0)
