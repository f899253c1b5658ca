"""Where a regression's own parameters are reported: at covariates of zero, if that can be done.

A Weibull scale that grows by 40% a year is exp(-700) in the year 0, which no double holds. Such
a fit is made, and reported, at the mean covariates. Coefficients and predictions are the same.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.optimiser import FLAT, End, principal_axes
from pymc_lindley.search.routes import search

# Intervals look this many standard errors from the estimates, each of at most a unit coordinate.
_REACH = 4.0
# A predictor this many times its ordinary change cancels away the likelihood's last four digits.
_CANCELLING = 1e4


@np.errstate(all="ignore")
def chosen(likelihood: Likelihood) -> Likelihood:
    """Return one sample's likelihood, on centred covariates if zero is out of reach."""
    if not likelihood.spec.remote:
        return likelihood
    centred = dataclasses.replace(likelihood, spec=likelihood.spec.centred())
    best = search(centred.compact)
    if best.end[0] == End.INVALID:
        return centred
    axes, curvature = (part[0] for part in principal_axes(best.hessian))
    moves = (_REACH * axes * np.minimum(np.maximum(curvature, FLAT) ** -0.5, 1.0)).T
    coords, sample = best.coords + np.vstack([moves, -moves]), np.zeros(2 * len(moves), int)
    at_zero, at_mean = (each.point(coords, sample) for each in (likelihood, centred))
    for point in (at_zero, at_mean):
        point.walk(slope=False)
    penalised = not np.all(at_zero.penalty <= at_mean.penalty)
    sizes = [np.abs(effect.at_mean() / effect.unit).max() for effect in at_zero.effects.values()]
    return centred if penalised or max(sizes) > _CANCELLING else likelihood
