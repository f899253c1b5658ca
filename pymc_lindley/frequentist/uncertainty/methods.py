"""Choosing how a fit's interval is made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.answers.inference import Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.uncertainty import bootstrap, delta, trust
from pymc_lindley.frequentist.uncertainty.ends import estimates
from pymc_lindley.frequentist.uncertainty.ratio import Region
from pymc_lindley.model import cautions
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.routes import search
from pymc_lindley.search.verdict import RANKED, Verdicts, assess

_METHODS = ("auto", "delta", "profile", "bootstrap")
_DELTA = "delta method"
_SHORT = "With these data the {} may cover less often than it says; prefer the default method."
_NO_CURVATURE = "The limit's support ends on observations, so curvature gives no errors."
_TOO_MANY = (
    "These are too many figures for the likelihood ratio, and the delta method may cover less "
    "often than it says; ask for fewer rows of covariates at a time."
)

# By default the likelihood ratio is given up past both this many figures and this product of
# figures and columns of data, which takes several seconds.
_MOST_FIGURES, _MOST_WORK = 200, 500_000
# A band of more points than the first is traced at the second number of them.
_DENSE, _KNOTS = 40, 17


def check(method: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown method, or options that it would ignore."""
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}; got {method!r}.")
    if method != "bootstrap" and (unused := set(options) - {"seed"}):
        raise TypeError(f"{', '.join(unused)} applies to method='bootstrap' only.")


@np.errstate(all="ignore")
def _interpolated(region: Region, target: Target, estimate: np.ndarray) -> Interval:
    """Trace a dense band at a few points, and interpolate its distance from the estimate."""
    if (axis := target.axis) is None:
        return region.interval(target)
    smooth = np.isfinite(axis) & np.isfinite(estimate).all(axis=0)
    places, first = np.unique(axis[smooth], return_index=True)
    if len(places) <= _DENSE:
        return region.interval(target)
    from scipy.interpolate import PchipInterpolator

    even = np.searchsorted(places, np.linspace(places[0], places[-1], _KNOTS // 2))
    knots = np.flatnonzero(smooth)[first[np.union1d(even, trust.spread_out(len(places), _KNOTS))]]
    traced = np.concatenate([knots, np.flatnonzero(~smooth)])
    found = region.interval(target, traced)
    band = np.array([estimate] * 3)
    for end, row in np.ndindex(2, len(estimate)):
        gap = (found.values[1 + end] - estimate)[row, knots]
        # Next to a knot with an open end, the end is open.
        filled = np.interp(axis[smooth], axis[knots], np.where(np.isfinite(gap), 0.0, gap))
        if (closed := np.isfinite(gap)).sum() > 1:
            filled += PchipInterpolator(axis[knots][closed], gap[closed])(axis[smooth])
        band[1 + end, row, smooth] += filled
    band[1:, :, traced] = found.values[1:, :, traced]
    return found._replace(values=band, method=f"{found.method}, interpolated")


@np.errstate(all="ignore")
def _calibrated(
    likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes, target: Target, estimate: Any
) -> Interval:
    """Return the calibrated likelihood ratio; a large sample lends its widths from groups."""
    if likelihood.compact is not likelihood:
        small = likelihood.compact
        its = assess(small, search(small, verdicts.values[0]))
        if its.status[0] in RANKED:
            centre = target.whole(estimates(small, its), exact=True)
            found = _interpolated(Region(small, its, data, calibrated=True), target, centre)
            ends = found.values[1:] + np.nan_to_num(estimate - centre, posinf=0.0, neginf=0.0)
            linked = [estimate, np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)]
            return Interval(np.array(linked), f"{found.method}, on grouped data", found.notes)
    return _interpolated(Region(likelihood, verdicts, data, calibrated=True), target, estimate)


def interval(
    likelihood: Likelihood,
    verdicts: Verdicts,
    data: Lifetimes,
    target: Target,
    method: str,
    **options: Any,
) -> Interval:
    """Return the interval of `target` by `method`, on the linked scale."""
    if method == "bootstrap":
        return bootstrap.interval(likelihood, verdicts, data, target, **options)
    if method == "profile":
        found = Region(likelihood, verdicts, data, calibrated=False).interval(target)
        if not (trust.of_size(likelihood, data) or verdicts.nonsmooth[0]):
            return found
        short = cautions.doubt("short interval", _SHORT.format(found.method))
        return found._replace(notes=[*found.notes, short])
    linked = delta.interval(likelihood, verdicts, target)
    if trust.delta_covers(likelihood, verdicts, data, target, linked[0]):
        return Interval(linked, _DELTA)
    rows, points = target.shape
    figures = rows * (points if target.axis is None else min(points, _DENSE))
    affordable = figures <= max(_MOST_FIGURES, _MOST_WORK / likelihood.compact.data.width)
    if method == "auto" and affordable:
        return _calibrated(likelihood, verdicts, data, target, linked[0])
    text = _TOO_MANY if method == "auto" else _SHORT.format(_DELTA)
    notes = [cautions.doubt("short interval", text)]
    if verdicts.nonsmooth[0]:
        linked[1:, :, ~target.by_definition] = np.nan
        notes.insert(0, cautions.doubt("no interval", _NO_CURVATURE))
    return Interval(linked, _DELTA, notes)
