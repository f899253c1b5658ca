"""The self-contained HTML report: the answer first, then the evidence for it."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from functools import partial
from importlib import metadata
from typing import Any

import pandas as pd

from pymc_lindley._version import __version__
from pymc_lindley.answers.lives import Lives
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison import screening
from pymc_lindley.comparison.sampled import BAYES_COLUMNS
from pymc_lindley.comparison.table import Comparison, rounded
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.confidence import check_level
from pymc_lindley.report import curves, markup, plots
from pymc_lindley.report.markup import Picture, tag
from pymc_lindley.search.verdict import MEANINGS, RANKED
from pymc_lindley.storage.atomic import write_whole

_MOST_DETAILED = 3
# The height, in inches, of a picture with its legend underneath.
_TALL = 4.4
_POOLED = (
    "Unless a plot names the covariates, it pools all the units in the data. It checks the fit, "
    "and is not the curve under any one set of conditions."
)


def _lives(found: Lives, said: list[str]) -> list[str]:
    return [markup.table(found.shown()), *markup.notes(found.notes(said))]


def _answer(result: Comparison | Fit, level: float, covariates: Any) -> list[str]:
    """Return the conclusion, with the B10 and median life."""
    if isinstance(result, Comparison):
        text, doubtful, said = result.conclusion(), result.best is None, result.doubts
        found = result.lives(level, covariates) if len(result.shares) else None
    elif result.status in RANKED:
        found = result.lives(level, covariates)
        text = result.adequacy().message if result.has_curve else result.message
        doubtful, said = result.has_curve and result.adequacy().ok is False, [text]
    else:
        text, found, doubtful = f"There is no usable fit. {result.message}", None, True
    parts = [tag("p", text, "doubt" if doubtful else "lead")]
    if found is None:
        return parts
    parts.append(tag("p", "The ages by which 10% (B10) and half of the units fail:"))
    return parts + _lives(found, said)


def _acceleration(result: Comparison | Fit, level: float, use: Any) -> list[str]:
    spec = curves.as_fits(result)[0].likelihood.spec
    if len(acceleration.conditions(spec, result.data).drop_duplicates()) > acceleration.MOST_LEVELS:
        return []
    try:
        with cautions.quietly():
            table = result.acceleration_factor(use, level=level)
    except ValueError as error:
        return markup.notes([f"There is no acceleration factor: {error}"])
    names = [acceleration.in_words(row) for row in table.index.to_frame().to_dict("records")]
    method = f"{100 * level:g}% intervals: {table.attrs['method']}."
    return [
        tag("h2", "Acceleration"),
        tag("p", "How many times longer a unit lasts in use than at each level of the test."),
        markup.table(table.set_axis(names)),
        *markup.notes([method, *table.attrs["notes"]]),
    ]


def _pictures(result: Comparison | Fit, level: float, use: Any) -> list[Picture]:
    leader = curves.as_fits(result)[0]
    pictures = [
        Picture(
            partial(plots.survival, result, level=level),
            "Survival. The fitted curves should follow the black estimate from the data.",
        ),
        Picture(
            partial(plots.weibull_paper, result),
            "Weibull paper. Weibull data lie along a straight line.",
        ),
        Picture(
            partial(plots.hazard, result, level=level),
            "Hazard. The failure rate of units that are still running, by each model.",
        ),
        Picture(
            partial(plots.density, result),
            "Density. Bars allow for censoring, so their area can be less than 1.",
        ),
        Picture(partial(plots.pp, result), "PP plot. A good fit keeps to the diagonal."),
        Picture(
            partial(plots.qq, result), "QQ plot. The same check, with more weight on the tails."
        ),
        Picture(
            partial(plots.ttt, result.data),
            "Total time on test. Where the curve bends down the hazard rises; where it bends up, "
            "the hazard falls.",
        ),
    ]
    effects = leader.likelihood.spec.effects
    if use is not None or any("arrhenius(" in effect.formula for effect in effects):
        captions = {
            plots.stress_paper: "Probability paper by stress level. Each level's points should "
            "follow its line.",
            plots.life_stress: "Life against stress. Outside the tested levels only the formula "
            "speaks.",
        }
        which = f" The model is {leader.family.name}."
        pictures[:0] = [
            Picture(partial(plot, leader, use, level=level), caption + which, _TALL)  # type: ignore[arg-type]
            for plot, caption in captions.items()
        ]
    return pictures


def _ranking(result: Comparison) -> list[str]:
    columns = ["delta_aic", "share", "adequacy_p", "caution", "status", "k", "nll", "aic", "bic"]
    shown = result.shown([*columns, "ks"])
    text = (
        "Lower AIC is better. The shaded rows make the answer, each with its share. A fit p under "
        "0.05 rejects the model, and KS is its largest distance from the data."
    )
    faults = {
        word: f"Passed over because {fault}."
        for word, fault in screening.FAULTS.items()
        if word in shown["caution"].to_numpy()
    }
    return [
        tag("h2", "Ranking"),
        markup.table(shown, shown.index[result.table["share"] > 0]),
        *markup.notes([text, *result.notes()]),
        markup.definitions(faults),
    ]


def _details(fit: Fit, level: float, covariates: Any, alone: bool) -> list[str]:
    """Return one model's estimates; unless it is the whole answer, its own lives too."""
    parts = [tag("h3", fit.family.name), *(tag("p", note) for note in fit.notes())]
    if fit.status not in RANKED:
        return parts
    trusted = fit.status == "converged" and not fit.doubts_of_errors
    with cautions.quietly():
        table = fit.summary(level, "log" if trusted else "profile")
    parts.append(markup.table(table))
    parts += markup.notes(
        [f"{100 * level:g}% intervals: {table.attrs['method']}.", *table.attrs["notes"]]
    )
    if not alone:
        found = fit.lives(level, covariates)
        parts += _lives(found, fit.notes())
    return parts


def _bayes(
    table: pd.DataFrame | None,
    posteriors: Mapping[str, Posterior],
    data: Lifetimes,
    level: float,
    covariates: Any,
) -> list[str]:
    parts = [tag("h2", "Posterior sampling")]
    if table is not None:
        sampled = table[table["bayes_status"] != "not sampled"]
        text = (
            "Higher LOO predicts better. A row with bad diagnostics gets no stacking weight and "
            "should not be trusted."
        )
        shown = rounded(sampled[["aic", *BAYES_COLUMNS, "bayes_status"]])
        parts += [tag("p", text), markup.table(shown)]
    check = (
        "Posterior check. The black estimate from the data should stay mostly inside the band of "
        "the same estimate on data drawn from the posterior and censored as yours were."
    )
    for name, posterior in posteriors.items():
        parts += [
            tag("h3", name),
            tag("p", str(posterior.sections()[-1])),
            markup.table(posterior.summary(level)),
            *_lives(posterior.lives(level, covariates), []),
            markup.figures(
                [Picture(partial(plots.posterior_check, posterior, level=level), check)]
            ),
        ]
    return parts


def _footer(seed: int | None) -> str:
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("pymc", "arviz", "numpy", "scipy")
    )
    randomness = "No seed: nothing here is random." if seed is None else f"Seed {seed}."
    python = platform.python_version()
    return tag("footer", f"pymc_lindley {__version__}, Python {python}, {versions}. {randomness}")


def write_report(
    result: Comparison | Fit,
    path: str | os.PathLike,
    *,
    covariates: Any = None,
    level: float = 0.95,
    posteriors: Mapping[str, Posterior] | None = None,
    seed: int | None = None,
) -> None:
    """Write one HTML page that needs no other file.

    Parameters
    ----------
    result : Comparison or Fit
    path : path
    covariates : mapping, optional
        With a formula, the conditions of use, such as ``{"celsius": 40}``. By default the lives
        are for typical covariates of the data.
    level : float
    posteriors : mapping of str to Posterior, optional
        Shown after the fits. A comparison brings its own.
    seed : int, optional
        The seed of those posteriors, for the record.
    """
    check_level(level)
    data, table = result.data, None
    if isinstance(result, Comparison):
        table, seed, title = result.table, result.seed, "Comparison of lifetime models"
        posteriors = {
            n: Posterior(i, result.families[n], data) for n, i in result.posteriors.items()
        }
        fits = [result.fits[name] for name in result.shares.index[:_MOST_DETAILED]]
    else:
        fits, title = [result], f"{result.family.name} fit"
    usable = any(fit.has_curve for fit in fits)

    parts = _answer(result, level, covariates)
    if usable and covariates is not None:
        parts += _acceleration(result, level, covariates)
    parts += [tag("h2", "Data"), *[tag("p", data.source)] * bool(data.source)]
    if data.describe() not in data.source:
        parts.append(tag("p", f"{data.describe()}."))
    if usable:
        parts += [tag("h2", "Plots"), *[tag("p", _POOLED)] * bool(fits[0].likelihood.spec.effects)]
        parts.append(markup.figures(_pictures(result, level, covariates)))
    if isinstance(result, Comparison):
        parts += _ranking(result)
    parts += [tag("h2", "Estimates")] * bool(fits)
    for fit in fits:
        parts += _details(fit, level, covariates, alone=len(fits) == 1)
    if posteriors or (table is not None and "bayes_status" in table):
        parts += _bayes(table, posteriors or {}, data, level, covariates)
    seen = {fits[0].status} if table is None else set(table["status"])
    parts += [
        tag("h2", "What the verdicts mean"),
        markup.definitions({status: text for status, text in MEANINGS.items() if status in seen}),
        _footer(seed),
    ]
    write_whole(path, markup.page(title, parts))
