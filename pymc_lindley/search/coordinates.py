"""The coordinates that the search moves in.

A scale-like or rate-like parameter is measured against the level that enters its stage at
the sample's typical time. Its coordinate is then the level that *leaves* the stage, which
the data determine well. This takes the time unit out of the search and straightens most
ridges. Shapes are measured against the sample's spread, and coefficients against their
covariate's.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.model.formulas import INTERCEPT, Effect
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, columns, value_of

# Soft walls. Past the first a parameter would soon overflow. Past the second a shape
# multiplies the rounding of log time into the sixth decimal of the likelihood.
LOG_WALL = 600.0
SHAPE_WALL = 16.0

# Past this one the distance to a non-zero bound is lost in the bound's rounding.
_EDGE_WALL = 20.0

_FIRST = slice(0, 1)
_BEND = 8.0


@ops.with_derivatives(lambda u, f: (np.cosh(u / _BEND), f / _BEND**2))
def _warp(u: Any) -> Any:
    """Grow like u at first and then exponentially, as a level does under a steepening shape."""
    return _BEND * np.sinh(u / _BEND)


def _unwarp(level: np.ndarray) -> np.ndarray:
    return _BEND * np.arcsinh(level / _BEND)


def magnified(u: np.ndarray, factor: float) -> np.ndarray:
    """Return the anchored coordinate whose level is `factor` times that of `u`."""
    return _unwarp(factor * _warp(u))


class Point:
    """A batch of points, resolved into parameters while a chain is walked.

    Parameters
    ----------
    spec : Specification
    u : ndarray
        Coordinates, one row per point, in the order of ``spec.names``.
    centre, spread : ndarray
        Of each point's sample, as columns.
    held : ndarray, optional
        Natural values that override the coordinates; NaN where there is none.
    jets : bool
        Whether to carry derivatives. Variable ``j`` is free parameter ``j``. Each effect adds
        two: its predictor at the mean covariates, and each row's departure from that.

    Attributes
    ----------
    values : dict
        After a walk, each parameter at covariates of zero.
    links : dict
        The same on the link scale.
    located : ndarray
        The coordinates at which the held values would be reached without holding them.
    penalty : array or jet
        Zero inside the walls.
    """

    def __init__(
        self,
        spec: Specification,
        u: np.ndarray,
        centre: np.ndarray,
        spread: np.ndarray,
        held: np.ndarray | None = None,
        *,
        jets: bool = False,
    ) -> None:
        self.spec, self.centre, self.spread, self.jets = spec, centre, spread, jets
        self.held = held
        self.holding = np.zeros(u.shape, bool) if held is None else ~np.isnan(held)
        self.located = u.copy()
        self.effects: dict[str, tuple[int, Effect, slice, np.ndarray]] = {}
        start = len(spec.free)
        for number, effect in enumerate(spec.effects):
            part = slice(start, start + len(effect.names))
            unit = self._stretch(spec.family.chain.parameters[effect.target]) / effect.sd
            unit = np.broadcast_to(unit, u[:, part].shape)
            if held is not None:
                self.located[:, part] = np.where(
                    self.holding[:, part], held[:, part] / unit, u[:, part]
                )
            self.effects[effect.target] = len(spec.free) + 2 * number, effect, part, unit
            start = part.stop
        self.u = self.located.copy() if spec.effects else u
        self.values: dict[str, Any] = {}
        self.links: dict[str, Any] = {}
        self.penalty: Any = 0.0
        self.valid: Any = True
        self._rows: np.ndarray | None = None

    def _stretch(self, parameter: Parameter) -> Any:
        return self.spread**parameter.spread if parameter.link == "identity" else 1.0

    def _variable(self, value: np.ndarray, index: int, seed: Any = 1.0) -> Any:
        return Jet.variable(value, index, seed) if self.jets else value

    def _wall(self, distance: Any, limit: float) -> None:
        size = np.abs(value_of(distance))
        if size.max() > limit or np.isnan(size.max()):
            beyond = (size > limit) & (size < np.inf)
            excess = ops.where(beyond, distance * np.sign(value_of(distance)) - limit, 0.0)
            self.penalty = self.penalty + excess * excess

    def _free_link(
        self, name: str, parameter: Parameter, level: Level, others: dict, shift: Any
    ) -> Any:
        """Return a free parameter's link value at the mean covariates."""
        j = self.spec.free.index(name)
        u = self._variable(self.u[:, j : j + 1], j)
        origin: Any = 0.0
        if parameter.anchor:
            at_centre = (
                {own: columns(v, _FIRST) for own, v in others.items()} if self.effects else others
            )
            origin = parameter.centre(columns(level.value, _FIRST), at_centre)
        if parameter.spread and parameter.link != "identity":
            origin = origin + parameter.spread * np.log(self.spread)
            self._wall(u, SHAPE_WALL)
        stretch = self._stretch(parameter)
        warped = bool(parameter.anchor) and parameter.link == "log"
        eta = (_warp(u) if warped else u * stretch) + origin
        mask = self.holding[:, j : j + 1]
        if self.held is not None and mask.any():
            held = self.held[:, j : j + 1]
            plain = {own: value_of(v) for own, v in others.items()}
            target = parameter.to_link(held, plain) + shift
            reached = (value_of(target) - value_of(origin)) / stretch
            reached = _unwarp(reached) if warped else reached
            self.located[:, j : j + 1] = np.where(mask, reached, self.u[:, j : j + 1])
            eta = ops.where(mask, target, eta)
        return eta

    def _parameter(self, name: str, parameter: Parameter, level: Level, others: dict) -> Any:
        shift: Any = 0.0
        if name in self.effects:
            slot, effect, part, unit = self.effects[name]
            beta = self.u[:, part] * unit
            shift = self._variable((beta @ effect.mean)[:, None], slot)
        pinned = name == INTERCEPT and name not in self.spec.free
        eta = shift if pinned else self._free_link(name, parameter, level, others, shift)
        base = self.links[name] = eta - shift
        if parameter.link == "log":
            self._wall(base, LOG_WALL)
        elif parameter.link == "logit":
            self._wall(base, _EDGE_WALL)
        elif parameter.link == "log gap":
            self._wall(ops.maximum(-base if parameter.upper == np.inf else base, 0.0), _EDGE_WALL)
        value = parameter.from_link(base, others)
        if parameter.dependent and self.held is not None:
            # Its bound moves with the others, so it is the value that is held, not the link.
            j = self.spec.free.index(name)
            value = ops.where(self.holding[:, j : j + 1], self.held[:, j : j + 1], value)
        self.values[name] = value
        if name not in self.effects:
            return value
        if self._rows is None:
            return parameter.from_link(eta, others)
        departure = beta @ (effect.matrix[self._rows] - effect.mean).T
        departure[:, 0] = 0.0
        seed = (np.arange(len(self._rows)) > 0)[None] * 1.0
        return parameter.from_link(eta + self._variable(departure, slot + 1, seed), others)

    def _resolve(self, step: Step, level: Level) -> dict[str, Any]:
        binding = step.binding()
        values: dict[str, Any] = {own: a for own, a in binding.items() if not isinstance(a, str)}
        for own, parameter in step.stage.ordered():
            if isinstance(name := binding[own], str):
                values[own] = self._parameter(name, parameter, level, values)
            if parameter.dependent:
                plain = {key: value_of(value) for key, value in values.items()}
                self.valid = self.valid & parameter.contains(plain[own], plain)
        return values

    def walk(
        self, position: np.ndarray | None = None, rows: np.ndarray | None = None, slope: bool = True
    ) -> Reading:
        """Walk the chain as `Chain.walk` does; the first column of `position` is the centre.

        `rows` gives each column's row of covariates. Without it they are at their means.
        """
        self._rows, self.penalty = rows, 0.0
        start = Level("odds", self.centre if position is None else position, 0.0 if slope else None)
        return self.spec.family.chain.walk(start, self._resolve)

    def directions(self, rows: np.ndarray | None = None) -> dict[int, tuple[slice, np.ndarray]]:
        """Map each jet variable to its coordinates and its derivative in them.

        Derivatives have the axes (point, column, coordinate), and the first two broadcast.
        """
        found = {j: (slice(j, j + 1), np.ones((1, 1, 1))) for j in range(len(self.spec.free))}
        for slot, effect, part, unit in self.effects.values():
            found[slot] = part, (unit * effect.mean)[:, None]
            if rows is not None:
                found[slot + 1] = part, unit[:, None] * (effect.matrix[rows] - effect.mean)
        return found

    def natural(self) -> np.ndarray:
        """Return the values of ``spec.names``, one row per point."""
        self.walk(slope=False)
        shape = len(self.u), 1
        parts = [np.broadcast_to(value_of(self.values[name]), shape) for name in self.spec.free]
        return np.hstack(
            parts + [self.u[:, part] * unit for _, _, part, unit in self.effects.values()]
        )

    def jacobians(self) -> tuple[np.ndarray, np.ndarray]:
        """Return two derivatives of `natural` in the coordinates.

        The first is of the value, or of its log for a log link. The second is of the link,
        in units in which 1 is a large change.
        """
        self.walk(slope=False)
        size = self.u.shape[1]
        value, link = np.zeros((2, len(self.u), size, size))
        directions = self.directions()
        for j, name in enumerate(self.spec.free):
            domain, eta = self.spec.domain(name), self.links[name]
            reported = eta if domain.link == "log" else self.values[name]
            for result, jet in ((value, reported), (link, eta / self._stretch(domain))):
                for slot, derivative in jet.first.items():
                    part, direction = directions[slot]
                    result[:, j, part] += derivative * direction[:, 0]
        for _, _, part, unit in self.effects.values():
            link[:, part, part] = np.eye(unit.shape[1])
            value[:, part, part] = unit[:, None] * link[:, part, part]
        return value, link
