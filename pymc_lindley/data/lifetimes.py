"""Observed lifetimes, and the ways to build them from tests, logs and tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.censoring import Censoring, Progressive, TypeI, TypeII
from pymc_lindley.data.checks import (
    as_numbers,
    refuse,
)
from pymc_lindley.data.degradation import fit_paths, unit_covariates
from pymc_lindley.data.life_rows import LifeRows
from pymc_lindley.data.rounding import recorded_resolution, step_ends
from pymc_lindley.data.spells import (
    as_units,
    clocked,
    planned_renewals,
    read_log,
)
from pymc_lindley.data.tallies import chart_rows, life_table_rows


class Lifetimes(LifeRows):
    """Failure times with censoring, truncation, counts, covariates and failure modes.

    Parameters
    ----------
    time : array_like
        When each unit failed or was last seen running.
    event : array_like of bool, optional
        True or 1 where the failure was seen. By default every one was.
    entry : array_like, optional
        The age at which each unit came under observation (left truncation).
    weight : array_like, optional
        How many units each row stands for.
    covariates : DataFrame or mapping, optional
        One row for each time, matched by position.
    cutoff : array_like, optional
        The unit is in the data only because it failed by this age (right truncation), so one
        last seen running failed between then and its cutoff. ``inf`` is no truncation.
    mode : array_like, optional
        A label for the cause of each failure. It is ignored where no failure was seen.
    unit : array_like, optional
        A label for each row. The rows of one unit are its spells, each from `entry` to `time`,
        and may not overlap. If a spell follows a failure, the repair was minimal.

    Attributes
    ----------
    lower, upper : ndarray
        Each lifetime lies in ``(lower, upper]``, or equals both.
    entry, cutoff : ndarray or None
    mode : ndarray or None
        The labels, with None where no failure was seen.
    weight : ndarray
    covariates : DataFrame or None
    unit, cohort : ndarray or None
        Each row's unit, and its cohort in a returns chart.
    repair : {None, "minimal", "renewal"}
        What a repair does to a unit. With None, a failure is the unit's end.
    spans : ndarray or None
        With repairs, the unit's age at the start and at the stop of each row, as two columns.
    removed : ndarray of bool or None
        True where a censored unit has left service, if a file's dates say so. It changes no fit.
    paths : Paths or None
        From `degradation`: the readings, and the path that gave each life.
    time_unit : str
        What the times count, such as ``"hours"``, if a file said so. It changes no figure.
    calendar : tuple or None
        Of a returns chart with dates: the first period after it, such as ``"2025-09"``, and the
        number of periods from shipment to service.
    scheme : Censoring or None
        The test plan, if one of the constructors for planned tests made the data.
    source : str
        Where the data came from and how they were read.
    lines : ndarray or None
        Each row's line in the file that it was read from.

    Examples
    --------
    >>> Lifetimes([5, 8, 12], event=[1, 1, 0])
    Lifetimes(3 units: 2 failures, 1 right-censored)
    """

    @classmethod
    def _planned(cls, failures: np.ndarray, at: Any, removed: Any, scheme: Censoring) -> Lifetimes:
        at, removed = np.atleast_1d(at), np.atleast_1d(removed)
        time = np.concatenate([failures, at[removed > 0]])
        weight = np.concatenate([np.ones(len(failures)), removed[removed > 0]])
        data = cls(time, np.arange(len(time)) < len(failures), weight=weight)
        data.scheme = scheme
        return data

    @classmethod
    def type_i(cls, failures: ArrayLike, n: int, tau: float) -> Lifetimes:
        """Build data from a test of `n` units that was stopped at time `tau`.

        Parameters
        ----------
        failures : array_like
        n : int
        tau : float

        Returns
        -------
        Lifetimes
        """
        times, scheme = as_numbers(failures, "failures"), TypeI(tau)
        refuse(times > tau, f"the failure is after the end of the test at {tau:g}", times)
        return cls._planned(times, tau, _survivors(n, times), scheme)

    @classmethod
    def type_ii(cls, failures: ArrayLike, n: int) -> Lifetimes:
        """Build data from a test of `n` units that was stopped at the last failure given.

        Parameters
        ----------
        failures : array_like
        n : int

        Returns
        -------
        Lifetimes
        """
        times = as_numbers(failures, "failures")
        scheme = TypeII(len(times))
        return cls._planned(times, times.max(), _survivors(n, times), scheme)

    @classmethod
    def progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Lifetimes:
        """Build data from a progressive Type-II test.

        Parameters
        ----------
        failures : array_like
            In increasing order.
        removed : array_like of int
            How many running units were withdrawn at each failure.

        Returns
        -------
        Lifetimes
        """
        times = as_numbers(failures, "failures")
        counts = as_numbers(removed, "removed", len(times))
        refuse(np.diff(times, prepend=-np.inf) < 0, "failures are out of order", times)
        return cls._planned(times, times, counts, Progressive(counts))

    @classmethod
    def histories(
        cls,
        unit: ArrayLike,
        age: ArrayLike,
        event: ArrayLike | None = None,
        repair: str = "minimal",
        *,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        covariates: Any = None,
        mode: ArrayLike | None = None,
        lines: ArrayLike | None = None,
    ) -> Lifetimes:
        """Build data from a log of units that fail, are repaired and run on.

        Parameters
        ----------
        unit, age : array_like
            Which unit each row is about, and its age since new. Rows may come in any order.
        event : array_like of bool, optional
            True or 1 for a failure. A censored row ends the unit's watch; without one it ends
            at the last failure, and `source` says so.
        repair : {"minimal", "renewal"}
            A minimal repair leaves the unit as old as it was. A renewal makes it as good as new.
        entry : array_like, optional
            The age at which the unit's watch began, or began again after a break.
        count : array_like of int, optional
            How many failures a row records at its age. It is ignored on a censored row.
        covariates, mode : optional
            As for `Lifetimes`. A row's covariates hold for the spell that it ends.
        lines : array_like of int, optional
            Each row's line in a file.

        Returns
        -------
        Lifetimes
            With a row for each spell.

        Examples
        --------
        >>> Lifetimes.histories(["A", "A", "A", "B"], [40, 70, 90, 80], [1, 1, 0, 0])
        Lifetimes(2 units: 2 failures, with minimal repair)
        """
        ages = as_numbers(age, "age")
        # Checked before the rows are sorted, so that an error names the row as it was given.
        given = cls(ages, event, covariates=covariates, mode=mode)
        given.unit = as_units(unit, len(ages))
        given.lines = None if lines is None else np.asarray(lines)
        log = read_log(given.unit, ages, event, entry, count)
        upper = np.where(log.failed, log.stop, np.inf)
        data = given.rebuilt(log.rows, upper=upper, unit=given.unit[log.rows])
        data.spans, data.source = np.column_stack([log.start, log.stop]), " ".join(log.notes)
        data.spells = log.spells
        return data.with_repair(repair)

    def with_repair(self, kind: str) -> Lifetimes:
        """Return the same histories under another kind of repair.

        Parameters
        ----------
        kind : {"minimal", "renewal"}

        Returns
        -------
        Lifetimes
        """
        if kind == self.repair:
            return self
        if self.unit is None:
            raise ValueError("Repairs need units: pass unit=, or use Lifetimes.histories.")
        if self.spans is None:
            vague = (self.lower < self.upper) & (self.upper < np.inf)
            refuse(vague, "the age at the failure is not exact", None, "A repair needs its age.")
        if self.cutoff is not None:
            raise ValueError("Data with a cutoff cannot have repairs.")
        start, stop = self.watched()
        start, failed = np.maximum(start, 0.0), self.upper < np.inf
        planned: Any = 0.0
        if self.repair is not None and self.spans is not None:
            planned = planned_renewals(self.repair, self.spells, self.spans, self.entry, failed)
        lower, upper, entry, notes = clocked(kind, self.spells, start, stop, failed, planned)
        data = self.rebuilt(slice(None), lower=lower, upper=upper, entry=entry)
        data.repair, data.spans, data.spells = kind, np.column_stack([start, stop]), self.spells
        if self.repair is not None:
            for stale in clocked(self.repair, self.spells, start, stop, failed, planned).notes:
                data.source = data.source.replace(stale, "").strip()
        data.source = " ".join([data.source, *notes]).strip()
        return data

    @classmethod
    def warranty(
        cls, shipped: ArrayLike, returns: Any, cohorts: ArrayLike | None = None
    ) -> Lifetimes:
        """Build data from a chart of units shipped and returned. Time is counted in periods.

        Parameters
        ----------
        shipped : array_like
            The units in each cohort.
        returns : sequence of sequences, or DataFrame
            ``returns[i][k]`` units of cohort `i` failed at an age between ``k`` and ``k + 1``.
            The rest are running at the end of the cohort's last period. NaN may pad a row.
        cohorts : array_like, optional
            Their names. By default they are numbered from 1.

        Returns
        -------
        Lifetimes

        Examples
        --------
        >>> Lifetimes.warranty([100, 120], [[1, 3], [2]])
        Lifetimes(220 units in 2 cohorts: 6 returns)
        """
        (lower, upper, weight), cohort = chart_rows(shipped, returns, cohorts)
        data = cls.intervals(lower, upper, weight=weight)
        data.cohort = cohort
        return data

    @classmethod
    def life_table(
        cls,
        start: ArrayLike,
        end: ArrayLike,
        failed: ArrayLike,
        withdrawn: ArrayLike = 0,
        survivors: float = 0,
    ) -> Lifetimes:
        """Build data from an actuarial life table.

        Parameters
        ----------
        start, end : array_like
            The ages that bound each period, in order. The last `end` may be ``inf``.
        failed, withdrawn : array_like
            The counts in each period. Withdrawals are censored at its middle.
        survivors : float
            The units still running at the end of the last period.

        Returns
        -------
        Lifetimes
        """
        lower, upper, weight = life_table_rows(start, end, failed, withdrawn, survivors)
        return cls.intervals(lower, upper, weight=weight)

    @classmethod
    def degradation(
        cls,
        unit: ArrayLike,
        age: ArrayLike,
        reading: ArrayLike,
        fails_at: float,
        path: str = "linear",
        covariates: Any = None,
    ) -> Lifetimes:
        """Build data from readings of wear, by projecting each unit's path to a limit.

        The age at which the path crosses the limit is taken as the unit's life. A unit whose
        path leads away is a survivor at its last reading. `source` names those, and says how far
        the lives lie past the readings. Intervals leave out the error of each path.

        Parameters
        ----------
        unit, age, reading : array_like
            One element for each reading, in any order. Readings may rise or fall.
        fails_at : float
            The reading at which a unit has failed.
        path : {"linear", "proportional", "exponential", "power"}
            ``a + b t``, ``b t``, ``a exp(b t)`` or ``a t^b``. Each is fitted by least squares,
            the last two to the log of the readings.
        covariates : DataFrame or mapping, optional
            One row for each reading. A column that changes within a unit is left out, and
            `source` says so.

        Returns
        -------
        Lifetimes
            With a row for each unit, and with `paths`.

        Examples
        --------
        >>> Lifetimes.degradation([1, 1, 2, 2], [0, 50, 0, 50], [0, 2, 1, 4], fails_at=10).lower
        array([250., 150.])
        """
        paths = fit_paths(unit, age, reading, fails_at, path)
        table, notes = unit_covariates(covariates, paths)
        crosses = paths.life < np.inf
        time = np.where(crosses, paths.life, paths.last_age)
        data = cls(time, crosses, covariates=table, unit=paths.unit)
        data.paths, data.source = paths, " ".join([*paths.remarks(), *notes])
        return data

    def rounded(self, resolution: float | None = None) -> Lifetimes:
        """Treat each exact time as an interval centred on it.

        The likelihood is then a probability, so no density can spike on a recorded time. An
        interval stops at 0, at the unit's entry and at its cutoff. A unit that was running at a
        recorded time outlasted the failures recorded then, so it moves to the end of their
        interval, and so does a late entry.

        Parameters
        ----------
        resolution : float, optional
            The width. By default, the step that the failure times show. `source` records it.

        Returns
        -------
        Lifetimes

        Examples
        --------
        >>> Lifetimes([1.5, 2.7, 4.0], event=[1, 1, 0]).rounded().upper
        array([1.55, 2.75,  inf])
        """
        exact = self.lower == self.upper
        if resolution is not None and not 0 < resolution < np.inf:
            raise ValueError(f"resolution must be a positive number; got {resolution}.")
        if not exact.any():
            return self
        width = recorded_resolution(self.lower[exact]) if resolution is None else resolution
        lower, entry, floor = self.lower, self.entry, self.lowest()
        ceiling = np.inf if self.cutoff is None else self.cutoff
        # Under minimal repair a spell starts at a failure, so inside that failure's interval.
        if self.repair != "minimal":
            later = step_ends(lower, width, lower[exact])
            running = (self.upper == np.inf) & (lower > floor) & (later < ceiling)
            lower = np.where(running, later, lower)
            if entry is not None:
                later = step_ends(entry, width, self.lower[exact])
                entry = np.where((entry > floor) & (later <= lower), later, entry)
        moved = (lower != self.lower).any()
        floor = floor if entry is None else np.maximum(entry, floor)
        lower = np.where(exact, np.maximum(lower - width / 2, floor), lower)
        upper = np.where(exact, np.minimum(self.upper + width / 2, ceiling), self.upper)
        unchanged = exact & (lower == upper)
        refuse(unchanged, f"a resolution of {width:g} is too fine for the time", self.lower)
        data = self.rebuilt(slice(None), lower=lower, upper=upper, entry=entry)
        data.source = f"{self.source} Exact times became intervals {width:g} wide.".lstrip()
        if moved:
            data.source += " A unit seen running in such an interval is taken to outlast it."
        return data


def _survivors(n: int, failures: np.ndarray) -> int:
    if n != int(n) or n < len(failures):
        raise ValueError(
            f"n must be a whole number, at least the {len(failures)} failures; got {n}."
        )
    return int(n) - len(failures)


def as_lifetimes(data: Lifetimes | ArrayLike) -> Lifetimes:
    """Return `data` itself, or a plain sequence as a complete sample."""
    if isinstance(data, Lifetimes):
        return data
    if isinstance(data, str | pd.DataFrame):
        raise TypeError(
            "data must be Lifetimes or a sequence of times. Use read_lifetimes for a file or a "
            "DataFrame, and load_dataset for a bundled data set."
        )
    return Lifetimes(data)
