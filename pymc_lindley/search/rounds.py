"""The search for the best regular maximum of each sample's likelihood.

A first round runs scattered starts and the sub-models. If most agree on one firm maximum, that
is the answer. Otherwise a second round adds starts, some of them aimed at what the first found.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.search import concave, starts
from pymc_lindley.search.heats import Heat, fresh, locate, race
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, minimise, principal_axes

# By number of free parameters: the starts for every sample, and for one that stays in doubt.
_STARTS = {1: (1, 5), 2: (2, 10), 3: (6, 20), 4: (16, 48), 5: (32, 128)}
# A refit has one parameter pinned, and never gets more starts than this many free ones do.
_MOST_REFITTED = 4
# A family with no more parameters than this rarely has a second peak.
_SIMPLE = 2
# Up to this many points times columns, an evaluation costs little more than its overhead.
_FREE_ELEMENTS = 3000
# A maximum is beyond doubt within this distance of the origin and with this least curvature.
_NEARBY, _FIRM = 8.0, 0.1
# A sub-model must beat the full model by more than rounding to cast doubt on it.
_ROUNDING = 1e-7
# A run that ends this far behind casts no doubt on a replicate's maximum.
_FAR_BEHIND = 0.5
# From beside a maximum, Newton needs no more steps than this to confirm it.
_CONFIRMING_STEPS = 4

# A sample with more columns is searched in grouped form and polished whole.
LARGE = 2500
# Groups of each kind of row; covariates need more.
_GROUPS, _GROUPS_WITH_COVARIATES = 300, 800
# Grouping can swap rivals that are this close, a margin that grows with the columns.
_RIVAL_MARGIN, _COLUMNS_PER_MARGIN = 2.0, 2000
# So many rivals are polished, if their values differ in this decimal.
_RIVALS, _RIVAL_DECIMALS = 3, 2


def refine(
    likelihood: Likelihood,
    samples: np.ndarray,
    guesses: np.ndarray,
    pinned: np.ndarray,
    thorough: bool,
) -> Runs:
    """Return the best run with some values pinned, from `guesses` and from fresh starts."""
    spec, free = likelihood.spec, min(len(likelihood.spec.free), _MOST_REFITTED)
    thorough &= likelihood.data.width <= LARGE and free > 1
    points = starts.scattered(spec, 0, _STARTS[free][1] if thorough else 2 ** (free - 1))
    parts = [guesses, fresh(likelihood, samples, points, pinned[:, None])]
    if free > _SIMPLE:
        # Moving the pinned value can leave a guess high on the wall of a narrow valley.
        parts.append(starts.calibrated(likelihood, guesses[:, 0], samples, pinned)[:, None])
    return race(likelihood, samples, np.hstack(parts), pinned[:, None]).best()


def climb(likelihood: Likelihood, start: np.ndarray) -> Runs:
    """Return each sample's run from the natural values `start`, and from nowhere else."""
    samples = np.arange(len(likelihood.data))
    origin = np.zeros((len(samples), 1, likelihood.size))
    return race(likelihood, samples, _with_guess(likelihood, samples, origin, start)[:, :1]).best()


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
        return _search_many(likelihood, guess)
    if likelihood.data.width > LARGE:
        return _search_large(likelihood, guess, effort)
    return _search_one(likelihood, guess, effort)[0]


def search_each(likelihood: Likelihood) -> Runs:
    """Return the best run of each sample, from the starts that it would get alone."""
    if len(likelihood.data) == 1:
        return search(likelihood)
    if concave.applies(likelihood):
        return _search_many(likelihood, None, alone=True)
    return _search(likelihood, np.arange(len(likelihood.data)), None, 1, alone=True)[0]


def _sole_maxima(likelihood: Likelihood) -> tuple[Runs, np.ndarray]:
    """Solve a concave likelihood. Return the runs, and where the full one confirms a maximum."""
    values, samples = concave.maximum(likelihood), np.arange(len(likelihood.data))
    start = locate(likelihood, np.zeros(values.shape), samples, values)
    runs = minimise(likelihood, start, iterations=_CONFIRMING_STEPS)
    return runs, (runs.end == End.STATIONARY) & (runs.penalty == 0)


def _search_one(likelihood: Likelihood, guess: np.ndarray | None, effort: int) -> tuple[Runs, Runs]:
    """Return the best run of one sample, and any others worth a second look."""
    if effort == 1 and concave.applies(likelihood):
        best, confirmed = _sole_maxima(likelihood)
        if confirmed[0]:
            return best, best[:0]
    return _search(likelihood, np.zeros(1, int), guess, effort)


def _search_large(likelihood: Likelihood, guess: np.ndarray | None, effort: int) -> Runs:
    """Search a grouped stand-in, then polish its best run and close rivals on every row."""
    spec, data, only = likelihood.spec, likelihood.data, np.zeros(1, int)
    small = Likelihood(spec, data.grouped(_GROUPS_WITH_COVARIATES if spec.effects else _GROUPS))
    best, others = _search_one(small, guess, effort)
    if best.end[0] >= End.SPIKE:
        return best
    parts = [best.coords, _close_rivals(best, others, data.width)]
    if best.end[0] != End.STATIONARY:  # grouping can turn a shallow maximum into a ridge
        parts.append(starts.pulled_back(best.coords)[0])
    return race(likelihood, only, np.vstack(parts)[None]).best()


def _close_rivals(best: Runs, others: Runs, columns: int) -> np.ndarray:
    """Return the coordinates of the distinct optima that grouping may have put behind `best`."""
    margin = _RIVAL_MARGIN + columns / _COLUMNS_PER_MARGIN
    rivals = others[(others.end <= End.STUCK) & (others.value < best.value[0] + margin)]
    rivals = rivals[np.unique(rivals.value.round(_RIVAL_DECIMALS), return_index=True)[1][:_RIVALS]]
    return rivals.coords[np.abs(rivals.value - best.value[0]) > 10.0**-_RIVAL_DECIMALS]


def _with_guess(
    likelihood: Likelihood, samples: np.ndarray, coords: np.ndarray, guess: np.ndarray | None
) -> np.ndarray:
    if guess is None:
        return coords
    given = locate(likelihood, coords[:, 0], samples, np.broadcast_to(guess, coords[:, 0].shape))
    return np.hstack([given[:, None], coords])


def _search_many(likelihood: Likelihood, guess: np.ndarray | None, alone: bool = False) -> Runs:
    """Search in full only where a quick look does not give one clear maximum."""
    sole = concave.applies(likelihood)
    best, clear = _sole_maxima(likelihood) if sole else _quick_look(likelihood, guess)
    if len(doubtful := np.flatnonzero(~clear & likelihood.data.informative)):
        found = _search(likelihood, doubtful, guess, 1, alone)[0]
        if sole:
            best[doubtful] = found
        else:
            best.challenge(doubtful, found)
    return best


def _quick_look(likelihood: Likelihood, guess: np.ndarray | None) -> tuple[Runs, np.ndarray]:
    """Run a few starts. Return the best, and where they leave one well-defined maximum."""
    spec, samples = likelihood.spec, np.arange(len(likelihood.data))
    points = starts.scattered(spec, 0, 2 if len(spec.free) <= _SIMPLE else 4)
    coords = _with_guess(likelihood, samples, fresh(likelihood, samples, points), guess)
    quick = race(likelihood, samples, coords)
    best = quick.best()
    far_behind = quick.table(quick.runs.value) > best.value[:, None] + _FAR_BEHIND
    return best, (quick.agreeing(best) | far_behind).all(axis=1) & _well_defined(best)


def _well_defined(best: Runs) -> np.ndarray:
    """Tell where a run ended at a nearby maximum with firm curvature in every direction."""
    found = (best.end == End.STATIONARY) & (best.distance() < _NEARBY)
    found[found] = principal_axes(best.hessian[found])[1].min(axis=1) > _FIRM
    return found


def _start_counts(likelihood: Likelihood, samples: int) -> tuple[int, int]:
    """Return the number of scattered starts in the first round, and in both together."""
    spec = likelihood.spec
    first, total = _STARTS[min(len(spec.free), max(_STARTS))]
    # Fixing a parameter does not rid a family of its peaks, so the fixed ones count too.
    if max(likelihood.size, spec.family.chain.arity) > _SIMPLE:
        # On one small sample further starts cost next to nothing, and peaks are most numerous.
        first = max(first, min(total, _FREE_ELEMENTS // (samples * likelihood.data.width)))
    return first, total


def _beyond_doubt(first: Heat, best: Runs, unpinned: int) -> np.ndarray:
    """Tell where most starts agree on a well-defined maximum that no sub-model beats."""
    submodels = first.table(first.runs.value)[:, unpinned:]
    beaten = (submodels < best.value[:, None] - _ROUNDING).any(axis=1)
    most = 2 * first.agreeing(best)[:, :unpinned].sum(axis=1) > unpinned
    return most & _well_defined(best) & ~beaten


def _released(
    likelihood: Likelihood, samples: np.ndarray, fitted: np.ndarray, submodels: np.ndarray
) -> np.ndarray:
    """Return each sample's fitted sub-models as starts of the full model."""
    if not len(submodels):
        return fitted
    owners, values = np.repeat(samples, len(submodels)), np.tile(submodels, (len(samples), 1))
    return locate(likelihood, fitted.reshape(values.shape), owners, values).reshape(fitted.shape)


def _search(
    likelihood: Likelihood,
    samples: np.ndarray,
    guess: np.ndarray | None,
    effort: int,
    alone: bool = False,
) -> tuple[Runs, Runs]:
    """Return each sample's best run, and all the runs of the second round."""
    spec, submodels = likelihood.spec, starts.submodels(likelihood.spec)
    count, total = (effort * n for n in _start_counts(likelihood, 1 if alone else len(samples)))

    def pinned(unpinned: int) -> np.ndarray:
        return np.vstack([np.full((unpinned, likelihood.size), np.nan), submodels])

    points = np.vstack([starts.scattered(spec, 0, count), np.zeros(submodels.shape)])
    coords = fresh(likelihood, samples, points, pinned(count))
    coords = _with_guess(likelihood, samples, coords, guess)
    unpinned = coords.shape[1] - len(submodels)
    first = race(likelihood, samples, coords, pinned(unpinned))
    best = first.best(slice(unpinned))
    if not len(doubtful := np.flatnonzero(~_beyond_doubt(first, best, unpinned) | (effort > 1))):
        return best, first.runs[:0]

    samples, found = samples[doubtful], best[doubtful]
    parts = [starts.pulled_back(found.coords), starts.pushed_out(spec, found.coords)]
    points = np.vstack([starts.scattered(spec, count, total - count), starts.cliffs(spec)])
    if len(points):
        parts.append(fresh(likelihood, samples, points))
    fitted = first.table(first.runs.coords)[doubtful, unpinned:]
    parts.append(_released(likelihood, samples, fitted, submodels))
    to_beat = np.where(found.end <= End.STUCK, found.value, np.inf)
    second = race(likelihood, samples, np.hstack(parts), None, to_beat)
    best.challenge(doubtful, second.best())
    return best, second.runs
