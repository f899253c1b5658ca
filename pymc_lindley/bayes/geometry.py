"""The posterior of the plain model, in a form that samples quickly.

Its coordinates are those that a sampler finds easy. Tied rows are evaluated once, and each kind
of row only by its own formula. Every number from the data is a shared variable, so one compiled
graph serves all data of a kind.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pymc_lindley.bayes.priors import COEFFICIENT_SD, Priors
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.model.columns import Observations
from pymc_lindley.model.formulas import Effect
from pymc_lindley.model.specification import Specification

# Samplers start within about 1 of the origin, which is too wild for a doubly exponential tail.
_START_SCATTER = 0.4
# The links that PyMC's transforms are.
_LINKS = {None: "identity", "log": "log", "logodds": "logit"}
# The names of the sampler's own variables start with this.
STEP = "straightened "


def _log_likelihood(priors: Priors, observations: Observations, hold: Callable) -> Any:
    from pymc_lindley.distributions.bridge.chances import checked, double
    from pymc_lindley.model.observing.variable import chance_at

    spec, total = priors.spec, double(0.0)
    values = {name: double(variable) for name, variable in priors.variables.items()}
    for kind in sorted({segment.kind for segment in observations.segments}):
        segments = [segment for segment in observations.segments if segment.kind == kind]
        ends = zip(*(segment.positions for segment in segments), strict=True)
        positions = [hold(np.hstack(parts)[0]) for parts in ends]
        designs = [hold(np.vstack([e.matrix[s.rows] for s in segments])) for e in spec.effects]
        params = {name: double(x) for name, x in spec.params(values, designs).items()}
        chance = chance_at(spec.family.chain, params, kind, positions)
        weight = hold(np.hstack([segment.weight for segment in segments])[0])
        total = total + (weight * chance).sum()
    at_zero = {name: values.get(name, double(0.0)) for name in spec.family.params}
    return checked(spec.family, at_zero, total)


def _decorrelating(effect: Effect, data: Lifetimes) -> np.ndarray:
    """Return the matrix that turns independent steps into an effect's coefficients."""
    standard = (effect.matrix - effect.mean) / effect.sd
    precision = (standard.T * data.weight) @ standard + np.eye(len(effect.sd)) / COEFFICIENT_SD**2
    return np.linalg.inv(np.linalg.cholesky(precision / data.n)).T / effect.sd[:, None]


def straightened(spec: Specification, data: Lifetimes, given: Mapping[str, Any] | None) -> Any:
    """Return a model with the posterior of `assemble`, whose parameters are deterministics.

    Each link value is measured from the origin that `Priors` recorded for it, as in the
    likelihood search. An origin depends on earlier parameters only, so the Jacobian is constant.
    """
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    held: list[Any] = []

    def hold(value: Any) -> Any:
        held.append(pytensor.shared(np.array(value, order="C"), name=f"held {len(held)}"))
        return held[-1]

    observations = Observations.of(data, spec.family.chain, keep_rows=bool(spec.effects))
    with pm.Model(model=None) as model:
        priors = Priors(spec, observations, given, hold)
        pm.Potential(f"{STEP}likelihood", _log_likelihood(priors, observations, hold))
    links = {
        rv: _LINKS.get(getattr(model.rvs_to_transforms[rv], "name", None)) for rv in model.free_RVs
    }
    frames = {
        priors.variables[name]: frame
        for name, frame in priors.frames.items()
        if links.get(priors.variables[name]) == spec.domain(name).link
    }
    # Coefficients move together, unless a given prior transforms one.
    blocks = [(effect, [priors.variables[n] for n in effect.names]) for effect in spec.effects]
    blocks = [(e, rvs) for e, rvs in blocks if all(links.get(rv) == "identity" for rv in rvs)]
    start = {}
    if set(links) - set(frames) - {rv for _, rvs in blocks for rv in rvs}:
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            start = model.initial_point(random_seed=0)
    replaced: dict[Any, Any] = {}

    def translated(*graphs: Any) -> list:
        return graph_replace(list(graphs), replaced, strict=False)

    def place(rv: Any, link: Any) -> None:
        value = model.rvs_to_values[rv]
        replaced[value] = value.type.filter_variable(link.astype(value.dtype))

    with pm.Model(model=None) as twin:
        steps = {
            rv: _START_SCATTER
            * pm.Flat(STEP + rv.name, shape=np.shape(start.get(model.rvs_to_values[rv].name, 0)))
            for rv in model.free_RVs
        }
        for effect, rvs in blocks:
            moves = hold(_decorrelating(effect, data)) * pt.stack([steps.pop(rv) for rv in rvs])
            coefficients = priors.unit(effect) * moves.sum(axis=1)
            for index, rv in enumerate(rvs):
                place(rv, coefficients[index])
        for rv, step in steps.items():
            origin, unit = frames.get(rv) or (hold(start[model.rvs_to_values[rv].name]), 1.0)
            (origin,) = translated(*model.replace_rvs_by_values([pt.as_tensor(origin)]))
            place(rv, origin + unit * step)
        named = [*model.free_RVs, *model.deterministics]
        logp, *naturals = translated(model.logp(), *model.replace_rvs_by_values(named))
        pm.Potential(f"{STEP}posterior", logp)
        twin.add_coords({dim: labels for dim, labels in model.coords.items() if labels is not None})
        for rv, natural in zip(named, naturals, strict=True):
            dims = model.named_vars_to_dims.get(rv.name)
            pm.Deterministic(
                rv.name, natural, dims=dims if set(dims or ()) <= {*twin.coords} else None
            )
    return twin
