"""Refitting the papers' tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from importlib import resources
from typing import Any

import pandas as pd

from pymc_lindley.data.datasets import load_dataset
from pymc_lindley.distributions.registry import FAMILIES
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.checks.goodness import STATISTICS
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.frequentist.simulation import simulate
from pymc_lindley.papers.designs import DESIGNS

# Some papers print -2 log L to one decimal.
_TOLERANCE = 0.05

VERDICTS = {
    "reproduced": "The printed nll is within 0.05 of the best that we find.",
    "suboptimal": "The printed nll belongs to the printed estimates, but a better point exists.",
    "wrong": "The printed nll is not the model's at the printed estimates.",
}


def _papers(paper: str | None) -> list[str]:
    if paper is None:
        return list(DESIGNS)
    if not (found := [key for key in DESIGNS if paper.lower().startswith(key)]):
        raise ValueError(f"No paper is called {paper!r}; choose from {', '.join(DESIGNS)}.")
    return found


def _read(text: str | float) -> dict[str, float]:
    """Read ``"a=1 b=2"``, or the NaN of an empty cell."""
    pairs = text.split() if isinstance(text, str) else []
    return {name: float(value) for name, value in (pair.split("=") for pair in pairs)}


def _refit(printed: Mapping[str, Any]) -> dict[str, Any]:
    family, data = FAMILIES[printed["model"]], load_dataset(printed["dataset"])
    estimates, result = _read(printed["estimates"]), fit_quietly(family, data, {})
    there = -family.freeze(**estimates).logpdf(data.lower).sum()
    verdict = "suboptimal" if abs(printed["nll"] - there) <= _TOLERANCE else "wrong"

    def written(values: Any) -> str:
        known = [name for name in family.params if not math.isnan(values.get(name, math.nan))]
        return " ".join(f"{name}={values[name]:.4g}" for name in known)

    row = {
        "printed_nll": printed["nll"],
        "nll_at_printed": there,
        "nll": result.nll,
        "status": result.status,
        "verdict": "reproduced" if abs(printed["nll"] - result.nll) <= _TOLERANCE else verdict,
        "printed_estimates": written(estimates),
        "estimates": written(result.params),
        "printed_se": written(_read(printed["se"])),
        "se": written(result.se),
    }
    measured = result.gof() if result.has_curve else None
    for name in STATISTICS:
        row |= {f"printed_{name}": printed[name], name: getattr(measured, name, math.nan)}
    return row


def _study(paper: str, replicates: int | None, **options: Any) -> pd.DataFrame:
    design, tables = DESIGNS[paper], {}
    family = FAMILIES[design.family]
    for setting, plan in itertools.product(design.settings, design.censoring):
        study = simulate(
            family,
            dict(zip(family.params, setting, strict=True)),
            design.sizes,
            replicates=design.replicates if replicates is None else replicates,
            censoring=plan,
            levels=design.levels,
            **options,
        )
        tables[paper, " ".join(f"{v:g}" for v in setting), plan] = study.table.join(study.verdicts)
    return pd.concat(tables, names=["paper", "setting", "censoring"])


def reproduce(
    paper: str | None = None,
    *,
    simulation: bool = False,
    replicates: int | None = None,
    start_at_truth: bool = False,
    seed: Any = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Refit the papers' real-data tables, or rerun their simulation studies.

    Parameters
    ----------
    paper : {"bantan", "jan", "eltehiwy", "afify", "makubate"}, optional
        By default all five.
    simulation : bool
        Run the study designs instead of the fits.
    replicates : int, optional
        Fewer than the paper's, to save time.
    start_at_truth, seed, executor, progress
        As for `simulate`.

    Returns
    -------
    DataFrame
        The printed nll, estimates, standard errors, KS, W* and A* beside those of our own fit,
        with a verdict on the nll (reproduced, suboptimal or wrong). Or the table of `simulate` for
        every cell.
    """
    papers = _papers(paper)
    if simulation:
        options = {"seed": parallel.entropy(seed), "executor": executor, "progress": progress}
        return pd.concat(
            [_study(key, replicates, start_at_truth=start_at_truth, **options) for key in papers]
        )
    if replicates is not None or start_at_truth:
        raise ValueError("replicates and start_at_truth apply to the simulation studies only.")
    with (resources.files(__package__) / "printed_fits.csv").open() as file:
        printed = pd.read_csv(file)
    printed = printed[printed["paper"].isin(papers)]
    tasks = [(row,) for row in printed.to_dict("records")]
    rows = parallel.run_all(_refit, tasks, executor, "Refitting", progress)
    return pd.DataFrame(
        rows, pd.MultiIndex.from_frame(printed[["paper", "table", "dataset", "model"]])
    )
