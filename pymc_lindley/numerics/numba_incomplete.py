"""The incomplete beta and gamma functions in machine code, for samplers.

PyTensor would call their NumPy forms through the interpreter, at several times the cost of all the
rest of a gradient. Here Numba compiles each function's form for one number. That gives NaN where it
would lose digits, and only those elements go back to NumPy.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import math
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from pymc_lindley.numerics import ops, tensor_ops, unpublished

# What each operation is on one number, so that Numba can compile formulas written in them.
_ON_A_NUMBER: dict[Callable, Callable] = {
    ops.exp: lambda x: math.exp(x),
    ops.expm1: lambda x: math.expm1(x),
    ops.gammaln: lambda x: math.lgamma(x),
    ops.log: lambda x: math.log(x),
    ops.log1p: lambda x: math.log1p(x),
    ops.maximum: lambda a, b: max(a, b),
    ops.minimum: lambda a, b: min(a, b),
    ops.sigmoid: lambda x: 1 / (1 + math.exp(-x)),
    ops.softplus: lambda x: max(x, 0.0) + math.log1p(math.exp(-abs(x))),
    ops.where: lambda condition, a, b: a if condition else b,
}
# Division by zero gives an infinity, as on arrays, and raises nothing.
_OPTIONS: Any = {"error_model": "numpy"}

for _operation, _form in _ON_A_NUMBER.items():
    overload(_operation, _OPTIONS, strict=False)(lambda *types, form=_form: form)

_teach = functools.cache(register_jitable(**_OPTIONS))


def _from_numpy(op: Any, found: np.ndarray, inputs: tuple) -> None:
    """Replace each NaN in `found` by what the op's NumPy form gives."""
    missing = np.isnan(found)
    with np.errstate(all="ignore"):
        found[missing] = op.evaluate(*(x.ravel()[missing] for x in inputs))


def _value(op: Any) -> Callable:
    log_odds = op.function.scalar[0]

    @numba.njit(**_OPTIONS)
    def fill(inputs: tuple) -> np.ndarray:
        x, log_a, log_b = inputs[0].ravel(), inputs[1].ravel(), inputs[-1].ravel()
        found = np.empty(x.size)
        for i in range(x.size):
            found[i] = log_odds(x[i], math.exp(log_a[i]), math.exp(log_b[i]))
        return found

    return fill


def _shape_slope(op: Any) -> Callable:
    """Take the central difference of `Incomplete.slope`, times a weight that is often 0."""
    log_odds, step_of = op.function.scalar[0], op.function.step
    moves_a, moves_b = float(op.index == 1), float(op.index == 2)

    @numba.njit(**_OPTIONS)
    def fill(inputs: tuple) -> np.ndarray:
        weight, x = inputs[0].ravel(), inputs[1].ravel()
        log_a, log_b = inputs[2].ravel(), inputs[-1].ravel()
        found = np.zeros(x.size)
        for i in range(x.size):
            if weight[i] != 0:
                step = step_of(min(log_a[i], log_b[i]))
                da, db = moves_a * step, moves_b * step
                up = log_odds(x[i], math.exp(log_a[i] + da), math.exp(log_b[i] + db))
                down = log_odds(x[i], math.exp(log_a[i] - da), math.exp(log_b[i] - db))
                found[i] = weight[i] * (up - down) / (2 * step)
        return found

    return fill


def _compiled(op: Any, loop: Callable[[Any], Callable]) -> tuple[Callable, str]:
    """Return an op's Numba form, and the key under which PyTensor may keep it on disk."""
    functions = [*op.function.scalar, op.function.step]
    for function in functions:
        _teach(function)
    fill, in_numpy = loop(op), functools.partial(_from_numpy, op)

    @numba.njit
    def complete(found: np.ndarray, inputs: tuple) -> None:
        with numba.objmode():
            in_numpy(found, inputs)

    @numba.njit
    def evaluate(*inputs: np.ndarray) -> np.ndarray:
        found = fill(inputs)
        if np.isnan(found).any():
            complete(found, inputs)
        return found.reshape(inputs[0].shape)

    modules = sorted({__name__, *(function.__module__ for function in functions)})
    sources = [inspect.getsource(sys.modules[name]) for name in modules]
    identity = op.function.name, loop.__name__, getattr(op, "index", 0), sources
    return evaluate, hashlib.sha256(repr(identity).encode()).hexdigest()


def _for_numba(op: Any, node: Any, **options: Any) -> tuple[Callable, str | None]:
    from pytensor.link.numba.dispatch import numba_funcify

    is_slope = isinstance(op, tensor_ops._ShapeSlope)
    # Only a Hessian needs the higher orders, and once, so PyTensor's default will do.
    if not op.function.scalar or (not is_slope and op.order):
        return numba_funcify.dispatch(object)(op, node=node, **options), None
    return _compiled(op, _shape_slope if is_slope else _value)


if _register := unpublished.find("register_funcify_and_cache_key"):
    _register(tensor_ops.IncompleteOp)(_for_numba)
    _register(tensor_ops._ShapeSlope)(_for_numba)

IncompleteOp = tensor_ops.IncompleteOp
