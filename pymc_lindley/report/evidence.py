"""The tables of a report's appendix: what the answer rests on.

Any result shows what it prints. A fit and a comparison have more to show than suits a terminal.
"""

from __future__ import annotations

from functools import partial, singledispatch
from typing import Any

from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison import display, screening
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model import cautions
from pymc_lindley.model.printing import derived_roles, reworded, sections_of, with_roles
from pymc_lindley.report import curves, markup, plots
from pymc_lindley.report.markup import Picture, tag
from pymc_lindley.search.verdict import MEANINGS, RANKED

# The estimates of this many of a comparison's models are shown.
_MOST_DETAILED = 3
_RANKING = ["share", "delta_aic", "adequacy_p", "caution", "status", "k", "nll", "aic", "bic", "ks"]


@singledispatch
def evidence(result: Any, level: float) -> list[str]:
    """Return what the answer rests on, as HTML."""
    with cautions.quietly():
        return [tag("h2", "Estimates"), *markup.sections(sections_of(result))]


def _estimates(name: str, fit: Fit, level: float, method: str) -> list[str]:
    parts, notes = [tag("h3", name)], fit.notes()
    if fit.status in RANKED:
        with cautions.quietly():
            table = fit.summary(level, method)
        how = f"{100 * level:g}% intervals: {table.attrs['method']}."
        notes = [derived_roles(fit.family, fit.params), how, *table.attrs["notes"], *notes]
        shown = reworded([with_roles(table, fit.family)], curves.in_plain_words(fit))
        parts += markup.sections(shown)
    return [*parts, *markup.notes([" ".join(filter(None, dict.fromkeys(notes)))])]


@evidence.register
def _of_fit(result: Fit, level: float) -> list[str]:
    return [
        tag("h2", "Estimates"),
        *_estimates(
            result.family.name,
            result,
            level,
            "auto" if result.has_curve else "log",
        ),
    ]


@evidence.register
def _of_posterior(result: Posterior, level: float) -> list[str]:
    check = (
        "Posterior check. The black estimate from the data should stay mostly inside the band of "
        "the same estimate on data drawn from the posterior and censored as yours were."
    )
    shown = reworded(sections_of(result)[1:], curves.in_plain_words(result))
    return [
        tag("h2", f"Posterior of {result.family.name}, with 95% intervals"),
        *markup.sections(shown),
        markup.figures([Picture(partial(plots.posterior_check, result, level=level), check)]),
    ]


def _ranking(result: Comparison) -> list[str]:
    table = result.table.sort_values("share", ascending=False, kind="stable")
    shown = display.shown(table, _RANKING)
    text = (
        "The shaded rows make the answer, each with its share. Lower AIC is better. A fit p under "
        "0.05 rejects the model, and KS is its largest distance from the data."
    )
    legend = {
        word: f"Marked because {fault}."
        for word, fault in screening.FAULTS.items()
        if word in shown["caution"].to_numpy()
    }
    legend |= {word: text for word, text in MEANINGS.items() if word in table["status"].to_numpy()}
    return [
        tag("h2", "Ranking"),
        markup.table(shown, shown.index[table["share"] > 0]),
        *markup.notes([text, *display.notes(result.table, result.left_out)]),
        markup.definitions(legend),
    ]


@evidence.register
def _of_comparison(result: Comparison, level: float) -> list[str]:
    if not result.data.failures and not result.has_curve:
        return []
    parts = _ranking(result)
    if sampled := display.sampling(result.table, {}):
        text = "Higher LOO predicts better. Only a row with good diagnostics has a stacking weight."
        parts += [tag("h2", "Posterior sampling"), tag("p", text), *markup.sections(sampled)]
    for name, idata in result.posteriors.items():
        parts += evidence(Posterior(idata, result.families[name], result.data), level)
    if leaders := [name for name in result.shares.index[:_MOST_DETAILED] if name in result.fits]:
        parts.append(tag("h2", "Each leading model, fitted alone"))
    for name in leaders:
        # Likelihood ratios are slow, and the answer does not rest on these intervals.
        parts += _estimates(name, result.fits[name], level, "log")
    return parts
