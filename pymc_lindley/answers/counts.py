"""The number of failures in a period, at given parameters.

==============  ================================================================
Repair          One unit of age ``a``, between ``r0`` and ``r1`` from now
==============  ================================================================
none            fails with chance ``(S(a + r0) - S(a + r1)) / S(a)``
minimal         fails a Poisson number of times, of mean ``H(a + r1) - H(a + r0)``
renewal         starts a new life at each failure; solved on a lattice of times
==============  ================================================================

A fleet's count is described by three *power sums*: of its units' chances, of their squares and
of their cubes. So its mean is the first, and its variance the first less the second.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.fleet import Fleet
from pymc_lindley.distributions.properties.frozen import Frozen

# A fleet with more distinct rows is represented by this many, for the draws but not the estimate.
_MOST_ROWS = 200
# Renewal: the lattice has this many cells to the interquartile range of a life, within limits.
_CELLS_PER_SPREAD, _FEWEST_CELLS, _MOST_CELLS = 6, 24, 2**14
# It is this much finer for the estimate than for the draws.
_FINER = 8
# The cells, over all rows, that the estimate and that each draw may cost; and the fewest rows.
_ESTIMATE_CELLS, _DRAW_CELLS, _FEWEST_ROWS = 1_000_000, 600, 4
# The most numbers to hold in one array.
_BLOCK = 500_000
# A Fourier transform wraps the far future round to the start, so that is damped to this.
_WRAPPED = 1e-10
# Failures count as certain if that changes the variance of the count by less than this.
_NEARLY_CERTAIN = 0.1
# Less than this much of a failure, or of a variance, is rounding.
_TINY = 1e-9
# Stands for an expected number of repairs that overflows.
COUNTLESS = 1e15

Period = tuple[float, float]
# The first of a model's points: its estimates, or a central draw.
CENTRAL = slice(1)


@np.errstate(invalid="ignore")
def exposures(laws: Frozen, age: np.ndarray, *runs: np.ndarray) -> list[np.ndarray]:
    """Return the hazard that a unit of `age` gathers in each of `runs`."""
    so_far = laws.cumulative_hazard(age)
    found = []
    for run in runs:
        gain = laws.cumulative_hazard(age + run) - so_far if np.any(run) else 0 * so_far
        # A law that gives a unit no chance of being this old has it fail at once.
        found.append(np.where(run > 0, np.where(np.isnan(gain), np.inf, gain.clip(0)), 0.0))
    return found


class FleetModel(NamedTuple):
    """One model's draws, laid out for the groups of a fleet.

    `factors` multiply the hazard, by (point of the model, lot); None if all lots are alike.
    Spares belong to `new_lot`.
    """

    model: Draws
    fleet: Fleet
    designs: list[np.ndarray]
    factors: np.ndarray | None = None
    new_lot: int = 0

    def part(self, which: Any) -> FleetModel:
        """Return the same for some of the groups."""
        designs = [design[which] for design in self.designs]
        return self._replace(fleet=self.fleet.part(which), designs=designs)

    def stand_in(self, risk: np.ndarray, most: int) -> FleetModel:
        """Return the same for at most `most` groups that stand for all."""
        few, which = self.fleet.stand_in(risk, most)
        return self.part(which)._replace(fleet=few)

    def renewed(self) -> FleetModel:
        """Return the same for the new units that take the places of these."""
        age, lot = 0 * self.fleet.age, np.full(len(self.fleet.lot), self.new_lot)
        return self._replace(fleet=self.fleet._replace(age=age, lot=lot))

    def exposures(self, points: slice, *runs: np.ndarray) -> list[np.ndarray]:
        """Return the hazard gathered in each of `runs`, with the last axes (point, group)."""
        found = exposures(self.model.laws(self.designs, points), self.fleet.age, *runs)
        if self.factors is None:
            return found
        return [hazard * self.factors[points][:, self.fleet.lot] for hazard in found]


def chances(
    units: FleetModel, period: Period, repair: str | None = None, points: slice = slice(None)
) -> np.ndarray:
    """Return each unit's chance of a first failure in `period`, or its expected minimal repairs."""
    before, by_end = units.exposures(points, *map(units.fleet.run, period))
    if repair == "minimal":
        return np.maximum(by_end.clip(max=COUNTLESS) - before.clip(max=COUNTLESS), 0.0)
    return np.maximum(np.expm1(-before) - np.expm1(-by_end), 0.0)


def _renewals(units: FleetModel, points: slice, period: Period, cells: int) -> np.ndarray:
    """Return the mean and the variance of the fleet's renewals, at each of `points`.

    Times are rounded to a lattice whose last cell ends with the period. The renewal equation is
    then a division of power series, which a Fourier transform does.
    """
    fleet = units.fleet
    start, end = map(fleet.run, period)
    edges = (np.arange(cells) + 0.5)[:, None, None] * end / (cells - 0.5)
    damping = (_WRAPPED ** (np.arange(cells) / (2 * cells)))[:, None, None]

    def series(cdf: np.ndarray) -> np.ndarray:
        return np.fft.rfft(np.diff(cdf, axis=0, prepend=0.0) * damping, 2 * cells, axis=0)

    def masses(series: np.ndarray) -> np.ndarray:
        return (np.fft.irfft(series, axis=0)[:cells] / damping).clip(0)

    first, life = (
        series(-np.expm1(-own.exposures(points, edges)[0]) * (1 - _TINY))
        for own in (units, units.renewed())
    )
    widths = np.diff(edges, axis=0, prepend=0.0)
    inside = np.divide(edges - start, widths, out=0 * widths, where=widths > 0).clip(0, 1)
    failures = masses(first / (1 - life)) * inside
    # Each failure makes a pair with every one that follows it before the end.
    following = masses(life / (1 - life)).cumsum(axis=0)[::-1]
    mean, pairs = failures.sum(axis=0), 2 * (failures * following).sum(axis=0)
    return np.stack([mean, (pairs + mean - mean**2).clip(0)], axis=-1).swapaxes(1, 2) @ fleet.units


def _corrected(found: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Scale rough figures to be `exact` at the central point, whose error the draws share."""
    return found * np.divide(exact, found[0], out=np.ones(len(exact)), where=found[0] > 0)


def _renewal_sums(units: FleetModel, period: Period) -> np.ndarray:
    model, fleet = units.model, units.fleet
    central = model.laws(units.designs, CENTRAL)
    with np.errstate(invalid="ignore"):
        lives = np.nan_to_num(fleet.run(period[1]) / (central.ppf(0.75) - central.ppf(0.25)))
    cells = max(int(min(_CELLS_PER_SPREAD * lives.max(), 2 * _MOST_CELLS)), _FEWEST_CELLS)
    if cells > _MOST_CELLS:
        raise ValueError(
            f"A horizon of {period[1]:g} spans thousands of lives, too many to count renewals in. "
            "Over so long a time a unit fails once in each mean life."
        )
    risk = chances(units, (0.0, period[1]), None, CENTRAL)[0]

    def moments(points: int, cells: int, budget: int) -> np.ndarray:
        few = units.stand_in(risk, max(budget // cells, _FEWEST_ROWS))
        step = 1 + _BLOCK // (cells * len(few.fleet.age))
        blocks = (slice(low, min(low + step, points)) for low in range(0, points, step))
        return np.vstack([_renewals(few, block, period, cells) for block in blocks])

    exact = moments(1, _FINER * cells, _ESTIMATE_CELLS)[0]
    mean, variance = _corrected(moments(1 + model.size, cells, _DRAW_CELLS), exact).T
    squares = mean - variance
    return np.column_stack([mean, squares, squares**2 / mean.clip(_TINY)])


def power_sums(units: FleetModel, period: Period, repair: str | None) -> np.ndarray:
    """Return the fleet's power sums, with a row for each of the model's `points`."""
    if repair == "renewal":
        return _renewal_sums(units, period)

    def sums(chance: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        # A Poisson count is the limit of many trials, whose squares and cubes vanish.
        square = chance**2 if repair is None else 0 * chance
        return np.stack([chance @ sizes, square @ sizes, square * chance @ sizes], axis=-1)

    central = chances(units, period, repair, CENTRAL)[0]
    few = units.stand_in(central, _MOST_ROWS)
    drawn = chances(few, period, repair)
    return _corrected(sums(drawn, few.fleet.units), sums(central, units.fleet.units))


@np.errstate(all="ignore")
def count_cdf(count: float, power_sums: np.ndarray) -> np.ndarray:
    """Return the chance of at most `count` failures, for each row of `power_sums`.

    A sum of unequal trials is taken as a whole number of certain failures plus a binomial, with
    the same mean and variance and nearly the same skewness (a shifted binomial). That is exact
    for equal chances, and otherwise moves an end of an interval by about one failure at most.
    A count that varies as much as a Poisson one is Poisson, and beyond that negative binomial.
    """
    mean, squares, cubes = power_sums.T
    if not squares.any():
        return special.pdtr(count, mean)
    variance = np.maximum(mean - squares, 0.0)
    typical = (squares - cubes) / variance
    shift = np.nan_to_num(np.round(mean - variance / (1 - typical)), nan=np.inf)
    shift = np.clip(shift, 0, np.floor(np.minimum(squares + _NEARLY_CERTAIN, mean + _TINY)))
    chance = np.clip(1 - variance / np.abs(mean - shift), _TINY, 1 - _TINY)
    trials, left = (mean - shift) / chance, count - shift
    inside = special.betainc(trials - left, left + 1, 1 - chance)
    found = np.where(left < 0, 0.0, np.where(left < trials - _TINY, inside, 1.0))
    if (wide := squares < -_TINY).any():
        size, share = mean[wide] ** 2 / -squares[wide], mean[wide] / variance[wide]
        found[wide] = special.betainc(size, count + 1, share)
    return found


def count_quantile(area: float, sums: np.ndarray, weights: np.ndarray, most: float) -> float:
    """Return the smallest count, from 0 to `most`, at which the mixed cdf reaches `area`."""
    if area in (0, 1):
        return most if area else 0.0

    def reached(count: float) -> bool:
        return bool(weights @ count_cdf(count, sums) >= area)

    low, high = -1.0, most
    if most == np.inf:
        high = np.ceil(np.median(sums[:, 0])) + 1
        while not reached(high):
            if (high := 2 * high) > COUNTLESS:
                return np.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high
