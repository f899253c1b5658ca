"""How often a default comparison finds structure, or an effect, that is not there.

python examples/benchmarks/needles.py [SAMPLES]

In plain samples of 200 it counts how often two components lead, and how often the hazard between
the 5% and 90% points is somewhere twice the truth. With two identical arms of 50 units, it counts
how often the 95% interval for the ratio of their B10 lives excludes 1.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pymc_lindley as pml

TRUTHS = {"Weibull": pml.Weibull.freeze(2, 1000), "LogNormal": pml.LogNormal.freeze(7, 0.6)}


def plain(law, rng):
    result = pml.compare(law.rvs(200, rng), progress=False)
    ages = law.ppf(np.linspace(0.05, 0.9, 86))
    excess = (result.predict("hazard", ages)["estimate"] / law.hazard(ages)).max()
    leader = result.shares.index[0]
    return {"two lead": leader.startswith(("mixture", "competing")), "hazard doubled": excess > 2}


def arms(rng):
    data = pml.Lifetimes(TRUTHS["Weibull"].rvs(100, rng), covariates={"arm": np.arange(100) % 2})
    result = pml.compare(data, formula="arm", progress=False)
    ratio = result.contrast("quantile", 0.1, covariates={"arm": 1}, versus={"arm": 0}).iloc[0]
    return not ratio["lower"] <= 1 <= ratio["upper"]


def main(samples=100):
    warnings.simplefilter("ignore", pml.FitWarning)
    for number, (name, law) in enumerate(TRUTHS.items()):
        rows = [plain(law, np.random.default_rng([number, seed])) for seed in range(samples)]
        print(name, pd.DataFrame(rows).mean().to_dict(), flush=True)
    print(
        "Identical arms differ:", np.mean([arms(np.random.default_rng(s)) for s in range(samples)])
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
