"""A family and life data as a plain PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from pymc_lindley.bayes.names import OBSERVED, Dims, coefficient_names
from pymc_lindley.bayes.priors import Priors
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observing.observe import observe
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import origin
from pymc_lindley.search.likelihood import Likelihood


def specify(
    family: Family, data: Lifetimes, formula: Formula, priors: Mapping[str, Any] | None
) -> Specification:
    """Return the specification, at the mean covariates if zero is out of reach, as for `fit`."""
    spec = Specification.build(family, data, formula)
    if not spec.remote or set(priors or ()) & set(spec.free):  # a given prior is for zero
        return spec
    observations = Observations.of(data, spec.family.chain, keep_rows=True)
    return origin.chosen(Likelihood(spec, observations)).spec


def assemble(spec: Specification, data: Lifetimes, priors: Mapping[str, Any] | None) -> Any:
    """Return the plain model."""
    import pymc as pm

    dims = Dims.of(spec, data)
    with pm.Model(model=None) as model:
        record = Priors(spec, Observations.of(data, spec.family.chain), priors)
        record.warn_of_time_unit()
        if names := coefficient_names(spec):
            model.add_coord(dims.coefficient, names)
            stacked = pm.math.stack([record.variables[name] for name in names])
            pm.Deterministic(dims.coefficients, stacked, dims=dims.coefficient)
        params = spec.params(record.variables, [effect.matrix for effect in spec.effects])
        observe(OBSERVED, spec.family, data, dims=dims.element, **params)
    return model


def build_model(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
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
        Replacements for default priors: each a ``.dist()``, or a function that takes the
        name and creates the variable.
    formula : str or mapping, optional
        As for `fit`.

    Returns
    -------
    pm.Model

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.build_model(pml.PowerLindley, [1.2, 3.4, 0.7]).free_RVs
    [alpha, beta]
    """
    data = as_lifetimes(data)
    return assemble(specify(resolve(family), data, formula, priors), data, priors)
