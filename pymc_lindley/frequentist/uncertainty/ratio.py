"""Likelihood-ratio bands: which ends to trace, from where, and how far."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.uncertainty import calibration, delta, extremes
from pymc_lindley.frequentist.uncertainty.targets import Band, Targets
from pymc_lindley.model.cautions import Ages, subject
from pymc_lindley.model.quantities import Request
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts

# An end counts as open a factor of 1e17 from the data, or on the whole line so many spreads.
_OPEN_LOG, _OPEN_SPREADS = 40.0, 1e4
# A quantity has no estimate if flat directions multiply its standard error by this much.
_UNDETERMINED = 100.0
# A bound at a level this close to one half, as a normal quantile, is the estimate.
_NO_WIDTH = 0.02
# These find the laws that end last and start first: a multiple of the oldest age, and a share.
_FAR, _EARLY = 1e60, 1e-6
# Runs start these shares of the way to the delta method's end, which may be off the valley.
_FIRST_MOVES = np.array([[1.0], [0.1]])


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
        at_edge = at_edge | self.verdicts.cliff[0]
        return np.where(at_edge, np.maximum(root, calibration.edge_root(normal)), root)

    def _reach(self, request: Request) -> float:
        """Return the signed value from which an end counts as open."""
        centre, spread = self.likelihood.data.centre.item(), self.likelihood.data.spread.item()
        if request.spec.family.chain.whole_line:
            linear = request.is_age and request.given is None
            typical = abs(centre) + _OPEN_SPREADS * spread if linear else abs(np.log(spread))
        else:
            typical = abs(centre)
        return typical + _OPEN_LOG

    def _landmarks(self, targets: Targets, critical: np.ndarray) -> np.ndarray:
        """Return, for each end, the laws in the region with the most extreme tails."""
        (rows, row), found = np.unique(targets.row, return_inverse=True), []
        far = _FAR * max(Ages.of(self.data).oldest, 1.0)
        for name, at in (("cumulative_hazard", far), ("quantile", _EARLY)):
            request = dataclasses.replace(targets.request, name=name, at=np.array([at]), given=None)
            signs = np.tile([-1.0, 1.0], len(rows))
            probes = Targets(self.likelihood, request, rows.repeat(2), 0 * rows.repeat(2), signs)
            ends = self._trace(probes, np.full(len(probes), critical.max()), probing=True)
            found.append(ends.coords.reshape(len(rows), 2, -1)[row])
        return np.hstack(found)

    def _trace(
        self,
        targets: Targets,
        critical: np.ndarray,
        recalibrate: extremes.Recalibrate | None = None,
        *,
        probing: bool = False,
    ) -> extremes.Ends:
        count, best = len(targets), self.verdicts.runs.coords
        estimate = targets(np.broadcast_to(best, (count, *best.shape)))[:, 0]
        move, se = extremes.first_guess(targets, self.verdicts)
        scale = critical * np.where(se > 0, se, 1.0)
        centre, others = estimate + scale, extremes.other_starts(targets, self.verdicts)
        near = best + _FIRST_MOVES * (critical[:, None] * move)[:, None]
        guesses = np.hstack([near, np.broadcast_to(others, (count, *others.shape))])
        reach = self._reach(targets.request)
        lost, infinite = ~np.isfinite(estimate), np.zeros(count, bool)
        if not probing and lost.any():
            # The estimate gives no slope to follow, but some other plausible law may.
            marks = self._landmarks(targets, critical)
            values = np.fmax(targets(marks), -np.inf)
            farthest = marks[np.arange(count), values.argmax(axis=1)]
            guesses[lost], centre[lost] = farthest[lost, None], values.max(axis=1)[lost]
            infinite = np.isinf(centre)
        ends = extremes.trace(
            targets, self.verdicts, guesses, centre, scale, reach, critical, recalibrate
        )
        if targets.request.needs_quadrature and (finite := np.isfinite(ends.value)).any():
            there, spots = targets[finite], ends.coords[finite, None]
            ends.value[finite] += (there(spots, exact=True) - there(spots))[:, 0]
        ends.value[infinite], ends.unsure[infinite] = centre[infinite], False
        return ends

    def _may_lack_mean(self, targets: Targets, critical: np.ndarray) -> np.ndarray:
        """Tell for which upper ends the region holds a law with no mean."""
        upper = targets.sign > 0
        if not (targets.request.needs_tail and upper.any()):
            return np.zeros(len(targets), bool)
        if np.isinf(delta.fitted_laws(self.verdicts, targets.request).tail_index()).all():
            return np.zeros(len(targets), bool)
        return upper & (targets(self._landmarks(targets, critical)) == np.inf).any(axis=1)

    def _ends(
        self, targets: Targets, normal: np.ndarray, at_edge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the signed ends for the normal quantiles `normal`, and which are in doubt."""
        value, unsure = np.full(len(targets), np.inf), np.zeros(len(targets), bool)
        critical = self._critical(normal, at_edge)
        closed = ~self._may_lack_mean(targets, critical)
        normal, critical, modified = normal[closed], critical[closed], self.modified

        def recalibrate(ends: np.ndarray, spot: extremes.Spot) -> np.ndarray:
            root = np.nan if modified is None else modified.critical(normal[ends], spot)
            return np.where(np.isnan(root), critical[ends], root)

        if closed.any():
            value[closed], _, unsure[closed] = self._trace(targets[closed], critical, recalibrate)
        return value, unsure

    @np.errstate(all="ignore")
    def band(self, request: Request) -> Band:
        """Return the band of `request`."""
        estimate, se = delta.linearised(self.likelihood, self.verdicts, request)
        band = np.array([estimate, estimate, estimate])
        end, row, point = np.indices((2, *estimate.shape)).reshape(3, -1)
        normal = special.ndtri(request.shares)[end]
        sign, value = np.sign(normal), estimate[row, point]
        wanted = np.isfinite(normal) & (np.abs(normal) > _NO_WIDTH) & (sign * value < np.inf)
        wanted &= np.isfinite(value) | ~request.by_definition[point]
        targets = Targets(self.likelihood, request, row, point, sign)[wanted]
        if not len(targets):
            return Band(band, self.method, [])
        figure = targets.row, targets.point
        loose = se[figure] > _UNDETERMINED * extremes.first_guess(targets, self.verdicts)[1]
        loose &= self.verdicts.status[0] != "converged"
        value, in_doubt = self._ends(targets, np.abs(normal[wanted]), loose)
        value = np.maximum(value, targets.sign * estimate[figure])
        band[1 + end[wanted], *figure] = targets.sign * value
        undetermined, unsure = np.zeros((2, *estimate.shape), bool)
        np.logical_or.at(undetermined, figure, loose)
        if request.is_age and self.verdicts.status[0] != "converged":
            undetermined |= np.isfinite(estimate) & (estimate > self._reach(request))
        np.logical_or.at(unsure, figure, in_doubt)
        return Band(band, self.method, _doubts(request, undetermined, unsure))


def _doubts(request: Request, undetermined: np.ndarray, unsure: np.ndarray) -> list[str]:
    doubts = []
    if undetermined.any():
        doubts.append(
            f"The data give no estimate of {subject(request, undetermined)}: the figure is only "
            "where the search stopped. Use the bounds."
        )
    if unsure.any():
        doubts.append(
            f"An end of the interval for {subject(request, unsure)} could not be traced in full, "
            "and may lie further out."
        )
    return doubts
