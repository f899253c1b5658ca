"""The rows of a comparison's table, and why some of its models take no part in the answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.comparison.weights import CLASSICAL
from pymc_lindley.distributions import catalogue
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.search.verdict import RANKED

PAPERS = (*(family.name for family in catalogue.HEADLINE), *CLASSICAL)
FIELD_MODELS = (
    "cured(Weibull)",
    "cured(LogNormal)",
    "competing(Weibull, Weibull)",
    "mixture(Weibull, Weibull)",
    "threshold(Weibull)",
)
# With fewer, the maximum likelihood fit of a field model follows the noise.
FAILURES_PER_PARAMETER = 3
GOODNESS = ["ks", "ks_p", "w_star", "a_star"]
_CRITERIA = ["k", "nll", "aic", "aicc", "bic", "hqic"]
_COLUMNS = [*_CRITERIA, "delta_aic", "weight", *GOODNESS, "status", "message", "adequacy_p"]

# Each caution, under the word that stands for it in a printed table. All but the last two keep
# a model out of the answer.
FAULTS = {
    "unfitted": "it cannot be fitted to these data",
    "negative": "it puts lifetimes below zero",
    "copy": "it is another row under a second name",
    "unweighted": "it was given a weight of 0",
    "unit": "its fit depends on the time unit, so its scaled form answers for it",
    "misfit": "it does not fit the data",
    "outdone": "a wider model fits clearly better, and even that one fails the test of fit",
}

Row = tuple[Fit | Exception, dict[str, Any]]


def row(family: Family, make: Callable[[], Fit]) -> Row:
    """Return a fit and its row, or the error and a row that gives it."""
    try:
        result = make()
        cells = {name: getattr(result, name) for name in (*_CRITERIA, "status", "message")}
        if result.status in RANKED:
            goodness = result.gof()
            cells |= {name: getattr(goodness, name) for name in GOODNESS}
            cells["adequacy_p"] = result.adequacy().p
    except Exception as error:  # a user's family can fail in any way; the others still rank
        message = str(error) or repr(error)
        return error, {"k": len(family.params), "status": "failed", "message": message}
    return result, cells


def tabulated(rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Return the rows in order of AIC, with Akaike's weights."""
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"))
    table = table.reindex(columns=[*_COLUMNS, *(name for name in table if name not in _COLUMNS)])
    # Rounding keeps two names for one model in the order they were given.
    table = table.sort_values("aic", key=lambda aic: aic.round(5), kind="stable")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    return table


def unit_free(fit: Fit) -> bool:
    """Tell whether a fit is the same in every time unit."""
    return INTERCEPT in fit.likelihood.spec.free or fit.family.has_scale
