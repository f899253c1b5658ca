"""The MAP and its exact Hessian through PyMC."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.frequentist.estimates import Estimates
from pymc_lindley.model.observing.observe import observe
from pymc_lindley.model.printing import FitWarning
from pymc_lindley.model.specification import Specification
from pymc_lindley.search.optimiser import End, minimise, principal_axes
from pymc_lindley.search.verdict import Verdicts


class _Surface:
    """A model's log posterior, with no Jacobian, as a function of one unconstrained vector."""

    def __init__(self, model: Any, compile_kwargs: Mapping[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt
        from pytensor.graph.replace import clone_replace

        point = {k: v.astype(float) for k, v in model.initial_point(random_seed=0).items()}
        logp = model.logp(jacobian=False)
        naturals = model.replace_rvs_by_values(model.free_RVs)
        flat = pt.concatenate([value.ravel() for value in naturals])
        outputs = [logp, model.datalogp, flat, *(value.shape for value in naturals)]
        values = model.value_vars
        if any(value.dtype != "float64" for value in values):  # too coarse to find a maximum in
            doubles = {v: v.type.clone(dtype="float64")(name=v.name) for v in values}
            outputs, values = (
                clone_replace(outputs, doubles, rebuild_strict=False),
                [*doubles.values()],
            )
        outputs, x = pm.pytensorf.join_nonshared_inputs(point, outputs, values)
        logp, data_logp, flat, *shapes = outputs
        self.start = np.concatenate([np.ravel(point[value.name]) for value in model.value_vars])
        along = pt.vector("along")
        gradient = pt.grad(pm.pytensorf.rewrite_pregrad(logp), x)
        # One Hessian-vector product per column compiles far faster than a scan.
        column = pt.grad(gradient @ along, x, disconnected_inputs="ignore")
        self.second = pm.compile(
            [x, along], [logp, gradient, column], on_unused_input="ignore", **compile_kwargs
        )
        cheap = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        self.data_logp = pm.compile([x], data_logp, **cheap)
        self.natural = pm.compile([x], flat, **cheap)
        self.pull_back = pm.compile([x, along], pt.grad(flat @ along, x), **cheap)
        self.shapes = pm.compile([x], shapes, **cheap)(self.start)

    def __call__(self, u: np.ndarray, rows: Any = None) -> tuple[np.ndarray, ...]:
        results = [[self.second(x, axis) for axis in np.eye(len(x))] for x in u]
        value, gradient = (-np.array([row[0][i] for row in results]) for i in (0, 1))
        hessian = -np.array([[each[2] for each in row] for row in results])
        usable = np.isfinite(value + hessian.sum(axis=(1, 2)) + gradient.sum(axis=1))
        return np.where(usable, value, np.inf), gradient, hessian, np.zeros(len(u))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.array([self.pull_back(x, axis) for axis in np.eye(len(self.natural(x)))])


@np.errstate(all="ignore")
def refine_in_pymc(spec: Specification, data: Lifetimes, verdicts: Verdicts) -> None:
    """Replace the nll and, at a regular maximum, the estimates and covariance by PyMC's."""
    from pymc_lindley.distributions.bridge.chances import in_doubles

    in_doubles(_refine)(spec, data, verdicts)


def _refine(spec: Specification, data: Lifetimes, verdicts: Verdicts) -> None:
    import pymc as pm

    found = dict(zip(spec.names, verdicts.values[0], strict=True))
    logged = np.array([spec.domain(name).link == "log" for name in spec.names])
    # Flat priors; each variable is a step away from the search's best point.
    unit = np.where(logged, 1.0, np.nan_to_num(verdicts.se[0], nan=1.0))
    with pm.Model(model=None) as model:
        step = pm.Flat("step", shape=len(found)) * unit
        values = {
            name: value * pm.math.exp(step[j]) if logged[j] else value + step[j]
            for j, (name, value) in enumerate(found.items())
        }
        observe("lifetime", spec.row_family, data, **spec.row_params(values))
    # A few evaluations do not repay a compiler.
    surface = _Surface(model, {"mode": "FAST_COMPILE"})
    if verdicts.status[0] != "converged":
        verdicts.nll[0] = -surface.data_logp(surface.start)
        return
    run = minimise(surface, surface.start[None], iterations=20)
    if run.end[0] != End.STATIONARY:
        raise RuntimeError("PyMC's derivatives do not confirm this maximum; use engine='numpy'.")
    moved = run.coords[0] * unit
    verdicts.values[0] = np.where(
        logged, verdicts.values[0] * np.exp(moved), verdicts.values[0] + moved
    )
    verdicts.unit[0] = np.where(logged, verdicts.values[0], 1.0)
    verdicts.relative_cov[0] = unit[:, None] * np.linalg.inv(run.hessian[0]) * unit
    verdicts.nll[0] = run.value[0]


def _labels(model: Any, shapes: list) -> list[str]:
    labels = []
    for variable, shape in zip(model.free_RVs, shapes, strict=True):
        dims = model.named_vars_to_dims.get(variable.name) or [None] * len(shape)
        axes = [model.coords.get(dim) or range(size) for dim, size in zip(dims, shape, strict=True)]
        for index in np.ndindex(*shape):
            where = ", ".join(str(axis[i]) for axis, i in zip(axes, index, strict=True))
            labels.append(f"{variable.name}[{where}]" if index else variable.name)
    return labels


@np.errstate(all="ignore")
def fit_model(model: Any = None, *, starts: int = 8, **compile_kwargs: Any) -> Estimates:
    """Find the MAP of a PyMC model, with its covariance on the natural scale.

    No Jacobian term is added, so under flat priors (``pm.Flat``, ``pm.HalfFlat``) this is the
    maximum-likelihood fit. Potentials count as likelihood.

    Parameters
    ----------
    model : pm.Model, optional
        By default the current one.
    starts : int
        The model's initial point, and a fixed scatter around it.
    **compile_kwargs
        For PyTensor; ``mode="FAST_COMPILE"`` is quicker for a small model.

    Returns
    -------
    Estimates
        Elements of a vector are labelled ``name[i]``. `nll` leaves out the priors.

    Warns
    -----
    FitWarning
        If the status is not ``converged``.
    """
    import pymc as pm

    from pymc_lindley.distributions.bridge.chances import in_doubles

    model = pm.modelcontext(model)
    if not model.free_RVs or model.discrete_value_vars:
        raise ValueError("fit_model needs free variables, all of them continuous.")
    surface = in_doubles(_Surface)(model, compile_kwargs)
    scatter = np.random.default_rng(0).normal(0, 1.5, (starts, len(surface.start)))
    scatter[0] = 0
    runs = minimise(surface, surface.start + scatter, iterations=200)
    best = runs[runs.rank().argsort()[:1]]
    x, names = best.coords[0], _labels(model, surface.shapes)
    if best.end[0] == End.INVALID:
        raise ValueError("The model's log density is not finite at any start; set initval.")

    axes, curvature = (part[0] for part in principal_axes(best.hessian))
    flat = (curvature <= max(1e-4, curvature.min())) & (best.end[0] != End.STATIONARY)
    jacobian = surface.jacobian(x)
    moves = jacobian @ axes
    cov = moves[:, ~flat] / curvature[~flat] @ moves[:, ~flat].T
    loose = np.linalg.norm(moves[:, flat], axis=1) > 1e-2 * np.linalg.norm(jacobian, axis=1)
    listed = ", ".join(np.array(names)[loose])
    status, message = "converged", "The posterior has a regular maximum."
    if best.end[0] == End.LEVEL:
        # A ridge rises on the way back to the start; an unidentified direction stays level.
        there = (runs.value < best.value[0] + 1e-7) & (
            np.abs(runs.coords - surface.start).max(axis=1) < 7
        )
        status = "unidentified" if there.any() else "boundary"
        message = (
            f"The density is level along a direction that moves {listed}; fix one or add a prior."
        )
    elif best.end[0] != End.STATIONARY:
        status, loose = "failed", np.ones(len(names), bool)
        message = "No maximum was found: the density may be unbounded, or need a better initval."
    cov[loose[:, None] | loose] = np.nan
    if status != "converged":
        warnings.warn(f"{status}. {message}", FitWarning, stacklevel=3)

    ends = np.sort([surface.natural(np.full(len(x), sign * np.inf)) for sign in (-1, 1)], axis=0)
    values = surface.natural(x)
    domains = [
        Parameter(float(low), float(high)) if low < value < high else Parameter(-math.inf)
        for low, value, high in zip(ends[0], values, ends[1], strict=True)
    ]
    n = sum(
        int(np.prod(model.rvs_to_values[rv].shape.eval(mode="FAST_COMPILE")))
        for rv in model.observed_RVs
    )
    nll = math.nan if status == "failed" else -surface.data_logp(x)
    return Estimates(
        f"MAP of a PyMC model with {n} observations",
        names,
        values,
        cov,
        np.ones(len(names)),
        domains,
        nll=nll,
        n=n,
        k=len(x),
        status=status,
        message=message,
    )
