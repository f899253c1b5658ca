"""The search for the best regular maximum of each sample's likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pymc_lindley.frequentist import starts
from pymc_lindley.frequentist.coordinates import SHAPE_WALL
from pymc_lindley.frequentist.likelihood import Likelihood
from pymc_lindley.frequentist.optimiser import End, Progress, Runs, minimise

# Starts by number of free parameters: for every sample, and for those still in doubt.
_FIRST_ROUND = {1: 1, 2: 2, 3: 4, 4: 16, 5: 32}
_SECOND_ROUND = {1: 4, 2: 8, 3: 16, 4: 32, 5: 96}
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

    def best(self, columns: slice = slice(None)) -> Runs:
        rank = np.full((len(self.merged) // self.width, self.width), np.inf)
        rank[:, columns] = self.table(_rank(self.runs))[:, columns]
        return self.runs[rank.argmin(axis=1) + self.width * np.arange(len(rank))]


def _rank(runs: Runs) -> np.ndarray:
    """Order runs: by value, ties going to a true maximum or the nearer point, spikes last."""
    value = runs.value - 1e-6 * (runs.end == End.STATIONARY) + 1e-5 * (runs.end == End.DROPPED)
    value += 3e-8 * np.minimum(np.abs(runs.u).max(axis=1), 60)
    return np.where(runs.end == End.SPIKE, 1e300, value)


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
    extra: int = 0,
) -> Runs:
    """Return the best run with some values held, from `guesses` and `extra` fresh starts."""
    if extra:
        points = starts.scattered(likelihood.spec, 0, extra)
        guesses = np.hstack([guesses, _fresh(likelihood, samples, points, held[:, None])])
    return _round(likelihood, samples, guesses, held[:, None]).best()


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
    if len(data) > 1 or data.width <= _LARGE:
        return _search(likelihood, guess, effort)[0]
    small = Likelihood(likelihood.spec, data.grouped(800 if likelihood.spec.effects else 300))
    best, rivals = _search(small, guess, effort)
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


def _search(likelihood: Likelihood, guess: np.ndarray | None, effort: int) -> tuple[Runs, Runs]:
    spec, size = likelihood.spec, likelihood.size
    samples, level = np.arange(len(likelihood.data)), min(max(len(spec.free), 1), 5)
    # On one small sample further starts cost next to nothing, and peaks are most numerous.
    spare = min(_SECOND_ROUND[level], _FREE_ELEMENTS // (len(samples) * likelihood.data.width))
    count, nested = max(_FIRST_ROUND[level], spare * (level > 2)) * effort, starts.submodels(spec)
    points = np.vstack([starts.scattered(spec, 0, count), np.zeros(nested.shape)])
    held = np.vstack([np.full((count, size), np.nan), nested])
    u = _fresh(likelihood, samples, points, held)
    if guess is not None:
        given = locate(likelihood, u[:, 0], samples, np.broadcast_to(guess, u[:, 0].shape))
        u, held, count = np.hstack([given[:, None], u]), np.vstack([held[:1], held]), count + 1
    first = _round(likelihood, samples, u, held)
    best = first.best(slice(count))

    gap = first.table(first.runs.value) - best.value[:, None]
    agree = (first.table(first.merged) | (np.abs(gap) < 1e-4))[:, :count].all(axis=1)
    beaten = (gap[:, count:] < -1e-7).any(axis=1)
    regular = (best.end == End.STATIONARY) & (np.abs(best.u).max(axis=1) < 8)
    doubtful = np.flatnonzero(
        (~agree | beaten | ~regular | (effort > 1)) & likelihood.data.informative
    )
    if not len(doubtful):
        return best, first.runs[:0]

    points = starts.scattered(spec, count, _SECOND_ROUND[level] * effort)
    parts = [
        _fresh(likelihood, doubtful, points, None),
        starts.pulled_back(best.u[doubtful]),
        starts.pushed_out(spec, best.u[doubtful]),
    ]
    if len(nested):
        fitted = first.table(first.runs.u)[doubtful, count:]
        values = np.tile(nested, (len(doubtful), 1))
        freed = locate(
            likelihood, fitted.reshape(-1, size), np.repeat(doubtful, len(nested)), values
        )
        parts.append(freed.reshape(fitted.shape))
    bar = np.where(best.end <= End.STUCK, best.value, np.inf)[doubtful]
    second = _round(likelihood, doubtful, np.hstack(parts), None, bar)
    challenger = second.best()
    wins = _rank(challenger) < _rank(best[doubtful])
    best[doubtful[wins]] = challenger[wins]
    return best, second.runs
