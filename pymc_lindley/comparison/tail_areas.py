"""The interval of a comparison when the caller names a method of `Fit.predict`.

Each fit's intervals, at all levels, say what chance it gives to the quantity lying below any
value. The mean of these chances, by the models' shares, is a distribution whose quantiles are
the answer.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.answers.inference import Interval
from pymc_lindley.frequentist.inference import ByLikelihood
from pymc_lindley.model.targets import Target

# An interval that is no wider than the quartiles says too little about a model's spread.
_INNERMOST = 0.25
# Each model's tail areas are tabulated at these multiples of its standard error.
_STEPS = np.linspace(-6, 6, 121)
# These stand for an infinite value and a chance of 0, where they are interpolated.
_HUGE, _TINY = 1e300, 1e-15


class _Tails(NamedTuple):
    """Rising values, and the normal score of the chance that the quantity is below each.

    Both have the axes (covariate row, point, value).
    """

    values: np.ndarray
    scores: np.ndarray


def _from_interval(fit: ByLikelihood, linked: np.ndarray, target: Target) -> _Tails:
    """Spread each half of a normal law between a model's estimate and one of its ends."""
    score = special.ndtri(target.shares[1])
    scores = np.union1d(_STEPS, [-score, score])[:, None, None]
    estimate, lower, upper = linked
    # An end that could not be found is open.
    end = np.where(scores < 0, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
    values = estimate + (end - estimate) * np.abs(scores) / score
    # Nothing says how a half of infinite width is spread, so all of it goes to its end.
    values = np.where(scores == 0, estimate, np.where(np.isfinite(end - estimate), values, end))
    values = target.natural(values)
    if (never := (lower == np.inf) & ~target.by_definition).any():
        least = np.maximum(target.least(fit.data), target.natural(np.full(lower.shape, -np.inf)))
        values = np.where(never & (scores < 0) & np.isfinite(target.least(fit.data)), least, values)
    values = np.moveaxis(values, 0, -1)
    return _Tails(values, np.broadcast_to(scores.ravel(), values.shape))


def _for_model(fit: ByLikelihood, target: Target) -> Target:
    """Return the two-sided target of one model that has an end at the level wanted."""
    level = max(abs(2 * share - 1) for share in (_INNERMOST, *target.shares) if 0 < share < 1)
    return dataclasses.replace(target.of(fit.curves()[0]), level=level, side="both")


def _quantiles(
    tables: Sequence[tuple[np.ndarray, np.ndarray]], shares: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """Return quantiles of the mixture of the models' tail areas, at one point."""
    usable = [not np.isnan(values).any() for values, _ in tables]
    if not any(usable):
        return np.full(len(chances), np.nan)
    tables = list(itertools.compress(tables, usable))
    # An interval can span hundreds of powers of ten, which only logarithms interpolate.
    logged = all(values[0] >= 0 for values, _ in tables)
    tables = [(np.clip(np.log(v) if logged else v, -_HUGE, _HUGE), z) for v, z in tables]
    values = np.concatenate([values for values, _ in tables])
    # Several scores at one value are a jump, which needs a knot on each side.
    knots = np.unique([np.nextafter(values, -np.inf), values])
    below = [special.ndtr(np.interp(knots, *table, -np.inf)) for table in tables]
    total = special.ndtri(np.clip(np.average(below, 0, shares[usable]), _TINY, 1 - _TINY))
    found = np.maximum(np.interp(special.ndtri(chances), total, knots), values.min())
    finite = values[np.abs(values) < _HUGE]
    beyond = [found > finite.max(initial=-_HUGE), found < finite.min(initial=_HUGE)]
    found = np.select(beyond, [np.inf, -np.inf], found)
    return np.exp(found) if logged else found


@np.errstate(all="ignore")
def interval(
    members: Sequence[tuple[ByLikelihood, float]], target: Target, method: str, **options: Any
) -> Interval:
    """Return the average of the intervals that `method` gives for each of `members`."""
    shares = np.array([share for _, share in members])
    own = [(fit, _for_model(fit, target)) for fit, _ in members]
    each = [fit.linked_interval(its, method, **options) for fit, its in own]
    found = [_from_interval(f, b.values, r) for b, (f, r) in zip(each, own, strict=True)]
    how = " or ".join(dict.fromkeys(b.method for b in each))
    doubts = list(dict.fromkeys(doubt for b in each for doubt in b.notes))
    shape, chances = found[0].values.shape[:2], np.array([0.5, *target.shares])
    result = np.empty((*shape, len(chances)))
    for point in np.ndindex(shape):
        tables = [(tails.values[point], tails.scores[point]) for tails in found]
        result[point] = _quantiles(tables, shares, chances)
    if len(members) > 1:
        how = f"average of {len(members)} models' tail areas ({how})"
    return Interval(np.moveaxis(result, -1, 0), how, doubts)
