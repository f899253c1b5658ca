"""Lives projected from readings of wear: the pseudo failure times of a degradation test.

Each unit's readings get a path of their own, and its life is the age at which that path crosses
the limit. Every kind of path is a straight line on some axes, where it is fitted by least squares.

==================  ======================  ============================
Path                Reading at age t        Straight on the axes
==================  ======================  ============================
``"linear"``        ``a + b t``             t and the reading
``"proportional"``  ``b t``                 the same, through the origin
``"exponential"``   ``a exp(b t)``          t and the log of the reading
``"power"``         ``a t^b``               the logs of both
==================  ======================  ============================
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pymc_lindley.data.checks import as_numbers, refuse
from pymc_lindley.data.spells import as_units, refuse_units


class _Axes(NamedTuple):
    log_age: bool = False
    log_reading: bool = False
    through_origin: bool = False


PATHS = {
    "linear": _Axes(),
    "proportional": _Axes(through_origin=True),
    "exponential": _Axes(log_reading=True),
    "power": _Axes(log_age=True, log_reading=True),
}
# A path that changes by less than this share of its level is flat, and its slope is rounding.
_FLAT = 1e-12
# The level of the test of a path. A false alarm sends the user to a path with other lives.
_MISFIT_LEVEL = 0.01
# A bend below this share of a unit's change in reading is rounding.
_STRAIGHT = 1e-9
# A sentence names at most this many units.
_NAMED = 20


@dataclass(frozen=True, eq=False)
class Paths:
    """The readings of a degradation test, and the path of each unit.

    Attributes
    ----------
    kind : {"linear", "proportional", "exponential", "power"}
    fails_at : float
    row, age, reading : ndarray
        For each reading: its unit, as a row of the lifetimes; its age; and its value.
    unit : ndarray
        The label of each row.
    intercept, slope : ndarray
        Of each row's path, on the axes on which it is straight.
    life : ndarray
        The age at which each row's path crosses the limit; ``inf`` if it leads away.
    """

    kind: str
    fails_at: float
    row: np.ndarray
    age: np.ndarray
    reading: np.ndarray
    unit: np.ndarray
    intercept: np.ndarray
    slope: np.ndarray
    life: np.ndarray

    def __repr__(self) -> str:
        return f"Paths({len(self.unit)} {self.kind} paths to {self.fails_at:g})"

    @property
    def last_age(self) -> np.ndarray:
        """The age at each unit's last reading."""
        return pd.Series(self.age).groupby(self.row).max().to_numpy()

    @np.errstate(all="ignore")
    def at(self, age: ArrayLike) -> np.ndarray:
        """Return the paths at `age`, with the axes (unit, age). Each unit may have its own ages."""
        axes, ages = PATHS[self.kind], np.asarray(age, dtype=float)
        across = np.log(ages) if axes.log_age else ages
        line = self.intercept[:, None] + self.slope[:, None] * across
        return np.sign(self.fails_at) * np.exp(line) if axes.log_reading else line

    def take(self, rows: np.ndarray | slice) -> Paths:
        """Return the paths of some rows, which may repeat."""
        chosen = np.arange(len(self.unit))[rows]
        wanted = pd.DataFrame({"old": chosen, "row": np.arange(len(chosen))})
        readings = pd.DataFrame({"old": self.row, "age": self.age, "reading": self.reading})
        kept = wanted.merge(readings, on="old")
        return replace(
            self,
            **{name: kept[name].to_numpy() for name in ("row", "age", "reading")},
            **{
                name: getattr(self, name)[chosen] for name in ("unit", "intercept", "slope", "life")
            },
        )

    def remarks(self) -> list[str]:
        """Say what any figure from these lives rests on."""
        crosses, sentences = self.life < np.inf, []
        if crosses.any():
            sentences.append(
                f"The lives are projected, not observed: each is the age at which a unit's "
                f"{self.kind} path reaches {self.fails_at:g}. {self._reach(crosses)} Intervals "
                "treat the lives as exact, and so leave out the error of each path."
            )
        if not crosses.all():
            sentences.append(
                f"A path that does not lead to {self.fails_at:g} makes its unit a survivor at its "
                f"last reading: {_named(self.unit[~crosses])}."
            )
        return sentences

    def doubts(self) -> list[str]:
        """Say so if the readings bend away from this kind of path, and name a better one."""
        if (p := _straightness(self)) >= _MISFIT_LEVEL:
            return []
        shown = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
        found = (
            f"The readings bend away from their {self.kind} paths ({shown}), so the projected "
            "lives may be far off."
        )
        if (better := _better(self)) is None:
            return [
                f"{found} No other path (--path) fits them better. Try the power path on the "
                "change since age 0, or transform the readings or the ages until they are straight."
            ]
        how = "better"
        if _straightness(better) < _MISFIT_LEVEL:
            how = "better, though it fails the test too"
        return [
            f"{found} The {better.kind} path fits {how}: path={better.kind!r} "
            f"(--path {better.kind}). It moves the median of the lives from "
            f"{np.median(self.life):.5g} to {np.median(better.life):.5g}."
        ]

    def _reach(self, crosses: np.ndarray) -> str:
        """Say how far past the readings the lives lie."""
        ratio = self.life[crosses] / self.last_age[crosses]
        if not (past := int((ratio > 1).sum())):
            return "All lie within the readings."
        return (
            f"For {past} of the {len(ratio)} it lies past the last reading, at up to "
            f"{ratio.max():.3g} times that age ({_named(self.unit[crosses][[ratio.argmax()]])})."
        )


def _named(units: Sequence[Any] | np.ndarray) -> str:
    if len(units) == 1:
        return f"unit {units[0]}"
    listed = ", ".join(map(str, units[:_NAMED]))
    if len(units) > _NAMED:
        listed += f" and {len(units) - _NAMED} more"
    return f"units {listed}"


def _usable(kind: str, age: np.ndarray, reading: np.ndarray, fails_at: float) -> np.ndarray:
    """Refuse readings that no path of this kind can give, and mark those that bear on a path."""
    axes, usable = PATHS[kind], np.ones(len(age), bool)
    advice = f"Under a path that is {kind} that cannot be; use the linear one."
    if axes.log_age:
        # Every rising power path starts at zero, so that reading tells none from another.
        usable = age > 0
        problem = "the reading at age 0 is not 0"
        refuse(~usable & (reading != 0), problem, reading, f"{advice} Or give the change since.")
    if axes.log_reading:
        problem = f"the reading is 0, or not of the sign of the limit {fails_at:g},"
        refuse(usable & (reading * np.sign(fails_at) <= 0), problem, reading, advice)
    return usable


def _lines(row: np.ndarray, x: np.ndarray, y: np.ndarray, through_origin: bool) -> tuple:
    """Return each unit's least-squares intercept and slope."""
    count = np.bincount(row)
    mean_x = mean_y = np.zeros(len(count))
    if not through_origin:
        mean_x, mean_y = np.bincount(row, x) / count, np.bincount(row, y) / count
    dx, dy = x - mean_x[row], y - mean_y[row]
    squares = np.bincount(row, dx * dx)
    slope = np.bincount(row, dx * dy) / squares
    flat = np.abs(slope) * np.sqrt(squares) <= _FLAT * np.sqrt(np.bincount(row, y * y))
    slope = np.where(flat, 0.0, slope)
    return mean_y - slope * mean_x, slope


@np.errstate(all="ignore")
def _straightness(paths: Paths) -> float:
    """Return the p-value of the test that the units do not bend one way, on the path's axes.

    A unit's bend is the part of its readings that a square term would add to its line, as a share
    of their spread. The test is Student's, that the mean bend is 0. Only the units need be
    independent, so it holds where noise grows with wear or carries over between readings.
    """
    axes = PATHS[paths.kind]
    x = np.log(paths.age) if axes.log_age else paths.age
    y = np.log(np.abs(paths.reading)) if axes.log_reading else paths.reading
    usable = np.isfinite(x)
    row, x, y = paths.row[usable], x[usable], y[usable]
    if not axes.through_origin:
        x, y = (v - (np.bincount(row, v) / np.bincount(row))[row] for v in (x, y))
    intercept, slope = _lines(row, x, x**2, axes.through_origin)
    square = x**2 - intercept[row] - slope[row] * x
    size, spread = (np.sqrt(np.bincount(row, v**2)) for v in (square, y))
    # A line through as many ages as it has coefficients leaves nothing of the square.
    telling = (size > _STRAIGHT * np.sqrt(np.bincount(row, x**4))) & (paths.slope != 0)
    bend = (np.bincount(row, square * y) / (size * spread))[telling]
    if len(bend) < 2 or abs(bend.mean()) < _STRAIGHT:
        return 1.0
    t = bend.mean() / bend.std(ddof=1) * np.sqrt(len(bend))
    return float(2 * special.stdtr(len(bend) - 1, -abs(t)))


@np.errstate(all="ignore")
def _squared_error(paths: Paths) -> float:
    """Return the sum of squares of the readings about their paths, on their own scale."""
    axes = PATHS[paths.kind]
    x = np.log(paths.age) if axes.log_age else paths.age
    line = paths.intercept[paths.row] + paths.slope[paths.row] * x
    fitted = np.sign(paths.fails_at) * np.exp(line) if axes.log_reading else line
    return float(np.sum((paths.reading - fitted)[np.isfinite(x)] ** 2))


def _better(paths: Paths) -> Paths | None:
    """Return the kind of path that lies closest to the readings, if it is another."""
    kinds = [paths]
    for kind in PATHS:
        if kind != paths.kind:
            with suppress(ValueError):  # no path of that kind can give these readings
                kinds.append(fit_paths(paths.row, paths.age, paths.reading, paths.fails_at, kind))
    closest = min(kinds, key=_squared_error)
    return None if closest is paths else closest


@np.errstate(all="ignore")
def fit_paths(unit: Any, age: ArrayLike, reading: ArrayLike, fails_at: float, kind: str) -> Paths:
    """Check the readings, fit each unit's path, and find where it crosses the limit."""
    if kind not in PATHS:
        raise ValueError(f"path must be one of {', '.join(PATHS)}; got {kind!r}.")
    axes, ages = PATHS[kind], as_numbers(age, "age")
    values, labels = as_numbers(reading, "reading", len(ages)), as_units(unit, len(ages))
    if not len(ages):
        raise ValueError("There are no readings: the data are empty.")
    refuse(np.isinf(ages) | (ages < 0), "age is negative or infinite", ages)
    refuse(np.isinf(values), "the reading is infinite", values)
    if not (isinstance(fails_at, int | float | np.number) and np.isfinite(fails_at)):
        raise ValueError(f"fails_at must be one finite number; got {fails_at!r}.")
    if fails_at == 0 and kind != "linear":
        raise ValueError(f"No {kind} path crosses 0. Give another limit, or use the linear path.")
    usable, (row, units) = _usable(kind, ages, values, fails_at), pd.factorize(labels)

    telling = usable & (ages > 0) if axes.through_origin else usable
    seen = pd.Series(np.where(telling, ages, np.nan)).groupby(row)
    needs = "a reading after age 0" if axes.through_origin else "readings at two ages"
    too_few = (seen.nunique().to_numpy() < (1 if axes.through_origin else 2))[row]
    refuse_units(too_few, "there are too few readings of {}", labels, f"Its path needs {needs}.")

    x = np.log(ages) if axes.log_age else ages
    y, limit = values, fails_at
    if axes.log_reading:
        y, limit = np.log(np.abs(values)), np.log(abs(fails_at))
    intercept, slope = _lines(row[usable], x[usable], y[usable], axes.through_origin)
    # Wear goes from where most units start towards the limit. A power path starts at 0 or at
    # infinity, so there it is the reading at the test's first age that counts.
    start = intercept + slope * x[usable].min() if axes.log_age else intercept
    towards = np.sign(np.median(limit - start))
    if axes.log_age and not (slope * towards > 0).any() and (ages == 0).any():
        towards = 1.0  # all started from 0, and were past the limit by the next reading
    late = np.zeros(len(units), bool) if axes.log_age else (limit - start) * towards <= 0
    advice = f"Check that {fails_at:g} is the limit, and that the path is {kind}."
    refuse_units(late[row], "the path of {} starts at or past the limit", labels, advice)
    crossing = (limit - intercept) / slope
    life = np.where(slope * towards > 0, np.exp(crossing) if axes.log_age else crossing, np.inf)
    return Paths(kind, float(fails_at), row, ages, values, units, intercept, slope, life)


def unit_covariates(covariates: Any, paths: Paths) -> tuple[pd.DataFrame | None, list[str]]:
    """Return each unit's covariates, given those of each reading, and say which were left out."""
    if covariates is None:
        return None, []
    table = pd.DataFrame(covariates).reset_index(drop=True)
    if len(table) != len(paths.row):
        raise ValueError(
            f"covariates has {len(table)} rows; it needs one for each of {len(paths.row)} readings."
        )
    by_unit = table.groupby(paths.row)
    changing = (by_unit.nunique() > 1).any().to_numpy()
    kept = by_unit.first().loc[:, ~changing]
    if not changing.any():
        return kept, []
    note = (
        "A path assumes that its unit's conditions stay the same, so the columns that change "
        f"within a unit are left out: {', '.join(map(str, table.columns[changing]))}."
    )
    return (kept if len(kept.columns) else None), [note]
