"""How often a 95% forecast interval covers the realised count, in simulated fleets.

    python examples/benchmarks/forecast_coverage.py [FLEETS]

Units enter service evenly over one unit of time, so their ages are staggered. A fleet's lives are
scaled so that 10 or 100 failures are expected so far. The true family is fitted, and the forecast
runs a quarter of the oldest age ahead, and a whole one. Lives are drawn by SciPy.
"""

import sys
import warnings

import numpy as np
from scipy import optimize, stats

import pymc_lindley as pml

LAWS = {
    "Weibull, shape 0.7": (pml.Weibull, stats.weibull_min(0.7)),
    "Weibull, shape 2.5": (pml.Weibull, stats.weibull_min(2.5)),
    "LogNormal, sigma 1": (pml.LogNormal, stats.lognorm(1.0)),
}
UNITS = {10: 300, 100: 1000}  # by the expected number of failures
HORIZONS = np.array([0.25, 1.0])


def outcomes(family, law, failures, rng):
    """Yield, for one fleet after another, whether each count fell below and above its interval."""
    ages = np.linspace(0, 1, UNITS[failures] + 1)[1:]
    scale = optimize.brentq(lambda scale: law.cdf(ages / scale).sum() - failures, 1e-2, 1e6)
    while True:
        age = rng.uniform(0, 1, len(ages))
        life = scale * law.rvs(len(age), random_state=rng)
        if (life <= age).sum() < 2:  # no shape can be fitted; one fleet in 2,000
            continue
        fit = pml.fit(family, pml.Lifetimes(np.minimum(life, age), life <= age))
        table = fit.forecast(HORIZONS)
        counts = ((life > age) & (life <= age + HORIZONS[:, None])).sum(axis=1)
        yield counts < table["lower"], counts > table["upper"]


def main(fleets=400):
    warnings.simplefilter("ignore", pml.FitWarning)
    rng = np.random.default_rng(0)
    print(f"{'Truth':20}{'failures':>9}{'horizon':>9}{'covered':>9}{'below':>8}{'above':>8}")
    for name, (family, law) in LAWS.items():
        for failures in UNITS:
            stream = outcomes(family, law, failures, rng)
            below, above = np.mean([next(stream) for _ in range(fleets)], axis=0)
            for row in zip(HORIZONS, 1 - below - above, below, above, strict=True):
                figures = "{:9.2f}{:9.1%}{:8.1%}{:8.1%}".format(*row)
                print(f"{name:20}{failures:9}{figures}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
