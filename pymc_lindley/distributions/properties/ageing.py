"""Residual life and concentration curves."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pymc_lindley.distributions.properties.expectation import Integrable, elementwise, whole

# Past this the log of a tail probability is too large to subtract from the log density. The
# tail is then exponential to the same accuracy.
_REMOTE = -3e7


class Ageing(Integrable):
    """What is left of a life, or has been lost, at a given age."""

    @elementwise
    def residual_moment(self, order: int, x: float) -> float:
        """Return ``E[(X - x)**order | X > x]``."""
        whole(order, "order", 0)
        if x == math.inf:
            return math.nan
        if (log_sf := self.logsf(x)) < _REMOTE and not self._diverges(order, 1):
            return math.gamma(order + 1) / self.hazard(x) ** order
        return self._power_moment(order, x, lower=x, log_unit=log_sf)

    @elementwise
    def reversed_residual_moment(self, order: int, x: float) -> float:
        """Return ``E[(x - X)**order | X <= x]``."""
        whole(order, "order", 0)
        if not self.support()[0] < x < math.inf:
            return math.inf if x == math.inf else math.nan
        if (log_cdf := self.logcdf(x)) < _REMOTE:
            return math.gamma(order + 1) / self.reversed_hazard(x) ** order
        return abs(self._power_moment(order, x, upper=x, log_unit=log_cdf))

    def mean_residual_life(self, x: Any) -> Any:
        """Return the expected remaining life at age `x`."""
        return self.residual_moment(1, x)

    @elementwise
    def restricted_mean(self, x: float) -> float:
        """Return ``E min(X, x)``, which is finite even where the mean is not."""
        return self._power_moment(1, 0.0, upper=x) + (x * self.sf(x) if x < math.inf else 0.0)

    @elementwise
    def lorenz(self, p: float) -> float:
        """Return the share of the mean due to the lowest fraction `p`; NaN without a mean."""
        if not (math.isfinite(mean := self._power_moment(1, 0.0)) and 0 <= p <= 1):
            return math.nan
        return np.divide(self._power_moment(1, 0.0, upper=self.ppf(p)), mean)

    @np.errstate(all="ignore")
    def bonferroni(self, p: Any) -> Any:
        """Return the Lorenz curve divided by `p`."""
        return self.lorenz(p) / np.asarray(p, dtype=float)
