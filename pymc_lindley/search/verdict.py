"""From the search's best runs to estimates, standard errors and a verdict."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from pymc_lindley.search import starts
from pymc_lindley.search.coordinates import LOG_WALL
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import End, Runs, principal_axes
from pymc_lindley.search.rounds import search

STATUSES = ("converged", "boundary", "unidentified", "unbounded", "failed")
# The verdicts that come with a usable curve and likelihood.
RANKED = STATUSES[:3]

MEANINGS = {
    "converged": "The likelihood has a proper maximum; the estimates and their errors hold.",
    "boundary": "The likelihood keeps rising as some parameters run to a limit. The fitted curve "
    "and its AIC hold, but those parameters have no estimate.",
    "unidentified": "Different parameter values give the same curve. The curve and its AIC hold, "
    "but the data cannot tell those parameters apart.",
    "unbounded": "The density collapses into a spike on an observation, so the likelihood is "
    "meaningless and the model is not ranked.",
    "failed": "No fit was found, and the model is not ranked.",
}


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
    cliff : ndarray
        Whether the limit's support ends on an observation.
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
    cliff: np.ndarray
    redundancy: np.ndarray

    @property
    def se(self) -> np.ndarray:
        """The standard errors on the natural scale."""
        return self.unit * np.sqrt(np.diagonal(self.relative_cov, axis1=1, axis2=2))


def _redundancy(likelihood: Likelihood, sample: int) -> int:
    """Count the directions that change nothing the sample observes, at ordinary points."""
    data, free = likelihood.data, len(likelihood.spec.free)
    which = np.full(2, sample)
    u = 0.2 * starts.scattered(likelihood.spec, 1, 2)
    point = likelihood.point(starts.calibrated(likelihood, u, which, None), which, jets=True)
    columns = []
    for kind in (None, "exact"):
        known = data.distinct(sample, kind)
        known = known[np.linspace(0, len(known) - 1, min(len(known), 40)).astype(int)]
        reading = point.walk(np.tile(np.append(data.centre[sample], known), (2, 1)))
        jet = reading.logpdf() if kind else reading.level().value
        zeros = np.zeros((2, len(known) + 1))
        columns.append(np.stack([jet.first.get(j, 0.0) + zeros for j in range(free)], -1)[:, 1:])
    table = np.concatenate(columns, axis=1)
    table = np.nan_to_num(table / np.abs(table).max(axis=2, keepdims=True))
    return free - int(np.linalg.matrix_rank(table, tol=1e-9).max())


@np.errstate(all="ignore")
def assess(likelihood: Likelihood, runs: Runs) -> Verdicts:
    """Judge the best run of each sample."""
    spec, samples = likelihood.spec, np.arange(len(runs.u))
    walled = runs.penalty > 0
    found = (runs.end <= End.DROPPED) & likelihood.data.informative
    regular = (runs.end == End.STATIONARY) & ~walled
    hessian = np.where(found[:, None, None], runs.hessian, np.eye(likelihood.size))
    if (rows := np.flatnonzero(walled & found)).size:
        hessian[rows] = dataclasses.replace(likelihood, walls=False)(runs.u[rows], rows)[2]
    axes, curvature = principal_axes(hessian)
    limit = np.maximum(np.abs(curvature).min(axis=1), np.where(walled, 1e-3, 1e-4))
    flat = (curvature <= limit[:, None]) & ~regular[:, None]

    point = likelihood.point(runs.u, samples, jets=True)
    values, logged = point.natural(), [spec.domain(name).link == "log" for name in spec.names]
    value_moves, link_moves = (jacobian @ axes for jacobian in point.jacobians())
    variance = np.where(flat, 0.0, 1 / curvature)[:, None]
    cov = (value_moves * variance) @ value_moves.mT
    travelled = np.where(flat, (runs.u[:, None] @ axes)[:, 0], 0.0)
    drift = np.vecdot(link_moves, travelled[:, None])
    slack = np.where(flat, 1 / np.maximum(np.abs(curvature), 1e-8), 0.0)[:, None]
    loose = (np.abs(drift) > 0.3) | (np.vecdot(link_moves**2, slack) > 0.25)
    # A shape this steep cuts the support off at an observation, and no curvature means much.
    cliff = (np.abs(runs.u[:, starts.shapes(spec)]) > 10).any(axis=1) & ~regular
    if (several := (flat.sum(axis=1) > 1) | cliff).any():
        # Among several flat directions, only the distance from the origin shows which were taken.
        moved = np.log(values / likelihood.point(np.zeros_like(runs.u), samples).natural())
        drift = np.where(several[:, None] & logged, np.where(np.abs(moved) > 4, moved, 0.0), drift)
        loose |= cliff[:, None] & logged & (drift != 0)
    void = loose | (cliff | ~found)[:, None]
    cov[void[:, None] | void[..., None]] = np.nan

    redundancy = np.zeros(len(samples), int)
    if len(irregular := np.flatnonzero(found & ~regular)):
        # In a remote unit a family without a scale is numerically its own limit.
        centred = Likelihood(spec, likelihood.data.recentred())
        redundancy[irregular] = [_redundancy(centred, int(sample)) for sample in irregular]
    # A run that neither settled nor went anywhere has simply failed.
    settled = (runs.end == End.LEVEL) | walled | spec.tied | (np.abs(runs.u).max(axis=1) > 5)
    status = np.select(
        [
            (runs.end == End.SPIKE) & likelihood.data.informative,
            ~found,
            regular,
            (runs.end == End.LEVEL) & ~walled & (flat.sum(axis=1) <= redundancy),
            settled,
        ],
        ["unbounded", "failed", "converged", "unidentified", "boundary"],
        "failed",
    ).astype("U12")
    usable = np.isin(status, RANKED)
    cov[~usable] = np.nan
    values[status == "failed"] = np.nan
    return Verdicts(
        runs,
        status,
        np.where(usable, runs.value - runs.penalty, np.nan),
        values,
        cov,
        np.where(logged, values, 1.0),
        loose,
        np.where(loose, drift, 0.0),
        cliff,
        redundancy,
    )


@np.errstate(all="ignore")
def overflows(likelihood: Likelihood, verdicts: Verdicts) -> bool:
    """Tell whether a boundary is only where doubles end, well short of the best fit."""
    spec = likelihood.spec
    if not (verdicts.status[0] == "boundary" and verdicts.runs.penalty[0] > 0):
        return False
    logged = [spec.domain(name).link == "log" for name in spec.names]
    excess = np.abs(np.log(verdicts.values[0, logged])).max(initial=0.0) - LOG_WALL
    # The slope against the wall, times the distance covered, is about what remains to gain.
    if 2 * excess * LOG_WALL > 2:
        return True
    if not (spec.family.has_scale or spec.effects):
        return False
    effects = [
        dataclasses.replace(e, matrix=e.matrix - e.mean, mean=0 * e.mean) for e in spec.effects
    ]
    centred = Likelihood(
        dataclasses.replace(spec, effects=tuple(effects)), likelihood.data.recentred()
    )
    best = search(centred)
    gain = verdicts.nll[0] - best.value[0]
    return bool(best.end[0] == End.STATIONARY and best.penalty[0] == 0 and gain > 1e-3)


@np.errstate(all="ignore")
def settle_on_edges(likelihood: Likelihood, verdicts: Verdicts) -> None:
    """Move estimates that approach a closed edge of their domain onto it."""
    spec = likelihood.spec
    for j, name in enumerate(spec.free):
        if spec.domain(name).closed and verdicts.drift[0, j] and verdicts.status[0] == "boundary":
            values = verdicts.values.copy()
            others = spec.family.chain.siblings(name, dict(zip(spec.names, values[0], strict=True)))
            values[0, j] = spec.domain(name).bounds(others)[int(verdicts.drift[0, j] > 0)]
            nll, _, _, penalty = likelihood(verdicts.runs.u, np.zeros(1, int), values, jets=False)
            if np.isfinite(values[0, j]) and nll - penalty < verdicts.nll + 1e-7:
                verdicts.values, verdicts.nll = values, nll - penalty
