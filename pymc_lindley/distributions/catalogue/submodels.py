"""The special cases and limits that the papers name."""

from pymc_lindley.distributions import generators as g
from pymc_lindley.distributions.catalogue.parts import (
    AFIFY,
    ELTEHIWY,
    burr,
    clock,
    power_lindley,
    rate_weibull,
)
from pymc_lindley.distributions.registry import register
from pymc_lindley.distributions.stages import baselines, linear

TwoParameterLindley = register(
    "TwoParameterLindley(beta, gamma)",
    power_lindley(1, "beta", "gamma"),
    "Two-parameter Lindley distribution",
    "S = SL(gamma x; beta / gamma)",
    ELTEHIWY,
)
InverseWeibull = register(
    "InverseWeibull(alpha, beta)",
    linear.frechet(linear.scale(clock("alpha"), s="beta")),
    "Inverse Weibull distribution",
    "F = exp(-beta x^-alpha)",
    ELTEHIWY,
    "IW",
)
GeneralizedInverseGamma2 = register(
    "GeneralizedInverseGamma2(alpha, beta)",
    baselines.inverse_gamma2(linear.scale(clock("alpha"), s="beta")),
    "Generalized inverse gamma distribution of shape 2",
    "F = (1 + beta x^-alpha) exp(-beta x^-alpha)",
    ELTEHIWY,
    "GIG",
)
Lomax = register(
    "Lomax(a, b)",
    burr(1, "b", "a"),
    "Lomax distribution with scale a",
    "S = (1 + x/a)^-b",
    AFIFY,
    "Lx",
)
GOLiExponential = register(
    "GOLiExponential(alpha, lam, a)",
    g.generalized_odd_lindley(rate_weibull("a")),
    "Generalized odd Lindley exponential distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x)",
    AFIFY,
    "GOLiE",
)
GOLiRayleigh = register(
    "GOLiRayleigh(alpha, lam, a)",
    g.generalized_odd_lindley(rate_weibull("a", 2)),
    "Generalized odd Lindley Rayleigh distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x^2)",
    AFIFY,
    "GOLiR",
)
GOLiUnitLomax = register(
    "GOLiUnitLomax(alpha, lam, b)",
    g.generalized_odd_lindley(burr(1, "b")),
    "Generalized odd Lindley Lomax distribution with unit scale",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x)^-b",
    AFIFY,
)
GOLiUnitLogLogistic = register(
    "GOLiUnitLogLogistic(alpha, lam, a)",
    g.generalized_odd_lindley(clock("a")),
    "Generalized odd Lindley log-logistic distribution with unit scale",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 / (1 + x^-a)",
    AFIFY,
)
OLiWeibull = register(
    "OLiWeibull(lam, a, b)",
    g.odd_lindley(rate_weibull("a", "b")),
    "Odd Lindley Weibull distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x^b)",
    AFIFY,
    "OLiW",
)
OLiExponential = register(
    "OLiExponential(lam, a)",
    g.odd_lindley(rate_weibull("a")),
    "Odd Lindley exponential distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x)",
    AFIFY,
    "OLiE",
)
OLiRayleigh = register(
    "OLiRayleigh(lam, a)",
    g.odd_lindley(rate_weibull("a", 2)),
    "Odd Lindley Rayleigh distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x^2)",
    AFIFY,
    "OLiR",
)
OLiBurrXII = register(
    "OLiBurrXII(lam, a, b)",
    g.odd_lindley(burr("a", "b")),
    "Odd Lindley Burr XII distribution",
    "S = SL(G / (1 - G); lam), G = 1 - (1 + x^a)^-b",
    AFIFY,
    "OLiBXII",
)
OLiUnitLomax = register(
    "OLiUnitLomax(lam, b)",
    g.odd_lindley(burr(1, "b")),
    "Odd Lindley Lomax distribution with unit scale",
    "S = SL(G / (1 - G); lam), G = 1 - (1 + x)^-b",
    AFIFY,
    "OLiLx",
)
OLiUnitLogLogistic = register(
    "OLiUnitLogLogistic(lam, a)",
    g.odd_lindley(clock("a")),
    "Odd Lindley log-logistic distribution with unit scale, a power Lindley",
    "S = SL(x^a; lam)",
    AFIFY,
    "OLiLL",
)
