"""Pickles that hold a versioned state and name no class, so that modules are free to move.

The only name in such a pickle is `restore`, which must stay where it is.
"""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, NamedTuple

from pymc_lindley.answers.system import System
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.sampled import Stacked
from pymc_lindley.comparison.table import Comparison, arguments_of
from pymc_lindley.data import state as lifetimes
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions import state as families
from pymc_lindley.distributions.core import stage
from pymc_lindley.distributions.core.generator import Generator
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.checks.adequacy import Adequacy
from pymc_lindley.frequentist.checks.goodness import Goodness
from pymc_lindley.frequentist.estimates import Estimates
from pymc_lindley.frequentist.estimator_fit import EstimatorFit
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.modes import Modes
from pymc_lindley.frequentist.nesting import LikelihoodRatio
from pymc_lindley.frequentist.study import Simulation
from pymc_lindley.frequentist.uncertainty.bootstrap import Bootstrap
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.grouped.pooled import PooledGroup, PooledGroups
from pymc_lindley.model.encoder import Encoder
from pymc_lindley.model.formulas import Effect
from pymc_lindley.model.specification import Specification
from pymc_lindley.storage import fits, results


class _Kind(NamedTuple):
    """A class, how to take an instance apart, and how to build one from those parts."""

    type: type
    parts: Callable[[Any], tuple]
    build: Callable[..., Any]


def _own(sources: Iterable[Any]) -> list[stage.Stage]:
    """Return a user's own stages, whose code a pickle carries though a file does not."""
    return [own for source in sources for own in families.own_stages(source)]


def _trusted(formula: Any, data: Any) -> Any:
    """Vouch for any formula: whoever opens a pickle has already chosen to run its code."""
    return formula


def _record(kind: type) -> _Kind:
    """Describe a class whose state is just its attributes."""

    def build(attributes: dict[str, Any]) -> Any:
        instance: Any = object.__new__(kind)
        vars(instance).update(attributes)
        return instance

    def parts(instance: Any) -> tuple:
        cached = {n for n in vars(instance) if isinstance(getattr(kind, n, None), cached_property)}
        return ({name: x for name, x in vars(instance).items() if name not in cached},)

    return _Kind(kind, parts, build)


def _whole(kind: type) -> _Kind:
    """Describe a result that is made of others, by the state that a file would hold."""
    return _Kind(
        kind,
        lambda result: (results.state_of(result), result.data, _own(results.families_of(result))),
        lambda state, data, own: results.result_from(state, data, own, _trusted),
    )


# The data stay an object among the parts, so that fits to the same data share one copy.
_KINDS = {
    "Lifetimes": _Kind(Lifetimes, lambda data: (lifetimes.parts(data),), lifetimes.from_parts),
    "Family": _Kind(Family, lambda f: (families.to_state(f), _own([f])), families.from_state),
    "Frozen": _Kind(Frozen, lambda law: (law.family, law.params), Frozen),
    "Specification": _Kind(Specification, lambda s: (s.family, s.free, s.effects), Specification),
    "Stage": _Kind(stage.Stage, lambda own: own.__reduce__()[1], stage._restore),
    "Fit": _Kind(
        Fit,
        lambda fit: (fits.to_state(fit), fit.data, _own([fit.family])),
        lambda state, data, own: fits.from_state(state, data, own, state["formula"]),
    ),
    "Comparison": _Kind(
        Comparison,
        lambda c: (results.comparison_state(c), c.data, _own(arguments_of(c)["families"].values())),
        lambda state, data, own: results.comparison_from(state, data, own, _trusted),
    ),
    "Posterior": _record(Posterior),  # as the second release wrote it; see `_reduce`
    "Posterior 2": _Kind(
        Posterior,
        lambda p: (p.idata, p.family, p.data, p.formula),
        Posterior,
    ),
    "EstimatorFit": _whole(EstimatorFit),
    "System": _Kind(System, lambda system: (system.parts, system.need), System),
    "Modes": _whole(Modes),
    "Stacked": _whole(Stacked),
    "Groups": _whole(Groups),
    "PooledGroups": _whole(PooledGroups),
    "PooledGroup": _Kind(PooledGroup, lambda one: one._arguments, PooledGroup),
    "Adequacy": _record(Adequacy),
    "Bootstrap": _record(Bootstrap),
    "Effect": _record(Effect),
    "Encoder": _record(Encoder),
    "Estimates": _record(Estimates),
    "Generator": _record(Generator),
    "Goodness": _record(Goodness),
    "LikelihoodRatio": _record(LikelihoodRatio),
    "Parameter": _record(Parameter),
    "Simulation": _record(Simulation),
    "Step": _record(stage.Step),
    "Tail": _record(Tail),
    **{name: _record(plan) for name, plan in lifetimes.PLANS.items()},
}


def restore(number: int, kind: str, *parts: Any) -> Any:
    """Rebuild a pickled object from the parts that format `number` gave it."""
    results.check_format(number, f"This pickled {kind}")
    return _KINDS[kind].build(*parts)


def _reduce(kind: str, instance: Any) -> tuple:
    if isinstance(instance, Posterior) and instance.data is None and instance.formula:
        kind = "Posterior"  # from a pickle that kept the encoding, but not the data to remake it
    return restore, (results.FORMAT, kind, *_KINDS[kind].parts(instance))


def register() -> None:
    """Make `pickle` and `copy` go through the versioned state."""
    for name, kind in _KINDS.items():
        copyreg.pickle(kind.type, partial(_reduce, name))
