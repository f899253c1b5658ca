"""How often a contrast of two arms covers, and how often equal arms are said to differ.

python examples/benchmarks/contrast_coverage.py fit|compare [--samples N] [--families A,B] [--equal]

Arm B lasts 1.5 times as long as arm A, or with --equal just as long. Each arm is tested until it
has had its failures, with a quarter of its units still running. The truth is Weibull for a fit, and
for a comparison Weibull and LogNormal in turn. Survival is compared at arm A's median.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pymc_lindley as pml

TRUTHS = [pml.Weibull.freeze(1.5, 1000), pml.LogNormal.freeze(7, 0.8)]
A, B = {"arm": "A"}, {"arm": "B"}


def draw(law, ratio, failures, seed):
    rng, units = np.random.default_rng([seed, failures]), failures * 4 // 3
    lives = np.sort(law.rvs((2, units), rng)) * [[1], [ratio]]
    stop = lives[:, [failures - 1]]
    arms = {"arm": np.repeat(["A", "B"], units)}
    return pml.Lifetimes(np.minimum(lives, stop).ravel(), (lives <= stop).ravel(), covariates=arms)


def trial(options, failures, seed):
    law = TRUTHS[seed % 2 if options.result == "compare" else 0]
    ratio = 1.0 if options.equal else 1.5
    data = draw(law, ratio, failures, seed + options.equal * 10**6)
    if options.result == "fit":
        result = pml.fit(pml.Weibull, data, formula="arm")
    else:
        result = pml.compare(data, options.families, formula="arm", progress=False)
    age = law.median()
    lives = result.contrast("quantile", 0.1, B, A).iloc[0]
    shares = result.contrast("survival", age, B, A, "difference").iloc[0]
    return {
        "failures": failures,
        "ratio of B10 covers": lives["lower"] <= ratio <= lives["upper"],
        "difference covers": shares["lower"] <= law.sf(age / ratio) - 0.5 <= shares["upper"],
        "ratio excludes 1": not lives["lower"] <= 1 <= lives["upper"],
        "warns of shapes": any("differ in shape" in doubt for doubt in result.doubts),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("result", choices=["fit", "compare"])
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--families", type=lambda names: names.split(","))
    parser.add_argument("--equal", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pml.FitWarning)
    rows = [trial(options, failures, i) for failures in (15, 100) for i in range(options.samples)]
    print(pd.DataFrame(rows).groupby("failures").mean().round(3).to_string())


if __name__ == "__main__":
    main()
