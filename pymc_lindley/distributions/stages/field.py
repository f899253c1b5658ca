"""The stages that field data need: cure, mixtures, competing modes and a threshold."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pymc_lindley.distributions.core.combination import Delay, Join, gapped
from pymc_lindley.distributions.core.level import Level, Reading
from pymc_lindley.distributions.core.parameter import Parameter
from pymc_lindley.distributions.core.tails import Tail
from pymc_lindley.numerics import ops
from pymc_lindley.numerics.jet import Jet, columns, value_of
from pymc_lindley.numerics.kernels import log_sum, pooled

Tails = tuple[Tail, Tail]

# The log of a cumulative hazard that leaves room for its derivatives below overflow.
_HUGE = 600.0
# Below this position the reciprocal of time overflows.
_EARLIEST = -700.0
# Log odds so low that the part which gets there first is the one that rules early life.
_EARLY_LIFE = -1000.0


def _capped(x: Any) -> Any:
    """Slow the growth of `x` past `_HUGE`, keeping its order."""
    return ops.minimum(x, _HUGE) + ops.log1p(ops.maximum(x - _HUGE, 0.0))


def _tame(part: Reading) -> Level:
    """Return a part's level, kept from overflowing where only another part still matters.

    Its weight there is zero, and zero times an infinite derivative would spoil the sum.
    """
    level = part.level()
    scale, value, log_slope = level[:3]
    limit = np.exp(_HUGE) if scale == "odds" else _HUGE
    if not (ops.is_tensor(value) or (np.abs(value_of(value)) > limit).any()):
        return level
    if scale == "odds":
        value = ops.where(value < -limit, -np.inf, ops.minimum(value, limit))
    else:
        value = _capped(value) if scale == "cumhaz" else -_capped(-value)
    return Level(scale, value, log_slope)


# The part of a cured law that does not fail.
_NEVER = Level("cumhaz", np.float64(-np.inf), 0.0)


class _Mixed(NamedTuple):
    """The reading of two laws in given shares, which are held as logarithms."""

    first_share: Any
    first: Level
    second_share: Any
    second: Level

    def _weighted(self, quantity: Any) -> tuple[Any, Any]:
        return self.first_share + quantity(self.first), self.second_share + quantity(self.second)

    def level(self) -> Level:
        failed, running = self._weighted(Level.logcdf), self._weighted(Level.logsf)
        odds = log_sum(*failed) - log_sum(*running)
        if self.second.log_slope is None:
            return Level("odds", odds)
        # The slope is f/S + f/F. Each is a mean over the parts, so that neither tail cancels.
        hazard = pooled(running, (self.first.log_hazard(), self.second.log_hazard()))
        mirrored = self.first.log_reversed_hazard(), self.second.log_reversed_hazard()
        return Level("odds", odds, log_sum(hazard, pooled(failed, mirrored)))

    def logpdf(self) -> Any:
        if self.first is _NEVER:
            return self.second_share + self.second.logpdf()
        return log_sum(*self._weighted(Level.logpdf))

    def logsf(self) -> Any:
        total = log_sum(*self._weighted(Level.logsf))
        if type(total) is Jet:  # a fit only adds these up
            return total
        # While few have failed, the logarithm of a sum near 1 would lose them.
        failed = ops.exp(log_sum(*self._weighted(Level.logcdf)))
        return ops.where(failed < 0.5, ops.log1p(-ops.minimum(failed, 0.5)), total)

    def columns(self, part: slice, *, slope: bool = True) -> _Mixed:
        first = _NEVER if self.first is _NEVER else self.first.columns(part, slope=slope)
        second = self.second.columns(part, slope=slope)
        return _Mixed(
            columns(self.first_share, part), first, columns(self.second_share, part), second
        )


class _Competing(NamedTuple):
    """The reading of two laws whose cumulative hazards add; both are on that scale."""

    first: Level
    second: Level

    def level(self) -> Level:
        values = self.first.value, self.second.value
        slopes = self.first.log_slope, self.second.log_slope
        log_slope = None if slopes[0] is None else pooled(values, slopes)
        return Level("cumhaz", log_sum(*values), log_slope)

    def logpdf(self) -> Any:
        return log_sum(self.first.log_hazard(), self.second.log_hazard()) + self.logsf()

    def logsf(self) -> Any:
        return self.first.logsf() + self.second.logsf()

    def columns(self, part: slice, *, slope: bool = True) -> _Competing:
        return _Competing(*(level.columns(part, slope=slope) for level in self))


def mixture(parts: tuple[Reading, ...], share: Any) -> Reading:
    """S = share S1 + (1 - share) S2."""
    return _Mixed(ops.log(share), _tame(parts[0]), ops.log1p(-share), _tame(parts[1]))


def cured(parts: tuple[Reading, ...], cure: Any) -> Reading:
    """S = cure + (1 - cure) S0."""
    return _Mixed(ops.log(cure), _NEVER, ops.log1p(-cure), _tame(parts[0]))


def competing(parts: tuple[Reading, ...]) -> Reading:
    """S = S1 S2."""
    return _Competing(*(_tame(part).to("cumhaz") for part in parts))


def threshold(level: Level, threshold: Any) -> Reading:
    """Replace x by x - threshold."""
    if level.time is None:
        remaining = 1 - threshold * ops.exp(-ops.maximum(level.value, _EARLIEST))
    else:
        remaining = (level.time - threshold) / level.time
    empty = remaining <= 0
    log_remaining = ops.log(ops.where(empty, 1.0, remaining))
    log_slope = None if level.log_slope is None else level.log_slope - log_remaining
    return gapped(Level("odds", level.value + log_remaining, log_slope), empty)


def _before_cure(z: Any, cure: Any) -> Any:
    """Return the log odds of failure among those that fail at all; infinite past the last."""
    used = ops.minimum(z + ops.log(cure) - ops.log1p(-cure), 0.0)
    return z - ops.log1p(-cure) - ops.log1mexp(used)


def _mixture_tails(parts: list[Tails], share: float) -> Tails:
    if share in (0, 1):
        return parts[int(share == 0)]
    left, right = (
        first.raised(1, math.log(share)).plus(second.raised(1, math.log1p(-share)))
        for first, second in zip(*parts, strict=True)
    )
    return left, right


def _competing_tails(parts: list[Tails]) -> Tails:
    (left, right), (other_left, other_right) = parts
    return left.plus(other_left), right.times(other_right)


_ON_ODDS: dict[str, Any] = {"takes": "odds", "gives": "odds", "log_density": None}

MIXTURE = Join.declare(
    mixture,
    {"share": Parameter(upper=1.0, closed=True)},
    inverse=None,
    tails=_mixture_tails,
    never=lambda chances, share: share * chances[0] + (1 - share) * chances[1],
    rank=0.0,
    **_ON_ODDS,
)
CURED = Join.declare(
    cured,
    {"cure": Parameter(upper=1.0, closed=True, neutral=(0.0,))},
    inverse=_before_cure,
    # The chain itself marks the mass at infinity.
    tails=lambda parts, cure: (parts[0][0].raised(1, np.log1p(-cure)), parts[0][1]),
    never=lambda chances, cure: cure + (1 - cure) * chances[0],
    rank=0.0,
    **_ON_ODDS,
)
COMPETING = Join.declare(
    competing,
    {},
    inverse=None,
    tails=_competing_tails,
    never=lambda chances: chances[0] * chances[1],
    rank=_EARLY_LIFE,
    **_ON_ODDS,
)
THRESHOLD = Delay.declare(
    threshold,
    {"threshold": Parameter(closed=True, anchor=1, neutral=(0.0,))},
    inverse=lambda t, threshold: log_sum(t, ops.log(threshold)),
    # The chain itself marks the gap.
    tails=lambda left, right, threshold: (left, right),
    **_ON_ODDS,
)
