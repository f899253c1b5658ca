"""The textbook laws, as baselines and yardsticks."""

from pymc_lindley.distributions.baseline import LOG_TIME, TIME
from pymc_lindley.distributions.catalogue.parts import AFIFY, clock, normal, rate_weibull
from pymc_lindley.distributions.registry import register
from pymc_lindley.distributions.stages import baselines, linear

PYMC = "PyMC, whose parameters it keeps"
FLEXSURV = "the R package flexsurv, whose parameters it keeps"

Exponential = register(
    "Exponential(lam)", rate_weibull("lam"), "Exponential distribution", "S = exp(-lam x)", PYMC
)
Weibull = register(
    "Weibull(alpha, beta)",
    linear.exponential(clock("alpha", scale="beta")),
    "Weibull distribution with shape alpha and scale beta",
    "S = exp(-(x/beta)^alpha)",
    PYMC,
)
Gamma = register(
    "Gamma(alpha, beta)",
    baselines.gamma(LOG_TIME),
    "Gamma distribution with shape alpha and rate beta",
    "F = P(alpha, beta x)",
    PYMC,
)
LogNormal = register(
    "LogNormal(mu, sigma)",
    normal(LOG_TIME),
    "Log-normal distribution",
    "F = Phi((log x - mu) / sigma)",
    PYMC,
)
Normal = register(
    "Normal(mu, sigma)", normal(TIME), "Normal distribution", "F = Phi((x - mu) / sigma)", PYMC
)
LogLogistic = register(
    "LogLogistic(a, b)",
    clock("b", scale="a"),
    "Log-logistic distribution with scale a and shape b",
    "F = 1 / (1 + (x/a)^-b)",
    AFIFY,
    "LL",
)
Gompertz = register(
    "Gompertz(shape, rate)",
    baselines.gompertz(LOG_TIME),
    "Gompertz distribution; under a negative shape some units never fail",
    "S = exp(-rate (exp(shape x) - 1) / shape)",
    FLEXSURV,
)
GeneralizedGamma = register(
    "GeneralizedGamma(mu, sigma, Q)",
    baselines.generalized_gamma(linear.divide(linear.shift(LOG_TIME))),
    "Generalized gamma distribution in Prentice's form: log-normal at Q = 0, Weibull at Q = 1",
    "F = P(Q^-2, Q^-2 exp(Q (log x - mu) / sigma)), or its complement if Q < 0",
    FLEXSURV,
    "gengamma",
)
