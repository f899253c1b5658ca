"""The parametric and nonparametric bootstrap."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lindley.answers.inference import Interval
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.batch import count_verdicts
from pymc_lindley.frequentist.checks import goodness
from pymc_lindley.frequentist.estimators.estimating import estimate_samples
from pymc_lindley.frequentist.uncertainty import delta
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import normal_multiplier
from pymc_lindley.model.observations import Observations, Samples
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.redraw import redraw
from pymc_lindley.model.redraw_units import can_redraw_units, redraw_units
from pymc_lindley.model.specification import Specification
from pymc_lindley.model.targets import Target
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.routes import search
from pymc_lindley.search.verdict import RANKED, Verdicts, assess

# Leaving out the replicates beyond this share can move a tail by more than its own size.
_REGULAR = 0.975
# Resampling fewer whole units than this shows too little of their scatter.
_FEW_UNITS = 15


def _blocks(data: Lifetimes, replicates: int, seed: Any) -> list[tuple]:
    return parallel.replicate_blocks(replicates, int(data.weight.sum()), parallel.entropy(seed))


@dataclass
class Job:
    """Everything that a worker needs to resample and refit."""

    spec: Specification
    data: Lifetimes
    values: Mapping[str, float]
    kind: str
    statistics: bool = False
    method: str = "ml"

    def __post_init__(self) -> None:
        if self.kind not in ("parametric", "nonparametric"):
            raise ValueError(f"kind must be 'parametric' or 'nonparametric', not {self.kind!r}.")
        self.data.require_counts("The bootstrap")
        if self.kind == "parametric" and self.data.scheme is None:
            self.spec, self.data = self.spec.take(self.data.unit_rows()), self.data.by_unit()
        if self.kind == "nonparametric" and self.data.has_spells and self.data.n < _FEW_UNITS:
            advice = "Use the parametric bootstrap."
            if self.data.n == 1:
                raise ValueError(f"One unit's history cannot be resampled. {advice}")
            cautions.warn([f"Resampling only {self.data.n} units gives short intervals. {advice}"])

    def run(self, replicates: int, seed: Any, executor: Any, progress: bool | None) -> pd.DataFrame:
        """Return one row per replicate."""
        blocks = _blocks(self.data, replicates, seed)
        tables = parallel.run_all(self.block, blocks, executor, "Bootstrap", progress)
        return pd.concat(tables, ignore_index=True)

    def _draw(self, count: int, seed: np.random.SeedSequence) -> tuple[Specification, Samples]:
        """Return new samples, and the model with the covariates of their columns."""
        rng, data, spec = np.random.default_rng(seed), self.data, self.spec
        if self.kind == "parametric":
            if not can_redraw_units(data):
                return spec, redraw(spec.law(self.values), data, count, rng)
            samples, rows = redraw_units(spec.law(self.values), data, count, rng)
            return spec.take(rows), samples
        units = rng.multinomial(int(data.n), data.weight[data.spells.last] / data.n, count)
        weight, (lower, upper) = units[:, data.spells.code], data.bounds(spec.family.support[0])
        return spec, Samples(lower[None], upper[None], 1.0 * weight, data.entry, data.cutoff)

    def figures(
        self, target: Target, count: int, seed: np.random.SeedSequence
    ) -> tuple[np.ndarray, np.ndarray]:
        """Resample and refit `count` times; return the linked target and its standard error.

        The axes are (replicate with a curve, row, point).
        """
        spec, samples = self._draw(count, seed)
        observations = Observations.batch(*samples, spec.family.chain, keep_rows=bool(spec.effects))
        likelihood = Likelihood(spec, observations)
        verdicts = assess(likelihood, search(likelihood, np.array(list(self.values.values()))))
        usable = np.flatnonzero(np.isin(verdicts.status, RANKED))
        estimate, se = delta.by_sample(likelihood, verdicts[usable], target, usable)
        return estimate, np.where(
            (verdicts.status[usable] == "converged")[:, None, None], se, np.nan
        )

    def block(self, count: int, seed: np.random.SeedSequence) -> pd.DataFrame:
        """Resample and refit `count` times."""
        spec, samples = self._draw(count, seed)
        table = estimate_samples(self.method, spec, samples, np.array(list(self.values.values())))
        if self.statistics:
            found = np.full((count, len(goodness.STATISTICS)), np.nan)
            for row in np.flatnonzero(table["status"].isin(RANKED)):
                kept = slice(None) if spec.effects else samples.weight[row] > 0
                columns: dict[str, Any] = {
                    name: np.broadcast_to(column, samples.weight.shape)[row, kept]
                    for name, column in samples._asdict().items()
                    if column is not None
                }
                sample = Lifetimes.intervals(**columns)
                result = goodness.measure(spec.law(table.iloc[row]), sample, self.data.repair)
                found[row] = [getattr(result, name) for name in goodness.STATISTICS]
            table[list(goodness.STATISTICS)] = found
        return table


@np.errstate(all="ignore")
def interval(
    likelihood: Likelihood,
    verdicts: Verdicts,
    data: Lifetimes,
    target: Target,
    *,
    replicates: int = 1000,
    kind: str = "parametric",
    seed: Any = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Interval:
    """Return the linked bootstrap-t interval; where standard errors are lacking, percentiles."""
    spec = likelihood.spec
    job = Job(spec, data, dict(zip(spec.names, verdicts.values[0], strict=True)), kind)
    blocks = _blocks(data, replicates, seed)
    found = parallel.run_all(partial(job.figures, target), blocks, executor, "Bootstrap", progress)
    figures, errors = map(np.concatenate, zip(*found, strict=True))
    if not len(figures):
        raise ValueError("No replicate could be fitted; use the default method.")
    estimate, se = delta.linearised(likelihood, verdicts, target)
    regular, doubts = ~np.isnan(errors).all(axis=(1, 2)), []
    # No interpolation, which would turn an infinite replicate into NaN.
    quantiles = partial(np.nanquantile, axis=0, method="inverted_cdf")
    ends, method = quantiles(figures, target.shares), "percentile bootstrap"
    if verdicts.status[0] == "converged" and regular.mean() >= _REGULAR:
        pivots = ((figures - estimate) / errors)[regular]
        pivotal = np.isfinite(pivots).all(axis=0) & np.isfinite(se)
        pivots = quantiles(np.where(pivotal, pivots, 0.0), 1 - np.array(target.shares))
        ends, method = np.where(pivotal, estimate - se * pivots, ends), "bootstrap-t"
    else:
        doubts.append(
            "Too many fits have no standard errors for the bootstrap-t, and a percentile interval "
            "is often too short; prefer the default method."
        )
    if len(figures) < _REGULAR * replicates:
        doubts.append(
            f"{replicates - len(figures)} of the {replicates} replicates could not be fitted and "
            "are left out, so the interval may not cover; prefer the default method."
        )
    return Interval(
        np.array([estimate, *ends]), f"{kind} {method}, {replicates} replicates", doubts
    )


class Bootstrap(Printable):
    """Estimates from resampled data.

    Attributes
    ----------
    estimates : DataFrame
        Every replicate, with its ``status``.
    verdicts : Series
        The number of replicates with each status.
    bias : Series
        The mean of the ``converged`` replicates minus the estimate.
    corrected : Series
        The estimate minus `bias`. For a very skewed estimate this can leave the domain.
    se : Series
        The standard deviation of the ``converged`` replicates.
    """

    def __init__(self, params: pd.Series, table: pd.DataFrame, kind: str) -> None:
        names = list(params.index)
        self._params, self._kind = params, kind
        self.estimates = table[[*names, "nll", "status"]]
        self.verdicts = count_verdicts(table["status"])
        regular = table.loc[table["status"] == "converged", names]
        self.bias = (regular.mean() - params).rename("bias")
        self.corrected = (params - self.bias).rename("corrected")
        with np.errstate(over="ignore"):
            self.se = regular.std().rename("se")

    def ci(self, level: float = 0.95, *, bias_corrected: bool = False) -> pd.DataFrame:
        """Return percentile intervals.

        They use every replicate that has a fitted curve. A ``boundary`` replicate counts at
        its extreme value, since leaving it out would shorten the interval.

        Parameters
        ----------
        level : float
        bias_corrected : bool
            Shift the percentiles by the median bias (Efron's BC interval).

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``.
        """
        z = normal_multiplier(level) * np.array([-1, 1])
        usable = self.estimates[self.estimates["status"].isin(RANKED)]
        if usable.empty:
            raise ValueError(f"No replicate could be fitted: {self.verdicts.to_dict()}.")
        rows = []
        for name, estimate in self._params.items():
            below = ((usable[name] < estimate).sum() + 0.5) / (len(usable) + 1)
            shift = 2 * special.ndtri(below) if bias_corrected else 0.0
            rows.append(np.quantile(usable[name], special.ndtr(z + shift)))
        return pd.DataFrame(rows, self._params.index, ["lower", "upper"])

    def _sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        counts = ", ".join(f"{count} {status}" for status, count in self.verdicts.items() if count)
        table = pd.concat([self._params, self.bias, self.se, self.ci()], axis=1)
        return [
            f"{self._kind.capitalize()} bootstrap: {counts}",
            table,
            "Bias and se use the converged replicates; the 95% limits, all that have a curve.",
        ]
