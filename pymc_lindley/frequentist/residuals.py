"""Residuals: how much hazard each unit used up, against the one failure that it had or had not."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen

KINDS = ("martingale", "deviance", "cox_snell")
# Across less hazard than this, its mean is the middle to about nine digits.
_NARROW = 1e-4


def _hazard_in_view(law: Frozen, data: Lifetimes, age: np.ndarray) -> np.ndarray:
    """Return the cumulative hazard of a life that is known to lie between entry and cutoff."""
    before = 0.0 if data.entry is None else law.cumulative_hazard(data.entry)
    hazard = np.maximum(law.cumulative_hazard(age) - before, 0.0)
    if data.cutoff is None:
        return hazard
    whole = np.where(data.cutoff < np.inf, law.cumulative_hazard(data.cutoff) - before, np.inf)
    return hazard - np.log(np.expm1(hazard - whole) / np.expm1(-whole))


@np.errstate(all="ignore")
def residuals(law: Frozen, data: Lifetimes, kind: str) -> pd.Series:
    """Do the work of `Fit.residuals`; `law` has the distribution of each row."""
    if (name := kind.lower().replace("-", "_").replace(" ", "_")) not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}; got {kind!r}.")
    lower, upper = data.bounds(law.family.support[0])
    start, end = (_hazard_in_view(law, data, age) for age in (lower, upper))
    failed = (data.upper < np.inf) & ((lower == upper) | (end < np.inf))
    # Within an interval, the hazard that was used is a standard exponential cut to its width.
    width = np.where(lower == upper, 0.0, end - start)
    within = np.where(width > _NARROW, 1 - width / np.expm1(width), width / 2)
    used = start + np.where(failed, within, 0.0)
    martingale = failed - used
    deviance = np.sqrt(np.maximum(-2 * (martingale + special.xlogy(failed, used)), 0.0))
    found = martingale, np.sign(martingale) * deviance, used
    return pd.Series(found[KINDS.index(name)], name=name)
