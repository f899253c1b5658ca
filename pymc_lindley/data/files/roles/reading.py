"""One way to read a table: which column holds what."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_lindley.data.checks import refuse
from pymc_lindley.data.files import cells, names
from pymc_lindley.data.files.columns import Column, find, listed
from pymc_lindley.data.files.questions import Options, Question, flag, flags, offering
from pymc_lindley.data.files.tables.layout import Table

# The arguments that name a column.
ROLES = (
    "time", "lower", "upper", "start", "end", "entry", "cutoff", "weight", "inspected", "event",
    "censored", "mode", "unit",
)  # fmt: skip
# The roles that a reading can do without.
OPTIONAL = ("entry", "cutoff", "weight", "mode", "inspected")
# Among this many covariates, some look like a count or an entry by chance.
_MANY_COVARIATES = 5


class Gaps(Exception):  # noqa: N818
    """Some rows lack a value that the reading needs, and the user allows leaving them out."""

    def __init__(self, column: Column, rows: np.ndarray) -> None:
        super().__init__()
        self.column, self.rows = column, rows


def _is_age(value: object, columns: Sequence[Column]) -> bool:
    """Tell a cutoff for all units from the name or number of a column."""
    known = {text for c in columns for text in (c.name, str(c.index + 1))}
    return str(value) not in known and cells.is_number(str(value))


class Reading:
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
        The columns that must not be taken for anything else, with the names the user gave them.
    spare : list
        The columns that nothing explains yet.
    tallied : bool
        Whether the ``event`` and ``censored`` roles hold times or counts, and not a status.
    """

    def __init__(self, table: Table, columns: Sequence[Column], given: Options) -> None:
        self.table, self.columns, self.given = table, columns, given
        self.notes, self.warnings = list(table.notes), list[str]()
        self.statuses: dict[Column, str] = {}
        self.tallied = False
        named = {r: given[r] for r in ROLES if str(given.get(r, "none")).lower() != "none"}
        self.common_cutoff = None
        if "cutoff" in named and _is_age(named["cutoff"], columns):
            self.common_cutoff = float(named.pop("cutoff"))
        self.roles = {role: find(columns, name) for role, name in named.items()}
        single = [column for role, column in self.roles.items() if role != "mode"]
        if len(set(single)) < len(single):
            raise ValueError("One column was given for two roles.")
        self.covariates = {find(columns, name): name for name in given.get("covariates", ())}
        taken = {*self.roles.values(), *self.covariates}
        self.spare = [column for column in columns if column not in taken]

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

    def check(self, column: Column, bad: np.ndarray, problem: str, *choices: Options) -> None:
        """Refuse the `bad` cells of a column, unless they are blank and may be left out."""
        if not bad.any():
            return
        gaps = bad & column.blank
        if gaps.any() and self.given.get("drop_missing"):
            raise Gaps(column, gaps)
        guessed = [r for r in OPTIONAL if self.roles.get(r) is column and r not in self.given]
        unused = dict.fromkeys(guessed, "none")
        others = [{"drop_missing": True}] * np.array_equal(gaps, bad) + [unused] * bool(unused)
        advice = "Which values are failures?" * bool(choices)
        with offering(*choices, *others, otherwise=unused):
            refuse(bad, f"{column!r} is not {problem}", column.cells, advice, self.table.lines)

    def suspect(self, question: Question, named: bool) -> None:
        """Ask about a spare column, or only warn if it is one of many and not `named` for it."""
        if named or len(self.spare) < _MANY_COVARIATES:
            raise question
        taken = next(choice for choice in question.choices if choice != question.otherwise)
        self.warnings.append(f"{question} If it is, pass {flags(taken)}.")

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
