"""A family's log density and log probabilities as PyTensor graphs, for any value at all."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Constant
from pytensor.tensor.elemwise import DimShuffle

from pymc_lindley.distributions.bridge import tilted
from pymc_lindley.distributions.core.combination import Defective
from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Reading, log_probability_between
from pymc_lindley.distributions.core.structure import generic_point
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.tensor_ops import with_slopes

Params = Mapping[str, Any]

# The position that stands for time 0, where the density is its limit from the right.
_TIME_ZERO = -1e5
# A density whose logarithm is past this, either way, is 0 or infinite as a double.
_LOG_RANGE = 745.0


def in_doubles(function: Callable[..., Any]) -> Callable[..., Any]:
    """Build graphs in double precision. Under ``floatX="float32"`` constants would be rounded."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        with pytensor.config.change_flags(floatX="float64"):
            return function(*args, **kwargs)

    return wrapper


def double(x: Any) -> Any:
    """Return a float64 tensor. Numbers stay constants, which PyMC can print."""
    if isinstance(x, Constant) and x.name is None:
        x = x.data
    tensor = pt.as_tensor_variable(x, dtype=None if ops.is_tensor(x) else "float64")
    return tensor.astype("float64")


def known(x: Any) -> Any:
    """Return a constant's array, and any other tensor as it is."""
    if isinstance(x, Constant):
        return x.data
    if x.owner and isinstance(x.owner.op, DimShuffle) and x.owner.op.is_left_expand_dims:
        inner = known(x.owner.inputs[0])
        return x if ops.is_tensor(inner) else np.expand_dims(inner, tuple(x.owner.op.augment))
    return x


def _always(condition: Any) -> bool:
    return not ops.is_tensor(condition) and bool(np.all(condition))


def _where(condition: Any, usual: Any, otherwise: Callable[[], Any]) -> Any:
    """Choose elementwise, without building the other branch if constants rule it out."""
    return usual if _always(condition) else ops.where(condition, usual, otherwise())


def _inside(family: Definition, x: Any) -> Any:
    """Tell where `x` is in the support. NaN counts, so that it shows in the result."""
    return ~((known(x) <= family.support[0]) | (known(x) >= np.inf))


def _harmless(family: Definition, params: Params, used: Any) -> Params:
    """Swap the parameters where they are not `used`: no single time is harmless at every scale."""
    if _always(used):
        return params
    point = generic_point(family.chain)
    return {name: ops.where(used, value, point[name]) for name, value in params.items()}


def _ordinary_time(family: Definition, x: Any, used: Any, step: float = 0.0) -> Any:
    """Return `x` where it is `used`, and elsewhere a time that suits `_harmless` parameters."""
    if _always(used):
        return x
    ordinary = 1.0 + step + max(family.chain.onsets(generic_point(family.chain)) + [0.0])
    # PyTensor merges switches on one condition, which would let inf - mu into the gradient.
    return ops.where(used, ops.where(pt.isinf(x), ordinary, x), ordinary)


def _read(family: Definition, params: Params, used: Any, x: Any, step: float = 0.0) -> Reading:
    time, chain = _ordinary_time(family, x, used, step), family.chain
    params = _harmless(family, params, used)
    return tilted.read(chain, chain.position(time), params, slope=False, time=time)


@np.errstate(all="ignore")
def _reaches_zero(family: Definition) -> bool:
    """Tell whether the density falls slowly enough near time 0 to have a limit other than 0."""
    chain = family.chain
    if chain.whole_line or chain.thresholds:
        return False
    return bool(np.isfinite(chain.logpdf(np.float64(_TIME_ZERO), generic_point(chain))))


def can_be_cured(family: Definition) -> bool:
    """Tell whether some units may never fail."""
    chain = family.chain
    defective = any(isinstance(step.stage, Defective) for step in chain.every_step)
    return defective or bool(chain.never(generic_point(chain)) > 0)


def log_density(family: Definition, params: Params, x: Any) -> Any:
    """Return the log density at `x`; at 0, its limit from the right if that is finite."""
    chain, used = family.chain, _inside(family, x)
    time = _ordinary_time(family, x, used)
    position = chain.position(time)
    if at_zero := not _always(used) and _reaches_zero(family):
        zero = pt.eq(x, 0)
        used, position = zero | used, ops.where(zero, _TIME_ZERO, position)
    result = tilted.read(chain, position, _harmless(family, params, used), time=time).logpdf()
    result = result + chain.log_jacobian(position)
    if at_zero:
        result = ops.where(zero & (abs(result) > _LOG_RANGE), -np.inf, result)
    # inf - inf arises only where even the log of a tail probability overflows.
    result = with_slopes(ops.where(pt.isnan(result) & ~pt.isnan(x), -np.inf, result), (result, 1))
    return _where(used, result, lambda: -np.inf)


def log_tail(family: Definition, params: Params, x: Any, *, upper: bool) -> Any:
    """Return the log probability of a value above `x` if `upper`, or else of one up to it."""
    if can_be_cured(family) and not _always(known(x) < np.inf):
        x = ops.minimum(x, np.finfo(float).max)  # the limit is the share that never fails
    used = _inside(family, x)
    reading = _read(family, params, used, x)
    result = reading.logsf() if upper else reading.level().logcdf()
    return _where(used, result, lambda: ops.where(x > 0 if upper else x <= 0, -np.inf, 0.0))


def log_mass(family: Definition, params: Params, lower: Any, upper: Any) -> Any:
    """Return the log probability of a value in ``(lower, upper]``; either may be infinite."""
    endless, from_start = known(upper) >= np.inf, known(lower) <= family.support[0]
    shape = pt.zeros_like(pt.second(lower, upper))
    if _always(endless):
        return shape + log_tail(family, params, lower, upper=True)
    wide = known(lower) < known(upper)

    def one_sided() -> Any:
        below = ops.where(wide, log_tail(family, params, upper, upper=False), -np.inf)
        return _where(~endless, below, lambda: log_tail(family, params, lower, upper=True))

    if _always(from_start):
        return shape + one_sided()
    used = wide & ~(endless | from_start)
    ends = (_read(family, params, used, x, step).level() for step, x in enumerate((lower, upper)))
    return _where(used, log_probability_between(*ends), one_sided)


def checked(family: Definition, params: Params, result: Any, *rules: tuple[str, Any]) -> Any:
    """Make `result` minus infinity, in a model, unless the parameters and `rules` hold."""
    conditions = [*((rule, holds) for _, rule, holds in family.chain.conditions(params)), *rules]
    message = ", ".join(rule for rule, _ in conditions)
    holds = (x if ops.is_tensor(x) else pt.as_tensor(np.asarray(x)) for _, x in conditions)
    return check_parameters(result, *holds, msg=message)
