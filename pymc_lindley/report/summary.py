"""What a report's first page says, as plain text and tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.decisions.requirement import Demonstration
from pymc_lindley.answers.effects import rows_of
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.answers.system import System
from pymc_lindley.frequentist.groups import LIFE, unsound
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.grouped.joining import notes_by_group
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.printing import figure, in_time_unit, percent, sections_of
from pymc_lindley.report import curves, pictures
from pymc_lindley.report.markup import Picture, label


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
    has_every_doubt : bool
        Whether `doubts` already has those of the model that bear on these figures.
    """

    question: str = ""
    verdicts: list[str] = field(default_factory=list)
    figures: list[str | pd.DataFrame] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    has_every_doubt: bool = False

    def take_notes(self, notes: Iterable[str]) -> None:
        """File each note as a doubt or as a remark on the method."""
        for note in map(cautions.as_note, notes):
            (self.doubts if note.doubt else self.method).append(note)

    def add(self, table: pd.DataFrame, heading: str = "") -> None:
        """Take in what a question returned, with its notes and its method."""
        about = table.attrs
        if "verdict" in about:
            self.verdicts.append(about["verdict"])
        if about.get("assumptions"):
            self.assumptions.append(about["assumptions"])
        self.take_notes(about.get("notes", ()))
        if "method" in about:
            self.method.append(f"Intervals: {about['method']}.")
        if any(marks := about.get("extrapolated", ())):
            table = table.assign(**{"": np.where(marks, "extrapolated", "")})
        self.figures += [heading, table]


def _count(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def in_a_sentence(row: pd.Series, level: float, measure: str = "", unit: str = "") -> str:
    """Write a figure with its interval, as in ``4.1% (95% interval 2.2% to 7.5%)``."""
    write = {"share": percent, "count": _count}.get(measure, figure)
    value, lower, upper = (row.get(name, np.nan) for name in ("estimate", "lower", "upper"))
    if np.isnan(lower) and np.isnan(upper):
        return f"{write(value)} {unit}".strip()
    if np.isnan(upper) or np.isnan(lower):  # the table has only the end that was asked for
        bound = f"at least {write(lower)}" if np.isnan(upper) else f"at most {write(upper)}"
        ends = f"{bound}, with {100 * level:g}% confidence"
    elif upper == np.inf:
        ends = f"{100 * level:g}% interval from {write(lower)}, with no upper limit"
    else:
        ends = f"{100 * level:g}% interval {write(lower)} to {write(upper)}"
    return f"{write(value)} {unit}".strip() + f" ({ends})" if np.isfinite(value) else ends


def first_figure(figures: Sequence[str | pd.DataFrame], level: float) -> list[str]:
    """Say the first of the figures in a sentence, for an answer that has no verdict."""
    introduction = ""
    for part in figures:
        if isinstance(part, str):
            introduction = part.rstrip(":")
        elif "estimate" in part and len(part):
            if part["estimate"].dtype.kind != "f" or not isinstance(part.index[0], str):
                break  # the row has no name that a sentence could use
            measure = next(iter(part.attrs.get("measure", ())), "")
            said = f"{part.index[0]}: {in_a_sentence(part.iloc[0], level, measure)}."
            return [said, f"{introduction}."] if introduction else [said]
    return []


def conclusion(result: Result | Groups) -> str:
    """Return the part of the result's conclusion that its doubts and assumptions do not say."""
    text = result.conclusion()
    for said in (*result.doubts, *result.assumptions()):
        text = text.replace(said, "")
    return text.strip()


def _b10_sentence(row: pd.Series, level: float, unit: str) -> str:
    b10 = "B10, the age by which 10% of the units fail, is"
    if np.isfinite(row["estimate"]):
        return f"{b10} {in_a_sentence(row, level, unit=unit)}."
    if not row["lower"] > 0:
        return "The data do not show by what age 10% of the units fail."
    least = f"{figure(row['lower'])} {unit}".strip()
    return f"{b10} at least {least}. The data give only this bound."


def _survivors_sentence(result: Result, level: float, use: Any) -> str:
    """Say what a test with no failures shows at the age that it reached."""
    oldest = cautions.Ages.of(result.data).oldest
    least = result.predict("survival", oldest, level, covariates=use, side="lower")["lower"].item()
    age = f"{oldest:g} {result.data.time_unit}".strip()
    return f"With {100 * level:g}% confidence, at least {percent(least)} of units survive {age}."


def _add_lives(summary: Summary, result: Result, level: float, use: Any) -> None:
    try:
        lives = result.lives(level, use)
    except ValueError:
        if result.has_curve:
            raise
        return  # the conclusion says why; with no failures there may still be bounds
    unit = curves.unit_of(result)
    sentence = _b10_sentence(lives.table.iloc[0], level, unit)
    if not result.has_curve:
        summary.verdicts.append(_survivors_sentence(result, level, use))
    summary.verdicts += filter(None, [sentence, lives.conditions])
    if use:
        summary.question = f"How long do the units last at {acceleration.in_words(use)}?"
    summary.figures.append(in_time_unit(lives.shown(), unit))
    summary.take_notes(lives.table.attrs["notes"])
    summary.method += [f"Intervals: {lives.table.attrs['method']}.", lives.remark]


def _add_repairs(summary: Summary, result: Result, level: float, use: Any) -> None:
    found = result.repairs(level=level, covariates=use)
    said, table, _ = sections_of(found)
    *trend, kind = str(said).splitlines()
    unit, age = result.data.time_unit, found.between.index[0]
    when = f"At age {age:g}, the oldest in the log, a unit" if found.kind == "minimal" else "A unit"
    spacing = in_a_sentence(found.between.iloc[0], level, unit=unit)
    summary.verdicts += [*trend, f"{when} runs on average {spacing} between repairs."]
    summary.figures.append(table)
    (summary.assumptions if found.favoured in (None, found.kind) else summary.doubts).append(kind)
    if curves.has_covariates(inference := inference_of(result)):
        summary.verdicts.append(f"For {acceleration.in_words(use or inference.typical())}.")
    summary.take_notes(found.between.attrs["notes"])
    summary.method.append(f"Intervals: {found.between.attrs['method']}.")


def effects_by_name(result: Result, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the activation energies and power laws' exponents, and then the other effects."""
    spec, table = inference_of(result).spec, result.effects(level)
    laws = {law.coefficient: law for law in acceleration.life_stress_laws(spec)}
    if not laws:
        return table[:0], table
    own = [laws.get(row.name) for row in rows_of(spec)]
    named, is_named = [law for law in own if law], np.array([law is not None for law in own])
    # Each is a multiple of its coefficient, which is the logarithm of the time ratio.
    with np.errstate(divide="ignore"):
        logs = np.log(table.loc[is_named, ["estimate", "lower", "upper"]])
    constants = logs.mul([law.factor for law in named], axis=0).rename_axis(columns=None)
    constants.attrs = {"method": table.attrs["method"]}
    return constants.set_axis([law.label for law in named]), table[~is_named]


def _add_acceleration(summary: Summary, result: Result, level: float, use: Any) -> None:
    """Add the constants of an accelerated test, and the factor of each level over the `use`."""
    found = []
    if acceleration.life_stress_laws(inference_of(result).spec):
        found.append(effects_by_name(result, level)[0])
    if use and len(levels := acceleration.other_levels(result.data, use)):
        try:
            factors = result.acceleration_factor(use, levels, level=level)
        except ValueError as error:
            summary.method.append(f"There is no acceleration factor: {error}")
        else:
            rows = map(acceleration.in_words, levels.to_dict("records"))
            found.append(factors.set_axis([f"Acceleration factor at {row}" for row in rows]))
            summary.method.append(
                "An acceleration factor is how many times longer a unit lasts in use."
            )
    for table in found:
        summary.add(table)


def _add_groups(summary: Summary, groups: Groups, level: float, use: Any) -> None:
    table = groups.summary(level, use).sort_values("b10", kind="stable")
    lives = table[LIFE].set_axis(["estimate", "lower", "upper"], axis=1)
    unit, (worst, *others) = curves.unit_of(groups), map(label, table.index)
    summary.question = f"Which {label(tuple(groups.by))} has the shortest life?"
    if np.isfinite(lives["estimate"].iloc[0]):
        life = in_a_sentence(lives.iloc[0], level, unit=unit)
        fail = "need a first repair" if groups.data.repair == "minimal" else "fail"
        summary.verdicts.append(
            f"B10, the age by which 10% of the units {fail}, is shortest for {worst}: {life}."
        )
        if others and lives["lower"].iloc[1] <= lives["upper"].iloc[0]:
            summary.verdicts.append(f"Its interval overlaps that of the next, {others[0]}.")
    if groups.formula:
        at = acceleration.in_words(use) if use else "the conditions that are typical of the data"
        summary.verdicts.append(f"The groups are compared at {at}.")
    shown = lives.join(table[["units", "failures"]])
    if table["caution"].any():
        shown["caution"] = table["caution"]
    heading = f"B10 in {unit}" if unit else "B10"
    summary.figures.append(shown.rename_axis(columns=heading))
    summary.take_notes([*notes_by_group(unsound(table).items(), len(table)), *table.attrs["notes"]])
    summary.method.append(f"Intervals: {'; '.join(filter(None, table['method'].unique()))}.")


def _add_parts(summary: Summary, result: System, level: float, use: Any) -> None:
    use = use or inference_of(result).typical() or None
    if len(ranks := result.importance(level=level, covariates=use)) > 1:
        summary.add(ranks, "Each part's share of those failures:")


def usual(result: Any, level: float, use: Any) -> Summary:
    """Answer what is asked of any data: the repairs to expect, or B10 and the median life."""
    summary, repair = Summary(), None if result.data is None else result.data.repair
    with cautions.quietly():
        if groups := curves.as_groups(result, use):
            _add_groups(summary, groups, level, use)
            return summary
        if repair and result.has_curve:
            _add_repairs(summary, result, level, use)
        if repair != "minimal":
            _add_lives(summary, result, level, use)
        if isinstance(result, System) and result.has_curve:
            _add_parts(summary, result, level, use)
        elif curves.has_covariates(inference_of(result)):
            _add_acceleration(summary, result, level, use)
    return summary


def of_answers(result: Any, answers: Any, use: Any) -> Summary:
    """Gather what the user's own questions returned, each under its heading if it has one."""
    summary = Summary()
    if isinstance(answers, pd.DataFrame | str | Demonstration):
        answers = [answers]
    pairs = answers.items() if isinstance(answers, Mapping) else [("", one) for one in answers]
    for heading, answer in pairs:
        if isinstance(answer, pd.DataFrame):
            summary.add(answer, str(heading))
            if "running" in answer.attrs and "by_period" in answer.attrs and len(answer) > 1:
                summary.pictures.append(pictures.forecast(answer))
        elif isinstance(answer, str):
            summary.verdicts.append(answer)
        elif isinstance(answer, Demonstration):
            summary.verdicts.append(answer.verdict)
            summary.take_notes(answer.notes)
            summary.method.append(f"One-sided bounds: {answer.method}.")
            summary.pictures.append(pictures.demonstration(result, answer, use))
        else:
            raise TypeError(
                "answers holds sentences, and what predict, forecast, contrast, replacement or "
                f"demonstrates returned; got {type(answer).__name__}."
            )
    return summary
