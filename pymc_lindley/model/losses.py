"""Bayes estimates: the value that minimises a loss, averaged over posterior draws.

For an estimate d of x, the losses and their minimisers are:

    squared    (d - x)^2                           E[x]
    absolute   |d - x|                             the median
    linex      exp(c (d - x)) - c (d - x) - 1      -log(E[exp(-c x)]) / c
    entropy    (d / x)^c - c log(d / x) - 1        E[x^-c]^(-1 / c)

So entropy loss is LINEX loss in log x. Under both, c > 0 makes it dearer to estimate too high.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level

LOSSES = ("squared", "absolute", "linex", "entropy")
# A mean to which one draw gives more than this share of the sum is that draw's accident.
_MOST_OF_ONE_DRAW = 0.05
# The same, in multiples of a draw's fair share, so that a short run is not blamed for its length.
_MOST_FAIR_SHARES = 10


def check_loss(loss: str, c: float) -> None:
    """Refuse an unknown loss, or an asymmetry that it cannot have."""
    if loss not in LOSSES:
        raise ValueError(f"loss must be one of {', '.join(LOSSES)}; got {loss!r}.")
    if not (np.isfinite(c) and c != 0):
        raise ValueError(f"c must be a finite number other than 0; got {c}.")


def _weights(draws: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Return each draw's probability, in the shape of `draws`."""
    own = np.ones(len(draws)) if weights is None else np.asarray(weights, float)
    return np.broadcast_to((own / own.sum()).reshape(-1, *[1] * (draws.ndim - 1)), draws.shape)


def _logs(draws: np.ndarray) -> np.ndarray:
    return np.log(np.where(draws > 0, draws, np.nan))


def bayes_estimate(
    draws: np.ndarray, loss: str = "squared", c: float = 1.0, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the estimate under `loss`, over the first axis of `draws`.

    Under entropy loss it is NaN for a quantity that is not always positive.
    """
    check_loss(loss, c)
    draws = np.asarray(draws, float)
    chance = _weights(draws, weights)
    if loss == "squared":
        return (chance * draws).sum(axis=0)
    if loss == "absolute":
        if weights is None:
            return np.median(draws, axis=0)
        return np.quantile(draws, 0.5, axis=0, weights=weights, method="inverted_cdf")
    if loss == "linex":
        return -special.logsumexp(-c * draws, axis=0, b=chance) / c
    return np.exp(bayes_estimate(_logs(draws), "linex", c, weights))


def highest_density(
    draws: np.ndarray, level: float = 0.95, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the ends of the shortest interval that holds `level` of the draws, on a first axis.

    If the density has one mode, it is higher inside this interval than anywhere outside.
    """
    level = as_level(level)
    draws = np.asarray(draws, float)
    chance = _weights(draws, weights).reshape(len(draws), -1)[:, 0]

    def shortest(values: np.ndarray) -> np.ndarray:
        if np.isnan(values).any():
            return np.full(2, np.nan)
        order = np.argsort(values)
        values, reached = values[order], np.cumsum(chance[order])
        # For each draw as the lower end, the first upper end that holds enough, rounding apart.
        last = np.searchsorted(reached, reached - chance[order] + level - 1e-12)
        last = last[last < len(values)]
        first = np.argmin(values[last] - values[: len(last)])
        return values[[first, last[first]]]

    return np.apply_along_axis(shortest, 0, draws)


def _rests_on_one_draw(draws: np.ndarray, loss: str, c: float) -> bool:
    if loss == "absolute":
        return False
    if loss == "squared":
        shares = np.abs(draws) / np.abs(draws).sum()
    else:
        shares = special.softmax(-c * (draws if loss == "linex" else np.log(draws)))
    return bool(shares.max() > max(_MOST_OF_ONE_DRAW, _MOST_FAIR_SHARES / len(draws)))


def estimates(draws: Mapping[str, np.ndarray], loss: str, c: float) -> pd.Series:
    """Return the estimate of each parameter, and warn of those that the draws do not give."""
    found = {name: float(bayes_estimate(x, loss, c)) for name, x in draws.items()}
    notes = []
    for name, value in found.items():
        if np.isnan(value):
            notes.append(f"{name} is not always positive, so it has no entropy-loss estimate.")
        elif _rests_on_one_draw(draws[name], loss, c):
            notes.append(
                f"The estimate of {name} under {loss} loss rests on a few extreme draws, and the "
                "expected loss may be infinite. Absolute loss, or a c nearer to 0, is steadier."
            )
    cautions.warn(notes)
    table = pd.Series(found, name=loss)
    table.attrs["notes"] = notes
    return table


def intervals(draws: Mapping[str, np.ndarray], level: float) -> pd.DataFrame:
    """Return the highest-density interval of each parameter."""
    ends = {name: highest_density(x, level) for name, x in draws.items()}
    return pd.DataFrame.from_dict(ends, "index", columns=["lower", "upper"])
