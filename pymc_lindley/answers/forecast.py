"""How many of the units that are still running will fail within a horizon.

At given parameters a unit of age ``a`` fails within ``h`` with chance ``1 - S(a + h) / S(a)``,
and the count is a sum of independent trials. Mixing that distribution over the draws of the
parameters gives a prediction interval that allows for both chance and estimation.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lindley.answers.draws import Draws, draw_weights, labelled, shares
from pymc_lindley.answers.source import Source
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.cautions import Ages
from pymc_lindley.model.confidence import tail_shares

# A fleet with more distinct rows is represented by this many, for the draws but not the estimate.
_MOST_ROWS = 200
# Past this share of the expected failures, a forecast rests on the model more than on the data.
_MOSTLY_UNSEEN = 0.5
# Failures count as certain if that changes the variance of the count by less than this.
_NEARLY_CERTAIN = 0.1
# Less than this much of a failure, or of a variance, is rounding.
_TINY = 1e-9
# Ends the source of one mode's data, in which a censored unit may have failed in another way.
ONE_MODE = "failures of other modes are censored"


class _Fleet(NamedTuple):
    """The running units: each row's age, count and covariates."""

    age: np.ndarray
    units: np.ndarray
    designs: list[np.ndarray]

    def rows(self, which: np.ndarray, units: np.ndarray) -> _Fleet:
        return _Fleet(self.age[which], units, [design[which] for design in self.designs])


def _running(data: Lifetimes, model: Draws) -> _Fleet:
    """Return the running units, with like ones merged and the youngest first."""
    if data.source.endswith(ONE_MODE):
        raise ValueError(
            "To one mode's fit, units that failed in other ways seem to be running. Call forecast "
            "on the result of fit_modes instead."
        )
    age, latest = data.bounds(model.spec.family.support[0])
    rows = np.flatnonzero((latest == np.inf) & (data.weight > 0))
    if not len(rows):
        raise ValueError("No unit is still running, so there is nothing to forecast.")
    advice = "A forecast starts from each running unit's age."
    refuse((latest == np.inf) & np.isinf(age), "the age is unknown", None, advice, data.lines)
    fleet = _Fleet(age, data.weight, [effect.matrix for effect in model.spec.effects])
    key = np.column_stack([age, *fleet.designs])[rows] if fleet.designs else age[rows]
    _, first, group = np.unique(key, axis=0, return_index=True, return_inverse=True)
    return fleet.rows(rows[first], np.bincount(group.ravel(), data.weight[rows]))


@np.errstate(invalid="ignore")
def _chances(laws: Frozen, age: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the chance that a unit running at `age` fails by `end`."""
    drop = laws.logsf(end) - laws.logsf(age)
    # A law that gives a unit no chance of being this old has it fail at once.
    return np.where(np.isnan(drop), 1.0, -np.expm1(np.minimum(drop, 0.0)))


def _thinned(fleet: _Fleet, chance: np.ndarray) -> _Fleet:
    """Stand in for a large fleet with evenly spaced rows, favouring those at most risk."""
    if len(fleet.age) <= _MOST_ROWS:
        return fleet
    size = fleet.units * (chance + np.average(chance, weights=fleet.units) + _TINY)
    step = size.sum() / _MOST_ROWS
    which = np.searchsorted(np.cumsum(size), step * (np.arange(_MOST_ROWS) + 0.5))
    return fleet.rows(which, fleet.units[which] * step / size[which])


def _power_sums(model: Draws, fleet: _Fleet, horizon: float) -> np.ndarray:
    """Return the sums of the units' chances, of their squares and of their cubes, at each point."""

    def sums(chance: np.ndarray, units: np.ndarray) -> np.ndarray:
        return np.stack([chance @ units, chance**2 @ units, chance**3 @ units], axis=-1)

    central = _chances(model.laws(fleet.designs, slice(1)), fleet.age, fleet.age + horizon)[0]
    few = _thinned(fleet, central)
    found = sums(_chances(model.laws(few.designs), few.age, few.age + horizon), few.units)
    # What thinning loses at the central point, it loses at the draws too.
    exact = sums(central, fleet.units)
    return found * np.divide(exact, found[0], out=np.ones(3), where=found[0] > 0)


@np.errstate(all="ignore")
def count_cdf(count: float, power_sums: np.ndarray) -> np.ndarray:
    """Return the chance of at most `count` failures, for each row of `power_sums`.

    A sum of unequal trials is taken as a whole number of certain failures plus a binomial, with
    the same mean and variance and nearly the same skewness (a shifted binomial). That is exact
    for equal chances, and otherwise moves an end of an interval by about one failure at most.
    """
    mean, squares, cubes = power_sums.T
    variance = np.maximum(mean - squares, 0.0)
    typical = (squares - cubes) / variance
    shift = np.nan_to_num(np.round(mean - variance / (1 - typical)), nan=np.inf)
    shift = np.clip(shift, 0, np.floor(np.minimum(squares + _NEARLY_CERTAIN, mean + _TINY)))
    chance = np.clip(1 - variance / np.abs(mean - shift), _TINY, 1 - _TINY)
    trials, left = (mean - shift) / chance, count - shift
    inside = special.betainc(trials - left, left + 1, 1 - chance)
    return np.where(left < 0, 0.0, np.where(left < trials - _TINY, inside, 1.0))


def _count_quantile(area: float, sums: np.ndarray, weights: np.ndarray, most: float) -> float:
    """Return the smallest count, from 0 to `most`, at which the mixed cdf reaches `area`."""
    if area in (0, 1):
        return area * most
    low, high = -1.0, most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if weights @ count_cdf(middle, sums) >= area else (middle, high)
    return high


def _mostly_unseen(model: Draws, fleet: _Fleet, ages: Ages, horizon: float) -> bool:
    """Tell whether most of the failures would come past the oldest age, and some well past."""
    law, ends = model.laws(fleet.designs, slice(1)), fleet.age + horizon
    total, seen = (
        _chances(law, fleet.age, end)[0] @ fleet.units
        for end in (ends, np.minimum(ends, ages.oldest))
    )
    return bool(total - seen > _MOSTLY_UNSEEN * total and ages.late(ends.max()))


def _forecast(
    models: Sequence[Draws], data: Lifetimes, horizon: Any, level: float, side: str
) -> pd.DataFrame:
    areas, horizons = tail_shares(level, side), as_numbers(np.atleast_1d(horizon), "horizon")
    refuse(horizons < 0, "horizon is negative", horizons)
    fleets = [_running(data, model) for model in models]
    running, weights, rows = float(fleets[0].units.sum()), draw_weights(models), []
    for ahead in horizons:
        sums = [_power_sums(*pair, ahead) for pair in zip(models, fleets, strict=True)]
        expected = [
            s[0, 0] if one.best else s[1:, 0].mean() for one, s in zip(models, sums, strict=True)
        ]
        drawn = np.vstack([s[1:] for s in sums])
        ends = [_count_quantile(area, drawn, weights, np.ceil(running)) for area in areas]
        rows.append([shares(models) @ expected, *ends])
    table = pd.DataFrame(rows, pd.Index(horizons, name="horizon"), ["estimate", "lower", "upper"])
    leader, ages, notes = int(shares(models).argmax()), Ages.of(data), []
    unseen = [_mostly_unseen(models[leader], fleets[leader], ages, h) for h in horizons]
    if any(unseen):
        notes.append(
            f"Extrapolation: at a horizon of {horizons[unseen].min():g}, most of the failures "
            f"would come past {ages.oldest:g}, the oldest age in the data."
        )
    return labelled(table, models, notes, unseen, running=running, level=level, side=side)


class Forecasts(Source):
    """The questions about the units that are still running."""

    def forecast(
        self, horizon: ArrayLike, level: float = 0.95, *, side: str = "both", seed: Any = 0
    ) -> pd.DataFrame:
        """Count the failures to come among the units still running, each from its own age.

        Every right-censored unit is taken to be in service, and a failed one is not replaced.

        Parameters
        ----------
        horizon : float or array_like
            How much longer each unit runs, in the unit of the data.
        level : float
        side : {"both", "lower", "upper"}
            A one-sided bound has 0, or every running unit, at its other end.
        seed : int, optional
            For the draws of a fit's parameters. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            By horizon, the expected count as ``estimate``, and a prediction interval, ``lower``
            to ``upper``, that allows for both chance and estimation. ``attrs`` has the
            ``method``, the ``notes`` and the number of units ``running``.
        """
        data = self.fitted_data()
        return self.ask(lambda models: _forecast(models, data, horizon, level, side), seed)
