"""PyTensor operations that are evaluated with NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op


class ArrayOp(Op):
    """An elementwise function of doubles; a subclass supplies `evaluate`."""

    def evaluate(self, *inputs: Any) -> Any:
        """Compute the result from arrays of one shape."""
        raise NotImplementedError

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

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list:
        """Differentiate once more."""
        if len(self.order) == 2:
            raise NotImplementedError("Incomplete beta and gamma have two derivatives only.")
        orders = (tuple(sorted((*self.order, i))) for i in range(len(inputs)))
        return [cotangents[0] * IncompleteOp(self.function, order)(*inputs) for order in orders]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback
