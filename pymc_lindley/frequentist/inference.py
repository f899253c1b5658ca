"""How a fit knows: by its likelihood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.inference import Curve, Inference, Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist import fixed_values, shapes
from pymc_lindley.frequentist.checks import ties
from pymc_lindley.frequentist.checks.adequacy import Adequacy, assess
from pymc_lindley.frequentist.maximum import maximum
from pymc_lindley.frequentist.uncertainty import methods, profiles, trust, weibayes
from pymc_lindley.frequentist.uncertainty.ends import estimates
from pymc_lindley.model import cautions
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts


@dataclass(eq=False)
class ByLikelihood(Inference):
    """A family at the maximum of its likelihood; `message` explains the verdict."""

    family: Family
    likelihood: Likelihood
    verdicts: Verdicts
    data: Lifetimes = field()
    fixed: Mapping[str, float] = field(default_factory=dict)
    message: str = ""

    @property
    def spec(self) -> Specification:
        """The family with its formulas."""
        return self.likelihood.spec

    @cached_property
    def no_failures(self) -> weibayes.NoFailures | None:
        """The exact bounds, if nothing failed."""
        if self.verdicts.status[0] not in RANKED or self.data.failures:
            return None
        return weibayes.NoFailures(self.spec, self.data)

    @property
    def has_curve(self) -> bool:
        """Whether there is a fitted distribution. A test with no failures has only bounds."""
        return self.verdicts.status[0] in RANKED and self.no_failures is None

    def require_curve(self) -> None:
        """Refuse, with the reason, if there is no fitted distribution."""
        if not self.has_curve:
            status = self.verdicts.status[0]
            raise ValueError(f"This fit of {self.family.name} is {status}. {self.message}")

    @cached_property
    def adequacy(self) -> Adequacy:
        """The test of fit."""
        return assess(self.likelihood, self.verdicts, self.data)

    @cached_property
    def formula_doubts(self) -> list[str]:
        """The reasons to doubt that one ratio describes a covariate."""
        return shapes.doubts(self.likelihood, self.verdicts, self.data) if self.has_curve else []

    @cached_property
    def doubts_of_assumptions(self) -> list[str]:
        """The reasons to doubt a fixed value, the shape, the formula, or the times as given."""
        if not self.has_curve:
            return []
        formula, nll = self.spec.formula or None, self.verdicts.nll[0]
        of_fixed = fixed_values.doubts(self.family, self.data, self.fixed, formula, nll)
        of_fixed = [cautions.doubt("fixed value", text) for text in of_fixed]
        of_shape = trust.of_shape(self.likelihood, self.data)
        return [*of_fixed, *of_shape, *self.formula_doubts, *ties.of_fit(self.data)]

    @cached_property
    def doubts_of_errors(self) -> list[str]:
        """Why the standard errors, and intervals made from them, would mislead."""
        return trust.of_errors(self.likelihood, self.verdicts, self.data) if self.has_curve else []

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        if self.has_curve and self.adequacy.ok is False:
            return [cautions.doubt("misfit", self.adequacy.message), *self.doubts_of_assumptions]
        return list(self.doubts_of_assumptions)

    def curves(self) -> list[Curve]:
        """Return the model at its estimates."""
        self.require_curve()
        values = estimates(self.likelihood, self.verdicts)
        return [Curve(self.family.name, self.spec, values, self.adequacy.ok is False)]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return draws of the parameters, for the questions that have no confidence interval."""
        self.require_curve()
        found = ties.draws(self.likelihood, self.verdicts, self.data, seed)
        return [found._replace(notes=(*self.doubts, *found.notes))]

    def linked_interval(self, target: Target, method: str, **options: Any) -> Interval:
        """Return the interval on the linked scale, with the notes on that interval alone."""
        methods.check(method, options)
        if self.no_failures and method != "bootstrap":
            return self.no_failures.interval(target)
        self.require_curve()
        fitted = self.likelihood, self.verdicts, self.data
        return methods.interval(*fitted, target, method, **options)

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the estimate of a target and its confidence interval."""
        target = target.of(Curve("", self.spec, estimates(self.likelihood, self.verdicts)))
        found = self.linked_interval(target, method, **options)
        return Interval(target.natural(found.values), found.method, [*self.doubts, *found.notes])

    def point(self, target: Target) -> np.ndarray:
        """Return the target at the estimates, by (row, point)."""
        curve = self.curves()[0]
        target = target.of(curve)
        return target.natural(target.whole(curve.values, exact=True))

    def test_terms(self, terms: Sequence[Any]) -> tuple[np.ndarray, list[str]]:
        """Test each term by a likelihood ratio, holding all of its coefficients at zero."""
        member = np.array([[own == term for own in terms] for term in dict.fromkeys(terms)])
        held = np.pad(member, ((0, 0), (len(self.spec.free), 0)))
        nll = profiles.without(self.likelihood, self.verdicts, held)
        statistic = 2 * np.maximum(nll - self.verdicts.nll[0], 0.0)
        p = special.chdtrc(member.sum(axis=1), statistic)[member.argmax(axis=0)]
        if (status := self.verdicts.status[0]) == "converged":
            return p, []
        text = f"The fit is {status}, so p is a rough guide. {self.message}"
        return p, [cautions.doubt("no maximum", text)]

    def refitted(self, data: Lifetimes) -> Inference | None:
        """Return the same model on other data."""
        family = self.family.fix(**self.fixed)
        fitted = maximum(family, data, self.spec.formula or None)
        return ByLikelihood(self.family, *fitted, data, self.fixed)

    def with_shapes(self, terms: Sequence[str]) -> Inference | None:
        """Return the best fit whose shape depends on `terms`: of this family, if it has a shape."""
        own = [self.family.fix(**self.fixed)] if shapes.is_plain(self.spec, self.verdicts) else None
        if not (fits := shapes.fits_with_shapes(self.spec, self.data, terms, own)):
            return None
        family, likelihood, verdicts = min(fits, key=lambda fit: fit[2].nll[0])
        return ByLikelihood(family, likelihood, verdicts, self.data)
