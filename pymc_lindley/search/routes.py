"""Choosing the cheapest route to the maximum that the family and the data allow.

==========================  ====================================================================
A concave likelihood        one start, in `concave`
Many samples                a quick look at all, and the full search where doubt remains
A large step-stress test    a search at the coefficients of a `pilot` fit, then a polish
One large sample            the full search on grouped data, then a polish on every row
Anything else               the full search, in `rounds`
==========================  ====================================================================
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.search import concave, kinks, pilot, starts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import locate, run_starts
from pymc_lindley.search.optimiser import End, Runs, minimise
from pymc_lindley.search.rounds import in_rounds, quick_look

_ONLY = np.zeros(1, int)
# From beside a maximum, Newton needs no more steps than this to confirm it.
_CONFIRMING_STEPS = 4
# Up to this many observations, solving a concave likelihood costs less than grouping them.
_CONCAVE_SIZE = 50_000
# Grouping can swap rivals that are this close. Where it is coarse, the margin grows by 1 with
# every so many observations.
_RIVAL_MARGIN, _SIZE_PER_MARGIN = 2.0, 2000
# So many rivals are polished, if their values differ in this decimal.
_RIVALS, _RIVAL_DECIMALS = 3, 2
# A ridge is not walked again on every row if grouping changed its nll by less than this.
_RIDGE_ERROR = 0.01
# Past this many observations, a ridge on the grouped data is taken to be a ridge on all.
_SURE_RIDGE = 100_000
# With this many parameters, a family's starts cost more than a second pass on finer data.
_FLEXIBLE = 3
# A draft stands if grouping changed its nll by less than this per observation.
DRAFT_ERROR = 1e-5


def search(likelihood: Likelihood, guess: np.ndarray | None = None, effort: int = 1) -> Runs:
    """Return the best run of each sample.

    Parameters
    ----------
    likelihood : Likelihood
    guess : ndarray, optional
        Natural values to start from as well, NaN where there is no guess.
    effort : int
        Multiplies the number of starts. Above 1, every sample gets the second round.
    """
    if len(likelihood.data) > 1:
        return _search_many(likelihood, guess, alone=False)
    return _search_one(likelihood, guess, effort)[0]


def search_each(likelihood: Likelihood) -> Runs:
    """Return the best run of each sample, from the starts that it would get alone."""
    if len(likelihood.data) == 1:
        return search(likelihood)
    if concave.applies(likelihood):
        return _search_many(likelihood, None, alone=True)
    return in_rounds(likelihood, np.arange(len(likelihood.data)), None, 1, alone=True)[0]


def draft(likelihood: Likelihood) -> tuple[Runs, bool]:
    """Search one sample, leaving out the polish if grouping comes close; tell whether it did."""
    data = likelihood.data
    if (data.compact is not data and not data.groups_closely) or concave.applies(likelihood):
        return search(likelihood), False
    best, others = _from_rough(likelihood.compact)
    if data.compact is data:
        return best, False
    if best.end[0] < End.SPIKE and _revalue(likelihood, best, DRAFT_ERROR * data.width):
        return best, True
    return polish(likelihood, best, others), False


def _from_rough(likelihood: Likelihood) -> tuple[Runs, Runs]:
    """Do the work of `_search_one`, with a flexible family's many starts on a rough grouping."""
    spec = likelihood.spec
    # A narrow component can fall between its nodes.
    suits = len(spec.free) >= _FLEXIBLE and not spec.family.chain.combined
    if suits and (rough := likelihood.data.rough) is not likelihood.data:
        best, others = in_rounds(Likelihood(spec, rough), _ONLY, None, 1)
        if best.end[0] < End.SPIKE:
            tried = run_starts(likelihood, _ONLY, _restarts(best, others, _RIVAL_MARGIN, True))
            if tried.best().end[0] < End.SPIKE:
                return tried.best(), tried.runs
    return _search_one(likelihood, None, 1)


def _restarts(best: Runs, others: Runs, margin: float, pull_back: bool) -> np.ndarray:
    """Return the starts on finer data that follow from the runs on coarser ones."""
    parts = [best.coords, _close_rivals(best, others, margin)]
    # Grouping can turn a shallow maximum into a ridge.
    if pull_back and (best.end[0] != End.STATIONARY or best.penalty[0] > 0):
        parts.append(starts.pulled_back(best.coords)[0])
    return np.vstack(parts)[None]


def polish(likelihood: Likelihood, best: Runs, others: Runs) -> Runs:
    """Finish on every row the `best` run on the grouped data, and its close rivals in `others`."""
    data, ridge = likelihood.data, best.end[0] != End.STATIONARY or best.penalty[0] > 0
    if best.end[0] >= End.SPIKE:
        return best
    if ridge and data.groups_closely and _revalue(likelihood, best, _RIDGE_ERROR):
        return best
    margin = _RIVAL_MARGIN + (0 if data.groups_closely else data.width / _SIZE_PER_MARGIN)
    best = run_starts(
        likelihood, _ONLY, _restarts(best, others, margin, data.width < _SURE_RIDGE)
    ).best()
    return kinks.challenge(likelihood, _ONLY, best)


def _revalue(likelihood: Likelihood, run: Runs, tolerance: float) -> bool:
    """Give a run on the grouped data its value on every row, if that is within `tolerance`."""
    value, grouped = (f(run.coords, _ONLY, jets=False)[0] for f in (likelihood, likelihood.compact))
    if close := bool(abs(value - grouped)[0] < tolerance):
        run.value = value
    return close


def _close_rivals(best: Runs, others: Runs, margin: float) -> np.ndarray:
    """Return the coordinates of the distinct optima that grouping may have put behind `best`."""
    rivals = others[(others.end <= End.STUCK) & (others.value < best.value[0] + margin)]
    rivals = rivals[np.unique(rivals.value.round(_RIVAL_DECIMALS), return_index=True)[1][:_RIVALS]]
    return rivals.coords[np.abs(rivals.value - best.value[0]) > 10.0**-_RIVAL_DECIMALS]


def _sole_maxima(likelihood: Likelihood) -> tuple[Runs, np.ndarray]:
    """Solve a concave likelihood. Return the runs, and where the full one confirms a maximum."""
    values, samples = concave.maximum(likelihood), np.arange(len(likelihood.data))
    start = locate(likelihood, np.zeros(values.shape), samples, values)
    runs = minimise(likelihood, start, iterations=_CONFIRMING_STEPS)
    return runs, (runs.end == End.STATIONARY) & (runs.penalty == 0)


def _from_pilot(likelihood: Likelihood) -> Runs | None:
    """Return the run of a large step-stress test from a pilot fit; None for anything else."""
    spec, rows = likelihood.spec, likelihood
    if spec.history is None or len(spec.effects) > 1 or likelihood.compact is likelihood:
        return None
    # A family with one maximum needs only a rough start. Another's may lie close together.
    if sole := concave.applies(pilot.plain(likelihood, likelihood.data)):
        rows = likelihood.compact
    if (coefficients := pilot.step_stress_coefficients(rows)) is None:
        return None
    plain = pilot.plain(rows, pilot.adjusted(rows, coefficients))
    if sole:
        values = concave.maximum(plain)
    else:
        values = plain.point(_from_rough(plain.compact)[0].coords, _ONLY).natural()
    values = np.hstack([values, coefficients[None]])
    start = locate(likelihood, np.zeros(values.shape), _ONLY, values)
    best = run_starts(likelihood, _ONLY, start[None]).best()
    return best if best.end[0] <= End.LEVEL else None


def _search_one(likelihood: Likelihood, guess: np.ndarray | None, effort: int) -> tuple[Runs, Runs]:
    """Return the best run of one sample, and any others worth a second look."""
    if effort == 1 and likelihood.data.width <= _CONCAVE_SIZE and concave.applies(likelihood):
        best, confirmed = _sole_maxima(likelihood)
        if confirmed[0]:
            return best, best[:0]
    if effort == 1 and guess is None and (piloted := _from_pilot(likelihood)) is not None:
        return piloted, piloted[:0]
    likelihood = likelihood.merged
    if likelihood.compact is likelihood:
        return in_rounds(likelihood, _ONLY, guess, effort)
    best = polish(likelihood, *_search_one(likelihood.compact, guess, effort))
    return best, best[:0]


def _search_many(likelihood: Likelihood, guess: np.ndarray | None, alone: bool) -> Runs:
    """Search in full only where a cheaper look does not give one clear maximum."""
    if likelihood.spec.family.chain.combined:  # a quick look would miss the narrow components
        return in_rounds(likelihood, np.arange(len(likelihood.data)), guess, 1, alone)[0]
    sole = concave.applies(likelihood)
    best, clear = _sole_maxima(likelihood) if sole else quick_look(likelihood, guess)
    if len(doubtful := np.flatnonzero(~clear & likelihood.data.informative)):
        found = in_rounds(likelihood, doubtful, guess, 1, alone)[0]
        if sole:  # an unconfirmed run has not been tested for a spike
            best[doubtful] = found
        else:
            best.challenge(doubtful, found)
    return best
