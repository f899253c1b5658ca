"""A file that is read, checked, and read again on a sample of its rows if there is a question."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import plural
from pymc_lindley.data.files import fleets, selection
from pymc_lindley.data.files.assembly import account, assemble
from pymc_lindley.data.files.columns import Column, find, preview
from pymc_lindley.data.files.evidence import check
from pymc_lindley.data.files.offers.guesses import Guess, guesses
from pymc_lindley.data.files.offers.trials import Tried, with_answers
from pymc_lindley.data.files.questions import Doubt, Options, Question, Strength
from pymc_lindley.data.files.roles.counts import is_bodily
from pymc_lindley.data.files.roles.reading import ROLES, Gaps, TableReading, dropped_survivors
from pymc_lindley.data.files.tables import loading, sources
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.files.tables.workbooks import Workbook
from pymc_lindley.data.lifetimes import Lifetimes

# From the names of a table's columns to the covariates that a model will use.
Needed = Callable[[list[str]], Sequence[str]]
# Fits data as the caller will, to see whether that raises an error.
Fitter = Callable[[Lifetimes], object]

# The arguments that decide how a file is cut into cells, and which rows are kept.
_CUTTING = ("sheet", "encoding", "delimiter", "decimal", "as_list", "where")
# The headings that give a role which a column keeps when it is a covariate too.
_LASTING = ("entry", "start", "cutoff", "truncation", "weight", "shipped")
# Up to this many cells, the values that suggest a reading are all of them, and not a sample.
_ALL_CELLS = 100_000


class _Cut(NamedTuple):
    """A table with its columns."""

    table: Table
    columns: list[Column]

    @classmethod
    def of(cls, table: Table, origins: Sequence[Column | None] = ()) -> _Cut:
        places = range(len(table.header))
        return cls(table, [Column(table, i, origins[i] if origins else None) for i in places])

    def sample(self) -> _Cut:
        """Return the first and last rows, and one for each code of any column that has few."""
        size = len(self.table.columns[0])
        if size < sources.SAMPLE:
            return self
        rows = [np.arange(sources.SAMPLE // 2), np.arange(size - sources.SAMPLE // 2, size)]
        for column in filter(lambda column: column.codes, self.columns):
            # Levels are numbered in order of appearance.
            seen = np.maximum.accumulate(column.level)
            rows.append(np.searchsorted(seen, np.arange(seen[-1] + 1)))
        table = self.table.take(np.unique(np.concatenate(rows)))
        return _Cut.of(table, [c.origin if c.codes else None for c in self.columns])

    def without(self, gaps: Gaps) -> _Cut:
        """Leave out the rows that lack a value."""
        if gaps.rows.all():
            raise ValueError(f"Every row lacks a value of {gaps.column!r}.")
        count = gaps.rows.sum()
        note = f"left out {count} {plural('row', count)} with no {gaps.column!r}"
        table = self.table.take(np.flatnonzero(~gaps.rows), note)
        return _Cut.of(table, [column.origin for column in self.columns])


def _is_named(options: Options) -> bool:
    """Tell whether the user said where the times are, and which units failed."""
    status = options.keys() & {"event", "censored", "failed", "mode"}
    timed = options.keys() & {"time", "start"}
    return bool(timed and status) or options.keys() >= {"lower", "upper"} or "running" in options


def _joined(options: Options, more: Options) -> Options:
    covariates = dict.fromkeys([*options["covariates"], *more.get("covariates", ())])
    return options | more | {"covariates": list(covariates)}


class _Attempt:
    """Reads a table until nothing speaks against the reading, or there is a question to ask.

    This is the only place that decides between asking, warning and taking another reading.
    If the arguments were `guessed`, doubts about the use of a column count as settled.
    """

    def __init__(self, cut: _Cut, options: Options, named: bool, guessed: bool) -> None:
        self.cut, self.options, self.named, self.guessed = cut, options, named, guessed
        self.warnings: list[str] = []
        self.confirming: Options = {}

    def _adopt(self, more: Options, warning: str) -> bool:
        """Add arguments, and tell whether that changed any."""
        before, self.options = self.options, _joined(self.options, more)
        if self.options != before:
            self.warnings.append(warning)
        return self.options != before

    def _weigh(self, reading: TableReading, finished: bool) -> list[Doubt] | None:
        """Raise a question, or return the doubts to warn of, or None to read again."""
        doubts = list(check.doubts(reading, finished))
        for doubt in doubts:
            if doubt.strength is Strength.DECISIVE and self._adopt(
                doubt.others[0], doubt.as_settled()
            ):
                return None
        left = []
        for doubt in doubts:
            if doubt.strength is not Strength.STRONG:
                left.append(doubt)
            elif self.guessed and doubt.of_columns:
                self.confirming |= doubt.keep or {}
            elif self.named and finished:
                left.append(doubt)
            else:
                raise doubt.as_question() from None
        return left

    @np.errstate(invalid="ignore")  # open bounds are compared before any cell is checked
    def run(self, needed: Sequence[str]) -> tuple[Tried, TableReading]:
        """Return the data, and the reading that gave them."""
        while True:
            reading = TableReading(*self.cut, self.options)
            try:
                data = assemble(reading, needed)
            except Gaps as gaps:
                self.cut = self.cut.without(gaps)
                if gaps.survivors:
                    self.warnings.append(dropped_survivors(repr(gaps.column)))
                continue
            except ValueError as error:
                if self._weigh(reading, False) is None or self._leaves_unused(error):
                    continue
                raise
            if (doubts := self._weigh(reading, True)) is not None:
                warnings = [*self.warnings, *reading.warnings, *map(Doubt.as_warning, doubts)]
                return Tried(data, warnings, self.confirming), reading

    def _leaves_unused(self, error: ValueError) -> bool:
        """Go on without a further column that raised a question, if the user named the rest."""
        if not (isinstance(error, Question) and error.otherwise and _is_named(self.options)):
            return False
        if self.guessed and "unit" in error.otherwise:
            return False
        others = [choice for choice in error.choices if choice != error.otherwise]
        doubt = Doubt(str(error), Strength.STRONG, others, error.otherwise)
        if not self._adopt(error.otherwise, doubt.as_warning()):
            return False
        if self.guessed:
            self.confirming |= error.otherwise
            self.warnings.pop()
        return True


class DataFile:
    """A file or DataFrame, with the arguments that the user gave for it."""

    def __init__(
        self, path: Any, given: Options, needed: Needed | None, fit: Fitter | None
    ) -> None:
        self.given, self.needed, self.fit = given, needed, fit
        self.cut: _Cut | None = None
        self.samples: dict[tuple, _Cut] = {}
        if isinstance(path, pd.DataFrame):
            self.content, self.label = path, "the DataFrame"
        else:
            content = sources.read_bytes(path)
            self.content = Workbook(content) if content.startswith(b"PK\x03\x04") else content
            self.label = "the input" if hasattr(path, "read") or path == "-" else Path(path).name

    def _cut(self, options: Options, whole: bool) -> _Cut:
        if isinstance(content := self.content, pd.DataFrame):
            table = loading.frame_table(content if whole else content.head(sources.SAMPLE))
        else:  # a fleet's file need not be saved as the data's was
            own = {} if "running" in options else options
            wanted = {str(own[role]).lower() for role in ROLES if role in own}
            wanted -= {"none", str(own.get("cutoff"))}  # which may be an age, for a bare list
            table = loading.file_table(content, own, wanted, whole)
        cut = _Cut.of(table)
        if "running" in options and whole:
            options = self.given = fleets.arguments(options, cut.columns)
        if options.get("where"):
            return _Cut.of(selection.select(*cut, options["where"]), cut.columns)
        return cut

    def _with_model(self, cut: _Cut, options: Options) -> tuple[Options, list[str]]:
        """Return the arguments with the model's columns as covariates, and those columns."""
        asked = options.get("covariates", [])
        needed = asked if self.needed is None else list(self.needed(cut.table.header))
        return options | {"covariates": list(dict.fromkeys([*asked, *needed]))}, needed

    def _read(self, cut: _Cut, options: Options, guessed: bool = False) -> Tried:
        named, asked = _is_named(self.given if guessed else options), options.get("covariates", [])
        options, needed = self._with_model(cut, options)
        columns = {name: find(cut.columns, name) for name in needed if name not in asked}
        both = [name for name, c in columns.items() if c.role in _LASTING and not is_bodily(c)]
        try:
            tried, reading = _Attempt(cut, options | {"both": both}, named, guessed).run(needed)
        except ValueError:
            if not both:
                raise
            tried, reading = _Attempt(cut, options, named, guessed).run(needed)
            tried.warnings.append(
                f"{both[0]!r} is read only as a covariate. If it is also the entry or the count, "
                "name it with --entry or --count."
            )
        data = tried.data
        data.source = f"Read {self.label}: {account(reading)}. {data.describe()}. {data.source}"
        data.source = data.source.strip()
        return tried

    def _sample(self, choice: Options) -> _Cut:
        key = tuple(map(choice.get, _CUTTING))
        if key not in self.samples:
            if self.cut is not None and not any(key):
                self.samples[key] = self.cut.sample()
            else:
                self.samples[key] = self._cut(self.given | choice, False)
        return self.samples[key]

    def is_whole(self, choice: Options) -> bool:
        """Tell whether the sample of rows is all of them."""
        table = self._sample(choice).table
        return (len(table.columns[0]) if table.lines is None else table.lines[-1]) < sources.SAMPLE

    def read_with(self, choice: Options, guessed: bool = False) -> Tried:
        """Try further arguments on a sample of the rows."""
        return self._read(self._sample(choice), self.given | choice, guessed)

    def check_fit(self, data: Lifetimes) -> None:
        """Raise the error that a fit of the data would."""
        data.check_support(data.lowest(), "A law of lifetimes")
        if self.fit is not None:
            self.fit(data)

    def guesses(self, choice: Options) -> list[Guess]:
        """Return the readings that the values suggest, beside further arguments."""
        cut = self._sample(choice)
        if self.cut and not choice.keys() & _CUTTING:
            small = len(self.cut.columns) * len(self.cut.table.columns[0]) <= _ALL_CELLS
            cut = self.cut if small else cut
        with np.errstate(all="ignore"):
            return guesses(TableReading(*cut, self._with_model(cut, self.given | choice)[0]))

    def goes_without_saying(self, name: str, value: object) -> bool:
        """Tell whether an argument only repeats what a heading says."""
        columns = self.cut.columns if self.cut else []
        return any(column.key == value and column.role == name for column in columns)

    def read(self) -> tuple[Lifetimes, list[str]]:
        """Return the data and any warnings, or raise a question with its answers."""
        try:
            self.cut = self._cut(self.given, True)
            data, warnings, _ = self._read(self.cut, self.given)
        except Question as question:
            answered = with_answers(question, self)
            if self.cut is None:
                raise answered from None
            choices = [*answered.choices, *question.choices]
            table = preview(self.cut.columns, (key for own in choices for key in own.values()))
            raise Question(f"{answered}\n{table}", answered.choices) from None
        return data, warnings
