"""The delta method, in the search's coordinates.

There a ridge is a direction in which the curve hardly moves, so a target has a standard
error even where the parameters have none.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.uncertainty.ends import STEP, estimates, values_at
from pymc_lindley.model.functions import Function
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, principal_axes
from pymc_lindley.search.verdict import Verdicts


@np.errstate(all="ignore")
def by_sample(
    likelihood: Likelihood, verdicts: Verdicts, target: Target, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the linked target and its standard error, by (sample, row, point).

    `verdicts` are those of `samples`.
    """
    axes, curvature = principal_axes(verdicts.runs.hessian)
    sd = np.maximum(np.abs(curvature), FLAT) ** -0.5
    step = STEP * np.minimum(sd, 1.0)
    moves = (axes * step[:, None]).mT
    coords = verdicts.runs.coords[:, None] + np.hstack([0 * moves[:, :1], moves, -moves])
    values = values_at(likelihood, coords, samples[:, None])
    linked = target.whole({name: value[..., 0] for name, value in values.items()})
    up, down = np.split(linked[:, 1:], 2, axis=1)
    slopes = np.where(up == down, 0.0, up - down) * (sd / step / 2)[..., None, None]
    return linked[:, 0], np.sqrt((slopes**2).sum(axis=1))


@np.errstate(all="ignore")
def linearised(
    likelihood: Likelihood, verdicts: Verdicts, target: Target
) -> tuple[np.ndarray, np.ndarray]:
    """Return one fit's linked estimate and its standard error."""
    estimate = target.whole(estimates(likelihood, verdicts), exact=True)
    se = by_sample(likelihood, verdicts, target, np.zeros(1, int))[1][0]
    return estimate, np.where(np.isinf(estimate), 0.0, se)


def tail_index(target: Target) -> Target:
    """Return the tail index at the rows of `target`. The mean is infinite where it is 1 or less."""
    spec, designs = target.spec, target.designs
    return Function(spec=spec, designs=designs, function=Frozen.tail_index, name="the tail index")


@np.errstate(all="ignore")
def interval(likelihood: Likelihood, verdicts: Verdicts, target: Target) -> np.ndarray:
    """Return the estimate and the two ends, on the linked scale."""
    below, above = special.ndtri(target.shares)
    estimate, se = linearised(likelihood, verdicts, target)
    low, high = (estimate + np.where(se == 0, 0.0, z * se) for z in (below, above))
    if target.needs_tail:
        log_index, se = linearised(likelihood, verdicts, tail_index(target))
        high = np.where(log_index - above * se <= 0, np.inf, high)
    return np.array([estimate, low, high])
