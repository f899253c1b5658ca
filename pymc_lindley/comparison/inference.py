"""How a comparison knows: a mixture of its models' posteriors, with drift past the data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers import drift as drifting
from pymc_lindley.answers import sample_mean
from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import (
    Inference,
    Interval,
    Mixture,
    Question,
    Sampled,
    from_draws,
)
from pymc_lindley.answers.weighted import DRAWS, Weighted
from pymc_lindley.comparison import tail_areas
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.recorded import as_recorded
from pymc_lindley.frequentist import shapes
from pymc_lindley.frequentist.inference import ByLikelihood
from pymc_lindley.frequentist.uncertainty import methods
from pymc_lindley.model import cautions
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.priors.stated import NOTHING, Stated
from pymc_lindley.model.targets import Target
from pymc_lindley.numerics.importance import normalised


@dataclass(eq=False)
class Average(Mixture):
    """The Bayesian average of some models.

    Attributes
    ----------
    models : mapping of str to Draws
        By name, the likeliest first, each with its probability.
    notes : sequence of str
        What must be said of any figure.
    drift : float
    stated : Stated
        The user's priors.
    fit_of : callable
        Gives a model's likelihood fit, if it has one: to the times as given, or `as_averaged`.
    stack, again : callable
        Give the stacked posteriors, and the same comparison of other data.
    """

    models: Mapping[str, Draws]
    data: Lifetimes = field()
    notes: Sequence[str] = ()
    drift: float = 0.0
    stated: Stated = field(default_factory=lambda: NOTHING)
    fit_of: Callable[..., ByLikelihood | None] = lambda name, **options: None
    stack: Callable[[], Inference] | None = None
    again: Callable[[Lifetimes], Inference] | None = None

    @property
    def parts(self) -> list[tuple[Inference, float]]:
        """Each model without drift, and its probability."""
        if not self.models:
            raise ValueError("No family has a likelihood fit, so there is nothing to predict from.")
        found: list[tuple[Inference, float]] = []
        for name, model in self.models.items():
            alone = model._replace(notes=tuple(self.notes), weight=1.0)
            found.append(
                (Sampled(name, alone, self.data, partial(self._rejected, name)), model.weight)
            )
        return found

    def _rejected(self, name: str) -> bool:
        fit = self.fit_of(name)
        return fit is not None and fit.has_curve and fit.adequacy.ok is False

    @property
    def has_curve(self) -> bool:
        """Whether any model has a part in the answer."""
        return bool(self.models)

    @property
    def has_priors(self) -> bool:
        """Whether the user stated priors."""
        return bool(self.stated.every_range)

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        return [note for note in self.notes if cautions.as_note(note).doubt]

    @cached_property
    def _steady(self) -> list[Draws]:
        return super().draws()

    @cached_property
    def _drifted(self) -> list[Draws]:
        return [drifting.drifting(m, self.data, self.drift, self.stated) for m in self._steady]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of each model, with drift. They are fixed, so `seed` has no effect."""
        return self._drifted

    def steady_draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of each model, without drift."""
        return self._steady

    def point(self, target: Target) -> np.ndarray:
        """Return the median of a target, by (row, point)."""
        return from_draws(self._steady if target.needs_tail else self._drifted, target).values[0]

    def ask(self, question: Question, seed: Any = 0) -> Answer:
        """Put a question to the draws, and say if the drift matters to its answer."""
        answer = super().ask(question, seed)
        if not (self.drift and {"lower", "upper"} <= set(answer.figures)):
            return answer
        ends = drifting.ends(answer.figures), drifting.ends(question(self._steady).figures)
        return answer.noting(*self._drift_remark(*ends))

    def _drift_remark(self, drifted: np.ndarray, steady: np.ndarray) -> list[str]:
        return [cautions.remark("drift", x) for x in drifting.remark(drifted, steady, self.data)]

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the median and the quantiles of a target, or the average of the fits' own."""
        if method == "stacking" and self.stack:
            return self.stack().interval(target)
        methods.check(method, options)
        if method != "auto":
            return self._from_fits(target, method, **options)
        if target.needs_tail:  # a drifting tail would leave every mean open
            return sample_mean.if_open(
                from_draws(self._steady, target), target, self._steady, self.data
            )
        found = from_draws(self._drifted, target)
        past = target.ages(found.values[2]) > cautions.Ages.of(self.data).oldest
        if not (self.drift and (past.any() or target.designs)):
            return found
        remark = self._drift_remark(found.values[1:], from_draws(self._steady, target).values[1:])
        return found._replace(notes=[*found.notes, *remark])

    def _from_fits(self, target: Target, method: str, **options: Any) -> Interval:
        fits = [(self.fit_of(n, as_averaged=True), m.weight) for n, m in self.models.items()]
        members = [(fit, weight) for fit, weight in fits if fit and fit.has_curve]
        if self.has_priors or not members:
            raise ValueError(
                f"method={method!r} takes the likelihood alone, so it needs fits and no priors."
            )
        found = tail_areas.interval(members, target, method, **options)
        return found._replace(notes=[*self.notes, *found.notes])

    def refitted(self, data: Lifetimes) -> Inference | None:
        """Return the same comparison of other data."""
        return self.again(data) if self.again else None

    def with_shapes(self, terms: Sequence[str]) -> Inference | None:
        """Return the average of the standard laws, with shapes that depend on `terms`."""
        if self.has_priors:  # they are about other models, and must not be dropped
            return None
        drawn, fits, recorded = {}, {}, as_recorded(self.data)
        data = recorded.data if recorded else self.data
        for family, likelihood, verdicts in shapes.fits_with_shapes(self.spec, data, terms):
            prior = Prior(likelihood.spec, likelihood.data)
            drawn[family.name] = Weighted(prior, likelihood.data, (likelihood, verdicts))
            drawn[family.name].refine(DRAWS / 2)
            fits[family.name] = ByLikelihood(family, likelihood, verdicts, data)
        if not drawn:
            return None
        evidence = pd.Series({name: model.log_evidence for name, model in drawn.items()})
        shares = pd.Series(normalised(evidence)).sort_values(ascending=False)
        models = {
            name: drawn[name].draws(int(np.ceil(DRAWS * share)))._replace(weight=share)
            for name, share in shares[shares > 0].items()
        }
        read = [note for note in self.notes if not cautions.as_note(note).doubt]
        notes = [*fits[shares.index[0]].doubts, *read]
        return replace(
            self,
            models=models,
            notes=notes,
            fit_of=lambda name, **options: fits[name],
            stack=None,
            again=None,
        )
