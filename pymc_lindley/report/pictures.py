"""The picture for each question, with a caption that says how to read it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_lindley.answers.contrast import allowing_for_shapes
from pymc_lindley.answers.decisions.requirement import Demonstration
from pymc_lindley.answers.inference import Inference
from pymc_lindley.frequentist.groups import LIFE
from pymc_lindley.grouped.entry import fit_groups
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.model import cautions
from pymc_lindley.model.acceleration import conditions, in_words
from pymc_lindley.model.printing import joined
from pymc_lindley.report import curves, plots
from pymc_lindley.report.axes import time_label
from pymc_lindley.report.grouped import MOST_GROUPS
from pymc_lindley.report.lines import B10, MOST_LINES, lines_of, splitting
from pymc_lindley.report.markup import TALL, USUAL, WIDE, Picture, rendered
from pymc_lindley.storage.atomic import write_whole

# The forest plot shows at most this many groups, at this many inches each.
_IN_FOREST, _ROW_HEIGHT = 25, 0.2
# The legend of a probability plot takes this many inches for each line.
_LEGEND_ENTRY = 0.58
# More groups than this are easier to rank on a forest plot than by their lines.
_LINES_AT_A_GLANCE = 4
# A density or a hazard is drawn from this many failures up. Fewer show nothing of its shape.
_ENOUGH_FOR_A_SHAPE = 20


def save(picture: Picture, path: str | os.PathLike) -> None:
    """Write a picture to a file, in the format that its name ends in."""
    write_whole(path, rendered(picture, WIDE, Path(path).suffix[1:].lower()))


def _on_paper(data: Any) -> bool:
    """Tell whether probability paper can show the data: they are lives, and none is negative."""
    return data is None or (data.repair != "minimal" and data.lowest() == 0)


def probability(result: Any, level: float, use: Any = None, by: Any = None, **how: Any) -> Picture:
    """Return the probability plot, with the arguments of `plots.probability`."""
    lines = lines_of(result, by, use)
    said = ["Probability plot."]
    if (count := sum(len(line.ages) > 0 for line in lines)) == 1:
        said.append("The points are the failures, and should follow the line.")
    elif count:
        said.append("The failures should follow the line of their colour.")
    if any(line.converted for line in lines):
        said.append("The model moves each to its equivalent age under the stated conditions.")
    if any(line.inference.has_curve for line in lines):
        said.append("A diamond marks B10, the age by which 10% have failed.")
    else:
        said.append("With no failures there is no line, only its bound.")
    draw = partial(plots.probability, result, by=by, use=use, level=level, **how)
    height = max(USUAL, _LEGEND_ENTRY * (len(lines) + 1))
    return Picture(draw, " ".join(said), height, "probability", wide=len(lines) > 1)


def demonstration(result: Any, found: Demonstration, use: Any = None) -> Picture:
    """Return the probability plot with a requirement, and the bound that it was judged by."""
    picture = usual(result, found.confidence, use, "lower")
    if picture.kind != "probability":
        return picture
    draw = partial(picture.draw, requirement=found)
    if result.has_curve and any(cautions.as_note(x).code == "binomial" for x in found.notes):
        draw = partial(draw, level=None)  # the count decided, and the model's bound might disagree
    how = "The requirement (star) is shown if the bound (triangle) is no higher."
    return picture._replace(draw=draw, caption=f"{picture.caption} {how}")


def requirement(
    result: Any, reliability: float, age: float, confidence: float, use: Any = None
) -> Picture:
    """Return the picture of a reliability that is required at an age."""
    if isinstance(result, Groups):
        return usual(result, confidence, use, "lower")
    with cautions.quietly():
        found = result.demonstrates(reliability, age, confidence, covariates=use)
    return demonstration(result, found, use)


def _survival_by(inference: Inference, by: list[str], level: float) -> Picture:
    caption = (
        f"Survival by {joined(list(map(str, by)))}. Each thick curve, from "
        f"{inference.curves()[0].name}, should follow the thin one from the group's own data."
    )
    return Picture(
        partial(plots.survival, inference, by=by, level=level), caption, TALL, "survival"
    )


def _life_stress(inference: Inference, level: float, use: Any, stress: str) -> Picture:
    caption = (
        f"Life against {stress}. Outside the values in the data, the lines rest on the formula "
        "alone."
    )
    draw = partial(plots.life_stress, inference, use, stress=stress, level=level)
    return Picture(draw, caption, TALL, "life_stress")


def _forest(tables: Any, count: int, data: Any, level: float, remark: str = "") -> Picture:
    """Return the picture of B10 in `count` groups; `tables` makes the arguments of the plot."""

    def draw(ax: Any) -> None:
        with cautions.quietly():
            plots.forest(*tables(), most=_IN_FOREST, ax=ax)
        ax.set_xlabel(time_label(data, "B10 life"), parse_math=False)

    caption = (
        f"B10 by group. That is the age by which 10% fail, with its {100 * level:g}% interval. "
        f"{remark}"
    )
    return Picture(draw, caption.strip(), 2 + _ROW_HEIGHT * min(count, _IN_FOREST), "forest")


def _forest_of_groups(groups: Groups, level: float, use: Any) -> Picture:
    def tables() -> list[pd.DataFrame]:
        found = [groups.summary(level, use)]
        if groups.pooled is not None and not groups.formula:
            family = curves.as_inference(groups.pooled).spec.family
            found.append(fit_groups(family, groups.data, groups.by, level=level))
        return found

    remarks = [f"For {in_words(use)}."] if use else []
    if groups.pooled is not None:
        remarks.append("Pooling draws a group with few failures towards the others.")
    return _forest(tables, len(groups), groups.data, level, " ".join(remarks))


def _forest_of_labels(inference: Inference, by: list[Any], level: float, use: Any) -> Picture:
    """Return B10 for each label of a formula's covariates `by`."""
    data = inference.data
    failed = pd.Series(data.weight * (data.upper < float("inf")), name="failures")
    failures = failed.groupby([data.covariates[name] for name in by], observed=True).sum()
    held = {k: v for k, v in (inference.typical() | (use or {})).items() if k not in by}

    def tables() -> list[pd.DataFrame]:
        rows = failures.index.to_frame(index=False).assign(**held)
        lives = curves.band(inference, "quantile", B10, level, covariates=rows)
        table = pd.DataFrame(lives.to_numpy()[:, :3], failures.index, LIFE)
        return [table.assign(failures=failures, method="")]

    return _forest(tables, len(failures), data, level, f"For {in_words(held)}." if held else "")


def versus(
    result: Any, pairs: Sequence[tuple[Mapping, Mapping]], level: float, use: Any = None
) -> Picture:
    """Return the picture of the conditions that were compared, which `pairs` lists.

    It shows the model that compared them, which may have given each group a shape of its own.
    """
    (first, second), asked = pairs[0], curves.as_inference(result)
    inference, data = allowing_for_shapes(asked, first, second)[0] or asked, asked.data
    by = [name for name in first if first[name] != second[name]]
    held = {name: value for name, value in first.items() if name not in by}
    count = data.covariates.groupby(by, observed=True).ngroups
    if _on_paper(data) and count <= MOST_LINES:
        return probability(inference, level, held, by)
    if count <= MOST_GROUPS:
        return _survival_by(inference, by, level)
    if by[0] in curves.measured(inference):
        return _life_stress(inference, level, first if use else None, by[0])
    return _forest_of_labels(inference, by, level, held)


def forecast(table: pd.DataFrame) -> Picture:
    """Return the picture of what ``forecast`` returned."""
    what = table.attrs.get("counts", "Failures").lower()
    caption = f"Forecast. The {what} to come, with the range that chance and estimation allow."
    return Picture(partial(plots.forecast, table), caption, None, "forecast")


def replacement(result: Any, planned: float, failure: float, **how: Any) -> Picture:
    """Return the cost against the age of replacement, with the arguments of the plot."""
    caption = (
        "Cost against age. The curve is the long-run cost of replacing each unit at that age, or "
        "sooner if it fails. Where it is flat, the exact age matters little."
    )
    draw = partial(plots.replacement, result, planned, failure, **how)
    return Picture(draw, caption, None, "replacement")


def _repairs(result: Any, level: float) -> Picture:
    caption = (
        "Repairs of one unit. The steps are the count in the log, and a curve is a model's. Where "
        "they bend upward, repairs are coming faster."
    )
    return Picture(partial(plots.mcf, result, level=level), caption, None, "mcf")


def _survival(inference: Inference, level: float) -> Picture:
    caption = "Survival. The fitted curves should follow the black estimate from the data."
    return Picture(partial(plots.survival, inference, level=level), caption, None, "survival")


def _many_labels(inference: Inference, use: Any) -> list[Any]:
    """Return the labels of a formula that `use` leaves open, if they are too many for lines."""
    if inference.data is None or not curves.has_covariates(inference):
        return []
    tested = conditions(inference.spec, inference.data)
    settled = [*curves.measured(inference), *curves.changing(tested, inference.data), *(use or ())]
    labels = [name for name in tested if name not in settled]
    return labels if labels and len(tested[labels].drop_duplicates()) > MOST_LINES else []


def _has_lines(groups: Groups, most: int) -> bool:
    return groups.pooled is None and len(groups) <= most and _on_paper(groups.data)


def usual(result: Any, level: float, use: Any = None, side: str = "both") -> Picture:
    """Return the picture of a result of which nothing in particular was asked."""
    if groups := curves.as_groups(result, use):
        if _has_lines(groups, _LINES_AT_A_GLANCE):
            return probability(groups, level, use, side=side)
        return _forest_of_groups(groups, level, use)
    inference = curves.as_inference(result)
    if inference.data is not None and inference.data.repair == "minimal":
        return _repairs(result, level)
    if labels := _many_labels(inference, use):
        return _forest_of_labels(inference, labels, level, use)
    if _on_paper(inference.data):
        return probability(inference, level, use, side=side)
    by = splitting(inference)
    if by and len(inference.data.covariates[by].drop_duplicates()) <= MOST_GROUPS:
        return _survival_by(inference, by, level)
    return _survival(inference, level)


def _against_covariates(inference: Inference, level: float, use: Any) -> list[Picture]:
    """Return the checks of a formula. A curve of all the units together would fit none of them."""
    data, found = inference.data, []
    tested = conditions(inference.spec, data)
    values = tested.nunique()
    measured = [name for name in curves.measured(inference) if values[name] > 2]
    if use and measured and _on_paper(data):
        found.append(_life_stress(inference, level, use, str(measured[0])))
    if measured and not curves.changing(tested, data):
        caption = "Residuals. Their means should stay near zero; above it, units fail too early."
        draw = partial(plots.residuals, inference, covariate=values[measured].idxmax())
        found.append(Picture(draw, caption))
    elif (
        data.repair != "minimal"
        and splitting(inference) == list(tested)
        and values.prod() <= MOST_GROUPS
    ):
        found.append(_survival_by(inference, list(tested), level))
    return found


def _against_age(inference: Inference, level: float) -> list[Picture]:
    """Return the curves of a model without a formula, as far as the data show them."""
    data, repaired = inference.data, inference.data.repair == "minimal"
    found = [] if repaired else [_survival(inference, level)]
    if data.failures >= _ENOUGH_FOR_A_SHAPE:
        caption = "Hazard. The failure rate of the units that are still running."
        if repaired:
            caption = "Rate of repairs. That of one unit, by age."
        found.append(Picture(partial(plots.hazard, inference, level=level), caption))
    # A histogram needs failure times, and most of the distribution in view.
    if not repaired and data.counts()["exact"] >= max(_ENOUGH_FOR_A_SHAPE, data.n / 2):
        caption = "Density. Bars allow for censoring, so their area can be less than 1."
        found.append(Picture(partial(plots.density, inference), caption))
    return found


def checks(result: Any, level: float, use: Any = None) -> list[Picture]:
    """Return the pictures that say something about these data, for the appendix."""
    found = [usual(result, level, use)]
    if isinstance(result, Groups):
        if _has_lines(result, MOST_LINES):
            found.append(probability(result, level, use))
        return [*found, _forest_of_groups(result, level, use)]
    inference = curves.as_inference(result)
    if (data := inference.data) is None or not curves.describes_data(inference):
        return found
    if data.paths is not None:
        caption = "Degradation. A unit's life is the age at which its path crosses the limit."
        found.append(Picture(partial(plots.paths, data), caption))
    if data.cohort is not None:
        caption = "Returns by cohort. A point far above its bar is a bad period of production."
        found.append(Picture(partial(plots.returns, result, level=level), caption, TALL))
    if data.repair:
        found.append(_repairs(result, level))
    if curves.has_covariates(inference):
        found += _against_covariates(inference, level, use)
    elif not result.formula:
        found += _against_age(inference, level)
    if data.failures >= _ENOUGH_FOR_A_SHAPE and (result.formula or not _on_paper(data)):
        caption = "QQ plot. A model that fits keeps to the diagonal."
        found.append(Picture(partial(plots.qq, inference), caption))
    return found
