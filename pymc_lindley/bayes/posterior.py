"""Summaries and predictions from posterior draws."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.result import Result
from pymc_lindley.answers.source import Curve
from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.diagnostics import Diagnostics
from pymc_lindley.bayes.draws import read_draws
from pymc_lindley.bayes.loo import Loo, row_counts
from pymc_lindley.bayes.record import CENTRED, MADE_HERE, recorded, recorded_data, recorded_family
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.model.confidence import check_level
from pymc_lindley.model.formula_text import Formula, require_safe
from pymc_lindley.model.specification import Specification

# Past this, Pareto smoothing cannot steady the importance weights.
_MOST_PARETO_K = 0.7


class Posterior(Result):
    """A readable view of what `sample` returned, also after a trip through NetCDF.

    Parameters
    ----------
    idata : InferenceData or DataTree
    family : Family or str, optional
        Needed if it has a stage of your own, or if the draws are not from `sample`.
    data : Lifetimes, optional
        Needed for a formula, a forecast or a check, unless the draws hold their data.
    formula : str or mapping, optional
        Needed if the draws come from a file and their formula calls anything but the listed
        transforms. It would run as Python, so it is not taken from the file.

    Attributes
    ----------
    family : Family
    data : Lifetimes or None
    priors : dict
        Each prior in words.
    """

    data: Lifetimes | None = None

    def __init__(
        self,
        idata: Any,
        family: Family | str | None = None,
        data: Lifetimes | None = None,
        formula: Formula = None,
    ) -> None:
        record = recorded(idata)
        self.idata, self.priors = idata, record.get("priors", {})
        self.family = recorded_family(record) if family is None else resolve(family)
        stored = recorded_data(record)
        self.data = stored if data is None else as_lifetimes(data)
        self._spec = Specification(self.family, self.family.params)
        if text := formula or record.get("formula"):
            if self.data is None:
                raise ValueError("This model has a formula: pass data=, the data it was fitted to.")
            fitted = self.data if stored is None else stored
            if not formula and MADE_HERE.get(id(idata)) is not idata:
                require_safe(text, () if fitted.covariates is None else fitted.covariates.columns)
            self._spec = Specification.build(self.family, fitted, text)
        if record.get("centred"):
            self._spec = self._spec.centred()
        draws = read_draws(arviz_compat.group(idata, "posterior"), self._spec)
        self._draws = {name: values.ravel() for name, values in draws.items()}

    @cached_property
    def _sampling(self) -> Diagnostics:
        chains = arviz_compat.group(self.idata, "posterior").sizes["chain"]
        draws = {name: values.reshape(chains, -1) for name, values in self._draws.items()}
        return Diagnostics.of(draws, arviz_compat.group(self.idata, "sample_stats"))

    @cached_property
    def _loo(self) -> Loo | None:
        return Loo.of(self.idata, arviz_compat.group(self.idata, "posterior"))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's mean, sd, median, central interval, diagnostics and prior."""
        check_level(level)
        draws = pd.DataFrame(self._draws)
        table = draws.agg(["mean", "std", "median"]).T.rename(columns={"std": "sd"})
        table["lower"], table["upper"] = (
            draws.quantile((1 - level) / 2),
            draws.quantile((1 + level) / 2),
        )
        return table.join(self._sampling.table).assign(prior=pd.Series(self.priors, dtype=object))

    @property
    def diagnostics(self) -> dict[str, float]:
        """LOO with its SE, and the worst Pareto k, R-hat and ESS, and the divergences."""
        return (self._loo.figures if self._loo else {}) | self._sampling.figures

    @property
    def problems(self) -> list[str]:
        """The diagnostics that are bad, in words."""
        problems = list(self._sampling.problems)
        if not (k := self.diagnostics.get("pareto_k", 0.0)) <= _MOST_PARETO_K:
            problems.append(f"Pareto k reaches {k:.2f}, so LOO is unreliable")
        return problems

    @property
    def title(self) -> str:
        """What was sampled, in a line."""
        data = "" if self.data is None else f" for {self.data.describe()}"
        return f"Posterior of {self.family.name}{data}"

    @property
    def spec(self) -> Specification:
        """The family with its formulas."""
        return self._spec

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        problems = "; ".join(self._sampling.problems)
        return [f"The posterior draws are unreliable: {problems}."] if problems else []

    def conclusion(self) -> str:
        """Say whether the draws can be relied on."""
        return " ".join(self.doubts) or "The sampler's diagnostics are good."

    def curves(self) -> list[Curve]:
        """Return the model at a central draw."""
        return [Curve(self.family.name, self._spec, self.draws()[0].central())]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the draws of all chains. They are fixed, so `seed` has no effect."""
        return [Draws(self._spec, self._draws, None, "posterior", tuple(self.doubts))]

    def _thinned(self, count: int) -> dict[str, np.ndarray]:
        """Return at most `count` draws, evenly spaced."""
        total = len(next(iter(self._draws.values())))
        chosen = np.linspace(0, total - 1, min(count, total)).astype(int)
        return {name: values[chosen] for name, values in self._draws.items()}

    def _laws(self, count: int) -> Frozen:
        """Return the distributions of `count` draws, with the axes (draw, row of the data)."""
        draws = {name: values[:, None] for name, values in self._thinned(count).items()}
        covariates = self.fitted_data().covariates if self._spec.effects else None
        return self._spec.law(draws, self._spec.encode(covariates))

    def rvs(self, units: int = 1, *, covariates: Any = None, seed: Any = None) -> np.ndarray:
        """Draw the lifetimes of new units, uncensored, for each draw of the parameters.

        Parameters
        ----------
        units : int
            How many, for each row of `covariates`.
        covariates : mapping or DataFrame, optional
            As for `predict`.
        seed : int, optional

        Returns
        -------
        ndarray
            By (draw, unit). The units of one row of `covariates` are side by side.
        """
        designs = [np.repeat(design, units, axis=0) for design in self._spec.encode(covariates)]
        law = self._spec.law({name: x[:, None] for name, x in self._draws.items()}, designs)
        return law.rvs((law.shape[0], len(designs[0]) if designs else units), seed)

    def sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        lines = ["   ".join(f"{name} {value:.5g}" for name, value in self.diagnostics.items())]
        lines += [CENTRED] * self._spec.is_centred
        if self._loo and row_counts(self.idata) is not None:
            lines.append("This LOO allows for the counts of the rows, which az.loo would ignore.")
        lines.append(
            f"Unreliable: {'; '.join(self.problems)}." if self.problems else "Diagnostics are good."
        )
        title = f"Posterior of {self.family.name}, with 95% intervals"
        return [title, self.summary(), "\n".join(lines)]
