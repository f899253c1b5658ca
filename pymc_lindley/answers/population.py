"""A quantity of a mixed population: units that differ in their covariates, taken together.

The population's survival curve is the mean of its units' curves, and every quantity is that of
this curve. So its B10 is the age by which a tenth of all units have failed, and its hazard is that
of the units which are still running. Under minimal repair all of them are.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.targets import laws_where_valid
from pymc_lindley.numerics.roots import invert

# Values of the parameters times units times points in one pass, which bounds the memory.
_PASS = 200_000


def representatives(key: np.ndarray, weight: np.ndarray, most: int) -> tuple[np.ndarray, ...]:
    """Return at most `most` rows, at even steps of weight along `key`, and their weights."""
    if len(key) <= most:
        return np.arange(len(key)), weight
    order = np.argsort(key, kind="stable")
    steps = (np.arange(most) + 0.5) / most * weight.sum()
    return np.unique(order[np.searchsorted(np.cumsum(weight[order]), steps)], return_counts=True)


def _among_survivors(laws: Frozen, weight: np.ndarray, age: np.ndarray | float) -> np.ndarray:
    """Return each unit's share of those that reach `age`."""
    logsf = laws.logsf(age) + np.log(weight)
    chance = np.exp(logsf - logsf.max(axis=1, keepdims=True))
    return chance / chance.sum(axis=1, keepdims=True)


def _quantile(quantity: Quantity, laws: Frozen, share: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Solve for the population's quantile, which lies between those of its units, `own`."""
    chain = laws.family.chain
    before = 0.0 if quantity.given is None else laws.cumulative_hazard(quantity.given)

    def log_cdf(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = chain.level(position[:, None], laws.params)
        cdf = (share * -np.expm1(level.logsf() + before)).sum(axis=1)
        return np.log(cdf), np.log((share * np.exp(level.logpdf() + before)).sum(axis=1) / cdf)

    ever = (share * -np.expm1(laws.logsf(np.inf) + before)).sum(axis=1)
    target = np.where(quantity.at < ever, np.log(quantity.at), np.inf)
    ends = chain.position(own.min(axis=1)), chain.position(own.max(axis=1))
    return np.where(quantity.at == 0, own.min(axis=1), chain.time(invert(log_cdf, target, *ends)))


def _mixed(quantity: Quantity, laws: Frozen, weight: np.ndarray, repaired: bool) -> np.ndarray:
    own, name = quantity.natural(quantity.of_law(laws, slice(None), exact=False)), quantity.name
    if len(weight) == 1:
        return own[:, 0]
    if repaired and name in ("hazard", "cumulative_hazard"):
        return (weight * own).sum(axis=1) / weight.sum()
    age = laws.family.support[0] if quantity.given is None else quantity.given
    if name in ("hazard", "mean_residual_life"):
        age = np.maximum(age, quantity.at)
    share = _among_survivors(laws, weight, age)
    if name == "quantile":
        return _quantile(quantity, laws, share, own)
    if name == "cumulative_hazard":
        least = own.min(axis=1)
        return least - np.log1p((share * np.expm1(least[:, None] - own)).sum(axis=1))
    return np.where(share > 0, share * own, 0.0).sum(axis=1)


@np.errstate(all="ignore")
def of_population(
    quantity: Quantity, values: Mapping[str, np.ndarray], weight: np.ndarray, *, repaired: bool
) -> np.ndarray:
    """Return a quantity with one point at each of `values`, for all its rows together."""
    count, step = len(next(iter(values.values()))), max(1, _PASS // (len(weight) * quantity.cost))
    designs, found = [design[:, None] for design in quantity.designs], []
    for start in range(0, count, step):
        some = {name: x[start : start + step, None, None] for name, x in values.items()}
        laws, exists = laws_where_valid(quantity.spec, some, designs)
        mixed = _mixed(quantity, laws, weight[:, None], repaired)
        found.append(np.where(np.broadcast_to(exists, laws.shape).all(axis=1), mixed, np.nan))
    return np.concatenate(found)[:, 0]
