"""Fitting one family to one data set."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist.estimator_fit import fit_by
from pymc_lindley.frequentist.estimators.methods import as_method
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.maximum import likelihood_of
from pymc_lindley.frequentist.uncertainty import weibayes
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import require_temperature_unit
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import adjusted, messages, origin, routes, verdict
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import Runs

# A model this far behind in AIC has a weight below 5e-5, whatever a polish might add.
_LOST_AIC = 20.0
# A polish is taken to gain at most this multiple of the error that a draft may have.
_POLISH_GAIN = 10.0
# A search of four components takes seconds, and each further one multiplies that by about five.
MOST_COMPONENTS = 4

Start = Mapping[str, float] | Sequence[float] | None


class NoMaximumError(ValueError):
    """The data leave the likelihood nothing to maximise."""


def fit(
    family: Family | str,
    data: Lifetimes | ArrayLike,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Start = None,
    formula: Formula = None,
    engine: str = "numpy",
    effort: int = 1,
    method: str = "ml",
) -> Fit:
    """Find the maximum of the likelihood (the MAP under flat priors), or say there is none.

    With no failures and one free scale, the result holds exact one-sided bounds.

    Parameters
    ----------
    family : Family or str
    data : Lifetimes or array_like
        A plain sequence is a complete sample.
    fixed : mapping, optional
        Parameters to hold at given values, by their own names or as ``shape`` and ``scale``.
    start : mapping or sequence, optional
        A point to search from, besides the starts made from the data.
    formula : str or mapping, optional
        A string such as ``"age + C(arm)"`` fits accelerated failure time. A mapping puts
        formulas on the links of chosen parameters; its key ``"time"`` is the former.
    engine : {"numpy", "pymc"}
        With ``"pymc"`` the search's best point is refined in a PyMC model, which also gives
        the likelihood and the Hessian.
    effort : int
        Multiplies the number of starts.
    method : {"ml", "mps", "ls", "wls", "cvm", "ad", "rrx", "rry"}
        In place of maximum likelihood: the product of spacings, least squares plain or weighted,
        the Cramér-von Mises or Anderson-Darling distance, or rank regression on X or on Y. These
        take no formula, get their intervals from the bootstrap, and have no AIC.

    Returns
    -------
    Fit

    Warns
    -----
    FitWarning
        If the status is not ``converged``, or a fixed value is far from the data.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> result = pml.fit(pml.GMOIL, pml.load_dataset("air_conditioning"))
    >>> result.status, round(result.nll, 3)
    ('converged', 151.53)
    """
    if engine not in ("numpy", "pymc"):
        raise ValueError(f"engine must be 'numpy' or 'pymc', not {engine!r}.")
    if effort < 1 or effort != int(effort):
        raise ValueError(f"effort must be a whole number from 1; got {effort}.")
    family, data = resolve(family), as_lifetimes(data)
    require_temperature_unit(formula, data)
    fixed = family.own_names(fixed or {})
    require_few_components(restricted(family, fixed))
    if (method := as_method(method)) == "ml":
        result = _without_failures(family, data, fixed, formula) or fit_quietly(
            family, data, fixed, start, formula, engine, int(effort)
        )
    elif formula or engine != "numpy":
        raise ValueError(f"The method {method} takes no formula and no engine. Use ml.")
    else:
        result = fit_by_method(method, family, data, fixed, start, int(effort))
    if result.status != "converged":
        message = f"{result.family.name}: {result.status}. {result.message}"
        cautions.warn([message])
    elif fixed:
        doubts = map(cautions.as_note, result._inference.doubts_of_assumptions)
        cautions.warn([doubt for doubt in doubts if doubt.code == "fixed value"])
    return result


def restricted(family: Family, fixed: Mapping[str, float]) -> Family:
    """Return the sub-model to search, which must leave something to estimate."""
    reduced = family.fix(**fixed)
    if not reduced.params:
        raise ValueError(f"Every parameter of {family.name} is fixed; use freeze instead.")
    if family.unbounded_likelihood:
        return dataclasses.replace(reduced, unbounded_likelihood=True)
    return reduced


def _guess(spec: Specification, start: Start, fixed: Mapping[str, float]) -> np.ndarray | None:
    if start is None:
        return None
    if not hasattr(start, "items"):
        if len(start) != len(spec.names):
            raise ValueError(f"start needs a value for each of {', '.join(spec.names)}.")
        start = dict(zip(spec.names, start, strict=True))  # type: ignore[arg-type]
    named = spec.family.own_names(start)  # type: ignore[arg-type]
    given = {name: float(value) for name, value in named.items() if name not in fixed}
    for name, value in given.items():
        if name not in spec.names:
            raise ValueError(f"start names {name!r}; the parameters are {', '.join(spec.names)}.")
        domain = spec.domain(name)
        if not (domain.dependent or domain.contains(value, {})):
            raise ValueError(f"start needs {domain.describe(name)}; got {value}.")
    return np.array([given.get(name, np.nan) for name in spec.names])


def require_few_components(family: Family) -> None:
    """Refuse a mixture, or competing modes, whose search would take minutes."""
    count = sum(bool(part.parameters) for part in order.components(family.chain))
    if count > MOST_COMPONENTS:
        raise ValueError(
            f"This family has {count} components, and a fit takes at most {MOST_COMPONENTS}. Data "
            "rarely tell more apart; if each failure's cause is known, use fit_modes."
        )


def require_information(observations: Observations) -> None:
    """Refuse data whose likelihood has nothing to maximise."""
    if not observations.informative[0]:
        raise NoMaximumError(messages.NO_INFORMATION)


def _without_failures(
    family: Family, data: Lifetimes, fixed: Mapping[str, float], formula: Formula
) -> Fit | None:
    """Return the exact bounds of a test with no failures, if one scale is all that is free."""
    if data.failures or formula:
        return None
    likelihood = likelihood_of(restricted(family, fixed), data)
    if (verdicts := weibayes.verdict(likelihood, data)) is None:
        return None
    return Fit(family, data, fixed, likelihood, verdicts, weibayes.MESSAGE)


def fit_quietly(
    family: Family,
    data: Lifetimes,
    fixed: Mapping[str, float],
    start: Start = None,
    formula: Formula = None,
    engine: str = "numpy",
    effort: int = 1,
) -> Fit:
    """Do the work of `fit`, without the warning."""
    likelihood = likelihood_of(restricted(family, fixed), data, formula)
    require_information(likelihood.data)
    likelihood = origin.chosen(likelihood)
    runs = routes.search(likelihood, _guess(likelihood.spec, start, fixed), effort)
    return _judged(family, data, fixed, likelihood, runs, engine)


def fit_by_method(
    method: str,
    family: Family,
    data: Lifetimes,
    fixed: Mapping[str, float],
    start: Start = None,
    effort: int = 1,
) -> Fit:
    """Do the work of `fit` for a method other than maximum likelihood, without the warning."""
    spec = Specification.build(restricted(family, fixed), data, None)
    return fit_by(method, family, data, fixed, spec, _guess(spec, start, fixed), effort)


def _judged(
    family: Family,
    data: Lifetimes,
    fixed: Mapping[str, float],
    likelihood: Likelihood,
    runs: Runs,
    engine: str = "numpy",
) -> Fit:
    verdicts = verdict.assess(likelihood, runs)
    verdict.conclude(likelihood, verdicts)
    message = messages.explain(likelihood, verdicts, data.covariates)
    if engine == "pymc" and verdicts.status[0] in verdict.RANKED:
        from pymc_lindley.frequentist.pymc_engine import refine_in_pymc

        refine_in_pymc(likelihood.spec, data, verdicts)
    return Fit(family, data, fixed, likelihood, verdicts, message)


def fit_draft(family: Family, data: Lifetimes, formula: Formula = None) -> Fit:
    """Fit one of many rivals. On large data the polish is left for `finish`, if it is needed."""
    require_few_components(family)
    likelihood = likelihood_of(restricted(family, {}), data, formula)
    require_information(likelihood.data)
    likelihood = origin.chosen(likelihood)
    runs = adjusted.search(likelihood)
    runs, unpolished = routes.draft(likelihood) if runs is None else (runs, False)
    result = _judged(family, data, {}, likelihood, runs)
    if unpolished and result.status in verdict.RANKED:
        result.message += f" {messages.UNPOLISHED}"
        result._is_draft = True
    return result


def is_draft(result: Fit) -> bool:
    """Tell whether the estimates come from grouped data."""
    return result._is_draft


def finish(result: Fit, best_aic: float) -> Fit:
    """Polish a fit of `fit_draft` on every row, unless it has clearly lost to `best_aic`."""
    likelihood, runs = result.likelihood, result.verdicts.runs
    doubt = 2 * _POLISH_GAIN * routes.DRAFT_ERROR * likelihood.data.width
    if not is_draft(result) or result.aic - doubt > best_aic + _LOST_AIC:
        return result
    polished = routes.polish(likelihood, runs[np.zeros(1, int)], runs[:0])
    return _judged(result.family, result.data, {}, likelihood, polished)
