"""Profile likelihoods: the best fit with some parameters held."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.search import concave
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, minimise
from pymc_lindley.search.rounds import refine
from pymc_lindley.search.starts import pulled_back
from pymc_lindley.search.verdict import Verdicts

# A refit must gain this much to count as an improvement.
_IMPROVEMENT = 1e-4
# A maximum that has only moved a little is found again within this many steps.
_FOLLOWING_STEPS = 30


class _Refit(NamedTuple):
    """The best fits with one parameter held, and whether each found only a spike."""

    nll: np.ndarray
    coords: np.ndarray
    spike: np.ndarray


def _held(likelihood: Likelihood, which: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return rows of natural values that hold parameter `which` and leave the rest free."""
    return np.where(np.arange(likelihood.size) == which[:, None], values[:, None], np.nan)


def _refit(
    likelihood: Likelihood,
    which: np.ndarray,
    values: np.ndarray,
    guesses: np.ndarray,
    thorough: bool = False,
) -> _Refit:
    """Refit with parameter `which` held at `values`, for each row."""
    held = _held(likelihood, which, values)
    guesses = np.hstack([guesses, pulled_back(guesses[:, 0])[:, :1]])
    runs = refine(likelihood, np.zeros(len(which), int), guesses, held, thorough)
    if len(rows := np.flatnonzero(runs.end == End.SPIKE)):
        # Holding a shape can narrow a sound component until the pruner takes it for a spike.
        followed = minimise(
            lambda coords, some: likelihood(coords, np.zeros(len(some), int), held[rows[some]]),
            guesses[rows, 0],
            iterations=_FOLLOWING_STEPS,
        )
        regular = (followed.end == End.STATIONARY) & (followed.penalty == 0)
        runs[rows[regular]] = followed[regular]
    nll = np.where(runs.end <= End.DROPPED, runs.value - runs.penalty, np.inf)
    return _Refit(nll, runs.coords, runs.end == End.SPIKE)


def curve(likelihood: Likelihood, verdicts: Verdicts, name: str, values: Any) -> pd.Series:
    """Do the work of `Fit.profile`."""
    spec = likelihood.spec
    if name not in spec.names:
        raise ValueError(f"{name!r} is not estimated; choose from {', '.join(spec.names)}.")
    grid, domain = as_numbers(np.atleast_1d(values), "values"), spec.domain(name)
    if not domain.dependent:
        refuse(~domain.contains(grid, {}), f"the value breaks {domain.describe(name)}", grid)
    which = np.full(len(grid), spec.names.index(name))
    best = np.tile(verdicts.runs.coords, (len(grid), 1, 1))
    nll, coords, spike = _refit(likelihood, which, grid, best, True)
    # Each point starts again from its neighbours' solutions, for as long as those improve.
    improved = np.full(len(grid), len(grid) > 1)
    while len(rows := np.flatnonzero(np.roll(improved, 1) | np.roll(improved, -1))):
        neighbours = np.stack([coords[rows - 1], coords[(rows + 1) % len(grid)]], axis=1)
        again, solved, *_ = _refit(likelihood, which[rows], grid[rows], neighbours)
        better = again < nll[rows] - _IMPROVEMENT
        nll[rows[better]], coords[rows[better]] = again[better], solved[better]
        improved = np.isin(np.arange(len(grid)), rows[better])
    nll[spike & np.isinf(nll)] = np.nan
    return pd.Series(nll, pd.Index(grid, name=name), name="nll")


def without(likelihood: Likelihood, verdicts: Verdicts, held: np.ndarray) -> np.ndarray:
    """Return the nll with the coefficients that each row of `held` marks at zero."""
    best, pinned = np.tile(verdicts.runs.coords, (len(held), 1)), np.where(held, 0.0, np.nan)
    guesses = np.hstack([best[:, None], pulled_back(best)])
    thorough = not concave.applies(likelihood)
    runs = refine(likelihood, np.zeros(len(held), int), guesses, pinned, thorough)
    return np.where(runs.end <= End.DROPPED, runs.value - runs.penalty, np.nan)
