"""The self-contained HTML report: a first page that stands alone, then the evidence for it."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from typing import Any

import pandas as pd

from pymc_lindley._version import __version__
from pymc_lindley.answers.result import Result
from pymc_lindley.model import cautions
from pymc_lindley.model.confidence import as_level
from pymc_lindley.report import curves, markup, pictures
from pymc_lindley.report.axes import time_unit
from pymc_lindley.report.evidence import evidence
from pymc_lindley.report.markup import Picture, tag
from pymc_lindley.report.summary import Summary, conclusion, first_figure, of_answers, usual
from pymc_lindley.report.unused import omissions
from pymc_lindley.storage.atomic import write_whole

# The first page has room for this many rows of figures. The rest follow it.
_FIRST_ROWS = 8

# The command line's former names.
verdict, by_group, forest = conclusion, pictures.survival_by, pictures.forest


def _unsaid(sentences: Iterable[str], said: list[str]) -> list[str]:
    """Return the sentences that are not yet part of anything `said`, and add them to that."""
    new = []
    for sentence in sentences:
        if sentence and not any(sentence in other for other in said):
            said.append(sentence)
            new.append(sentence)
    return new


def _usual_title(result: Result) -> str:
    if result.data is not None and result.data.repair:
        return "How often are repairs needed?"
    return "How long do the units last?"


def _about_data(result: Result) -> str:
    if result.data is None:
        return result.title
    text = f"From {result.data.describe()}."
    if unit := time_unit(result.data):
        text += f" Times are in {unit}."
    return text


def _model(result: Result) -> str:
    """Say what the model is, to a reader who has not seen the appendix."""
    if not result.has_curve:
        return ""
    models = result.curves()
    text = f"The model of life is {models[0].name}"
    if len(models) > 1:
        text = f"The figures average {len(models)} models of life, each weighted by its probability"
    if isinstance(formula := result.formula, Mapping):
        named = "; ".join(f"{terms} for {target}" for target, terms in formula.items())
        formula = formula["time"] if list(formula) == ["time"] else named
    return f"{text}, with the formula {formula}." if formula else f"{text}."


def _tables(parts: Iterable[str | pd.DataFrame], level: float) -> list[str]:
    ends = {end: f"{end} {100 * level:g}%" for end in ("lower", "upper")}
    return [
        tag("p", part) if isinstance(part, str) else markup.table(part, headings=ends)
        for part in parts
        if len(part)
    ]


def _split(figures: list[str | pd.DataFrame]) -> tuple[list, list]:
    """Return the figures that fit on the first page, and in full the tables that do not."""
    first: list[str | pd.DataFrame] = []
    later: list[str | pd.DataFrame] = []
    room, introduction = _FIRST_ROWS, []
    for part in figures:
        if isinstance(part, str):
            introduction.append(part)
            continue
        if len(part) <= room:
            first += [*introduction, part]
        else:
            later += [*introduction, part]
            if room == _FIRST_ROWS:
                first += [*introduction, part[:room]]
        room, introduction = max(room - len(part), 0), []
    first += introduction
    if later:
        first.append("More figures follow this page.")
    return first, later


def _first_page(
    result: Result, summary: Summary, title: str, figures: list[str], picture: Picture | None
) -> str:
    said: list[str] = []
    verdicts = _unsaid(summary.verdicts, said)
    doubts = [*result.doubts, *omissions(result), *summary.doubts]
    if not result.has_curve:
        doubts.append(conclusion(result))
    doubts = _unsaid(doubts, said)
    assumed = [f"{_model(result)} {conclusion(result)}".strip()] if result.has_curve else []
    assumed = _unsaid([*assumed, *result.assumptions(), *summary.assumptions], said)
    parts = [tag("h1", title), tag("p", _about_data(result), "about")]
    if verdicts:
        parts.append(markup.element("div", "verdict", [tag("p", text) for text in verdicts]))
    parts += figures
    if doubts:
        listed = [tag("h2", "Reasons for doubt"), markup.bullets(doubts)]
        parts.append(markup.element("div", "doubt", listed))
    if picture is not None:
        parts.append(markup.image(picture))
    if assumed:
        parts += [tag("h2", "What was assumed"), markup.bullets(assumed)]
    source = "" if result.data is None else result.data.source
    parts += markup.notes([" ".join(_unsaid([*summary.method, source], said))])
    return markup.element("section", "first", parts)


def _effects(result: Result, level: float) -> list[str]:
    if not (result.has_curve and curves.has_covariates(result)):
        return []
    try:
        with cautions.quietly():
            table = result.effects(level)
    except ValueError as error:
        return markup.notes([f"There is no table of effects: {error}"])
    notes = [note for note in table.attrs["notes"] if note not in result.doubts]
    method = f"Intervals: {table.attrs['method']}."
    return [tag("h2", "Effects"), *_tables([table], level), *markup.notes([*notes, method])]


def _other_answer(result: Result, level: float, use: Any) -> list[str]:
    """Return the usual figures of a result that is shown beside the one that answers."""
    summary = usual(result, level, use)
    notes = dict.fromkeys([*summary.doubts, *summary.method])
    return [*_tables(summary.figures, level), *markup.notes(notes)]


def _footer(seed: int | None) -> str:
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("pymc", "arviz", "numpy", "scipy")
    )
    text = f"pymc_lindley {__version__}, Python {platform.python_version()}, {versions}."
    return tag("footer", text if seed is None else f"{text} Seed {seed}.")


def document(
    result: Result,
    summary: Summary | None = None,
    *,
    title: str | None = None,
    covariates: Any = None,
    level: float = 0.95,
    side: str = "both",
    others: Sequence[Result] = (),
    seed: int | None = None,
    answer: Sequence[str] = (),
    **former: Any,
) -> str:
    """Return the page. It opens with `summary`, by default the `usual` one."""
    asked = summary is not None or bool(answer)
    summary = summary or (Summary() if answer else usual(result, level, covariates))
    title = title or summary.question or _usual_title(result)
    drawn = list(summary.pictures)
    if not drawn and not answer and curves.has_bounds(result):
        drawn = [pictures.usual(result, level, covariates, side)]
    if not summary.verdicts:
        summary = replace(summary, verdicts=first_figure(summary.figures, level))
    first, later = _split(summary.figures)
    parts = [
        _first_page(
            result, summary, title, [*answer, *_tables(first, level)], next(iter(drawn), None)
        )
    ]
    if later:
        parts += [tag("h2", "More figures"), *_tables(later, level)]
    parts.append(tag("h2", "Appendix: the evidence", "part"))
    for picture in pictures.checks(result, level, covariates) if result.has_curve else ():
        if not picture.kind or picture.kind not in [other.kind for other in drawn]:
            drawn.append(picture)
    if len(drawn) > 1:
        parts.append(markup.figures(drawn[1:]))
    parts += _effects(result, level) + evidence(result, level)
    for other in others:
        parts += evidence(other, level)
        if not asked:
            parts += _other_answer(other, level, covariates)
    parts.append(_footer(getattr(result, "seed", seed)))
    return markup.page(title, parts)


def write_report(
    result: Result,
    path: str | os.PathLike,
    *,
    title: str | None = None,
    answers: Mapping[str, Any] | Sequence[Any] | None = None,
    picture: Callable[..., Any] | None = None,
    covariates: Any = None,
    level: float = 0.95,
    posteriors: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> None:
    """Write one HTML file that needs no other, and whose first printed page stands alone.

    That page has the answer, the doubts, one picture and the assumptions. The ranking, the
    estimates and the checks of fit follow.

    Parameters
    ----------
    result : any result
        Or what `sample` returned.
    path : path
    title : str, optional
    answers : sequence or mapping, optional
        What to lead with, in place of B10 and the median life: sentences of your own, and what
        ``predict``, ``forecast``, ``contrast``, ``replacement`` or ``demonstrates`` returned. The
        keys of a mapping introduce its tables.
    picture : callable, optional
        Draws the first page's picture when called with ``ax=``. By default that is the
        probability plot, or the repairs of a log.
    covariates : mapping, optional
        With a formula, the conditions of use, such as ``{"celsius": 40}``. By default the lives
        are for typical covariates of the data.
    level : float
    posteriors : mapping of str to Posterior, optional
        Shown beside the result. A comparison brings its own.
    seed : int, optional
        The seed of the sampling, for the record.
    """
    level = as_level(level)
    result = curves.as_result(result)
    summary = None if answers is None else of_answers(answers)
    if picture is not None:
        summary = summary or usual(result, level, covariates)
        summary.pictures.insert(0, Picture(picture, ""))
    others = [curves.as_result(posterior) for posterior in (posteriors or {}).values()]
    how = {"covariates": covariates, "level": level, "others": others, "seed": seed}
    write_whole(path, document(result, summary, title=title, **how))
