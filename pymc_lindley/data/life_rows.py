"""What `Lifetimes` holds, and what can be read from it."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.censoring import Censoring
from pymc_lindley.data.checks import (
    as_cutoffs,
    as_entries,
    as_events,
    as_modes,
    as_numbers,
    as_weights,
    refuse,
)
from pymc_lindley.data.degradation import Paths
from pymc_lindley.data.rounding import shows_rounding
from pymc_lindley.data.spells import (
    Spells,
    as_labels,
    as_units,
    copies,
    refuse_overlaps,
    refuse_units,
)


class Kinds(NamedTuple):
    """Masks that say what is known about each row. A row in none says nothing."""

    exact: np.ndarray
    right: np.ndarray
    left: np.ndarray
    interval: np.ndarray


class LifeRows:
    """The rows of `Lifetimes`, which documents them and adds the ways to build them."""

    # Defaults on the class, since older pickles lack them.
    cutoff: np.ndarray | None = None
    mode: np.ndarray | None = None
    unit: np.ndarray | None = None
    cohort: np.ndarray | None = None
    repair: str | None = None
    spans: np.ndarray | None = None
    removed: np.ndarray | None = None
    paths: Paths | None = None
    time_unit: str = ""
    # The data of one failure mode, in which a censored unit may have failed in another way.
    others_censored: bool = False
    calendar: tuple[str, int] | None = None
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
        self.unit = self.cohort = self.repair = self.spans = self._labels = None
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
    ) -> Self:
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

    def rebuilt(self, rows: np.ndarray | slice, **changes: Any) -> Self:
        """Return `rows` of these data, with the arguments of `intervals` in `changes` replaced."""
        columns = {
            name: getattr(self, name)[rows]
            for name in ("lower", "upper", "entry", "weight", "cutoff", "mode")
            if getattr(self, name) is not None
        }
        if self.covariates is not None:
            columns["covariates"] = self.covariates.iloc[rows]
        unit = changes.pop("unit") if "unit" in changes else copies(self.unit, rows)
        data = self.intervals(**columns | changes)
        data.source, data.unit = self.source, unit
        data.time_unit, data.calendar = self.time_unit, self.calendar
        data.others_censored = self.others_censored
        if self.paths is not None:
            data.paths = self.paths.take(rows)
        for name in ("lines", "cohort", "_labels", *(("spans",) if unit is not None else ())):
            if (values := getattr(self, name)) is not None:
                setattr(data, name, values[rows])
        if self.removed is not None and self.removed[rows].any():
            data.removed = self.removed[rows]
        data.repair = None if unit is None else self.repair
        return data

    def take(self, rows: ArrayLike | slice) -> Self:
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

    def by_unit(self) -> Self:
        """Return the same data with one row per unit."""
        return self.rebuilt(self.unit_rows(), weight=None)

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
        if (self.upper == 0).any() and shows_rounding(self.lower[self.lower == self.upper]):
            advice = (
                "If the times are rounded to the nearest step, pass --rounded or call rounded(); "
                f"if they count completed steps, give each failure its two bounds. {advice}"
            )
        refuse(self.upper == 0, "the failure time is 0", None, advice, self.lines)

    def describe(self) -> str:
        """Say how many units there are of each kind."""
        units = _counted(self.n, "unit")
        if self.repair is not None:
            how = "minimal repair" if self.repair == "minimal" else "renewal at each"
            return f"{units}: {_counted(self.failures, 'failure')}, with {how}"
        if self.cohort is not None:
            cohorts = _counted(len(set(self.cohort)), "cohort")
            return f"{units} in {cohorts}: {_counted(self.failures, 'return')}"
        if self.has_spells:
            units += f" in {_total(self.weight):.10g} spells"
        counts, first = self.counts(), slice(None) if self.unit is None else self.spells.first
        failures = counts.pop("exact")
        noun = "exact failure" if counts["left"] or counts["interval"] else "failure"
        parts = [_counted(failures, noun if self.paths is None else "projected failure")]
        parts += [f"{count:.10g} {kind}-censored" for kind, count in counts.items() if count]
        if self.entry is not None and (late := self.weight[first][self.entry[first] > 0].sum()):
            parts.append(f"{late:.10g} with late entry")
        if self.cutoff is not None and (cut := self.weight[self.cutoff < np.inf].sum()):
            parts.append(f"{cut:.10g} right-truncated")
        if self.mode is not None and (modes := len(set(self.mode[self.weight > 0]) - {None})):
            parts.append(_counted(modes, "failure mode"))
        return f"{units}: {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"Lifetimes({self.describe()})"


def _counted(count: float, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:.10g} {noun}s"


def _total(weight: np.ndarray) -> int | float:
    total = float(weight.sum())
    return int(total) if total.is_integer() else total
