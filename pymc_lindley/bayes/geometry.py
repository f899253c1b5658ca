"""The posterior of the plain model, in a form that samples quickly.

Its coordinates are those that a sampler finds easy. Tied rows are evaluated once, and each kind
of row only by its own formula. Every number from the data is a shared variable, so one compiled
graph serves all data of a kind.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from pymc_lindley.bayes.names import STEP, variable_names
from pymc_lindley.bayes.pooling import SHIFT, Grouping
from pymc_lindley.bayes.priors import Variables
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.distributions.bridge.chances import checked, double
from pymc_lindley.distributions.core import order
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.stage import Step
from pymc_lindley.model.formulas import Effect
from pymc_lindley.model.observing.variable import chance_at
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.priors.default import COEFFICIENT_SD

# Samplers start within about 1 of the origin, which is too wild for a doubly exponential tail.
_START_SCATTER = 0.4
# Groups start alike, so that none is far from its data.
_START_SIGMA = 0.2
# Keeps the weight of a group positive where nothing has failed.
_LEAST_FAILURES = 0.01
# The links that PyMC's transforms are.
_LINKS = {None: "identity", "log": "log"}


def _log_likelihood(problem: Problem, values: Mapping[str, Any], hold: Callable) -> Any:
    spec, terms, total = problem.spec, problem.terms, double(0.0)
    chain, every = problem.row_family.chain, problem.observations
    values = {name: double(value) for name, value in values.items()}
    for kind in sorted({segment.kind for segment in every.segments}):
        segments = [segment for segment in every.segments if segment.kind == kind]
        ends = zip(*(segment.positions for segment in segments), strict=True)
        positions = [hold(np.hstack(parts)[0]) for parts in ends]
        # Without covariates the rows are None, and nothing below looks at them.
        rows = np.hstack([segment.rows for segment in segments])  # type: ignore[misc]
        params = spec.row_params(values, rows, hold)
        if terms:
            params[SHIFT] = sum(values[term.name][hold(term.codes[rows])] for term in terms)
        chance = chance_at(chain, {name: double(x) for name, x in params.items()}, kind, positions)
        weight = hold(np.hstack([segment.weight for segment in segments])[0])
        total = total + (weight * chance).sum()
    held = problem.prior().completed(problem.generic)
    return checked(spec.family, {name: double(x) for name, x in (held | values).items()}, total)


def _decorrelating(effect: Effect, weight: np.ndarray) -> np.ndarray:
    """Return the matrix that turns independent steps into an effect's coefficients."""
    standard = effect.deviations / effect.sd
    precision = (standard.T * weight) @ standard + np.eye(len(effect.sd)) / COEFFICIENT_SD**2
    return np.linalg.inv(np.linalg.cholesky(precision / weight.sum())).T / effect.sd[:, None]


class _Coordinates:
    """Writes each variable of `model` in terms of its step, which is one of `steps`.

    A variable is an origin plus a unit times its step. Both depend only on variables that were
    placed before it, so the Jacobian is the product of the units.
    """

    def __init__(self, problem: Problem, model: Any, variables: Variables, hold: Callable) -> None:
        self._problem, self._model, self._variables, self._hold = problem, model, variables, hold
        self._prior, self._chain = variables.prior, problem.spec.family.chain
        self._placed: dict[Any, Any] = {}
        self._start: dict[str, np.ndarray] = {}
        if problem.stated.others or problem.sigmas:
            with pytensor.config.change_flags(mode="FAST_COMPILE"):
                self._start = model.initial_point(random_seed=0)
        self._params = self._prior.completed(variables.stated)
        self._spread = hold(problem.observations.spread.item())
        # pt.tensor would try to read a name with a comma in it as a type.
        shapes = {rv.name: np.shape(self._start_of(rv)) or rv.type.shape for rv in model.free_RVs}
        self.steps = [pt.TensorType("floatX", x)(STEP + name) for name, x in shapes.items()]
        self._steps = dict(zip(model.free_RVs, self.steps, strict=True))
        self.log_jacobian = double(0.0)
        # Where a default prior leaves the scale free, it can take up the groups' mean shift.
        time_scales = self._prior.time_scales
        self._absorbs = bool(time_scales) and not (
            problem.stated.life or time_scales.keys() & problem.given
        )

        for effect in problem.spec.effects:
            self._place_coefficients(effect)
        anchored = {variables.random[name] for name in problem.spec.free if self._is_anchored(name)}
        shifts = {variables.random[term.name] for term in problem.terms}
        names = {rv: name for name, rv in variables.random.items()}
        for rv in [rv for rv in self._steps if rv not in anchored | shifts]:
            self._place(rv, *self._frame(rv, names.get(rv)))
        mean_shift = sum(map(self._place_groups, problem.terms))
        self._chain.walk(Level("odds", hold(self._prior.typical) - mean_shift), self._anchor)

    def translated(self, *graphs: Any) -> list[Any]:
        """Return graphs of the model's variables as graphs of the steps."""
        in_values = self._model.replace_rvs_by_values([pt.as_tensor(graph) for graph in graphs])
        return graph_replace(in_values, self._placed, strict=False)

    def _start_of(self, rv: Any) -> Any:
        return self._start.get(self._model.rvs_to_values[rv].name, 0.0)

    def _link(self, rv: Any) -> str | None:
        if rv not in self._model.free_RVs:  # a function of the caller's may return anything
            return None
        return _LINKS.get(getattr(self._model.rvs_to_transforms[rv], "name", None))

    def _set(self, rv: Any, link: Any) -> None:
        value = self._model.rvs_to_values[rv]
        self._placed[value] = value.type.filter_variable(link.astype(value.dtype))

    def _place(self, rv: Any, origin: Any, unit: Any = 1.0) -> None:
        origin, unit = self.translated(origin, unit)
        self._set(rv, origin + unit * self._steps.pop(rv))

    def _is_anchored(self, name: str) -> bool:
        """Tell whether a parameter is measured against the level that enters its stage."""
        domain, rv = self._chain.parameters[name], self._variables.random[name]
        if self._prior.life_scale:  # the levels then depend on every parameter
            return False
        usable = self._link(rv) == domain.link and name not in self._problem.spec.thresholds
        return bool(domain.anchor) and usable

    def _frame(self, rv: Any, name: str | None) -> tuple[Any, Any]:
        """Return the origin and the unit of a variable that no other moves."""
        problem, prior = self._problem, self._prior
        if name is None or name in problem.stated.others or name in problem.sigmas:
            unit = prior.unit(name) if name in problem.spec.free else 1.0
            return self._hold(self._start_of(rv)), unit if self._link(rv) == "identity" else 1.0
        if name not in problem.spec.names:
            return self._hold(np.log(_START_SIGMA * self._variables.group_unit)), 1.0
        if name == prior.life_scale or (name in problem.stated.ranges and self._link(rv)):
            return prior.range_law(problem.stated.ranges.get(name) or problem.stated.life)[:2]  # type: ignore[arg-type]
        if name not in problem.spec.free or not self._link(rv):
            return 0.0, 1.0
        if name in problem.spec.thresholds:  # well below the first failure, so all are possible
            return prior.law(name, {}).centre - 1.0, 1.0
        if name in prior.time_scales:
            params = prior.completed(problem.generic)
            return shifting.origin(name, prior.time_scales[name], prior.typical, params), 1.0
        return self._scatter(name), prior.unit(name)

    def _scatter(self, name: str) -> Any:
        """Return the link at which a shape gives the scatter of the data."""
        domain = self._chain.parameters[name]
        return domain.spread * pt.log(self._spread) if domain.link == "log" else 0.0

    def _place_coefficients(self, effect: Effect) -> None:
        """Move an effect's coefficients together, unless a given prior transforms one."""
        rvs = [self._variables.random[name] for name in effect.names]
        if not rvs or any(self._link(rv) != "identity" for rv in rvs):
            return
        matrix = self._hold(_decorrelating(effect, self._problem.data.weight))
        moves = (matrix * pt.stack([self._steps.pop(rv) for rv in rvs])).sum(axis=1)
        for index, (name, rv) in enumerate(zip(effect.names, rvs, strict=True)):
            origin = self._frame(rv, name)[0]
            self._set(rv, origin + self._prior.unit(effect.target) * moves[index])

    def _log_slope(self, steps: Iterable[Step]) -> Any:
        """Return roughly how fast the level rises through `steps`, as their shapes say."""
        found = [
            pt.log(self._params[name]) / -domain.spread
            for step in steps
            for own, name in step.binding().items()
            if name in self._problem.spec.free and not self._is_anchored(name)  # type: ignore[arg-type]
            if (domain := step.stage.parameters[own]).spread and domain.link == "log"
        ]
        return self.translated(sum(found, double(0.0)))[0]

    def _place_groups(self, term: Grouping) -> Any:
        """Place a term's shifts; return the part of them that the scale is to take up.

        The shifts u are Normal(0, sigma). A failure carries the information s^2 about its group's
        shift, where s is the slope of the level in log time (Weibull's shape). With n failures
        the data then have g = n sigma^2 s^2 times the prior's precision, and

            u = sigma / sqrt(1 + g) * step

        gives the step a posterior sd near 1. That is the non-centred form for a group with few
        failures, and the centred one, in standard errors, for a group with many.

        The data cannot tell a shift of all groups from a change of scale, so in that direction
        only the prior holds the steps. With w = n / sum(n), it is a = sqrt(w g / (1 + g)), and
        the steps' precision is about I - a a'. Its inverse square root is I + a a' / (r (1 + r)),
        where r^2 = 1 - a'a = sum(w / (1 + g)), and its determinant is 1 / r.
        """
        data, parts = self._problem.data, order.components(self._chain)
        failed = data.weight * (data.bounds()[1] < np.inf)
        # A group's information lies between its own failures and its share of them all.
        counts = (failed + data.weight * failed.sum() / data.weight.sum()) / 2
        counts = np.bincount(term.codes, counts, len(term.labels)) + _LEAST_FAILURES
        share, rv = self._hold(counts / counts.sum()), self._variables.random[term.name]
        log_slope = sum(self._log_slope(part.steps) for part in parts) / len(parts)
        (sigma,) = self.translated(self._variables.random[term.sigma])
        gain = self._hold(counts) * sigma**2 * pt.exp(2 * log_slope)
        unit, step = sigma / pt.sqrt(1 + gain), self._steps.pop(rv)
        self.log_jacobian += pt.log(unit).sum()
        if self._absorbs:
            root, along = pt.sqrt((share / (1 + gain)).sum()), pt.sqrt(share * gain / (1 + gain))
            step = step + along * (along * step).sum() / (root * (1 + root))
            self.log_jacobian -= pt.log(root)
        self._set(rv, pt.specify_shape(unit * step, len(term.labels)))
        return (share * unit * step).sum() if self._absorbs else 0.0

    def _anchor(self, step: Step, level: Level) -> dict[str, Any]:
        """Place a stage's scales and rates, as the likelihood search does; return its values."""
        problem, prior = self._problem, self._prior
        values = step.values(shifting.without_thresholds(self._chain, self._params))
        for own, domain in step.stage.ordered():
            name = step.binding()[own]
            if (
                not isinstance(name, str)
                or (rv := self._variables.random.get(name)) not in self._steps
            ):
                continue
            (origin,) = self.translated(domain.centre(level.value, values) + self._scatter(name))
            if name in problem.given and {*self.steps}.isdisjoint(ancestors([origin])):
                self._place(rv, *self._frame(rv, name))
            elif name in prior.by_level and self._is_only_scale(name):
                # Its step is then the level itself, which even one failure determines.
                part, index = prior.time_scales[name]
                log_slope = self._log_slope(part.steps[index + 1 :])
                self._place(rv, origin, pt.exp(-log_slope))
                self.log_jacobian -= log_slope
            else:
                self._place(rv, origin, prior.unit(name))
        return values

    def _is_only_scale(self, name: str) -> bool:
        scales = [own for own, domain in self._chain.parameters.items() if domain.anchor]
        return {*scales} & {*self._problem.spec.free} == {name}


def straightened(problem: Problem) -> Any:
    """Return a model with the posterior of `assemble`, whose variables are deterministics here."""
    held: list[Any] = []

    def hold(value: Any) -> Any:
        held.append(pytensor.shared(np.array(value, order="C"), name=f"held {len(held)}"))
        return held[-1]

    with pm.Model(model=None) as model:
        variables = Variables(problem, hold)
        pm.Potential(f"{STEP}likelihood", _log_likelihood(problem, variables.values, hold))
    labels = variable_names(problem.spec, problem.terms)
    named = {x.name: x for x in (*model.free_RVs, *model.deterministics)}
    named |= {labels[name]: value for name, value in variables.values.items()}
    coordinates = _Coordinates(problem, model, variables, hold)
    graphs = coordinates.translated(model.logp() + coordinates.log_jacobian, *named.values())
    with pm.Model(model=None) as flat_model:
        flat = {x: _START_SCATTER * pm.Flat(x.name, shape=x.type.shape) for x in coordinates.steps}
        logp, *naturals = graph_replace(graphs, flat, strict=False)
        pm.Potential(f"{STEP}posterior", logp)
        flat_model.add_coords(
            {dim: labels for dim, labels in model.coords.items() if labels is not None}
        )
        for name, natural in zip(named, naturals, strict=True):
            dims = model.named_vars_to_dims.get(name)
            pm.Deterministic(
                name, natural, dims=dims if set(dims or ()) <= {*flat_model.coords} else None
            )
    return flat_model
