"""The models that the five papers are about."""

from pymc_lindley.distributions import generators as g
from pymc_lindley.distributions.baseline import TIME
from pymc_lindley.distributions.catalogue.parts import (
    AFIFY,
    BANTAN,
    ELTEHIWY,
    JAN,
    MAKUBATE,
    burr,
    clock,
    inverse_power_lindley,
    normal,
    power_lindley,
    rate_weibull,
)
from pymc_lindley.distributions.registry import register

Lindley = register(
    "Lindley(theta)",
    power_lindley(1, "theta"),
    "Lindley distribution",
    "S = (1 + theta x / (1 + theta)) exp(-theta x)",
    BANTAN,
    "L LD Li",
    examples=[(0.5,), (1,), (2,)],
    remark="Its hazard always rises, and levels off at theta.",
)
InverseLindley = register(
    "InverseLindley(theta)",
    inverse_power_lindley(1, "theta"),
    "Inverse Lindley distribution",
    "F = SL(1/x; theta)",
    BANTAN,
    "IL ILD",
    examples=[(0.5,), (1,), (2,)],
    remark="It has no mean.",
)
PowerLindley = register(
    "PowerLindley(alpha, beta)",
    power_lindley("alpha", "beta"),
    "Power Lindley distribution",
    "S = SL(x^alpha; beta)",
    JAN,
    "PL PLD",
    examples=[(2, 1), (0.7, 1.5), (1, 1), (4, 1)],
    cases={"alpha = 1": "Lindley(beta)"},
)
InversePowerLindley = register(
    "InversePowerLindley(alpha, beta)",
    inverse_power_lindley("alpha", "beta"),
    "Inverse power (or generalized inverse) Lindley distribution",
    "F = SL(x^-alpha; beta)",
    JAN,
    "GILD",
    examples=[(2, 1), (1, 1), (4, 1), (2, 4)],
    cases={"alpha = 1": "InverseLindley(beta)"},
    remark="It has a mean only if alpha > 1.",
)
ExtendedInverseLindley = register(
    "ExtendedInverseLindley(alpha, beta, gamma)",
    inverse_power_lindley("alpha", "beta", "gamma"),
    "Extended inverse Lindley distribution",
    "F = SL(gamma x^-alpha; beta / gamma)",
    ELTEHIWY,
    "EIL",
    examples=[(2, 1, 1), (2, 1, 0), (2, 1, 20), (4, 3, 1)],
    cases={
        "gamma = 1": "InversePowerLindley(alpha, beta)",
        "gamma = 0": "InverseWeibull(alpha, beta)",
    },
    remark="It has a mean only if alpha > 1.",
)
MOIL = register(
    "MOIL(alpha, theta)",
    g.marshall_olkin(InverseLindley),
    "Marshall-Olkin inverse Lindley distribution",
    "F = G / (G + alpha (1 - G)), G = SL(1/x; theta)",
    BANTAN,
    examples=[(1, 1), (0.3, 1), (3, 0.5), (0.2, 4)],
    cases={"alpha = 1": "InverseLindley(theta)"},
    remark="It has no mean.",
)
GMOIL = register(
    "GMOIL(alpha, b, theta)",
    g.generalized_marshall_olkin(InverseLindley),
    "Generalized Marshall-Olkin inverse Lindley distribution",
    "S = (alpha (1 - G) / (G + alpha (1 - G)))^b, G = SL(1/x; theta)",
    BANTAN,
    examples=[(2, 2, 1), (1, 1, 1), (0.5, 3, 3), (10, 6, 0.5)],
    cases={"b = 1": "MOIL(alpha, theta)", "alpha = 1, b = 1": "InverseLindley(theta)"},
    remark="It has a mean only if b > 1. Data seldom tell alpha from b.",
)
GIPL = register(
    "GIPL(alpha, beta, theta)",
    g.exponentiated(InversePowerLindley, a="theta"),
    "Generalized inverse power Lindley distribution",
    "F = SL(x^-alpha; beta)^theta",
    JAN,
    "GIPLD",
    examples=[(2, 1, 2), (1, 1, 1), (2, 1, 0.4), (4, 1, 3)],
    cases={
        "theta = 1": "InversePowerLindley(alpha, beta)",
        "alpha = 1, theta = 1": "InverseLindley(beta)",
    },
    remark="It has a mean only if alpha > 1. Data seldom tell beta from theta.",
)
EEIL = register(
    "EEIL(alpha, beta, gamma, theta)",
    g.exponentiated(ExtendedInverseLindley, a="theta"),
    "Extended exponentiated inverse Lindley distribution",
    "F = SL(gamma x^-alpha; beta / gamma)^theta",
    ELTEHIWY,
    "EEILD",
    examples=[(2, 1, 2, 2), (1, 1, 1, 1), (2, 1, 10, 0.5), (4, 2, 0.5, 2)],
    cases={
        "gamma = 1": "GIPL(alpha, beta, theta)",
        "theta = 1": "ExtendedInverseLindley(alpha, beta, gamma)",
        "gamma = 0": "InverseWeibull(alpha, beta theta)",
    },
    remark="It has a mean only if alpha > 1. Data seldom tell beta from theta.",
)
GOLiWeibull = register(
    "GOLiWeibull(alpha, lam, a, b)",
    g.generalized_odd_lindley(rate_weibull("a", "b")),
    "Generalized odd Lindley Weibull distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x^b)",
    AFIFY,
    "GOLiW",
    examples=[(2, 1, 1, 1), (0.3, 1, 0.3, 1.5), (1, 2, 0.5, 0.5), (1, 1, 0.5, 2.5)],
    cases={
        "alpha = 1": "OLiWeibull(lam, a, b)",
        "b = 1": "GOLiExponential(alpha, lam, a)",
        "b = 2": "GOLiRayleigh(alpha, lam, a)",
    },
)
GOLiBurrXII = register(
    "GOLiBurrXII(alpha, lam, a, b)",
    g.generalized_odd_lindley(burr("a", "b")),
    "Generalized odd Lindley Burr XII distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x^a)^-b",
    AFIFY,
    "GOLiBXII",
    examples=[(2, 1, 2, 1), (0.3, 2, 2, 0.5), (1, 2, 0.7, 1), (1, 0.5, 3, 1)],
    cases={
        "alpha = 1": "OLiBurrXII(lam, a, b)",
        "a = 1": "GOLiUnitLomax(alpha, lam, b)",
        "b = 1": "GOLiUnitLogLogistic(alpha, lam, a)",
    },
)
GOLiLomax = register(
    "GOLiLomax(alpha, lam, a, b)",
    g.generalized_odd_lindley(burr(1, "b", "a")),
    "Generalized odd Lindley Lomax distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x/a)^-b",
    AFIFY,
    "GOLiLx",
    examples=[(2, 1, 1, 2), (0.4, 2, 4, 2), (1, 2, 0.3, 0.6), (5, 1, 1, 3)],
    cases={"a = 1": "GOLiUnitLomax(alpha, lam, b)"},
)
GOLiLogLogistic = register(
    "GOLiLogLogistic(alpha, lam, a, b)",
    g.generalized_odd_lindley(clock("b", scale="a")),
    "Generalized odd Lindley log-logistic distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 / (1 + (x/a)^-b)",
    AFIFY,
    "GOLiLL",
    examples=[(2, 1, 1, 2), (0.15, 0.5, 2, 3), (1, 1.5, 1, 0.7), (1, 1, 1, 4)],
    cases={"a = 1": "GOLiUnitLogLogistic(alpha, lam, b)"},
)
MOHLWeibull = register(
    "MOHLWeibull(delta, lam, omega)",
    g.marshall_olkin_half_logistic(rate_weibull("lam", "omega")),
    "Marshall-Olkin half-logistic Weibull distribution",
    "F = G / (G + 2 delta (1 - G)), G = 1 - exp(-lam x^omega)",
    MAKUBATE,
    "MO-HL-W",
    examples=[(2, 1, 2), (0.5, 1, 1), (0.1, 0.3, 2), (8, 3, 0.7)],
    cases={"delta = 0.5": "RateWeibull(omega, lam)"},
)
MOHLLogLogistic = register(
    "MOHLLogLogistic(delta, c)",
    g.marshall_olkin_half_logistic(clock("c")),
    "Marshall-Olkin half-logistic log-logistic distribution",
    "F = G / (G + 2 delta (1 - G)), G = 1 / (1 + x^-c)",
    MAKUBATE,
    "MO-HL-LLo",
    examples=[(0.5, 2), (0.5, 0.8), (2, 3), (1, 6)],
    cases={"": "LogLogistic((2 delta)^(1/c), c)"},
)
MOHLNormal = register(
    "MOHLNormal(delta, mu, sigma)",
    g.marshall_olkin_half_logistic(normal(TIME)),
    "Marshall-Olkin half-logistic normal distribution",
    "F = G / (G + 2 delta (1 - G)), G = Phi((x - mu) / sigma)",
    MAKUBATE,
    "MO-HL-N",
    examples=[(0.5, 0, 1), (0.05, 0, 1), (5, 0, 1), (5, 0, 0.5)],
    cases={"delta = 0.5": "Normal(mu, sigma)"},
    remark="It gives negative times a chance too.",
)

HEADLINE = (
    Lindley,
    InverseLindley,
    PowerLindley,
    InversePowerLindley,
    ExtendedInverseLindley,
    MOIL,
    GMOIL,
    GIPL,
    EEIL,
    GOLiWeibull,
    GOLiBurrXII,
    GOLiLomax,
    GOLiLogLogistic,
    MOHLWeibull,
    MOHLLogLogistic,
    MOHLNormal,
)
