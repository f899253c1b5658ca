"""One interval from several models, by averaging their tail areas.

Each model's intervals, at all levels, say what chance it gives to the quantity lying below any
value. The weighted mean of these chances is a distribution whose quantiles are the answer. So
the interval widens where plausible models disagree, and an infinite figure from one model
moves the estimate no more than a large one would.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.uncertainty import bands, delta
from pymc_lindley.frequentist.uncertainty.calibration import failures_seen
from pymc_lindley.model import cautions
from pymc_lindley.model.quantities import Request

# With fewer failures to spare than this, the delta method's errors do not cover, even widened.
_ENOUGH = 12
# Nor do they if truncation hides over this share of the failures, as the data hardly bound it.
_UNSEEN = 0.01
_STUDENT = "delta method with Student's t"
# An interval that is no wider than the quartiles says too little about a model's spread.
_INNERMOST = 0.25
# Each model's tail areas are tabulated at these multiples of its standard error,
_STEPS = np.linspace(-6, 6, 121)
# or for a quantile at these, which also reach an end that is far off.
_REACH = np.sinh(np.linspace(-4.5, 4.5, 121))
# It is also tabulated at these multiples of the data's spread from the oldest age.
_AROUND = _REACH[::2] / 10
# These stand for an infinite value and a chance of 0, where they are interpolated.
_HUGE, _TINY = 1e300, 1e-15


class _Tails(NamedTuple):
    """Rising values, and the normal score of the chance that the quantity is below each.

    Both have the axes (covariate row, point, value).
    """

    values: np.ndarray
    scores: np.ndarray


def mass_unseen(fit: Fit) -> bool:
    """Tell whether, by `fit`, truncation hides enough failures from every unit to matter."""
    data, law = fit.data, fit.likelihood.spec.law(fit.free)
    early = 0.0 if data.entry is None else law.cdf(data.entry.min())
    cut = data.cutoff is not None and data.cutoff.max() < np.inf
    late = law.sf(data.cutoff.max()) if cut else 0.0  # type: ignore[union-attr]
    return bool(np.mean(early + late) > _UNSEEN)


def _regular(leader: Fit) -> bool:
    """Tell whether the delta method serves, once it is widened and averaged."""
    enough = failures_seen(leader.data) - leader.k >= _ENOUGH
    # A limit at an edge leads only if every other model in the average is one too.
    return enough and not mass_unseen(leader) and not leader.verdicts.cliff[0]


def _studentised(scores: np.ndarray, fit: Fit) -> np.ndarray:
    """Allow for the noise in a standard error, and for the likelihood's underestimate of it."""
    spare = max(failures_seen(fit.data) - fit.k, 1)
    tail = special.stdtr(spare, -np.abs(scores) * np.sqrt(spare / (spare + fit.k)))
    return -np.sign(scores) * special.ndtri(np.maximum(tail, _TINY))


def _from_band(fit: Fit, linked: np.ndarray, request: Request) -> _Tails:
    """Spread each half of a normal law between a model's estimate and one of its ends."""
    score = special.ndtri(request.shares[1])
    scores = np.union1d(_STEPS, [-score, score])[:, None, None]
    estimate, lower, upper = linked
    # An end that could not be found is open.
    end = np.where(scores < 0, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
    values = estimate + (end - estimate) * np.abs(scores) / score
    # Nothing says how a half of infinite width is spread, so all of it goes to its end.
    values = np.where(scores == 0, estimate, np.where(np.isfinite(end - estimate), values, end))
    values = request.natural(values)
    if request.name == "quantile" and (never := (lower == np.inf) & ~request.by_definition).any():
        # No data can show that a life is infinite, only that it outlasts them.
        oldest = max(cautions.Ages.of(fit.data).oldest, request.given or -np.inf)
        values = np.where(never & (scores < 0), oldest, values)
    values = np.moveaxis(values, 0, -1)
    return _Tails(values, np.broadcast_to(scores.ravel(), values.shape))


def _from_cdf(fit: Fit, request: Request) -> _Tails:
    """Invert the delta method's band for the cdf, as Fieller's interval does.

    Unlike the quantile's own error, that stays true to the data where the quantile lies far
    beyond them, or is infinite.
    """
    likelihood, verdicts = fit.likelihood, fit.verdicts
    estimate, se = delta.linearised(likelihood, verdicts, request)
    chain, start = likelihood.spec.family.chain, request.given
    oldest = cautions.Ages.of(fit.data).oldest
    last = chain.position(oldest) if start is None else np.log(max(oldest - start, oldest / 2))
    unit = likelihood.data.spread[0, 0] if start is None else 1.0
    step = np.where(se > 0, np.minimum(se, unit), unit)
    centre = np.where(np.isfinite(estimate), estimate, last)
    near = centre[..., None] + step[..., None] * _REACH
    # A quantile far beyond the data has its lower end near where they stop.
    around = np.minimum(centre, last)[..., None] + unit * _AROUND
    ages = request.natural(np.sort(np.concatenate([near, around], axis=-1)))

    def log_cumulative_hazard(law: Frozen) -> np.ndarray:
        cdf = dataclasses.replace(request, name="cdf", at=ages.reshape(len(ages), -1))
        return cdf.linked(law)

    level, error = (
        part.reshape(ages.shape)
        for part in delta.linearised(likelihood, verdicts, request, log_cumulative_hazard)
    )
    gap = level - np.log(-np.log1p(-request.at))[:, None]
    scores = np.nan_to_num(np.where(np.isfinite(gap / error), gap / error, gap * np.inf))
    # Far from the data a band can flare and bend back. The first crossing counts.
    above = np.maximum.accumulate(np.maximum(scores, 0), axis=-1)
    below = np.minimum.accumulate(np.minimum(scores, 0)[..., ::-1], axis=-1)[..., ::-1]
    floor, ceiling = (
        request.natural(np.full_like(ages[..., :1], end)) for end in (-np.inf, np.inf)
    )
    scores = np.pad(above + below, [(0, 0), (0, 0), (1, 1)], "edge")
    return _Tails(np.concatenate([floor, ages, ceiling], axis=-1), scores)


def _by_student(fit: Fit, request: Request) -> _Tails:
    """Return the tail areas of the delta method, widened for a small sample."""
    if request.name == "quantile" and not request.by_definition.any():
        tails = _from_cdf(fit, request)
    else:
        tails = _from_band(fit, delta.band(fit.likelihood, fit.verdicts, request), request)
    return tails._replace(scores=_studentised(tails.scores, fit))


def _for_model(fit: Fit, request: Request) -> Request:
    """Return the two-sided request of one model that has an end at the level wanted."""
    level = max(abs(2 * share - 1) for share in (_INNERMOST, *request.shares) if 0 < share < 1)
    spec = fit.likelihood.spec
    designs = spec.encode(request.covariates)
    return dataclasses.replace(request, spec=spec, designs=designs, level=level, side="both")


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
def band(
    members: Sequence[tuple[Fit, float]], request: Request, method: str, **options: Any
) -> tuple[np.ndarray, str, list[str]]:
    """Return the estimate and the two ends on the natural scale, the method, and any doubts."""
    leader, shares = members[0][0], np.array([share for _, share in members])
    own = [(fit, _for_model(fit, request)) for fit, _ in members]
    if method == "auto" and len(members) > 1 and _regular(leader):
        found, how, doubts = [_by_student(*pair) for pair in own], _STUDENT, []
    else:
        each = [bands.band(f.likelihood, f.verdicts, f.data, r, method, **options) for f, r in own]
        found = [_from_band(f, b.linked, r) for b, (f, r) in zip(each, own, strict=True)]
        how = " or ".join(dict.fromkeys(b.method for b in each))
        doubts = list(dict.fromkeys(doubt for b in each for doubt in b.doubts))
    shape, chances = found[0].values.shape[:2], np.array([0.5, *request.shares])
    result = np.empty((*shape, len(chances)))
    for point in np.ndindex(shape):
        tables = [(tails.values[point], tails.scores[point]) for tails in found]
        result[point] = _quantiles(tables, shares, chances)
    if len(members) > 1:
        how = f"average of {len(members)} models' tail areas ({how})"
    return np.moveaxis(result, -1, 0), how, doubts
