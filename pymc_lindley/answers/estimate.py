"""From a target to its answer: the interval, and whatever is doubtful in it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.answer import Answer
from pymc_lindley.answers.inference import Inference
from pymc_lindley.model import cautions
from pymc_lindley.model.targets import Target


def _open_ends(target: Target, ends: np.ndarray, edges: np.ndarray) -> list[str]:
    """Say which ends the data leave at the edge of the figure's range."""
    notes: list[str] = []
    # A share or a rate reaches its edge by rounding alone, and is plain enough when it does.
    note = cautions.remark if target.measure in ("share", "rate", "count") else cautions.doubt
    for word, end, edge in zip(("lower", "upper"), ends[1:], edges, strict=True):
        if target.side in ("both", word) and (open_ := (end == edge) & (ends[0] != edge)).any():
            notes.append(
                note("open end", f"The data put no {word} limit on {target.subject(open_)}.")
            )
    return notes


def estimate(inference: Inference, target: Target, method: str = "auto", **options: Any) -> Answer:
    """Return the figures of `target` with their intervals, and every note on them."""
    found, data = inference.interval(target, method, **options), inference.data
    ends = np.array(found.values)
    floor, ceiling = edges = target.natural(
        np.multiply.outer([-np.inf, np.inf], np.ones(ends[0].shape))
    )
    notes = [*found.notes, *target.notes(ends)]
    infinite = (ends[0] == np.inf) & ~target.by_definition
    said = {cautions.as_note(note).code for note in notes}
    if infinite.any() and "no mean" not in said:
        if not said & {"no estimate", "no failures"}:
            text = f"There is no finite estimate of {target.subject(infinite)}."
            notes.append(cautions.doubt("no estimate", text))
        least = floor if data is None else np.maximum(floor, target.least(data))
        if data is not None and (lesser := target.lesser(data)) is not None:
            least = inference.interval(lesser, method, **options).values[1]
        ends[1] = np.where(infinite & (ends[1] == np.inf), least, ends[1])
    if (missing := np.isnan(ends).any(axis=0)).any() and "no interval" not in said:
        text = f"No interval could be computed for {target.subject(missing)}."
        notes.append(cautions.doubt("no interval", text))
    if not said & {"heavy tails", "no interval"}:
        notes += _open_ends(target, ends, edges)
    marked, outside = inference.extrapolations(target, np.where(infinite, ends[1], ends[0]))
    columns = {
        "estimate": ends[0],
        "lower": floor if target.side == "upper" else ends[1],
        "upper": ceiling if target.side == "lower" else ends[2],
    }
    if found.prob_greater is not None:
        columns["prob_greater"] = found.prob_greater
    figures = pd.DataFrame({name: x.ravel() for name, x in columns.items()}, target.index())
    about = {"level": target.level, "side": target.side}
    notes += [*outside, *inference.data_notes()]
    return Answer(figures, target.measure, found.method, notes, marked.ravel(), about)
