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
)
InverseLindley = register(
    "InverseLindley(theta)",
    inverse_power_lindley(1, "theta"),
    "Inverse Lindley distribution, which has no mean",
    "F = SL(1/x; theta)",
    BANTAN,
    "IL ILD",
)
PowerLindley = register(
    "PowerLindley(alpha, beta)",
    power_lindley("alpha", "beta"),
    "Power Lindley distribution",
    "S = SL(x^alpha; beta)",
    JAN,
    "PL PLD",
)
InversePowerLindley = register(
    "InversePowerLindley(alpha, beta)",
    inverse_power_lindley("alpha", "beta"),
    "Inverse power (or generalized inverse) Lindley distribution",
    "F = SL(x^-alpha; beta)",
    JAN,
    "GILD",
)
ExtendedInverseLindley = register(
    "ExtendedInverseLindley(alpha, beta, gamma)",
    inverse_power_lindley("alpha", "beta", "gamma"),
    "Extended inverse Lindley distribution",
    "F = SL(gamma x^-alpha; beta / gamma)",
    ELTEHIWY,
    "EIL",
)
MOIL = register(
    "MOIL(alpha, theta)",
    g.marshall_olkin(InverseLindley),
    "Marshall-Olkin inverse Lindley distribution, which has no mean",
    "F = G / (G + alpha (1 - G)), G = SL(1/x; theta)",
    BANTAN,
)
GMOIL = register(
    "GMOIL(alpha, b, theta)",
    g.generalized_marshall_olkin(InverseLindley),
    "Generalized Marshall-Olkin inverse Lindley distribution",
    "S = (alpha (1 - G) / (G + alpha (1 - G)))^b, G = SL(1/x; theta)",
    BANTAN,
)
GIPL = register(
    "GIPL(alpha, beta, theta)",
    g.exponentiated(InversePowerLindley, a="theta"),
    "Generalized inverse power Lindley distribution",
    "F = SL(x^-alpha; beta)^theta",
    JAN,
    "GIPLD",
)
EEIL = register(
    "EEIL(alpha, beta, gamma, theta)",
    g.exponentiated(ExtendedInverseLindley, a="theta"),
    "Extended exponentiated inverse Lindley distribution",
    "F = SL(gamma x^-alpha; beta / gamma)^theta",
    ELTEHIWY,
    "EEILD",
)
GOLiWeibull = register(
    "GOLiWeibull(alpha, lam, a, b)",
    g.generalized_odd_lindley(rate_weibull("a", "b")),
    "Generalized odd Lindley Weibull distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - exp(-a x^b)",
    AFIFY,
    "GOLiW",
)
GOLiBurrXII = register(
    "GOLiBurrXII(alpha, lam, a, b)",
    g.generalized_odd_lindley(burr("a", "b")),
    "Generalized odd Lindley Burr XII distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x^a)^-b",
    AFIFY,
    "GOLiBXII",
)
GOLiLomax = register(
    "GOLiLomax(alpha, lam, a, b)",
    g.generalized_odd_lindley(burr(1, "b", "a")),
    "Generalized odd Lindley Lomax distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 - (1 + x/a)^-b",
    AFIFY,
    "GOLiLx",
)
GOLiLogLogistic = register(
    "GOLiLogLogistic(alpha, lam, a, b)",
    g.generalized_odd_lindley(clock("b", scale="a")),
    "Generalized odd Lindley log-logistic distribution",
    "S = SL(G^alpha / (1 - G^alpha); lam), G = 1 / (1 + (x/a)^-b)",
    AFIFY,
    "GOLiLL",
)
MOHLWeibull = register(
    "MOHLWeibull(delta, lam, omega)",
    g.marshall_olkin_half_logistic(rate_weibull("lam", "omega")),
    "Marshall-Olkin half-logistic Weibull distribution",
    "F = G / (G + 2 delta (1 - G)), G = 1 - exp(-lam x^omega)",
    MAKUBATE,
    "MO-HL-W",
)
MOHLLogLogistic = register(
    "MOHLLogLogistic(delta, c)",
    g.marshall_olkin_half_logistic(clock("c")),
    "Marshall-Olkin half-logistic log-logistic distribution, itself a log-logistic",
    "F = G / (G + 2 delta (1 - G)), G = 1 / (1 + x^-c)",
    MAKUBATE,
    "MO-HL-LLo",
)
MOHLNormal = register(
    "MOHLNormal(delta, mu, sigma)",
    g.marshall_olkin_half_logistic(normal(TIME)),
    "Marshall-Olkin half-logistic normal distribution",
    "F = G / (G + 2 delta (1 - G)), G = Phi((x - mu) / sigma)",
    MAKUBATE,
    "MO-HL-N",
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
