"""The default priors.

The first scale-like or rate-like parameters of a chain carry the time unit. Their prior is
centred where the data's typical time is an ordinary one, given the shapes before them. No
other prior of a lifetime family looks at the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pymc_lindley.bayes.names import variable_names
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.model import cautions
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formulas import Effect
from pymc_lindley.model.specification import Specification
from pymc_lindley.numerics import ops
from pymc_lindley.search.coordinates import first_failure

# Standard deviations on the link scale.
_UNIT_SD, _SHAPE_SD, _OTHER_SD, COEFFICIENT_SD, _GAP_SD = 2.5, 1.5, 2.0, 2.5, 3.0
# Normal log odds with this standard deviation give a nearly uniform share.
_SHARE_SD = 1.75
# Priors that ignore the time unit still reach a typical log time as far as this from 0.
_NEAR_ONE = 3.0


def _carriers(chain: Chain, spec: Specification) -> Iterator[str | float]:
    """Yield the parameters that carry the time unit: the first scales, of every component."""
    for step in chain.steps:
        found: list[str | float] = [
            name
            for name, parameter in zip(step.arguments, step.stage.parameters.values(), strict=True)
            if parameter.anchor and name in spec.free and name not in spec.thresholds
        ]
        found += [name for part in step.parts for name in _carriers(part, spec)]
        if found:
            yield from found
            return


class Priors:
    """Adds a specification's priors to the current model.

    Parameters
    ----------
    spec : Specification
    observations : Observations
    given : mapping
        The caller's replacements.
    hold : callable
        Takes every number that comes from the data. It may return a shared variable, so that
        the graph serves other data too.

    Attributes
    ----------
    variables : dict
        The random variables, by the specification's names.
    described : dict
        Each prior in words.
    frames : dict
        For a parameter, an origin and a unit on its link scale, in which the posterior is
        nearly round. The origin may depend on earlier variables.
    """

    def __init__(
        self,
        spec: Specification,
        observations: Observations,
        given: Mapping[str, Any] | None,
        hold: Callable[[Any], Any] = np.float64,
    ) -> None:
        self.spec, self._given, self._hold = spec, given or {}, hold
        if unknown := [name for name in self._given if name not in spec.names]:
            raise ValueError(
                f"priors names {', '.join(map(repr, unknown))}; "
                f"the parameters are {', '.join(spec.names)}."
            )
        self.variables: dict[str, Any] = {}
        self.described: dict[str, str] = {}
        self.frames: dict[str, tuple[Any, Any]] = {}
        self._names = variable_names(spec)
        self._typical = observations.centre.item()
        self._centre, self._spread = hold(self._typical), hold(observations.spread.item())
        self._head_room = hold(first_failure(observations).item() - self._typical)
        self._carriers = set(_carriers(spec.family.chain, spec))
        for effect in spec.effects:
            for name, sd in zip(effect.names, effect.sd, strict=True):
                self._create(name, "Normal", 0.0, COEFFICIENT_SD * self.unit(effect) / hold(sd))
        spec.family.chain.walk(Level("odds", self._centre), self._resolve)

    def warn_of_time_unit(self) -> None:
        """Warn if the default priors are for times near 1, and the data's are not."""
        defaults = set(self.spec.free) - set(self._given)
        if defaults and not self._carriers and abs(self._typical) > _NEAR_ONE:
            doubt = (
                f"No free parameter of {self.spec.family.name} is known to carry the time unit, "
                "so its default priors suit times near 1. Pass priors, or use generators.scaled."
            )
            cautions.warn([doubt])

    def unit(self, effect: Effect) -> Any:
        """Return the size of an ordinary change in an effect's linear predictor."""
        return self._unit(self.spec.family.chain.parameters[effect.target])

    def _unit(self, parameter: Parameter) -> Any:
        """Return the size of an ordinary change in a real parameter."""
        in_time = self.spec.family.chain.whole_line or parameter.time_power
        return parameter.ordinary_change(self._centre, self._spread) if in_time else 1.0

    def _create(self, name: str, law: str, *arguments: Any, centre: str = "", **bounds: Any) -> Any:
        import pymc as pm

        from pymc_lindley.distributions.bridge.variable import register_copy

        label = self._names[name]
        if name not in self._given:
            variable = getattr(pm, law)(label, *arguments, **bounds)
            shown = [centre or "its bound" if ops.is_tensor(a) else f"{a:.4g}" for a in arguments]
            words = f"{law}({', '.join(shown)})" + " within its domain" * bool(bounds)
        else:
            prior = self._given[name]
            if not (prior.ndim == 0 if ops.is_tensor(prior) else callable(prior)):
                raise TypeError(
                    f"The prior of {name} must be a scalar such as pm.LogNormal.dist(0, 1), or a "
                    "function that takes the name and makes the variable."
                )
            variable = register_copy(label, prior) if ops.is_tensor(prior) else prior(label)
            words = pm.printing.str_for_dist(variable).partition("~ ")[2] or "as given"
        self.variables[name], self.described[name] = variable, words
        return variable

    def _default(self, name: str, parameter: Parameter, mean: Any, others: dict) -> Any:
        lower, upper = parameter.bounds(others)
        carries, centre = name in self._carriers, "0 at the mean covariates"
        if parameter.link == "logit":
            if ops.is_tensor(mean) and not parameter.dependent and (lower, upper) == (0, 1):
                return self._create(name, "LogitNormal", mean, _SHARE_SD, centre=centre)
            return self._create(name, "Uniform", lower, upper)
        if parameter.link == "log gap":
            side = {"lower": lower} if parameter.upper == math.inf else {"upper": upper}
            middle = 0.0 if parameter.dependent else next(iter(side.values()))
            return self._create(name, "TruncatedNormal", middle, _GAP_SD, **side)
        sd = _UNIT_SD if carries else _SHAPE_SD if parameter.spread else _OTHER_SD
        sd = sd * max(1.0, abs(parameter.spread)) * self._unit(parameter)
        if carries:
            centre = f"matched to time {self.spec.family.chain.time(self._typical):.4g}"
        law = "LogNormal" if parameter.link == "log" else "Normal"
        return self._create(name, law, mean, sd, centre=centre)

    def _threshold(self, name: str, level: Level, shift: Any) -> None:
        first = level.value + self._head_room
        if name == self.spec.common_threshold:
            self._create(name, "Uniform", 0.0, ops.exp(first), centre="the first failure")
            return
        # No one failure bounds it. Starting well below the first keeps them all possible.
        self._create(name, "LogNormal", first - shift, _SHAPE_SD, centre="the first failure")
        self.frames[name] = first - shift - _SHAPE_SD, 1.0

    def _shift(self, name: str) -> Any:
        """Return what the formula on a parameter adds to its link at the mean covariates."""
        for effect in self.spec.effects:
            if effect.target == name:
                mean = self._hold(effect.mean)
                return sum(self.variables[n] * mean[i] for i, n in enumerate(effect.names))
        return 0.0

    def _resolve(self, step: Step, level: Level) -> dict[str, Any]:
        """Create a stage's variables; return their values at the mean covariates."""
        binding, chain = step.binding(), self.spec.family.chain
        values: dict[str, Any] = {own: a for own, a in binding.items() if not isinstance(a, str)}
        for own, parameter in step.stage.ordered():
            if not isinstance(name := binding[own], str):
                continue
            shift = self._shift(name)
            if name not in self.spec.free:
                values[own] = shift
                continue
            if name in self.spec.thresholds:
                self._threshold(name, level, shift)
                values[own] = 0.0  # so that later priors do not move with it
                continue
            origin = parameter.centre(level.value, values)
            logged = parameter.link == "log"
            scatter = (
                parameter.spread * ops.log(self._spread) if logged and parameter.spread else 0.0
            )
            mean = (origin if name in self._carriers else 0.0) - shift
            mean = mean + scatter if chain.whole_line else mean
            values[own] = self._default(name, parameter, mean, values)
            unit = parameter.ordinary_change(self._centre, self._spread)
            self.frames[name] = origin + scatter - shift, unit
            if ops.is_tensor(shift):
                values[own] = parameter.from_link(parameter.to_link(values[own], {}) + shift, {})
        return values
