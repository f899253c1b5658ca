"""The result of `fit`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.result import Result
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist import paper_table
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.checks.adequacy import Adequacy
from pymc_lindley.frequentist.estimates import Estimates, described
from pymc_lindley.frequentist.inference import ByLikelihood
from pymc_lindley.frequentist.residuals import residuals
from pymc_lindley.frequentist.uncertainty import profiles, trust
from pymc_lindley.frequentist.uncertainty.bootstrap import Bootstrap, Job
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.parameters import Parameters
from pymc_lindley.model.printing import derived_roles, with_roles
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import Verdicts


class Fit(Estimates, Result):
    """A family fitted to data by maximum likelihood.

    Attributes
    ----------
    family : Family
    data : Lifetimes
    fixed : dict
        The parameters that were held. They appear in `params` with a standard error of 0.
    params, se : Series
    cov : DataFrame
    nll, aic, aicc, bic, hqic : float
    n, k : int
    status, message : str
    method : str
        The estimator, as `fit` names it.
    """

    method = "ml"

    _is_draft = False

    def __init__(
        self,
        family: Family,
        data: Lifetimes,
        fixed: Mapping[str, float],
        likelihood: Likelihood,
        verdicts: Verdicts,
        message: str,
    ) -> None:
        self.family, self.data, self.fixed = family, data, dict(fixed)
        self.likelihood, self.verdicts = likelihood, verdicts
        spec = likelihood.spec
        self.free = dict(zip(spec.names, verdicts.values[0], strict=True))
        known = self.free | {name: np.float64(value) for name, value in fixed.items()}
        names = [*family.params, *(name for name in spec.names if name not in family.params)]
        free = [names.index(name) for name in spec.names]
        cov, unit = np.zeros((len(names), len(names))), np.ones(len(names))
        cov[np.ix_(free, free)], unit[free] = verdicts.relative_cov[0], verdicts.unit[0]
        super().__init__(
            f"{family.name} fitted to {data.describe()}",
            names,
            np.array([known[name] for name in names]),
            cov,
            unit,
            [Parameter(-np.inf) if n in fixed else spec.domain_at(n, self.free) for n in names],
            nll=verdicts.nll[0],
            n=max(data.n, data.failures),  # a repaired unit can fail many times
            k=len(spec.names) - verdicts.redundancy[0],
            status=verdicts.status[0],
            message=message,
        )

    @cached_property
    def _inference(self) -> ByLikelihood:
        fitted = self.likelihood, self.verdicts, self.data
        return ByLikelihood(self.family, *fitted, self.fixed, self.message)

    def conclusion(self) -> str:
        """Say whether the model fits the data, or why there is no fit."""
        return self._inference.adequacy.message if self.has_curve else self.message

    def _with_fixed(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.reindex(self._names)
        for name, value in self.fixed.items():
            table.loc[name] = float(value)
        return table

    @cached_property
    def distribution(self) -> Frozen:
        """The distribution at the estimates; with a formula, at the covariates of `params`."""
        self._inference.require_curve()
        spec = self._inference.spec
        if INTERCEPT in spec.free:
            return spec.law(self.free, [0 * effect.mean for effect in spec.effects])
        return self.family.freeze(**{name: self.params[name] for name in self.family.params})

    def distribution_at(self, covariates: Any) -> Frozen:
        """Return the fitted distribution for each row of `covariates`, a mapping or DataFrame."""
        self._inference.require_curve()
        spec = self._inference.spec
        return spec.law(self.free, spec.encode(covariates))

    def ci(self, level: float = 0.95, method: str = "log", **options: Any) -> pd.DataFrame:
        """Return confidence intervals.

        Parameters
        ----------
        level : float
        method : {"log", "wald", "profile", "auto", "bootstrap"}
            ``"log"`` is symmetric on the log scale (logit for a bounded parameter) and
            ``"wald"`` on the natural one. ``"profile"`` ends at the edge of the domain where
            the data set no bound, and ``"auto"`` is that calibrated for few failures, as in
            `predict`. ``"bootstrap"`` is the percentile interval.
        **options
            Passed to `bootstrap`.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, with ``attrs`` ``"method"`` and ``"notes"``. With
            no failures, every method but the bootstrap gives the exact one-sided bound.
        """
        inference, few = self._inference, trust.of_size(self.likelihood, self.data)
        if method == "bootstrap":
            return described(self.bootstrap(**options).ci(level), "percentile bootstrap", few)
        if unused := set(options) - {"seed"}:
            raise TypeError(f"{', '.join(unused)} applies to method='bootstrap' only.")
        if method in ("log", "wald") and inference.no_failures:
            method = "auto"
        if method not in ("auto", "profile"):
            table = super().ci(level, method)
            return described(table, table.attrs["method"], inference.doubts_of_errors)
        target = Parameters(spec=inference.spec, names=inference.spec.names, level=level)
        found = inference.linked_interval(target, method)
        ends = pd.DataFrame(
            target.natural(found.values)[1:, 0].T, target.points, ["lower", "upper"]
        )
        return Answer(self._with_fixed(ends), target.measure, found.method, found.notes).table()

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """Return the nll with parameter `name` held at each of `values` and the rest refitted.

        It is NaN where the refit finds only a spike.
        """
        self._inference.require_curve()
        return profiles.curve(self.likelihood, self.verdicts, name, values)

    def _job(self, kind: str, statistics: bool = False) -> Job:
        return Job(self._inference.spec, self.data, self.free, kind, statistics, self.method)

    def to_latex(self) -> str:
        """Return the estimates, their errors, the criteria, KS, W* and A* as a table for print."""
        return paper_table.to_latex({self.family.name: self}, self.title)

    def bootstrap(
        self,
        replicates: int = 1000,
        *,
        kind: str = "parametric",
        seed: Any = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Refit to resampled data.

        Parameters
        ----------
        replicates : int
        kind : {"parametric", "nonparametric"}
            Draw from the fitted model under the data's own censoring, or draw units.
        seed : int, optional
        executor : concurrent.futures.Executor, optional
        progress : bool, optional
            By default a bar is shown in a terminal.

        Returns
        -------
        Bootstrap
        """
        self._inference.require_curve()
        job = self._job(kind)
        table = job.run(replicates, seed, executor, progress)
        return Bootstrap(self.params, table.assign(**self.fixed), kind)

    def adequacy(self) -> Adequacy:
        """Test whether the model fits the data, allowing for estimation, censoring and truncation.

        The test is a likelihood ratio against smooth departures from the fitted curve. With a
        formula it also looks for a spread that changes, or an effect that bends.

        Returns
        -------
        Adequacy
            With ``p``, ``ok`` (None if the data are too few to tell) and ``message``.
        """
        self._inference.require_curve()
        return self._inference.adequacy

    def gof(
        self,
        bootstrap: int = 0,
        *,
        seed: Any = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> goodness.Goodness:
        """Measure how far the fitted distribution is from the data.

        Parameters
        ----------
        bootstrap : int
            The number of parametric replicates behind p-values that allow for estimation.
        seed, executor, progress
            As for `bootstrap`.

        Returns
        -------
        Goodness
        """
        self._inference.require_curve()
        spec = self._inference.spec
        result = goodness.measure(spec.law(self.free), self.data)
        if not bootstrap:
            return result
        job = self._job("parametric", statistics=True)
        return result.calibrated(job.run(bootstrap, seed, executor, progress))

    def residuals(self, kind: str = "martingale") -> pd.Series:
        """Return a residual for each row of the data, that of one of its units.

        Parameters
        ----------
        kind : {"martingale", "deviance", "cox_snell"}
            A Cox-Snell residual is the hazard that a unit accumulated while it was watched, which
            under the model is a standard exponential, censored as the unit was. The martingale
            residual is the failures seen, 0 or 1, less that; plotted against a covariate, it shows
            the shape of an effect that the formula misses. The deviance residual is the same made
            nearly symmetric. A failure within an interval counts with its expected hazard.

        Returns
        -------
        Series
            Positive martingale and deviance residuals are failures that came early.
        """
        return residuals(self._inference.curves()[0].law(), self.data, kind)

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed, with the shape and scale named."""
        title, table, criteria, notes = super()._sections()
        derived = derived_roles(self.family, dict(self.params)) if self.has_curve else ""
        return [title, with_roles(table, self.family), f"{derived}\n{criteria}".strip(), notes]

    def notes(self) -> list[str]:
        """Return the verdict, and whatever else explains the estimates."""
        notes, spec = super().notes(), self._inference.spec
        if self.has_curve:
            notes += [self.conclusion(), *self._inference.doubts_of_assumptions]
            notes += [*self._inference.doubts_of_errors, *self._inference.data_notes()]
        if self.fixed:
            notes.append(f"Fixed, and not counted in k: {', '.join(self.fixed)}.")
        if spec.is_centred:
            notes.append(
                "The family's parameters are those at the mean of each of the formula's columns, "
                "because zero lies too far outside the data."
            )
        elif spec.effects:
            notes.append("The family's parameters are those where every covariate is zero.")
        if not (INTERCEPT in spec.free or self.family.fix(**self.fixed).has_scale):
            notes.append(
                "This model has no free scale, so its fit depends on the time unit; "
                "pymc_lindley.generators.scaled adds one."
            )
        return notes
