"""The priors of `model.priors`, as PyMC variables.

Those priors hold at the mean covariates, while the parameters are reported as `fit` reports them,
at zero. Usually the variables are the reported parameters all the same, with the density that
this implies. If the caller's prior is on something else, a life or a parameter that the formula
moves, then that is the variable, and the reported parameter is a deterministic.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from pymc_lindley.bayes.names import group_dims, variable_names
from pymc_lindley.bayes.pooling import Grouping
from pymc_lindley.bayes.problem import Problem
from pymc_lindley.distributions.bridge.chances import double
from pymc_lindley.distributions.bridge.quantiles import quantile
from pymc_lindley.distributions.bridge.variable import register_copy
from pymc_lindley.distributions.core.chain import Chain
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.model.priors import shifting
from pymc_lindley.model.priors.default import Law, log_density
from pymc_lindley.model.priors.stated import checked_range, is_range
from pymc_lindley.numerics import ops

# The spread of log life between groups is half of a Student t. Parts that differ by a factor of e
# are ordinary, and the tail lets them differ by orders of magnitude.
_SIGMA_DEGREES, _SIGMA_SCALE = 4, 1.0

# A few scalar draws lose nothing by it, and the caller could do nothing about it.
warnings.filterwarnings("ignore", "Numba will use object mode to run (Default|Range)Prior")


class _InSigmas(transforms.Transform):
    """Measures a Normal in its standard deviations, which spares a sampler the funnel."""

    name, ndim_supp = "in_sigmas", 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value / inputs[-1]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value * inputs[-1]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-1]) + pt.zeros_like(value)


def _position(chain: Chain, level: Level, params: Mapping[str, Any]) -> Any:
    """Return a quantile's position, with the gradient that its equation implies.

    Differentiating the steps that find it gives a graph that takes minutes to compile.
    """
    values = {name: double(params[name]) for name in chain.parameters}
    wanted = Level(level.scale, double(level.value))
    root = disconnected_grad(chain.position(quantile(chain, wanted, values)))
    reached = chain.level(root, values).to(level.scale)
    gap = wanted.value - reached.value
    return root + (gap - disconnected_grad(gap)) * disconnected_grad(ops.exp(-reached.log_slope))


def _normal(label: str, law: Law, logged: bool) -> Any:
    return (pm.LogNormal if logged else pm.Normal)(label, law.centre, law.scale)


def _given(label: str, name: str, prior: Any) -> Any:
    if not (prior.ndim == 0 if ops.is_tensor(prior) else callable(prior)):
        raise TypeError(
            f"The prior of {name} must be a pair (low, high), a scalar such as "
            "pm.LogNormal.dist(0, 1), or a function that takes the name and makes the variable."
        )
    return register_copy(label, prior) if ops.is_tensor(prior) else prior(label)


def _in_words(variable: Any) -> str:
    """Write a PyMC variable as it would be declared, with the values of its parameters."""
    text = pm.printing.str_for_dist(variable).partition("~ ")[2]
    if not text:
        return "as given"
    op = variable.owner.op
    params = []
    if isinstance(op, RandomVariable) or getattr(op, "extended_signature", None):
        params = op.dist_params(variable.owner)
    fixed = all(isinstance(x, Constant) for x in ancestors(params) if x.owner is None)
    if not (params and fixed and all(x.ndim == 0 for x in params)):
        return text
    values = [float(x.eval(mode="FAST_COMPILE")) for x in params]
    if isinstance(op, (pm.Gamma.rv_type, pm.Exponential.rv_type)):  # given a rate, held as a scale
        values[-1] = 1 / values[-1]
    return f"{text.partition('(')[0]}({', '.join(f'{x:.3g}' for x in values)})"


def _log_stretch(domain: Parameter, value: Any, others: Mapping[str, Any]) -> Any:
    """Return the log of the derivative of the link in the value."""
    lower, upper = domain.bounds(others)
    gaps = []
    if domain.lower != -np.inf:
        gaps.append(value - lower)
    if domain.upper != np.inf:
        gaps.append(upper - value)
    return (ops.log(upper - lower) if len(gaps) == 2 else 0.0) - sum(map(ops.log, gaps))


class Variables:
    """Adds a problem's priors to the current model.

    Parameters
    ----------
    problem : Problem
    hold : callable, optional
        Turns every number from the data into a shared variable. The model is then one for
        `straightened`, whose variables are always those on which the priors are stated.

    Attributes
    ----------
    prior : Prior
    random : dict
        The variable that was made for each parameter, coefficient, sigma and term of groups.
    stated : dict
        The parameters and coefficients as the priors state them; empty if no variable is.
    values : dict
        What is reported under each of the names in `random`.
    """

    def __init__(self, problem: Problem, hold: Callable[[Any], Any] | None = None) -> None:
        self._problem, spec = problem, problem.spec
        self.prior = prior = problem.prior(hold or np.float64, _position)
        self._labels = variable_names(spec, problem.terms)
        self.derived = bool(problem.stated.life or problem.moved_by_formula & {*problem.given})
        self._as_stated = self.derived or hold is not None or not problem.moved_by_formula
        self.random: dict[str, Any] = {}
        values: dict[str, Any] = {}
        for name in prior.order:
            self.random[name] = variable = self._create(name, values)
            values[name] = self._unmoved(name, values) if name == prior.life_scale else variable
        self.stated = dict(values) if self._as_stated else {}
        if self._as_stated and problem.moved_by_formula:
            at_zero = shifting.at_zero(spec, prior.completed(values))
            values |= {name: at_zero[name] for name in problem.moved_by_formula}
        if prior.life_scale:
            later = prior.at_life(values, spec.family.chain.position(self.random[prior.life_scale]))
            values |= {name: later[name] for name in problem.moved_by_life}
        for name, value in values.items():
            if self.derived and value is not self.random[name]:
                values[name] = pm.Deterministic(self._labels[name], value)
        self.values = values
        for term in problem.terms:
            self._add_groups(term, hold)

    def _label(self, name: str) -> str:
        """Name the variable, which differs from the parameter if that is derived from it."""
        problem, label = self._problem, self._labels[name]
        if name == self.prior.life_scale:
            return problem.stated.life.name  # type: ignore[union-attr]
        if name in problem.moved_by_life:
            return f"{label}_unshifted"
        if self.derived and name in problem.moved_by_formula:
            return f"{label}_at_mean"
        return label

    def _unmoved(self, name: str, earlier: dict[str, Any]) -> Any:
        """Return the scale of the law that is then moved to the life. Alone, any value serves."""
        if len(self._problem.moved_by_life) == 1:
            return double(self._problem.generic[name])
        return self.prior.value(name, 0.0, self._problem.generic | earlier)

    def _create(self, name: str, earlier: dict[str, Any]) -> Any:
        prior, stated, label = self.prior, self._problem.stated, self._label(name)
        if name in stated.others:
            return _given(label, name, stated.others[name])
        if stated.life and name == prior.life_scale:
            return _normal(
                label, prior.range_law(stated.life), not prior.spec.family.chain.whole_line
            )
        link = prior.domain(name).link
        if prior.normal[prior.order.index(name)] and link in ("identity", "log"):
            return _normal(label, prior.law(name, {}), link == "log")
        unmoved = self._as_stated or name not in self._problem.moved_by_formula
        if link == "logit" and unmoved and name not in {*stated.ranges, *prior.time_scales}:
            params = prior.completed(self._problem.generic | earlier)
            bounds = prior.domain(name).bounds(prior.spec.family.chain.siblings(name, params))
            return pm.Uniform(label, *bounds)
        return self._conditional(label, name, earlier)

    def _conditional(self, label: str, name: str, earlier: dict[str, Any]) -> Any:
        """Make a variable with the density that `Prior` gives it, given the earlier ones."""
        prior, spec, generic = self.prior, self._problem.spec, self._problem.generic
        domain, normal = prior.domain(name), bool(prior.normal[prior.order.index(name)])
        parents = list(earlier)

        def known(inputs: Any) -> dict[str, Any]:
            return generic | dict(zip(parents, inputs, strict=True))

        def stated(values: dict[str, Any]) -> dict[str, Any]:
            return prior.completed(values) if self._as_stated else shifting.at_mean(spec, values)

        def reported(params: dict[str, Any]) -> Any:
            return (params if self._as_stated else shifting.at_zero(spec, params))[name]

        def siblings(inputs: Any) -> Any:
            return spec.family.chain.siblings(name, prior.completed(known(inputs)))

        def logp(value: Any, *inputs: Any) -> Any:
            value, inputs = double(value), tuple(map(double, inputs))
            score, log_slope = prior.score(name, stated(known(inputs) | {name: value}))
            total = log_density(score, normal) + log_slope
            total = total + _log_stretch(domain, value, siblings(inputs))
            if domain.time_power and not self._as_stated:  # a shift in time multiplies it
                total = total + ops.log(stated(known(inputs) | {name: 1.0})[name])
            return ops.where(domain.contains(value, siblings(inputs)), total, -np.inf)

        def random(*inputs: Any, rng: np.random.Generator, size: Any) -> Any:
            size = np.broadcast_shapes(*map(np.shape, inputs)) if size is None else size
            score = (rng.normal if normal else rng.logistic)(size=size)
            with np.errstate(all="ignore"):  # as a decorator, it would not pickle
                params = stated(known(inputs))
                value = self._problem.prior().value(name, score, params)
                return np.asarray(reported(params | {name: value}), float)

        def support_point(variable: Any, size: Any, *inputs: Any) -> Any:
            params = stated(known(inputs))
            if name in prior.by_level:  # near the median, and with no root to find
                link = shifting.origin(name, prior.time_scales[name], prior.typical, params)
                value = domain.from_link(link, {})
            else:
                value = prior.value(name, 0.0, params)
            return pt.full_like(variable, reported(params | {name: value}))

        # Only the variables that the density depends on are parents in the model's graph.
        probes = [pt.dscalar() for _ in parents]
        used = set(ancestors([logp(pt.dscalar(), *probes)]))
        parents = [parent for parent, probe in zip(parents, probes, strict=True) if probe in used]

        def bounds(rng: Any, size: Any, *inputs: Any) -> list[Any]:
            ends = domain.bounds(siblings(inputs))
            return [x if ops.is_tensor(x) or np.isfinite(x) else None for x in ends]

        usual = {"identity": None, "log": transforms.log}
        return pm.CustomDist(
            label,
            *(earlier[parent] for parent in parents),
            logp=logp,
            random=random,
            support_point=support_point,
            class_name="RangePrior" if normal else "DefaultPrior",
            default_transform=usual.get(domain.link, transforms.Interval(bounds_fn=bounds)),
        )

    def _add_groups(self, term: Grouping, hold: Callable[[Any], Any] | None) -> None:
        problem, label = self._problem, self._labels[term.sigma]
        if (given := problem.sigmas.get(term.sigma)) is None:
            unit = (hold or np.float64)(self.group_unit)
            sigma = pm.HalfStudentT(label, _SIGMA_DEGREES, _SIGMA_SCALE * unit)
        elif is_range(given):
            sigma = pm.LogNormal(label, *checked_range(term.sigma, given, Parameter()).normal())
        else:
            sigma = _given(label, term.sigma, given)
        dim = group_dims(problem.spec, problem.terms)[term.name]
        pm.modelcontext(None).add_coord(dim, term.labels.tolist())
        shifts = pm.Normal(
            self._labels[term.name],
            0.0,
            sigma,
            shape=len(term.labels),
            dims=dim,
            default_transform=None if hold else _InSigmas(),
        )
        self.random |= {term.sigma: sigma, term.name: shifts}
        self.values |= {term.sigma: sigma, term.name: shifts}

    @property
    def group_unit(self) -> float:
        """The size of an ordinary shift: on the whole line it has the unit of the data."""
        problem = self._problem
        return problem.observations.spread.item() if problem.spec.family.chain.whole_line else 1.0

    def words(self) -> dict[str, str]:
        """Describe the prior of each parameter, coefficient and sigma."""
        problem, prior, found = self._problem, self._problem.prior(), {}
        for name in (*problem.spec.names, *(term.sigma for term in problem.terms)):
            if name in problem.stated.others or name not in problem.spec.names:
                text = _in_words(self.random[name])
            else:
                text = prior.words(name)
            if name in problem.sigmas and is_range(ends := problem.sigmas[name]):
                text = "95% between {:.3g} and {:.3g}".format(*ends)
            if name in problem.moved_by_formula and name in problem.given:
                text += " at the mean covariates"
            found[name] = text
        return found
