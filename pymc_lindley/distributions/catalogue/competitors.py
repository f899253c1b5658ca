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
)
AlphaPowerExtendedExponential = register(
    "AlphaPowerExtendedExponential(alpha, beta, gamma)",
    g.alpha_power(power_lindley(1, "gamma", "beta")),
    "Alpha power extended exponential distribution",
    "F = (alpha^G - 1) / (alpha - 1), G = 1 - SL(beta x; gamma / beta)",
    BANTAN,
    "APEE",
)
ExtendedLindley = register(
    "ExtendedLindley(alpha, beta, theta)",
    baselines.extended_lindley(LOG_TIME),
    "Extended Lindley distribution",
    "S = (1 + theta x / (1 + theta))^alpha exp(-(theta x)^beta)",
    BANTAN,
    "EL",
    unbounded=True,
)
ModifiedWeibull = register(
    "ModifiedWeibull(alpha, beta, theta)",
    baselines.modified_weibull(LOG_TIME),
    "Modified Weibull distribution",
    "S = exp(-beta x - theta x^alpha)",
    JAN,
    "MW",
    unbounded=True,
)
GeneralizedLindley = register(
    "GeneralizedLindley(beta, theta)",
    g.exponentiated(power_lindley(1, "beta"), a="theta"),
    "Generalized (exponentiated) Lindley distribution",
    "F = (1 - SL(x; beta))^theta",
    JAN,
    "GL GLD",
)
ExponentiatedPowerLindley = register(
    "ExponentiatedPowerLindley(alpha, beta, theta)",
    g.exponentiated(power_lindley("alpha", "beta"), a="theta"),
    "Exponentiated power Lindley distribution",
    "F = (1 - SL(x^alpha; beta))^theta",
    ELTEHIWY,
    "EPLD",
)
ExponentiatedExponential = register(
    "ExponentiatedExponential(beta, theta)",
    g.exponentiated(rate_weibull("beta"), a="theta"),
    "Exponentiated exponential distribution",
    "F = (1 - exp(-beta x))^theta",
    ELTEHIWY,
    "EE EED",
)
RateWeibull = register(
    "RateWeibull(alpha, beta)",
    rate_weibull("beta", "alpha"),
    "Weibull distribution with shape alpha and rate beta",
    "S = exp(-beta x^alpha)",
    ELTEHIWY,
    "WD",
)
TransmutedLogLogistic = register(
    "TransmutedLogLogistic(alpha, beta, lam)",
    g.transmuted(_LOG_LOGISTIC),
    "Transmuted log-logistic distribution",
    "F = G (1 + lam - lam G), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "TLL",
)
LindleyLogLogistic = register(
    "LindleyLogLogistic(lam, alpha, beta)",
    g.lindley(_LOG_LOGISTIC),
    "Lindley log-logistic distribution",
    "S = SL(log(1 + (x/alpha)^beta); lam)",
    AFIFY,
    "LiLL",
)
KumaraswamyLogLogistic = register(
    "KumaraswamyLogLogistic(alpha, beta, a, b)",
    g.kumaraswamy(_LOG_LOGISTIC),
    "Kumaraswamy log-logistic distribution",
    "S = (1 - G^a)^b, G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "KwLL",
    unbounded=True,
)
BetaLogLogistic = register(
    "BetaLogLogistic(alpha, beta, a, b)",
    g.beta(_LOG_LOGISTIC),
    "Beta log-logistic distribution",
    "F = I(G; a, b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "BLL",
)
KumaraswamyTransmutedLogLogistic = register(
    "KumaraswamyTransmutedLogLogistic(alpha, beta, a, b, lam)",
    g.kumaraswamy(TransmutedLogLogistic),
    "Kumaraswamy transmuted log-logistic distribution",
    "S = (1 - (G (1 + lam - lam G))^a)^b, G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "KwTLL",
    unbounded=True,
)
GeneralizedTransmutedLogLogistic = register(
    "GeneralizedTransmutedLogLogistic(alpha, beta, a, b, lam)",
    g.generalized_transmuted(_LOG_LOGISTIC),
    "Generalized transmuted log-logistic distribution",
    "F = G^a (1 + lam - lam G^b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "GTLL",
    unbounded=True,
)
McDonaldLogLogistic = register(
    "McDonaldLogLogistic(alpha, beta, a, b, c)",
    g.mcdonald(_LOG_LOGISTIC),
    "McDonald log-logistic distribution",
    "F = I(G^c; a/c, b), G = 1 / (1 + (x/alpha)^-beta)",
    AFIFY,
    "McLL",
    unbounded=True,
)
BurrXII = register(
    "BurrXII(a, b)",
    burr("a", "b"),
    "Burr XII distribution with unit scale",
    "S = (1 + x^a)^-b",
    AFIFY,
    "BXII",
)
LindleyBurrXII = register(
    "LindleyBurrXII(lam, a, b)",
    g.lindley(BurrXII),
    "Lindley Burr XII distribution",
    "S = SL(b log(1 + x^a); lam)",
    AFIFY,
    "LiBXII",
)
WeibullBurrXII = register(
    "WeibullBurrXII(alpha, lam, a, b)",
    g.weibull(burr("alpha", "lam")),
    "Weibull Burr XII distribution",
    "S = exp(-a ((1 + x^alpha)^lam - 1)^b)",
    AFIFY,
    "WBXII",
)
McDonaldWeibull = register(
    "McDonaldWeibull(alpha, beta, a, b, c)",
    g.mcdonald(linear.exponential(clock("beta", rate="alpha"))),
    "McDonald Weibull distribution",
    "F = I(G^c; a/c, b), G = 1 - exp(-(alpha x)^beta)",
    AFIFY,
    "McW",
    unbounded=True,
)
KumaraswamyExponentiatedBurrXII = register(
    "KumaraswamyExponentiatedBurrXII(theta, beta, a, b, c)",
    g.kumaraswamy(_EXPONENTIATED_BURR),
    "Kumaraswamy exponentiated Burr XII distribution; only a * beta is identified",
    "S = (1 - G^(a beta))^b, G = 1 - (1 + x^c)^-theta",
    AFIFY,
    "KwEBXII",
)
BetaBurrXII = register(
    "BetaBurrXII(theta, beta, a, b, c)",
    g.beta(burr("c", "theta", "beta")),
    "Beta Burr XII distribution",
    "F = I(G; a, b), G = 1 - (1 + (x/beta)^c)^-theta",
    AFIFY,
    "BBXII",
    unbounded=True,
)
BetaExponentiatedBurrXII = register(
    "BetaExponentiatedBurrXII(theta, beta, a, b, c)",
    g.beta(_EXPONENTIATED_BURR),
    "Beta exponentiated Burr XII distribution",
    "F = I(G^beta; a, b), G = 1 - (1 + x^c)^-theta",
    AFIFY,
    "BEBXII",
)
MarshallOlkinGeneralizedExponential = register(
    "MarshallOlkinGeneralizedExponential(alpha, gamma, lam)",
    linear.rate(g.exponentiated(rate_weibull("lam"), a="gamma"), r="alpha"),
    "Marshall-Olkin generalized exponential distribution, with tilt 1 / alpha",
    "F = alpha G / (alpha G + 1 - G), G = (1 - exp(-lam x))^gamma",
    MAKUBATE,
    "MOEGE",
)
ExponentiatedFrechet = register(
    "ExponentiatedFrechet(alpha, delta, lam)",
    g.survival_power(_FRECHET, b="alpha"),
    "Exponentiated Frechet distribution",
    "S = (1 - exp(-(delta/x)^lam))^alpha",
    MAKUBATE,
    "EFr EF",
)
MarshallOlkinFrechet = register(
    "MarshallOlkinFrechet(alpha, delta, lam)",
    g.marshall_olkin(_FRECHET),
    "Marshall-Olkin Frechet distribution",
    "F = G / (G + alpha (1 - G)), G = exp(-(delta/x)^lam)",
    MAKUBATE,
    "MOEFr MOEF",
)
MarshallOlkinInverseWeibull = register(
    "MarshallOlkinInverseWeibull(alpha, lam, theta)",
    g.marshall_olkin(linear.frechet(clock("lam", rate="theta"))),
    "Marshall-Olkin inverse Weibull distribution",
    "F = G / (G + alpha (1 - G)), G = exp(-(theta x)^-lam)",
    MAKUBATE,
    "IWMO",
)
ExponentiatedWeibull = register(
    "ExponentiatedWeibull(alpha, beta, delta)",
    g.exponentiated(rate_weibull("alpha", "beta"), a="delta"),
    "Exponentiated Weibull distribution",
    "F = (1 - exp(-alpha x^beta))^delta",
    MAKUBATE,
    "EW",
)
AlphaPowerWeibull = register(
    "AlphaPowerWeibull(alpha, beta, theta)",
    g.alpha_power(rate_weibull("theta", "beta")),
    "Alpha power Weibull distribution",
    "F = (alpha^G - 1) / (alpha - 1), G = 1 - exp(-theta x^beta)",
    MAKUBATE,
    "APW LATW",
)
