"""The self-contained HTML report: the answer first, then the evidence for it."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping, Sequence
from functools import partial
from html import escape
from importlib import metadata
from typing import Any

from pymc_lindley._version import __version__
from pymc_lindley.answers import dispersion
from pymc_lindley.answers.lives import typical
from pymc_lindley.answers.result import Result
from pymc_lindley.bayes.groups import fit_groups, group_table
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.confidence import check_level
from pymc_lindley.report import markup, plots, unused
from pymc_lindley.report.curves import as_result
from pymc_lindley.report.evidence import evidence
from pymc_lindley.report.grouped import MOST_GROUPS
from pymc_lindley.report.markup import TALL, Picture, tag
from pymc_lindley.storage.atomic import write_whole

# The forest plot shows at most this many groups, at this many inches each.
_IN_FOREST, _ROW_HEIGHT = 40, 0.2
_POOLED = (
    "Unless a plot names the covariates, it pools all the units in the data. It checks the fit, "
    "and is not the curve under any one set of conditions."
)


def omissions(result: Result) -> list[str]:
    """Return the signs that the units differ in a way that the model leaves out."""
    return dispersion.doubts(result) + unused.doubts(result) if result.has_curve else []


def verdict(result: Result) -> str:
    """Return the part of the conclusion that the doubts and assumptions do not say."""
    text = result.conclusion()
    for said in (*result.doubts, *result.assumptions()):
        text = text.replace(said, "")
    return text.strip()


def _usual_answer(result: Result, level: float, covariates: Any, said: list[str]) -> list[str]:
    """Return the repairs to expect if there are any, and the B10 and median if lives end."""
    parts, repair = [], result.data.repair
    if repair and result.has_curve:
        parts += markup.sections(
            result.repairs(level=level, covariates=covariates).sections(), said
        )
    if repair == "minimal":
        return parts
    try:
        lives = result.lives(level, covariates)
    except ValueError:
        if result.has_curve:
            raise
        return []  # the conclusion says why; with no failures there may still be bounds
    parts += [tag("p", "The ages by which 10% (B10) and half of the units fail:")]
    return [*parts, markup.table(lives.shown()), *markup.notes(lives.notes(said))]


def _acceleration(result: Result, level: float, use: Any) -> list[str]:
    tested = acceleration.conditions(result.spec, result.data).drop_duplicates()
    if len(tested) > acceleration.MOST_LEVELS:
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


def _effects(result: Result, level: float) -> list[str]:
    if not any(effect.names for effect in result.spec.effects):
        return []
    try:
        with cautions.quietly():
            table = result.effects(level)
    except ValueError as error:
        return markup.notes([f"There is no table of effects: {error}"])
    notes = [note for note in table.attrs["notes"] if note not in result.doubts]
    method = f"{100 * level:g}% intervals: {table.attrs['method']}."
    return [tag("h2", "Effects"), markup.table(table), *markup.notes([*notes, method])]


def by_group(result: Result, by: list[str], level: float, only: Any = None) -> Picture:
    """Return the picture of each group's survival."""
    caption = (
        f"Survival by {' and '.join(map(str, by))}. Each thick curve, from "
        f"{result.curves()[0].name}, should follow the thin one from the group's own data."
    )
    return Picture(partial(plots.survival, result, by=by, only=only, level=level), caption, TALL)


def forest(posterior: Any, level: float, use: Any = None) -> Picture:
    """Return the picture of the groups of a posterior, beside their separate fits if it can be."""
    data, column = posterior.fitted_data(), posterior.groups[0]
    others = {k: v for k, v in (use or typical(posterior.spec, data)).items() if k != column}

    def draw(ax: Any) -> None:
        with cautions.quietly():
            pooled = group_table(posterior, column, level, covariates=others)
            apart = None if others else fit_groups(posterior.family, data, column, level=level)
        plots.forest(pooled, apart, most=_IN_FOREST, ax=ax)

    caption = "B10 by group. Pooling draws a group with few failures towards the others."
    caption += f" For {acceleration.in_words(others)}." * bool(others)
    rows = min(data.covariates[column].nunique(), _IN_FOREST)
    return Picture(draw, caption, 2 + _ROW_HEIGHT * rows)


def _pictures(result: Result, level: float, use: Any) -> list[Picture]:
    def picture(plot: Any, caption: str, **options: Any) -> Picture:
        return Picture(partial(plot, result, **options), caption)

    data, pictures = (
        result.data,
        [forest(result, level, use)] if getattr(result, "groups", ()) else [],
    )
    stressed = any(effect.variables for effect in result.spec.effects)
    if stressed and (use is not None or "arrhenius(" in str(result.formula)):
        captions = {
            plots.stress_paper: "Probability paper by stress level. Each level's points should "
            "follow its line.",
            plots.life_stress: "Life against stress. Outside the tested levels only the formula "
            "speaks.",
        }
        which = f" The model is {result.curves()[0].name}."
        pictures += [
            Picture(partial(plot, result, use, level=level), caption + which, TALL)  # type: ignore[arg-type]
            for plot, caption in captions.items()
        ]
    if data.cohort is not None:
        caption = "Returns by cohort. A point far above its bar is a bad period of production."
        pictures.append(picture(plots.returns, caption, level=level)._replace(height=TALL))
    if data.repair:
        caption = "Repairs of one unit. Where the curve bends upward, they are coming faster."
        pictures.append(picture(plots.mcf, caption, level=level))
    checks = [
        picture(plots.pp, "PP plot. A good fit keeps to the diagonal."),
        picture(plots.qq, "QQ plot. The same check, with more weight on the tails."),
    ]
    if data.repair == "minimal":  # its rows are not lives
        rate = picture(plots.hazard, "Rate of repairs. That of one unit, by age.", level=level)
        return [*pictures, rate, *checks]
    caption = "Survival. The fitted curves should follow the black estimate from the data."
    survival = picture(plots.survival, caption, level=level)
    last = Picture(
        partial(plots.ttt, data),
        "Total time on test. Where the curve bends down the hazard rises; where it bends up, the "
        "hazard falls.",
    )
    if stressed:
        levels = acceleration.conditions(result.spec, data).nunique()
        if levels.min() <= MOST_GROUPS:
            survival = by_group(result, [levels.idxmin()], level)
        caption = "Residuals. Their means should stay near zero; above it, units fail too early."
        last = picture(plots.residuals, caption, covariate=levels.idxmax())
    return [
        *pictures,
        survival,
        picture(plots.weibull_paper, "Weibull paper. Weibull data lie along a straight line."),
        picture(
            plots.hazard, "Hazard. The failure rate of units that are still running.", level=level
        ),
        picture(
            plots.density, "Density. Bars allow for censoring, so their area can be less than 1."
        ),
        *checks,
        last,
    ]


def _footer(seed: int | None) -> str:
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("pymc", "arviz", "numpy", "scipy")
    )
    python, randomness = platform.python_version(), "" if seed is None else f" Seed {seed}."
    return tag("footer", f"pymc_lindley {__version__}, Python {python}, {versions}.{randomness}")


def document(
    result: Result,
    *,
    covariates: Any,
    level: float,
    others: Sequence[Result] = (),
    seed: int | None = None,
    answer: Sequence[str] = (),
    usual: bool = True,
) -> str:
    """Return the page. It opens with `answer`, which is HTML, and then the `usual` figures."""
    data, doubts = result.fitted_data(), [*result.doubts, *omissions(result)]
    conclusion = [text] if (text := verdict(result)) else []
    if not result.has_curve:
        doubts, conclusion = doubts + conclusion, []
    parts = [tag("p", " ".join(doubts), "doubt")] * bool(doubts)
    parts += [*answer, *(_usual_answer(result, level, covariates, doubts) if usual else ())]
    shown = "".join(parts)
    parts += [tag("p", x) for x in (*result.assumptions(), *conclusion) if escape(x) not in shown]
    if result.has_curve and covariates is not None and usual:
        parts += _acceleration(result, level, covariates)
    parts += _effects(result, level) if result.has_curve else []
    parts += [tag("h2", "Data"), *[tag("p", data.source)] * bool(data.source)]
    if data.describe() not in data.source:
        parts.append(tag("p", f"{data.describe()}."))
    if result.has_curve:
        pooled = _POOLED + " Each unit keeps the covariates of its first spell." * data.has_spells
        parts += [tag("h2", "Plots"), *[tag("p", pooled)] * bool(result.formula)]
        pictures = _pictures(result, level, covariates)
        parts.append(markup.figures(p for p in pictures if escape(p.caption) not in shown))
    parts += evidence(result, level)
    for other in others:
        parts += evidence(other, level)
        parts += _usual_answer(other, level, covariates, []) if usual else []
    parts.append(_footer(getattr(result, "seed", seed)))
    return markup.page(result.title, parts)


def write_report(
    result: Result,
    path: str | os.PathLike,
    *,
    covariates: Any = None,
    level: float = 0.95,
    posteriors: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> None:
    """Write one HTML page that needs no other file.

    Parameters
    ----------
    result : Fit, Comparison, Modes or Posterior
        Or what `sample` returned.
    path : path
    covariates : mapping, optional
        With a formula, the conditions of use, such as ``{"celsius": 40}``. By default the lives
        are for typical covariates of the data.
    level : float
    posteriors : mapping of str to Posterior, optional
        Shown beside the result. A comparison brings its own.
    seed : int, optional
        The seed of the sampling, for the record.
    """
    check_level(level)
    others = [as_result(posterior) for posterior in (posteriors or {}).values()]
    how = {"covariates": covariates, "level": level, "others": others, "seed": seed}
    write_whole(path, document(as_result(result), **how))
