"""A file that is read, and read again on a sample of its rows if there is a question."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.files import fleets, selection
from pymc_lindley.data.files.assembly import assemble
from pymc_lindley.data.files.columns import Column, preview
from pymc_lindley.data.files.questions import Options, Question, as_warning, with_answers
from pymc_lindley.data.files.roles.reading import ROLES, Gaps
from pymc_lindley.data.files.tables import loading, sources
from pymc_lindley.data.files.tables.layout import Table
from pymc_lindley.data.files.tables.workbooks import Workbook
from pymc_lindley.data.lifetimes import Lifetimes

# From the names of a table's columns to the covariates that a model will use.
Needed = Callable[[list[str]], Sequence[str]]

# The arguments that decide how a file is cut into cells, and which rows are kept.
_CUTTING = ("sheet", "encoding", "delimiter", "decimal", "as_list", "where")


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
        rows += [np.unique(c.level, return_index=True)[1] for c in self.columns if c.codes]
        table = self.table.take(np.unique(np.concatenate(rows)))
        return _Cut.of(table, [c.origin if c.codes else None for c in self.columns])


class Source:
    """A file or DataFrame, with the arguments that the user gave for it."""

    def __init__(self, path: Any, given: Options, needed: Needed | None) -> None:
        self.given, self.needed = given, needed
        self.cut: _Cut | None = None
        self.samples: dict[tuple, _Cut] = {}
        if isinstance(path, pd.DataFrame):
            self.content, self.label = path, "the DataFrame"
        else:
            content = sources.read_bytes(path)
            packed = content.startswith(b"PK\x03\x04")
            self.content = Workbook(content) if packed else content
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

    def _assemble(self, cut: _Cut, options: Options) -> tuple[Lifetimes, list[str]]:
        covariates = options.get("covariates", [])
        needed = covariates if self.needed is None else list(self.needed(cut.table.header))
        options, doubts = options | {"covariates": [*covariates, *needed]}, []
        while True:
            try:
                data, account, warned = assemble(*cut, options, needed)
                break
            except Gaps as gaps:
                cut = _without(cut, gaps)
            except Question as question:
                if not (question.otherwise and _is_named(options)):
                    raise
                settled = options | question.otherwise
                settled["covariates"] = list(
                    dict.fromkeys(options["covariates"] + settled["covariates"])
                )
                if settled == options:
                    raise
                options = settled
                doubts.append(as_warning(question))
        data.source = f"Read {self.label}: {account}. {data.describe()}. {data.source}".strip()
        return data, doubts + warned

    def _trial(self, choice: Options) -> tuple[Options, str]:
        """Try further arguments on a sample of the rows."""
        options, key = self.given | choice, tuple(map(choice.get, _CUTTING))
        if key not in self.samples:
            same = self.cut is not None and not any(key)
            self.samples[key] = (
                self.cut.sample() if self.cut and same else self._cut(options, False)
            )
        cut = self.samples[key]
        described = self._assemble(cut, options)[0].describe()
        lines = cut.table.lines
        if (len(cut.columns[0].cells) if lines is None else lines[-1]) < sources.SAMPLE:
            return choice, described
        # A sample shows neither the counts, nor the last date, nor the order of all the dates.
        later = {"as_of", "date_order"} - {next(iter(choice))}
        return {name: value for name, value in choice.items() if name not in later}, ""

    def read(self) -> tuple[Lifetimes, list[str]]:
        """Return the data and any warnings, or raise a question with its answers."""
        try:
            self.cut = self._cut(self.given, True)
            return self._assemble(self.cut, self.given)
        except Question as question:
            keys = (value for choice in question.choices for value in choice.values())
            table = preview(self.cut.columns, keys) if self.cut else ""
            raise with_answers(question, self._trial, table) from None


def _without(cut: _Cut, gaps: Gaps) -> _Cut:
    if gaps.rows.all():
        raise ValueError(f"Every row lacks a value of {gaps.column!r}.")
    count = gaps.rows.sum()
    note = f"left out {count} row{'s' * int(count > 1)} with no {gaps.column!r}"
    return _Cut.of(
        cut.table.take(np.flatnonzero(~gaps.rows), note), [c.origin for c in cut.columns]
    )


def _is_named(options: Options) -> bool:
    """Tell whether the user said where the times are, and which units failed."""
    status = options.keys() & {"event", "censored", "failed", "mode"}
    timed = options.keys() & {"time", "start"}
    return bool(timed and status) or options.keys() >= {"lower", "upper"} or "running" in options
