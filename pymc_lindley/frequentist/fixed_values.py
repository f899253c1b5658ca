"""Questioning a fixed value that the data contradict, such as a shape given as the scale."""

from __future__ import annotations

from collections.abc import Mapping

from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.maximum import maximum
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.search import verdict

# A sub-model is often fitted in order to be rejected, so only an extreme p-value is questioned.
_FAR = 1e-6


def doubts(
    family: Family, data: Lifetimes, fixed: Mapping[str, float], formula: Formula, nll: float
) -> list[str]:
    """Return a warning if `nll` is far above that of the fit with nothing fixed."""
    if not fixed:
        return []
    likelihood, free = maximum(family, data, formula)
    gain = nll - free.nll[0]
    if free.status[0] not in verdict.RANKED or not special.chdtrc(len(fixed), 2 * gain) < _FAR:
        return []
    values = dict(zip(likelihood.spec.names, free.values[0], strict=True))
    given = ", ".join(f"{name} = {value:g}" for name, value in fixed.items())
    found = ", ".join(f"{name} = {values[name]:.4g}" for name in fixed)
    text = (
        f"The data contradict the fixed {given}: left free, the fit has {found}, and a log "
        f"likelihood higher by {gain:.1f}."
    )
    roles = family.roles
    if len(roles) == 2 and any(role.parameter in fixed for role in roles.values()):
        text += (
            f" In {family.name} the shape is {roles['shape'].describe()} and the scale is "
            f"{roles['scale'].describe()}; either can be fixed by that name, as in shape=2."
        )
    return [text]
