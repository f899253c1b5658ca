"""Monte Carlo studies of estimators."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.data.censoring import Censoring, as_censoring
from pymc_lindley.distributions.core.order import in_order
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.distributions.registry import resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.estimators.methods import as_method, refuse_censoring
from pymc_lindley.frequentist.fitting import require_few_components, restricted
from pymc_lindley.frequentist.replicates import Design
from pymc_lindley.frequentist.study import Simulation, summarised, without_method
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.losses import check_loss
from pymc_lindley.model.priors import stated
from pymc_lindley.model.specification import Specification

_INTERVALS = {"wald": "Wald", "log": "log"}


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
    methods: str | Sequence[str] | None = None,
    functions: Mapping[str, Callable[[Frozen], Any]] | None = None,
    priors: Mapping[str, tuple[float, float]] | None = None,
    loss: str = "squared",
    c: float = 1.0,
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
        ``"hybrid-i:20,80"``, ``"hybrid-ii:20,80"``, ``"progressive:2,0,3"`` or ``"random:0.3"``.
        A law under which some units never fail needs one.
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
    methods : sequence of str, optional
        Estimators to compare on the same samples: those of `fit`, and ``"bayes"``. The tables
        then have a level ``method``. By default the study is of maximum likelihood alone.
    functions : mapping of str to callable, optional
        More figures to estimate, such as ``{"R(10)": lambda law: law.sf(10)}``. Each takes a
        frozen law with arrays of parameters.
    priors : mapping, optional
        For ``"bayes"``, ranges as for `compare`. Otherwise it has the default priors.
    loss, c
        For ``"bayes"``, as for `Posterior.estimate`.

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
    law, spec = _truth(family, params, fixed)
    if plan is None and (never := law.sf(np.inf)) > 0:
        raise ValueError(
            f"A share of {never:.3g} never fails under {law}, so no test can run until all have "
            "failed. Pass censoring=, such as 'type-i:TIME'."
        )
    if not len(given := np.atleast_1d(n)) or (given < 1).any() or (given % 1).any():
        raise ValueError(f"Sample sizes must be whole numbers from 1; got {n}.")
    if interval not in _INTERVALS:
        raise ValueError(f"interval must be 'wald' or 'log', not {interval!r}.")
    if taken := [name for name in functions or () if name in (*family.params, "nll", "status")]:
        raise ValueError(f"A function cannot be called {taken[0]}; give it another name.")
    check_loss(loss, c)
    chosen = _methods(methods, plan)
    if "bayes" not in chosen and (priors or loss != "squared"):
        raise ValueError("priors and loss apply to the method 'bayes' only; add it to methods.")
    if (known := stated.parse(spec, priors)).others:
        raise ValueError("A study takes its priors as ranges: a pair (low, high) for each.")

    true = np.array([law.params[name] for name in spec.names])
    design = Design(
        law=law,
        spec=spec,
        plan=plan,
        methods=chosen,
        functions=dict(functions or {}),
        start=true if start_at_truth else None,
        levels=[as_level(level) for level in np.atleast_1d(levels)],
        priors=known,
        loss=loss,
        c=c,
    )
    truth = dict(zip(spec.names, true, strict=True))
    # Two rows, so that a function that cannot take many laws at once is refused here.
    truth |= {
        name: design.function_at(name, np.array([true, true]))[0] for name in design.functions
    }
    sizes = list(dict.fromkeys(map(int, given)))
    tasks = [(s, *block) for s in sizes for block in parallel.replicate_blocks(replicates, s, seed)]
    blocks = parallel.run_all(design.block, tasks, executor, f"Simulating {family.name}", progress)
    cells = {
        (size, method): pd.concat(
            [block[method] for task, block in zip(tasks, blocks, strict=True) if task[0] == size],
            ignore_index=True,
        )
        for size in sizes
        for method in chosen
    }
    title = (
        f"{replicates} {plan or 'complete'} samples from {law}, {_INTERVALS[interval]} intervals"
    )
    if start_at_truth:
        title += ", started at the true values"
    if "bayes" in chosen:
        title += f"; Bayes under {loss} loss and {'the stated' if priors else 'default'} priors"
    study = summarised(title, cells, design, truth, interval, seed)
    return study if methods is not None else without_method(study)


def _truth(
    family: Family, params: Mapping[str, float], fixed: Sequence[str]
) -> tuple[Frozen, Specification]:
    """Return the true law, with its components in the order of a fit, and what is estimated."""
    given = family.freeze(**{name: float(value) for name, value in params.items()})
    truth = {name: float(value) for name, value in given.params.items()}
    known = [family.roles[name].parameter if name in family.roles else name for name in fixed]
    family.check_names(dict.fromkeys(known))
    reduced = restricted(family, {name: truth[name] for name in known})
    require_few_components(reduced)
    truth |= in_order(reduced.chain, {name: truth[name] for name in reduced.params})
    return family.freeze(**truth), Specification(reduced, reduced.params)


def _methods(methods: str | Sequence[str] | None, plan: Censoring | None) -> list[str]:
    if methods is None:
        return ["ml"]
    names = [methods] if isinstance(methods, str) else methods
    if not (chosen := list(dict.fromkeys(as_method(name, "bayes") for name in names))):
        raise ValueError("methods is empty; name at least one, such as 'ml'.")
    if plan is not None:
        for method in chosen:
            refuse_censoring(method, f"the plan {plan} censors some")
    return chosen
