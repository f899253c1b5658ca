"""Likelihood-ratio intervals: which ends to trace, from where, and how far."""

from __future__ import annotations

import numpy as np
from scipy import special

from pymc_lindley.answers.inference import Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.uncertainty import calibration, delta, extremes
from pymc_lindley.frequentist.uncertainty.ends import Ends, estimates, values_at
from pymc_lindley.model import cautions
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts

# A figure has no estimate if flat directions multiply its standard error by this much.
_UNDETERMINED = 30.0
# A bound at a level this close to one half, as a normal quantile, is the estimate.
_NO_WIDTH = 0.02
# These find the laws that end last and start first: a multiple of the oldest age, and a share.
_FAR, _EARLY = 1e60, 1e-6
# Runs start these shares of the way to the delta method's end, which may be off the valley.
_FIRST_MOVES = np.array([[1.0], [0.1]])
# No more than this many open ends lend their places to the others as starts.
_WITNESSES = 4


class Region:
    """The parameters that the likelihood ratio does not reject, with or without calibration."""

    def __init__(
        self, likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes, *, calibrated: bool
    ) -> None:
        self.likelihood, self.verdicts, self.data = likelihood, verdicts, data
        self.calibrated = calibrated
        self.modified = None
        if calibrated and calibration.ModifiedRoot.applies(likelihood, verdicts, data):
            self.modified = calibration.ModifiedRoot(likelihood, verdicts, data)

    @property
    def method(self) -> str:
        """The name of the intervals."""
        return "calibrated likelihood ratio" if self.calibrated else "plain likelihood ratio"

    def _critical(self, normal: np.ndarray, at_edge: np.ndarray) -> np.ndarray:
        if not self.calibrated:
            return normal
        parameters = self.likelihood.size - int(self.verdicts.redundancy[0])
        root = calibration.student_root(normal, calibration.failures_seen(self.data), parameters)
        at_edge = at_edge | self.verdicts.nonsmooth[0]
        return np.where(at_edge, np.maximum(root, calibration.edge_root(normal)), root)

    def _landmarks(self, ends: Ends, critical: np.ndarray) -> np.ndarray:
        """Return, for each end, the laws in the region with the most extreme tails."""
        (rows, row), found = np.unique(ends.row, return_inverse=True), []
        far = _FAR * max(cautions.Ages.of(self.data).oldest, 1.0)
        spec, designs = ends.target.spec, ends.target.designs
        for name, at in (("cumulative_hazard", far), ("quantile", _EARLY)):
            tail = Quantity(spec=spec, designs=designs, name=name, at=np.array([at]))
            signs = np.tile([-1.0, 1.0], len(rows))
            probes = Ends(self.likelihood, tail, rows.repeat(2), 0 * rows.repeat(2), signs)
            traced = self._trace(probes, np.full(len(probes), critical.max()), probing=True)
            found.append(traced.coords.reshape(len(rows), 2, -1)[row])
        return np.hstack(found)

    def _trace(
        self,
        ends: Ends,
        critical: np.ndarray,
        recalibrate: extremes.Recalibrate | None = None,
        *,
        probing: bool = False,
    ) -> extremes.Traced:
        count, best, target = len(ends), self.verdicts.runs.coords, ends.target
        estimate = ends(np.broadcast_to(best, (count, *best.shape)))[:, 0]
        move, se = extremes.first_guess(ends, self.verdicts)
        se = np.where(se > 0, se, 1.0)
        centre, others = estimate + critical * se, extremes.other_starts(ends, self.verdicts)
        near = best + _FIRST_MOVES * (critical[:, None] * move)[:, None]
        guesses = np.hstack([near, np.broadcast_to(others, (count, *others.shape))])
        reach = np.zeros(count) + target.reach(self.likelihood.data, ends.point, estimate, se)
        lost, infinite = ~np.isfinite(estimate), np.zeros(count, bool)
        if not probing and lost.any() and len(target.designs) == len(target.spec.effects):
            # The estimate gives no slope to follow, but some other plausible law may.
            marks = self._landmarks(ends, critical)
            values = np.fmax(ends(marks), -np.inf)
            farthest = marks[np.arange(count), values.argmax(axis=1)]
            guesses[lost], centre[lost] = farthest[lost, None], values.max(axis=1)[lost]
            infinite = np.isinf(centre)
        held, scale = np.full(count, target.is_local), critical * se
        pursuit = extremes.Pursuit(ends, self.verdicts, critical, centre, scale, reach, held)
        traced = pursuit.trace(guesses, recalibrate)
        witnesses = traced.coords[traced.value == np.inf][:_WITNESSES]
        escaped = np.flatnonzero(pursuit.held & ~held & np.isfinite(traced.value))
        if len(witnesses) and len(escaped):
            # An open end has found a far part of the region, which may carry these ends too.
            where = traced.value[escaped], scale[escaped], reach[escaped], held[escaped]
            again = extremes.Pursuit(
                ends[escaped], self.verdicts, pursuit.critical[escaped], *where
            )
            second = again.trace(np.broadcast_to(witnesses, (len(escaped), *witnesses.shape)))
            further = second.value > traced.value[escaped]
            for own, other in zip(traced, second, strict=True):
                own[escaped[further]] = other[further]
        if target.cost > 1 and (finite := np.isfinite(traced.value)).any():
            there, spots = ends[finite], traced.coords[finite, None]
            traced.value[finite] += (there(spots, exact=True) - there(spots))[:, 0]
        traced.value[infinite], traced.unsure[infinite] = centre[infinite], False
        return traced

    def _may_lack_mean(self, ends: Ends, critical: np.ndarray) -> np.ndarray:
        """Tell for which upper ends the region holds a law with no mean."""
        upper = ends.sign > 0
        if not (ends.target.needs_tail and upper.any()):
            return np.zeros(len(ends), bool)
        index = delta.tail_index(ends.target).whole(estimates(self.likelihood, self.verdicts))
        if np.isinf(index).all():
            return np.zeros(len(ends), bool)
        return upper & (ends(self._landmarks(ends, critical)) == np.inf).any(axis=1)

    def _found(self, ends: Ends, normal: np.ndarray, at_edge: np.ndarray) -> extremes.Traced:
        """Return the signed ends for the normal quantiles `normal`."""
        best = np.repeat(self.verdicts.runs.coords, len(ends), axis=0)
        found = extremes.Traced(np.full(len(ends), np.inf), best, np.zeros(len(ends), bool))
        critical = self._critical(normal, at_edge)
        closed = ~self._may_lack_mean(ends, critical)
        normal, critical, modified = normal[closed], critical[closed], self.modified

        def recalibrate(which: np.ndarray, spot: extremes.Spot) -> np.ndarray:
            root = np.nan if modified is None else modified.critical(normal[which], spot)
            return np.where(np.isnan(root), critical[which], root)

        if closed.any():
            traced = self._trace(ends[closed], critical, recalibrate)
            found.value[closed], found.coords[closed], found.unsure[closed] = traced
        if modified is not None and (again := found.unsure[closed]).any():
            # The correction did not settle, so the calibration that needs none takes over.
            unsure = found.unsure.copy()
            traced = self._trace(ends[unsure], critical[again])
            found.value[unsure] = np.fmax(found.value[unsure], traced.value)
            found.coords[unsure], found.unsure[unsure] = traced.coords, traced.unsure
        return found

    @np.errstate(all="ignore")
    def interval(self, target: Target, points: np.ndarray | None = None) -> Interval:
        """Return the linked interval of `target`, at all its points or those numbered `points`."""
        estimate, se = delta.linearised(self.likelihood, self.verdicts, target)
        linked = np.array([estimate, estimate, estimate])
        end, row, point = np.indices((2, *estimate.shape)).reshape(3, -1)
        normal = special.ndtri(target.shares)[end]
        sign, value = np.sign(normal), estimate[row, point]
        wanted = np.isfinite(normal) & (np.abs(normal) > _NO_WIDTH) & (sign * value < np.inf)
        wanted &= np.isfinite(value) | ~target.by_definition[point]
        if points is not None:
            wanted &= np.isin(point, points)
        ends = Ends(self.likelihood, target, row, point, sign)[wanted]
        if not len(ends):
            return Interval(linked, self.method)
        figure, irregular = (ends.row, ends.point), self.verdicts.status[0] != "converged"
        firm_se = extremes.first_guess(ends, self.verdicts)[1]
        loose = (se[figure] > _UNDETERMINED * firm_se) & irregular
        found = self._found(ends, np.abs(normal[wanted]), loose)
        outermost = np.maximum(found.value, ends.sign * estimate[figure])
        linked[1 + end[wanted], *figure] = ends.sign * outermost
        undetermined, unsure = np.zeros((2, *estimate.shape), bool)
        np.logical_or.at(undetermined, figure, loose)
        if target.measure == "age" and irregular:
            reach = target.reach(self.likelihood.data, point, estimate, se)
            undetermined |= np.isfinite(estimate) & (estimate > reach)
        np.logical_or.at(unsure, figure, found.unsure)
        notes = _doubts(target, undetermined, unsure)
        if (closed := np.isfinite(found.value)).any():
            notes += target.notes_at_ends(values_at(self.likelihood, found.coords[closed]))
        linked[0] = np.where(undetermined, _limit(linked, target.side), estimate)
        return Interval(linked, self.method, notes)


def _limit(linked: np.ndarray, side: str) -> np.ndarray:
    """Return where an estimate was running to, if just one end is open; else the estimate."""
    estimate, lower, upper = linked
    open_below, open_above = lower == -np.inf, upper == np.inf
    if side == "lower":
        open_above = ~open_below
    elif side == "upper":
        open_below = ~open_above
    return np.where(open_below == open_above, estimate, np.where(open_above, np.inf, -np.inf))


def _doubts(target: Target, undetermined: np.ndarray, unsure: np.ndarray) -> list[str]:
    doubts: list[str] = []
    if undetermined.any():
        text = (
            f"The data give no estimate of {target.subject(undetermined)}, which moves without "
            "changing the likelihood. Use the bounds."
        )
        doubts.append(cautions.doubt("no estimate", text))
    if unsure.any():
        text = (
            f"An end of the interval for {target.subject(unsure)} could not be traced in full, "
            "and may lie further out."
        )
        doubts.append(cautions.doubt("unsure end", text))
    return doubts
