"""What a report's first page says, as plain text and tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.result import Result
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.printing import figure
from pymc_lindley.report import curves
from pymc_lindley.report.axes import time_label, time_unit
from pymc_lindley.report.markup import Picture


@dataclass
class Summary:
    """The answer to what was asked.

    Attributes
    ----------
    question : str
        The title, unless the user gives one.
    verdicts : list of str
        The sentences that are the answer.
    figures : list of str or DataFrame
        Tables, each after any line that introduces it.
    doubts, assumptions, method : list of str
        The page adds those of the model, and says nothing twice.
    pictures : list of Picture
        The first goes on the first page.
    """

    question: str = ""
    verdicts: list[str] = field(default_factory=list)
    figures: list[str | pd.DataFrame] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)

    def take_notes(self, notes: Iterable[str]) -> None:
        """File each note as a doubt or as a remark on the method."""
        for note in map(cautions.as_note, notes):
            (self.doubts if note.doubt else self.method).append(note)

    def add(self, table: pd.DataFrame, heading: str = "") -> None:
        """Take in what a question returned, with its notes and its method."""
        about = table.attrs
        if "verdict" in about:
            self.verdicts.append(about["verdict"])
        if "assumptions" in about:
            self.assumptions.append(about["assumptions"])
        self.take_notes(about.get("notes", ()))
        if "method" in about:
            self.method.append(f"Intervals: {about['method']}.")
        if any(marks := about.get("extrapolated", ())):
            table = table.assign(**{"": np.where(marks, "extrapolated", "")})
        self.figures += [heading, table]


def conclusion(result: Result) -> str:
    """Return the part of the result's conclusion that its doubts and assumptions do not say."""
    text = result.conclusion()
    for said in (*result.doubts, *result.assumptions()):
        text = text.replace(said, "")
    return text.strip()


def _age(value: float, unit: str) -> str:
    return f"{figure(value)} {unit}".strip()


def _b10_sentence(row: pd.Series, level: float, unit: str) -> str:
    estimate, lower, upper = row[["estimate", "lower", "upper"]]
    confidence = f"{100 * level:g}%"
    if not np.isfinite(estimate):
        if not lower > 0:
            return "The data do not show by what age 10% of the units fail."
        return f"B10, the age by which 10% fail, is at least {_age(lower, unit)}."
    if upper == np.inf:
        interval = f"{confidence} interval from {figure(lower)}, with no upper limit"
    else:
        interval = f"{confidence} interval {figure(lower)} to {figure(upper)}"
    return f"B10, the age by which 10% of the units fail, is {_age(estimate, unit)} ({interval})."


def _add_lives(summary: Summary, result: Result, level: float, use: Any) -> None:
    try:
        lives = result.lives(level, use)
    except ValueError:
        if result.has_curve:
            raise
        return  # the conclusion says why; with no failures there may still be bounds
    sentence = _b10_sentence(lives.table.iloc[0], level, time_unit(result.data))
    summary.verdicts.append(f"{sentence} {lives.conditions}".strip())
    summary.figures.append(lives.shown().rename(lambda name: time_label(result.data, name)))
    summary.take_notes(lives.table.attrs["notes"])
    summary.method += [f"Intervals: {lives.table.attrs['method']}.", lives.remark]


def _add_repairs(summary: Summary, result: Result, level: float, use: Any) -> None:
    found = result.repairs(level=level, covariates=use)
    said, table, _ = found.sections()
    *trend, kind = str(said).splitlines()
    summary.verdicts += trend
    summary.figures.append(table)
    (summary.assumptions if found.favoured in (None, found.kind) else summary.doubts).append(kind)
    summary.method += found.notes


def _add_acceleration(summary: Summary, result: Result, level: float, use: Any) -> None:
    tested = acceleration.conditions(curves.spec_of(result), result.data).drop_duplicates()
    if len(tested) > acceleration.MOST_LEVELS:
        return
    try:
        table = result.acceleration_factor(use, level=level)
    except ValueError as error:
        summary.method.append(f"There is no acceleration factor: {error}")
        return
    levels = table.index.to_frame().to_dict("records")
    names = [f"Acceleration factor at {acceleration.in_words(row)}" for row in levels]
    summary.add(table.set_axis(names))
    summary.method.append("An acceleration factor is how many times longer a unit lasts in use.")


def usual(result: Result, level: float, use: Any) -> Summary:
    """Answer what is asked of any data: the repairs to expect, or B10 and the median life."""
    summary, repair = Summary(), None if result.data is None else result.data.repair
    with cautions.quietly():
        if repair and result.has_curve:
            _add_repairs(summary, result, level, use)
        if repair != "minimal":
            _add_lives(summary, result, level, use)
        if use is not None and result.has_curve and curves.has_covariates(result):
            _add_acceleration(summary, result, level, use)
    return summary


def of_answers(answers: Mapping[str, Any] | Sequence[Any]) -> Summary:
    """Gather what the user's own questions returned, each under its heading if it has one."""
    summary = Summary()
    pairs = answers.items() if isinstance(answers, Mapping) else [("", one) for one in answers]
    for heading, answer in pairs:
        if isinstance(answer, pd.DataFrame):
            summary.add(answer, str(heading))
        elif isinstance(answer, str):
            summary.verdicts.append(answer)
        elif hasattr(answer, "verdict"):
            summary.verdicts.append(answer.verdict)
            summary.take_notes(getattr(answer, "notes", ()))
        else:
            raise TypeError(
                "answers holds sentences, and what predict, forecast, contrast, replacement or "
                f"demonstrates returned; got {type(answer).__name__}."
            )
    return summary
