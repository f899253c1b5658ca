"""Each model's probability before the data.

A list of the caller's starts equal. In a standard set, models of one kind divide that kind's
weight, so near-copies of a law gain nothing by their number. Two laws are of a kind if they are
put together alike, and their curves on Weibull paper nearly coincide once level and slope are
matched. Names play no part: a law is known by its curves.
"""

from __future__ import annotations

import difflib
import functools
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.observations import Observations
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.specification import Specification

CLASSICAL = ("Exponential", "Weibull", "Gamma", "LogNormal", "LogLogistic")
# Curves are matched at the first two of these log cumulative hazards, and compared at the rest,
# which run from B0.25 to B99.6.
_LEVELS = np.array([-2.25, 0.0, -6.0, -4.0, 1.0, 1.7])
# Curves this far apart are a third alike. It is a third of the way from Weibull to log-logistic.
_ALIKE = 0.08
# Curves this close differ by rounding alone.
_SAME = 1e-6
# A law with a scale and one shape is the usual one. Each parameter more or less halves the weight.
_USUAL = 2
# The classical laws have been borne out far more often than the others. Those whose hazard can
# go on rising count more, since on the backtest wear-out is what forecasts miss most.
_PROVEN = {"Exponential": 3, "Weibull": 6, "Gamma": 4, "LogNormal": 3, "LogLogistic": 3}
# A weak batch is common, and a small sample that hides one puts B10 too high. So this mixture
# weighs as much as a usual law. It still leads in only about 1 in 100 plain samples.
_PROVEN["mixture(Weibull, Weibull)"] = 8

# The caller's weights, by family; any other counts 1. None is the weights of a standard set.
Weights = Mapping[str, float] | None


class _Outline(NamedTuple):
    """How a law is put together, and its components' curves at the prior's centre and off it.

    `spans` are the distances from B10 to B63 at the centre, to which the curves are scaled.
    """

    build: tuple
    curves: np.ndarray
    spans: np.ndarray


@functools.lru_cache(maxsize=512)
@np.errstate(all="ignore")
def _outline(family: Family) -> _Outline:
    chain, spec = family.chain, Specification(family, family.params)
    prior = Prior(spec, Observations.of(Lifetimes([0.5, 2.0]), chain))
    values = prior.values(np.outer([0.0, 1.0], np.ones(len(spec.names))))
    params, curves, spans = {name: x[:, None] for name, x in values.items()}, [], []
    for part in order.components(chain):
        at = part.quantile(Level("cumhaz", _LEVELS), params) + np.zeros((2, 1))
        curves.append(np.arcsinh((at[:, 2:] - at[:, :1]) / (at[:, 1:2] - at[:, :1])))
        spans.append(at[0, 1] - at[0, 0])
    joints = [step.stage.key for step in chain.every_step if step.parts or step in chain.thresholds]
    build = (chain.whole_line, len(family.params) == 1, *joints)
    return _Outline(build, np.hstack(curves), np.array(spans))


@functools.lru_cache(maxsize=8192)
def _distances(one: Family, other: Family) -> np.ndarray:
    first, second = _outline(one), _outline(other)
    if first.build != second.build:
        return np.full(2, np.inf)
    gap = np.sqrt(np.mean(np.square(first.curves - second.curves), axis=1))
    return np.where(np.isnan(gap), 0.0 if one.chain == other.chain else np.inf, gap)


def same_law(one: Family, other: Family) -> bool:
    """Tell whether two families hold the same laws, whatever their names and parameters."""
    if len(one.params) != len(other.params) or one.has_scale != other.has_scale:
        return False
    if _distances(one, other).max() >= _SAME:
        return False
    return bool(np.allclose(_outline(one).spans, _outline(other).spans, rtol=_SAME))


def copies(families: Mapping[str, Family]) -> dict[str, str]:
    """Map each family that repeats another to that other: a classical one, or else the first."""
    classical = [resolve(name) for name in CLASSICAL]
    kept: list[str] = []
    found = {}
    for name in sorted(families, key=lambda name: families[name] not in classical):
        originals = [other for other in kept if same_law(families[name], families[other])]
        if originals:
            found[name] = originals[0]
        else:
            kept.append(name)
    return found


@functools.lru_cache(maxsize=512)
def _own_weight(family: Family) -> float:
    proven = [times for name, times in _PROVEN.items() if same_law(family, resolve(name))]
    return 0.5 ** abs(len(family.params) - _USUAL) * max(proven, default=1)


def standard_weights(families: Mapping[str, Family]) -> pd.Series:
    """Return the weights of a standard set. A kind weighs as much as its weightiest member would.

    With w a law's own weight and a(i, j) = exp(-(distance / 0.08)^2) how alike two laws are,
    law i gets w_i max_j(a_ij w_j) / sum_j(a_ij w_j).
    """
    own = np.array([_own_weight(family) for family in families.values()])
    gaps = [[_distances(one, other)[0] for other in families.values()] for one in families.values()]
    kin = np.exp(-np.square(np.array(gaps) / _ALIKE)) * own
    return pd.Series(own * kin.max(axis=1) / kin.sum(axis=1), list(families))


def _listed_name(key: Any, names: Collection[str]) -> str:
    """Return the name under which a family, or an abbreviation of one, is in `names`."""
    if isinstance(key, str) and key in names:
        return key
    try:
        name = resolve(key).name
    except ValueError:
        name = key
    if name not in names:
        near = difflib.get_close_matches(name, names, 1)
        advice = f"Did you mean {near[0]}?" if near else f"They are {', '.join(names)}."
        raise ValueError(f"weights names {name}, which is not among the families. {advice}")
    return name


def checked(weights: Any, names: Collection[str]) -> dict[str, float]:
    """Return the argument `weights` of `compare` under the `names` of its families."""
    if isinstance(weights, str) and weights == "equal":
        return {}
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError(
            f"weights must be 'equal' or map families to numbers, as {{'Weibull': 3}}; got "
            f"{weights!r}."
        )
    found: dict[str, float] = {}
    for key, weight in weights.items():
        name = _listed_name(key, names)
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < np.inf):
            raise ValueError(f"The weight of {name} must be a number from 0; got {weight!r}.")
        if name in found:
            raise ValueError(f"weights names {name} twice.")
        found[name] = float(weight)
    if not any(found.get(name, 1.0) for name in names):
        raise ValueError("Every weight is 0, so no model could answer.")
    return found
