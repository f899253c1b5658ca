"""Many families on one data set."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.bayes.posterior import Posterior, recorded
from pymc_lindley.bayes.sampling import sample
from pymc_lindley.data.lifetimes import Lifetimes, as_lifetimes
from pymc_lindley.distributions import catalogue
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES, resolve
from pymc_lindley.frequentist import parallel
from pymc_lindley.frequentist.estimates import FitWarning, Printable
from pymc_lindley.frequentist.fitting import fit_quietly
from pymc_lindley.frequentist.result import Fit
from pymc_lindley.frequentist.specification import Formula
from pymc_lindley.frequentist.verdict import MEANINGS, RANKED

_YARDSTICKS = ("Exponential", "Weibull", "Gamma", "LogNormal", "LogLogistic")
_CRITERIA = ["k", "nll", "aic", "aicc", "bic", "hqic"]
_GOODNESS = ["ks", "ks_p", "w_star", "a_star"]
BAYES_COLUMNS = [
    "elpd_loo",
    "elpd_se",
    "p_loo",
    "loo_weight",
    "r_hat",
    "ess",
    "divergences",
    "pareto_k",
]

Families = Sequence[Family | str] | str | None


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Printable):
    """The result of `compare`.

    Attributes
    ----------
    table : DataFrame
        By family name, lowest AIC first and unranked rows last. ``weight`` is the Akaike
        weight and ``message`` explains ``status``. After sampling it also has LOO, the
        diagnostics, and ``bayes_status``: ``ok``, or why the row has no stacking weight.
    fits : dict of str to Fit
    posteriors : dict
        What `sample` returned, by family name.
    data : Lifetimes
    families : dict of str to Family
    seed : int or None
        Repeats the sampling.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    data: Lifetimes
    families: dict[str, Family]
    posteriors: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None

    @property
    def ranked(self) -> list[Fit]:
        """The fits that have a rank, best first."""
        return [self.fits[name] for name in self.table.index[self.table["status"].isin(RANKED)]]

    @property
    def tied(self) -> list[str]:
        """The families within 2 of the lowest AIC, which the data cannot tell apart."""
        return list(self.table.index[self.table["delta_aic"] <= 2])

    def conclusion(self) -> str:
        """Say which families lead."""
        if not self.tied:
            return "No family has a likelihood fit."
        if len(self.tied) == 1:
            rivals = ", and no other family is within 2 of it" * (len(self.ranked) > 1)
            return f"{self.tied[0]} has the lowest AIC{rivals}."
        names = ", ".join(self.tied)
        return f"The data cannot tell these apart (AIC within 2 of the lowest): {names}."

    def _sections(self) -> list[str | pd.DataFrame]:
        table = self.table.rename_axis(None)
        shown = rounded(table[["k", "nll", "aic", "bic", "delta_aic", "weight", "ks", "status"]])
        notes = [self.conclusion()]
        notes += [f"{s}: {MEANINGS[s]}" for s in RANKED[1:] if s in table["status"].to_numpy()]
        unranked = table.loc[~table["status"].isin(RANKED), "message"]
        notes += [
            f"{', '.join(rows.index)}: {why}"
            for why, rows in unranked.groupby(unranked, sort=False)
        ]
        sections: list[str | pd.DataFrame] = [
            f"Families fitted to {self.data.describe()}",
            shown,
            "\n".join(notes),
        ]
        if "bayes_status" in table:
            sampled = table[table["bayes_status"] != "not sampled"]
            sampled = sampled.sort_values("elpd_loo", ascending=False)
            sound = sampled["bayes_status"] == "ok"
            sections.append(
                rounded(pd.concat([sampled[sound], sampled[~sound]])[["aic", *BAYES_COLUMNS]])
            )
            remarks = [
                f"{name} has no weight: {why}."
                for name, why in sampled["bayes_status"][~sound].items()
            ]
            for name, idata in self.posteriors.items():
                priors = recorded(idata)["priors"].items()
                remarks.append(f"{name} priors: " + "; ".join(f"{p} ~ {law}" for p, law in priors))
            sections.append("\n".join(remarks))
        return sections


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Format the columns of a comparison, each with a fixed number of decimals."""
    decimals = dict.fromkeys(["k", "ess", "divergences"], 0) | dict.fromkeys(
        [*_GOODNESS, "weight", "loo_weight", "r_hat"], 3
    )
    shown = table.copy()
    for name in table.select_dtypes("number"):
        shown[name] = ["-" if pd.isna(v) else f"{v:.{decimals.get(name, 2)}f}" for v in table[name]]
    return shown


def _chosen(families: Families) -> dict[str, Family]:
    if families is None:
        families = [*catalogue.HEADLINE, *_YARDSTICKS]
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
            row |= {name: getattr(goodness, name) for name in _GOODNESS}
    except Exception as error:  # a user's family can fail in any way; the others still rank
        return error, {
            "k": len(family.params),
            "status": "failed",
            "message": str(error) or repr(error),
        }
    return result, row


def _sampled(
    families: Mapping[str, Family],
    data: Lifetimes,
    formula: Formula,
    seed: int,
    options: Mapping[str, Any],
) -> tuple[dict[str, Any], pd.DataFrame]:
    posteriors, rows, sound = {}, {}, {}
    for name, family in families.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*Raise draws", FitWarning)  # the table says so
                idata = sample(family, data, formula=formula, seed=seed, **options)
            view = Posterior(idata, family, data)
            rows[name] = view.diagnostics | {"bayes_status": "; ".join(view.problems) or "ok"}
        except Exception as error:  # as for a fit
            rows[name] = {"bayes_status": f"sampling failed: {error}"}
            continue
        posteriors[name] = idata
        if not view.problems:
            sound[name] = view._checked[0]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        columns=[*BAYES_COLUMNS, "bayes_status"]
    )
    return posteriors, table.assign(loo_weight=arviz_compat.stacking_weights(sound))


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
    """Fit several families to one data set and rank them by AIC.

    Parameters
    ----------
    data : Lifetimes or array_like
    families : sequence of Family or str, or "all", optional
        By default the 16 headline models, Exponential, Weibull, Gamma, LogNormal and
        LogLogistic. A family that fails gets a row with the reason.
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
    if families is None or families == "all":
        data.check_support(0.0, "The default set")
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

    columns = [*_CRITERIA, "delta_aic", "weight", *_GOODNESS, "status", "message"]
    table = pd.DataFrame(list(rows), pd.Index(list(chosen), name="family")).reindex(columns=columns)
    # Rounding keeps two names for one model in the order they were given.
    table = table.sort_values("aic", key=lambda aic: aic.round(5), kind="stable")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = np.exp(-table["delta_aic"] / 2) / np.exp(-table["delta_aic"] / 2).sum()
    fits = {name: fits[name] for name in table.index if name in fits}
    if not bayes:
        return Comparison(table, fits, data, chosen)

    best = table.index[: bayes if isinstance(bayes, int) and bayes is not True else None]
    seed = parallel.entropy(seed)
    options = ({} if progress is None else {"progressbar": progress}) | pm_sample_kwargs
    posteriors, extra = _sampled(
        listed or {name: chosen[name] for name in best}, data, formula, seed, options
    )
    if not fits and not posteriors:
        raise results[0]
    table = table.join(extra).fillna({"bayes_status": "not sampled"})
    return Comparison(table, fits, data, chosen, posteriors, seed)
