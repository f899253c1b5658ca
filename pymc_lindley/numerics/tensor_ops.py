"""Our own PyTensor operations: stated derivatives, and functions that NumPy evaluates."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import optdb
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.scalar import Add, Sub, Switch

from pymc_lindley.numerics import jax_ops, unpublished


class _Sloped(Op):
    """Passes on its first input. The rest are pairs: a variable, and the derivative in it."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [inputs[0].type()])

    def infer_shape(self, *args: Any) -> list:
        return [args[-1][0]]

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = np.array(inputs[0])

    def connection_pattern(self, node: Apply) -> list:
        return [[index % 2 == 1] for index in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list:
        found = [DisconnectedType()() for _ in inputs]
        found[1::2] = [cotangents[0] * slope for slope in inputs[2::2]]
        return found

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


def operation(x: Any) -> type:
    """Return the kind of elementwise operation that made `x`."""
    return type(getattr(x.owner and x.owner.op, "scalar_op", None))


def sealed(x: Any) -> Any:
    """Return `x`, which PyTensor will then not merge into the products that use it.

    It would multiply all numerators and all denominators, which underflows and repeats divisions.
    """
    x = pt.as_tensor_variable(x)
    return x if operation(x) in (Add, Sub, Switch) else pt.switch(pt.isnan(x), np.nan, x)


def with_slopes(value: Any, *slopes: tuple[Any, Any]) -> Any:
    """Return `value`, given each variable that it depends on and its derivative in that.

    Higher derivatives come from differentiating the ones given.
    """
    pairs = (
        (pt.second(value, pt.cast(x, value.dtype)), pt.atleast_Nd(sealed(slope), n=value.ndim))
        for x, slope in slopes
    )
    return _Sloped()(value, *(part for pair in pairs for part in pair))


def _batched_slopes(op: _Sloped, node: Apply, value: Any, *rest: Any) -> Apply:
    """Keep the op in sight: inside PyTensor's default wrapper it would never be dropped."""
    return with_slopes(value, *zip(rest[::2], rest[1::2], strict=True)).owner


@node_rewriter([_Sloped])
def _drop_slopes(fgraph: Any, node: Apply) -> list:
    return [node.inputs[0]]


# First of all when compiling, and so not among the rewrites that PyMC runs before a gradient.
_MODES = "fast_run", "fast_compile", "numba", "jax"
optdb.register("lindley_drop_slopes", in2out(_drop_slopes), *_MODES, position=0.06)


class ArrayOp(Op):
    """An elementwise function of doubles; a subclass supplies `evaluate`."""

    def evaluate(self, *inputs: Any) -> Any:
        """Compute the result from arrays of one shape."""
        raise NotImplementedError

    def derivative(self, index: int) -> ArrayOp:
        """Return the op of the derivative in one input."""
        raise NotImplementedError(f"{self} has no derivative.")

    def __call__(self, *inputs: Any, **kwargs: Any) -> Any:
        """Broadcast first, so that PyTensor sums the gradient back to each input's shape."""
        tensors = (pt.as_tensor_variable(x).astype("float64") for x in inputs)
        return super().__call__(*pt.broadcast_arrays(*tensors), **kwargs)

    def make_node(self, *inputs: Any) -> Apply:
        """Build the node; all inputs have one shape."""
        return Apply(self, list(inputs), [inputs[0].type()])

    def infer_shape(self, *args: Any) -> list:
        """Return the common shape of the inputs."""
        return [args[-1][0]]

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        """Run `evaluate`."""
        with np.errstate(all="ignore"):
            outputs[0][0] = np.array(self.evaluate(*inputs), dtype=float)


def _batched_arrays(op: ArrayOp, node: Apply, *inputs: Any) -> Apply:
    return op(*inputs).owner


if _batching := unpublished.find("_vectorize_node"):
    _batching.register(_Sloped, _batched_slopes)
    _batching.register(ArrayOp, _batched_arrays)


def on_first_jax_use(kind: type[Op]) -> Callable[[Callable[[], None]], None]:
    """Run the decorated function when an op of this `kind` first meets JAX, which is optional."""

    def decorate(register: Callable[[], None]) -> None:
        once = functools.cache(register)
        notice = in2out(node_rewriter([kind])(lambda fgraph, node: once()))
        optdb.register(f"lindley_jax_{kind.__name__}", notice, "jax", position=0.07)

    return decorate


@on_first_jax_use(ArrayOp)
def _teach_jax() -> None:
    from pytensor.link.jax.dispatch import jax_funcify

    jax_funcify.register(ArrayOp, lambda op, **options: jax_ops.elementwise(op))


class IncompleteOp(ArrayOp):
    """An `Incomplete` function, or its derivative in the inputs listed in `order`.

    PyTensor's own functions underflow in the tails and have no second derivative in the shapes.
    """

    __props__ = ("function", "order")

    def __init__(self, function: Any, order: tuple[int, ...] = ()) -> None:
        self.function = function
        self.order = order

    def evaluate(self, *inputs: Any) -> Any:
        """Compute the value or the derivative."""
        if not self.order:
            return self.function.value(*inputs)
        jet = self.function.jet(*inputs)
        return jet.second[self.order] if self.order[1:] else jet.first[self.order[0]]

    def derivative(self, index: int) -> IncompleteOp:
        """Return the op of the derivative in one input."""
        if len(self.order) == 2:
            raise NotImplementedError("Incomplete beta and gamma have two derivatives only.")
        return IncompleteOp(self.function, tuple(sorted((*self.order, index))))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list:
        """Differentiate once more."""
        if not self.order:
            x, *log_shapes = inputs
            shapes = map(pt.exp, log_shapes)
            slope = pt.exp(self.function.log_slope(outputs[0], x, *shapes))
            moves = (_ShapeSlope(self.function, i) for i in range(1, len(inputs)))
            return [cotangents[0] * slope, *(move(cotangents[0], *inputs) for move in moves)]
        return [cotangents[0] * self.derivative(i)(*inputs) for i in range(len(inputs))]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class _ShapeSlope(ArrayOp):
    """A weight times the derivative of an `Incomplete` function in the log shape `index`.

    Under ``pm.Censored`` the weight of a failure is 0, and such rows are skipped.
    """

    __props__ = ("function", "index")

    def __init__(self, function: Any, index: int) -> None:
        self.function = function
        self.index = index

    def evaluate(self, weight: Any, *inputs: Any) -> Any:
        result, used = np.zeros(weight.shape), weight != 0
        result[used] = weight[used] * self.function.slope(self.index, *(x[used] for x in inputs))
        return result

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list:
        (weight, *rest), (outer,) = inputs, cotangents
        first = IncompleteOp(self.function, (self.index,))
        return [self(outer, *rest), *first.pullback(rest, None, [outer * weight])]

    if not hasattr(Op, "pullback"):
        L_op = pullback
