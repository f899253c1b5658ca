"""Observed lifetimes, censored in any way."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.censoring import Censoring, Progressive, TypeI, TypeII
from pymc_lindley.data.checks import as_events, as_numbers, refuse


class Kinds(NamedTuple):
    """Masks that say what is known about each row. A row in none says nothing."""

    exact: np.ndarray
    right: np.ndarray
    left: np.ndarray
    interval: np.ndarray


class Lifetimes:
    """Failure times with censoring, late entry, counts and covariates.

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

    Attributes
    ----------
    lower, upper : ndarray
        Each lifetime lies in ``(lower, upper]``, or equals both.
    entry : ndarray or None
    weight : ndarray
    covariates : DataFrame or None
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

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: Any = None,
    ) -> None:
        times = as_numbers(time, "time")
        refuse(np.isinf(times), "time is infinite", times)
        upper = times if event is None else np.where(as_events(event, len(times)), times, np.inf)
        self._set(times, upper, entry, weight, covariates)

    def _set(
        self, lower: np.ndarray, upper: np.ndarray, entry: Any, weight: Any, covariates: Any
    ) -> None:
        rows = len(lower)
        if rows == 0:
            raise ValueError("There are no lifetimes: the data are empty.")
        self.lower, self.upper = lower, upper
        self.entry = None if entry is None else as_numbers(entry, "entry", rows)
        if self.entry is not None:
            # A left-censored row has no lower bound for the entry to contradict.
            last_seen = np.where((lower < upper) & np.isin(lower, (0, -np.inf)), upper, lower)
            last_seen = np.where(np.isinf(upper) & (lower == 0), 0.0, last_seen)
            late = (self.entry > last_seen) | ((self.entry >= upper) & (lower < upper))
            refuse(late, "entry is after the exit time", self.entry)
        self.weight = np.broadcast_to(1.0, rows)
        if weight is not None:
            self.weight = as_numbers(weight, "weight", rows)
            bad = (self.weight < 0) | np.isinf(self.weight)
            refuse(bad, "weight is negative or infinite", self.weight)
            if not self.weight.any():
                raise ValueError("There are no lifetimes: every weight is 0.")
        self.covariates = None
        if covariates is not None:
            self.covariates = pd.DataFrame(covariates).reset_index(drop=True)
            if len(self.covariates) != rows:
                raise ValueError(f"covariates has {len(self.covariates)} rows, not {rows}.")
        for array in (self.lower, self.upper, self.entry, self.weight):
            if array is not None:
                array.flags.writeable = False
        self.scheme: Censoring | None = None
        self.source = ""
        self.lines: np.ndarray | None = None

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Lifetimes:
        """Build data from the bounds on each lifetime.

        Parameters
        ----------
        lower, upper : array_like
            Equal bounds are an exact failure, an infinite `upper` is right censoring, and a
            `lower` of 0 (``-inf`` for a family on the whole line) is left censoring.
        entry, weight, covariates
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
        data._set(low, high, entry, weight, covariates)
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

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def n(self) -> int | float:
        """The number of units, which is the sum of the weights."""
        total = float(self.weight.sum())
        return int(total) if total.is_integer() else total

    def bounds(self, lowest: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return `lower` and `upper` for a support that starts at `lowest`.

        A unit that entered late cannot have failed before its entry.
        """
        lower = self.lower if lowest < 0 else np.where(self.lower == -np.inf, 0.0, self.lower)
        return (lower if self.entry is None else np.maximum(lower, self.entry)), self.upper

    def kinds(self, lowest: float | None = None) -> Kinds:
        """Classify the rows, for a support that starts at `lowest`.

        By default that is 0, unless the data hold a negative time.
        """
        if lowest is None:
            negative = (self.upper < 0) | ((self.lower < 0) & (self.lower > -np.inf))
            lowest = -np.inf if negative.any() else 0.0
        lower, upper = self.bounds(lowest)
        exact, above, below = lower == upper, lower > lowest, upper < np.inf
        return Kinds(exact, above & ~below, below & ~above & ~exact, above & below & ~exact)

    def counts(self) -> dict[str, float]:
        """Return the number of units that are exact, right, left and interval censored."""
        kinds = self.kinds()._replace(right=self.upper == np.inf)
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
        if self.n > 2e7:
            raise ValueError(f"{self.n} units are too many to take one by one; the limit is 2e7.")
        return np.repeat(np.arange(len(self)), self.weight.astype(int))

    def by_unit(self) -> Lifetimes:
        """Return the same data with one row per unit."""
        rows = self.unit_rows()
        return Lifetimes.intervals(
            self.lower[rows],
            self.upper[rows],
            entry=None if self.entry is None else self.entry[rows],
            covariates=None if self.covariates is None else self.covariates.iloc[rows],
        )

    def check_support(self, lowest: float, family: str) -> None:
        """Refuse times that `family`, whose support starts at `lowest`, cannot produce."""
        if lowest < 0:
            return
        advice = f"{family} is for positive times; Normal and MOHLNormal cover the whole line."
        shown = np.where(self.upper < 0, self.upper, self.lower)
        refuse((shown < 0) & (shown > -np.inf), "the time is negative", shown, advice, self.lines)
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
        counts = self.counts()
        failures = counts.pop("exact")
        noun = "exact failure" if counts["left"] or counts["interval"] else "failure"
        parts = [f"{failures:.10g} {noun}{'' if failures == 1 else 's'}"]
        parts += [f"{count:.10g} {kind}-censored" for kind, count in counts.items() if count]
        if self.entry is not None and (late := self.weight[self.entry > 0].sum()):
            parts.append(f"{late:.10g} with late entry")
        return f"{self.n:.10g} unit{'' if self.n == 1 else 's'}: {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"Lifetimes({self.describe()})"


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
