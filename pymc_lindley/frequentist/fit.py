"""The result of `fit`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.predict import Figures
from pymc_lindley.answers.source import Curve
from pymc_lindley.answers.weighted import draws_of_fit
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.checks.adequacy import Adequacy, assess
from pymc_lindley.frequentist.estimates import Estimates, described
from pymc_lindley.frequentist.regression import Regression
from pymc_lindley.frequentist.uncertainty import bands, profiles, trust, weibayes
from pymc_lindley.frequentist.uncertainty.bootstrap import Bootstrap, Job
from pymc_lindley.model import cautions
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.quantities import Request
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts


class Fit(Estimates, Regression):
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
    """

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
    def _no_failures(self) -> weibayes.NoFailures | None:
        if self.status not in RANKED or self.data.failures:
            return None
        return weibayes.NoFailures(self.spec, self.data)

    @property
    def has_curve(self) -> bool:
        """Whether there is a fitted distribution. A test with no failures has only bounds."""
        return self.status in RANKED and self._no_failures is None

    def require_curve(self) -> None:
        """Refuse, with the reason, if there is no fitted distribution."""
        if not self.has_curve:
            raise ValueError(f"This fit of {self.family.name} is {self.status}. {self.message}")

    @property
    def spec(self) -> Specification:
        """The family with its formulas."""
        return self.likelihood.spec

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        if not self.has_curve:
            return []
        return [self._adequacy.message] * (self._adequacy.ok is False) + [*self.formula_doubts]

    def conclusion(self) -> str:
        """Say whether the model fits the data, or why there is no fit."""
        return self._adequacy.message if self.has_curve else self.message

    def curves(self) -> list[Curve]:
        """Return the model at its estimates."""
        self.require_curve()
        return [Curve(self.family.name, self.spec, self.free, self._adequacy.ok is False)]

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return draws of the parameters, for the questions that have no confidence interval."""
        self.require_curve()
        found = draws_of_fit(self.likelihood, self.verdicts, seed)
        return [found._replace(notes=(*self.doubts, *found.notes))]

    def _with_fixed(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.reindex(self._names)
        for name, value in self.fixed.items():
            table.loc[name] = float(value)
        return table

    @cached_property
    def distribution(self) -> Frozen:
        """The distribution at the estimates; with a formula, at the covariates of `params`."""
        self.require_curve()
        spec = self.spec
        if INTERCEPT in spec.free:
            return spec.law(self.free, [0 * effect.mean for effect in spec.effects])
        return self.family.freeze(**{name: self.params[name] for name in self.family.params})

    def distribution_at(self, covariates: Any) -> Frozen:
        """Return the fitted distribution for each row of `covariates`, a mapping or DataFrame."""
        self.require_curve()
        spec = self.spec
        return spec.law(self.free, spec.encode(covariates))

    def ci(self, level: float = 0.95, method: str = "log", **options: Any) -> pd.DataFrame:
        """Return confidence intervals.

        Parameters
        ----------
        level : float
        method : {"log", "wald", "profile", "bootstrap"}
            ``"log"`` is symmetric on the log scale (logit for a bounded parameter) and
            ``"wald"`` on the natural one. ``"profile"`` ends at the edge of the domain where
            the data set no bound. ``"bootstrap"`` is the percentile interval.
        **options
            Passed to `bootstrap`.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, with ``attrs`` ``"method"`` and ``"notes"``. With
            no failures, every method but the bootstrap gives the exact one-sided bound.
        """
        if method == "bootstrap":
            table = self.bootstrap(**options).ci(level)
            return described(table, "percentile bootstrap", self._doubts_of_size())
        if unused := set(options) - {"seed"}:
            raise TypeError(f"{', '.join(unused)} applies to method='bootstrap' only.")
        if self._no_failures and method in ("log", "wald", "profile"):
            table = self._no_failures.interval(level)
            return described(self._with_fixed(table), weibayes.METHOD, [])
        if method != "profile":
            table = super().ci(level, method)
            return described(table, table.attrs["method"], self.doubts_of_errors)
        self.require_curve()
        table, doubts = profiles.intervals(self.likelihood, self.verdicts, level)
        cautions.warn(doubts)
        notes = doubts + self._doubts_of_size()
        return described(self._with_fixed(table), "profile likelihood", notes)

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """Return the nll with parameter `name` held at each of `values` and the rest refitted.

        It is NaN where the refit finds only a spike.
        """
        self.require_curve()
        return profiles.curve(self.likelihood, self.verdicts, name, values)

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
        self.require_curve()
        job = Job(self.spec, self.data, self.free, kind)
        table = job.run(replicates, seed, executor, progress)
        return Bootstrap(self.params, table.assign(**self.fixed), kind)

    def _figures(self, request: Request, method: str, **options: Any) -> Figures:
        bands.check_method(method, options)
        if self._no_failures and method != "bootstrap":
            linked, name, doubts = self._no_failures.band(request)
        else:
            self.require_curve()
            fitted = self.likelihood, self.verdicts, self.data
            linked, name, doubts = bands.band(*fitted, request, method, **options)
        return Figures(request.natural(linked), name, self.doubts + doubts)

    @cached_property
    def _adequacy(self) -> Adequacy:
        return assess(self.likelihood, self.verdicts, self.data)

    def adequacy(self) -> Adequacy:
        """Test whether the model fits the data, allowing for estimation, censoring and truncation.

        The test is a likelihood ratio against smooth departures from the fitted curve. With a
        formula it also looks for a spread that changes, or an effect that bends.

        Returns
        -------
        Adequacy
            With ``p``, ``ok`` (None if the data are too few to tell) and ``message``.
        """
        self.require_curve()
        return self._adequacy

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
        self.require_curve()
        spec = self.spec
        result = goodness.measure(spec.law(self.free), self.data)
        if not bootstrap:
            return result
        job = Job(spec, self.data, self.free, "parametric", statistics=True)
        return result.calibrated(job.run(bootstrap, seed, executor, progress))

    def _doubts_of_size(self) -> list[str]:
        return trust.of_size(self.likelihood, self.data)

    @cached_property
    def doubts_of_errors(self) -> list[str]:
        """Why the standard errors, and intervals made from them, would mislead."""
        return trust.of_errors(self.likelihood, self.verdicts, self.data) if self.has_curve else []

    def notes(self) -> list[str]:
        """Return the verdict, and whatever else explains the estimates."""
        notes, spec = super().notes(), self.spec
        if self.has_curve:
            notes += [self._adequacy.message, *self.formula_doubts, *self.doubts_of_errors]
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
