"""Minimising an estimator's criterion for one sample or many, with the likelihood's own search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_lindley.frequentist.batch import fit_samples
from pymc_lindley.frequentist.estimators.distances import Distance
from pymc_lindley.frequentist.estimators.spacings import as_intervals
from pymc_lindley.model.observations import Observations, Samples
from pymc_lindley.model.specification import Specification
from pymc_lindley.search import routes, starts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import run_starts
from pymc_lindley.search.optimiser import End, Runs
from pymc_lindley.search.rounds import climb, in_rounds
from pymc_lindley.search.verdict import RANKED, Verdicts, assess

# Many samples are first searched on so many columns each, and one large sample on so many.
_FEW_COLUMNS, _MANY_COLUMNS = 10, 400


def criterion(method: str, spec: Specification, samples: Samples) -> Likelihood:
    """Return what `method` minimises."""
    if method != "mps":
        return Distance.of(method, spec, samples)
    rows = as_intervals(samples, spec.family.support[0])
    return Likelihood(spec, Observations.batch(*rows, spec.family.chain))


def _polished(full: Likelihood, rough: Likelihood, found: Runs) -> Runs:
    """Finish on every column the runs that were `found` on a few."""
    samples = np.arange(len(full.data))
    best = run_starts(full, samples, found.coords[:, None]).best()
    # On few columns a shallow minimum can look like a ridge.
    if len(doubtful := np.flatnonzero(best.end != End.STATIONARY)):
        back = starts.pulled_back(best.coords[doubtful])[:, :1]
        best.challenge(doubtful, run_starts(full, doubtful, back).best())
    return best


def minimum(
    method: str, spec: Specification, samples: Samples, guess: np.ndarray | None, effort: int = 1
) -> tuple[Likelihood, Verdicts]:
    """Return the criterion and the verdict on each sample's minimum."""
    full = criterion(method, spec, samples)
    numbers = np.arange(len(full.data))
    rough: Likelihood
    if isinstance(full, Distance):
        rough = full.thinned(_FEW_COLUMNS if len(numbers) > 1 else _MANY_COLUMNS)
    elif len(numbers) > 1 and not spec.family.chain.combined:
        # The likelihood peaks close to the product of spacings, and has a sketch.
        sketch = Observations.batch(*samples, spec.family.chain).sketch()
        rough = Likelihood(spec, replace(sketch, centre=full.data.centre, spread=full.data.spread))
    else:
        return full, assess(full, routes.search(full, guess, effort))
    runs = in_rounds(rough, numbers, guess, effort)[0]
    return full, assess(full, runs if rough is full else _polished(full, rough, runs))


def estimate_samples(
    method: str,
    spec: Specification,
    samples: Samples,
    guess: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> pd.DataFrame:
    """Return the table of `fit_samples` for any method. Only ``ml`` has standard errors or nll."""
    if method == "ml":
        return fit_samples(spec, samples, guess, start)
    lower, upper, weight = np.broadcast_arrays(*samples[:3])
    failed = (lower == upper) & (weight > 0)
    lost = failed & ((upper == np.inf) | (upper <= spec.family.support[0]))
    usable = ((weight * failed).sum(axis=1) >= len(spec.free)) & ~lost.any(axis=1)
    columns = [*spec.names, *(f"se_{name}" for name in spec.names), "nll"]
    table = pd.DataFrame(np.nan, range(len(usable)), columns).assign(status="failed")
    if not usable.any():
        return table
    samples = Samples(lower[usable], upper[usable], weight[usable])
    if start is None:
        verdicts = minimum(method, spec, samples, guess)[1]
    else:
        full = criterion(method, spec, samples)
        verdicts = assess(full, climb(full, start))
    found = np.isin(verdicts.status, RANKED)[:, None]
    table.loc[usable, list(spec.names)] = np.where(found, verdicts.values, np.nan)
    table.loc[usable, "status"] = verdicts.status
    return table
