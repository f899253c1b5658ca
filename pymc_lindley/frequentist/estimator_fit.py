"""The result of `fit` with a method other than maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.draws import Draws
from pymc_lindley.answers.estimate import estimate
from pymc_lindley.answers.inference import Inference, Interval, from_draws
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.checks.adequacy import Adequacy
from pymc_lindley.frequentist.estimates import Estimates, described
from pymc_lindley.frequentist.estimators import methods
from pymc_lindley.frequentist.estimators.distances import Distance, Paper
from pymc_lindley.frequentist.estimators.estimating import estimate_samples, minimum
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.inference import ByLikelihood
from pymc_lindley.frequentist.maximum import maximum
from pymc_lindley.frequentist.uncertainty.bootstrap import Job
from pymc_lindley.model import cautions
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.parameters import Parameters
from pymc_lindley.model.printing import joined
from pymc_lindley.model.rows import log_likelihoods
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target, laws_where_valid
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.verdict import RANKED, Verdicts

# The replicates behind an interval. A large sample gets fewer, so that they hold this many units.
_REPLICATES, _FEWEST_REPLICATES, _MOST_UNITS = 1000, 200, 500_000
# Leaving out the replicates beyond this share can move a tail by more than its own size.
_ENOUGH = 0.975
_SYMMETRIC = (
    "This interval ignores the estimator's bias, so it may not cover; the default, "
    "method='bootstrap', allows for it."
)


@dataclass(eq=False, kw_only=True)
class ByBootstrap(ByLikelihood):
    """A family at the minimum of an estimator's criterion, which stands in `likelihood`.

    Its draws are those of a pivotal bootstrap. Each replicate of the parametric bootstrap errs by
    some change of the time axis, from the fitted law to its own. The data are moved by the
    opposite change and estimated again. For the Weibull, the log-normal and their like, with
    complete or Type-II data, the intervals are then exact, whatever the estimator's bias.
    """

    method: str

    @cached_property
    def by_likelihood(self) -> ByLikelihood:
        """The same family by maximum likelihood, which tests the family and any fixed value."""
        fitted = maximum(self.spec.family, self.data, None)
        return ByLikelihood(self.family, *fitted, self.data, self.fixed)

    @cached_property
    def adequacy(self) -> Adequacy:
        """The test of the family's fit."""
        return self.by_likelihood.adequacy

    @cached_property
    def doubts_of_assumptions(self) -> list[str]:
        """The reasons to doubt a fixed value, or that the times are exact."""
        return self.by_likelihood.doubts_of_assumptions

    @cached_property
    def doubts_of_errors(self) -> list[str]:
        """Why the bootstrap would mislead."""
        return list(self._drawn(0).notes) if self.has_curve else []

    @property
    def values(self) -> dict[str, float]:
        """The estimates of the free parameters."""
        return dict(zip(self.spec.names, self.verdicts.values[0], strict=True))

    def _blocks(self, seed: Any) -> list[tuple]:
        count = int(np.clip(_MOST_UNITS // self.data.n, _FEWEST_REPLICATES, _REPLICATES))
        return parallel.replicate_blocks(count, int(self.data.n), parallel.entropy(seed))

    @cached_property
    def _known(self) -> dict[Any, tuple[pd.DataFrame, pd.DataFrame]]:
        return {}

    def replicates(self, seed: Any = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the estimates from the replicates, and from the data moved against them."""
        if seed not in self._known:
            job = Job(self.spec, self.data, self.values, "parametric", method=self.method)
            plain = [job.block(*block) for block in self._blocks(seed)]
            self._known[seed] = pd.concat(plain), pd.concat(map(self._opposite, plain))
        return self._known[seed]

    @np.errstate(all="ignore")
    def _opposite(self, table: pd.DataFrame) -> pd.DataFrame:
        chain, spec, data = self.spec.family.chain, self.spec, self.data
        # A cure or a threshold puts a part of the time axis out of reach of such a change.
        if chain.may_cure or chain.thresholds:
            return table
        theirs, found = laws_where_valid(
            spec, {n: table[n].to_numpy()[:, None] for n in spec.names}, []
        )

        def moved(time: np.ndarray) -> np.ndarray:
            odds = chain.level(chain.position(time), theirs.params, slope=False).to("odds").value
            inside = (time > spec.family.support[0]) & (time < np.inf)
            return np.where(
                inside, chain.time(chain.quantile(Level("odds", odds), self.values)), time
            )

        lower, upper = map(moved, data.bounds(spec.family.support[0]))
        samples = Samples(lower, upper, np.where(found, data.weight, 0.0))
        return estimate_samples(self.method, spec, samples, self.verdicts.values[0])

    def _drawn(self, seed: Any) -> Draws:
        chain, table = self.spec.family.chain, self.replicates(seed)[1]
        usable, notes = table[table["status"].isin(RANKED)], []
        if usable.empty:
            raise ValueError(f"No bootstrap replicate could be fitted by {self.method}. Use ml.")
        if len(usable) < _ENOUGH * len(table):
            text = (
                f"{len(table) - len(usable)} of the {len(table)} bootstrap replicates could not be "
                "fitted and are left out, so the interval may not cover; prefer the method ml."
            )
            notes.append(cautions.doubt("short interval", text))
        kind = "percentile" if chain.may_cure or chain.thresholds else "pivotal"
        values = {name: usable[name].to_numpy() for name in self.spec.names}
        how = f"{methods.NAMES[self.method]}, {kind} bootstrap of {len(table)} replicates"
        return Draws(self.spec, values, self.values, how, tuple(notes))

    def draws(self, seed: Any = 0) -> list[Draws]:
        """Return the bootstrap's draws of the parameters."""
        self.require_curve()
        found = self._drawn(seed)
        return [found._replace(notes=(*self.doubts, *found.notes))]

    def interval(self, target: Target, method: str = "auto", **options: Any) -> Interval:
        """Return the estimate of a target and its bootstrap interval."""
        if method not in ("auto", "bootstrap") or set(options) - {"seed"}:
            raise ValueError(
                f"The intervals of the method {self.method} come from its own bootstrap, which "
                "takes only a seed. The others belong to maximum likelihood."
            )
        return from_draws(self.draws(options.get("seed", 0)), target)

    def refitted(self, data: Lifetimes) -> Inference | None:
        """Return None: a bootstrap on other data is not quickly done."""
        return None


def _message(method: str, verdicts: Verdicts, names: tuple[str, ...]) -> str:
    loose = joined([name for name, free in zip(names, verdicts.loose[0], strict=True) if free])
    return {
        "converged": f"Estimated by {methods.NAMES[method]}.",
        "boundary": f"The criterion of {methods.NAMES[method]} keeps improving towards a limit of "
        f"{loose or 'the parameters'}. The fitted curve is that of the limit.",
        "unidentified": f"The data cannot tell {loose or 'the parameters'} apart.",
        "unbounded": "The fitted law collapses onto a few observations.",
        "failed": f"No estimate was found by {methods.NAMES[method]}.",
    }[verdicts.status[0]]


class EstimatorFit(Fit):
    """A family fitted by spacings, a distance or rank regression.

    Standard errors and intervals come from the bootstrap. `nll` is that at these estimates. It is
    no minimum, so the information criteria are NaN.

    Attributes
    ----------
    method : str
    r_squared : float
        For rank regression, the squared correlation on probability paper; otherwise NaN.
    """

    def __init__(
        self,
        family: Family,
        data: Lifetimes,
        fixed: Mapping[str, float],
        criterion: Likelihood,
        verdicts: Verdicts,
        method: str,
    ) -> None:
        message = _message(method, verdicts, criterion.spec.names)
        super().__init__(family, data, fixed, criterion, verdicts, message)
        self.method, self.nll, self.r_squared = method, math.nan, math.nan
        self._title = f"{family.name} fitted by {methods.NAMES[method]} to {data.describe()}"
        if self.has_curve:
            self.nll = -float(log_likelihoods(self.distribution, data) @ data.weight)
        if self.has_curve and method in methods.RANK_REGRESSION:
            assert isinstance(criterion, Distance)
            self.r_squared = criterion.r_squared(self.free)

    aic = aicc = bic = hqic = math.nan

    @cached_property
    def _inference(self) -> ByBootstrap:
        fitted = self.likelihood, self.verdicts, self.data
        return ByBootstrap(self.family, *fitted, self.fixed, self.message, method=self.method)

    @cached_property
    def cov(self) -> pd.DataFrame:
        """The covariance of the bootstrap's converged replicates; NaN without an estimate."""
        cov = pd.DataFrame(np.nan, self._names, self._names)
        if self.status == "converged":
            table = self._inference.replicates()[0].assign(**self.fixed)
            with np.errstate(all="ignore"):
                cov = table.loc[table["status"] == "converged", self._names].cov()
        cov.loc[list(self.fixed)] = cov[list(self.fixed)] = 0.0
        return cov

    @cached_property
    def se(self) -> pd.Series:
        """Standard errors from the bootstrap."""
        return pd.Series(np.sqrt(np.diag(self.cov)), self._names, name="se")

    def ci(self, level: float = 0.95, method: str = "bootstrap", **options: Any) -> pd.DataFrame:
        """Return the intervals of the pivotal bootstrap.

        Parameters
        ----------
        level : float
        method : {"bootstrap", "log", "wald"}
            The last two are symmetric, as in `Fit.ci`, and use the bootstrap's standard errors.
        **options
            A ``seed``. With any other argument of `bootstrap`, they are its percentile intervals.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, with ``attrs`` ``"method"`` and ``"notes"``.
        """
        if method in ("log", "wald") and not options:
            self._inference.require_curve()
            table = Estimates.ci(self, level, method)
            how = f"{table.attrs['method']}, with bootstrap standard errors"
            return described(table, how, [*self._inference.doubts, _SYMMETRIC])
        if method == "bootstrap" and set(options) - {"seed"}:
            return described(self.bootstrap(**options).ci(level), "percentile bootstrap", [])
        spec = self._inference.spec
        target = Parameters(spec=spec, names=spec.names, level=level)
        found = estimate(self._inference, target, method, **options)
        return described(
            self._with_fixed(found.figures[["lower", "upper"]]), found.method, found.notes
        )

    def summary(self, level: float = 0.95, method: str = "bootstrap") -> pd.DataFrame:
        """Return estimates, standard errors and the intervals of `ci` in one table."""
        return super().summary(level, method)

    def profile(self, name: str, values: ArrayLike) -> NoReturn:
        """Refuse: a profile belongs to maximum likelihood."""
        raise ValueError(f"A profile needs the method ml, and this fit is by {self.method}.")

    def notes(self) -> list[str]:
        """Return the verdict, and whatever else explains the estimates."""
        notes = super().notes()
        if not math.isnan(self.r_squared):
            own = Paper.of(self._inference.spec.family.chain).law is not None
            paper = (
                "its own probability paper" if own else "Weibull paper, where the fit is a curve"
            )
            notes.insert(1, f"Median ranks are Benard's. On {paper}, r² is {self.r_squared:.4f}.")
        return notes

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        notes = "\n".join(self.notes())
        if not self.has_curve:
            return [self.title, notes]
        table = self.summary().rename(columns={"lower": "lower 95%", "upper": "upper 95%"})
        line = f"nll {self.nll:.3f} at these estimates. That is no maximum, so there is no AIC."
        return [f"{self.title}; intervals: bootstrap", table, line, notes]


def fit_by(
    method: str,
    family: Family,
    data: Lifetimes,
    fixed: Mapping[str, float],
    spec: Specification,
    guess: np.ndarray | None = None,
    effort: int = 1,
) -> EstimatorFit:
    """Estimate the free parameters, which are those of `spec`, by `method`."""
    lowest = family.support[0]
    methods.check_data(method, data, lowest, len(spec.free))
    samples = Samples(*(x[None] for x in (*data.bounds(lowest), data.weight)))
    return EstimatorFit(family, data, fixed, *minimum(method, spec, samples, guess, effort), method)
