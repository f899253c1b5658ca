"""Observed lifetimes, censored in any way."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.censoring import Censoring, Progressive, TypeI, TypeII
from pymc_lindley.data.checks import (
    as_cutoffs,
    as_entries,
    as_events,
    as_modes,
    as_numbers,
    as_weights,
    refuse,
)
from pymc_lindley.data.rounding import recorded_resolution, step_ends
from pymc_lindley.data.spells import (
    Spells,
    as_labels,
    as_units,
    clocked,
    copies,
    read_log,
    refuse_overlaps,
    refuse_units,
)
from pymc_lindley.data.tallies import chart_rows, life_table_rows


class Kinds(NamedTuple):
    """Masks that say what is known about each row. A row in none says nothing."""

    exact: np.ndarray
    right: np.ndarray
    left: np.ndarray
    interval: np.ndarray


class Lifetimes:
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

    # Defaults on the class, since older pickles lack them.
    cutoff: np.ndarray | None = None
    mode: np.ndarray | None = None
    unit: np.ndarray | None = None
    cohort: np.ndarray | None = None
    repair: str | None = None
    spans: np.ndarray | None = None
    _labels: np.ndarray | None = None

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: Any = None,
        cutoff: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        unit: ArrayLike | None = None,
    ) -> None:
        times = as_numbers(time, "time")
        refuse(np.isinf(times), "time is infinite", times)
        upper = times if event is None else np.where(as_events(event, len(times)), times, np.inf)
        self._set(times, upper, entry, weight, covariates, cutoff, mode, unit)

    def _set(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        entry: Any,
        weight: Any,
        covariates: Any,
        cutoff: Any,
        mode: Any,
        unit: Any,
    ) -> None:
        rows = len(lower)
        if rows == 0:
            raise ValueError("There are no lifetimes: the data are empty.")
        self.lower, self.upper = lower, upper
        self.entry = None if entry is None else as_entries(entry, lower, upper)
        self.cutoff = None if cutoff is None else as_cutoffs(cutoff, lower, upper, self.entry)
        self.mode = None if mode is None else as_modes(mode, upper < np.inf)
        self.weight = np.broadcast_to(1.0, rows) if weight is None else as_weights(weight, rows)
        self.covariates = None
        if covariates is not None:
            self.covariates = pd.DataFrame(covariates).reset_index(drop=True)
            if len(self.covariates) != rows:
                raise ValueError(f"covariates has {len(self.covariates)} rows, not {rows}.")
        for array in (self.lower, self.upper, self.entry, self.weight, self.cutoff, self.mode):
            if array is not None:
                array.flags.writeable = False
        self.scheme: Censoring | None = None
        self.source = ""
        self.lines: np.ndarray | None = None
        if unit is not None:
            self.unit = as_units(unit, rows)
            self._check_spells(self.unit)

    def _check_spells(self, unit: np.ndarray) -> None:
        spells, (start, stop) = self.spells, self.watched()
        refuse_overlaps(spells, unit, start, stop)
        changed = self.weight != self.weight[spells.first][spells.code]
        advice = "A weight is the number of units that share a history."
        refuse_units(changed, "the weight of {} changes", unit, advice)
        if spells.previous(self.upper < np.inf, False).any():
            self.repair, self.spans = "minimal", np.column_stack([np.maximum(start, 0), stop])

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: Any = None,
        cutoff: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        unit: ArrayLike | None = None,
    ) -> Lifetimes:
        """Build data from the bounds on each lifetime.

        Parameters
        ----------
        lower, upper : array_like
            Equal bounds are an exact failure, an infinite `upper` is right censoring, and a
            `lower` of 0 (``-inf`` for a family on the whole line) is left censoring.
        entry, weight, covariates, cutoff, mode, unit
            As for `Lifetimes`.

        Returns
        -------
        Lifetimes
        """
        low = as_numbers(lower, "lower")
        high = as_numbers(upper, "upper", len(low))
        refuse(low > high, "lower is above upper", low)
        refuse(np.isinf(low) & (low == high), "the failure time is infinite", low)
        data = cls.__new__(cls)
        data._set(low, high, entry, weight, covariates, cutoff, mode, unit)
        return data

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
        lower, upper, entry, notes = clocked(kind, self.spells, start, stop, failed)
        data = self.rebuilt(slice(None), lower=lower, upper=upper, entry=entry)
        data.repair, data.spans, data.spells = kind, np.column_stack([start, stop]), self.spells
        if self.repair is not None:
            for stale in clocked(self.repair, self.spells, start, stop, failed).notes:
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

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def n(self) -> int | float:
        """The number of units: the sum of the weights, with a unit's spells counted once."""
        return _total(self.weight if self.unit is None else self.weight[self.spells.last])

    @property
    def labels(self) -> np.ndarray | None:
        """What each row is called: its unit, its cohort, or whatever was assigned here."""
        return next((x for x in (self.unit, self.cohort, self._labels) if x is not None), None)

    @labels.setter
    def labels(self, values: ArrayLike | None) -> None:
        self._labels = None if values is None else as_labels(values, "labels", len(self))

    @cached_property
    def spells(self) -> Spells:
        """Which rows belong to one unit. Without `unit`, each row stands alone."""
        if self.unit is None:
            rows = np.arange(len(self))
            return Spells(rows, rows, np.ones(len(self), bool))
        return Spells.of(self.unit, *self.watched(), self.upper == np.inf)

    @property
    def has_spells(self) -> bool:
        """Whether the rows are not simply separate units, because of repairs or of spells."""
        return self.repair is not None or (self.unit is not None and not self.spells.opens.all())

    def watched(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the unit's age since new at the start of each row, and when last seen running."""
        if self.spans is not None:
            return self.spans[:, 0], self.spans[:, 1]
        start = np.full(len(self), self.lowest()) if self.entry is None else self.entry
        return start, np.maximum(self.lower, start)

    @property
    def failures(self) -> int | float:
        """The number of failures, whether or not their times are exact."""
        return _total(self.weight[self._latest < np.inf])

    @property
    def _latest(self) -> np.ndarray:
        return self.upper if self.cutoff is None else np.minimum(self.upper, self.cutoff)

    def lowest(self) -> float:
        """Return where the support must start: 0, or ``-inf`` if a time is negative."""
        negative = (self._latest < 0) | ((self.lower < 0) & (self.lower > -np.inf))
        return -np.inf if negative.any() else 0.0

    def bounds(self, lowest: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return `lower` and `upper` for a support that starts at `lowest`.

        A unit that entered late cannot have failed before its entry, nor a truncated one
        after its cutoff.
        """
        lower = self.lower if lowest < 0 else np.where(self.lower == -np.inf, 0.0, self.lower)
        return (lower if self.entry is None else np.maximum(lower, self.entry)), self._latest

    def kinds(self, lowest: float | None = None) -> Kinds:
        """Classify the rows, for a support that starts at `lowest`.

        By default that is 0, unless the data hold a negative time.
        """
        if lowest is None:
            lowest = self.lowest()
        lower, upper = self.bounds(lowest)
        exact, above, below = lower == upper, lower > lowest, upper < np.inf
        return Kinds(exact, above & ~below, below & ~above & ~exact, above & below & ~exact)

    def counts(self) -> dict[str, float]:
        """Return the number of units that are exact, right, left and interval censored.

        A spell after which the unit's watch goes on does not count as censored.
        """
        kinds = self.kinds()._replace(right=self._latest == np.inf)
        if self.unit is not None:
            kinds.right[self.spells.order[~self.spells.closes]] = False
        unit = self.weight.strides == (0,)  # no weights were given; counting is quicker
        return {
            kind: float(
                np.count_nonzero(mask) * self.weight[0] if unit else self.weight[mask].sum()
            )
            for kind, mask in kinds._asdict().items()
        }

    def require_counts(self, purpose: str) -> None:
        """Refuse weights that are not whole numbers."""
        refuse(
            self.weight % 1 != 0, "weight is fractional", self.weight, f"{purpose} needs counts."
        )

    def unit_rows(self) -> np.ndarray:
        """Return the row of each unit, repeating a row as often as its count."""
        self.require_counts("Working unit by unit")
        if (total := _total(self.weight)) > 2e7:
            raise ValueError(f"{total} units are too many to take one by one; the limit is 2e7.")
        return np.repeat(np.arange(len(self)), self.weight.astype(int))

    def rebuilt(self, rows: np.ndarray | slice, **changes: Any) -> Lifetimes:
        """Return `rows` of these data, with the arguments of `intervals` in `changes` replaced."""
        columns = {
            name: getattr(self, name)[rows]
            for name in ("lower", "upper", "entry", "weight", "cutoff", "mode")
            if getattr(self, name) is not None
        }
        if self.covariates is not None:
            columns["covariates"] = self.covariates.iloc[rows]
        unit = changes.pop("unit") if "unit" in changes else copies(self.unit, rows)
        data = Lifetimes.intervals(**columns | changes)
        data.source, data.unit = self.source, unit
        for name in ("lines", "cohort", "_labels", *(("spans",) if unit is not None else ())):
            if (values := getattr(self, name)) is not None:
                setattr(data, name, values[rows])
        data.repair = None if unit is None else self.repair
        return data

    def take(self, rows: ArrayLike | slice) -> Lifetimes:
        """Return some of the rows. They no longer follow a test plan, so `scheme` is None.

        Parameters
        ----------
        rows : array_like or slice
            Positions, which may repeat, or a mask. A repeat belongs to a copy of its unit.

        Returns
        -------
        Lifetimes
        """
        return self.rebuilt(np.atleast_1d(np.arange(len(self))[rows]))  # type: ignore[index]

    def by_unit(self) -> Lifetimes:
        """Return the same data with one row per unit."""
        return self.rebuilt(self.unit_rows(), weight=None)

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

    def check_support(self, lowest: float, family: str) -> None:
        """Refuse times that `family`, whose support starts at `lowest`, cannot produce."""
        if lowest < 0:
            return
        advice = f"{family} is for positive times; Normal and MOHLNormal cover the whole line."
        shown = np.where(self.upper < 0, self.upper, self.lower)
        refuse((shown < 0) & (shown > -np.inf), "the time is negative", shown, advice, self.lines)
        if self.cutoff is not None:
            refuse(self.cutoff <= 0, "cutoff is not positive", self.cutoff, advice, self.lines)
        if self.entry is not None:
            early = (self.entry < 0) & (self.entry > -np.inf)
            refuse(early, "entry is negative", self.entry, advice, self.lines)
        advice = (
            "If the unit failed before a first inspection at t, use left censoring: lower 0 and "
            "upper t in Lifetimes.intervals, or <t in a file."
        )
        refuse(self.upper == 0, "the failure time is 0", None, advice, self.lines)

    def describe(self) -> str:
        """Say how many units there are of each kind."""
        units = f"{self.n:.10g} unit{'' if self.n == 1 else 's'}"
        if self.repair is not None:
            how = "minimal repair" if self.repair == "minimal" else "renewal at each"
            return f"{units}: {self.failures:.10g} failure{'s' * (self.failures != 1)}, with {how}"
        if self.cohort is not None:
            cohorts, returns = len(set(self.cohort)), self.failures
            units += f" in {cohorts} cohort{'s' * (cohorts != 1)}"
            return f"{units}: {returns:.10g} return{'s' * (returns != 1)}"
        if self.has_spells:
            units += f" in {_total(self.weight):.10g} spells"
        counts, first = self.counts(), slice(None) if self.unit is None else self.spells.first
        failures = counts.pop("exact")
        noun = "exact failure" if counts["left"] or counts["interval"] else "failure"
        parts = [f"{failures:.10g} {noun}{'' if failures == 1 else 's'}"]
        parts += [f"{count:.10g} {kind}-censored" for kind, count in counts.items() if count]
        if self.entry is not None and (late := self.weight[first][self.entry[first] > 0].sum()):
            parts.append(f"{late:.10g} with late entry")
        if self.cutoff is not None and (cut := self.weight[self.cutoff < np.inf].sum()):
            parts.append(f"{cut:.10g} right-truncated")
        if self.mode is not None and (modes := len(set(self.mode[self.weight > 0]) - {None})):
            parts.append(f"{modes} failure mode{'' if modes == 1 else 's'}")
        return f"{units}: {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"Lifetimes({self.describe()})"


def _total(weight: np.ndarray) -> int | float:
    total = float(weight.sum())
    return int(total) if total.is_integer() else total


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
