"""The textbook laws, as baselines and yardsticks."""

from pymc_lindley.distributions.baseline import LOG_TIME, TIME
from pymc_lindley.distributions.catalogue.parts import AFIFY, clock, normal, rate_weibull
from pymc_lindley.distributions.registry import register
from pymc_lindley.distributions.stages import baselines, linear

PYMC = "PyMC, whose parameters it keeps"
FLEXSURV = "the R package flexsurv, whose parameters it keeps"

Exponential = register(
    "Exponential(lam)",
    rate_weibull("lam"),
    "Exponential distribution",
    "S = exp(-lam x)",
    PYMC,
    examples=[(0.5,), (1,), (2,)],
)
Weibull = register(
    "Weibull(alpha, beta)",
    linear.exponential(clock("alpha", scale="beta")),
    "Weibull distribution with shape alpha and scale beta",
    "S = exp(-(x/beta)^alpha)",
    PYMC,
    examples=[(0.7, 1), (1, 1), (1.5, 1), (4, 1)],
    cases={"alpha = 1": "Exponential(1 / beta)", "": "RateWeibull(alpha, beta^-alpha)"},
)
Gamma = register(
    "Gamma(alpha, beta)",
    baselines.gamma(LOG_TIME),
    "Gamma distribution with shape alpha and rate beta",
    "F = P(beta x; alpha)",
    PYMC,
    examples=[(2, 2), (0.6, 0.6), (1, 1), (8, 8)],
    cases={"alpha = 1": "Exponential(beta)"},
)
LogNormal = register(
    "LogNormal(mu, sigma)",
    normal(LOG_TIME),
    "Log-normal distribution",
    "F = Phi((log(x) - mu) / sigma)",
    PYMC,
    examples=[(0, 0.5), (0, 0.25), (0, 1), (0, 1.6)],
)
Normal = register(
    "Normal(mu, sigma)",
    normal(TIME),
    "Normal distribution",
    "F = Phi((x - mu) / sigma)",
    PYMC,
    examples=[(0, 1), (0, 0.5), (2, 1)],
    remark="It gives negative times a chance too.",
)
LogLogistic = register(
    "LogLogistic(a, b)",
    clock("b", scale="a"),
    "Log-logistic distribution with scale a and shape b",
    "F = 1 / (1 + (x/a)^-b)",
    AFIFY,
    "LL",
    examples=[(1, 2), (1, 0.7), (1, 1), (1, 6)],
    cases={"b = 1": "Lomax(a, 1)", "a = 1": "BurrXII(b, 1)"},
    remark="It has a mean only if b > 1.",
)
Gompertz = register(
    "Gompertz(shape, rate)",
    baselines.gompertz(LOG_TIME),
    "Gompertz distribution",
    "S = exp(-rate (exp(shape x) - 1) / shape)",
    FLEXSURV,
    examples=[(1, 0.3), (2, 0.05), (0, 1), (-1, 1.5)],
    cases={"shape = 0": "Exponential(rate)"},
    remark="If shape < 0, a share exp(rate / shape) of the units never fail.",
)
GeneralizedGamma = register(
    "GeneralizedGamma(mu, sigma, Q)",
    baselines.generalized_gamma(linear.divide(linear.shift(LOG_TIME))),
    "Generalized gamma distribution in Prentice's form",
    "F = P(Q^-2 exp(Q (log(x) - mu) / sigma); Q^-2)",
    FLEXSURV,
    "gengamma",
    examples=[(0, 0.5, 1), (0, 0.5, 0), (0, 0.5, -1), (0.5, 0.5, 3)],
    cases={
        "Q = 0": "LogNormal(mu, sigma)",
        "Q = 1": "Weibull(1 / sigma, exp(mu))",
        "Q = sigma": "Gamma(sigma^-2, sigma^-2 exp(-mu))",
    },
    remark="If Q < 0, the formula gives the survival function instead.",
)
