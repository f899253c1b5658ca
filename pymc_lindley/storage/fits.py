"""A `Fit` as plain data, and rebuilding it without a search."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.data.plain import State, numbers
from pymc_lindley.distributions import state as families
from pymc_lindley.frequentist.estimator_fit import EstimatorFit
from pymc_lindley.frequentist.estimators.estimating import criterion
from pymc_lindley.frequentist.estimators.methods import as_method
from pymc_lindley.frequentist.fit import Fit
from pymc_lindley.frequentist.fitting import is_draft, likelihood_of, restricted
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.observations import Samples
from pymc_lindley.search.likelihood import Likelihood
from pymc_lindley.search.multistart import locate
from pymc_lindley.search.optimiser import End, Runs
from pymc_lindley.search.verdict import RANKED, STATUSES, Verdicts

# The stored fields, with the type of each and how many of its axes run over the parameters.
_VERDICT = {
    "nll": (float, 0),
    "values": (float, 1),
    "relative_cov": (float, 2),
    "unit": (float, 1),
    "loose": (bool, 1),
    "drift": (float, 1),
    "nonsmooth": (bool, 0),
    "redundancy": (int, 0),
}
# The format keeps the name that a field had when it was first stored.
_KEYS = {"nonsmooth": "cliff"}
_RUN: dict[str, tuple[type, int]] = {
    "coords": (float, 1),
    "value": (float, 0),
    "gradient": (float, 1),
    "hessian": (float, 2),
    "penalty": (float, 0),
}
# Stored coordinates stand if they give the estimates this closely. The PyMC engine moves an
# estimate by about 1e-8 after the search.
_SAME_POINT = 1e-6


def verdict_state(verdicts: Verdicts) -> State:
    """Return the verdict on one sample, with the run that it rests on."""
    run = {name: getattr(verdicts.runs, name)[0] for name in _RUN}
    return {
        "status": str(verdicts.status[0]),
        **{_KEYS.get(name, name): getattr(verdicts, name)[0] for name in _VERDICT},
        "run": run | {"end": End(verdicts.runs.end[0]).name.lower()},
    }


def to_state(fit: Fit) -> State:
    """Return all of `fit` but its data."""
    spec = fit.likelihood.spec
    return {
        "family": families.to_state(fit.family),
        "fixed": {name: float(value) for name, value in fit.fixed.items()},
        "formula": spec.formula,
        "names": list(spec.names),
        **({"centred": True} if spec.is_centred else {}),
        **({"method": fit.method} if isinstance(fit, EstimatorFit) else {}),
        **({"draft": True} if is_draft(fit) else {}),
        "message": fit.message,
        **verdict_state(fit.verdicts),
    }


def _arrays(state: State, fields: dict[str, tuple[type, int]], size: int) -> dict[str, np.ndarray]:
    return {
        name: numbers(state[_KEYS.get(name, name)], kind).reshape(1, *[size] * axes)
        for name, (kind, axes) in fields.items()
    }


@np.errstate(all="ignore")
def _current_run(likelihood: Likelihood, run: Runs, values: np.ndarray) -> Runs:
    """Return `run` in today's coordinates, which are no part of the format and may change."""
    sample, spec = np.zeros(1, int), likelihood.spec
    # An estimate on a closed edge was moved there from where the run stopped.
    inside = [not spec.domain(name).closed for name in spec.names]
    reached = likelihood.point(run.coords, sample).natural()
    if np.allclose(reached[:, inside], values[:, inside], rtol=_SAME_POINT, atol=0):
        return run
    coords = locate(likelihood, run.coords, sample, values)
    return Runs(coords, *likelihood(coords, sample), run.end)  # type: ignore[call-arg]


def from_state(
    state: State, data: Lifetimes, stages: Iterable[families.Source], formula: Formula
) -> Fit:
    """Undo `to_state`. `formula` is evaluated, so the caller vouches for it."""
    family, fixed = families.from_state(state["family"], stages), dict(state["fixed"])
    likelihood = likelihood_of(restricted(family, fixed), data, formula)
    if method := state.get("method") and as_method(state["method"]):
        samples = Samples(*(x[None] for x in (*data.bounds(family.support[0]), data.weight)))
        likelihood = criterion(method, likelihood.spec, samples)
    if state.get("centred"):
        likelihood = Likelihood(likelihood.spec.centred(), likelihood.data)
    spec, size = likelihood.spec, likelihood.size
    if list(spec.names) != state["names"]:
        raise ValueError(
            f"its estimates are of {', '.join(state['names'])}, "
            f"but its family and formula have {', '.join(spec.names)}"
        )
    if state["status"] not in STATUSES:
        raise ValueError(f"{state['status']!r} is not a verdict")
    found = _arrays(state, _VERDICT, size)
    end = np.array([End[state["run"]["end"].upper()]], dtype=int)
    run = Runs(**_arrays(state["run"], _RUN, size), end=end)
    if state["status"] in RANKED:
        run = _current_run(likelihood, run, found["values"])
    verdicts = Verdicts(run, np.array([state["status"]], dtype="U12"), **found)
    if method:
        return EstimatorFit(family, data, fixed, likelihood, verdicts, method)
    fit = Fit(family, data, fixed, likelihood, verdicts, str(state["message"]))
    fit._is_draft = bool(state.get("draft"))
    return fit
