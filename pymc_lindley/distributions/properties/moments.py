"""Moments and entropies."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from pymc_lindley.distributions.properties.expectation import Integrable, elementwise, whole


class Moments(Integrable):
    """Summaries of the whole distribution. The tails decide which are infinite."""

    @elementwise
    def tail_index(self) -> float:
        """Return the order from which moments are infinite; ``inf`` if all are finite."""
        return self._tails[1].index

    @elementwise
    def moment(self, order: float) -> float:
        """Return ``E X**order``. For a lifetime the order may be negative or fractional."""
        return self._power_moment(order, 0.0)

    @elementwise
    def incomplete_moment(self, order: float, x: float) -> float:
        """Return ``E[X**order; X <= x]``."""
        return self._power_moment(order, 0.0, upper=x)

    def mean(self) -> float:
        """Return the mean."""
        return self.moment(1)

    @elementwise
    def central_moment(self, order: int) -> float:
        """Return ``E (X - mean)**order``; without a mean, ``inf`` if even and NaN if odd."""
        if whole(order, "order", 0) == 0:
            return 1.0
        if not math.isfinite(mean := self.mean()):
            return math.nan if order % 2 else math.inf
        return 0.0 if order == 1 else self._power_moment(order, mean)

    def var(self) -> float:
        """Return the variance."""
        return self.central_moment(2)

    def std(self) -> float:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    @elementwise
    def _standardised(self, order: int) -> float:
        if not math.isfinite(std := self.std()):
            return math.nan
        return self._power_moment(order, self.mean(), log_unit=order * math.log(std))

    def skewness(self) -> float:
        """Return the third standardised moment; NaN without a variance."""
        return self._standardised(3)

    def kurtosis(self, *, excess: bool = False) -> float:
        """Return the fourth standardised moment, less 3 if `excess`; NaN without a variance."""
        return self._standardised(4) - 3 * excess

    @elementwise
    def cumulant(self, order: int) -> float:
        """Return a cumulant; it is infinite or NaN where the central moment is."""
        if whole(order, "order", 1) == 1:
            return self.mean()
        central = [self.central_moment(r) for r in range(int(order) + 1)]
        if not math.isfinite(central[-1]):
            return central[-1]
        found = [0.0, 0.0]
        for r in range(2, len(central)):
            earlier = sum(math.comb(r - 1, m - 1) * found[m] * central[r - m] for m in range(2, r))
            found.append(central[r] - earlier)
        return found[-1]

    @elementwise
    def l_moment(self, order: int) -> float:
        """Return an L-moment: order 1 is the mean, and 2 is half Gini's mean difference."""
        degree = whole(order, "order", 1) - 1
        if degree == 0:
            return self.mean()
        left = self.family.chain.whole_line and self._diverges(1, 0)
        if left or self._diverges(1, 1):
            return (math.inf if self._diverges(1, 1) else 0) - (-1) ** degree * (
                math.inf if left else 0
            )

        def polynomial(t: np.ndarray) -> np.ndarray:
            cdf = np.exp(self.family.chain.level(t, self.params, slope=False).logcdf())
            return special.eval_sh_legendre(degree, cdf)

        # The polynomial has mean zero, so the median can come off first and spare the digits.
        median, total = float(self.median()), 0.0
        for sign, ends in ((-1, (-math.inf, median)), (1, (median, math.inf))):
            value, scale = self._integral(
                lambda t: self._log_distance(t, median), polynomial, *ends
            )
            total += sign * value * np.exp(scale)
        return total

    def _log_time_density(self, position: np.ndarray) -> np.ndarray:
        return self._log_density(position) + self.family.chain.log_jacobian(position)

    @elementwise
    def entropy(self) -> float:
        """Return the Shannon entropy, in nats; NaN if some units never fail."""
        if self._never > 0:
            return math.nan
        left, right = (tail.index == 0 for tail in self._tails)
        if left or right:
            lower = math.inf if self.family.chain.whole_line else -math.inf
            return (lower if left else 0.0) + (math.inf if right else 0.0)
        value, scale = self._integral(lambda t: 0.0, self._log_time_density)
        return -value * math.exp(scale)

    @elementwise
    def renyi_entropy(self, order: float) -> float:
        """Return ``log(integral of pdf**order) / (1 - order)``; order 1 is Shannon's."""
        if not 0 < order < math.inf:
            raise ValueError(f"order must be positive; got {order:g}.")
        if order == 1 or self._never > 0:
            return self.entropy()
        # A density like y**(-1 - index) in the distance y; next to zero, x**(index - 1).
        excess = (1 - order) / order
        near = excess if self.family.chain.whole_line else -excess
        if self._diverges(excess, 1) or self._diverges(near, 0):
            return math.copysign(math.inf, excess)
        value, scale = self._integral(lambda t: (order - 1) * self._log_time_density(t))
        return (math.log(value) + scale) / (1 - order)

    @elementwise
    def mode(self) -> float:
        """Return where the density is highest, which may be where the support starts."""
        from scipy.optimize import minimize_scalar

        grid = self._positions(np.sinh(np.linspace(-7, 5, 1201)))
        height = np.fmax(self._log_time_density(grid), -np.inf)
        best = int(np.clip(height.argmax(), 1, len(grid) - 2))
        low, width = grid[best - 1], grid[best + 1] - grid[best - 1]
        peak = minimize_scalar(
            lambda share: -self._log_time_density(low + share * width),
            bounds=(0, 1),
            options={"xatol": 1e-10},
        )
        for onset in () if self.family.chain.whole_line else self.family.chain.onsets(self.params):
            if self.logpdf(onset) >= -peak.fun - 1e-10:
                return onset
        return self.family.chain.time(low + peak.x * width)
