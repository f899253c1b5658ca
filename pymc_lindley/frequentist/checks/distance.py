"""Anderson and Darling's test, for any censoring and truncation, allowing for estimation.

For a complete sample A^2 = sum_j U_j^2 / (n j (j + 1)), where U_j is the score for tilting the
density by the Legendre polynomial of degree j in the fitted cdf. Scores
exist for every kind of row, so that sum is the statistic here. With the fit's own directions
projected out they are normal, and A^2 is a weighted sum of chi-squared variables.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from pymc_lindley.frequentist.checks.smooth import Departure, Ends, Group, log_likelihood, whitened

# Later terms have under a hundredth of the weight of the first, and are nearly constant in sum.
_DEGREES = np.arange(1, 17)
# Below the first log cumulative hazard, the cdf equals the cumulative hazard to double precision.
# Above the second, under 1 unit in 10^8 survives.
_LOW, _HIGH = -37.0, 3.0
# The expected information is a sum over this many cells.
_CELLS = 400


def _tilts(level: np.ndarray, failures: float) -> Departure:
    """Return how the log cumulative hazard H moves and stretches under each tilt.

    Let u be the cdf as a share of its highest value in the data. The tilt p(u) moves the cdf F by
    F m(u), where m(u) is the mean of p from 0 to u. So it moves log H by F m / (H exp(-H)).
    """
    hazard = np.exp(level.clip(_LOW, _HIGH))[:, None]
    cdf = -np.expm1(-hazard)
    log_cdf = np.log(cdf) + np.minimum(level - _LOW, 0.0)[:, None]
    # The last of r failures is expected at r / (r + 1) of the range.
    log_top = min(log_cdf.max() + np.log1p(1 / failures), 0.0)
    x = 2 * np.exp(log_cdf - log_top)[:, 0] - 1
    # The mean of P_j from -1 to x is (x - 1) P_j'(x) / (j (j + 1)).
    basis, size = legendre.legvander(x, _DEGREES[-1]), np.sqrt(2 * _DEGREES + 1)
    slopes = basis[:, :-1] @ legendre.legder(np.eye(len(_DEGREES) + 1))[:, 1:]
    mean = size * (x[:, None] - 1) * slopes / (_DEGREES * (_DEGREES + 1))
    moves = cdf * mean * np.exp(hazard) / hazard
    # The log density moves by p, which is the stretch plus (1 - H) times the move.
    stretches = size * basis[:, 1:] - (1 - hazard) * moves
    return moves, np.where(level[:, None] < _HIGH, stretches, 0.0)


def _tail(statistic: float, weights: np.ndarray) -> float:
    """Return the chance that a weighted sum of chi-squared variables passes `statistic`.

    This is the shifted and scaled chi-squared law with the same three moments (Pearson's rule).
    """
    mean, second, third = (np.sum(weights**power) for power in (1, 2, 3))
    df = second**3 / third**2
    return float(special.chdtrc(df, max(df + (statistic - mean) * second / third, 0.0)))


def _expected_information(groups: Sequence[Group], ends: Ends, failures: float) -> np.ndarray:
    """Return the integral of Y s s' dH, for Y units at risk and s the move of the log hazard.

    The observed information grows with the very misfit that is tested, which costs power.
    """
    leaving = np.zeros(len(ends.level))
    for _, (place,), weight in groups:  # an entry has a weight below zero
        leaving[place] = weight
    order = np.argsort(ends.level)
    level, at_risk = ends.level[order], leaving[order][::-1].cumsum()[::-1]
    hazard = np.exp(level - level[-1])  # relative to the last, which cannot underflow
    # The cells are even in the fitted cdf, and the units at risk are integrated over each.
    top = np.exp(level[-1].clip(_LOW, _HIGH))
    edges = -np.log1p(np.linspace(0, 1, _CELLS + 1) * np.expm1(-top)) / top
    exposure = np.cumsum(np.append(0.0, at_risk * np.diff(hazard, prepend=0.0)))
    expected = np.diff(np.interp(edges, np.append(0.0, hazard), exposure)) * np.exp(level[-1])
    grid = level[-1] + np.log(np.append((edges[1:] + edges[:-1]) / 2, 1.0))
    own = [np.interp(grid, level, column) for column in (ends.moves + ends.stretches)[order].T]
    moves = np.column_stack([*own, np.add(*_tilts(grid, failures))])[:-1]
    return (moves.T * expected) @ moves


@np.errstate(all="ignore")
def anderson_darling(groups: Sequence[Group], ends: Ends, one_law: bool) -> float:
    """Return the p-value of a fit whose own directions are those of `ends`; NaN if it has none.

    `one_law` says that no covariate sets the rows apart.
    """
    failures = sum(g.weight.sum() for g in groups if g.kind != "right" and g.weight[0] > 0)
    own, wide = ends.moves.shape[1], ends.beside(*_tilts(ends.level, failures))
    _, score, information = log_likelihood(groups, wide, np.zeros(wide.moves.shape[1]))
    if one_law and all(group.kind in ("exact", "right") for group in groups):
        information = _expected_information(groups, ends, failures)
    if not (np.isfinite(information).all() and np.isfinite(score).all()):
        return np.nan
    null = whitened(information[:own, :own])
    shared = information[own:, :own] @ null
    scale = (_DEGREES * (_DEGREES + 1.0)) ** -0.5
    score = scale * (score[own:] - shared @ (score[:own] @ null))
    variance = (information[own:, own:] - shared @ shared.T) * scale * scale[:, None]
    return _tail(score @ score, np.linalg.eigvalsh(variance).clip(0))
