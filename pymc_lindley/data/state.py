"""`Lifetimes` as plain data, for saved results and saved posteriors."""

from __future__ import annotations

import dataclasses

from pymc_lindley.data import plain
from pymc_lindley.data.censoring import Progressive, Random, TypeI, TypeII
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State

_PLANS: dict[str, type] = {
    "type-i": TypeI,
    "type-ii": TypeII,
    "progressive": Progressive,
    "random": Random,
}


def _plan_state(data: Lifetimes) -> State | None:
    if data.scheme is None:
        return None
    for name, kind in _PLANS.items():
        if type(data.scheme) is kind and not hasattr(getattr(data.scheme, "censor", 0), "rvs"):
            return {"plan": name, **dataclasses.asdict(data.scheme)}  # type: ignore[call-overload]
    raise TypeError(f"Cannot store the test plan {data.scheme!r}, which is not plain numbers.")


def to_state(data: Lifetimes) -> State:
    """Return everything that `data` holds; `plain.dumps` writes it as JSON."""
    return {
        "lower": data.lower,
        "upper": data.upper,
        "entry": data.entry,
        "cutoff": data.cutoff,
        "weight": None if (data.weight == 1).all() else data.weight,
        "mode": None if data.mode is None else [plain.cell_state(label) for label in data.mode],
        "covariates": None if data.covariates is None else plain.table_state(data.covariates),
        "scheme": _plan_state(data),
        "source": data.source,
        "lines": data.lines,
    }


def from_state(state: State) -> Lifetimes:
    """Undo `to_state`, checking the data as any others are checked."""
    arrays = {k: plain.numbers(state[k]) for k in ("lower", "upper", "entry", "cutoff", "weight")}
    modes, covariates = state["mode"], state["covariates"]
    data = Lifetimes.intervals(
        **arrays,
        mode=None if modes is None else [plain.cell_from(label) for label in modes],
        covariates=None if covariates is None else plain.table_from(covariates),
    )
    if scheme := dict(state["scheme"] or {}):
        data.scheme = _PLANS[scheme.pop("plan")](**scheme)
    data.source, data.lines = str(state["source"]), plain.numbers(state["lines"], int)
    return data
