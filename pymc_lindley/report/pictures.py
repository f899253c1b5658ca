"""The picture for each question, with a caption that says how to read it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_lindley.answers.result import Result
from pymc_lindley.bayes.groups import fit_groups, group_table
from pymc_lindley.model import acceleration, cautions
from pymc_lindley.model.acceleration import typical
from pymc_lindley.report import curves, plots
from pymc_lindley.report.grouped import MOST_GROUPS
from pymc_lindley.report.lines import splitting
from pymc_lindley.report.markup import TALL, USUAL, WIDE, Picture, rendered
from pymc_lindley.storage.atomic import write_whole

# The forest plot shows at most this many groups, at this many inches each.
_IN_FOREST, _ROW_HEIGHT = 40, 0.2
# The legend of a probability plot takes this many inches for each line.
_LEGEND_ENTRY = 0.58
# A density or a hazard is drawn from this many failures up. Fewer show nothing of its shape.
_ENOUGH_FOR_A_SHAPE = 20
_B10 = "A diamond marks B10, the age by which 10% have failed."


def save(picture: Picture, path: str | os.PathLike) -> None:
    """Write a picture to a file, in the format that its name ends in."""
    write_whole(path, rendered(picture, WIDE, Path(path).suffix[1:].lower()))


def _on_paper(result: Result) -> bool:
    """Tell whether probability paper can show the data: they are lives, and none is negative."""
    data = result.data
    return data is None or (data.repair != "minimal" and data.lowest() == 0)


def probability(result: Result, level: float, use: Any = None, **options: Any) -> Picture:
    """Return the probability plot. The `options` are those of `plots.probability`."""
    caption = "Probability plot. The points are the failures, and should follow the line."
    height = None
    if curves.has_covariates(result):
        by = options.get("by") or splitting(result)
        tested = acceleration.conditions(curves.spec_of(result), result.data)
        count = len(tested[by].drop_duplicates()) if by else 1
        caption = "Probability plot. Each set of points should follow the line of its colour."
        if others := [str(name) for name in tested if name not in by]:
            caption += f" The model moves each point to the stated {' and '.join(others)}."
        height = max(USUAL, _LEGEND_ENTRY * (count + 2))
    if not result.has_curve:
        caption = "Probability plot. With no failures there is no line, only its bound."
    else:
        caption += f" {_B10}"
    draw = partial(plots.probability, result, use=use, level=level, **options)
    return Picture(draw, caption, height, "probability")


def requirement(
    result: Result, reliability: float, age: float, confidence: float, use: Any = None
) -> Picture:
    """Return the probability plot with a required reliability at an age, and the bound on life."""
    if not _on_paper(result):
        return usual(result, confidence, use)
    picture = probability(result, confidence, use, side="lower", requirement=(reliability, age))
    how = "The requirement is shown if its star lies to the left of the dashed bound."
    return picture._replace(caption=f"{picture.caption} {how}")


def survival_by(result: Result, by: list[str], level: float, only: Any = None) -> Picture:
    """Return the picture of each group's survival."""
    caption = (
        f"Survival by {' and '.join(map(str, by))}. Each thick curve, from "
        f"{result.curves()[0].name}, should follow the thin one from the group's own data."
    )
    draw = partial(plots.survival, result, by=by, only=only, level=level)
    return Picture(draw, caption, TALL, "survival")


def life_stress(result: Result, level: float, use: Any, stress: str | None = None) -> Picture:
    """Return the picture of life against a measured covariate."""
    caption = (
        f"Life against {stress or 'stress'}. Outside the values in the data, the lines rest on "
        "the formula alone."
    )
    draw = partial(plots.life_stress, result, use, stress=stress, level=level)
    return Picture(draw, caption, TALL, "life_stress")


def versus(
    result: Result, pairs: Sequence[tuple[Mapping, Mapping]], level: float, use: Any = None
) -> Picture:
    """Return the picture of the conditions that were compared, which `pairs` lists."""
    (first, second), covariates = pairs[0], result.data.covariates
    by = [name for name in first if first[name] != second[name]]
    if covariates.groupby(by, observed=True).ngroups <= MOST_GROUPS:
        if not _on_paper(result):
            return survival_by(result, by, level)
        held = {name: value for name, value in first.items() if name not in by}
        return probability(result, level, held, by=by)
    if covariates[by[0]].dtype.kind in "fiu" and curves.has_covariates(result):
        return life_stress(result, level, first if use else None, by[0])
    named = [tuple(side[name] for name in by) for pair in pairs for side in pair]
    return survival_by(result, by, level, named if len(by) > 1 else [x[0] for x in named])


def forecast(table: pd.DataFrame) -> Picture:
    """Return the picture of what ``forecast`` returned."""
    what = table.attrs.get("counts", "Failures").lower()
    caption = f"Forecast. The {what} to come, with the range that chance and estimation allow."
    return Picture(partial(plots.forecast, table), caption, None, "forecast")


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
    if others:
        caption += f" For {acceleration.in_words(others)}."
    rows = min(data.covariates[column].nunique(), _IN_FOREST)
    return Picture(draw, caption, 2 + _ROW_HEIGHT * rows, "forest")


def _repairs(result: Result, level: float) -> Picture:
    caption = (
        "Repairs of one unit. The steps are the count in the log, and a curve is a model's. Where "
        "they bend upward, repairs are coming faster."
    )
    return Picture(partial(plots.mcf, result, level=level), caption, None, "mcf")


def _survival(result: Result, level: float) -> Picture:
    caption = "Survival. The fitted curves should follow the black estimate from the data."
    return Picture(partial(plots.survival, result, level=level), caption, None, "survival")


def usual(result: Result, level: float, use: Any = None, side: str = "both") -> Picture:
    """Return the picture of a result of which nothing in particular was asked."""
    if getattr(result, "groups", ()):
        return forest(result, level, use)
    if result.data is not None and result.data.repair:
        return _repairs(result, level)
    if _on_paper(result):
        return probability(result, level, use, side=side)
    return _survival(result, level)


def _against_covariates(result: Result, level: float, use: Any) -> list[Picture]:
    """Return the checks of a formula. A curve of all the units together would fit none of them."""
    tested, found = acceleration.conditions(curves.spec_of(result), result.data), []
    values = tested.nunique()
    measured = [name for name in tested if tested[name].dtype.kind in "fiu" and values[name] > 2]
    if use is not None and measured and _on_paper(result):
        found.append(life_stress(result, level, use, str(measured[0])))
    by = splitting(result)
    if len(by) == len(tested.columns) and not measured and values.prod() <= MOST_GROUPS:
        found.append(survival_by(result, by, level))
    if measured and not curves.changing(tested, result.data):
        caption = "Residuals. Their means should stay near zero; above it, units fail too early."
        draw = partial(plots.residuals, result, covariate=values[measured].idxmax())
        found.append(Picture(draw, caption, None, "residuals"))
    return found


def checks(result: Result, level: float, use: Any = None) -> list[Picture]:
    """Return the pictures that say something about these data, for the appendix."""
    data, found = result.data, [usual(result, level, use)]
    if data is None or not result.has_curve:
        return found
    if data.cohort is not None:
        caption = "Returns by cohort. A point far above its bar is a bad period of production."
        found.append(Picture(partial(plots.returns, result, level=level), caption, TALL, "returns"))
    if data.paths is not None:
        caption = "Degradation. A unit's life is the age at which its path crosses the limit."
        found.append(Picture(partial(plots.paths, data), caption, None, "paths"))
    if data.repair == "renewal":
        found.append(probability(result, level, use))
    if curves.has_covariates(result):
        found += _against_covariates(result, level, use)
    elif not result.formula:
        if data.repair != "minimal":
            found.append(_survival(result, level))
        if data.failures >= _ENOUGH_FOR_A_SHAPE:
            caption = "Hazard. The failure rate of the units that are still running."
            if data.repair == "minimal":
                caption = "Rate of repairs. That of one unit, by age."
            found.append(Picture(partial(plots.hazard, result, level=level), caption))
        # A histogram needs failure times, and most of the distribution in view.
        if data.repair != "minimal" and data.counts()["exact"] >= max(
            _ENOUGH_FOR_A_SHAPE, data.n / 2
        ):
            caption = "Density. Bars allow for censoring, so their area can be less than 1."
            found.append(Picture(partial(plots.density, result), caption))
    if data.failures >= _ENOUGH_FOR_A_SHAPE and (result.formula or not _on_paper(result)):
        caption = "QQ plot. A model that fits keeps to the diagonal."
        found.append(Picture(partial(plots.qq, result), caption))
    return found
