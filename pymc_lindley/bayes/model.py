"""A family and life data as a plain PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from pymc_lindley.bayes.names import OBSERVED, Dims, coefficient_names
from pymc_lindley.bayes.pooling import SHIFT
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observing.observe import observe


def assemble(problem: Problem) -> Any:
    """Return the plain model."""
    import pymc as pm

    from pymc_lindley.bayes.priors import Variables

    spec, data, terms = problem.spec, problem.data, problem.terms
    dims = Dims.of(spec, data, terms)
    with pm.Model(model=None) as model:
        values = Variables(problem).values
        if names := coefficient_names(spec):
            model.add_coord(dims.coefficient, names)
            stacked = pm.math.stack([values[name] for name in names])
            pm.Deterministic(dims.coefficients, stacked, dims=dims.coefficient)
        params = spec.row_params(values)
        if terms:
            params[SHIFT] = sum(values[term.name][term.codes] for term in terms)
        observe(OBSERVED, problem.row_family, data, dims=dims.element, **params)
    return model


def build_model(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
    use: Mapping[str, Any] | None = None,
) -> Any:
    """Return a PyMC model of `data`, ready to sample or to extend.

    Its variables are named as the family's parameters and the formula's coefficients, which
    ``coefficients`` also holds as one labelled vector. The data are the one observed variable,
    ``lifetime``, which `observe` describes.

    Parameters
    ----------
    family : Family or str
    data : Lifetimes or array_like
    priors : mapping, optional
        Replacements for default priors, by the name of a parameter or coefficient. Each is a
        pair, which is a central 95% range; a ``.dist()``; or a function that takes the name and
        creates the variable. A life, such as ``"B10"`` or ``"median"``, takes a pair and sets
        the scale. All hold at the mean covariates. The variable is then ``B10``, or for instance
        ``beta_at_mean``, and the parameter that follows from it is a deterministic.
    formula : str or mapping, optional
        As for `fit`. A term ``(1|part)`` also gives each part its own shift of log time,
        ``1|part``, with the standard deviation ``1|part_sigma``.
    use : mapping, optional
        The covariates at which a prior on a life holds, in place of their means.

    Returns
    -------
    pm.Model

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.build_model(pml.PowerLindley, [1.2, 3.4, 0.7]).free_RVs
    [alpha, beta]
    """
    problem = Problem.of(resolve(family), as_lifetimes(data), formula, priors, use)
    cautions.warn(problem.doubts)
    return assemble(problem)
