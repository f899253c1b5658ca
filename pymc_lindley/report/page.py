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
from pymc_lindley.answers.contrast import UNEQUAL_SHAPES
from pymc_lindley.answers.parts import OfParts
from pymc_lindley.answers.result import Result
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import as_rows
from pymc_lindley.model.confidence import as_level
from pymc_lindley.model.printing import reworded
from pymc_lindley.report import curves, markup, pictures
from pymc_lindley.report.evidence import evidence
from pymc_lindley.report.markup import Picture, tag
from pymc_lindley.report.summary import (
    Summary,
    conclusion,
    effects_by_name,
    first_figure,
    of_answers,
    usual,
)
from pymc_lindley.report.unused import omissions
from pymc_lindley.storage.atomic import write_whole

# The first page has room for this many rows of figures. The rest follow it.
_FIRST_ROWS = 8
# The codes of the assumptions that only a statistician would ask about.
_SMALL_PRINT = ("left out", "recorded", "meaning")


def _unsaid(sentences: Iterable[str], said: list[str]) -> list[str]:
    """Return the sentences that are not yet part of anything `said`, and add them to that."""
    new = []
    for sentence in sentences:
        if sentence and not any(sentence in other for other in said):
            said.append(sentence)
            new.append(sentence)
    return new


def _code(note: str) -> str:
    return cautions.as_note(note).code


def _usual_title(result: Any) -> str:
    if result.data is None:
        return "How long does it last?"
    return "How often are repairs needed?" if result.data.repair else "How long do the units last?"


def _about_data(result: Any) -> str:
    data = result.data
    if data is None:
        text = f"{result.title}."
    elif data.n == 1 or data.repair or data.cohort is not None or data.paths is not None:
        text = f"From {data.describe()}."
    else:
        failed = {0: "none", data.n: "all"}.get(data.failures, f"{data.failures:,.10g}")
        text = f"From {data.n:,.10g} units, of which {failed} failed."
    if unit := curves.unit_of(result):
        text += f" Times are in {unit}."
    return text


def _model(result: Any) -> str:
    """Say what the model is, to a reader who has not seen the appendix."""
    if isinstance(result, Groups):
        return f"{result.title}."
    inference = curves.as_inference(result)
    if isinstance(inference, OfParts):
        names = [f"{part.curves()[0].name} for {name}" for name, part in inference.parts.items()]
        return f"The models of life, or the likeliest of them: {'; '.join(names)}."
    first, *others = inference.curves()
    # The conclusion of an average says that it is one.
    text = "" if others else f"The model of life is {first.name}. "
    if getattr(result, "method", "ml") != "ml":
        text = f"{result.title}. "  # which names the estimator
    if formulas := inference.spec.formula:
        named = "; ".join(f"{terms} for {target}" for target, terms in formulas.items())
        text += f"The formula is {formulas['time'] if list(formulas) == ['time'] else named}."
    return text.strip()


def _caveats(result: Any, summary: Summary) -> tuple[list[str], list[str]]:
    """Return the doubts and the assumptions, of the result and then of the figures."""
    doubts = list(summary.doubts)
    if not summary.has_every_doubt:
        doubts = [*result.doubts, *omissions(result), *doubts]
    assumed = [*result.assumptions(), *summary.assumptions]
    if any(_code(note) == "own shapes" for note in doubts):
        # The contrast was made with another model, which has already taken the advice.
        doubts = [note for note in doubts if _code(note) != UNEQUAL_SHAPES]
        assumed.append(
            "Each group has a shape and a scale of its own. The appendix is about the models that "
            "were tried first, with one shape for all."
        )
    elif isinstance(result, Groups) or result.has_curve:
        assumed.insert(0, f"{_model(result)} {conclusion(result)}".strip())
    else:
        doubts.insert(0, conclusion(result))
    return doubts, assumed


def _tables(parts: Iterable[str | pd.DataFrame], level: float) -> list[str]:
    """Return figures as HTML. Tables that follow each other and begin alike become one."""
    ends = {end: f"{end} {100 * level:g}%" for end in ("lower", "upper")}
    found: list[Any] = []
    for part in filter(len, parts):
        if isinstance(part, str):
            found.append(part)
            continue
        text = markup.as_text(part).rename(columns=ends)
        last = found[-1] if found else ""
        if not isinstance(last, str) and last.columns[:3].identical(text.columns[:3]):
            found[-1] = pd.concat([last, text]).fillna("")
        else:
            found.append(text)
    return [tag("p", part) if isinstance(part, str) else markup.table(part) for part in found]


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
    result: Any, summary: Summary, title: str, figures: list[str], picture: Picture | None
) -> str:
    said: list[str] = []
    verdicts = _unsaid(summary.verdicts, said)
    doubts, assumed = _caveats(result, summary)
    details = [note for note in assumed if _code(note) in _SMALL_PRINT]
    doubts = _unsaid(doubts, said)
    assumed = _unsaid([note for note in assumed if note not in details], said)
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
    if result.data is not None:
        source = result.data.source
        for sentence in said:  # the reader's caveats, which the result may have repeated
            source = source.replace(sentence, "")
        details += [source.strip(), f"{result.data.describe()}."]
    parts += markup.notes([" ".join(_unsaid([*summary.method, *details], said))])
    return markup.element("section", "first", parts)


def _effects(result: Any, level: float) -> list[str]:
    """Return the table of a formula's coefficients, by the names that the trade has for them."""
    if isinstance(result, Groups) or result.data is None:
        return []
    if not curves.has_covariates(curves.as_inference(result)):
        return []
    try:
        with cautions.quietly():
            constants, ratios = effects_by_name(result, level)
    except ValueError as error:
        return markup.notes([f"There is no table of effects: {error}"])
    notes = list(ratios.attrs["notes"]) if len(ratios) else []
    notes.append(f"Intervals: {ratios.attrs['method']}.")
    shown = reworded([constants, ratios], curves.in_plain_words(result))
    return [tag("h2", "Effects"), *_tables(shown, level), *markup.notes([" ".join(notes)])]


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


def _pictures(result: Any, summary: Summary, level: float, use: Any, side: str) -> list[Picture]:
    """Return the picture of the question, and then the others, each kind once."""
    if not (isinstance(result, Groups) or result.has_curve or summary.verdicts):
        return summary.pictures
    found = summary.pictures[:] or [pictures.usual(result, level, use, side)]
    for picture in pictures.checks(result, level, use):
        if not picture.kind or picture.kind not in [other.kind for other in found]:
            found.append(picture)
    return found


def document(
    result: Any,
    summary: Summary | None = None,
    *,
    title: str | None = None,
    covariates: Any = None,
    level: float = 0.95,
    side: str = "both",
    others: Sequence[Result] = (),
    seed: int | None = None,
) -> str:
    """Return the page. It opens with `summary`, by default the `usual` one."""
    asked = summary is not None
    summary = summary or usual(result, level, covariates)
    if not summary.verdicts:
        summary = replace(summary, verdicts=first_figure(summary.figures, level))
    title = title or summary.question or _usual_title(result)
    drawn, (first, later) = (
        _pictures(result, summary, level, covariates, side),
        _split(summary.figures),
    )
    parts = [_first_page(result, summary, title, _tables(first, level), next(iter(drawn), None))]
    if later:
        parts += [tag("h2", "More figures"), *_tables(later, level)]
    appendix = [markup.figures(drawn[1:])] if len(drawn) > 1 else []
    appendix += _effects(result, level) + evidence(result, level)
    for other in others:
        appendix += evidence(other, level)
        if not asked:
            appendix += _other_answer(other, level, covariates)
    if appendix:
        parts += [tag("h2", "Appendix: the evidence", "part"), *appendix]
    parts.append(_footer(getattr(result, "seed", seed)))
    return markup.page(title, parts)


def write_report(
    result: Any,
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
        picture of a forecast or a requirement among the `answers`, or else the probability plot.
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
    if isinstance(covariates, pd.DataFrame | pd.Series):
        (covariates,) = as_rows(covariates).to_dict("records")
    result = result if isinstance(result, Groups) else curves.as_result(result)
    summary = None if answers is None else of_answers(result, answers, covariates)
    if picture is not None:
        summary = summary or usual(result, level, covariates)
        summary.pictures.insert(0, Picture(picture, ""))
    others = [curves.as_result(posterior) for posterior in (posteriors or {}).values()]
    how = {"covariates": covariates, "level": level, "others": others, "seed": seed}
    write_whole(path, document(result, summary, title=title, **how))
