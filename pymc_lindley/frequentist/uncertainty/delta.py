"""The delta method, in the search's coordinates.

There a ridge is a direction in which the curve hardly moves, so a quantity has a standard
error even where the parameters have none.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.uncertainty.targets import STEP, laws_at
from pymc_lindley.model.means import quick_linked
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, principal_axes
from pymc_lindley.search.verdict import Verdicts

Function = Callable[[Frozen], np.ndarray]


@np.errstate(all="ignore")
def by_sample(
    likelihood: Likelihood,
    verdicts: Verdicts,
    request: Request,
    samples: np.ndarray,
    function: Function | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the linked quantity, or `function` of the laws, and its standard error.

    `verdicts` are those of `samples`. The axes are (sample, covariate row, point).
    """
    axes, curvature = principal_axes(verdicts.runs.hessian)
    sd = np.maximum(np.abs(curvature), FLAT) ** -0.5
    step = STEP * np.minimum(sd, 1.0)
    moves = (axes * step[:, None]).mT
    coords = verdicts.runs.coords[:, None] + np.hstack([0 * moves[:, :1], moves, -moves])
    designs = [design[:, None] for design in request.designs]
    laws, exists = laws_at(likelihood, coords[:, :, None], designs, samples[:, None, None])
    values = np.where(exists, (function or partial(quick_linked, request))(laws), np.nan)
    up, down = np.split(values[:, 1:], 2, axis=1)
    slopes = np.where(up == down, 0.0, up - down) * (sd / step / 2)[..., None, None]
    return values[:, 0], np.sqrt((slopes**2).sum(axis=1))


def fitted_laws(verdicts: Verdicts, request: Request) -> Frozen:
    """Return the laws at the estimates, with the axes (1, covariate row, 1)."""
    return request.laws(dict(zip(request.spec.names, verdicts.values.T, strict=True)))


@np.errstate(all="ignore")
def linearised(
    likelihood: Likelihood, verdicts: Verdicts, request: Request, function: Function | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return one fit's linked estimate and its standard error, or those of `function`."""
    estimate = (function or request.linked)(fitted_laws(verdicts, request))[0]
    se = by_sample(likelihood, verdicts, request, np.zeros(1, int), function)[1][0]
    return estimate, np.where(np.isinf(estimate), 0.0, se)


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
