"""Watching the runs of a round: which are spikes, and which can no longer win.

A run's *gap* is how far its value lies above the best that its sample has reached so far.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pymc_lindley.search import components, spikes
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import ITERATIONS, End, Progress, Runs

# Runs past a soft bound are tested for spikes this often, since the test costs three evaluations.
_SPIKE_INTERVAL = 8
# A run that stops with this much still to gain is at no kind of optimum.
_STEEP_GAIN = 10.0
# With a Newton step and a predicted gain below this, a run is about to converge.
_CLOSING = 0.3
# A closing run this near the leader will end on the same point.
_SAME_POINT = 0.1
# A run's pace is what it gained over this many iterations. It is dropped when its gap is that
# multiple of its pace, and more than a tie.
_PACE_ITERATIONS, _PACE_MULTIPLE, _TIE = 8, 10.0, 1e-4
# A predicted gain can be trusted up to a factor and a margin: closely for a closing run, and
# roughly while Newton's step is short.
_CLOSING_FACTOR, _CLOSING_MARGIN = 10.0, 0.01
_SHORT_STEP, _SHORT_FACTOR, _SHORT_MARGIN = 3.0, 30.0, 0.5
# The gap that is allowed at the first iteration; it falls with the square of their number.
_FIRST_GAP = 1e8
# Runs whose values are this close ended on the same maximum or ridge.
_SAME_VALUE = 1e-5


def _out_of_reach(gap: np.ndarray, progress: Progress, closing: np.ndarray) -> np.ndarray:
    """Find the runs whose own quadratic model promises far less than their gap."""
    near = closing & (gap > _CLOSING_FACTOR * progress.gain + _CLOSING_MARGIN)
    short = progress.length < _SHORT_STEP
    return near | short & (gap > _SHORT_FACTOR * progress.gain + _SHORT_MARGIN)


def _far_uphill(gap: np.ndarray, progress: Progress) -> np.ndarray:
    """Find the runs high on a doubly exponential slope, where a step gains only a factor of e."""
    return (gap > _FIRST_GAP / (1 + progress.iteration) ** 2) & np.isfinite(gap)


def _overtaken_by_a_spike(runs: Runs, gap: np.ndarray) -> np.ndarray:
    """Find the runs that were dropped for a leader that has since turned out to be a spike."""
    return (runs.end == End.DROPPED) & (gap < 0)


class Pruner:
    """Marks spikes, and drops the runs that cannot win their sample.

    Parameters
    ----------
    likelihood : Likelihood
    sample, pinned : ndarray
        Of each run, as `Likelihood` takes them.
    width : int
        The number of consecutive runs that compete with one another.
    to_beat : ndarray
        For each run, the value that an earlier round reached.

    Attributes
    ----------
    merged : ndarray
        The runs that were dropped because they were about to join the leader.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        sample: np.ndarray,
        pinned: np.ndarray | None,
        width: int,
        to_beat: np.ndarray,
    ) -> None:
        self.likelihood, self.sample, self.pinned = likelihood, sample, pinned
        self.width, self.to_beat = width, to_beat
        # Sub-models, which pin more than the first run does, follow but never lead.
        free = np.zeros(len(sample)) if pinned is None else np.isnan(pinned).sum(axis=1)
        self.may_lead = free >= free[0]
        self.history: list[np.ndarray] = []
        self.merged = np.zeros(len(sample), bool)

    def _mark_collapsed(self, runs: Runs, rows: np.ndarray) -> None:
        """End those of `rows` that have a spike in one component, or at a threshold."""
        law = self.likelihood.compact
        if len(rows) and law.spec.family.chain.combined and spikes.has_failure_times(law):
            pinned = None if self.pinned is None else self.pinned[rows]
            spike = components.spikes(law, runs[rows], self.sample[rows], pinned)
            runs.end[rows[spike]] = End.SPIKE

    def mark_spikes(self, runs: Runs, rows: np.ndarray, finished: bool = True) -> None:
        """End those of `rows` that are on a spike."""
        if not (len(rows) and spikes.has_failure_times(self.likelihood)):
            return

        def test(rule: Callable[..., np.ndarray], rows: np.ndarray) -> None:
            if len(rows):
                pinned = None if self.pinned is None else self.pinned[rows]
                found = rule(self.likelihood.compact, runs.coords[rows], self.sample[rows], pinned)
                runs.end[rows[found]] = End.SPIKE

        self._mark_collapsed(runs, rows)
        rows = rows[runs.end[rows] != End.SPIKE]
        test(spikes.tall_peaks, rows[(runs.end[rows] != End.STATIONARY) | (runs.penalty[rows] > 0)])
        if finished:
            rows = rows[(runs.end[rows] != End.SPIKE) & self.may_lead[rows]]
            test(spikes.narrow_peaks, rows[spikes.may_peak(self.likelihood, runs.coords[rows])])

    def _could_win(self, runs: Runs, rows: np.ndarray) -> np.ndarray:
        """Return those of `rows`, which have just ended, that beat every sound run before them.

        Only these need the costly tests for a spike.
        """
        if not len(rows):
            return rows
        sound = (runs.end > End.RUNNING) & (runs.end <= End.STUCK)
        sound[rows] = False
        return rows[~(self._standings(runs, sound)[1][rows] > -_SAME_VALUE)]

    def _mark_spikes_at_bounds(self, runs: Runs, progress: Progress) -> None:
        """Spare a run the long climb up a spike."""
        if (progress.iteration + 1) % components.SPIKE_INTERVAL == 0:
            self._mark_collapsed(runs, np.flatnonzero(runs.end == End.RUNNING))
        if (progress.iteration + 1) % _SPIKE_INTERVAL == 0:
            penalised = (runs.end == End.RUNNING) & (runs.penalty > 0)
            self.mark_spikes(runs, np.flatnonzero(penalised), finished=False)

    def _discard_stranded(self, runs: Runs, progress: Progress) -> None:
        """Discard the runs that stop on a steep slope, by overflow or for want of time."""
        if self.likelihood.spec.tied:  # a maximum can lie on a kink, steep on both sides
            return
        late = (runs.end == End.RUNNING) & (progress.iteration == ITERATIONS - 1)
        self.mark_spikes(runs, np.flatnonzero(late))
        stopped = (runs.end == End.STUCK) | late & (runs.end != End.SPIKE)
        lost = stopped & (progress.gain > _STEEP_GAIN)
        runs.end[lost], runs.value[lost] = End.INVALID, np.inf

    def _standings(self, runs: Runs, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each run's leader, chosen among the `sound`, and its gap."""
        values = np.where(sound & self.may_lead, runs.value, np.inf).reshape(-1, self.width)
        leader = np.repeat(values.argmin(axis=1) + self.width * np.arange(len(values)), self.width)
        return leader, runs.value - np.minimum(values.ravel()[leader], self.to_beat)

    def _joining(self, runs: Runs, leader: np.ndarray) -> np.ndarray:
        """Find the runs that are beside their leader, in the same sub-model."""
        near = np.abs(runs.coords - runs.coords[leader]).max(axis=1) < _SAME_POINT
        if self.pinned is not None:
            near &= (np.isnan(self.pinned) == np.isnan(self.pinned[leader])).all(axis=1)
        return near

    def _too_slow(self, runs: Runs, gap: np.ndarray) -> np.ndarray:
        """Find the runs that will not close their gap at their present pace."""
        self.history = [*self.history[-_PACE_ITERATIONS:], runs.value.copy()]
        slow = gap > _PACE_MULTIPLE * (self.history[0] - runs.value) + _TIE
        return slow & (len(self.history) > _PACE_ITERATIONS)

    def __call__(self, runs: Runs, progress: Progress) -> None:
        """Apply every rule, after one iteration."""
        self.mark_spikes(runs, self._could_win(runs, progress.just_ended))
        self._discard_stranded(runs, progress)
        self._mark_spikes_at_bounds(runs, progress)
        running = runs.end == End.RUNNING
        closing = running & (progress.length < _CLOSING) & (progress.gain < _CLOSING)
        closing &= runs.penalty == 0
        # Only a run that is over, or about to be, may lead: the rest may be climbing a spike.
        leader, gap = self._standings(runs, closing | (~running & (runs.end <= End.STUCK)))
        # Along a bound a run never closes, but creeps after a leader that it already ties with.
        trailing = running & ~running[leader] & (gap < _TIE)
        joining = self._joining(runs, leader) & (closing | trailing) & (gap > 0)
        hopeless = _out_of_reach(gap, progress, closing) | _far_uphill(gap, progress)
        self.merged |= joining & ~hopeless
        runs.end[running & (joining | self._too_slow(runs, gap) | hopeless)] = End.DROPPED
        runs.end[_overtaken_by_a_spike(runs, gap)] = End.RUNNING
