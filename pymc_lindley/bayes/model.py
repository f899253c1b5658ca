"""A family and life data as a plain PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from pymc_lindley.bayes.priors import Priors
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observe import observe
from pymc_lindley.model.specification import Specification

OBSERVED = "lifetime"


def assemble(
    spec: Specification, data: Lifetimes, priors: Mapping[str, Any] | None
) -> tuple[Any, Priors]:
    """Return the model and the record of its priors."""
    import pymc as pm

    typical = Observations.of(data, spec.family.chain)
    record = Priors(spec, typical.centre.item(), typical.spread.item(), priors or {})
    with pm.Model(model=None) as model:
        record.add()
        params = spec.params(record.variables, [effect.matrix for effect in spec.effects])
        observe(OBSERVED, spec.family, data, **params)
    return model, record


def build_model(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    priors: Mapping[str, Any] | None = None,
    formula: Formula = None,
) -> Any:
    """Return a PyMC model of `data`, ready to sample or to extend.

    Its variables are named as the family's parameters and the formula's coefficients. The
    data are the one observed variable, ``lifetime``.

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
    return assemble(Specification.build(resolve(family), data, formula), data, priors)[0]
