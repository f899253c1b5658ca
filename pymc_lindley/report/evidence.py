"""The part of a report that differs with the kind of result: estimates, ranking, diagnostics."""

from __future__ import annotations

from functools import partial, singledispatch
from typing import Any

from pymc_lindley.answers.result import Result
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison import screening
from pymc_lindley.comparison.display import rounded
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.modes import Modes
from pymc_lindley.model import cautions
from pymc_lindley.report import markup, plots
from pymc_lindley.report.markup import Picture, tag
from pymc_lindley.search.verdict import MEANINGS, RANKED

# The estimates of this many of a comparison's models are shown.
_MOST_DETAILED = 3


@singledispatch
def evidence(result: Result, level: float) -> list[str]:
    """Return what the answer rests on, as HTML."""
    return [tag("h2", "Estimates"), *markup.sections(result.sections())]


def _estimates(fits: dict[str, Fit], level: float, statuses: Any = ()) -> list[str]:
    parts = [tag("h2", "Estimates")] if fits else []
    for name, fit in fits.items():
        parts += [tag("h3", name)]
        if fit.status in RANKED:
            # Profiles are slow, and the answer does not rest on these intervals.
            trusted = len(fits) > 1 or (fit.status == "converged" and not fit.doubts_of_errors)
            with cautions.quietly():
                table = fit.summary(level, "log" if trusted else "profile")
            method = f"{100 * level:g}% intervals: {table.attrs['method']}."
            more = [note for note in table.attrs["notes"] if note not in fit.notes()]
            parts += [markup.table(table), *markup.notes([method, *more])]
        parts += markup.notes(fit.notes())
    seen = {*statuses, *(fit.status for fit in fits.values())}
    meanings = {status: text for status, text in MEANINGS.items() if status in seen}
    return [*parts, tag("h2", "What the verdicts mean"), markup.definitions(meanings)]


@evidence.register
def _of_fit(result: Fit, level: float) -> list[str]:
    return _estimates({result.family.name: result}, level)


@evidence.register
def _of_modes(result: Modes, level: float) -> list[str]:
    fits = {f"{mode}: {fit.family.name}": fit for mode, fit in result.fits.items()}
    shown = result.shown()[["family", "failures", "fit p", "status"]]
    return [tag("h2", "Failure modes"), markup.table(shown), *_estimates(fits, level)]


@evidence.register
def _of_posterior(result: Posterior, level: float) -> list[str]:
    check = (
        "Posterior check. The black estimate from the data should stay mostly inside the band of "
        "the same estimate on data drawn from the posterior and censored as yours were."
    )
    return [
        tag("h2", f"Posterior of {result.family.name}"),
        markup.table(result.summary(level)),
        *markup.notes(str(result.sections()[-1]).splitlines()),
        markup.figures([Picture(partial(plots.posterior_check, result, level=level), check)]),
    ]


def _ranking(result: Comparison) -> list[str]:
    columns = ["share", "delta_aic", "adequacy_p", "caution", "status", "k", "nll", "aic", "bic"]
    shown = result.shown([*columns, "ks"])
    text = (
        "The shaded rows make the answer, each with its share. Lower AIC is better. A fit p under "
        "0.05 rejects the model, and KS is its largest distance from the data."
    )
    faults = {
        word: f"Marked because {fault}."
        for word, fault in screening.FAULTS.items()
        if word in shown["caution"].to_numpy()
    }
    return [
        tag("h2", "Ranking"),
        markup.table(shown, shown.index[result.table["share"] > 0]),
        *markup.notes([text, *result.notes()]),
        markup.definitions(faults),
    ]


@evidence.register
def _of_comparison(result: Comparison, level: float) -> list[str]:
    table, parts = result.table, _ranking(result)
    if "bayes_status" in table:
        sampled = table[table["bayes_status"] != "not sampled"]
        text = (
            "Higher LOO predicts better. A row with bad diagnostics gets no stacking weight and "
            "should not be trusted."
        )
        shown = rounded(sampled[["aic", *BAYES_COLUMNS, "bayes_status"]])
        parts += [tag("h2", "Posterior sampling"), tag("p", text), markup.table(shown)]
    for name, idata in result.posteriors.items():
        parts += evidence(Posterior(idata, result.families[name], result.data), level)
    leaders = [name for name in result.shares.index[:_MOST_DETAILED] if name in result.fits]
    return parts + _estimates({name: result.fits[name] for name in leaders}, level, table["status"])
