"""Many families on one data set."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.comparison.sampled import sample_all
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, PAPERS
from pymc_lindley.comparison.table import GOODNESS, Comparison
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.search.verdict import RANKED

_FIELD_MODELS = (
    "cured(Weibull)",
    "cured(LogNormal)",
    "competing(Weibull, Weibull)",
    "mixture(Weibull, Weibull)",
    "threshold(Weibull)",
)
_CRITERIA = ["k", "nll", "aic", "aicc", "bic", "hqic"]
Families = Sequence[Family | str] | str | None


def _chosen(families: Families) -> dict[str, Family]:
    if families is None:
        families = PAPERS + _FIELD_MODELS
    elif families == "papers":
        families = PAPERS
    elif isinstance(families, str | Family):
        families = list(FAMILIES) if families == "all" else [families]
    chosen: dict[str, Family] = {}
    for family in map(resolve, families):
        if chosen.setdefault(family.name, family) != family:
            raise ValueError(f"Two different families are called {family.name}; use Family.named.")
    if not chosen:
        raise ValueError("There are no families to compare.")
    return chosen


def _row(
    family: Family, data: Lifetimes, formula: Formula
) -> tuple[Fit | Exception, dict[str, Any]]:
    try:
        result = fit_quietly(family, data, {}, formula=formula)
        row = {name: getattr(result, name) for name in (*_CRITERIA, "status", "message")}
        if result.status in RANKED:
            goodness = result.gof()
            row |= {name: getattr(goodness, name) for name in GOODNESS}
            row["adequacy_p"] = result.adequacy().p
    except Exception as error:  # a user's family can fail in any way; the others still rank
        return error, {
            "k": len(family.params),
            "status": "failed",
            "message": str(error) or repr(error),
        }
    return result, row


def compare(
    data: Lifetimes | ArrayLike,
    families: Families = None,
    *,
    formula: Formula = None,
    bayes: bool | int | Sequence[Family | str] = False,
    seed: Any = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **pm_sample_kwargs: Any,
) -> Comparison:
    """Fit several families to one data set, test each, and rank them by AIC.

    Parameters
    ----------
    data : Lifetimes or array_like
    families : sequence of Family or str, or "papers" or "all", optional
        ``"papers"`` is the 16 headline models with Exponential, Weibull, Gamma, LogNormal and
        LogLogistic. The default adds a cured Weibull and LogNormal, two competing and two mixed
        Weibulls, and a threshold Weibull, each if the data have three failures for each of its
        parameters. A family that fails gets a row with the reason.
    formula : str or mapping, optional
        As for `fit`.
    bayes : bool, int or sequence
        Also sample posteriors and compare them by LOO: of every family, of that many with
        the lowest AIC, or of those listed.
    seed : int, optional
        For the sampling. The fits are not random.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the fits.
    progress : bool, optional
        By default a bar is shown in a terminal.
    **pm_sample_kwargs
        For `sample`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import pymc_lindley as pml
    >>> pml.compare(pml.load_dataset("repair_times"), ["Weibull", "IL", "GIPL"]).tied
    ['InverseLindley']
    """
    data, chosen = as_lifetimes(data), _chosen(families)
    if pm_sample_kwargs and not bayes:
        raise TypeError(f"compare got {', '.join(pm_sample_kwargs)}, which needs bayes=True.")
    if families is None or families in ("all", "papers"):
        data.check_support(0.0, "The default set")
    most = data.failures / FAILURES_PER_PARAMETER if families is None else np.inf
    left_out = tuple(n for n in _FIELD_MODELS if n in chosen and len(chosen[n].params) > most)
    chosen = {name: family for name, family in chosen.items() if name not in left_out}
    listed = {} if isinstance(bayes, int) else _chosen(bayes)
    chosen |= listed
    tasks = [(family, data, formula) for family in chosen.values()]
    results, rows = zip(*parallel.run_all(_row, tasks, executor, "Fitting", progress), strict=True)
    fits = {
        name: result
        for name, result in zip(chosen, results, strict=True)
        if isinstance(result, Fit)
    }
    if not fits and not bayes:
        raise results[0]  # the fault is in the data or the formula

    columns = [*_CRITERIA, "delta_aic", "weight", *GOODNESS, "status", "message", "adequacy_p"]
    table = pd.DataFrame(list(rows), pd.Index(list(chosen), name="family")).reindex(columns=columns)
    # Rounding keeps two names for one model in the order they were given.
    table = table.sort_values("aic", key=lambda aic: aic.round(5), kind="stable")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    fits = {name: fits[name] for name in table.index if name in fits}
    if not bayes:
        return Comparison(table, fits, data, chosen, left_out=left_out)

    best = table.index[: bayes if isinstance(bayes, int) and bayes is not True else None]
    seed = parallel.entropy(seed)
    options = ({} if progress is None else {"progressbar": progress}) | pm_sample_kwargs
    posteriors, extra = sample_all(
        listed or {name: chosen[name] for name in best}, data, formula, seed, options
    )
    if not fits and not posteriors:
        raise results[0]
    table = table.join(extra).fillna({"bayes_status": "not sampled"})
    return Comparison(table, fits, data, chosen, posteriors, seed, left_out)
