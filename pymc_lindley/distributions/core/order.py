"""The components of a law, and the stated order of two that the likelihood cannot tell apart."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.chain import Chain, Params
from pymc_lindley.distributions.core.stage import Step


class ExchangeablePair(NamedTuple):
    """Two parts that can change places without changing the law.

    Attributes
    ----------
    step : Step
        Holds the parts. Its own parameter, if any, is the first one's share.
    partner : dict
        Maps each parameter of either part to its counterpart in the other.
    """

    step: Step
    partner: dict[str, str]

    @np.errstate(all="ignore")
    def reversed(self, params: Params) -> Any:
        """Tell where the second part should come first."""
        rank = np.float64(self.step.stage.rank)  # type: ignore[attr-defined]
        first, second = (part.quantile_of_failures(rank, params) for part in self.step.parts)
        return second < first

    @property
    def shares(self) -> list[str]:
        """The parameters that turn into their complements when the parts change places."""
        return [name for name in self.step.arguments if isinstance(name, str)]


def exchangeable_pairs(chain: Chain) -> list[ExchangeablePair]:
    """Return the pairs of parts that are of one family, the innermost first."""
    found = []
    for step in reversed(chain.every_step):
        if len(step.parts) == 2 and all(isinstance(a, str) or a == 0.5 for a in step.arguments):
            first, second = step.parts
            forward = dict(zip(first.parameters, second.parameters, strict=False))
            if forward and first.rebound(forward) == second:
                found.append(ExchangeablePair(step, forward | {b: a for a, b in forward.items()}))
    return found


def in_order(chain: Chain, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same laws with their components in the stated order. Arrays broadcast."""
    params = dict(params)
    for pair in exchangeable_pairs(chain):
        swap = pair.reversed(params)
        swapped = {name: params[other] for name, other in pair.partner.items()}
        swapped |= {name: 1 - params[name] for name in pair.shares}
        params |= {name: np.where(swap, value, params[name])[()] for name, value in swapped.items()}
    return params


def joins(chain: Chain, front: tuple[Step, ...] = ()) -> list[tuple[Step, list[Chain]]]:
    """Return each step that has parts, the outermost first, with its parts as laws of time.

    `front` holds the steps before `chain`, such as a change of time unit.
    """
    found = []
    for index, step in enumerate(chain.steps):
        if step.parts:
            before = front + chain.steps[:index]
            found.append((step, [Chain(before + p.steps, chain.whole_line) for p in step.parts]))
            found += [inner for part in step.parts for inner in joins(part, before)]
    return found


@functools.lru_cache(maxsize=256)
def components(chain: Chain) -> tuple[Chain, ...]:
    """Return the laws without parts that `chain` is made of, each as a law of time."""
    parts = (part for _, found in joins(chain) for part in found)
    return tuple(part for part in parts if not joins(part)) or (chain,)


def replaced(chain: Chain, join: Step, part: Chain) -> Chain:
    """Return the law in which `part` stands alone in the place of `join`."""
    steps: list[Step] = []
    for step in chain.steps:
        parts = tuple(replaced(inner, join, part) for inner in step.parts)
        steps += part.steps if step is join else [Step(step.stage, step.arguments, parts)]
    return Chain(tuple(steps), chain.whole_line)
