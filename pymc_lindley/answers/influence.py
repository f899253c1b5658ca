"""What the caller's priors did to the answer, and whether the data contradict them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lindley.answers.draws import Draws, draw_weights, summarise
from pymc_lindley.answers.weighted import DRAWS, Weighted
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.printing import figure
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.priors.default import Prior
from pymc_lindley.model.priors.stated import Range, Stated

# The data contradict a prior if it makes what they show this unlikely, in either direction.
_CONTRADICTED = 0.02
_B10 = Range("B10", 0.0, np.inf, 0.1)
_ENDS = (0.025, 0.975)
NO_FAILURES = (
    "Nothing has failed, so the data show only how long life is at the least. The estimate and "
    "the upper end of a life come from the priors."
)


class Influence(NamedTuple):
    """The priors and their effect in words, and the conflicts with the data."""

    sentences: list[str]
    doubts: list[str]


@np.errstate(all="ignore")
def _quantity(known: Range, stated: Stated, model: Draws) -> np.ndarray:
    """Return what a range is about, at each of the model's points."""
    if known.share is None:
        return shifting.at_mean(model.spec, model.points())[known.parameter]
    return model.spec.law(model.points(), stated.designs(model.spec)).ppf(known.share)


def _in_words(known: Range, stated: Stated, models: Sequence[Draws]) -> str:
    drawn = [_quantity(known, stated, model) for model in models]
    if known.role:
        drawn = [known.role.value({known.parameter: values}) for values in drawn]
    found = summarise(models, drawn, _ENDS)
    return "{} ({} to {})".format(*map(figure, found))


@np.errstate(all="ignore")
def _contradicted(known: Range, stated: Stated, models: Sequence[Draws]) -> bool:
    """Tell whether draws of a quantity nearly all lie to one side of draws from its prior."""
    drawn = np.concatenate([_quantity(known, stated, model)[1:] for model in models])
    below = draw_weights(models) @ np.nan_to_num(special.ndtr(known.score(drawn)), nan=0.5)
    return bool(2 * min(below, 1 - below) < _CONTRADICTED)


def _meaning(known: Range, models: Sequence[Draws]) -> str:
    """Say what a letter stands for, since handbooks use the same ones the other way round."""
    family = models[0].spec.family
    for word, role in family.roles.items():
        if role.direct and known.name == role.parameter != word:
            return (
                f" In {family.name}, {known.name} is the {word}; a prior can be on shape or scale."
            )
    return ""


def influence(
    stated: Stated, models: Sequence[Draws], data: Lifetimes, plain: Sequence[Draws] = ()
) -> Influence:
    """Compare draws under the caller's ranges with `plain` ones, under the default priors.

    For a single model, the latter are made here if they are not given.
    """
    if not stated.every_range:
        return Influence([], [])
    spec, life = models[0].spec, stated.life or _B10
    sentences = stated.sentences(spec)
    if not data.failures:
        # The default priors would stand in for data that say nothing about the upper end.
        clashes = [known for known in stated.every_range if _contradicted(known, stated, models)]
        doubts = [
            f"That nothing has failed contradicts the prior that {known}." for known in clashes
        ]
        return Influence([*sentences, "Without a prior, these data would give no answer."], doubts)
    if not plain:
        observations = spec.observations(data)
        alone = Weighted(Prior(spec, observations), observations)
        alone.refine(DRAWS / 4)
        plain = [alone.draws()]
    moved = [life, *(known for known in stated.ranges.values() if known.parameter not in spec.free)]
    sentences += [
        f"With the prior, {known.name} is {_in_words(known, stated, models)}; without it, "
        f"{_in_words(known, stated, plain)}."
        for known in moved
    ]
    doubts = [
        f"The data contradict the prior that {known}: without it, they give "
        f"{_in_words(known, stated, plain)}. The figures are a compromise that may suit neither."
        + _meaning(known, models)
        for known in stated.every_range
        if _contradicted(known, stated, plain)
    ]
    return Influence(sentences, doubts)
