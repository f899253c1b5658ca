"""Carrying a reliability from one age to another, under a family whose shape is known.

With its shape fixed, a family has one parameter left, and its laws are ordered by it. So the
reliability at any age picks one law, which gives the reliability at every other age.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pymc_lindley.answers.decisions import inputs
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen

# Values of the parameter's link among which to look, from about the least double to the largest.
_LINKS = np.sinh(np.linspace(-40, 40, 1601))
# Hazards that differ by less than this, relatively, are equal but for rounding.
_ROUNDING = 1e-9


def with_shape(family: Family, shape: float | Mapping[str, float] | None) -> Family:
    """Fix the shape, which is a number or the values of parameters by name."""
    if shape is None:
        return family
    if isinstance(shape, Mapping):
        return family.fix(**shape)
    if len(family.params) == 1:
        raise ValueError(f"{family.name} has no shape to give; leave shape out.")
    if "shape" not in family.roles or len(family.params) > 2:
        scales = [name for name, domain in family.chain.parameters.items() if domain.anchor]
        others = [name for name in family.params if name not in (scales or family.params)[:1]]
        raise ValueError(
            f"One number does not fix the shape of {family!r}; give all its parameters but one, "
            f"as in shape={dict.fromkeys(others, 1.5)}."
        )
    if family.chain.parameters[family.roles["shape"].parameter].lower == 0:
        shape = inputs.positive(shape, "shape")
    return family.fix(shape=shape)


class KnownShape:
    """The laws of a family with one free parameter."""

    @np.errstate(all="ignore")
    def __init__(self, family: Family) -> None:
        self.family, (self._name,) = family, family.params
        self._domain = family.chain.parameters[self._name]
        if family.chain.tied:
            raise ValueError(f"The range of {family!r} moves with its shape; use another family.")
        self._links = _LINKS[self._domain.contains(self._domain.from_link(_LINKS, {}), {})]

    def _law(self, link: Any) -> Frozen:
        return Frozen(self.family, {self._name: self._domain.from_link(link, {})})

    @np.errstate(all="ignore")
    def law(self, hazard: float, age: float) -> Frozen:
        """Return the law whose cumulative hazard at `age` is `hazard`."""

        def excess(link: Any) -> Any:
            return np.arctan(np.log(self._law(link).cumulative_hazard(age) / hazard))

        on_grid = excess(self._links)
        links, above = self._links[~np.isnan(on_grid)], on_grid[~np.isnan(on_grid)] > 0
        crossings = np.flatnonzero(above[1:] != above[:-1])
        if len(crossings) != 1:
            raise ValueError(
                f"No single value of {self._name} gives {self.family.name} a reliability of "
                f"{np.exp(-hazard):g} at {age:g}; the parameter left free must set the scale."
            )
        low, high = links[crossings[0] : crossings[0] + 2]
        return self._law(brentq(excess, low, high, xtol=1e-300, rtol=1e-15))

    @np.errstate(all="ignore")
    def is_ordered(self, first: float, second: float) -> bool:
        """Tell whether a law that is worse at one age is worse at the other too."""
        ages = np.array([[first], [second]])
        hazards = np.log(self._law(self._links).cumulative_hazard(ages))
        steps = np.diff(hazards[:, (np.abs(hazards) < -np.log(_ROUNDING)).all(axis=0)])
        moved = (np.abs(steps) > _ROUNDING).all(axis=0)
        return bool((steps[0] * steps[1] > 0)[moved].all())
