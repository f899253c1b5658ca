"""Observations of one kind: cutting them out of samples, merging their ties, and grouping them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.model import grouping

# A segment with no more observations than this gains little from grouping, or from a rough one.
FEW, FEW_ROUGH = 300, 60
# Rows that cannot be grouped are thinned by this factor, to a number within these limits.
_THINNING, FEWEST_KEPT, _MOST_KEPT = 30, 800, 30_000
# Past this many rows, ties are merged only if this share of a probe of that size is repeats.
_MERGE_LIMIT, _TIED_SHARE, _TIE_PROBE = 100_000, 0.02, 10_000
# An interval this narrow, against its time and the sample's scatter, has a probability of density
# times width to about 12 digits, and its two cdf values are too close to subtract.
_NARROW = 1e-6
# A spread this small, against the centre, is only the rounding of equal times.
_NO_SPREAD = 1e-14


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


def cut_one(mask: np.ndarray, times: tuple, weight: np.ndarray, keep_rows: bool) -> tuple:
    """Return the times, weights and, if wanted, row numbers of one sample's rows in `mask`."""
    rows = np.flatnonzero(mask[0])
    # Equal weights stay a view, which spares a large sample a third of its memory.
    weights = weight[:, : len(rows)] if weight.strides[1] == 0 else weight[:, rows]
    return [time.take(rows, axis=1) for time in times], weights, rows if keep_rows else None


def cut_many(mask: np.ndarray, times: tuple, weight: np.ndarray, keep_rows: bool) -> tuple:
    """Do the work of `cut_one` for several samples, padding with weights of 0."""
    weight = np.where(mask, weight, 0.0)
    if keep_rows:  # an observation then stands for the same row in every sample
        rows = np.flatnonzero(mask.any(axis=0))
        return [time[:, rows] for time in times], weight[:, rows], rows
    order = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
    *packed, weights = (np.take_along_axis(array, order, 1) for array in (*times, weight))
    return packed, weights, None


def are_narrow(lower: np.ndarray, upper: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """Find the intervals whose probability is density times width."""
    if not interval.any():
        return interval
    scatter = np.std(upper, axis=1, where=upper < np.inf, keepdims=True)
    return interval & (upper - lower < _NARROW * np.minimum(np.abs(upper), scatter))


def middle_of(segment: Segment) -> np.ndarray:
    """Return each position, or the middle of each interval."""
    first, *second = segment.positions
    return (first + second[0]) / 2 if second else first


def merge_ties(segment: Segment) -> Segment:
    """Join the observations of one plain sample that are at the same times."""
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


def location(segments: list[Segment], samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a typical position of the failures in each sample, and the scatter around it."""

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


def grouped(segment: Segment) -> Segment:
    """Return far fewer observations that stand for those of one large sample."""
    count = segment.weight.shape[1]
    if count <= (FEW if segment.one_dimensional else FEWEST_KEPT):
        return segment
    if segment.one_dimensional:
        position, weight = grouping.grouped(segment.positions[0][0], segment.weight[0])
        return Segment(segment.kind, (position[None],), weight[None], None)
    size = int(np.clip(count // _THINNING, FEWEST_KEPT, _MOST_KEPT))
    kept, weight = grouping.representatives(middle_of(segment)[0], segment.weight[0], size)
    return segment.part(kept)._replace(weight=weight[None])
