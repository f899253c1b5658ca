"""From the search's best runs to estimates, standard errors and a verdict."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from pymc_lindley.model.specification import Specification
from pymc_lindley.search import component_verdicts, components, concave, spikes, starts
from pymc_lindley.search.coordinates import LOG_BOUND
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, End, Runs, principal_axes
from pymc_lindley.search.routes import search

STATUSES = ("converged", "boundary", "unidentified", "unbounded", "failed")
# The verdicts that come with a usable curve and likelihood.
RANKED = STATUSES[:3]

MEANINGS = {
    "converged": "The likelihood has a proper maximum. Whether the model fits the data is another "
    "question.",
    "boundary": "The likelihood keeps rising as some parameters run to a limit. The AIC is that of "
    "the limit, and those parameters have no estimate.",
    "unidentified": "Different parameter values fit the data equally well. The AIC holds, but the "
    "data cannot tell those parameters apart.",
    "unbounded": "The density collapses into a spike on an observation, so the likelihood is "
    "meaningless and the model is not ranked.",
    "failed": "No fit was found, and the model is not ranked.",
}

# Away from a regular maximum, an axis with less curvature is flat. A penalty bends it a little.
_FLAT_AXIS, _FLAT_AXIS_AT_BOUND = 1e-4, 1e-3
# A parameter has no estimate if the flat axes have moved its link this far, or leave it this
# variance.
_LOOSE_DRIFT, _LOOSE_VARIANCE = 0.3, 0.25
# A shape coordinate this large cuts the support off within 1e-4 of the sample's spread.
_CUTTING_SHAPE = 10.0
# A parameter whose log has moved this far from its typical value is on its way to a limit.
_FAR_MOVE = 4.0
# A run that stops nearer the origin than this, without settling, has found no limit.
_NOWHERE = 5.0
# Redundancy is the rank that is missing from the derivatives at so many positions, at two points
# this fraction of the way out to the scattered starts. Singular values below the last are zero.
_RANK_POSITIONS, _ORDINARY, _RANK_TOLERANCE = 40, 0.2, 1e-9
# A bound that withholds this much log-likelihood, or a unit that withholds that much, hides a fit.
_BOUND_COST, _UNIT_COST = 2.0, 1e-3
# An estimate moves onto a closed edge unless that costs more than rounding.
_EDGE_COST = 1e-7
# A smaller penalty comes from a run that only grazes a bound.
_PRESSING = 1e-14


@dataclass
class Verdicts:
    """One fit per sample; arrays have the sample first.

    Attributes
    ----------
    values : ndarray
    relative_cov : ndarray
        Covariance, of the logarithm for a parameter with a log link, where it cannot overflow.
    unit : ndarray
        What turns `relative_cov` into the natural scale.
    loose : ndarray
        Parameters that move along a flat direction.
    drift : ndarray
        How far and which way each link has run towards a limit; 0 if it has not.
    nonsmooth : ndarray
        Whether the support ends, or the density has a corner, on observations. Curvature then
        gives no standard errors, and the status is not ``converged``.
    redundancy : ndarray
        The number of directions that never change the likelihood.
    """

    runs: Runs
    status: np.ndarray
    nll: np.ndarray
    values: np.ndarray
    relative_cov: np.ndarray
    unit: np.ndarray
    loose: np.ndarray
    drift: np.ndarray
    nonsmooth: np.ndarray
    redundancy: np.ndarray

    def __getitem__(self, samples: np.ndarray | slice) -> Verdicts:
        return Verdicts(*(getattr(self, f.name)[samples] for f in dataclasses.fields(self)))

    @property
    def se(self) -> np.ndarray:
        """The standard errors on the natural scale."""
        return self.unit * np.sqrt(np.diagonal(self.relative_cov, axis1=1, axis2=2))

    @property
    def at_bound(self) -> np.ndarray:
        """Whether the fit is stuck at a bound: still rising where double precision ends."""
        return (self.status == "boundary") & (self.runs.penalty > _PRESSING)


def _redundancy(likelihood: Likelihood, sample: int) -> int:
    """Count the directions that change nothing the sample observes, at ordinary points."""
    data, free = likelihood.data, len(likelihood.spec.free)
    which = np.full(2, sample)
    coords = _ORDINARY * starts.scattered(likelihood.spec, 1, 2)
    point = likelihood.point(starts.calibrated(likelihood, coords, which, None), which, jets=True)
    slopes = []
    for kind in (None, "exact"):
        known = data.distinct(sample, kind)
        known = known[np.linspace(0, len(known) - 1, min(len(known), _RANK_POSITIONS)).astype(int)]
        reading = point.walk(np.tile(np.append(data.centre[sample], known), (2, 1)))
        jet = reading.logpdf() if kind else reading.level().value
        zeros = np.zeros((2, len(known) + 1))
        slopes.append(np.stack([jet.first.get(j, 0.0) + zeros for j in range(free)], -1)[:, 1:])
    table = np.concatenate(slopes, axis=1)
    table = np.nan_to_num(table / np.abs(table).max(axis=2, keepdims=True))
    return free - int(np.linalg.matrix_rank(table, tol=_RANK_TOLERANCE).max())


def _logged(spec: Specification) -> np.ndarray:
    return np.array([spec.domain(name).link == "log" for name in spec.names])


def unpenalised_hessian(likelihood: Likelihood, runs: Runs) -> np.ndarray:
    """Return the curvature that the data alone give to each sample's run."""
    hessian = runs.hessian.copy()
    if (rows := np.flatnonzero((runs.penalty > 0) & (runs.end <= End.DROPPED))).size:
        unpenalised = dataclasses.replace(likelihood.compact, penalised=False)
        hessian[rows] = unpenalised(runs.coords[rows], rows)[2]
    return hessian


class _Axes:
    """The principal axes of each sample's Hessian, without the penalty, and which are flat."""

    def __init__(
        self, likelihood: Likelihood, runs: Runs, found: np.ndarray, regular: np.ndarray
    ) -> None:
        penalised = runs.penalty > 0
        hessian = unpenalised_hessian(likelihood, runs)
        hessian[~found] = np.eye(likelihood.size)
        self.axes, self.curvature = principal_axes(hessian)
        limit = np.where(penalised, _FLAT_AXIS_AT_BOUND, _FLAT_AXIS)
        # A run that is at no regular maximum has at least one flat axis.
        limit = np.maximum(np.abs(self.curvature).min(axis=1), limit)
        self.flat = (self.curvature <= limit[:, None]) & ~regular[:, None]

    def covariance(self, jacobian: np.ndarray) -> np.ndarray:
        """Return the covariance that the curved axes give to functions with this Jacobian."""
        moves = jacobian @ self.axes
        return (moves * np.where(self.flat, 0.0, 1 / self.curvature)[:, None]) @ moves.mT

    def drift(self, jacobian: np.ndarray, coords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how far the flat axes have moved each link, and whether they leave it loose."""
        moves = jacobian @ self.axes
        travelled = np.where(self.flat, (coords[:, None] @ self.axes)[:, 0], 0.0)
        drift = np.vecdot(moves, travelled[:, None])
        slack = np.where(self.flat, 1 / np.maximum(np.abs(self.curvature), FLAT), 0.0)[:, None]
        return drift, (np.abs(drift) > _LOOSE_DRIFT) | (
            np.vecdot(moves**2, slack) > _LOOSE_VARIANCE
        )


def _steep(spec: Specification, runs: Runs) -> np.ndarray:
    """Tell where a shape is so steep that it cuts the support off, and no curvature means much."""
    return (np.abs(runs.coords[:, starts.shapes(spec)]) > _CUTTING_SHAPE).any(axis=1)


def _is_nonsmooth(
    likelihood: Likelihood, runs: Runs, found: np.ndarray, regular: np.ndarray
) -> np.ndarray:
    """Tell where a few rows on an edge of the density supply the curvature."""
    spec, nonsmooth = likelihood.spec, np.zeros(len(found), bool)
    # At a regular maximum it takes covariates to line rows up on an edge, and a family with one.
    flexible = bool(spec.effects) and not concave.applies(likelihood)
    if len(samples := np.flatnonzero(found & (~regular | flexible))):
        data = likelihood.compact if likelihood.data.groups_closely else likelihood
        rows = spikes.rows_on_edges(data, runs.coords[samples], samples)
        # A narrow component that many rows share is a regular maximum like any other.
        nonsmooth[samples] = (rows > 0) & (~regular[samples] | (rows <= likelihood.size))
    return nonsmooth


def _far_moves(likelihood: Likelihood, values: np.ndarray) -> np.ndarray:
    """Return the log of each value over its typical one, or 0 where that is no long way."""
    typical = likelihood.point(np.zeros_like(values), np.arange(len(values))).natural()
    moved = np.log(values / typical)
    return np.where(np.abs(moved) > _FAR_MOVE, moved, 0.0)


def _redundancies(likelihood: Likelihood, irregular: np.ndarray) -> np.ndarray:
    redundancy = np.zeros(len(irregular), int)
    if len(samples := np.flatnonzero(irregular)):
        # In a remote unit a family without a scale is numerically its own limit.
        centred = Likelihood(likelihood.spec, likelihood.data.compact.recentred())
        redundancy[samples] = [_redundancy(centred, int(sample)) for sample in samples]
    return redundancy


def _status(
    likelihood: Likelihood, runs: Runs, found: np.ndarray, regular: np.ndarray, rises: np.ndarray
) -> np.ndarray:
    """Name each run's end; `rises` tells where it has more flat axes than redundant ones."""
    penalised, level = runs.penalty > 0, runs.end == End.LEVEL
    status = np.full(len(found), "failed", "U12")
    # Later lines override earlier ones. A run that neither settled nor went anywhere has failed.
    status[level | penalised | likelihood.spec.tied | (runs.distance() > _NOWHERE)] = "boundary"
    status[level & ~penalised & ~rises] = "unidentified"
    status[regular] = "converged"
    status[~found] = "failed"
    status[(runs.end == End.SPIKE) & likelihood.data.informative] = "unbounded"
    return status


@np.errstate(all="ignore")
def assess(likelihood: Likelihood, runs: Runs) -> Verdicts:
    """Judge the best run of each sample."""
    runs = components.in_order(likelihood, runs)
    spec, logged = likelihood.spec, _logged(likelihood.spec)
    found = (runs.end <= End.DROPPED) & likelihood.data.informative
    regular = (runs.end == End.STATIONARY) & ~(runs.penalty > 0)
    axes = _Axes(likelihood, runs, found, regular)
    point = likelihood.point(runs.coords, np.arange(len(found)), jets=True)
    values, (value_jacobian, link_jacobian) = point.natural(), point.jacobians()
    cov = axes.covariance(value_jacobian)
    drift, loose = np.zeros(values.shape), np.zeros(values.shape, bool)
    nonsmooth, flat_axes = _is_nonsmooth(likelihood, runs, found, regular), axes.flat.sum(axis=1)
    if not regular.all():
        drift, loose = axes.drift(link_jacobian, runs.coords)
        steep = _steep(spec, runs) & ~regular
        nonsmooth |= steep
        # Among several flat axes, or across a bound, only the distance covered shows the way taken.
        far = _far_moves(likelihood, values)
        unsure = ((flat_axes > 1) | steep)[:, None] | (far * drift < 0)
        drift = np.where(unsure & logged, far, drift)
        loose |= steep[:, None] & logged & (drift != 0)
        drift = np.where(loose, drift, 0.0)

    redundancy = _redundancies(likelihood, found & ~regular)
    status = _status(likelihood, runs, found, regular, flat_axes > redundancy)
    status[nonsmooth & regular] = "boundary"
    usable = (status != "failed") & (status != "unbounded")
    void = loose | (nonsmooth | ~usable)[:, None]
    cov[void[:, None] | void[..., None]] = np.nan
    values[status == "failed"] = np.nan
    nll, unit = np.where(usable, runs.value - runs.penalty, np.nan), np.where(logged, values, 1.0)
    return Verdicts(runs, status, nll, values, cov, unit, loose, drift, nonsmooth, redundancy)


@np.errstate(all="ignore")
def _overflows(likelihood: Likelihood, verdicts: Verdicts) -> bool:
    """Tell whether a boundary is only where doubles end, well short of the best fit."""
    spec = likelihood.spec
    if not (verdicts.status[0] == "boundary" and verdicts.runs.penalty[0] > 0):
        return False
    excess = np.abs(np.log(verdicts.values[0, _logged(spec)])).max(initial=0.0) - LOG_BOUND
    # The slope against the bound, times the distance covered, is about what remains to gain.
    if 2 * excess * LOG_BOUND > _BOUND_COST:
        return True
    if not (spec.family.has_scale or spec.effects):
        return False
    data = likelihood.data.compact if likelihood.data.groups_closely else likelihood.data
    centred = Likelihood(spec.centred(), data.recentred())
    value, _, _, penalty = centred(verdicts.runs.coords, np.zeros(1, int), jets=False)
    if penalty[0] > 0:  # the bound stands in every unit
        return False
    best = search(centred)
    gain = value[0] - best.value[0]
    return bool(best.end[0] == End.STATIONARY and best.penalty[0] == 0 and gain > _UNIT_COST)


@np.errstate(all="ignore")
def _settle_on_edges(likelihood: Likelihood, verdicts: Verdicts) -> None:
    """Move estimates that approach a closed edge of their domain onto it."""
    spec = likelihood.spec
    for j, name in enumerate(spec.free):
        if spec.domain(name).closed and verdicts.drift[0, j] and verdicts.status[0] == "boundary":
            values = verdicts.values.copy()
            others = spec.family.chain.siblings(name, dict(zip(spec.names, values[0], strict=True)))
            values[0, j] = spec.domain(name).bounds(others)[int(verdicts.drift[0, j] > 0)]
            nll, _, _, penalty = likelihood(
                verdicts.runs.coords, np.zeros(1, int), values, jets=False
            )
            if np.isfinite(values[0, j]) and nll - penalty < verdicts.nll + _EDGE_COST:
                verdicts.values[:], verdicts.nll[:] = values, nll - penalty
                # The edge is reached, so its bound holds nothing back.
                verdicts.runs.value[:], verdicts.runs.penalty[:] = nll, penalty


def conclude(likelihood: Likelihood, verdicts: Verdicts) -> None:
    """Finish the verdict of one sample in place, by checks that a replicate can do without."""
    if (simpler := component_verdicts.simplified(likelihood, verdicts.runs)) is not None:
        judged = assess(likelihood, simpler)
        for field in dataclasses.fields(verdicts):
            getattr(verdicts, field.name)[:] = getattr(judged, field.name)
    _settle_on_edges(likelihood, verdicts)
    if _overflows(likelihood, verdicts):
        verdicts.status[0] = "failed"
        verdicts.nll[:] = verdicts.values[:] = verdicts.relative_cov[:] = np.nan
