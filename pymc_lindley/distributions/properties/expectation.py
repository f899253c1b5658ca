"""Expectations under a frozen distribution, by quadrature in its position."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.level import log_probability_between
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.properties.pointwise import Pointwise
from pymc_lindley.numerics import ops, quadrature
from pymc_lindley.numerics.quadrature import Integrand

# Panels end at these log odds. The last is far enough for a tail index 1e-9 above the order.
_OCTAVES = 2.0 ** np.arange(-1, 45)
_LOG_ODDS = np.concatenate([-_OCTAVES[::-1], [0.0], _OCTAVES])
# Past the point where a cdf is rounded off, panels end at these multiples of the last one's width.
_FURTHER = _OCTAVES[:24]
# A density can have a pole at a threshold, where positions are too coarse to follow it. So a
# sliver this wide, relatively, is taken as a power law and not integrated.
_SLIVER = 1e-10
# A power measured there has about five digits, so a smaller one is zero.
_LEAST_POWER = 1e-4


def elementwise(method: Callable[..., Any]) -> Callable[..., Any]:
    """Broadcast a method that is written for scalar parameters and arguments."""

    @functools.wraps(method)
    def broadcast(self: Any, *args: Any, **kwargs: Any) -> Any:
        arrays = np.broadcast_arrays(*self.params.values(), *args, *kwargs.values())
        shape, count = arrays[0].shape if arrays else (), len(self.params)
        results = []
        with np.errstate(all="ignore"):
            for index in np.ndindex(shape):
                values = [np.float64(array[index]) for array in arrays]
                law = (
                    type(self)(self.family, dict(zip(self.params, values, strict=False)))
                    if self.shape
                    else self
                )
                named = dict(zip(kwargs, values[count + len(args) :], strict=True))
                unknown = np.isnan(values).any()
                results.append(
                    math.nan
                    if unknown
                    else method(law, *values[count : count + len(args)], **named)
                )
        return np.reshape(results, shape)[()] + 0.0

    return broadcast


def whole(value: float, name: str, least: int) -> int:
    """Return `value` as an integer, or refuse it."""
    if value % 1 or value < least:
        raise ValueError(f"{name} must be a whole number from {least}; got {value:g}.")
    return int(value)


class Integrable(Pointwise):
    """Quadrature for the properties; parameters are scalars here."""

    @functools.cached_property
    def _tails(self) -> tuple[Tail, Tail]:
        return self.family.chain.tails(self.params)

    def _diverges(self, order: float, side: int) -> bool:
        """Tell whether a tail (0 left, 1 right) makes the moment of its distance infinite."""
        if not order > 0:
            return False
        tail = self._tails[side]
        # The index is a rounded product, such as 0.1 * 30.
        at_index = math.isclose(order, tail.index, rel_tol=1e-14)
        if at_index and tail.log_constant == -math.inf:
            warnings.warn(
                f"The tail of {self.family.name} has the index {order:g} and a logarithmic factor, "
                "so the moment of just that order may be finite. It is taken as infinite; a "
                "slightly lower order shows whether it levels off.",
                stacklevel=2,
            )
        return at_index or order > tail.index

    def _positions(self, log_odds: np.ndarray) -> np.ndarray:
        positions = self.family.chain.landmarks(log_odds, self.params)
        return positions[np.abs(positions) < 1e290]

    @functools.cached_property
    def _edges(self) -> np.ndarray:
        edges = self._positions(_LOG_ODDS)
        # A user's cdf may round to 0 or 1 where its density holds. The panels go on past that.
        gaps = np.diff(edges)
        wide = gaps > _SLIVER * np.abs(edges[1:])
        if self.family.chain.combined or not wide.any():
            return edges
        if not wide[0]:
            edges = np.append(edges[0] - gaps[wide][0] * _FURTHER[::-1], edges)
        if not wide[-1]:
            edges = np.append(edges, edges[-1] + gaps[wide][-1] * _FURTHER)
        return edges

    def _position(self, x: float) -> float:
        return -math.inf if x <= self.support()[0] else float(self.family.chain.position(x))

    def _log_density(self, position: Any) -> Any:
        return self.family.chain.logpdf(position, self.params)

    @functools.cached_property
    def _slivers(self) -> list[tuple[float, float]]:
        """The position of each threshold, and the width of the sliver after it."""
        onsets = {float(time) for time in self.family.chain.onsets(self.params) if time > 0}
        return [(start, _SLIVER * max(1.0, abs(start))) for start in map(math.log, onsets)]

    def _sliver_integral(
        self, start: float, width: float, log_size: Integrand, factor: Integrand | None
    ) -> tuple[float, float]:
        """Return a sliver's part of `_integral`; it is infinite under too sharp a pole."""
        chain, ends = self.family.chain, start + width * np.array([1.0, 1 / math.e])
        onset = max(t for t in chain.onsets(self.params) if np.log(t) < ends[1])
        before = chain.level(np.float64(start), self.params, slope=False, time=onset)
        after = chain.level(ends[0], self.params, slope=False)
        log_mass = log_probability_between(before, after)
        # With d the distance from the threshold, the density is like d**(power - 1).
        power = 1 - float(np.diff(self._log_density(ends))[0])
        if not (log_mass > -np.inf and power > 0):
            return 0.0, -math.inf
        size, inner_size = log_size(ends) + np.zeros(2)
        if (total_power := power + size - inner_size) < _LEAST_POWER:
            return 1.0, math.inf
        value, inner_value = (1.0, 1.0) if factor is None else factor(ends)
        mean = value + (inner_value - value) / total_power
        return mean * power / total_power, log_mass + size

    def _log_distance(self, position: Any, origin: float) -> Any:
        """Return ``log|x - origin|`` without forming x, which may overflow."""
        if self.family.chain.whole_line:
            return np.log(np.abs(position - origin))
        if origin <= 0:
            return np.logaddexp(position, np.log(-origin))
        other = math.log(origin)
        return np.maximum(position, other) + ops.log1mexp(-np.abs(position - other))

    def _integral(
        self,
        log_size: Integrand,
        factor: Integrand | None = None,
        lower: float = -math.inf,
        upper: float = math.inf,
        cuts: Any = (),
    ) -> tuple[float, float]:
        """Return ``E[factor exp(log_size); lower < X <= upper]`` as a value and a log scale.

        Units that never fail are left out.
        """
        low, high = self._position(lower), self._position(upper)
        edges = [self._edges, np.asarray(cuts)]
        for end, direction in ((low, 1), (high, -1)):
            if math.isfinite(end):
                # Beyond a limit far in a tail, the mass lies close to that limit.
                level = self.family.chain.level(np.float64(end), self.params).to("odds")
                edges += [np.array([end]), self._positions(level.value + direction * _OCTAVES[:8])]
        slivers = [(at, width) for at, width in self._slivers if low <= at < high - width]
        inside = np.unique(np.concatenate([*edges, *([at, at + width] for at, width in slivers)]))
        inside = inside[(inside >= low) & (inside <= high)]

        def log_weight(t: np.ndarray) -> np.ndarray:
            weight = self._log_density(t) + log_size(t)
            for at, width in slivers:
                weight = np.where((at <= t) & (t < at + width), -np.inf, weight)
            return weight

        for at, width in slivers:
            inside = inside[(inside <= at) | (inside >= at + width)]
        pieces = [self._sliver_integral(*sliver, log_size, factor) for sliver in slivers]
        return quadrature.total([quadrature.integrate(log_weight, inside, factor), *pieces])

    def _power_moment(
        self,
        order: float,
        origin: float,
        lower: float = -math.inf,
        upper: float = math.inf,
        log_unit: float = 0.0,
    ) -> float:
        """Return ``E[(X - origin)**order; lower < X <= upper] / exp(log_unit)``."""
        whole_line, total = self.family.chain.whole_line, 0.0
        if whole_line or origin > 0:
            whole(order, "The order", 0)
        sides = (
            ((-1.0) ** (order // 1), lower, min(upper, origin)),
            (1.0, max(lower, origin), upper),
        )
        for sign, low, high in sides:
            if high <= max(low, self.support()[0]):
                continue
            from_end = low <= self.support()[0] and (whole_line or origin == 0)
            left_order = order if whole_line else -order
            if (high == math.inf and self._diverges(order, 1)) or (
                from_end and self._diverges(left_order, 0)
            ):
                total += sign * math.inf
                continue
            value, scale = self._integral(
                lambda t: order * self._log_distance(t, origin) if order else 0.0, None, low, high
            )
            total += sign * value * np.exp(scale - log_unit)
        if order == 0 and upper == math.inf and self._never > 0:
            total += self._never * np.exp(-log_unit)
        return total
