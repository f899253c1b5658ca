"""The search for the best regular maximum of each sample's likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pymc_lindley.search import starts
from pymc_lindley.search.coordinates import SHAPE_WALL
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import (
    ITERATIONS,
    End,
    Progress,
    Runs,
    minimise,
    principal_axes,
)

# By number of free parameters: the starts for every sample, and for one that stays in doubt.
_STARTS = {1: (1, 5), 2: (2, 10), 3: (6, 20), 4: (16, 48), 5: (32, 128)}
# A sample with more columns is searched in grouped form and polished whole.
_LARGE = 2500
_FREE_ELEMENTS = 3000


class _Referee:
    """Marks spikes, and drops the runs that cannot win their sample."""

    def __init__(
        self,
        likelihood: Likelihood,
        sample: np.ndarray,
        held: np.ndarray | None,
        width: int,
        bar: np.ndarray,
    ) -> None:
        self.likelihood, self.sample, self.held, self.width = likelihood, sample, held, width
        self.bar = bar
        # Sub-models, which hold more than the first run does, follow but never lead.
        free = np.zeros(len(sample)) if held is None else np.isnan(held).sum(axis=1)
        self.eligible = free >= free[0]
        self.history: list[np.ndarray] = []
        self.merged = np.zeros(len(sample), bool)

    def mark_spikes(self, runs: Runs, rows: np.ndarray, settled: bool = True) -> None:
        rows = rows[(runs.end[rows] != End.STATIONARY) | (runs.penalty[rows] > 0)]
        if len(rows):
            held = None if self.held is None else self.held[rows]
            spike = self.likelihood.spike(runs.u[rows], self.sample[rows], held)
            if settled and self.likelihood.data.segments[0].kind == "exact":
                # A weak spike shows only in how hard a shape still presses on its wall.
                shapes = np.abs(runs.u[rows][:, starts.shapes(self.likelihood.spec)])
                spike |= (shapes > SHAPE_WALL + 0.005).any(axis=1) & (runs.penalty[rows] > 0)
            runs.end[rows[spike]] = End.SPIKE

    def __call__(self, runs: Runs, progress: Progress) -> None:
        self.mark_spikes(runs, progress.just_ended)
        if not self.likelihood.spec.tied:
            # Stopped on a steep slope, by overflow or for want of time: no kind of optimum.
            late = (runs.end == End.RUNNING) & (progress.iteration == ITERATIONS - 1)
            self.mark_spikes(runs, np.flatnonzero(late))
            lost = ((runs.end == End.STUCK) | late & (runs.end != End.SPIKE)) & (progress.gain > 10)
            runs.end[lost], runs.value[lost] = End.INVALID, np.inf
        if progress.iteration % 8 == 7:
            self.mark_spikes(
                runs, np.flatnonzero((runs.end == End.RUNNING) & (runs.penalty > 0)), settled=False
            )
        running = runs.end == End.RUNNING
        # Only a run that is over, or about to be, sets the bar: the rest may be climbing a spike.
        closing = running & (progress.length < 0.3) & (progress.gain < 0.3) & (runs.penalty == 0)
        sound = closing | (~running & (runs.end <= End.STUCK))
        values = np.where(sound & self.eligible, runs.value, np.inf).reshape(-1, self.width)
        leader = np.repeat(values.argmin(axis=1) + self.width * np.arange(len(values)), self.width)
        gap = runs.value - np.minimum(values.ravel()[leader], self.bar)
        same = (np.abs(runs.u - runs.u[leader]).max(axis=1) < 0.1) & closing & (gap > 0)
        if self.held is not None:
            same &= (np.isnan(self.held) == np.isnan(self.held[leader])).all(axis=1)
        self.history = [*self.history[-8:], runs.value.copy()]
        slow = (gap > 10 * (self.history[0] - runs.value) + 1e-4) & (len(self.history) > 8)
        hopeless = closing & (gap > 10 * progress.gain + 0.01)
        hopeless |= (progress.length < 3) & (gap > 30 * progress.gain + 0.5)
        # On a doubly exponential slope Newton gains only a factor of e per step.
        hopeless |= (gap > 1e8 / (1 + progress.iteration) ** 2) & np.isfinite(gap)
        self.merged |= same & ~hopeless
        runs.end[running & (same | slow | hopeless)] = End.DROPPED
        # The run that overtook these has turned out to be a spike.
        runs.end[(runs.end == End.DROPPED) & (gap < 0)] = End.RUNNING


@dataclass
class _Round:
    """The runs of some samples, `width` for each."""

    runs: Runs
    width: int
    merged: np.ndarray

    def table(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(-1, self.width, *array.shape[1:])

    @np.errstate(invalid="ignore")
    def agreeing(self, best: Runs) -> np.ndarray:
        return self.table(self.merged) | (
            np.abs(self.table(self.runs.value) - best.value[:, None]) < 1e-4
        )

    def best(self, columns: slice = slice(None)) -> Runs:
        rank = np.full((len(self.merged) // self.width, self.width), np.inf)
        rank[:, columns] = self.table(self.runs.rank())[:, columns]
        return self.runs[rank.argmin(axis=1) + self.width * np.arange(len(rank))]


def _round(
    likelihood: Likelihood,
    samples: np.ndarray,
    u: np.ndarray,
    held: np.ndarray | None,
    bar: np.ndarray | None = None,
) -> _Round:
    """Run the starts `u`, of shape (sample, start, coordinate)."""
    width = u.shape[1]
    sample = np.repeat(samples, width)
    flat = None if held is None else np.broadcast_to(held, u.shape).reshape(len(sample), -1)
    bars = np.repeat(np.full(len(samples), np.inf) if bar is None else bar, width)
    referee = _Referee(likelihood, sample, flat, width, bars)

    def objective(u: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        holding = flat is not None and not np.isnan(flat[rows]).all()
        return likelihood(u, sample[rows], flat[rows] if holding else None)  # type: ignore[index]

    runs = minimise(objective, u.reshape(len(sample), -1), referee)
    referee.mark_spikes(runs, np.flatnonzero(runs.end == End.RUNNING))
    return _Round(runs, width, referee.merged)


def _fresh(
    likelihood: Likelihood, samples: np.ndarray, points: np.ndarray, held: np.ndarray | None
) -> np.ndarray:
    """Calibrate the same points on each sample."""
    shape = len(samples), *points.shape
    u = np.broadcast_to(points, shape).reshape(-1, shape[-1])
    flat = None if held is None else np.broadcast_to(held, shape).reshape(u.shape)
    return starts.calibrated(likelihood, u, np.repeat(samples, len(points)), flat).reshape(shape)


@np.errstate(all="ignore")
def locate(
    likelihood: Likelihood, u: np.ndarray, sample: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return the coordinates of natural `values`, keeping `u` where they are NaN."""
    point = likelihood.point(u, sample, values)
    point.walk(slope=False)
    return np.nan_to_num(point.located, posinf=12.0, neginf=-12.0)


def refine(
    likelihood: Likelihood,
    samples: np.ndarray,
    guesses: np.ndarray,
    held: np.ndarray,
    thorough: bool,
) -> Runs:
    """Return the best run with some values held, from `guesses` and from fresh starts."""
    spec, free = likelihood.spec, min(len(likelihood.spec.free), 4)
    thorough &= likelihood.data.width <= _LARGE and free > 1
    points = starts.scattered(spec, 0, _STARTS[free][1] if thorough else 2 ** (free - 1))
    parts = [guesses, _fresh(likelihood, samples, points, held[:, None])]
    if free > 2:
        # Moving the held value can leave a guess high on the wall of a narrow valley.
        parts.append(starts.calibrated(likelihood, guesses[:, 0], samples, held)[:, None])
    return _round(likelihood, samples, np.hstack(parts), held[:, None]).best()


def climb(likelihood: Likelihood, start: np.ndarray) -> Runs:
    """Return each sample's run from the natural values `start`, and from nowhere else."""
    samples = np.arange(len(likelihood.data))
    u = _with_guess(likelihood, samples, np.zeros((len(samples), 1, likelihood.size)), start)
    return _round(likelihood, samples, u[:, :1], None).best()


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
    data = likelihood.data
    if len(data) > 1:
        return _search_many(likelihood, guess)
    if data.width <= _LARGE:
        return _search(likelihood, np.zeros(1, int), guess, effort)[0]
    small = Likelihood(likelihood.spec, data.grouped(800 if likelihood.spec.effects else 300))
    best, rivals = _search(small, np.zeros(1, int), guess, effort)
    if best.end[0] >= End.SPIKE:
        return best
    # Grouping can swap close rivals, or turn a shallow maximum into a ridge.
    rivals = rivals[
        (rivals.end <= End.STUCK) & (rivals.value < best.value[0] + 2 + data.width / 2000)
    ]
    kept = np.unique(rivals.value.round(2), return_index=True)[1][:3]
    u = np.vstack([best.u, rivals.u[kept][np.abs(rivals.value[kept] - best.value[0]) > 0.01]])
    if best.end[0] != End.STATIONARY:
        u = np.vstack([u, starts.pulled_back(best.u)[0]])
    return _round(likelihood, np.zeros(1, int), u[None], None).best()


def _with_guess(
    likelihood: Likelihood, samples: np.ndarray, u: np.ndarray, guess: np.ndarray | None
) -> np.ndarray:
    if guess is None:
        return u
    given = locate(likelihood, u[:, 0], samples, np.broadcast_to(guess, u[:, 0].shape))
    return np.hstack([given[:, None], u])


def _search_many(likelihood: Likelihood, guess: np.ndarray | None) -> Runs:
    """Search in full only where a few starts do not give one clear, well-defined maximum."""
    samples, count = np.arange(len(likelihood.data)), 2 if len(likelihood.spec.free) < 3 else 4
    u = _fresh(likelihood, samples, starts.scattered(likelihood.spec, 0, count), None)
    quick = _round(likelihood, samples, _with_guess(likelihood, samples, u, guess), None)
    best = quick.best()
    far_behind = quick.table(quick.runs.value) > best.value[:, None] + 0.5
    clear = (quick.agreeing(best) | far_behind).all(axis=1) & _well_defined(best)
    if len(doubtful := np.flatnonzero(~clear & likelihood.data.informative)):
        best.challenge(doubtful, _search(likelihood, doubtful, guess, 1)[0])
    return best


def _well_defined(best: Runs) -> np.ndarray:
    """Tell where a run ended at a nearby maximum with firm curvature in every direction."""
    found = (best.end == End.STATIONARY) & (np.abs(best.u).max(axis=1) < 8)
    found[found] = principal_axes(best.hessian[found])[1].min(axis=1) > 0.1
    return found


def _search(
    likelihood: Likelihood, samples: np.ndarray, guess: np.ndarray | None, effort: int
) -> tuple[Runs, Runs]:
    """Return each sample's best run, and all the runs of the last round."""
    spec, size = likelihood.spec, likelihood.size
    first_count, total = _STARTS[min(len(spec.free), 5)]
    # On one small sample further starts cost next to nothing, and peaks are most numerous.
    spare = min(total, _FREE_ELEMENTS // (len(samples) * likelihood.data.width))
    # Fixing a parameter does not rid a family of its peaks, so the fixed ones count too.
    rich = max(size, spec.family.chain.arity) > 2
    count, nested = max(first_count, spare * rich) * effort, starts.submodels(spec)
    points = np.vstack([starts.scattered(spec, 0, count), np.zeros(nested.shape)])
    held = np.vstack([np.full((count, size), np.nan), nested])
    u = _with_guess(likelihood, samples, _fresh(likelihood, samples, points, held), guess)
    free = u.shape[1] - len(nested)
    first = _round(likelihood, samples, u, np.vstack([np.full((free, size), np.nan), nested]))
    best = first.best(slice(free))

    beaten = (first.table(first.runs.value)[:, free:] < best.value[:, None] - 1e-7).any(axis=1)
    clear = (first.agreeing(best)[:, :free].mean(axis=1) > 0.5) & _well_defined(best) & ~beaten
    if not len(doubtful := np.flatnonzero(~clear | (effort > 1))):
        return best, first.runs[:0]

    parts = [starts.pulled_back(best.u[doubtful]), starts.pushed_out(spec, best.u[doubtful])]
    points = np.vstack([starts.scattered(spec, count, total * effort - count), starts.cliffs(spec)])
    if len(points):
        parts.append(_fresh(likelihood, samples[doubtful], points, None))
    if len(nested):
        fitted = first.table(first.runs.u)[doubtful, free:]
        owners, values = (
            np.repeat(samples[doubtful], len(nested)),
            np.tile(nested, (len(doubtful), 1)),
        )
        parts.append(
            locate(likelihood, fitted.reshape(-1, size), owners, values).reshape(fitted.shape)
        )
    bar = np.where(best.end <= End.STUCK, best.value, np.inf)[doubtful]
    second = _round(likelihood, samples[doubtful], np.hstack(parts), None, bar)
    best.challenge(doubtful, second.best())
    return best, second.runs
