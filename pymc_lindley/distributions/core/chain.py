"""Evaluating a chain of stages, on any back end."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.numerics import ops

Params = Mapping[str, Any]


@dataclass(frozen=True)
class Chain:
    """The mathematics of a family.

    Methods take a *position*: log time for a lifetime, time itself on the whole line.
    Slopes and densities are with respect to the position. Nothing here checks its input.
    """

    steps: tuple[Step, ...]
    whole_line: bool = False

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The free parameters, each after those that its domain and its anchor depend on."""
        return {
            name: parameter
            for step in self.steps
            for own, parameter in step.stage.ordered()
            if isinstance(name := step.binding()[own], str)
        }

    @cached_property
    def tied(self) -> frozenset[str | float]:
        """The arguments of the stages in which one parameter's domain depends on another."""
        return frozenset(
            argument
            for step in self.steps
            if any(parameter.dependent for parameter in step.stage.parameters.values())
            for argument in step.arguments
        )

    @cached_property
    def arity(self) -> int:
        """The number of parameters, fixed ones included."""
        return sum(len(step.arguments) for step in self.steps)

    def after(self, first: Chain) -> Chain:
        """Return this law applied to the level that `first` gives, such as a rescaled time."""
        return Chain(first.steps + self.steps, self.whole_line)

    def __reduce__(self) -> tuple:
        # Leaves out the cache, whose bounds may be lambdas.
        return Chain, (self.steps, self.whole_line)

    def position(self, x: Any) -> Any:
        """Return the position of time `x`."""
        return x if self.whole_line else ops.log(x)

    def time(self, position: Any) -> Any:
        """Return the time at a position."""
        return position if self.whole_line else ops.exp(position)

    def log_jacobian(self, position: Any) -> Any:
        """Return what turns a log density in position into one in time."""
        return 0.0 if self.whole_line else -position

    def walk(self, start: Level, resolve: Callable[[Step, Level], Params]) -> Reading:
        """Evaluate the law on `start`, a position read as log odds.

        ``resolve(step, input)`` supplies each stage's values. It sees the input so that a
        parameter can be defined relative to it.
        """
        level = start
        for step in self.steps[:-1]:
            level = step.read(level, resolve).level()
        return self.steps[-1].read(level, resolve)

    def read(self, position: Any, params: Params, *, slope: bool = True) -> Reading:
        """Evaluate the law at a position; without `slope` there is no density."""
        start = Level("odds", position, 0.0 if slope else None)
        return self.walk(start, lambda step, _: step.values(params))

    def level(self, position: Any, params: Params, *, slope: bool = True) -> Level:
        """Return the cdf at a position, with its slope unless that is not wanted."""
        return self.read(position, params, slope=slope).level()

    def logpdf(self, position: Any, params: Params) -> Any:
        """Return the log density of the position."""
        return self.read(position, params).logpdf()

    def quantile(self, level: Level, params: Params) -> Any:
        """Return the position at which the cdf reaches `level`. Arrays only."""
        given = level.value
        for step in reversed(self.steps):
            level = step.stage.undo(level, step.values(params))
        return np.where(np.isfinite(given), level.to("odds").value, given)

    def conditions(self, params: Params) -> list[tuple[str, str, Any]]:
        """Return each parameter's name, its domain in words, and where that holds.

        A fixed parameter is listed when its domain depends on the others.
        """
        found = []
        for step in self.steps:
            values, binding = step.values(params), step.binding()
            for own, parameter in step.stage.ordered():
                if isinstance(binding[own], str) or parameter.dependent:
                    name = str(binding[own]) if isinstance(binding[own], str) else own
                    holds = parameter.contains(values[own], values)
                    found.append((name, parameter.describe(name), holds))
        return found

    def siblings(self, name: str, params: Params) -> dict[str, Any]:
        """Return the known values of the stage that owns `name`, for its `Parameter.bounds`."""
        binding = next(step.binding() for step in self.steps if name in step.arguments)
        return {own: params.get(a) if isinstance(a, str) else a for own, a in binding.items()}

    def tails(self, params: Params) -> tuple[Tail, Tail]:
        """Return the left and right tail at scalar parameters."""
        left = right = Tail(1.0 if self.whole_line else 0.0)
        for step in self.steps:
            if step.stage.tails is None:
                raise ValueError(
                    f"{step.stage.formula.__name__} declares no tails, so whether this quantity "
                    "is finite is unknown. Pass tails= where it is declared."
                )
            with np.errstate(all="ignore"):
                left, right = step.stage.tails(left, right, **step.values(params))
        return left, right

    def rebound(self, changes: Mapping[str, str | float]) -> Chain:
        """Rename parameters or fix them at numbers."""
        return Chain(tuple(step.rebound(changes) for step in self.steps), self.whole_line)
