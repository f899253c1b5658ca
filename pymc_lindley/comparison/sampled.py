"""The posteriors of a comparison, ranked by LOO."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from pymc_lindley.answers.inference import Inference, Mixture
from pymc_lindley.answers.result import Result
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
        if view.loo and not view.problems:
            sound[name] = view.loo
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        columns=[*BAYES_COLUMNS, "bayes_status"]
    )
    return posteriors, table.assign(loo_weight=stacking_weights(sound))


class Stacked(Result):
    """The sampled posteriors of a comparison, mixed by their stacking weights.

    Attributes
    ----------
    shares : Series
        The weights, the largest first.
    data : Lifetimes
    """

    def __init__(
        self,
        weights: pd.Series,
        posteriors: Mapping[str, Any],
        families: Mapping[str, Family],
        data: Lifetimes,
    ) -> None:
        self.shares, self.data = weights.sort_values(ascending=False), data
        self._parts = {n: Posterior(posteriors[n], families[n], data) for n in self.shares.index}

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        return f"Stacked posteriors for {self.data.describe()}"

    @cached_property
    def _inference(self) -> Inference:
        parts = [(self._parts[name]._inference, share) for name, share in self.shares.items()]
        return Mixture(parts, "stacked posterior")

    def conclusion(self) -> str:
        """Say which posteriors answer, and with what weight."""
        listed = ", ".join(f"{name} {share:.0%}" for name, share in self.shares.items())
        return f"The figures mix the posteriors by their stacking weights: {listed}."

    def assumptions(self) -> list[str]:
        """Return the priors of the weightiest posterior, in words."""
        return next(iter(self._parts.values())).assumptions()

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        return [self.conclusion(), *self.lives().sections()]
