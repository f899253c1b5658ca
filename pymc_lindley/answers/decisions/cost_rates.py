"""The long-run cost of replacing a unit at an age T, for many laws at once.

Each replacement starts a like cycle, so the cost for each unit of time is a cycle's expected cost
over its expected length (Barlow and Proschan's age replacement). With S the survival function,
F = 1 - S and H the cumulative hazard:

===================  ==========================================================
A failed unit is     Cost rate
===================  ==========================================================
replaced             ``(planned S(T) + failure F(T)) / integral of S up to T``
minimally repaired   ``(planned + failure H(T)) / T``
===================  ==========================================================

Discounting at the rate d weights all that happens at the age t by ``exp(-d t)``, above the line
and below. The ratio is then the steady payment that has the same present value.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.frozen import Frozen

# Planned replacement pays if it saves more than this share. Less is lost in the quadrature.
LEAST_SAVING = 1e-6
# Panels end where the laws' log cumulative hazards reach these, closest where most units fail.
_LOG_HAZARDS = np.r_[-30:-12:3, -12:-4:1, -4:3.6:0.25]
# This many of the laws show where the panels belong.
_SAMPLED = 40
# Away from those ends, a panel is this much wider in log age than the one before.
_GROWTH, _FIRST_WIDTH = 1.4, 0.1
# No panel between those ends is wider than this in log age, unless that takes too many.
_WIDEST, _MOST_FILLED = 0.75, 60
# The log of the oldest age, which stands for never.
_NEVER = 690.0
# So little of a cycle passes before the first panel, in log age, that it can be left out.
_BEFORE = 25.0
# This many golden sections find the best age to a fraction of a percent.
_SECTIONS = 10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Costs(NamedTuple):
    """What a planned replacement and a failure cost, and what follows a failure."""

    planned: float
    failure: float
    discount: float = 0.0
    minimal_repair: bool = False


def _outwards(distance: float) -> np.ndarray:
    """Return the ends of ever wider panels that cover `distance`."""
    ends = np.cumsum(_FIRST_WIDTH * _GROWTH ** np.arange(30))
    return np.append(ends[ends < distance], distance)


@np.errstate(all="ignore")
def panel_ends(
    every_laws: Sequence[Frozen], shares: np.ndarray, costs: Costs, panels: int
) -> np.ndarray:
    """Return log ages that cut all time into panels, about `panels` of them where units fail."""
    marks = []
    for laws, share in zip(every_laws, shares, strict=True):
        size = int(np.prod(laws.shape))
        some = np.unique(np.linspace(0, size - 1, int(np.ceil(share * _SAMPLED))).astype(int))
        params = {k: np.broadcast_to(v, laws.shape).ravel()[some] for k, v in laws.params.items()}
        ages = Frozen(laws.family, params).inverse_cumulative_hazard(np.exp(_LOG_HAZARDS)[:, None])
        marks.append(np.log(ages).ravel())
    pooled = np.concatenate(marks)
    pooled = pooled[np.abs(pooled) < _NEVER - _BEFORE]
    if not len(pooled):
        pooled = np.zeros(1)
    ends = np.quantile(pooled, np.linspace(0, 1, panels + 1))
    low, high = np.quantile(pooled, [0.1, 0.99])
    filled = np.linspace(low, high, min(int((high - low) / _WIDEST) + 2, _MOST_FILLED))
    parts = [
        ends,
        filled,
        low - _outwards(low - ends[0] + _BEFORE),
        high + _outwards(_NEVER - high),
    ]
    if costs.discount:
        parts.append(np.r_[-_BEFORE:-5:2, -5:5:0.4] - np.log(costs.discount))
    return np.unique(np.concatenate(parts))


class CostRates:
    """The cost rates of `laws`, by Gauss's rule on panels of log age.

    Attributes
    ----------
    ends : ndarray
        The log ages at which the panels end.
    table : ndarray
        The cost rate at each of them, along a last axis that follows the laws' own.
    """

    def __init__(self, laws: Frozen, costs: Costs, ends: np.ndarray) -> None:
        self._laws = Frozen(laws.family, {k: v[..., None] for k, v in laws.params.items()})
        self._costs, self.ends = costs, ends
        flat = ends.reshape((1,) * len(laws.shape) + (-1,))
        state, within = self._panels(np.append(ends[0], ends[:-1]).reshape(flat.shape), flat)
        self._integrals = np.cumsum(within, axis=-1)
        self.table = self._rate(ends, state, self._integrals)

    @np.errstate(all="ignore")
    def _panels(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the state at the log ages `end`, and its integral over age from `start`.

        The state is the chance that the cycle still runs, and its failures so far; both are
        discounted.
        """
        half = (end - start) / 2
        age = np.exp(start + np.multiply.outer(np.append(1 + _NODES, 2.0), half))
        hazard, worth = self._laws.cumulative_hazard(age), np.exp(-self._costs.discount * age)
        if self._costs.minimal_repair:
            state = np.stack([np.ones(hazard.shape), hazard])
        else:
            state = np.stack([np.exp(-hazard), -np.expm1(-hazard)])
        if self._costs.discount:
            state = np.where(worth > 0, worth * state, 0.0)
        areas = state[:, :-1] * (age[:-1] * half)
        return state[:, -1], np.tensordot(_WEIGHTS, areas, axes=(0, 1))

    @np.errstate(all="ignore")
    def _rate(self, log_age: np.ndarray, state: np.ndarray, integrals: np.ndarray) -> np.ndarray:
        costs, (running, failures) = self._costs, state
        if costs.discount:
            # By parts, the integral of exp(-d t) dF is exp(-d T) F(T) + d * that of exp(-d t) F.
            failures = failures + costs.discount * integrals[1]
        length = integrals[0]
        if costs.minimal_repair:  # every cycle then runs to its end
            length = np.exp(log_age) * special.exprel(-costs.discount * np.exp(log_age))
        return (costs.planned * running + costs.failure * failures) / length

    def at(self, log_age: Any) -> np.ndarray:
        """Return the cost rates at one log age, or at one for each law."""
        shape = self.table.shape[:-1]
        log_age = np.clip(np.broadcast_to(log_age, shape), self.ends[0], self.ends[-1])[..., None]
        before = np.searchsorted(self.ends, log_age, side="right") - 1
        state, rest = self._panels(self.ends[before], log_age)
        so_far = np.take_along_axis(self._integrals, before[None], -1)
        return self._rate(log_age, state, so_far + rest)[..., 0]

    @np.errstate(all="ignore")
    def run_to_failure(self) -> np.ndarray:
        """Return the cost rates with no planned replacement."""
        last, before = self.table[..., -1], self.table[..., -2]
        if self._costs.discount:
            return last
        # A rate that is still moving so far out has no limit but 0 or infinity.
        return np.select([last > 2 * before, last < before / 2], [np.inf, 0.0], last)

    def best(self, sections: int = _SECTIONS) -> tuple[np.ndarray, np.ndarray]:
        """Return each law's best log age, infinite if none pays, and its cost rate there."""
        low, high = bracket(self.table, self.ends)
        log_age = least(self.at, low, high, sections)
        rate, unplanned = self.at(log_age), self.run_to_failure()
        pays = rate < unplanned * (1 - LEAST_SAVING)
        return np.where(pays, log_age, np.inf), np.where(pays, rate, unplanned)


def bracket(table: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends on either side of the least entry of each row."""
    index = np.where(np.isnan(table), np.inf, table).argmin(axis=-1).clip(1, len(ends) - 2)
    return ends[index - 1], ends[index + 1]


def least(
    function: Any, low: np.ndarray, high: np.ndarray, sections: int = _SECTIONS
) -> np.ndarray:
    """Return where `function` is least between `low` and `high`, by golden sections."""
    golden = (np.sqrt(5) - 1) / 2
    inner = low + golden * (high - low)
    value = function(inner)
    for _ in range(sections):
        other = low + high - inner
        found = function(other)
        better = found < value
        kept, dropped = np.where(better, other, inner), np.where(better, inner, other)
        low, high = np.where(dropped < kept, dropped, low), np.where(dropped < kept, high, dropped)
        inner, value = kept, np.where(better, found, value)
    return inner
