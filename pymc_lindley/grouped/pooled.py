"""Groups that share one hierarchical model, in which each has its own scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Curve, Inference
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.bayes.groups import POOLED, group_table, pooled_posterior, with_one_column
from pymc_lindley.bayes.loo import stacking_weights
from pymc_lindley.bayes.pooling import Grouping, Pooled
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.sampled import Stacked
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.groups import group_rows
from pymc_lindley.grouped import joining, summary
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model import cautions


class _Within(Inference):
    """What a pooled model knows about one of its groups, whose `rows` are then the data."""

    def __init__(self, whole: Inference, column: str, number: int, rows: np.ndarray) -> None:
        self._whole, self._which, self.data = whole, (column, number, rows), whole.data.take(rows)

    @property
    def doubts(self) -> list[str]:
        return self._whole.doubts

    @property
    def has_priors(self) -> bool:
        return self._whole.has_priors

    @cached_property
    def _curves(self) -> list[Curve]:
        return [x._replace(spec=self._narrowed(x.spec)) for x in self._whole.curves()]

    def _narrowed(self, spec: Any) -> Pooled:
        return spec.within(*self._which)

    def curves(self) -> list[Curve]:
        return self._curves

    def draws(self, seed: Any = 0) -> list[Draws]:
        return [x._replace(spec=self._narrowed(x.spec)) for x in self._whole.draws(seed)]


class PooledGroup(Result):
    """One group of a pooled model. Its figures need no covariate to name the group."""

    def __init__(self, whole: Result, label: Any, column: str, number: int, rows: Any) -> None:
        self._whole, self._label = whole, label
        self._arguments = whole, label, column, number, rows  # for a pickle
        self._within = _Within(inference_of(whole), column, number, rows)
        self.data = self._within.data

    @property
    def _inference(self) -> Inference:
        return self._within

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Group {joining.in_words(self._label)} of a pooled model: {self.data.describe()}"

    def conclusion(self) -> str:
        """Say whether the draws can be relied on."""
        return self._whole.conclusion()

    def assumptions(self) -> list[str]:
        """Return how much the groups differ, and the priors, as sentences."""
        return self._whole.assumptions()

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return [self.title, *self.lives().sections(), "\n".join(self.assumptions())]


def _term(model: Result, column: str | None) -> Grouping:
    spec = inference_of(model).spec
    for term in spec.terms if isinstance(spec, Pooled) else ():
        if column in (None, term.column):
            return term
    raise ValueError(f"This posterior has no term (1|{column or 'group'}).")


class PooledGroups(Groups):
    """The groups of a term ``(1|column)`` of a posterior, or of a stack of them.

    `by` gives the columns whose labels were joined to make `column`, if there were several.
    """

    pooled: Result

    def __init__(self, model: Result, column: str | None = None, by: Any = None) -> None:
        term, data = _term(model, column), inference_of(model).fitted_data()
        if (term.codes < 0).any():
            raise ValueError(f"These data have a {term.column} that the model was not fitted to.")
        labels, codes = group_rows(data, term.column if by is None else by)
        # The model knows the groups as text, which may sort otherwise.
        self._in_model = term.codes[np.unique(codes, return_index=True)[1]]
        self.pooled, self._column = model, term.column

        def make(number: int, rows: np.ndarray) -> Result:
            return PooledGroup(model, labels[number], term.column, self._in_model[number], rows)

        names = ", ".join(curve.name for curve in inference_of(model).curves())
        title = f"{names} for {len(labels):,} groups, which borrow from each other"
        super().__init__(title, data, labels, codes, make, self._table_of_groups)

    def _table_of_groups(self, level: float, covariates: Any, quick: bool) -> pd.DataFrame:
        if isinstance(self.pooled, Posterior):  # which gives the rows of all groups at once
            return group_table(self.pooled, self._column, level, covariates).iloc[self._in_model]
        table = summary.of_results(self.results.values(), self.data, self._codes, level, covariates)
        said = (cautions.remark("assumption", text) for text in self.assumptions())
        table.attrs["notes"] = [*said, *table.attrs["notes"]]
        return table

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any group's figures, as sentences."""
        return self.pooled.doubts

    def assumptions(self) -> list[str]:
        """Return what the groups share and how much they differ, as sentences."""
        return [POOLED, *self.pooled.assumptions()]

    def conclusion(self) -> str:
        """Say whether the draws can be relied on."""
        return self.pooled.conclusion()

    def apply_to_fleet(
        self, fleet: Any, question: Callable[[Result, Any], pd.DataFrame]
    ) -> pd.DataFrame:
        """Ask the whole model, which also knows new groups, and ages that others have reached."""
        return super().apply_to_fleet(self.data if fleet is None else fleet, question)

    def _put_about_fleet(
        self, label: Any, fleet: Lifetimes, question: Callable[[Result, Any], pd.DataFrame]
    ) -> pd.DataFrame:
        return question(self.pooled, with_one_column(fleet, self.by)[0])


def _names(data: Lifetimes, by: Any) -> list[Any]:
    return list(group_rows(data, by)[0].names)


def _defaults(options: Mapping[str, Any], *, loo: bool) -> dict[str, Any]:
    """Make the draws repeatable, and store the large log-likelihood only if LOO needs it."""
    return {"seed": 0, "idata_kwargs": {"log_likelihood": loo}} | dict(options)


def pool(family: Family | str, data: Lifetimes, by: Any, **options: Any) -> PooledGroups:
    """Sample one family's pooled model; `options` are `fixed` and those of `sample`."""
    posterior = pooled_posterior(family, data, by, **_defaults(options, loo=False))
    return PooledGroups(posterior, posterior.groups[-1], _names(data, by))


def pool_each(
    families: Mapping[str, Family], data: Lifetimes, by: Any, **options: Any
) -> PooledGroups:
    """Sample each family's pooled model, and mix those with sound draws by stacking."""
    options = _defaults(options, loo=True)
    with cautions.quietly():
        every = {name: pooled_posterior(f, data, by, **options) for name, f in families.items()}
    sound = {name: x for name, x in every.items() if not x.sampling_problems} or every
    if not all(posterior.loo for posterior in sound.values()):
        raise ValueError("Stacking the pooled models needs their log_likelihood.")
    weights = stacking_weights({name: x.loo for name, x in sound.items() if x.loo})
    first = next(iter(sound.values()))
    drawn, own = ({n: getattr(x, key) for n, x in sound.items()} for key in ("idata", "family"))
    stack = Stacked(weights[weights > 0], drawn, own, inference_of(first).fitted_data())
    unsound = [f"{n} is left out: {every[n].conclusion()}" for n in every if n not in sound]
    cautions.warn([*unsound, *stack.doubts])
    return PooledGroups(stack, first.groups[-1], _names(data, by))
