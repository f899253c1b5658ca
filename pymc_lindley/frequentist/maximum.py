"""A likelihood, and its maximum for code that refits a model in order to answer a question."""

from __future__ import annotations

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import origin, routes, verdict
from pymc_lindley.search.likelihood import Likelihood


def likelihood_of(family: Family, data: Lifetimes, formula: Formula = None) -> Likelihood:
    """Check `data` against `family` and lay them out."""
    spec = Specification.build(family, data, formula)
    return Likelihood(spec, spec.observations(data))


def maximum(
    family: Family, data: Lifetimes, formula: Formula
) -> tuple[Likelihood, verdict.Verdicts]:
    """Return the likelihood of `family` and the verdict on its maximum."""
    likelihood = origin.chosen(likelihood_of(family, data, formula))
    verdicts = verdict.assess(likelihood, routes.search(likelihood, None, 1))
    verdict.conclude(likelihood, verdicts)
    return likelihood, verdicts
