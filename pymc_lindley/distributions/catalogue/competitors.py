"""The models that the papers compare their own with."""

from pymc_lindley.distributions import generators as g
from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.catalogue.parts import (
    AFIFY,
    BANTAN,
    ELTEHIWY,
    JAN,
    MAKUBATE,
    burr,
    clock,
    power_lindley,
    rate_weibull,
)
from pymc_lindley.distributions.registry import register
from pymc_lindley.distributions.stages import baselines, linear

_LOG_LOGISTIC = clock("beta", scale="alpha")
_EXPONENTIATED_BURR = g.exponentiated(burr("c", "theta"), a="beta")
_FRECHET = linear.frechet(clock("lam", scale="delta"))

AlphaPowerLindley = register(
    "AlphaPowerLindley(alpha, theta)",
    g.alpha_power(power_lindley(1, "theta")),
    "Alpha power Lindley distribution",
    "F = (alpha^G - 1) / (alpha - 1), G = 1 - SL(x; theta)",
    BANTAN,
    "APTL",
    examples=[(5, 2), (0.1, 1), (1, 1.5), (100, 2.5)],
    cases={"alpha = 1": "Lindley(theta)"},
)
AlphaPowerExtendedExponential = register(
    "AlphaPowerExtendedExponential(alpha, beta, gamma)",
    g.alpha_power(power_lindley(1, "gamma", "beta")),
    "Alpha power extended exponential distribution",
    "F = (alpha^G - 1) / (alpha - 1), G = 1 - SL(beta x; gamma / beta)",
    BANTAN,
    "APEE",
    examples=[(5, 1, 2), (0.1, 1, 1), (1, 10, 2), (100, 10, 3)],
    cases={
        "beta = 1": "AlphaPowerLindley(alpha, gamma)",
        "alpha = 1": "TwoParameterLindley(gamma, beta)",
    },
)
ExtendedLindley = register(
    "ExtendedLindley(alpha, beta, theta)",
    baselines.extended_lindley(LOG_TIME),
    "Extended Lindley distribution",
    "S = (1 + theta x / (1 + theta))^alpha exp(-(theta x)^beta)",
    BANTAN,
    "EL",
    examples=[(1, 1, 1.5), (-2, 3, 0.5), (0.5, 0.7, 1.5), (0, 2, 1)],
    cases={"alpha = 1, beta = 1": "Lindley(theta)", "alpha = 0": "Weibull(beta, 1 / theta)"},
    remark="The cap on alpha is (1 + theta)^beta (beta / (1 - beta))^(1 - beta) if beta < 1, 1 +"
    " theta if beta = 1, and 0 if beta > 1.",
    unbounded=True,
)
ModifiedWeibull = register(
    "ModifiedWeibull(alpha, beta, theta)",
    baselines.modified_weibull(LOG_TIME),
    "Modified Weibull distribution",
    "S = exp(-beta x - theta x^alpha)",
    JAN,
    "MW",
    examples=[(3, 0.3, 0.3), (0.5, 0.5, 0.5), (2, 0.1, 1), (6, 0.5, 0.05)],
    cases={"alpha = 1": "Exponential(beta + theta)"},
    unbounded=True,
)
GeneralizedLindley = register(
    "GeneralizedLindley(beta, theta)",
    g.exponentiated(power_lindley(1, "beta"), a="theta"),
    "Generalized (exponentiated) Lindley distribution",
    "F = (1 - SL(x; beta))^theta",
    JAN,
    "GL GLD",
    examples=[(2, 3), (0.8, 0.4), (1.5, 1), (3, 10)],
    cases={"theta = 1": "Lindley(beta)"},
)
ExponentiatedPowerLindley = register(
    "ExponentiatedPowerLindley(alpha, beta, theta)",
    g.exponentiated(power_lindley("alpha", "beta"), a="theta"),
    "Exponentiated power Lindley distribution",
    "F = (1 - SL(x^alpha; beta))^theta",
    ELTEHIWY,
    "EPLD",
    examples=[(2, 1, 2), (3, 0.2, 0.2), (1, 1.5, 1), (0.6, 4, 10)],
    cases={
        "alpha = 1": "GeneralizedLindley(beta, theta)",
        "theta = 1": "PowerLindley(alpha, beta)",
    },
)
ExponentiatedExponential = register(
    "ExponentiatedExponential(beta, theta)",
    g.exponentiated(rate_weibull("beta"), a="theta"),
    "Exponentiated exponential distribution",
    "F = (1 - exp(-beta x))^theta",
    ELTEHIWY,
    "EE EED",
    examples=[(1.5, 3), (0.6, 0.5), (1, 1), (3, 15)],
    cases={"theta = 1": "Exponential(beta)"},
)
RateWeibull = register(
    "RateWeibull(alpha, beta)",
    rate_weibull("beta", "alpha"),
    "Weibull distribution with shape alpha and rate beta",
    "S = exp(-beta x^alpha)",
    ELTEHIWY,
    "WD",
    examples=[(1.5, 1), (0.7, 1), (1, 1), (4, 1)],
    cases={"alpha = 1": "Exponential(beta)", "": "Weibull(alpha, beta^(-1/alpha))"},
)
TransmutedLogLogistic = register(
    "TransmutedLogLogistic(alpha, beta, lam)",
    g.transmuted(_LOG_LOGISTIC),
    "Transmuted log-logistic distribution",
    "F = G (1 + lam - lam G), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "TLL",
    examples=[(1, 3, 0.8), (1, 3, 0), (1, 3, -0.8), (1, 0.9, 0.8)],
    cases={"lam = 0": "LogLogistic(alpha, beta)"},
)
LindleyLogLogistic = register(
    "LindleyLogLogistic(lam, alpha, beta)",
    g.lindley(_LOG_LOGISTIC),
    "Lindley log-logistic distribution",
    "S = SL(log(1 + (x/alpha)^beta); lam)",
    AFIFY,
    "LiLL",
    examples=[(2, 1, 2), (2, 1, 0.8), (1, 0.5, 4), (5, 2, 4)],
)
KumaraswamyLogLogistic = register(
    "KumaraswamyLogLogistic(alpha, beta, a, b)",
    g.kumaraswamy(_LOG_LOGISTIC),
    "Kumaraswamy log-logistic distribution",
    "S = (1 - G^a)^b, G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "KwLL",
    examples=[(1, 2, 2, 2), (1, 2, 0.4, 1), (1, 5, 1, 0.4), (2, 4, 1, 6)],
    cases={"a = 1, b = 1": "LogLogistic(alpha, beta)", "alpha = 1, a = 1": "BurrXII(beta, b)"},
    unbounded=True,
)
BetaLogLogistic = register(
    "BetaLogLogistic(alpha, beta, a, b)",
    g.beta(_LOG_LOGISTIC),
    "Beta log-logistic distribution",
    "F = I(G; a, b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "BLL",
    examples=[(1, 2, 3, 3), (1, 2, 0.4, 1), (1, 6, 1, 0.3), (2, 8, 0.2, 2)],
    cases={"a = 1, b = 1": "LogLogistic(alpha, beta)", "alpha = 1, a = 1": "BurrXII(beta, b)"},
)
KumaraswamyTransmutedLogLogistic = register(
    "KumaraswamyTransmutedLogLogistic(alpha, beta, a, b, lam)",
    g.kumaraswamy(TransmutedLogLogistic),
    "Kumaraswamy transmuted log-logistic distribution",
    "S = (1 - (G (1 + lam - lam G))^a)^b, G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "KwTLL",
    examples=[(1, 2, 2, 2, 0.5), (1, 2, 0.4, 1, -0.5), (1, 5, 1, 0.4, 0.8), (2, 4, 1, 4, 0.5)],
    cases={
        "lam = 0": "KumaraswamyLogLogistic(alpha, beta, a, b)",
        "a = 1, b = 1": "TransmutedLogLogistic(alpha, beta, lam)",
    },
    unbounded=True,
)
GeneralizedTransmutedLogLogistic = register(
    "GeneralizedTransmutedLogLogistic(alpha, beta, a, b, lam)",
    g.generalized_transmuted(_LOG_LOGISTIC),
    "Generalized transmuted log-logistic distribution",
    "F = G^a (1 + lam - lam G^b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "GTLL",
    examples=[(1, 3, 2, 1, 0.8), (1, 2, 0.4, 1, 0.3), (1, 4, 1, 8, -0.9), (1.5, 6, 0.3, 0.3, 0.9)],
    cases={
        "a = 1, b = 1": "TransmutedLogLogistic(alpha, beta, lam)",
        "a = 1, lam = 0": "LogLogistic(alpha, beta)",
    },
    unbounded=True,
)
McDonaldLogLogistic = register(
    "McDonaldLogLogistic(alpha, beta, a, b, c)",
    g.mcdonald(_LOG_LOGISTIC),
    "McDonald log-logistic distribution",
    "F = I(G^c; a/c, b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "McLL",
    examples=[(1, 2, 3, 3, 2), (1, 2, 0.4, 1, 3), (1, 6, 1, 0.3, 2), (2, 6, 0.3, 3, 3)],
    cases={
        "c = 1": "BetaLogLogistic(alpha, beta, a, b)",
        "c = a": "KumaraswamyLogLogistic(alpha, beta, a, b)",
    },
    unbounded=True,
)
BurrXII = register(
    "BurrXII(a, b)",
    burr("a", "b"),
    "Burr XII distribution with unit scale",
    "S = (1 + x^a)^-b",
    AFIFY,
    "BXII",
    examples=[(2, 2), (0.8, 2), (2, 1), (6, 0.5)],
    cases={"b = 1": "LogLogistic(1, a)", "a = 1": "Lomax(1, b)"},
    remark="It has a mean only if a b > 1.",
)
LindleyBurrXII = register(
    "LindleyBurrXII(lam, a, b)",
    g.lindley(BurrXII),
    "Lindley Burr XII distribution",
    "S = SL(b log(1 + x^a); lam)",
    AFIFY,
    "LiBXII",
    examples=[(2, 2, 1), (2, 0.8, 1.5), (1, 4, 0.7), (0.2, 2, 8)],
    cases={"b = 1": "LindleyLogLogistic(lam, 1, a)"},
)
WeibullBurrXII = register(
    "WeibullBurrXII(alpha, lam, a, b)",
    g.weibull(burr("alpha", "lam")),
    "Weibull Burr XII distribution",
    "S = exp(-a ((1 + x^alpha)^lam - 1)^b)",
    AFIFY,
    "WBXII",
    examples=[(2, 1, 1, 1), (1, 2, 0.5, 0.6), (4, 0.2, 2, 1), (2, 0.8, 1, 2.5)],
    cases={"lam = 1": "RateWeibull(alpha b, a)"},
)
McDonaldWeibull = register(
    "McDonaldWeibull(alpha, beta, a, b, c)",
    g.mcdonald(linear.exponential(clock("beta", rate="alpha"))),
    "McDonald Weibull distribution",
    "F = I(G^c; a/c, b), G = 1 - exp(-(alpha x)^beta)",
    AFIFY,
    "McW",
    examples=[(1, 1.5, 2, 2, 2), (0.5, 4, 0.15, 1, 2), (1, 1, 1, 1, 1), (2, 1, 6, 1.5, 2)],
    cases={
        "a = 1, b = 1": "Weibull(beta, 1 / alpha)",
        "b = 1": "ExponentiatedWeibull(alpha^beta, beta, a)",
    },
    unbounded=True,
)
KumaraswamyExponentiatedBurrXII = register(
    "KumaraswamyExponentiatedBurrXII(theta, beta, a, b, c)",
    g.kumaraswamy(_EXPONENTIATED_BURR),
    "Kumaraswamy exponentiated Burr XII distribution",
    "S = (1 - G^(a beta))^b, G = 1 - (1 + x^c)^-theta",
    AFIFY,
    "KwEBXII",
    examples=[(1, 2, 1, 2, 2), (1, 0.4, 1, 1.5, 2), (0.5, 1, 1, 1, 5), (1, 2, 2, 6, 2)],
    cases={
        "beta = 1, a = 1": "BurrXII(c, theta b)",
        "theta = 1": "KumaraswamyLogLogistic(1, c, a beta, b)",
    },
    remark="Only the product of a and beta can be estimated.",
)
BetaBurrXII = register(
    "BetaBurrXII(theta, beta, a, b, c)",
    g.beta(burr("c", "theta", "beta")),
    "Beta Burr XII distribution",
    "F = I(G; a, b), G = 1 - (1 + (x/beta)^c)^-theta",
    AFIFY,
    "BBXII",
    examples=[(2, 1, 2, 1, 2), (1, 1, 0.4, 1.5, 2), (0.5, 1, 1, 1, 5), (3, 2, 0.3, 2, 6)],
    cases={"theta = 1": "BetaLogLogistic(beta, c, a, b)", "beta = 1, a = 1": "BurrXII(c, theta b)"},
    unbounded=True,
)
BetaExponentiatedBurrXII = register(
    "BetaExponentiatedBurrXII(theta, beta, a, b, c)",
    g.beta(_EXPONENTIATED_BURR),
    "Beta exponentiated Burr XII distribution",
    "F = I(G^beta; a, b), G = 1 - (1 + x^c)^-theta",
    AFIFY,
    "BEBXII",
    examples=[(1, 2, 1, 2, 2), (1, 0.4, 1, 1.5, 2), (0.5, 1, 1, 1, 5), (1, 1, 6, 6, 2)],
    cases={"beta = 1": "BetaBurrXII(theta, 1, a, b, c)"},
)
MarshallOlkinGeneralizedExponential = register(
    "MarshallOlkinGeneralizedExponential(alpha, gamma, lam)",
    linear.rate(g.exponentiated(rate_weibull("lam"), a="gamma"), r="alpha"),
    "Marshall-Olkin generalized exponential distribution, with tilt 1 / alpha",
    "F = alpha G / (alpha G + 1 - G), G = (1 - exp(-lam x))^gamma",
    MAKUBATE,
    "MOEGE",
    examples=[(0.5, 2, 2), (1, 0.5, 0.6), (6, 2, 0.5), (0.05, 1, 3)],
    cases={"alpha = 1": "ExponentiatedExponential(lam, gamma)"},
)
ExponentiatedFrechet = register(
    "ExponentiatedFrechet(alpha, delta, lam)",
    g.survival_power(_FRECHET, b="alpha"),
    "Exponentiated Frechet distribution",
    "S = (1 - exp(-(delta/x)^lam))^alpha",
    MAKUBATE,
    "EFr EF",
    examples=[(2, 1, 2), (1, 0.5, 1), (10, 3, 1), (0.5, 1, 5)],
    cases={"alpha = 1": "InverseWeibull(lam, delta^lam)"},
)
MarshallOlkinFrechet = register(
    "MarshallOlkinFrechet(alpha, delta, lam)",
    g.marshall_olkin(_FRECHET),
    "Marshall-Olkin Frechet distribution",
    "F = G / (G + alpha (1 - G)), G = exp(-(delta/x)^lam)",
    MAKUBATE,
    "MOEFr MOEF",
    examples=[(1, 1, 2), (0.2, 1, 2), (20, 0.3, 2), (5, 1, 5)],
    cases={
        "alpha = 1": "InverseWeibull(lam, delta^lam)",
        "": "MarshallOlkinInverseWeibull(alpha, lam, 1 / delta)",
    },
)
MarshallOlkinInverseWeibull = register(
    "MarshallOlkinInverseWeibull(alpha, lam, theta)",
    g.marshall_olkin(linear.frechet(clock("lam", rate="theta"))),
    "Marshall-Olkin inverse Weibull distribution",
    "F = G / (G + alpha (1 - G)), G = exp(-(theta x)^-lam)",
    MAKUBATE,
    "IWMO",
    examples=[(1, 2, 1), (0.2, 2, 1), (20, 2, 3), (5, 5, 1)],
    cases={
        "alpha = 1": "InverseWeibull(lam, theta^-lam)",
        "": "MarshallOlkinFrechet(alpha, 1 / theta, lam)",
    },
)
ExponentiatedWeibull = register(
    "ExponentiatedWeibull(alpha, beta, delta)",
    g.exponentiated(rate_weibull("alpha", "beta"), a="delta"),
    "Exponentiated Weibull distribution",
    "F = (1 - exp(-alpha x^beta))^delta",
    MAKUBATE,
    "EW",
    examples=[(1, 2, 2), (0.05, 4, 0.15), (1, 1, 1), (3, 0.5, 10)],
    cases={
        "delta = 1": "RateWeibull(beta, alpha)",
        "beta = 1": "ExponentiatedExponential(alpha, delta)",
    },
)
AlphaPowerWeibull = register(
    "AlphaPowerWeibull(alpha, beta, theta)",
    g.alpha_power(rate_weibull("theta", "beta")),
    "Alpha power Weibull distribution",
    "F = (alpha^G - 1) / (alpha - 1), G = 1 - exp(-theta x^beta)",
    MAKUBATE,
    "APW LATW",
    examples=[(5, 2, 1), (0.05, 2, 0.3), (1, 1, 1), (50, 0.7, 2)],
    cases={"alpha = 1": "RateWeibull(beta, theta)"},
)
