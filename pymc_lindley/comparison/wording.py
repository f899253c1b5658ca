"""The conclusion of a comparison, in words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE, p_text
from pymc_lindley.frequentist.fit import Fit

# A model with this share of the average is as good as alone.
_ALONE = 0.95
# If the likeliest model is rejected, one that passes with this share still widens the interval.
_MATERIAL = 0.05


class Verdict(NamedTuple):
    """The model to recommend, if any; the conclusion; and which of its sentences are doubts."""

    best: Fit | None
    text: str
    doubts: list[str]


def _doubtful(*sentences: str) -> Verdict:
    return Verdict(None, " ".join(sentences), list(sentences))


def _rejected(fit: Fit | None) -> bool:
    return fit is not None and fit.has_curve and fit.adequacy().ok is False


def verdict(
    shares: pd.Series,
    fit_of: Callable[[str], Fit | None],
    spare: float,
    informed: bool,
    p_values: Mapping[str, float],
) -> Verdict:
    """Judge the average.

    `spare` is the number of failures beyond what a plain law and the coefficients use up,
    `informed` whether the caller gave priors, and `p_values` those of the table's tests of fit.
    """
    if shares.empty:
        return _doubtful("No family has a likelihood fit.")
    name, share = shares.index[0], shares.iloc[0]
    weight = f"{share:.0%} of the weight among {len(shares)} plausible models"
    if spare <= 0 and not informed:
        return _doubtful(
            f"No model can be recommended: there are too few failures. The likeliest is {name}.",
            "The figures lean on the default priors, so treat them as rough.",
        )
    fit = fit_of(name)
    if fit is None or not fit.has_curve or fit.adequacy().ok is None:
        text = f"{name} leads with {weight}, and the figures average over them."
        text = f"The figures assume {name}." if share >= _ALONE else text
        return Verdict(fit, f"The data are too few to test the fit. {text}", [])
    check, average = fit.adequacy(), f" It has {weight}, so the figures average over them."
    if check.ok:
        text = (
            f"The best model is {name}, and the data show no departure from it ({p_text(check.p)})."
        )
        return Verdict(fit, text + average * bool(share < _ALONE), [])
    miss = f"does not fit the data ({p_text(check.p)}): {check.miss}."
    if passing := next((other for other in shares.index[1:] if not _rejected(fit_of(other))), None):
        text = (
            f"The likeliest model, {name}, {miss} {passing} passes the test, and has "
            f"{shares[passing]:.0%} of the weight in the average."
        )
        return Verdict(fit, text, [text] * bool(shares[passing] < _MATERIAL))
    passes = [other for other, p in p_values.items() if p >= SIGNIFICANCE]
    return _doubtful(
        f"No model is adequate. The closest, {name}, {miss}",
        "The figures come from the closest models all the same, and their intervals do not "
        "allow for this misfit.",
        *(
            f"{other} passes the test of fit, but has no weight in the average."
            for other in passes[:1]
        ),
    )


def ranking(table: pd.DataFrame) -> str:
    """Say which families lead by AIC alone, and why the likeliest model may be another."""
    tied = list(table.index[table["delta_aic"] <= 2])
    if not tied:
        return ""
    text = f"The data cannot tell these apart (AIC within 2 of the lowest): {', '.join(tied)}."
    if len(tied) == 1:
        rivals = ", and no other family is within 2 of it" * bool(table["aic"].count() > 1)
        text = f"{tied[0]} has the lowest AIC{rivals}."
    if table["share"].max() > 0 and (likeliest := table["share"].idxmax()) != tied[0]:
        why = table["caution"][tied[0]] or (
            "AIC judges a model at its one best point, and a share over all that it could have "
            "predicted, which charges more for freedom"
        )
        text += f" {likeliest} has the largest share, and not {tied[0]}, because {why}."
    return text
