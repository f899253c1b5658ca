"""The default priors.

The first scale-like or rate-like parameters of a chain carry the time unit. Their prior is
centred where the data's typical time is an ordinary one, given the shapes before them. No
other prior of a lifetime family looks at the data.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.model.printing import FitWarning
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops

# Standard deviations on the link scale.
_UNIT_SD, _SHAPE_SD, _OTHER_SD, _COEFFICIENT_SD = 2.5, 1.5, 2.0, 2.5


@dataclass
class Priors:
    """Adds a specification's priors to the current model.

    Attributes
    ----------
    variables : dict
        The random variables, by name.
    described : dict
        Each prior in words.
    frames : dict
        For each variable, an origin and a unit on its link scale, in which the posterior is
        nearly round. The origin may depend on earlier variables.
    """

    spec: Specification
    centre: float
    spread: float
    given: Mapping[str, Any]
    variables: dict[str, Any] = field(default_factory=dict)
    described: dict[str, str] = field(default_factory=dict)
    frames: dict[str, tuple[Any, float]] = field(default_factory=dict)
    _anchored: bool = False

    def add(self) -> None:
        """Create every variable."""
        if unknown := [name for name in self.given if name not in self.spec.names]:
            raise ValueError(
                f"priors names {', '.join(map(repr, unknown))}; "
                f"the parameters are {', '.join(self.spec.names)}."
            )
        for effect in self.spec.effects:
            for name, sd in zip(effect.names, effect.sd, strict=True):
                unit = self._unit(self.spec.family.chain.parameters[effect.target]) / sd
                self._create(name, "Normal", 0.0, _COEFFICIENT_SD * unit)
                self.frames[name] = 0.0, unit
        self.spec.family.chain.walk(Level("odds", np.float64(self.centre)), self._resolve)
        if not self._anchored and abs(self.centre) > 3 and set(self.spec.free) - set(self.given):
            warnings.warn(
                f"No free parameter of {self.spec.family.name} is known to carry the time unit, "
                "so its default priors suit times near 1. Pass priors, or use generators.scaled.",
                FitWarning,
                stacklevel=4,
            )

    def _unit(self, parameter: Parameter) -> float:
        """Return the size of an ordinary change in a real parameter."""
        in_time = self.spec.family.chain.whole_line and parameter.link == "identity"
        return self.spread**parameter.spread if in_time else 1.0

    def _create(self, name: str, law: str, *arguments: Any, centre: str = "", **bounds: Any) -> Any:
        import pymc as pm

        from pymc_lindley.distributions import bridge

        if name not in self.given:
            variable = getattr(pm, law)(name, *arguments, **bounds)
            shown = [centre or "its bound" if ops.is_tensor(a) else f"{a:.4g}" for a in arguments]
            self.described[name] = f"{law}({', '.join(shown)})" + " within its domain" * bool(
                bounds
            )
        else:
            prior = self.given[name]
            if not (prior.ndim == 0 if ops.is_tensor(prior) else callable(prior)):
                raise TypeError(
                    f"The prior of {name} must be a scalar such as pm.LogNormal.dist(0, 1), or a "
                    "function that takes the name and makes the variable."
                )
            variable = bridge.register_copy(name, prior) if ops.is_tensor(prior) else prior(name)
            self.described[name] = (
                pm.printing.str_for_dist(variable).partition("~ ")[2] or "as given"
            )
        self.variables[name] = variable
        return variable

    def _default(
        self, name: str, parameter: Parameter, mean: Any, carries: bool, others: dict
    ) -> Any:
        lower, upper = parameter.bounds(others)
        if parameter.link == "logit":
            return self._create(name, "Uniform", lower, upper)
        if parameter.link == "log gap":
            side = {"lower": lower} if parameter.upper == math.inf else {"upper": upper}
            middle = 0.0 if parameter.dependent else next(iter(side.values()))
            return self._create(name, "TruncatedNormal", middle, 3.0, **side)
        sd = _UNIT_SD if carries else _SHAPE_SD if parameter.spread else _OTHER_SD
        sd *= max(1.0, abs(parameter.spread)) * self._unit(parameter)
        typical = f"{self.spec.family.chain.time(self.centre):.4g}"
        centre = f"matched to time {typical}" if carries else "0 at the mean covariates"
        return self._create(
            name, "LogNormal" if parameter.link == "log" else "Normal", mean, sd, centre=centre
        )

    def _resolve(self, step: Step, level: Level) -> dict[str, Any]:
        """Create a stage's variables; return their values at the mean covariates."""
        binding, first = step.binding(), not self._anchored
        values: dict[str, Any] = {own: a for own, a in binding.items() if not isinstance(a, str)}
        for own, parameter in step.stage.ordered():
            if not isinstance(name := binding[own], str):
                continue
            shift: Any = 0.0
            for effect in self.spec.effects:
                if effect.target == name:
                    shift = sum(
                        self.variables[n] * m
                        for n, m in zip(effect.names, effect.mean, strict=True)
                    )
            if name not in self.spec.free:
                values[own] = shift
                continue
            origin = parameter.centre(level.value, values)
            logged = parameter.link == "log"
            scatter = parameter.spread * math.log(self.spread) if logged else 0.0
            carries = first and bool(parameter.anchor)
            self._anchored |= carries
            mean = (
                (origin if carries else 0.0) + scatter * self.spec.family.chain.whole_line - shift
            )
            values[own] = self._default(name, parameter, mean, carries, values)
            if parameter.link in ("log", "identity"):
                self.frames[name] = (
                    origin + scatter - shift,
                    1.0 if logged else self.spread**parameter.spread,
                )
            if ops.is_tensor(shift):
                values[own] = parameter.from_link(parameter.to_link(values[own], {}) + shift, {})
        return values
