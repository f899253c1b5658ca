"""A comparison's table as it is printed, with what explains it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pymc_lindley.bayes.record import recorded
from pymc_lindley.comparison import wording
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.screening import FAILURES_PER_PARAMETER, FAULTS, GOODNESS, tag
from pymc_lindley.search.verdict import MEANINGS, RANKED


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Format the columns of a comparison, each with a fixed number of decimals."""
    decimals = dict.fromkeys(["k", "ess", "divergences"], 0) | dict.fromkeys(
        [*GOODNESS, "weight", "share", "adequacy_p", "loo_weight", "r_hat"], 3
    )
    text = table.copy()
    for name in table.select_dtypes("number"):
        text[name] = ["-" if pd.isna(v) else f"{v:.{decimals.get(name, 2)}f}" for v in table[name]]
    return text


def _starred(table: pd.DataFrame) -> pd.Series:
    return table["status"].isin(RANKED) & ~table["unit_free"]


def shown(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return `columns` as text, with a word for each caution and a star for the time unit."""
    text = rounded(table[columns]).assign(caution=table["caution"].map(tag))
    return text.set_axis([name + " *" * star for name, star in _starred(table).items()])


def notes(table: pd.DataFrame, left_out: Sequence[str]) -> list[str]:
    """Say who leads by AIC, why any row has no rank, and what depends on the time unit."""
    unranked, starred = table.loc[~table["status"].isin(RANKED), "message"], _starred(table)
    found = [wording.ranking(table)]
    found += [f"{', '.join(x.index)}: {why}" for why, x in unranked.groupby(unranked, sort=False)]
    if starred.any():
        found.append("* The fit depends on the time unit.")
    if bound := list(table.index[starred & (table["share"] > 0)]):
        found.append(
            f"The answer depends on the time unit, through the fit of {', '.join(bound)}; "
            "pymc_lindley.generators.scaled gives a family a scale."
        )
    if left_out:
        found.append(
            f"Left out, for want of {FAILURES_PER_PARAMETER} failures to each parameter: "
            f"{', '.join(left_out)}."
        )
    return list(filter(None, found))


def ranking(table: pd.DataFrame, left_out: Sequence[str]) -> list[str | pd.DataFrame]:
    """Return the table of AIC and shares, and its notes with a legend."""
    text = shown(table, ["k", "nll", "aic", "delta_aic", "share", "adequacy_p", "status"])
    legend = [
        "share is the probability of the model, and its weight in the figures above. A fit p "
        "under 0.05 rejects it.",
        *(f"{s}: {MEANINGS[s]}" for s in RANKED[1:] if s in table["status"].to_numpy()),
        *(f"{t}: {fault}." for t, fault in FAULTS.items() if t in text["caution"].to_numpy()),
    ]
    text = text.rename(columns={"delta_aic": "ΔAIC", "adequacy_p": "fit p"})
    return [text, "\n".join(notes(table, left_out) + legend)]


def sampling(table: pd.DataFrame, posteriors: Mapping[str, Any]) -> list[str | pd.DataFrame]:
    """Return the table of LOO, and the priors; nothing if no posterior was sampled."""
    if "bayes_status" not in table:
        return []
    sampled = table[table["bayes_status"] != "not sampled"].rename_axis(None)
    sampled = sampled.sort_values("elpd_loo", ascending=False)
    sound = sampled["bayes_status"] == "ok"
    remarks = [f"{n} has no weight: {why}." for n, why in sampled["bayes_status"][~sound].items()]
    for name, idata in posteriors.items():
        priors = recorded(idata)["priors"].items()
        remarks.append(f"{name} priors: " + "; ".join(f"{p} ~ {law}" for p, law in priors))
    ordered = pd.concat([sampled[sound], sampled[~sound]])
    return [rounded(ordered[["aic", *BAYES_COLUMNS]]), "\n".join(remarks)]
