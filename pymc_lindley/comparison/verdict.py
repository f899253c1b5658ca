"""The conclusion of a comparison: which model is likeliest, and whether any fits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from pymc_lindley.comparison.average import Averaging
from pymc_lindley.frequentist.checks.adequacy import SIGNIFICANCE, p_text
from pymc_lindley.frequentist.fit import Fit

# A model with this share of the average is as good as alone.
_ALONE = 0.95
# If the likeliest model is rejected, one that passes with this share still widens the interval.
_MATERIAL = 0.05
# A plain law has a scale and a shape.
_PLAIN = 2

FitOf = Callable[[str], Fit | None]


class Verdict(NamedTuple):
    """The model to recommend, if any; the conclusion; and which of its sentences are doubts."""

    best: Fit | None
    text: str
    doubts: list[str]


def _doubtful(*sentences: str) -> Verdict:
    return Verdict(None, " ".join(sentences), list(sentences))


def _passes(fit: Fit | None) -> bool | None:
    """Tell whether a fit passes its own test; None if it cannot be tested."""
    return fit.adequacy().ok if fit is not None and fit.has_curve else None


def outdone_by(name: str, averaging: Averaging, fit_of: FitOf) -> str | None:
    """Return a wider model that fails the test of fit, and yet fits clearly better than `name`.

    Then `name` passes only because the test is weak. Clearly better is a likelihood ratio beyond
    chi-squared's 5% point. A law with components must also have a material share, since a needle
    on a chance cluster can give it any likelihood.
    """
    specs, models = averaging.entrants.specs, averaging.models
    for other, possible in averaging.possible_gains(name).items():
        extra = len(specs[other].names) - len(specs[name].names)
        share = models[other].weight if other in models else 0.0
        if extra <= 0 or (specs[other].family.chain.combined and share < _MATERIAL):
            continue
        clear = special.chdtri(extra, SIGNIFICANCE) / 2
        if possible < clear:
            continue
        gain = averaging.log_maximum(other) - averaging.log_maximum(name)
        if gain > clear and _passes(fit_of(other)) is False:
            return other
    return None


def verdict(averaging: Averaging, fit_of: FitOf, informed: bool) -> Verdict:
    """Judge the average. `informed` is whether the caller gave priors."""
    shares = {name: model.weight for name, model in averaging.models.items()}
    if not shares:
        if not averaging.data.failures:
            return Verdict(None, "Nothing has failed, so no family can be fitted.", [])
        return _doubtful("No family can answer for these data.")
    name, *others = shares
    spec = averaging.entrants.specs[name]
    if averaging.data.failures <= _PLAIN + len(spec.names) - len(spec.free) and not informed:
        return _doubtful(
            f"No model can be recommended: there are too few failures. The likeliest is {name}.",
            "The figures lean on the default priors, so treat them as rough.",
        )

    fit, alone = fit_of(name), shares[name] >= _ALONE
    weight = f"{shares[name]:.0%} of the weight among {len(shares)} plausible models"
    if fit is None or _passes(fit) is None:
        why = "The data are too few to test the fit."
        if averaging.data.failures and not (fit and fit.has_curve):
            why = f"The likelihood of {name} has no maximum, so its fit is not tested."
        text = f"{name} leads with {weight}, and the figures average over them."
        return Verdict(fit, f"{why} {f'The figures assume {name}.' if alone else text}", [])

    check = fit.adequacy()
    if not check.ok:
        miss = f"does not fit the data ({p_text(check.p)}): {check.miss}."
    elif wider := outdone_by(name, averaging, fit_of):
        miss = f"fits clearly worse than {wider}, which itself fails the test of fit."
    else:
        text = f"The best model is {name}, and the data show no departure from it"
        text += f" ({p_text(check.p)})."
        if not alone:
            text += f" It has {weight}, so the figures average over them."
        return Verdict(fit, text, [])

    def adequate(other: str) -> bool:
        return bool(_passes(fit_of(other))) and not outdone_by(other, averaging, fit_of)

    if passing := next(filter(adequate, others), None):
        text = (
            f"The likeliest model, {name}, {miss} {passing} passes the test, and has "
            f"{shares[passing]:.0%} of the weight in the average."
        )
        return Verdict(fit, text, [text] if shares[passing] < _MATERIAL else [])
    return _doubtful(
        f"No model is adequate. The closest, {name}, {miss}",
        "The figures come from the closest models all the same, and their intervals do not "
        "allow for this misfit.",
    )
