"""What a fit, a comparison and a posterior have in common: draws of plausible parameters.

A fit or a posterior is one scenario, and a comparison has one for each plausible model. Questions
that are not about a single distribution, such as a forecast, are answered from these.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.specification import Specification


class Scenario(NamedTuple):
    """One model with equally likely draws of its parameters.

    Attributes
    ----------
    spec : Specification
    draws : mapping of str to ndarray
    best : mapping of str to float, or None
        The estimates. Without them, the estimate of a figure is its median over the draws.
    method : str
        Where the draws came from, in a few words.
    notes : tuple of str
        Reasons to doubt the model or the draws.
    weight : float
        The model's share among several.
    """

    spec: Specification
    draws: Mapping[str, np.ndarray]
    best: Mapping[str, float] | None
    method: str
    notes: tuple[str, ...] = ()
    weight: float = 1.0

    def points(self) -> dict[str, np.ndarray]:
        """Return a central point, followed by the draws."""
        centre = self.best or {
            name: values[len(values) // 2] for name, values in self.draws.items()
        }
        return {name: np.append(centre[name], values) for name, values in self.draws.items()}

    def laws(self, designs: Sequence[np.ndarray], which: slice = slice(None)) -> Frozen:
        """Return the distributions, with the axes (one of `points`, row of `designs`)."""
        return self.spec.law({name: v[which, None] for name, v in self.points().items()}, designs)

    def estimate(self, figures: np.ndarray) -> np.ndarray:
        """Return the estimate of a figure, given its value at each of `points`."""
        return figures[0] if self.best else np.median(figures[1:], axis=0)


def shares(scenarios: Sequence[Scenario]) -> np.ndarray:
    """Return the scenarios' weights, scaled to add up to 1."""
    weights = np.array([scenario.weight for scenario in scenarios])
    return weights / weights.sum()


def draw_weights(scenarios: Sequence[Scenario]) -> np.ndarray:
    """Return the probability of every draw, with the scenarios one after another."""
    sizes = [len(next(iter(scenario.draws.values()))) for scenario in scenarios]
    return np.repeat(shares(scenarios) / sizes, sizes)


def labelled(
    table: pd.DataFrame,
    scenarios: Sequence[Scenario],
    notes: Iterable[str],
    extrapolated: Iterable[Any],
    **attrs: Any,
) -> pd.DataFrame:
    """Record on `table` how its intervals were made, and every reason to doubt it."""
    method = scenarios[0].method
    if len(scenarios) > 1:
        method += f", averaged over {len(scenarios)} models"
    doubts = [note for scenario in scenarios for note in scenario.notes]
    attrs["extrapolated"] = list(map(bool, extrapolated))
    table.attrs.update(method=method, notes=list(dict.fromkeys([*doubts, *notes])), **attrs)
    return table
