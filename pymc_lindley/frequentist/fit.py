"""The result of `fit`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.checks.adequacy import Adequacy, assess
from pymc_lindley.frequentist.draws import likelihood_draws
from pymc_lindley.frequentist.estimates import Estimates, described
from pymc_lindley.frequentist.uncertainty import bands, profiles, trust, weibayes
from pymc_lindley.frequentist.uncertainty.bootstrap import Bootstrap, Job
from pymc_lindley.model import cautions
from pymc_lindley.model.formulas import INTERCEPT
from pymc_lindley.model.quantities import Request
from pymc_lindley.model.questions import Questions
from pymc_lindley.model.scenarios import Scenario
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts


class Fit(Estimates, Questions):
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
            n=data.n,
            k=len(spec.names) - verdicts.redundancy[0],
            status=verdicts.status[0],
            message=message,
        )

    @cached_property
    def _no_failures(self) -> weibayes.NoFailures | None:
        if self.status not in RANKED or self.data.failures:
            return None
        return weibayes.NoFailures(self.likelihood.spec, self.data)

    @property
    def has_curve(self) -> bool:
        """Whether there is a fitted distribution. A test with no failures has only bounds."""
        return self.status in RANKED and self._no_failures is None

    def require_curve(self) -> None:
        if not self.has_curve:
            raise ValueError(f"This fit of {self.family.name} is {self.status}. {self.message}")

    def _scenarios(self, seed: Any) -> list[Scenario]:
        self.require_curve()
        found = likelihood_draws(self.likelihood, self.verdicts, seed)
        return [found._replace(notes=(*self._misfit(), *found.notes))]

    def _misfit(self) -> list[str]:
        return [self._adequacy.message] if self._adequacy.ok is False else []

    def _with_fixed(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.reindex(self._names)
        for name, value in self.fixed.items():
            table.loc[name] = float(value)
        return table

    @cached_property
    def distribution(self) -> Frozen:
        """The distribution at the estimates; with a formula, at the covariates of `params`."""
        self.require_curve()
        spec = self.likelihood.spec
        if INTERCEPT in spec.free:
            return spec.law(self.free, [np.zeros(len(effect.names)) for effect in spec.effects])
        return self.family.freeze(**{name: self.params[name] for name in self.family.params})

    def distribution_at(self, covariates: Any) -> Frozen:
        """Return the fitted distribution for each row of `covariates`, a mapping or DataFrame."""
        self.require_curve()
        spec = self.likelihood.spec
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
            return described(table, table.attrs["method"], self._doubts_of_errors)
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
        job = Job(self.likelihood.spec, self.data, self.free, kind)
        table = job.run(replicates, seed, executor, progress)
        return Bootstrap(self.params, table.assign(**self.fixed), kind)

    def predict(
        self,
        quantity: str,
        at: ArrayLike | None = None,
        level: float = 0.95,
        *,
        covariates: Any = None,
        method: str = "auto",
        side: str = "both",
        given: float | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Estimate a quantity with a pointwise confidence interval.

        Parameters
        ----------
        quantity : str
            survival, cdf, density, hazard, cumulative_hazard, quantile, mean, restricted_mean
            or mean_residual_life.
        at : float or array_like
            Ages, or probabilities for a quantile (0.1 is the B10 life). Not for the mean.
        level : float
        covariates : mapping or DataFrame, optional
            Needed if the fit has a formula.
        method : {"auto", "delta", "profile", "bootstrap"}
            ``"auto"`` is the delta method where that is known to cover, and otherwise a
            likelihood ratio calibrated for few failures. ``"profile"`` is the plain one.
        side : {"both", "lower", "upper"}
            A one-sided bound has the edge of the quantity's range at its other end.
        given : float, optional
            Consider only the units that survive to this age. Times are still ages, so a
            quantile or a mean less `given` is the remaining life.
        **options
            For ``method="bootstrap"``, as for `bootstrap`; `seed` is 0 by default.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. ``attrs`` has the ``"method"`` that
            was used, ``"notes"`` in sentences, and which rows are ``"extrapolated"``.

        Warns
        -----
        FitWarning
            If there is a reason to doubt a figure.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> data = pml.Lifetimes([310, 365, 420, 1200], [1, 1, 1, 0], weight=[1, 1, 1, 9])
        >>> b10 = pml.fit(pml.Weibull, data).predict("quantile", 0.1, 0.9, side="lower")
        >>> b10["lower"].round().item(), b10.attrs["method"]
        (39.0, 'calibrated likelihood ratio')
        """
        bands.check_method(method, options)
        request = Request.parse(
            self.likelihood.spec, quantity, at, covariates, level=level, side=side, given=given
        )
        if self._no_failures and method != "bootstrap":
            linked, name, doubts = self._no_failures.band(request)
        else:
            self.require_curve()
            fitted = self.likelihood, self.verdicts, self.data
            linked, name, doubts = bands.band(*fitted, request, method, **options)
            doubts = self._misfit() + doubts
        figures = request.natural(linked)
        return cautions.answer(request, *figures, method=name, data=self.data, doubts=doubts)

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
        spec = self.likelihood.spec
        result = goodness.measure(spec.law(self.free), self.data)
        if not bootstrap:
            return result
        job = Job(spec, self.data, self.free, "parametric", statistics=True)
        return result.calibrated(job.run(bootstrap, seed, executor, progress))

    def _doubts_of_size(self) -> list[str]:
        return trust.of_size(self.likelihood, self.data)

    @cached_property
    def _doubts_of_errors(self) -> list[str]:
        return (
            trust.of_errors(self.likelihood, self.verdicts, self.data) if self.has_curve else []
        )

    def _notes(self) -> list[str]:
        notes, spec = super()._notes(), self.likelihood.spec
        if self.has_curve:
            notes += [self._adequacy.message, *self._doubts_of_errors]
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
