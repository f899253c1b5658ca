"""Evaluating a chain of stages, on any back end."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pymc_lindley.distributions.core.combination import (
    LEAST_CHANCE,
    Defective,
    Delay,
    Gapped,
    Join,
    gapped,
)
from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.roots import invert

Params = Mapping[str, Any]

# A chance of surviving that is this close to that of never failing, relatively, has reached it.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Chain:
    """The mathematics of a family.

    Methods take a *position*: log time for a lifetime, time itself on the whole line.
    Slopes and densities are with respect to the position. Nothing here checks its input.
    """

    steps: tuple[Step, ...]
    whole_line: bool = False

    @cached_property
    def every_step(self) -> tuple[Step, ...]:
        """The steps and those of their parts, in the order in which a walk meets them."""
        return tuple(
            found
            for step in self.steps
            for found in (step, *(inner for part in step.parts for inner in part.every_step))
        )

    @cached_property
    def thresholds(self) -> tuple[Step, ...]:
        """The steps that start the clock late."""
        return tuple(step for step in self.every_step if isinstance(step.stage, Delay))

    @cached_property
    def combined(self) -> bool:
        """Whether the law has a cure, a threshold or several components."""
        return bool(self.thresholds) or any(step.parts for step in self.steps)

    @cached_property
    def may_cure(self) -> bool:
        """Whether `never` can be above zero."""
        return any(isinstance(step.stage, Defective | Join) for step in self.every_step)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The free parameters, each after those that its domain and its anchor depend on."""
        return {
            name: parameter
            for step in self.every_step
            for own, parameter in step.stage.ordered()
            if isinstance(name := step.binding()[own], str)
        }

    @cached_property
    def tied(self) -> frozenset[str | float]:
        """The arguments of the stages in which one parameter's domain depends on another."""
        return frozenset(
            argument
            for step in self.every_step
            if any(parameter.dependent for parameter in step.stage.parameters.values())
            for argument in step.arguments
        )

    @cached_property
    def arity(self) -> int:
        """The number of parameters, fixed ones included."""
        return sum(len(step.arguments) for step in self.every_step)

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
        reading: Reading = start
        gaps = []
        for step in self.steps:
            if isinstance(reading, Gapped):
                gaps.append(reading.empty)
                reading = reading.inner
            reading = step.read(reading.level(), resolve)
        for empty in gaps:
            reading = gapped(reading, empty)
        return reading

    def read(
        self, position: Any, params: Params, *, slope: bool = True, time: Any = None
    ) -> Reading:
        """Evaluate the law at a position; without `slope` there is no density.

        Passing the position's `time` too keeps every digit just after a threshold.
        """
        start = Level("odds", position, 0.0 if slope else None, time)
        return self.walk(start, lambda step, _: step.values(params))

    def level(
        self, position: Any, params: Params, *, slope: bool = True, time: Any = None
    ) -> Level:
        """Return the cdf at a position, with its slope unless that is not wanted."""
        return self.read(position, params, slope=slope, time=time).level()

    def logpdf(self, position: Any, params: Params, *, time: Any = None) -> Any:
        """Return the log density of the position."""
        return self.read(position, params, time=time).logpdf()

    def quantile(self, level: Level, params: Params) -> Any:
        """Return the position at which the cdf reaches `level`. Arrays only."""
        wanted, given = level, level.value
        for step in reversed(self.steps):
            level = _undo(step, level, params)
        found = np.where(np.isfinite(given), level.to("odds").value, given)
        if not (self.may_cure or self.thresholds):
            return found
        never = self.never(params)
        beyond = (never > 0) & (wanted.logsf() <= np.log(never) + _ROUNDING)
        return np.where(beyond, np.inf, np.maximum(found, self.first_position(params)))

    def quantile_of_failures(self, log_odds: Any, params: Params) -> Any:
        """Return the position by which those that fail at all have done so with these odds."""
        never = self.never(params)
        odds = np.log1p(-never) - np.logaddexp(np.log(never), -log_odds)
        return self.quantile(Level("odds", odds), params)

    def landmarks(self, log_odds: np.ndarray, params: Params) -> np.ndarray:
        """Return the positions at which the law, or any part of it, reaches these odds."""
        if not self.may_cure:
            return self.quantile(Level("odds", log_odds), params)
        for step in reversed(self.steps):
            own = Chain((step,), self.whole_line).quantile_of_failures(log_odds, params)
            marks = np.concatenate([own, *(p.landmarks(log_odds, params) for p in step.parts)])
            log_odds = np.unique(marks[np.isfinite(marks)])
        return log_odds

    def never(self, params: Params) -> Any:
        """Return the chance of never failing, which a cure gives. Arrays only."""
        chance: Any = np.float64(0.0)
        for step in self.steps:
            if isinstance(step.stage, Join):
                chances = [part.never(params) for part in step.parts]
                chance = step.stage.never(chances, **step.values(params))
            elif isinstance(step.stage, Defective):
                chance = step.stage.never(**step.values(params))
            elif np.any(chance > 0):
                odds = np.log1p(-chance) - np.log(chance)
                after = np.exp(Chain((step,)).level(odds, params, slope=False).logsf())
                chance = np.where(np.isfinite(odds), np.maximum(after, LEAST_CHANCE), chance)
        return chance

    def onsets(self, params: Params) -> list[Any]:
        """Return the time at which each component can first fail. Arrays only."""
        times: list[Any] = [np.float64(-np.inf if self.whole_line else 0.0)]
        for step in reversed(self.steps if self.thresholds else ()):
            if step.parts:
                times = [time for part in step.parts for time in part.onsets(params)]
            elif isinstance(step.stage, Delay):
                times = [time + step.values(params)["threshold"] for time in times]
            elif any(np.any(time > 0) for time in times):  # a change of time unit
                unit = Chain((step,))
                times = [np.exp(unit.quantile(Level("odds", np.log(t)), params)) for t in times]
        return times

    def first_time(self, params: Params) -> Any:
        """Return the time before which nothing fails. Arrays only."""
        return functools.reduce(np.minimum, self.onsets(params))

    def first_position(self, params: Params) -> Any:
        """Return the position of `first_time`."""
        return self.position(self.first_time(params))

    def conditions(self, params: Params) -> list[tuple[str, str, Any]]:
        """Return each parameter's name, its domain in words, and where that holds.

        A fixed parameter is listed when its domain depends on the others.
        """
        found = []
        for step in self.every_step:
            values, binding = step.values(params), step.binding()
            for own, parameter in step.stage.ordered():
                if isinstance(binding[own], str) or parameter.dependent:
                    name = str(binding[own]) if isinstance(binding[own], str) else own
                    holds = parameter.contains(values[own], values)
                    found.append((name, parameter.describe(name), holds))
        return found

    def siblings(self, name: str, params: Params) -> dict[str, Any]:
        """Return the known values of the stage that owns `name`, for its `Parameter.bounds`."""
        binding = next(step.binding() for step in self.every_step if name in step.arguments)
        return {own: params.get(a) if isinstance(a, str) else a for own, a in binding.items()}

    @np.errstate(all="ignore")
    def tails(self, params: Params, *before: Tail) -> tuple[Tail, Tail]:
        """Return the left and right tail at scalar parameters, given those of a part's input."""
        left, right = before or [Tail(1.0 if self.whole_line else 0.0)] * 2
        for step in self.steps:
            if step.stage.tails is None:
                raise ValueError(
                    f"{step.stage.formula.__name__} declares no tails, so whether this quantity "
                    "is finite is unknown. Pass tails= where it is declared."
                )
            parts = [part.tails(params, left, right) for part in step.parts]
            inputs = (parts,) if parts else (left, right)
            left, right = step.stage.tails(*inputs, **step.values(params))
        if self.first_time(params) > 0:
            left = Tail(math.inf)
        if (never := self.never(params)) > 0:
            right = Tail(0, 0.0, math.log(never))
        return left, right

    def rebound(self, changes: Mapping[str, str | float]) -> Chain:
        """Rename parameters or fix them at numbers."""
        return Chain(tuple(step.rebound(changes) for step in self.steps), self.whole_line)


def _undo(step: Step, level: Level, params: Params) -> Level:
    """Return the input at which a step gives `level`."""
    if not step.parts:
        return step.stage.undo(level, step.values(params))
    if step.stage.inverse is not None:
        inner = step.stage.undo(level, step.values(params))
        return Level("odds", step.parts[0].quantile(inner, params))

    def odds(position: np.ndarray) -> tuple[Any, Any]:
        return Chain((step,)).level(position, params).to("odds")[1:3]

    assert isinstance(step.stage, Join)
    low, high = step.stage.bracket(step, level, params)
    return Level("odds", invert(odds, level.to("odds").value, low, high))
