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
    examples=[(1, 1), (1, 0.1), (2, 20)],
    cases={"gamma = 1": "Lindley(beta)"},
)
InverseWeibull = register(
    "InverseWeibull(alpha, beta)",
    linear.frechet(linear.scale(clock("alpha"), s="beta")),
    "Inverse Weibull distribution",
    "F = exp(-beta x^-alpha)",
    ELTEHIWY,
    "IW",
    examples=[(2, 1), (1, 1), (4, 1)],
    remark="It has a mean only if alpha > 1.",
)
GeneralizedInverseGamma2 = register(
    "GeneralizedInverseGamma2(alpha, beta)",
    baselines.inverse_gamma2(linear.scale(clock("alpha"), s="beta")),
    "Generalized inverse gamma distribution of shape 2",
    "F = (1 + beta x^-alpha) exp(-beta x^-alpha)",
    ELTEHIWY,
    "GIG",
    examples=[(2, 2), (1, 2), (4, 2)],
    remark="It is the limit of ExtendedInverseLindley as gamma grows.",
)
Lomax = register(
    "Lomax(a, b)",
    burr(1, "b", "a"),
    "Lomax distribution with scale a",
    "S = (1 + x/a)^-b",
    AFIFY,
    "Lx",
    examples=[(1, 2), (1, 1), (4, 5)],
    cases={"b = 1": "LogLogistic(a, 1)", "a = 1": "BurrXII(1, b)"},
    remark="Its hazard always falls. It has a mean only if b > 1.",
)
GOLiExponential = register(
    "GOLiExponential(alpha, lam, a)",
    g.generalized_odd_lindley(rate_weibull("a")),
    "Generalized odd Lindley exponential distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x)",
    AFIFY,
    "GOLiE",
    examples=[(2, 1, 1), (0.3, 2, 0.3), (1, 1, 1), (8, 1, 2)],
    cases={"alpha = 1": "OLiExponential(lam, a)"},
)
GOLiRayleigh = register(
    "GOLiRayleigh(alpha, lam, a)",
    g.generalized_odd_lindley(rate_weibull("a", 2)),
    "Generalized odd Lindley Rayleigh distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x^2)",
    AFIFY,
    "GOLiR",
    examples=[(1, 1, 0.5), (0.15, 1, 0.1), (0.5, 2, 0.3), (4, 1, 1)],
    cases={"alpha = 1": "OLiRayleigh(lam, a)"},
)
GOLiUnitLomax = register(
    "GOLiUnitLomax(alpha, lam, b)",
    g.generalized_odd_lindley(burr(1, "b")),
    "Generalized odd Lindley Lomax distribution with unit scale",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x)^-b",
    AFIFY,
    examples=[(2, 1, 2), (0.3, 2, 0.5), (1, 2, 0.7), (6, 1, 3)],
    cases={"alpha = 1": "OLiUnitLomax(lam, b)"},
)
GOLiUnitLogLogistic = register(
    "GOLiUnitLogLogistic(alpha, lam, a)",
    g.generalized_odd_lindley(clock("a")),
    "Generalized odd Lindley log-logistic distribution with unit scale",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 / (1 + x^-a)",
    AFIFY,
    examples=[(2, 1, 2), (0.2, 0.3, 2), (1, 1.5, 0.7), (1, 1, 4)],
    cases={"alpha = 1": "OLiUnitLogLogistic(lam, a)"},
)
OLiWeibull = register(
    "OLiWeibull(lam, a, b)",
    g.odd_lindley(rate_weibull("a", "b")),
    "Odd Lindley Weibull distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x^b)",
    AFIFY,
    "OLiW",
    examples=[(1, 0.7, 1.5), (1, 0.7, 0.5), (2, 0.5, 1), (1, 0.5, 3)],
    cases={"b = 1": "OLiExponential(lam, a)", "b = 2": "OLiRayleigh(lam, a)"},
)
OLiExponential = register(
    "OLiExponential(lam, a)",
    g.odd_lindley(rate_weibull("a")),
    "Odd Lindley exponential distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x)",
    AFIFY,
    "OLiE",
    examples=[(1, 1), (3, 0.4), (0.2, 1.5)],
)
OLiRayleigh = register(
    "OLiRayleigh(lam, a)",
    g.odd_lindley(rate_weibull("a", 2)),
    "Odd Lindley Rayleigh distribution",
    "S = SL(G / (1 - G); lam), G = 1 - exp(-a x^2)",
    AFIFY,
    "OLiR",
    examples=[(1, 0.5), (4, 0.2), (0.2, 1)],
)
OLiBurrXII = register(
    "OLiBurrXII(lam, a, b)",
    g.odd_lindley(burr("a", "b")),
    "Odd Lindley Burr XII distribution",
    "S = SL(G / (1 - G); lam), G = 1 - (1 + x^a)^-b",
    AFIFY,
    "OLiBXII",
    examples=[(1, 2, 1), (2, 0.7, 1), (3, 3, 0.2), (1, 1, 2)],
    cases={"a = 1": "OLiUnitLomax(lam, b)", "b = 1": "OLiUnitLogLogistic(lam, a)"},
)
OLiUnitLomax = register(
    "OLiUnitLomax(lam, b)",
    g.odd_lindley(burr(1, "b")),
    "Odd Lindley Lomax distribution with unit scale",
    "S = SL(G / (1 - G); lam), G = 1 - (1 + x)^-b",
    AFIFY,
    "OLiLx",
    examples=[(1, 2), (3, 0.5), (1, 1), (0.2, 3)],
    cases={"b = 1": "Lindley(lam)"},
)
OLiUnitLogLogistic = register(
    "OLiUnitLogLogistic(lam, a)",
    g.odd_lindley(clock("a")),
    "Odd Lindley log-logistic distribution with unit scale",
    "S = SL(x^a; lam)",
    AFIFY,
    "OLiLL",
    examples=[(1, 2), (1.5, 0.7), (1, 1), (1, 4)],
    cases={"": "PowerLindley(a, lam)"},
)
