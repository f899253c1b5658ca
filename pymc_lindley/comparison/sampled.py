"""The posteriors of a comparison, ranked by LOO."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pymc_lindley.bayes.loo import stacking_weights
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.bayes.sampling import UNRELIABLE, sample
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.printing import FitWarning

BAYES_COLUMNS = [
    "elpd_loo",
    "elpd_se",
    "p_loo",
    "loo_weight",
    "r_hat",
    "ess",
    "divergences",
    "pareto_k",
]


def sample_all(
    families: Mapping[str, Family],
    data: Lifetimes,
    formula: Formula,
    seed: int,
    options: Mapping[str, Any],
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return each family's draws, and a table of LOO, diagnostics and stacking weights."""
    posteriors, rows, sound = {}, {}, {}
    for name, family in families.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", f".*{UNRELIABLE}", FitWarning)  # in the table
                idata = sample(family, data, formula=formula, seed=seed, **options)
            view = Posterior(idata, family, data)
            rows[name] = view.diagnostics | {"bayes_status": "; ".join(view.problems) or "ok"}
        except Exception as error:  # as for a fit
            rows[name] = {"bayes_status": f"sampling failed: {error}"}
            continue
        posteriors[name] = idata
        if view._loo and not view.problems:
            sound[name] = view._loo
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        columns=[*BAYES_COLUMNS, "bayes_status"]
    )
    return posteriors, table.assign(loo_weight=stacking_weights(sound))
