"""A generator appends stages to a family; this is how one is declared."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.declaring import declared_stage
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.from_cdf import Probability
from pymc_lindley.distributions.core.level import Scale
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.stage import Formula, Stage, Step, domains_of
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
    takes: Scale | Probability = "odds",
    gives: Scale | Probability = "odds",
    inverse: Callable[..., Any] | None = None,
    tails: Callable[..., tuple[Tail, Tail]] | None = None,
    log_density: Callable[..., Any] | None = None,
    **parameters: Parameter,
) -> Callable[[Formula], Generator]:
    """Declare a generator from its formula.

    The decorated function takes the inner law, then the parameters. It is written with
    arithmetic and `pymc_lindley.ops`, in one of two ways.

    - It takes and gives a ``"cdf"`` or a ``"survival"`` function, and returns one value.
    - It takes and gives the cdf on a scale that keeps both tails exact. It then also returns the
      log of the derivative of the one in the other.

    Parameters
    ----------
    takes, gives : {"cdf", "survival", "odds", "cumhaz", "reversed"}
        The last three are ``log(F / S)``, ``log(-log S)`` and ``-log(-log F)``.
    inverse : callable, optional
        ``inverse(value, **params)`` on arrays, for the second way. Without it quantiles use root
        finding.
    tails : callable, optional
        ``tails(left, right, **params)`` returns the new pair of `Tail`, which decides whether a
        moment is finite. Without it they are measured.
    log_density : callable, optional
        ``log_density(value, **params)``, the log of the derivative of the new cdf itself.
        A shortcut for the second way, when the cdf is costly.
    **parameters : Parameter
        Domains; a parameter that is not listed is positive.

    Returns
    -------
    callable
        A decorator that returns a `Generator`.

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> @pml.generator(takes="cdf", gives="cdf")
    ... def odd_power(G, k):
    ...     return G**k / (G**k + (1 - G) ** k)
    >>> odd_power(pml.Lindley).params
    ('k', 'theta')
    """

    def decorate(formula: Formula) -> Generator:
        options = {"inverse": inverse, "tails": tails, "log_density": log_density}
        return generator_of(formula, declared_stage(formula, parameters, takes, gives, **options))

    return decorate


def generator_of(formula: Formula, stage: Stage) -> Generator:
    """Return the generator that appends the `stage` that was made of `formula`."""
    names, step = tuple(domains_of(formula, {})), Step(stage, tuple(stage.parameters))
    return Generator(formula.__name__, names, (step,), inspect.getdoc(formula) or "")


def stacked(name: str, family: Definition, params: str, doc: str) -> Generator:
    """Return the generators that were applied to `LOG_TIME` in `family`, as a single one."""
    return Generator(name, tuple(params.split()), family.chain.steps, inspect.cleandoc(doc))
