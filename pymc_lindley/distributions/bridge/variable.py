"""A family's random variable, and what PyMC and PyTensor need to know of it.

``pm.CustomDist`` makes a new op class on every call, and takes no ``logccdf``, ``icdf`` or
default transform. So its op is subclassed once here, with the family as a property. Every
registration here is on that subclass, so none can displace a handler of PyMC's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.continuous import bounded_cont_transform
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.dist_math import check_icdf_value
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pytensor.compile.mode import optdb
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from pymc_lindley.distributions.bridge import mixtures
from pymc_lindley.distributions.bridge.chances import (
    Params,
    can_be_cured,
    checked,
    double,
    in_doubles,
    known,
    log_density,
    log_mass,
    log_tail,
)
from pymc_lindley.distributions.bridge.quantiles import quantile
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Level
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.numerics import ops

# The keywords that PyMC's own distributions take.
_KEYWORDS = {
    *("observed", "total_size", "dims", "shape", "size", "dtype"),
    *("initval", "transform", "default_transform", "rng", "return_next_rng"),
}
_SMALLEST, _LARGEST = np.finfo(float).tiny, np.finfo(float).max


class LawRV(CustomDistRV):
    """A random variable whose inputs are a family's parameters, and `extra` more."""

    __props__: tuple[str, ...] = (*CustomDistRV.__props__, "family")

    def __init__(self, family: Definition, extra: int, label: str, **props: Any) -> None:
        self.family = family
        latex = label.replace("_", r"\_")
        self._print_name = (label, f"\\operatorname{{{latex}}}")
        signature = ",".join(["()"] * (len(family.params) + extra)) + "->()"
        defaults = {"name": label, "signature": signature, "dtype": pytensor.config.floatX}
        super().__init__(**defaults | props)

    def params(self, inputs: Any) -> dict[str, Any]:
        """Name the parameters among the node's inputs, which start with rng and size."""
        return {name: double(x) for name, x in zip(self.family.params, inputs[2:], strict=False)}

    def drawable(self, values: Any) -> dict[str, Any]:
        """Name the parameters, and undo the underflow and overflow of a very wide prior."""
        params = dict(zip(self.family.params, values, strict=False))
        for name, parameter in self.family.chain.parameters.items():
            if parameter.link == "log":
                value = ops.minimum(params[name], _LARGEST)
                zero = (value >= 0) & (value <= 0) & np.array(not parameter.closed)
                params[name] = ops.where(zero, _SMALLEST, value)
        return params


class FamilyRV(LawRV):
    """A family's random variable. If `truncated`, two bounds follow the parameters."""

    __props__ = (*LawRV.__props__, "truncated")

    def __init__(self, family: Definition, truncated: bool = False, **props: Any) -> None:
        self.truncated = truncated
        if truncated:
            super().__init__(family, 2, f"Truncated{family.name}", **props)
        else:
            super().__init__(family, 0, family.name, **props)

    @np.errstate(all="ignore")
    def rng_fn(self, rng: np.random.Generator, *args: Any) -> Any:
        """Draw by inversion, in NumPy."""
        *inputs, size = args
        law = Frozen(self.family, self.drawable(inputs))
        shape = np.broadcast_shapes(*map(np.shape, inputs)) if size is None else tuple(size)
        hazard = rng.standard_exponential(shape)
        if not self.truncated:
            return np.asarray(law.inverse_cumulative_hazard(hazard))
        level = _within(Level("cumhaz", np.log(hazard)), law.logcdf, law.logsf, *inputs[-2:])
        chain = self.family.chain
        return np.clip(chain.time(chain.quantile(level, law.params)), *inputs[-2:])

    def quantile(self, level: Level, params: Params, inputs: Any) -> Any:
        """Return the graph of the value at which the cdf reaches `level`."""
        if not self.truncated:
            return quantile(self.family.chain, level, params)
        bounds = [double(bound) for bound in inputs[-2:]]
        level = _within(level, *_tails(self.family, params), *bounds)
        return pt.clip(quantile(self.family.chain, level, params), *bounds)

    def within_bounds(self, inputs: Any, result: Any) -> Any:
        """Turn a log probability into one given the truncation, and check the parameters."""
        params = self.params(inputs)
        if not self.truncated:
            return checked(self.family, params, result)
        lower, upper = map(double, inputs[-2:])
        result = result - log_mass(self.family, params, lower, upper)
        return checked(self.family, params, result, ("lower <= upper", lower <= upper))


def _tails(family: Definition, params: Params) -> tuple[Callable, Callable]:
    tail = functools.partial(log_tail, family, params)
    return functools.partial(tail, upper=False), functools.partial(tail, upper=True)


def _within(level: Level, logcdf: Callable, logsf: Callable, lower: Any, upper: Any) -> Level:
    """Return the whole law's level at a `level` of the truncated one, exactly in both tails."""
    before, after, endless = level.logcdf(), level.logsf(), upper >= np.inf
    # The cdf is a weighted mean of its values at the bounds, and so is the survival function.
    cdf = ops.logaddexp(after + logcdf(lower), before + ops.where(endless, 0.0, logcdf(upper)))
    sf = ops.logaddexp(after + logsf(lower), before + ops.where(endless, -np.inf, logsf(upper)))
    first, last = (before <= -np.inf) & (logcdf(lower) <= -np.inf), (after <= -np.inf) & endless
    return Level("odds", ops.where(first, -np.inf, ops.where(last, np.inf, cdf - sf)))


class Distribution(pm.Distribution):
    """Makes the variable of any `LawRV`, which is passed as ``op``."""

    @classmethod
    def dist(cls, *inputs: Any, op: LawRV, **kwargs: Any) -> Any:
        """Return an unregistered variable."""
        inputs = tuple(x if ops.is_tensor(x) and x.owner else double(x) for x in inputs)
        return super().dist(inputs, op=op, **kwargs)

    @classmethod
    def rv_op(cls, *inputs: Any, op: LawRV, **kwargs: Any) -> Any:
        """Apply the op, as either version of PyTensor wants it."""
        if not hasattr(pt.random, "shared_rng"):  # PyTensor 2
            return op(*inputs, **kwargs)
        kwargs.pop("return_next_rng", None)
        rng = kwargs.pop("rng", None)
        rng = pt.random.shared_rng(seed=None) if rng is None else rng
        return op(*inputs, rng=rng, return_next_rng=True, **kwargs)[1]


def _with_op(family: Definition, options: Params) -> dict[str, Any]:
    family.check_names({key: None for key in options if key not in _KEYWORDS}, TypeError)
    options = dict(options)
    dtype = options.pop("dtype", None) or pytensor.config.floatX
    return options | {"op": FamilyRV(family, dtype=dtype)}


def variable(family: Definition, name: str, params: Params, options: Params) -> Any:
    """Register a variable in the current model."""
    return Distribution(name, *params.values(), **_with_op(family, options))


def dist(family: Definition, params: Params, options: Params) -> Any:
    """Return an unregistered variable."""
    return Distribution.dist(*params.values(), **_with_op(family, options))


def register_copy(name: str, distribution: Any) -> Any:
    """Add a scalar ``.dist()`` to the current model, leaving the original free for reuse."""
    return pm.modelcontext(None).register_rv(change_dist_size(distribution, ()), name)


@_logprob.register(FamilyRV)
@in_doubles
def _family_logp(op: FamilyRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    x = double(values[0])
    result = log_density(op.family, op.params(inputs), x)
    if op.truncated:
        result = ops.where((x < inputs[-2]) | (x > inputs[-1]), -np.inf, result)
    return op.within_bounds(inputs, result)


def _family_log_tail(op: FamilyRV, value: Any, *inputs: Any, upper: bool, **kwargs: Any) -> Any:
    params, x = op.params(inputs), double(value)
    if not op.truncated:
        return op.within_bounds(inputs, log_tail(op.family, params, x, upper=upper))
    start, end = map(double, inputs[-2:])
    x = ops.minimum(ops.maximum(x, start), end)
    return op.within_bounds(inputs, log_mass(op.family, params, *(x, end) if upper else (start, x)))


_logcdf.register(FamilyRV, in_doubles(functools.partial(_family_log_tail, upper=False)))
_logccdf.register(FamilyRV, in_doubles(functools.partial(_family_log_tail, upper=True)))
mixtures.register(FamilyRV)


@_icdf.register(FamilyRV)
@in_doubles
def _family_icdf(op: FamilyRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    q, params = double(value), op.params(inputs)
    result = op.quantile(Level("odds", ops.log(q) - ops.log1p(-q)), params, inputs)
    return checked(op.family, params, check_icdf_value(result, q))


@_support_point.register(FamilyRV)
@in_doubles
def _family_support_point(op: FamilyRV, rv: Any, *inputs: Any) -> Any:
    params, level = op.params(inputs), Level("odds", double(0.0))
    if can_be_cured(op.family):  # the median of those that fail at all
        lower, upper = map(double, inputs[-2:] if op.truncated else (op.family.support[0], np.inf))
        level = _within(level, *_tails(op.family, params), lower, ops.minimum(upper, _LARGEST))
        median = quantile(op.family.chain, level, params)
    else:
        median = op.quantile(level, params, inputs)
    return median if rv_size_is_none(inputs[1]) else pt.full(inputs[1], median)


@_default_transform.register(FamilyRV)
def _family_transform(op: FamilyRV, rv: Any) -> Any:
    if op.truncated:
        return bounded_cont_transform(op, rv, bound_args_indices=(-2, -1))
    return None if op.family.chain.whole_line else pm.distributions.transforms.log


@_truncated.register(FamilyRV)
def _family_truncated(op: FamilyRV, lower: Any, upper: Any, size: Any, *inputs: Any) -> Any:
    """Answer ``pm.Truncated`` with our own variable; PyMC's loses the upper tail in 1 - cdf."""
    if op.truncated:
        raise NotImplementedError
    lowest = op.family.support[0]
    # A bound outside the support would let the variable's transform reach there.
    lower = lowest if lower is None else ops.maximum(known(double(lower)), lowest)
    bounds = lower, np.inf if upper is None else upper
    if size is None and not rv_size_is_none(inputs[1]):
        size = pt.broadcast_shape(op.make_node(*inputs).default_output(), *map(double, bounds))
    truncated = FamilyRV(op.family, True, dtype=op.dtype)
    return Distribution.dist(*inputs[2:], *bounds, op=truncated, size=size)


@node_rewriter([FamilyRV])
@in_doubles
def _draw_by_quantile(fgraph: Any, node: Any) -> list:
    """Replace `FamilyRV.rng_fn`, which Numba and JAX cannot run, by a graph."""
    op, (rng, size, *values) = node.op, node.inputs
    params = op.drawable(op.params(node.inputs).values())
    one = pt.ones_like(pt.broadcast_arrays(*values)[0], "float64") if values else double(1.0)
    next_rng, hazard = pt.random.exponential.make_node(rng, size, one).outputs
    draw = op.quantile(Level("cumhaz", ops.log(hazard)), params, node.inputs)
    for _, _, holds in op.family.chain.conditions(params):
        draw = ops.where(holds, draw, np.nan)
    return [next_rng, draw.astype(op.dtype)]


# Before PyTensor's own rewrites, so that they work on the new graph too.
optdb.register("lindley_draw_by_quantile", in2out(_draw_by_quantile), "numba", "jax", position=0.05)
