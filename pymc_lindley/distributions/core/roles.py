"""Which parameter of a family is its shape, and which its scale.

The scale is in the unit of time, so it comes from the one parameter that must move when that
unit changes. The shape is the power of time, or else, in a law of built-in stages, the only other
parameter. For the log-normal that gives SciPy's convention: the shape is sigma
and the scale is exp(mu).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core import structure
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.combination import Delay
from pymc_lindley.numerics import ops

ROLES = ("shape", "scale")
# A move that `structure.compensation` finds is right to about 1e-9.
_SAME = 1e-6
# The stages whose first parameter is the shape, and those that may come before them.
_SHAPE_STAGES = ("power", "gamma")
_UNIT_STAGES = ("scale", "rate")


class Role(NamedTuple):
    """How a parameter follows from the shape or the scale.

    It is ``value ** (sign * power)``, or the logarithm of that if `logged`. `power` is a
    number, or the name of another parameter.
    """

    parameter: str
    sign: int = 1
    power: str | float = 1.0
    logged: bool = False

    @property
    def direct(self) -> bool:
        """Whether the parameter is the shape or scale itself."""
        return self == Role(self.parameter)

    def _exponent(self, params: Mapping[str, Any]) -> Any:
        return self.sign * (params[self.power] if isinstance(self.power, str) else self.power)

    def value(self, params: Mapping[str, Any]) -> Any:
        """Return the shape or the scale at these parameters, on any back end."""
        own = params[self.parameter]
        if self.direct:
            return own
        return ops.exp((own if self.logged else ops.log(own)) / self._exponent(params))

    def parameter_at(self, value: Any, params: Mapping[str, Any]) -> Any:
        """Invert `value`. Of `params` only `power` is read, and only if it is a name."""
        if self.direct:
            return value
        exponent = self._exponent(params)
        return exponent * ops.log(value) if self.logged else value**exponent

    def describe(self) -> str:
        """Write the shape or the scale in the family's own names, as in ``"1/beta"``."""
        base = f"exp({self.parameter})" if self.logged else self.parameter
        if self.power == 1:
            return base if self.sign > 0 else f"1/{base}"
        power = self.power if isinstance(self.power, str) else f"{self.power:g}"
        return f"{base}^({self.sign}/{power})"


def roles(chain: Chain) -> dict[str, Role]:
    """Return the shape and the scale, as far as they are free parameters of this law."""
    core = _without_cure_or_threshold(chain)
    if core.combined:
        found = {}
    else:
        scale = _scale(core)
        found = {"shape": _shape(core, scale), "scale": scale}
    own = {name: Role(name) for name in ROLES if name in chain.parameters}
    return {name: role for name in ROLES if (role := own.get(name) or found.get(name))}


def _without_cure_or_threshold(chain: Chain) -> Chain:
    steps = tuple(step for step in chain.steps if not isinstance(step.stage, Delay))
    if len(steps) == 1 and len(steps[0].parts) == 1:
        return _without_cure_or_threshold(steps[0].parts[0])
    return Chain(steps, chain.whole_line)


def _scale(chain: Chain) -> Role | None:
    if chain.whole_line:
        first = next((step for step in chain.steps if step.stage.key != "shift"), None)
        if first is None or first.stage.key != "divide" or not isinstance(first.arguments[0], str):
            return None
        return Role(first.arguments[0])
    moves = structure.compensation(chain)
    if moves is None or np.sum(np.abs(moves) > _SAME) != 1:
        return None
    index = int(np.argmax(np.abs(moves)))
    name, move = list(chain.parameters)[index], moves[index]
    link = chain.parameters[name].link
    if link not in ("log", "identity"):
        return None
    point = structure.generic_point(chain)
    for power in (1.0, *(argument for step in chain.steps for argument in step.arguments)):
        if abs(abs(move) - (point[power] if isinstance(power, str) else power)) < _SAME:
            return Role(name, 1 if move > 0 else -1, power, logged=link == "identity")
    return None


def _shape(chain: Chain, scale: Role | None) -> Role | None:
    first = next((step for step in chain.steps if step.stage.key not in _UNIT_STAGES), None)
    if first is not None and first.stage.key in _SHAPE_STAGES:
        return Role(first.arguments[0]) if isinstance(first.arguments[0], str) else None
    if chain.whole_line:
        return None
    if scale is not None and isinstance(scale.power, str):
        return Role(scale.power)
    if any(step.stage.is_own for step in chain.steps):
        # No convention says which parameter of a user's formula is its shape.
        powers = [name for name, domain in chain.parameters.items() if domain.spread == -1]
        return Role(powers[0]) if len(powers) == 1 else None
    if scale is None:
        return None
    others = [name for name in chain.parameters if name != scale.parameter]
    return Role(others[0]) if len(others) == 1 else None
