"""Life data as the elements of one vector, and new vectors like it, for predictive checks.

An element is a unit, or a row if its count cannot be written out. The spells of one unit make one
element together.
"""

from __future__ import annotations

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.observations import Samples
from pymc_lindley.model.redraw import redraw

# Up to this many units, or twice the rows, a count is written out. ArviZ's LOO and predictive
# plots know nothing of counts, and 4,000 draws of so many units take only 160 MB.
MOST_UNITS = 5000


def fits_by_unit(data: Lifetimes) -> bool:
    """Tell whether the counts are whole, and few enough for one element for each unit."""
    if data.has_spells:
        return bool((data.weight == 1).all())
    return not (data.weight % 1).any() and data.n <= max(MOST_UNITS, 2 * len(data))


def element_rows(data: Lifetimes) -> np.ndarray:
    """Return the row of each element; of a unit with several spells, the last."""
    if data.has_spells:
        return data.spells.last
    return data.unit_rows() if fits_by_unit(data) else np.arange(len(data))


def per_element(data: Lifetimes, by_row: np.ndarray) -> np.ndarray:
    """Turn terms whose last axis is the rows into terms of the elements, adding up spells."""
    if not data.has_spells:
        return by_row[..., element_rows(data)]
    return np.add.reduceat(by_row[..., data.spells.order], np.flatnonzero(data.spells.opens), -1)


def recorded(data: Lifetimes, lowest: float) -> np.ndarray:
    """Return the observed vector: each element's time or, with repairs, its number of failures."""
    lower, upper = data.bounds(lowest)
    if data.repair is None:
        return recorded_times(lower, upper)[element_rows(data)]
    return per_element(data, (data.upper < np.inf).astype(float))


def recorded_times(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return the time that stands for each pair of bounds: the upper one, if there is one."""
    return np.where(upper == np.inf, lower, upper)


def as_units(data: Lifetimes) -> Lifetimes:
    """Return the data with one row for each unit, and with their test plan."""
    units = data.by_unit()
    units.scheme = data.scheme
    return units


def replicates(law: Frozen, units: Lifetimes, count: int, rng: np.random.Generator) -> Samples:
    """Draw `count` samples that are observed as `units` were, with a column for each unit."""
    if units.scheme is not None and law.shape[-1:] > (1,):
        units = units.take(slice(None))  # a plan is for units that are alike
    drawn = redraw(law, units, count, rng)
    if units.scheme is None:
        return drawn
    counts, shape = drawn.weight.astype(int).ravel(), (count, len(units))
    lower, upper = (np.repeat(end, counts).reshape(shape) for end in drawn[:2])
    return Samples(lower, upper, np.ones(shape))
