"""Draws of plausible parameters, from which every question is answered.

A fit or a posterior has one set of draws, and a comparison has one for each plausible model.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.specification import Specification

# A figure is withheld if it could not be computed for more than this share of the draws.
_MOST_MISSING = 0.01


class Draws(NamedTuple):
    """One model with equally likely draws of its parameters.

    Attributes
    ----------
    spec : Specification
    values : mapping of str to ndarray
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
    values: Mapping[str, np.ndarray]
    best: Mapping[str, float] | None
    method: str
    notes: tuple[str, ...] = ()
    weight: float = 1.0

    @property
    def size(self) -> int:
        """The number of draws."""
        return len(next(iter(self.values.values())))

    def thinned(self, count: int) -> Draws:
        """Return at most `count` of the draws, evenly spaced."""
        chosen = np.linspace(0, self.size - 1, min(count, self.size)).astype(int)
        return self._replace(values={name: x[chosen] for name, x in self.values.items()})

    def central(self) -> Mapping[str, float]:
        """Return the estimates, or else the draw whose ranks lie nearest to the middle."""
        if self.best:
            return self.best
        ranks = np.argsort(np.argsort(list(self.values.values())))
        index = np.square(ranks - self.size / 2).sum(axis=0).argmin()
        return {name: x[index] for name, x in self.values.items()}

    def points(self) -> dict[str, np.ndarray]:
        """Return a central point, followed by the draws."""
        centre = self.central()
        return {name: np.append(centre[name], x) for name, x in self.values.items()}

    def laws(self, designs: Sequence[np.ndarray] | None, which: slice = slice(None)) -> Frozen:
        """Return the distributions, with the axes (one of `points`, row of `designs`)."""
        return self.spec.law({name: x[which, None] for name, x in self.points().items()}, designs)


def shares(models: Sequence[Draws]) -> np.ndarray:
    """Return the models' weights, scaled to add up to 1."""
    weights = np.array([model.weight for model in models])
    return weights / weights.sum()


def draw_weights(models: Sequence[Draws]) -> np.ndarray:
    """Return the probability of every draw, with the models one after another."""
    sizes = [model.size for model in models]
    return np.repeat(shares(models) / sizes, sizes)


def thinned(models: Sequence[Draws], count: int) -> list[Draws]:
    """Return about `count` draws in all, divided as the models' weights are."""
    counts = np.ceil(count * shares(models)).astype(int)
    return [model.thinned(own) for model, own in zip(models, counts, strict=True)]


def summarise(
    models: Sequence[Draws], figures: Sequence[np.ndarray], areas: Sequence[float]
) -> np.ndarray:
    """Return the estimate and the quantiles at `areas`, stacked along a first axis.

    `figures` has an array for each model, whose first axis is that of `Draws.points`.
    """
    drawn = np.concatenate([own[1:] for own in figures])
    order = np.argsort(drawn, axis=0)
    drawn = np.take_along_axis(drawn, order, 0)
    reached = np.cumsum(np.where(np.isnan(drawn), 0.0, draw_weights(models)[order]), axis=0)
    # No interpolation, which would turn an infinite draw into NaN.
    places = np.stack([(reached < area * reached[-1]).sum(axis=0) for area in (0.5, *areas)])
    found = np.where(reached[-1] < 1 - _MOST_MISSING, np.nan, np.take_along_axis(drawn, places, 0))
    if models[0].best:
        found[0] = figures[0][0]
    return found


def method_of(models: Sequence[Draws]) -> str:
    """Say where the draws came from."""
    if len(models) == 1:
        return models[0].method
    return f"{models[0].method}, averaged over {len(models)} models"


def notes_of(models: Sequence[Draws]) -> list[str]:
    """Return every reason to doubt the draws, once."""
    return list(dict.fromkeys(note for model in models for note in model.notes))
