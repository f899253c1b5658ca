"""Second-order forward differentiation over NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np


def _scaled(terms: dict, factor: Any) -> dict:
    # Seeds are the float 1.0; skipping them saves a pass over the data.
    if type(factor) is float and factor == 1.0:
        return terms.copy()
    return {k: factor if type(d) is float and d == 1.0 else factor * d for k, d in terms.items()}


def _sum(a: dict, b: dict) -> dict:
    terms = a.copy()
    for key, d in b.items():
        terms[key] = a[key] + d if key in a else d
    return terms


def _difference(a: dict, b: dict) -> dict:
    terms = a.copy()
    for key, d in b.items():
        terms[key] = a[key] - d if key in a else -d
    return terms


class Jet:
    """An array with its first and second derivatives.

    Only derivatives that are not identically zero are stored, so the inner stages of a
    family do not pay for the parameters of the outer ones.

    Attributes
    ----------
    value : ndarray
    first : dict
        Variable index to derivative. Entries broadcast against `value`.
    second : dict
        ``(i, j)`` with ``i <= j`` to second derivative.
    logarithm : Jet or None
        The exact logarithm, kept when this jet came from ``exp``.
    """

    __slots__ = ("first", "logarithm", "second", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, first: dict, second: dict) -> None:
        self.value = value
        self.first = first
        self.second = second
        self.logarithm: Jet | None = None

    @classmethod
    def variable(cls, value: Any, index: int, seed: Any = 1.0) -> Jet:
        """Return the independent variable number `index`."""
        return cls(value, {index: seed}, {})

    def map(self, linear: Callable[[Any], Any], value: Any) -> Jet:
        """Return a jet at `value` whose derivatives went through a linear function."""
        return Jet(
            value,
            {i: linear(d) for i, d in self.first.items()},
            {ij: linear(d) for ij, d in self.second.items()},
        )

    def chain(self, value: Any, slope: Any, curvature: Any) -> Jet:
        """Apply a function of one variable, given its value and two derivatives."""
        second = _scaled(self.second, slope)
        for i, bent in _scaled(self.first, curvature).items():
            for j, d in self.first.items():
                if i <= j:
                    term = bent if type(d) is float and d == 1.0 else bent * d
                    second[i, j] = second[i, j] + term if (i, j) in second else term
        return Jet(value, _scaled(self.first, slope), second)

    def relative(self, value: Any) -> Jet:
        """Return ``self / self.value`` labelled with `value`, which cannot overflow."""
        return self.map(lambda d: d / self.value, value)

    def __add__(self, other: Any) -> Jet:
        if type(other) is Jet:
            first, second = _sum(self.first, other.first), _sum(self.second, other.second)
            return Jet(self.value + other.value, first, second)
        if type(other) is float and other == 0.0:
            return self
        return Jet(self.value + other, self.first, self.second)

    __radd__ = __add__

    def __neg__(self) -> Jet:
        return Jet(-self.value, _difference({}, self.first), _difference({}, self.second))

    def __sub__(self, other: Any) -> Jet:
        if type(other) is not Jet:
            return self + -other
        first = _difference(self.first, other.first)
        return Jet(self.value - other.value, first, _difference(self.second, other.second))

    def __rsub__(self, other: Any) -> Jet:
        return -self + other

    def __mul__(self, other: Any) -> Jet:
        if type(other) is not Jet:
            if type(other) is float and other == 1.0:
                return self
            return Jet(self.value * other, _scaled(self.first, other), _scaled(self.second, other))
        first = _sum(_scaled(self.first, other.value), _scaled(other.first, self.value))
        second = _sum(_scaled(self.second, other.value), _scaled(other.second, self.value))
        for j, d in other.first.items():
            for i, cross in _scaled(self.first, d).items():
                key, term = ((i, j) if i < j else (j, i)), (2 * cross if i == j else cross)
                second[key] = second[key] + term if key in second else term
        return Jet(self.value * other.value, first, second)

    __rmul__ = __mul__

    def __pow__(self, power: float) -> Jet:
        if type(power) is Jet:
            return NotImplemented
        return self.relative(1.0).chain(1.0, power, power * (power - 1)) * self.value**power

    def __truediv__(self, other: Any) -> Jet:
        result = self * (other**-1.0)
        return Jet(self.value / value_of(other), result.first, result.second)

    def __rtruediv__(self, other: Any) -> Jet:
        return self**-1.0 * other

    def __lt__(self, other: Any) -> Any:
        return self.value < value_of(other)

    def __le__(self, other: Any) -> Any:
        return self.value <= value_of(other)

    def __gt__(self, other: Any) -> Any:
        return self.value > value_of(other)

    def __ge__(self, other: Any) -> Any:
        return self.value >= value_of(other)


def value_of(x: Any) -> Any:
    """Return `x` without its derivatives."""
    return x.value if type(x) is Jet else x


def lift(x: Any) -> Jet:
    """Return `x` as a jet; a constant has no derivatives."""
    return x if type(x) is Jet else Jet(x, {}, {})


def select(condition: Any, a: Jet, b: Jet) -> Jet:
    """Choose between two jets elementwise."""

    def choose(x: dict, y: dict) -> dict:
        return {key: np.where(condition, x.get(key, 0.0), y.get(key, 0.0)) for key in x | y}

    value = np.where(condition, a.value, b.value)
    return Jet(value, choose(a.first, b.first), choose(a.second, b.second))


def columns(x: Any, part: slice | np.ndarray) -> Any:
    """Slice the last axis of an array or jet, leaving alone whatever broadcasts along it."""
    if type(x) is Jet and np.shape(x.value)[-1:] > (1,):
        return x.map(lambda d: columns(d, part), columns(x.value, part))
    if type(x) is np.ndarray and x.ndim and x.shape[-1] > 1:
        return x[..., part]
    return x


def compose(outer: Jet, inner: list[Jet]) -> Jet:
    """Substitute the jets `inner` for the variables 0, 1, ... of `outer`."""
    moves = [Jet(0.0, x.first, x.second) for x in inner]
    result = lift(outer.value)
    for i, d in outer.first.items():
        result = result + moves[i].map(lambda e, d=d: d * e, 0.0)  # type: ignore[misc]
    for (i, j), d in outer.second.items():
        product = Jet(0.0, moves[i].first, {}) * Jet(0.0, moves[j].first, {})
        half = d / 2 if i == j else d
        result = result + Jet(0.0, {}, {ij: half * e for ij, e in product.second.items()})
    return result
