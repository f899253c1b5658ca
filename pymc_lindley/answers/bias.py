"""Confidence intervals for a figure that rests on several independent fits.

The draws of one fit give intervals that cover. Those of many, joined, do not: each part adds a
little bias to a curved function of them, and biases add up faster than errors do. Ten parts in
series, with ten failures each, would cover 60% to 90% of the time.

So the ends are Efron's bias-corrected percentiles, at ``Phi(2 z0 + z)`` in place of ``Phi(z)``.
``Phi(z0)`` is the share of the draws below the figure with every part at its own median. With one
part, z0 is 0.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from pymc_lindley.answers.draws import Draws, summarise
from pymc_lindley.model.targets import QUADRATURE, Target

# The parts' medians are found from this many draws in all, and from no fewer than this for each.
_MEDIAN_DRAWS, _FEWEST_DRAWS = 8000, 250
# A figure that takes a quadrature for each draw uses this share of them.
_QUADRATURE_SHARE = 0.25
# Evaluations of a law in one pass, which bounds the memory.
_PASS = 400_000
# Past this the draws say too little of their own tail to be moved further into it.
_MOST_SHIFT = 2.5


def _at_medians(
    model: Draws, target: Target, parts: Sequence[Sequence[str]], row: int, points: np.ndarray
) -> np.ndarray:
    """Return the linked figures with each part at the draw that is its median for that figure."""
    central = {name: np.asarray(value) for name, value in model.central().items()}
    medians = dict(central)
    for names in parts:
        alone = central | {name: model.values[name][:, None] for name in names}
        moved = target.linked(alone, row, points) + np.zeros((model.size, len(points)))
        middle = np.argsort(moved, axis=0)[model.size // 2]
        medians |= {name: model.values[name][middle] for name in names}
    return target.linked(medians, row, points)


@np.errstate(all="ignore")
def corrected_ends(model: Draws, target: Target, parts: Sequence[Sequence[str]]) -> np.ndarray:
    """Return the estimate and the two ends, by (end, row, point).

    `parts` has the names that belong to each uncertain part of `model`.
    """
    share = _QUADRATURE_SHARE if target.cost >= QUADRATURE else 1.0
    few = model.thinned(int(share * max(_MEDIAN_DRAWS // len(parts), _FEWEST_DRAWS)))
    model, target = model.thinned(int(min(2 * share, 1) * model.size)), target.of(model)
    values = {name: x[:, None] for name, x in model.points().items()}
    (rows, count), step = target.shape, max(1, _PASS // (model.size * target.cost))
    found = np.empty((3, rows, count))
    for row in range(rows):
        for points in np.split(np.arange(count), range(step, count, step)):
            linked = target.linked(values, row, points) + np.zeros((1 + model.size, len(points)))
            centre = _at_medians(few, target, parts, row, points)
            below = (np.mean(linked[1:] < centre, axis=0) + np.mean(linked[1:] <= centre, 0)) / 2
            shift = np.clip(2 * special.ndtri(below), -_MOST_SHIFT, _MOST_SHIFT)
            shift = np.where(np.isnan(centre), 0.0, shift)
            areas = [special.ndtr(shift + special.ndtri(area)) for area in target.shares]
            found[:, row, points] = summarise([model], [target.natural(linked, points)], areas)
    return found
