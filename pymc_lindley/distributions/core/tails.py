"""How fast a tail vanishes, which decides whether a moment exists."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tail:
    """The decay of a tail probability P as the distance y grows.

    On the right y is x. On the left it is 1/x for a lifetime and -x on the whole line.

    Parameters
    ----------
    power : float
        0 for a polynomial tail, ``P ~ exp(log_constant) * y**-rate``; positive for
        ``-log P ~ rate * y**power``; infinite when ``-log P`` outgrows every power.
    rate : float
        For a polynomial tail, its index. An infinite index is a tail that is lighter than
        every polynomial and heavier than every Weibull, such as the log-normal's.
    log_constant : float
        Matters only when a later generator exponentiates a polynomial tail. It is ``-inf`` if the
        tail is divided by a power of ``log y``, so that the moment at the index may be finite.

    Examples
    --------
    >>> Tail(power=0, rate=3).raised(2).index
    6
    """

    power: float
    rate: float = 1.0
    log_constant: float = 0.0

    @property
    def index(self) -> float:
        """The order from which moments of y are infinite."""
        return self.rate if self.power == 0 else math.inf

    @property
    def exponential_rate(self) -> float:
        """The t from which ``E exp(t y)`` is infinite."""
        if math.isclose(self.power, 1, rel_tol=1e-14):
            return self.rate
        return math.inf if self.power > 1 else 0.0

    def raised(self, exponent: float, log_factor: float = 0.0) -> Tail:
        """Return the tail ``exp(log_factor) * P**exponent``."""
        return Tail(self.power, self.rate * exponent, self.log_constant * exponent + log_factor)

    def plus(self, other: Tail) -> Tail:
        """Return the tail of the sum of two probabilities, which is the heavier."""
        if (self.power, self.rate) != (other.power, other.rate):
            return min(self, other, key=lambda tail: (tail.power, tail.rate))
        return Tail(self.power, self.rate, np.logaddexp(self.log_constant, other.log_constant))

    def times(self, other: Tail) -> Tail:
        """Return the tail of the product of two probabilities."""
        if self.power != other.power:
            return max(self, other, key=lambda tail: tail.power)
        return Tail(self.power, self.rate + other.rate, self.log_constant + other.log_constant)

    def exponentiated(self, factor: float = 1.0, exponent: float = 1.0) -> Tail:
        """Return the tail ``exp(-factor / P**exponent)``."""
        if self.power > 0:
            return Tail(math.inf)
        return Tail(self.rate * exponent, factor * float(np.exp(-self.log_constant * exponent)))

    def logarithmic(self) -> Tail:
        """Return the tail ``1 / -log P``, which undoes `exponentiated`."""
        return Tail(0, self.power, -float(np.log(self.rate)))

    def squared_exponent(self) -> Tail:
        """Return the tail ``exp(-log(P)**2 / 2)``."""
        return Tail(2 * self.power, self.rate**2 / 2) if self.power > 0 else Tail(0, math.inf)

    def seen_through(self, start: Tail, whole_line: bool) -> Tail:
        """Return this tail of a baseline after a change of time unit.

        `start` is the tail of the chain before the baseline, which carries that change.
        """
        log_stretch = float(np.log(start.rate)) if whole_line else -start.log_constant
        if self.power == 0:
            return Tail(0, self.rate, self.log_constant - self.rate * log_stretch)
        if math.isinf(self.power):
            return self
        return Tail(self.power, self.rate * float(np.exp(self.power * log_stretch)))


def baseline_tails(
    tails: Callable[..., tuple[Tail, Tail]], whole_line: bool = False
) -> Callable[..., tuple[Tail, Tail]]:
    """Turn a baseline's ``tails(**params)`` into a stage's, which also sees the tails before it."""

    def absolute_tails(left: Tail, right: Tail, /, **params: float) -> tuple[Tail, Tail]:
        own_left, own_right = tails(**params)
        return own_left.seen_through(left, whole_line), own_right.seen_through(right, whole_line)

    return absolute_tails
