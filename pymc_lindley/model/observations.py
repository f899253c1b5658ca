"""Samples laid out for the likelihood, as weighted observations of each kind.

An observation is one of the log chances of `rows`. Its weight is the number of units that share
it, and is negative for truncation. Arrays have the axes (sample, observation).
"""

from __future__ import annotations

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.model import grouping
from pymc_lindley.model.history import opens_a_life
from pymc_lindley.model.rows import terms
from pymc_lindley.model.segments import (
    FEW,
    FEW_ROUGH,
    FEWEST_KEPT,
    Segment,
    are_narrow,
    cut_many,
    cut_one,
    grouped,
    location,
    merge_ties,
    middle_of,
)

# Observations per pass, so that the temporaries of a formula stay in the processor's cache.
_BLOCK = 10_000
# A sample with more observations is searched in grouped form.
LARGE = 2500
# Nodes that stand for a replicate's segment at a first look, if it has three times as many rows.
_SKETCH_NODES = 8
# Added to both counts of an empirical odds, which keeps it finite.
_HALF_UNIT = 0.5


class Samples(NamedTuple):
    """Bounds and counts, with one row per sample. A weight of 0 pads a shorter sample.

    The bounds are those of `Lifetimes.bounds`. `entry` and `cutoff` have a row for each sample,
    or one for all.
    """

    lower: np.ndarray
    upper: np.ndarray
    weight: np.ndarray
    entry: np.ndarray | None = None
    cutoff: np.ndarray | None = None

    @classmethod
    def of_events(cls, time: np.ndarray, event: np.ndarray, weight: np.ndarray) -> Samples:
        """Convert what a test plan draws."""
        return cls(time, np.where(event, time, np.inf), weight)


class Block(NamedTuple):
    """Segments side by side, after the sample's centre."""

    position: np.ndarray
    segments: list[tuple[Segment, list[slice]]]


@dataclass(eq=False)
class Observations:
    """One or more samples, in positions (log time, or time on the whole line).

    Attributes
    ----------
    segments : list of Segment
    centre, spread : ndarray
        A typical position of each sample and the scatter around it, of shape (sample, 1).
    log_jacobian : ndarray
        What turns each sample's log-likelihood in positions into one in time.
    """

    segments: list[Segment]
    centre: np.ndarray
    spread: np.ndarray
    log_jacobian: np.ndarray

    @classmethod
    def of(
        cls, data: Lifetimes, chain: Chain, *, keep_rows: bool = False, joined: bool = False
    ) -> Observations:
        """Lay out one data set. Fits of a large one share the layout for as long as any lives.

        `joined` says that the survival goes on from one spell to the next without a jump. The
        chance of outlasting a spell then cancels that of entering the next, and both are left out.
        """
        key = chain.whole_line, keep_rows, joined
        shared = _LAYOUTS.setdefault(data, weakref.WeakValueDictionary()) if len(data) > FEW else {}
        if (layout := shared.get(key)) is None:
            lower, upper = data.bounds(-np.inf if chain.whole_line else 0.0)
            entry = data.entry
            if joined and entry is not None and data.cutoff is None:
                lower, entry = _without_joints(data, lower, entry)
            arrays = lower[None], upper[None], data.weight[None], entry, data.cutoff
            layout = shared[key] = cls.batch(*arrays, chain, keep_rows=keep_rows)
        return layout

    @classmethod
    @np.errstate(all="ignore")
    def batch(
        cls,
        lower: np.ndarray,
        upper: np.ndarray,
        weight: np.ndarray,
        entry: np.ndarray | None,
        cutoff: np.ndarray | None,
        chain: Chain,
        *,
        keep_rows: bool = False,
    ) -> Observations:
        """Lay out samples given as bounds. `keep_rows` keeps the link to the covariates."""
        lower, upper, weight = np.broadcast_arrays(lower, upper, weight)
        lowest = -np.inf if chain.whole_line else 0.0
        log_jacobian = np.zeros(len(lower))
        if (
            narrow := are_narrow(
                lower, upper, (lowest < lower) & (lower < upper) & (upper < np.inf)
            )
        ).any():
            log_jacobian += np.vecdot(np.log(np.where(narrow, upper - lower, 1.0)), weight)
            lower, upper = (np.where(narrow, (lower + upper) / 2, end) for end in (lower, upper))
        entry, cutoff = (
            None if a is None else np.broadcast_to(a, lower.shape) for a in (entry, cutoff)
        )
        segments, present, single = [], weight > 0, len(weight) == 1
        for kind, mask, times, sign in terms(lower, upper, entry, cutoff, lowest):
            if (mask := mask & present).any():
                cut = cut_one if single else cut_many
                times, weights, rows = cut(mask, times, weight, keep_rows)
                positions = tuple(map(chain.position, times))
                if not single:
                    positions = tuple(np.where(weights == 0, 0.0, p) for p in positions)
                weights = weights if sign > 0 else -weights
                segments.append(merge_ties(Segment(kind, positions, weights, rows)))
        centre, spread = location(segments, len(lower))
        for segment in segments:
            for index, position in enumerate(() if single else segment.positions):
                np.copyto(position, centre + index * spread, where=segment.weight == 0)
            if segment.kind == "exact" and not chain.whole_line:
                log_jacobian -= np.einsum("ij,ij->i", segment.positions[0], segment.weight)
        return cls(segments, centre, spread, log_jacobian)

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def width(self) -> int:
        """The number of observations."""
        return sum(segment.weight.shape[1] for segment in self.segments)

    @cached_property
    def blocks(self) -> list[Block]:
        """The observations, cut into passes."""
        groups = [self.segments]
        if self.width > _BLOCK:
            groups = [
                [segment.part(slice(start, start + _BLOCK))]
                for segment in self.segments
                for start in range(0, segment.weight.shape[1], _BLOCK)
            ]
        blocks = []
        for group in groups:
            arrays, placed, start = [self.centre], [], 1
            for segment in group:
                size = segment.weight.shape[1]
                ends = [start + size * i for i in range(len(segment.positions) + 1)]
                placed.append((segment, list(map(slice, ends[:-1], ends[1:]))))
                arrays += segment.positions
                start = ends[-1]
            blocks.append(Block(np.hstack(arrays), placed))
        return blocks

    @cached_property
    def truncated(self) -> bool:
        """Whether some unit entered late or has a cutoff."""
        return any(segment.weight.min() < 0 for segment in self.segments)

    @cached_property
    def informative(self) -> np.ndarray:
        """Whether each sample bounds some lifetime from above and some from below."""

        def has_other_than(kind: str) -> np.ndarray:
            masks = [(s.weight > 0).any(axis=1) for s in self.segments if s.kind != kind]
            return np.any([np.zeros(len(self), bool), *masks], axis=0)

        return has_other_than("right") & has_other_than("left")

    def rough_log_odds(self, at: np.ndarray) -> np.ndarray:
        """Return a crude empirical log odds at one position of each sample."""
        failed, running = np.full((2, len(self)), _HALF_UNIT)
        for segment in self.segments:
            weight = np.maximum(segment.weight, 0.0)
            if segment.kind != "right":
                failed += np.vecdot(middle_of(segment) <= at, weight)
            if segment.kind != "left":
                running += np.vecdot(middle_of(segment) > at, weight)
        return np.log(failed / running)[:, None]

    def distinct(self, sample: int, kind: str | None = None) -> np.ndarray:
        """Return the sorted positions that occur in one sample."""
        chosen = [s for s in self.segments if kind in (None, s.kind)]
        found = [p[sample, s.weight[sample] != 0] for s in chosen for p in s.positions]
        return np.unique(np.concatenate([[], *found]))

    def only(self, sample: int) -> Observations:
        """Return one of the samples, without its padding."""
        one, segments = slice(sample, sample + 1), []
        for kind, positions, weight, rows in self.segments:
            if len(used := np.flatnonzero(weight[sample])):
                own = Segment(kind, tuple(p[one] for p in positions), weight[one], rows)
                segments.append(own.part(used))
        return Observations(segments, self.centre[one], self.spread[one], self.log_jacobian[one])

    @cached_property
    def _grouped(self) -> Observations | None:
        if len(self) > 1 or self.width <= LARGE:
            return None
        small = replace(self, segments=[grouped(segment) for segment in self.segments])
        return small if 2 * small.width < self.width else None

    @property
    def compact(self) -> Observations:
        """A stand-in with far fewer observations for one large sample; otherwise this itself."""
        return self._grouped or self

    @property
    def groups_closely(self) -> bool:
        """Whether `compact` has nearly the same likelihood, and not just a similar one."""
        return all(s.one_dimensional or s.weight.shape[1] <= FEWEST_KEPT for s in self.segments)

    @cached_property
    def rough(self) -> Observations:
        """A few observations that show where one sample's maxima are; itself if it has few."""
        segments = []
        for segment in self.segments:
            if segment.one_dimensional and segment.weight.shape[1] > FEW_ROUGH:
                nodes, weight = grouping.grouped(
                    segment.positions[0][0], segment.weight[0], rough=True
                )
                segment = Segment(segment.kind, (nodes[None],), weight[None], None)
            segments.append(segment)
        small = replace(self, segments=segments)
        return small if 2 * small.width < self.width else self

    def sketch(self) -> Observations:
        """Return a few observations of each of many samples, to show where its maximum is."""
        segments = []
        for segment in self.segments:
            if segment.one_dimensional and segment.weight.shape[1] > 3 * _SKETCH_NODES:
                nodes, weight = grouping.gauss_rule(
                    segment.positions[0], segment.weight, _SKETCH_NODES
                )
                nodes = np.where(weight == 0, self.centre, nodes)
                segment = Segment(segment.kind, (nodes,), weight, None)
            segments.append(segment)
        return replace(self, segments=segments)

    def moved(self, move: Callable[[np.ndarray, Any], np.ndarray]) -> Observations:
        """Return one sample as a plain one, with ``move(positions, rows)`` for its positions."""
        moved = [
            Segment(s.kind, tuple(move(p, s.rows) for p in s.positions), s.weight, None)
            for s in self.segments
        ]
        return Observations(moved, *location(moved, 1), self.log_jacobian)

    def weighted_by_hazard(self, factor: np.ndarray) -> Observations:
        """Return one sample with each row's hazard times its `factor`, as a plain one.

        That multiplies the log of a row's survival, so it is a weight. The likelihood is the same
        up to a constant, if every time is exact or right censored.
        """
        segments = []
        for kind, positions, own, rows in self.segments:
            if kind == "exact":  # a density is the hazard times the survival, taken out again here
                segments += [
                    Segment(kind, positions, own, None),
                    Segment("right", positions, -own, None),
                ]
            segments.append(Segment("right", positions, own * factor[rows], None))
        return replace(self, segments=segments)

    def recentred(self) -> Observations:
        """Return the samples in the unit that puts their centres at position 0."""
        moved = [
            s._replace(positions=tuple(p - self.centre for p in s.positions)) for s in self.segments
        ]
        return Observations(moved, 0 * self.centre, self.spread, self.log_jacobian)


_LAYOUTS: weakref.WeakKeyDictionary[Lifetimes, Any] = weakref.WeakKeyDictionary()


def _without_joints(data: Lifetimes, lower: np.ndarray, entry: np.ndarray) -> tuple:
    """Return the lower bounds and the entries, with 0 for both where two spells meet."""
    before = data.spells.previous(np.arange(len(data)), 0)
    follows = ~opens_a_life(data) & (entry == lower[before]) & (data.upper[before] == np.inf)
    lower = lower.copy()
    lower[before[follows]] = 0.0
    return lower, np.where(follows, 0.0, entry)
