"""Each model's probability before the data.

Models of one kind divide that kind's weight, so near-copies of a law gain nothing by their
number. Two laws are of a kind if they are put together alike, and their curves on Weibull paper
nearly coincide once level and slope are matched.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.columns import Observations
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


class _Outline(NamedTuple):
    """How a law is put together, and its components' curves at the prior's centre and off it."""

    build: tuple
    curves: np.ndarray


@functools.lru_cache(maxsize=512)
@np.errstate(all="ignore")
def _outline(family: Family) -> _Outline:
    chain, spec = family.chain, Specification(family, family.params)
    prior = Prior(spec, Observations.of(Lifetimes([0.5, 2.0]), chain))
    values = prior.values(np.outer([0.0, 1.0], np.ones(len(spec.names))))
    params, curves = {name: x[:, None] for name, x in values.items()}, []
    for part in order.components(chain):
        at = part.quantile(Level("cumhaz", _LEVELS), params) + np.zeros((2, 1))
        curves.append(np.arcsinh((at[:, 2:] - at[:, :1]) / (at[:, 1:2] - at[:, :1])))
    joints = [step.stage.key for step in chain.every_step if step.parts or step in chain.thresholds]
    return _Outline((chain.whole_line, len(family.params) == 1, *joints), np.hstack(curves))


def _distances(one: Family, other: Family) -> np.ndarray:
    first, second = _outline(one), _outline(other)
    if first.build != second.build:
        return np.full(2, np.inf)
    gap = np.sqrt(np.mean(np.square(first.curves - second.curves), axis=1))
    return np.where(np.isnan(gap), 0.0 if one == other else np.inf, gap)


def second_names(families: Mapping[str, Family]) -> dict[str, str]:
    """Map each family that is another under a second name to that other, the better known."""
    kept: list[str] = []
    found = {}
    for name in sorted(families, key=lambda name: name not in CLASSICAL):
        family = families[name]
        for other in kept:
            sizes = {len(family.params), len(families[other].params)}
            free = len(sizes) == 1 and family.has_scale and families[other].has_scale
            # With one parameter the slope is fixed, and outlines do not show it.
            if free and sizes != {1} and _distances(family, families[other]).max() < _SAME:
                found[name] = other
                break
        else:
            kept.append(name)
    return found


def prior_weights(families: Mapping[str, Family]) -> pd.Series:
    """Return the probabilities, by name. A kind weighs as much as its weightiest member would."""
    own = np.array([0.5 ** abs(len(family.params) - _USUAL) for family in families.values()])
    own *= [_PROVEN.get(name, 1) for name in families]
    gaps = [[_distances(one, other)[0] for other in families.values()] for one in families.values()]
    kin = np.exp(-np.square(np.array(gaps) / _ALIKE)) * own
    weights = own * kin.max(axis=1) / kin.sum(axis=1)
    return pd.Series(weights / weights.sum(), list(families))
