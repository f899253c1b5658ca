"""Monte Carlo studies of the maximum-likelihood estimator."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.censoring import Censoring, as_censoring
from pymc_lindley.distributions.core.order import in_order
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.batch import count_verdicts, fit_samples
from pymc_lindley.frequentist.fitting import restricted
from pymc_lindley.model.columns import Samples
from pymc_lindley.model.confidence import as_level, normal_interval
from pymc_lindley.model.printing import Printable
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.verdict import RANKED

_USES = (
    "The median uses every replicate with a fitted curve (used_median); all other figures use "
    "the converged ones (used). Columns that end in _mcse are Monte Carlo standard errors."
)


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Printable):
    """The result of `simulate`.

    Attributes
    ----------
    table : DataFrame
        By sample size and parameter: ``true``, ``mean``, ``median``, ``bias``, ``variance``,
        ``mse``, ``rmse`` and, for each level, the mean ``lower`` and ``upper`` limit,
        ``length`` and ``coverage``. Columns that end in ``_mcse`` are Monte Carlo errors.
        ``used`` counts the converged replicates, on which all but the median rest;
        ``used_median`` also counts the ``boundary`` and ``unidentified`` ones.
    estimates : DataFrame
        By sample size and replicate: estimates, standard errors, ``nll`` and ``status``.
    verdicts : DataFrame
        The number of replicates with each status, by sample size.
    seed : int
        Repeats the study.
    """

    title: str
    table: pd.DataFrame
    estimates: pd.DataFrame
    verdicts: pd.DataFrame
    seed: int

    def sections(self) -> list[str | pd.DataFrame]:
        """Return the paragraphs and tables that are printed."""
        errors = ["true", "mean", "median", "bias", "bias_mcse", "variance", "mse", "rmse", "used"]
        limits = self.table.filter(regex=r"^(lower|upper|length|coverage)_[\d.]+$")
        note = _USES + " The full table has one for each figure."
        if len(shaky := self.table.index[self.table["mse_mcse"] > 0.3 * self.table["mse"]]):
            cells = ", ".join(f"{name} at n = {n}" for n, name in shaky)
            note += f"\nA few replicates decide the MSE of {cells}. Prefer the median there."
        return [f"{self.title}, seed {self.seed}", self.table[errors], limits, self.verdicts, note]


def _block(
    law: Frozen,
    spec: Specification,
    plan: Censoring | None,
    start: Any,
    n: int,
    count: int,
    seed: Any,
) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    if plan is None:
        time = law.rvs((count, n), rng)
        return fit_samples(spec, Samples(time, time, np.ones(time.shape)), start=start)
    return fit_samples(spec, Samples.of_events(*plan.draw(law, n, count, rng)), start=start)


@np.errstate(all="ignore")
def _figures(
    fits: pd.DataFrame, name: str, true: float, domain: Parameter, levels: Sequence[float]
) -> dict[str, float]:
    regular = fits[fits["status"] == "converged"]
    values, used = regular[name].to_numpy(), len(regular)
    ranked = np.sort(fits.loc[fits["status"].isin(RANKED), name].to_numpy())
    row = {"true": true}

    def average(label: str, terms: np.ndarray) -> None:
        row[label] = terms.sum() / used
        row[f"{label}_mcse"] = np.sqrt(((terms - row[label]) ** 2).sum() / (used - 1) / used)

    average("mean", values)
    row["median"] = row["median_mcse"] = math.nan
    if len(ranked):
        # The order statistics one binomial standard deviation either side of the middle.
        reach = 0.5 / math.sqrt(len(ranked))
        low, row["median"], high = np.quantile(ranked, [0.5 - reach, 0.5, 0.5 + reach])
        row["median_mcse"] = (high - low) / 2
    average("bias", values - true)
    average("variance", (values - row["mean"]) ** 2 * used / (used - 1))
    average("mse", (values - true) ** 2)
    row["rmse"] = np.sqrt(row["mse"])
    row["rmse_mcse"] = row["mse_mcse"] / (2 * row["rmse"])
    for level in levels:
        low, high = normal_interval(values, regular[f"se_{name}"].to_numpy(), level, domain)
        covered = (low <= true) & (true <= high)
        for label, terms in (
            ("lower", low),
            ("upper", high),
            ("length", high - low),
            ("coverage", covered),
        ):
            average(f"{label}_{100 * level:g}", terms)
    return row | {"used": used, "used_median": len(ranked)}


def simulate(
    family: Family | str,
    params: Mapping[str, float],
    n: int | Sequence[int],
    *,
    replicates: int = 1000,
    censoring: Censoring | str | None = None,
    seed: Any = None,
    executor: Executor | None = None,
    levels: float | Sequence[float] = 0.95,
    interval: str = "wald",
    fixed: Sequence[str] = (),
    start_at_truth: bool = False,
    progress: bool | None = None,
) -> Simulation:
    """Draw many samples from a known distribution, fit each, and summarise the estimates.

    Parameters
    ----------
    family : Family or str
    params : mapping
        The true values, by name. Components of one family are put in the order of a fit.
    n : int or sequence of int
        The sample sizes.
    replicates : int
        Samples of each size.
    censoring : Censoring or str, optional
        A plan from `pymc_lindley.censoring`, or ``"type-i:80"``, ``"type-ii:0.8"``,
        ``"progressive:2,0,3"`` or ``"random:0.3"``. A law under which some units never fail
        needs one.
    seed : int, optional
        The results for a seed are the same on every executor.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    levels : float or sequence of float
        Confidence levels.
    interval : {"wald", "log"}
        As in `Fit.ci`. The papers use Wald intervals.
    fixed : sequence of str
        Parameters that the fits know.
    start_at_truth : bool
        Take the maximum reached from the true values, as published studies often do, even where
        another is higher. No real analysis could.
    progress : bool, optional
        By default a bar is shown in a terminal.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> study = pml.simulate(pml.Lindley, {"theta": 2}, 50, replicates=200, seed=1)
    >>> int(study.verdicts.loc[50, "converged"])
    200
    """
    family, plan, seed = resolve(family), as_censoring(censoring), parallel.entropy(seed)
    truth = {name: float(value) for name, value in params.items()}
    family.freeze(**truth)  # refuses missing, unknown and impossible values
    family.check_names(dict.fromkeys(fixed))
    reduced = restricted(family, {name: truth[name] for name in fixed})
    spec = Specification(reduced, reduced.params)
    truth |= in_order(reduced.chain, {name: truth[name] for name in reduced.params})
    law = family.freeze(**truth)
    if plan is None and (never := law.sf(np.inf)) > 0:
        raise ValueError(
            f"A share of {never:.3g} never fails under {law}, so no test can run until all have "
            "failed. Pass censoring=, such as 'type-i:TIME'."
        )
    if not len(given := np.atleast_1d(n)) or (given < 1).any() or (given % 1).any():
        raise ValueError(f"Sample sizes must be whole numbers from 1; got {n}.")
    if interval not in ("wald", "log"):
        raise ValueError(f"interval must be 'wald' or 'log', not {interval!r}.")
    sizes, levels = list(dict.fromkeys(map(int, given))), list(np.atleast_1d(levels))
    for level in levels:
        level = as_level(level)

    start = np.array([truth[name] for name in spec.names]) if start_at_truth else None
    tasks = [
        (law, spec, plan, start, size, *block)
        for size in sizes
        for block in parallel.replicate_blocks(replicates, size, seed)
    ]
    estimates = pd.concat(
        parallel.run_all(_block, tasks, executor, f"Simulating {family.name}", progress)
    )
    estimates.index = pd.MultiIndex.from_product(
        [sizes, range(int(replicates))], names=["n", "replicate"]
    )

    rows = {}
    for size in sizes:
        for name in spec.names:
            domain = spec.domain_at(name, truth) if interval == "log" else Parameter(-math.inf)
            rows[size, name] = _figures(estimates.loc[size], name, truth[name], domain, levels)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["n", "parameter"])
    verdicts = pd.DataFrame({size: count_verdicts(estimates.loc[size, "status"]) for size in sizes})
    kind = "complete" if plan is None else plan
    title = f"{replicates} {kind} samples from {law}, {interval} intervals"
    title += ", started at the true values" * start_at_truth
    return Simulation(
        title, table, estimates, verdicts.T.rename_axis(index="n", columns=None), seed
    )
