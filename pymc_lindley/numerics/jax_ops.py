"""Our NumPy operations as JAX callbacks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np


def called_back(function: Callable[..., Any], shape: Any, *inputs: Any) -> Any:
    """Return the doubles of this `shape` that NumPy's ``function(*inputs)`` gives."""
    import jax

    @np.errstate(all="ignore")
    def on_arrays(*values: Any) -> np.ndarray:
        return np.asarray(function(*map(np.asarray, values)), dtype=float)

    result = jax.ShapeDtypeStruct(tuple(map(int, shape)), float)
    return jax.pure_callback(on_arrays, result, *inputs, vmap_method="sequential")


def elementwise(op: Any) -> Callable[..., Any]:
    """Return an `ArrayOp` as a JAX function, with the derivatives that it has."""
    import jax

    @jax.custom_jvp
    def function(*inputs: Any) -> Any:
        return called_back(op.evaluate, np.shape(inputs[0]), *inputs)

    @function.defjvp
    def _(inputs: Any, moves: Any) -> tuple[Any, Any]:
        slopes = (elementwise(op.derivative(index))(*inputs) for index in range(len(inputs)))
        return function(*inputs), sum(s * move for s, move in zip(slopes, moves, strict=True))

    return function
