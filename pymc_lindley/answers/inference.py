"""How a result knows: draws of its parameters, and an interval for any target."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.draws import (
    Draws,
    draw_weights,
    method_of,
    notes_of,
    shares,
    summarise,
    thinned,
)
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.printing import joined
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import QUADRATURE, Target

Question = Callable[[list[Draws]], Answer]

# A figure that takes a quadrature for each draw uses this many.
_QUADRATURE_DRAWS = 1000
# Evaluations of a law in one pass, which bounds the memory of a large table.
_PASS = 400_000


class Curve(NamedTuple):
    """One model at its estimates, or at a central draw: what a plot draws as a line.

    It is `rejected` if it fails the test of fit.
    """

    name: str
    spec: Specification
    values: Mapping[str, Any]
    rejected: bool = False

    def central(self) -> Mapping[str, Any]:
        """Return `values`, as `Draws.central` would."""
        return self.values

    def law(self, designs: Sequence[np.ndarray] | None = None) -> Frozen:
        """Return the distribution at the rows of `designs`, by default those of the data."""
        return self.spec.law(self.values, designs)


class Interval(NamedTuple):
    """The estimate and the two ends of a target, by (end, row, point), and how they were found.

    From a posterior, `prob_greater` is the probability that a figure exceeds its neutral value.
    """

    values: np.ndarray
    method: str
    notes: Sequence[str] = ()
    prob_greater: np.ndarray | None = None


def _comparable(models: Sequence[Draws], target: Target) -> tuple[list[Draws], list[str]]:
    """Return the models under which the target has one meaning, and a note on any others."""
    fitting = np.array([target.applies_to(model.spec) for model in models])
    kept = list(itertools.compress(models, fitting))
    if fitting.all():
        return kept, []
    names = joined([model.spec.family.name for model in itertools.compress(models, ~fitting)])
    text = (
        f"The figures leave out {names}, with {shares(models)[~fitting].sum():.0%} of the "
        "probability, where they would measure something else."
    )
    return kept, [cautions.remark("other measure", text)]


def from_draws(models: Sequence[Draws], target: Target) -> Interval:
    """Return the quantiles of a target over the draws of all `models`."""
    models, notes = _comparable(models, target)
    if target.cost >= QUADRATURE:
        models = thinned(models, _QUADRATURE_DRAWS)
    own = [
        (target.of(model), {name: x[:, None, None] for name, x in model.points().items()})
        for model in models
    ]
    rows, points = target.shape
    at_once = max(1, _PASS // (sum(model.size for model in models) * target.cost))

    def block(row: np.ndarray, point: np.ndarray) -> np.ndarray:
        found = []
        for its, values in own:
            linked = its.linked(values, row[:, None], point) + np.zeros((len(row), len(point)))
            found.append(its.natural(linked, point))
        ends = summarise(models, found, target.shares)
        if target.neutral is None:
            return ends
        drawn, weights = np.concatenate([x[1:] for x in found]), draw_weights(models)[:, None, None]
        known = (weights * ~np.isnan(drawn)).sum(axis=0)
        greater = (weights * (drawn > target.neutral)).sum(axis=0) / np.maximum(known, 1e-300)
        return np.concatenate([ends, [np.where(np.isnan(ends[0]), np.nan, greater.clip(0, 1))]])

    def cuts(count: int, step: int) -> list[np.ndarray]:
        return np.split(np.arange(count), range(step, count, step))

    across, down = cuts(points, at_once), cuts(rows, max(1, at_once // points))
    values = np.block([[block(row, point) for point in across] for row in down])
    greater = values[3] if len(values) > 3 and not models[0].best else None
    return Interval(values[:3], method_of(models), [*notes_of(models), *notes], greater)


class Inference:
    """What differs between a fit, a comparison, a posterior and a system.

    A subclass gives `doubts`, `curves` and `draws`, and every question can then be asked of it.

    Attributes
    ----------
    data : Lifetimes or None
    """

    data: Any = None

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        raise NotImplementedError

    def curves(self) -> list[Curve]:
        """Return the models at their central values, the likeliest first."""
        raise NotImplementedError

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return draws of the parameters of each model that has a part in the answer."""
        raise NotImplementedError

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the estimate of a target and its interval."""
        if method != "auto" or set(options) - {"seed"}:
            raise TypeError("These intervals come from draws, so there is no method to choose.")
        draws = self.steady_draws if target.needs_tail else self.draws
        return from_draws(draws(options.get("seed", 0)), target)

    def point(self, target: Target) -> np.ndarray:
        """Return the estimate of a target alone, by (row, point)."""
        return self.interval(target).values[0]

    def steady_draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws for a figure that rests on the whole tail: those without drift."""
        return self.draws(seed)

    def extrapolations(self, target: Target, estimate: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return which figures lie outside the data, in age or in covariates, and the notes."""
        none = np.zeros(target.shape, bool)
        if self.data is None:
            return none, []
        seen, age = cautions.Ages.of(self.data), target.ages(estimate)
        if target.needs_tail:
            late, early = seen.late(age) | seen.outlived, none
        else:
            late, early = (test(age) & ~target.by_definition for test in (seen.late, seen.early))
        notes: list[str] = []
        if late.any():
            notes.append(seen.too_late(target.subject(late)))
        if early.any():
            notes.append(seen.too_early(target.subject(early)))
        rows, untested = target.outside(self.data)
        return late | early | rows[:, None], notes + untested

    def ask(self, question: Question, seed: Any = 0) -> Answer:
        """Put to the draws a question that is not a target, such as a forecast."""
        return question(self.draws(seed)).noting(*self.data_notes())

    def data_notes(self) -> list[cautions.Note]:
        """Return what every answer must say of how the data are taken, whatever the family."""
        if self.data is None:
            return []
        notes = acceleration.assumptions(self.spec, self.data) if self.has_curve else []
        if self.data.paths is not None:
            notes += [cautions.remark("projected", text) for text in self.data.paths.remarks()]
            notes += [cautions.doubt("path misfit", text) for text in self.data.paths.doubts()]
        return notes

    @property
    def spec(self) -> Specification:
        """The model, or the likeliest of them."""
        return self.curves()[0].spec

    @property
    def has_curve(self) -> bool:
        """Whether there is a distribution to draw and to take draws of."""
        return True

    @property
    def has_priors(self) -> bool:
        """Whether the figures rest on priors that the user stated."""
        return False

    def fitted_data(self) -> Lifetimes:
        """Return `data`, or say that they are needed."""
        if self.data is None:
            raise ValueError("This needs the data that the model was fitted to: pass data=.")
        return self.data

    def typical(self) -> dict[Any, Any]:
        """Return the covariates of a question that was asked without any."""
        return acceleration.typical(self.spec, self.fitted_data())

    def completed(self, covariates: Any) -> Any:
        """Return the covariates that a question means when it is asked with these."""
        return covariates

    def with_fleet(self, fleet: Any) -> tuple[Inference, Any]:
        """Return the inference and the fleet that a forecast of `fleet` is made from."""
        return self, fleet

    def test_terms(self, terms: Sequence[Any]) -> tuple[np.ndarray, list[str]] | None:
        """Return a p-value for the term of each coefficient, with notes; None without a test."""
        return None

    def refitted(self, data: Lifetimes) -> Inference | None:
        """Return the same model on other data; None if that is not quickly done."""
        return None

    def with_shapes(self, terms: Sequence[str]) -> Inference | None:
        """Return a model like this one whose shape depends on `terms`; None if there is none."""
        return None


class Mixture(Inference):
    """Several inferences about the same data, each with a probability."""

    _method = "posterior"

    def __init__(self, parts: Sequence[tuple[Inference, float]], method: str) -> None:
        self._parts, self._method, self.data = list(parts), method, parts[0][0].data

    @property
    def parts(self) -> list[tuple[Inference, float]]:
        """Each inference with its probability, the likeliest first."""
        return self._parts

    @property
    def doubts(self) -> list[str]:
        """The doubts of every part."""
        return list(dict.fromkeys(doubt for part, _ in self.parts for doubt in part.doubts))

    @property
    def has_priors(self) -> bool:
        """Whether any part rests on priors that the user stated."""
        return any(part.has_priors for part, _ in self.parts)

    @property
    def spec(self) -> Specification:
        """The likeliest model."""
        return self.parts[0][0].spec

    def curves(self) -> list[Curve]:
        """Return the curves of every part, the likeliest first."""
        return [curve for part, _ in self.parts for curve in part.curves()]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of every part, weighted by its probability."""
        return [
            model._replace(weight=weight * model.weight, method=self._method)
            for part, weight in self.parts
            for model in part.draws(seed)
        ]


class Sampled(Inference):
    """One model with fixed draws of its parameters.

    `rejected` tells, when it is asked, whether the model fails the test of fit.
    """

    def __init__(
        self, name: str, model: Draws, data: Any, rejected: Callable[[], bool] = lambda: False
    ) -> None:
        self.name, self.model, self.data, self._rejected = name, model, data, rejected

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt the model or its draws."""
        return list(self.model.notes)

    @property
    def spec(self) -> Specification:
        """The family with its formulas."""
        return self.model.spec

    def curves(self) -> list[Curve]:
        """Return the model at a central draw."""
        return [Curve(self.name, self.spec, self.model.central(), self._rejected())]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws. They are fixed, so `seed` has no effect."""
        return [self.model]
