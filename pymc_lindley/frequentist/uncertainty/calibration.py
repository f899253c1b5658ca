"""How large the root of a likelihood ratio must be for an interval to cover.

With few failures the signed root is neither centred nor standard normal, so the plain interval
is short and lopsided. There are three remedies, none of them random.

* For a regular fit of one or two parameters, with any covariates, Barndorff-Nielsen's modified
  root ``r* = r + log(q / r) / r`` is close to standard normal in each tail.
* Where ``q`` would be unstable or undefined, the root is given the law that it has in a normal
  linear model with as many observations as there are failures, and as many parameters.
* Where the likelihood is highest at an edge, because a group has no failures or the support
  ends on an observation, the loss in log-likelihood is at worst a standard exponential.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.uncertainty.ends import STEP, steps, values_at
from pymc_lindley.frequentist.uncertainty.extremes import Spot
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.targets import laws_where_valid
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts

# With more parameters than this, few failures leave the information nearly singular.
_MODIFIED_PARAMETERS = 2
# The modified root passes over every row many times, which beyond this takes too long.
_MODIFIED_ROWS = 20_000
# Points times rows in one pass, to bound the memory.
_PASS = 100_000
# A correction that leaves these multiples of the normal quantile has outrun its expansion.
_LEAST_ROOT, _MOST_ROOT = 0.4, 2.5
# Where the number of failures is random, the correction is itself estimated from them. For each
# failure beyond the number of parameters, it may take the first share off the normal quantile, or
# add the second.
_EARNED_LESS, _EARNED_MORE = 0.1, 1.0


def failures_seen(data: Lifetimes) -> float:
    """Return the failures, or the units known to have lasted a while if those are fewer."""
    return float(min(data.failures, data.weight.sum() - data.counts()["left"]))


def student_root(normal: np.ndarray, failures: float, parameters: int) -> np.ndarray:
    """Return the root that has the tail area of the quantile `normal` in a normal linear model."""
    degrees = max(failures - parameters + 1, 1.0)
    student = special.stdtrit(degrees, special.ndtr(normal))
    return np.sqrt((degrees + parameters - 1) * np.log1p(student**2 / degrees))


def edge_root(normal: np.ndarray) -> np.ndarray:
    """Return the root at which the likelihood ratio equals the tail area of `normal`."""
    return np.sqrt(-2 * special.log_ndtr(-normal))


def _stopped_by_failures(data: Lifetimes) -> bool:
    """Tell whether every unit left at a failure, as in a complete or a Type-II sample."""
    exact = data.lower == data.upper
    withdrawn = (data.upper == np.inf) & np.isin(data.lower, data.lower[exact])
    return data.entry is None and data.cutoff is None and bool((exact | withdrawn).all())


class ModifiedRoot:
    """Barndorff-Nielsen's correction of the signed root.

    It needs the derivative of the log-likelihood as the *data* move with each parameter, which
    serves as a canonical parameter. Where failures stopped the test, the times move along their
    quantiles (Fraser, Reid and Wu). Otherwise the number of failures is itself random, and each
    row's weight moves with its score (Severini), which needs no model of the censoring.
    """

    @staticmethod
    def applies(likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> bool:
        """Tell whether the correction is stable and affordable for a fit."""
        simple = len(likelihood.spec.free) <= _MODIFIED_PARAMETERS
        return bool(simple and verdicts.status[0] == "converged" and len(data) <= _MODIFIED_ROWS)

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes) -> None:
        self.likelihood, self._data = likelihood, data
        best, hessian = verdicts.runs.coords, verdicts.runs.hessian
        self._steps = steps(hessian)[0]
        self._least, self._most = _LEAST_ROOT, _MOST_ROOT
        self._response: Callable[[Frozen], np.ndarray]
        if _stopped_by_failures(data):
            self._response = lambda law: self._in_position(self._row_terms, law)
            moves = self._expand(lambda law: self._level(law, data.lower), best)[1]
            moves = moves / self._expand(lambda law: self._in_position(self._level, law), best)[0]
        else:
            self._response = lambda law: log_likelihoods(law, data)
            moves = self._expand(self._response, best)[1]
            spare = max(failures_seen(data) - likelihood.size, 0.0)
            self._least = max(1 - _EARNED_LESS * spare, _LEAST_ROOT)
            self._most = min(1 + _EARNED_MORE * spare, _MOST_ROOT)
        self._moves = np.where(data.weight > 0, moves[0] * data.weight, 0.0).T
        self._at_best, slopes = self._canonical(best)
        self._log_unit = np.linalg.slogdet(hessian)[1] / 2 - np.linalg.slogdet(slopes)[1]

    @staticmethod
    def _level(law: Frozen, time: np.ndarray) -> np.ndarray:
        return law.logcdf(time) - law.logsf(time)

    def _row_terms(self, law: Frozen, time: np.ndarray) -> np.ndarray:
        return np.where(self._data.upper < np.inf, law.logpdf(time), law.logsf(time))

    def _in_position(self, function: Callable[..., np.ndarray], law: Frozen) -> np.ndarray:
        """Return the change of ``function(law, times)`` as all the positions move a little."""
        chain, step = law.family.chain, STEP * self.likelihood.data.spread[0]
        position = chain.position(self._data.lower)
        return function(law, chain.time(position + step)) - function(
            law, chain.time(position - step)
        )

    def _expand(
        self, function: Callable[[Frozen], np.ndarray], coords: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a function of each row and its gradient, by (point, coordinate, row)."""
        moves = np.diag(self._steps)
        trials = coords[:, None] + np.vstack([0 * moves[:1], moves, -moves])
        spec, at_trials = self.likelihood.spec, values_at(self.likelihood, trials)
        laws, exists = laws_where_valid(spec, at_trials, None)
        values = np.where(self._data.weight > 0, np.where(exists, function(laws), np.nan), 0.0)
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        return values[:, :1], (ahead - behind) / (2 * self._steps[:, None])

    def _canonical(self, coords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = []
        for part in np.array_split(coords, -(-len(coords) * len(self._data) // _PASS)):
            values, slopes = self._expand(self._response, part)
            found.append(np.hstack([values, slopes]) @ self._moves)
        both = np.vstack(found)
        return both[:, :1], both[:, 1:]

    def critical(self, normal: np.ndarray, spot: Spot) -> np.ndarray:
        """Return the roots at which the modified root is `normal`; NaN where it is undefined."""
        canonical, slopes = self._canonical(spot.coords)
        unit = spot.normal / np.linalg.norm(spot.normal, axis=1, keepdims=True)
        along = unit[:, None] * unit[..., None]
        across = np.eye(unit.shape[1]) - along
        # Each matrix keeps its part across the quantity's gradient and has the rest replaced.
        shifted = across @ slopes + unit[..., None] * (self._at_best - canonical)
        sign, nuisance = np.linalg.slogdet(across @ spot.curvature @ across + along)
        log_q = np.linalg.slogdet(shifted)[1] + self._log_unit - nuisance / 2
        root = normal - (log_q - np.log(spot.root)) / spot.root
        root = np.where((sign > 0) & np.isfinite(root), root, np.nan)
        return np.clip(root, self._least * normal, self._most * normal)
