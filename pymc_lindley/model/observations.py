"""Samples laid out for the likelihood, as weighted observations of each kind.

An observation is one of the log chances of `rows`. Its weight is the number of units that share
it, and is negative for truncation. Arrays have the axes (sample, observation).
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.model import grouping
from pymc_lindley.model.history import opens_a_life
from pymc_lindley.model.rows import terms

# Observations per pass, so that the temporaries of a formula stay in the processor's cache.
_BLOCK = 10_000
# A sample with more observations is searched in grouped form.
LARGE = 2500
# A segment with no more observations than this gains little from grouping, or from a rough one.
_FEW, _FEW_ROUGH = 300, 60
# Rows that cannot be grouped are thinned by this factor, to a number within these limits.
_THINNING, _FEWEST_KEPT, _MOST_KEPT = 30, 800, 30_000
# Nodes that stand for a replicate's segment at a first look, if it has three times as many rows.
_SKETCH_NODES = 8
# Past this many rows, ties are merged only if this share of a probe of that size is repeats.
_MERGE_LIMIT, _TIED_SHARE, _TIE_PROBE = 100_000, 0.02, 10_000
# An interval this narrow, against its time and the sample's scatter, has a probability of density
# times width to about 12 digits, and its two cdf values are too close to subtract.
_NARROW = 1e-6
# A spread this small, against the centre, is only the rounding of equal times.
_NO_SPREAD = 1e-14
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


class Segment(NamedTuple):
    """The observations of one kind. A weight of 0 pads; truncation has weights below 0."""

    kind: str
    positions: tuple[np.ndarray, ...]
    weight: np.ndarray
    rows: np.ndarray | None

    def part(self, which: Any) -> Segment:
        """Return some of the observations."""
        rows = None if self.rows is None else self.rows[which]
        positions = tuple(position[:, which] for position in self.positions)
        return Segment(self.kind, positions, self.weight[:, which], rows)

    def merged(self, designs: Sequence[np.ndarray]) -> Segment:
        """Return the observations sorted, and joined where times and `designs` are the same."""
        keys = np.column_stack([*(p[0] for p in self.positions), *(x[self.rows] for x in designs)])
        order = np.lexsort(keys.T[::-1])
        starts = np.flatnonzero(np.append(True, (np.diff(keys[order], axis=0) != 0).any(axis=1)))
        weight = np.add.reduceat(self.weight[:, order], starts, axis=1)
        return self.part(order[starts])._replace(weight=weight)

    @property
    def one_dimensional(self) -> bool:
        """Whether one position says all about an observation, as Gauss's rule needs."""
        return len(self.positions) == 1 and self.rows is None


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
        shared = (
            _LAYOUTS.setdefault(data, weakref.WeakValueDictionary()) if len(data) > _FEW else {}
        )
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
            narrow := _narrow(lower, upper, (lowest < lower) & (lower < upper) & (upper < np.inf))
        ).any():
            log_jacobian += np.vecdot(np.log(np.where(narrow, upper - lower, 1.0)), weight)
            lower, upper = (np.where(narrow, (lower + upper) / 2, end) for end in (lower, upper))
        entry, cutoff = (
            None if a is None else np.broadcast_to(a, lower.shape) for a in (entry, cutoff)
        )
        segments, present, single = [], weight > 0, len(weight) == 1
        for kind, mask, times, sign in terms(lower, upper, entry, cutoff, lowest):
            if (mask := mask & present).any():
                cut = _cut_one if single else _cut_many
                times, weights, rows = cut(mask, times, weight, keep_rows)
                positions = tuple(map(chain.position, times))
                if not single:
                    positions = tuple(np.where(weights == 0, 0.0, p) for p in positions)
                weights = weights if sign > 0 else -weights
                segments.append(_merge_ties(Segment(kind, positions, weights, rows)))
        centre, spread = _location(segments, len(lower))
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
                failed += np.vecdot(_middle(segment) <= at, weight)
            if segment.kind != "left":
                running += np.vecdot(_middle(segment) > at, weight)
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
        small = replace(self, segments=[_grouped(segment) for segment in self.segments])
        return small if 2 * small.width < self.width else None

    @property
    def compact(self) -> Observations:
        """A stand-in with far fewer observations for one large sample; otherwise this itself."""
        return self._grouped or self

    @property
    def groups_closely(self) -> bool:
        """Whether `compact` has nearly the same likelihood, and not just a similar one."""
        return all(s.one_dimensional or s.weight.shape[1] <= _FEWEST_KEPT for s in self.segments)

    @cached_property
    def rough(self) -> Observations:
        """A few observations that show where one sample's maxima are; itself if it has few."""
        segments = []
        for segment in self.segments:
            if segment.one_dimensional and segment.weight.shape[1] > _FEW_ROUGH:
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
        return Observations(moved, *_location(moved, 1), self.log_jacobian)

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


def _cut_one(mask: np.ndarray, times: tuple, weight: np.ndarray, keep_rows: bool) -> tuple:
    """Return the times, weights and, if wanted, row numbers of one sample's rows in `mask`."""
    rows = np.flatnonzero(mask[0])
    # Equal weights stay a view, which spares a large sample a third of its memory.
    weights = weight[:, : len(rows)] if weight.strides[1] == 0 else weight[:, rows]
    return [time.take(rows, axis=1) for time in times], weights, rows if keep_rows else None


def _cut_many(mask: np.ndarray, times: tuple, weight: np.ndarray, keep_rows: bool) -> tuple:
    """Do the work of `_cut_one` for several samples, padding with weights of 0."""
    weight = np.where(mask, weight, 0.0)
    if keep_rows:  # an observation then stands for the same row in every sample
        rows = np.flatnonzero(mask.any(axis=0))
        return [time[:, rows] for time in times], weight[:, rows], rows
    order = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
    *packed, weights = (np.take_along_axis(array, order, 1) for array in (*times, weight))
    return packed, weights, None


def _narrow(lower: np.ndarray, upper: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """Find the intervals whose probability is density times width."""
    if not interval.any():
        return interval
    scatter = np.std(upper, axis=1, where=upper < np.inf, keepdims=True)
    return interval & (upper - lower < _NARROW * np.minimum(np.abs(upper), scatter))


def _middle(segment: Segment) -> np.ndarray:
    first, *second = segment.positions
    return (first + second[0]) / 2 if second else first


def _merge_ties(segment: Segment) -> Segment:
    samples, size = segment.weight.shape
    if samples > 1 or segment.rows is not None:
        return segment

    def key(step: int) -> np.ndarray:
        first, *second = (position[0, ::step] for position in segment.positions)
        return first + 1j * second[0] if second else first

    if size <= _MERGE_LIMIT:
        distinct, group = np.unique(key(1), return_inverse=True)
    elif pd.Series(key(size // _TIE_PROBE)).duplicated().mean() > _TIED_SHARE:
        group, distinct = pd.factorize(key(1))
    else:
        return segment
    positions = (distinct.real[None], distinct.imag[None])[: len(segment.positions)]
    return Segment(segment.kind, positions, np.bincount(group, segment.weight[0])[None], None)


def _location(segments: list[Segment], samples: int) -> tuple[np.ndarray, np.ndarray]:
    def moments(chosen: list[Segment]) -> tuple[np.ndarray, np.ndarray]:
        parts = [(p, s.weight) for s in chosen for p in s.positions]
        zero = np.zeros(samples)
        total = sum((w.sum(axis=1) for _, w in parts), zero)
        mean = (sum((np.vecdot(p, w) for p, w in parts), zero) / total)[:, None]
        return mean, (sum((np.vecdot((p - mean) ** 2, w) for p, w in parts), zero) / total)[:, None]

    # Any part of a large sample shows where it lies.
    thinned = (s.part(slice(None, None, 1 + s.weight.shape[1] // _MERGE_LIMIT)) for s in segments)
    units = [segment for segment in thinned if segment.weight.max() > 0]
    middle, variance = moments(units)
    failures = [segment for segment in units if segment.kind != "right"]
    centre, own_variance = moments(failures) if len(failures) < len(units) else (middle, variance)
    centre = np.nan_to_num(np.where(np.isnan(centre), middle, centre))
    spread = np.sqrt(np.fmax(variance, own_variance))
    return centre, np.where(spread > _NO_SPREAD * np.abs(centre), spread, 1.0)


def _grouped(segment: Segment) -> Segment:
    count = segment.weight.shape[1]
    if count <= (_FEW if segment.one_dimensional else _FEWEST_KEPT):
        return segment
    if segment.one_dimensional:
        position, weight = grouping.grouped(segment.positions[0][0], segment.weight[0])
        return Segment(segment.kind, (position[None],), weight[None], None)
    size = int(np.clip(count // _THINNING, _FEWEST_KEPT, _MOST_KEPT))
    kept, weight = grouping.representatives(_middle(segment)[0], segment.weight[0], size)
    return segment.part(kept)._replace(weight=weight[None])
