"""A generator appends stages to a family; this is how one is declared."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Scale
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Formula, Stage, Step
from pymc_lindley.distributions.core.tails import Tail

F = TypeVar("F", bound=Definition)


@dataclass(frozen=True, repr=False)
class Generator:
    """A rule that turns any family into a wider one.

    Attributes
    ----------
    name : str
    params : tuple of str
        The parameters that it adds.
    """

    name: str
    params: tuple[str, ...]
    steps: tuple[Step, ...]
    doc: str = ""

    def __post_init__(self) -> None:
        if self.doc:
            object.__setattr__(self, "__doc__", self.doc)

    def __call__(self, family: F, /, **choices: str | float) -> F:
        """Apply the generator.

        The new parameters come first. One whose name is taken gets the suffix ``_2``, then
        ``_3``; the parameters of `family` keep their names.

        Parameters
        ----------
        family : Family
        **choices : str or float
            A string renames one of the new parameters, and a number fixes it.

        Returns
        -------
        Family
        """
        require_family(self.name, family)
        if unknown := [name for name in choices if name not in self.params]:
            raise TypeError(f"{self!r} has no parameter {', '.join(unknown)}.")
        chosen = {old: new for old, new in choices.items() if isinstance(new, str)}
        taken = [*family.params, *chosen.values()]
        if len(set(taken)) < len(taken):
            raise ValueError(f"Two parameters would share a name: {', '.join(taken)}.")
        names = {}
        for old in self.params:
            names[old] = chosen.get(old) or free_name(old, taken)
            taken.append(names[old])
        steps = family.chain.steps + tuple(step.rebound(names) for step in self.steps)
        name = f"{self.name}({family.name})"
        result = type(family)(
            name, (*names.values(), *family.params), Chain(steps, family.chain.whole_line)
        )
        fixed = {names[old]: float(value) for old, value in choices.items() if old not in chosen}
        return result.fix(**fixed)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(('family', *self.params))})"


def require_family(generator_name: str, family: Any) -> None:
    """Refuse anything else as the argument of a generator."""
    if not isinstance(family, Definition):
        raise TypeError(f"{generator_name} takes a family, such as pml.Weibull; got {family!r}.")


def free_name(name: str, taken: Any) -> str:
    """Return `name`, or the first of ``name_2``, ``name_3``, ... that is not taken."""
    numbered = (f"{name}_{number}" for number in itertools.count(2))
    return next(option for option in itertools.chain([name], numbered) if option not in taken)


def generator(
    *,
    takes: Scale = "odds",
    gives: Scale = "odds",
    inverse: Callable[..., Any] | None = None,
    tails: Callable[..., tuple[Tail, Tail]] | None = None,
    log_density: Callable[..., Any] | None = None,
    **parameters: Parameter,
) -> Callable[[Formula], Generator]:
    """Declare a generator from its formula.

    The decorated function takes the inner cdf on the scale `takes`, then the parameters.
    It returns the new cdf on the scale `gives`, and the log of the derivative of the one in
    the other. Write it with `pymc_lindley.ops`.

    Parameters
    ----------
    takes, gives : {"odds", "cumhaz", "reversed"}
        ``log(F / S)``, ``log(-log S)`` or ``-log(-log F)``.
    inverse : callable, optional
        ``inverse(value, **params)`` on arrays. Without it quantiles use root finding.
    tails : callable, optional
        ``tails(left, right, **params)`` returns the new pair of `Tail`. Moments need it.
    log_density : callable, optional
        ``log_density(value, **params)``, the log of the derivative of the new cdf itself.
        A shortcut for when the cdf is costly.
    **parameters : Parameter
        Domains; a parameter that is not listed is positive.

    Returns
    -------
    callable
        A decorator that returns a `Generator`.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> @pml.generator(tails=lambda left, right, k: (left.raised(k), right.raised(k)))
    ... def odd_power(z, k):
    ...     return k * z, pml.ops.log(k)
    >>> odd_power(pml.Lindley).params
    ('k', 'theta')
    """

    def decorate(formula: Formula) -> Generator:
        stage = Stage.declare(
            formula,
            parameters,
            takes=takes,
            gives=gives,
            inverse=inverse,
            tails=tails,
            log_density=log_density,
        )
        names = tuple(stage.parameters)
        doc = inspect.getdoc(formula) or ""
        return Generator(formula.__name__, names, (Step(stage, names),), doc)

    return decorate


def baseline_tails(
    tails: Callable[..., tuple[Tail, Tail]], whole_line: bool = False
) -> Callable[..., tuple[Tail, Tail]]:
    """Turn a baseline's ``tails(**params)`` into a stage's, which also sees the tails before it."""

    def absolute_tails(left: Tail, right: Tail, /, **params: float) -> tuple[Tail, Tail]:
        own_left, own_right = tails(**params)
        return own_left.seen_through(left, whole_line), own_right.seen_through(right, whole_line)

    return absolute_tails


def stacked(name: str, family: Definition, params: str, doc: str) -> Generator:
    """Return the generators that were applied to `LOG_TIME` in `family`, as a single one."""
    return Generator(name, tuple(params.split()), family.chain.steps, inspect.cleandoc(doc))
