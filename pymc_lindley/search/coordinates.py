"""The coordinates that the search moves in.

A scale-like or rate-like parameter is measured against the level that enters its stage at
the sample's typical time. Its coordinate is then the level that *leaves* the stage, which
the data determine well. This takes the time unit out of the search and straightens most
ridges. Shapes are measured against the sample's spread, a threshold against the first failure,
and coefficients as in `predictors`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.model import hazards
from pymc_lindley.model.formulas import HAZARD, INTERCEPT
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.rows import equivalent_age
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, columns, value_of
from pymc_lindley.search.predictors import Predictor

# Soft bounds, beyond which a quadratic penalty applies. Past the first a parameter would soon
# overflow. Past the second a shape multiplies the rounding of log time into the sixth decimal of
# the likelihood.
LOG_BOUND = 600.0
SHAPE_BOUND = 16.0
# Past this one the distance to a non-zero bound is lost in the bound's rounding.
EDGE_BOUND = 20.0

# The column of positions that holds the sample's centre.
_CENTRE = slice(0, 1)
# An anchored coordinate is the level itself up to about here, and its logarithm beyond.
_BEND = 8.0
# A threshold that nothing bounds has its origin this far below the first failure, in log time.
_EARLY_ORIGIN = 2.0
# The anchors after a threshold read the centre at least this many spreads past it.
_CLEARANCE = 0.1


@ops.with_derivatives(lambda coord, f: (np.cosh(coord / _BEND), f / _BEND**2))
def _warp(coord: Any) -> Any:
    """Grow linearly at first and then exponentially, as a level does under a steepening shape."""
    return _BEND * np.sinh(coord / _BEND)


def _unwarp(level: np.ndarray) -> np.ndarray:
    return _BEND * np.arcsinh(level / _BEND)


@np.errstate(over="ignore")
def magnified(coords: np.ndarray, factor: float) -> np.ndarray:
    """Return the anchored coordinates whose levels are `factor` times those of `coords`."""
    return _unwarp(factor * _warp(coords))


def _forget_if_zero(jet: Any, slot: int) -> None:
    """Drop a variable from a jet that no longer depends on it, to spare the later stages.

    An anchored scale cancels the mean shift of a formula on time exactly.
    """
    if type(jet) is Jet and slot in jet.first and not np.any(jet.first[slot]):
        mixed = [pair for pair in jet.second if slot in pair]
        if not any(np.any(jet.second[pair]) for pair in mixed):
            jet.first = {i: d for i, d in jet.first.items() if i != slot}
            jet.second = {pair: d for pair, d in jet.second.items() if slot not in pair}


def first_failure(data: Observations) -> np.ndarray:
    """Return, as a column, the position by which each sample is known to have had a failure."""
    ends = [
        np.where(segment.weight > 0, segment.positions[-1], np.inf).min(axis=1, keepdims=True)
        for segment in data.segments
        if segment.kind != "right"
    ]
    return np.min(ends, axis=0) if ends else data.centre


class Point:
    """A batch of points, resolved into parameters while a chain is walked.

    Parameters
    ----------
    spec : Specification
    coords : ndarray
        One row per point, in the order of ``spec.names``.
    data : Observations
    sample : ndarray
        Each point's sample number.
    pinned : ndarray, optional
        Natural values that override the coordinates; NaN where there is none.
    jets : bool
        Whether to carry derivatives. Variable ``j`` is free parameter ``j``, and each effect
        adds two. The last, `pace_slot`, is the log of a row's pace under cumulative exposure.

    Attributes
    ----------
    values : dict
        After a walk, each parameter at covariates of zero.
    links : dict
        The same on the link scale.
    located : ndarray
        The coordinates at which the pinned values would be reached without pinning them.
    penalty : array or jet
        Zero inside the bounds.
    """

    def __init__(
        self,
        spec: Specification,
        coords: np.ndarray,
        data: Observations,
        sample: np.ndarray,
        pinned: np.ndarray | None = None,
        *,
        jets: bool = False,
    ) -> None:
        own = slice(None) if len(data) == 1 else sample
        self.spec, self.coords, self.pinned, self.jets = spec, coords, pinned, jets
        self.centre, self.spread = data.centre[own], data.spread[own]
        self.is_pinned = np.zeros(coords.shape, bool) if pinned is None else ~np.isnan(pinned)
        self.located = coords.copy()
        self.effects: dict[str, Predictor] = {}
        start = len(spec.free)
        for number, (effect, basis) in enumerate(zip(spec.effects, spec.bases, strict=True)):
            slot, part = len(spec.free) + 2 * number, slice(start, start + len(effect.names))
            unit = self._stretch(spec.family.chain.parameters[effect.target])
            predictor = Predictor(basis, slot, part, unit, coords, pinned)
            self.effects[effect.target], self.located[:, part] = predictor, predictor.coords
            start = part.stop
        self.pace_slot = len(spec.free) + 2 * len(spec.effects)
        if spec.thresholds:
            self._to_first_failure = first_failure(data)[own] - self.centre
        self.values: dict[str, Any] = {}
        self.links: dict[str, Any] = {}
        self.penalty: Any = 0.0
        self.valid: Any = True
        self._rows: np.ndarray | None = None

    def _stretch(self, parameter: Parameter) -> Any:
        return parameter.ordinary_change(self.centre, self.spread)

    def _variable(self, value: np.ndarray, index: int) -> Any:
        return Jet.variable(value, index) if self.jets else value

    def _penalise(self, distance: Any, limit: float) -> None:
        size = np.abs(value_of(distance))
        if size.max() > limit or np.isnan(size.max()):
            beyond = (size > limit) & (size < np.inf)
            excess = ops.where(beyond, distance * np.sign(value_of(distance)) - limit, 0.0)
            self.penalty = self.penalty + excess * excess

    def _at_centre(self, x: Any) -> Any:
        """Return the centre's column, which no row's departure moves."""
        if self.effects and type(x) is Jet:
            idle = {self.pace_slot, *(effect.slot + 1 for effect in self.effects.values())}
            first = {i: d for i, d in x.first.items() if i not in idle}
            x = Jet(x.value, first, {ij: d for ij, d in x.second.items() if idle.isdisjoint(ij)})
        return columns(x, _CENTRE)

    def _origin(self, name: str, parameter: Parameter, level: Level, others: dict) -> Any:
        """Return the link value that a parameter is measured from."""
        origin: Any = 0.0
        if parameter.anchor:
            if self.effects:
                others = {own: self._at_centre(value) for own, value in others.items()}
            origin = parameter.centre(self._at_centre(level.value), others)
        if parameter.spread and parameter.link != "identity":
            origin = origin + parameter.spread * np.log(self.spread)
        if self.effects and self.spec.multiplier and name == self.spec.multiplier.name:
            origin = origin - self._hazard_at_mean(self.spec.multiplier)
        return origin + self._to_first_failure if name in self.spec.thresholds else origin

    def _hazard_at_mean(self, multiplier: hazards.Multiplier) -> Any:
        """Return the move of a link that does what the hazard's formula does at the mean."""
        effect, rows, penalty = self.effects[HAZARD], self._rows, self.penalty
        self._rows = None
        slope = multiplier.gain * ops.exp(hazards.log_slope(multiplier.later, self._resolve))
        self._rows, self.penalty = rows, penalty
        return self._variable(effect.at_mean(), effect.slot) / slope

    def _offset(self, name: str, parameter: Parameter, coord: Any) -> tuple[Any, Callable]:
        """Return a link value less its origin, and the way back from that to the coordinate."""
        if name == self.spec.common_threshold:
            # The logit of the threshold's share of the first failure time, which bounds it.
            self._penalise(ops.maximum(coord, 0.0), EDGE_BOUND)
            return -ops.softplus(-coord), lambda offset: -np.log(np.expm1(-offset))
        if name in self.spec.thresholds:
            return coord - _EARLY_ORIGIN, lambda offset: offset + _EARLY_ORIGIN
        if parameter.spread and parameter.link != "identity":
            self._penalise(coord, SHAPE_BOUND)
        if parameter.anchor and parameter.link == "log":
            return _warp(coord), _unwarp
        stretch = self._stretch(parameter)
        return coord * stretch, lambda offset: offset / stretch

    def _free_link(
        self, name: str, parameter: Parameter, level: Level, others: dict, shift: Any
    ) -> Any:
        """Return a free parameter's link value at the mean covariates."""
        j = self.spec.free.index(name)
        own = np.s_[:, j : j + 1]
        origin = self._origin(name, parameter, level, others)
        offset, coordinate_of = self._offset(name, parameter, self._variable(self.coords[own], j))
        if self.pinned is None or not self.is_pinned[own].any():
            return offset + origin
        plain = {key: value_of(value) for key, value in others.items()}
        target = parameter.to_link(self.pinned[own], plain) + shift
        reached = coordinate_of(value_of(target) - value_of(origin))
        self.located[own] = np.where(self.is_pinned[own], reached, self.coords[own])
        return ops.where(self.is_pinned[own], target, offset + origin)

    def _parameter(self, name: str, parameter: Parameter, level: Level, others: dict) -> Any:
        effect = self.effects.get(name)
        shift = 0.0 if effect is None else self._variable(effect.at_mean(), effect.slot)
        free = name in self.spec.free
        eta = self._free_link(name, parameter, level, others, shift) if free else shift
        base = self.links[name] = eta - shift
        if parameter.link == "log":
            self._penalise(base, LOG_BOUND)
        elif parameter.link == "logit":
            self._penalise(base, EDGE_BOUND)
        elif parameter.link == "log gap":
            self._penalise(
                ops.maximum(-base if parameter.upper == np.inf else base, 0.0), EDGE_BOUND
            )
        value = parameter.from_link(base, others)
        if parameter.dependent and self.pinned is not None:
            # Its bound moves with the others, so it is the value that is pinned, not the link.
            j = self.spec.free.index(name)
            value = ops.where(self.is_pinned[:, j : j + 1], self.pinned[:, j : j + 1], value)
        self.values[name] = value
        if effect is None:
            return value
        if self._rows is None:
            return parameter.from_link(eta, others)
        departure = effect.departures(self._rows)
        departure[:, _CENTRE] = 0.0
        return parameter.from_link(eta + self._variable(departure, effect.slot + 1), others)

    def _clear_of_centre(self, name: str, threshold: Any, level: Level) -> Any:
        """Shrink a threshold in the centre's column, where the later anchors need a level."""
        kept: Any = 0.0
        if name == self.spec.common_threshold:
            kept = np.exp(np.minimum(-self._to_first_failure - _CLEARANCE * self.spread, 0.0))
        if np.all(kept == 1):
            return threshold
        return threshold * np.where(np.arange(np.shape(value_of(level.value))[-1]) > 0, 1.0, kept)

    def _resolve(self, step: Step, level: Level) -> dict[str, Any]:
        if self.jets and INTERCEPT in self.effects:
            _forget_if_zero(level.value, self.effects[INTERCEPT].slot)
        binding = step.binding()
        values: dict[str, Any] = {own: a for own, a in binding.items() if not isinstance(a, str)}
        for own, parameter in step.stage.ordered():
            if isinstance(name := binding[own], str):
                values[own] = self._parameter(name, parameter, level, values)
                if name in self.spec.thresholds:
                    values[own] = self._clear_of_centre(name, values[own], level)
            if parameter.dependent:
                plain = {key: value_of(value) for key, value in values.items()}
                self.valid = self.valid & parameter.contains(plain[own], plain)
        return values

    def walk(
        self,
        position: np.ndarray | None = None,
        rows: np.ndarray | None = None,
        slope: bool = True,
        chain: Chain | None = None,
        probe: np.ndarray | None = None,
    ) -> Reading:
        """Walk the chain as `Chain.walk` does; the first column of `position` is the centre.

        `rows` gives each position's row of covariates. Without it they are at their means.
        `chain` is a component of the law to walk in place of the whole. `probe` moves each position
        but the centre, to show the law's own shape: under cumulative exposure it moves the
        equivalent age, and densities are then in that age, which has no jumps.
        """
        self._rows, self.penalty = rows, 0.0
        start = Level("odds", self.centre if position is None else position, 0.0 if slope else None)
        if rows is not None and (history := self.spec.history) is not None:
            log_pace = self.log_pace(rows) + np.zeros((len(self.coords), len(rows)))
            log_pace[:, _CENTRE] = 0.0
            clock = history.log_since[rows], self._variable(log_pace, self.pace_slot)
            age, log_slope = equivalent_age(start.value, *clock)
            start = Level("odds", age, log_slope if slope and probe is None else start.log_slope)
        if probe is not None:
            moved = probe * (np.arange(start.value.shape[1]) > 0)
            start = start._replace(value=start.value + moved)
        return (chain or self.spec.family.chain).walk(start, self._resolve)

    def log_pace(self, rows: np.ndarray, jets: bool = False) -> Any:
        """Return `Predictor.log_pace` of the formula on time."""
        effect = next(effect for effect in self.spec.effects if effect.target == INTERCEPT)
        return self.effects[INTERCEPT].log_pace(effect, rows, jets)

    def directions(self, rows: np.ndarray | None = None) -> dict[int, tuple[slice, np.ndarray]]:
        """Map each jet variable to its coordinates and its derivative in them.

        Derivatives have the axes (point, observation, coordinate), and the first two broadcast.
        """
        found = {j: (slice(j, j + 1), np.ones((1, 1, 1))) for j in range(len(self.spec.free))}
        for effect in self.effects.values():
            found |= effect.directions(rows)
        return found

    def restrict(self, gradient: np.ndarray, hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return derivatives whose Newton step leaves every pinned value as it is."""
        identity, moving = np.eye(self.coords.shape[1]), ~self.is_pinned
        moving[:, len(self.spec.free) :] = True
        gradient = np.where(moving, gradient, 0.0)
        hessian = np.where(moving[:, None] & moving[..., None], hessian, identity)
        for effect in self.effects.values():
            if effect.blocked is not None:
                blocked = np.zeros(hessian.shape)
                blocked[:, effect.part, effect.part] = effect.blocked
                allowed = identity - blocked
                gradient = (allowed @ gradient[..., None])[..., 0]
                hessian = allowed @ hessian @ allowed + blocked
        return gradient, hessian

    def _resolve_all(self) -> None:
        if len(self.values) < len(self.spec.family.chain.parameters):
            self.walk(slope=False)

    def natural(self) -> np.ndarray:
        """Return the values of ``spec.names``, one row per point."""
        self._resolve_all()
        shape = len(self.coords), 1
        parts = [np.broadcast_to(value_of(self.values[name]), shape) for name in self.spec.free]
        return np.hstack(parts + [effect.coefficients() for effect in self.effects.values()])

    def jacobians(self) -> tuple[np.ndarray, np.ndarray]:
        """Return two derivatives of `natural` in the coordinates.

        The first is of the value, or of its log for a log link. The second is of the link,
        in units in which 1 is a large change.
        """
        self._resolve_all()
        size = self.coords.shape[1]
        value, link = np.zeros((2, len(self.coords), size, size))
        directions = self.directions()
        for j, name in enumerate(self.spec.free):
            domain, eta = self.spec.domain(name), self.links[name]
            reported = eta if domain.link == "log" else self.values[name]
            for result, jet in ((value, reported), (link, eta / self._stretch(domain))):
                for slot, derivative in jet.first.items():
                    part, direction = directions[slot]
                    result[:, j, part] += derivative * direction[:, 0]
        for effect in self.effects.values():
            link[:, effect.part, effect.part] = effect.basis.normals
            value[:, effect.part, effect.part] = effect.to_coefficients
        return value, link
