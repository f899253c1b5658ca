"""How often Comparison.predict covers the true B1 and B10, when the family is not known.

python examples/benchmarks/answer_coverage.py [SAMPLES]

Each sample is a default comparison. A width is the interval's length, over that of the true
family's own delta-method interval from the same sample.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pymc_lindley as pml
from pymc_lindley import generators as g

TRUTHS = {
    "Weibull": pml.Weibull.freeze(1.5, 1000),
    "LogNormal": pml.LogNormal.freeze(7, 1),
    "Gamma": pml.Gamma.freeze(3, 0.003),
    "LogLogistic": pml.LogLogistic.freeze(1000, 2.5),
    "GMOIL": pml.GMOIL.freeze(5, 2, 10),
    "cured": g.cured(pml.Weibull).freeze(0.4, 1.5, 1000),
    "mixture": g.mixture(pml.Weibull, pml.Weibull).freeze(0.25, 1.2, 150, 3, 1500),
}
# The units, and the share of them that are due to fail before the test stops.
DESIGNS = {"n = 30": (30, 1.0), "n = 100, 30% failed": (100, 0.3)}
LIVES = {"B1": 0.01, "B10": 0.1}
# Cured units never fail, so even the complete test stops, when this share of the rest have.
NEARLY_ALL = 0.999


def draw(truth, design, seed):
    law, (n, failing) = TRUTHS[truth], DESIGNS[design]
    life = law.rvs(n, np.random.default_rng([seed, n, list(TRUTHS).index(truth)]))
    ever = law.cdf(1e300)
    stop = law.ppf(failing if failing <= ever else NEARLY_ALL * ever)
    return pml.Lifetimes(np.minimum(life, stop), life <= stop)


def own_width(truth, data):
    """Return the length of the true family's interval for B10."""
    fit = pml.fit(TRUTHS[truth].family, data)
    if fit.status in ("unbounded", "failed"):
        return np.nan
    own = fit.predict("quantile", LIVES["B10"], method="delta").iloc[0]
    return own.upper - own.lower


def score(truth, result, width):
    true = TRUTHS[truth].ppf(list(LIVES.values()))
    answer = result.predict("quantile", list(LIVES.values()))
    covered = (answer["lower"] <= true) & (true <= answer["upper"])
    return dict(zip(LIVES, covered, strict=True)) | {
        "width": (answer["upper"] - answer["lower"]).iloc[1] / width,
        "no best": result.best is None,
    }


def summary(rows):
    how = {"B1": "mean", "B10": "mean", "width": "median", "no best": "mean"}
    table = pd.DataFrame(rows)
    cells = table.groupby(["design", "truth"], sort=False).agg(how)
    cells.loc[("pooled", ""), :] = table.agg(how)
    return cells.round(3).to_string()


def main(samples=100):
    warnings.simplefilter("ignore", pml.FitWarning)
    rows = []
    for design in DESIGNS:
        for truth in TRUTHS:
            for seed in range(samples):
                data = draw(truth, design, seed)
                found = score(truth, pml.compare(data, progress=False), own_width(truth, data))
                rows.append({"design": design, "truth": truth} | found)
            print(design, truth, file=sys.stderr)
    print(summary(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
