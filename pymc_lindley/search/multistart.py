"""A multistart: several starts for each sample, run side by side and pruned on the way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pymc_lindley.search import starts
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, minimise
from pymc_lindley.search.pruning import Pruner

# Runs whose values are this close have found the same optimum.
_AGREEMENT = 1e-4
# The coordinate that stands for a value on the very edge of its domain.
_EDGE = 12.0


@dataclass
class Multistart:
    """The runs of some samples, `width` for each; `merged` is as in `Pruner`."""

    runs: Runs
    width: int
    merged: np.ndarray

    def table(self, array: np.ndarray) -> np.ndarray:
        """Arrange an array over runs with one row per sample."""
        return array.reshape(-1, self.width, *array.shape[1:])

    @np.errstate(invalid="ignore")
    def agreeing(self, best: Runs) -> np.ndarray:
        """Tell, as a table, which runs reached their sample's `best`."""
        gap = np.abs(self.table(self.runs.value) - best.value[:, None])
        return self.table(self.merged) | (gap < _AGREEMENT)

    def best(self, among: slice = slice(None)) -> Runs:
        """Return each sample's best run, `among` some of its starts."""
        rank = np.full((len(self.merged) // self.width, self.width), np.inf)
        rank[:, among] = self.table(self.runs.rank())[:, among]
        return self.runs[rank.argmin(axis=1) + self.width * np.arange(len(rank))]


def run_starts(
    likelihood: Likelihood,
    samples: np.ndarray,
    coords: np.ndarray,
    pinned: np.ndarray | None = None,
    to_beat: np.ndarray | None = None,
) -> Multistart:
    """Run the starts `coords`, of shape (sample, start, coordinate).

    `pinned` broadcasts against them. `to_beat` has each sample's value from an earlier round.
    """
    width = coords.shape[1]
    sample = np.repeat(samples, width)
    if pinned is not None:
        pinned = np.broadcast_to(pinned, coords.shape).reshape(len(sample), -1)
    to_beat = np.full(len(samples), np.inf) if to_beat is None else to_beat
    pruner = Pruner(likelihood, sample, pinned, width, np.repeat(to_beat, width))

    def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        if pinned is None or np.isnan(pinned[rows]).all():
            return likelihood(points, sample[rows])
        return likelihood(points, sample[rows], pinned[rows])

    runs = minimise(objective, coords.reshape(len(sample), -1), pruner)
    pruner.mark_spikes(runs, np.flatnonzero(runs.end == End.RUNNING))
    return Multistart(runs, width, pruner.merged)


def fresh(
    likelihood: Likelihood,
    samples: np.ndarray,
    points: np.ndarray,
    pinned: np.ndarray | None = None,
) -> np.ndarray:
    """Calibrate the same points on each sample, as starts for `run_starts`."""
    shape = len(samples), *points.shape
    coords = np.broadcast_to(points, shape).reshape(-1, shape[-1])
    flat = None if pinned is None else np.broadcast_to(pinned, shape).reshape(coords.shape)
    sample = np.repeat(samples, len(points))
    return starts.calibrated(likelihood, coords, sample, flat).reshape(shape)


@np.errstate(all="ignore")
def locate(
    likelihood: Likelihood, coords: np.ndarray, sample: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return the coordinates of natural `values`, keeping `coords` where they are NaN."""
    point = likelihood.point(coords, sample, values)
    point.walk(slope=False)
    return np.nan_to_num(point.located, posinf=_EDGE, neginf=-_EDGE)
