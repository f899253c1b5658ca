"""The negative log-likelihood with its exact gradient and Hessian, for a batch of points."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.observations import Block, Observations, Segment
from pymc_lindley.model.rows import ENTRY_HAZARD_LIMIT, log_chance
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, lift, value_of
from pymc_lindley.search.coordinates import Point

# Elements per pass over points and observations together.
_PASS = 12_000
# Doubles in a block just under 32 MiB, the largest that moves glibc's thresholds.
_LARGE_BLOCK = 4_000_000
# Sorting more observations would cost as much as a fit, and so many leave one clear maximum.
_MERGED = 20_000
# For each layout, its merged form under each formula, which the fits of a comparison share.
_MERGED_LAYOUTS: weakref.WeakKeyDictionary[Observations, dict] = weakref.WeakKeyDictionary()


@functools.cache
def _keep_heap_between_passes() -> None:
    """Free one large block, once, which makes glibc keep freed memory for the next pass.

    Otherwise it returns the temporaries to the system each time, and page faults take a third
    of a fit. Under another allocator this does nothing.
    """
    np.empty(_LARGE_BLOCK)


@dataclass(eq=False)
class Likelihood:
    """A specification on some samples.

    Methods take a batch of points. For each, `coords` has its coordinates, `sample` the number of
    its sample, and `pinned` natural values that override the coordinates (NaN where none does).
    """

    spec: Specification
    data: Observations
    penalised: bool = True

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.spec.names)

    @property
    def compact(self) -> Likelihood:
        """The likelihood of `Observations.compact`."""
        small = self.data.compact
        return self if small is self.data else Likelihood(self.spec, small, self.penalised)

    @property
    def merged(self) -> Likelihood:
        """The same likelihood of a regression, with its observations sorted and ties merged.

        Which of several maxima is found depends on the starts, and they on the observations.
        So the search works on this form, the same whether units came as rows or as counts.
        """
        spec, data = self.spec, self.data
        if not spec.effects or len(data) > 1 or data.width > _MERGED:
            return self
        known, key = _MERGED_LAYOUTS.setdefault(data, {}), tuple(e.encoder for e in spec.effects)
        if key not in known:
            designs = [effect.matrix for effect in spec.effects]
            if spec.history is not None:
                designs.append(spec.history.place)
            known[key] = replace(data, segments=[s.merged(designs) for s in data.segments])
        return replace(self, data=known[key])

    def of_sample(self, array: np.ndarray, sample: np.ndarray) -> np.ndarray:
        """Pick each point's row from an array that has one per sample."""
        return array if len(array) == 1 else array[sample]

    def point(
        self, coords: np.ndarray, sample: np.ndarray, pinned: Any = None, jets: bool = False
    ) -> Point:
        """Return coordinates bound to their samples."""
        return Point(self.spec, coords, self.data, sample, pinned, jets=jets)

    def terms(
        self, point: Point, sample: np.ndarray, shift: np.ndarray | None = None
    ) -> Iterator[tuple[Segment, Any]]:
        """Yield parts of segments with their log-likelihoods; `shift` moves the data."""
        for block in self.data.blocks:
            yield from self._block_terms(point, block, sample, shift)

    def _block_terms(
        self, point: Point, block: Block, sample: np.ndarray, shift: np.ndarray | None
    ) -> Iterator[tuple[Segment, Any]]:
        rows: Any = None
        if self.spec.effects:
            rows = np.concatenate([[0], *(s.rows for s, parts in block.segments for _ in parts)])
        position = self.of_sample(block.position, sample)
        reading = point.walk(position, rows, block.segments[0][0].kind == "exact", probe=shift)
        for segment, parts in block.segments:
            ends = [reading.columns(part, slope=segment.kind == "exact") for part in parts]
            yield segment, log_chance(segment.kind, *ends)

    @np.errstate(all="ignore")
    def __call__(
        self,
        coords: np.ndarray,
        sample: np.ndarray,
        pinned: np.ndarray | None = None,
        jets: bool = True,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the value, gradient and Hessian of nll plus penalty, and the penalty.

        The value is infinite where any of them cannot be computed.
        """
        _keep_heap_between_passes()
        count = len(coords)
        step = max(1, _PASS // self.data.blocks[0].position.shape[1])
        if count > step:
            cuts = np.array_split(np.arange(count), -(-count // step))
            results = [
                self(coords[c], sample[c], None if pinned is None else pinned[c], jets)
                for c in cuts
            ]
            return tuple(map(np.concatenate, zip(*results, strict=True)))  # type: ignore[return-value]
        point = self.point(coords, sample, pinned, jets)
        total = _Total(point)
        for segment, term in self.terms(point, sample):
            weight = np.ascontiguousarray(self.of_sample(segment.weight, sample))
            if self.spec.thresholds and len(self.data) > 1:  # padding can lie before a threshold
                term = ops.where(weight != 0, term, 0.0)
            total.add(lift(term), weight, segment.rows)
            if self.data.truncated and segment.kind != "exact" and weight.min() < 0:
                lost = value_of(term).min(axis=-1, keepdims=True) < -ENTRY_HAZARD_LIMIT
                point.valid = point.valid & ~lost
        if self.penalised and type(point.penalty) is not float:
            total.add(lift(point.penalty), -np.ones((1, 1)), None)
        value = -total.value - self.of_sample(self.data.log_jacobian, sample)
        gradient, hessian = -total.gradient, -total.hessian
        if pinned is not None:
            gradient, hessian = point.restrict(gradient, hessian)
        usable = np.isfinite(value + hessian.sum(axis=(1, 2)) + gradient.sum(axis=1))
        value = np.where(usable & np.ravel(point.valid), value, np.inf)
        return value, gradient, hessian, np.ravel(value_of(point.penalty)) + np.zeros(count)


class _Total:
    """Sums jets over observations into a value, gradient and Hessian in the coordinates."""

    def __init__(self, point: Point) -> None:
        count, size = point.coords.shape
        self.point = point
        self.value = np.zeros(count)
        self.gradient = np.zeros((count, size))
        self.hessian = np.zeros((count, size, size))

    def _through_pace(self, slope: np.ndarray, rows: np.ndarray) -> tuple[slice, np.ndarray]:
        """Return the direction of the rows' log pace, whose own curvature goes into the Hessian.

        Every other jet variable is linear in the coordinates. `slope` is the derivative of the
        sum in each row's log pace.
        """
        predictor, pace = self.point.effects[INTERCEPT], self.point.log_pace(rows, jets=True)
        change, (count, size) = predictor.to_coefficients, predictor.coords.shape
        first, second = np.zeros((count, len(rows), size)), np.zeros((count, size, size))
        pace = lift(pace)
        for i, d in pace.first.items():
            first[..., i] = d
        for (i, j), d in pace.second.items():
            second[:, i, j] = second[:, j, i] = (slope * d).sum(axis=-1)
        self.hessian[:, predictor.part, predictor.part] += change.mT @ second @ change
        return predictor.part, first @ change

    def add(self, term: Jet, weight: np.ndarray, rows: np.ndarray | None) -> None:
        def total(x: Any) -> Any:
            if type(x) is np.ndarray and x.shape[-1:] == weight.shape[-1:]:
                return np.vecdot(x, weight)
            return (x * weight.sum(axis=1, keepdims=True))[:, 0]

        def along(x: Any, direction: np.ndarray) -> np.ndarray:
            if direction.shape[1] == 1:
                return total(x)[:, None, None] * direction
            return (x * weight)[:, None] @ direction

        self.value += total(term.value)
        free = len(self.point.spec.free)
        for i, d in term.first.items():
            if i < free:
                self.gradient[:, i] += total(d)
        for (i, j), d in term.second.items():
            if j < free:
                self.hessian[:, i, j] += total(d)
                self.hessian[:, j, i] = self.hessian[:, i, j]
        if not self.point.effects:
            return
        # A direction has one row of derivatives for all observations, or one for each.
        directions = self.point.directions(rows)
        if rows is not None and (slope := term.first.get(self.point.pace_slot)) is not None:
            directions[self.point.pace_slot] = self._through_pace(slope * weight, rows)
        for i, d in term.first.items():
            if i >= free and i in directions:
                part, direction = directions[i]
                self.gradient[:, part] += along(d, direction)[:, 0]
        for (i, j), d in term.second.items():
            if j >= free and i in directions and j in directions:
                (one, left), (other, right) = directions[i], directions[j]
                if right.shape[1] == 1:
                    piece = along(d, left).mT * right
                elif left.shape[1] == 1:
                    piece = left.mT * along(d, right)
                else:
                    piece = ((d * weight)[..., None] * left).mT @ right
                self.hessian[:, one, other] += piece
                if i != j:
                    self.hessian[:, other, one] += piece.mT
