"""The units that a forecast is about: those in service, and those still to be sold."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers import periods
from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.specification import Specification

# Keeps a row with no risk at all among those that can stand in for a fleet.
_TINY = 1e-9
# If this many units failed and not one was seen again, they were scrapped and not repaired.
_MANY_SCRAPPED = 5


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
    usage : ndarray
        Their running time in one unit of the horizon and of the delay.
    lot : ndarray
        0 for ordinary units, or else the number of their lot in `cohorts`.
    """

    age: np.ndarray
    delay: np.ndarray
    room: np.ndarray
    units: np.ndarray
    row: np.ndarray
    usage: np.ndarray
    lot: np.ndarray

    @classmethod
    def new(cls, units: np.ndarray, row: np.ndarray) -> Fleet:
        """Return ordinary new units that start now, with no limit."""
        zero = np.zeros(len(units))
        return cls(zero, zero, zero + np.inf, units, row, zero + 1, zero.astype(int))

    def part(self, which: Any) -> Fleet:
        """Return some of the groups."""
        return Fleet(*(column[which] for column in self))

    def run(self, horizon: float) -> np.ndarray:
        """Return how long each group runs within `horizon`, and within the limit."""
        in_use = np.where(self.usage > 0, horizon - self.delay, 0.0)
        return np.clip(in_use * self.usage, 0.0, self.room)

    def merged(self, designs: list[np.ndarray]) -> tuple[Fleet, np.ndarray]:
        """Join like groups, given their `designs`; also return where each one went."""
        alike = [self.usage, self.lot, self.age, self.delay, self.room, *designs]
        key = pd.DataFrame(np.column_stack(alike))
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


def never_restarted(data: Lifetimes) -> bool:
    """Tell whether a supposed log of repairs is in truth a list with a row for each unit."""
    if data.repair is None or not data.spells.opens.all():
        return False
    return _MANY_SCRAPPED <= data.failures < data.n


def in_service(data: Lifetimes, repair: str | None, lowest: float, limit: float | None) -> Fleet:
    """Return the units that are running, each at the end of its last spell."""
    if data.others_censored:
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
    if data.repair is not None and not never_restarted(data):
        # A unit whose last row is a failure was repaired, and runs on.
        since_new = data.watched()[1]
        age = data.lower if repair == "minimal" else np.where(running, age, 0.0)
        running = np.ones(len(data), bool)
    rows = data.spells.last
    rows = rows[running[rows] & (data.weight[rows] > 0)]
    if data.removed is not None:
        rows = rows[~data.removed[rows]]
    room = np.maximum((np.inf if limit is None else limit) - since_new[rows], 0.0)
    return Fleet.new(data.weight[rows], rows)._replace(age=age[rows], room=room)


def usage_of(data: Lifetimes, usage: Any, running: np.ndarray) -> np.ndarray:
    """Return each row's running time in a unit of the calendar; NaN where it is not needed."""
    name = "usage"
    if isinstance(usage, str):
        columns = pd.DataFrame() if data.covariates is None else data.covariates
        alike = [column for column in columns if _plain(column) == _plain(usage)]
        if not alike:
            others = ", ".join(map(repr, columns)) or "none"
            raise ValueError(f"There is no column {usage!r} of usage; other columns: {others}.")
        name, usage = repr(usage), columns[usage if usage in alike else alike[0]]
    if np.ndim(usage) == 0:
        if not (isinstance(usage, Real) and 0 < float(usage) < np.inf):
            raise ValueError(f"usage must be a column's name or a positive number; got {usage}.")
        return np.full(len(data), float(usage))
    if np.shape(usage) != (len(data),):
        raise ValueError(f"usage needs a value for each of {len(data)} rows; got {len(usage)}.")
    written = np.asarray(usage, object)
    rates = pd.to_numeric(pd.Series(written), errors="coerce").to_numpy(float, na_value=np.nan)
    usable = (rates >= 0) & (rates < np.inf)
    needed = np.zeros(len(data), bool)
    needed[running] = True
    advice = "Each running unit needs its usage; 0 is a unit that stands idle."
    refuse(needed & ~usable, f"{name} is missing or no rate of use", written, advice, data.lines)
    return np.where(usable, rates, np.nan)


def _plain(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def with_sales(
    fleet: Fleet, sales: Any, like: Fleet, calendar: periods.Calendar | None = None
) -> Fleet:
    """Add new units. `like` is one new unit, in shares that have the covariates of the fleet."""
    if not isinstance(sales, Mapping | pd.Series):
        raise TypeError("sales must map a time from now to a number of new units, as {3: 500}.")
    times = as_numbers(periods.service_starts(sales.keys(), calendar), "the time of a sale")
    counts = as_numbers([count for _, count in sales.items()], "sales")
    refuse((times < 0) | np.isinf(times), "the time of a sale is negative or infinite", times)
    refuse((counts < 0) | np.isinf(counts), "sales is negative or infinite", counts)
    sold = [
        like._replace(delay=like.delay + time, units=like.units * count)
        for time, count in zip(times, counts, strict=True)
        if count
    ]
    return Fleet(*map(np.concatenate, zip(fleet, *sold, strict=True)))
