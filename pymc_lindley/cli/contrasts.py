"""``--versus``: whether one set of conditions is better than another, in a sentence."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from pymc_lindley.cli.answers import Answers
from pymc_lindley.cli.conditions import Pairs
from pymc_lindley.cli.values import numbers
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.report import grouped, page, plots
from pymc_lindley.report.markup import TALL, Picture

# A manager's figure has two digits, or up to this many if it would round to no difference.
_MOST_DIGITS = 4


class Asked(NamedTuple):
    """A quantity to compare, what a sentence calls it, and how it is greater."""

    quantity: str
    at: float | None
    name: str
    greater: str = "as long"

    @property
    def kind(self) -> str:
        """A share is compared by its difference, and all else by a ratio."""
        return "difference" if self.quantity == "survival" else "ratio"


def _asked(options: Namespace, data: Any) -> list[Asked]:
    ages, percents, limits = (numbers(vars(options).get(key)) for key in ("at", "life", "mean"))
    found = [Asked("restricted_mean", age, f"the mean life up to {age:g}") for age in limits]
    found += [Asked("mean", None, "the mean life")] * (vars(options).get("mean") == [])
    usual = not (ages or percents or found)
    if data.repair == "minimal":
        ages = [cautions.Ages.of(data).oldest] if usual else ages
        name = "the number of repairs by age {:g}".format
        found += [Asked("cumulative_hazard", age, name(age), "as high") for age in ages]
    else:
        percents = [10] if usual else percents
        found += [Asked("survival", age, f"the share surviving {age:g}") for age in ages]
    return [
        Asked("quantile", p / 100, "the median life" if p == 50 else f"B{p:g}") for p in percents
    ] + found


def _rounded(value: float, neutral: float) -> str:
    for digits in range(2, _MOST_DIGITS + 1):
        if (shown := float(f"{value:.{digits}g}")) != neutral:
            break
    return f"{shown:#.{digits}g}" if abs(shown) < 10 else f"{shown:g}"


def _sentence(asked: Asked, row: pd.Series, pair: list[str], level: float, side: str) -> str:
    """Say what one row of a contrast shows."""
    neutral, scale = (1, 1) if asked.kind == "ratio" else (0, 100)
    subject = asked.name[0].upper() + asked.name[1:]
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
    unclear = row["lower"] <= neutral <= row["upper"]
    return text + ", so the data do not show which is better" * bool(unclear) + "."


def versus(options: Namespace, answers: Answers, pairs: Pairs) -> None:
    """Add the contrast of each pair of conditions, and the picture of the groups."""
    model = answers.model
    for first, second in pairs:
        apart = [name for name in first if first[name] != second[name]]
        names = [
            in_words({k: side[k] for k in apart}).replace(" = ", " ") for side in (first, second)
        ]
        shared = {name: value for name, value in first.items() if name not in apart}
        pair = [names[0], names[1] + f", at {in_words(shared)}" * bool(shared)]
        for asked in _asked(options, model.data):
            about = asked.quantity, asked.at, first, second, asked.kind
            how = {"given": answers.given, "seed": answers.seed}
            table = answers.ask("Comparing the conditions", model.contrast, *about, **how)
            row = table.iloc[0]
            answers.headlines.append(_sentence(asked, row, pair, answers.level, answers.side))
            columns = {"quantity": f"{asked.quantity}_{asked.kind}", "at": asked.at}
            columns |= {"given": answers.given, "condition": in_words(first)}
            columns |= {"versus": in_words(second), "probability": row.get("prob_greater")}
            label = f"{asked.kind.capitalize()} of {asked.name}, {' versus '.join(names)}"
            answers.add(table, [label], **columns)
    if pairs:
        answers.pictures.append(_picture(answers, pairs))


def _picture(answers: Answers, pairs: Pairs) -> Picture:
    """Return the curves of the groups or, for a measured covariate, life against it."""
    model, (first, second) = answers.model, pairs[0]
    by = [name for name in first if first[name] != second[name]]
    if model.data.covariates.groupby(by, observed=True).ngroups <= grouped.MOST_GROUPS:
        return page.by_group(model, by, answers.level)
    if model.data.covariates[by[0]].dtype.kind not in "fiu" or not model.spec.effects[0].variables:
        named = [tuple(side[name] for name in by) for pair in pairs for side in pair]
        return page.by_group(model, by, answers.level, [x if by[1:] else x[0] for x in named])
    use = first if answers.use else None
    draw = partial(plots.life_stress, model, use, stress=by[0], level=answers.level)
    return Picture(draw, f"Life against {by[0]}. The lines are the model's.", TALL)
