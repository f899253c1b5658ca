"""Families as PyMC distributions. Every use of PyMC's private API is in this file.

``pm.CustomDist`` makes a new op class on every call, and takes no ``logccdf``, ``icdf`` or
default transform. So its op is subclassed once here, with the family as a property.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Level, log_probability_between
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.tensor_ops import ArrayOp

Params = Mapping[str, Any]


class FamilyRV(CustomDistRV):
    """A family's random variable.

    If `inspected`, two inputs follow the parameters: the start of the interval that ends at
    the value (infinite for an exact time), and the time of late entry.
    """

    __props__ = (*CustomDistRV.__props__, "family", "inspected")

    def __init__(self, family: Definition, inspected: bool = False, **props: Any) -> None:
        self.family, self.inspected = family, inspected
        latex = family.name.replace("_", r"\_")
        self._print_name = (family.name, f"\\operatorname{{{latex}}}")
        signature = ",".join(["()"] * (len(family.params) + 2 * inspected)) + "->()"
        super().__init__(
            **({"name": family.name, "signature": signature, "dtype": "float64"} | props)
        )

    def rng_fn(self, rng: np.random.Generator, *args: Any) -> Any:
        """Draw lifetimes; after late entry, given survival to it."""
        *inputs, size = args
        law = Frozen(self.family, dict(zip(self.family.params, inputs, strict=False)))
        shape = np.broadcast_shapes(*map(np.shape, inputs)) if size is None else tuple(size)
        head_start = law.cumulative_hazard(inputs[-1]) if self.inspected else 0.0
        return np.asarray(
            law.inverse_cumulative_hazard(head_start + rng.standard_exponential(shape))
        )

    def params(self, inputs: tuple) -> dict[str, Any]:
        """Name the parameters among the node's inputs, which start with rng and size."""
        return dict(zip(self.family.params, inputs[2:], strict=False))


def _double(x: Any) -> Any:
    return pt.as_tensor_variable(x).astype("float64")


class _Distribution(pm.Distribution):
    @classmethod
    def dist(cls, *inputs: Any, op: FamilyRV, **kwargs: Any) -> Any:
        return super().dist([_double(x) for x in inputs], op=op, **kwargs)

    @classmethod
    def rv_op(cls, *inputs: Any, op: FamilyRV, **kwargs: Any) -> Any:
        if not hasattr(pt.random, "shared_rng"):  # PyTensor 2
            return op(*inputs, **kwargs)
        kwargs.pop("return_next_rng", None)
        rng = kwargs.pop("rng", None)
        rng = pt.random.shared_rng(seed=None) if rng is None else rng
        return op(*inputs, rng=rng, return_next_rng=True, **kwargs)[1]


def variable(
    family: Definition, name: str, params: Params, options: Params, inspection: tuple = ()
) -> Any:
    """Register a variable in the current model."""
    op = FamilyRV(family, bool(inspection))
    return _Distribution(name, *params.values(), *inspection, op=op, **options)


def dist(family: Definition, params: Params, options: Params, inspection: tuple = ()) -> Any:
    """Return an unregistered variable."""
    op = FamilyRV(family, bool(inspection))
    return _Distribution.dist(*params.values(), *inspection, op=op, **options)


def register_copy(name: str, distribution: Any) -> Any:
    """Add a scalar ``.dist()`` to the current model, leaving the original free for reuse."""
    return pm.modelcontext(None).register_rv(change_dist_size(distribution, ()), name)


def _guarded(
    family: Definition, params: Params, used: Any, formula: Callable[..., Any], *times: Any
) -> Any:
    """Evaluate ``formula(params, *positions)`` where `used`, and at a harmless point elsewhere.

    The parameters are swapped too: no single time is harmless at every scale.
    """
    harmless = generic_point(family.chain)
    safe = {name: ops.where(used, value, harmless[name]) for name, value in params.items()}
    # PyTensor merges switches on one condition, which would let inf - mu into the gradient.
    finite = (ops.where(pt.isinf(t), 1.0, t) for t in times)
    return formula(
        safe, *(family.chain.position(ops.where(used, t, 1.0 + i)) for i, t in enumerate(finite))
    )


def _inside(family: Definition, x: Any) -> Any:
    return ~((x <= family.support[0]) | (x >= np.inf))


def _log_tail(family: Definition, params: Params, x: Any, upper: bool) -> Any:
    def formula(safe: Params, position: Any) -> Any:
        level = family.chain.level(position, safe, slope=False)
        return level.logsf() if upper else level.logcdf()

    x = _double(x)
    inside, empty = _inside(family, x), x > 0 if upper else x <= 0
    return ops.where(
        inside, _guarded(family, params, inside, formula, x), ops.where(empty, -np.inf, 0.0)
    )


def _log_between(family: Definition, params: Params, used: Any, lower: Any, upper: Any) -> Any:
    def formula(safe: Params, *positions: Any) -> Any:
        return log_probability_between(
            *(family.chain.level(p, safe, slope=False) for p in positions)
        )

    return _guarded(family, params, used, formula, lower, upper)


def _checked(op: FamilyRV, inputs: tuple, result: Any) -> Any:
    conditions = op.family.chain.conditions({k: _double(v) for k, v in op.params(inputs).items()})
    message = ", ".join(rule for _, rule, _ in conditions)
    return check_parameters(
        result, *(pt.as_tensor(holds) for _, _, holds in conditions), msg=message
    )


def _given_entry(op: FamilyRV, inputs: tuple, result: Any) -> Any:
    if op.inspected:
        result = result - _log_tail(op.family, op.params(inputs), inputs[-1], upper=True)
    return _checked(op, inputs, result)


@_logprob.register(FamilyRV)
def _family_logp(op: FamilyRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    family, params, x = op.family, op.params(inputs), _double(values[0])

    def formula(safe: Params, position: Any) -> Any:
        return family.chain.logpdf(position, safe) + family.chain.log_jacobian(position)

    inside = _inside(family, x)
    result = _guarded(family, params, inside, formula, x)
    # inf - inf arises only where even the log of a tail probability overflows.
    result = ops.where(inside & (~pt.isnan(result) | pt.isnan(x)), result, -np.inf)
    if op.inspected:
        interval = inputs[-2] < x
        result = ops.where(interval, _log_between(family, params, interval, inputs[-2], x), result)
    return _given_entry(op, inputs, result)


@_logcdf.register(FamilyRV)
def _family_logcdf(op: FamilyRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    # Late entry turns a left-censored row into an interval, so it plays no part here.
    return _checked(op, inputs, _log_tail(op.family, op.params(inputs), value, upper=False))


@_logccdf.register(FamilyRV)
def _family_logccdf(op: FamilyRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    return _given_entry(op, inputs, _log_tail(op.family, op.params(inputs), value, upper=True))


class _QuantileOp(ArrayOp):
    __props__ = ("family",)

    def __init__(self, family: Definition) -> None:
        self.family = family

    def evaluate(self, q: Any, *values: Any) -> Any:
        chain, level = self.family.chain, Level("odds", np.log(q) - np.log1p(-q))
        return chain.time(chain.quantile(level, dict(zip(self.family.params, values, strict=True))))


@_icdf.register(FamilyRV)
def _family_icdf(op: FamilyRV, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    return _checked(op, inputs, _QuantileOp(op.family)(value, *op.params(inputs).values()))


@_support_point.register(FamilyRV)
def _family_support_point(op: FamilyRV, rv: Any, *inputs: Any) -> Any:
    median = _QuantileOp(op.family)(0.5, *op.params(inputs).values())
    return median if rv_size_is_none(inputs[1]) else pt.full(inputs[1], median)


@_default_transform.register(FamilyRV)
def _family_transform(op: FamilyRV, rv: Any) -> Any:
    return None if op.family.chain.whole_line else pm.distributions.transforms.log


_pymc_truncated_logccdf = _logccdf.dispatch(TruncatedRV)


@_logccdf.register(TruncatedRV)
def _truncated_logccdf(op: Any, value: Any, *inputs: Any, **kwargs: Any) -> Any:
    """Give censoring of our truncated families an exact upper tail; PyMC uses 1 - cdf."""
    base = op.base_rv_op
    if not isinstance(base, FamilyRV):
        return _pymc_truncated_logccdf(op, value, *inputs, **kwargs)
    family, params, (lower, upper) = base.family, base.params(inputs), map(_double, inputs[-2:])

    def log_mass_above(x: Any) -> Any:
        used = _inside(family, x) & (x < upper) & (upper < np.inf)
        open_below = ops.where(x < upper, _log_tail(family, params, upper, upper=False), -np.inf)
        bounded = ops.where(used, _log_between(family, params, used, x, upper), open_below)
        return ops.where(upper < np.inf, bounded, _log_tail(family, params, x, upper=True))

    result = log_mass_above(ops.maximum(_double(value), lower)) - log_mass_above(lower)
    return _checked(base, inputs, result)
