"""A formula as a list of operations, which runs on arrays, jets and tensors alike."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.numerics import incomplete, kernels, ops, rescale
from pymc_lindley.numerics.jet import Jet, value_of

# Below this logarithm of its argument, a sine or an arc is that argument to the last digit.
_LINEAR = -30.0
# A power up to this is a repeated product, which has derivatives at 0 too.
_FEW_FACTORS = 8
# To see what rounding does, results are disturbed by this many times as much.
_EXAGGERATION = 64.0


def _log(x: Any) -> Any:
    # A difference that rounding has taken below 0 counts as 0. A fit can use neither.
    return ops.log(x if type(x) is Jet else ops.maximum(x, 0.0))


def _log1mexp(x: Any) -> Any:
    return ops.log1mexp(x if type(x) is Jet else ops.minimum(x, 0.0))


def _in_logs(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return ``log(function(exp(w)))`` for a function that starts like its argument."""

    def logged(w: Any) -> Any:
        held = ops.minimum(ops.maximum(w, _LINEAR), -2 * _LINEAR)
        return ops.log(function(ops.exp(held))) + ops.minimum_shift(w, _LINEAR)

    return logged


def _gamma_odds(t: Any, a: Any) -> Any:
    return incomplete.gamma_log_odds(t, a)[0]


def _beta_odds(z: Any, a: Any, b: Any) -> Any:
    return incomplete.beta_log_odds(z, a, b)[0]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    # What a formula may hold.
    "exp": ops.exp,
    "log": _log,
    "sin": ops.sin,
    "cos": ops.cos,
    "arcsin": ops.arcsin,
    "arctan": ops.arctan,
    "gammaln": ops.gammaln,
    "erfcx": ops.erfcx,
    "sigmoid": ops.sigmoid,
    "ndtr": ops.ndtr,
    "gammainc": lambda y, a: ops.sigmoid(_gamma_odds(_log(y), a)),
    "betainc": lambda y, a, b: ops.sigmoid(_beta_odds(_log(y) - _log(1 - y), a, b)),
    "less": lambda a, b: a < b,
    "where": ops.where,
    # What `log_forms` writes in their place.
    "abs": lambda x: ops.maximum(x, -x),
    "expm1": ops.expm1,
    "log1p": ops.log1p,
    "softplus": ops.softplus,
    "log_softplus": ops.log_softplus,
    "log1mexp": _log1mexp,
    "log_sum": kernels.log_sum,
    "log_exprel": kernels.log_exprel,
    "log_expm1_exp": lambda w: rescale.cumhaz_to_odds(w, False, False)[0],
    "log_sin": _in_logs(ops.sin),
    "log_arcsin": _in_logs(ops.arcsin),
    "log_arctan": _in_logs(ops.arctan),
    "gamma_log_density": incomplete.gamma_log_density,
    "beta_log_density": incomplete.beta_log_density,
    "normal_odds": lambda x: kernels.normal_log_odds(x)[0],
    "gamma_odds": _gamma_odds,
    "beta_odds": _beta_odds,
}


def _sum(coefficients: Sequence[float], terms: Sequence[Any]) -> Any:
    total: Any = None
    for coefficient, term in zip(coefficients, terms, strict=True):
        if total is not None and coefficient == -1:
            total = total - term
            continue
        scaled = term if coefficient == 1 else term * coefficient
        total = scaled if total is None else total + scaled
    return 0.0 if total is None else total


def _power(base: Any, exponent: float) -> Any:
    if exponent % 1 == 0 and 0 < exponent <= _FEW_FACTORS:
        return functools.reduce(operator.mul, [base] * int(exponent))
    return base**exponent


def apply(kind: str, numbers: Sequence[float], values: Sequence[Any]) -> Any:
    """Carry out one operation. `numbers` are a sum's coefficients or a product's exponents."""
    if kind == "sum":
        return _sum(numbers, values)
    if kind == "product":
        powers = list(map(_power, values, numbers))
        return math.prod(powers[1:], start=powers[0]) if powers else 1.0
    return FUNCTIONS[kind](*values)


class Program(NamedTuple):
    """Operations in order. Each names its arguments by their place among the inputs and results."""

    operations: tuple[tuple[str, tuple[float, ...], tuple[int, ...]], ...]
    outputs: tuple[int, ...]

    def __call__(self, *inputs: Any) -> list[Any]:
        """Return the outputs."""
        values = list(inputs)
        for kind, numbers, places in self.operations:
            values.append(apply(kind, numbers, [values[place] for place in places]))
        return [values[place] for place in self.outputs]

    def rounding_errors(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> list[Any]:
        """Estimate the error of `outputs`, by running again with every result a little off."""
        values = [value_of(x) for x in inputs]
        for kind, numbers, places in self.operations:
            value = apply(kind, numbers, [values[place] for place in places])
            if places and kind != "less":
                value = value * (1 + _EXAGGERATION * 2.0**-52 * math.sin(len(values) ** 2))
            values.append(value)
        return [
            np.abs(values[place] - value_of(output)) / _EXAGGERATION
            for place, output in zip(self.outputs, outputs, strict=True)
        ]
