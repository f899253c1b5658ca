"""Reading a stage's tails from its density, far out on either side.

Let z be the distance out, in log time or in the log odds that enter a generator. Minus the log
density of z then grows like one of these, which its slope tells apart:

==========================  ===============================================
``k z``                     a polynomial tail of index k
``z**q``, with q > 1        lighter than any of those, like the log-normal
``r exp(p z)``              a Weibull tail of power p
faster still                like the Gompertz
``(1 + q) log z``           no moments at all
==========================  ===============================================
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.level import Level, Scale
from pymc_lindley.distributions.core.stage import Stage
from pymc_lindley.distributions.core.tails import Tail

# Each is a tenth further out than the last, up to where a term in log z no longer shows.
_DISTANCES = np.sinh(np.linspace(-6, 26, 321))
# The furthest slopes that are compared. A formula that loses digits spoils the last few.
_LAST = 12
# Two estimates that agree to this share have settled. One that rises by the second has not.
_SETTLED, _RISING = 1e-3, 1.03
# Where the furthest values are noise, those of a log density up to this size are tried.
_MODERATE = 1e7
# Estimates are rounded to so many digits, so that an index of 1 is not taken for a little more.
_DIGITS = 8
# A power of the logarithm is read at these distances. It must be above the second figure, and the
# readings must agree to the third.
_LOG_DISTANCES, _LEAST_LOG_POWER, _SAME_LOG_POWER = (1e3, 1e4), 0.01, 0.2
# A declared figure may be this far from the measured one.
_TOLERANCE = 0.02


class _Growth(NamedTuple):
    """A row of the table above. `tail` is its result for a polynomial input of index 1."""

    tail: Tail
    # The q of the two rows that have one: positive for the second, and negative for the last.
    log_power: float = 0.0

    def of(self, inner: Tail) -> Tail:
        """Return the tail that the stage makes of `inner`."""
        tail, q = self.tail, self.log_power
        if q > 0 and inner.power > 0:
            return Tail(q * inner.power)
        if q < 0:
            return Tail(0, -q * inner.power)
        if tail.power == 0:
            return inner.raised(tail.rate, tail.log_constant)
        return tail if math.isinf(tail.power) else inner.exponentiated(tail.rate, tail.power)


def _rounded(values: np.ndarray, at: int) -> float:
    """Return one of the estimates, to the digits that it shares with the one before, less one."""
    # With a high power, a rate is beyond the range of doubles in most units of time.
    if not 0 < abs(values[at]) < math.inf:
        return float(values[at])
    shared = -np.log10(abs(values[at] / values[at - 1] - 1))
    return float(f"{values[at]:.{int(np.clip(shared - 1, 3, _DIGITS))}g}")


def _settled(values: np.ndarray) -> int | None:
    """Return the place, among the last few, where `values` change least, if they have settled."""
    changes = np.abs(values[1:] / values[:-1] - 1)[-_LAST:]
    changes = np.where(np.isnan(changes), np.inf, changes)[::-1]
    return len(values) - 1 - int(changes.argmin()) if changes.min() < _SETTLED else None


@np.errstate(all="ignore")
def _growth(fall: np.ndarray) -> _Growth | None:
    """Classify minus the log density at `_DISTANCES`; None if it follows no row of the table."""
    fall = np.broadcast_to(fall, _DISTANCES.shape)
    peak = int(np.where(np.isfinite(fall), fall, np.inf).argmin())
    end = peak + int(np.append(np.isfinite(fall[peak:]), False).argmin())
    z, fall = _DISTANCES[peak:end], fall[peak:end]
    nearer = int(np.append(fall < _MODERATE, False).argmin())
    return _classified(z, fall) or (_classified(z[:nearer], fall[:nearer]) if nearer > 3 else None)


def _has_log_divisor(z: np.ndarray, slope: np.ndarray, index: float) -> bool:
    """Tell whether a polynomial tail is divided by ``z**b``, which adds b / z to the slope."""
    if z[-1] < _LOG_DISTANCES[1]:
        return False
    near, far = np.interp(_LOG_DISTANCES, z[1:], (slope - index) * z[1:])
    return far > _LEAST_LOG_POWER and math.isclose(near, far, rel_tol=_SAME_LOG_POWER)


def _classified(z: np.ndarray, fall: np.ndarray) -> _Growth | None:
    if len(z) < 4:
        return _Growth(Tail(math.inf)) if len(z) else None
    slope = np.diff(fall) / np.diff(z)
    if (at := _settled(slope)) is not None:
        index = slope[at]
        if _has_log_divisor(z, slope, index):
            return _Growth(Tail(0, _rounded(slope, at), -math.inf))
        # The constant is read where the slope has just settled, before rounding swamps it.
        first = int(np.argmax(np.abs(slope / index - 1) < 10.0**-_DIGITS))
        return _Growth(Tail(0, _rounded(slope, at), index * z[first] - fall[first] - np.log(index)))
    power = np.diff(np.log(fall)) / np.diff(z)
    if (at := _settled(power)) is not None:
        rates = np.exp(np.log(fall[1:]) - power * z[1:])
        return _Growth(Tail(_rounded(power, at), _rounded(rates, at)))
    if power[-1] > _RISING * power[-2] > 0:
        return _Growth(Tail(math.inf))
    for exponents, limit in (
        (np.diff(np.log(fall)) / np.diff(np.log(z)), Tail(0, math.inf)),
        (1 - np.diff(fall) / np.diff(np.log(z)), Tail(0, 0.0)),
    ):
        if (at := _settled(exponents)) is not None and not 0 <= exponents[at] <= 1:
            return _Growth(limit, _rounded(exponents, at))
    return None


def _differ(declared: Tail, measured: Tail) -> bool:
    def close(a: float, b: float) -> bool:
        return math.isclose(a, b, rel_tol=_TOLERANCE)

    # A rate that was left at its default states nothing about a Weibull tail.
    has_rate = declared.power == 0 or (declared.rate != 1 and declared.power < math.inf)
    return not close(declared.power, measured.power) or (
        has_rate and not close(declared.rate, measured.rate)
    )


@dataclass(frozen=True)
class Measured:
    """The `tails` of a stage that declares none.

    `log_density` takes the level on the stage's `scale`, and `takes` is as it was declared.
    """

    name: str
    log_density: Callable[..., Any]
    scale: Scale
    takes: str

    @np.errstate(all="ignore")
    def _measure(self, side: int, params: dict[str, Any]) -> _Growth | None:
        if self.takes == "time":
            return _growth(-self.log_density(side * np.exp(_DISTANCES), **params) - _DISTANCES)
        level = Level("odds", side * _DISTANCES, 0.0).to(self.scale)
        return _growth(-self.log_density(level.value, **params) - level.log_slope)

    def _after(self, growth: _Growth, inner: Tail) -> Tail:
        return growth.tail.seen_through(inner, True) if self.takes == "time" else growth.of(inner)

    def __call__(self, left: Tail, right: Tail, /, **params: Any) -> tuple[Tail, Tail]:
        """Return the tails that the stage makes of those before it."""
        low, high = self._measure(-1, params), self._measure(1, params)
        if low is None or high is None:
            raise ValueError(
                f"The {'left' if low is None else 'right'} tail of {self.name} could not be "
                "measured, so whether this quantity is finite is unknown. Pass tails= where it is "
                "declared."
            )
        return self._after(low, left), self._after(high, right)

    @np.errstate(all="ignore")
    def check(self, stage: Stage) -> None:
        """Refuse the tails that `stage` declares, if its density plainly has others."""
        assert stage.tails is not None
        before = Tail(1.0 if self.takes == "time" else 0.0)
        for link in (0.3, -0.6):
            params = stage.values_at(link)
            declared = stage.tails(before, before, **params)
            for word, side, own in zip(("left", "right"), (-1, 1), declared, strict=True):
                growth = self._measure(side, params)
                # A formula that overflows early looks like the lightest tail of all.
                if growth is None or math.isinf(growth.tail.power):
                    continue
                if _differ(own, found := self._after(growth, before)):
                    at = ", ".join(f"{name} = {value:.4g}" for name, value in params.items())
                    raise ValueError(
                        f"tails= gives {self.name} the {word} tail Tail({own.power:.4g}, "
                        f"{own.rate:.4g}), but its formula has Tail({found.power:.4g}, "
                        f"{found.rate:.4g}){f', with {at}' if at else ''}. "
                        "Correct it, or leave it out and the tails are measured."
                    )
