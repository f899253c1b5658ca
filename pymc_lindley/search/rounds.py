"""The search for the best regular maximum of each sample's likelihood.

A first round runs scattered starts and the sub-models. If most agree on one firm maximum, that
is the answer. Otherwise a second round adds starts, some of them aimed at what the first found.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.model.observations import LARGE
from pymc_lindley.search import component_starts, kinks, starts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import Multistart, fresh, locate, run_starts
from pymc_lindley.search.optimiser import End, Runs, principal_axes

# By number of free parameters: the starts for every sample, and for one that stays in doubt.
_STARTS = {1: (1, 5), 2: (2, 10), 3: (6, 20), 4: (16, 48), 5: (32, 128)}
# A refit has one parameter pinned, and never gets more starts than this many free ones do.
_MOST_REFITTED = 4
# A family with no more parameters than this rarely has a second peak.
_SIMPLE = 2
# Up to this many points times observations, an evaluation costs little more than its overhead.
_FREE_ELEMENTS = 3000
# A maximum is beyond doubt within this distance of the origin and with this least curvature.
_NEARBY, _FIRM = 8.0, 0.1
# Distances along a valley at which to look for a limit behind a maximum.
_VALLEY_STEPS = -40.0, -20.0, 20.0, 40.0
# A sub-model must beat the full model by more than rounding to cast doubt on it.
_ROUNDING = 1e-7
# The starts of a quick look at a replicate, for a simple family and for another.
_QUICK_STARTS = 2, 4
# A run that ends this far behind casts no doubt on a replicate's maximum.
_FAR_BEHIND = 0.5


def refine(
    likelihood: Likelihood,
    samples: np.ndarray,
    guesses: np.ndarray,
    pinned: np.ndarray,
    thorough: bool,
) -> Runs:
    """Return the best run with some values pinned, from `guesses` and from fresh starts."""
    spec, free = likelihood.spec, min(len(likelihood.spec.free), _MOST_REFITTED)
    if spec.exchangeable:  # from afar, the other component would take the pinned value
        return run_starts(likelihood, samples, guesses, pinned[:, None]).best()
    thorough &= likelihood.data.width <= LARGE and free > 1
    points = starts.scattered(spec, 0, _STARTS[free][1] if thorough else 2 ** (free - 1))
    parts = [guesses, fresh(likelihood, samples, points, pinned[:, None])]
    if free > _SIMPLE:
        # Moving the pinned value can leave a guess high on the side of a narrow valley.
        parts.append(starts.calibrated(likelihood, guesses[:, 0], samples, pinned)[:, None])
    return run_starts(likelihood, samples, np.hstack(parts), pinned[:, None]).best()


def climb(likelihood: Likelihood, start: np.ndarray) -> Runs:
    """Return each sample's run from the natural values `start`, and from nowhere else."""
    samples = np.arange(len(likelihood.data))
    origin = np.zeros((len(samples), 1, likelihood.size))
    return run_starts(
        likelihood, samples, _with_guess(likelihood, samples, origin, start)[:, :1]
    ).best()


def _with_guess(
    likelihood: Likelihood, samples: np.ndarray, coords: np.ndarray, guess: np.ndarray | None
) -> np.ndarray:
    if guess is None:
        return coords
    given = locate(likelihood, coords[:, 0], samples, np.broadcast_to(guess, coords[:, 0].shape))
    return np.hstack([given[:, None], coords])


def quick_look(likelihood: Likelihood, guess: np.ndarray | None) -> tuple[Runs, np.ndarray]:
    """Run a few starts on a sketch of many samples, and the best of each on all its rows.

    Return those runs, and where they leave one well-defined maximum.
    """
    spec, samples = likelihood.spec, np.arange(len(likelihood.data))
    sketch = Likelihood(spec, likelihood.data.sketch())
    points = starts.scattered(spec, 0, _QUICK_STARTS[len(spec.free) > _SIMPLE])
    quick = run_starts(
        sketch, samples, _with_guess(sketch, samples, fresh(sketch, samples, points), guess)
    )
    best = quick.best()
    far_behind = quick.table(quick.runs.value) > best.value[:, None] + _FAR_BEHIND
    undisputed = (quick.agreeing(best) | far_behind).all(axis=1)
    if sketch.data.width < likelihood.data.width:
        best = run_starts(likelihood, samples, best.coords[:, None]).best()
    return best, undisputed & _well_defined(best)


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


def _beyond_doubt(first: Multistart, best: Runs, unpinned: int) -> np.ndarray:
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


def _down_the_valley(likelihood: Likelihood, samples: np.ndarray, found: Runs) -> np.ndarray:
    """Return starts far along the softest axis, where a valley may fall again after a pass."""
    axes, curvature = principal_axes(np.nan_to_num(found.hessian, posinf=0.0, neginf=0.0))
    softest = axes[np.arange(len(axes)), :, np.abs(curvature).argmin(axis=1)]
    far = found.coords[:, None] + np.array(_VALLEY_STEPS)[:, None] * softest[:, None]
    owners = np.repeat(samples, len(_VALLEY_STEPS))
    moved = starts.calibrated(likelihood, far.reshape(len(owners), -1), owners, None)
    return moved.reshape(far.shape)


def in_rounds(
    likelihood: Likelihood,
    samples: np.ndarray,
    guess: np.ndarray | None,
    effort: int,
    alone: bool = False,
) -> tuple[Runs, Runs]:
    """Return each sample's best run, and the runs of one round, among which are its rivals.

    With `alone`, each sample gets the spare starts that it would get by itself.
    """
    if not likelihood.spec.family.chain.combined:
        return _from_scattered(likelihood, samples, guess, effort, alone)
    coords = _with_guess(likelihood, samples, component_starts.tailored(likelihood, samples), guess)
    tried = run_starts(likelihood, samples, coords)
    best = tried.best()
    if effort > 1 or not component_starts.suffice(likelihood.spec):
        scattered = _from_scattered(likelihood, samples, None, effort, alone)[0]
        best.challenge(np.arange(len(samples)), scattered)
    return kinks.challenge(likelihood, samples, best), tried.runs


def _from_scattered(
    likelihood: Likelihood, samples: np.ndarray, guess: np.ndarray | None, effort: int, alone: bool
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
    first = run_starts(likelihood, samples, coords, pinned(unpinned))
    best = first.best(slice(unpinned))
    if not len(doubtful := np.flatnonzero(~_beyond_doubt(first, best, unpinned) | (effort > 1))):
        return best, first.runs[:0]

    samples, found = samples[doubtful], best[doubtful]
    parts = [starts.pulled_back(found.coords), starts.pushed_out(spec, found.coords)]
    parts.append(_down_the_valley(likelihood, samples, found))
    if total > count:
        parts.append(fresh(likelihood, samples, starts.scattered(spec, count, total - count)))
    fitted = first.table(first.runs.coords)[doubtful, unpinned:]
    parts.append(_released(likelihood, samples, fitted, submodels))
    to_beat = np.where(found.end <= End.STUCK, found.value, np.inf)
    second = run_starts(likelihood, samples, np.hstack(parts), None, to_beat)
    best.challenge(doubtful, second.best())
    return best, second.runs
