"""A stage is one increasing map of a level; a family is a chain of them.

Every chain starts from log time, read as the log odds of the unit log-logistic (or, on the
whole line, from time read as the log odds of the logistic). A baseline and a generator are
therefore the same kind of thing.
"""

from __future__ import annotations

import dataclasses
import inspect
import uuid
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.level import Level, Reading, Scale
from pymc_lindley.distributions.core.parameter import Parameter, at_links
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.numerics.jet import columns
from pymc_lindley.numerics.roots import invert

Formula = Callable[..., Any]

_STAGES: weakref.WeakValueDictionary[str, Stage] = weakref.WeakValueDictionary()


def is_built_in(formula: Formula) -> bool:
    """Tell whether a formula is this package's own. One in a docstring's example is a user's."""
    in_an_example = hasattr(formula, "__code__") and formula.__code__.co_filename.startswith("<")
    return str(formula.__module__).startswith("pymc_lindley.") and not in_an_example


def domains_of(formula: Formula, declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Return the domain of each argument after the first; one not `declared` is positive."""
    names = list(inspect.signature(formula).parameters)[1:]
    if unknown := sorted(set(declared) - set(names)):
        raise TypeError(f"{formula.__name__} has no parameter {', '.join(unknown)}.")
    return {name: declared.get(name, Parameter()) for name in names}


@dataclass(frozen=True, eq=False)
class Stage:
    """A formula with its parameters; see `pymc_lindley.generator` for the fields."""

    key: str
    formula: Formula
    parameters: dict[str, Parameter]
    takes: Scale
    gives: Scale
    inverse: Callable[..., Any] | None
    tails: Callable[..., tuple[Tail, Tail]] | None
    log_density: Callable[..., Any] | None
    # The formula's first result alone, where that is much quicker.
    value_only: Callable[..., Any] | None = dataclasses.field(default=None, kw_only=True)
    # Raises if the formula is no cdf at these values of its parameters.
    verify: Callable[[Mapping[str, Any]], None] | None = dataclasses.field(
        default=None, kw_only=True
    )

    @classmethod
    def declare(cls, formula: Formula, parameters: Mapping[str, Parameter], **rest: Any) -> Stage:
        """Build a stage whose parameters are the formula's arguments after the first."""
        built_in = is_built_in(formula)
        key = formula.__name__ if built_in else f"{formula.__name__}:{uuid.uuid4().hex}"
        stage = _STAGES[key] = cls(key, formula, domains_of(formula, parameters), **rest)
        if not built_in:
            stage.check()
        return stage

    @property
    def is_own(self) -> bool:
        """Whether a user declared it."""
        return ":" in self.key

    def read(self, level: Level, values: Mapping[str, Any], *parts: Reading) -> Reading:
        """Return the law that ends with this stage; only a `Join` has `parts`."""
        return StageReading(self, level, values)

    def apply(self, level: Level, values: Mapping[str, Any]) -> Level:
        """Map a level that is on the scale `takes`."""
        if level.log_slope is None and self.value_only is not None:
            return Level(self.gives, self.value_only(level.value, **values))
        value, log_slope = self.formula(level.value, **values)
        total = None if level.log_slope is None else level.log_slope + log_slope
        return Level(self.gives, value, total)

    def logpdf(self, level: Level, values: Mapping[str, Any]) -> Any:
        """Return the log density of the family that ends with this stage."""
        if self.log_density is None:
            return self.apply(level, values).logpdf()
        return level.log_slope + self.log_density(level.value, **values)

    def undo(self, level: Level, values: Mapping[str, Any]) -> Level:
        """Invert `apply`, on arrays."""
        target = level.to(self.gives).value
        if self.inverse is not None:
            return Level(self.takes, self.inverse(target, **values))
        return Level(self.takes, invert(lambda x: self.formula(x, **values), target))

    def ordered(self) -> list[tuple[str, Parameter]]:
        """Return the parameters, those whose domain depends on the others last."""
        return sorted(self.parameters.items(), key=lambda item: item[1].dependent)

    def values_at(self, link: float) -> dict[str, Any]:
        """Return parameters whose links start at `link`, and differ from each other."""
        return at_links(self.parameters, link - 0.17 * np.arange(len(self.parameters)))

    def check(self) -> None:
        """Refuse a slope or an inverse that does not belong to the formula."""
        values = self.values_at(0.3)
        x, step = np.array([-0.9, 0.2, 0.7]), 1e-5
        with np.errstate(all="ignore"):
            y, log_slope = self.formula(x, **values)
            rise = self.formula(x + step, **values)[0] - self.formula(x - step, **values)[0]
            back = x if self.inverse is None else self.inverse(y, **values)
        name = self.formula.__name__
        if not np.allclose(rise / (2 * step), np.exp(log_slope), rtol=1e-5, atol=1e-9):
            raise ValueError(
                f"{name} must return an increasing value and the log of its derivative in the "
                f"first argument. At {x} the derivative is {rise / (2 * step)}, "
                f"but the second result says {np.exp(log_slope)}."
            )
        if not np.allclose(back, x, rtol=1e-6):
            raise ValueError(f"The inverse of {name} takes its values at {x} to {back}.")

    def __reduce__(self) -> tuple:
        if not self.is_own:
            return _restore, (self.key, None)
        # A user's formula may live in a notebook or a closure, where pickle cannot follow.
        import cloudpickle

        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return _restore, (self.key, cloudpickle.dumps(fields))


def _restore(key: str, fields: bytes | None) -> Stage:
    if fields is None or key in _STAGES:
        return _STAGES[key]
    import cloudpickle

    stage = _STAGES[key] = Stage(**cloudpickle.loads(fields))
    return stage


class StageReading(NamedTuple):
    """The `Reading` of a law that ends with `stage`, which has not been applied yet."""

    stage: Stage
    inner: Level
    values: Mapping[str, Any]

    def level(self) -> Level:
        """Return the cdf, with its slope if the reading carries one."""
        return self.stage.apply(self.inner, self.values)

    def logpdf(self) -> Any:
        """Return the log density of the position."""
        return self.stage.logpdf(self.inner, self.values)

    def logsf(self) -> Any:
        """Return the log of the survival function."""
        return self.level().logsf()

    def columns(self, part: slice, *, slope: bool = True) -> StageReading:
        """Return a slice along the last axis."""
        values = {name: columns(value, part) for name, value in self.values.items()}
        return StageReading(self.stage, self.inner.columns(part, slope=slope), values)


@dataclass(frozen=True)
class Step:
    """A stage in a chain, with each of its parameters bound to a name or a number.

    `parts` are the chains that a `Join` pools. Each starts from the level that enters the step.
    """

    stage: Stage
    arguments: tuple[str | float, ...]
    parts: tuple[Any, ...] = ()

    def binding(self) -> dict[str, str | float]:
        """Map the stage's own parameter names to their arguments."""
        return dict(zip(self.stage.parameters, self.arguments, strict=True))

    def values(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Look up the stage's parameters among the family's."""
        return {own: params[a] if isinstance(a, str) else a for own, a in self.binding().items()}

    def read(self, level: Level, resolve: Callable[[Step, Level], Mapping[str, Any]]) -> Reading:
        """Take the level so far; ``resolve(step, input)`` supplies the stage's values."""
        level = level.to(self.stage.takes)
        values = resolve(self, level)
        return self.stage.read(level, values, *[part.walk(level, resolve) for part in self.parts])

    def rebound(self, changes: Mapping[str, str | float]) -> Step:
        """Rename parameters or fix them at numbers."""
        swapped = (changes.get(a, a) if isinstance(a, str) else a for a in self.arguments)
        arguments = tuple(a if isinstance(a, str) else np.float64(a) for a in swapped)
        return Step(self.stage, arguments, tuple(part.rebound(changes) for part in self.parts))
