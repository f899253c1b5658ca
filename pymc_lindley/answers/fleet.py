"""The units that a forecast is about: those in service, and those still to be sold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.specification import Specification

# Ends the source of one mode's data, in which a censored unit may have failed in another way.
ONE_MODE = "failures of other modes are censored"
# Keeps a row with no risk at all among those that can stand in for a fleet.
_TINY = 1e-9


class Fleet(NamedTuple):
    """Groups of like units.

    Attributes
    ----------
    age : ndarray
        The age on the model's clock, which under renewal started at the last repair.
    delay, room : ndarray
        How long until they enter service, and how long they can then run within the limit.
    units : ndarray
        How many they are.
    row : ndarray
        The row of the data that has their covariates.
    """

    age: np.ndarray
    delay: np.ndarray
    room: np.ndarray
    units: np.ndarray
    row: np.ndarray

    def part(self, which: Any) -> Fleet:
        """Return some of the groups."""
        return Fleet(*(column[which] for column in self))

    def run(self, horizon: float) -> np.ndarray:
        """Return for how much of `horizon` each group is in service and within the limit."""
        return np.clip(horizon - self.delay, 0.0, self.room)

    def merged(self, designs: list[np.ndarray]) -> tuple[Fleet, np.ndarray]:
        """Join like groups, given their `designs`; also return where each one went."""
        key = pd.DataFrame(np.column_stack([self.age, self.delay, self.room, *designs]))
        group = key.groupby(list(key), dropna=False).ngroup().to_numpy()
        member = np.empty(group.max() + 1, int)
        member[group] = np.arange(len(group))
        return self.part(member)._replace(units=np.bincount(group, self.units)), group

    def stand_in(self, risk: np.ndarray, most: int) -> tuple[Fleet, np.ndarray]:
        """Choose at most `most` evenly spaced groups, favouring high `risk`, to stand for all."""
        if len(risk) <= most:
            return self, np.arange(len(risk))
        size = self.units * (risk + np.average(risk, weights=self.units) + _TINY)
        step = size.sum() / most
        which = np.searchsorted(np.cumsum(size), step * (np.arange(most) + 0.5))
        return self.part(which)._replace(units=self.units[which] * step / size[which]), which


def designs_of(spec: Specification, data: Lifetimes, rows: np.ndarray) -> list[np.ndarray]:
    """Encode the covariates of `rows` of `data`."""
    if not spec.effects:
        return []
    if data.covariates is None and any(effect.variables for effect in spec.effects):
        raise ValueError("This model has a formula, so the fleet needs covariates.")
    frame = pd.DataFrame(index=rows) if data.covariates is None else data.covariates.iloc[rows]
    if data.unit is not None and "unit" not in frame:  # for the term (1|unit)
        frame = frame.assign(unit=data.unit[rows])
    return spec.encode(frame)


def in_service(data: Lifetimes, repair: str | None, lowest: float, limit: float | None) -> Fleet:
    """Return the units that are running, each at the end of its last spell."""
    if data.source.endswith(ONE_MODE):
        raise ValueError(
            "To one mode's fit, units that failed in other ways seem to be running. Call forecast "
            "on the result of fit_modes instead."
        )
    if limit is not None and not limit > 0:
        raise ValueError(f"limit must be a positive age; got {limit}.")
    if data.repair is not None and repair is None:
        raise ValueError("This fleet has repairs, but the model was fitted to data without any.")
    if data.unit is not None and data.repair is not None and repair is not None:
        data = data.with_repair(repair)
    age, latest = data.bounds(lowest)
    running = latest == np.inf
    advice = "A forecast starts from each running unit's age."
    refuse(running & np.isinf(age), "the age is unknown", None, advice, data.lines)
    since_new = age
    if data.repair is not None:  # a unit whose last row is a failure was repaired, and runs on
        since_new = data.watched()[1]
        age = since_new if repair == "minimal" else np.where(running, age, 0.0)
        running = np.ones(len(data), bool)
    rows = data.spells.last
    rows = rows[running[rows] & (data.weight[rows] > 0)]
    room = np.maximum((np.inf if limit is None else limit) - since_new[rows], 0.0)
    return Fleet(age[rows], np.zeros(len(rows)), room, data.weight[rows], rows)


def with_sales(
    fleet: Fleet, sales: Any, limit: float | None, data: Lifetimes, spec: Specification
) -> Fleet:
    """Add new units, whose covariates are a mix like that of all the units in `data`."""
    if not isinstance(sales, Mapping | pd.Series):
        raise TypeError("sales must map a time from now to a number of new units, as {3: 500}.")
    times = as_numbers(list(sales.keys()), "the time of a sale")
    counts = as_numbers([count for _, count in sales.items()], "sales")
    refuse((times < 0) | np.isinf(times), "the time of a sale is negative or infinite", times)
    refuse((counts < 0) | np.isinf(counts), "sales is negative or infinite", counts)
    rows = data.spells.last[data.weight[data.spells.last] > 0]
    zero, room = np.zeros(len(rows)), np.full(len(rows), np.inf if limit is None else limit)
    mix = Fleet(zero, zero, room, data.weight[rows] / data.n, rows)
    mix = mix.merged(designs_of(spec, data, rows))[0]
    sold = [
        mix._replace(delay=mix.delay + time, units=mix.units * count)
        for time, count in zip(times, counts, strict=True)
        if count
    ]
    return Fleet(*map(np.concatenate, zip(fleet, *sold, strict=True)))
