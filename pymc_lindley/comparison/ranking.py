"""Many families on one data set."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.comparison.sampled import sample_all
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, PAPERS, complete
from pymc_lindley.comparison.table import GOODNESS, Comparison
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import finish, fit_draft, is_draft
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.search.verdict import RANKED

FIELD_MODELS = (
    "cured(Weibull)",
    "cured(LogNormal)",
    "competing(Weibull, Weibull)",
    "mixture(Weibull, Weibull)",
    "threshold(Weibull)",
)
_CRITERIA = ["k", "nll", "aic", "aicc", "bic", "hqic"]
Families = Sequence[Family | str] | str | None
Row = tuple[Fit | Exception, dict[str, Any]]


def _chosen(families: Families) -> dict[str, Family]:
    if families is None:
        families = PAPERS + FIELD_MODELS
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


def _row(family: Family, make: Callable[[], Fit]) -> Row:
    try:
        result = make()
        row = {name: getattr(result, name) for name in (*_CRITERIA, "status", "message")}
        if result.status in RANKED:
            goodness = result.gof()
            row |= {name: getattr(goodness, name) for name in GOODNESS}
            row["adequacy_p"] = result.adequacy().p
    except Exception as error:  # a user's family can fail in any way; the others still rank
        message = str(error) or repr(error)
        return error, {"k": len(family.params), "status": "failed", "message": message}
    return result, row


def _tabulated(rows: dict[str, Row]) -> tuple[pd.DataFrame, dict[str, Fit]]:
    """Return the table, and the fits in its order."""
    columns = [*_CRITERIA, "delta_aic", "weight", *GOODNESS, "status", "message", "adequacy_p"]
    index = pd.Index(list(rows), name="family")
    table = pd.DataFrame([row for _, row in rows.values()], index).reindex(columns=columns)
    # Rounding keeps two names for one model in the order they were given.
    table = table.sort_values("aic", key=lambda aic: aic.round(5), kind="stable")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    fits = {name: fit for name in table.index if isinstance(fit := rows[name][0], Fit)}
    return complete(table, fits), fits


def _polished(rows: dict[str, Row]) -> tuple[pd.DataFrame, dict[str, Fit]]:
    """Tabulate, after polishing on all of a large sample each fit that is near the answer."""
    while True:
        table, fits = _tabulated(rows)
        bar = table["aic"][table["share"] > 0].min()
        drafts = {name: fit for name, fit in fits.items() if is_draft(fit)}
        better = {n: new for n, fit in drafts.items() if (new := finish(fit, bar)) is not fit}
        if not better:
            return table, fits
        rows = rows | {n: _row(fit.family, lambda fit=fit: fit) for n, fit in better.items()}  # type: ignore[misc]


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
    left_out = tuple(n for n in FIELD_MODELS if n in chosen and len(chosen[n].params) > most)
    chosen = {name: family for name, family in chosen.items() if name not in left_out}
    listed = {} if isinstance(bayes, int) else _chosen(bayes)
    chosen |= listed
    tasks = [(family, partial(fit_draft, family, data, formula)) for family in chosen.values()]
    rows = parallel.run_all(_row, tasks, executor, "Fitting", progress)
    table, fits = _polished(dict(zip(chosen, rows, strict=True)))
    if not fits and not bayes:
        raise rows[0][0]  # the fault is in the data or the formula
    if not bayes:
        return Comparison(table, fits, data, chosen, left_out=left_out)

    best = table.index[: bayes if isinstance(bayes, int) and bayes is not True else None]
    seed = parallel.entropy(seed)
    options = ({} if progress is None else {"progressbar": progress}) | pm_sample_kwargs
    posteriors, extra = sample_all(
        listed or {name: chosen[name] for name in best}, data, formula, seed, options
    )
    if not fits and not posteriors:
        raise rows[0][0]
    table = table.join(extra).fillna({"bayes_status": "not sampled"})
    return Comparison(table, fits, data, chosen, posteriors, seed, left_out)
