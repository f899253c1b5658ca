"""What PyMC's side costs: gradients beside textbook formulas, compilation, and calibration.

python examples/benchmarks/posterior.py [gradients [FAMILY ...] | compilation | calibration]
"""

import sys
import time
import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import pymc_lindley as pml
from pymc_lindley.model.observing.elements import as_units, recorded_times, replicates

ROWS = 100_000


def lindley(y, theta):
    return 2 * pt.log(theta) - pt.log1p(theta) + pt.log1p(y) - theta * y


def lindley_sf(y, theta):
    return (1 + theta * y / (1 + theta)) * pt.exp(-theta * y)


def power_lindley(x, alpha, beta):
    return lindley(x**alpha, beta) + pt.log(alpha) + (alpha - 1) * pt.log(x)


def eeil(x, alpha, beta, gamma, theta=None):
    y = x**-alpha
    density = pt.log(alpha * beta**2 / (beta + gamma)) + pt.log1p(gamma * y) - beta * y
    density -= (alpha + 1) * pt.log(x)
    if theta is None:
        return density
    log_cdf = pt.log1p(beta * gamma * y / (beta + gamma)) - beta * y
    return density + pt.log(theta) + (theta - 1) * log_cdf


def inverse_lindley(x, theta):
    return lindley(1 / x, theta) - 2 * pt.log(x)


def moil(x, alpha, theta):
    tilt = pt.log(alpha + (1 - alpha) * lindley_sf(1 / x, theta))
    return pt.log(alpha) + inverse_lindley(x, theta) - 2 * tilt


def gmoil(x, alpha, b, theta):
    rest = 1 - lindley_sf(1 / x, theta)
    tilt = (b + 1) * pt.log(1 - (1 - alpha) * rest)
    return pt.log(b) + b * pt.log(alpha) + inverse_lindley(x, theta) + (b - 1) * pt.log(rest) - tilt


def goli(baseline):
    def logpdf(x, alpha, lam, a, b):
        cdf, density = baseline(x, a, b)
        power = cdf**alpha
        rest = (alpha - 1) * pt.log(cdf) - 3 * pt.log(1 - power) - lam * power / (1 - power)
        return pt.log(alpha * lam**2 / (1 + lam)) + density + rest

    return logpdf


def mohl(baseline):
    def logpdf(x, delta, *params):
        cdf, density = baseline(x, *params)
        return pt.log(2 * delta) + density - 2 * pt.log(cdf + 2 * delta * (1 - cdf))

    return logpdf


def weibull(x, a, b):
    return 1 - pt.exp(-a * x**b), pt.log(a * b) + (b - 1) * pt.log(x) - a * x**b


def burr(x, a, b):
    return 1 - (1 + x**a) ** -b, pt.log(a * b) + (a - 1) * pt.log(x) - (b + 1) * pt.log1p(x**a)


def lomax(x, a, b):
    return 1 - (1 + x / a) ** -b, pt.log(b / a) - (b + 1) * pt.log1p(x / a)


def log_logistic(x, a, b):
    odds = (x / a) ** b
    return odds / (1 + odds), pt.log(b / a) + (b - 1) * pt.log(x / a) - 2 * pt.log1p(odds)


def normal(x, mu, sigma):
    z = (x - mu) / sigma
    return pt.erfc(-z / np.sqrt(2)) / 2, -(z**2) / 2 - pt.log(sigma * np.sqrt(2 * np.pi))


TEXTBOOK = {
    "Lindley": lindley,
    "InverseLindley": inverse_lindley,
    "PowerLindley": power_lindley,
    "InversePowerLindley": lambda x, alpha, beta: eeil(x, alpha, beta, 1),
    "ExtendedInverseLindley": eeil,
    "MOIL": moil,
    "GMOIL": gmoil,
    "GIPL": lambda x, alpha, beta, theta: eeil(x, alpha, beta, 1, theta),
    "EEIL": eeil,
    "GOLiWeibull": goli(weibull),
    "GOLiBurrXII": goli(burr),
    "GOLiLomax": goli(lomax),
    "GOLiLogLogistic": goli(log_logistic),
    "MOHLWeibull": mohl(weibull),
    "MOHLLogLogistic": mohl(lambda x, c: log_logistic(x, 1, c)),
    "MOHLNormal": mohl(normal),
}


def gradient(family, likelihood):
    """Return a function for the gradient of a model with a standard prior on each parameter."""
    with pm.Model() as model:
        likelihood(*(pm.LogNormal(name) for name in family.params))
    function = model.compile_dlogp()
    point = {value.name: np.array(0.1 * (1 + i)) for i, value in enumerate(model.value_vars)}
    return lambda: function(point)


def seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def ratio(name):
    family = pml.FAMILIES[name]
    x = family.freeze(*np.linspace(1.5, 1.0, len(family.params))).rvs(ROWS, 1)
    if name == "Gamma":  # censored, and beside PyMC's own
        end = np.quantile(x, 0.7)
        functions = [
            gradient(
                family,
                lambda *p, law=law: pm.Censored(
                    "y", law.dist(*p), lower=None, upper=end, observed=np.minimum(x, end)
                ),
            )
            for law in (family, pm.Gamma)
        ]
    else:
        functions = [
            gradient(family, lambda *p: family("y", *p, observed=x)),
            gradient(family, lambda *p: pm.CustomDist("y", *p, logp=TEXTBOOK[name], observed=x)),
        ]
    np.testing.assert_allclose(*(function() for function in functions), rtol=1e-6)
    ours, theirs = np.min([[seconds(f) for f in functions] for _ in range(7)], axis=0)
    print(f"{name:24} {1e3 * ours:7.2f} ms {1e3 * theirs:7.2f} ms {ours / theirs:5.1f}", flush=True)


def gradients(*names):
    print(f"Gradient at {ROWS:,} rows: ours, the textbook's, and their ratio")
    for name in names or [*TEXTBOOK, "Gamma"]:
        ratio(name)


def compilation():
    print("CPU seconds to a posterior of 200 units, 30% censored: the first, and one of other data")
    for family in (pml.Weibull, pml.GMOIL):
        law, times = family.freeze(*np.linspace(2, 1, len(family.params))), []
        for seed in (1, 2):
            x = law.rvs(200, seed)
            data = pml.Lifetimes(np.minimum(x, law.ppf(0.7)), x < law.ppf(0.7))
            times.append(seconds(lambda f=family, d=data: pml.sample(f, d, seed=1, quiet=True)))
        print(f"{family.name:10} {times[0]:6.1f} {times[1]:6.1f}", flush=True)


def planned(plan, rng, n=60):
    """Return a sample of Weibull(1.5, 10) lifetimes, observed in one of four ways."""
    life = 10 * rng.weibull(1.5, n)
    if plan == "Type I":
        return pml.Lifetimes.type_i(life[life < 12], n, 12)
    if plan == "Type II":
        return pml.Lifetimes.type_ii(np.sort(life)[: n * 2 // 3], n)
    if plan == "random":
        end = rng.exponential(20, n)
        return pml.Lifetimes(np.minimum(life, end), life < end)
    last = np.minimum(life // 4 * 4, 16)
    return pml.Lifetimes.intervals(last, np.where(life > 16, np.inf, last + 4))


def predictive_p(data, seed):
    """Return the share of predictive draws whose mean recorded time is above the data's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pml.FitWarning)  # one short chain serves here
        idata = pml.sample("Weibull", data, seed=seed, chains=1, draws=200, tune=150, quiet=True)
    # What pm.sample_posterior_predictive draws one by one, in a single call.
    laws = pml.Weibull.freeze(*(idata.posterior[name].to_numpy().T for name in pml.Weibull.params))
    drawn = replicates(laws, as_units(data), 200, np.random.default_rng(seed))
    means = recorded_times(drawn.lower, drawn.upper).mean(axis=1)
    return np.mean(means > idata.observed_data["lifetime"].mean().item())


def calibration(count=100):
    print(f"Predictive p-values outside 0.01 to 0.99, of {count} data sets from the true model")
    for plan in ("Type I", "Type II", "random", "interval"):
        rng = np.random.default_rng(1)
        p = np.array([predictive_p(planned(plan, rng), seed) for seed in range(int(count))])
        outside = ((p < 0.01) | (p > 0.99)).sum()
        print(f"{plan:10} {outside:3}   (from {p.min():.2f} to {p.max():.2f})", flush=True)


if __name__ == "__main__":
    parts = {"gradients": gradients, "compilation": compilation, "calibration": calibration}
    for part in sys.argv[1:2] or parts:
        parts[part](*sys.argv[2:])
