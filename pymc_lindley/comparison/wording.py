"""The conclusion of a comparison, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from pymc_lindley.comparison.screening import FAULTS
from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE, p_text
from pymc_lindley.frequentist.fit import Fit

# A model with this share of the average is as good as alone.
_ALONE = 0.95


def doubts(table: pd.DataFrame, fits: Mapping[str, Fit]) -> list[str]:
    """Return why the averaged figures may be wrong, beyond what their intervals allow for."""
    used = table[table["share"] > 0]
    if used.empty:
        return ["No family has a likelihood fit."]
    name, caution = used.index[0], used["caution"].iloc[0]
    if not caution:
        return []
    if FAULTS["misfit"] not in caution:
        return [
            f"No model can be recommended. The closest is {name}, but {caution}.",
            "The figures come from the closest models all the same, so treat them as rough.",
        ]
    adequacy = fits[name].adequacy()
    found = [
        f"No model is adequate. The closest, {name}, does not fit the data "
        f"({p_text(adequacy.p)}): {adequacy.miss}.",
        "The figures come from the closest models all the same, and their intervals do not "
        "allow for this misfit.",
    ]
    for other, why in table["caution"][table["adequacy_p"] >= SIGNIFICANCE].items():
        if FAULTS["twin"] not in why and FAULTS["behind"] not in why:
            return [*found, f"{other} passes the test of fit, but {why}."]
    return found


def conclusion(table: pd.DataFrame, fits: Mapping[str, Fit]) -> str:
    """Name the best model, or say why there is none."""
    if found := doubts(table, fits):
        return " ".join(found)
    used = table[table["share"] > 0]
    name, p, share = used.index[0], used["adequacy_p"].iloc[0], used["share"].iloc[0]
    weight = f"{share:.0%} of the weight among {len(used)} plausible models"
    if pd.isna(p):
        text = "The data are too few to test the fit."
        if share >= _ALONE:
            return f"{text} The figures assume {name}, which leads."
        return f"{text} {name} leads with {weight}, and the figures average over them."
    text = f"The best model is {name}, and the data show no departure from it ({p_text(p)})."
    return text if share >= _ALONE else f"{text} It has {weight}, so the figures average over them."


def ranking(table: pd.DataFrame, tied: Sequence[str]) -> str:
    """Say which families lead by AIC alone."""
    if len(tied) > 1:
        return f"The data cannot tell these apart (AIC within 2 of the lowest): {', '.join(tied)}."
    if not tied:
        return ""
    if caution := table["caution"][tied[0]]:
        return f"{tied[0]} has the lowest AIC, but {caution}."
    rivals = ", and no other family is within 2 of it" * bool(table["aic"].count() > 1)
    return f"{tied[0]} has the lowest AIC{rivals}."
