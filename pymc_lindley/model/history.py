"""The earlier spells of each row, whose wear it carries under cumulative exposure.

`rows.equivalent_age` says what that wear does to the likelihood. This module adds it up.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, columns


def _pick(x: Any, places: Any) -> Any:
    return columns(x, places) if type(x) is Jet else x[..., places]


def opens_a_life(data: Lifetimes) -> np.ndarray:
    """Mark the rows before which nothing has worn the unit: its first, and those after renewals."""
    spells, stop = data.spells, data.bounds()[0]
    before = spells.previous(stop, 0.0)
    opens = before <= 0
    if data.repair == "renewal":
        opens |= spells.previous(data.upper < np.inf, False)
    # After a planned renewal, too, the clock is back before where it stopped.
    start = np.zeros(len(data)) if data.entry is None else data.entry
    return opens | (start < before) & ~np.isclose(start, before, atol=0)


def unwatched(data: Lifetimes) -> np.ndarray:
    """Mark the rows whose watch starts late, or resumes after a break."""
    if data.entry is None:
        return np.zeros(len(data), bool)
    before = np.where(opens_a_life(data), 0.0, data.spells.previous(data.bounds()[0], 0.0))
    return (data.entry > before) & ~np.isclose(data.entry, before, atol=0)


def changes(data: Lifetimes, design: np.ndarray) -> np.ndarray:
    """Mark the rows whose `design` differs from that of the spell before, in the same life."""
    if not data.has_spells:
        return np.zeros(len(data), bool)
    rows = np.arange(len(data))
    differs = (design != design[data.spells.previous(rows, 0)]).any(axis=1)
    return differs & ~opens_a_life(data) & (data.weight > 0)


class History(NamedTuple):
    """Spells in the order in which each life met them.

    A row's covariates hold from the end of the spell before it, and so also while the unit was
    not watched.

    Attributes
    ----------
    design : ndarray
        Each spell's, less that of the first spell of its life.
    depth : ndarray
        How many spells of its life come before each.
    lasted : ndarray
        The length of the spell before each; 1 if there is none.
    place : ndarray
        For each row, which of the spells it is.
    log_since : ndarray
        For each row, the log of the age from which its covariates hold; 0 for a life's first.
    """

    design: np.ndarray
    depth: np.ndarray
    lasted: np.ndarray
    place: np.ndarray
    log_since: np.ndarray

    @classmethod
    def of(cls, data: Lifetimes, design: np.ndarray) -> History | None:
        """Return the history of `data`; None if `design` is constant throughout each life."""
        if not changes(data, design).any():
            return None
        order, numbers = data.spells.order, np.arange(len(data))
        opens, stop, design = opens_a_life(data)[order], data.bounds()[0][order], design[order]
        first = np.maximum.accumulate(np.where(opens, numbers, 0))
        since = np.where(opens, 0.0, np.roll(stop, 1))
        lasted = np.where(opens, 1.0, np.roll(stop - since, 1))
        place = np.empty_like(order)
        place[order] = numbers
        log_since = np.log(np.where(opens, 1.0, since))
        whole = cls(design - design[first], numbers - first, lasted, place, log_since[place])
        return whole._without_repeats()

    def _without_repeats(self) -> History:
        """Keep one of each set of lives that are alike, as most are under a common plan."""
        opens, table = self.depth == 0, np.column_stack([self.design, self.lasted])
        first = np.flatnonzero(opens)
        # Lives with equal checksums are probably alike, and are then compared in full.
        checksums = table @ np.sqrt(np.arange(table.shape[1]) + np.pi) * (self.depth + np.e)
        kind = pd.factorize(np.add.reduceat(checksums, first))[0]
        model = np.empty(kind.max() + 1, int)
        model[kind[::-1]] = first[::-1]
        copy = model[kind][opens.cumsum() - 1] + self.depth
        alike = (self.depth[copy] == self.depth).all() and (table.take(copy, axis=0) == table).all()
        return self._replace(place=copy[self.place]).take(slice(None)) if alike else self

    @property
    def has_changed(self) -> np.ndarray:
        """Whether each row's design has changed at all in its life so far."""
        count = np.cumsum((self.design != 0).any(axis=1))
        return count[self.place] > count[self.place - self.depth[self.place]]

    def take(self, rows: Any) -> History:
        """Return the history of some rows, without the lives that they are no part of."""
        place, first = self.place[rows], np.arange(len(self.depth)) - self.depth
        wanted = np.zeros(len(first), bool)
        wanted[first[place]] = True
        kept = np.flatnonzero(wanted[first])
        own = (x.take(kept, axis=0) for x in (self.design, self.depth, self.lasted))
        return History(*own, (wanted[first].cumsum() - 1)[place], self.log_since[rows])  # type: ignore[call-arg]

    def log_pace(self, predictor: Callable[[Any], Any], hold: Callable = np.asarray) -> Any:
        """Return the log of each row's `pace`, as in `rows.equivalent_age`, on any back end.

        `predictor` turns a design into its shift of log time, and `hold` takes each array of data.
        """
        shift, numbers = predictor(hold(self.design)), np.arange(len(self.depth))
        wear = ops.exp(-_pick(shift, hold(numbers - (self.depth > 0)))) * hold(self.lasted)
        # A running sum within each life, in passes that double its reach. One running sum over
        # all lives would lose a little wear in the rounding of another unit's great deal.
        reach = 1
        while reach < self.depth.max():
            inside = self.depth > reach
            wear = wear + _pick(wear, hold(numbers - reach * inside)) * hold(1.0 * inside)
            reach *= 2
        place = hold(self.place)
        return ops.log(_pick(wear, place)) + _pick(shift, place) - hold(self.log_since)
