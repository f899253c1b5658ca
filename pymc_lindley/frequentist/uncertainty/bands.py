"""Choosing how a fit's band is made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.uncertainty import bootstrap, delta, trust
from pymc_lindley.frequentist.uncertainty.ratio import Region
from pymc_lindley.frequentist.uncertainty.targets import Band
from pymc_lindley.model.quantities import Request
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


def check_method(method: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown method, or options that it would ignore."""
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}; got {method!r}.")
    if method != "bootstrap" and (unused := set(options) - {"seed"}):
        raise TypeError(f"{', '.join(unused)} applies to method='bootstrap' only.")


@np.errstate(all="ignore")
def _interpolated(region: Region, request: Request, estimate: np.ndarray) -> Band:
    """Trace a dense band at a few points, and interpolate its distance from the estimate."""
    from scipy.interpolate import PchipInterpolator

    quantile = request.name == "quantile"
    axis = special.logit(request.at) if quantile else request.spec.family.chain.position(request.at)
    smooth = np.isfinite(axis) & np.isfinite(estimate).all(axis=0)
    places, first = np.unique(axis[smooth], return_index=True)
    if len(places) <= _DENSE:
        return region.band(request)
    even = np.searchsorted(places, np.linspace(places[0], places[-1], _KNOTS // 2))
    knots = np.flatnonzero(smooth)[first[np.union1d(even, trust.spread_out(len(places), _KNOTS))]]
    traced = np.concatenate([knots, np.flatnonzero(~smooth)])
    found = region.band(dataclasses.replace(request, at=request.at[traced]))
    band = np.array([estimate] * 3)
    for end, row in np.ndindex(2, len(estimate)):
        gap = (found.linked[1 + end] - found.linked[0])[row, : len(knots)]
        # Next to a knot with an open end, the end is open.
        filled = np.interp(axis[smooth], axis[knots], np.where(np.isfinite(gap), 0.0, gap))
        if (closed := np.isfinite(gap)).sum() > 1:
            filled += PchipInterpolator(axis[knots][closed], gap[closed])(axis[smooth])
        band[1 + end, row, smooth] += filled
    band[..., traced] = found.linked
    return found._replace(linked=band, method=f"{found.method}, interpolated")


@np.errstate(all="ignore")
def _calibrated(
    likelihood: Likelihood, verdicts: Verdicts, data: Lifetimes, request: Request, estimate: Any
) -> Band:
    """Return the calibrated likelihood-ratio band; a large sample lends its widths from groups."""
    if likelihood.compact is not likelihood:
        small = likelihood.compact
        its = assess(small, search(small, verdicts.values[0]))
        if its.status[0] in RANKED:
            centre = request.linked(delta.fitted_laws(its, request))[0]
            found = _interpolated(Region(small, its, data, calibrated=True), request, centre)
            ends = found.linked[1:] + np.nan_to_num(estimate - centre, posinf=0.0, neginf=0.0)
            linked = [estimate, np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)]
            return Band(np.array(linked), f"{found.method}, on grouped data", found.doubts)
    return _interpolated(Region(likelihood, verdicts, data, calibrated=True), request, estimate)


def band(
    likelihood: Likelihood,
    verdicts: Verdicts,
    data: Lifetimes,
    request: Request,
    method: str,
    **options: Any,
) -> Band:
    """Do the work of `Fit.predict`, on the linked scale."""
    if method == "bootstrap":
        return bootstrap.band(likelihood, verdicts, data, request, **options)
    if method == "profile":
        found = Region(likelihood, verdicts, data, calibrated=False).band(request)
        if trust.of_size(likelihood, data) or verdicts.cliff[0]:
            found.doubts.append(_SHORT.format(found.method))
        return found
    linked = delta.band(likelihood, verdicts, request)
    if trust.delta_covers(likelihood, verdicts, data, request, linked[0]):
        return Band(linked, _DELTA, [])
    figures = len(linked[0]) * min(len(request.at), _DENSE)
    affordable = figures <= max(_MOST_FIGURES, _MOST_WORK / likelihood.compact.data.width)
    if method == "auto" and affordable:
        return _calibrated(likelihood, verdicts, data, request, linked[0])
    doubts = [_TOO_MANY if method == "auto" else _SHORT.format(_DELTA)]
    if verdicts.cliff[0]:
        linked[1:, :, ~request.by_definition] = np.nan
        doubts.insert(0, _NO_CURVATURE)
    return Band(linked, _DELTA, doubts)
