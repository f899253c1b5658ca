"""A few thousand rows that stand in for a large sample in a test of fit."""

from __future__ import annotations

import numpy as np

from pymc_lindley.model.observations import Observations, Segment

# Intervals are pooled in cells by their start and their width, and each cell keeps its means.
_START_CELLS, _WIDTH_CELLS = 600, 30
# The edges of the cells come from about this many of the times.
_FOR_EDGES = 20_000
# Rows with covariates cannot be pooled. The test takes this many, or more to hold the failures.
_ROWS, _FAILED_ROWS = 20_000, 5000


def _cell(position: np.ndarray, count: int) -> np.ndarray:
    """Number the cells, which hold equal shares in the middle and shrink towards both tails."""
    some = np.sort(position[:: 1 + len(position) // _FOR_EDGES])
    shares = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    return np.searchsorted(some[(shares * (len(some) - 1)).astype(int)], position)


def _pooled(segment: Segment) -> Segment:
    weight, (start, end) = segment.weight[0], (p[0] for p in segment.positions)
    if len(weight) <= _START_CELLS * _WIDTH_CELLS:
        return segment
    cell = _cell(start, _START_CELLS) * (_WIDTH_CELLS + 1) + _cell(end - start, _WIDTH_CELLS)
    total = np.bincount(cell, weight)
    used = total != 0
    means = (np.bincount(cell, weight * p)[used] / total[used] for p in (start, end))
    return Segment(segment.kind, tuple(mean[None] for mean in means), total[used][None], None)


def stand_in(data: Observations) -> list[Segment]:
    """Return the segments of one sample; of a large one, pooled or a random part."""
    rows = [segment.rows for segment in data.segments if segment.rows is not None]
    if not rows:
        # The search's groups are as good as the data, except for intervals.
        pairs = zip(data.segments, data.compact.segments, strict=True)
        return [small if whole.one_dimensional else _pooled(whole) for whole, small in pairs]
    count = 1 + max(r.max() for r in rows)
    failed = sum(s.weight.size for s in data.segments if s.kind != "right" and s.weight[0, 0] > 0)
    kept = np.random.default_rng(0).random(count) < max(_ROWS / count, _FAILED_ROWS / failed)
    parts = (segment.part(kept[r]) for segment, r in zip(data.segments, rows, strict=True))
    return [part for part in parts if part.weight.size]
