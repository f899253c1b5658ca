"""``--versus``: whether one set of conditions is better than another, in a sentence."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.contrast import allowing_for_shapes
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.result import Result, inference_of
from pymc_lindley.cli.conditions import Pairs
from pymc_lindley.cli.options import Options
from pymc_lindley.cli.questions import life
from pymc_lindley.cli.questions.reply import Asking, Reply, quietly
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.report import pictures

# A manager's figure has two digits, or up to this many if it would round to no difference.
_MOST_DIGITS = 4


class Asked(NamedTuple):
    """A quantity to compare, its name, the unit of an age that ends it, and how it is greater."""

    quantity: str
    at: float | None
    name: str
    unit: str = ""
    greater: str = "as long"

    @property
    def kind(self) -> str:
        """A share is compared by its difference, and all else by a ratio."""
        return "difference" if self.quantity == "survival" else "ratio"


def _asked(options: Options, data: pml.Lifetimes) -> list[Asked]:
    ages, percents, unit = options.at, options.life, data.time_unit
    if not options.about_life and data.repair == "minimal":
        ages = [cautions.Ages.of(data).oldest]
    elif not options.about_life:
        percents = [10]
    found = [
        Asked("quantile", p / 100, "the median life" if p == 50 else f"B{p:g}") for p in percents
    ]
    if options.mean == []:
        found.append(Asked("mean", None, "the mean life"))
    for age in options.mean or ():
        found.append(Asked("restricted_mean", age, f"the mean life up to {age:g}", unit))
    for age in ages:
        if data.repair == "minimal":
            name = f"the number of repairs by age {age:g}"
            found.append(Asked("cumulative_hazard", age, name, unit, "as high"))
        else:
            found.append(Asked("survival", age, f"the share surviving {age:g}", unit))
    return found


def _rounded(value: float, neutral: float) -> str:
    for digits in range(2, _MOST_DIGITS + 1):
        if (shown := float(f"{value:.{digits}g}")) != neutral:
            break
    return f"{shown:#.{digits}g}" if abs(shown) < 10 else f"{shown:g}"


def _sentence(asked: Asked, row: pd.Series, pair: list[str], level: float, side: str) -> str:
    """Say what one row of a contrast shows."""
    neutral, scale = (1, 1) if asked.kind == "ratio" else (0, 100)
    subject = f"{asked.name[0].upper()}{asked.name[1:]} {asked.unit}".strip()
    if row[["estimate", "lower", "upper"]].isna().any():
        return f"{subject} cannot be compared between {pair[0]} and {pair[1]}."
    sign = -1 if not neutral and row["estimate"] < 0 and side == "both" else 1
    low, high = sorted(sign * scale * row[end] for end in ("lower", "upper"))
    value, low, high = (_rounded(x, neutral) for x in (sign * scale * row["estimate"], low, high))
    how = f"{value} times {asked.greater} with {pair[0]} as with {pair[1]}"
    if not neutral:
        way = "higher" if sign > 0 else "lower"
        how = f"{value} percentage points {way} with {pair[0]} than with {pair[1]}"
    ends = {"both": f"interval {low} to {high}", "lower": f"lower bound {low}"}
    text = f"{subject} is {how} ({100 * level:g}% {ends.get(side, f'upper bound {high}')})"
    if row["lower"] <= neutral <= row["upper"]:
        text += ", so the data do not show which is better"
    return text + "."


def _names(first: dict, second: dict) -> list[str]:
    """Name two sets of conditions by what tells them apart."""
    apart = [name for name in first if first[name] != second[name]]
    return [in_words({k: side[k] for k in apart}).replace(" = ", " ") for side in (first, second)]


def _contrast(asking: Asking, asked: Asked, first: dict, second: dict) -> Reply:
    options = asking.options
    names = _names(first, second)
    about = asked.quantity, asked.at, first, second, asked.kind
    how = {"given": options.given, "side": options.side, "seed": asking.seed}
    table = asking.ask("Comparing the conditions", asking.result.contrast, *about, **how)
    row = table.iloc[0]
    reply = asking.reply(
        table,
        [f"{asked.kind.capitalize()} of {asked.name}, {' versus '.join(names)}"],
        quantity=f"{asked.quantity}_{asked.kind}",
        at=asked.at,
        given=options.given,
        condition=in_words(first),
        versus=in_words(second),
        probability=row.get("prob_greater"),
    )
    if shared := {name: value for name, value in first.items() if value == second[name]}:
        names[1] += f", at {in_words(shared)}"
    return reply._replace(verdicts=[_sentence(asked, row, names, options.level, options.side)])


class _Refitted(Result):
    """The model that allows for the groups' own shapes, as a result that can be asked."""

    def __init__(self, inference: Inference) -> None:
        self._refitted, self.data = inference, inference.data

    @property
    def _inference(self) -> Inference:
        return self._refitted


def _title(pairs: Pairs) -> str:
    first, second = _names(*pairs[0])
    if len(pairs) > 1:
        return f"How do the others compare with {second}?"
    return f"Does {first} last longer than {second}?"


def versus(asking: Asking, pairs: Pairs, *, each: bool = False) -> Iterator[Reply]:
    """Ask for the contrast of each pair of conditions and, if told to, the figures under `each`.

    If the groups differ in shape, all of it comes from one refit that allows for that.
    """
    if not pairs:
        return
    inference, options = inference_of(asking.result), asking.options
    allowing, notes = quietly("Comparing the conditions", allowing_for_shapes, inference, *pairs[0])
    if allowing is not None and allowing is not inference:
        asking = asking._replace(result=_Refitted(allowing))
    for first, second in pairs:
        for asked in _asked(options, asking.result.data):
            yield _contrast(asking, asked, first, second).noting(notes)
    if each and allowing is not None:  # they would give away a contrast that is withheld
        sides = [side for sides in zip(*pairs, strict=True) for side in sides]
        yield from (reply.noting(notes) for reply in life.under_each(asking, sides))
    picture = pictures.versus(asking.result, pairs, options.level, asking.use)
    yield Reply(picture=picture, question=_title(pairs))
