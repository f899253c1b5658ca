"""Density, cdf, hazard, quantiles and draws at fixed parameters, evaluated with NumPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Level

# Elements per pass: the temporaries of a formula then stay in the processor's cache.
_BLOCK = 8192


class Pointwise:
    """The functions of a frozen distribution that need no integral."""

    def __init__(self, family: Definition, params: Mapping[str, ArrayLike]) -> None:
        self.family = family
        self.params = {name: np.array(value, dtype=float)[()] for name, value in params.items()}
        self.shape = np.broadcast_shapes(*(value.shape for value in self.params.values()))
        with np.errstate(all="ignore"):
            conditions = family.chain.conditions(self.params)
        for name, rule, holds in conditions:
            if not np.all(holds):
                message = f"{family.name} needs {rule}"
                if name in self.params:
                    bad = np.broadcast_to(self.params[name], np.shape(holds))[~holds]
                    message += f"; got {name} = {bad.flat[0]:g}"
                raise ValueError(message + ".")

    def __repr__(self) -> str:
        with np.printoptions(precision=6, threshold=6):
            values = (f"{k}={v if v.ndim else format(v, '.6g')}" for k, v in self.params.items())
            return f"{self.family.name}({', '.join(values)})"

    def support(self) -> tuple[float, float]:
        """Return the ends of the support."""
        return self.family.support

    @np.errstate(all="ignore")
    def _blockwise(self, function: Callable[[np.ndarray], Any], x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        if self.shape or x.size <= _BLOCK:
            return np.asarray(function(x + np.zeros(self.shape)))[()]
        flat, result = x.ravel(), np.empty(x.size)
        for start in range(0, x.size, _BLOCK):
            result[start : start + _BLOCK] = function(flat[start : start + _BLOCK])
        return result.reshape(x.shape)

    def _log_tail(self, x: ArrayLike, tail: Callable[[Level], Any], ends: tuple) -> Any:
        chain = self.family.chain

        def evaluate(x: np.ndarray) -> Any:
            inside = tail(chain.level(chain.position(x), self.params, slope=False))
            return np.where(x <= self.support()[0], ends[0], np.where(x == np.inf, ends[1], inside))

        return self._blockwise(evaluate, x)

    def _log_rate(self, x: ArrayLike, rate: Callable[[Any], Any]) -> Any:
        """Evaluate a log density or hazard, given as a function of the position."""
        chain = self.family.chain

        def in_time(position: Any) -> Any:
            return rate(position) + chain.log_jacobian(position)

        def limit(position: float) -> Any:
            near, far = in_time(np.float64(position)), in_time(np.float64(2 * position))
            settled = np.abs(far - near) < 1e-7
            return np.where(
                settled, near, np.where((far > near) | (far == np.inf), np.inf, -np.inf)
            )

        def evaluate(x: np.ndarray) -> Any:
            result = in_time(chain.position(x))
            lowest = self.support()[0]
            for end, position in ((lowest, -1e5), (np.inf, 1e5)):
                if np.any(x == end):
                    result = np.where(x == end, limit(position), result)
            return np.where(x < lowest, -np.inf, result)

        return self._blockwise(evaluate, x)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log of the density at `x`; at 0, its limit from the right."""

        def density(position: Any) -> Any:
            result = self.family.chain.logpdf(position, self.params)
            # inf - inf arises only where even the log of a tail probability overflows.
            return np.where(np.isnan(result) & ~np.isnan(position), -np.inf, result)

        return self._log_rate(x, density)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return the log of the probability of a value up to `x`."""
        return self._log_tail(x, Level.logcdf, (-np.inf, 0.0))

    def logsf(self, x: ArrayLike) -> Any:
        """Return the log of the probability of a value above `x`."""
        return self._log_tail(x, Level.logsf, (0.0, -np.inf))

    @np.errstate(over="ignore")
    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at `x`."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a value up to `x`."""
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`."""
        return np.exp(self.logsf(x))

    @np.errstate(over="ignore")
    def hazard(self, x: ArrayLike) -> Any:
        """Return the density over the survival function at `x`."""
        level = self.family.chain.level
        return np.exp(self._log_rate(x, lambda at: level(at, self.params).log_hazard()))

    @np.errstate(over="ignore")
    def reversed_hazard(self, x: ArrayLike) -> Any:
        """Return the density over the cdf at `x`."""
        level = self.family.chain.level
        return np.exp(self._log_rate(x, lambda at: level(at, self.params).log_reversed_hazard()))

    def cumulative_hazard(self, x: ArrayLike) -> Any:
        """Return minus the log of the survival function at `x`."""
        return 0.0 - self.logsf(x)

    def _quantile(self, x: ArrayLike, to_level: Callable[[np.ndarray], Level]) -> Any:
        chain = self.family.chain
        return self._blockwise(lambda x: chain.time(chain.quantile(to_level(x), self.params)), x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value whose cdf is `q`; NaN outside [0, 1]."""
        return self._quantile(q, lambda q: Level("odds", np.log(q) - np.log1p(-q)))

    def isf(self, q: ArrayLike) -> Any:
        """Return the value whose survival function is `q`; NaN outside [0, 1]."""
        return self._quantile(q, lambda q: Level("odds", np.log1p(-q) - np.log(q)))

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def inverse_cumulative_hazard(self, h: ArrayLike) -> Any:
        """Return the value at which the cumulative hazard reaches `h`."""
        return self._quantile(h, lambda h: Level("cumhaz", np.log(h)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw random values by inversion.

        Parameters
        ----------
        size : int or tuple of int, optional
            By default the shape of the parameters.
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        float or ndarray
        """
        shape = self.shape if size is None else np.broadcast_shapes(size)
        if np.broadcast_shapes(shape, self.shape) != shape:
            raise ValueError(f"size {shape} does not hold parameters of shape {self.shape}.")
        if not isinstance(random_state, np.random.RandomState):
            random_state = np.random.default_rng(random_state)
        return self.inverse_cumulative_hazard(random_state.standard_exponential(shape))
