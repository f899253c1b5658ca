"""The mean life, where heavy-tailed models leave it open and the sample has its own."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from pymc_lindley.answers.draws import Draws, shares
from pymc_lindley.answers.inference import Interval, from_draws
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import tail_shares
from pymc_lindley.model.printing import figure, joined
from pymc_lindley.model.quantities import Quantity
from pymc_lindley.model.targets import Target

METHOD = "sample mean, bootstrap-t"
# The draws of each model at which its tail is looked at.
_LOOKED_AT = 40
# The sample is resampled this often, but over no more than this many values in all.
_RESAMPLES, _MOST_VALUES, _FEWEST_RESAMPLES = 4000, 2e7, 400
# With fewer units than this, resampling shows too little of their scatter.
_FEWEST_UNITS = 10
# The models leave a mean open if, at this level, their upper end lies so many times as far out as
# the sample's.
_JUDGED_AT, _OPEN = 0.95, 2.0
# With no such yardstick, an upper end is as good as open at this multiple of the estimate.
_VAST = 10.0


def _heavy_tailed(models: Sequence[Draws], target: Target) -> str:
    """Name the models that may have no variance, and so put the mean anywhere."""
    heavy = []
    for model in models:
        few = model.thinned(_LOOKED_AT)
        laws = few.laws([design[:1] for design in target.of(model).designs])
        heavy.append(bool((laws.tail_index() <= 2).any()))
    names = [
        model.spec.family.name for model, is_heavy in zip(models, heavy, strict=True) if is_heavy
    ]
    if not names:
        return ""
    listed = joined(names) if len(names) <= 3 else f"{', '.join(names[:3])} and others"
    return f"{listed}, with {shares(models)[heavy].sum():.0%} of the probability"


def _is_complete(data: Lifetimes) -> bool:
    """Tell whether every unit was followed from new to its failure."""
    from_new = data.entry is None or not data.entry.any()
    exact = (data.lower == data.upper)[data.weight > 0].all()
    return bool(exact and from_new and data.cutoff is None and data.repair != "minimal")


def _bootstrap_t(data: Lifetimes, areas: Sequence[float]) -> np.ndarray:
    """Return the sample's mean and the ends of its bootstrap-t interval (Efron and Tibshirani)."""
    ages, which = np.unique(data.lower, return_inverse=True)
    weight, units = np.bincount(which, data.weight), round(data.weight.sum())
    count = int(np.clip(_MOST_VALUES / len(ages), _FEWEST_RESAMPLES, _RESAMPLES))
    rng = np.random.default_rng(0)

    def mean_and_sd(weights: np.ndarray) -> tuple[float, float]:
        mean = np.average(ages, weights=weights)
        return mean, np.sqrt(np.average((ages - mean) ** 2, weights=weights))

    mean, sd = mean_and_sd(weight)
    again = [mean_and_sd(rng.multinomial(units, weight / weight.sum())) for _ in range(count)]
    means, sds = np.transpose(again)
    with np.errstate(divide="ignore", invalid="ignore"):
        pivots = np.nanquantile((means - mean) / sds, 1 - np.array(areas), method="inverted_cdf")
    return np.maximum([mean, *(mean - sd * pivots)], 0.0)


def _sample_has_it(target: Target, data: Lifetimes) -> bool:
    """Tell whether `target` asks for a mean that the sample gives by itself."""
    is_mean = isinstance(target, Quantity) and target.name == "mean" and not target.given
    return is_mean and not target.designs and _is_complete(data) and data.n >= _FEWEST_UNITS


def if_open(found: Interval, target: Target, models: Sequence[Draws], data: Lifetimes) -> Interval:
    """Say if heavy tails leave the mean in `found` open, and then prefer the sample's own."""
    if len(models) == 1 or not (heavy := _heavy_tailed(models, target)):
        return found
    cause = f"Some models have tails so heavy that they may have no mean or variance: {heavy}."
    if not _sample_has_it(target, data):
        estimate, _, upper = found.values
        open_ = estimate == np.inf
        if target.side != "lower" and target.measure != "difference":
            open_ |= np.abs(upper) > _VAST * np.abs(estimate)
        if not open_.any():
            return found
        text = f"{cause} They, and not the data, leave {target.subject(open_)} open above."
        return found._replace(notes=[*found.notes, cautions.doubt("heavy tails", text)])
    # One side of an interval must come from the same method as both would.
    both = from_draws(models, dataclasses.replace(target, side="both", level=_JUDGED_AT)).values
    tail = min(area for area in (target.shares[0], 1 - target.shares[1]) if area > 0)
    figures = _bootstrap_t(data, [tail, 1 - tail, tail_shares(_JUDGED_AT, "both")[1]])
    own, mean, upper = figures[:3], figures[0], figures[3]
    if both[2].item() - mean <= _OPEN * (upper - mean):
        return found
    estimate, low, high = map(figure, both.ravel())
    text = (
        f"This is the sample's own mean, since every unit failed. {cause} They leave it open, at "
        f"{estimate} ({low} to {high}), and are right if far longer lives than these can occur."
    )
    return Interval(own[:, None, None], METHOD, [cautions.doubt("heavy tails", text)])
