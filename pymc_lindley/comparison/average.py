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
# A first look from the prior can miss a narrow posterior by this much log likelihood for each
# failure. If that could matter, the model is fitted, and the fit leads the way.
_MISS = 0.002
# On costly data, a model this far behind in BIC is not looked at: it has under 1% of the weight.
_FAR = 10.0

FitOf = Callable[[str], Fit | None]


class Candidate(NamedTuple):
    """A model with its prior, its data, and its fit if that has been made."""

    prior: Prior
    data: Observations
    fit: Fit | None


def _looked_at(candidate: Candidate, fit: Fit | None) -> Weighted:
    fitted = (fit.likelihood, fit.verdicts) if fit else None
    model = Weighted(candidate.prior, candidate.data, fitted)
    model.refine(_FIRST_LOOK, _FIRST_EFFORT)
    return model


def _first_looks(
    candidates: Mapping[str, Candidate], weights: pd.Series, failures: float, fit_of: FitOf
) -> dict[str, Weighted]:
    """Look at each model, the most promising first, unless its fit shows that it cannot matter."""
    # A caller's prior can put the answer far from every fit, which then bounds nothing.
    fits = {
        name: fit
        for name, (prior, _, fit) in candidates.items()
        if fit and fit.has_curve and not prior.stated.every_range
    }
    bic = {name: 2 * fit.nll + fit.k * np.log(failures) for name, fit in fits.items()}
    # The best log weight so far, and the least log likelihood that a parameter has cost.
    drawn, leader, charge = dict[str, Weighted](), -np.inf, 0.0
    for name in sorted(candidates, key=lambda name: bic.get(name, np.inf)):
        candidate, log_weight = candidates[name], np.log(weights[name])
        if fit := fits.get(name):
            # Parameters beyond a scale and a shape may cost nothing.
            charged = fit.k - max(len(fit.spec.free) - 2, 0)
            hopeless = log_weight - fit.nll - charge * charged < leader + np.log(NEGLIGIBLE)
            costly = candidate.data.width > COSTLY and not candidate.data.groups_closely
            if hopeless or (costly and bic[name] > min(bic.values()) + _FAR):
                continue
        model = _looked_at(candidate, candidate.fit)
        lost = not candidate.fit and model.effective_size < _FIRST_LOOK / 2
        if lost and log_weight + model.log_evidence > leader - _MISS * failures:
            model = _looked_at(candidate, fit_of(name))
        if fit and model.effective_size:
            paid = max(-fit.nll - model.log_evidence, 0.0) / fit.k
            charge = min(charge, paid) if leader > -np.inf else paid
        if model.effective_size:
            drawn[name], leader = model, max(leader, log_weight + model.log_evidence)
    return drawn


def average(
    candidates: Mapping[str, Candidate], weights: pd.Series, failures: float, fit_of: FitOf
) -> dict[str, Draws]:
    """Return the draws of each model that matters, with its probability, the likeliest first.

    `weights` are the probabilities before the data, and `fit_of` makes a fit that is missing.
    """
    if not (drawn := _first_looks(candidates, weights, failures, fit_of)):
        return {}

    def probabilities() -> pd.Series:
        logs = np.log(weights[list(drawn)]) + [model.log_evidence for model in drawn.values()]
        return pd.Series(normalised(logs)).sort_values(ascending=False, kind="stable")

    for _ in range(2):  # a closer look can change the shares, and so who needs it
        for name, share in probabilities().items():
            if share > NEGLIGIBLE / 2:
                wanted = max(_FIRST_LOOK, _WORTH * DRAWS * share)
                drawn[name].refine(wanted, max(share, _FIRST_EFFORT))
    shares = probabilities()
    shares = shares[shares >= NEGLIGIBLE] / shares[shares >= NEGLIGIBLE].sum()
    return {
        name: drawn[name].draws(int(np.ceil(DRAWS * share)))._replace(weight=share)
        for name, share in shares.items()
    }
