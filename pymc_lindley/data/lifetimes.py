"""Observed lifetimes, censored in any way."""

from __future__ import annotations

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
from pymc_lindley.data.rounding import recorded_resolution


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

    Attributes
    ----------
    lower, upper : ndarray
        Each lifetime lies in ``(lower, upper]``, or equals both.
    entry, cutoff : ndarray or None
    mode : ndarray or None
        The labels, with None where no failure was seen.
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

    # Defaults on the class, since older pickles hold neither.
    cutoff: np.ndarray | None = None
    mode: np.ndarray | None = None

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
    ) -> None:
        times = as_numbers(time, "time")
        refuse(np.isinf(times), "time is infinite", times)
        upper = times if event is None else np.where(as_events(event, len(times)), times, np.inf)
        self._set(times, upper, entry, weight, covariates, cutoff, mode)

    def _set(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        entry: Any,
        weight: Any,
        covariates: Any,
        cutoff: Any,
        mode: Any,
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
    ) -> Lifetimes:
        """Build data from the bounds on each lifetime.

        Parameters
        ----------
        lower, upper : array_like
            Equal bounds are an exact failure, an infinite `upper` is right censoring, and a
            `lower` of 0 (``-inf`` for a family on the whole line) is left censoring.
        entry, weight, covariates, cutoff, mode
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
        data._set(low, high, entry, weight, covariates, cutoff, mode)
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
        return _total(self.weight)

    @property
    def failures(self) -> int | float:
        """The number of units known to have failed, whether or not the time is exact."""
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
        """Return the number of units that are exact, right, left and interval censored."""
        kinds = self.kinds()._replace(right=self._latest == np.inf)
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

    def rebuilt(self, rows: np.ndarray, **changes: Any) -> Lifetimes:
        """Return `rows` of these data, with the arguments of `intervals` in `changes` replaced."""
        columns = {
            name: getattr(self, name)[rows]
            for name in ("lower", "upper", "entry", "weight", "cutoff", "mode")
            if getattr(self, name) is not None
        }
        if self.covariates is not None:
            columns["covariates"] = self.covariates.iloc[rows]
        data = Lifetimes.intervals(**columns | changes)
        data.source, data.lines = self.source, None if self.lines is None else self.lines[rows]
        return data

    def take(self, rows: ArrayLike | slice) -> Lifetimes:
        """Return some of the rows. They no longer follow a test plan, so `scheme` is None.

        Parameters
        ----------
        rows : array_like or slice
            Positions, which may repeat, or a mask.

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
        interval stops at 0, at the unit's entry and at its cutoff.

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
        floor = self.lowest() if self.entry is None else np.maximum(self.entry, self.lowest())
        ceiling = np.inf if self.cutoff is None else self.cutoff
        lower = np.where(exact, np.maximum(self.lower - width / 2, floor), self.lower)
        upper = np.where(exact, np.minimum(self.upper + width / 2, ceiling), self.upper)
        unchanged = exact & (lower == upper)
        refuse(unchanged, f"a resolution of {width:g} is too fine for the time", self.lower)
        data = self.rebuilt(np.arange(len(self)), lower=lower, upper=upper)
        data.source = f"{self.source} Exact times became intervals {width:g} wide.".lstrip()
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
        counts = self.counts()
        failures = counts.pop("exact")
        noun = "exact failure" if counts["left"] or counts["interval"] else "failure"
        parts = [f"{failures:.10g} {noun}{'' if failures == 1 else 's'}"]
        parts += [f"{count:.10g} {kind}-censored" for kind, count in counts.items() if count]
        if self.entry is not None and (late := self.weight[self.entry > 0].sum()):
            parts.append(f"{late:.10g} with late entry")
        if self.cutoff is not None and (cut := self.weight[self.cutoff < np.inf].sum()):
            parts.append(f"{cut:.10g} right-truncated")
        if self.mode is not None and (modes := len(set(self.mode[self.weight > 0]) - {None})):
            parts.append(f"{modes} failure mode{'' if modes == 1 else 's'}")
        return f"{self.n:.10g} unit{'' if self.n == 1 else 's'}: {', '.join(parts)}"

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
