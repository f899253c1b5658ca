"""A column, and what its values show it could be."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.files import cells, dates, names, words
from pymc_lindley.data.files.questions import Question
from pymc_lindley.data.files.tables.layout import Table

# A bound that is not there. Minitab writes a star.
OPEN = cells.MISSING | {"*"}

# This many filled cells show whether a column holds numbers, dates or text.
_SAMPLE = 200
# A column with more values than this is no status, unless its name says so.
_MOST_CODES = 30
_CALENDAR_YEARS = (1900, 2100)
# The numbers that spreadsheets give to the days of 1982 to 2036.
_DAY_NUMBERS = (30_000, 50_000)
# A file that counts units nearly always has a row with no more than this.
_SMALL_COUNT = 10
_PLAIN_NUMBERS = re.compile(r"(?:-?\d{1,7}(?:\.\d+)? )+")
_LEADING_ZERO, _TRAILING_ZERO = re.compile(r"0\d+"), re.compile(r"\d+\.\d*[1-9]0+")
_ABBREVIATION = re.compile(r"[A-Z]{2,5}")
_REGIONS = {"EU", "EMEA", "APAC", "AP", "APJ", "LATAM", "SA", "ASIA", "MEA", "ROW"}
# What a question shows of the table.
_COLUMNS_SHOWN, _VALUES_SHOWN, _LETTERS_SHOWN = 12, 3, 20


class Column:
    """One column of a table.

    Attributes
    ----------
    role : str or None
        What its name usually means.
    key : str
        How a flag refers to it: by name, or by number if the name would not do.
    origin : Column or None
        The same column before rows were selected.
    """

    def __init__(self, table: Table, index: int, origin: Column | None = None) -> None:
        self.index, self.name, self.cells = index, table.header[index], table.columns[index]
        self.origin, self.unnamed = origin, index in table.unnamed
        self.role = names.role(self.name) if table.named else None
        if table.named and (pair := names.numbered_pair(self.name, table.header)):
            self.role = pair
        # R and pandas write the names of the rows first, under no heading.
        unheaded = table.named and index == 0 and (self.unnamed or names.is_filler(self.name))
        if unheaded and not self.repeats and (self.whole or not (self.numeric or self.dated)):
            self.role = "label"
        unfit = self.name.lower() == "none" or self.name.startswith("-")
        self.key = str(index + 1) if unfit or self.name in table.repeated else self.name

    def __repr__(self) -> str:
        return repr(self.name[:40])

    @property
    def level(self) -> np.ndarray:
        """A number for each row, from 0 in order of appearance, that equal cells share."""
        return self.cells.level

    @cached_property
    def distinct(self) -> set[str]:
        """The different cells."""
        return set(self.cells.written)

    @property
    def unselected(self) -> set[str]:
        """The different cells, with those of rows that were left out."""
        return (self.origin or self).distinct

    @property
    def repeats(self) -> bool:
        """Whether some cell occurs twice."""
        return len(self.cells.written) < len(self.cells)

    def each(self, function: Callable[[str], object], dtype: Any = None) -> np.ndarray:
        """Apply a function to the cells, once for each different one."""
        return self.cells.each(function, dtype)

    def holding(self, codes: Collection[str]) -> np.ndarray:
        """Return the rows whose cell is one of some status codes."""
        return self.each(lambda cell: words.code(cell) in codes)

    def among(self, rows: np.ndarray) -> list[str]:
        """Return the different cells of some rows, in order."""
        return sorted(self.cells.written[level] for level in np.unique(self.level[rows]))

    def pairs(self, other: Column) -> int:
        """Count the different pairs of cells that the two columns hold."""
        return len(pd.unique(self.level.astype(int) * len(other.distinct) + other.level))

    def constant_within(self, groups: Column | None) -> bool:
        """Tell whether rows of one group agree, blanks aside. None is a single group."""
        group = np.zeros(len(self.cells), int) if groups is None else groups.level.astype(int)
        group, level = group[~self.blank], self.level[~self.blank]
        return len(pd.unique(group * len(self.distinct) + level)) == len(pd.unique(group))

    @cached_property
    def blank(self) -> np.ndarray:
        """Where there is no value."""
        if OPEN.isdisjoint(map(str.lower, self.cells.written)):
            return np.zeros(len(self.cells), bool)
        return self.each(lambda cell: cell.lower() in OPEN and cell != self.own_label)

    @cached_property
    def own_label(self) -> str | None:
        """``NA``, if it is a label here, as among the regions EU and APAC, and no missing value."""
        others = [cell for cell in self.cells.written[:_MOST_CODES] if cell.lower() not in OPEN]
        if "NA" not in self.cells.written[:_MOST_CODES] or self.role or self.status_like:
            return None
        regional = names.mentions(self.name, "region|market|continent|country|geo|territory|zone")
        abbreviated = len(others) > 1 and all(map(_ABBREVIATION.fullmatch, others))
        worded = bool(others) and not any(map(cells.is_number, others))
        return "NA" if worded and (regional or (abbreviated and _REGIONS & set(others))) else None

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are filled."""
        rows = np.flatnonzero(~self.blank)[:_SAMPLE] if self.blank.any() else slice(_SAMPLE)
        return [self.cells.written[level] for level in self.level[rows].tolist()]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Tell whether over half of the first filled cells pass a test."""
        return sum(n for cell, n in self._tally.items() if test(cell)) > len(self.sample) / 2

    @cached_property
    def _tally(self) -> Counter[str]:
        return Counter(self.sample)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the sample is all plain numbers, too short for dates. It saves other tests."""
        plain = _PLAIN_NUMBERS.fullmatch(" ".join(self._tally) + " ") is not None
        return plain and not names.mentions(self.name, "date$")

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates."""
        if self._is_plain:
            return False
        sample = [cell for cell in self.sample if words.meaning(cell) != words.RUNNING]
        compact = self.role != "time" and all(map(dates.is_compact, sample))
        compact |= names.mentions(self.name, "date$") and all(map(dates.is_serial, sample))
        return bool(sample) and (compact or sum(map(dates.is_date, sample)) > len(sample) / 2)

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers, apart from a few slips."""
        return self._is_plain or (self.mostly(cells.is_number) and not self.dated)

    @cached_property
    def clocked(self) -> bool:
        """Whether it holds durations such as 125:30:00, or else times of day."""
        return not self.numeric and self.mostly(lambda cell: cells.hours(cell) >= 0)

    @property
    def prose(self) -> bool:
        """Whether it is named as remarks are, or holds phrases rather than names."""
        if self.numeric or self.dated:
            return False
        phrases = self.mostly(lambda cell: len(cell.split()) > (1 if cell.islower() else 2))
        return phrases or names.mentions(self.name, names.REMARKS)

    @cached_property
    def spelled_labels(self) -> bool:
        """Whether its numbers are labels that would lose their spelling: 007, or 1.10 and 1.1."""
        written = [cell for cell in self.cells.written if cell.lower() not in OPEN]
        if names.is_quantity(self.name) or self.role not in (None, "label"):
            return False
        named = self.identifies or names.is_label(self.name)
        if not named and len(written) > _MOST_CODES:
            return False
        texts = [cell for cell in written if type(cell) is not cells.Exact]
        trailing = [cell for cell in texts if _TRAILING_ZERO.fullmatch(cell)]
        clash = any(cell.rstrip("0") in self.distinct for cell in trailing)
        return any(map(_LEADING_ZERO.fullmatch, texts)) or clash or (named and bool(trailing))

    @cached_property
    def _numbers(self) -> np.ndarray:
        """The number in each different cell, or NaN."""
        written = self.cells.written
        if self.clocked:
            return np.array(list(map(cells.hours, written)))
        if not self.numeric:
            return np.full(len(written), np.nan)
        if not self._is_plain or self.marked or "<" in "".join(written):
            written = [c if type(c) is cells.Exact else c.strip("<>+ ") for c in written]
        mark = (
            cells.settled_mark(written) if not self._is_plain or "," in "".join(written) else None
        )
        return cells.to_numbers(written, mark or ".")

    @cached_property
    def values(self) -> np.ndarray:
        """The numbers, or NaN. They serve as evidence; the data are converted more strictly."""
        return self._numbers[self.level]

    @cached_property
    def days(self) -> np.ndarray:
        """The day numbers of its dates, or NaN. As evidence, either order of a date will do."""
        try:
            days = dates.to_days(self.distinct, None)
        except Question as question:
            days = dates.to_days(self.distinct, question.choices[0]["date_order"])
        return self.each(days.get, float)

    @cached_property
    def filled(self) -> np.ndarray:
        """The numbers that are there."""
        missing = np.isnan(self.values)
        return self.values[~missing] if missing.any() else self.values

    @cached_property
    def whole(self) -> bool:
        """Whether it holds whole numbers from 0."""
        filled = self._numbers[~np.isnan(self._numbers)]
        if not len(filled) or filled.min() < 0 or filled.max() == np.inf:
            return False
        return bool((filled == np.floor(filled)).all())

    @property
    def small(self) -> bool:
        """Whether it holds whole numbers of which some are small, as counts are."""
        return self.whole and np.nanmin(self._numbers) <= _SMALL_COUNT

    @property
    def calendar(self) -> bool:
        """Whether every value could be a calendar year."""
        return self._within(*_CALENDAR_YEARS)

    @property
    def on_calendar(self) -> bool:
        """Whether every value could be a year, or a date that a spreadsheet wrote as a number."""
        return self.calendar or self._within(*_DAY_NUMBERS)

    def _within(self, first: float, last: float) -> bool:
        filled = self._numbers[~np.isnan(self._numbers)]
        return bool(len(filled)) and first <= filled.min() <= filled.max() <= last

    @property
    def is_year(self) -> bool:
        """Whether its name and values are both those of calendar years."""
        return names.mentions(self.name, "year|yr|y$") and self.calendar

    @cached_property
    def counts_up(self) -> bool:
        """Whether it numbers the rows."""
        values = self._numbers
        if self.repeats or len(values) <= 3:
            return False
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    @cached_property
    def rises(self) -> bool:
        """Whether its numbers or dates are in order, from the top or from the bottom."""
        steps = np.diff(self.moments)
        return bool((steps >= 0).all() or (steps <= 0).all())

    @cached_property
    def identifies(self) -> bool:
        """Whether its name is that of a row's or a unit's label."""
        return self.role == "label" or names.is_identifier(self.name) or self._is_equipment

    @cached_property
    def _is_equipment(self) -> bool:
        # A column "pump" may also hold the makes, or say whether there is one.
        numbered = (any(map(str.isdigit, cell)) for cell in self.sample)
        return names.is_equipment(self.name) and all(numbered) and not self.status_like

    @property
    def has_open_bound(self) -> bool:
        """Whether a star or an infinity stands among its numbers."""
        return (self.numeric and "*" in self.distinct) or bool(np.isinf(self._numbers).any())

    @cached_property
    def marked(self) -> bool:
        """Whether some time is marked as censored."""
        text = "\n" + "\n".join(self.cells.written) + "\n"
        return "+\n" in text or "\n>" in text

    @cached_property
    def codes(self) -> set[str]:
        """Its values as status codes; none if there are too many."""
        return words.codes(self.distinct) if len(self.cells.written) <= _MOST_CODES else set()

    @cached_property
    def status_like(self) -> bool:
        """Whether its values could be a status."""
        return words.looks_like_status(self.codes)

    @property
    def moments(self) -> np.ndarray:
        """Its days, if it holds dates, and otherwise its numbers."""
        return self.days if self.dated else self.values

    def never_above(self, other: Column) -> bool:
        """Tell whether both hold numbers, and no row has a larger one here."""
        return self.numeric and other.numeric and not (self.values > other.values).any()


def in_order(first: Column, second: Column) -> list[Column]:
    """Return two columns of moments, with the one that is mostly the earlier in front."""
    later = (first.moments > second.moments).sum() > (first.moments < second.moments).sum()
    return [second, first] if later else [first, second]


def listed(columns: Iterable[Column], most: int = 4) -> str:
    """Name the first few of some columns."""
    shown = list(islice(columns, most + 1))
    return ", ".join(map(repr, shown[:most])) + (" and others" if len(shown) > most else "")


def preview(columns: Sequence[Column], keys: Iterable[object]) -> str:
    """Show the columns with a few of their values, those of `keys` at least."""
    wanted = list(keys)
    shown = sorted(columns, key=lambda column: column.key not in wanted)[:_COLUMNS_SHOWN]
    width, lines = min(max(len(column.name) for column in shown), _LETTERS_SHOWN), []
    for column in sorted(shown, key=lambda column: column.index):
        values = list(dict.fromkeys(column.sample))
        text = " | ".join(value[:_LETTERS_SHOWN] for value in values[:_VALUES_SHOWN])
        more = " | ..." if len(values) > _VALUES_SHOWN else ""
        line = f"{column.name[:width]:{width}}  {text}{more}"
        lines.append("    " + "".join(c if c.isprintable() else " " for c in line).rstrip())
    if len(columns) > len(shown):
        lines.append(f"    and {len(columns) - len(shown)} more")
    return "\n".join(lines)


def find(columns: Sequence[Column], wanted: str | int) -> Column:
    """Return the column with a name, in any letter case and without its unit, or a number."""
    text = str(wanted).strip()
    for key in (str, str.lower, names.words):
        matches = [column for column in columns if key(column.name) == key(text)]
        if len(matches) > 1:
            raise ValueError(f"Several columns are called {text!r}; give the column's number.")
        if matches:
            return matches[0]
    if text.isdigit() and 1 <= int(text) <= len(columns):
        return columns[int(text) - 1]
    raise ValueError(f"There is no column {text!r}. The columns are {listed(columns, 20)}.")
