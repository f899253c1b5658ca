"""Leave-one-out cross-validation of units, also where a row stands for many."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.names import COUNT, DATA_ROW, OBSERVED

# A unit whose log-likelihood varies less than this has nearly equal importance weights.
_FLAT = 0.05
# Enough to break a tie, and too little to show in any figure.
_NUDGE = 1e-11


def break_ties(terms: np.ndarray) -> np.ndarray:
    """Nudge, in place, the terms by (chain, draw, element) that hardly vary; return which.

    A unit censored long before any failure has the term 0 at every draw. On such ties ArviZ 0.x
    returns NaN and 1.x raises. Dropping the unit would leave models with different data.
    """
    flat = np.ptp(terms, axis=(0, 1)) < _FLAT
    ramp = np.linspace(0, _NUDGE, terms[..., 0].size).reshape(*terms.shape[:2], 1)
    np.subtract(terms, ramp, out=terms, where=flat)
    return flat


def row_counts(idata: Any) -> np.ndarray | None:
    """Return the count of each row, if `sample` stored rows and not units."""
    constant = arviz_compat.group(idata, "constant_data")
    if constant is None or not {COUNT, OBSERVED} <= set(constant):
        return None
    return constant[COUNT].to_numpy()


class Loo(NamedTuple):
    """The log density of each element when one unit of it is left out, and how often it counts."""

    elpd: np.ndarray
    copies: np.ndarray
    figures: dict[str, float]

    @classmethod
    def of(cls, idata: Any, posterior: Any) -> Loo | None:
        """Compute it over all observed variables; None if there is no log-likelihood."""
        if not (stored := arviz_compat.group(idata, "log_likelihood")):
            return None
        constant = arviz_compat.group(idata, "constant_data") or {}
        counts = row_counts(idata)
        if counts is None and DATA_ROW in constant and [*stored] == [OBSERVED]:
            # The units of one row have the same terms, so one stands for them all.
            _, first, counts = np.unique(constant[DATA_ROW], return_index=True, return_counts=True)
            stored = stored.isel({constant[DATA_ROW].dims[0]: first})
        arrays = (x.transpose("chain", "draw", ...).to_numpy() for x in stored.values())
        terms = np.concatenate([x.reshape(*x.shape[:2], -1) for x in arrays], axis=2, dtype=float)
        copies = np.ones(terms.shape[2])
        if counts is not None:
            # Of a row that counts for less than one unit, all that there is is left out.
            share = np.minimum(counts[counts > 0], 1.0)
            terms, copies = terms[..., counts > 0] * share, counts[counts > 0] / share
        flat = break_ties(terms)
        elpd, pareto_k, se = arviz_compat.pointwise_loo(posterior, terms)
        if (copies != 1).any():
            se = np.sqrt(copies @ (elpd - np.average(elpd, weights=copies)) ** 2)
        within = special.logsumexp(terms, axis=(0, 1)) - np.log(terms[..., 0].size)
        figures = {
            "elpd_loo": copies @ elpd,
            "elpd_se": se,
            "p_loo": copies @ (within - elpd),
            "pareto_k": np.where(flat, 0, pareto_k).max(),
        }
        return cls(elpd, copies, {name: float(value) for name, value in figures.items()})


def stacking_weights(results: Mapping[str, Loo]) -> pd.Series:
    """Return the mixture of models that predicts left-out units best. ArviZ's takes no counts."""
    if len(results) < 2:
        return pd.Series(1.0, list(results))
    elpd = np.column_stack([result.elpd for result in results.values()])
    density = np.exp(elpd - elpd.max(axis=1, keepdims=True))
    copies = next(iter(results.values())).copies
    shares = copies / copies.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # With the sum of the weights as a penalty, they add up to 1 at the minimum.
        mixed = density @ weights + np.finfo(float).tiny
        return weights.sum() - shares @ np.log(mixed), 1 - (shares / mixed) @ density

    start, exact = np.full(len(results), 1 / len(results)), {"ftol": 0.0, "gtol": 1e-12}
    bounds = optimize.Bounds(np.finfo(float).eps, 1.0)
    found = optimize.minimize(loss, start, jac=True, bounds=bounds, options=exact).x
    return pd.Series((found / found.sum()).round(12), list(results))
