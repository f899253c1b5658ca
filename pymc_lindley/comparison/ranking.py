"""Many families on one data set."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.answers.drift import MOST_DRIFT
from pymc_lindley.answers.weighted import COSTLY
from pymc_lindley.comparison import screening
from pymc_lindley.comparison.average import needs_fits
from pymc_lindley.comparison.sampled import sample_all
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, FIELD_MODELS, PAPERS, Row
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.comparison.weights import checked
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import NoMaximumError, finish, fit_draft, is_draft
from pymc_lindley.model.acceleration import require_temperature_unit
from pymc_lindley.model.formula_text import Formula, formula_variables
from pymc_lindley.model.priors.stated import is_range
from pymc_lindley.search.verdict import RANKED

Families = Sequence[Family | str] | str | None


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


def _polished(rows: dict[str, Row]) -> dict[str, Row]:
    """Polish, on all of a large sample, each fit that is near those which can answer."""
    while True:
        fits = {name: fit for name, (fit, _) in rows.items() if isinstance(fit, Fit)}
        ranked = [fit for fit in fits.values() if fit.status in RANKED]
        rivals = [fit for fit in ranked if screening.unit_free(fit)] or ranked
        bar = min((fit.aic for fit in rivals), default=np.nan)
        drafts = {name: fit for name, fit in fits.items() if is_draft(fit)}
        better = {n: new for n, fit in drafts.items() if (new := finish(fit, bar)) is not fit}
        if not better:
            return rows
        rows = rows | {n: screening.row(f.family, lambda f=f: f) for n, f in better.items()}  # type: ignore[misc]


def _refuse_sampling_options(options: Mapping[str, Any], distributions: list[str]) -> None:
    """Refuse what only sampling could use, or name the argument that a misspelt one is near."""
    for name in options:
        if near := difflib.get_close_matches(name, inspect.signature(compare).parameters, 1, 0.7):
            raise TypeError(f"compare has no argument {name}. Did you mean {near[0]}?")
    if given := [*options, *(f"a distribution for {name}" for name in distributions)]:
        raise TypeError(f"compare got {', '.join(given)}, which needs bayes=True.")


def compare(
    data: Lifetimes | ArrayLike,
    families: Families = None,
    *,
    formula: Formula = None,
    priors: Mapping[str, Any] | None = None,
    use: Any = None,
    drift: float | None = None,
    weights: Mapping[Any, float] | str | None = None,
    bayes: bool | int | Sequence[Family | str] = False,
    seed: Any = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **pm_sample_kwargs: Any,
) -> Comparison:
    """Fit several families to one data set, rank them by AIC, and answer from their average.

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
    priors : mapping, optional
        Central 95% ranges, such as ``{"B10": (2000, 20000)}``: of one life, of coefficients, or
        of parameters that every family has. A ``.dist()`` goes to the sampling of `bayes` alone.
    use : mapping, optional
        With a formula, the covariates at which a prior on a life holds; by default, their means.
    drift : float, optional
        How freely the failure rate may leave the models past the oldest age. 0 is not at all,
        which is the default for a single family.
    weights : mapping or "equal", optional
        How likely each family is before the data, such as ``{"Weibull": 3}``; those not named
        count 1. By default a list of your own starts equal, and a standard set favours the
        classical laws. Copies of one law count once.
    bayes : bool, int or sequence
        Also sample posteriors and compare them by LOO: of every family, of that many with
        the lowest AIC, or of those listed.
    seed : int, optional
        For the sampling. The fits and the average are the same without one.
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
    if formula:  # so that a fault in it is found once, and not by every family
        formula_variables(formula, () if data.covariates is None else data.covariates.columns)
    require_temperature_unit(formula, data)
    ranges = {name: prior for name, prior in (priors or {}).items() if is_range(prior)}
    if not bayes:
        _refuse_sampling_options(pm_sample_kwargs, [n for n in priors or () if n not in ranges])
    if drift is not None and not 0 <= drift <= MOST_DRIFT:
        raise ValueError(f"drift must lie between 0 and {MOST_DRIFT:g}; got {drift}.")
    standard = families is None or (isinstance(families, str) and families in ("all", "papers"))
    if standard:
        data.check_support(0.0, "The default set")
    listed = {} if isinstance(bayes, int) else _chosen(bayes)
    if weights is not None or not standard:
        weights = checked("equal" if weights is None else weights, [*chosen, *listed])
    most = data.failures / FAILURES_PER_PARAMETER if families is None else np.inf
    left_out = tuple(n for n in FIELD_MODELS if n in chosen and len(chosen[n].params) > most)
    chosen = {name: family for name, family in chosen.items() if name not in left_out}
    chosen |= listed
    how: dict[str, Any] = {"formula": formula, "priors": ranges, "use": use}
    how |= {"drift": drift, "weights": weights}
    tasks = [(family, partial(fit_draft, family, data, formula)) for family in chosen.values()]
    if standard and not (bayes or executor or progress) and len(data) <= COSTLY:
        # One fit shows that the data can be fitted. The others wait until the table is read.
        first = screening.row(*tasks[0])[0]
        if isinstance(first, Fit) and not needs_fits(data, first.likelihood.spec):
            fits = {first.family.name: first}
            return Comparison(None, fits, data, chosen, None, None, left_out, **how)
    rows = dict(
        zip(
            chosen,
            parallel.run_all(screening.row, tasks, executor, "Fitting", progress),
            strict=True,
        )
    )
    rows = _polished(rows)
    table = screening.tabulated({name: cells for name, (_, cells) in rows.items()})
    fits = {name: fit for name in table.index if isinstance(fit := rows[name][0], Fit)}
    posteriors: dict[str, Any] = {}
    if bayes:
        best = table.index[: bayes if isinstance(bayes, int) and bayes is not True else None]
        options = ({} if progress is None else {"progressbar": progress}) | pm_sample_kwargs
        options |= {name: x for name, x in (("priors", priors), ("use", use)) if x is not None}
        seed, sampled = parallel.entropy(seed), listed or {name: chosen[name] for name in best}
        posteriors, extra = sample_all(sampled, data, formula, seed, options)
        table = table.join(extra).fillna({"bayes_status": "not sampled"})
    errors = [error for error, _ in rows.values() if isinstance(error, Exception)]
    uninformative = [error for error in errors if isinstance(error, NoMaximumError)]
    if uninformative and data.lowest() == 0:
        fits = {}  # a law on the whole line would take "above zero" for a measurement
    if not (fits or posteriors or (uninformative and (ranges or not data.failures))):
        raise (uninformative or errors)[0]  # the fault is in the data or the formula
    return Comparison(
        table, fits, data, chosen, posteriors, seed if bayes else None, left_out, **how
    )
