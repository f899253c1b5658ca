"""The questions that the flags of ``predict`` ask."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley.answers.lives import typical
from pymc_lindley.cli import contrasts, models, reading
from pymc_lindley.cli.answers import USUAL_LIVES, Answers
from pymc_lindley.cli.conditions import Pairs
from pymc_lindley.cli.progress import step
from pymc_lindley.cli.values import assignments, number, numbers
from pymc_lindley.model.acceleration import in_words
from pymc_lindley.model.formula_text import formula_variables
from pymc_lindley.report import plots
from pymc_lindley.report.markup import Picture
from pymc_lindley.report.page import omissions

# More periods than this are a slip in the length of one.
_MOST_PERIODS = 500
# A returns chart is forecast by period unasked, if that makes no more rows than this.
_USUAL_PERIODS = 24


def about_fleet(options: Namespace) -> bool:
    """Tell whether any question is about the units in service."""
    return bool(options.forecast or options.limit is not None or options.risks is not None)


def about_one_unit(options: Namespace) -> bool:
    """Tell whether any question is about one unit, as the usual ones are."""
    return bool(options.at or options.life or options.mean is not None or not about_fleet(options))


def needs_use(options: Namespace) -> bool:
    """Tell whether a formula's covariates must all be given."""
    named = options.at or options.life or options.mean is not None
    return bool(named or not (about_fleet(options) or options.effects)) and not options.versus


def horizons(options: Namespace) -> list[float]:
    """Return the horizons to forecast; a limit alone asks for all that is still to come."""
    return numbers(options.forecast) or [np.inf] * bool(options.limit and not options.risks)


def _sales(options: Namespace) -> dict[float, float] | None:
    sales = assignments(options.sales, "--sales takes TIME=UNITS")
    return {number(time): units for time, units in sales.items()} or None


def check(options: Namespace) -> None:
    """Refuse, before any work, what cannot be answered or would be ignored."""
    if bad := [percent for percent in numbers(options.life) if not 0 < percent < 100]:
        raise ValueError(f"--life takes percentages, such as 10 for B10; got {bad[0]:g}.")
    if any(horizon < 0 for horizon in numbers(options.forecast)):
        raise ValueError("--forecast takes how much longer the units run, which is not negative.")
    numbers(options.at), numbers(options.mean), _sales(options)
    if options.limit is not None and not options.limit > 0:
        raise ValueError("--limit takes the age past which failures do not count, which is over 0.")
    if not horizons(options):
        if options.sales or options.by_period is not None or (options.fleet and not options.risks):
            raise ValueError("--fleet, --sales and --by-period need --forecast HORIZON.")
        if options.risks is True:
            raise ValueError("--risks needs a horizon: --risks HORIZON, or --forecast HORIZON.")
    if not about_one_unit(options):
        alone = "--forecast alone, which takes each running unit at its own age and conditions"
        idle = not (options.report or options.prior or options.versus)
        models.refuse_with(options, alone, ["given", "ci"] + ["use"] * idle)


def fleet(options: Namespace, formula: Any, extra: Any = ()) -> pml.Lifetimes | None:
    """Read ``--fleet``, with the covariates of the model's `formula`."""
    if not options.fleet:
        return None
    with step("Reading the fleet"):
        return reading.load_fleet(
            options.fleet, Namespace(**vars(options) | {"formula": formula}), extra
        )


def _periods(options: Namespace, data: pml.Lifetimes, last: float) -> list[float]:
    """Return the ends of the periods to forecast, up to the time `last`."""
    length = options.by_period
    if length is True and len(ends := sorted(set(horizons(options)))) > 1:
        return ends
    if length is None and (data.cohort is None or options.by or not 1 < last <= _USUAL_PERIODS):
        return []
    if last <= 0:
        return []
    if length is True and data.cohort is None:
        raise ValueError("--by-period needs the length of a period, or several horizons.")
    if not (length := float(1 if length is None else length)) > 0 or last > _MOST_PERIODS * length:
        raise ValueError(f"--by-period takes a length that gives at most {_MOST_PERIODS} periods.")
    return [*(length * np.arange(1, np.ceil(round(last / length, 9)))).tolist(), last]


def _forecast(options: Namespace, answers: Answers, ends: list[float], **units: Any) -> None:
    table, last = answers.forecast(ends, **units), max(ends)
    if options.limit:  # nothing counts once the youngest unit has reached the limit
        fleet = units["fleet"] or answers.model.data
        youngest = fleet.watched()[1][fleet.upper == np.inf].min(initial=options.limit)
        last = min(last, options.limit + max(units["sales"] or [-youngest]))
    if periods := _periods(options, answers.model.data, last):
        table = answers.forecast(periods, by_period=True, **units)

    def draw(ax: Any) -> None:
        drawn = table
        if not periods and len(ends) == 1 and 0 < ends[0] < np.inf:  # one point shows no course
            question = partial(answers.model.forecast, seed=answers.seed, **units)
            halfway = answers.ask("Drawing the forecast", question, ends[0] / 2)
            drawn = pd.concat([pd.DataFrame(0.0, [0.0], table.columns), halfway, table])
            drawn.attrs = table.attrs
        plots.forecast(drawn, ax=ax)

    caption = "Forecast. The failures to come, with the range that chance and estimation allow."
    answers.pictures.append(Picture(draw, caption))


def _of_one_unit(options: Namespace, answers: Answers) -> None:
    data, ages = answers.model.data, numbers(options.at)
    usual = not (ages or options.life or options.mean is not None)
    if data.repair and (ages or usual) and options.given is None and answers.model.has_curve:
        answers.repairs(ages)
    elif data.repair == "minimal" and usual:
        answers.lives(USUAL_LIVES)
    if ages:
        answers.shares_failed(ages)
    if options.life or (usual and data.repair != "minimal"):
        answers.lives(numbers(options.life) or USUAL_LIVES)
    if limits := numbers(options.mean):
        answers.predict("restricted_mean", limits, [f"Mean life up to {age:g}" for age in limits])
    elif options.mean is not None:
        answers.predict("mean", None, ["Mean life"])
    several_modes = isinstance(answers.model, pml.Modes) and len(answers.model.fits) > 1
    if ages and several_modes and options.given is None:
        answers.mode_shares(ages)


def _of_each_condition(options: Namespace, answers: Answers, pairs: Pairs) -> None:
    """Add the figures that were compared, for each condition that gives every covariate."""
    model = answers.model
    every = set(formula_variables(model.formula, model.data.covariates.columns))
    sides = {in_words(side): side for pair in zip(*pairs, strict=True) for side in pair}
    for words, side in sides.items():
        if set(side) == every:
            own = dataclasses.replace(answers, use=side, rows=[], headlines=[], record={})
            _of_one_unit(options, own)
            more = {"condition": words}
            answers.rows += [r | more | {"figure": f"{r['figure']} at {words}"} for r in own.rows]


def ask(
    options: Namespace, answers: Answers, fleet: pml.Lifetimes | None, pairs: Pairs = ()
) -> None:
    """Put each question to the model. `pairs` are the conditions of ``--versus``."""
    if pairs:
        contrasts.versus(options, answers, pairs)
        _of_each_condition(options, answers, pairs)
    else:
        if about_one_unit(options) and (answers.use is not None or not answers.model.formula):
            _of_one_unit(options, answers)
        answers.acceleration()
    if answers.model.data.repair and answers.model.has_curve and "repairs" not in answers.record:
        answers.repairs(figures=False)  # every figure rests on the kind of repair
    if options.effects:
        answers.effects()
    units = {"fleet": fleet, "limit": options.limit}
    if ends := horizons(options):
        _forecast(options, answers, ends, sales=_sales(options), **units)
    if options.risks is not None:
        answers.risks(max(ends) if options.risks is True else options.risks, **units)


def unasked(
    options: Namespace, result: Any, use: Any, pairs: Pairs, lives: bool = False
) -> Answers:
    """Return what ``fit`` and ``compare`` say beside their own tables."""
    answers = Answers(result, options.level, use=use, doubts=omissions(result))
    if result.has_curve:
        contrasts.versus(options, answers, pairs)
        if result.data.repair:
            answers.repairs()
        if any(effect.names for effect in result.spec.effects):
            answers.effects()
        if lives and result.data.repair != "minimal":
            answers.use = use or (typical(result.spec, result.data) if result.formula else None)
            answers.lives(USUAL_LIVES)
    return answers
