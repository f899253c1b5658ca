"""A formula held as a tree, so that it can be differentiated and rewritten.

Sums and products are flattened and their like terms collected, so ``1 - (1 - G)`` is ``G``.
Equal trees are one object. Every tree also carries its values at a sample of points from the
domain, which tell whether it keeps one sign.
"""

from __future__ import annotations

import weakref
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pymc_lindley.numerics.program import Program, apply

# A sum this small beside its terms may be only their rounding, and so may a value this small.
_CANCELLED, _NOISE = 1e-6, 1e-12
_ALWAYS_POSITIVE = ("exp", "softplus", "sigmoid", "ndtr", "gammainc", "betainc")

_TREES: weakref.WeakValueDictionary[tuple, Expr] = weakref.WeakValueDictionary()


class Expr:
    """A node of the tree.

    Attributes
    ----------
    kind : str
        ``"input"``, ``"sum"``, ``"product"`` or a name in `program.FUNCTIONS`.
    args : tuple of Expr
    numbers : tuple of float
        The coefficients of a sum's terms, or the exponents of a product's factors.
    sample : ndarray or float
    rank : tuple
        Orders trees by size, and in the same way in every process.
    """

    def __init__(self, kind: str, args: tuple[Expr, ...], numbers: tuple, sample: Any) -> None:
        self.kind, self.args, self.numbers, self.sample = kind, args, numbers, sample
        ranks = [arg.rank for arg in args]
        size = sum(size for size, _ in ranks) + (kind != "product")
        self.rank: tuple[int, int] = size, zlib.crc32(repr((kind, ranks, numbers)).encode())

    @cached_property
    @np.errstate(all="ignore")
    def sign(self) -> int:
        """1 or -1 if the value has that sign all over the domain, and otherwise 0."""
        if self.kind in _ALWAYS_POSITIVE:
            return 1
        if self.kind == "product":
            powers = zip(self.args, self.numbers, strict=True)
            return int(np.prod([base.sign ** abs(power) for base, power in powers]))
        noise: Any = _NOISE
        if self.kind == "sum":
            if len(signs := self.term_signs) == 1 and (0 not in signs or len(self.args) == 1):
                return signs.pop()
            noise = _CANCELLED * sum(abs(c * term.sample) for term, c in self.terms.items())
        return int(np.any(self.sample > noise)) - int(np.any(self.sample < -noise))

    @property
    def terms(self) -> dict[Expr, float]:
        """The coefficient of each term. A constant is that of `ONE`."""
        return dict(zip(self.args, self.numbers, strict=True)) if self.kind == "sum" else {self: 1}

    @property
    def term_signs(self) -> set[int]:
        """The signs that occur among the terms."""
        return {term.sign if c > 0 else -term.sign for term, c in self.terms.items()}

    @property
    def factors(self) -> tuple[float, dict[Expr, float]]:
        """A constant, and the exponent of each factor. A sum's first coefficient is 1 or -1."""
        if self.kind == "product":
            return 1.0, dict(zip(self.args, self.numbers, strict=True))
        if self.kind != "sum":
            return 1.0, {self: 1.0}
        if len(self.args) <= 1:
            return (self.numbers[0], self.args[0].factors[1]) if self.args else (0.0, {})
        lead = self.sign * abs(self.numbers[0]) or self.numbers[0]
        return lead, {total((term, c / lead) for term, c in self.terms.items()): 1.0}

    @property
    def constant(self) -> float | None:
        """The number that this is, if it is one."""
        return self.terms.get(ONE, 0.0) if set(self.terms) <= {ONE} else None

    def walk(self) -> Iterator[Expr]:
        """Yield every distinct node, each after its arguments."""
        return iter(_in_order([self], {}))

    def __add__(self, other: Expr | float) -> Expr:
        return total([(self, 1.0), (as_expr(other), 1.0)])

    def __sub__(self, other: Expr | float) -> Expr:
        return total([(self, 1.0), (as_expr(other), -1.0)])

    def __rsub__(self, other: float) -> Expr:
        return as_expr(other) - self

    def __neg__(self) -> Expr:
        return total([(self, -1.0)])

    def __mul__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        for number, rest in ((self.constant, other), (other.constant, self)):
            if number is not None:
                return total([(rest, number)])
        return product([(self, 1.0), (other, 1.0)])

    def __truediv__(self, other: Expr | float) -> Expr:
        return self * as_expr(other) ** -1.0

    def __pow__(self, power: Expr | float) -> Expr:
        power, (scale, bases) = as_expr(power), self.factors
        positive = scale > 0 and all(base.sign > 0 for base in bases)
        if power.constant is not None and (positive or power.constant % 1 == 0):
            return product([(self, power.constant)])
        return call("exp", power * call("log", self))

    __radd__, __rmul__ = __add__, __mul__


@np.errstate(all="ignore")
def _node(kind: str, args: Sequence[Expr], numbers: Sequence[float] = ()) -> Expr:
    key = kind, tuple(args), tuple(map(float, numbers))
    if (found := _TREES.get(key)) is None:
        samples = [np.asarray(arg.sample)[()] for arg in args]
        found = _TREES[key] = Expr(*key, apply(kind, numbers, samples))
    return found


ONE = _node("product", ())
ZERO = _node("sum", ())


def variable(number: int, sample: np.ndarray) -> Expr:
    """Return a new input, given its values at the sample of points."""
    return Expr("input", (), (number,), sample)


def as_expr(value: Expr | float) -> Expr:
    """Return a number as a tree."""
    return value if isinstance(value, Expr) else total([(ONE, float(value))])


def _collected(kind: str, parts: Mapping[Expr, float]) -> Expr:
    kept = sorted((part for part in parts if parts[part]), key=lambda part: part.rank)
    if len(kept) == 1 and parts[kept[0]] == 1:
        return kept[0]
    return _node(kind, kept, [parts[part] for part in kept])


def total(parts: Iterable[tuple[Expr, float]]) -> Expr:
    """Return the sum of trees, each times a number."""
    terms: dict[Expr, float] = {}
    for part, weight in parts:
        for term, coefficient in part.terms.items():
            terms[term] = terms.get(term, 0.0) + weight * coefficient
    return _collected("sum", terms)


def product(parts: Iterable[tuple[Expr, float]]) -> Expr:
    """Return the product of trees, each to a power, which is whole unless they are positive."""
    scale, bases = 1.0, dict[Expr, float]()
    for part, power in parts:
        own_scale, own = part.factors
        scale *= own_scale**power
        for base, exponent in own.items():
            bases[base] = bases.get(base, 0.0) + power * exponent
    return total([(_collected("product", bases), scale)])


def call(name: str, *args: Expr) -> Expr:
    """Return a function of trees."""
    if name == "where" and args[1] is args[2]:
        return args[1]
    if name == "log" and args[0].kind == "exp":
        return args[0].args[0]
    node = _node(name, args)
    constant = name != "less" and all(arg.constant is not None for arg in args)
    return as_expr(node.sample) if constant else node


def _in_order(roots: Iterable[Expr], places: dict[Expr, int]) -> dict[Expr, int]:
    for root in roots:
        if root not in places:
            _in_order(root.args, places)
            places[root] = len(places)
    return places


def compiled(inputs: Sequence[Expr], outputs: Sequence[Expr]) -> Program:
    """Return a program that computes each distinct node once."""
    places = _in_order(outputs, _in_order(inputs, {}))
    operations = tuple(
        (node.kind, node.numbers, tuple(places[arg] for arg in node.args))
        for node in list(places)[len(inputs) :]
    )
    return Program(operations, tuple(places[output] for output in outputs))
