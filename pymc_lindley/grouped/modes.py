"""A result for each failure mode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pymc_lindley.answers.result import Result
from pymc_lindley.comparison.ranking import compare
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.fitting import fit
from pymc_lindley.frequentist.modes import Modes, listed, one_mode
from pymc_lindley.model import cautions
from pymc_lindley.model.formula_text import Formula


def _result(model: Any, own: Lifetimes, formula: Formula, priors: Any) -> Result:
    """Return one mode's result, in the way that `model` asks for."""
    one_family = isinstance(model, Family | str)
    if one_family and not priors:
        return fit(model, own, formula=formula)
    if one_family or not callable(model):
        return compare(own, [model] if one_family else model, formula=formula, priors=priors)
    if priors:
        raise TypeError("A function makes the mode's result itself, so give it the priors there.")
    if not isinstance(result := model(own), Result):
        raise TypeError(
            f"A mode's function must return a result, such as a fit; got {type(result).__name__}. "
            "For what sample returned, give Posterior(idata)."
        )
    return result


def fit_modes(
    family: Any,
    data: Lifetimes,
    *,
    formula: Formula = None,
    priors: Mapping[Any, Mapping[str, Any]] | None = None,
) -> Modes:
    """Fit each failure mode, with the failures of the others censored.

    Parameters
    ----------
    family : Family, str, list, None or callable; or a mapping from each mode to one of these
        One family is fitted by maximum likelihood. A list of families, or None for the default
        set, gives their average, as `compare` does. A function takes the mode's own `Lifetimes`
        and returns any result, such as a `Posterior`.
    data : Lifetimes
        With ``mode``.
    formula : str or mapping, optional
        As for `fit`. Each mode gets coefficients of its own.
    priors : mapping, optional
        By mode, the ranges that `compare` takes, such as ``{"wear": {"shape": (2, 5)}}``. That
        mode's figures are then Bayesian. With a prior, `family` may also name a mode that has
        not yet failed.

    Returns
    -------
    Modes

    Warns
    -----
    FitWarning
        If a mode's status is not ``converged``, or its model does not fit.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> data = pml.Lifetimes([2, 5, 9, 14], mode=["seal", "seal", "seal", "shaft"])
    >>> pml.fit_modes(pml.Exponential, data).shares(10)["estimate"].round(2).tolist()
    [0.75, 0.25]
    """
    if not isinstance(data, Lifetimes) or data.mode is None:
        raise ValueError(
            "The data have no failure modes. Pass mode= to Lifetimes or read_lifetimes, or --mode."
            " Every failure needs one; label those of unknown cause 'unknown'."
        )
    if data.cutoff is not None and (data.cutoff < float("inf")).any():
        raise ValueError(
            "Under right truncation a unit's chance of being seen depends on every mode, so the "
            "modes cannot be fitted one by one. Fit all failures together instead."
        )
    priors, seen = dict(priors or {}), set(data.mode[data.weight > 0]) - {None}
    if not all(isinstance(ranges, Mapping) for ranges in priors.values()):
        raise TypeError("priors go by mode, as in {'wear': {'shape': (2, 5)}}.")
    # Only a mapping can add a mode, so that a slip in a name does not.
    named = set(family) if isinstance(family, Mapping) else seen
    modes = sorted(seen | (named & set(priors)), key=str)
    if not modes:
        raise ValueError("Nothing has failed, so there is no failure mode to fit.")
    if named != set(modes):
        raise ValueError(f"Give a family for each of {listed(modes)}; got {listed(family)}.")
    if unknown := [mode for mode in priors if mode not in modes]:
        raise ValueError(
            f"There is no mode {listed(unknown)}; the modes are {listed(modes)}. To add one that "
            "has not failed, name it among the families too."
        )
    models = family if isinstance(family, Mapping) else dict.fromkeys(modes, family)
    with cautions.quietly():
        results = {
            mode: _result(models[mode], one_mode(data, mode), formula, priors.get(mode))
            for mode in modes
        }
    result = Modes(results, data)
    cautions.warn(result.doubts)
    return result
