"""One way to read a table: which column holds what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, names, words
from pymc_lindley.data.files.columns import Column, find, listed
from pymc_lindley.data.files.questions import Options, Question, flag, offering
from pymc_lindley.data.files.tables.layout import Table

# The arguments that name a column.
ROLES = (
    "time", "lower", "upper", "start", "end", "entry", "cutoff", "weight", "inspected", "event",
    "censored", "mode", "unit", "reading",
)  # fmt: skip
# The roles that a reading can do without.
OPTIONAL = ("entry", "cutoff", "weight", "mode", "inspected")

# A value is seldom missing by accident in more than this share of the rows.
MERELY_MISSING = 0.25

Layout = Literal["rows", "tallies", "log", "chart", "life table", "wear"]


class Bounds(NamedTuple):
    """The bounds on the lifetime in each row of the table, and its entry if there are any."""

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray | None = None


class History(NamedTuple):
    """For each row of a log: its unit's number, its age, and whether it is a failure or idle."""

    unit: np.ndarray
    age: np.ndarray
    failed: np.ndarray
    idle: np.ndarray


class Returns(NamedTuple):
    """A chart, with a row for each cohort and a column for each period of service.

    `counts` is NaN where a cohort was not watched. `ago` says how many periods before the end
    of the chart each cell lies, and `periods` what those periods are called.
    """

    shipped: np.ndarray
    counts: np.ndarray
    ago: np.ndarray
    periods: dict[int, str]


class Gaps(Exception):  # noqa: N818
    """Some rows lack a value that the reading needs, and the user allows leaving them out."""

    def __init__(self, column: Column, rows: np.ndarray, survivors: bool) -> None:
        super().__init__()
        self.column, self.rows, self.survivors = column, rows, survivors


def mostly_same(gaps: np.ndarray, running: np.ndarray) -> bool:
    """Tell whether most of the `gaps` are survivors, and most survivors are among them."""
    return bool((gaps & running).sum() > max(running.sum(), gaps.sum()) / 2)


def dropped_survivors(lacking: str) -> str:
    """Word the warning that the rows left out, for `lacking` a value, are the survivors."""
    return (
        f"The rows with no {lacking} seem to be the units that did not fail. Without them, lives "
        "look shorter than they are."
    )


def _rejoined(values: Sequence[object], columns: Sequence[Column]) -> list[object]:
    """Put together the codes that the command line split at a comma, such as "seized, bearing"."""
    found = list(values)
    for cell in sorted(cell for c in columns if c.codes for cell in c.distinct if "," in cell):
        pieces = [piece.strip() for piece in cell.split(",")]
        for start in range(len(found)):
            if found[start : start + len(pieces)] == pieces and not cells.is_number(pieces[0]):
                found[start : start + len(pieces)] = [cell]
    return found


def _is_age(value: object, columns: Sequence[Column]) -> bool:
    """Tell a cutoff for all units from the name or number of a column."""
    known = {text for c in columns for text in (c.name, str(c.index + 1))}
    return str(value) not in known and cells.is_number(str(value))


class TableReading:
    """The columns that have a role so far, starting from those that the user named.

    Attributes
    ----------
    given : dict
        The user's arguments. ``"none"`` rules a role out.
    roles : dict
        The column of each role.
    statuses : dict
        Each status column, as ``"event"``, ``"censored"`` or ``"either"``.
    covariates : dict
        The columns that the user asked for, with the names that the user gave them. They are
        taken for nothing else, unless they are among `given["both"]`.
    spare : list
        The columns that nothing explains yet.
    layout : str
        In ``"tallies"``, the ``event`` and ``censored`` roles hold times or counts, not a status.
    bounds, history, returns
        What separate rows, a log or a chart turned out to hold, for the check that follows.
    """

    def __init__(self, table: Table, columns: Sequence[Column], given: Options) -> None:
        listed_codes = given.keys() & {"failed", "renewed"}
        given = given | {name: _rejoined(given[name], columns) for name in listed_codes}
        self.table, self.columns, self.given = table, columns, given
        self.notes, self.warnings = list(table.notes), list[str]()
        self.statuses: dict[Column, str] = {}
        self.layout: Layout = "rows"
        self.bounds: Bounds | None = None
        self.history: History | None = None
        self.returns: Returns | None = None
        named = {r: given[r] for r in ROLES if str(given.get(r, "none")).lower() != "none"}
        self.common_cutoff = None
        if "cutoff" in named and _is_age(named["cutoff"], columns):
            self.common_cutoff = float(named.pop("cutoff"))
        self.roles = {role: find(columns, name) for role, name in named.items()}
        single = [column for role, column in self.roles.items() if role != "mode"]
        if len(set(single)) < len(single):
            raise ValueError("One column was given for two roles.")
        self.covariates = {find(columns, name): name for name in given.get("covariates", ())}
        taken = set(self.roles.values())
        taken |= {c for c, name in self.covariates.items() if name not in given.get("both", ())}
        self.spare = [column for column in columns if column not in taken]

    @property
    def tallied(self) -> bool:
        """Whether failures and survivors have a column each."""
        return self.layout == "tallies"

    def undecided(self, *roles: str) -> bool:
        """Tell whether none of `roles` has a column or was ruled out."""
        return not any(role in self.given or role in self.roles for role in roles)

    def named(self, *roles: str) -> list[Column]:
        """Return the spare columns of numbers whose names suggest one of `roles`."""
        found = [column for column in self.spare if column.role in roles and column.numeric]
        return [column for column in found if column.role != "time" or not column.is_year]

    def is_trait(self, column: Column) -> bool:
        """Tell whether a column is named as a covariate. ``x3`` is not, if the time is ``x1``."""
        plain = not any(names.is_placeholder(taken.name) for taken in self.roles.values())
        return names.is_trait(column.name) or (plain and names.is_placeholder(column.name))

    def unused(self) -> list[Column]:
        """Return the columns to keep as covariates. Rows may be grouped by a mode or a unit."""
        used = {c for role, c in self.roles.items() if role not in ("mode", "unit")}
        used |= {column for column, role in self.statuses.items() if role != "mode"}
        return [c for c in self.columns if c not in used or c in self.covariates]

    def running(self) -> np.ndarray | None:
        """Return the rows that the status plainly marks as survivors, if there is a status."""
        for column, role in self.statuses.items():
            if "failed" in self.given:
                failures = words.codes(map(str, self.given["failed"]))
                return ~column.holding(failures)
            if not column.codes or column.dated:
                return column.blank
            marks = words.TRUE if role == "censored" else words.FALSE - {"f"}
            marks |= {code for code in column.codes if words.meaning(code) == words.RUNNING}
            return column.holding(marks)
        return None

    def are_survivors(self, column: Column, gaps: np.ndarray) -> bool:
        """Tell whether a column's blanks are no accident, but mark units that did not fail."""
        running = self.running()
        if column in self.statuses:
            if any(map(words.in_use, column.distinct)) or running is None:
                return False
            # They are, if no code marks a survivor, or too many are blank to be merely missing.
            marked = running & ~gaps & ~column.each(words.is_removal)
            return not marked.any() or bool(gaps.mean() > MERELY_MISSING)
        if running is None:
            timed = column in map(self.roles.get, ("time", "end"))
            return timed and names.mentions(column.name, names.FAILING)
        return mostly_same(gaps, running)

    def check(self, column: Column, bad: np.ndarray, problem: str, *choices: Options) -> None:
        """Refuse the `bad` cells of a column, unless they are blank and may be left out."""
        if not bad.any():
            return
        gaps, others = bad & column.blank, list(choices)
        survivors = gaps.any() and self.are_survivors(column, gaps)
        if gaps.any() and self.given.get("drop_missing"):
            raise Gaps(column, gaps, bool(survivors))
        advice = "Which values are failures?" if choices else ""
        if survivors:
            needed = "a value here too"
            if column in map(self.roles.get, ("time", "end")):
                needed = "the time for which they ran"
            advice = advice or f"Units that did not fail need {needed}."
        elif np.array_equal(gaps, bad):
            others.append({"drop_missing": True})
        guessed = [r for r in OPTIONAL if self.roles.get(r) is column and r not in self.given]
        if unused := dict.fromkeys(guessed, "none"):
            others.append(unused)
        with offering(*others, otherwise=unused):
            refuse(bad, f"{column!r} is not {problem}", column.cells, advice, self.table.lines)

    def take(self, role: str, column: Column) -> None:
        """Give `column` a role."""
        self.roles[role] = column
        self.spare = [other for other in self.spare if other is not column]

    def take_only(self, role: str, candidates: Sequence[Column]) -> bool:
        """Give an undecided role to the only candidate; tell whether the role has a column."""
        if self.undecided(role) and candidates:
            if len(candidates) > 1:
                raise Question(
                    f"Any of {listed(candidates)} may be the {flag(role)[2:]}.",
                    [{role: column.key} for column in candidates],
                    {role: "none"} if role in OPTIONAL else None,
                )
            self.take(role, candidates[0])
        return role in self.roles
