"""Confidence bands by the delta method, in the search's coordinates.

There a ridge is a direction in which the curve hardly moves, so a band exists even where
the parameters have no standard errors.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, principal_axes
from pymc_lindley.search.verdict import Verdicts


@np.errstate(all="ignore")
def predict(
    likelihood: Likelihood,
    verdicts: Verdicts,
    quantity: str,
    at: Any,
    level: float,
    covariates: Any,
) -> pd.DataFrame:
    """Do the work of `Fit.predict`."""
    request = Request.parse(likelihood.spec, quantity, at, covariates)
    multiplier, size = normal_multiplier(level), likelihood.size
    axes, curvature = (part[0] for part in principal_axes(verdicts.runs.hessian))
    sd = np.maximum(np.abs(curvature), FLAT) ** -0.5
    step = 1e-3 * np.minimum(sd, 1.0)
    u = verdicts.runs.coords + np.vstack([(axes * step).T, -(axes * step).T])
    points = np.vstack([verdicts.values, likelihood.point(u, np.zeros(len(u), int)).natural()])
    laws = request.laws(dict(zip(likelihood.spec.names, points.T, strict=True)))

    def half_width(values: np.ndarray) -> np.ndarray:
        up, down = values[1 : size + 1], values[size + 1 :]
        slopes = np.where(up == down, 0.0, up - down) * (sd / step / 2)[:, None, None]
        return multiplier * np.sqrt((slopes**2).sum(axis=0))

    linked = request.linked(laws)
    half = half_width(linked)
    low, high = linked[0] - half, linked[0] + half
    if request.name in ("mean", "mean_residual_life"):
        # The mean is infinite at a tail index of 1, which the data may not rule out.
        log_index = np.log(laws.tail_index())
        high = np.where(log_index[0] - half_width(log_index) <= 0, np.inf, high)
        infinite = np.isposinf(linked[0]) & (log_index[0] + half_width(log_index) > 0)
        low = np.where(infinite, -np.inf, low)
    return request.table(*map(request.natural, (linked[0], low, high)))
