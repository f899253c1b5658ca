"""The state of each result that rests on data. Files and pickles both go through it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lindley.answers.system import System
from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.sampled import Stacked
from pymc_lindley.comparison.table import Comparison, arguments_of
from pymc_lindley.data import plain
from pymc_lindley.data import state as lifetimes
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State
from pymc_lindley.distributions import state as families
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.groups import rows_of_each
from pymc_lindley.frequentist.modes import Modes, one_mode
from pymc_lindley.grouped.groups import Groups
from pymc_lindley.grouped.pooled import PooledGroup, PooledGroups
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.storage import draws, fits

# Raise this when a release could misread a state, and go on reading the earlier ones.
# Format 2 added units, posteriors, modes, and the priors and drift of a comparison.
# Format 3 added groups, stacks, systems, a comparison's weights, and the method of a fit.
FORMAT = 3

Stages = Sequence[families.Source]
# Takes a stored formula and its data, and returns the formula to evaluate.
Vouch = Callable[[Formula, Any], Formula]


def check_format(number: Any, what: str) -> None:
    """Refuse a state that a later release wrote."""
    if number > FORMAT:
        raise ValueError(
            f"{what} has format {number}, from a later pymc_lindley than this one, which reads "
            f"up to format {FORMAT}. Upgrade to open it."
        )


def comparison_state(result: Comparison) -> State:
    """Return all of a comparison but its data."""
    parts = arguments_of(result)
    return {
        "table": plain.table_state(parts["table"]),
        "families": {name: families.to_state(f) for name, f in parts["families"].items()},
        "fits": {name: fits.to_state(fit) for name, fit in parts["fits"].items()},
        "posteriors": {name: draws.to_state(idata) for name, idata in result.posteriors.items()},
        "seed": result.seed,
        "left_out": list(result.left_out),
        "formula": result.formula,
        "priors": result.priors,
        "use": result.use and {name: plain.cell_state(x) for name, x in result.use.items()},
        "drift": result.drift,
        "weights": result.weights,
    }


def comparison_from(
    state: State,
    data: Lifetimes,
    stages: Stages,
    vouch: Vouch,
) -> Comparison:
    """Undo `comparison_state`."""
    return Comparison(
        plain.table_from(state["table"]),
        {name: fit_from(fit, data, stages, vouch) for name, fit in state["fits"].items()},
        data,
        {name: families.from_state(family, stages) for name, family in state["families"].items()},
        {name: draws.from_state(groups) for name, groups in state["posteriors"].items()},
        state["seed"],
        tuple(state["left_out"]),
        # Format 1 has none of these.
        formula=state.get("formula") and vouch(state["formula"], data),
        priors=state.get("priors"),
        use=state.get("use") and {name: plain.cell_from(x) for name, x in state["use"].items()},
        drift=state.get("drift"),
        weights=state.get("weights"),  # None in earlier files, for the weights of their time
    )


def posterior_state(result: Posterior) -> State:
    """Return all of a posterior but its data."""
    if result.data is None and result.formula:
        raise ValueError(
            "This posterior has a formula but no data, without which its file could not be opened. "
            "Save Posterior(old.idata, old.family, data, old.formula) in its place."
        )
    family, groups = families.to_state(result.family), draws.to_state(result.idata)
    return {"family": family, "formula": result.formula, "draws": groups}


def posterior_from(state: State, data: Lifetimes | None, stages: Stages, vouch: Vouch) -> Posterior:
    """Undo `posterior_state`."""
    family, formula = families.from_state(state["family"], stages), vouch(state["formula"], data)
    return Posterior(draws.from_state(state["draws"]), family, data, formula)


def stacked_state(result: Stacked) -> State:
    """Return all of a stack but its data."""
    parts = {name: posterior_state(part) for name, part in result._parts.items()}
    return {"shares": {name: float(x) for name, x in result.shares.items()}, "posteriors": parts}


def stacked_from(state: State, data: Lifetimes, stages: Stages, vouch: Vouch) -> Stacked:
    """Undo `stacked_state`."""
    parts = {n: posterior_from(x, data, stages, vouch) for n, x in state["posteriors"].items()}
    # Its constructor would read the draws again, without the formula that was vouched for.
    stack = object.__new__(Stacked)
    stack.shares, stack.data, stack._parts = pd.Series(state["shares"], dtype=float), data, parts
    if set(parts) != set(stack.shares.index):
        raise ValueError("its shares are not those of its posteriors")
    return stack


def _with_its_data(result: Any) -> State:
    data = None if result.data is None else lifetimes.to_state(result.data)
    return state_of(result) | {"data": data}


def _data_from(state: State) -> Any:
    return None if state["data"] is None else lifetimes.from_state(state["data"])


def _same_rows(one: Lifetimes | None, other: Lifetimes) -> bool:
    names = ("lower", "upper", "weight", "entry", "cutoff")
    if one is None or not all(np.array_equal(getattr(one, n), getattr(other, n)) for n in names):
        return False
    if one.covariates is None or other.covariates is None:
        return one.covariates is other.covariates
    return one.covariates.equals(other.covariates)


def modes_state(result: Modes) -> State:
    """Return all of a system of modes but its data. A mode that rests on others brings them."""
    modes = []
    for mode, own in result.fits.items():
        follows = _same_rows(own.data, one_mode(result.data, mode))
        modes.append([plain.cell_state(mode), state_of(own) if follows else _with_its_data(own)])
    return {"modes": modes, "removed": list(map(plain.cell_state, result.removed))}


def modes_from(state: State, data: Lifetimes, stages: Stages, vouch: Vouch) -> Modes:
    """Undo `modes_state`."""
    found = {}
    for label, own in state["modes"]:
        mode = plain.cell_from(label)
        own = own if "kind" in own else {"kind": "Fit", "result": own}  # format 2 held only fits
        rows = _data_from(own) if "data" in own else one_mode(data, mode)
        found[mode] = result_from(own, rows, stages, vouch)
    return Modes(found, data, tuple(map(plain.cell_from, state["removed"])))


def system_state(result: System) -> State:
    """Return a system as a list of its distinct parts, each before those that hold it.

    One object at two places is two units with one uncertain law, so it is stored once.
    """
    numbers: dict[int, int] = {}
    stored: list[State] = []

    def number(part: Any) -> int:
        if id(part) not in numbers:
            if isinstance(part, System):
                inputs = [[name, number(own)] for name, own in part.parts.items()]
                state = {"need": part.need, "inputs": inputs}
            elif isinstance(part, Frozen):
                params = {name: float(value) for name, value in part.params.items()}
                state = {"family": families.to_state(part.family), "params": params}
            else:
                state = _with_its_data(part)
            numbers[id(part)] = len(stored)
            stored.append(state)
        return numbers[id(part)]

    number(result)
    return {"parts": stored}


def system_from(state: State, data: None, stages: Stages, vouch: Vouch) -> System:
    """Undo `system_state`."""
    parts: list[Any] = []
    for own in state["parts"]:
        if "inputs" in own:
            parts.append(System({name: parts[n] for name, n in own["inputs"]}, own["need"]))
        elif "params" in own:
            parts.append(families.from_state(own["family"], stages).freeze(**own["params"]))
        else:
            parts.append(result_from(own, _data_from(own), stages, vouch))
    if not isinstance(parts[-1], System):
        raise ValueError("its last part is not the system")
    return parts[-1]


def groups_state(result: Groups) -> State:
    """Return all of some groups but their data. Any that are not yet fitted are fitted now."""
    if isinstance(result, PooledGroups):
        by = list(map(plain.cell_state, result.by))
        return {"pooled": state_of(result.pooled), "column": result._column, "by": by}
    members = map(result._member, range(len(result)))
    return {
        "title": result.title,
        "labels": plain.table_state(result.labels.to_frame(index=False)),
        "group": result._codes,
        "members": [str(x) if isinstance(x, ValueError) else state_of(x) for x in members],
    }


def groups_from(state: State, data: Lifetimes, stages: Stages, vouch: Vouch) -> Groups:
    """Undo `groups_state`."""
    if "pooled" in state:
        model = result_from(state["pooled"], data, stages, vouch)
        return PooledGroups(model, state["column"], list(map(plain.cell_from, state["by"])))
    table, codes = plain.table_from(state["labels"]), plain.numbers(state["group"], int)
    labels = table.set_index(list(table)).index
    if codes is None or len(codes) != len(data) or set(codes) != set(range(len(labels))):
        raise ValueError("its groups are not those of its rows")
    members: list[Any] = []
    for own, rows in zip(state["members"], rows_of_each(codes, len(labels)), strict=True):
        if isinstance(own, str):
            members.append(ValueError(own))
        else:
            members.append(result_from(own, data.take(rows), stages, vouch))
    return Groups(str(state["title"]), data, labels, codes, lambda number, _: members[number])


def fit_from(state: State, data: Lifetimes, stages: Stages, vouch: Vouch) -> Fit:
    """Undo `fits.to_state`."""
    return fits.from_state(state, data, stages, vouch(state["formula"], data))


# Each result's class, and the way into plain data and back.
KINDS: dict[str, tuple[type, Callable, Callable]] = {
    "Fit": (Fit, fits.to_state, fit_from),
    "Comparison": (Comparison, comparison_state, comparison_from),
    "Posterior": (Posterior, posterior_state, posterior_from),
    "Modes": (Modes, modes_state, modes_from),
    "Stacked": (Stacked, stacked_state, stacked_from),
    "System": (System, system_state, system_from),
    "Groups": (Groups, groups_state, groups_from),
}


def state_of(result: Any) -> State:
    """Return the kind of any result, and all of it but its data."""
    for kind, (own_class, to_state, _) in KINDS.items():
        if isinstance(result, own_class):
            return {"kind": kind, "result": to_state(result)}
    advice = "For what sample returned, save Posterior(idata)."
    if isinstance(result, PooledGroup):
        advice = "A pooled group is saved with the others: save the Groups."
    raise TypeError(
        f"save takes Lifetimes or a result, and then a path; got {type(result).__name__}. {advice}"
    )


def result_from(state: State, data: Any, stages: Stages, vouch: Vouch) -> Any:
    """Undo `state_of`."""
    if state["kind"] not in KINDS:
        raise ValueError(f"it holds a {state['kind']!r}")
    return KINDS[state["kind"]][2](state["result"], data, stages, vouch)


def families_of(result: Any) -> list[Any]:
    """Return every family in a result, since a pickle must carry a user's own stages."""
    if isinstance(result, Fit | Posterior | Frozen):
        return [result.family]
    if isinstance(result, Comparison):
        return list(arguments_of(result)["families"].values())
    parts: Iterable[Any]
    if isinstance(result, Groups):
        parts = result.results.values() if result.pooled is None else [result.pooled]
    elif isinstance(result, Modes):
        parts = result.fits.values()
    else:
        parts = (result.parts if isinstance(result, System) else result._parts).values()
    return [family for part in parts for family in families_of(part)]
