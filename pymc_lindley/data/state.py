"""`Lifetimes` as plain data, for saved results and saved posteriors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pymc_lindley.data import plain
from pymc_lindley.data.censoring import Censoring, Progressive, Random, TypeI, TypeII
from pymc_lindley.data.checks import as_numbers
from pymc_lindley.data.degradation import PATHS, Paths
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State
from pymc_lindley.data.spells import REPAIRS, as_labels, as_units

PLANS: dict[str, type] = {
    "type-i": TypeI,
    "type-ii": TypeII,
    "progressive": Progressive,
    "random": Random,
}


def _plan_state(plan: Censoring) -> State:
    for name, kind in PLANS.items():
        if type(plan) is kind and not hasattr(getattr(plan, "censor", 0), "rvs"):
            return {"plan": name, **vars(plan)}
    raise TypeError(f"Cannot store the test plan {plan!r}, which is not plain numbers.")


def _plan_from(state: State) -> Censoring:
    return PLANS[state["plan"]](**{key: value for key, value in state.items() if key != "plan"})


def _paths_state(paths: Paths) -> State:
    return vars(paths) | {"unit": list(map(plain.cell_state, paths.unit))}


def _paths_from(state: State) -> Paths:
    row, labels = plain.numbers(state["row"], int), list(map(plain.cell_from, state["unit"]))
    readings = {name: plain.numbers(state[name]) for name in ("age", "reading")}
    lines = {name: plain.numbers(state[name]) for name in ("intercept", "slope", "life")}
    whole = np.array_equal(np.unique(row), np.arange(len(labels)))
    whole &= all(x.shape == row.shape for x in readings.values())
    whole &= all(x.shape == (len(labels),) for x in lines.values())
    if state["kind"] not in PATHS or not whole:
        raise ValueError("the record of the degradation paths is damaged")
    unit = as_units(labels, len(labels))
    return Paths(state["kind"], float(state["fails_at"]), row, unit=unit, **readings, **lines)


_CELLS: tuple[Callable, Callable] = (
    lambda labels: list(map(plain.cell_state, labels)),
    lambda state: list(map(plain.cell_from, state)),
)
# The attributes that can hold any Python object, with the way into plain data and back.
_OBJECTS: dict[str, tuple[Callable, Callable]] = {
    **dict.fromkeys(("mode", "unit", "cohort", "labels"), _CELLS),
    "covariates": (plain.table_state, plain.table_from),
    "scheme": (_plan_state, _plan_from),
    "paths": (_paths_state, _paths_from),
}


def parts(data: Lifetimes) -> State:
    """Return everything that `data` holds, with labels, covariates and the plan as they are."""
    names = ["lower", "upper", "entry", "cutoff", "mode", "covariates", "scheme", "source", "lines"]
    # These came later, and are written only if present. A unit or a cohort is its own label.
    later = ["unit", "cohort", "repair", "spans", "paths", "calendar"]
    if data.unit is None and data.cohort is None:
        later = ["labels"]
    names += [name for name in (*later, "removed") if getattr(data, name) is not None]
    names += [name for name in ("time_unit", "others_censored") if getattr(data, name)]
    weight = None if (data.weight == 1).all() else data.weight
    return {"weight": weight} | {name: getattr(data, name) for name in names}


def from_parts(state: State) -> Lifetimes:
    """Undo `parts`, checking the data as any others are checked."""
    arrays = {k: plain.numbers(state[k]) for k in ("lower", "upper", "entry", "cutoff", "weight")}
    data = Lifetimes.intervals(**arrays, mode=state["mode"], covariates=state["covariates"])
    data.scheme, data.source = state["scheme"], str(state["source"])
    data.lines = plain.numbers(state["lines"], int)
    data.labels, data.paths = state.get("labels"), state.get("paths")
    data.time_unit = str(state.get("time_unit", ""))
    # Earlier releases said this only in the source's text.
    marked = data.source.endswith("failures of other modes are censored")
    data.others_censored = bool(state.get("others_censored", marked))
    if "cohort" in state:
        data.cohort = as_labels(state["cohort"], "cohort", len(data))
    if "removed" in state:
        data.removed = as_numbers(state["removed"], "removed", len(data)) == 1
    if "calendar" in state:
        period, lag = state["calendar"]
        data.calendar = str(period), int(lag)
    if "unit" in state:
        data.unit = as_units(state["unit"], len(data))
    if "repair" in state:
        data.repair, data.spans = state["repair"], plain.numbers(state["spans"])
        if data.repair not in REPAIRS or np.shape(data.spans) != (len(data), 2):
            raise ValueError("the record of repairs is damaged")
    return data


def _converted(state: State, way: int) -> State:
    present = (name for name in _OBJECTS if state.get(name) is not None)
    return state | {name: _OBJECTS[name][way](state[name]) for name in present}


def to_state(data: Lifetimes) -> State:
    """Return `data` in a form that `plain.dumps` writes as JSON."""
    return _converted(parts(data), 0)


def from_state(state: State) -> Lifetimes:
    """Undo `to_state`."""
    return from_parts(_converted(state, 1))
