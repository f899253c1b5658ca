"""The laws that papers on a new distribution usually compare it with."""

from pymc_lindley.distributions.baseline import LOG_TIME
from pymc_lindley.distributions.catalogue.parts import clock
from pymc_lindley.distributions.registry import register
from pymc_lindley.distributions.stages import baselines, rivals

QuasiLindley = register(
    "QuasiLindley(alpha, theta)",
    rivals.quasi_lindley(clock(rate="theta")),
    "Quasi Lindley distribution",
    "S = (1 + theta x / (1 + alpha)) exp(-theta x)",
    "the usual form, which is credited to Shanker and Mishra (2013)",
    examples=[(0.7, 1.3), (0.05, 2), (10, 1)],
    cases={"alpha = theta": "Lindley(theta)", "": "TwoParameterLindley(theta, theta / alpha)"},
    remark="Papers often allow alpha > -1, but below 0 the density is negative near x = 0.",
)
WeightedLindley = register(
    "WeightedLindley(c, theta)",
    rivals.weighted_lindley(LOG_TIME),
    "Weighted Lindley distribution",
    "F = (theta P(theta x; c) + c P(theta x; c + 1)) / (theta + c)",
    "the usual form, which is credited to Ghitany et al. (2011)",
    examples=[(2.5, 2), (0.5, 1), (1, 1.5), (8, 6)],
    cases={"c = 1": "Lindley(theta)"},
)
XLindley = register(
    "XLindley(theta)",
    rivals.xlindley(LOG_TIME),
    "XLindley distribution",
    "S = (1 + theta x / (1 + theta)^2) exp(-theta x)",
    "the usual form, which is credited to Chouia and Zeghdoudi (2021)",
    examples=[(1.3,), (0.5,), (3,)],
    cases={"": "TwoParameterLindley(theta, 1 / (2 + theta))"},
)
Akash = register(
    "Akash(theta)",
    rivals.akash(LOG_TIME),
    "Akash distribution",
    "S = (1 + theta x (theta x + 2) / (theta^2 + 2)) exp(-theta x)",
    "the usual form, which is credited to Shanker (2015)",
    examples=[(1.3,), (0.8,), (3,)],
)
XGamma = register(
    "XGamma(theta)",
    rivals.xgamma(LOG_TIME),
    "Xgamma distribution",
    "S = (1 + theta x (1 + theta x / 2) / (1 + theta)) exp(-theta x)",
    "the usual form, which is credited to Sen, Maiti and Chandra (2016)",
    examples=[(1.3,), (0.7,), (3,)],
)
BirnbaumSaunders = register(
    "BirnbaumSaunders(alpha, beta)",
    baselines.normal(rivals.fatigue(clock(scale="beta"))),
    "Birnbaum-Saunders (fatigue life) distribution with shape alpha and median beta",
    "F = Phi(((x/beta)^0.5 - (beta/x)^0.5) / alpha)",
    "SciPy's fatiguelife, whose c and scale are alpha and beta",
    "BS fatiguelife",
    examples=[(0.5, 1), (0.2, 1), (1, 1), (2, 1)],
)
InverseGaussian = register(
    "InverseGaussian(mu, lam)",
    rivals.inverse_gaussian(LOG_TIME),
    "Inverse Gaussian (Wald) distribution with mean mu",
    "F = Phi((lam/x)^0.5 (x/mu - 1)) + exp(2 lam / mu) Phi(-(lam/x)^0.5 (x/mu + 1))",
    "PyMC's Wald, whose parameters it keeps",
    "IG Wald",
    examples=[(1, 3), (1, 0.5), (1, 20), (3, 1)],
)
