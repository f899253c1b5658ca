"""A column, and what its values show it could be."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from pymc_lindley.data.files import cells, dates, names, words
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
        # R and pandas write the names of the rows first, under no heading.
        unheaded = table.named and index == 0 and (self.unnamed or names.is_filler(self.name))
        if unheaded and not self.repeats and (self.whole or not (self.numeric or self.dated)):
            self.role = "label"
        unfit = self.name.lower() == "none" or self.name.startswith("-")
        self.key = str(index + 1) if unfit or table.header.count(self.name) > 1 else self.name

    def __repr__(self) -> str:
        return repr(self.name[:40])

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        return pd.factorize(np.array(self.cells, dtype=object))

    @property
    def level(self) -> np.ndarray:
        """A number for each row, from 0 in order of appearance, that equal cells share."""
        return self._factors[0]

    @cached_property
    def distinct(self) -> set[str]:
        """The different cells."""
        return set(self.cells)

    @property
    def unselected(self) -> set[str]:
        """The different cells, with those of rows that were left out."""
        return (self.origin or self).distinct

    @property
    def repeats(self) -> bool:
        """Whether some cell occurs twice."""
        return len(self.distinct) < len(self.cells)

    def each(self, function: Callable[[str], object]) -> np.ndarray:
        """Apply a function to the cells, once for each different one."""
        return np.array([function(cell) for cell in self._factors[1]])[self.level]

    def among(self, rows: np.ndarray) -> list[str]:
        """Return the different cells of some rows, in order."""
        return sorted(self._factors[1][np.unique(self.level[rows])])

    def pairs(self, other: Column) -> int:
        """Count the different pairs of cells that the two columns hold."""
        return len(pd.unique(self.level * len(other.distinct) + other.level))

    def constant_within(self, groups: Column | None) -> bool:
        """Tell whether rows of one group agree, blanks aside. None is a single group."""
        group = np.zeros(len(self.cells), int) if groups is None else groups.level
        group, level = group[~self.blank], self.level[~self.blank]
        return len(pd.unique(group * len(self.distinct) + level)) == len(pd.unique(group))

    @cached_property
    def blank(self) -> np.ndarray:
        """Where there is no value."""
        if OPEN.isdisjoint(map(str.lower, self.distinct)):
            return np.zeros(len(self.cells), bool)
        return self.each(lambda cell: cell.lower() in OPEN)

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are filled."""
        return list(islice((cell for cell in self.cells if cell.lower() not in OPEN), _SAMPLE))

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates."""
        sample = [cell for cell in self.sample if words.meaning(cell) != words.RUNNING]
        compact = self.role != "time" and all(map(dates.is_compact, sample))
        compact |= names.mentions(self.name, "date$") and all(map(dates.is_serial, sample))
        return bool(sample) and (compact or sum(map(dates.is_date, sample)) > len(sample) / 2)

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers, apart from a few slips."""
        return sum(map(cells.is_number, self.sample)) > len(self.sample) / 2 and not self.dated

    @cached_property
    def values(self) -> np.ndarray:
        """The numbers, or NaN. They serve as evidence; the data are converted more strictly."""
        if not self.numeric:
            return np.full(len(self.cells), np.nan)
        written = self._factors[1]
        bare = [cell if type(cell) is cells.Exact else cell.strip("<>+ ") for cell in written]
        return cells.to_numbers(bare, cells.settled_mark(bare) or ".")[self.level]

    @cached_property
    def filled(self) -> np.ndarray:
        """The numbers that are there."""
        return self.values[~np.isnan(self.values)]

    @cached_property
    def whole(self) -> bool:
        """Whether it holds whole numbers from 0."""
        filled = self.filled
        natural = np.isfinite(filled) & (filled >= 0) & (filled == np.floor(filled))
        return bool(len(filled) and natural.all())

    @property
    def small(self) -> bool:
        """Whether it holds whole numbers of which some are small, as counts are."""
        return self.whole and self.filled.min() <= _SMALL_COUNT

    @property
    def calendar(self) -> bool:
        """Whether every value could be a calendar year."""
        return self._within(*_CALENDAR_YEARS)

    @property
    def on_calendar(self) -> bool:
        """Whether every value could be a year, or a date that a spreadsheet wrote as a number."""
        return self.calendar or self._within(*_DAY_NUMBERS)

    def _within(self, first: float, last: float) -> bool:
        return bool(len(self.filled)) and first <= self.filled.min() <= self.filled.max() <= last

    @property
    def is_year(self) -> bool:
        """Whether its name and values are both those of calendar years."""
        return self.calendar and names.mentions(self.name, "year|yr|y$")

    @property
    def counts_up(self) -> bool:
        """Whether it numbers the rows."""
        values = self.values
        return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    @property
    def identifies(self) -> bool:
        """Whether its name is that of a row's or a unit's label."""
        return self.role == "label" or names.is_identifier(self.name) or self._is_equipment

    @cached_property
    def _is_equipment(self) -> bool:
        # A column "pump" may also hold the makes, or say whether there is one.
        numbered = all(any(map(str.isdigit, cell)) for cell in self.sample)
        return names.is_equipment(self.name) and numbered and not self.status_like

    @property
    def has_open_bound(self) -> bool:
        """Whether a star or an infinity stands among its numbers."""
        return (self.numeric and "*" in self.distinct) or bool(np.isinf(self.values).any())

    @property
    def marked(self) -> bool:
        """Whether some time is marked as censored."""
        return any(cell.endswith("+") or cell.startswith(">") for cell in self.distinct)

    @cached_property
    def codes(self) -> set[str]:
        """Its values as status codes; none if there are too many."""
        return words.codes(self.distinct) if len(self.distinct) <= _MOST_CODES else set()

    @property
    def status_like(self) -> bool:
        """Whether its values could be a status."""
        return words.looks_like_status(self.codes)

    def never_above(self, other: Column) -> bool:
        """Tell whether both hold numbers, and no row has a larger one here."""
        return self.numeric and other.numeric and not (self.values > other.values).any()


def listed(columns: Iterable[Column], most: int = 4) -> str:
    """Name the first few of some columns."""
    shown = list(islice(columns, most + 1))
    return ", ".join(map(repr, shown[:most])) + " and others" * (len(shown) > most)


def preview(columns: Sequence[Column], keys: Iterable[object]) -> str:
    """Show the columns with a few of their values, those of `keys` at least."""
    wanted = list(keys)
    shown = sorted(columns, key=lambda column: column.key not in wanted)[:_COLUMNS_SHOWN]
    width, lines = min(max(len(column.name) for column in shown), _LETTERS_SHOWN), []
    for column in sorted(shown, key=lambda column: column.index):
        values = list(dict.fromkeys(column.sample))
        text = " | ".join(value[:_LETTERS_SHOWN] for value in values[:_VALUES_SHOWN])
        line = f"{column.name[:width]:{width}}  {text}{' | ...' * (len(values) > _VALUES_SHOWN)}"
        lines.append("    " + "".join(c if c.isprintable() else " " for c in line).rstrip())
    more = len(columns) - len(shown)
    return "\n".join(lines + [f"    and {more} more"] * bool(more))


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
