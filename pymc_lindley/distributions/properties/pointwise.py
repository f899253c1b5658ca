"""Density, cdf, hazard, quantiles and draws at fixed parameters, evaluated with NumPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_lindley.distributions.core.definition import Definition
from pymc_lindley.distributions.core.level import Level, Reading

# Elements per pass: the temporaries of a formula then stay in the processor's cache.
_BLOCK = 8192
# A limit is read off two points next to it: at these positions for an end of the line, and this
# far past a threshold, relatively. It is finite if the logarithms there agree this closely.
_NEAR_AN_END, _NEAR_A_THRESHOLD, _SETTLED = (1e5, 2e5), (1e-13, 1e-15), 1e-7


def _limit(near: Any, nearer: Any) -> Any:
    growing = (nearer > near) | (nearer == np.inf)
    return np.where(np.abs(nearer - near) < _SETTLED, near, np.where(growing, np.inf, -np.inf))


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
        # The trials at a formula's declaration can miss a small region. One law is cheap to try.
        for step in () if self.shape else family.chain.every_step:
            if step.stage.verify is not None:
                step.stage.verify(step.values(self.params))

    def __repr__(self) -> str:
        with np.printoptions(precision=6, threshold=6):
            values = (f"{k}={v if v.ndim else format(v, '.6g')}" for k, v in self.params.items())
            return f"{self.family.name}({', '.join(values)})"

    @cached_property
    @np.errstate(all="ignore")
    def _first_time(self) -> Any:
        return self.family.chain.first_time(self.params)

    @cached_property
    @np.errstate(all="ignore")
    def _never(self) -> Any:
        return self.family.chain.never(self.params)

    def support(self) -> tuple[Any, float]:
        """Return the ends of the support; after a threshold it starts there."""
        return (self._first_time, np.inf) if self.family.chain.thresholds else self.family.support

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
            inside = tail(chain.level(chain.position(x), self.params, slope=False, time=x))
            return np.where(x <= self.support()[0], ends[0], np.where(x == np.inf, ends[1], inside))

        return self._blockwise(evaluate, x)

    def _log_rate(self, x: ArrayLike, rate: Callable[[Reading], Any]) -> Any:
        """Evaluate a log density or hazard, given as a function of the law's reading."""
        chain = self.family.chain

        def at(position: Any, time: Any = None) -> Any:
            return rate(chain.read(position, self.params, time=time)) + chain.log_jacobian(position)

        def evaluate(x: np.ndarray) -> Any:
            result, first = at(chain.position(x), x), self.support()[0]
            for end, side in ((self.family.support[0], -1), (np.inf, 1)):
                if np.any(x == end):
                    limit = _limit(*(at(np.float64(side * far)) for far in _NEAR_AN_END))
                    result = np.where(x == end, limit, result)
            for onset in chain.onsets(self.params) if chain.thresholds else ():
                if np.any(starts := (x == onset) & (x > 0)):
                    times = [onset * (1 + step) for step in _NEAR_A_THRESHOLD]
                    limit = _limit(*(at(np.log(time), time) for time in times))
                    result = np.where(starts, np.maximum(limit, result), result)
            return np.where(x < first, -np.inf, result)

        return self._blockwise(evaluate, x)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log of the density at `x`; at 0 or a threshold, its limit from the right."""

        def density(reading: Reading) -> Any:
            # inf - inf arises only where even the log of a tail probability overflows.
            return np.fmax(reading.logpdf(), -np.inf)

        return np.where(np.isnan(np.asarray(x, float)), np.nan, self._log_rate(x, density))[()]

    @np.errstate(divide="ignore")
    def logcdf(self, x: ArrayLike) -> Any:
        """Return the log of the probability of a value up to `x`; at infinity, its limit."""
        return self._log_tail(x, Level.logcdf, (-np.inf, np.log1p(0.0 - self._never)))

    @np.errstate(divide="ignore")
    def logsf(self, x: ArrayLike) -> Any:
        """Return the log of the probability of a value above `x`; at infinity, its limit."""
        return self._log_tail(x, Level.logsf, (0.0, np.log(self._never)))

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
        return np.exp(self._log_rate(x, lambda at: at.level().log_hazard()))

    @np.errstate(over="ignore")
    def reversed_hazard(self, x: ArrayLike) -> Any:
        """Return the density over the cdf at `x`."""
        return np.exp(self._log_rate(x, lambda at: at.level().log_reversed_hazard()))

    def cumulative_hazard(self, x: ArrayLike) -> Any:
        """Return minus the log of the survival function at `x`."""
        return 0.0 - self.logsf(x)

    def _quantile(self, x: ArrayLike, to_level: Callable[[np.ndarray], Level]) -> Any:
        chain = self.family.chain

        def evaluate(x: np.ndarray) -> Any:
            position = chain.quantile(to_level(x), self.params)
            if not chain.thresholds:
                return chain.time(position)
            first = self._first_time
            return np.where(position <= np.log(first), first, np.exp(position))

        return self._blockwise(evaluate, x)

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
