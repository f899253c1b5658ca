"""A family as plain data: its stages by name, and what their parameters are bound to."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from pymc_lindley.distributions import catalogue  # noqa: F401 - declares the built-in stages
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.generator import Generator
from pymc_lindley.distributions.core.stage import _STAGES, Stage, Step
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.registry import FAMILIES

State = dict[str, Any]
Source = Definition | Generator | Stage


class MissingStageError(ValueError):
    """A stored family uses a stage of the user's own, which was not passed in."""


def own_stages(source: Source) -> list[Stage]:
    """Return the stages in a family or generator that are not built in."""
    if isinstance(source, Stage):
        return [source]
    if not isinstance(source, Definition | Generator):
        raise TypeError(f"stages must hold families or generators; got {source!r}.")
    steps = source.steps if isinstance(source, Generator) else source.chain.every_step
    return [step.stage for step in steps if step.stage.key != step.stage.formula.__name__]


@np.errstate(all="ignore")
def _probe(stage: Stage) -> list[float]:
    """Return a stage's log odds at three points, which tell it from another of its name."""
    chain = Chain((Step(stage, tuple(stage.parameters)),))
    level = chain.level(np.array([-0.9, 0.2, 0.7]), generic_point(chain), slope=False)
    return level.to("odds").value.tolist()


def _step_state(step: Step) -> State:
    state: State = {"stage": step.stage.formula.__name__, "arguments": step.binding()}
    if step.stage.key != state["stage"]:
        state["probe"] = _probe(step.stage)
    if step.parts:
        state["parts"] = [[_step_state(inner) for inner in part.steps] for part in step.parts]
    return state


def _stage_from(state: State, own: list[Stage]) -> Stage:
    name = state["stage"]
    if "probe" not in state:
        if name not in _STAGES:
            raise ValueError(f"there is no built-in stage {name!r}")
        return _STAGES[name]
    namesakes = [stage for stage in own if stage.formula.__name__ == name]
    for stage in namesakes:
        if np.allclose(_probe(stage), np.array(state["probe"], float), equal_nan=True):
            return stage
    raise MissingStageError(
        f"The {name} in stages= is not the one that was saved: its formula gives other values."
        if namesakes
        else f"The saved family uses your own {name}, and a saved file holds no code. "
        f"Declare it again and pass stages=[{name}]."
    )


def _chain_from(states: list[State], whole_line: bool, own: list[Stage]) -> Chain:
    steps = []
    for state in states:
        stage = _stage_from(state, own)
        arguments = tuple(state["arguments"][name] for name in stage.parameters)
        parts = tuple(_chain_from(part, whole_line, own) for part in state.get("parts", ()))
        steps.append(Step(stage, arguments, parts))
    return Chain(tuple(steps), whole_line).rebound({})


def to_state(family: Definition) -> State:
    """Return `family` as data that JSON can hold. A user's own stage is named, not stored."""
    listed = FAMILIES.get(family.name) is family
    return {
        "name": family.name,
        "params": list(family.params),
        "whole_line": family.chain.whole_line,
        "steps": [_step_state(step) for step in family.chain.steps],
        "unbounded_likelihood": family.unbounded_likelihood,
        "doc": "" if listed else family.doc,
    }


def from_state(state: State, stages: Iterable[Source] = ()) -> Family:
    """Undo `to_state`. `stages` are the families and generators that hold a user's own stages."""
    own = [stage for source in stages for stage in own_stages(source)]
    family = Family(
        str(state["name"]),
        tuple(state["params"]),
        _chain_from(state["steps"], bool(state["whole_line"]), own),
        doc=str(state["doc"]),
        unbounded_likelihood=bool(state["unbounded_likelihood"]),
    )
    return listed if (listed := FAMILIES.get(family.name)) == family else family
