"""When intervals made from standard errors can be trusted."""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.uncertainty.calibration import failures_seen
from pymc_lindley.frequentist.uncertainty.ends import Ends
from pymc_lindley.frequentist.uncertainty.extremes import first_guess
from pymc_lindley.model import cautions
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import principal_axes
from pymc_lindley.search.verdict import Verdicts

# With fewer failures than these the delta method covers under 93% in some designs.
_PER_PARAMETER, _PER_COEFFICIENT = 30, 5
# The likelihood is compared with its quadratic approximation this many standard errors out.
_CHECKED_ROOT = 2.0
# The two agree if they differ by no more standard errors than this, which would turn one tail
# of 2.5% into 3.5% and shorten the other.
_AGREEMENT = 0.15
# A summary objects only when the failures or the agreement fall short by this factor.
_LENIENCE = 2.0
# The plain likelihood ratio covers as well as the delta method with this many times fewer.
_RATIO_ADVANTAGE = 3.0
# A table is checked at no more of its figures than this, spread over its range.
_CHECKED_FIGURES = 9


def spread_out(count: int, most: int) -> np.ndarray:
    """Return up to `most` evenly spaced positions among `count`, the first and last included."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def enough_failures(failures: Any, parameters: int, coefficients: int = 0) -> Any:
    """Tell whether there are enough failures for the delta method to cover."""
    return failures >= _PER_PARAMETER * parameters + _PER_COEFFICIENT * coefficients


def _enough(likelihood: Likelihood, failures: float) -> bool:
    free = len(likelihood.spec.free)
    return bool(enough_failures(failures, free, likelihood.size - free))


def _root(likelihood: Likelihood, verdicts: Verdicts, coords: np.ndarray) -> np.ndarray:
    nll = likelihood(coords, np.zeros(len(coords), int), jets=False)[0]
    return np.sqrt(2 * np.abs(nll - verdicts.runs.value[0]))


@np.errstate(all="ignore")
def delta_covers(
    likelihood: Likelihood,
    verdicts: Verdicts,
    data: Lifetimes,
    target: Target,
    estimate: np.ndarray,
) -> bool:
    """Tell whether the delta method is known to cover, given its linked `estimate`.

    The fit must be regular and have enough failures, and on the way to each end the likelihood
    ratio must grow with the quantity as the method assumes.
    """
    if verdicts.status[0] != "converged" or not _enough(likelihood, failures_seen(data)):
        return False
    if not np.isfinite(estimate[:, ~target.by_definition]).all():
        return False
    row, point = np.nonzero(np.isfinite(estimate))
    if not len(row):
        return True
    chosen = np.argsort(estimate[row, point])[spread_out(len(row), _CHECKED_FIGURES)].repeat(2)
    sign = np.resize([-1.0, 1.0], len(chosen))
    ends = Ends(likelihood, target, row[chosen], point[chosen], sign)
    move, se = first_guess(ends, verdicts)
    coords = verdicts.runs.coords + np.array([[0.0], [_CHECKED_ROOT]]) * move[:, None]
    miss = np.diff(ends(coords))[:, 0] / se - _root(likelihood, verdicts, coords[:, 1])
    return bool((np.abs(miss[se > 0]) <= _AGREEMENT).all())


def _failures(data: Lifetimes) -> str:
    count = failures_seen(data)
    noun = "failure" if count == data.failures else "survivor"
    return f"{count:g} {noun}{'' if count == 1 else 's'}"


def of_shape(likelihood: Likelihood, data: Lifetimes) -> list[str]:
    """Say so if the failures are too few to tell the family's shape from chance."""
    free = len(likelihood.spec.free)
    if free == 1 or failures_seen(data) > free:
        return []
    text = (
        f"With only {_failures(data)}, the fitted shape is largely chance, and so is any figure "
        "away from the ages seen. Fix the shape from experience, or let compare average over it."
    )
    return [cautions.doubt("few failures", text)]


def of_size(likelihood: Likelihood, data: Lifetimes) -> list[str]:
    """Say so if the failures are too few for any uncalibrated interval."""
    if _enough(likelihood, _RATIO_ADVANTAGE * failures_seen(data)):
        return []
    text = f"With only {_failures(data)}, these intervals are likely to be too short."
    return [cautions.doubt("few failures", text)]


@np.errstate(all="ignore")
def of_errors(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> list[str]:
    """Say so if the parameters' standard errors, and intervals from them, would mislead."""
    if np.isnan(verdicts.se).all():
        return []
    if not _enough(likelihood, _LENIENCE * failures_seen(data)):
        reason = f"With only {_failures(data)}"
    elif verdicts.status[0] == "boundary":
        reason = "Since they hold only in the limit"
    else:
        axes, curvature = (part[0] for part in principal_axes(verdicts.runs.hessian))
        # The flat directions of an unidentified fit are in its message already.
        moves = (axes * _CHECKED_ROOT / np.sqrt(curvature)).T
        moves = moves[np.argsort(curvature)[verdicts.redundancy[0] :]]
        root = _root(likelihood, verdicts, verdicts.runs.coords + np.vstack([moves, -moves]))
        if (np.abs(root - _CHECKED_ROOT) <= _LENIENCE * _AGREEMENT).all():
            return []
        reason = "Since the likelihood is far from quadratic"
    return [
        f"{reason}, the parameters' standard errors and Wald intervals are not to be trusted. "
        "Profile intervals are better, and those of predictions allow for this."
    ]
