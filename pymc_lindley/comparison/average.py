"""The Bayesian average of the models: their probabilities, and their draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.weighted import COSTLY, DRAWS, Weighted
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.numerics.importance import normalised

# A model with a smaller probability is left out. It cannot move the end of an interval far.
NEGLIGIBLE = 0.005
# A first look at each model gives its marginal likelihood to about a tenth, for this share of
# the work that it may take in all.
_FIRST_LOOK, _FIRST_EFFORT = 100, 0.1
# A model's draws are refined until they are worth this share of their number.
_WORTH = 0.7
# With more failures, a posterior is too narrow to find from the prior, so a fit leads the way.
_NEEDS_FIT = 1000
# On costly data, a model this far behind in BIC is not looked at: it has under 1% of the weight.
_FAR = 10.0


class Candidate(NamedTuple):
    """A model with its prior, its data, and its fit if that has been made."""

    prior: Prior
    data: Observations
    fit: Fit | None


def average(
    candidates: Mapping[str, Candidate],
    weights: pd.Series,
    failures: float,
    fit_of: Callable[[str], Fit | None],
) -> dict[str, Draws]:
    """Return the draws of each model that matters, with its probability, the likeliest first.

    `weights` are the probabilities before the data, and `fit_of` makes a fit that is missing.
    """
    fits = {
        name: fit_of(name) if failures > _NEEDS_FIT else candidate.fit
        for name, candidate in candidates.items()
    }
    bic = {
        name: 2 * fit.nll + fit.k * np.log(failures) if fit and fit.has_curve else np.inf
        for name, fit in fits.items()
    }
    drawn: dict[str, Weighted] = {}
    # The least that a model has paid for each parameter, in log likelihood.
    leader, charge = -np.inf, np.inf
    for name in sorted(candidates, key=bic.__getitem__):
        (prior, data, _), fit = candidates[name], fits[name]
        # A caller's prior can put the answer far from every fit, which then bounds nothing.
        usable = fit is not None and fit.has_curve and not prior.stated.every_range
        if usable and drawn:
            assert fit is not None
            simple = fit.k - max(len(prior.spec.free) - 2, 0)
            bound = np.log(weights[name]) - fit.nll - charge * simple
            costly = data.width > COSTLY and not data.groups_closely
            if bound < leader + np.log(NEGLIGIBLE) or (
                costly and bic[name] > min(bic.values()) + _FAR
            ):
                continue
        model = drawn[name] = Weighted(prior, data, fit and (fit.likelihood, fit.verdicts))
        model.refine(_FIRST_LOOK, _FIRST_EFFORT)
        leader = max(leader, np.log(weights[name]) + model.log_evidence)
        if usable:
            assert fit is not None
            charge = min(charge, max(-fit.nll - model.log_evidence, 0.0) / fit.k)

    def probabilities() -> pd.Series:
        logs = np.log(weights[list(drawn)]) + [model.log_evidence for model in drawn.values()]
        return normalised(logs).sort_values(ascending=False, kind="stable")

    if leader == -np.inf:
        return {}
    for _ in range(2):  # a closer look can change the shares, and so who needs it
        for name, share in probabilities().items():
            if share > NEGLIGIBLE / 2:
                drawn[name].refine(
                    max(_FIRST_LOOK, _WORTH * DRAWS * share), max(share, _FIRST_EFFORT)
                )
    shares = probabilities()
    shares = shares[shares >= NEGLIGIBLE] / shares[shares >= NEGLIGIBLE].sum()
    return {
        name: drawn[name].draws(int(np.ceil(DRAWS * share)))._replace(weight=share)
        for name, share in shares.items()
    }
