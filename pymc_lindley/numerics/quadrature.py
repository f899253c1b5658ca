"""Integrals over panels, for integrands that span hundreds of orders of magnitude."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Integrand = Callable[[np.ndarray], Any]

# Panels this many e-folds below the largest are left out.
_NEGLIGIBLE = 70.0


def integrate(
    log_size: Integrand, edges: np.ndarray, factor: Integrand | None = None
) -> tuple[float, float]:
    """Integrate ``factor * exp(log_size)`` between the first and last of `edges`.

    `factor` may change sign but must be moderate. Returns ``(value, log_scale)``, and the
    integral is ``value * exp(log_scale)``.
    """
    from scipy.integrate import IntegrationWarning, tanhsinh

    def size(x: np.ndarray) -> np.ndarray:
        return np.fmax(log_size(x), -np.inf)

    if len(edges) < 2:
        return 0.0, 0.0
    # Tanh-sinh nodes crowd at the ends of a panel, so a narrow peak is made one.
    grid = np.linspace(edges[:-1], edges[1:], 8, endpoint=False).T.ravel()
    for _ in range(4):
        best = int(size(grid).argmax())
        peak, grid = (
            grid[best],
            np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 65),
        )
    if np.abs(edges - peak).min() > 1e-9 * (1 + abs(peak)):
        edges = np.union1d(edges, [peak])
    low, high = edges[:-1], edges[1:]
    rough = size(np.linspace(low, high, 9)).max(axis=0) + np.log(high - low)
    if not np.isfinite(scale := float(rough.max())):
        return 1.0, scale
    kept = rough > scale - _NEGLIGIBLE
    low, width = low[kept], (high - low)[kept]

    def scaled(share: np.ndarray, low: np.ndarray, width: np.ndarray) -> np.ndarray:
        x = low + share * width
        weight = np.exp(size(x) - scale) * width
        return weight if factor is None else np.where(weight > 0, weight * factor(x), 0.0)

    result = tanhsinh(
        scaled, 0.0, 1.0, args=(low, width), minlevel=4, maxlevel=9, atol=1e-15, rtol=1e-12
    )
    if not result.error.sum() <= 1e-8 * np.abs(result.integral).sum() + 1e-13:
        warnings.warn("An integral did not reach 8 digits.", IntegrationWarning, stacklevel=2)
    return float(result.integral.sum()), scale


def total(pieces: list[tuple[float, float]]) -> tuple[float, float]:
    """Add results of `integrate`."""
    largest = max(scale for _, scale in pieces)
    if not np.isfinite(largest):
        return 1.0, largest
    return float(sum(value * np.exp(scale - largest) for value, scale in pieces)), largest


def fourier(density: Integrand, edges: np.ndarray, frequency: float) -> complex:
    """Integrate ``density(x) * exp(i frequency x)``, however fast that oscillates.

    On each panel the density is expanded in Legendre polynomials, whose transforms are
    spherical Bessel functions.
    """
    order = np.arange(20)
    nodes, weights = np.polynomial.legendre.leggauss(len(order))
    middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    masses = density(middle + half * nodes) * half * weights
    moments = masses @ np.polynomial.legendre.legvander(nodes, order[-1]) * (2 * order + 1)
    waves = 1j**order * special.spherical_jn(order, abs(frequency) * half)
    total = complex(np.nansum(moments * waves * np.exp(1j * abs(frequency) * middle)))
    return total if frequency >= 0 else total.conjugate()
