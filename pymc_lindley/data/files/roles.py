"""Deciding which column holds what."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from pymc_lindley.data.files import names, status
from pymc_lindley.data.files.cells import MISSING, is_number
from pymc_lindley.data.files.layout import Table

FLAGS = {"weight": "count"}


def find(table: Table, wanted: str | int) -> int:
    """Return the column with a name, in any letter case and without its unit, or a number."""
    text = str(wanted).strip()
    for key in (str, str.lower, names.words):
        matches = [i for i, name in enumerate(table.header) if key(name) == key(text)]
        if len(matches) > 1:
            raise ValueError(f"Several columns are called {text!r}; give the column's number.")
        if matches:
            return matches[0]
    if text.isdigit() and 1 <= int(text) <= len(table.header):
        return int(text) - 1
    raise ValueError(
        f"There is no column {text!r}. The columns are {_listed(table, range(len(table.header)))}."
    )


def _listed(table: Table, indices: Collection[int]) -> str:
    return ", ".join(repr(table.header[i][:40]) for i in list(indices)[:20])


def _is_numeric(cells: list[str]) -> bool:
    present = [cell for cell in cells[:200] if cell.lower() not in MISSING]
    return sum(map(is_number, present)) > len(present) / 2


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 3 and any(
        cells == [str(n + first) for n in range(len(cells))] for first in (0, 1)
    )


class Roles:
    """The columns of time, lower, upper, entry and weight, and the status columns.

    `given` holds the user's choices, of which ``"none"`` rules a role out. `covariates` are
    columns that must not be taken for anything else.
    """

    def __init__(
        self, table: Table, given: Mapping[str, str | int], covariates: Collection[int]
    ) -> None:
        self.table, self.given = table, given
        self.columns = {r: find(table, c) for r, c in given.items() if str(c).lower() != "none"}
        if len(set(self.columns.values())) < len(self.columns):
            raise ValueError("One column was given for two roles.")
        self.statuses: dict[int, str] = {
            self.columns.pop(r): r for r in ("event", "censored") if r in self.columns
        }
        taken = {*self.columns.values(), *self.statuses, *covariates}
        self.spare = {
            i: names.role(n) if table.named else None
            for i, n in enumerate(table.header)
            if i not in taken
        }
        self._find_times()
        for role in ("entry", "weight"):
            self._take(role)
        self._check_counts()
        if not {"event", "censored"} & set(given):
            self._find_statuses()

    def _named(self, role: str) -> list[int]:
        return [i for i, found in self.spare.items() if found == role]

    def _take(self, role: str, name: str | None = None) -> bool:
        matches = [] if role in self.given or role in self.columns else self._named(name or role)
        # A column called "time" beats one called "months".
        matches = [i for i in matches if names.words(self.table.header[i])[:1] == [role]] or matches
        if len(matches) > 1:
            flag = FLAGS.get(role, role)
            raise ValueError(
                f"Any of {_listed(self.table, matches)} may be the {flag}; pass --{flag}."
            )
        if matches:
            self.columns[role] = matches[0]
            del self.spare[matches[0]]
        return role in self.columns

    def _find_times(self) -> None:
        has_status = bool(self.statuses) or any(map(self._named, names.STATUS_ROLES))
        bounds = {"lower", "upper"} & set(self.columns)
        if "time" not in self.columns and (
            bounds or (self._named("lower") and self._named("upper"))
        ):
            if not bounds and self._named("time"):
                raise ValueError(
                    "There are both times and bounds; pass --time, or --lower and --upper."
                )
            if not (self._take("lower") and self._take("upper")):
                raise ValueError("Intervals need both --lower and --upper.")
            return
        if bounds:
            raise ValueError("Pass either --time, or --lower and --upper.")
        if self._named("start") and "entry" not in self.given:
            if not has_status or not (
                self._named("end") or "stop" in str(self.table.header).lower()
            ):
                raise ValueError(
                    f"Column {_listed(self.table, self._named('start'))} may be late entry or "
                    "the start of an interval. Pass --entry or --lower with its name, or "
                    "--entry none."
                )
            self._take("entry", "start")
            self._take("time", "end")
        if self._take("time"):
            return
        columns = self.table.columns
        unknown = [
            i for i, role in self.spare.items() if role in (None, "end") and _is_numeric(columns[i])
        ]
        if len(columns) > 1:
            unknown = [
                i
                for i in unknown
                if not (
                    _counts_up(columns[i]) or status.looks_like_status(status.codes(columns[i]))
                )
            ]
        if len(columns) == 1 and self.spare.get(0) not in ("lower", "upper"):
            unknown = [0]
        if len(unknown) != 1:
            hint = "" if self.table.named else " If the file is just a list of times, pass --list."
            raise ValueError(
                f"Cannot tell which of the columns {_listed(self.table, range(len(columns)))} "
                f"holds the times; pass --time, or --lower and --upper.{hint}"
            )
        self.columns["time"] = unknown[0]
        self.spare.pop(unknown[0], None)

    def _check_counts(self) -> None:
        if "weight" in self.given or (index := self.columns.get("weight")) is None:
            return
        name, cells = self.table.header[index], self.table.columns[index]
        bodily = name.lower().startswith("weight") and not (
            name.lower() in ("weight", "weights")
            and all(map(str.isdigit, cells))
            and min(map(int, cells)) <= 5
        )
        if bodily or _counts_up(cells):
            raise ValueError(
                f"Column {name!r} may not count units; pass --count {name!r} or --count none."
            )

    def _find_statuses(self) -> None:
        table = self.table
        found = {i: status.codes(table.columns[i]) for i in self.spare}
        alike = [i for i in self.spare if status.looks_like_status(found[i])]
        for i, role in self.spare.items():
            name = table.header[i]
            if role in names.STATUS_ROLES and (i in alike or len(name) > 1):
                self.statuses[i] = role
            elif i in alike and (hint := names.status_hint(name)):
                self.statuses[i] = hint
            elif (
                i in alike
                and status.in_words(found[i])
                and (len(found[i]) > 1 or len(min(found[i])) > 1)
            ):
                self.statuses[i] = "either"
        # A letter or a vague name gives way to a clear column: "d" may be a dose.
        clear = {i: r for i, r in self.statuses.items() if len(table.header[i]) > 1 and i in alike}
        self.statuses = clear or self.statuses
        if not self.statuses and "time" in self.columns:
            hinted = [
                i for i in self.spare if names.status_hint(table.header[i]) and len(found[i]) < 6
            ]
            self.statuses = dict.fromkeys((alike + hinted)[:1], "either")
