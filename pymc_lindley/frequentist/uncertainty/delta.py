"""The delta method, in the search's coordinates.

There a ridge is a direction in which the curve hardly moves, so a quantity has a standard
error even where the parameters have none.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, principal_axes
from pymc_lindley.search.verdict import Verdicts

# Central differences over this share of a standard deviation are good to about seven digits.
STEP = 1e-3


@np.errstate(all="ignore")
def linearised(
    likelihood: Likelihood,
    verdicts: Verdicts,
    request: Request,
    function: Callable[[Frozen], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the linked estimate and its standard error, or those of `function` of the laws."""
    size = likelihood.size
    axes, curvature = (part[0] for part in principal_axes(verdicts.runs.hessian))
    sd = np.maximum(np.abs(curvature), FLAT) ** -0.5
    step = STEP * np.minimum(sd, 1.0)
    u = verdicts.runs.coords + np.vstack([(axes * step).T, -(axes * step).T])
    points = np.vstack([verdicts.values, likelihood.point(u, np.zeros(len(u), int)).natural()])
    laws = request.laws(dict(zip(likelihood.spec.names, points.T, strict=True)))
    values = (function or request.linked)(laws)
    up, down = values[1 : size + 1], values[size + 1 :]
    slopes = np.where(up == down, 0.0, up - down) * (sd / step / 2)[:, None, None]
    return values[0], np.sqrt((slopes**2).sum(axis=0))


@np.errstate(all="ignore")
def band(likelihood: Likelihood, verdicts: Verdicts, request: Request) -> np.ndarray:
    """Return the estimate and the two ends, on the linked scale."""
    below, above = special.ndtri(request.shares)
    estimate, se = linearised(likelihood, verdicts, request)
    low, high = (estimate + np.where(se == 0, 0.0, z * se) for z in (below, above))
    if request.needs_tail:
        # The mean is infinite at a tail index of 1, which the data may not rule out.
        index, se = linearised(likelihood, verdicts, request, lambda law: np.log(law.tail_index()))
        high = np.where(index - above * se <= 0, np.inf, high)
    return np.array([estimate, low, high])
