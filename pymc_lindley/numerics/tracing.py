"""Running a user's function on stand-ins for its arguments, which record it as a tree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from pymc_lindley.numerics import algebra, ops
from pymc_lindley.numerics.expression import ONE, Expr, as_expr, call

_ROOT_TWO = math.sqrt(2)


def _exp(u: Expr) -> Expr:
    return call("exp", u)


def _log(u: Expr) -> Expr:
    return call("log", u)


def _if_less(a: Expr, b: Expr, then: Expr, otherwise: Expr) -> Expr:
    return call("where", call("less", a, b), then, otherwise)


def _erf(u: Expr) -> Expr:
    if u.sign:  # exact next to 0
        return u.sign * call("gammainc", u * u, as_expr(0.5))
    return 2 * call("ndtr", _ROOT_TWO * u) - 1


def _log_beta(a: Expr, b: Expr) -> Expr:
    return call("gammaln", a) + call("gammaln", b) - call("gammaln", a + b)


# NumPy's and SciPy's functions, by name. Those of `ops` call them.
_RULES: dict[str, Callable[..., Expr]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": algebra.quotient,
    "negative": lambda u: -u,
    "positive": lambda u: u,
    "reciprocal": lambda u: ONE / u,
    "power": lambda a, b: a**b,
    "float_power": lambda a, b: a**b,
    "square": lambda u: u * u,
    "sqrt": lambda u: u**0.5,
    "exp": _exp,
    "expm1": lambda u: _exp(u) - 1,
    "log": _log,
    "log1p": lambda u: _log(1 + u),
    "log2": lambda u: _log(u) / math.log(2),
    "log10": lambda u: _log(u) / math.log(10),
    "logaddexp": lambda a, b: _log(_exp(a) + _exp(b)),
    "sin": lambda u: call("sin", u),
    "cos": algebra.cosine,
    "tan": lambda u: call("sin", u) / algebra.cosine(u),
    "arcsin": lambda u: call("arcsin", u),
    "arccos": lambda u: math.pi / 2 - call("arcsin", u),
    "arctan": lambda u: call("arctan", u),
    "sinh": lambda u: (_exp(u) - _exp(-u)) / 2,
    "cosh": lambda u: (_exp(u) + _exp(-u)) / 2,
    "tanh": lambda u: (1 - _exp(-2 * u)) * call("sigmoid", 2 * u),
    "expit": lambda u: call("sigmoid", u),
    "erf": _erf,
    "erfc": lambda u: 1 - _erf(u),
    "erfcx": lambda u: call("erfcx", u),
    "ndtr": lambda u: call("ndtr", u),
    "gamma": lambda u: _exp(call("gammaln", u)),
    "gammaln": lambda u: call("gammaln", u),
    "beta": lambda a, b: _exp(_log_beta(a, b)),
    "betaln": _log_beta,
    "gammainc": lambda a, y: call("gammainc", y, a),
    "gammaincc": lambda a, y: 1 - call("gammainc", y, a),
    "betainc": lambda a, b, y: call("betainc", y, a, b),
    "absolute": lambda u: u.sign * u if u.sign else _if_less(u, as_expr(0), -u, u),
    "maximum": lambda a, b: _if_less(a, b, b, a),
    "minimum": lambda a, b: _if_less(b, a, b, a),
    # A continuous formula has one value at a tie.
    "less": lambda a, b: call("less", a, b),
    "less_equal": lambda a, b: call("less", a, b),
    "greater": lambda a, b: call("less", b, a),
    "greater_equal": lambda a, b: call("less", b, a),
    "where": lambda *args: call("where", *args),
}
_OFFERED = f"Use arithmetic and pml.ops, which has {', '.join(ops.__all__)}"


def _tree(value: Any) -> Expr:
    if isinstance(value, Traced):
        return value.tree
    if np.ndim(value) or isinstance(value, str) or value is None:
        raise TypeError(f"it must work with single numbers, and not with {value!r}")
    return as_expr(value)


def _applied(name: str, args: Sequence[Any]) -> Traced:
    if name not in _RULES:
        raise TypeError(f"{name} has no derivative here. {_OFFERED}")
    return Traced(_RULES[name](*map(_tree, args)))


class _NeedsNumberError(TypeError):
    """A function wanted a plain number or an array."""


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A stand-in for a number, which takes the operators and the functions of NumPy."""

    def __init__(self, tree: Expr) -> None:
        self.tree = tree

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Traced:
        return _applied(ufunc.__name__, args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Traced:
        return _applied(function.__name__, args)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "it chooses by if, min or max, which take one value at a time. "
            "Use ops.where, ops.minimum or ops.maximum"
        )

    def __float__(self) -> NoReturn:
        raise _NeedsNumberError

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise _NeedsNumberError


def trace(formula: Callable[..., Any], inputs: Sequence[Expr]) -> list[Expr]:
    """Return the tree of each value that `formula` returns. A `TypeError` says what to use."""
    try:
        result = formula(*map(Traced, inputs))
    except _NeedsNumberError:
        used = [name for name in formula.__code__.co_names if name in ops.__all__]
        if "math" in formula.__code__.co_names and used:
            instead = ", ".join(f"ops.{name}" for name in used)
            raise TypeError(f"the math module takes plain numbers only. Use {instead}") from None
        raise TypeError(f"it calls a function that takes plain numbers only. {_OFFERED}") from None
    return [_tree(value) for value in (result if isinstance(result, tuple) else [result])]
