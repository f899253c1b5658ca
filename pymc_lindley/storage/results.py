"""The state of each result that rests on data. Files and pickles both go through it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from pymc_lindley.bayes.posterior import Posterior
from pymc_lindley.comparison.table import Comparison
from pymc_lindley.data import plain
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State
from pymc_lindley.distributions import state as families
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.modes import Modes, one_mode
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.storage import draws, fits

# Raise this when a release could misread a state, and go on reading the earlier ones.
# Format 2 added units, posteriors, modes, and the priors and drift of a comparison.
FORMAT = 2

# Takes a stored formula, and returns the one to evaluate.
Vouch = Callable[[Formula], Formula]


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
        "weights": result.weights,
    }


def comparison_from(
    state: State,
    data: Lifetimes,
    stages: Iterable[families.Source],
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
        formula=state.get("formula") and vouch(state["formula"]),
        priors=state.get("priors"),
        use=state.get("use") and {name: plain.cell_from(x) for name, x in state["use"].items()},
        drift=state.get("drift"),
        weights=state.get("weights"),  # None in earlier files, for the weights of their time
    )


def posterior_state(result: Posterior) -> State:
    """Return all of a posterior but its data."""
    family, groups = families.to_state(result.family), draws.to_state(result.idata)
    return {"family": family, "formula": result.formula, "draws": groups}


def posterior_from(
    state: State, data: Lifetimes | None, stages: Iterable[families.Source], vouch: Vouch
) -> Posterior:
    """Undo `posterior_state`."""
    family, formula = families.from_state(state["family"], stages), vouch(state["formula"])
    return Posterior(draws.from_state(state["draws"]), family, data, formula)


def modes_state(result: Modes) -> State:
    """Return all of a system of modes but its data."""
    return {
        "modes": [[plain.cell_state(mode), fits.to_state(f)] for mode, f in result.fits.items()],
        "removed": list(map(plain.cell_state, result.removed)),
    }


def modes_from(
    state: State, data: Lifetimes, stages: Iterable[families.Source], vouch: Vouch
) -> Modes:
    """Undo `modes_state`."""
    found = {}
    for label, fit in state["modes"]:
        mode = plain.cell_from(label)
        found[mode] = fit_from(fit, one_mode(data, mode), stages, vouch)
    return Modes(found, data, tuple(map(plain.cell_from, state["removed"])))


def fit_from(state: State, data: Lifetimes, stages: Iterable[families.Source], vouch: Vouch) -> Fit:
    """Undo `fits.to_state`."""
    return fits.from_state(state, data, stages, vouch(state["formula"]))


# Each result's class, and the way into plain data and back.
KINDS: dict[str, tuple[type, Callable, Callable]] = {
    "Fit": (Fit, fits.to_state, fit_from),
    "Comparison": (Comparison, comparison_state, comparison_from),
    "Posterior": (Posterior, posterior_state, posterior_from),
    "Modes": (Modes, modes_state, modes_from),
}
