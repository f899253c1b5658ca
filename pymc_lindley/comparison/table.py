"""The result of `compare`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pymc_lindley.bayes.posterior import recorded
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.family import Family
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model.printing import Printable
from pymc_lindley.search.verdict import MEANINGS, RANKED

GOODNESS = ["ks", "ks_p", "w_star", "a_star"]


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
        [*GOODNESS, "weight", "loo_weight", "r_hat"], 3
    )
    shown = table.copy()
    for name in table.select_dtypes("number"):
        shown[name] = ["-" if pd.isna(v) else f"{v:.{decimals.get(name, 2)}f}" for v in table[name]]
    return shown
