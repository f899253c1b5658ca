"""Labels, each with a result."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.result import Result
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.groups import group_rows, rows_of_each, unsound
from pymc_lindley.grouped import joining, summary
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.printing import Printable

# Takes a group's number and its rows of the data. A ValueError says why the group has no result.
Make = Callable[[int, np.ndarray], Result | ValueError]
# An error lists this many labels.
_LISTED = 10


def check_horizon(horizon: float | None) -> None:
    """Refuse a horizon that a table with one row for each group cannot have."""
    if horizon is not None and not float(horizon) >= 0:
        raise ValueError(f"horizon must be one time that is not negative; got {horizon}.")


class Groups(Printable):
    """A result for each group of rows, from ``by=`` on `fit` or `compare`.

    ``groups["fan"]`` is that group's result. Every question may also be put to all groups at
    once, with the arguments that a result takes, and gives one table whose first index level is
    the group. A group that cannot answer has no rows in it, and its reason is among the notes.
    ``attrs["groups"]`` holds each group's own method and notes.

    Attributes
    ----------
    data : Lifetimes
        The rows of all groups.
    labels : Index
    title : str
    pooled : Posterior, a stack of them, or None
        The one model of all groups, if they were pooled. It also answers for a new group.
    """

    pooled: Result | None = None

    def __init__(
        self,
        title: str,
        data: Lifetimes,
        labels: pd.Index,
        codes: np.ndarray,
        make: Make,
        tabulate: Callable[..., pd.DataFrame] | None = None,
    ) -> None:
        """`codes` numbers each row's group. `tabulate` is a quicker way to `summary`."""
        self.title, self.data, self.labels, self._codes = title, data, labels, codes
        self._make, self._tabulate = make, tabulate
        self._made: dict[int, Result | ValueError] = {}

    @property
    def by(self) -> list[Any]:
        """The names of the columns that make the groups."""
        return list(self.labels.names)

    @cached_property
    def _rows(self) -> list[np.ndarray]:
        return rows_of_each(self._codes, len(self.labels))

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        return {label: number for number, label in enumerate(self.labels)}

    def _member(self, number: int) -> Result | ValueError:
        """Return a group's result, or why it has none. It is made when it is first needed."""
        if number not in self._made:
            try:
                with cautions.quietly():
                    self._made[number] = self._make(number, self._rows[number])
            except ValueError as error:
                self._made[number] = error
        return self._made[number]

    def _first(self) -> Result | ValueError:
        """Return the first result; if there is none, the first group's reason."""
        members = map(self._member, range(len(self)))
        return next((x for x in members if isinstance(x, Result)), self._member(0))

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.labels)

    def __getitem__(self, label: Any) -> Result:
        if label not in self._numbers:
            listed = ", ".join(map(repr, self.labels[:_LISTED].tolist()))
            more = ", ..." if len(self) > _LISTED else ""
            raise KeyError(f"There is no group {label!r}; the groups are {listed}{more}.")
        if isinstance(member := self._member(self._numbers[label]), ValueError):
            raise ValueError(f"Group {joining.in_words(label)} has no result. {member}")
        return member

    @property
    def results(self) -> dict[Any, Result]:
        """The result of each group that has one."""
        members = {label: self._member(number) for label, number in self._numbers.items()}
        return {label: x for label, x in members.items() if isinstance(x, Result)}

    @property
    def refused(self) -> dict[Any, str]:
        """For each group that has no result, the reason."""
        members = {label: self._member(number) for label, number in self._numbers.items()}
        return {label: str(x) for label, x in members.items() if isinstance(x, ValueError)}

    @property
    def formula(self) -> Formula:
        """The formula within each group; None if there is none."""
        if self._tabulate and self.pooled is None:  # plain fits, none of which need be made
            return None
        return first.formula if isinstance(first := self._first(), Result) else None

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any group's figures, as sentences."""
        pairs = [
            (label, doubt)
            for label, result in self.results.items()
            for doubt in (*_verdict(result), *result.doubts)
        ]
        return joining.notes_by_group([*pairs, *self.refused.items()], len(self))

    def assumptions(self) -> list[str]:
        """Return what the figures assume beyond the model, as sentences."""
        pairs = [
            (label, cautions.remark("assumption", text))
            for label, result in self.results.items()
            for text in result.assumptions()
        ]
        return joining.notes_by_group(pairs, len(self.results))

    def conclusion(self) -> str:
        """Say what the figures rest on."""
        return "Each group's figures rest on its own rows alone."

    def summary(
        self,
        level: float = 0.95,
        covariates: Any = None,
        horizon: float | None = None,
        *,
        quick: bool = False,
    ) -> pd.DataFrame:
        """Return a row for each group, with its estimates and its B10 life.

        Parameters
        ----------
        level : float
        covariates : mapping, optional
            With a formula, the conditions at which the groups are compared; by default, ones
            that are typical of all the data.
        horizon : float, optional
            Also forecast each group's failures within this time.
        quick : bool
            For plain fits, take the delta method's intervals even for a few groups.

        Returns
        -------
        DataFrame
            As `fit_groups` describes it. Comparisons have their likeliest ``family`` in place
            of parameters.
        """
        level = as_level(level)
        check_horizon(horizon)
        covariates = self._conditions(covariates)
        if self._tabulate:
            table = self._tabulate(level, covariates, quick)
        else:
            members = map(self._member, range(len(self)))
            table = summary.of_results(members, self.data, self._codes, level, covariates)
        table = table.set_axis(self.labels)
        if horizon is None:
            return table
        running = summary.running(self.data, self._codes, len(self))
        with cautions.quietly():
            coming = self.forecast(horizon, level=level) if running.any() else None
        return summary.with_forecasts(table, coming, running)

    def _conditions(self, covariates: Any) -> Any:
        """Return `covariates`; by default, those of the formula that are typical of all rows."""
        if covariates is not None or not self.formula:
            return covariates
        result = next((x for x in self.results.values() if x.has_curve), None)
        return None if result is None else summary.typical(result, self.data)

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        table = self.summary().sort_values("b10", kind="stable")
        notes = joining.notes_by_group(unsound(table).items(), len(self)) + table.attrs["notes"]
        shown = ["b10", "b10_lower", "b10_upper", "units", "failures", "family", "status"]
        if table["caution"].any():
            shown.append("caution")
        methods = "; ".join(filter(None, table["method"].unique())) or "none"
        return [
            f"{self.title}; the shortest B10 first",
            table.filter(shown),
            "\n".join(dict.fromkeys([*notes, f"95% intervals: {methods}."])),
        ]

    # Questions

    def _each(self, asks: Mapping[Any, Callable[[], Any]]) -> tuple[dict, dict[Any, str]]:
        """Return each group's answer, and the reasons of those that have none."""
        answers, errors = {}, {}
        with cautions.quietly():
            for label, ask in asks.items():
                try:
                    answers[label] = ask()
                except ValueError as error:
                    errors[label] = error
        if not answers:
            raise next(iter(errors.values()))
        return answers, {label: str(error) for label, error in errors.items()}

    def _table(self, asks: Mapping[Any, Callable[[], pd.DataFrame]]) -> pd.DataFrame:
        return joining.joined(*self._each(asks), self.by).table()

    def _put(self, label: Any, question: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
        if isinstance(member := self._member(self._numbers[label]), ValueError):
            raise member
        table = question(member)
        table.attrs["notes"] = [*_verdict(member), *table.attrs.get("notes", ())]
        table.attrs.setdefault("assumptions", member.assumptions())
        return table

    def apply(self, question: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
        """Put any question to every group: a function that takes a result and returns a table."""
        return self._table({label: lambda x=label: self._put(x, question) for label in self})

    def _put_about_fleet(
        self, label: Any, fleet: Lifetimes, question: Callable[[Result, Any], pd.DataFrame]
    ) -> pd.DataFrame:
        if label not in self._numbers:
            raise ValueError("The data have no such group; a pooled model answers for a new one.")
        return self._put(label, lambda result: question(result, fleet))

    def apply_to_fleet(
        self, fleet: Any, question: Callable[[Result, Any], pd.DataFrame]
    ) -> pd.DataFrame:
        """Ask each group about its part of `fleet`, by a function of a result and that part.

        With None for `fleet`, each group is asked about its own running units.
        """
        if not isinstance(fleet, Lifetimes):
            return self.apply(lambda result: question(result, fleet))
        try:
            labels, codes = group_rows(fleet, self.by, named=True)
        except ValueError as error:
            raise ValueError(f"The fleet must say which group each unit is in. {error}") from None
        parts = zip(labels, map(fleet.take, rows_of_each(codes, len(labels))), strict=True)
        return self._table(
            {x: lambda x=x, own=own: self._put_about_fleet(x, own, question) for x, own in parts}
        )

    def predict(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Estimate a quantity in each group; see `Fit.predict`."""
        return self.apply(lambda result: result.predict(*arguments, **options))

    def lives(self, level: float = 0.95, covariates: Any = None, **how: Any) -> pd.DataFrame:
        """Return each group's B10 and median life; with a formula, all at the same conditions."""
        covariates = self._conditions(covariates)

        def question(result: Result) -> pd.DataFrame:
            found = result.lives(level, covariates, **how)
            if found.conditions:
                found.table.attrs["notes"] += [cautions.remark("conditions", found.conditions)]
            return found.table

        return self.apply(question)

    def forecast(self, horizon: Any, fleet: Any = None, *more: Any, **options: Any) -> pd.DataFrame:
        """Forecast each group's failures; see `Fit.forecast`.

        The units of a `fleet` go to the groups that its own columns name. A number of new units,
        or `sales`, holds for each group.
        """
        return self.apply_to_fleet(fleet, lambda r, own: r.forecast(horizon, own, *more, **options))

    def risks(self, horizon: float, fleet: Any = None, *more: Any, **options: Any) -> pd.DataFrame:
        """List each group's running units by their chance to fail; see `Fit.risks`."""
        return self.apply_to_fleet(fleet, lambda r, own: r.risks(horizon, own, *more, **options))

    def contrast(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Compare two sets of conditions within each group; see `Fit.contrast`."""
        return self.apply(lambda result: result.contrast(*arguments, **options))

    def effects(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Return each group's coefficients as ratios; see `Fit.effects`."""
        return self.apply(lambda result: result.effects(*arguments, **options))

    def acceleration_factor(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Return each group's acceleration factors; see `Fit.acceleration_factor`."""
        return self.apply(lambda result: result.acceleration_factor(*arguments, **options))

    def replacement(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Return each group's best age of replacement; see `Fit.replacement`."""
        return self.apply(lambda result: result.replacement(*arguments, **options))

    def _objects(self, question: Callable[[Result], Any]) -> dict[Any, Any]:
        answers, refused = self._each({x: lambda x=x: question(self[x]) for x in self})
        cautions.warn(joining.notes_by_group(refused.items(), len(self)))
        return answers

    def demonstrates(self, *arguments: Any, **options: Any) -> dict[Any, Any]:
        """Tell, by label, whether each group meets a requirement; see `Fit.demonstrates`."""
        return self._objects(lambda result: result.demonstrates(*arguments, **options))

    def repairs(self, *arguments: Any, **options: Any) -> dict[Any, Any]:
        """Describe, by label, each group's repairs; see `Fit.repairs`."""
        return self._objects(lambda result: result.repairs(*arguments, **options))


def _verdict(result: Result) -> list[str]:
    """Return what `fit` would have warned of, had it been called for this group alone."""
    if isinstance(result, Fit) and result.status != "converged":
        return [cautions.doubt("status", f"The fit is {result.status}. {result.message}")]
    return []
