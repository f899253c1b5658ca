"""A probability held on a scale that keeps both of its tails exact.

=============  ===================  ==========================================
Scale          Value                Shifted by a constant under
=============  ===================  ==========================================
``"odds"``     ``log(F / S)``       a Marshall-Olkin tilt
``"cumhaz"``   ``log(-log S)``      a power of the survival function
``"reversed"`` ``-log(-log F)``     a power of the cdf
=============  ===================  ==========================================
"""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from pymc_lindley.numerics import ops, rescale
from pymc_lindley.numerics.jet import columns

Scale = Literal["odds", "cumhaz", "reversed"]


class Level(NamedTuple):
    """A cdf value on one of the three scales.

    Attributes
    ----------
    scale : {"odds", "cumhaz", "reversed"}
    value : array, jet or tensor
    log_slope : array, jet, tensor or None
        Log of the derivative of `value` in time; None where no density is wanted.
    time : array, tensor or None
        At the start of a chain, the time whose position `value` is. Just after a threshold it
        has digits that its logarithm has lost.
    """

    scale: Scale
    value: Any
    log_slope: Any = None
    time: Any = None

    def to(self, scale: Scale) -> Level:
        """Return the same probability on another scale."""
        if scale == self.scale:
            return self
        mirror, with_slope = "reversed" in (self.scale, scale), self.log_slope is not None
        if self.scale != "odds" and scale != "odds":
            return self.to("odds").to(scale)
        # The reversed scale is the cumulative hazard scale seen in a mirror.
        convert = rescale.odds_to_cumhaz if self.scale == "odds" else rescale.cumhaz_to_odds
        value, log_slope = convert(self.value, mirror, with_slope)
        return Level(scale, value, self.log_slope + log_slope if with_slope else None)

    def level(self) -> Level:
        """Return itself: a level is the simplest `Reading`."""
        return self

    def _mirrored(self) -> Level:
        return Level(_MIRROR[self.scale], -self.value, self.log_slope)

    def columns(self, part: slice, *, slope: bool = True) -> Level:
        """Return a slice along the last axis."""
        log_slope = columns(self.log_slope, part) if slope else None
        return Level(self.scale, columns(self.value, part), log_slope)

    def logsf(self) -> Any:
        """Return the log of the survival function."""
        if self.scale == "cumhaz":
            return -ops.exp(self.value)
        return -ops.softplus(Level(self.scale, self.value).to("odds").value)

    def logcdf(self) -> Any:
        """Return the log of the cdf."""
        return self._mirrored().logsf()

    def log_hazard(self) -> Any:
        """Return the log of the hazard."""
        if self.scale == "cumhaz":
            return self.log_slope + self.value
        odds = self.to("odds")
        return odds.log_slope + odds.logcdf()

    def log_reversed_hazard(self) -> Any:
        """Return the log of the density over the cdf."""
        return self._mirrored().log_hazard()

    def logpdf(self) -> Any:
        """Return the log of the density."""
        if self.scale == "reversed":
            return self._mirrored().logpdf()
        return self.log_hazard() + self.logsf()


_MIRROR: dict[Scale, Scale] = {"odds": "odds", "cumhaz": "reversed", "reversed": "cumhaz"}


class Reading(Protocol):
    """A law evaluated at some positions, up to its last and often costliest step.

    A likelihood wants the density of some columns and only the cdf of others, so it slices the
    reading first and then asks each slice for what it needs.
    """

    def level(self) -> Level:
        """Return the cdf, with its slope if the reading carries one."""

    def logpdf(self) -> Any:
        """Return the log density of the position."""

    def logsf(self) -> Any:
        """Return the log of the survival function; on jets, to a small absolute error."""

    def columns(self, part: slice, *, slope: bool = True) -> Reading:
        """Return a slice along the last axis."""


def log_probability_between(lower: Level, upper: Level) -> Any:
    """Return ``log(F(upper) - F(lower))``, without subtracting in either tail."""
    lower, upper = lower.to("odds"), upper.to("odds")
    # Below a threshold both levels are infinite, and so is the result.
    top = ops.maximum(upper.value, -np.finfo(float).max) if _may_vanish(upper) else upper.value
    return upper.logcdf() + lower.logsf() + ops.log1mexp(lower.value - top)


def _may_vanish(level: Level) -> bool:
    return ops.is_tensor(level.value) or bool(np.any(level.value <= -np.inf))
