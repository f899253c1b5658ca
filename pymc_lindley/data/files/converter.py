"""From the cells of a reading to numbers, days and covariates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, dates, words
from pymc_lindley.data.files.columns import Column, find
from pymc_lindley.data.files.questions import offering
from pymc_lindley.data.files.roles.reading import TableReading
from pymc_lindley.data.files.words import RUNNING

# Under this share of text, a covariate is numbers with typing errors, and not a factor.
_SLIPS = 0.2
_NOT_NUMBERS = ("mode", "side", "unit", "cohort", "period", "periods", "shipped", "returns")


class Converter:
    """Turns columns into numbers, with one decimal mark and one order of dates for the file."""

    def __init__(self, reading: TableReading) -> None:
        self.reading, self.lines = reading, reading.table.lines
        given, roles = reading.given, reading.roles
        used = [c for role, c in roles.items() if role not in _NOT_NUMBERS and not c.dated]
        used += [column for column in reading.covariates if not column.dated]
        marks = [given.get("decimal", ".")] * len(used)
        if "decimal" not in given:
            with offering({"decimal": "."}, {"decimal": ","}):
                marks = cells.decimal_marks(
                    [c.cells for c in used], self.lines, reading.table.usual
                )
        self.usual = marks[0] if marks else given.get("decimal", ".")
        self.marks = dict(zip(used, marks, strict=True))
        if any(column.clocked for column in used if column not in reading.covariates):
            reading.notes.append("durations in hours")
        if "," in marks:
            reading.notes.append("decimal comma")
        self.origin: np.ndarray | None = None
        self.days: dict[str, float] = {}

    def raw(self, column: Column, written: Any = None) -> np.ndarray:
        """Return the numbers of a column, with NaN for any other cell.

        `written` stands in for its different cells.
        """
        if column.clocked:
            return column.values.copy()
        mark = self.marks.get(column) or self.usual
        return cells.to_numbers(written or column.cells.written, mark)[column.level]

    def numbers(self, column: Column, blank: float = np.nan, written: Any = None) -> np.ndarray:
        """Return the numbers of a column, refusing any other cell unless `blank` stands for it."""
        values = self.raw(column, written)
        if np.isnan(values).any():
            values[column.blank] = blank
        self.reading.check(column, np.isnan(values), "a number")
        return values

    def counts(self, column: Column, blank: float) -> np.ndarray:
        """Return the whole numbers of a column."""
        counts = self.numbers(column, blank)
        self.reading.check(column, (counts < 0) | (counts % 1 != 0), "a count")
        return counts

    def labels(self, column: Column) -> np.ndarray:
        """Return the names of the units."""
        self.reading.check(column, column.blank, "a label")
        return column.each(str, object)

    def read_dates(self, *columns: Column | None) -> None:
        """Settle the order of day and month from `columns` and all other dates in use."""
        reading, as_of = self.reading, find_as_of(self.reading)
        dated = [c for c in (*reading.roles.values(), as_of) if isinstance(c, Column) and c.dated]
        written = {as_of} if isinstance(as_of, str) else set()
        written = written.union(*(c.unselected for c in (*columns, *dated) if c))
        self.days = dates.to_days(written, reading.given.get("date_order"))

    def moments(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return days if the times run between dates, and otherwise plain numbers."""
        if not self.days:
            return self.numbers(column, blank)
        values = column.each(lambda cell: self.days.get(cell, np.nan))
        if np.isnan(values).any():
            values[column.blank | column.each(lambda c: words.meaning(c) == RUNNING)] = blank
        self.reading.check(column, np.isnan(values), "a date")
        return values

    def ages(self, column: Column, blank: float = np.nan) -> np.ndarray:
        """Return an entry or a cutoff. A date counts from the unit's start."""
        if column.dated and self.origin is not None:
            return np.maximum(self.moments(column, blank) - self.origin, 0.0)
        return self.numbers(column, blank)

    def _covariate(self, column: Column) -> Any:
        missing = cells.MISSING - {"none"} | ({"*"} if column.numeric else set())
        absent = column.blank
        if absent.any():
            absent = absent & column.each(lambda cell: cell.lower() in missing)
        in_use = column in self.reading.covariates
        if in_use and column.own_label:
            self.reading.notes.append(f"NA in {column!r} is a label")
        if column.numeric and column.spelled_labels:
            if in_use:
                self.reading.notes.append(f"the numbers in {column!r} are labels, kept as written")
        elif (in_use and not column.clocked) or column.numeric or not column.sample:
            values = self.raw(column)
            if not (text := np.isnan(values) & ~absent).any():
                return values
            if in_use and text.mean() < _SLIPS:
                refuse(text, f"{column!r} is not a number", column.cells, lines=self.lines)
        return pd.Series(np.where(absent, np.nan, column.each(str, object)), dtype=object)

    def covariates(self, rest: list[Column]) -> pd.DataFrame | None:
        """Return some columns as numbers or text, under the names that the user gave them."""
        table, asked = self.reading.table, self.reading.covariates
        if not rest:
            return None
        if table.frame is not None:
            frame = table.frame.iloc[:, [column.index for column in rest]]
            names = [asked.get(c, own) for c, own in zip(rest, frame.columns, strict=True)]
            return frame.set_axis(names, axis=1)
        return pd.DataFrame({asked.get(c, c.name): self._covariate(c) for c in rest})

    def per_row(self, blank_count: float = np.nan) -> dict[str, np.ndarray]:
        """Return the entry, cutoff, count and mode of each row of the table."""
        reading, roles, found = self.reading, self.reading.roles, {}
        if "truncation" in roles:
            side, age = roles["side"].each(words.code), self.numbers(roles["truncation"], np.inf)
            known = np.isin(side, ("left", "right"))
            refuse(known & np.isinf(age), f"{roles['truncation']!r} is missing", lines=self.lines)
            for role, name, otherwise in (("entry", "left", 0.0), ("cutoff", "right", np.inf)):
                if name in side:
                    found[role] = np.where(side == name, age, otherwise)
        if "entry" in roles:
            found["entry"] = self.ages(roles["entry"])
        if "cutoff" in roles:
            found["cutoff"] = self.ages(roles["cutoff"], np.inf)
        if reading.common_cutoff is not None:
            found["cutoff"] = np.full(len(reading.columns[0].cells), reading.common_cutoff)
            reading.notes.append(f"cutoff at {reading.common_cutoff:g}")
        if "weight" in roles:
            found["weight"] = self.numbers(roles["weight"], blank_count)
        if mode := roles.get("mode"):
            labels = mode.each(str, object)
            found["mode"] = np.where(mode.blank, None, labels)  # type: ignore[call-overload]
        return found


def find_as_of(reading: TableReading) -> Column | str | None:
    """Return the day that the records were drawn, or a column with one for each unit."""
    if "as_of" not in reading.given:
        return None
    text = cells.clean(reading.given["as_of"])
    if dates.is_date(text) or cells.is_number(text):
        return text
    try:
        return find(reading.columns, text)
    except ValueError as error:
        raise ValueError(
            f"--as-of takes a date, such as 2024-01-31, or a column. {error}"
        ) from None
