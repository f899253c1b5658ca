"""Summaries and predictions from posterior draws."""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.quantities import Request
from pymc_lindley.model.specification import Specification

# `sample` stores a JSON record under this attribute of the posterior group.
RECORD, FORMAT = "pymc_lindley", 1
# Quantities that take a quadrature for each draw use this many, evenly spaced.
_QUADRATURE_DRAWS = 500


def recorded(idata: Any) -> dict[str, Any]:
    """Return what `sample` recorded about the model; nothing for other draws."""
    return json.loads(arviz_compat.group(idata, "posterior").attrs.get(RECORD, "{}"))


def sampling_problems(idata: Any, names: list[str]) -> tuple[dict[str, float], list[str]]:
    """Return the worst R-hat and ESS and the number of divergences, and which of them are bad."""
    table, stats = arviz_compat.convergence(idata, names), arviz_compat.group(idata, "sample_stats")
    diverging = stats["diverging"].to_numpy() if stats and "diverging" in stats else np.zeros(1)
    r_hat, ess = table["r_hat"].max(skipna=False), table["ess"].min(skipna=False)
    checks = {
        f"R-hat is {r_hat:.3f}, not at most 1.01": r_hat <= 1.01,
        f"the effective sample size is {ess:.0f}, under 400": ess >= 400,
        f"{diverging.mean():.1%} of draws diverged": diverging.mean() <= 0.005,
    }
    figures = {"r_hat": r_hat, "ess": ess, "divergences": int(diverging.sum())}
    return figures, [problem for problem, passed in checks.items() if not passed]


class Posterior(Printable):
    """A readable view of what `sample` returned, also after a trip through NetCDF.

    Parameters
    ----------
    idata : InferenceData or DataTree
    family : Family or str, optional
        Needed unless `sample` was given a built-in family.
    data : Lifetimes, optional
        Needed if the model has a formula, to encode covariates as it did.

    Attributes
    ----------
    priors : dict
        Each prior in words.
    """

    def __init__(
        self, idata: Any, family: Family | str | None = None, data: Lifetimes | None = None
    ) -> None:
        posterior = arviz_compat.group(idata, "posterior")
        record = recorded(idata)
        if record.get("format", FORMAT) > FORMAT:
            raise ValueError("A later version of pymc_lindley saved this posterior; upgrade.")
        if family is None and not record.get("built_in"):
            raise ValueError("Pass family=: these draws do not name a built-in one.")
        self.idata, self.family = idata, resolve(record["family"] if family is None else family)
        self.priors = record.get("priors", {})
        self._spec = Specification(self.family, self.family.params)
        if record.get("formula"):
            if data is None:
                raise ValueError("This model has a formula: pass data=, the data it was fitted to.")
            self._spec = Specification.build(self.family, data, record["formula"])
        if missing := [n for n in self._spec.names if n not in posterior or posterior[n].ndim != 2]:
            raise ValueError(f"The posterior has no scalar variable {', '.join(missing)}.")
        self._draws = {name: posterior[name].to_numpy().ravel() for name in self._spec.names}

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's mean, sd, median, central interval, diagnostics and prior."""
        check_level(level)
        draws = pd.DataFrame(self._draws)
        table = draws.agg(["mean", "std", "median"]).T.rename(columns={"std": "sd"})
        table["lower"], table["upper"] = (
            draws.quantile((1 - level) / 2),
            draws.quantile((1 + level) / 2),
        )
        table = table.join(arviz_compat.convergence(self.idata, list(draws)))
        return table.assign(prior=pd.Series(self.priors, dtype=object))

    @cached_property
    def _checked(self) -> tuple[Any, dict[str, float], list[str]]:
        figures, problems = sampling_problems(self.idata, list(self._draws))
        if arviz_compat.group(self.idata, "log_likelihood") is None:
            return None, figures, problems
        result, loo = arviz_compat.loo(self.idata)
        if not loo["pareto_k"] <= 0.7:
            problems.append(f"Pareto k reaches {loo['pareto_k']:.2f}, so LOO is unreliable")
        return result, loo | figures, problems

    @property
    def diagnostics(self) -> dict[str, float]:
        """LOO with its SE, and the worst Pareto k, R-hat and ESS, and the divergences."""
        return self._checked[1]

    @property
    def problems(self) -> list[str]:
        """The diagnostics that are bad, in words."""
        return self._checked[2]

    def predict(
        self,
        quantity: str,
        at: ArrayLike | None = None,
        level: float = 0.95,
        *,
        covariates: Any = None,
    ) -> pd.DataFrame:
        """Return a quantity's posterior median and central credible band.

        Parameters
        ----------
        quantity, at, level, covariates
            As for `Fit.predict`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``.
        """
        check_level(level)
        request, draws = Request.parse(self._spec, quantity, at, covariates), self._draws
        if request.name.startswith("mean"):
            draws = {k: v[:: max(1, len(v) // _QUADRATURE_DRAWS)] for k, v in draws.items()}
        values = request.natural(request.linked(request.laws(draws)))
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        # No interpolation, which would turn an infinite draw into NaN.
        return request.table(*np.quantile(values, shares, axis=0, method="inverted_cdf"))

    def _sections(self) -> list[str | pd.DataFrame]:
        figures = "   ".join(f"{name} {value:.5g}" for name, value in self.diagnostics.items())
        verdict = (
            f"Unreliable: {'; '.join(self.problems)}." if self.problems else "Diagnostics are good."
        )
        return [
            f"Posterior of {self.family.name}, with 95% intervals",
            self.summary(),
            f"{figures}\n{verdict}",
        ]
