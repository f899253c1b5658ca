"""The baselines that the catalogue shares. A string names a parameter and a number fixes it."""

from __future__ import annotations

from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.family import Family
from pymc_lindley.distributions.stages import baselines, linear

Argument = str | float

BANTAN = (
    "Bantan, Hassan and Elsehetry (2020), "
    "Generalized Marshall Olkin Inverse Lindley Distribution with Applications"
)
JAN = (
    "Jan, Ahmad and Jan (2021), "
    "Characterization and Estimation of Generalized Inverse Power Lindley Distribution"
)
ELTEHIWY = (
    "Eltehiwy, "
    "Extended Exponentiated Inverse Lindley Distribution: Model, Properties and Applications"
)
AFIFY = "Afify et al. (2019), on the generalized odd Lindley-G family"
MAKUBATE = (
    "Makubate, Chipepa, Oluyede and Peter (2021), "
    "The Marshall-Olkin Half Logistic-G Family of Distributions With Applications"
)


def clock(shape: Argument = 1, *, scale: Argument = 1, rate: Argument = 1) -> Family:
    """Return ``(rate x / scale)^shape``, which is also the log-logistic odds."""
    family = LOG_TIME if scale == 1 else linear.scale(LOG_TIME, s=scale)
    family = family if rate == 1 else linear.rate(family, r=rate)
    return family if shape == 1 else linear.power(family, k=shape)


def rate_weibull(rate: Argument, shape: Argument = 1) -> Family:
    """Return ``S = exp(-rate x^shape)``."""
    return linear.exponential(linear.rate(clock(shape), r=rate))


def burr(c: Argument, k: Argument, scale: Argument = 1) -> Family:
    """Return ``S = (1 + (x / scale)^c)^-k``."""
    return linear.survival_power(clock(c, scale=scale), b=k)


def power_lindley(shape: Argument, beta: Argument, gamma: Argument = 1) -> Family:
    """Return the two-parameter Lindley law of ``x^shape``."""
    return baselines.lindley(clock(shape), beta=beta, gamma=gamma)


def inverse_power_lindley(shape: Argument, beta: Argument, gamma: Argument = 1) -> Family:
    """Return the two-parameter Lindley law of ``x^-shape``."""
    return baselines.inverse_lindley(clock(shape), beta=beta, gamma=gamma)


def normal(start: Family) -> Family:
    """Return the normal law of time or of log time."""
    return baselines.normal(linear.divide(linear.shift(start)))
