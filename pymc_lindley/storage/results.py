"""The state of each result that rests on data. Files and pickles both go through it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data import plain
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State
from pymc_lindley.distributions import state as families
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.storage import draws, fits

# Raise this when a release could misread a state, and go on reading the earlier ones.
# Format 2 added units, and the priors and drift of a comparison.
FORMAT = 2


def check_format(number: Any, what: str) -> None:
    """Refuse a state that a later release wrote."""
    if number > FORMAT:
        raise ValueError(
            f"{what} has format {number}, from a later pymc_lindley than this one, which reads "
            f"up to format {FORMAT}. Upgrade to open it."
        )


def comparison_state(result: Comparison) -> State:
    """Return all of a comparison but its data."""
    parts = result.arguments()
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
    }


def comparison_from(
    state: State,
    data: Lifetimes,
    stages: Iterable[families.Source],
    vouch: Callable[[Formula], Formula],
) -> Comparison:
    """Undo `comparison_state`. `vouch` takes a stored formula and returns the one to evaluate."""
    return Comparison(
        plain.table_from(state["table"]),
        {
            name: fits.from_state(fit, data, stages, vouch(fit["formula"]))
            for name, fit in state["fits"].items()
        },
        data,
        {name: families.from_state(family, stages) for name, family in state["families"].items()},
        {name: draws.from_state(groups) for name, groups in state["posteriors"].items()},
        state["seed"],
        tuple(state["left_out"]),
        # Format 1 has none of these.
        formula=state.get("formula") and vouch(state["formula"]),
        priors=state.get("priors"),
        use=state.get("use") and {name: plain.cell_from(x) for name, x in state["use"].items()},
        drift=state.get("drift"),
    )
