"""Generating functions, and the saddlepoint approximation that rests on them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pymc_lindley.distributions.properties.expectation import Integrable, elementwise, whole
from pymc_lindley.numerics import quadrature

# So many doublings take a sliver's width past the threshold's own size.
_HALVINGS = 36


class GeneratingFunctions(Integrable):
    """Transforms of the density."""

    def _tilt_limits(self) -> tuple[float, float]:
        """Return the open interval of t, apart from 0, on which the mgf is finite."""
        left, right = (tail.exponential_rate * (1 - 1e-14) for tail in self._tails)
        return -left if self.family.chain.whole_line else -math.inf, right

    def _tilted(self, t: float, origin: float, power: int = 0) -> tuple[float, float]:
        """Return ``E[(X - origin)**power exp(t (X - origin))]`` as a value and a log scale."""

        def offset(position: np.ndarray) -> np.ndarray:
            return np.minimum(self.family.chain.time(position), 1e150) - origin

        return self._integral(
            lambda p: t * offset(p), (lambda p: offset(p) ** power) if power else None
        )

    @elementwise
    def cgf(self, t: float) -> float:
        """Return the cumulant generating function, ``log E exp(t X)``."""
        if t == 0:
            return 0.0
        low, high = self._tilt_limits()
        if not low < t < high:
            return math.inf
        value, scale = self._tilted(t, 0.0)
        return math.log(value) + scale

    @np.errstate(over="ignore")
    def mgf(self, t: Any) -> Any:
        """Return the moment generating function, ``E exp(t X)``."""
        return np.exp(self.cgf(t))

    @elementwise
    def cf(self, t: float) -> complex:
        """Return the characteristic function, ``E exp(i t X)``, to about 1e-12.

        It is NaN if some units never fail.
        """
        if self._never > 0:
            return 1.0 if t == 0 else math.nan
        edges = self._positions(np.arange(-36, 36.1, 0.25))
        if self.family.chain.whole_line:
            return quadrature.fourier(self.pdf, edges, t)
        edges = np.clip(edges, -700, 700)
        edges = np.exp(np.union1d(edges, np.arange(edges[0], edges[-1], 0.5)))
        slivers = np.exp([[at, at + width] for at, width in self._slivers]).reshape(-1, 2)
        # Panels that halve towards a threshold follow a pole there.
        halving = slivers[:, :1] + np.diff(slivers) * 2.0 ** np.arange(_HALVINGS)
        edges = np.union1d(edges, [*slivers[:, 0], *halving[halving < edges[-1]]])

        def density(x: np.ndarray) -> np.ndarray:
            within = (slivers[:, 0] <= x[..., None]) & (x[..., None] < slivers[:, 1])
            return np.where(within.any(axis=-1), 0.0, self.pdf(x))

        # Nothing oscillates below the first panel, nor within a sliver.
        rest = self.cdf(edges[0]) * np.exp(1j * t * edges[0]) + (t == 0) * self.sf(edges[-1])
        rest += np.diff(self.cdf(slivers))[:, 0] @ np.exp(1j * t * slivers[:, 0])
        return quadrature.fourier(density, edges, t) + rest

    @elementwise
    def saddlepoint_pdf(self, x: float, n: int) -> float:
        """Return Daniels' approximation to the density at `x` of the mean of `n` draws.

        NaN where no exponential tilt has mean `x`, as above the mean of a heavy tail.
        """
        from scipy.optimize import brentq

        whole(n, "n", 1)
        if not self.support()[0] < x < math.inf:
            return 0.0
        mean = self._power_moment(1, 0.0)
        side = 1 if x > mean else -1
        limit, width = abs(self._tilt_limits()[side > 0]), float(np.diff(self.ppf([0.25, 0.75]))[0])
        if limit == 0:
            return math.nan

        def tilt(s: float) -> float:
            return side / (math.exp(-s) * width + 1 / limit)

        def excess(s: float) -> float:
            return side * self._tilted(tilt(s), x, 1)[0] / self._tilted(tilt(s), x)[0]

        low, high = -2.0, 0.0
        while excess(high) < 0:
            if (high := high + 2) > 40:
                return math.nan
        while low > -40 and excess(low) > 0:
            low -= 4
        t = tilt(brentq(excess, low, high, xtol=1e-10) if low > -40 else low)
        (mass, scale), (second, _) = self._tilted(t, x), self._tilted(t, x, 2)
        return math.sqrt(n * mass / (2 * math.pi * second)) * np.exp(n * (math.log(mass) + scale))
